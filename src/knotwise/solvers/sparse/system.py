"""A complementarity problem with a sparse matrix, as the solvers of this package and those of users see it."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from knotwise.compiled.jit import kernel
from knotwise.compiled.simd import peek, poke
from knotwise.errors import InputError
from knotwise.support.arrays import Array, Mask

_SYMMETRIC = 1e-11  # Rounding in the assembly leaves an asymmetry far below this share.
_SOLVED = 1e-14  # A relative residual below this is rounding, whose changes say nothing about a solver.

Rows = tuple[np.ndarray, np.ndarray, Array]  # These are `indptr`, `indices` and `data` of a matrix in the CSR format.


def rows_of(matrix: sparse.csr_array) -> Rows:
    """The arrays of a matrix, in the one type for which the kernels are compiled."""
    return matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False), matrix.data


@kernel
def _copy_principal(matrix: Rows, numbers: np.ndarray, out: Rows) -> None:
    """Copy the entries whose row and column have a new number, which is -1 for the others."""
    (starts, columns, values), count = matrix, 0
    for i in range(numbers.size):
        if peek(numbers, i) >= 0:
            for n in range(peek(starts, i), peek(starts, i + 1)):
                column = peek(numbers, peek(columns, n))
                poke(out[1], count, column)
                poke(out[2], count, peek(values, n))
                count += column >= 0
            poke(out[0], peek(numbers, i) + 1, count)


def principal(matrix: sparse.csr_array, is_kept: Mask) -> sparse.csr_array:
    """The submatrix of these rows and columns. This is several times as fast as SciPy's indexing."""
    size, numbers = int(is_kept.sum()), np.where(is_kept, is_kept.cumsum() - 1, -1).astype(np.int32)
    starts, columns, values = np.zeros(size + 1, np.int32), np.empty(matrix.nnz + 1, np.int32), np.empty(matrix.nnz + 1)
    _copy_principal(rows_of(matrix), numbers, (starts, columns, values))
    return sparse.csr_array((values[: starts[-1]], columns[: starts[-1]], starts), (size, size))


def is_symmetric(product: Callable[[Array], Array], size: int) -> bool:
    """Whether v . A w = w . A v for two vectors without a pattern, up to rounding. `product` multiplies by A."""
    v, w = np.random.default_rng(0).uniform(-1, 1, (2, size))
    image = product(w)
    return bool(abs(v @ image - w @ product(v)) <= _SYMMETRIC * np.linalg.norm(image))


def _no_solution(x: Array) -> Any:
    raise InputError("only a system from ko.assemble has a solution, and not that of a time step or of a coarse grid")


@dataclass(frozen=True, eq=False)
class System:
    """Find x with lower <= x <= upper, where (matrix x - load)_i is >= 0 at the lower bound, <= 0 at the upper, else 0.

    A bound is infinite where there is no obstacle. `prolongations` lead to ever finer grids, and the last to this one.
    `solution(x)` makes a `Solution` of any x.
    """

    matrix: sparse.csr_array
    load: Array
    lower: Array
    upper: Array
    prolongations: Sequence[sparse.csr_array] = ()
    _: KW_ONLY
    solution: Callable[[Array], Any] = field(default=_no_solution, repr=False)
    _coarse_matrices: Sequence[sparse.csr_array] = field(default=(), repr=False)  # These are P^T A P, if known.
    _is_symmetric: bool = field(default=False, repr=False)
    _condition: float = field(default=1.0, repr=False)  # By about this factor a smooth error exceeds its residual.

    @cached_property
    def _diagonal(self) -> Array:
        """The sizes of the diagonal entries, with 1 in place of 0."""
        diagonal = np.abs(self.matrix.diagonal())
        return np.where(diagonal > 0, diagonal, 1.0)

    def _clipped(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def _residual_norm(self, x: Array, defect: Array) -> float:
        """The l2 norm of the complementarity residual, for the defect load - matrix x."""
        return float(np.linalg.norm(np.minimum(np.maximum(defect / self._diagonal, self.lower - x), self.upper - x)))

    def residual(self, x: Array) -> float:
        """The relative complementarity residual |x - P(x + (load - matrix x) / diag)| / |x|, where P clips to the
        bounds.
        """
        return relative(self._residual_norm(x, self.load - self.matrix @ x), x)


def relative(norm: float, x: Array) -> float:
    """A norm over that of x. Of two zeros it is 0."""
    size = float(np.linalg.norm(x))
    return norm / size if size else 0.0 if norm == 0 else np.inf


class SparseSolution(NamedTuple):
    """The last iterate of a solver, the relative residual after each iteration, and the number of iterations."""

    x: Array
    history: Array
    iterations: int

    @property
    def residual(self) -> float:
        return float(self.history[-1]) if self.history.size else np.nan

    @property
    def rate(self) -> float:
        """The mean factor by which an iteration has shrunk the residual.

        It is 0 if the first has solved the problem.
        """
        if self.history.size < 2 or not _SOLVED < self.history[0] < np.inf:
            return 0.0
        return float((self.history[-1] / self.history[0]) ** (1 / (self.history.size - 1)))
