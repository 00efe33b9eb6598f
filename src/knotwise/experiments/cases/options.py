"""Cases that price an option. The keys of the contract and the model are those of contract files."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from knotwise.errors import InputError
from knotwise.experiments.cases.base import Axis, Case
from knotwise.experiments.cases.splines import COARSEST_LEVEL, FINEST_LEVEL, SplineCase
from knotwise.finance.diffusions import BlackScholes, Heston, UncertainVolatility
from knotwise.finance.options import Option
from knotwise.finance.payoffs import log_moneyness, portfolio

Interval = tuple[float, float]


class Contract(Case):
    payoff: Literal["put", "call", "butterfly"]
    strike: float | tuple[float, ...]
    weights: tuple[float, ...] | None = None
    exercise: Literal["american", "european"] = "american"
    maturity: float = Field(gt=0, description="maturity in years")
    rate: float = Field(description="interest rate")
    dividend: float = Field(0.0, description="dividend yield")

    def option(self) -> Option:
        strikes = self.strike if isinstance(self.strike, tuple) else (self.strike,)
        return Option(portfolio(self.payoff, strikes, self.weights), self.maturity, self.exercise)

    def check_strikes(self, low: float, high: float, domain: str = "domain") -> None:
        if not 0 <= low < high:
            raise InputError(f"{domain} must be [low, high], with low below high and no negative price", domain)
        for K in self.option().payoff.strikes:
            if not low < K < high:
                raise InputError(f"strike {K:g} is outside ({low:g}, {high:g}): move it, or widen {domain}", "strike")

    def check_log_domain(self, x_domain: Interval) -> None:
        if not -50 < x_domain[0] < x_domain[1] < 50:
            raise InputError("x_domain must be [low, high] in log(S / K), such as [-2, 2]", "x_domain")
        scale = self.option().payoff.scale
        self.check_strikes(scale * math.exp(x_domain[0]), scale * math.exp(x_domain[1]), "x_domain")


class OneVolatility(Contract):
    sigma: float = Field(gt=0, description="volatility")

    def market(self) -> BlackScholes:
        return BlackScholes(self.sigma, self.rate, self.dividend)


class TimeStepping(Case):
    scheme: Literal["euler", "crank_nicolson", "theta", "rannacher", "bdf2"] = Field("euler", description="time scheme")
    theta: float = Field(0.5, ge=0.5, le=1, description="implicit share of the theta scheme")
    steps: int = Field(ge=1, le=2**22, description="time steps")
    grading: float = Field(1.0, ge=1, le=4, description="the time grid is T (j / steps)^grading")
    snapshots: int = Field(1, ge=1, le=1024, description="times at which the solution is stored")

    numerics = frozenset({"scheme", "theta", "steps", "grading", "snapshots"})

    @model_validator(mode="after")
    def _forget_unused_theta(self) -> Self:
        if self.scheme != "theta":
            self.__dict__["theta"] = 0.5
        return self


class _Parabolic(Contract, SplineCase, TimeStepping):
    numerics = SplineCase.numerics | TimeStepping.numerics

    def seconds(self) -> float:
        return 5e-9 * (self.unknowns + 100) * self.steps * self.sweeps(self.steps)

    def megabytes(self) -> float:
        return 8e-6 * (self.unknowns * (30 + 4 * self.snapshots) + 20 * self.steps)


class BlackScholesCase(_Parabolic, OneVolatility):
    domain: Interval

    module = "black_scholes"

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_strikes(*self.domain)
        return self

    def axes(self) -> dict[str, Axis]:
        return {"x": Axis(self.domain, self.option().payoff.strikes)}


class HestonCase(_Parabolic):
    kappa: float = Field(ge=0, description="speed of mean reversion")
    v_mean: float = Field(ge=0, description="long-run variance")
    xi: float = Field(ge=0, description="volatility of the variance")
    corr: float = Field(ge=-1, le=1, description="correlation")
    risk_premium: float = Field(0.0, description="market price of volatility risk")
    x_domain: Interval
    v_domain: Interval
    v_boundary: Literal["neumann", "dirichlet"] = Field("neumann", description="condition at the lowest variance")
    level: int = Field(ge=COARSEST_LEVEL, le=12, description="level in x")
    v_level: int | None = Field(None, ge=1, le=11, description="level in v; by default one below that in x")
    solver: Literal["active_set", "jacobi", "gauss_seidel", "sor", "multigrid"] = "multigrid"

    module = "heston"
    numerics = _Parabolic.numerics | {"v_level"}
    dimensions = 2

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_log_domain(self.x_domain)
        if not 0 <= self.v_domain[0] < self.v_domain[1]:
            raise InputError("v_domain must be [low, high], with 0 <= low < high", "v_domain")
        if self.solver == "active_set" and self.level + 2 * self.level_in_v > 19:
            raise InputError("the active set is for coarse grids: lower the level, or use multigrid", "solver")
        return self

    @property
    def level_in_v(self) -> int:
        return self.v_level or self.level - 1

    @property
    def unknowns(self) -> int:
        return (2**self.level + 2 * self.order) * (2**self.level_in_v + self.order)

    def market(self) -> Heston:
        """The solve gives the price at every variance, so v0 plays no part."""
        return Heston(0.0, self.kappa, self.v_mean, self.xi, self.corr, self.rate, self.dividend, self.risk_premium)

    def axes(self) -> dict[str, Axis]:
        payoff = self.option().payoff
        kinks = tuple(log_moneyness(payoff.strikes, payoff).tolist())
        return {"x": Axis(self.x_domain, kinks), "v": Axis(self.v_domain)}

    def threads(self) -> int:
        return 4 if self.unknowns > 400_000 and self.seconds() > 200 else 1


class UncertainVolatilityCase(Contract, TimeStepping):
    exercise: Literal["european"] = "european"
    sigma_min: float = Field(gt=0, description="least volatility")
    sigma_max: float = Field(gt=0, description="greatest volatility")
    bound: Literal["lower", "upper"] = Field("lower", description="worst or best case")
    domain: Interval
    order: int = Field(4, ge=2, le=8, description="spline order k")
    level: int = Field(ge=COARSEST_LEVEL, le=FINEST_LEVEL, description="level: 2^level intervals")
    algorithm: Literal["fixed_knots", "repeated_knots", "switch_knots"] = "switch_knots"
    scheme: Literal["euler", "bdf2"] = Field("bdf2", description="time scheme")
    snapshots: Literal[1] = 1

    module = "uncertain_volatility"
    numerics = TimeStepping.numerics | {"order", "level", "algorithm"}

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_strikes(*self.domain)
        self.market()
        return self

    def market(self) -> UncertainVolatility:
        return UncertainVolatility(self.sigma_min, self.sigma_max, self.rate, self.bound, self.dividend)

    def axes(self) -> dict[str, Axis]:
        return {"x": Axis(self.domain, self.option().payoff.strikes)}

    def seconds(self) -> float:
        return self.steps * (1e-3 + 4e-6 * 2**self.level)
