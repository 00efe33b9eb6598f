"""One job's share of the points of a study. A point that fails is stored with its reason."""

import hashlib
import json
import logging
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from knotwise.errors import InputError, KnotwiseError
from knotwise.experiments.cases.registry import make_case
from knotwise.experiments.checkpoints import Checkpoint
from knotwise.experiments.solves.run import Run
from knotwise.experiments.stored import Solve, module_for
from knotwise.experiments.studies.definition import Keys, Study
from knotwise.experiments.studies.journal import Journal
from knotwise.experiments.studies.order import solve_order
from knotwise.files import PathLike
from knotwise.finance.contracts import Contract, make_contract
from knotwise.pricing.api import DEFAULT_TOL
from knotwise.pricing.batches import price_together
from knotwise.pricing.valuation import LONG_NAMES
from knotwise.sources import source_digest
from knotwise.storage import labelled, read_dataset, write_dataset

logger = logging.getLogger("knotwise")
_TITLES = LONG_NAMES | {
    "boundary_low": "lowest exercise boundary today",
    "boundary_high": "highest exercise boundary today",
}


def _price(study: Study, numbers: Sequence[int], outputs: Sequence[str], path: Path) -> dict[int, Keys]:
    rows: dict[int, Keys] = {}
    groups: dict[tuple[Any, ...], list[tuple[int, str, Contract]]] = {}
    for number in numbers:
        try:
            keys = study.point(number)
            contract, tol = make_contract(keys), float(keys.get("tol", DEFAULT_TOL))
        except InputError as error:
            rows[number] = {"status": str(error)}
            continue
        key = hashlib.sha256(repr((contract, tol, outputs)).encode()).hexdigest()[:20]
        groups.setdefault((*contract.solve, tol), []).append((number, key, contract))

    journal = Journal(path, {key for group in groups.values() for _, key, _ in group})
    fresh, seconds = sum(key not in journal.known for group in groups.values() for _, key, _ in group), 0.0
    logger.info("%d of %d points are new", fresh, len(numbers))
    try:
        for (*_, tol), group in groups.items():
            new, started = [entry for entry in group if entry[1] not in journal.known], time.process_time()
            results = price_together([contract for *_, contract in new], tol, outputs) if new else []
            seconds += time.process_time() - started
            for (number, key, _), priced in zip(new, results, strict=True):
                if priced.fault:
                    rows[number] = {"status": priced.fault}
                else:
                    journal.record(key, dict(priced.values))
            rows |= {number: journal.known[key] | {"status": "ok"} for number, key, _ in group if key in journal.known}
    finally:
        journal.save()
    logger.info("pricing took %.2f s", seconds)
    return rows


def _stored_solve(keys: Keys, folder: Path, job: str) -> tuple[Path, Solve]:
    case = make_case(keys)
    path = folder / f"{case.name}.nc"
    if path.exists():
        return path, Solve.read(path)
    logger.info("solving %s", case.name)
    checkpoint = Checkpoint(folder / f"{case.name}.{job}.npz")
    solve = Solve.compute(case, Run(Run.of(case).breakpoints, monitor=checkpoint))
    write_dataset(solve.dataset, path)
    checkpoint.path.unlink(missing_ok=True)
    return path, solve


def _measure(point: Keys, solve: Solve, reference: Solve) -> dict[str, xr.Variable]:
    variables = solve.scalars() | module_for(solve.case, "norms").errors(solve, reference, solve)
    variables.pop("gamma_error", None)  # it leaves out a region that depends on the level
    if point["spot"] is not None:
        place = [point["spot"], point["v0"]] if solve.case.model == "heston" else [point["spot"]]
        for name in ("price", "delta", "gamma"):
            variables[name] = labelled(float(getattr(solve.solution, name)(*place)), LONG_NAMES[name])
        variables["price_error"] = labelled(
            abs(float(variables["price"] - reference.solution.price(*place))), "error of the price"
        )
    return variables


def _solve(
    solves: Sequence[Keys], reference: str | None, folder: Path, job: str, titles: dict[str, str]
) -> dict[int, Keys]:
    finer = read_dataset(reference).isel(point=0) if reference else None
    rows: dict[int, Keys] = {}
    for point in solves:
        try:
            if finer is not None and finer["status"] != "ok":
                raise KnotwiseError(f"the reference failed: {finer['status'].item()}")
            path, solve = _stored_solve(point["case"], folder, job)
            variables = _measure(point, solve, Solve.read(finer["solve"].item())) if finer is not None else {}
        except KnotwiseError as error:
            rows[point["point"]] = {"status": str(error)}
        else:
            titles |= {name: variable.attrs["long_name"] for name, variable in variables.items()}
            rows[point["point"]] = {name: float(variable) for name, variable in variables.items()} | {
                "solve": str(path),
                "status": "ok",
            }
    return rows


def run_points(output: PathLike, modules: Sequence[str], **job: Any) -> None:
    """`job` has a `span` of the `study` to price, or `solves` to measure against a `reference`."""
    target, titles = Path(output), _TITLES | {"solve": "file of the solve", "status": "ok, or why the point failed"}
    folder = target.parent / f"computed-{source_digest(__name__, *modules)}"  # an edit of the source starts afresh
    if "span" in job:
        study = Study(**job["study"])
        numbers = solve_order(study)[slice(*job["span"])].tolist()
        rows, names = _price(study, numbers, job["outputs"], folder / f"{target.stem}.jsonl"), job["outputs"]
    else:
        rows, names = _solve(job["solves"], job.get("reference"), folder, target.stem, titles), []
        rows |= {point["point"]: {"status": point["fault"]} for point in job.get("refused", ())}
    columns = {}
    for name in dict.fromkeys([*names, *(name for row in rows.values() for name in row)]):
        values = [row.get(name, "" if name in ("solve", "status") else np.nan) for row in rows.values()]
        columns[name] = labelled(
            np.array(values, dtype=object if name in ("solve", "status") else float), titles[name], "point"
        )
    case: Mapping[str, Any] = {key: job[key] for key in ("span", "solves") if key in job}
    write_dataset(
        xr.Dataset(
            columns, {"point": labelled(list(rows), "number of the point", "point")}, {"case": json.dumps(case)}
        ),
        target,
    )
