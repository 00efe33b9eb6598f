"""Refusing, before any solve, a problem that has no solution, has many, or does not fit its space."""

from collections.abc import Iterator

import numpy as np

from knotwise.errors import InputError
from knotwise.obstacle.bellman.operator import Bellman
from knotwise.obstacle.conditions import Clamped, Robin
from knotwise.obstacle.energy import Energy
from knotwise.obstacle.fitting import sites, usual_size
from knotwise.obstacle.forms import Form
from knotwise.obstacle.functions import COORDINATES
from knotwise.obstacle.on_space import ProblemOnSpace
from knotwise.obstacle.problem import Obstacle, Problem, Side
from knotwise.obstacle.spaces import Space
from knotwise.support.arrays import Array

# The spectrum is judged on a space so small that dense algebra costs nothing. It holds the smooth functions, on
# which a form that is singular or indefinite shows it.
_PROBE_INTERVALS = {1: 32, 2: 8, 3: 3}
_SINGULAR = 1e-13  # A singular value below this share of the largest one is 0.
# The terms of highest order run backwards if they have an eigenvalue below minus this share of the largest. A varying
# coefficient, as in -c(x) u'' v, may cause a smaller negative one.
_BACKWARD = 1e-3
_TOUCHING = 1e-12  # The obstacle may exceed the boundary values by this share of the data.
_TOUCHING_IF_MAPPED = 1e-6  # The spline of a map may miss the true boundary in the seventh digit.
# With two obstacles it may by this share, as in the test problems of Dembo and Tulowitzki, whose bounds hold only
# inside.
_SLIGHT = 0.02


def _check_conditions(problem: Problem, space: Space) -> None:
    """Refuse boundary conditions that have no meaning for this form or on this space."""
    is_for_all_sides = not isinstance(problem.boundary, tuple | list)
    for name, ends, is_periodic in zip(COORDINATES, problem._ends, space._periodic, strict=False):
        if is_periodic and ends != (None, None) and not is_for_all_sides:
            raise InputError(
                f"the space is periodic along {name}, so the conditions for those two sides must be None", "boundary"
            )
    if all(space._periodic) and is_for_all_sides and problem.boundary not in (0, None):
        raise InputError("the space is periodic, so it has no boundary for these conditions", "boundary")
    order = max(sum(term.trial + term.test) for term in problem.form.terms)
    if order < 4 and any(isinstance(end, Clamped) for ends in problem._ends for end in ends):
        raise InputError("Clamped gives both u and its slope, which needs a form of fourth order", "boundary")
    for axis, ends, is_periodic in zip(space.axes, problem._ends, space._periodic, strict=True):
        fixed = sum(0 if end is None or isinstance(end, Robin) else 1 + isinstance(end, Clamped) for end in ends)
        if fixed >= axis.dimension and not is_periodic:
            raise InputError("the boundary values leave no unknown: take more intervals", "space")


