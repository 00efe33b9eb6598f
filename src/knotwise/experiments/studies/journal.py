"""The points of a study that are already computed, whichever job did it.

Each job keeps a file of its own, and reads those of all. So a job that was killed goes on where it stopped, and
a study with one more value computes only the new points, however its jobs are cut.
"""

import json
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from knotwise.files import replacing

_SAVE_EVERY = 10.0  # seconds


class Journal:
    def __init__(self, path: Path, wanted: Collection[str]) -> None:
        self._path, self._saved = path, time.monotonic()
        self.known: dict[str, dict[str, Any]] = {}
        self._own: list[str] = []
        for file in sorted(path.parent.glob("[!.]*.jsonl")):
            with suppress(FileNotFoundError):
                lines = file.read_text(encoding="utf-8").splitlines()
                self._own += lines * (file == path)
                for key, _, values in (line.partition(" ") for line in lines):
                    if key in wanted:
                        self.known[key] = json.loads(values)

    def record(self, key: str, values: dict[str, Any]) -> None:
        self.known[key] = values
        self._own.append(f"{key} {json.dumps(values)}")
        if time.monotonic() - self._saved > _SAVE_EVERY:
            self.save()

    def save(self) -> None:
        if self._own:
            with replacing(self._path) as draft:
                draft.write_text("\n".join(self._own), encoding="utf-8")
        self._saved = time.monotonic()
