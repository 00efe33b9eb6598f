"""The Heston variational inequality for the excess u = V - H, in x = log(S / K) and the variance v.

Problem 5.14 in Boschert (2020), with the form (2.128) and a dividend yield q:

    a(u, phi) = integral of v (u_x phi_x + 2 rho xi u_v phi_x + xi^2 u_v phi_v) / 2
                + (v / 2 - r + q) u_x phi + (kappa (v - v_mean) + lambda v + xi^2 / 2) u_v phi + r u phi.

Its natural boundary condition is u_v = 0, as in (2.111). At v = 0 the flux vanishes by itself, so that no
condition is imposed there and the equation holds up to the boundary. If the Feller condition fails, the form is not
coercive on such a domain. Its integrals then take the weight v^(beta - 1), with beta = 2 kappa v_mean / xi^2, and
xi^2 / 2 becomes beta xi^2 / 2 in the drift.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from knotwise.arrays import Array, floats
from knotwise.errors import InputError
from knotwise.finance.diffusions import Heston
from knotwise.finance.options import Option
from knotwise.finance.payoffs import Payoff, log_moneyness
from knotwise.problems import contact
from knotwise.problems.ends import End, end_columns, inner_bands, inner_prolongations
from knotwise.solvers import bands
from knotwise.solvers.pencil import Pencil, Prolongation
from knotwise.splines.quadrature import Quadrature, point_loads
from knotwise.splines.refinement import prolongation
from knotwise.splines.space import Side, SplineSpace
from knotwise.splines.tensor import TensorSpline
from knotwise.stepping.evolution import Evolution, Source


@dataclass(frozen=True)
class PriceSurface:
    """V(S, v) at one time, with its Greeks (6.5) to (6.10). Spots and variances broadcast."""

    payoff: Payoff
    excess: TensorSpline

    def _u(self, spot: ArrayLike, v: ArrayLike, dx: int = 0, dv: int = 0, side: Side = "right") -> Array:
        return self.excess(log_moneyness(spot, self.payoff), v, dx, dv, side)

    def price(self, spot: ArrayLike, v: ArrayLike) -> Array:
        return self._u(spot, v) + self.payoff(spot)

    def delta(self, spot: ArrayLike, v: ArrayLike, side: Side = "right") -> Array:
        # The piece of the payoff is found in x, like that of the spline: a spot may round onto a strike there.
        kinks = log_moneyness(self.payoff.strikes, self.payoff)
        slope = floats(self.payoff.slopes)[kinks.searchsorted(log_moneyness(spot, self.payoff), side)]
        return self._u(spot, v, 1, 0, side) / floats(spot) + slope

    def gamma(self, spot: ArrayLike, v: ArrayLike, side: Side = "right") -> Array:
        return (self._u(spot, v, 2, 0, side) - self._u(spot, v, 1, 0, side)) / floats(spot) ** 2

    def vega(self, spot: ArrayLike, v: ArrayLike) -> Array:
        """dV / dv: by the variance, not by its root."""
        return self._u(spot, v, 0, 1)

    @property
    def spot_domain(self) -> tuple[float, float]:
        low, high = self.payoff.scale * np.exp(self.excess.x_space.domain)
        return low, high

    def exercise_region(self, v: float) -> Array:
        """The intervals of S in which an American option is exercised at variance v, as rows (start, end)."""
        touching = self.payoff.scale * np.exp(contact.contact_intervals(self.excess.along_x(v)))
        return contact.exercise_region(touching, self.payoff, self.spot_domain)

    def exercise_boundaries(self, v: float) -> Array:
        return contact.boundaries(self.exercise_region(v), self.spot_domain)


@dataclass(frozen=True)
class HestonProblem:
    """Two chains of nested spaces of equal length, finest last. `dirichlet` sets u = 0 at the lowest v, (2.110).

    From the variance `taper` on, xi and any upward drift of v fade to 0 at the top of the domain. No condition
    is then imposed there either, and so there is no boundary layer to resolve.
    """

    option: Option
    model: Heston
    x_spaces: Sequence[SplineSpace]
    v_spaces: Sequence[SplineSpace]
    dirichlet: bool = False
    taper: float = np.inf

    def __post_init__(self) -> None:
        low, high = self.x_spaces[-1].domain
        if not all(low < x < high for x in self._kinks):
            raise InputError(f"the domain ({low:g}, {high:g}) in log(S / K) must hold every strike", "strike")
        if self.v_spaces[-1].domain[0] < 0:
            raise InputError("the domain must hold no negative variance", "v_domain")

    @property
    def _kinks(self) -> Array:
        return log_moneyness(self.option.payoff.strikes, self.option.payoff)

    @cached_property
    def _ends(self) -> list[End]:
        spots = self.option.payoff.scale * np.exp(self.x_spaces[-1].domain)
        return [End(self.option, self.model.rate, self.model.dividend, S) for S in spots]

    def evolution(self) -> Evolution:
        m, H, first = self.model, self.option.payoff, int(self.dirichlet)
        degenerate = self.v_spaces[-1].domain[0] == 0 and 2 * m.kappa * m.v_mean < m.xi**2
        beta = max(2 * m.kappa * m.v_mean / m.xi**2, 1e-3) if degenerate else 1.0
        dx = Quadrature(self.x_spaces[-1], self._kinks, extra=2)
        dv = Quadrature(self.v_spaces[-1], extra=4 if degenerate else 1, power=beta - 1)
        S, v = H.scale * np.exp(dx.points), dv.points

        # The terms (5.48): u phi, u_x phi and u_x phi_x along x, each with its factor along v.
        x = np.array([dx.matrix(), dx.matrix(trial=1), dx.matrix(trial=1, test=1)])
        length = max(self.v_spaces[-1].domain[1] - self.taper, 1e-300)
        fade = np.maximum(v - self.taper, 0.0) / length
        xi, xi_slope = m.xi * (1 - fade**2), -2 * m.xi * fade / length
        drift = m.kappa * (v - m.v_mean) + m.risk_premium * v
        drift = drift * (1 - (drift < 0) * fade**2) + xi * (beta * xi / 2 + xi_slope * v)
        stiffness = np.array([
            dv.matrix(xi**2 / 2 * v, trial=1, test=1) + dv.matrix(drift, trial=1) + dv.matrix(m.rate),
            dv.matrix(v / 2 - m.rate + m.dividend) - dv.matrix(m.corr * xi * v, trial=1),
            dv.matrix(v / 2),
        ])  # fmt: skip
        mass = np.zeros_like(stiffness)
        mass[0] = dv.matrix()
        mass, stiffness = (bands.principal(y, first, y.shape[1]) for y in (mass, stiffness))

        # -a(H, phi), integrated by parts so that it is exactly 0 where H is
        intercept, slope = H.line(S)
        load = np.outer(dv.vector(), dx.vector(-m.rate * intercept - m.dividend * slope * S))
        load += np.outer(dv.vector(v / 2), point_loads(dx.space, self._kinks, floats(H.strikes) * H.kinks))

        sources = [Source(load[first:, 1:-1])]
        for end, columns in end_columns(x, self._ends):
            sources += end.sources(mass.sum(axis=2).T @ columns, stiffness.sum(axis=2).T @ columns)
        along_v = [prolongation(coarse, fine)[first:, first:] for coarse, fine in pairwise(self.v_spaces)]
        return Evolution(
            Pencil(inner_bands(x), mass, stiffness),
            sources,
            obstacle=0.0 if self.option.american else -np.inf,
            prolongations=[Prolongation(*P) for P in zip(inner_prolongations(self.x_spaces), along_v, strict=True)],
        )

    def complete(self, unknowns: Array, times: Array) -> Array:
        """All coefficients of u, [time, v, x], from the unknowns."""
        first, (left, right) = int(self.dirichlet), self._ends
        full = np.pad(unknowns, ((0, 0), (first, 0), (1, 1)))
        full[:, first:, 0], full[:, first:, -1] = left(times)[:, None], right(times)[:, None]
        return full

    def surface(self, coefficients: Array) -> PriceSurface:
        return PriceSurface(self.option.payoff, TensorSpline(self.x_spaces[-1], self.v_spaces[-1], coefficients))
