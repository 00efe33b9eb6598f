"""One module for each equation: its weak form, its obstacle and its Greeks."""
