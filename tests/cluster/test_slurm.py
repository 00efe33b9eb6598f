"""The workflow through a real Slurm. `make test-cluster` starts one."""

import subprocess
import time

import xarray as xr
from projects import copy_of_checkout

SMOKE = ["--config", "scale=smoke"]
SLURM = ["--profile", "workflow/profiles/slurm", "--slurm-init-seconds-before-status-checks", "1", "--jobs", "40"]


def running_solves():
    lines = subprocess.check_output(["squeue", "--noheader", "--states", "R", "--format", "%i %k"], text=True)
    return [line.split()[0] for line in lines.splitlines() if "rule_solve" in line]


def without_timings(path):
    dataset = xr.load_dataset(path)
    return dataset.drop_vars([name for name in dataset.variables if "seconds" in name])


def test_slurm_gives_the_numbers_of_a_local_run_though_a_job_is_cancelled(tmp_path_factory):
    local, cluster = (copy_of_checkout(tmp_path_factory.mktemp(name)) for name in ("local", "cluster"))
    cluster.environment["NUMBA_CACHE_DIR"] = str(cluster.path / "cold cache")
    command = cluster.command(*SLURM, "--retries", "0", *SMOKE)
    first = subprocess.Popen(command, cwd=cluster.path, env=cluster.environment)
    while not (jobs := running_solves()):
        assert first.poll() is None
        time.sleep(0.2)
    subprocess.run(["scancel", jobs[0]], check=True)
    assert first.wait() != 0

    finished = {path: path.stat().st_mtime_ns for path in cluster.path.glob("results/[!.]*/**/*.nc")}
    finished = {path: written for path, written in finished.items() if ".unfinished" not in path.parts}
    assert len(finished) > 100
    assert cluster.pending(*SMOKE)["solve"] == 1
    cluster.run(*SLURM, *SMOKE)
    assert {path: path.stat().st_mtime_ns for path in finished} == finished

    local.run(*SMOKE)
    datasets = list(local.path.glob("results/*/*.nc"))
    assert {"boschert", "studies"} <= {path.parent.name for path in datasets}
    for path in datasets:
        xr.testing.assert_equal(without_timings(path), without_timings(cluster.path / path.relative_to(local.path)))
