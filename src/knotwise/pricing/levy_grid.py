"""American options under a Lévy model, on ever finer uniform grids in log S.

The unknown is the excess V - H on the nodes. Beyond them the option is exercised at once, or is held to maturity
and is then worth its piece of the payoff at the forward price.
"""

import math
from typing import NamedTuple

import numpy as np

from knotwise.arrays import Array, Mask, floats
from knotwise.errors import InputError
from knotwise.finance.jumps import Levy
from knotwise.finance.options import Option
from knotwise.pricing.deterministic import carry, exercised_below, turning_points
from knotwise.pricing.nodal import Nodal, greeks_at
from knotwise.pricing.refinement import Ladder
from knotwise.pricing.tails import Tails
from knotwise.problems.levy.kernel import JumpKernel
from knotwise.problems.levy.stencil import MARGIN, Stencil, sampling_correction
from knotwise.stepping.evolution import Source
from knotwise.stepping.schemes import BDF2, time_grid
from knotwise.stepping.toeplitz import ToeplitzEvolution, march

_NODES_PER_SCALE = 4.0  # at the resolution 1
_WIDEST = 60.0  # in log S
_MOST_WORK = 1.5e10  # nodes^2 times steps


class Level(NamedTuple):
    m: float
    grid: Nodal


class LevyLadder(Ladder[Level]):
    """The domain serves the `near` spots, or with `everywhere` all that are near a strike."""

    def __init__(
        self, option: Option, model: Levy, tails: Tails, spot: Array, tol: float, everywhere: bool = False
    ) -> None:
        self.option, self.model, self._tails, self._tol = option, model, tails, tol
        H, T = option.payoff, option.maturity
        self.truncation = tol / 8
        marks = np.log([*H.strikes, *turning_points(H, model.rate, model.dividend)] or [1.0])
        self._marks = {-1: marks.min(), 1: marks.max()}
        self._size = (np.abs(H.kinks) @ floats(H.strikes) + (marks.size > len(H.strikes))) * max(
            1.0, math.exp(-model.rate * T)
        )
        x = np.log(np.maximum(spot, 1e-300))
        self.near: Mask = np.minimum(self._time_value(-1, x), self._time_value(1, x)) > self.truncation
        if not self.near.any():
            return
        self._domain = [self._edge(side, side * (side * x[self.near]).max(), everywhere) for side in (-1, 1)]
        if self._domain[1] - self._domain[0] > 2 * _WIDEST:
            raise InputError(
                "the tails of the jumps are too heavy to price early exercise at this maturity", "maturity"
            )

        self._jumps = JumpKernel(model)
        self._peaks = np.log(floats(H.strikes)[H.kinks < 0])
        least = max(tails.deviation / 12, abs(tails.shift) / 12)
        self._scale = min(max(tails.smoothing(), least), 0.8)
        self._steps = 5 + 15 * math.sqrt(self._scale)  # the error in time grows with the scale
        self.spread = 0.2 * self._scale
        self.first_resolution = 3.0 * (1e-5 / tol) ** 0.3 * (2.0 if self._peaks.size else 1.0)
        if tails.smoothing(6.0) < self._scale / 30:  # the payoff's kink is hardly smoothed, and the order is low
            self.caution = 3.0
        elif self._peaks.size:  # the order is 1 until the grid resolves the layer beside a peak
            self.caution = 2.2

    def _time_value(self, side: int, x: Array) -> Array:
        """A bound on what the randomness adds to the price, for x beyond the strikes on that side."""
        return self._size * self._tails.value(-side, side * (x - self._marks[side]))

    def _edge(self, side: int, outermost: float, everywhere: bool) -> float:
        """The chance of leaving the domain, times the error of the data beyond it, is below the truncation."""
        edges = outermost + side * (max(side * self._tails.shift, 0.0) + self._tails.distances)
        grows = side > 0 and self.option.payoff.slopes[-1] != 0
        inside = np.exp(np.minimum(edges, 300.0) * (edges > 0)) if grows else 1.0
        error = self._time_value(side, edges) * np.where(side * edges < side * self._marks[side], inside, 1.0)
        chance = np.maximum(self._tails.chance(side, side * (edges - outermost)), 1e-2 * everywhere)
        return float(edges[np.append(np.flatnonzero(error * chance <= self.truncation / 2), -1)[0]])

    def _nodes(self, m: float) -> tuple[float, float, int]:
        """The first node, the mesh width and the count. A concave kink stays one, so it must lie on a node."""
        h, anchor = self._scale / (_NODES_PER_SCALE * m), self._peaks[0] if self._peaks.size else self._marks[1]
        if self._peaks.size > 1:
            gaps = self._peaks[1:] - anchor
            widths = gaps[-1] / (math.ceil(gaps[-1] / h) + np.arange(1 + math.ceil(0.1 * gaps[-1] / h)))
            h = widths[np.abs((gaps[:, None] / widths + 0.5) % 1 - 0.5).max(axis=0).round(6).argmin()]
        first = math.floor((self._domain[0] - anchor) / h) - 4
        return anchor + first * h, h, math.ceil((self._domain[1] - anchor) / h) + 5 - first

    def times(self, m: float, coarsening: int = 1) -> Array:
        steps = self._steps * (1.5 * m**0.7 if self._peaks.size else m)  # with a peak the order in space is lower
        return time_grid(self.option.maturity, 2 * math.ceil(steps / 2) // coarsening, 2)

    def affordable(self, m: float) -> bool:
        return self._nodes(m)[2] ** 2 * self.times(m).size <= _MOST_WORK

    def _beyond(self, model: Levy, stencil: Stencil, S: Array) -> list[Source]:
        """The excess outside the grid, on the sides where the option is held in the limit."""
        H, sources = self.option.payoff, []
        for piece, outside in [(0, slice(MARGIN)), (-1, slice(-MARGIN, None))]:
            a, b = H.intercepts[piece], H.slopes[piece]
            interest, income = model.rate * a, model.dividend * b
            if (interest or income if piece == 0 else income or interest) < 0:
                for values, rate in [(a + 0 * S, model.rate), (b * S, model.dividend)]:
                    data = np.zeros(S.size)
                    data[outside] = values[outside]
                    sources.append(Source(stencil.apply(data), lambda tau, rate=rate: np.expm1(-rate * tau)))  # type: ignore[misc]
        return sources

    def solve(self, model: Levy, m: float) -> Nodal:
        """With Richardson's extrapolation in time. The model may differ from the ladder's in all but its jumps."""
        H, (start, h, count) = self.option.payoff, self._nodes(m)
        wide = start + h * np.arange(-MARGIN, count + MARGIN)
        x, S = wide[MARGIN:-MARGIN], np.exp(wide)
        stencil, payoff = Stencil(model, self._jumps, h, count, 2 if self._peaks.size else 6), H(S)
        sources = [Source(stencil.apply(payoff)), *self._beyond(model, stencil, S)]
        # Exercise is possible only where holding the payoff loses. Elsewhere the obstacle would only meet rounding.
        bounded = sources[0].vector < 0
        initial = sampling_correction(H, x)
        if not self._peaks.size:
            bounded &= carry(H, model.rate, model.dividend, S[MARGIN:-MARGIN]) > 0
        order = slice(None, None, -1 if exercised_below(self.option) else 1)
        evolution = ToeplitzEvolution(
            -stencil.diagonals()[order],
            [Source(source.vector[order], source.amplitude) for source in sources],
            initial[order],
            bounded[order].copy(),
        )
        fine, coarse = (march(evolution, BDF2().steps(self.times(m, n)), 1e-3 * self._tol / m) for n in (1, 2))
        free = ~fine.contact[-1]
        u, slope = (free * (4 * mine - other) / 3 for mine, other in zip(fine[:2], coarse[:2], strict=True))
        return Nodal(x, u[order] + payoff[MARGIN:-MARGIN], slope[order].copy(), fine.contact[:, order].copy())

    def level(self, m: float, coarser: Level | None) -> Level:
        return Level(m, self.solve(self.model, m))

    def prices(self, level: Level, spot: Array) -> Array:
        return greeks_at(level.grid, self.option.payoff, spot).price

    def local_error(self, level: Level, spot: Array) -> Array | float:
        """The grid misses the top of a peak that is between two nodes, and knows a boundary only to an interval."""
        x, contact, error = level.grid.x, level.grid.contact[-1], np.zeros(spot.size)
        H, h = self.option.payoff, x[1] - x[0]
        if self._peaks.size:
            cell, t = np.divmod(np.clip((self._peaks - x[0]) / h, 0, x.size - 2), 1)
            left, right = (level.grid.contact[:, cell.astype(int) + side] for side in (0, 1))
            missed = -H.kinks[H.kinks < 0] * np.exp(self._peaks) * h * t * (1 - t)
            return float((missed * (left != right).any(axis=0)).max())
        for end in np.flatnonzero(contact[3:-2] != contact[2:-3]) + 2:
            near = np.abs(np.log(spot) - x[end] - h / 2) < 3 * h
            if near.any():
                excess = level.grid.price[end - 2 : end + 4] - H(np.exp(x[end - 2 : end + 4]))
                error = np.maximum(error, near * np.abs(np.diff(excess, 2)).max() / 20)
        return error
