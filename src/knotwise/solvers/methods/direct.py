"""The solvers that factor the matrix, and so solve the discrete problem exactly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from knotwise.errors import InputError
from knotwise.solvers.direct.active_set import ActiveSetState, band_width, new_banded
from knotwise.solvers.grid import new_grid
from knotwise.solvers.iteration import Stop
from knotwise.solvers.methods.base import RESIDUAL_PER_CHANGE, Setup, Solver
from knotwise.solvers.methods.relaxation import GaussSeidel
from knotwise.solvers.pencil import Pencil, Prolongation
from knotwise.solvers.residual import ROUNDING_RESIDUAL
from knotwise.solvers.sparse.pivoting import check_factorable
from knotwise.support.checks import check_fields

_LARGEST_BAND = 2**25  # The active set method needs four bands, which take 1 GB with so many entries in each.
_MOST_ACTIVE_SET_STEPS = 5000  # Beyond these, the interior point method that then takes over is the faster one.


@dataclass(frozen=True)
class ActiveSet(Solver):
    """The primal-dual active set method, which solves the discrete problem exactly by factorisations.

    It is the fastest in one dimension. Where it cycles, as under strong convection, an interior point method finds its
    contact set.

    Parameters
    ----------
    slack : float, default 1e-14
        An inequality may be violated by this share of the largest coefficient.
    tolerance : float, default 0
        It may also be violated by this amount.
    reverse : bool, default False
        Whether to eliminate the unknowns against the direction of x. It is cheapest to end at the contact set.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, or outside its range.

    Examples
    --------
    >>> string = ko.Problem(ko.laplace(1), lower=lambda x: 0.3 - x**2)
    >>> u = ko.solve(string, ko.Space.uniform(-1, 1, intervals=64), solver=ko.ActiveSet())
    >>> print(f"{u(0.5):.3f}")
    0.163
    """

    slack: float = 1e-14
    tolerance: float = 0.0
    reverse: bool = False

    is_direct = True

    def __post_init__(self) -> None:
        check_fields(self, "slack", "tolerance", low=0)

    def check_size(self, pencil: Pencil) -> None:
        if (unknowns := math.prod(pencil.shape)) * (2 * band_width(pencil) + 1) > _LARGEST_BAND:
            raise InputError(f"{unknowns} unknowns are too many for the active set; use multigrid", "solver")

    def set_up(self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike) -> Setup:
        """Build the banded matrices, and a stopping rule that iterates until no row violates its inequality."""
        self.check_size(pencil)
        grid = new_grid(pencil, obstacle)
        banded = new_banded(pencil, self.slack, self.tolerance, self.reverse)
        unknowns = math.prod(pencil.shape)
        per_violation = RESIDUAL_PER_CHANGE * math.sqrt(unknowns)
        stop = Stop(
            tolerance=0.0,
            max_iterations=min(20 * unknowns + 200, _MOST_ACTIVE_SET_STEPS),
            relative=0.0,
            absolute_residual=per_violation * self.tolerance,
            relative_residual=per_violation * self.slack + ROUNDING_RESIDUAL,
            cancelled=np.zeros(1, np.int64),
            made=np.zeros(1, np.int64),
        )
        return Setup(ActiveSetState(grid, banded), grid, stop)


@dataclass(frozen=True)
class SparseActiveSet(Solver):
    """This solver of last resort calls `knotwise.solvers.sparse.pivoting`, where the band is too wide."""

    is_direct = True

    def check_size(self, pencil: Pencil) -> None:
        unknowns = math.prod(pencil.shape)
        check_factorable(unknowns, unknowns * pencil.x.shape[2] * pencil.mass.shape[2])

    def set_up(self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike) -> Setup:
        """Return a state that may make no iteration, so that each system is handed back to Python at once."""
        self.check_size(pencil)
        setup = GaussSeidel().set_up(pencil, (), obstacle)
        return setup._replace(stop=setup.stop._replace(max_iterations=0), work=(math.nan, math.nan))
