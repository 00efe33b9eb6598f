"""The history of an iteration in one time step, section 6.1 in Holtz and Kunoth (2007)."""

from itertools import islice, pairwise

import numpy as np
import xarray as xr

from knotwise.errors import ConvergenceError
from knotwise.experiments.cases.heat import HeatStepCase
from knotwise.experiments.solves.methods import iterative_solver, space_variables
from knotwise.experiments.solves.run import Run
from knotwise.problems.heat import HeatCurve, HeatForm
from knotwise.solvers.complementarity import Complementarity
from knotwise.splines.space import Spline, SplineSpace
from knotwise.stepping.schemes import CrankNicolson, time_grid
from knotwise.storage import labelled

_TOLERANCE = 1e-12


def _first_step(case: HeatStepCase, form: HeatForm, spaces: list[SplineSpace]) -> Complementarity:
    evolution, step = form.evolution(spaces), CrankNicolson().steps(time_grid(case.maturity, 1))
    load = evolution.pencil.assemble(1.0, -step.explicit[0]) @ np.asarray(evolution.initial)
    load += sum(source.weights(step)[0] * source.vector for source in evolution.sources)
    return Complementarity(evolution.pencil, load, evolution.obstacle, evolution.prolongations, 1.0, step.implicit[0])


def solve(case: HeatStepCase, run: Run) -> xr.Dataset:
    """`iterations` stops by the largest change, and `last_rate` by its l2 norm, as in the paper."""
    intervals = (case.coarsest or case.order) * 2 ** np.arange(case.level)
    spaces = [SplineSpace.on(np.linspace(*case.x_domain, count + 1), case.order) for count in intervals]
    form, solver = HeatForm(case.option(), case.market()), iterative_solver(case, start="previous")
    problem = _first_step(case, form, spaces)
    start, most = np.random.default_rng(case.seed).uniform(size=problem.load.size), case.max_iterations or 200_000
    largest, lengths, identified = [], [], 0
    for count, (old, u) in enumerate(islice(pairwise(problem.iterates(solver, start)), most), start=1):
        largest.append(np.abs(u - old).max())
        lengths.append(np.linalg.norm(u - old))
        identified = identified if np.array_equal(u == 0, old == 0) else count
        if lengths[-1] <= _TOLERANCE:
            break
    else:
        raise ConvergenceError(f"{solver!r} did not reach a change of {_TOLERANCE:g} in {most} iterations")
    iterations = int(np.argmax(np.array(largest) <= _TOLERANCE)) + 1
    coefficients = form.complete(spaces[-1], u[None, None], np.array([case.maturity]))[0]
    return xr.Dataset(
        {
            "coefficients": labelled(coefficients, "B-spline coefficient of the transformed price", "basis"),
            "change": labelled(largest[:iterations], "largest change of a coefficient", "point"),
            "iterations": labelled(iterations, "iterations"),
            "contact_found": labelled(identified, "iterations until the contact set is final"),
            "work_units": labelled(problem.work_units(solver, iterations), "work units"),
            "last_rate": labelled(lengths[-1] / lengths[max(count - 2, 0)], "asymptotic rate"),
        }
        | space_variables(spaces[-1], u.size)
    )


def reopen(case: HeatStepCase, dataset: xr.Dataset, time: int = -1) -> HeatCurve:
    spline = Spline(SplineSpace(dataset["knots"], case.order), dataset["coefficients"].to_numpy())
    return HeatCurve(HeatForm(case.option(), case.market()), spline, case.maturity)
