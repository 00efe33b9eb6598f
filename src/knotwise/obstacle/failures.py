"""Handing the last iterate of a solver that has failed to the user, as a `Solution` within the error."""

from knotwise.errors import ConvergenceError
from knotwise.obstacle.solution import Solution
from knotwise.solvers.methods import Solver


def with_a_solution(error: ConvergenceError, solver: Solver | None) -> ConvergenceError:
    """The error of a solver, which has got snapshots and statistics, as one that has got a `Solution`."""
    return ConvergenceError(str(error), error.got and Solution(error.got[0], error.got[1], solver))


def failure_with(error: ConvergenceError, last: Solution | None) -> ConvergenceError:
    """The error as a user gets it, with the last iterate."""
    failure = ConvergenceError(str(error))
    failure.solution = last
    return failure
