import os
import signal
import subprocess
import time

import xarray as xr


def test_an_edit_reruns_what_depends_on_it_and_no_more(small_project):
    project = small_project
    project.run()
    assert project.pending() == {}
    assert r"100\% of \$5 \& more\_\{so\}" in (project.path / "results/small/figure_1.tex").read_text()

    project.edit("src/knotwise/plots/lines.py", "_MOST_MARKERS = 24", "_MOST_MARKERS = 25")
    assert project.pending() == {"draw_figure": 1}

    project.edit("config/small.yaml", "sigma: 0.6", "sigma: 0.5")
    pending = project.pending()
    assert (pending["solve"], pending["measure_errors"]) == (1, 1)
    assert "make_knots" not in pending
    project.run()

    project.edit("config/small.yaml", "sigma: 0.5", "sigma: 0.6")
    assert "solve" not in project.pending()
    assert "build_dataset" in project.pending()

    project.edit("src/knotwise/solvers/active_set.py", "import math", "import math  # edited")
    assert project.pending()["solve"] == 2


def test_a_killed_run_goes_on_where_it_stopped(small_project):
    project = small_project
    project.edit("config/small.yaml", "reference: {level: 8}", "reference: {level: 10, steps: 80000}")
    project.edit("config/small.yaml", "[put, call]", "[put]")
    run = subprocess.Popen(project.command(), cwd=project.path, env=project.environment, start_new_session=True)
    while len(finished := list(project.path.glob("results/solves/.unfinished/*/order*.nc"))) < 2:
        assert run.poll() is None
        time.sleep(0.01)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    written = {path.name: path.stat().st_mtime_ns for path in finished}

    project.run()
    kept = {path.name: path.stat().st_mtime_ns for path in project.path.glob("results/solves/*/*.nc")}
    assert len(kept) == 3
    assert written.items() <= kept.items()
    assert xr.load_dataset(project.path / "results/small/figure_1.nc")["h1_error"].notnull().all()


def test_a_solve_that_fails_names_its_cause_and_loses_no_other(small_project):
    project = small_project
    project.edit("config/small.yaml", "level: [4, 5]", "level: {4: {}, 5: {solver: gauss_seidel, max_iterations: 2}}")
    assert "did not converge in 2 iterations, in time step 1 of 8" in project.run(succeeds=False)
    assert len(list(project.path.glob("results/solves/.unfinished/*/*level4*.nc"))) == 2
