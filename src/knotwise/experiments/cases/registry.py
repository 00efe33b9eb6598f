"""The kinds of case, by the value of their `model` key."""

from collections.abc import Mapping
from typing import Any

from knotwise.errors import InputError, suggest
from knotwise.experiments.cases.base import Case
from knotwise.experiments.cases.heat import BinomialCase, HeatCase, HeatStepCase
from knotwise.experiments.cases.levy import LEVY_KINDS
from knotwise.experiments.cases.options import BlackScholesCase, HestonCase, UncertainVolatilityCase
from knotwise.experiments.cases.santos import MembraneCase, UniformGridCase
from knotwise.experiments.cases.splines import EllipticCase
from knotwise.experiments.schema import checked

KINDS: dict[str, type[Case]] = {
    "elliptic": EllipticCase,
    "black_scholes": BlackScholesCase,
    "heston": HestonCase,
    "uncertain_volatility": UncertainVolatilityCase,
    "heat": HeatCase,
    "heat_step": HeatStepCase,
    "binomial": BinomialCase,
    "membrane": MembraneCase,
    "uniform_grid": UniformGridCase,
    **LEVY_KINDS,
}


def kind_of(keys: Mapping[str, Any]) -> type[Case]:
    model = keys.get("model")
    if model is None:
        for key in keys:
            if suggest(key, ["model"]).startswith("did"):
                raise InputError("unknown key: did you mean 'model'?", key)
        raise InputError(f"is missing: {suggest('', KINDS)}", "model")
    if not isinstance(model, str) or model not in KINDS:
        raise InputError(f"cannot be {model!r}: {suggest(model, KINDS)}", "model")
    return KINDS[model]


def make_case(keys: Mapping[str, Any]) -> Case:
    return checked(kind_of(keys), keys)
