"""The quotes of a chain, each with its fault if it has one."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from knotwise.errors import InputError
from knotwise.sheets.cells import Cells
from knotwise.sheets.chains.layout import EXERCISES, KNOWN, SYMBOL, Layout, bare_name, layout_of
from knotwise.sheets.dates import read_date, read_moment
from knotwise.sheets.reading import read_sheet
from knotwise.support.arrays import floats

_NO_QUOTE = ("", "-", "--", "\u2014", "n/a", "na", "nan")  # Sites write these for a missing bid or ask.
_STRIKE_UNITS = 1000  # A symbol gives the strike in thousandths of a unit of money.
_PAYOFFS = {
    "call": "call",
    "calls": "call",
    "c": "call",
    "ce": "call",
    "put": "put",
    "puts": "put",
    "p": "put",
    "pe": "put",
}
_TWO_WAYS = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4})\b(.*)")  # Such a date may have the day or the month first.
_MONTHS = 12
_ROOT = re.compile(r"[\^$.]*(.*?)(?:\.X|[\s_].*|\d{6}[CP].*)?")  # This finds SPX in $SPX.X, SPX Index or SPX260918C45.


class Quote(NamedTuple):
    """One option of a chain. `fault` says why it cannot be priced, if it cannot."""

    row: int  # This is the index of its row in the sheet,
    side: int  # and this is that of its side in the row.
    line: int
    symbol: str = ""
    root: str = ""
    payoff: str = ""
    strike: float | None = None
    expiry: date | None = None
    settlement: time | None = None  # This is the time of day at which it expires, if that is given.
    exercise: str = ""  # This is empty unless the file says it.
    bid: float | None = None
    ask: float | None = None
    fault: str = ""

    @property
    def place(self) -> str:
        """The line for a message, with the option as far as it is known. A line may hold a call and a put."""
        is_known = self.payoff and self.strike is not None and self.expiry
        return f"line {self.line}" + (f" (the {self.payoff} at {self.strike:g} of {self.expiry})" if is_known else "")

    @property
    def midpoint(self) -> float | None:
        return None if self.fault or self.bid is None or self.ask is None else round((self.bid + self.ask) / 2, 12)


def _fault(bid: float | None, ask: float | None) -> str:
    """Why the midpoint of this bid and ask is no price, or "" if it is one."""
    if bid is None or ask is None:
        return "the quote is empty" if bid is ask else f"the {'bid' if bid is None else 'ask'} is empty"
    if min(bid, ask) <= 0:
        return f"the {'bid' if bid <= 0 else 'ask'} is zero or less, so the midpoint is no price"
    return f"the quote is crossed: the bid {bid:g} is above the ask {ask:g}" if bid > ask else ""


class Chain:
    """The reader of a chain. `expiry` is that of the command line, and `notes` say what has been assumed."""

    def __init__(self, path: Path, encoding: str | None, expiry: tuple[date, time | None] | None) -> None:
        self.sheet = sheet = read_sheet(path, KNOWN, encoding)
        self.layout, self._expiry, self.notes = layout_of(sheet, path), expiry, list(sheet.notes)
        self.has_expiries = self.layout.sides[0].symbol is not None or self.layout.expiry is not None
        if not self.has_expiries and expiry is None:
            raise InputError(f"{path} has neither option symbols nor a column Expiry: give --expiry DATE")
        numeric = [*self.layout.strikes, *(n for side in self.layout.sides for n in side[:2])]
        amounts = [(0, [cell]) for cell in {cell for n in numeric for cell in sheet.column(n)}]
        # All amounts are read as one column of spots, so that together they decide the decimal mark.
        self._reader = Cells(sheet._replace(header=["spot"], keys=["spot"], rows=amounts))
        self._expiries = self._read_expiries()
        if len(self.layout.sides) == 2 and self.layout.sides[0][2:] == (None, ""):
            self.layout = self._with_payoffs()

    def _amount(self, cell: str) -> float | None:
        return None if cell.strip().lower() in _NO_QUOTE else self._reader.keys([cell])["spot"]

    def _read_expiries(self) -> dict[str, tuple[date, time | None] | InputError]:
        """Each distinct cell of the expiries. If some dates show whether the day comes first, that holds for all."""
        cells = set() if self.layout.expiry is None else set(self.sheet.column(self.layout.expiry))
        two_ways = {cell: parts.groups() for cell in cells if (parts := _TWO_WAYS.fullmatch(cell.strip()))}
        day_places = {place for parts in two_ways.values() for place in (0, 1) if int(parts[place]) > _MONTHS}
        found: dict[str, tuple[date, time | None] | InputError] = {}
        for cell in cells:
            text = re.sub(r"^(20\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", cell.strip())
            if cell in two_ways and len(day_places) == 1:
                (*pair, year, rest), place = two_ways[cell], min(day_places)
                text = f"{year}-{pair[1 - place]}-{pair[place]}{rest}"
            try:
                found[cell] = read_moment(text, "the expiry")
            except InputError as error:
                found[cell] = error
        return found

    def _with_payoffs(self) -> Layout:
        """The layout with a payoff for each side. Calls get cheaper as the strike rises, and puts get dearer."""
        (left, right), by_expiry = self.layout.sides, dict[str, list[Any]]()
        for _, cells in self.sheet.rows:
            with suppress(InputError, IndexError):
                if None not in (
                    point := [self._amount(cells[n]) for n in (self.layout.strikes[0], left.ask, right.ask)]
                ):
                    by_expiry.setdefault("" if self.layout.expiry is None else cells[self.layout.expiry], []).append(
                        point
                    )
        changes = [np.diff(floats(points), axis=0).T for points in by_expiry.values()]
        if not (trend := sum(np.sign(strike * (first - second)).sum() for strike, first, second in changes)):
            raise InputError(
                "its quotes do not show on which side the calls are: name the columns Call Bid, Put Bid and so on"
            )
        payoffs = ("put", "call") if trend > 0 else ("call", "put")
        self.notes.append(f"the {payoffs[0]}s are taken to be on the left, and the {payoffs[1]}s on the right")
        return self.layout._replace(sides=[left._replace(payoff=payoffs[0]), right._replace(payoff=payoffs[1])])

    def _by_its_symbol(self, quote: Quote) -> Quote:
        if not (parts := SYMBOL.fullmatch(quote.symbol)):
            raise InputError(f"{quote.symbol!r} is no option symbol such as EXMP260918C00047500")
        root, year, month, day, letter, digits = parts.groups()
        expiry, strike = read_date(f"20{year}-{month}-{day}", "symbol"), int(digits) / _STRIKE_UNITS
        return quote._replace(root=root, payoff=_PAYOFFS[letter.lower()], strike=strike, expiry=expiry)

    def _by_its_columns(self, quote: Quote, cells: Sequence[str]) -> Quote:
        layout = self.layout
        word = layout.sides[quote.side].payoff if layout.type is None else cells[layout.type]
        if not (payoff := _PAYOFFS.get(bare_name(word))):
            raise InputError(f"the type {word!r} is neither call nor put")
        strike = self._amount(cells[layout.strikes[min(quote.side, len(layout.strikes) - 1)]])
        if strike is None or strike <= 0:
            raise InputError("the strike is empty, or not above zero")
        moment = self._expiry if layout.expiry is None else self._expiries[cells[layout.expiry]]
        if not isinstance(moment, tuple):
            raise InputError(str(moment))
        parts = layout.root is not None and _ROOT.fullmatch(cells[layout.root].strip().upper())
        root = parts[1] if parts else ""
        return quote._replace(
            symbol=root, root=root, payoff=payoff, strike=strike, expiry=moment[0], settlement=moment[1]
        )

    def _quote(self, quote: Quote, cells: Sequence[str]) -> Quote:
        """Read one side of a row. Whatever is wrong with it becomes the `fault` of the quote."""
        side = self.layout.sides[quote.side]
        try:
            if side.symbol is None:
                quote = self._by_its_columns(quote, cells)
            else:
                quote = quote._replace(symbol=cells[side.symbol].strip())
                quote = self._by_its_symbol(quote)
            if any(map(str.strip, cells[len(self.sheet.header) :])):
                raise InputError("the row has more cells than the header")
            if self.layout.exercise is not None and (word := bare_name(cells[self.layout.exercise])):
                if word not in EXERCISES:
                    raise InputError(f"the exercise {cells[self.layout.exercise]!r} is neither American nor European")
                quote = quote._replace(exercise=EXERCISES[word])
            bid, ask = self._amount(cells[side.bid]), self._amount(cells[side.ask])
            quote = quote._replace(bid=bid, ask=ask, fault=_fault(bid, ask))
            for listed in (self._amount(cells[n]) for n in self.layout.strikes if side.symbol is not None):
                if listed is not None and abs(listed - (quote.strike or 0.0)) * _STRIKE_UNITS >= 1:
                    raise InputError(f"the symbol has the strike {quote.strike:g}, and the row {listed:g}")
            if self._expiry and quote.expiry != self._expiry[0]:
                raise InputError(f"it expires on {quote.expiry}, and --expiry names another day")
        except InputError as error:
            return quote._replace(fault=str(error))
        return quote._replace(settlement=self._expiry[1] or quote.settlement) if self._expiry else quote

    def quotes(self) -> Iterator[Quote]:
        """The quotes of all rows. A side whose symbol, bid and ask are blank lists no option."""
        for row, (line, given) in enumerate(self.sheet.rows):
            cells = [*given, *[""] * len(self.sheet.header)]
            is_listed = [any(cells[n].strip() for n in side[:3] if n is not None) for side in self.layout.sides]
            for side in np.flatnonzero(is_listed).tolist() or [0]:
                yield self._quote(Quote(row, side, line), cells)

    def own_columns(self, quotes: Sequence[Quote]) -> Iterator[tuple[str, list[str], bool]]:
        """The file's columns with a cell for each quote, and whether each was read.

        Of two columns with one name, each side of a row takes its own.
        """
        layout, by_name = self.layout, dict[str, list[int]]()
        read = {*layout.strikes, *layout[2:], *(n for side in layout.sides for n in side[:3])}
        for n, name in enumerate(self.sheet.header):
            by_name.setdefault(bare_name(name) + "%" * ("%" in name), []).append(n)
        for places in (places for name, places in by_name.items() if name):
            for own in [places] if len(places) == len(layout.sides) else [[n] * len(layout.sides) for n in places]:
                columns = [self.sheet.column(n) for n in own]
                yield self.sheet.header[own[0]], [columns[q.side][q.row] for q in quotes], own[0] in read
