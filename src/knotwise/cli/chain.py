"""`knotwise chain`: an option chain in, and the implied volatility and the Greeks of each option out."""

import re
import sys
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np

from knotwise.cli.output import Column, check_output, write_output
from knotwise.cli.price import price_rows
from knotwise.errors import InputError
from knotwise.models.keys import KEYS as CONTRACT_KEYS
from knotwise.pricing.api import checked_tol
from knotwise.sheets.book import UNFINISHED, Book
from knotwise.sheets.cells import Cells
from knotwise.sheets.chains.doubts import TOO_WIDE, checked_as_a_whole, sigma_spreads, wrong_forwards
from knotwise.sheets.chains.forwards import forward, implied_yields
from knotwise.sheets.chains.market import KEYS, Market
from knotwise.sheets.chains.quotes import Chain, Quote
from knotwise.sheets.chains.roots import of_one_underlying, terms_of
from knotwise.sheets.dates import read_date, read_moment, read_time
from knotwise.sheets.doubts import doubtful
from knotwise.sheets.reading import Sheet, plain_word
from knotwise.support.arrays import Array
from knotwise.support.checks import number

_PLOT_SUFFIXES = (".png", ".pdf", ".svg")
_MOST_LINES = 20  # More faults and warnings than so many are counted by their cause, and not listed.


def checked_market(
    today: str,
    spot: float,
    rate: float,
    dividend: float,
    payments: Sequence[str],
    *,
    exercise: str | None,
    settlement: str | None,
) -> Market:
    """Check the flags that describe the market, and warn of doubtful rates. Each of the `payments` is DATE=AMOUNT."""
    (day, clock), paid = read_moment(today, "today"), dict[date, float]()
    for payment in payments:
        text, _, amount = payment.partition("=")
        when = read_date(text, "--cash-dividend")
        if when is None or not amount.replace(".", "", 1).isdecimal():
            raise InputError(f"--cash-dividend takes DATE=AMOUNT, as in 2027-03-04=0.5, not {payment!r}")
        if when > day:
            paid[when] = paid.get(when, 0.0) + float(amount)
        else:
            print(f"--cash-dividend {payment} has no effect: today's spot is already without it", file=sys.stderr)
    if settlement and not clock:
        raise InputError(f"--settlement needs the time of the quotes too, as in --today '{day} 10:30'")
    rates = {"rate": number("--rate", rate), "dividend": number("--dividend", dividend)}
    for doubt in filter(None, map(doubtful, rates, rates.values())):
        print(f"warning: {doubt}", file=sys.stderr)
    hour = read_time(settlement, "--settlement") if settlement else None
    spot = number("--spot", spot, 0, strict=True)
    return Market(day, clock, spot, rate, dividend, sorted(paid.items()), exercise, hour)


class _Pricer:
    """It prices quotes as the rows of a contract file, each under its own yield."""

    def __init__(self, path: Path, market: Market, tol: float, cores: int | None, trusted: Sequence[str]) -> None:
        self._path, self._market, self._tol, self._cores, self._trusted = path, market, tol, cores, trusted

    def priced(self, quotes: Sequence[Quote], yields: Sequence[float], greeks: str) -> tuple[Sheet, Book]:
        rows = [(quote.line, self._market.row(quote, each)) for quote, each in zip(quotes, yields, strict=True)]
        sheet, book = Sheet(KEYS, rows, KEYS), Book(len(quotes), self._tol, greeks, KEYS, self._trusted)
        for n, quote in enumerate(quotes):
            if quote.fault:
                book.results["status"][n] = f"line {quote.line}: {quote.fault}"
        valid = np.flatnonzero([not quote.fault for quote in quotes])
        part = sheet._replace(rows=[rows[n] for n in valid])
        price_rows(book, part, Cells(part, self._market.today), valid, self._path, self._cores)
        for n in valid.tolist():  # The user's file has no such column.
            book.results["status"][n] = book.results["status"][n].replace(", column quoted_price", "")
        return sheet, book

    def volatilities(self, quotes: Sequence[Quote], yields: Sequence[float]) -> Array:
        results = self.priced(quotes, yields, "basic")[1].results
        if UNFINISHED in results["status"]:
            raise KeyboardInterrupt
        return results["implied_sigma"]


def _yields(market: Market, quotes: Sequence[Quote], pricer: _Pricer) -> tuple[list[float], list[str]]:
    """The implied yield of each quote, and a warning for each whose expiry has none of its own."""
    if not (found := implied_yields(market, [quote for quote in quotes if not quote.fault], pricer.volatilities)):
        raise InputError("--implied-forwards needs a valid call and put of one strike, and no expiry has such a pair")
    maturities = [market.maturity(quote) for quote in quotes]
    warning = "no call and put of its expiry give a forward, so its yield is taken from the expiries around it"
    warnings = ["" if T in found or quote.fault else warning for quote, T in zip(quotes, maturities, strict=True)]
    return np.interp(maturities, list(found), list(found.values())).tolist(), warnings


def _with_own_columns(columns: list[Column], chain: Chain, quotes: Sequence[Quote]) -> list[Column]:
    """Add the file's columns under their names. One that has the name of ours is left out if we have read it."""
    ours, taken = {plain_word(name) for name, _ in columns}, {key.lower() for key in CONTRACT_KEYS}
    for name, cells, is_read in chain.own_columns(quotes):
        if not (is_read and plain_word(name) in ours):
            is_taken = plain_word(name) in ours | taken
            columns.append((f"{name}_input" if is_taken else name, cells))
    return columns


