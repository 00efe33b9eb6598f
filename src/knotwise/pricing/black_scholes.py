"""Black-Scholes: the closed forms where there is no free boundary, and splines where there is."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from knotwise.arrays import Array
from knotwise.baselines.closed_form import black_scholes
from knotwise.finance.diffusions import BlackScholes
from knotwise.finance.options import Option
from knotwise.pricing.american import american
from knotwise.pricing.deterministic import deterministic, deterministic_boundaries, is_ever_exercised, turning_points
from knotwise.pricing.estimate import Estimate, Greeks, by_rate, check_spread, derivative, no_boundaries

_ROUNDING = 1e-14


def european_greeks(option: Option, model: BlackScholes, spot: Array) -> Greeks:
    certain = deterministic(replace(option, exercise="european"), model.rate, model.dividend, spot)
    if model.sigma**2 * option.maturity == 0:
        return certain
    S = spot[alive := spot > 1e-150]
    price, delta, gamma = black_scholes(option.payoff, option.maturity, model, S)
    theta = model.rate * price - (model.rate - model.dividend) * S * delta - model.sigma**2 * S * (S * gamma) / 2
    return certain.replaced(alive, Greeks(price, delta, gamma, theta))


def without_volatility(option: Option, rate: float, dividend: float, spot: Array, error: Array) -> Estimate:
    """For any model, where the volatility cannot move the price by more than `error`."""
    exercised = is_ever_exercised(option, rate, dividend)
    return Estimate(
        greeks := deterministic(option, rate, dividend, spot),
        error + _ROUNDING * np.abs(greeks.price) * (option.maturity > 0),
        vega=lambda: np.zeros(spot.size),
        rho=lambda: derivative(lambda other: deterministic(option, other, dividend, spot).price, rate, 1e-6),
        boundaries=lambda: deterministic_boundaries(option, rate, dividend) if exercised else no_boundaries(),
    )


def volatility_effect(option: Option, model: Any, spot: Array, spread: float) -> Array:
    """How far a small standard deviation `spread` of log S can move a price: at a strike, by Doob's inequality."""
    H, T = option.payoff, option.maturity
    shares = max(1.0, math.exp(-model.dividend * T)) * spot
    at_a_strike = np.minimum(shares, max(H.strikes, default=0.0) * max(1.0, math.exp(-model.rate * T)))
    return 2 * spread * max(map(abs, H.slopes)) * (at_a_strike + spread * shares)


def _under_strong_drift(option: Option, model: BlackScholes, spot: Array) -> Estimate:
    """For a convex payoff, the better of exercising at the best certain time and of holding on to maturity.

    What that misses is of order sigma^2: a layer of width sigma^2 / |r - q| at a boundary, and the convexity of
    the multiple of S^p, p = r / (r - q), that waiting for a turning point is worth.
    """
    H, T, r, q = option.payoff, option.maturity, model.rate, model.dividend

    def greeks_under(model: BlackScholes) -> Greeks:
        certain, held = deterministic(option, model.rate, q, spot), european_greeks(option, model, spot)
        better = held.price >= certain.price
        return certain.replaced(better, Greeks(*(values[better] for values in held)))

    greeks, power = greeks_under(model), r / (r - q)
    layer = np.ptp(H.slopes) * max([*H.strikes, 1.0]) * max(1.0, math.exp(-r * T)) / abs(r - q)
    convexity = abs(power * (power - 1)) * T * np.abs(greeks.price) * bool(turning_points(H, r, q))
    near = spot < 2 * max([0.0, *turning_points(H, r, q)]) * math.exp(abs(r - q) * T)
    return Estimate(
        greeks,
        model.sigma**2 * (layer + convexity * near) + _ROUNDING * np.abs(greeks.price),
        vega=lambda: derivative(
            lambda sigma: greeks_under(replace(model, sigma=sigma)).price, model.sigma, 1e-3 * model.sigma
        ),
        rho=lambda: by_rate(lambda other: greeks_under(other).price, model, T, model.sigma * math.sqrt(T)),
        boundaries=lambda: deterministic_boundaries(option, r, q),
    )


def estimate(option: Option, model: BlackScholes, spot: Array, tol: float) -> Estimate:
    spread = model.sigma * math.sqrt(option.maturity)
    if not is_ever_exercised(option, model.rate, model.dividend):
        greeks = european_greeks(option, model, spot)
        return Estimate(
            greeks,
            _ROUNDING * (1 + np.abs(greeks.price)) * (option.maturity > 0),
            vega=lambda: model.sigma * option.maturity * spot * (spot * greeks.gamma),
            rho=lambda: option.maturity * (spot * greeks.delta - greeks.price),
        )
    effect = volatility_effect(option, model, spot, spread)
    if spread < 1e-12 or (spread < 1e-6 and effect.max() <= tol):
        return without_volatility(option, model.rate, model.dividend, spot, effect)
    if abs(model.rate - model.dividend) * option.maturity > 50 * spread and (option.payoff.kinks > 0).all():
        nearly_certain = _under_strong_drift(option, model, spot)
        if nearly_certain.error.max() <= tol:
            return nearly_certain
    check_spread(spread, "sigma")
    return american(option, model, spot, tol)
