"""Dirichlet data at the two ends of the asset's range.

The first and the last B-spline carry the data, and the others are the unknowns. The data are the price without
volatility, which is exact at S = 0 and the limit far from the strikes. For the examples of Boschert (2020) it
equals the payoff, which is the boundary condition there.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from knotwise.arrays import Array
from knotwise.finance.options import Option
from knotwise.solvers import bands
from knotwise.splines.refinement import prolongation
from knotwise.splines.space import SplineSpace
from knotwise.stepping.evolution import Source


class End:
    """V - H at one spot, where the piece a + b S of the payoff, taken at time t, is worth a e^(-r t) + b S e^(-q t)."""

    def __init__(self, option: Option, rate: float, dividend: float, spot: float) -> None:
        H = option.payoff
        piece = bisect_right(H.strikes, spot)
        self._american, self._r, self._q = option.american, rate, dividend
        self._cash, self._shares = H.intercepts[piece], H.slopes[piece] * spot
        interest, income = rate * self._cash, dividend * self._shares
        self._stationary = (
            math.log(-income / interest) / (dividend - rate) if interest * income < 0 and rate != dividend else 0.0
        )
        final_carry = interest * math.exp(-rate * option.maturity) + income * math.exp(-dividend * option.maturity)
        self.vanishes = interest == income == 0 or (option.american and min(interest + income, final_carry) >= 0)

    def _gain(self, t: Array) -> Array:
        return self._cash * np.expm1(-self._r * t) + self._shares * np.expm1(-self._q * t)

    def __call__(self, tau: Array) -> Array:
        if self.vanishes:
            return np.zeros(tau.size)
        if not self._american:
            return self._gain(tau)
        return np.maximum(np.maximum(self._gain(tau), 0.0), self._gain(np.clip(self._stationary, 0.0, tau)))

    def sources(self, mass_column: Array, stiffness_column: Array) -> list[Source]:
        """What the data add to the load, given the columns of M and A that belong to this end."""
        return [Source(-mass_column, self, differentiated=True), Source(-stiffness_column, self)]


def inner_bands(stack: Array, first: int = 1) -> Array:
    """`first` is 0 if the first B-spline is an unknown too."""
    return bands.principal(stack, first, stack.shape[-2] - 1)


def end_columns(stack: Array, ends: Sequence[End], first: int = 1) -> list[tuple[End, Array]]:
    """The ends that have data, each with its column of the bands, in the rows of the unknowns."""
    places = list(zip(ends, (0, stack.shape[-2] - 1), strict=True))[1 - first :]
    return [(end, bands.column(stack, j)[..., first:-1]) for end, j in places if not end.vanishes]


def inner_prolongations(spaces: Sequence[SplineSpace], first: int = 1) -> list[sparse.csr_array]:
    return [prolongation(coarse, fine)[first:-1, first:-1] for coarse, fine in pairwise(spaces)]
