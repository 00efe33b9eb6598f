"""`price` against QuantLib's engines, warm and on one thread. Draws error against time to figures/benchmarks."""

from timing import ROOT, best_time, judge  # isort: skip

import sys

import matplotlib as mpl
import numpy as np
import peers
import QuantLib as ql

import knotwise as kw
from knotwise.plots import style
from knotwise.plots.drawing import save


def ours(option, model, spot, exact, tol):
    seconds = best_time(lambda: kw.price(option, model, spot, tol), 0.5, 2)
    return seconds, abs(kw.price(option, model, spot, tol).price - exact)


def theirs(vanilla, engines, exact, target):
    """Ever finer grids, up to the first that meets the target."""
    runs = []
    for grid, engine in engines:
        seconds = best_time(lambda engine=engine: peers.priced(vanilla, engine), 0.0, 1)
        runs.append((seconds, abs(vanilla.NPV() - exact)))
        if runs[-1][1] <= target:
            print(f"QuantLib needs the grid {grid}: {seconds:.3g} s, error {runs[-1][1]:.2g}")
            return runs
    sys.exit("no QuantLib grid reached the error")


def compare(axes, title, option, model, spot, exact, tols, tol, engines, least):
    print(title)
    K = option.payoff.scale
    mine = {each: ours(option, model, spot, exact, each) for each in tols}
    print(f"knotwise at tol={tol:g}: {1e3 * mine[tol][0]:.3g} ms, error {mine[tol][1]:.2g}")
    peer = theirs(peers.vanilla("put", K, option.maturity, "american"), engines, exact, tol * K)
    for n, (name, runs) in enumerate([("knotwise", list(mine.values())), ("QuantLib, finite differences", peer)]):
        axes.loglog(*np.transpose(runs), label=name, **style.series(n, markers=True))
    axes.set(title=title, xlabel="seconds", ylabel="error of the price")
    return judge("QuantLib's time over ours", peer[-1][0] / mine[tol][0], least=least)


def chain(model, process):
    """200 strikes with Delta and Gamma. QdFp gives no Greeks, so it takes three prices for each."""
    strikes = np.linspace(70, 130, 200)
    mine = best_time(lambda: kw.price(kw.Option(kw.put(1), 1.0), model, 100 / strikes, 1e-6))
    options = [peers.vanilla("put", K, 1.0, "american") for K in strikes]
    accurate = ql.QdFpAmericanEngine.accurateScheme()
    engines = [ql.QdFpAmericanEngine(process(spot), accurate) for spot in (99.9, 100.0, 100.1)]
    peer = best_time(lambda: [peers.priced(option, engine) for option in options for engine in engines])
    print(f"a chain of 200 strikes with Delta and Gamma: knotwise {1e3 * mine:.3g} ms, QdFp {1e3 * peer:.3g} ms")


with mpl.rc_context(style.SETTINGS):
    figure, ((left, right),) = style.panels(1, 2)
    model = kw.BlackScholes(0.2, 0.05)
    process, exact = peers.black_scholes_process(model, 100.0), peers.american("put", 100, 1.0, model, 100)
    grids = sorted(
        ((ratio * x, x) for x in (100, 200, 283, 400, 566, 800, 1131, 1600) for ratio in (6, 12, 24)), key=np.prod
    )
    engines = ((grid, ql.FdBlackScholesVanillaEngine(process, *grid)) for grid in grids)
    option, tols = kw.Option(kw.put(100), 1.0), (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
    met = [compare(left, "American put, Black-Scholes", option, model, 100, exact, tols, 1e-6, engines, 50)]

    vanilla, qdfp = (
        peers.vanilla("put", 100, 1.0, "american"),
        ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.accurateScheme()),
    )
    seconds = best_time(lambda: peers.priced(vanilla, qdfp))
    print(f"QdFp is faster for this one plain price: {1e3 * seconds:.3g} ms, error {abs(vanilla.NPV() - exact):.2g}")
    left.loglog(seconds, abs(vanilla.NPV() - exact), label="QuantLib, QdFp", **style.series(2, markers=True))
    chain(model, lambda spot: peers.black_scholes_process(model, spot))

    model, option = kw.Heston(0.0625, 5, 0.16, 0.9, 0.1, 0.1), kw.Option(kw.put(10), 0.25)
    exact = 0.520038  # Ikonen and Toivanen (2005), to 2e-5
    grids = [(round(1200 * s), round(300 * s), round(50 * s)) for s in (0.18, 0.25, 0.35, 0.5, 0.7, 0.85, 1, 1.2, 1.4)]
    engines = ((grid, ql.FdHestonVanillaEngine(peers.heston_model(model, 10.0), *grid)) for grid in grids)
    met.append(compare(right, "American put, Heston", option, model, 10, exact, (1e-3, 1e-4, 1e-5), 1e-5, engines, 5))

    figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    save(figure, [ROOT / "figures" / "benchmarks" / f"quantlib.{kind}" for kind in ("png", "pdf")])
sys.exit(not all(met))
