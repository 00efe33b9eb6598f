"""Central differences for Black-Scholes on a uniform grid in S, section 5.1 in Santos (2024)."""

import numpy as np

from knotwise.arrays import Array
from knotwise.finance.diffusions import BlackScholes
from knotwise.finance.options import Option
from knotwise.problems.ends import End, end_columns, inner_bands
from knotwise.solvers import bands
from knotwise.solvers.methods import ActiveSet
from knotwise.solvers.pencil import Pencil
from knotwise.stepping.evolution import Evolution, Source
from knotwise.stepping.march import march
from knotwise.stepping.schemes import Steps


def excess_on_grid(option: Option, model: BlackScholes, S: Array, steps: Steps) -> Array:
    """V - H today, at the equally spaced S."""
    h, r, q = S[1] - S[0], model.rate, model.dividend
    diffusion, drift = (model.sigma * S / h) ** 2 / 2, (r - q) * S / (2 * h)
    A = np.column_stack([drift - diffusion, 2 * diffusion + r, -drift - diffusion])
    matrices, ends = np.array([np.tile([0.0, 1.0, 0.0], (S.size, 1)), A]), [End(option, r, q, x) for x in S[[0, -1]]]
    sources = [Source(-bands.times(A, option.payoff(S))[1:-1])]
    for end, columns in end_columns(matrices, ends):
        sources += end.sources(*columns)
    evolution = Evolution(Pencil.of_bands(*inner_bands(matrices)), sources, 0.0 if option.american else -np.inf)
    path = march(evolution, steps, ActiveSet(), rates=False)
    return np.concatenate([ends[0](path.times), path.coefficients[-1, 0], ends[1](path.times)])
