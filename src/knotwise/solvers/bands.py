"""Band storage: `band[i, p + d]` is the entry in row i and column i + d. Entries outside the matrix are 0."""

import numpy as np
from scipy import sparse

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
