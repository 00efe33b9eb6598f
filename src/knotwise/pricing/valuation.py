"""The result of `price`."""

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from knotwise.arrays import Array
from knotwise.errors import ConvergenceError
from knotwise.finance.options import Option
from knotwise.pricing.estimate import Estimate

if TYPE_CHECKING:
    import xarray as xr

LONG_NAMES = {
    "price": "price",
    "delta": "Delta",
    "gamma": "Gamma",
    "theta": "Theta per year",
    "vega": "Vega",
    "rho": "Rho",
    "error": "estimated error of the price",
}


class Valuation:
    """Prices and Greeks, each shaped like the spot.

    `theta` is per year of calendar time, and `error` estimates the absolute error of `price`. `vega`, `rho` and
    `exercise_boundary` are computed when first read.
    """

    def __init__(self, option: Option, model: Any, spot: Array, estimate: Estimate) -> None:
        self.option, self.model, self.spot = option, model, spot[()]
        self._estimate, self._unit = estimate, option.payoff.scale
        price, delta, gamma, theta = estimate.greeks
        # What is known of the exact Greeks can only bring ours closer to them.
        kinks, payoff = option.payoff.kinks, option.payoff(spot.ravel())
        gamma = np.clip(
            gamma, 0.0 if (kinks >= 0).all() else -np.inf, 0.0 if (kinks <= 0).all() and not option.american else np.inf
        )
        never_negative = min(option.payoff([0.0, *option.payoff.strikes]).min(), option.payoff.slopes[-1]) >= 0
        least = np.maximum(payoff if option.american else -np.inf, 0.0 if never_negative else -np.inf)
        self.price = self._shaped(np.maximum(price * self._unit, least) if option.maturity > 0 else payoff)
        self.delta = self._shaped(delta)
        self.gamma = self._shaped(gamma / self._unit)
        self.theta = self._shaped(theta * self._unit)
        self.error = self._shaped(estimate.error * self._unit)

    def _shaped(self, values: Array) -> Array:
        return (values + 0.0).reshape(np.shape(self.spot))[()]

    @cached_property
    def vega(self) -> Array:
        """The derivative by the model's volatility. docs/api.md defines it for each model."""
        return self._shaped(self._estimate.vega() * self._unit)

    @cached_property
    def rho(self) -> Array:
        """The derivative by the rate."""
        return self._shaped(self._estimate.rho() * self._unit)

    @cached_property
    def exercise_boundary(self) -> "xr.DataArray":
        """[time, boundary]: the ends of the exercise region from today on, rising, and NaN where they are fewer.

        The second dimension is empty if the option is never exercised early.
        """
        import xarray as xr

        tau, found = self._estimate.boundaries()
        table = np.full((tau.size, max(map(len, found))), np.nan)
        for row, boundaries in zip(table, found, strict=True):
            row[: boundaries.size] = boundaries * self._unit
        time = xr.Variable("time", tau[-1] - tau[::-1], {"long_name": "time from today in years"})
        attributes = {"long_name": "exercise boundary"}
        return xr.DataArray(table[::-1], {"time": time}, ("time", "boundary"), "exercise_boundary", attributes)

    def to_xarray(self) -> "xr.Dataset":
        """All of it. Vega and Rho are there if they have been read."""
        import json

        import xarray as xr

        from knotwise.storage import labelled, stamped

        count = np.ndim(self.spot)
        dimensions = ["spot"] if count == 1 else [f"spot_{n}" for n in range(count)]
        variables = {
            name: labelled(vars(self)[name], title, *dimensions)
            for name, title in LONG_NAMES.items()
            if name in vars(self)
        }
        dataset = xr.Dataset(variables, {"spot": labelled(self.spot, "asset price", *dimensions)})
        if self.exercise_boundary.size:
            dataset["exercise_boundary"] = self.exercise_boundary
        case = {"option": asdict(self.option), "model": type(self.model).__name__, **asdict(self.model)}
        return stamped(dataset.assign_attrs(case=json.dumps(case, default=repr)))

    def __repr__(self) -> str:
        parts = (
            f"{name}={np.array2string(np.asarray(vars(self)[name]), precision=8, threshold=6)}"
            for name in LONG_NAMES
            if name in vars(self)
        )
        return f"Valuation({', '.join(parts)})"


class ToleranceError(ConvergenceError):
    """The tolerance is out of reach. `valuation` holds the best prices found, with their errors."""

    def __init__(self, message: str, valuation: Valuation | None = None) -> None:
        super().__init__(message)
        self.valuation = valuation

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args
