"""From the words of a case to spaces, schemes and solvers, and from their results to a dataset."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from knotwise.arrays import Indices, floats
from knotwise.experiments.cases.options import TimeStepping
from knotwise.experiments.cases.splines import COARSEST_LEVEL, SplineCase, solver_settings
from knotwise.experiments.solves.run import Run
from knotwise.solvers import methods
from knotwise.splines.knots import knot_sequence
from knotwise.splines.space import SplineSpace
from knotwise.stepping import schemes
from knotwise.storage import labelled

_ITERATIONS: dict[str, Callable[..., methods.Solver]] = {
    "jacobi": methods.ProjectedJacobi,
    "gauss_seidel": methods.ProjectedGaussSeidel,
    "sor": methods.ProjectedSOR,
    "multigrid": methods.MonotoneMultigrid,
}


def iterative_solver(case: SplineCase, **overrides: Any) -> methods.Solver:
    settings = solver_settings(case) | overrides
    del settings["stop_factor"]
    settings["start"] = methods.Start(settings["start"])
    if "cycle" in settings:
        settings["gamma"] = {"V": 1, "W": 2}[settings.pop("cycle")]
    return _ITERATIONS[case.solver](**settings)


def solver_of(case: SplineCase) -> methods.Solver:
    if case.solver == "active_set":
        return methods.ActiveSet()
    low, high = case.axes()["x"].domain
    return iterative_solver(case, tolerance=case.stop_factor * ((high - low) / 2**case.level) ** 1.5)  # (8.19)


def steps_of(case: TimeStepping, maturity: float) -> schemes.Steps:
    scheme = {
        "explicit_euler": schemes.ExplicitEuler(),
        "euler": schemes.ImplicitEuler(),
        "crank_nicolson": schemes.CrankNicolson(),
        "theta": schemes.Theta(case.theta),
        "rannacher": schemes.Rannacher(),
        "bdf2": schemes.BDF2(),
    }[case.scheme]
    return scheme.steps(schemes.time_grid(maturity, case.steps, case.grading))


def snapshots_of(case: TimeStepping, steps: int) -> Indices:
    return np.unique(np.ceil(np.arange(1, case.snapshots + 1) * steps / case.snapshots).astype(np.int64))


def nested_spaces(case: SplineCase, run: Run) -> list[SplineSpace]:
    """The spaces along x that the case's solver needs, finest last."""
    multiplicity = dict.fromkeys(case.axes()["x"].strikes, case.order - 1 if case.repeated_knots else 1)
    levels = range(COARSEST_LEVEL if case.solver == "multigrid" else case.level, case.level + 1)
    return [SplineSpace(knot_sequence(run.breakpoints["x"][n], case.order, multiplicity), case.order) for n in levels]


def space_variables(space: SplineSpace, unknowns: int) -> dict[str, xr.Variable]:
    return {
        "knots": labelled(space.knots, "knot", "knot"),
        "N": labelled(space.breakpoints.size, "breakpoints N"),
        "unknowns": labelled(unknowns, "unknowns"),
    }


def solver_variables(
    iterations: Sequence[int] | Indices, rates: ArrayLike, work_units: ArrayLike, seconds: float
) -> dict[str, xr.Variable]:
    """With the averages (8.22) and (8.23) of Boschert (2020)."""
    return {
        "step_iterations": labelled(np.asarray(iterations, dtype=np.int32), "iterations", "step"),
        "step_rho": labelled(np.asarray(rates), "convergence rate of the solver", "step"),
        "time_steps": labelled(len(iterations), "time steps"),
        "iterations": labelled(np.mean(iterations), "iterations per step"),
        "rho": labelled(floats(rates).mean(), "convergence rate of the solver"),
        "work_units": labelled(floats(work_units).mean(), "work units per step"),
        "seconds": labelled(seconds, "seconds"),
        "seconds_per_step": labelled(seconds / len(iterations), "seconds per step"),
    }
