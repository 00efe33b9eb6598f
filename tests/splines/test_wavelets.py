import numpy as np
import pytest
from scipy.linalg import toeplitz

from knotwise.splines.compression import Compression
from knotwise.splines.wavelets import Wavelets


@pytest.mark.parametrize("level", [0, 1, 4, 7])
def test_the_fast_transforms_are_products_with_the_matrix(level):
    basis = Wavelets(level)
    C, u = basis.matrix().toarray(), np.random.default_rng(0).normal(size=basis.dimension)
    assert basis.to_nodes(u) == pytest.approx(C @ u)
    assert basis.to_nodes_transposed(u) == pytest.approx(C.T @ u)
    assert basis.from_nodes(C @ u) == pytest.approx(u)
    assert basis.from_nodes_transposed(C.T @ u) == pytest.approx(u)


def test_interior_wavelets_have_two_vanishing_moments():
    C = Wavelets(4).matrix().toarray()
    interior = np.concatenate([np.arange(2**level, 2 ** (level + 1) - 2) for level in range(2, 5)])
    assert np.vander(np.arange(len(C)), 2).T @ C[:, interior] == pytest.approx(0)


def test_the_compressed_matrix_is_the_dense_one_where_the_rule_keeps_it():
    L, basis = 5, Wavelets(5)
    N, C = basis.dimension, basis.matrix().toarray()
    diagonals = np.random.default_rng(0).normal(size=2 * N + 1)
    level = np.log2(np.arange(1, N + 1)).astype(int)
    j, width = np.arange(1, N + 1) - 2**level, 0.5 ** (level + 1)
    low, high = (2 * j - 1) * width, (2 * j + 3) * width
    distance = np.maximum(low[:, None] - high, low - high[:, None])
    delta = np.maximum(2 ** (-L + 0.8 * (2 * L - level[:, None] - level)), 0.5 ** np.minimum(level[:, None], level))
    boundary = (low <= 0) | (high >= 1)
    kept = (distance < delta) | boundary | boundary[:, None]
    dense = C.T @ toeplitz(diagonals[N:0:-1], diagonals[N:-1]) @ C
    assert not kept.all()
    assert Compression().matrix(basis, diagonals).toarray() == pytest.approx(dense * kept, abs=1e-10)
