"""Lévy models with random parameters."""

import numpy as np

import knotwise as kw


def random_model(rng, **given):
    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    market = {"rate": rng.uniform(0.01, 0.12), "dividend": rng.choice([0, rng.uniform(0, 0.08)])} | given
    kind, sigma = rng.integers(4), between(0.08, 0.4)
    if kind == 0:
        Y = rng.choice([0, 1, 1 + 1e-9, 1e-9, rng.uniform(0, 1.9), rng.uniform(0, 1.9)])
        C = between(0.5, 4) * 0.06**Y * (2 - Y)
        return kw.CGMY(C=C, G=between(3, 20), M=between(4, 40), Y=Y, sigma=rng.choice([0, sigma]), **market)
    if kind == 1:
        jumps = {"jump_mean": rng.uniform(-0.4, 0.1), "jump_std": between(0.02, 0.4)}
        return kw.Merton(jump_rate=between(0.1, 5), sigma=sigma, **jumps, **market)
    if kind == 2:
        jumps = {"p_up": rng.uniform(), "eta_up": between(3, 50), "eta_down": between(3, 30)}
        return kw.Kou(jump_rate=between(0.1, 5), sigma=sigma, **jumps, **market)
    alpha = between(6, 30)
    return kw.NIG(nig_alpha=alpha, nig_beta=alpha * rng.uniform(-0.6, 0.2), nig_delta=between(0.1, 1), **market)
