"""Mapped, periodic and three-dimensional spaces, and boundary conditions, against exact solutions."""

import pickle

import numpy as np
import pytest

import knotwise as kw
from knotwise import obstacle as ko
from knotwise.splines.refinement import prolongation

K, M, BEND = ko.Form(trial=1, test=1), ko.Form(), ko.Form(trial=2, test=2)
BIHARMONIC = BEND @ M + 2 * K @ K + M @ BEND


def line(n, order=4, **options):
    return ko.Space.uniform(0, 1, n, order, **options)


def ring(n, order=4):
    around = ko.Space.uniform(0, 2 * np.pi, 2 * n, order, periodic=True)
    return (line(n, order) @ around).mapped(lambda s, t: ((1 + s) * np.cos(t), (1 + s) * np.sin(t)))


def bent(n, order=4):
    return (line(n, order) @ line(n, order)).mapped(lambda s, t: (s + 0.3 * t**2, t + 0.2 * np.sin(2 * s)))


def smooth(x, y, z=0.0):
    return np.exp(x) * np.sin(y) + x**2 + x * z


def order_of(problem, spaces, norm="h1"):
    coarse, fine = (getattr(ko.solve(problem, space).errors(), norm) for space in spaces)
    return np.log2(coarse / fine)


@pytest.mark.parametrize("space", [ring, bent, lambda n: ko.disc(2, n), lambda n: ko.l_shape(1, n)])
def test_a_smooth_solution_has_the_full_order_on_a_mapped_domain(space):
    problem = ko.Problem(ko.laplace(2), -2, boundary=smooth, exact=smooth)
    assert order_of(problem, map(space, (16, 32))) == pytest.approx(3, abs=0.3)


def test_values_and_derivatives_are_in_the_physical_coordinates():
    u = ko.solve(ko.Problem(ko.laplace(2), -2, boundary=smooth), bent(32, 6))
    x, y, wave = 0.6, 0.7, np.exp(0.6) * np.sin(0.7)
    exact = {(0, 0): smooth(x, y), (1, 0): wave + 2 * x, (2, 0): wave + 2, (1, 1): np.exp(x) * np.cos(y), (0, 2): -wave}
    assert {orders: u(x, y, derivative=orders) for orders in exact} == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(
    ("space", "is_inside"),
    [
        (ko.disc(1.5, 8), lambda x, y: np.hypot(x, y) <= 1.5),
        (ko.l_shape(2, 4), lambda x, y: (np.maximum(abs(x), abs(y)) <= 2) & ~((x > 0) & (y < 0))),
        (ring(8), lambda x, y: abs(np.hypot(x, y) - 1.5) <= 0.5),
        (ko.disc(1, 8).mapped(lambda x, y: (2 * x, y)), lambda x, y: np.hypot(x / 2, y) <= 1),
    ],
)
def test_a_point_gives_a_number_just_where_it_is_inside(space, is_inside):
    u = ko.solve(ko.Problem(ko.laplace(2), boundary=1), space)
    x, y = np.random.default_rng(0).uniform(-2.2, 2.2, (2, 3000))
    angles = np.linspace(0, 2 * np.pi, 17)
    for radius in (1.5 - 1e-7, 1.5 + 1e-7):
        x, y = np.append(x, radius * np.cos(angles + 1e-6)), np.append(y, radius * np.sin(angles + 1e-6))
    assert u(x, y) == pytest.approx(np.where(is_inside(x, y), 1.0, np.nan), nan_ok=True)


def test_the_circle_itself_is_inside_the_disc_and_its_singular_points_have_no_derivative():
    u = ko.solve(ko.Problem(ko.laplace(2), boundary=lambda x, y: x), ko.disc(1, 32))
    angles = np.linspace(0, 2 * np.pi, 33)
    assert u(np.cos(angles), np.sin(angles)) == pytest.approx(np.cos(angles), abs=1e-5)
    assert np.isnan(u(0.5**0.5, 0.5**0.5, derivative=(1, 0)))
    assert u(0.7, 0.7, derivative=(1, 0)) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda s, t: ((s - 0.5) ** 2, t), "folds"),
        (lambda s, t: ((1 + s) * np.cos(8 * t), (1 + s) * np.sin(8 * t)), "covers the point"),
        (lambda s, t: (s + t, s + t), "flat"),
        (lambda s, t: (s + (s > 0.3), t), "not smooth"),
        (lambda s, t: (np.log(s), t), "not finite"),
        (lambda s, t: s + t, "2 coordinates"),
        (lambda s: (s, s), "2 parameters"),
    ],
)
def test_a_map_that_is_not_one_to_one_or_not_smooth_is_refused(function, cause):
    with pytest.raises(kw.InputError, match=cause):
        (line(8) @ line(8)).mapped(function)


