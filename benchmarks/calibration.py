"""The first level of a price on fixed knots, calibrated on 2,500 random contracts: `calibration.py [SHARE]`.

Each contract is priced with the first resolution as it is, and with a coarser and a finer one. A coarser one saves
work only until too many contracts need a third level. The errors are those against a solve with a far smaller
tolerance, which the sweeps of the other benchmarks hold against independent references.
"""

from timing import judge  # isort: skip

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from random_contracts import contract, finest_solve
from rivals import with_greeks

from knotwise.models.diffusion import pricer as diffusion
from knotwise.models.heston import pricer as heston
from knotwise.models.two_assets import equation as two_assets

# A group has the modules that hold its constants, a tolerance, and the number of contracts from each family.
ONE_FACTOR = {"dividends": 450, "curves": 450, "local_volatility": 400, "barriers": 400, "portfolios": 400}
GROUPS = {
    "one factor": ([diffusion], 1e-6, ONE_FACTOR),
    "two factors": ([heston, two_assets], 1e-5, {"heston": 300, "two_assets": 100}),
}
FACTORS = (0.7, 0.85, 1.0, 1.2)  # The first resolution is multiplied by each of these.
SHARE = float(sys.argv[1]) if sys.argv[1:] else 1.0


def measured(modules, constants, family, seed, tol):
    """The processor time of one price with these constants, and the price."""
    with ExitStack() as patches:
        for module in modules:
            patches.enter_context(patch.object(module, "CONSTANTS", constants))
        started = time.process_time()
        price = with_greeks(*contract(family, seed), tol)[0]
        return time.process_time() - started, price


def finest_prices(contracts):
    """The prices that the errors are taken against. Two processes share them, since some take half a minute."""
    with ProcessPoolExecutor(2) as pool:
        return [solve["price"] for solve in pool.map(finest_solve, *zip(*contracts, strict=True))]


def calibrated(title, modules, tol, counts):
    """Print the times and the errors of a group, and say whether its chosen resolution keeps the limits."""
    chosen, rows = modules[0].CONSTANTS, []
    variants = [replace(chosen, resolution=factor * chosen.resolution) for factor in FACTORS]
    contracts = [(family, seed) for family, count in counts.items() for seed in range(round(SHARE * count))]
    for (family, seed), exact in zip(contracts, finest_prices(contracts), strict=True):
        measured(modules, chosen, family, seed, tol)  # This loads the kernels.
        seconds, prices = np.transpose([measured(modules, each, family, seed, tol) for each in variants])
        allowed = tol * contract(family, seed)[0].payoff.scale
        rows.append([seconds, np.abs(prices - exact) / allowed])
    seconds, errors = np.moveaxis(rows, 0, -1)
    means = np.exp(np.log(seconds).mean(axis=1))
    print(f"{title}, {len(rows)} contracts at tol = {tol:g}")
    for factor, mean, error in zip(FACTORS, means, errors, strict=True):
        print(f"  resolution x {factor}: {1e3 * mean:.3g} ms, error in tol: median {np.median(error):.2g},", end=" ")
        print(f"worst {error.max():.2g}")
    own = FACTORS.index(1.0)
    accurate = judge("the worst error, in tol", errors[own].max(), most=1)
    fast = judge("the geometric mean of the times over the least one", means[own] / means.min(), most=1.15)
    return accurate and fast


if __name__ == "__main__":
    met = [calibrated(title, *group) for title, group in GROUPS.items()]
    sys.exit(not all(met))
