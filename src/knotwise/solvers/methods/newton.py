"""The settings of the truncated Newton method. Its kernels are in `knotwise.solvers.newton`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from knotwise.errors import InputError
from knotwise.solvers.grid import new_grid
from knotwise.solvers.methods.base import Setup
from knotwise.solvers.methods.direct import ActiveSet
from knotwise.solvers.methods.iterative import IterativeSolver, Start
from knotwise.solvers.methods.schwarz import spline_orders
from knotwise.solvers.newton import NewtonState, diagonalise, new_vectors
from knotwise.solvers.pencil import Pencil, Prolongation
from knotwise.solvers.relaxation.blocks import new_blocks
from knotwise.support.checks import whole_number

_LONGEST_AXIS = 2100  # With so many coefficients along an axis, a cycle of `TruncatedNewton` takes half a minute.


@dataclass(frozen=True, kw_only=True)
class TruncatedNewton(IterativeSolver):
    """Newton's method on the coefficients that are off the obstacle, with a projection and a line search.

    It is robust in the order of the splines, and is the default on sparse matrices. On Kronecker products its cost
    grows like N^1.5: beyond about 64 x 64 intervals `MonotoneMultigrid` is faster, and it takes at most 2100
    coefficients along an axis. In one dimension its linear solves are exact, and it is the active set method.

    Parameters
    ----------
    steps : int, default 10
        The most Krylov steps for each linear system.
    tolerance : float, optional
        Stop once two iterates differ by at most this in the l2 norm. By default, stop at an estimated eight digits.
    max_iterations, start, contraction : optional
        At most 500 iterations are made by default, from the start "nested". `GaussSeidel` explains these.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, or outside its range.

    Examples
    --------
    >>> string = ko.Problem(ko.laplace(1), lower=lambda x: 0.3 - x**2)
    >>> u = ko.solve(string, ko.Space.uniform(-1, 1, intervals=64), solver=ko.TruncatedNewton())
    >>> print(f"{u(0.5):.3f}")
    0.163
    """

    steps: int = 10
    start: Start = Start.NESTED
    max_iterations: int = 500
    omega: float = field(default=1.0, init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("steps", self.steps, 1, 50)

    @property
    def wants_a_guess(self) -> bool:
        return self.start == Start.NESTED

    def check_size(self, pencil: Pencil) -> None:
        if pencil.shape[0] > 1 and max(pencil.shape) > _LONGEST_AXIS:
            raise InputError(f"TruncatedNewton takes at most {_LONGEST_AXIS} coefficients along an axis", "solver")

    def is_direct_for(self, pencil: Pencil) -> bool:
        return pencil.shape[0] == 1

    def set_up(self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike) -> Setup:
        """Build the blocks for the free boundary, the preconditioner and the work space."""
        if self.is_direct_for(pencil):
            return ActiveSet().set_up(pencil, (), obstacle)
        self.check_size(pencil)
        grid = new_grid(pencil, obstacle)
        blocks = new_blocks([pencil], sizes=[k + 1 for k in spline_orders(pencil)], strides=[2, 2], keep=False)
        vectors = new_vectors(grid, int(self.steps))
        state = NewtonState(grid, blocks, diagonalise(pencil), vectors, self.start == Start.OBSTACLE)
        return Setup(state, grid, self._stop)
