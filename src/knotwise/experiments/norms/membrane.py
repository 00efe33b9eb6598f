"""Errors of the membrane against its exact solution."""

import numpy as np
import xarray as xr
from skfem import Basis

from knotwise.experiments.norms.common import root_of_sum
from knotwise.experiments.solves.membrane import ELEMENTS
from knotwise.experiments.stored import Solve
from knotwise.problems.membrane import exact
from knotwise.problems.membrane.elements import QUADRATURE_ORDER
from knotwise.storage import labelled


def errors(solve: Solve, reference: Solve | None, coarsest: Solve) -> dict[str, xr.Variable]:
    u, mesh = solve.dataset["u"].to_numpy(), solve.solution
    nodes = solve.dataset["sites"].to_numpy().T if mesh is None else mesh.p
    largest = np.abs(u[: nodes.shape[1]] - exact.solution(np.hypot(*nodes))).max()
    measured = {"max_error": labelled(largest, "largest error at a node")}
    if mesh is not None:
        basis = Basis(mesh, ELEMENTS[solve.case.method].element(), intorder=QUADRATURE_ORDER)
        x, field = np.asarray(basis.global_coordinates()), basis.interpolate(u)
        r = np.hypot(*x)
        value, gradient = np.asarray(field) - exact.solution(r), field.grad - exact.solution_slope(r) * x / r
        measured["l2_error"] = labelled(root_of_sum(basis.dx, value), "L2 error")
        measured["h1_error"] = labelled(root_of_sum(basis.dx, value, *gradient), "H1 error")
    return measured
