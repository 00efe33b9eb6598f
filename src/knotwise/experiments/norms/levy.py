"""Errors of the wavelet method today, between a third of the strike and three times it."""

import numpy as np
import xarray as xr

from knotwise.experiments.norms.common import no_exact_solution, root_of_sum
from knotwise.experiments.stored import Solve
from knotwise.splines.quadrature import gauss
from knotwise.storage import labelled


def errors(solve: Solve, reference: Solve | None, coarsest: Solve) -> dict[str, xr.Variable]:
    if reference is None:
        raise no_exact_solution(solve.case.model)
    V, fine = solve.solution, reference.solution
    low, high = max(V.payoff.scale / 3, V.spots[0], fine.spots[0]), min(3 * V.payoff.scale, V.spots[-1], fine.spots[-1])
    S, weights = gauss(np.unique(np.clip(np.append(V.spots, fine.spots), low, high)), 2)
    price, delta = V.price(S) - fine.price(S), V.delta(S) - fine.delta(S)
    return {
        "l2_error": labelled(root_of_sum(weights, price), "L2 error"),
        "h1_error": labelled(root_of_sum(weights, price, delta), "H1 error"),
    }
