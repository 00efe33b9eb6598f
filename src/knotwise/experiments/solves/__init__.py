"""One module for each kind of case, with `solve(case, run)` and `reopen(case, dataset)`."""
