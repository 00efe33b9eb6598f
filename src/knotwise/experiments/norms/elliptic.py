"""Errors for test problem 8.1 of Boschert (2020). The reference is always the exact solution."""

import xarray as xr

from knotwise.experiments.norms.common import joint_rule, root_of_sum
from knotwise.experiments.stored import Solve
from knotwise.problems.contact import contact_intervals
from knotwise.problems.elliptic import exact_excess, free_boundary
from knotwise.storage import labelled


def errors(solve: Solve, reference: Solve | None, coarsest: Solve) -> dict[str, xr.Variable]:
    u, S_f = solve.solution.excess, free_boundary()
    S, weights = joint_rule(u.space, splits=[S_f], extra=4)
    h1 = root_of_sum(weights, u(S) - exact_excess(S), u(S, 1) - exact_excess(S, 1))
    return {
        "h1_error": labelled(h1, "H1 error"),
        "boundary_error": labelled(abs(contact_intervals(u)[0, 1] - S_f), "error of the free boundary"),
    }
