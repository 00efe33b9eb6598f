"""Uncertain volatility: Algorithm 9.3 of Boschert (2020) on graded knots, for the forward price."""

import math
from dataclasses import dataclass, replace

import numpy as np

from knotwise.arrays import Array
from knotwise.finance.diffusions import BlackScholes, UncertainVolatility
from knotwise.finance.options import Option
from knotwise.pricing import black_scholes
from knotwise.pricing.estimate import Estimate, Greeks, check_spread, derivative
from knotwise.pricing.forward import Forward
from knotwise.pricing.refinement import Ladder, tail_width
from knotwise.pricing.smoothing import cubic_through, through_gauss_points
from knotwise.pricing.spaces import space_in_spot
from knotwise.problems.barenblatt import newton
from knotwise.problems.barenblatt.strategies import SwitchKnots
from knotwise.splines.grading import Zone
from knotwise.splines.space import SplineSpace
from knotwise.stepping.schemes import BDF2, time_grid


@dataclass(frozen=True)
class _Level:
    base: SplineSpace
    steps: int
    marches: list[newton.BarenblattSolution]  # with that many steps, and with twice as many


class _UncertainLadder(Ladder[_Level]):
    def __init__(self, option: Option, model: UncertainVolatility, tol: float) -> None:
        self.option, self.model, self.tol = option, model, tol
        self.width = model.sigma_max * math.sqrt(option.maturity)
        self.spread = min(self.width, 1.0) / 4
        self.kinks = np.log(option.payoff.strikes)
        # The equation is divided by the smaller volatility. Raising it to this moves the price by less than tol / 20.
        self.least_sigma = min(
            tol / (10 * np.abs(option.payoff.kinks).sum() * math.sqrt(option.maturity)), model.sigma_max / 100
        )
        self.grading = 1.0 if np.diff(self.kinks).min() > self.width / 3 else 2.0
        reach = tail_width(tol) * self.width + self.width**2 / 2
        self.domain = (self.kinks[0] - min(reach, -math.log(tol / 1e3)), self.kinks[-1] + reach)

    def affordable(self, m: float) -> bool:
        return m**2 * (2 + self.kinks.size) <= 6000

    def solve(self, model: UncertainVolatility, base: SplineSpace, steps: int) -> _Level:
        model = replace(model, sigma_min=max(model.sigma_min, self.least_sigma))
        method = newton.Newton(
            SwitchKnots(), 1e-4 * self.tol / steps, cap=100 + base.dimension, acceptable=1e-2 * self.tol
        )
        grids = (BDF2().steps(time_grid(self.option.maturity, n, self.grading)) for n in (steps, 2 * steps))
        return _Level(base, steps, [newton.solve(self.option, model, base, grid, method) for grid in grids])

    def level(self, m: float, coarser: _Level | None) -> _Level:
        # The knots must resolve the first step, or the choice of volatility rectifies the spline's ripples.
        steps = math.ceil(9 * m)
        first_step = self.option.maturity / (2 * steps) ** self.grading
        sigma = max(self.model.sigma_min, self.least_sigma)
        zones = [Zone(x, x, min(0.7 * sigma * math.sqrt(first_step), 0.3 / m)) for x in self.kinks]
        return self.solve(self.model, space_in_spot(self.option.payoff, self.domain, zones, 0.5 / m), steps)

    def _extrapolated(self, level: _Level, spot: Array, order: int) -> Array:
        """A derivative of the excess, which vanishes beyond the domain."""
        S = np.clip(spot, *level.base.domain)
        coarse, fine = (each.curve.excess(S, order) for each in level.marches)
        return (spot == S) * (4 * fine - coarse) / 3

    def prices(self, level: _Level, spot: Array) -> Array:
        return self._extrapolated(level, spot, 0) + self.option.payoff(spot)

    def greeks(self, level: _Level, spot: Array) -> Greeks:
        S, model = np.clip(spot, *level.base.domain), self.model

        def variance(sign: Array) -> Array:
            return np.where((sign >= 0) == (model.bound == "lower"), model.sigma_min, model.sigma_max) ** 2

        if model.sigma_min > 0.1 * model.sigma_max:  # from the time derivative, which has no kink at a switch
            coarse, fine = (cubic_through(*each.curvature, S) for each in level.marches)
            w = (spot == S) * (4 * fine - coarse) / 3
            gamma = 2 * w / (variance(w) * S**2)
        else:
            coarse, fine = (through_gauss_points(each.curve.gamma, level.base.breakpoints, S) for each in level.marches)
            gamma = (spot == S) * (4 * fine - coarse) / 3
        delta = self._extrapolated(level, spot, 1) + self.option.payoff.line(spot)[1]
        return Greeks(self.prices(level, spot), delta, gamma, -variance(gamma) * S**2 * gamma / 2)


def _on_the_forward(option: Option, model: UncertainVolatility, spot: Array, tol: float) -> Estimate:
    ladder = _UncertainLadder(option, model, tol)
    level, error = ladder.climb(spot, tol, min(max(2.0, 4 * (1e-6 / tol) ** 0.25), 12.0))

    def shifted(least: float) -> Array:
        band = replace(model, sigma_min=least, sigma_max=model.sigma_max + least - model.sigma_min)
        return ladder.prices(ladder.solve(band, level.base, level.steps), spot)

    step = 0.01 * max(model.sigma_min, 0.1 * model.sigma_max)
    return Estimate(
        ladder.greeks(level, spot), error, vega=lambda: derivative(shifted, model.sigma_min, step, least=0.0)
    )


def estimate(option: Option, model: UncertainVolatility, spot: Array, tol: float) -> Estimate:
    kinks = option.payoff.kinks
    spread = model.sigma_max * math.sqrt(option.maturity)
    if (kinks > 0).all() or (kinks < 0).all() or model.sigma_min == model.sigma_max or spread < 1e-12:
        # The price stays convex or concave, so that one volatility rules throughout.
        sigma = model.sigma_min if (kinks[0] > 0) == (model.bound == "lower") else model.sigma_max
        return black_scholes.estimate(option, BlackScholes(sigma, model.rate, model.dividend), spot, tol)
    check_spread(spread, "sigma_max")
    forward = Forward(model, option.maturity)
    return forward.today(
        _on_the_forward(option, forward.driftless, forward.growth * spot, tol / forward.discount), spot
    )
