from math import comb

import numpy as np
import pytest
from helpers import nested_spaces, random_spaces
from hypothesis import given
from hypothesis import strategies as st

from knotwise.errors import InputError
from knotwise.splines.knots import dyadic_breakpoints
from knotwise.splines.refinement import insert_knots, prolongation, remove_knot
from knotwise.splines.space import Spline

# (7.33) to (7.35) in Boschert (2020)
LEFT_MASKS = {
    2: [[1], [1 / 2]],
    3: [[1, 0], [1 / 2, 1 / 2], [0, 3 / 4], [0, 1 / 4]],
    4: [[1, 0, 0], [1 / 2, 1 / 2, 0], [0, 3 / 4, 1 / 4], [0, 3 / 16, 11 / 16], [0, 0, 1 / 2], [0, 0, 1 / 8]],
}


@pytest.mark.parametrize("k", [2, 3, 4])
def test_prolongation_has_the_masks_of_the_thesis(k):
    coarse, fine = nested_spaces((0, 1), [4, 5], k, [0.5])
    P, left = prolongation(coarse, fine).toarray(), np.array(LEFT_MASKS[k])
    assert P[: 2 * k - 2, : k - 1] == pytest.approx(left)
    assert P[k - 1 : 2 * k, k - 1] == pytest.approx([comb(k, q) * 2.0 ** (1 - k) for q in range(k + 1)])
    row, column = fine.dimension // 2, coarse.dimension // 2  # the functions that interpolate at the strike
    assert P[row : row + 2 * k - 2, column : column + k - 1] == pytest.approx(left)
    assert pytest.approx(P[::-1, ::-1]) == P


@given(st.integers(0, 10**6), st.integers(2, 7))
def test_knot_insertion_keeps_the_function(seed, order):
    rng = np.random.default_rng(seed)
    (space,) = random_spaces(rng, order, 1)
    spline, x = Spline(space, rng.normal(size=space.dimension)), rng.uniform(*space.domain, 30)
    finer = insert_knots(spline, rng.uniform(*space.domain, 6))
    P = prolongation(space, finer.space)
    assert finer(x) == pytest.approx(spline(x), abs=1e-12)
    assert P.min() >= 0
    assert P.sum(axis=1) == pytest.approx(1)


def test_spaces_that_are_not_nested_are_refused():
    with pytest.raises(InputError, match="every knot"):
        prolongation(*nested_spaces((0, 1), [3, 2], 3))


@given(st.lists(st.integers(100, 1900).map(lambda n: n / 100), min_size=1, max_size=3, unique=True))
def test_strikes_off_the_dyadic_grid_give_nested_and_nearly_equal_intervals(strikes):
    grids = [dyadic_breakpoints((0, 20), level, strikes) for level in range(2, 16)]
    assert all(np.isin(coarse, fine).all() for coarse, fine in zip([strikes, *grids], grids, strict=False))
    assert np.diff(grids[-1]).max() < 1.12 * np.diff(grids[-1]).min()


@given(st.integers(0, 10**6), st.integers(2, 6), st.booleans())
def test_a_knot_can_be_removed_just_if_the_spline_does_not_need_it(seed, order, repeat):
    rng = np.random.default_rng(seed)
    (space,) = random_spaces(rng, order, 1)
    spline = Spline(space, rng.normal(size=space.dimension))
    knot = space.breakpoints[2] if repeat else (space.breakpoints[1] + 2 * space.breakpoints[2]) / 3
    finer = insert_knots(spline, [knot])
    back = remove_knot(finer, knot, 1e-10)
    assert np.array_equal(back.space.knots, space.knots)
    assert back.coefficients == pytest.approx(spline.coefficients, abs=1e-9)
    assert remove_knot(Spline(finer.space, rng.normal(size=space.dimension + 1)), knot, 1e-10) is None
