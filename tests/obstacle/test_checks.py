"""What two iterates or two grids cannot see when they share a mistake."""

import functools
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import dense_solution, fitted_order
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import brentq

import knotwise as kw
from knotwise import obstacle as ko
from knotwise.solvers import methods
from knotwise.solvers.sparse.pivoting import solve_with_pivoting
from knotwise.solvers.sparse.system import System

K, M, SLOPE = ko.Form(trial=1, test=1), ko.Form(), ko.Form(trial=1)
LAPLACE = K @ M + M @ K


def line(intervals, order=4, **options):
    return ko.Space.uniform(0, 1, intervals, order, **options)


def convected(diffusion):
    """Up to x = 1/2 the solution is 1/2 - x, but for a layer as wide as the diffusion."""
    return ko.Problem(diffusion * K + SLOPE, load=-1, lower=0, boundary=(0.5, 1))


def dome(x, y):
    return 0.2 - 4 * ((x - 0.5) ** 2 + (y - 0.5) ** 2)


@pytest.mark.parametrize(
    ("diffusion", "intervals", "solver"),
    [
        (0.01, 256, ko.MonotoneMultigrid()),
        (0.01, 256, ko.MonotoneMultigrid(tolerance=1e-9)),
        (0.03, 2**15, ko.MonotoneMultigrid(max_iterations=100)),
        (0.001, 4096, ko.MonotoneMultigrid(max_iterations=100)),
    ],
)
def test_a_solver_that_stalls_is_an_error_that_names_another(diffusion, intervals, solver):
    with pytest.raises(kw.ConvergenceError, match=r"(stalled|did not converge).*convection.*Try ActiveSet\(\)"):
        ko.solve(convected(diffusion), line(intervals), solver=solver)


def test_a_time_step_that_stalls_is_an_error():
    with pytest.raises(kw.ConvergenceError, match=r"stalled.*in time step 1 of 2"):
        ko.solve(convected(0.01), line(256), ko.Schedule(2000, 2), solver=ko.MonotoneMultigrid())


def test_the_residual_is_that_of_its_definition():
    with pytest.warns(kw.AccuracyWarning, match="met tolerance=0.01"):
        u = ko.solve(ko.Problem(K, load=-8, lower=-0.9), line(32, 2), solver=ko.GaussSeidel(tolerance=1e-2))
    c = u.coefficients
    residual = np.minimum(c[1:-1] + 0.9, c[1:-1] - (c[:-2] + c[2:]) / 2 + 4 / 32**2)
    assert u.residual == pytest.approx(np.linalg.norm(residual) / np.linalg.norm(c), rel=1e-9)


@pytest.mark.parametrize("scheme", [None, ko.BDF2(), ko.AlternatingDirections()], ids=repr)
@pytest.mark.parametrize("lower", [None, dome])
def test_a_good_solve_has_a_small_residual(scheme, lower):
    u = ko.solve(ko.Problem(LAPLACE, 1, lower=lower), line(8) @ line(8), scheme and ko.Schedule(1, 5, scheme=scheme))
    assert 0 < u.residual < 1e-11


def test_an_iteration_reaches_the_solution_zero():
    u = ko.solve(ko.Problem(K, lower=-1), line(64), solver=ko.MonotoneMultigrid())
    assert (np.abs(u.coefficients).max(), u.residual) == (0, 0)


@pytest.mark.parametrize("schedule", [None, ko.Schedule(1000, 4, scheme=ko.ImplicitEuler())])
@pytest.mark.parametrize("intervals", [128, 16_384])
def test_the_active_set_copes_with_strong_convection(intervals, schedule):
    u = ko.solve(convected(1e-4), line(intervals), schedule, solver=ko.ActiveSet())
    assert u(0.25) == pytest.approx(0.25, abs=100 / intervals**2)
    assert u.residual < 1e-12


@pytest.mark.parametrize("seed", range(6))
def test_pivoting_solves_a_problem_that_is_nearly_skew(seed):
    rng = np.random.default_rng(seed)
    skew, load, obstacle = rng.normal(size=(14, 14)), rng.normal(size=14), rng.normal(size=14)
    matrix, obstacle[:2] = 0.02 * np.eye(14) + skew - skew.T, -np.inf
    found = solve_with_pivoting(System(sparse.csr_array(matrix), load, obstacle, np.full(14, np.inf)), np.zeros(14))
    assert found.x == pytest.approx(dense_solution(matrix, load, obstacle), abs=1e-9)


