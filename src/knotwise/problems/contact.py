"""Where an excess touches zero: the discrete contact set and free boundary."""

import numpy as np

from knotwise.arrays import Array, Indices, Mask
from knotwise.finance.payoffs import Payoff
from knotwise.splines.space import Spline


def runs(touching: Mask) -> Indices:
    """Two rows: the first index of each run of true entries, and the one beyond its last."""
    padded = np.concatenate([[False], touching, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2).T


def contact_intervals(excess: Spline) -> Array:
    """What the open supports of the non-zero coefficients leave of the domain, as rows (start, end).

    A row may be a single point: a knot that is repeated so often that one coefficient is the value there.
    """
    t, k = excess.space.knots, excess.space.order
    first, beyond = runs(excess.coefficients == 0)
    intervals = np.column_stack([t[first + k - 1], t[beyond]])
    return intervals[intervals[:, 0] <= intervals[:, 1]]


def exercise_region(contact: Array, payoff: Payoff, domain: tuple[float, float]) -> Array:
    """The `contact` intervals, in S, without those in which there is nothing to receive.

    Far out of the money the price underflows or meets the boundary condition, which is no exercise.
    """
    low, high = contact.T
    pays = (payoff(contact) != 0).any(axis=1)
    for K in payoff.strikes if len(payoff.strikes) > 1 else ():
        pays |= (low < K) & (high > K) & (payoff(K) != 0)
    return contact[pays & (high > domain[0]) & (low < domain[1])]


def boundaries(region: Array, domain: tuple[float, float]) -> Array:
    """The ends of the intervals that lie inside the domain, in order."""
    ends = np.unique(region)
    return ends[(domain[0] < ends) & (ends < domain[1])]
