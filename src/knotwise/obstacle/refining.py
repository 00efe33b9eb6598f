"""`refine`: solving on ever finer spaces, until the estimated error meets a tolerance or cannot."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from knotwise.compiled.jit import working_time
from knotwise.errors import ConvergenceError, InputError
from knotwise.obstacle import halving
from knotwise.obstacle.bellman.operator import Bellman
from knotwise.obstacle.checking import check_fit
from knotwise.obstacle.choosing import MOST_ENTRIES, matrix_entries
from knotwise.obstacle.energy import Energy
from knotwise.obstacle.evaluation import physical_points
from knotwise.obstacle.hierarchical import adapting
from knotwise.obstacle.hierarchical.space import HierarchicalSpace
from knotwise.obstacle.problem import Problem
from knotwise.obstacle.schedule import Schedule
from knotwise.obstacle.solution import Solution
from knotwise.obstacle.solving import check_solver
from knotwise.obstacle.spaces import Space
from knotwise.solvers.methods import Solver
from knotwise.support.checks import number

MOST_INTERVALS = 2**18  # A refined grid on a line may have so many intervals.
MOST_INTERVALS_TIMES_STEPS = 2**28  # With time steps, this limits it too.
HIGHEST_ORDER_IN_THE_PLANE = 6
_PROGRESS, _STALLED = 0.95, 12  # The estimate must fall by this factor within so many rounds.
# From the first share of the limit on, refining ends if even the best order would need the second share of it.
_FORESEEN, _HOPELESS = 1 / 64, 4
_BEST_IN_THE_PLANE = 4  # The cells along a free boundary allow no better order than that of cubics.


class _Rounds(NamedTuple):
    """The ever finer solutions, each with its `estimate`, and what it means if they do not reach a tolerance."""

    solutions: Iterator[Solution]
    most: int  # This is the limit on the size, which is counted
    unit: str  # in this unit.
    best_order: float  # The error falls at best with this power of the size.
    why_stalled: Callable[[Solution], str]
    why_ended: Callable[[Solution], str]


def _check(problem: Problem, space: Space, schedule: Schedule | None, solver: Solver | None) -> None:
    check_fit(problem, space)
    check_solver(schedule, solver)
    if len(space.axes) == 3:
        raise InputError("refine cannot be combined with three dimensions", "space")
    if isinstance(problem.form, Energy | Bellman):
        feature = "an Energy" if isinstance(problem.form, Energy) else "a Bellman operator"
        raise InputError(f"refine cannot be combined with {feature}, for which it has no estimate of the error", "form")
    if len(space.axes) == 2 and schedule is not None:
        raise InputError("in two dimensions refine cannot be combined with a schedule: it is stationary", "schedule")
    if len(space.axes) == 2 and max(axis.order for axis in space.axes) > HIGHEST_ORDER_IN_THE_PLANE:
        limit = f"in two dimensions refine takes orders up to {HIGHEST_ORDER_IN_THE_PLANE}"
        raise InputError(f"{limit}, since the basis of higher ones is too poorly conditioned", "order")
    if len(space.axes) == 2 and any(sum(t.test) > 1 or sum(t.trial + t.test) > 2 for t in problem.form.terms):
        raise InputError("in two dimensions refine cannot be combined with a form beyond the second order", "form")


def _hierarchical(problem: Problem, space: Space) -> HierarchicalSpace:
    """The space from which the rounds in the plane start. The kinks of the problem become repeated knots."""
    if isinstance(space, HierarchicalSpace):
        return space
    if problem.kinks:
        space = Space._of(halving.with_kinks(problem, space.axes[0]), space.axes[1])
    return HierarchicalSpace(space)


def _on_a_line(problem: Problem, space: Space, schedule: Schedule | None, solver: Solver | None) -> _Rounds:
    def solutions() -> Iterator[Solution]:
        for _, fine, estimate in halving.rounds(problem, space, schedule, solver):
            fine.estimate = estimate
            yield fine
            if 2 * fine.space.size > most:
                return

    def why_ended(last: Solution) -> str:
        too_short = "an interval has become too short; if the data have a kink or a jump, list its place in `kinks`"
        return "" if 2 * last.space.size > most else too_short

    step_count = schedule.steps if isinstance(schedule, Schedule) else 1
    most = min(MOST_INTERVALS, MOST_INTERVALS_TIMES_STEPS // step_count)
    return _Rounds(solutions(), most, "intervals", space.axes[0].order - 1, halving.why_it_stalled, why_ended)


def _in_the_plane(problem: Problem, space: Space, solver: Solver | None, tol: float) -> _Rounds:
    start, worst = _hierarchical(problem, space), np.zeros((1, 2))

    def solutions() -> Iterator[Solution]:
        for u, squares in adapting.rounds(problem, start, solver, tol, most):
            worst[0] = u.space._cells[:, squares.argmax()].mean(axis=1)  # type: ignore[attr-defined]
            yield u

    def why_stalled(_: Solution) -> str:
        x, y = physical_points(space, worst)[0]
        return f"the estimate has stopped falling near ({x:.6g}, {y:.6g}), where the data may jump or be too thin"

    def why_ended(last: Solution) -> str:
        return "" if 2 * last.space.size > most else why_stalled(last)

    most = MOST_ENTRIES * start.size // matrix_entries(start)  # The cells are more than the basis functions.
    order = min(axis.order for axis in space.axes)
    return _Rounds(solutions(), most, "cells", (order - 1) / 2, why_stalled, why_ended)


def refine(
    problem: Problem, space: Space, schedule: Schedule | None = None, *, tol: float = 1e-6, solver: Solver | None = None
) -> Solution:
    """Solve a problem on knots that adapt to its solution, until the estimated H1 error is small enough.

    On a line it halves intervals. In the plane it splits cells and takes truncated hierarchical B-splines, for
    stationary problems of second order.

    Parameters
    ----------
    problem : Problem
        The problem, in one or two dimensions.
    space : Space
        The space to start from, which should be coarse.
    schedule : Schedule, optional
        On a line, the time steps. They stay as they are, and the error is that of the space at the end.
    tol : float, default 1e-6
        The bound on the estimated H1 error. In the plane, start with 1e-3.
    solver : solver, optional
        This is as for `solve`.

    Returns
    -------
    Solution
        Its `estimate` is the estimated error, and its `space` can serve for other solves.

    Raises
    ------
    InputError
        If the problem is at fault, or is of a kind that cannot be refined.
    ConvergenceError
        If `tol` is out of reach. Its `solution` is the best that was found.

    Examples
    --------
    >>> string = ko.Problem(ko.laplace(1), lower=lambda x: 0.3 - x**2)
    >>> u = ko.refine(string, ko.Space.uniform(-1, 1, intervals=8), tol=1e-7)
    >>> print(f"{u(0.5):.6f}", u.estimate <= 1e-7)
    0.163340 True
    """
    _check(problem, space, schedule, solver)
    tol, best, stalled = number("tol", tol, 0, strict=True), None, 0
    on_a_line = len(space.axes) == 1
    rounds = _on_a_line(problem, space, schedule, solver) if on_a_line else _in_the_plane(problem, space, solver, tol)
    too_large = f"it needs more than {rounds.most:,} {rounds.unit}"
    if on_a_line or min(axis.order for axis in space.axes) < _BEST_IN_THE_PLANE:
        too_large += "; a higher order needs fewer"
    try:
        for u in rounds.solutions:
            estimate, share = u.estimate or 0.0, u.space.size / rounds.most
            if estimate <= tol:
                return u
            best, stalled = (best, stalled + 1) if best and (best.estimate or 0.0) * _PROGRESS < estimate else (u, 0)
            if stalled > _STALLED:
                cause = rounds.why_stalled(best)
                break
            if share > _FORESEEN and share * (estimate / tol) ** (1 / rounds.best_order) > _HOPELESS:
                cause = too_large
                break
        else:
            cause = rounds.why_ended(u) or too_large
    except ConvergenceError as failure:
        if best is None:
            raise
        cause = f"on the next space {failure}"
    assert best is not None
    error = ConvergenceError(f"tol={tol:g} is out of reach, since {cause}. The estimate is {best.estimate:.2g}")
    error.solution = best
    raise error


def refined_to_a_size(
    problem: Problem, space: Space, schedule: Schedule | None, solver: Solver | None, cells: int
) -> Solution:
    """The last solution of `refine` that has at most so many intervals or cells. Its time is that of all rounds."""
    _check(problem, space, schedule, solver)
    started = working_time()
    if len(space.axes) == 2:
        u, _ = deque(adapting.rounds(problem, _hierarchical(problem, space), solver, 0.0, cells), maxlen=1)[0]
    else:
        for number_of_the_round, each in enumerate(halving.rounds(problem, space, schedule, solver)):
            if number_of_the_round and each.coarse.space.axes[0].breakpoints.size - 1 > cells:
                break
            u = each.coarse
            u.estimate = each.estimate
    u._statistics = u._statistics._replace(seconds=working_time() - started)
    return u