@pytest.mark.parametrize(
    ("form", "axis"),
    [
        (LAPLACE, line(32, 8)),
        (LAPLACE, ko.Space(np.linspace(0, 1, 57) ** 4)),
        (LAPLACE + 100 * SLOPE @ M + 50 * M @ SLOPE, line(56)),
        (LAPLACE + 1000 * SLOPE @ M, line(48)),
    ],
    ids=["order 8", "graded", "mild convection", "strong convection"],
)
def test_the_default_solver_falls_back_on_one_that_works(form, axis):
    problem = ko.Problem(form, load=-1, lower=dome)
    u, exact = (ko.solve(problem, axis @ axis, solver=solver) for solver in (None, ko.ActiveSet()))
    assert u.errors(exact).max < 1e-7


@pytest.mark.parametrize("schedule", [None, ko.Schedule(10, 2)])
def test_a_band_that_is_too_wide_is_left_to_the_sparse_solver(schedule, monkeypatch):
    problem, space = ko.Problem(LAPLACE + 1000 * SLOPE @ M, load=-1, lower=dome), line(40) @ line(48)
    exact = ko.solve(problem, space, schedule, solver=ko.ActiveSet())
    monkeypatch.setattr(methods.direct, "_LARGEST_BAND", 10**5)
    u = ko.solve(problem, space, schedule)
    assert u.solver == methods.SparseActiveSet()
    assert u.coefficients == pytest.approx(exact.coefficients, abs=1e-11)


def test_convection_is_not_blamed_without_any():
    with pytest.raises(kw.ConvergenceError, match=r"iterations\. Try .*Schwarz") as caught:
        ko.solve(ko.Problem(LAPLACE, 1), line(16, 8) @ line(16, 8), solver=ko.MonotoneMultigrid(max_iterations=20))
    assert "convection" not in str(caught.value)


SCHEMES = [ko.ImplicitEuler(), ko.CrankNicolson(), ko.Theta(0.7), ko.Rannacher(), ko.BDF2(), ko.AlternatingDirections()]


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
@pytest.mark.parametrize("dimensions", [1, 2])
@settings(max_examples=5)
@given(st.sets(st.integers(1, 39), min_size=1, max_size=3), st.floats(-8, 8), st.booleans(), st.booleans())
def test_an_event_that_does_nothing_changes_nothing(scheme, dimensions, steps, load, obstacle, wrapped):
    """Schemes with a memory start afresh after an event, which may cost an error of the order of the squared step."""
    form, space = (K + SLOPE, line(8)) if dimensions == 1 else (LAPLACE + SLOPE @ M, line(6) @ line(5))
    problem = ko.Problem(form, load, lower=0.9 if obstacle else None, boundary=lambda t: 1 + t**2, initial=1.0)
    nothing = (lambda u: lambda *x: u(*x)) if wrapped else (lambda u: u)
    plain = ko.Schedule(0.2, 400, scheme=scheme)
    u, v = (ko.solve(problem, space, replace(plain, events=e)) for e in ({}, {n / 200: nothing for n in steps}))
    assert v.errors(u).max < (1e-11 if isinstance(scheme, ko.Theta) and not wrapped else 1e-4)


def test_a_load_keeps_its_size_after_an_event_under_alternating_directions():
    schedule = ko.Schedule(1, 1000, events={0.5: lambda u: u}, scheme=ko.AlternatingDirections())
    assert ko.solve(ko.Problem(K, load=8), line(16), schedule)(0.5) == pytest.approx(1, abs=1e-4)


def test_an_obstacle_that_is_never_touched_changes_nothing_next_to_a_side_that_moves():
    problem, space = ko.Problem(LAPLACE, boundary=lambda t: 1 + t**2, initial=1.0), line(6) @ line(5)
    schedule = ko.Schedule(0.2, 50, scheme=ko.AlternatingDirections())
    u, v = (ko.solve(replace(problem, lower=lower), space, schedule) for lower in (None, 0.9))
    assert v.errors(u).max < 1e-12


def needle(x):
    return np.where(x == 0.5, 1.0, -1.0)


