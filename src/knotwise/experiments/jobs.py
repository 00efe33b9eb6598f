"""A job of the workflow, as its rule needs it."""

import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from knotwise.sources import source_files

_IDLE_MEGABYTES = 600  # Python, the libraries, and compiling on a cold cache
_IDLE_MINUTES = 5
_MARGIN = 3  # on the estimates, for a slower machine


class Entry(NamedTuple):
    """How the report lists a job's output."""

    section: str
    title: str
    caption: str

    @property
    def restructured_caption(self) -> str:
        """With every character that could be markup escaped."""
        return re.sub(r"([^\w\s]|_)", r"\\\1", " ".join(self.caption.split())) or "No caption."


@dataclass(frozen=True)
class Job:
    """`spec` is all that the job learns of the config. `modules` are those whose source its result depends on."""

    spec: dict[str, Any]
    modules: tuple[str, ...]
    data: list[str] = field(default_factory=list)
    seconds: float = 0.0
    megabytes: float = 0.0
    threads: int = 1
    entry: Entry | None = None

    @property
    def inputs(self) -> list[str]:
        return [*self.data, *map(str, source_files(*self.modules))]

    def mem_mb(self, attempt: int) -> int:
        return math.ceil(_IDLE_MEGABYTES + 1.5 * self.megabytes) * attempt

    def minutes(self, attempt: int) -> int:
        return math.ceil(_IDLE_MINUTES + _MARGIN * self.seconds / 60) * attempt
