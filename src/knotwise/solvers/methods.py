"""The solvers, as values. Each sets up the state that the compiled loops work on."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from knotwise.errors import ConvergenceError, InputError
from knotwise.solvers.active_set import ActiveSetState, Banded, band_width, new_banded
from knotwise.solvers.cycle import CycleState
from knotwise.solvers.grid import Grid, new_grid
from knotwise.solvers.hierarchy import grid_at, new_hierarchy
from knotwise.solvers.iteration import BROKE_DOWN, Stop
from knotwise.solvers.layout import aligned_zeros
from knotwise.solvers.pencil import Pencil, Prolongation
from knotwise.solvers.tasks import WORTH_SHARING, helping, new_crew

_WIDEST_COARSE_BAND = 24
_LARGEST_BAND = 2**25  # entries; four such bands take 1 GB


class Start(StrEnum):
    """Where an iteration begins."""

    OBSTACLE = "obstacle"
    PREVIOUS = "previous"  # the guess; in a time loop, what the last two steps extrapolate to
    NESTED = "nested"  # full multigrid


class Setup(NamedTuple):
    state: Any
    grid: Grid  # views of the state's finest arrays
    stop: Stop

    def threads(self) -> AbstractContextManager[None]:
        """Within this block the state's helper threads are running."""
        return helping(self.state.crew) if isinstance(self.state, CycleState) else nullcontext()


class Solver(ABC):
    @abstractmethod
    def set_up(
        self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike, threads: int = 1
    ) -> Setup:
        """`prolongations` lead to ever finer grids; the last one leads to that of `pencil`."""

    def failure(self, code: int, stop: Stop, where: str = "") -> ConvergenceError:
        if code == BROKE_DOWN:
            cause = "broke down: the matrix is not positive enough for it, or the data are not finite"
        else:
            cause = f"did not converge in {stop.max_iterations} iterations"
        return ConvergenceError(f"{self!r} {cause}{where}")


@dataclass(frozen=True)
class ActiveSet(Solver):
    """Exact, up to violations of `tolerance` plus `slack` times the largest coefficient.

    The unknowns are eliminated along x, backwards if `reverse`. It is cheapest to end at the contact set.
    """

    slack: float = 1e-14
    tolerance: float = 0.0
    reverse: bool = False

    def set_up(
        self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike, threads: int = 1
    ) -> Setup:
        unknowns = pencil.shape[0] * pencil.shape[1]
        if unknowns * (2 * band_width(pencil) + 1) > _LARGEST_BAND:
            raise InputError(f"{unknowns} unknowns are too many for the active set; use multigrid", "solver")
        grid = new_grid(pencil, obstacle)
        banded = new_banded(pencil, self.slack, self.tolerance, self.reverse)
        return Setup(ActiveSetState(grid, banded), grid, Stop(0.0, 20 * unknowns + 200))


@dataclass(frozen=True, kw_only=True)
class _Iterative(Solver):
    tolerance: float = 1e-12
    max_iterations: int = 1_000_000
    start: Start = Start.OBSTACLE
    omega: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.omega < 2:
            raise InputError(f"omega must lie between 0 and 2, not {self.omega}", "omega")
        if not self.tolerance >= 0:
            raise InputError(f"tolerance must not be negative, not {self.tolerance}", "tolerance")

    def _set_up(
        self,
        pencil: Pencil,
        downwards: Sequence[Prolongation],
        obstacle: ArrayLike,
        threads: int,
        **cycle: Any,
    ) -> Setup:
        pencils = list(accumulate(downwards, Pencil.coarsen, initial=pencil))
        grids = [new_grid(pencil, obstacle), *map(new_grid, pencils[1:])]
        shared = pencil.shape[0] > 1 and grids[0].u.size >= WORTH_SHARING
        H = new_hierarchy(grids, downwards, threads if shared else 1)
        direct = bool(downwards) and band_width(pencils[-1]) <= _WIDEST_COARSE_BAND
        nothing = np.zeros(0, dtype=np.int64)
        unused = Banded(np.zeros((4, 0)), np.zeros((3, 0)), nothing, np.zeros(7, dtype=np.int64), 0, 0.0, 0.0)
        state = CycleState(
            crew=new_crew(H, self.omega),
            coarsest=new_banded(pencils[-1], 1e-13) if direct else unused,
            old_u=aligned_zeros(grids[0].u.size if downwards else 0),
            visits=np.zeros(len(grids), dtype=np.int64),
            from_obstacle=self.start != Start.PREVIOUS,
            nested=self.start == Start.NESTED,
            **cycle,
        )
        return Setup(state, grid_at(H, 0), Stop(float(self.tolerance), int(self.max_iterations)))


@dataclass(frozen=True, kw_only=True)
class ProjectedJacobi(_Iterative):
    """(7.7) in Boschert (2020). Splines of order above 2 need the damping."""

    omega: float = 0.5

    def set_up(
        self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike, threads: int = 1
    ) -> Setup:
        return self._set_up(pencil, (), obstacle, threads, jacobi=True)


@dataclass(frozen=True, kw_only=True)
class ProjectedSOR(_Iterative):
    """(7.8) in Boschert (2020)."""

    omega: float = 1.5

    def set_up(
        self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike, threads: int = 1
    ) -> Setup:
        return self._set_up(pencil, (), obstacle, threads)


@dataclass(frozen=True, kw_only=True)
class ProjectedGaussSeidel(ProjectedSOR):
    omega: float = field(default=1.0, init=False, repr=False)


@dataclass(frozen=True, kw_only=True)
class MonotoneMultigrid(_Iterative):
    """Algorithm 7.1 in Boschert (2020): `pre` and `post` sweeps on each of `levels` grids, by default on all."""

    pre: int = 2
    post: int = 1
    levels: int | None = None
    gamma: int = 1  # cycles on a level for each on the next finer one: 1 is a V-cycle, 2 a W-cycle
    start: Start = Start.NESTED
    max_iterations: int = 2000

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.pre, self.post) < 0 or self.pre + self.post < 1 or self.gamma < 1:
            raise InputError("a cycle needs at least one smoothing sweep, and gamma >= 1", "pre")

    def set_up(
        self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike, threads: int = 1
    ) -> Setup:
        available = len(prolongations) + 1
        if self.levels is not None and not 1 <= self.levels <= available:
            raise InputError(f"levels is {self.levels}, but there are {available} grids", "levels")
        downwards = prolongations[::-1][: (self.levels or available) - 1]
        cycle = {"pre": int(self.pre), "post": int(self.post), "gamma": int(self.gamma)}
        return self._set_up(pencil, downwards, obstacle, threads, **cycle)