def _report(book: Book, quotes: Sequence[Quote], path: Path) -> int:
    """Print the faults and the warnings, or if they are many a line for each cause. Return the exit code."""
    causes: dict[str, list[tuple[Quote, str]]] = {}
    for quote, status, warning in zip(quotes, book.results["status"], book.results["warning"], strict=True):
        fault = "" if status == "ok" else re.sub(r"^line .*?: ", "", status)
        for text in filter(None, [fault, warning and f"warning: {warning}"]):
            causes.setdefault(re.sub(r"'.*?'|-?\d[\d.e+-]*", "#", text), []).append((quote, text))
    if sum(map(len, causes.values())) <= _MOST_LINES:
        for quote, text in sorted((each for rows in causes.values() for each in rows), key=lambda each: each[0].line):
            print(f"{path}, {quote.place}: {text}", file=sys.stderr)
    else:
        by_count = sorted(causes.values(), key=len, reverse=True)
        for (quote, text), *others in by_count[:_MOST_LINES]:
            print(f"{path}: {1 + len(others):,} quotes, such as that of {quote.place}: {text}", file=sys.stderr)
        if rest := sum(map(len, by_count[_MOST_LINES:])):
            print(f"{path}: {rest:,} quotes have other causes", file=sys.stderr)
    if failed := int((book.results["status"] != "ok").sum()):
        count = f"{failed:,} of {len(quotes):,} quotes have no volatility"
        print(f"{count}. The output has all rows, with the cause of each in `status`", file=sys.stderr)
    return int(failed > 0)


def price_chain(
    path: Path,
    market: Market,
    *,
    root: str | None,
    expiry: str | None,
    implied_forwards: bool,
    output: Path | None,
    plot: Path | None,
    tol: float,
    cores: int | None,
    encoding: str | None,
) -> int:
    """Write the implied volatility and the Greeks of each option in the chain at `path`, and return the exit code.

    The keyword arguments are the flags of `knotwise chain`.
    """
    checked_tol(tol)
    check_output(output)
    if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"--plot {plot}: end the name in {', '.join(_PLOT_SUFFIXES)}")
    if implied_forwards and market.dividend:
        raise InputError("--implied-forwards finds the yield, so leave --dividend out")
    chain = Chain(path, encoding, read_moment(expiry, "--expiry") if expiry else None)
    quotes, notes = of_one_underlying(list(chain.quotes()), root and root.upper())
    quotes = list(map(market.with_its_time_checked, quotes))
    valid = [quote for quote in quotes if not quote.fault]
    doubts = checked_as_a_whole(quotes, market.spot, path, has_expiries=chain.has_expiries)
    notes += [*chain.notes, *market.assumptions(valid)]
    if not quotes:
        notes.append("it has a header, and no quotes")
    if not market.clock and any(quote.settlement for quote in valid):
        notes.append("the time of an expiry counts only if --today has one too")
    if not implied_forwards and any(terms_of(quote.root).underlying == "VIX" for quote in valid):
        notes.append("VIX options follow the futures of their expiries, and not the spot: take --implied-forwards")
    if unread := [repr(name) for name, _, is_read in chain.own_columns([]) if not is_read]:
        notes.append(f"these columns were not read, and only pass through: {', '.join(unread)}")
    for note in notes:
        print(f"{path}: {note}", file=sys.stderr)

    pricer = _Pricer(path, market, tol, cores, ["dividend"] if implied_forwards else [])
    yields, warnings = (
        _yields(market, quotes, pricer) if implied_forwards else ([market.dividend] * len(quotes), [""] * len(quotes))
    )
    sheet, book = pricer.priced(quotes, yields, "all")
    sigma, spreads = book.results["implied_sigma"], sigma_spreads(quotes, book.results["vega"])
    too_wide = [TOO_WIDE if is_wide else "" for is_wide in spreads > sigma]
    for n, texts in enumerate(zip(doubts, warnings, too_wide, book.results["warning"], strict=True)):
        book.results["warning"][n] = "; ".join(filter(None, texts))

    columns: list[Column] = [("symbol", [quote.symbol for quote in quotes])]
    columns += [(key, sheet.column(n)) for n, key in enumerate(KEYS) if market.payments or "dividend_" not in key]
    columns += [*((side, [getattr(quote, side) for quote in quotes]) for side in ("bid", "ask")), *book.columns()]
    columns.append(("implied_sigma_spread", spreads.tolist()))
    if market.clock:
        columns.append(("expiry", [str(quote.expiry or "") for quote in quotes]))
    if implied_forwards:
        pairs = zip(quotes, yields, strict=True)
        columns.append(("forward", [np.nan if quote.fault else forward(market, quote, each) for quote, each in pairs]))
    write_output(_with_own_columns(columns, chain, quotes), output, tol)
    code = _report(book, quotes, path)
    if not implied_forwards and (doubt := wrong_forwards(quotes, sigma, spreads)):
        print(f"{path}: warning: {doubt}", file=sys.stderr)
    if plot:
        from knotwise.plots.smile import Smile, draw_smile

        fields = ([getattr(quote, name) for quote in quotes] for name in ("expiry", "payoff", "strike"))
        expiries, payoffs, strikes = map(np.array, fields)
        draw_smile(Smile(expiries, payoffs, strikes, sigma, spreads, book.results["delta"]), market.spot, plot)
    return code
