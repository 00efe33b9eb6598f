"""The Black-Scholes variational inequality for the excess u = V - H over the payoff.

Problem 4.13 in Boschert (2020), with

    a(u, phi) = integral of sigma^2 S^2 u' phi' / 2 + (sigma^2 + q - r) S u' phi + r u phi.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from knotwise.arrays import Array, floats
from knotwise.errors import InputError
from knotwise.finance.diffusions import BlackScholes
from knotwise.finance.options import Option
from knotwise.finance.payoffs import Payoff
from knotwise.problems import contact
from knotwise.problems.ends import End, end_columns, inner_bands, inner_prolongations
from knotwise.solvers.pencil import Pencil, Prolongation
from knotwise.splines.quadrature import Quadrature, point_loads
from knotwise.splines.space import Side, Spline, SplineSpace
from knotwise.stepping.evolution import Evolution, Source


@dataclass(frozen=True)
class PriceCurve:
    """V(S) at one time, with its Greeks (6.1) to (6.4). At a jump, `side` chooses the limit."""

    payoff: Payoff
    excess: Spline

    def price(self, spot: ArrayLike) -> Array:
        return self.excess(spot) + self.payoff(spot)

    def delta(self, spot: ArrayLike, side: Side = "right") -> Array:
        return self.excess(spot, 1, side) + self.payoff.line(spot, side)[1]

    def gamma(self, spot: ArrayLike, side: Side = "right") -> Array:
        return self.excess(spot, 2, side)

    def exercise_region(self) -> Array:
        """The intervals of S in which an American option is exercised, as rows (start, end)."""
        return contact.exercise_region(contact.contact_intervals(self.excess), self.payoff, self.excess.space.domain)

    def exercise_boundaries(self) -> Array:
        return contact.boundaries(self.exercise_region(), self.excess.space.domain)


@dataclass(frozen=True)
class BlackScholesProblem:
    """`spaces` are nested, in S. The last is the one to solve in, and the others serve multigrid."""

    option: Option
    model: BlackScholes
    spaces: Sequence[SplineSpace]

    def __post_init__(self) -> None:
        low, high = self.spaces[-1].domain
        if low < 0 or not all(low < K < high for K in self.option.payoff.strikes):
            raise InputError(f"the domain ({low:g}, {high:g}) must hold every strike and no negative S", "strike")

    @cached_property
    def _ends(self) -> list[End]:
        return [End(self.option, self.model.rate, self.model.dividend, S) for S in self.spaces[-1].domain]

    @property
    def _first(self) -> int:
        """The first unknown. S = 0 needs no condition, and exact data there would jar with the time scheme's error."""
        return 0 if self.spaces[-1].domain[0] == 0 and not self._ends[0].vanishes else 1

    def evolution(self) -> Evolution:
        space, H = self.spaces[-1], self.option.payoff
        variance, r, q = self.model.sigma**2, self.model.rate, self.model.dividend
        integral = Quadrature(space, H.strikes, extra=0)
        S = integral.points
        M = integral.matrix()
        A = integral.matrix(variance / 2 * S**2, 1, 1) + integral.matrix((variance + q - r) * S, trial=1) + r * M

        # -a(H, phi), integrated by parts so that it is exactly 0 where H is
        intercept, slope = H.line(S)
        K = floats(H.strikes)
        load = integral.vector(-r * intercept - q * slope * S) + point_loads(space, K, variance / 2 * K**2 * H.kinks)

        matrices, sources = np.array([M, A]), [Source(load[self._first : -1])]
        for end, columns in end_columns(matrices, self._ends, self._first):
            sources += end.sources(*columns)
        return Evolution(
            Pencil.of_bands(*inner_bands(matrices, self._first)),
            sources,
            obstacle=0.0 if self.option.american else -np.inf,
            prolongations=[Prolongation(P) for P in inner_prolongations(self.spaces, self._first)],
        )

    def complete(self, unknowns: Array, times: Array) -> Array:
        """All coefficients of u, [time, S], from the unknowns [time, 1, S]."""
        left, right = self._ends
        return np.column_stack([*[left(times)] * self._first, unknowns[:, 0], right(times)])

    def curve(self, coefficients: Array) -> PriceCurve:
        return PriceCurve(self.option.payoff, Spline(self.spaces[-1], coefficients))
