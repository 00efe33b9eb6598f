"""The cases of Holtz (2004): Black-Scholes as the heat equation, and the binomial tree."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from knotwise.errors import InputError
from knotwise.experiments.cases.options import Interval, OneVolatility, TimeStepping
from knotwise.experiments.cases.splines import SplineCase


class _HeatForm(OneVolatility):
    x_domain: Interval = (-5.0, 5.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_log_domain(self.x_domain)
        alpha = abs(self.rate - self.dividend) / self.sigma**2 + 0.5
        if alpha * (self.x_domain[1] - self.x_domain[0]) + (alpha * self.sigma) ** 2 * self.maturity / 2 > 40:
            raise InputError("the heat form would scale prices by more than e^40: use black_scholes", "sigma")
        return self


class HeatCase(_HeatForm, TimeStepping):
    order: int = Field(4, ge=2, le=8, description="spline order k")
    points: int = Field(ge=4, le=2**16 + 1, description="intervals M")
    spot: float | None = Field(None, gt=0, description="asset price at which `price` is taken")
    scheme: Literal["explicit_euler", "euler", "crank_nicolson", "theta", "rannacher", "bdf2"] = "crank_nicolson"  # type: ignore[assignment]

    module = "heat"
    numerics = TimeStepping.numerics | {"order", "points", "spot"}

    @model_validator(mode="after")
    def _check_stability(self) -> Self:
        if self.scheme == "explicit_euler":
            h = (self.x_domain[1] - self.x_domain[0]) / self.points
            least = math.ceil(3 * self.sigma**2 * self.maturity / h**2)  # the largest eigenvalue is 12 / h^2
            if self.order > 2 or self.exercise != "european" or self.grading != 1 or self.steps < least:
                raise InputError(f"needs order 2, European exercise and at least {least} equal steps", "scheme")
        return self

    def seconds(self) -> float:
        return 0.05 + 4e-8 * self.points * self.steps


class HeatStepCase(_HeatForm, SplineCase):
    """One Crank-Nicolson step over the whole maturity, iterated from a random start. It keeps every change."""

    level: int = Field(ge=2, le=14, description="level")
    coarsest: int | None = Field(None, ge=2, le=64, description="intervals on level 1; by default the order")
    seed: int = Field(0, ge=0)
    solver: Literal["jacobi", "gauss_seidel", "sor", "multigrid"] = "multigrid"

    module = "heat_step"
    numerics = SplineCase.numerics | {"coarsest", "seed"}

    @property
    def grids(self) -> int:
        return self.level


class BinomialCase(OneVolatility):
    spot: float = Field(gt=0, description="asset price")
    steps: int = Field(ge=1, le=2**16, description="time steps")

    module = "binomial"
    numerics = frozenset({"steps"})