@pytest.mark.parametrize("order", [3, 5])
@pytest.mark.parametrize(
    ("form", "obstacle"),
    [
        (K, {"lower": needle}),
        (K, {"upper": lambda x: -needle(x)}),
        (K, {"lower": lambda x: np.where(abs(x - 0.37) < 1e-3, 1, -np.inf)}),
        (LAPLACE, {"lower": lambda x, y: np.where(abs(x - 0.5) < 0.2, needle(y), -1)}),
    ],
)
@pytest.mark.parametrize("schedule", [None, ko.Schedule(1, 3)])
def test_an_obstacle_between_the_greville_points_is_reported(form, obstacle, order, schedule):
    space = line(16, order) if form is K else line(16, order) @ line(16, order)
    with pytest.warns(kw.AccuracyWarning, match="crosses the obstacle by 1 at"):
        assert ko.solve(ko.Problem(form, **obstacle), space, schedule).violation == pytest.approx(1)


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_a_repeated_knot_holds_a_point_obstacle(order):
    problem = ko.Problem(K, lower=lambda x: np.where(x == 0.7, 1.0, -1.0))
    u = ko.solve(problem, line(16, order, repeated={0.7: order - 1}))
    assert u.errors(lambda x: np.minimum(x / 0.7, (1 - x) / 0.3)).max < 1e-12
    assert u.violation < 1e-12


def test_the_violation_of_a_smooth_obstacle_is_that_of_its_interpolant_and_no_warning():
    u = ko.solve(ko.Problem(K, -100, lower=lambda x: x * (1 - x)), line(10, 2))
    assert u.violation == pytest.approx(0.1**2 / 4)


def test_refine_finds_a_narrow_obstacle():
    """The solution follows the tangents from both ends to the bump."""

    def bump(x):
        return 1.5 * np.exp(-(((x - 0.37) / 0.002) ** 2)) - 0.5

    def tangent(end):
        return brentq(lambda x: bump(x) + 2 * (x - 0.37) / 0.002**2 * (bump(x) + 0.5) * (x - end), 0.369, 0.371)

    a, b = tangent(0), tangent(1)
    u = ko.refine(ko.Problem(K, lower=bump), line(8), tol=1e-4)
    errors = u.errors(lambda x: np.select([x < a, x > b], [bump(a) * x / a, bump(b) * (1 - x) / (1 - b)], bump(x)))
    assert errors.h1 <= u.estimate <= 1e-4


def test_refine_finds_a_narrow_load():
    u = ko.refine(ko.Problem(K, lambda x: np.exp(-(((x - 0.37) / 3e-4) ** 2)) / 3e-4 / np.pi**0.5), line(8), tol=1e-5)
    assert u(0.2) == pytest.approx(0.2 * 0.63, abs=1e-5)


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("at", [0.3, 1 / np.pi, 0.5 + 1e-3])
def test_refine_finds_a_jump_of_a_coefficient(at, order):
    def exact(x):
        return (np.minimum(x, at) + np.maximum(x - at, 0) / 10) / (at + (1 - at) / 10)

    problem = ko.Problem(ko.Form(lambda x: np.where(x < at, 1, 10), 1, 1), boundary=(0, 1), exact=exact)
    u = ko.refine(problem, line(8, order), tol=1e-3)
    assert u.errors().h1 < 1e-9


@pytest.mark.parametrize("kinks", [(), (0.3, 0.6)])
@pytest.mark.parametrize("elsewhere", [-1, -np.inf])
@pytest.mark.parametrize("order", [2, 4])
def test_refine_solves_a_step_obstacle(order, elsewhere, kinks):
    problem = ko.Problem(K, lower=lambda x: np.where((x > 0.3) & (x < 0.6), 1, elsewhere), kinks=kinks)
    u = ko.refine(problem, line(8, order))
    assert u.errors(lambda x: np.minimum(np.minimum(x / 0.3, 1), (1 - x) / 0.4)).h1 < 1e-6


def test_the_estimate_covers_a_coefficient_that_changes_steeply():
    def exact(x):
        return (2 * x + 1e-3 * np.logaddexp((x - 0.37) / 1e-3, (0.37 - x) / 1e-3) - 0.37) / 2.26

    form = ko.Form(lambda x: 1 / (2 + np.tanh((x - 0.37) / 1e-3)), 1, 1)
    for tol in (3e-2, 1e-3, 1e-6):
        u = ko.refine(ko.Problem(form, boundary=(0, 1)), line(8), tol=tol)
        assert u.errors(exact).h1 <= u.estimate <= tol


@pytest.mark.parametrize(
    "data", [{"load": lambda x, t=0: t + x}, {"boundary": lambda T: T}, {"lower": lambda x, *, time=None: -1 + 0 * x}]
)
def test_a_time_that_would_be_read_as_something_else_is_refused(data):
    with pytest.raises(kw.InputError, match="receives the time"):
        ko.solve(ko.Problem(K, **data), line(4), ko.Schedule(1, 2))