def test_a_map_may_turn_the_plane_over_and_may_be_singular_on_a_side():
    around = ko.Space.uniform(0, 2 * np.pi, 16, periodic=True)
    polar = (line(16) @ around).mapped(lambda r, t: (r * np.sin(t), r * np.cos(t)))
    u = ko.solve(ko.Problem(ko.laplace(2), 4, boundary=((None, 0), None)), polar)
    assert u(0.3, 0.4) == pytest.approx(0.75, abs=1e-7)
    assert u.energy == pytest.approx(-np.pi)


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_periodic_splines_are_a_smooth_partition_of_unity_that_refines_exactly(order):
    points = np.linspace(0, 1, 10) ** 1.3
    (coarse,), (fine,) = (
        ko.Space(x, order, periodic=True).axes for x in (points, np.union1d(points, [0.02, 0.5, 0.97]))
    )
    x = np.linspace(0, 1, 101)
    values = coarse.collocation(x).toarray()
    assert values.min() >= 0
    assert values.sum(axis=1) == pytest.approx(1)
    assert (fine.collocation(x) @ prolongation(coarse, fine)).toarray() == pytest.approx(values, abs=1e-13)
    for derivative in range(order - 1):
        first, last = coarse.collocation([0, 1], derivative).toarray()
        assert first == pytest.approx(last, abs=1e-8)


def test_a_periodic_solution_moves_with_its_data_across_the_seam():
    def solved(shift):
        problem = ko.Problem(K + M, -3, lower=lambda x: np.cos(2 * np.pi * (x - shift)))
        return ko.solve(problem, line(40, periodic=True))

    u, v, x = solved(0.5), solved(0.0), np.linspace(0, 1, 50)
    assert v(x) == pytest.approx(u(x + 0.5), abs=1e-10)
    assert v.contact_force == pytest.approx(u.contact_force)
    assert len(v.free_boundary()) == 2


def test_a_wave_travels_around_a_torus_and_keeps_its_integral():
    def wave(x, y, t):
        return 1 + np.exp(-0.4 * np.pi**2 * 2 * t) * np.sin(2 * np.pi * (x + y - t))

    circle, form = line(16, periodic=True), 0.1 * ko.laplace(2) + ko.Form(trial=(1, 0))
    u = ko.solve(
        ko.Problem(form, initial=lambda x, y: wave(x, y, 0), exact=wave), circle @ circle, ko.Schedule(0.2, 80)
    )
    assert u.errors().max < 5e-4
    assert u.coefficients.mean() == pytest.approx(1, abs=1e-8)


def test_robins_condition_holds_with_the_outward_normal_of_a_curved_side():
    def flux(x, y):
        by_x, by_y = np.exp(x) * np.sin(y) + 2 * x, np.exp(x) * np.cos(y)
        return (x * by_x + y * by_y) / 2 + (2 + x) * smooth(x, y)

    problem = ko.Problem(ko.laplace(2), -2, boundary=ko.Robin(lambda x, y: 2 + x, flux), exact=smooth)
    assert order_of(problem, (ko.disc(2, n) for n in (16, 32))) == pytest.approx(3, abs=0.3)


def test_a_flux_that_changes_in_time_fills_a_rod():
    problem = ko.Problem(K, boundary=(ko.Robin(flux=lambda t: 2 * t), ko.Robin()))
    u = ko.solve(problem, line(8), ko.Schedule(1, 10, scheme=ko.CrankNicolson()))
    x = np.linspace(0, 1, 2001)
    assert np.trapezoid(u(x), x) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("space", [lambda n: line(n) @ line(n), bent, lambda n: ko.disc(1, n)])
