"""Black-Scholes by central differences and by hat functions, section 5 in Santos (2024)."""

import numpy as np
import xarray as xr

from knotwise.experiments.cases.santos import UniformGridCase
from knotwise.experiments.solves.methods import space_variables, steps_of
from knotwise.experiments.solves.run import Run
from knotwise.problems.black_scholes import BlackScholesProblem, PriceCurve
from knotwise.problems.finite_differences import excess_on_grid
from knotwise.solvers.methods import ActiveSet
from knotwise.splines.space import Spline, SplineSpace
from knotwise.stepping.march import march
from knotwise.storage import labelled


def solve(case: UniformGridCase, run: Run) -> xr.Dataset:
    space, steps = SplineSpace.on(np.linspace(*case.domain, case.intervals + 1), 2), steps_of(case, case.maturity)
    if case.method == "differences":
        excess = excess_on_grid(case.option(), case.market(), space.breakpoints, steps)
    else:
        problem = BlackScholesProblem(case.option(), case.market(), [space])
        path = march(problem.evolution(), steps, ActiveSet())
        excess = problem.complete(path.coefficients, path.times)[-1]
    variables = {"coefficients": labelled(excess, "V - H at the grid points", "basis")}
    return xr.Dataset(variables | space_variables(space, space.dimension - 2))


def reopen(case: UniformGridCase, dataset: xr.Dataset, time: int = -1) -> PriceCurve:
    excess = Spline(SplineSpace(dataset["knots"], 2), dataset["coefficients"].to_numpy())
    return PriceCurve(case.option().payoff, excess)
