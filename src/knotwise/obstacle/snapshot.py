"""The coefficients of a solution at one time, and the figures of the solve that gave them."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from knotwise.errors import InputError
from knotwise.obstacle.on_space import ProblemOnSpace
from knotwise.support.arrays import Array, Indices, Mask

Quantity = TypeVar("Quantity")
_ROUNDING = 1e-14  # A coefficient within this share of the largest one from the obstacle touches it.
# One that the boundary fixes does within this share. No solver puts it onto the obstacle: the two are fitted apart, and
# on a mapped space at points that may miss the true boundary in the seventh digit.
_FITTING = 1e-6


class Statistics(NamedTuple):
    """The work of each time step, and the processor time of all."""

    iterations: Indices
    rates: Array
    work_units: Array
    seconds: float
    residual: float = math.nan  # This is the largest relative residual of any step.
    history: Array | None = None  # This is that of each iteration or of each time step, if the solver has kept it.


class Snapshot(NamedTuple):
    """A solution after the time step with the number `step`. A stationary one has no time."""

    discrete: ProblemOnSpace
    time: float | None
    step: int
    coefficients: Array  # They are indexed [z, y, x].
    stored: Mapping[str, Any] | None = None  # A solution from a file has no problem, and has these quantities instead.

    def quantity(self, name: str, compute: Callable[["Snapshot"], Quantity]) -> Quantity:
        """Something that needs the problem. It is computed, or else it must have been stored."""
        if self.stored is None:
            return compute(self)
        if name not in self.stored:
            holds = "`save` stores it for the last time, and `to_xarray` does not"
            raise InputError(f"this solution comes from a file that lacks its {name.replace('_', ' ')}: {holds}", name)
        return self.stored[name]

    def touches(self) -> tuple[Mask, Mask]:
        """Where a coefficient is that of the lower obstacle to rounding, and where that of the upper one."""
        u = self.coefficients
        slack = np.where(self.discrete.is_unknown, _ROUNDING, _FITTING).reshape(u.shape) * np.abs(u).max()
        lower, upper = (np.abs(u - bound.reshape(u.shape)) <= slack for bound in self.discrete.bounds(self.time))
        return lower, upper

    def touching(self) -> Mask:
        return self.quantity("contact", lambda snapshot: np.logical_or(*snapshot.touches()))
