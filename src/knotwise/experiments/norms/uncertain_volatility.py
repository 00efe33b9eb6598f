"""The L2 errors of price, Delta and Gamma today: section 9.5 of Boschert (2020)."""

import xarray as xr

from knotwise.experiments.norms.common import joint_rule, no_exact_solution, root_of_sum
from knotwise.experiments.stored import Solve
from knotwise.storage import labelled


def errors(solve: Solve, reference: Solve | None, coarsest: Solve) -> dict[str, xr.Variable]:
    if reference is None:
        raise no_exact_solution(solve.case.model)
    u, fine = solve.solution.excess, reference.solution.excess
    S, weights = joint_rule(u.space, fine.space)
    price, delta, gamma = (u(S, derivative) - fine(S, derivative) for derivative in range(3))
    return {
        "l2_error": labelled(root_of_sum(weights, price), "L2 error"),
        "h1_error": labelled(root_of_sum(weights, price, delta), "H1 error"),
        "delta_error": labelled(root_of_sum(weights, delta), "L2 error of Delta"),
        "gamma_error": labelled(root_of_sum(weights, gamma), "L2 error of Gamma"),
    }
