"""The errors (8.14) and (8.16) of Boschert (2020), today."""

import xarray as xr

from knotwise.experiments.norms.common import away_from, joint_rule, no_exact_solution, root_of_sum
from knotwise.experiments.stored import Solve
from knotwise.storage import labelled


def errors(solve: Solve, reference: Solve | None, coarsest: Solve) -> dict[str, xr.Variable]:
    if reference is None:
        raise no_exact_solution(solve.case.model)
    u, fine = solve.solution.excess, reference.solution.excess
    S, weights = joint_rule(u.space, fine.space)
    price, delta, gamma = (u(S, derivative) - fine(S, derivative) for derivative in range(3))
    boundaries = coarsest.solution.exercise_boundaries() if solve.case.option().american else S[:0]
    smooth = away_from(S, boundaries, coarsest.solution.excess.space)
    return {
        "l2_error": labelled(root_of_sum(weights, price), "L2 error"),
        "h1_error": labelled(root_of_sum(weights, price, delta), "H1 error"),
        "gamma_error": labelled(root_of_sum(weights * smooth, gamma), "L2 error of Gamma off the boundary"),
    }
