"""`knotwise price`: a contract file in, and the same with prices and Greeks out."""

import sys
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from knotwise.cli.output import check_output, write_output
from knotwise.cli.workers import priced_groups
from knotwise.pricing.api import checked_tol
from knotwise.sheets.book import UNFINISHED, Book
from knotwise.sheets.cells import Cells
from knotwise.sheets.columns import check_columns, kept_columns, read_contracts, unread_columns
from knotwise.sheets.dates import checked_today
from knotwise.sheets.reading import Sheet
from knotwise.sheets.writing import Dialect


def price_rows(book: Book, sheet: Sheet, reader: Cells, rows: np.ndarray, path: Path, cores: int | None) -> None:
    """Price the sheet into these `rows` of the book, on so many cores. An interruption keeps what has been priced."""
    with suppress(KeyboardInterrupt, BrokenExecutor):
        book.price(sheet, reader, rows, path, partial(priced_groups, cores=cores))


def report_faults(book: Book, sheet: Sheet, path: Path) -> int:
    """Print the faults and the warnings of all rows. Return the exit code, which is 1 unless every row was priced."""
    statuses = book.results["status"].tolist()
    for (line, _), status, warning in zip(sheet.rows, statuses, book.results["warning"], strict=True):
        if status not in ("ok", UNFINISHED):
            print(f"{path}, {status}", file=sys.stderr)
        if warning:
            print(f"{path}, line {line}: warning: {warning}", file=sys.stderr)
    if failed := len(statuses) - statuses.count("ok"):
        what = "failed, or were not reached before the interruption" if UNFINISHED in statuses else "failed"
        print(f"{failed} of {len(statuses)} rows {what}. The output has all rows", file=sys.stderr)
    return int(failed > 0)


def price_file(
    path: Path,
    output: Path | None,
    tol: float,
    greeks: str,
    *,
    cores: int | None,
    encoding: str | None,
    today: str | None = None,
    like_input: bool = False,
) -> int:
    """Price a contract file, write it with the results added, and return the exit code.

    The arguments are those of `knotwise price`.
    """
    tol, day = checked_tol(tol), checked_today(today)
    check_output(output, like_input)
    sheet = read_contracts(path, encoding)
    check_columns(sheet.header, path)
    reader = Cells(sheet, day)
    book = Book(len(sheet.rows), tol, greeks, sheet.keys)
    for note in filter(None, [*sheet.notes, unread_columns(sheet.header, sheet.keys, book.results)]):
        print(f"{path}: {note}", file=sys.stderr)
    price_rows(book, sheet, reader, np.arange(len(sheet.rows)), path, cores)

    given = [(name, reader.tidied(sheet, n)) for n, name in kept_columns(sheet.header, book.results).items()]
    mark = reader.mark or ("," if sheet.delimiter == ";" else ".")
    dialect = Dialect(sheet.delimiter, mark, sheet.encoding) if like_input else None
    write_output([*given, *book.columns()], output, tol, dialect)
    return report_faults(book, sheet, path)
