"""A table as CSV, LaTeX and HTML, each computed number beside the printed one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from knotwise.errors import InputError, suggest
from knotwise.pipeline.config import Table
from knotwise.pipeline.markup import Differing, Tabular, like_printed, rounded, scientific
from knotwise.pipeline.replication.ledger import Printed, matching, read_printed
from knotwise.pipeline.replication.verdicts import judge_number
from knotwise.pipeline.schema import checked
from knotwise.sheets.writing import write_csv
from knotwise.support.files import PathLike
from knotwise.support.labels import table_heading, value_words
from knotwise.support.storage import read_dataset

_PRINTED, _DIFFERS = "_printed", "_differs"
_SMALL = 1e-2  # A column without printed numbers is set with powers of ten if it has an entry below this.


def _frame(dataset: xr.Dataset, values: Sequence[str], printed: Sequence[Printed]) -> pd.DataFrame:
    """The `values` with a row for each point.

    Where the paper has numbers, a value also gets the columns `_printed` and `_differs`.
    """
    for name in set(values) - set(dataset.variables):
        raise InputError(f"table.values: the dataset has no {name!r}: {suggest(name, map(str, dataset.data_vars))}")
    chosen = dataset.reset_coords()[list(values)]
    order = max((chosen[name].dims for name in values), key=len)
    table = xr.broadcast(chosen)[0].transpose(*order, ...)
    sizes = dict(table[values[0]].sizes)
    texts = {name: np.full(table[name].shape, "", dtype=object) for name in values}
    marks = {name: np.zeros(table[name].shape, dtype=bool) for name in values}
    for number in printed:
        matches, name = matching(number, dataset)
        if name in texts and set(matches.dims) <= set(sizes) and (row := judge_number(number, dataset)).computed:
            here = matches.variable.set_dims(sizes).values
            here = here if row.computed == "nan" else here & table[name].notnull().values
            texts[name][here], marks[name][here] = number.text, row.verdict == "differs"
    columns = {}
    for name in values:
        columns[name] = table[name]
        if texts[name].any():
            columns[name + _PRINTED] = table[name].copy(data=texts[name])
            columns[name + _DIFFERS] = table[name].copy(data=marks[name])
    frame = xr.Dataset(columns).to_dataframe(list(sizes))
    return frame[frame[[name for name in values if name not in dataset.coords]].notna().any(axis=1)]


def _cells(frame: pd.DataFrame, name: str, digits: int) -> list[str]:
    """The texts of one variable. All have one notation, which is that of the printed numbers if there are any."""
    values = frame[name].astype(float).tolist()
    if name + _DIFFERS not in frame:
        is_small = any(0 < abs(value) < _SMALL for value in values)
        return [
            scientific(v, min(digits, 3)) if is_small and v and np.isfinite(v) else rounded(v, digits) for v in values
        ]
    cells, printed = [], frame[name + _PRINTED].tolist()
    usual = next(filter(None, printed), "")
    for value, text, differs in zip(values, printed, frame[name + _DIFFERS], strict=True):
        usual = text or usual
        cell = f"{like_printed(value, usual) or 'none'} ({text})" if text else like_printed(value, usual)
        cells.append(Differing(cell) if differs else cell)
    return cells


def _tabular(frame: pd.DataFrame, data: xr.Dataset, table: Table) -> Tabular:
    """Lay out the frame as text. The dimensions in `table.columns` run across the page, and the others down."""

    def heading(name: str) -> str:
        return table.labels.get(name) or table_heading(name)

    def label(name: str, value: object) -> str:
        return table.labels.get(str(value)) or (value_words(name, value) if isinstance(value, str) else f"{value:g}")

    down = [name for name in frame.index.names if name not in table.columns]
    cells = {name: _cells(frame, name, table.digits) for name in table.values}
    rows: dict[tuple[str, ...], dict[tuple[str, str], str]] = {}
    for number, point in enumerate(frame.index.to_frame(index=False).to_dict("records")):
        parts = (f"{heading(k)} = " * (not isinstance(point[k], str)) + label(k, point[k]) for k in table.columns)
        group = ", ".join(parts)
        row = rows.setdefault(tuple(label(name, point[name]) for name in down), {})
        row |= {(group, name): cells[name][number] for name in table.values if cells[name][number]}
    groups = list(dict.fromkeys(group for row in rows.values() for group, _ in row))
    columns = [(g, name) for g in groups for name in table.values if any((g, name) in row for row in rows.values())]

    marks = [frame[name] for name in frame if name.endswith(_DIFFERS)]
    legend = ["Printed values are in brackets."] if marks else []
    if any(column.any() for column in marks):
        legend.append("A star marks those that differ, and the article of a whole run gives the causes.")
    return Tabular(
        " ".join(filter(None, [data.attrs["title"] + ".", data.attrs["caption"], data.attrs["note"]])),
        [heading(name) for name in [*down, *(name for _, name in columns)]],
        [[*labels, *(row.get(column, "") for column in columns)] for labels, row in rows.items()],
        len(down),
        [group for group, _ in columns if table.columns],
        " ".join(legend),
    )


def tabulated(
    dataset: str, item: str, printed: Sequence[str], table: Mapping[str, Any]
) -> tuple[pd.DataFrame, Tabular]:
    """The table of an item as numbers and as text. `printed` are the ledgers, and `table` is its config."""
    data, layout = read_dataset(dataset), checked(Table, table)
    frame = _frame(data, layout.values, [row for path in printed for row in read_printed(path) if row.item == item])
    numbers = frame[[name for name in frame if not name.endswith(_DIFFERS)]]
    return numbers.assign(note=data.attrs["note"]) if data.attrs["note"] else numbers, _tabular(frame, data, layout)


def write_table(csv: PathLike, tex: PathLike, html: PathLike, **arguments: Any) -> None:
    """Write the table of an item in all three formats. The `arguments` are those of `tabulated`."""
    frame, tabular = tabulated(**arguments)
    tabular.write(tex, html)
    flat = frame.reset_index()
    rows = ([int(v) if isinstance(v, float) and v.is_integer() else v for v in row] for row in flat.itertuples(False))
    write_csv(csv, [flat.columns, *rows])
