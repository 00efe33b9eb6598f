"""What `solve` returns."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from knotwise.errors import InputError
from knotwise.obstacle import contact, free_boundary, norms
from knotwise.obstacle.bellman.chosen import control
from knotwise.obstacle.discrete import Discretisation
from knotwise.obstacle.evaluation import evaluate, physical_points
from knotwise.obstacle.functions import COORDINATES, Function, check_function, sample
from knotwise.obstacle.snapshot import Snapshot, Statistics
from knotwise.obstacle.stationary import repeated_history
from knotwise.obstacle.violation import violation
from knotwise.solvers.methods import Solver
from knotwise.support.arrays import Array, Indices, floats, runs
from knotwise.support.checks import number, whole_number

if TYPE_CHECKING:
    import xarray as xr

_SAME_TIME = 1e-12  # Times within this share of the last one are the same.


def derivative_orders(dimensions: int, points: Sequence[ArrayLike], derivative: Any) -> tuple[int, ...]:
    """The order of the derivative along each axis, after checking that a call of a solution fits its dimension."""
    if isinstance(derivative, tuple | list | np.ndarray):
        orders = tuple(np.ravel(derivative).tolist())
    else:
        orders = (derivative,) * (1 if derivative else dimensions)
    if len(points) != dimensions or len(orders) != dimensions:
        orders_as = "i" if dimensions == 1 else f"({', '.join('ijk'[:dimensions])})"
        form = f"u({', '.join(COORDINATES[:dimensions])}, derivative={orders_as})"
        raise InputError(f"call this solution as {form}", "derivative")
    return tuple(whole_number("derivative", n, 0, 100) for n in orders)


class Solution:
    """The result of `solve`, `refine` or `load`: a spline that can be called at points.

    With a schedule it is the solution at the end, and `at` gives the earlier ones.

    Attributes
    ----------
    coefficients : ndarray
        The coefficients of the B-splines, indexed [x, y, z]. On hierarchical splines they are a vector.
    contact_force : float
        The integral of the `multiplier`: the force of the lower obstacle less that of the upper one.
    energy : float
        form(u, u) / 2 - (load, u) for a symmetric form, or the value of an `Energy`.
    estimate : float or None
        After `refine`, the estimated H1 error.
    iterations : int
        The cycles, sweeps or active set steps on the finest grid, over all time steps.
    rate : float
        The mean factor by which an iteration shrinks the residual.
    residual : float
        The relative complementarity residual. With a schedule it is the largest of all steps.
    history : ndarray
        That residual after each iteration, or with a schedule after each step. Reading it may repeat a stationary
        solve.
    violation : float
        The most by which u crosses an obstacle as you gave it, between the knots too.
    times : ndarray
        The times at which the solution is stored.
    problem, space, solver
        What was solved, on which space, and the solver that converged.

    Examples
    --------
    >>> string = ko.Problem(ko.laplace(1), lower=lambda x: 0.3 - x**2)
    >>> u = ko.solve(string, ko.Space.uniform(-1, 1, intervals=256))
    >>> print(f"{u(0.5):.3f} {u(0.5, derivative=1):.3f} {u.contact_force:.3f}")
    0.163 -0.327 0.653
    >>> np.ravel(u.free_boundary()).round(2)
    array([-0.16,  0.16])
    """

    estimate: float | None = None  # `refine` sets this to the estimated H1 error.

    def __init__(self, snapshots: Sequence[Snapshot], statistics: Statistics, solver: Solver | None) -> None:
        self._snapshots, self._statistics, self._last = snapshots, statistics, snapshots[-1]
        self.problem, self.space, self.solver = self._last.discrete.problem, self._last.discrete.space, solver

    def _field(self, points: Sequence[ArrayLike], orders: tuple[int, ...]) -> Array:
        return evaluate(self.space, self._last.coefficients, points, orders)

    def __call__(self, *points: ArrayLike, derivative: int | tuple[int, ...] = 0) -> Array:
        """Evaluate u(x), u(x, y) or u(x, y, z), or a derivative. At a knot it takes the limit from the right.

        Parameters
        ----------
        *points : array_like
            An array for each coordinate. They broadcast against each other.
        derivative : int or tuple of int, default 0
            The order of the derivative. In several dimensions it has an entry for each, as in `(1, 0)`.

        Returns
        -------
        ndarray
            The values, which are NaN outside a mapped domain.

        Raises
        ------
        InputError
            If a point lies outside an interval, a rectangle or a box.
        """
        return self._field(points, derivative_orders(len(self.space.axes), points, derivative))[()]

    @property
    def coefficients(self) -> Array:
        """The coefficients of the B-splines, indexed [x, y, z]. Those of a hierarchical space are a vector."""
        own = self._last.coefficients
        return (own[0] if len(own) == 1 else own.T).copy()

    @property
    def iterations(self) -> int:
        """Cycles, sweeps or active set steps on the finest grid, over all time steps."""
        return int(self._statistics.iterations.sum())

    @property
    def rate(self) -> float:
        """The mean factor by which an iteration shrinks the residual: (8.20) and (8.23) in Boschert (2020)."""
        return float(self._statistics.rates.mean())

    @property
    def residual(self) -> float:
        """The relative complementarity residual |min(u - obstacle, (A u - f) / diag A)| / |u| of the coefficients.

        With a schedule it is the largest of all time steps.
        """
        return self._statistics.residual

    @cached_property
    def history(self) -> Array:
        """The relative residual after each iteration on the finest grid. With a schedule it is that after each step."""
        if self._statistics.history is not None:
            return self._statistics.history.copy()
        if not isinstance(self._last.discrete, Discretisation) or self._last.time is not None or self.solver is None:
            raise InputError("this solution was stored without its history", "history")
        return repeated_history(self._last.discrete, self.solver, self._statistics)

    @cached_property
    def violation(self) -> float:
        """The largest distance by which u crosses an obstacle as it was given, at the knots and between them."""
        return self._last.quantity("violation", lambda u: violation(u.discrete, u.time, [u.coefficients]).size)

    @cached_property
    def _multiplier(self) -> Array:
        return self._last.quantity("multiplier", contact.multiplier)

    def multiplier(self, *points: ArrayLike) -> Array:
        """Evaluate the pressure of the obstacles, which is A u - f, plus u' in time.

        It is smoothed over a few intervals, so a force on a line or at a point shows as a peak with the right integral.

        Parameters
        ----------
        *points : array_like
            An array for each coordinate. They broadcast against each other.

        Returns
        -------
        ndarray
            It is positive on a lower obstacle, negative on an upper one, and else 0.
        """
        return evaluate(self.space, self._multiplier, points, derivative_orders(len(self.space.axes), points, 0))[()]

    @cached_property
    def contact_force(self) -> float:
        """The integral of the multiplier. The forces of two obstacles have opposite signs."""
        return self._last.quantity("contact_force", lambda u: contact.contact_force(u, self._multiplier))

    @cached_property
    def energy(self) -> float:
        """The value form(u, u) / 2 - (load, u) of a symmetric form, or that of an `Energy`."""
        return self._last.quantity("energy", contact.energy)

    def control(self, *points: ArrayLike) -> Indices:
        """The control that a `Bellman` operator chooses. A loaded solution has it from the nearest stored point.

        Parameters
        ----------
        *points : array_like
            An array for each coordinate. They broadcast against each other.

        Returns
        -------
        ndarray of int
            The index of the chosen form. Of equal ones it is the first.
        """
        derivative_orders(len(self.space.axes), points, 0)
        return control(self._last, points)[()]

    @cached_property
    def _contact_shares(self) -> Array:
        return self._last.quantity("free_boundary", lambda u: free_boundary.contact_shares(u, self._multiplier))

    def free_boundary(self) -> list[Array]:
        """The boundary of the contact set inside the domain.

        Returns
        -------
        list of ndarray
            Each is indexed [point, coordinate]. In the plane it is a curve, which ends where it began if it is closed.
            On a line it holds one point. In space it holds points on the surface around the contact with one obstacle.
        """
        return free_boundary.free_boundary(self.space, self._contact_shares)

    @property
    def times(self) -> Array:
        """The times at which the solution is stored. A stationary solution has none."""
        return np.unique(floats([each.time for each in self._snapshots if each.time is not None]))

    def at(self, time: float) -> "Solution":
        """The solution at an earlier time, after any event then. Between two steps it is linear in time.

        Parameters
        ----------
        time : float
            A time from 0 to the end of the schedule.

        Returns
        -------
        Solution

        Raises
        ------
        InputError
            If the steps around that time were not stored. See `keep` of `Schedule`.
        """
        if self._last.time is None:
            raise InputError("a stationary solution has no time", "time")
        times, slack = np.array([each.time for each in self._snapshots]), _SAME_TIME * self._last.time
        t = number("time", time, times[0] - slack, times[-1] + slack)
        before = self._snapshots[n := max(int(times.searchsorted(t + slack, "right")) - 1, 0)]
        if t - times[n] > slack:
            after, share = self._snapshots[n + 1], (t - times[n]) / (times[n + 1] - times[n])
            if after.step > before.step + 1:
                nearest = f"the nearest are {times[n]:.12g} and {times[n + 1]:.12g}"
                raise InputError(f"the steps around {t:g} were not stored; {nearest}. See `keep` of Schedule", "time")
            stored = before.stored and {"contact": before.touching() & after.touching()}
            between = (1 - share) * before.coefficients + share * after.coefficients
            before = before._replace(time=t, coefficients=between, stored=stored)
        return Solution([before], self._statistics, self.solver)

    def contact_set(self) -> Array:
        """Where u touches an obstacle, to within an interval.

        Returns
        -------
        ndarray
            On a line its rows are (start, end). Else they are the Greville points of the coefficients that touch.
        """
        touching = self._last.touching().ravel()
        if len(self.space.axes) > 1:
            return physical_points(self.space, self.space._greville(np.flatnonzero(touching)))
        (first, beyond), sites = runs(touching), self.space.axes[0].greville
        return np.column_stack([sites[first], sites[beyond - 1]])

    def errors(self, reference: "Solution | Function | None" = None) -> norms.Errors:
        """Measure the distance from a reference in four norms.

        Parameters
        ----------
        reference : Solution or callable, optional
            A finer solution or a function. The default is the `exact` of the problem. Two solutions are compared on the
            domain that they share.

        Returns
        -------
        named tuple
            It has the fields `l2`, `h1`, `h2` and `max`.
        """
        reference, axes = getattr(self.problem, "exact", None) if reference is None else reference, self.space.axes
        if reference is None:
            raise InputError("give a function or a solution to compare with, or give the problem an `exact`", "exact")
        if isinstance(reference, Solution):
            return self._errors_against(reference)
        check_function("exact", reference)
        if not self.space._is_plain:
            return norms.errors_on_cells(self._last, lambda points: sample("exact", reference, points, self._last.time))
        kinks = getattr(self.problem, "kinks", ())
        return norms.errors(
            self._field,
            lambda points, orders: sample("exact", reference, points, self._last.time),
            [norms.joint_mesh(axis, splits=() if n else kinks) for n, axis in enumerate(axes)],
            max(axis.order for axis in axes),
            False,
        )

    def _errors_against(self, reference: "Solution") -> norms.Errors:
        if len(reference.space.axes) != len(self.space.axes):
            raise InputError("the reference has another dimension", "reference")
        if not (self.space._is_plain and reference.space._is_plain):
            return norms.distance_on_cells(*sorted([self._last, reference._last], key=lambda u: u.coefficients.size))
        pairs = list(zip(self.space.axes, reference.space.axes, strict=True))
        if min((meshes := [norms.joint_mesh(*pair) for pair in pairs]), key=len).size < 2:
            raise InputError("the reference lies on another domain", "reference")
        return norms.errors(self._field, reference._field, meshes, max(a.order for p in pairs for a in p), True)

    def to_xarray(self) -> "xr.Dataset":
        """Sample the solution on a fine grid.

        Returns
        -------
        xarray.Dataset
            It has `u` and `obstacle`, with the knots, the coefficients and any `time`.
        """
        from knotwise.obstacle.export import sampled_dataset

        return sampled_dataset(self._snapshots, self.iterations)

    def _quantities(self) -> dict[str, Any]:
        """All that needs the problem and can be had of this solution, under the names of `Snapshot.quantity`."""
        attributes = {"multiplier": "_multiplier", "free_boundary": "_contact_shares"}
        found = {}
        for name in ("multiplier", "free_boundary", "contact_force", "energy", "violation", "history", "estimate"):
            with suppress(InputError):
                found[name] = getattr(self, attributes.get(name, name))
        return found

    def save(self, path: str | PathLike[str]) -> None:
        """Write the solution to a file.

        Parameters
        ----------
        path : str or path
            A name that ends in `.nc` gives netCDF, for `load`. That holds all stored times, and for the last one all
            attributes. `.vtu` and `.vtk` give files for ParaView.
        """
        from knotwise.obstacle.export import save

        save(path, self._snapshots, self._statistics, self._quantities)

    def plot(self, ax: Any = None, *, x: float | None = None, y: float | None = None, z: float | None = None) -> Any:
        """Draw u with its obstacles and its contact set, and with its mesh if that is hierarchical.

        Parameters
        ----------
        ax : matplotlib axes, optional
            By default it draws on new axes.
        x, y, z : float, optional
            In three dimensions, one of these chooses the slice. The default is the slice at the middle z.

        Returns
        -------
        matplotlib axes
        """
        from knotwise.obstacle.drawing import draw

        plane = {axis: number(COORDINATES[axis], at) for axis, at in enumerate((x, y, z)) if at is not None}
        if len(plane) > (len(self.space.axes) == 3):
            raise InputError("a slice is for three dimensions, and is given by one of x, y and z", "x")
        return draw(self._last, self.contact_set(), plane, ax)

    def __repr__(self) -> str:
        when = "" if self._last.time is None else f", at t = {self._last.time:g}"
        return f"Solution(on {self.space!r}{when}, {self.iterations} iterations)"
