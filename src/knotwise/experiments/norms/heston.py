"""Errors today in the variables (S, v): the true norms, in place of (8.17) and (8.18) of Boschert (2020)."""

import numpy as np
import xarray as xr

from knotwise.experiments.norms.common import away_from, joint_rule, no_exact_solution
from knotwise.experiments.stored import Solve
from knotwise.finance.payoffs import log_moneyness
from knotwise.storage import labelled

_LINES_AT_ONCE = 128


def errors(solve: Solve, reference: Solve | None, coarsest: Solve) -> dict[str, xr.Variable]:
    if reference is None:
        raise no_exact_solution(solve.case.model)
    u, fine, coarse = solve.solution.excess, reference.solution.excess, coarsest.solution
    x, dx = joint_rule(u.x_space, fine.x_space)
    variances, dv = joint_rule(u.y_space, fine.y_space)
    S = coarse.payoff.scale * np.exp(x)
    squares = np.zeros(4)
    for start in range(0, variances.size, _LINES_AT_ONCE):
        lines = slice(start, start + _LINES_AT_ONCE)
        v = variances[lines, None]
        e, e_x, e_xx, e_v = (u(x, v, *orders) - fine(x, v, *orders) for orders in [(0, 0), (1, 0), (2, 0), (0, 1)])
        gamma = (e_xx - e_x) / S**2
        if solve.case.option().american:
            for line, variance in zip(gamma, variances[lines], strict=True):
                boundaries = log_moneyness(coarse.exercise_boundaries(variance), coarse.payoff)
                line *= away_from(x, boundaries, coarse.excess.x_space)
        squares += [dv[lines] @ difference**2 @ (S * dx) for difference in (e, e_x / S, e_v, gamma)]
    return {
        "l2_error": labelled(np.sqrt(squares[0]), "L2 error"),
        "h1_error": labelled(np.sqrt(squares[:3].sum()), "H1 error"),
        "gamma_error": labelled(np.sqrt(squares[3]), "L2 error of Gamma off the boundary"),
    }
