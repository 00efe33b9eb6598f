import logging
import os

import pytest

from knotwise.pipeline import checkpoints
from knotwise.pipeline.progress import Progress


def test_the_time_left_follows_the_pace_and_waits_for_the_longest_job():
    now = [0.0]
    progress = Progress({"long": 600, **dict.fromkeys(range(20), 100)}, cores=2, clock=lambda: now[0])
    assert progress.seconds_left() == pytest.approx(1300, rel=0.01)
    for job in range(20):  # at half the pace
        progress.start(job)
        now[0] += 200
        progress.finish(job, failed=job == 0)
    assert progress.seconds_left() == pytest.approx(1200, rel=0.02)
    assert str(progress) == "19 of 21 jobs done, 1 failed; 67 min gone, about 20 min left"


def test_a_long_solve_gives_its_own_time_left_when_the_estimates_are_off_both_ways(tmp_path, caplog, monkeypatch):
    now, log = [0.0], tmp_path / "slow.log"
    progress = Progress({"quick": 3000, "slow": 2000, "next": 100}, cores=2, clock=lambda: now[0])
    progress.start("quick", str(tmp_path / "absent.log"))
    progress.start("slow", str(log))
    with monkeypatch.context() as patch, caplog.at_level(logging.INFO, "knotwise"):
        patch.setattr(checkpoints.time, "monotonic", lambda: now[0])
        checkpoint = checkpoints.Checkpoint(tmp_path / "saved.npz")
        now[0] = 400.0  # of compiling, which says nothing about the pace
        checkpoint.report(1, 121, dict)
        assert caplog.messages == ["step 1 of 121 saved"]
        now[0] = 1000.0
        checkpoint.report(21, 121, dict)
    log.write_text(f"solving\n{caplog.messages[-1]}\n")
    progress.finish("quick")
    assert progress.seconds_left() == 3000

    os.utime(log, (0, 0))  # as an earlier run has left it
    assert progress.seconds_left() < 100
    log.write_text(f"{log.read_text()}done\n")
    assert progress.seconds_left() < 100
