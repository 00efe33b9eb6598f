"""The dataset and the tables of a study, from the files of its jobs."""

import json
import math
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from knotwise.errors import KnotwiseError
from knotwise.models.keys import KEYS
from knotwise.pipeline.convergence import with_orders
from knotwise.pipeline.markup import Tabular, rounded
from knotwise.pipeline.studies.definition import Study
from knotwise.sheets.columns import read_contracts
from knotwise.sheets.writing import write_csv
from knotwise.support.files import PathLike
from knotwise.support.labels import words
from knotwise.support.storage import labelled, read_dataset, write_dataset

_MOST_TABLE_ROWS = 1000  # The tables in LaTeX and HTML end after so many rows. The CSV file has all.
_MOST_REASONS = 5  # So many of the commonest failures and warnings are printed.
_REFINEMENTS = ("level", "points", "intervals", "h")  # These keys refine the space.
# A table shows these outputs if the study asks for none.
_DEFAULT_COLUMNS = ("h1_error", "l2_error", "max_error", "price", "price_error", "iterations", "seconds")


def _array(values: Sequence[Any]) -> np.ndarray:
    """The values as an array of numbers if all are numbers, and else as one of texts."""
    if all(type(value) in (int, float) for value in values):
        return np.array(values)
    return np.array([" ".join(map(str, v)) if isinstance(v, list) else str(v) for v in values], dtype=object)


def _case_columns(study: Study) -> dict[str, xr.Variable]:
    """The parameters of the CSV's rows, and the `id` of each if it has one."""
    rows = [row[0] if isinstance(row, tuple) else {} for row in study.rows]
    columns = {}
    for key in (key for key in KEYS if key not in study.varied and key in study.columns):
        numeric = all(isinstance(row.get(key, 0.0), float) for row in rows)
        columns[key] = labelled(_array([row.get(key, np.nan if numeric else "") for row in rows]), key, "case")
    sheet = read_contracts(Path(str(study.cases)), further=["id"])
    if "id" in sheet.header:
        place = sheet.header.index("id")
        columns["id"] = labelled(_array(["".join(cells[place : place + 1]) for _, cells in sheet.rows]), "id", "case")
    return columns


def _gathered(study: Study, batches: Sequence[str], outputs: Sequence[str]) -> xr.Dataset:
    """Put the points from the files `batches` into one dataset, with a dimension for each axis of the study."""
    variables: dict[str, xr.Variable] = {}
    for batch in map(read_dataset, batches):
        for name, array in batch.data_vars.items():
            numeric = array.dtype.kind == "f"
            if name not in variables:
                shape = study.shape + array.shape[1:]
                empty = np.full(shape, np.nan) if numeric else np.full(shape, "", dtype=object)
                variables[str(name)] = xr.Variable([*study.axes, *array.dims[1:]], empty, array.attrs)
            values = array.values if numeric else [sys.intern(text) for text in array.values.tolist()]
            variables[str(name)].values.reshape(-1, *array.shape[1:])[batch["point"].values] = values
    for name in outputs:
        if name not in variables or (name == "rho" and "solver_rate" in variables):
            variables[name] = labelled(np.full(study.shape, np.nan), f"{name}: see the warnings", *study.axes)
    variables["status"], variables["warning"] = variables.pop("status"), variables.pop("warning")
    coordinates = {name: labelled(_array(values), name, name) for name, values in study.axes.items()}
    for name, keys in study.followers.items():
        coordinates |= {key: labelled(_array(values), key, name) for key, values in keys.items()}
    coordinates |= _case_columns(study) if study.cases else {}
    sizes = variables.pop("intervals", None)
    if sizes is not None and "intervals" not in coordinates and study.varied.keys() & _REFINEMENTS:
        for name in map(str, sizes.dims):  # The coordinate keeps only the dimensions along which it changes.
            low, high = (sizes.reduce(bound.reduce, name) for bound in (np.fmin, np.fmax))
            sizes = high if low.equals(high) and name not in set(map(study.varied.get, _REFINEMENTS)) else sizes
        coordinates["intervals"] = labelled(sizes.values, "intervals", *map(str, sizes.dims))
    # `theta` and `rate` may be both a key and a result.
    return xr.Dataset({f"{n}_result" if n in coordinates else n: v for n, v in variables.items()}, coordinates)


def _with_rates(dataset: xr.Dataset, study: Study) -> xr.Dataset:
    """Add the orders of convergence of each error, along the axis that refines the space and that of the steps.

    If the study has both, the names of the second get the prefix `steps_`.
    """
    along = {
        study.varied[key]: "intervals" for key in _REFINEMENTS if key in study.varied and "intervals" in dataset.coords
    }
    if "steps" in study.varied:
        along.setdefault(study.varied["steps"], "steps")
    errors = [str(name) for name in dataset.data_vars if str(name).endswith("_error")]
    for n, (dimension, size) in enumerate(along.items()):
        for name in errors:
            prefix = "steps_" * n + name.removesuffix("error")
            dataset = with_orders(dataset, name, dimension, dataset[size], prefix)
    return dataset


def _column(dataset: xr.Dataset, name: str) -> np.ndarray:
    """The value of a variable or a coordinate at every point, as a flat array."""
    return dataset[name].variable.set_dims(dict(dataset["status"].sizes)).values.ravel()


