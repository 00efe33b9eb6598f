"""Options under Heston."""

import xarray as xr

from knotwise.experiments.cases.options import HestonCase
from knotwise.experiments.solves import methods
from knotwise.experiments.solves.run import Run
from knotwise.problems.heston import HestonProblem, PriceSurface
from knotwise.splines.space import SplineSpace
from knotwise.splines.tensor import TensorSpline
from knotwise.stepping.march import march
from knotwise.storage import labelled


def solve(case: HestonCase, run: Run) -> xr.Dataset:
    x_spaces = methods.nested_spaces(case, run)
    v_levels = [max(case.level_in_v - coarser, 1) for coarser in reversed(range(len(x_spaces)))]
    v_spaces = [SplineSpace.on(run.breakpoints["v"][level], case.order) for level in v_levels]
    problem = HestonProblem(case.option(), case.market(), x_spaces, v_spaces, case.v_boundary == "dirichlet")
    steps = methods.steps_of(case, case.maturity)
    keep = methods.snapshots_of(case, steps.implicit.size)
    path = march(
        problem.evolution(),
        steps,
        methods.solver_of(case),
        keep=keep,
        threads=run.threads,
        monitor=run.monitor,
    )
    coefficients = problem.complete(path.coefficients, path.times)
    return xr.Dataset(
        {
            "coefficients": labelled(coefficients, "B-spline coefficient of V - H", "tau", "v_basis", "basis"),
            "v_knots": labelled(v_spaces[-1].knots, "knot in v", "v_knot"),
        }
        | methods.space_variables(x_spaces[-1], path.coefficients[-1].size)
        | methods.solver_variables(path.iterations, path.rates, path.work_units, path.seconds),
        {"tau": labelled(path.times, "time to maturity in years", "tau")},
    )


def reopen(case: HestonCase, dataset: xr.Dataset, time: int = -1) -> PriceSurface:
    x_space, v_space = (SplineSpace(dataset[knots], case.order) for knots in ("knots", "v_knots"))
    return PriceSurface(case.option().payoff, TensorSpline(x_space, v_space, dataset["coefficients"].to_numpy()[time]))
