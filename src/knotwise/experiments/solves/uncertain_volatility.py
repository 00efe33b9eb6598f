"""Worst and best case under uncertain volatility."""

import time

import numpy as np
import xarray as xr

from knotwise.experiments.cases.options import UncertainVolatilityCase
from knotwise.experiments.solves.methods import space_variables, steps_of
from knotwise.experiments.solves.run import Run
from knotwise.problems.barenblatt import newton, strategies
from knotwise.problems.black_scholes import PriceCurve
from knotwise.splines.knots import knot_sequence
from knotwise.splines.space import Spline, SplineSpace
from knotwise.storage import labelled

_STRATEGIES = {
    "fixed_knots": strategies.FixedKnots(),
    "repeated_knots": strategies.RepeatedKnots(),
    "switch_knots": strategies.SwitchKnots(),
}


def solve(case: UncertainVolatilityCase, run: Run) -> xr.Dataset:
    option, steps = case.option(), steps_of(case, case.maturity)
    strikes = dict.fromkeys(option.payoff.strikes, case.order - 1)
    base = SplineSpace(knot_sequence(run.breakpoints["x"][case.level], case.order, strikes), case.order)
    started = time.thread_time()
    result = newton.solve(option, case.market(), base, steps, newton.Newton(_STRATEGIES[case.algorithm]))
    switches = np.full((case.steps, max(1, *map(len, result.switches))), np.nan)
    for row, found in zip(switches, result.switches, strict=True):
        row[: found.size] = found
    least_first = result.curvature.starts_convex() == (case.bound == "lower")
    volatilities = [case.sigma_min, case.sigma_max][:: 1 if least_first else -1]
    u = result.curve.excess
    return xr.Dataset(
        {
            "coefficients": labelled(u.coefficients, "B-spline coefficient of V - H", "basis"),
            "switches": labelled(switches, "asset price at which the volatility switches", "step", "switch"),
            "volatility": labelled(np.resize(volatilities, result.switches[-1].size + 1), "volatility today", "piece"),
            "step_iterations": labelled(result.iterations, "Newton steps", "step"),
            "step_capped": labelled(result.capped, "whether Newton's method stopped at its cap", "step"),
            "time_steps": labelled(case.steps, "time steps"),
            "iterations": labelled(result.iterations.mean(), "Newton steps per time step"),
            "capped": labelled(result.capped.sum(), "time steps that hit the cap"),
            "knot_growth": labelled(result.knot_counts.max() / base.knots.size, "most knots over those of the base"),
            "seconds": labelled(time.thread_time() - started, "seconds"),
        }
        | space_variables(u.space, u.space.dimension - 2),
        {"step_tau": labelled(steps.times[1:], "time to maturity in years", "step")},
    )


def reopen(case: UncertainVolatilityCase, dataset: xr.Dataset, time: int = -1) -> PriceCurve:
    excess = Spline(SplineSpace(dataset["knots"], case.order), dataset["coefficients"].to_numpy())
    return PriceCurve(case.option().payoff, excess)
