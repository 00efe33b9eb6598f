"""The points of a convergence study as cases, with a default for each choice that the study leaves open."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from knotwise.experiments.cases.base import Case
from knotwise.experiments.cases.registry import kind_of, make_case
from knotwise.experiments.studies.definition import NUMERICS, Keys, Study
from knotwise.finance.contracts import make_contract
from knotwise.finance.jumps import Levy
from knotwise.pricing.tails import Tails

_IN_TIME = {"scheme", "theta", "steps", "grading"}
_IN_SPACE = {"order", "level", "v_level", "repeated_knots", "algorithm"}
_DOMAINS = {"domain", "x_domain", "v_domain", "v_boundary", "local_spots", "local_sigmas"}


def _defaults(keys: Keys) -> Keys:
    """A domain of five standard deviations, on which the knots are uniform."""
    option, model, _, unit = make_contract({"spot": 0} | keys)
    T, drift = option.maturity, abs(model.rate - model.dividend) * option.maturity
    if keys["model"] == "heston":
        variance = max(model.v0, model.v_mean)
        top = (math.sqrt(variance) + 2 * model.xi * math.sqrt(min(T, 1 / (model.kappa + 1e-9)))) ** 2
        reach = (
            4 * math.sqrt((variance + top) / 2 * T)
            + drift
            + max(abs(math.log(K / option.payoff.scale)) for K in option.payoff.strikes)
        )
        return {"level": 6, "steps": 64, "x_domain": [-reach, reach], "v_domain": [0, 1.5 * top], "start": "previous"}
    if isinstance(model, Levy):
        tails, H = Tails(replace(model, sigma=max(keys.get("local_sigmas") or [model.sigma])), T), option.payoff
        reach = tails.distances[
            np.argmax(np.maximum(*(tails.chance(side, tails.distances) for side in (-1, 1))) < 1e-4)
        ]
        reach = min(float(reach) + max(abs(math.log(K / H.scale)) for K in H.strikes), 20.0)
        return {"level": 9, "steps": 128, "x_domain": [-reach, reach], "scheme": "bdf2"}
    sigma = keys.get("sigma_max") or keys.get("sigma") or 0.0
    top = unit * max(option.payoff.strikes, default=1.0) * math.exp(min(5 * sigma * math.sqrt(T) + drift, 3.0))
    return {"level": 8, "steps": 128, "domain": [0, top]}


def case_of(keys: Keys) -> Case:
    fields = kind_of(keys).model_fields
    return make_case({key: value for key, value in (_defaults(keys) | keys).items() if key in fields})


def reference_of(study: Study, keys: Keys, chosen: Keys) -> Case:
    """Finer in space if the study varies the space, and in time if it varies the time. The other error cancels."""
    defaults = _defaults(keys) | study.base

    def largest(key: str) -> Any:
        return max(value for value in study.axes.get(key, [defaults.get(key, 0)]) if isinstance(value, int))

    reference = {key: value for key, value in keys.items() if key not in NUMERICS - _IN_TIME - _IN_SPACE - _DOMAINS}
    if _IN_SPACE & study.axes.keys() or not _IN_TIME & study.axes.keys():
        reference = {key: value for key, value in reference.items() if key not in _IN_SPACE}
        reference["level"] = largest("level") + (1 if keys["model"] in ("heston", "uncertain_volatility") else 2)
    if _IN_TIME & study.axes.keys():
        uniform = keys["model"] not in ("black_scholes", "heston")
        reference |= {"scheme": "bdf2", "grading": 1 if uniform else 2, "steps": max(8 * largest("steps"), 256)}
    return case_of(reference | chosen)
