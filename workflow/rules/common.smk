# The plan, and the functions by which a rule looks up its job in it.

import os
import re
import sys

from knotwise.errors import KnotwiseError
from knotwise.experiments.lock import lock_directory
from knotwise.experiments.plan import Plan

try:
    plan = Plan(config)
except KnotwiseError as error:
    sys.exit(f"knotwise: {error}")

# Each file has one writer and is renamed into place, so HDF5's locks add nothing, and they fail on some clusters.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


onstart:
    lock_directory(".snakemake/knotwise.lock")


def names(rule):
    """A pattern that matches the outputs of this rule's jobs, and nothing else."""
    return "|".join(map(re.escape, plan.jobs[rule])) or "(?!)"


def inputs(rule):
    return lambda wildcards: plan.jobs[rule][wildcards.name].inputs


def spec(rule):
    return lambda wildcards: plan.jobs[rule][wildcards.name].spec


def memory(rule):
    return lambda wildcards, attempt: plan.jobs[rule][wildcards.name].mem_mb(attempt)


def minutes(rule):
    return lambda wildcards, attempt: plan.jobs[rule][wildcards.name].minutes(attempt)


def caption(rule):
    return lambda wildcards: plan.jobs[rule][wildcards.name].entry.restructured_caption


def reported(rule, path):
    """The output, listed in `snakemake --report` under its paper and its number there."""
    return report(
        path,
        caption="../report/caption.rst",
        category=lambda wildcards: plan.jobs[rule][wildcards.name].entry.section,
        labels=lambda wildcards: {"item": plan.jobs[rule][wildcards.name].entry.title},
    )
