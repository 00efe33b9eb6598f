"""`price` under jumps against extrapolated Fourier Bermudan prices, and the growth of the wavelet method."""

from timing import best_time, judge  # isort: skip

import sys
from collections import defaultdict
from functools import partial
from itertools import product

import numpy as np
from bermudan import american_put
from helpers import PRICES, contract_of, read_rows

import knotwise as kw
from knotwise.problems.levy.galerkin import LevyProblem, WaveletGalerkin
from knotwise.solvers.fixed_point import FixedPoint
from knotwise.stepping.schemes import ImplicitEuler, time_grid

SIZES = sorted(product(2 ** np.arange(7, 17), 2 ** np.arange(1, 10)), key=lambda pair: (pair[0] + 1500) * pair[1])
SETTINGS = [{"nodes": nodes, "dates": dates, "reach": reach} for nodes, dates in SIZES for reach in (2, 3, 5, 8)]


def contracts():
    """The American reference rows for the strike 1, by solve: name, option, model, spots, prices, uncertainties."""
    groups = defaultdict(list)
    for row in read_rows(PRICES):
        if row["model"] in ("cgmy", "merton", "kou") and row["exercise"] == "american":
            contract = contract_of(row)
            values = [contract.spot, float(row["expected_price"]), float(row["uncertainty"])]
            groups[contract.solve].append((row["id"].partition("_S")[0], np.divide(values, contract.unit)))
    return [(rows[0][0], *solve, *np.transpose([values for _, values in rows])) for solve, rows in groups.items()]


def cheapest_peer(chosen, error):
    """The first setting that is within the error on all the chosen contracts, and its time for them."""

    def meets(setting):
        return all(
            (np.abs(american_put(model, option.maturity, spots, **setting) - exact) <= np.maximum(error, unsure)).all()
            for _, option, model, spots, exact, unsure in chosen
        )

    setting = next(filter(meets, SETTINGS))
    seconds = best_time(lambda: [american_put(c[2], c[1].maturity, c[3], **setting) for c in chosen], 0.2)
    return seconds, f"{setting['nodes']} nodes and up to {8 * setting['dates']} dates"


def against_the_peer():
    everything, errors, times = contracts(), [], []
    print("the peer tuned to each contract, in hindsight and with no error estimate:")
    for contract in everything:
        name, option, model, spots, exact, _ = contract
        errors.append(np.abs(kw.price(option, model, spots).price - exact).max())
        ours = best_time(partial(kw.price, option, model, spots), 0.3)
        theirs, setting = cheapest_peer([contract], errors[-1])
        print(f"  {name:24} error {errors[-1]:.1e}, {1e3 * ours:4.1f} ms; peer {1e3 * theirs:5.1f} ms with {setting}")
        times.append((ours, theirs))
    ours, theirs = np.sum(times, axis=0)
    print(f"  in all, the peer's time over ours: {theirs / ours:.2g}")
    theirs, setting = cheapest_peer(everything, max(errors))
    print(f"one setting for all contracts, at our largest error: {setting}, {1e3 * theirs:.0f} ms")
    return judge("the peer's time over ours", theirs / ours, least=5)


def wavelet_growth():
    option, model = kw.Option(kw.put(1), 0.2), kw.CGMY(C=1, G=8.8, M=9.2, Y=1.6, rate=0.04)
    entries, seconds = [], []
    for level in (5, 8, 9, 10, 11, 12):  # the first one loads the kernels
        method = WaveletGalerkin(LevyProblem(option, model, (-5, 5), level))
        step = method.march(ImplicitEuler().steps(time_grid(0.2, 20)), FixedPoint()).seconds / 20
        size = method.basis.dimension * np.log2(method.basis.dimension)
        entries.append(method.jumps.nnz / size)
        seconds.append(step / size)
        print(f"level {level}: {method.jumps.nnz} entries, {1e3 * step:.1f} ms a step")
    return [
        judge(f"{name} over N log N, on level 12 against level 8", values[-1] / values[1], most=1.5)
        for name, values in [("entries", entries), ("time", seconds)]
    ]


sys.exit(not all([*wavelet_growth(), against_the_peer()]))
