"""Cases for the wavelet method. Each model adds its own parameters, with the names of contract files."""

from typing import Any, Literal, Self

from pydantic import Field, create_model, model_validator

from knotwise.errors import InputError
from knotwise.experiments.cases.base import Case
from knotwise.experiments.cases.options import Contract, Interval, TimeStepping
from knotwise.finance.contracts import MODEL_KEYS, MODELS, make_model
from knotwise.finance.jumps import Levy


class LevyCase(Contract, TimeStepping):
    sigma: float = Field(0.0, ge=0, description="volatility")
    local_spots: tuple[float, ...] = Field((), description="asset prices at which sigma(S) is given")
    local_sigmas: tuple[float, ...] = Field((), description="sigma(S) there; linear between, and constant beyond")
    x_domain: Interval
    level: int = Field(ge=2, le=14, description="level L: 2^(L + 1) intervals")
    scheme: Literal["euler", "bdf2"] = Field("euler", description="time scheme")
    compressed: bool = Field(True, description="whether the matrix is compressed")
    band_width: float = Field(1.0, gt=0, description="kappa in the compression rule")
    band_growth: float = Field(0.8, gt=0, description="alpha in the compression rule")
    relaxation: float | None = Field(None, gt=0, lt=2, description="rho in the fixed-point iteration")

    module = "levy"
    numerics = TimeStepping.numerics | {"level", "compressed", "band_width", "band_growth", "relaxation"}

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_log_domain(self.x_domain)
        self.market()
        if len(self.local_sigmas) != len(self.local_spots) or min(self.local_sigmas, default=1) <= 0:
            raise InputError("needs a volatility above 0 for each of local_spots", "local_sigmas")
        if sorted(set(self.local_spots)) != list(self.local_spots):
            raise InputError("must rise", "local_spots")
        if self.local_sigmas and self.sigma:
            raise InputError("local_sigmas takes its place: leave it out, or make it 0", "sigma")
        if not self.compressed and self.level > 10:
            raise InputError("a dense matrix is for levels up to 10", "compressed")
        return self

    def market(self) -> Any:
        return make_model(dict(self))

    def seconds(self) -> float:
        return self.steps * (4e-3 + 1e-5 * 2**self.level + 2e-8 * 4**self.level * (not self.compressed))

    def megabytes(self) -> float:
        return 0.03 * 2**self.level + 2.5e-4 * 4**self.level * (not self.compressed)


def _case_for(model: str) -> type[Case]:
    own: dict[str, Any] = {
        key: (float, Field(description=key)) for key in MODEL_KEYS[model] if key not in LevyCase.model_fields
    }
    return create_model(f"{MODELS[model].__name__}Case", __base__=LevyCase, **own)


LEVY_KINDS = {name: _case_for(name) for name, kind in MODELS.items() if issubclass(kind, Levy)}
