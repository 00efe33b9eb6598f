"""What the iterative solvers have in common: their settings, their stopping rule and the state of a cycle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from knotwise.compiled.alignment import aligned_zeros
from knotwise.solvers.direct.active_set import band_width, new_banded, no_banded
from knotwise.solvers.grid import new_grid
from knotwise.solvers.iteration import Stop
from knotwise.solvers.methods.base import RESIDUAL_PER_CHANGE, Setup, Solver
from knotwise.solvers.methods.schwarz import Schwarz
from knotwise.solvers.multigrid.cycle import CycleState, PointSmoother
from knotwise.solvers.multigrid.hierarchy import grid_at, new_hierarchy
from knotwise.solvers.multigrid.tasks import new_sweep_state
from knotwise.solvers.multigrid.truncation import new_truncation, with_own_bands
from knotwise.solvers.pencil import Pencil, Prolongation
from knotwise.solvers.relaxation.wavefront import new_wave
from knotwise.solvers.residual import ROUNDING_RESIDUAL, USUAL_RESIDUAL
from knotwise.support.checks import check_fields, check_word, whole_number

_EIGHT_DIGITS = 1e-8  # An iteration without a tolerance aims at this relative error.
_WIDEST_COARSE_BAND = 24  # Beyond this half width, sweeps take the place of a direct solve on the coarsest grid.
_COARSE_SLACK = 1e-13  # That direct solve ignores violations below this share of the solution, as due to rounding.


class Start(StrEnum):
    """This says which first iterate a solver takes."""

    OBSTACLE = "obstacle"
    PREVIOUS = "previous"  # This is the guess. In a time loop, it is extrapolated from the last two steps.
    NESTED = "nested"  # This is nested iteration, also known as full multigrid.


class Contraction(StrEnum):
    """This says how the rate (8.20) of Boschert (2020) is measured, from the first and last iterate u and defect r.

    `FREE` compares the two on the coefficients that end up above the obstacle. The others give the rates that the
    thesis prints for the obstacle 0, and are no true contraction rates. `PRODUCT` compares the last u r, taken entry by
    entry, with the whole first r. `PRODUCT_OF_BOTH` takes the first u r too, unless that u is zero, and it spreads the
    reduction over one iteration fewer.
    """

    FREE = "free"
    PRODUCT = "product"
    PRODUCT_OF_BOTH = "product_of_both"


def _work(state: CycleState, sizes: Sequence[int]) -> tuple[float, float]:
    """Return the work of the start and of one cycle, in sweeps of the finest grid. `sizes` begins with that grid."""
    cycles = [0.0]  # This lists the work of a cycle from each level, the coarsest first.
    for size in reversed(sizes[:-1]):
        cycles.append((state.pre + state.post) * size / sizes[0] + state.gamma * cycles[-1])
    return state.nested * sum(cycles[:-1]), cycles[-1] or 1.0


@dataclass(frozen=True, kw_only=True)
class IterativeSolver(Solver):
    """An iterative solver stops once two iterates differ by at most `tolerance` in the l2 norm.

    Without a tolerance it stops at eight correct digits. `omega` is the relaxation parameter.
    """

    tolerance: float | None = None
    max_iterations: int = 1_000_000
    start: Start = Start.PREVIOUS
    omega: float = 1.0
    contraction: Contraction = field(default=Contraction.FREE, repr=False)

    def __post_init__(self) -> None:
        check_fields(self, "omega", low=0, high=2, strict=True)
        if self.tolerance is not None:
            check_fields(self, "tolerance", low=0)
        check_word(self, "start", *Start)
        check_word(self, "contraction", *Contraction)
        whole_number("max_iterations", self.max_iterations, 1, 10**9)

    @property
    def _stop(self) -> Stop:
        """This is the stopping rule in the form that the kernels read."""
        tolerance = self.tolerance or 0.0
        return Stop(
            tolerance=tolerance,
            max_iterations=int(self.max_iterations),
            relative=_EIGHT_DIGITS if self.tolerance is None else 0.0,
            absolute_residual=RESIDUAL_PER_CHANGE * tolerance / min(self.omega, 1.0),
            relative_residual=USUAL_RESIDUAL if self.tolerance is None else ROUNDING_RESIDUAL,
            cancelled=np.zeros(1, np.int64),
            made=np.zeros(1, np.int64),
            contraction=list(Contraction).index(self.contraction),
        )

    def _set_up(
        self,
        pencil: Pencil,
        downwards: Sequence[Prolongation],
        obstacle: ArrayLike,
        truncated: bool = False,
        blocks: Schwarz | None = None,
        **cycle: Any,
    ) -> Setup:
        """Build a multigrid cycle, which on a single grid is a relaxation method.

        `downwards` lists the prolongations from the finest grid down, and `cycle` gives further fields of the
        `CycleState`.
        """
        pencils = list(accumulate(downwards, Pencil.coarsen, initial=pencil))
        grids = [new_grid(pencil, obstacle), *map(new_grid, pencils[1:])]
        # A truncated cycle has a second hierarchy after the first, which starts with the same finest grid.
        truncated_grids = [grids[0], *map(with_own_bands, grids[1:])] if truncated and downwards else []
        transfers = [*downwards, None, *downwards] if truncated_grids else downwards
        H = new_hierarchy(grids + truncated_grids, transfers)
        direct = bool(downwards) and band_width(pencils[-1]) <= _WIDEST_COARSE_BAND
        state = CycleState(
            sweeps=new_sweep_state(H, self.omega),
            coarsest=new_banded(pencils[-1], _COARSE_SLACK) if direct else no_banded(),
            old_u=aligned_zeros(grids[0].u.size if downwards else 0),
            wave=new_wave(grids[0].C),
            visits=np.zeros(len(H.table), dtype=np.int64),
            truncation=new_truncation(grids[0], downwards) if truncated_grids else new_truncation(),
            depth=len(grids),
            from_obstacle=self.start != Start.PREVIOUS,
            nested=self.start == Start.NESTED,
            smoother=blocks._set_up(pencils) if blocks else PointSmoother(),
            **cycle,
        )
        return Setup(state, grid_at(H, 0), self._stop, _work(state, [math.prod(each.shape) for each in pencils]))
