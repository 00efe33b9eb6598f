"""The solve of a problem with a `Schedule`: its legs, the events between them, and the steps that are stored."""

import math
from contextlib import suppress

import numpy as np

from knotwise.errors import ConvergenceError, InputError
from knotwise.obstacle.arguments import check_time_arguments
from knotwise.obstacle.bellman.discrete import BellmanDiscretisation
from knotwise.obstacle.checking import check_boundary, check_fit, check_parabolic, check_step
from knotwise.obstacle.choosing import with_a_solver
from knotwise.obstacle.discrete import Discretisation
from knotwise.obstacle.discretising import Discretise, choose_equations
from knotwise.obstacle.failures import failure_with, with_a_solution
from knotwise.obstacle.functions import Function, check_function
from knotwise.obstacle.in_time import KroneckerLoop
from knotwise.obstacle.on_space import ProblemOnSpace
from knotwise.obstacle.problem import Problem
from knotwise.obstacle.schedule import Schedule
from knotwise.obstacle.snapshot import Snapshot, Statistics
from knotwise.obstacle.solution import Solution
from knotwise.obstacle.spaces import Space
from knotwise.obstacle.sparse.discrete import SparseDiscretisation
from knotwise.obstacle.sparse.in_time import SparseLoop
from knotwise.solvers.methods import ActiveSet, Solver
from knotwise.stepping.monitor import Monitor
from knotwise.stepping.time_grid import Steps
from knotwise.support.arrays import Indices

MOST_WORK = 10**12  # A solve may have so many coefficients times steps.
MOST_STORED = 2**27  # All stored steps may have so many coefficients, which take 1 GB.
_USUALLY_STORED = 2**23  # Without `keep`, steps are left out to store no more than so many.
_CHECKED_TIMES = 50  # The boundary values are held against the obstacle at so many times.


def _kept_steps(schedule: Schedule, space: Space, count: int) -> Indices:
    """The numbers of the steps whose solutions are to be stored, out of `count`."""
    if space.size * count > MOST_WORK:
        raise InputError(
            f"{space.size:,} coefficients times {count:,} steps exceed the limit of {MOST_WORK:.0e}", "steps"
        )
    if schedule.keep is None:
        return np.arange(0, count + 1, math.ceil(space.size * count / _USUALLY_STORED))
    keep = np.unique(np.asarray(schedule.keep, dtype=np.int64))
    if keep.size and not 0 <= keep[0] <= keep[-1] <= count:
        raise InputError(f"keep must list steps from 0 to {count}", "keep")
    if keep.size * space.size > MOST_STORED:
        raise InputError(f"the stored steps may have at most {MOST_STORED:,} coefficients: keep fewer", "keep")
    return keep


class _Runner:
    """The solver of the legs of one problem. It keeps the set-up that last converged for the next leg."""

    def __init__(self, discrete: ProblemOnSpace, schedule: Schedule, solver: Solver | None) -> None:
        check_time_arguments(discrete.problem)
        times = np.linspace(discrete.time or 0.0, schedule.end, _CHECKED_TIMES if discrete.changes else 1)
        check_boundary(discrete, times)
        check_parabolic(discrete)
        self.discrete, self._scheme, self._chosen = discrete, schedule.scheme, solver
        self._loop: KroneckerLoop | SparseLoop | None = None
        self._longest_step = 0.0

    def started(self, name: str, function: Function, time: float, step: int) -> Snapshot:
        """The projection of the function that u starts from at this time."""
        return Snapshot(self.discrete, time, step, self.discrete.projection(name, function, time))

    def _new_loop(self, solver: Solver | None) -> KroneckerLoop | SparseLoop:
        if isinstance(self.discrete, Discretisation):
            return KroneckerLoop(self.discrete, self._scheme, solver)
        return SparseLoop(choose_equations(self.discrete, solver), solver)

    def run(self, steps: Steps, start: Snapshot, keep: Indices, monitor: Monitor | None) -> Solution:
        """Solve one leg. The result has the steps whose numbers are in `keep`, and the last."""

        def attempt(solver: Solver | None) -> Solution:
            if self._loop is None or self._loop.solver != solver:
                self._loop = self._new_loop(solver)
            try:
                along_the_lines = None if self._scheme.stepper.takes_a_solver else ActiveSet()
                return Solution(*self._loop.run(steps, start, keep, monitor), solver or along_the_lines)
            except ConvergenceError as error:
                raise with_a_solution(error, solver) from None

        if isinstance(self.discrete, SparseDiscretisation) and steps.implicit.max() > self._longest_step:
            check_step(self.discrete, steps.implicit.max())
            self._longest_step = 1.01 * steps.implicit.max()  # The legs of one schedule have about the same steps.
        if not self._scheme.stepper.takes_a_solver or isinstance(self.discrete, BellmanDiscretisation):
            return attempt(None)
        if self._loop and not self._chosen:
            with suppress(ConvergenceError):
                return attempt(self._loop.solver)
        return with_a_solver(self._chosen, self.discrete, attempt)


def _joined(snapshots: list[Snapshot], legs: list[Solution]) -> Solution:
    """The solution with these snapshots, and with the work of all these legs."""
    iterations, rates, work, seconds, residuals, history = map(
        np.hstack, zip(*(leg._statistics for leg in legs), strict=True)
    )
    return Solution(
        snapshots, Statistics(iterations, rates, work, seconds.sum(), float(residuals.max()), history), legs[-1].solver
    )


def solve_scheduled(
    problem: Problem, discretised: Discretise, schedule: Schedule, chosen: Solver | None, monitor: Monitor | None
) -> Solution:
    """Solve a problem in time. The time loop runs each leg, and the user's events run between them."""
    legs, discrete = list(schedule._legs()), discretised(problem, 0.0)
    keep = _kept_steps(schedule, discrete.space, sum(leg.steps.implicit.size for leg in legs))
    runner = _Runner(discrete, schedule, chosen)
    start = runner.started("initial", problem.initial, 0.0, 0)
    snapshots, solved = [start] if 0 in keep else [], list[Solution]()
    for steps, event in legs:
        own = keep[(keep > start.step) & (keep <= start.step + steps.implicit.size)]
        try:
            solved.append(leg := runner.run(steps, start, own, None if schedule.events else monitor))
        except ConvergenceError as error:
            last = error.got and _joined([*snapshots, *error.got._snapshots], [*solved, error.got])
            raise failure_with(error, last) from None
        snapshots += leg._snapshots
        start, now = leg._last, float(steps.times[-1])
        before = Solution([start], leg._statistics, leg.solver)
        # If u stays as it is, a projection would still move the coefficients where it crosses the obstacle a little.
        if not event or (following := event(before)) is before:
            continue
        if isinstance(following, Problem):
            check_fit(following, discrete.space)
            runner, following = _Runner(discretised(following, now), schedule, chosen), following.initial
        check_function(name := f"the result of the event at {now:g}", following)
        snapshots.append(start := runner.started(name, following, now, start.step))
    return _joined(snapshots, solved)
