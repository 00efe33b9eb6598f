"""Test problem 8.1 of Boschert (2020), on the knots of its Figure 8.1 or on refined ones."""

import time

import numpy as np
import xarray as xr

from knotwise.experiments.cases.splines import EllipticCase
from knotwise.experiments.solves.methods import nested_spaces, solver_of, solver_variables, space_variables
from knotwise.experiments.solves.run import Run
from knotwise.problems import elliptic
from knotwise.problems.black_scholes import PriceCurve
from knotwise.splines.knots import bisect_towards
from knotwise.splines.space import Spline, SplineSpace
from knotwise.storage import labelled


def _adapted(space: SplineSpace, case: EllipticCase) -> SplineSpace:
    """`aligned` takes S_f k - 2 times. `refined` halves the interval around it until it has the width h^2."""
    S_f, points = elliptic.free_boundary(), space.breakpoints
    extra = {
        "uniform": np.zeros(0),
        "aligned": np.full(max(case.order - 2, 1), S_f),
        "refined": np.setdiff1d(bisect_towards(points, S_f, case.level), points),
    }[case.knots]
    return SplineSpace(np.sort(np.append(space.knots, extra)), case.order)


def solve(case: EllipticCase, run: Run) -> xr.Dataset:
    *coarse, fine = nested_spaces(case, run)
    space = _adapted(fine, case)
    started = time.thread_time()
    u, iterations, rate, work = elliptic.solve([*coarse, space], solver_of(case))
    return xr.Dataset(
        {"coefficients": labelled(u, "B-spline coefficient of w - H", "basis")}
        | space_variables(space, u.size - 2)
        | solver_variables([iterations], [rate], work, time.thread_time() - started)
    )


def reopen(case: EllipticCase, dataset: xr.Dataset, time: int = -1) -> PriceCurve:
    space = SplineSpace(dataset["knots"], case.order)
    return PriceCurve(elliptic.PAYOFF, Spline(space, dataset["coefficients"].to_numpy()))