def _digits(name: str) -> int:
    """The significant digits of a column: 5 for a boundary, 3 for an error, a rate or a time, and 6 for a value."""
    if name.startswith("boundary_") and not name.endswith(("error", "rate")):
        return 5
    return 3 if "_" in name or name == "seconds" else 6


def _against(dataset: xr.Dataset) -> str:
    """The sentence that says against what the errors of a convergence study are measured."""
    if "reference" not in dataset:
        return ""
    references = set(dataset["reference"].values.ravel().tolist()) - {""}
    kinds = sorted({"the exact solution" if each == "exact" else "a finer solve" for each in references})
    return f"Errors are measured against {' or '.join(kinds)}."


def _table(dataset: xr.Dataset, study: Study, outputs: Sequence[str]) -> Tabular:
    """Lay out the study with a row for each point.

    Each error is followed by its rate, which compares neighbouring rows. So the axis that refines runs fastest.
    """
    fastest = [study.varied[key] for key in ("steps", *_REFINEMENTS) if key in study.varied]
    dataset = dataset.transpose(..., *reversed(dict.fromkeys(reversed(fastest))))
    order = [str(name) for name in dataset["status"].dims]
    keys = [key for name in order for key in [name, *study.followers.get(name, ())]]
    keys = [
        "id" if key == "case" and "id" in dataset.coords else key
        for key in keys
        if key == "case" or key in study.varied
    ]
    columns, solved = {}, "solve" in dataset
    for output in outputs or [name for name in _DEFAULT_COLUMNS if name in dataset]:
        variable = f"{output}_result" if output in dataset.coords else output
        for name in [variable, f"{output}_error"] if solved else [variable]:
            if name in dataset.data_vars:
                columns[name] = words(name.removesuffix("_result"), dataset[name].attrs["long_name"])
            if name.endswith("_error") and (rate := name.replace("_error", "_rate")) in dataset.data_vars:
                columns[rate] = "rate"
    count = dataset["status"].size
    cells = [
        [f"{v:g}" if isinstance(v, float) else v for v in _column(dataset, key)[:_MOST_TABLE_ROWS].tolist()]
        for key in keys
    ]
    for name in columns:
        cells.append([rounded(value, _digits(name)) for value in _column(dataset, name)[:_MOST_TABLE_ROWS].tolist()])
    cells = [[{"True": "yes", "False": "no"}.get(cell, cell) for cell in column] for column in cells]
    cut = f"These are the first {_MOST_TABLE_ROWS:,} of {count:,} rows." if count > _MOST_TABLE_ROWS else ""
    against = _against(dataset) if any(name.endswith("_error") for name in columns) else ""
    sentences = [dataset.attrs["caption"] or dataset.attrs["title"], against, dataset.attrs["note"], cut]
    caption = " ".join(filter(None, sentences))
    return Tabular(caption, [*map(words, keys), *columns.values()], list(zip(*cells, strict=True)), len(keys))


def _commonest(reasons: Counter[str]) -> list[str]:
    return [f"  {count} x {reason}" for reason, count in reasons.most_common(_MOST_REASONS)]


def collect_study(
    nc: PathLike,
    csv: PathLike,
    tex: PathLike,
    html: PathLike,
    *,
    study: Mapping[str, Any],
    batches: Sequence[str],
    outputs: Sequence[str],
    attributes: Mapping[str, str],
) -> None:
    """Write the dataset and the tables of a study from the files of its jobs, which are the `batches`.

    Points that failed or have a warning are counted on standard error. If every point failed, this raises an error.
    """
    plan = Study(**study)
    dataset = _with_rates(_gathered(plan, batches, outputs), plan)
    failures, doubts = (Counter(dataset[name].values.ravel().tolist()) for name in ("status", "warning"))
    if "ok" not in failures:
        raise KnotwiseError("\n".join([f"{attributes['title']}: every point failed:", *_commonest(failures)]))
    del failures["ok"], doubts[""]
    counts = [(failures, "failed"), (doubts, "have a warning")]
    notes = [f"{reasons.total()} of {math.prod(plan.shape)} points {what}." for reasons, what in counts if reasons]
    flat = [remark for remark in attributes["warnings"].splitlines() if remark.startswith("vary.")]
    cautions = [f"The key {remark.removeprefix('vary.')}." for remark in flat]
    dataset = dataset.assign_attrs({**attributes, "note": " ".join(notes + cautions)}, case=json.dumps(study))
    write_dataset(dataset, nc)

    if "sample" in dataset.dims and "sample" not in plan.axes:  # A history is no column of a table.
        dataset, outputs = dataset.drop_dims("sample"), [name for name in outputs if name != "history"]
    names = [str(name) for name in [*dataset.coords, *dataset.data_vars]]
    columns = [_column(dataset, name) for name in names]
    write_csv(csv, chain([names], zip(*columns, strict=True)))
    _table(dataset, plan, outputs).write(tex, html)
    if notes:
        print(
            f"knotwise: {nc}: {' '.join(notes)}", *_commonest(failures), *_commonest(doubts), sep="\n", file=sys.stderr
        )
    # The jobs have taken over what they could use from the files of earlier versions of the study, which can go.
    current = {Path(batch).stem for batch in batches}
    for path in Path(batches[0]).parent.glob("*points-*"):
        if path.stem not in current:
            path.unlink(missing_ok=True)
