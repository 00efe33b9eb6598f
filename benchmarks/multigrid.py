"""Multigrid: its cost per unknown, its gain over Gauss-Seidel in Table 8.5, and that over truncated Newton."""

from timing import best_times, judge  # isort: skip

import sys
from functools import partial

from obstacles import PROBLEMS
from rivals import stated
from thesis import black_scholes_put, euler_steps

from knotwise import obstacle as ko
from knotwise.solvers.methods import GaussSeidel, MonotoneMultigrid

costs = []
for level in range(9, 16):
    put, solver = black_scholes_put(level), MonotoneMultigrid(pre=1, post=1, start="obstacle", tolerance=1e-9)
    cycles, seconds = min(euler_steps(put, 0.5, 2 ** (19 - level), solver) for _ in range(6))
    costs.append(1e9 * seconds / cycles / put.space.size)
    print(f"level {level}: {costs[-1]:.1f} ns per unknown and V(1, 1) cycle")
flat = judge("largest over smallest", max(costs) / min(costs), most=2)

put, tolerance = black_scholes_put(12), 1e-6 * (20 / 2**12) ** 1.5
pgs = euler_steps(put, 0.5, 8192, GaussSeidel(start="obstacle", tolerance=tolerance))[1]
mmg = euler_steps(put, 0.5, 8192, MonotoneMultigrid(pre=1, post=1, tolerance=tolerance))[1]
print(f"level 12, 8192 steps: Gauss-Seidel {pgs:.1f} s, multigrid {mmg:.2f} s")
# Gauss-Seidel runs its sweeps as a wavefront, at a quarter of the cost of the single ones in a cycle.
faster = judge("Gauss-Seidel over multigrid", pgs / mmg, least=1.5)

for intervals in (64, 256, 1024):
    line = ko.Space.uniform(-2, 2, intervals)
    ball = partial(ko.solve, stated(PROBLEMS["ball"]), line @ line)
    mmg, newton = best_times(
        *(partial(ball, solver=each) for each in (MonotoneMultigrid(), ko.TruncatedNewton())), least=1
    )
    print(f"the ball on {intervals}^2 cubic intervals: multigrid {mmg:.2g} s, truncated Newton {newton:.2g} s")
# Each time is that of a single solve, so this ratio varies between 7 and 10 from run to run.
ahead = judge("on the last, truncated Newton over multigrid", newton / mmg, least=5)
sys.exit(not all([flat, faster, ahead]))
