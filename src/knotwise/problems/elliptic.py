"""Test problem 8.1 in Boschert (2020): -w'' >= f and w >= H = max(K - S, 0) on (0, 20), with w = H at the ends."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from knotwise.arrays import Array, floats
from knotwise.finance.payoffs import put
from knotwise.problems.ends import inner_bands, inner_prolongations
from knotwise.solvers.complementarity import Complementarity, Outcome
from knotwise.solvers.methods import ActiveSet, Solver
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


def solve(spaces: Sequence[SplineSpace], solver: Solver) -> Outcome:
    """(8.9) for all coefficients of u = w - H, in the last of the nested spaces."""
    integral = Quadrature(spaces[-1], extra=4)
    load = integral.vector(-_wave(integral.points, 2)) + point_loads(spaces[-1], floats([STRIKE]), PAYOFF.kinks)
    A = integral.matrix(trial=1, test=1)
    prolongations = [Prolongation(P) for P in inner_prolongations(spaces)]
    problem = Complementarity(Pencil.stationary(inner_bands(A)), load[1:-1], prolongations=prolongations)
    outcome = problem.solve(solver)
    u = np.pad(outcome.u, 1)
    if isinstance(solver, ActiveSet):
        # Rounding in A and in its factors costs 1e-10 on level 10, more than cubic splines do. One step of
        # iterative refinement removes it, if the defect uses that the rows of A sum to zero.
        neighbours = sliding_window_view(np.pad(u, spaces[-1].order - 1), A.shape[1])
        defect = load - (A * (neighbours - u[:, None])).sum(axis=1)
        u[1:-1] += replace(problem, load=defect[1:-1], obstacle=-outcome.u).solve(solver).u
    return outcome._replace(u=u)
