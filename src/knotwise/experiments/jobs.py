"""A job of the workflow, as its rule needs it."""

import math
from dataclasses import dataclass, field
from typing import Any

from knotwise.sources import source_files

_IDLE_MEGABYTES = 600  # Python, the libraries, and compiling on a cold cache
_IDLE_MINUTES = 5
_MARGIN = 3  # on the estimates, for a slower machine


@dataclass(frozen=True)
class Job:
    """`spec` is all that the job learns of the config. `modules` are those whose source its result depends on."""

    spec: dict[str, Any]
    modules: tuple[str, ...]
    data: list[str] = field(default_factory=list)
    seconds: float = 0.0
    megabytes: float = 0.0
    threads: int = 1

    @property
    def inputs(self) -> list[str]:
        return [*self.data, *map(str, source_files(*self.modules))]

    def mem_mb(self, attempt: int) -> int:
        return math.ceil(_IDLE_MEGABYTES + 1.5 * self.megabytes) * attempt

    def minutes(self, attempt: int) -> int:
        return math.ceil(_IDLE_MINUTES + _MARGIN * self.seconds / 60) * attempt
