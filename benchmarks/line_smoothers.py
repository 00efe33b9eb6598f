"""Why `price` solves Heston directly: multigrid with line smoothers against the banded active set.

On the graded knots of the Clarke-Parrott put, this counts the V(1, 1) cycles of one linear time step with exact
line solves. No line sweep can be faster than the tuned point sweep, and an obstacle adds cycles. So the count
times the tuned cycle is a lower bound on the time of a line smoother.
"""

from timing import best_time  # isort: skip

import numpy as np
from helpers import halved
from scipy import sparse
from scipy.sparse.linalg import splu
from thesis import one_iteration

import knotwise as kw
from knotwise.problems.heston import HestonProblem
from knotwise.solvers.methods import ActiveSet, MonotoneMultigrid
from knotwise.splines.grading import Zone, graded_breakpoints
from knotwise.splines.knots import knot_sequence
from knotwise.splines.space import SplineSpace
from knotwise.stepping.march import march
from knotwise.stepping.schemes import BDF2, time_grid

STEP, REDUCTION = 0.25 / 18, 1e-4


def cycles(C, shape, transfers, smoother):
    def cycle(C, shape, transfers):
        if not transfers:
            return splu(C.tocsc()).solve
        line, column = np.divmod(np.arange(C.shape[0]), shape[1])
        blocks = {"points": [line * shape[1] + column], "lines along x": [line], "alternating lines": [line, column]}
        entries, sweeps = C.tocoo(), []
        for block in blocks[smoother]:
            lower = block[entries.col] <= block[entries.row]
            sweeps.append(splu(sparse.csc_array((entries.data[lower], (entries.row[lower], entries.col[lower])))).solve)
        P = sparse.kron(transfers[-1].y, transfers[-1].x, format="csr")
        coarse = cycle(P.T @ C @ P, (transfers[-1].y.shape[1], transfers[-1].x.shape[1]), transfers[:-1])

        def apply(f):
            u = np.zeros(f.size)
            for correct in [*sweeps, lambda defect: P @ coarse(P.T @ defect), *sweeps]:
                u += correct(f - C @ u)
            return u

        return apply

    apply, error = cycle(C, shape, transfers), np.random.default_rng(0).normal(size=C.shape[0])
    first = np.linalg.norm(error)
    for count in range(1, 1000):
        error -= apply(C @ error)
        if np.linalg.norm(error) < REDUCTION * first:
            return count
    return np.inf


x, v = (
    graded_breakpoints([-2.2, 0, 2.2], [Zone(-0.3, 0, 0.05)], 0.6),
    graded_breakpoints([0, 2], [Zone(0, 0.06, 0.08)], 1.0),
)
x_spaces = [SplineSpace(knot_sequence(points, 4, {0.0: 3}), 4) for points in (x, halved(x), halved(halved(x)))]
v_spaces = [SplineSpace.on(points, 4) for points in (v, halved(v), halved(halved(v)))]
problem = HestonProblem(kw.Option(kw.put(1), 0.25), kw.Heston(0.0625, 5, 0.16, 0.9, 0.1, 0.1), x_spaces, v_spaces)
evolution, steps = problem.evolution(), BDF2().steps(time_grid(0.25, 36, 2))
direct = best_time(lambda: march(evolution, steps, ActiveSet(0.0, 1e-9, reverse=True), rates=False)) / 36
tuned = best_time(one_iteration(evolution, MonotoneMultigrid(pre=1, post=1), STEP)[1])
print(f"{evolution.pencil.shape} unknowns; a time step of the active set takes {1e3 * direct:.2f} ms")
for smoother, sweeps in [("points", 1), ("lines along x", 1), ("alternating lines", 2)]:
    count = cycles(evolution.pencil.assemble(1.0, STEP), evolution.pencil.shape, evolution.prolongations, smoother)
    print(f"{smoother}: {count} cycles, at least {count * sweeps * tuned / direct:.2f} of that time")
