"""What the pricer of a model returns. All pricers work in units of the mean strike."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from knotwise.arrays import Array, Mask
from knotwise.errors import InputError

Boundaries = tuple[Array, list[Array]]  # times to maturity, and the exercise boundaries at each


class Greeks(NamedTuple):
    price: Array
    delta: Array
    gamma: Array
    theta: Array

    def replaced(self, where: Mask, others: "Greeks") -> "Greeks":
        """`others` has an entry for each true one of `where`."""
        merged = Greeks(*(values.copy() for values in self))
        for values, new in zip(merged, others, strict=True):
            values[where] = new
        return merged


def no_boundaries() -> Boundaries:
    return np.zeros(1), [np.zeros(0)]


def _not_needed() -> Array:
    raise NotImplementedError("on the forward price Rho follows from Delta")


@dataclass(frozen=True)
class Estimate:
    greeks: Greeks
    error: Array
    vega: Callable[[], Array]
    rho: Callable[[], Array] = _not_needed
    boundaries: Callable[[], Boundaries] = no_boundaries


def derivative(price_at: Callable[[float], Array], value: float, step: float, least: float = -np.inf) -> Array:
    """By second-order differences, which are one-sided where the parameter cannot go below `least`."""
    if value - step >= least:
        return (price_at(value + step) - price_at(value - step)) / (2 * step)
    return (4 * price_at(value + step) - 3 * price_at(value) - price_at(value + 2 * step)) / (2 * step)


def by_rate(reprice: Callable[[Any], Array], model: Any, maturity: float, spread: float) -> Array:
    """Rho, from prices on unchanged knots and steps. The step moves the forward by a small part of its spread."""
    step = min(1e-3, 0.005 * min(spread, 1.0) / maturity, max(0.1 * abs(model.rate), 1e-5))
    return derivative(lambda rate: reprice(replace(model, rate=rate)), model.rate, step)


def check_spread(spread: float, name: str) -> None:
    """Beyond this the asset's range does not fit into floating point."""
    if spread > 12:
        raise InputError(
            f"the standard deviation of log S at maturity is {spread:.3g}, and at most 12 can be priced", name
        )
