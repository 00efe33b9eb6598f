"""Errors of a European price against the formula of Black and Scholes, on the range K / 3 to 3 K of Holtz (2004)."""

import math

import numpy as np
import xarray as xr

from knotwise.baselines.closed_form import black_scholes
from knotwise.errors import InputError
from knotwise.experiments.norms.common import root_of_sum
from knotwise.experiments.stored import Solve
from knotwise.splines.quadrature import gauss
from knotwise.storage import labelled

_REACH = math.log(3)


def errors(solve: Solve, reference: Solve | None, coarsest: Solve) -> dict[str, xr.Variable]:
    case, today = solve.case, solve.solution
    H, model, knots = case.option().payoff, case.market(), today.spline.space.breakpoints
    if reference is not None or case.option().american:
        raise InputError("the heat form is measured against the closed form: use european and exact", "reference")
    mesh = np.union1d(knots, (knots[1:] + knots[:-1]) / 2)
    mesh = H.scale * np.exp(np.unique(np.clip(mesh, -_REACH, _REACH)))
    S, weights = gauss(mesh, case.order + 1)
    exact, weights = black_scholes(H, case.maturity, model, S), weights / weights.sum()
    price, delta, gamma = (getattr(today, name)(S) - values for name, values in exact._asdict().items())
    times = solve.dataset["tau"].to_numpy()
    gaps = np.abs([solve.at(n).price(mesh) - black_scholes(H, tau, model, mesh).price for n, tau in enumerate(times)])
    when, where = np.unravel_index(gaps.argmax(), gaps.shape)
    return {
        "l2_error": labelled(root_of_sum(weights, price), "L2 error"),
        "delta_error": labelled(root_of_sum(weights, delta), "L2 error of Delta"),
        "gamma_error": labelled(root_of_sum(weights, gamma), "L2 error of Gamma"),
        "max_error": labelled(gaps.max(), "largest error at a stored time"),
        "at_spot": labelled(mesh[where], "asset price of the largest error"),
        "at_time": labelled(case.maturity - times[when], "time of the largest error"),
    }
