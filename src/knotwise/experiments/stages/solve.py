"""Solving a batch of cases into one folder, a file for each."""

import logging
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from knotwise.errors import KnotwiseError
from knotwise.experiments.cases.registry import make_case
from knotwise.experiments.checkpoints import Checkpoint
from knotwise.experiments.solves.run import Run
from knotwise.experiments.stages.knots import read_knots
from knotwise.experiments.stored import Solve
from knotwise.files import PathLike
from knotwise.sources import source_digest
from knotwise.storage import write_dataset

logger = logging.getLogger("knotwise")


def solve_batch(
    output: PathLike, cases: Sequence[Mapping[str, Any]], knots: Mapping[str, str], threads: int = 1
) -> None:
    """The files gather in a hidden folder, which becomes `output` once all are there.

    Snakemake deletes the output of a job that fails or is killed, but not that folder. So the next attempt finds
    the finished solves and the checkpoint of the one under way, unless the source has changed since.
    """
    batch, target = [make_case(keys) for keys in cases], Path(output)
    sources = source_digest(__name__, f"knotwise.experiments.solves.{batch[0].module}")
    staging = target.with_name(".unfinished") / f"{target.name}.{sources}"
    for outdated in set(staging.parent.glob(f"{target.name}.*")) - {staging}:
        shutil.rmtree(outdated, ignore_errors=True)
    staging.mkdir(parents=True, exist_ok=True)

    breakpoints = {axis: read_knots(path) for axis, path in knots.items()}
    failures = []
    for case in batch:
        path = staging / f"{case.name}.nc"
        if path.exists():
            continue
        logger.info("solving %s", case.name)
        try:
            solve = Solve.compute(case, Run(breakpoints, threads, Checkpoint(path.with_suffix(".npz"))))
        except KnotwiseError as error:
            failures.append(f"{case.problem} {case.name}: {error}")
        else:
            write_dataset(solve.dataset, path)
    if failures:
        raise KnotwiseError("\n".join([*failures, f"The other solves of this job are kept in {staging}."]))

    for leftover in [*staging.glob("*.npz"), *staging.glob(".*")]:
        leftover.unlink()
    shutil.rmtree(target, ignore_errors=True)
    staging.replace(target)
    logger.info("done")
