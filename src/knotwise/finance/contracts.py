"""A contract as flat keys: the columns of a contract file, and the keys of a study."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from functools import lru_cache
from typing import Any, NamedTuple

from knotwise.errors import InputError, suggest
from knotwise.finance.checks import number
from knotwise.finance.diffusions import BlackScholes, Heston, UncertainVolatility
from knotwise.finance.jumps import CGMY, NIG, Kou, Merton
from knotwise.finance.options import Option
from knotwise.finance.payoffs import portfolio

MODELS: dict[str, type] = {
    "black_scholes": BlackScholes,
    "heston": Heston,
    "uncertain_volatility": UncertainVolatility,
    "cgmy": CGMY,
    "merton": Merton,
    "kou": Kou,
    "nig": NIG,
}
MODEL_KEYS = {name: tuple(field.name for field in fields(kind)) for name, kind in MODELS.items()}
CONTRACT_KEYS = ("model", "exercise", "payoff", "spot", "strike", "weights", "maturity")
KEYS = tuple(dict.fromkeys([*CONTRACT_KEYS, *(key for keys in MODEL_KEYS.values() for key in keys)]))
WORD_KEYS = ("model", "exercise", "payoff", "bound")
LIST_KEYS = ("strike", "weights")

# Of one solve at tol = 1e-5, if exercise is European and if it is American
_SECONDS: dict[type, tuple[float, float]] = {
    BlackScholes: (3e-4, 5e-3),
    Heston: (0.2, 0.6),
    UncertainVolatility: (0.2, 0.2),
}
_SECONDS |= dict.fromkeys([CGMY, Merton, Kou, NIG], (1e-3, 2e-2))


class Contract(NamedTuple):
    """`unit` times the option at `spot` / `unit`. Contracts that differ only in a single strike have one option."""

    option: Option
    model: Any
    spot: float
    unit: float

    @property
    def solve(self) -> tuple[Option, Any]:
        return self.option, self.model


def solve_seconds(option: Option, model: Any, tol: float) -> float:
    """A rough cost, for packing work and for refusing too much of it."""
    return _SECONDS[type(model)][option.american] * max(1e-5 / tol, 0.3) ** 0.5


def _needed(keys: Mapping[str, Any], name: str) -> Any:
    if keys.get(name) is None:
        raise InputError(f"{name} is missing", name)
    return keys[name]


def _numbers(name: str, value: Any) -> tuple[float, ...]:
    return tuple(number(name, entry) for entry in (value if isinstance(value, list | tuple) else [value]))


@lru_cache(maxsize=4096)
def _option(
    payoff: str, strikes: tuple[float, ...], weights: tuple[float, ...], maturity: float, exercise: Any
) -> Option:
    return Option(portfolio(payoff, strikes, weights), maturity, exercise)


def make_model(keys: Mapping[str, Any]) -> Any:
    name = _needed(keys, "model")
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"model cannot be {name!r}: {suggest(name, MODELS)}", "model")
    # A file must say which bound it means.
    given = [
        f.name
        for f in fields(MODELS[name])
        if f.default is MISSING or f.name == "bound" or keys.get(f.name) is not None
    ]
    return MODELS[name](**{key: _needed(keys, key) for key in given})


def make_contract(keys: Mapping[str, Any]) -> Contract:
    """Keys that belong to other models are ignored. None stands for a missing value."""
    model, strikes = make_model(keys), _numbers("strike", _needed(keys, "strike"))
    weights = () if keys.get("weights") is None else _numbers("weights", keys["weights"])
    exercise = (
        (keys.get("exercise") or "european") if isinstance(model, UncertainVolatility) else _needed(keys, "exercise")
    )
    unit = strikes[0] if len(strikes) == 1 and strikes[0] > 0 else 1.0
    maturity = number("maturity", _needed(keys, "maturity"))
    option = _option(str(_needed(keys, "payoff")), tuple(K / unit for K in strikes), weights, maturity, str(exercise))
    return Contract(option, model, number("spot", _needed(keys, "spot"), 0), unit)
