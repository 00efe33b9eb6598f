"""Dirichlet data at the two ends of the asset's range.

The first and the last B-spline carry the data, and the others are the unknowns. The data are the price without
volatility, which is exact at S = 0 and the limit far from the strikes. For the examples of Boschert (2020) it
equals the payoff, which is the boundary condition there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from knotwise.arrays import Array
from knotwise.finance.options import Option
from knotwise.solvers import bands
from knotwise.splines.refinement import prolongation
from knotwise.splines.space import SplineSpace
from knotwise.stepping.evolution import Source


@dataclass(frozen=True)
class End:
    option: Option
    rate: float
    dividend: float
    spot: float

    def __call__(self, tau: Array) -> Array:
        """V - H, where the piece a + b S of the payoff, taken at time t, is worth a e^(-r t) + b S e^(-q t)."""
        a, b = self.option.payoff.line(self.spot)
        r, q, shares = self.rate, self.dividend, b * self.spot

        def gain(t: Array) -> Array:
            return a * np.expm1(-r * t) + shares * np.expm1(-q * t)

        if not self.option.american:
            return gain(tau)
        best = np.maximum(gain(tau), 0.0)
        if a * r * shares * q < 0 and r != q:
            stationary = np.log(-shares * q / (a * r)) / (q - r)
            best = np.maximum(best, gain(np.clip(stationary, 0.0, tau)))
        return best

    def sources(self, mass_column: Array, stiffness_column: Array) -> list[Source]:
        """What the data add to the load, given the columns of M and A that belong to this end."""
        if not self(self.option.maturity * np.array([0.5, 1.0])).any():
            return []
        return [Source(-mass_column, self, differentiated=True), Source(-stiffness_column, self)]


def inner_bands(stack: Array) -> Array:
    return bands.principal(stack, 1, stack.shape[-2] - 1)


def end_columns(stack: Array) -> tuple[Array, Array]:
    """The first and the last column of the bands, in the rows of the unknowns."""
    return bands.column(stack, 0)[..., 1:-1], bands.column(stack, stack.shape[-2] - 1)[..., 1:-1]


def inner_prolongations(spaces: Sequence[SplineSpace]) -> list[sparse.csr_array]:
    return [prolongation(coarse, fine)[1:-1, 1:-1] for coarse, fine in pairwise(spaces)]
