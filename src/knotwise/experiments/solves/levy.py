"""Options under Lévy models, by the wavelet method."""

from functools import partial

import numpy as np
import xarray as xr

from knotwise.experiments.cases.levy import LevyCase
from knotwise.experiments.solves.methods import snapshots_of, steps_of
from knotwise.experiments.solves.run import Run
from knotwise.problems.levy.curve import NodalCurve
from knotwise.problems.levy.galerkin import LevyProblem, WaveletGalerkin
from knotwise.solvers.fixed_point import FixedPoint
from knotwise.splines.compression import Compression
from knotwise.storage import labelled


def discretise(case: LevyCase) -> WaveletGalerkin:
    volatility = partial(np.interp, xp=case.local_spots, fp=case.local_sigmas) if case.local_spots else None
    problem = LevyProblem(case.option(), case.market(), case.x_domain, case.level, volatility)
    return WaveletGalerkin(problem, Compression(case.band_width, case.band_growth) if case.compressed else None)


def solve(case: LevyCase, run: Run) -> xr.Dataset:
    method, keep = discretise(case), snapshots_of(case, case.steps).tolist()
    path = method.march(steps_of(case, case.maturity), FixedPoint(case.relaxation), keep)
    return xr.Dataset(
        {
            "coefficients": labelled(path.excess, "V - H at the nodes", "tau", "basis"),
            "spots": labelled([method.spots(tau) for tau in path.times], "asset price of a node", "tau", "basis"),
            "step_iterations": labelled(path.iterations, "fixed-point iterations", "step"),
            "unknowns": labelled(method.basis.dimension, "unknowns N"),
            "nonzeros": labelled(method.jumps.size, "entries of the matrix"),
            "time_steps": labelled(case.steps, "time steps"),
            "iterations": labelled(path.iterations[-1], "fixed-point iterations in the last step"),
            "seconds": labelled(path.seconds, "seconds"),
            "seconds_per_step": labelled(path.seconds / case.steps, "seconds per step"),
        },
        {"tau": labelled(path.times, "time to maturity in years", "tau")},
    )


def reopen(case: LevyCase, dataset: xr.Dataset, time: int = -1) -> NodalCurve:
    return NodalCurve(case.option().payoff, dataset["spots"].to_numpy()[time], dataset["coefficients"].to_numpy()[time])
