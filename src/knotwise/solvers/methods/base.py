"""What all solvers have in common: the base class, and the state that a solver sets up for one pencil."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from numpy.typing import ArrayLike

from knotwise.errors import ConvergenceError
from knotwise.solvers.grid import GridProblem
from knotwise.solvers.iteration import BROKE_DOWN, STALLED, Stop
from knotwise.solvers.pencil import Pencil, Prolongation
from knotwise.solvers.residual import allowed_residual
from knotwise.support.arrays import Array, floats

RESIDUAL_PER_CHANGE = 30.0  # A converging iteration leaves a residual of at most so many times its last change.


class Setup(NamedTuple):
    """This is a solver made ready for one pencil: the state for the kernels, and the stopping rule."""

    state: Any
    grid: GridProblem  # These are views of the state's arrays on the finest grid.
    stop: Stop
    # This is the work of the start and that of one iteration, in sweeps of the finest grid.
    work: tuple[float, float] = (math.nan, math.nan)

    def stop_for(self, pencil: Pencil, a: float, b: float) -> Stop:
        """Return the stopping rule for a M + b A. An iteration to eight digits must prove them by its residual."""
        if self.stop.relative == 0:
            return self.stop
        return self.stop._replace(relative_residual=allowed_residual(pencil, a, b))

    def work_units(self, iterations: ArrayLike) -> Array:
        """Return the work units of Brandt and Cryer (1983), which count only smoothing. A direct solver has NaN."""
        return self.work[0] + self.work[1] * floats(iterations)


class Solver(ABC):
    """This is the base class of the methods for a linear complementarity problem."""

    is_direct: ClassVar[bool] = False
    needs_coarse_spaces: ClassVar[bool] = False

    @property
    def wants_a_guess(self) -> bool:
        """This is true if a stationary solve should start from the solution on a coarser space."""
        return self.is_direct

    @property
    def needs_the_sparse_form(self) -> bool:
        """This is true if it cannot work on Kronecker products."""
        return False

    def check_size(self, pencil: Pencil) -> None:  # noqa: B027
        """Refuse what is too large for this solver."""

    @abstractmethod
    def set_up(self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike) -> Setup:
        """Build the state for this pencil. `prolongations` lead to ever finer grids, the last to that of `pencil`."""

    def is_direct_for(self, pencil: Pencil) -> bool:
        """Return whether it factors this system, so that a factorisation with pivoting can take over."""
        return self.is_direct

    def failure(self, code: int, stop: Stop, residual: float = math.nan, where: str = "") -> ConvergenceError:
        """Return the error for one of the codes that `converge` gives in place of an iteration count."""
        if code == BROKE_DOWN:
            cause = "broke down: the matrix is not positive enough for it, or the data are not finite"
        elif code == STALLED:
            cause = f"stalled: its iterates agree, but the relative residual is still {residual:.2g}"
        else:
            cause = f"did not converge in {stop.max_iterations} iterations"
        return ConvergenceError(f"{type(self).__name__} {cause}{where}")
