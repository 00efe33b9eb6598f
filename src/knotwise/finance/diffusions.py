"""Models without jumps. Rates and yields are continuous and per year."""

from dataclasses import dataclass
from typing import Literal

from knotwise.errors import InputError
from knotwise.finance.checks import check_fields, check_word


@dataclass(frozen=True)
class BlackScholes:
    """dS = (rate - dividend) S dt + sigma S dW."""

    sigma: float
    rate: float
    dividend: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self, "sigma", low=0)
        check_fields(self, "rate", "dividend")


@dataclass(frozen=True)
class Heston:
    """The variance starts at v0 and follows dv = (kappa (v_mean - v) - risk_premium v) dt + xi sqrt(v) dZ.

    `corr` is the correlation of Z with the asset, and `risk_premium` the market price of volatility risk.
    """

    v0: float
    kappa: float
    v_mean: float
    xi: float
    corr: float
    rate: float
    dividend: float = 0.0
    risk_premium: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self, "v0", "kappa", "v_mean", "xi", low=0)
        check_fields(self, "corr", low=-1, high=1)
        check_fields(self, "rate", "dividend", "risk_premium")


@dataclass(frozen=True)
class UncertainVolatility:
    """The least (`bound="lower"`) or greatest value over all volatility paths from sigma_min to sigma_max."""

    sigma_min: float
    sigma_max: float
    rate: float
    bound: Literal["lower", "upper"] = "lower"
    dividend: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self, "sigma_min", "sigma_max", low=0)
        check_fields(self, "rate", "dividend")
        check_word(self, "bound", "lower", "upper")
        if self.sigma_min > self.sigma_max:
            raise InputError(f"sigma_min {self.sigma_min:g} exceeds sigma_max {self.sigma_max:g}", "sigma_min")
