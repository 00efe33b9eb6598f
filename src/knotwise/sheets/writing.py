"""CSV that a spreadsheet will not execute."""

import csv
import math
import re
from collections.abc import Iterable
from typing import TextIO

_NUMBERS = re.compile(r"[-+]?\.?\d[\d.,]*([eE][-+]?\d+)?%?( [-+]?[\d.,]+)*|-")


def cell(value: object) -> str:
    """Numbers in full, NaN as nothing, and an apostrophe before text that would be taken for a formula."""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    text = "" if value is None else str(value)
    return (
        f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBERS.fullmatch(text.strip()) else text
    )


def write_rows(file: TextIO, rows: Iterable[Iterable[object]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(cell, row) for row in rows)
