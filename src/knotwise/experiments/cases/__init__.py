"""Frozen descriptions of one solve each. They import no solver, so that planning is quick."""
