"""The membrane of Santos (2024), solved twice: from an empty active set, and from that of the coarser mesh."""

import time
from typing import Any

import numpy as np
import xarray as xr
from skfem import MeshTri

from knotwise.errors import ConvergenceError
from knotwise.experiments.cases.santos import MembraneCase
from knotwise.experiments.solves.run import Run
from knotwise.problems.membrane import elements, newton
from knotwise.problems.membrane.differences import ShortleyWeller
from knotwise.storage import labelled

ELEMENTS = {"mixed": elements.Mixed, "stabilised": elements.Stabilised}


def solve(case: MembraneCase, run: Run) -> xr.Dataset:
    def discretise(h: float) -> Any:
        return ELEMENTS[case.method](elements.disc(h)) if case.method in ELEMENTS else ShortleyWeller(h)

    problem, started = discretise(case.h), time.process_time()
    cold, halfway = newton.solve(problem), time.process_time()
    warm, ended = newton.solve_warm(problem, discretise, case.h), time.process_time()
    if np.abs(cold.u - warm.u).max() > 1e-9:
        raise ConvergenceError("the warm and the cold start ended at different solutions")
    variables = {
        "u": labelled(cold.u, "coefficient of the height u", "basis"),
        "multiplier": labelled(cold.multiplier, "multiplier", "site"),
        "sites": labelled(problem.sites, "where a constraint acts", "site", "axis"),
        "unknowns": labelled(cold.u.size + cold.multiplier.size * (case.method in ELEMENTS), "unknowns"),
        "iterations": labelled(cold.iterations, "Newton steps from a cold start"),
        "warm_iterations": labelled(warm.iterations, "Newton steps from the coarser mesh"),
        "seconds": labelled(halfway - started, "seconds from a cold start"),
        "warm_seconds": labelled(ended - halfway, "seconds with all coarser meshes"),
    }
    if case.method in ELEMENTS:
        variables["vertices"] = labelled(problem.mesh.p, "vertex", "axis", "vertex")
        variables["triangles"] = labelled(problem.mesh.t, "vertices of each triangle", "corner", "site")
        variables["longest_edge"] = labelled(elements.longest_edges(problem.mesh).max(), "longest edge")
    return xr.Dataset(variables)


def reopen(case: MembraneCase, dataset: xr.Dataset, time: int = -1) -> MeshTri | None:
    """The mesh, if the method has one."""
    return MeshTri(dataset["vertices"].to_numpy(), dataset["triangles"].to_numpy()) if case.method in ELEMENTS else None