def test_a_clamped_plate_has_the_full_order(space):
    problem = ko.Problem(BIHARMONIC, boundary=ko.Clamped(smooth), exact=smooth)
    assert order_of(problem, map(space, (16, 32)), "h1") > 2.6


def test_a_coefficient_that_jumps_along_a_circle_goes_to_the_sparse_form():
    def exact(x, y):
        return np.where((r2 := x**2 + y**2) < 0.25, r2 / 5 + 0.2, r2)

    form, axis = ko.laplace(2, lambda x, y: np.where(x**2 + y**2 < 0.25, 5.0, 1.0)), ko.Space.uniform(-1, 1, 64, 3)
    assert ko.solve(ko.Problem(form, -4, boundary=exact, exact=exact), axis @ axis).errors().max < 0.01


@pytest.mark.parametrize(
    "space",
    [
        lambda n: line(n, 3) @ line(n, 3) @ line(n, 3),
        lambda n: bent(n, 3) @ line(n, 3),
        lambda n: (line(n, 3) @ line(n, 3) @ line(n, 3)).mapped(
            lambda r, s, t: (r + s * t / 4, s + r**2 / 4, t + r * s / 4)
        ),
    ],
)
def test_three_dimensions_have_the_full_order(space):
    form = ko.Form(lambda x, y: 1 + 0 * x, (1, 0), (1, 0)) @ M + M @ ko.laplace(2)
    problem = ko.Problem(form, -2, boundary=smooth, exact=smooth)
    assert order_of(problem, map(space, (5, 10))) == pytest.approx(2, abs=0.2)


def test_two_solutions_on_a_mapped_domain_have_the_distance_of_the_coarser_from_the_truth():
    problem = ko.Problem(ko.laplace(2), -2, boundary=smooth, exact=smooth)
    coarse, fine, other = (ko.solve(problem, space) for space in (bent(6), bent(24), ko.disc(3, 64)))
    assert coarse.errors(fine).h1 == pytest.approx(coarse.errors().h1, rel=0.01)
    assert coarse.errors(other).l2 == pytest.approx(coarse.errors().l2, rel=0.5)


def test_a_solution_on_the_disc_can_be_pickled():
    u = ko.solve(ko.Problem(ko.laplace(2), 8, upper=1), ko.disc(1, 8))
    again = pickle.loads(pickle.dumps(u))
    assert (again(0.2, 0.7), again.contact_force) == (u(0.2, 0.7), u.contact_force)


def to_the_rim(x, y):
    return 1 - np.hypot(x, y)


@pytest.mark.parametrize("lower", [None, lambda x, y: -to_the_rim(x, y)], ids=["one obstacle", "two"])
@pytest.mark.parametrize("order", [2, 3, 4, 6])
def test_a_contact_set_that_reaches_a_curved_boundary(lower, order):
    """A round bar under torsion yields for r > 2 / load, where the multiplier is 1 / r - load."""
    bar = ko.Problem(ko.laplace(2), load=5, lower=lower, upper=to_the_rim)
    u = ko.solve(bar, ko.disc(intervals=32, order=order))
    (curve,) = u.free_boundary()
    assert np.hypot(*curve.T) == pytest.approx(0.4, abs=0.03)
    assert u.contact_force == pytest.approx(-3 * np.pi, rel=3e-3)
    assert ko.refine(bar, ko.disc(intervals=8, order=order), tol=0.05).contact_force == pytest.approx(
        -3 * np.pi, rel=0.02
    )


def test_an_obstacle_that_really_crosses_a_curved_boundary_is_refused():
    bar = ko.Problem(ko.laplace(2), load=5, upper=lambda x, y: to_the_rim(x, y) - 1e-5)
    with pytest.raises(kw.InputError, match="below the boundary values by 1e-05"):
        ko.solve(bar, ko.disc(intervals=32))


def test_a_solver_that_is_done_in_its_first_iteration_has_the_rate_zero():
    u = ko.solve(ko.Problem(ko.laplace(2), load=5, upper=to_the_rim), ko.disc(intervals=8))
    assert u.history[0] < 1e-14 and u.history.size > 1
    assert u.rate == 0
