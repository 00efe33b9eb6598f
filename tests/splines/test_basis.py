import numpy as np
import pytest
from helpers import random_spaces
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from knotwise.errors import InputError
from knotwise.solvers import bands
from knotwise.splines.quadrature import Quadrature, gauss
from knotwise.splines.space import Spline, SplineSpace
from knotwise.splines.tensor import TensorSpline

seeds, orders = st.integers(0, 10**6), st.integers(2, 7)


@given(seeds, orders)
def test_values_and_derivatives_are_those_of_scipy(seed, order):
    rng = np.random.default_rng(seed)
    space = random_spaces(rng, order, 2)[-1]
    c, x = rng.normal(size=space.dimension), rng.uniform(*space.domain, 50)
    for derivative in range(order):
        expected = BSpline(space.knots, c, order - 1)(x, derivative)
        assert Spline(space, c)(x, derivative) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@given(seeds, orders)
def test_basis_is_a_partition_of_unity_that_reproduces_x(seed, order):
    space = random_spaces(np.random.default_rng(seed), order, 2)[-1]
    x = np.append(np.linspace(*space.domain, 40), space.breakpoints)
    B = space.collocation(x)
    assert B.min() >= 0
    assert B.sum(axis=1) == pytest.approx(1)
    assert B @ space.greville == pytest.approx(x)


@pytest.mark.parametrize("multiplicity", [1, 2, 3])
def test_each_repetition_of_a_knot_costs_one_derivative(multiplicity):
    space = SplineSpace.on([0, 1, 2, 3, 4], 4, [1, 1, multiplicity, 1, 1])
    spline = Spline(space, np.random.default_rng(1).normal(size=space.dimension))
    continuous = [abs(spline(2.0, d, "left") - spline(2.0, d, "right")) < 1e-12 for d in range(4)]
    assert continuous == [d < 4 - multiplicity for d in range(4)]


@given(seeds, orders)
def test_assembly_is_exact(seed, order):
    space = random_spaces(np.random.default_rng(seed), order, 1)[0]
    x, w = gauss(space.breakpoints, 20)
    rule = Quadrature(space, extra=0)
    for power, trial, test in [(0, 0, 0), (1, 1, 0), (2, 1, 1)]:
        expected = space.collocation(x, test).toarray().T @ (
            (w * x**power)[:, None] * space.collocation(x, trial).toarray()
        )
        assert bands.to_sparse(rule.matrix(rule.points**power, trial, test)).toarray() == pytest.approx(
            expected, abs=1e-11
        )


def test_a_tensor_spline_gives_the_same_on_a_grid_as_point_by_point():
    rng = np.random.default_rng(2)
    (X,), (Y,) = random_spaces(rng, 4, 1), random_spaces(rng, 3, 1)
    a, b = rng.normal(size=X.dimension), rng.normal(size=Y.dimension)
    spline, x, y = TensorSpline(X, Y, np.outer(b, a)), rng.uniform(*X.domain, 7), rng.uniform(*Y.domain, (5, 1))
    expected = Spline(X, a)(x, 2) * Spline(Y, b)(y, 1)
    assert spline(x, y, 2, 1) == pytest.approx(expected)
    assert spline(*np.broadcast_arrays(x, y), 2, 1) == pytest.approx(expected)


@pytest.mark.parametrize("x", [-0.1, 2.1, np.nan])
def test_a_spline_is_not_extrapolated(x):
    with pytest.raises(InputError, match="leave the domain"):
        Spline(SplineSpace.on([0, 1, 2], 2), np.ones(3))(x)


@pytest.mark.parametrize("knots", [[0, 0, 2, 1, 3, 3], [0, 1, 2, 3], [0, 0, 1, 1, 1, 2, 2]])
def test_bad_knots_are_refused(knots):
    with pytest.raises(InputError, match="knots"):
        SplineSpace(knots, 2)
