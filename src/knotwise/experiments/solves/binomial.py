"""The binomial tree, which gives one price and nothing to reopen."""

import xarray as xr

from knotwise.baselines.binomial import binomial
from knotwise.experiments.cases.heat import BinomialCase
from knotwise.experiments.solves.run import Run
from knotwise.storage import labelled


def solve(case: BinomialCase, run: Run) -> xr.Dataset:
    return xr.Dataset({"price": labelled(binomial(case.option(), case.market(), case.spot, case.steps), "price")})


def reopen(case: BinomialCase, dataset: xr.Dataset, time: int = -1) -> None:
    return None
