import os
import re
import shutil
import subprocess
import sys
from collections import Counter

import pytest
from helpers import ROOT

# A paper small enough to run in every test, with one item of each kind.
SMALL_PAPER = """
citation: A test
examples:
  put: {model: black_scholes, payoff: put, strike: 5.3, maturity: 0.5, sigma: 0.6, rate: 0.01, domain: [0, 20]}
  call: {model: black_scholes, payoff: call, strike: 7.5, maturity: 0.5, sigma: 0.4, rate: 0.01, domain: [0, 20]}
items:
  figure_1:
    caption: 100% of $5 & more_{so}
    blocks: [{case: {steps: 8}, vary: {example: [put, call], level: [4, 5]}, reference: {level: 8}}]
    plot: {kind: lines.lines, x: intervals, y: h1_error, hue: example, log: xy, slopes: [1.5]}
    table: {values: [h1_error, rate]}
"""


class Project:
    """A copy of the checkout, with its own source, that a test may edit and run."""

    def __init__(self, path):
        self.path = path
        self.environment = os.environ | {"PYTHONPATH": str(path / "src")}

    def command(self, *arguments):
        return [sys.executable, "-m", "snakemake", *arguments, "--cores", "2"]

    def run(self, *arguments, succeeds=True):
        done = subprocess.run(
            self.command(*arguments), cwd=self.path, env=self.environment, capture_output=True, text=True
        )
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout + done.stderr

    def pending(self, *arguments):
        """How many jobs each rule would run."""
        rules = Counter(re.findall(r"^(?:local)?rule (\w+):", self.run(*arguments, "--dry-run"), re.MULTILINE))
        return {rule: count for rule, count in rules.items() if rule != "all"}

    def edit(self, name, old, new):
        text = (self.path / name).read_text()
        assert old in text
        (self.path / name).write_text(text.replace(old, new, 1))


def copy_of_checkout(path):
    shutil.copy(ROOT / "Snakefile", path)
    for folder in ("config", "profiles", "src", "workflow"):
        shutil.copytree(ROOT / folder, path / folder)
    return Project(path)


@pytest.fixture
def project(tmp_path):
    return copy_of_checkout(tmp_path)


@pytest.fixture
def small_project(project):
    (project.path / "config" / "small.yaml").write_text(SMALL_PAPER)
    (project.path / "config" / "config.yaml").write_text("papers: [small]\n")
    return project
