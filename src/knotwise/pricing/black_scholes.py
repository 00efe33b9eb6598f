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
from knotwise.pricing.deterministic import deterministic, deterministic_boundaries, is_ever_exercised
from knotwise.pricing.estimate import Estimate, Greeks, check_spread, derivative, no_boundaries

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
    check_spread(spread, "sigma")
    return american(option, model, spot, tol)
