"""Refining knots and steps together until two levels agree."""

import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np

from knotwise.arrays import Array
from knotwise.errors import ConvergenceError

Level = TypeVar("Level")

_PROBES = np.array([0.0, -1.0, -0.4, 0.4, 1.0])


class Ladder(ABC, Generic[Level]):
    """Discretisations of one contract. At the resolution m, the knots and the steps are each about m-fold."""

    spread: float  # the distance in log S over which the error varies
    caution: float = 1.5  # the factor on what second order predicts
    ratio: float = 1.7  # of the first two resolutions

    @abstractmethod
    def level(self, m: float, coarser: Level | None) -> Level:
        """Solve. The coarser level shows where the knots should go."""

    @abstractmethod
    def prices(self, level: Level, spot: Array) -> Array: ...

    @abstractmethod
    def affordable(self, m: float) -> bool: ...

    def local_error(self, level: Level, spot: Array) -> Array | float:
        """What two levels may share, so that their difference does not show it."""
        return 0.0

    def attempt(self, m: float, coarser: Level | None) -> tuple[float, Level]:
        """Long steps can make a coarse system indefinite, and a finer one is then the cure."""
        while True:
            try:
                return m, self.level(m, coarser)
            except ConvergenceError:
                if not self.affordable(m := 2 * m):
                    raise

    def climb(self, spot: Array, tol: float, m: float, pilot: Level | None = None) -> tuple[Level, Array]:
        """The first level, from resolution m on, whose error estimates meet `tol`; or the last one affordable.

        Two levels may agree at one spot by chance, so the estimate takes the largest difference near it.
        """
        while not self.affordable(m) and m > 1:
            m /= 1.2
        probes = (spot[:, None] * np.exp(self.spread * _PROBES)).ravel()
        coarse_m, level = self.attempt(m / self.ratio, pilot)
        prices = self.prices(level, probes)
        while True:
            m, level = self.attempt(max(m, 1.5 * coarse_m), level)
            coarse_prices, prices = prices, self.prices(level, probes)
            difference = np.abs(prices - coarse_prices).reshape(spot.size, -1).max(axis=1)
            error = self.caution * difference / (min(m / coarse_m, 2.0) ** 2 - 1)
            error = np.maximum(error, self.local_error(level, spot)) + 1e-14 * np.abs(prices[:: _PROBES.size])
            if not np.isfinite(error).all():
                raise ConvergenceError("the solve gave prices that are not finite")
            if error.max() <= tol:
                return level, error
            coarse_m, m = m, m * min(max(1.5, 1.2 * (error.max() / tol) ** 0.35), 2.5)
            if not self.affordable(m) and not self.affordable(m := 1.5 * coarse_m):
                return level, error


def tail_width(tol: float) -> float:
    """How many standard deviations leave out a small part of the tolerance."""
    return math.sqrt(2 * math.log(10 / min(tol, 1e-4)))
