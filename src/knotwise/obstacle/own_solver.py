"""`assemble`: the discrete stationary problem, for a solver that the user has written."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from knotwise.errors import InputError
from knotwise.obstacle.bellman.operator import Bellman
from knotwise.obstacle.checking import check_fit
from knotwise.obstacle.choosing import check_sparse_size
from knotwise.obstacle.discretising import checked_stationary, sparse_form
from knotwise.obstacle.energy import Energy
from knotwise.obstacle.problem import Problem
from knotwise.obstacle.solution import Solution
from knotwise.obstacle.spaces import Space
from knotwise.obstacle.sparse import stationary as sparse_stationary
from knotwise.obstacle.sparse.equations import LinearEquations
from knotwise.solvers.methods import ActiveSet
from knotwise.solvers.sparse.system import SparseSolution, System
from knotwise.support.arrays import floats


def assemble(problem: Problem, space: Space) -> System:
    """Make the discrete stationary problem, for a solver of your own.

    The unknowns are the coefficients that the boundary conditions do not fix, and x runs fastest among them.

    Parameters
    ----------
    problem : Problem
        The problem, whose operator must be a `Form`.
    space : Space
        The splines.

    Returns
    -------
    system
        It has the SciPy CSR array `matrix`, and the vectors `load`, `lower` and `upper`. Its `prolongations` lead from
        the coarsest grid up to this one. `residual(x)` is the relative complementarity residual of any vector x, and
        `solution(x)` makes a `Solution` of it.

    Raises
    ------
    InputError
        If the problem is at fault or too large.

    Examples
    --------
    >>> from scipy.sparse.linalg import spsolve
    >>> system = ko.assemble(ko.Problem(ko.laplace(1), load=8), ko.Space.uniform(0, 1))
    >>> u = system.solution(spsolve(system.matrix, system.load))
    >>> print(f"{u(0.5):.3f}")
    1.000
    """
    check_fit(problem, space)
    if isinstance(problem.form, Energy):
        raise InputError("an Energy has no single matrix: give your method to `solve`, as an Iteration", "form")
    if isinstance(problem.form, Bellman):
        raise InputError("a Bellman operator has no single matrix: assemble each of its forms", "form")
    check_sparse_size(space)
    checked_stationary(discrete := sparse_form(space)(problem, space))
    equations = LinearEquations(discrete, ActiveSet())
    system = equations.system(equations.stationary())
    discrete.forget()

    def solution(x: ArrayLike) -> Solution:
        if np.shape(x) != system.load.shape or np.iscomplexobj(x) or not np.isfinite(floats(x)).all():
            raise InputError(f"x must be an array of {system.load.size} finite numbers, one for each unknown", "x")
        found = SparseSolution(floats(x), floats([system.residual(floats(x))]), 0)
        return Solution(*sparse_stationary.results_of(discrete, found, 0.0), None)

    return replace(system, solution=solution)
