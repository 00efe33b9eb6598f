"""What a solve is given beside its case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from knotwise.arrays import Array
from knotwise.experiments.cases.base import Case
from knotwise.splines.knots import dyadic_breakpoints
from knotwise.stepping.march import Monitor


@dataclass(frozen=True)
class Run:
    breakpoints: Mapping[str, Sequence[Array]]  # [axis][level]
    threads: int = 1
    monitor: Monitor | None = None

    @classmethod
    def of(cls, case: Case) -> "Run":
        """For a solve outside the workflow."""
        levels = range(max(getattr(case, key, 0) or 0 for key in ("level", "v_level")) + 1)
        axes = case.axes().items()
        return cls(
            {name: [dyadic_breakpoints(axis.domain, level, axis.strikes) for level in levels] for name, axis in axes}
        )
