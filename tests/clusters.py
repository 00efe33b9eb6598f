"""What the tests through a real Slurm share."""

import re
import subprocess
from contextlib import suppress

import psutil
import xarray as xr
from projects import wait_for

SLURM = ["--profile", "workflow/profiles/slurm", "--slurm-init-seconds-before-status-checks", "1"]
TARGET = "results/small/figure_1.nc"


def ask(*command):
    return subprocess.check_output(command, text=True).split()


def frozen_solve(project, head):
    """Stops the process of the long solve after its first checkpoint, and returns it.

    The long solve is the one with a thousand steps or more. After a slow start the short one saves a checkpoint too.
    """
    whole = re.compile(r"\.[^.]+-steps\d{4,}-\w+\.\w+\.npz")  # and not its draft
    saved = wait_for(lambda: [p.name for p in project.path.glob("results/solves/*/*") if whole.fullmatch(p.name)], head)
    lock = saved[0].split(".")[1] + ".nc.lock"
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if any(file.path.endswith(lock) and str(project.path) in file.path for file in process.open_files()):
                process.suspend()
                return process
    raise AssertionError("the solve ended before it could be stopped")


def logs(project):
    return "".join(path.read_text() for path in project.path.glob("results/logs/**/*.log"))


def assert_as_in_a_local_run(local, cluster):
    local.run(TARGET)
    cluster.assert_numbers(local.numbers("small"), "small")
    assert local.solves().keys() == cluster.solves().keys()
    for path in local.path.glob("results/solves/*/*.nc"):
        there, here = xr.load_dataset(cluster.path / path.relative_to(local.path)), xr.load_dataset(path)
        timings = [name for name in here if "seconds" in name]
        xr.testing.assert_equal(there.drop_vars(timings), here.drop_vars(timings))
