"""A second derivative that is more accurate than that of the cubic spline itself."""

from collections.abc import Callable

import numpy as np

from knotwise.arrays import Array
from knotwise.splines.quadrature import gauss


def cubic_through(points: Array, values: Array, x: Array) -> Array:
    """The cubic through the four nearest samples, by Neville's scheme."""
    nearest = np.clip(points.searchsorted(x) - 2, 0, points.size - 4)[:, None] + np.arange(4)
    nodes, values = points[nearest], values[nearest]
    for k in range(1, 4):
        left, right = nodes[:, :-k] - x[:, None], nodes[:, k:] - x[:, None]
        values = (right * values[:, :-1] - left * values[:, 1:]) / (right - left)
    return values[:, 0]


def through_gauss_points(function: Callable[[Array], Array], breakpoints: Array, x: Array) -> Array:
    """At two Gauss points of each interval, the second derivative of a cubic Galerkin solution gains an order."""
    points = gauss(breakpoints, 2)[0]
    return cubic_through(points, function(points), x)
