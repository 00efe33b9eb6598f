"""What surrounds the work of every job."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from knotwise.errors import KnotwiseError


@contextmanager
def running(log: str | None = None) -> Iterator[None]:
    """Send progress to the `log` file, and end with the bare message of an error that knotwise has explained."""
    logger = logging.getLogger("knotwise")
    if log:
        handler = logging.FileHandler(log, encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        yield
    except KnotwiseError as error:
        logger.info("%s", error)
        sys.exit(f"knotwise: {error}")
