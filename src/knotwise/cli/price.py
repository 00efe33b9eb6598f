"""`knotwise price`: a contract file in, and the same with prices and Greeks out."""

import os
import re
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from knotwise.cli.workers import priced_groups
from knotwise.errors import InputError, suggest
from knotwise.files import replacing
from knotwise.finance.contracts import CONTRACT_KEYS, KEYS, LIST_KEYS, WORD_KEYS, Contract, make_contract, solve_seconds
from knotwise.pricing.api import check_contract, checked_tol
from knotwise.pricing.batches import Priced, sharing_a_solve
from knotwise.pricing.valuation import LONG_NAMES
from knotwise.sheets.cells import Cells
from knotwise.sheets.reading import Sheet, read_sheet
from knotwise.sheets.writing import write_rows

MOST_HOURS = 4  # of one core, by estimate
_NETCDF = (".nc", ".nc4", ".netcdf")
_ALWAYS = ("price", "delta", "gamma", "theta", "error", "status")
Column = tuple[str, list[Any]]


def _check_output(output: Path | None) -> None:
    if output is None:
        return
    folder = next(parent for parent in output.absolute().parents if parent.exists())
    if output.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{output} cannot be written: give a file in a folder that you can write to")


def _check_columns(path: Path, header: Sequence[str]) -> None:
    for key in (*CONTRACT_KEYS, "rate"):
        if key not in header and key not in ("weights", "exercise"):
            nearest = suggest(key, set(header) - set(KEYS))
            raise InputError(f"{path} has no column '{key}'" + (f"; {nearest}" if nearest.startswith("did") else ""))


def _tidy(text: str, value: Any) -> str:
    """A cell that was understood, as a clean file has it."""
    if value is None or isinstance(value, str):
        return value or ""
    numbers = value if isinstance(value, list) else [value]
    plain = re.fullmatch(r"[-+\d. eE]+", text) and [float(n) for n in text.split()] == numbers
    return text.strip() if plain else " ".join(f"{number!r}".removesuffix(".0") for number in numbers)


def _understand(sheet: Sheet) -> tuple[list[list[str]], dict[int, Contract], dict[int, Priced]]:
    """The cells, tidied; the contracts; and the faults of the other rows."""
    reader, width = Cells(sheet, KEYS), len(sheet.header)
    table, contracts, faults = [], {}, {}
    for number, (_, cells) in enumerate(sheet.rows):
        row = [*cells, *[""] * width][:width]
        try:
            keys = reader.keys(cells)
            row = [
                _tidy(text, keys[name]) if name in keys else text for name, text in zip(sheet.header, row, strict=True)
            ]
            contract = make_contract(keys)
            check_contract(*contract.solve)
            contracts[number] = contract
        except InputError as error:
            faults[number] = Priced({}, str(error), error.parameter)
        table.append(row)
    return table, contracts, faults


def _passed_through(header: Sequence[str], table: list[list[str]]) -> list[Column]:
    """The results of an earlier run are dropped. Other columns with such names are kept under another."""
    ours = {*LONG_NAMES, "status"}
    earlier = set(_ALWAYS) <= set(header)
    return [
        (f"{name}_input" if name.lower() in ours else name, [row[n] for row in table])
        for n, name in enumerate(header)
        if not (earlier and name in ours)
    ]


def _write_netcdf(columns: list[Column], output: Path, tol: float) -> None:
    import json

    import xarray as xr

    from knotwise.storage import labelled, write_dataset

    variables: dict[str, xr.Variable] = {}
    for title, values in columns:
        name = re.sub(r"\W", "_", title, flags=re.ASCII)[:60].lstrip("_") or "column"
        while name in variables or name == "contract":
            name += "_"
        array = np.array(values, dtype=float if title in LONG_NAMES else object)
        if title in KEYS and title not in WORD_KEYS:
            single = title not in LIST_KEYS or not any(" " in value for value in values)
            if single and all(re.fullmatch(r"([-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)?", value) for value in values):
                array = np.array([float(value or "nan") for value in values])
        variables[name] = labelled(array, LONG_NAMES.get(title, title), "contract")
    write_dataset(xr.Dataset(variables, attrs={"case": json.dumps({"tol": tol})}), output)


def _write(columns: list[Column], output: Path | None, tol: float) -> None:
    rows = zip(*([name, *values] for name, values in columns), strict=True)
    try:
        if output is None:
            sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
            write_rows(sys.stdout, rows)
        elif output.suffix.lower() in _NETCDF:
            _write_netcdf(columns, output, tol)
        else:
            # A device or a pipe must not be replaced by a file.
            in_place = output.exists() and not output.is_file()
            with (
                nullcontext(output) if in_place else replacing(output.resolve()) as path,
                path.open("w", encoding="utf-8", newline="") as file,
            ):
                write_rows(file, rows)
    except OSError as error:
        raise InputError(f"{output or 'the output'} cannot be written: {error.strerror}") from None


def price_file(
    path: Path, output: Path | None, tol: float, all_greeks: bool, cores: int | None, encoding: str | None
) -> int:
    """Returns the exit code."""
    checked_tol(tol)
    _check_output(output)
    sheet = read_sheet(path, KEYS, encoding)
    _check_columns(path, sheet.header)
    table, contracts, results = _understand(sheet)
    groups = sharing_a_solve(contracts)
    hours = sum(solve_seconds(*contracts[group[0]].solve, tol) for group in groups) * (3 if all_greeks else 1) / 3600
    if hours > MOST_HOURS:
        raise InputError(
            f"{path} needs {len(groups):,} solves, about {hours:.0f} core hours, and the limit is {MOST_HOURS}: "
            "split it, raise --tol, or run it as a study"
        )

    outputs = ["price", "delta", "gamma", "theta", *(["vega", "rho"] if all_greeks else []), "error"]
    unfinished = Priced({}, "not priced: the run was interrupted")
    with suppress(KeyboardInterrupt, BrokenExecutor):
        for n, priced in priced_groups([[contracts[row] for row in group] for group in groups], tol, outputs, cores):
            results.update(zip(groups[n], priced, strict=True))

    ordered, statuses = [results.get(number, unfinished) for number in range(len(table))], []
    for (line, _), result in zip(sheet.rows, ordered, strict=True):
        column = f", column {result.parameter}" if result.parameter else ""
        statuses.append(f"line {line}{column}: {result.fault}" if result.fault else "ok")
        if result.fault and result is not unfinished:
            print(f"{path}, {statuses[-1]}", file=sys.stderr)
    computed: list[Column] = [(name, [result.values.get(name, np.nan) for result in ordered]) for name in outputs]
    _write([*_passed_through(sheet.header, table), *computed, ("status", statuses)], output, tol)
    if failed := len(statuses) - statuses.count("ok"):
        print(f"{failed} of {len(statuses)} rows failed or were not reached", file=sys.stderr)
    return int(failed > 0)
