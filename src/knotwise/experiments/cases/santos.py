"""The cases of Santos (2024)."""

from typing import Literal, Self

from pydantic import Field, model_validator

from knotwise.experiments.cases.base import Case
from knotwise.experiments.cases.options import Interval, OneVolatility, TimeStepping


class MembraneCase(Case):
    method: Literal["differences", "mixed", "stabilised"]
    h: float = Field(ge=0.005, le=1, description="mesh width h")

    module = "membrane"
    numerics = frozenset({"h"})

    def seconds(self) -> float:
        return (4e-5 if self.method == "differences" else 4e-4) / self.h**3

    def megabytes(self) -> float:
        return 0.25 / self.h**2


class UniformGridCase(OneVolatility, TimeStepping):
    """Black-Scholes on equal intervals in S, by central differences or by hat functions."""

    method: Literal["differences", "elements"]
    domain: Interval
    intervals: int = Field(ge=4, le=2**16, description="intervals")
    snapshots: Literal[1] = 1

    module = "uniform_grid"
    numerics = TimeStepping.numerics | {"method", "intervals"}

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_strikes(*self.domain)
        return self
