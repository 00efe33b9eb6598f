"""Time grids and schemes, and the loop that turns an evolution into a chain of complementarity problems."""
