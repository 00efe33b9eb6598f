"""Logging the progress of a long solve, and saving it so that a killed job can go on."""

import logging
import os
import re
import time
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from knotwise.files import replacing

logger = logging.getLogger("knotwise")
_EVERY_SECONDS = float(os.environ.get("KNOTWISE_CHECKPOINT_SECONDS", "15"))
_FORECAST = re.compile(rb"about (\d+) s to go\s*\Z")
_LINE_BYTES = 80
_STALE_SECONDS = 60 + _EVERY_SECONDS  # a log that has been silent for so long is that of an earlier run


class Checkpoint:
    """A `Monitor` for a time loop. The result of a resumed solve is that of an unbroken one."""

    def __init__(self, path: Path, every_seconds: float = _EVERY_SECONDS) -> None:
        self.path, self.every_seconds = path, every_seconds
        self._saved = self._started = time.monotonic()
        self._first = 0

    def resume(self) -> dict[str, np.ndarray]:
        try:
            with np.load(self.path) as file:
                saved = dict(file)
            self._first = int(saved.pop("done"))
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            logger.warning("the checkpoint %s is damaged, so its solve starts again", self.path)
            return {}
        logger.info("resuming after step %d", self._first)
        return saved

    def report(self, done: int, steps: int, state: Callable[[], Mapping[str, Any]]) -> None:
        if time.monotonic() - self._saved < self.every_seconds or done == steps:
            return
        with replacing(self.path) as draft:
            np.savez(draft, done=done, **state())
        self._saved = time.monotonic()
        left = (self._saved - self._started) * (steps - done) / (done - self._first)
        logger.info("step %d of %d saved, about %.0f s to go", done, steps, left)


def forecast(log: str) -> float | None:
    """The seconds to go, if the last line of a job's log is a fresh report of a checkpoint."""
    try:
        with Path(log).open("rb") as file:
            status = os.fstat(file.fileno())
            file.seek(max(status.st_size - _LINE_BYTES, 0))
            found = _FORECAST.search(file.read())
    except OSError:
        return None
    return float(found[1]) if found and time.time() - status.st_mtime < _STALE_SECONDS else None
