"""`solve`: the checks, the choice of a solver, and the way to the stationary solve or the time loop."""

import warnings
from functools import partial

from knotwise.errors import AccuracyWarning, ConvergenceError, InputError
from knotwise.obstacle import stationary
from knotwise.obstacle.assembly import NotSeparableError
from knotwise.obstacle.bellman.discrete import BellmanDiscretisation
from knotwise.obstacle.checking import check_fit
from knotwise.obstacle.choosing import with_a_solver
from knotwise.obstacle.discrete import Discretisation
from knotwise.obstacle.discretising import checked_stationary, choose_equations, discretise
from knotwise.obstacle.doubts import doubts
from knotwise.obstacle.failures import failure_with, with_a_solution
from knotwise.obstacle.on_space import ProblemOnSpace
from knotwise.obstacle.problem import Problem
from knotwise.obstacle.schedule import Schedule
from knotwise.obstacle.scheduled import solve_scheduled
from knotwise.obstacle.snapshot import Snapshot, Statistics
from knotwise.obstacle.solution import Solution
from knotwise.obstacle.spaces import Space
from knotwise.obstacle.sparse import stationary as sparse_stationary
from knotwise.solvers.methods import Solver
from knotwise.stepping.monitor import Monitor
from knotwise.support.arrays import Array

_NOT_SEPARABLE = "a coefficient that is no short sum of products f(x) g(y)"


def solve_checked(discrete: ProblemOnSpace, chosen: Solver | None, guess: Array | None = None) -> Solution:
    """Solve a stationary problem that has passed its checks. The sparse form takes a `guess` for the unknowns."""

    def results(solver: Solver | None) -> tuple[list[Snapshot], Statistics]:
        if isinstance(discrete, Discretisation):
            assert solver
            return stationary.solve_stationary(discrete, solver)
        equations = choose_equations(discrete, solver)
        own = partial(sparse_stationary.first_guess, equations.discrete, solver)
        return sparse_stationary.solve_stationary(equations, own if guess is None else guess.copy)

    def attempt(solver: Solver | None) -> Solution:
        try:
            return Solution(*results(solver), solver)
        except ConvergenceError as error:
            raise with_a_solution(error, solver) from None

    try:
        return (
            attempt(None) if isinstance(discrete, BellmanDiscretisation) else with_a_solver(chosen, discrete, attempt)
        )
    except ConvergenceError as error:
        raise failure_with(error, error.got) from None


def run(
    problem: Problem,
    space: Space,
    schedule: Schedule | None,
    solver: Solver | None,
    monitor: Monitor | None = None,
) -> Solution:
    """`solve` without its warnings. A schedule without events reports to the `monitor`."""
    check_fit(problem, space)
    if not isinstance(schedule, Schedule | None):
        raise InputError(f"schedule must be a Schedule, not {schedule!r}; a solver goes by keyword", "schedule")
    if not isinstance(solver, Solver | None):
        raise InputError(f"solver must be a value such as MonotoneMultigrid(), not {solver!r}", "solver")

    def solved(feature: str | None) -> Solution:
        discretised = partial(discretise, space, schedule, solver, feature)
        if schedule is None:
            return solve_checked(checked_stationary(discretised(problem, None)), solver)
        return solve_scheduled(problem, discretised, schedule, solver, monitor)

    try:
        u = solved(None)
    except NotSeparableError:
        u = solved(_NOT_SEPARABLE)
    for discrete in {snapshot.discrete for snapshot in u._snapshots}:
        discrete.forget()
    return u


def check_solver(schedule: Schedule | None, solver: Solver | None) -> None:
    if solver is not None and isinstance(schedule, Schedule) and not schedule.scheme.stepper.takes_a_solver:
        raise InputError("AlternatingDirections solves along its lines itself: leave the solver out", "solver")


def solve(
    problem: Problem, space: Space, schedule: Schedule | None = None, *, solver: Solver | None = None
) -> Solution:
    """Solve an obstacle problem by Galerkin's method, on a space of B-splines.

    The coefficients of the solution keep to those of the obstacles. Every solve ends with a check of its residual.

    Parameters
    ----------
    problem : Problem
        The operator, the data and the obstacles.
    space : Space
        The splines, which also give the domain.
    schedule : Schedule, optional
        The time steps. Without them the problem is stationary.
    solver : solver, optional
        One of `ActiveSet`, `MonotoneMultigrid`, `TruncatedNewton`, `GaussSeidel`, `SOR`, `Jacobi` and `Iteration`. By
        default the fastest for the problem is tried first, and more robust ones take over if it fails.

    Returns
    -------
    Solution
        A spline that can be called at points. With a schedule it is the solution at the end.

    Raises
    ------
    InputError
        Before any solve, if the problem is at fault or too large.
    ConvergenceError
        If the solver fails. Its `solution` is the last iterate.

    Warns
    -----
    AccuracyWarning
        If the knots miss a thin obstacle, or if the solver's tolerance is too loose.

    Examples
    --------
    >>> string = ko.Problem(ko.laplace(1), lower=lambda x: 0.3 - x**2)
    >>> u = ko.solve(string, ko.Space.uniform(-1, 1, intervals=64))
    >>> print(f"{u(0.5):.3f}")
    0.163
    """
    check_solver(schedule, solver)
    u = run(problem, space, schedule, solver)
    for doubt in doubts(u):
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    return u
