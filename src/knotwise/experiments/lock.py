"""One run at a time in a directory.

Snakemake's own lock outlives a run that is killed, and must then be removed by hand. This one ends with its process.
"""

import os
import sys
from pathlib import Path


def lock_directory(path: str) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    Path(path).parent.mkdir(parents=True, exist_ok=True)
    try:
        fcntl.flock(os.open(path, os.O_CREAT | os.O_RDWR, 0o666), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit("knotwise: another run is at work in this directory")
    except OSError:
        pass  # a file system without locks
