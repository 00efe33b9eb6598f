"""Putting a problem on its space, in the Kronecker form or in the sparse one."""

from collections.abc import Callable

from knotwise.errors import InputError
from knotwise.obstacle.bellman.discrete import BellmanDiscretisation
from knotwise.obstacle.bellman.newton import BellmanEquations
from knotwise.obstacle.bellman.operator import Bellman
from knotwise.obstacle.bellman.refusals import check_bellman
from knotwise.obstacle.checking import check_boundary, check_stationary
from knotwise.obstacle.choosing import beyond_kronecker, check_sparse_size
from knotwise.obstacle.discrete import Discretisation
from knotwise.obstacle.hierarchical.discrete import HierarchicalDiscretisation
from knotwise.obstacle.on_space import ProblemOnSpace
from knotwise.obstacle.problem import Problem
from knotwise.obstacle.schedule import Schedule
from knotwise.obstacle.spaces import Space
from knotwise.obstacle.sparse.discrete import SparseDiscretisation
from knotwise.obstacle.sparse.equations import Equations, equations_of
from knotwise.solvers.methods import Solver
from knotwise.solvers.sparse.dispatch import check_suits

Discretise = Callable[[Problem, float | None], ProblemOnSpace]  # It puts a problem on the space, from a time on.


def sparse_form(space: Space) -> type[SparseDiscretisation]:
    """The class that puts a problem on this space with sparse matrices."""
    return HierarchicalDiscretisation if space._is_hierarchical else SparseDiscretisation


def discretise(
    space: Space,
    schedule: Schedule | None,
    solver: Solver | None,
    feature: str | None,
    problem: Problem,
    time: float | None,
) -> ProblemOnSpace:
    """The Kronecker form if that serves, and else the sparse one. `feature` is a known reason for the latter."""
    if isinstance(problem.form, Bellman):
        check_bellman(problem, space, schedule, solver)
        return BellmanDiscretisation(problem, space, time)
    if not (feature := beyond_kronecker(problem, space, solver) or feature):
        return Discretisation(problem, space, time)
    if schedule and not schedule.scheme.stepper.takes_a_solver:
        raise InputError(f"AlternatingDirections cannot be combined with {feature}: take BDF2()", "scheme")
    if solver:
        check_suits(solver, feature)
    check_sparse_size(space)
    return sparse_form(space)(problem, space, time)


def choose_equations(discrete: ProblemOnSpace, solver: Solver | None) -> Equations:
    """The equations of a problem in the sparse form. Those of a Bellman operator need no solver."""
    if isinstance(discrete, BellmanDiscretisation):
        return BellmanEquations(discrete)
    assert isinstance(discrete, SparseDiscretisation) and solver
    return equations_of(discrete, solver)


def checked_stationary(discrete: ProblemOnSpace) -> ProblemOnSpace:
    """The same discrete problem, once it has passed the checks of a stationary one."""
    problem = discrete.problem
    if problem.mass or callable(problem.initial) or problem.initial != 0:
        raise InputError("initial and mass have a meaning only with a Schedule", "schedule")
    check_boundary(discrete, [None])
    check_stationary(discrete)
    return discrete
