"""Test problem 8.1 in Boschert (2020): -w'' >= f and w >= H = max(K - S, 0) on (0, 20), with w = H at the ends."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from knotwise.arrays import Array, floats
from knotwise.finance.payoffs import put
from knotwise.problems.ends import inner_bands, inner_prolongations
from knotwise.solvers.complementarity import Complementarity
from knotwise.solvers.pencil import Pencil, Prolongation
from knotwise.splines.quadrature import Quadrature, point_loads
from knotwise.splines.space import SplineSpace

STRIKE, END = 10.0, 20.0
PAYOFF = put(STRIKE)
_AMPLITUDE, _FREQUENCY = -15.5, np.pi / 40


def _wave(S: Array | float, derivative: int = 0) -> Array:
    return _AMPLITUDE * _FREQUENCY**derivative * np.cos(_FREQUENCY * S + derivative * np.pi / 2)


def _free_solution(S: Array | float, boundary: float, derivative: int = 0) -> Array:
    """The solution of -w'' = f that leaves K - S smoothly at `boundary`."""
    slope = -1 - _wave(boundary, 1)
    line = STRIKE - boundary - _wave(boundary) + slope * (S - boundary) if derivative == 0 else slope
    return _wave(S, derivative) + (line if derivative < 2 else 0.0)


@cache
def free_boundary() -> float:
    """S_f, from w(20) = 0."""
    return brentq(lambda boundary: _free_solution(END, boundary), 0.0, STRIKE, xtol=1e-15)


def exact_excess(spot: ArrayLike, derivative: int = 0) -> Array:
    """w - H, with w from (8.8), or its first derivative."""
    S = floats(spot)
    payoff = PAYOFF.line(S)[1] if derivative else PAYOFF(S)
    return np.where(free_boundary() < S, _free_solution(S, free_boundary(), derivative) - payoff, 0.0)


def complementarity(spaces: Sequence[SplineSpace]) -> Complementarity:
    """(8.9) for u = w - H, in the last of the nested spaces."""
    integral = Quadrature(spaces[-1], extra=4)
    load = integral.vector(-_wave(integral.points, 2)) + point_loads(spaces[-1], floats([STRIKE]), PAYOFF.kinks)
    pencil = Pencil.stationary(inner_bands(integral.matrix(trial=1, test=1)))
    return Complementarity(pencil, load[1:-1], prolongations=[Prolongation(P) for P in inner_prolongations(spaces)])
