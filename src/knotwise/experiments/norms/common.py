"""Quadrature that is exact for the squared difference of two splines on unrelated knots."""

import math
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from knotwise.arrays import Array, floats
from knotwise.errors import InputError
from knotwise.splines.quadrature import gauss
from knotwise.splines.space import SplineSpace


def joint_rule(*spaces: SplineSpace, splits: ArrayLike = (), extra: int = 0) -> tuple[Array, Array]:
    """Points and weights on the part of the domain that all spaces share."""
    low, high = max(space.domain[0] for space in spaces), min(space.domain[1] for space in spaces)
    mesh = reduce(np.union1d, [space.breakpoints for space in spaces], floats(splits))
    return gauss(mesh[(low <= mesh) & (mesh <= high)], max(space.order for space in spaces) + extra)


def root_of_sum(weights: Array, *differences: Array) -> float:
    return math.sqrt(sum(float(np.sum(weights * difference**2)) for difference in differences))


def away_from(points: Array, boundaries: Array, coarsest: SplineSpace) -> Array:
    """1 outside and 0 inside the supports of the coarsest B-splines that hold a boundary, as in (8.16)."""
    reach = coarsest.order * np.diff(coarsest.breakpoints).max()
    return (np.abs(points[:, None] - boundaries) > reach).all(axis=1).astype(float)


def no_exact_solution(model: str) -> InputError:
    return InputError(f"this {model} case has no exact solution: give the keys of a finer solve", "reference")