def check_fit(problem: Problem, space: Space) -> None:
    """Refuse a space that has another dimension than the problem, or that is too rough for its derivatives."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, such as Problem(form, load=1), not {problem!r}", "problem")
    if not isinstance(space, Space):
        raise InputError(f"space must be a Space, such as Space.uniform(0, 1, 64), not {space!r}", "space")
    if problem.form._dimensions != len(space.axes):
        dimensions = f"the form has the dimension {problem.form._dimensions}, and the space {len(space.axes)}"
        raise InputError(f"{dimensions}: @ makes the tensor product of forms, and of spaces", "form")
    terms = [*problem.form.terms, *(problem.mass.terms if problem.mass else ())]
    if not all(np.isfinite(term.weight) for term in terms):
        raise InputError("a coefficient of the form is not finite", "form")
    for n, axis in enumerate(space.axes):
        needed = max(max(term.factors[n].trial, term.factors[n].test) for term in terms)
        if space._geometry:  # A derivative by x is one along every axis of the parameters.
            needed = max(max(sum(term.trial), sum(term.test)) for term in terms)
            if needed > 2:
                raise InputError("on a mapped space, a form takes derivatives up to the second order", "form")
            if needed > (of_the_map := space._geometry.axes[n]).order - of_the_map.multiplicity(
                of_the_map.breakpoints[1:-1]
            ).max(initial=0):
                raise InputError("the map has a kink, so the splines have no derivative of order 2", "space")
        if needed > axis.order - axis.multiplicity(axis.breakpoints[1:-1]).max(initial=1):
            fix = "raise the order, or repeat knots less"
            raise InputError(f"the splines are not smooth enough for a derivative of order {needed}: {fix}", "space")
    if problem.kinks and space._geometry:
        raise InputError("kinks are points on the axis x, which a mapped space does not have", "kinks")
    if space._is_hierarchical and max(sum(term.trial + term.test) for term in terms) > 2:
        raise InputError("hierarchical splines are for problems of second order", "form")
    _check_conditions(problem, space)


def _allowed_crossing(space: Space) -> float:
    """The share of the data by which two functions that agree on the boundary may seem to cross there."""
    return _TOUCHING_IF_MAPPED if space._geometry else _TOUCHING


def boundary_crossings(discrete: ProblemOnSpace, time: float | None) -> Iterator[tuple[Side, Obstacle, Array, str]]:
    """The sides whose values lie beyond an obstacle, with the gaps as shares of the data, and a sentence about it."""
    allowed = _allowed_crossing(discrete.space)
    for side, data in discrete.given_values.items():
        values = discrete.on_side("boundary", data, side, time)
        for obstacle in discrete.problem._obstacles:
            name, function, sign = obstacle
            inside = discrete.from_below(obstacle, time).ravel()[discrete.is_unknown]
            gaps = sign * (discrete.on_side(name, function, side, time, -sign * np.inf) - values)
            if gaps.max() > 0 and gaps.max() > allowed * (size := max(np.abs(values).max(), usual_size(inside))):
                grid = discrete.side_grid(side)
                where = f"{COORDINATES[side[0]]} = {grid[side[0]].item():g}"
                if discrete.space._geometry:
                    where = f"({', '.join(f'{x.flat[gaps.argmax()]:.4g}' for x in discrete.space._physical(grid))})"
                beyond = "above" if sign > 0 else "below"
                text = f"the obstacle is {beyond} the boundary values by {gaps.max():.3g} at {where}"
                yield side, obstacle, gaps / size - allowed, text + ("" if time is None else f", t = {time:g}")


def _check_order_of_the_obstacles(discrete: ProblemOnSpace, time: float | None) -> None:
    """Refuse a lower obstacle that lies above the upper one at a Greville point."""
    space = discrete.space
    grid = [s[::2] for s in sites(space.axes)]
    lower, upper = (space._sample(name, f, grid, time, -sign * np.inf) for name, f, sign in discrete.problem._obstacles)
    inside = tuple(slice(1, -1) if count > 2 else slice(None) for count in lower.shape)  # The rim may be all rounding.
    gaps, size = lower - upper, max(usual_size(lower[inside]), usual_size(-upper[inside]))
    if gaps.max() > _allowed_crossing(space) * size:
        where = ", ".join(f"{np.broadcast_to(x, gaps.shape).flat[gaps.argmax()]:.4g}" for x in space._physical(grid))
        when = "" if time is None else f", t = {time:g}"
        raise InputError(
            f"lower is above upper by {gaps.max():.3g} at ({where}){when}, so no function lies between", "upper"
        )


def check_boundary(discrete: ProblemOnSpace, times: Array | list[None]) -> None:
    """Refuse obstacles that cross each other or the boundary values at one of these times."""
    has_both = len(discrete.problem._obstacles) == 2
    for time in times:
        if has_both:
            _check_order_of_the_obstacles(discrete, time)
        for _, obstacle, gaps, text in boundary_crossings(discrete, time):
            if not has_both or gaps.max() > _SLIGHT:
                raise InputError(f"{text}, so no function meets both", obstacle.name)


def _probe(discrete: ProblemOnSpace) -> ProblemOnSpace:
    """The problem on a small space."""
    axes, count = [], _PROBE_INTERVALS[len(discrete.space.axes)]
    for axis, is_periodic in zip(discrete.space.axes, discrete.space._periodic, strict=True):
        axes.append(axis.on(np.linspace(*axis.domain, max(count, axis.order * is_periodic) + 1), axis.order))
    return discrete.on(Space._of(*axes, geometry=discrete.space._geometry))


def _held_by_the_obstacle(discrete: ProblemOnSpace) -> bool:
    """Whether no values are given, and the load presses u onto an obstacle, which fixes its constant."""
    if discrete.given_values:
        return False
    load = discrete.load_vector(None)
    pressed = [each for each in discrete.problem._obstacles if each.sign * load.sum() < -1e-9 * np.abs(load).sum()]
    return any(np.isfinite(discrete.from_below(each, None)).any() for each in pressed)


def _is_indefinite(A: Array, largest: float) -> bool:
    """Whether a scaled matrix with this largest singular value is symmetric and has a negative eigenvalue."""
    return bool(np.allclose(A, A.T, rtol=0, atol=_SINGULAR) and np.linalg.eigvalsh(A)[0] < -_SINGULAR * largest)


def _scaled(A: Array) -> Array:
    scale = np.abs(A).sum(axis=1) ** -0.5
    return scale[:, None] * A * scale


def check_stationary(discrete: ProblemOnSpace) -> None:
    """Refuse a form that is singular, or symmetric and not positive. An energy is checked as it is minimised, and a
    Bellman operator by Cordes's condition.

    A form without symmetry need not be positive to have a unique solution, so only its diagonal is held to that.
    """
    if isinstance(discrete.problem.form, Energy | Bellman):
        return
    indefinite = "the form is not positive, so the problem has no unique solution that a solver could find"
    if not (discrete.diagonal() > 0).all():
        raise InputError(f"{indefinite}: check the signs of its coefficients", "form")
    A = _scaled(_probe(discrete).dense(discrete.problem.form))
    values = np.linalg.svd(A, compute_uv=False)
    nullity = (values < _SINGULAR * values[0]).sum()
    if nullity > 1 or (nullity == 1 and not _held_by_the_obstacle(discrete)):
        fix = "give boundary values, or add a term without derivatives"
        raise InputError(f"the problem has no unique solution, since the form is singular: {fix}", "boundary")
    if _is_indefinite(A, values[0]):
        raise InputError(indefinite, "form")


def check_parabolic(discrete: ProblemOnSpace) -> None:
    """Refuse a mass that is not positive, and a diffusion that runs backwards."""
    if not (discrete.diagonal(of_the_mass=True) > 0).all():
        raise InputError("the mass must be positive, or the problem has no unique solution", "mass")
    if (order := discrete.order_of_the_form) >= 2 and not isinstance(discrete.problem.form, Bellman):
        leading = Form._of(term for term in discrete.problem.form.terms if sum(term.trial + term.test) == order)
        A = _probe(discrete).dense(leading)
        values = np.linalg.eigvalsh(A + A.T)
        if values[0] < -_BACKWARD * np.abs(values).max():
            raise InputError(
                "the diffusion is negative, so the problem has no stable solution: check the signs", "form"
            )


def check_step(discrete: ProblemOnSpace, implicit_weight: float) -> None:
    """Refuse a step so long that M + weight A is not positive, as with a strong reaction. It has several solutions."""
    if not isinstance(discrete.problem.form, Energy | Bellman):
        small = _probe(discrete)
        if _is_indefinite(_scaled(small.dense(small.mass) + implicit_weight * small.dense(discrete.problem.form)), 1.0):
            raise InputError("the form grows u so fast that these steps have no unique solution: take more", "steps")
