"""The projected relaxation methods, which change one coefficient at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from knotwise.solvers.methods.base import Setup
from knotwise.solvers.methods.iterative import IterativeSolver
from knotwise.solvers.pencil import Pencil, Prolongation


@dataclass(frozen=True, kw_only=True)
class Jacobi(IterativeSolver):
    """The projected Jacobi method, (7.7) in Boschert (2020).

    Parameters
    ----------
    omega : float, default 0.5
        The damping, which splines of an order above 2 need.
    tolerance : float, optional
        Stop once two iterates differ by at most this in the l2 norm. By default, stop at an estimated eight digits.
    max_iterations, start, contraction : optional
        At most 1000000 iterations are made by default, from the start "previous". `GaussSeidel` explains these.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, or outside its range.

    Examples
    --------
    >>> string = ko.Problem(ko.laplace(1), lower=lambda x: 0.3 - x**2)
    >>> u = ko.solve(string, ko.Space.uniform(-1, 1, intervals=64), solver=ko.Jacobi())
    >>> print(f"{u(0.5):.3f}")
    0.163
    """

    omega: float = 0.5

    def set_up(self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike) -> Setup:
        return self._set_up(pencil, (), obstacle, jacobi=True)


@dataclass(frozen=True, kw_only=True)
class SOR(IterativeSolver):
    """Projected successive over-relaxation, (7.8) in Boschert (2020).

    Parameters
    ----------
    omega : float, default 1.5
        The relaxation parameter, between 0 and 2. With 1 this is `GaussSeidel`.
    tolerance : float, optional
        Stop once two iterates differ by at most this in the l2 norm. By default, stop at an estimated eight digits.
    max_iterations, start, contraction : optional
        At most 1000000 iterations are made by default, from the start "previous". `GaussSeidel` explains these.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, or outside its range.

    Examples
    --------
    >>> string = ko.Problem(ko.laplace(1), lower=lambda x: 0.3 - x**2)
    >>> u = ko.solve(string, ko.Space.uniform(-1, 1, intervals=64), solver=ko.SOR(omega=1.8))
    >>> print(f"{u(0.5):.3f}")
    0.163
    """

    omega: float = 1.5

    def set_up(self, pencil: Pencil, prolongations: Sequence[Prolongation], obstacle: ArrayLike) -> Setup:
        return self._set_up(pencil, (), obstacle)


@dataclass(frozen=True, kw_only=True)
class GaussSeidel(SOR):
    """The projected Gauss-Seidel method. It relaxes one coefficient after another, and holds each to the obstacle.

    Parameters
    ----------
    tolerance : float, optional
        Stop once two iterates differ by at most this in the l2 norm. By default, stop at an estimated eight digits.
    max_iterations : int, default 1000000
        After so many iterations, a `ConvergenceError` is raised.
    start : {"previous", "obstacle", "nested"}, default "previous"
        The first iterate: the guess, which in time is extrapolated from the last two steps; the obstacle; or the
        solution on the next coarser grid.
    contraction : {"free", "product", "product_of_both"}, default "free"
        How `Solution.rate` is measured: on the coefficients that are off the obstacle, or in one of the two ways that
        give the rates which Boschert (2020) prints.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, or outside its range.

    Examples
    --------
    >>> string = ko.Problem(ko.laplace(1), lower=lambda x: 0.3 - x**2)
    >>> u = ko.solve(string, ko.Space.uniform(-1, 1, intervals=64), solver=ko.GaussSeidel())
    >>> print(f"{u(0.5):.3f}")
    0.163
    """

    omega: float = field(default=1.0, init=False, repr=False)
