"""The solver that repeats a step which the user has written."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from knotwise.errors import InputError
from knotwise.solvers.methods.base import Setup
from knotwise.solvers.methods.iterative import IterativeSolver
from knotwise.solvers.pencil import Pencil, Prolongation
from knotwise.support.arrays import Array


@dataclass(frozen=True)
class Iteration(IterativeSolver):
    """A method of your own, as a solver or as the smoother of `MonotoneMultigrid`.

    It gets the same stopping rule and the same check of the residual as the other solvers.

    Parameters
    ----------
    step : callable
        `step(system, x)` returns the iterate after x. The system is like that of `assemble`. As a smoother, the step is
        also given the defect problems of the coarse grids.
    tolerance : float, optional
        Stop once two iterates differ by at most this in the l2 norm. By default, stop at an estimated eight digits.
    max_iterations, start, contraction : optional
        At most 1000000 iterations are made by default, from the start "previous". `GaussSeidel` explains these.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, or outside its range.

    Examples
    --------
    >>> def jacobi(system, x):
    ...     change = (system.load - system.matrix @ x) / system.matrix.diagonal()
    ...     return np.clip(x + 0.5 * change, system.lower, system.upper)
    >>> string = ko.Problem(ko.laplace(1), lower=lambda x: 0.3 - x**2)
    >>> u = ko.solve(string, ko.Space.uniform(-1, 1, intervals=64), solver=ko.Iteration(jacobi))
    >>> print(f"{u(0.5):.3f}")
    0.163
    """

    step: Callable[[Any, Array], ArrayLike]
    omega: float = field(default=1.0, init=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.step):
            raise InputError(f"step must be a function of the system and an iterate, not {self.step!r}", "step")

    @property
    def needs_the_sparse_form(self) -> bool:
        return True

    def set_up(self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike) -> Setup:
        raise NotImplementedError("a user's step runs on the sparse form")
