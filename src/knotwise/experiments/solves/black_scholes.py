"""Options under Black-Scholes."""

import xarray as xr

from knotwise.experiments.cases.options import BlackScholesCase
from knotwise.experiments.solves import methods
from knotwise.experiments.solves.run import Run
from knotwise.problems.black_scholes import BlackScholesProblem, PriceCurve
from knotwise.splines.space import Spline, SplineSpace
from knotwise.stepping.march import march
from knotwise.storage import labelled


def solve(case: BlackScholesCase, run: Run) -> xr.Dataset:
    problem = BlackScholesProblem(case.option(), case.market(), methods.nested_spaces(case, run))
    steps = methods.steps_of(case, case.maturity)
    keep = methods.snapshots_of(case, steps.implicit.size)
    path = march(problem.evolution(), steps, methods.solver_of(case), keep=keep, monitor=run.monitor)
    coefficients = problem.complete(path.coefficients, path.times)
    return xr.Dataset(
        {"coefficients": labelled(coefficients, "B-spline coefficient of V - H", "tau", "basis")}
        | methods.space_variables(problem.spaces[-1], path.coefficients[-1].size)
        | methods.solver_variables(path.iterations, path.rates, path.work_units, path.seconds),
        {"tau": labelled(path.times, "time to maturity in years", "tau")},
    )


def reopen(case: BlackScholesCase, dataset: xr.Dataset, time: int = -1) -> PriceCurve:
    excess = Spline(SplineSpace(dataset["knots"], case.order), dataset["coefficients"].to_numpy()[time])
    return PriceCurve(case.option().payoff, excess)
