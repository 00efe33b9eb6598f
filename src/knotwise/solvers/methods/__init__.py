"""Each solver is a frozen value that holds its settings, and sets up the state on which the kernels work."""

from knotwise.solvers.methods.base import Setup, Solver
from knotwise.solvers.methods.direct import ActiveSet, SparseActiveSet
from knotwise.solvers.methods.iterative import Contraction, IterativeSolver, Start
from knotwise.solvers.methods.multigrid import MonotoneMultigrid, Restriction
from knotwise.solvers.methods.newton import TruncatedNewton
from knotwise.solvers.methods.own import Iteration
from knotwise.solvers.methods.relaxation import SOR, GaussSeidel, Jacobi
from knotwise.solvers.methods.schwarz import Schwarz

__all__ = [
    "SOR",
    "ActiveSet",
    "Contraction",
    "GaussSeidel",
    "Iteration",
    "IterativeSolver",
    "Jacobi",
    "MonotoneMultigrid",
    "Restriction",
    "Schwarz",
    "Setup",
    "Solver",
    "SparseActiveSet",
    "Start",
    "TruncatedNewton",
]
