"""What the workflow adds to a Black-Scholes study, and how a study's cost grows with its points."""

from timing import ROOT, judge  # isort: skip

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import knotwise as kw

STUDY = """
base: {{model: black_scholes, exercise: american, payoff: put, strike: 100, spot: 100, maturity: 1}}
vary: {{sigma: {{start: 0.1, stop: 0.6, count: 100}}, rate: {{start: 0.01, stop: 0.1, count: {rates}}}}}
"""


def workflow(points, *arguments):
    """Processor seconds of Snakemake and its jobs, the megabytes of the largest, and the seconds spent pricing."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config/studies").mkdir(parents=True)
        Path(folder, "config/config.yaml").write_text("papers: []")
        Path(folder, "config/studies/large.yaml").write_text(STUDY.format(rates=points // 100))
        command = [sys.executable, "-m", "snakemake", "studies", "--snakefile", ROOT / "Snakefile", "--cores", "2"]
        process = subprocess.Popen(
            [*command, *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.STDOUT
        )
        _, status, usage = os.wait4(process.pid, 0)
        logs = " ".join(path.read_text() for path in Path(folder).glob("results/logs/**/*.log"))
    if status:
        sys.exit("the study failed")
    return (
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / 1024,
        sum(map(float, re.findall(r"pricing took (\S+)", logs))),
    )


kw.price(kw.Option(kw.put(100), 1.0), kw.BlackScholes(0.2, 0.05), 100)  # compile
small, large = workflow(1_000), workflow(10_000)
print(f"10,000 points: {large[0]:.1f} s and {large[1]:.0f} MB in all, {large[2]:.1f} s of it pricing")
met = [
    judge("time at 10,000 points over that at 1,000", large[0] / small[0], most=10),
    judge("memory at 10,000 points over that at 1,000", large[1] / small[1], most=10),
    judge("seconds to plan 100,000 points", workflow(100_000, "--dry-run")[0], most=30),
    judge("share of the workflow at 10,000 points", 1 - large[2] / large[0], most=0.25),
]
sys.exit(not all(met))