@pytest.mark.parametrize("data", [{"load": lambda x, t=2: t + x}, {"boundary": (np.sin, 0)}, {"boundary": lambda s: s}])
def test_an_argument_that_may_be_meant_as_the_time_gets_a_warning(data):
    with pytest.warns(UserWarning, match="receives the time"):
        ko.solve(ko.Problem(K, **data), line(4), ko.Schedule(1, 2))


@pytest.mark.filterwarnings("error")
def test_an_argument_that_is_clearly_no_time_passes():
    def load(x, t):
        return t + 0 * x

    problem = ko.Problem(K, functools.partial(load, t=8.0), boundary=lambda T: T, initial=lambda T: T)
    assert ko.solve(problem, line(4), ko.Schedule(10, 50))(0.5) == pytest.approx(1.5)
    assert ko.solve(ko.Problem(K, lambda x, t=0: 8 + t), line(4))(0.5) == pytest.approx(1)


def test_the_error_in_h2_keeps_its_order_on_fine_grids():
    problem, sizes = ko.Problem(K, lambda x: 9 * np.sin(3 * x), boundary=(0, np.sin(3))), [256, 1024, 4096]
    errors = [ko.solve(problem, line(n)).errors(lambda x: np.sin(3 * x)).h2 for n in sizes]
    assert fitted_order(sizes, errors) == pytest.approx(2, abs=0.03)
    plane = ko.solve(ko.Problem(LAPLACE, boundary=1000), line(200, 2) @ line(200, 2), solver=ko.TruncatedNewton())
    errors = plane.errors(lambda x, y: 1000 + 1e-9 * np.sin(x + y))
    assert errors.h2 < 1e-5


@pytest.mark.parametrize("schedule", ["None", "ko.Schedule(1e6, 2)"])
def test_ctrl_c_stops_a_solve_that_would_run_for_days(schedule):
    program = f"""
import signal, threading
from knotwise import obstacle as ko
def solve(intervals, most):
    problem, solver = ko.Problem(ko.Form(1, 1, 1), 1), ko.GaussSeidel(max_iterations=most)
    ko.solve(problem, ko.Space.uniform(0, 1, intervals), {schedule}, solver=solver)
solve(4, 10**6)
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
signal.alarm(1)
try:
    solve(2**15, 10**9)
finally:
    for thread in set(threading.enumerate()) - {{threading.main_thread()}}:
        thread.join()
"""
    assert (
        subprocess.run([sys.executable, "-c", program], timeout=300, capture_output=True).returncode == -signal.SIGINT
    )


def test_a_thin_obstacle_on_a_steep_base_is_reported():
    problem = ko.Problem(K, lower=lambda x: np.where(abs(x - 0.1093) < 0.01, 0.3, -20 * x**2))
    with pytest.warns(kw.AccuracyWarning, match="crosses the obstacle by 0.29"):
        ko.solve(problem, ko.Space.uniform(-1, 1, 64))


@pytest.mark.parametrize(("intervals", "order"), [(33, 2), (64, 2), (16, 3), (50, 4)])
def test_a_ramp_that_ends_in_no_obstacle_gets_no_warning(intervals, order):
    u = ko.solve(ko.Problem(K, lower=lambda x: np.where(abs(x - 0.4) < 0.23, x, -np.inf)), line(intervals, order))
    assert 0 < u.violation < 3 / intervals


def test_refine_finds_the_jumps_in_what_an_event_returns():
    """The event adds a unit of heat at x = 0.3712, whose share at the end is given by the Fourier series."""
    events = {0.05: lambda u: lambda x: u(x) + (abs(x - 0.3712) < 5e-4) / 1e-3}
    u, n = ko.refine(ko.Problem(K), line(16), ko.Schedule(0.1, 80, events=events), tol=1e-4), np.pi * np.arange(1, 9)
    assert u(0.5) == pytest.approx(2 * np.exp(-0.05 * n**2) @ (np.sin(0.3712 * n) * np.sin(n / 2)), abs=1e-4)


def test_a_function_of_single_numbers_that_reduces_with_numpy():
    u = ko.solve(ko.Problem(K, lambda x: np.max([x, 1 - x]), kinks=[0.5]), line(16))
    assert u(0.5) == pytest.approx(1 / 12)
    in_time = [
        ko.solve(ko.Problem(K, f), line(4), ko.Schedule(2, 8))(0.5) for f in (np.vectorize(lambda t: t), lambda t: t)
    ]
    assert in_time[0] == in_time[1]
