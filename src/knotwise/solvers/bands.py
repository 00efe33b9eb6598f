"""Band storage: `band[i, p + d]` is the entry in row i and column i + d. Entries outside the matrix are 0."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.linalg import solve_banded

from knotwise.arrays import Array


def half_width(band: Array) -> int:
    return band.shape[-1] // 2


def to_sparse(band: Array) -> sparse.csr_array:
    n, p = len(band), half_width(band)
    rows, diagonals = np.nonzero(band)
    return sparse.csr_array((band[rows, diagonals], (rows, rows + diagonals - p)), shape=(n, n))


def from_sparse(matrix: sparse.sparray | Array, p: int = 0) -> Array:
    """The band of a square matrix, with at least p diagonals on each side."""
    entries = sparse.coo_array(matrix)
    entries.sum_duplicates()
    offsets = entries.col.astype(np.int64) - entries.row
    p = max(p, int(np.abs(offsets).max(initial=0)))
    band = np.zeros((entries.shape[0], 2 * p + 1))
    band[entries.row, offsets + p] = entries.data
    return band


def widen(band: Array, p: int) -> Array:
    """The same matrices with p diagonals on each side."""
    more = p - half_width(band)
    wide = np.zeros((*band.shape[:-1], 2 * p + 1))
    wide[..., more : more + band.shape[-1]] = band
    return wide


def principal(band: Array, start: int, stop: int) -> Array:
    """The submatrices of the rows and columns from `start` up to `stop`."""
    p = half_width(band)
    inner = band[..., start:stop, :].copy()
    for row in range(min(p, stop - start)):
        inner[..., row, : p - row] = 0.0
        inner[..., -1 - row, p + 1 + row :] = 0.0
    return inner


def column(band: Array, j: int) -> Array:
    """Column j of the matrices, as dense vectors."""
    n, p = band.shape[-2], half_width(band)
    dense = np.zeros(band.shape[:-1])
    rows = np.arange(max(j - p, 0), min(j + p + 1, n))
    dense[..., rows] = band[..., rows, j - rows + p]
    return dense


def times(band: Array, vector: Array) -> Array:
    return np.einsum("id,id->i", band, sliding_window_view(np.pad(vector, half_width(band)), band.shape[1]))


def solve(band: Array, right_side: Array) -> Array:
    """By LAPACK, with pivoting."""
    n, p = len(band), half_width(band)
    by_columns = np.zeros((2 * p + 1, n))
    for d in range(-min(p, n - 1), min(p, n - 1) + 1):
        by_columns[p - d, max(d, 0) : n + min(d, 0)] = band[max(-d, 0) : n - max(d, 0), p + d]
    return solve_banded((p, p), by_columns, right_side, overwrite_ab=True, check_finite=False)
