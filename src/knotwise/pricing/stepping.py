"""The time stepping that the pricers share: BDF2 on the grid T (j / n)^2, extrapolated from n and 2 n steps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from knotwise.arrays import Array
from knotwise.pricing.deterministic import carry
from knotwise.problems.black_scholes import BlackScholesProblem
from knotwise.problems.heston import HestonProblem
from knotwise.solvers.methods import Solver
from knotwise.stepping.march import TimeLoop
from knotwise.stepping.schemes import BDF2, time_grid

_MOST_SNAPSHOTS = 64


Problem = BlackScholesProblem | HestonProblem


class History(NamedTuple):
    today: Array  # the coefficients of u
    slope: Array  # and those of du / dtau
    times: Array  # of some steps of the finer march, the last one included
    snapshots: Array


def slope_at_the_end(times: Array, values: Array) -> Array:
    """The derivative of the polynomial through four time levels."""
    a, b, c = (times[-1] - times[-4:-1]).tolist()
    weights = np.array(
        [-b * c / (a * (a - b) * (a - c)), -a * c / (b * (b - a) * (b - c)), -a * b / (c * (c - a) * (c - b))]
    )
    return (weights @ (values[-4:-1] - values[-1]).reshape(3, -1)).reshape(values[-1].shape)


def where_it_can_bind(problem: Problem, spots: Array) -> Array:
    """The obstacle for coefficients that belong to these spots: only at strikes, and where exercising earns.

    Elsewhere the exact price stays above the payoff by itself. To constrain the spline there would clip the
    ripples with which it resolves a young kink, and each clip raises the price.
    """
    H, model = problem.option.payoff, problem.model
    at_a_strike = (np.abs(spots[:, None] / H.strikes - 1) < 1e-14).any(axis=1)
    return np.where(at_a_strike | (carry(H, model.rate, model.dividend, spots) > 0), 0.0, -np.inf)


def extrapolated(problem: Problem, spots: Array, steps: int, solver: Solver, rough: bool = False) -> History:
    """`spots` are those of the B-splines along x. A `rough` solve only has the shorter march."""
    evolution, maturity = problem.evolution(), problem.option.maturity
    if problem.option.american:
        evolution = replace(evolution, obstacle=where_it_can_bind(problem, spots[1:-1]))
    loop, ends = TimeLoop(evolution, solver), []
    for n in (steps,) if rough else (steps, 2 * steps):
        keep = [*range(n, 0, -max(1, n // _MOST_SNAPSHOTS)), n - 3, n - 2, n - 1]
        path = loop.run(BDF2().steps(time_grid(maturity, n, 2.0)), keep=keep, rates=False)
        coefficients = problem.complete(path.coefficients, path.times)
        ends.append((coefficients[-1], slope_at_the_end(path.times, coefficients)))
    today, slope = ((4 * fine - coarse) / 3 for coarse, fine in zip(ends[0], ends[-1], strict=True))
    return History(today, slope, path.times, coefficients)
