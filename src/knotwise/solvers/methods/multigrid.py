"""The settings of monotone multigrid. Its kernels are in `knotwise.solvers.multigrid`."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from numpy.typing import ArrayLike

from knotwise.errors import InputError
from knotwise.solvers.methods.base import Setup
from knotwise.solvers.methods.iterative import IterativeSolver, Start
from knotwise.solvers.methods.own import Iteration
from knotwise.solvers.methods.schwarz import Schwarz
from knotwise.solvers.pencil import Pencil, Prolongation
from knotwise.support.checks import check_word, whole_number


class Restriction(StrEnum):
    """This says how the obstacle is restricted to a coarser grid."""

    SIMPLE = "simple"  # This is (7.45) in Boschert (2020).
    OPTIMISED = "optimised"  # This follows Theorems 3.10 and 4.5 in Holtz and Kunoth (2007).


@dataclass(frozen=True, kw_only=True)
class MonotoneMultigrid(IterativeSolver):
    """Monotone multigrid, Algorithm 7.1 in Boschert (2020). Without an obstacle it is linear multigrid.

    Each coarse correction has an obstacle of its own, which keeps every iterate admissible. The solver builds its
    coarse spaces itself. On large uniform grids in the plane it is the fastest of our solvers.

    Parameters
    ----------
    pre, post : int, default 2 and 1
        The numbers of sweeps before and after the coarse correction.
    levels : int, optional
        The number of grids in a cycle. By default it takes all.
    gamma : int, default 1
        With 1 the cycle is a V-cycle, and with 2 a W-cycle.
    restriction : {"simple", "optimised"}, default "simple"
        How the obstacle is restricted: by (7.45) in Boschert (2020), or as in Holtz and Kunoth (2007).
    truncated : bool, default False
        Whether the coarse B-splines are cut off at the contact set.
    smoother : Schwarz or Iteration, optional
        A smoother in place of projected Gauss-Seidel.
    omega : float, default 1
        The relaxation parameter of the sweeps.
    tolerance : float, optional
        Stop once two iterates differ by at most this in the l2 norm. By default, stop at an estimated eight digits.
    max_iterations, start, contraction : optional
        At most 2000 iterations are made by default, from the start "nested". `GaussSeidel` explains these.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, or outside its range.

    Examples
    --------
    >>> string = ko.Problem(ko.laplace(1), lower=lambda x: 0.3 - x**2)
    >>> u = ko.solve(string, ko.Space.uniform(-1, 1, intervals=64), solver=ko.MonotoneMultigrid(pre=1, post=1))
    >>> print(f"{u(0.5):.3f}")
    0.163
    """

    pre: int = 2
    post: int = 1
    levels: int | None = None
    gamma: int = 1  # Each level calls so many cycles on the next coarser one: 1 is a V-cycle, and 2 a W-cycle.
    restriction: Restriction = Restriction.SIMPLE
    truncated: bool = False
    smoother: Schwarz | Iteration | None = None  # The default is projected Gauss-Seidel.
    start: Start = Start.NESTED
    max_iterations: int = 2000

    needs_coarse_spaces = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_word(self, "restriction", *Restriction)
        whole_number("gamma", self.gamma, 1, 3)
        if sum(whole_number(name, getattr(self, name), 0, 1000) for name in ("pre", "post")) < 1:
            raise InputError("a cycle needs at least one smoothing sweep", "pre")
        if not isinstance(self.smoother, Schwarz | Iteration | None):
            raise InputError(f"smoother must be Schwarz(), Iteration(step) or None, not {self.smoother!r}", "smoother")
        if self.smoother and (self.truncated or self.omega != 1 or self.levels == 1):
            name = type(self.smoother).__name__
            raise InputError(
                f"the {name} smoother is for cycles on several grids, untruncated, with omega 1", "smoother"
            )
        if isinstance(self.smoother, Iteration) and self.smoother != Iteration(self.smoother.step):
            raise InputError("a smoother makes single steps: give its options to MonotoneMultigrid", "smoother")

    @property
    def needs_the_sparse_form(self) -> bool:
        return isinstance(self.smoother, Iteration)

    def grids_out_of(self, available: int) -> int:
        """Return the number of grids in a cycle."""
        if self.levels is not None and not 1 <= self.levels <= available:
            raise InputError(f"levels is {self.levels}, but there are {available} grids", "levels")
        return self.levels or available

    def set_up(self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike) -> Setup:
        assert not isinstance(self.smoother, Iteration)
        downwards = prolongations[::-1][: self.grids_out_of(len(prolongations) + 1) - 1]
        cycle = {"pre": int(self.pre), "post": int(self.post), "gamma": int(self.gamma)}
        optimised = Restriction(self.restriction) == Restriction.OPTIMISED
        return self._set_up(pencil, downwards, obstacle, self.truncated, self.smoother, optimised=optimised, **cycle)
