"""Prices on fixed knots against fine solves by an earlier release, which had a time loop of its own."""

from pathlib import Path

import pandas as pd
import pytest
from random_contracts import contract

import knotwise as kw

PINNED = pd.read_csv(Path(__file__).with_name("pinned_prices.csv"))


@pytest.mark.parametrize("pinned", list(PINNED.itertuples()), ids=lambda row: f"{row.family}-{row.seed}")
def test_a_price_and_its_greeks_stay_within_their_estimated_errors(pinned):
    v = kw.price(*contract(pinned.family, pinned.seed))
    assert v.price == pytest.approx(pinned.price, abs=100 * 1e-5 + pinned.error)
    for greek in ("delta", "gamma", "theta"):
        assert getattr(v, greek) == pytest.approx(getattr(pinned, greek), rel=2e-4, abs=getattr(v, f"{greek}_error"))
