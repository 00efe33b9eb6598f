"""One module for each kind of case, with `errors(solve, reference, coarsest)`."""
