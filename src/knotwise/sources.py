"""Which source files a module depends on.

The workflow lists them as inputs of a job, and the kernel cache hashes them. Both rely on one convention:
modules import each other by absolute name, at the start of a line.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from (knotwise[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_IRRELEVANT = {"knotwise.version"}  # a new version number alone outdates nothing


def _path(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _imports(module: str) -> frozenset[str]:
    found: set[str] = set()
    for parent, names in _IMPORT.findall(_path(module).read_text(encoding="utf-8")):
        found |= {parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))}
    return frozenset(name for name in found - _IRRELEVANT if _path(name).is_file())


@cache
def source_files(*modules: str) -> tuple[Path, ...]:
    """The files of `modules` and of all that they import from knotwise, directly or not."""
    seen, waiting = set(modules), list(modules)
    while waiting:
        new = _imports(waiting.pop()) - seen
        seen |= new
        waiting += new
    return tuple(sorted(map(_path, seen)))


@cache
def source_digest(*modules: str) -> str:
    """A hash that changes whenever one of the `source_files` does."""
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in source_files(*modules))).hexdigest()[:16]
