"""Black-Scholes in the form of the heat equation."""

import numpy as np
import xarray as xr

from knotwise.experiments.cases.heat import HeatCase
from knotwise.experiments.solves import methods
from knotwise.experiments.solves.run import Run
from knotwise.finance.payoffs import log_moneyness
from knotwise.problems.heat import HeatCurve, HeatForm
from knotwise.solvers.methods import ActiveSet
from knotwise.splines.knots import knot_sequence
from knotwise.splines.space import Spline, SplineSpace
from knotwise.stepping.march import march
from knotwise.storage import labelled


def solve(case: HeatCase, run: Run) -> xr.Dataset:
    """The excess of an American option has the payoff's kinks, so there the strikes are repeated knots."""
    form, steps = HeatForm(case.option(), case.market()), methods.steps_of(case, case.maturity)
    H, points = form.option.payoff, np.linspace(*case.x_domain, case.points + 1)
    kinks = log_moneyness(H.strikes if form.option.american else (), H)
    apart = (np.abs(points[1:-1, None] - kinks) > 0.1 * (points[1] - points[0])).all(axis=1)
    points = points[np.pad(apart, 1, constant_values=True)]
    space = SplineSpace(knot_sequence(points, case.order, dict.fromkeys(kinks.tolist(), case.order - 1)), case.order)
    early = 2 ** np.arange(case.steps.bit_length())  # where the error is largest
    keep = np.union1d(methods.snapshots_of(case, steps.implicit.size), early)
    path = march(form.evolution([space]), steps, ActiveSet(), keep=keep, monitor=run.monitor)
    coefficients = form.complete(space, path.coefficients, path.times)
    today = HeatCurve(form, Spline(space, coefficients[-1]), case.maturity)
    return xr.Dataset(
        {
            "coefficients": labelled(coefficients, "B-spline coefficient of the transformed price", "tau", "basis"),
            "price_at_strike": labelled(today.price(H.scale), "price at the strike"),
            "price": labelled(today.price(case.spot or H.scale), "price"),
        }
        | methods.space_variables(space, space.dimension - 2)
        | methods.solver_variables(path.iterations, path.rates, path.work_units, path.seconds),
        {"tau": labelled(path.times, "time to maturity in years", "tau")},
    )


def reopen(case: HeatCase, dataset: xr.Dataset, time: int = -1) -> HeatCurve:
    spline = Spline(SplineSpace(dataset["knots"], case.order), dataset["coefficients"].to_numpy()[time])
    return HeatCurve(HeatForm(case.option(), case.market()), spline, float(dataset["tau"][time]))
