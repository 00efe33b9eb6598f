"""Cases that are solved in a spline space by one of the complementarity solvers."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from knotwise.errors import InputError
from knotwise.experiments.cases.base import Axis, Case

COARSEST_LEVEL = 2
FINEST_LEVEL = 16

_ITERATION_KEYS = {"start", "stop_factor", "max_iterations"}
_CYCLE_KEYS = {"pre", "post", "levels", "cycle", "restriction", "truncated"}
_KEYS_OF_SOLVER = {
    "active_set": set(),
    "jacobi": {*_ITERATION_KEYS, "omega"},
    "gauss_seidel": _ITERATION_KEYS,
    "sor": {*_ITERATION_KEYS, "omega"},
    "multigrid": _ITERATION_KEYS | _CYCLE_KEYS,
}
_SOLVER_KEYS = {key for keys in _KEYS_OF_SOLVER.values() for key in keys}


class SplineCase(Case):
    order: int = Field(4, ge=2, le=8, description="spline order k")
    level: int = Field(ge=COARSEST_LEVEL, le=FINEST_LEVEL, description="level: 2^level intervals")
    repeated_knots: bool = Field(True, description="whether each strike is a (k - 1)-fold knot")

    solver: Literal["active_set", "jacobi", "gauss_seidel", "sor", "multigrid"] = "active_set"
    start: Literal["obstacle", "previous", "nested"] = Field("obstacle", description="first iterate")
    stop_factor: float = Field(1e-6, gt=0, description="c in the stopping rule c h^(3/2)")
    max_iterations: int | None = Field(None, ge=1, le=10**9)
    omega: float | None = Field(None, gt=0, lt=2, description="relaxation factor")
    pre: int = Field(2, ge=0, le=100, description="sweeps before the coarse correction")
    post: int = Field(1, ge=0, le=100, description="sweeps after the coarse correction")
    levels: int | None = Field(None, ge=1, description="grids in the cycle")
    cycle: Literal["V", "W"] = "V"
    restriction: Literal["simple", "optimised"] = Field("simple", description="restriction of the obstacle")
    truncated: bool = Field(False, description="whether the coarse B-splines are truncated at the contact set")

    numerics = frozenset({"order", "level", "repeated_knots", "solver", *_SOLVER_KEYS})
    dimensions: ClassVar[int] = 1

    @model_validator(mode="after")
    def _forget_other_solvers_keys(self) -> Self:
        """So that cases which differ in nothing that matters have one name."""
        for key in _SOLVER_KEYS - _KEYS_OF_SOLVER[self.solver]:
            self.__dict__[key] = type(self).model_fields[key].default
        if self.pre + self.post == 0:
            raise InputError("a cycle needs a sweep: raise pre or post", "pre")
        if (self.levels or 0) > self.grids:
            raise InputError(f"level {self.level} has only {self.grids} grids: lower levels", "levels")
        return self

    @property
    def grids(self) -> int:
        return self.level - COARSEST_LEVEL + 1

    @property
    def unknowns(self) -> int:
        return 2**self.level + 2 * self.order

    def sweeps(self, steps: int) -> float:
        """A rough count of the sweeps, or their equivalent, for one of `steps` complementarity problems."""
        if self.solver == "active_set":
            return 6.0 + 2**self.level / steps
        if self.solver == "multigrid":
            return (self.pre + self.post + 3) * (2.0 * self.order if self.dimensions == 2 else 10.0)
        return 30 + 4**self.level / steps * 0.1 / (self.order - 1 if self.dimensions == 2 else 1)


class EllipticCase(SplineCase):
    """Test problem 8.1 of Boschert (2020)."""

    knots: Literal["uniform", "aligned", "refined"] = Field("uniform", description="knots at the free boundary")

    module = "elliptic"
    numerics = SplineCase.numerics | {"knots"}

    def axes(self) -> dict[str, Axis]:
        return {"x": Axis((0.0, 20.0), (10.0,))}

    def seconds(self) -> float:
        return 5e-9 * self.unknowns * self.sweeps(1)


def solver_settings(case: SplineCase) -> dict[str, Any]:
    """The keys that the case's solver reads, where they are set."""
    return {key: value for key in _KEYS_OF_SOLVER[case.solver] if (value := getattr(case, key)) is not None}
