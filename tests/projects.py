"""Copies of the checkout to run the workflow in."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter

from helpers import ROOT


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

    def write(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_bytes(text.encode())

    def edit(self, name, old, new):
        text = (self.path / name).read_text()
        assert old in text
        (self.path / name).write_text(text.replace(old, new, 1))


def copy_of_checkout(path):
    shutil.copy(ROOT / "Snakefile", path)
    for folder in ("config", "profiles", "src", "workflow"):
        shutil.copytree(ROOT / folder, path / folder)
    return Project(path)
