"""Black-Scholes as the heat equation, section 2.2 in Holtz (2004).

With x = log(S / K) and s = sigma^2 tau / 2, the function u = e^(alpha x + beta s) V / K solves u_s = u_xx.
An American option is solved for the excess of u over the transformed payoff g, and a European one for u itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from knotwise.arrays import Array, floats
from knotwise.finance.diffusions import BlackScholes
from knotwise.finance.options import Option
from knotwise.finance.payoffs import log_moneyness
from knotwise.problems import contact
from knotwise.problems.ends import End, inner_bands, inner_prolongations
from knotwise.solvers import bands
from knotwise.solvers.pencil import Pencil, Prolongation
from knotwise.splines.quadrature import Quadrature, point_loads
from knotwise.splines.space import Side, Spline, SplineSpace
from knotwise.stepping.evolution import Evolution, Source


@dataclass(frozen=True)
class HeatForm:
    """The transformation (2.3) and (2.4), with a dividend yield. Time stays in years."""

    option: Option
    model: BlackScholes

    @property
    def alpha(self) -> float:
        return (self.model.rate - self.model.dividend) / self.model.sigma**2 - 0.5

    def factor(self, x: ArrayLike, tau: ArrayLike) -> Array:
        """u / V."""
        growth = (self.alpha * self.model.sigma) ** 2 / 2 + self.model.rate
        return np.exp(self.alpha * floats(x) + growth * floats(tau)) / self.option.payoff.scale

    def spot(self, x: ArrayLike) -> Array:
        return self.option.payoff.scale * np.exp(x)

    def _end(self, x: float, tau: Array) -> Array:
        S = float(self.spot(x))
        excess = End(self.option, self.model.rate, self.model.dividend, S)(tau)
        return self.factor(x, tau) * (excess if self.option.american else excess + self.option.payoff(S))

    def evolution(self, spaces: Sequence[SplineSpace]) -> Evolution:
        """Problem 2.2.6, or 2.2.4. `spaces` are nested, in x, the finest last."""
        space, H, diffusion = spaces[-1], self.option.payoff, self.model.sigma**2 / 2
        kinks = log_moneyness(H.strikes, H)
        integral = Quadrature(space, kinks, extra=3)
        S, weight = self.spot(integral.points), self.factor(integral.points, 0.0)
        matrices = np.array([integral.matrix(), diffusion * integral.matrix(trial=1, test=1)])
        sources, initial = [], np.zeros(space.dimension)
        for x, j in zip(space.domain, (0, space.dimension - 1), strict=True):
            mass, stiffness = bands.column(matrices, j)[:, 1:-1]

            def data(tau: Array, x: float = x) -> Array:
                return self._end(x, tau)

            sources += [Source(-mass, data, differentiated=True), Source(-stiffness, data)]
            initial[j] = data(np.zeros(1))[0]
        if self.option.american:  # g_xx - g_s, which is a fixed function of x times one of time
            intercept, slope = H.line(S)
            load = integral.vector(-weight * (self.model.rate * intercept + self.model.dividend * slope * S))
            load += point_loads(space, kinks, diffusion * self.factor(kinks, 0.0) * floats(H.strikes) * H.kinks)
            sources.append(Source(load[1:-1], lambda tau: self.factor(0.0, tau) * H.scale))
        else:
            moments = integral.vector(weight * H(S)) - bands.times(matrices[0], initial)
            initial[1:-1] = bands.solve(inner_bands(matrices[0]), moments[1:-1])
        return Evolution(
            Pencil.of_bands(*inner_bands(matrices)),
            sources,
            obstacle=0.0 if self.option.american else -np.inf,
            initial=initial[1:-1],
            prolongations=[Prolongation(P) for P in inner_prolongations(spaces)],
        )

    def complete(self, space: SplineSpace, unknowns: Array, times: Array) -> Array:
        """All coefficients, [time, x], from the unknowns [time, 1, x]."""
        return np.column_stack([self._end(space.domain[0], times), unknowns[:, 0], self._end(space.domain[1], times)])


@dataclass(frozen=True)
class HeatCurve:
    """The price at the time to maturity tau, transformed back."""

    form: HeatForm
    spline: Spline
    tau: float

    def _derivative(self, x: Array, count: int, side: Side) -> Array:
        """Hat functions have no second derivative, and differences of their nodal values stand in."""
        if count < self.spline.space.order:
            return self.spline(x, count, side)
        nodes = self.spline.space.breakpoints
        second = 2 * np.diff(np.diff(self.spline.coefficients) / np.diff(nodes)) / (nodes[2:] - nodes[:-2])
        return second[np.clip(((nodes[1:] + nodes[:-1]) / 2).searchsorted(x, side) - 1, 0, second.size - 1)]

    def _in_x(self, spot: ArrayLike, weights: Sequence[float], side: Side = "right") -> Array:
        x = log_moneyness(spot, self.form.option.payoff)
        terms = (weight * self._derivative(x, count, side) for count, weight in enumerate(weights))
        return sum(terms) / self.form.factor(x, self.tau)

    def price(self, spot: ArrayLike) -> Array:
        return self._in_x(spot, [1]) + self.form.option.american * self.form.option.payoff(spot)

    def delta(self, spot: ArrayLike, side: Side = "right") -> Array:
        slope = self.form.option.american * self.form.option.payoff.line(spot, side)[1]
        return self._in_x(spot, [-self.form.alpha, 1], side) / floats(spot) + slope

    def gamma(self, spot: ArrayLike, side: Side = "right") -> Array:
        alpha = self.form.alpha
        return self._in_x(spot, [alpha * (alpha + 1), -2 * alpha - 1, 1], side) / floats(spot) ** 2

    def exercise_boundaries(self) -> Array:
        low, high = self.form.spot(self.spline.space.domain)
        touching = self.form.spot(contact.contact_intervals(self.spline))
        return contact.boundaries(contact.exercise_region(touching, self.form.option.payoff, (low, high)), (low, high))
