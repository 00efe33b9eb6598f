"""What the workflow adds to a Black-Scholes study, and how a study's cost grows with its points."""

from timing import ROOT, judge  # isort: skip

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import knotwise as kw

STUDY = """
base: {{model: black_scholes, exercise: american, payoff: put, strike: 100, spot: 100, maturity: 1}}
vary: {{sigma: {{start: 0.1, stop: 0.6, count: 100}}, rate: {{start: 0.01, stop: 0.1, count: {rates}}}}}
"""


def workflow(points, *arguments):
    """Processor seconds of Snakemake and all its jobs, and the megabytes of the largest among them."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config/studies").mkdir(parents=True)
        Path(folder, "config/config.yaml").write_text("papers: []")
        Path(folder, "config/studies/large.yaml").write_text(STUDY.format(rates=points // 100))
        command = [sys.executable, "-m", "snakemake", "studies", "--snakefile", ROOT / "Snakefile", "--cores", "2"]
        process = subprocess.Popen([*command, *arguments, "--quiet", "all"], cwd=folder, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the study failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def bare_loop():
    option, started = kw.Option(kw.put(100), 1.0), time.process_time()
    for sigma in np.linspace(0.1, 0.6, 100):
        for rate in np.linspace(0.01, 0.1, 100):
            kw.price(option, kw.BlackScholes(sigma, rate), 100)
    return time.process_time() - started


kw.price(kw.Option(kw.put(100), 1.0), kw.BlackScholes(0.2, 0.05), 100)
small, large, bare = workflow(1_000), workflow(10_000), bare_loop()
print(f"10,000 points: {large[0]:.1f} s and {large[1]:.0f} MB in the workflow, {bare:.1f} s in a bare loop")
met = [
    judge("time at 10,000 points over that at 1,000", large[0] / small[0], most=10),
    judge("memory at 10,000 points over that at 1,000", large[1] / small[1], most=10),
    judge("seconds to plan 100,000 points", workflow(100_000, "--dry-run")[0], most=30),
    judge("share of the workflow at 10,000 points", 1 - bare / large[0], most=0.25),
]
sys.exit(not all(met))
