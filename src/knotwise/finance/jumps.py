"""Lévy models: a diffusion plus jumps in log S. The drift is the one that makes the forward price a martingale."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from knotwise.arrays import Array
from knotwise.errors import InputError
from knotwise.finance.checks import check_fields

_NO_FORWARD = "or the forward price is infinite"


@dataclass(frozen=True, kw_only=True)
class Levy(ABC):
    """A process is its jump density, the transform of that density, and the rates at which its tails fall."""

    sigma: float
    rate: float
    dividend: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self, "sigma", low=0)
        check_fields(self, "rate", "dividend")

    @abstractmethod
    def _log_density(self, y: Array) -> Array:
        """log k(y), for y other than 0."""

    @abstractmethod
    def _transform(self, z: Any) -> Any:
        """The integral of (e^(z y) - 1) k(y), up to any multiple of z."""

    @abstractmethod
    def _decay(self) -> tuple[float, float]:
        """G and M, for which k falls like e^(-G |y|) on the left and like e^(-M y) on the right."""

    @abstractmethod
    def _has_jumps(self) -> bool: ...

    def _activity(self) -> float:
        """Y, for which k grows like |y|^(-1 - Y) at 0."""
        return -1.0

    def _features(self) -> Array:
        """Points that resolve the density where it varies faster than a power of y."""
        return np.zeros(0)


def cumulant(model: Levy, z: Any) -> Any:
    """log E[(F_1 / F_0)^z] for the forward price F. It is 0 at z = 0 and z = 1."""
    jumps = model._transform(z) - z * model._transform(np.float64(1.0)) if model._has_jumps() else 0.0
    return model.sigma**2 / 2 * z * (z - 1) + jumps


def _check_above_one(model: Levy, name: str) -> None:
    check_fields(model, name)
    if getattr(model, name) <= 1:
        raise InputError(f"{name} must be above 1, {_NO_FORWARD}; it is {getattr(model, name):g}", name)


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


@dataclass(frozen=True, kw_only=True)
class CGMY(Levy):
    """k(y) = C e^(-G |y|) / |y|^(1 + Y) for y < 0, and the same with M for y > 0. Y = 0 is variance gamma."""

    C: float
    G: float
    M: float
    Y: float
    sigma: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_fields(self, "C", "Y", low=0)
        check_fields(self, "G", low=0, strict=True)
        _check_above_one(self, "M")
        if self.Y >= 2:
            raise InputError(f"Y must be below 2, or the jumps have infinite variance; it is {self.Y:g}", "Y")

    def _log_density(self, y: Array) -> Array:
        return _log(self.C) - np.where(y < 0, -self.G, self.M) * y - (1 + self.Y) * np.log(np.abs(y))

    def _transform(self, z: Any) -> Any:
        Y = self.Y

        def tail(w: Any) -> Any:
            """((1 + w)^Y - 1 - Y w) / (Y (Y - 1)), in a form that passes smoothly through Y = 0 and Y = 1."""
            log, power = np.log1p(w), Y if Y < 0.5 else Y - 1
            ratio = np.expm1(power * log) / power if abs(power) > 1e-100 else log
            return (ratio - w) / (Y - 1) if Y < 0.5 else ((1 + w) * ratio - w) / Y

        return self.C * math.gamma(2 - Y) * (self.M**Y * tail(-z / self.M) + self.G**Y * tail(z / self.G))

    def _decay(self) -> tuple[float, float]:
        return self.G, self.M

    def _has_jumps(self) -> bool:
        return self.C > 0

    def _activity(self) -> float:
        return self.Y


@dataclass(frozen=True, kw_only=True)
class Merton(Levy):
    """`jump_rate` jumps a year, each normal in log S with the mean `jump_mean` and the deviation `jump_std`."""

    jump_rate: float
    jump_mean: float
    jump_std: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_fields(self, "jump_rate", low=0)
        check_fields(self, "jump_mean", low=-50, high=10)
        check_fields(self, "jump_std", low=0, high=5)

    @property
    def _width(self) -> float:
        """Jumps of one size have no density. This much width moves a price by 1e-12."""
        return max(self.jump_std, 1e-6)

    def _log_density(self, y: Array) -> Array:
        height = self.jump_rate / (math.sqrt(2 * math.pi) * self._width)
        return _log(height) - ((y - self.jump_mean) / self._width) ** 2 / 2

    def _transform(self, z: Any) -> Any:
        return self.jump_rate * np.expm1(z * self.jump_mean + (z * self.jump_std) ** 2 / 2)

    def _decay(self) -> tuple[float, float]:
        return math.inf, math.inf

    def _has_jumps(self) -> bool:
        return self.jump_rate > 0 and (self.jump_mean != 0 or self.jump_std > 0)

    def _features(self) -> Array:
        return self.jump_mean + self._width * np.arange(-9.0, 9.5 + self._width)


@dataclass(frozen=True, kw_only=True)
class Kou(Levy):
    """`jump_rate` jumps a year. The share `p_up` goes up, with the mean 1 / `eta_up` in log S, and the rest down."""

    jump_rate: float
    p_up: float
    eta_up: float
    eta_down: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_fields(self, "jump_rate", low=0)
        check_fields(self, "p_up", low=0, high=1)
        _check_above_one(self, "eta_up")
        check_fields(self, "eta_down", low=0, strict=True)

    def _log_density(self, y: Array) -> Array:
        up, down = self.jump_rate * self.p_up * self.eta_up, self.jump_rate * (1 - self.p_up) * self.eta_down
        return np.where(y > 0, _log(up) - self.eta_up * y, _log(down) + self.eta_down * y)

    def _transform(self, z: Any) -> Any:
        return self.jump_rate * z * (self.p_up / (self.eta_up - z) - (1 - self.p_up) / (self.eta_down + z))

    def _decay(self) -> tuple[float, float]:
        return self.eta_down, self.eta_up

    def _has_jumps(self) -> bool:
        return self.jump_rate > 0


@dataclass(frozen=True, kw_only=True)
class NIG(Levy):
    """Normal inverse Gaussian: k(y) = delta alpha e^(beta y) K_1(alpha |y|) / (pi |y|)."""

    nig_alpha: float
    nig_beta: float
    nig_delta: float
    sigma: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_fields(self, "nig_alpha", low=0, strict=True)
        check_fields(self, "nig_beta", low=-self.nig_alpha, strict=True)
        check_fields(self, "nig_delta", low=0)
        if self.nig_alpha - self.nig_beta <= 1:
            raise InputError(f"nig_beta must be below nig_alpha - 1, {_NO_FORWARD}", "nig_beta")

    def _log_density(self, y: Array) -> Array:
        from scipy.special import k1e  # which `import knotwise` should not wait for

        size = np.abs(y)
        height = _log(self.nig_delta * self.nig_alpha / math.pi)
        return height + self.nig_beta * y - self.nig_alpha * size + np.log(k1e(self.nig_alpha * size) / size)

    def _transform(self, z: Any) -> Any:
        G, M = self._decay()
        return self.nig_delta * z * (z + G - M) / (math.sqrt(G * M) + np.sqrt(G + z) * np.sqrt(M - z))

    def _decay(self) -> tuple[float, float]:
        return self.nig_alpha + self.nig_beta, self.nig_alpha - self.nig_beta

    def _has_jumps(self) -> bool:
        return self.nig_delta > 0

    def _activity(self) -> float:
        return 1.0
