"""Obstacle problems on B-splines, in up to three dimensions, stationary and in time.

The names here are public. The submodules are internal.
"""

from knotwise.obstacle.bellman.operator import Bellman
from knotwise.obstacle.conditions import Clamped, Robin
from knotwise.obstacle.domains import disc, l_shape
from knotwise.obstacle.energy import Energy
from knotwise.obstacle.forms import Form, laplace
from knotwise.obstacle.loading import load
from knotwise.obstacle.own_solver import assemble
from knotwise.obstacle.problem import Problem
from knotwise.obstacle.refining import refine
from knotwise.obstacle.schedule import Schedule
from knotwise.obstacle.solution import Solution
from knotwise.obstacle.solving import solve
from knotwise.obstacle.spaces import Space
from knotwise.solvers.methods import (
    SOR,
    ActiveSet,
    GaussSeidel,
    Iteration,
    Jacobi,
    MonotoneMultigrid,
    Schwarz,
    TruncatedNewton,
)
from knotwise.stepping.schemes import BDF2, AlternatingDirections, CrankNicolson, ImplicitEuler, Rannacher, Theta

__all__ = [
    "BDF2",
    "SOR",
    "ActiveSet",
    "AlternatingDirections",
    "Bellman",
    "Clamped",
    "CrankNicolson",
    "Energy",
    "Form",
    "GaussSeidel",
    "ImplicitEuler",
    "Iteration",
    "Jacobi",
    "MonotoneMultigrid",
    "Problem",
    "Rannacher",
    "Robin",
    "Schedule",
    "Schwarz",
    "Solution",
    "Space",
    "Theta",
    "TruncatedNewton",
    "assemble",
    "disc",
    "l_shape",
    "laplace",
    "load",
    "refine",
    "solve",
]
