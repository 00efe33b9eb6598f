"""Knot insertion: appendix A of Boschert (2020)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from knotwise.arrays import floats
from knotwise.errors import InputError
from knotwise.splines.basis import discrete_basis
from knotwise.splines.space import Spline, SplineSpace


def _multiplicities(space: SplineSpace, points: ArrayLike) -> np.ndarray:
    return space.knots.searchsorted(points, "right") - space.knots.searchsorted(points, "left")


def prolongation(coarse: SplineSpace, fine: SplineSpace) -> sparse.csr_array:
    """The matrix (A.2) that writes a spline of `coarse` in the basis of `fine`.

    Its entries are not negative and each row sums to one, which monotone multigrid relies on.
    """
    points = coarse.breakpoints
    same_kind = coarse.order == fine.order and coarse.domain == fine.domain
    if not same_kind or (_multiplicities(fine, points) < _multiplicities(coarse, points)).any():
        raise InputError("the fine space must have the order, the domain and every knot of the coarse one")
    k = coarse.order
    spans = coarse.spans(fine.knots[: fine.dimension])
    weights = discrete_basis(coarse.knots, fine.knots, k, spans)
    columns = spans[:, None] + np.arange(1 - k, 1)
    starts = np.arange(0, weights.size + 1, k)
    matrix = sparse.csr_array((weights.ravel(), columns.ravel(), starts), (fine.dimension, coarse.dimension))
    matrix.eliminate_zeros()
    return matrix


def insert_knots(spline: Spline, knots: ArrayLike) -> Spline:
    """The same function, in the space that has `knots` as well."""
    coarse = spline.space
    fine = SplineSpace(np.sort(np.append(coarse.knots, floats(knots))), coarse.order)
    return Spline(fine, prolongation(coarse, fine) @ spline.coefficients)
