"""Doubts about a chain: other units, several chains in one file, wide spreads, and a wrong forward."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np

from knotwise.errors import InputError
from knotwise.sheets.chains.layout import IN_COINS
from knotwise.sheets.chains.quotes import Quote
from knotwise.support.arrays import Array, floats

_IN_COINS = 10  # An option that is in the money by so many times the greatest quote shows that those are no money.
_FAR = 10  # If no strike is within this factor of the spot, the two are likely in different units.
_LEAST_GAP = 0.002  # Volatilities that differ by less agree, however tight their quotes are.
TOO_WIDE = "the quote hardly fixes the volatility: implied_sigma_spread is larger than implied_sigma"


def _option(quote: Quote) -> tuple[object, ...]:
    return quote.symbol, quote.payoff, quote.strike, quote.expiry, quote.settlement


def checked_as_a_whole(quotes: Sequence[Quote], spot: float, path: Path, *, has_expiries: bool) -> list[str]:
    """Refuse a chain that cannot be what it is taken for, and else return a warning or "" for each quote."""
    valid = [quote for quote in quotes if not quote.fault]
    if not valid:
        return [""] * len(quotes)
    strikes, greatest = [quote.strike or 0.0 for quote in valid], max(quote.ask or 0.0 for quote in valid)
    worth = max((spot - K) * (1 if quote.payoff == "call" else -1) for quote, K in zip(valid, strikes, strict=True))
    if greatest < 1 and worth > _IN_COINS:
        cause = f"no ask reaches 1, and an option is in the money by {worth:g}"
        raise InputError(f"{path}: {cause}. Either {IN_COINS}, or --spot is wrong")
    counts = Counter(map(_option, valid))
    if not has_expiries and (twice := next((quote for quote in valid if counts[_option(quote)] > 1), None)):
        cause = f"lists the {twice.payoff} at {twice.strike:g} more than once, so it seems to hold several expiries"
        raise InputError(f"{path} {cause}: name their column Expiry, and leave --expiry out")
    if not any(spot / _FAR <= K <= spot * _FAR for K in strikes):
        return ["no strike is near the spot: are the two in the same unit?"] * len(quotes)
    repeated = "the option is listed more than once: are all quotes from one time?"
    return [repeated if counts[_option(quote)] > 1 else "" for quote in quotes]


def sigma_spreads(quotes: Sequence[Quote], vega: Array) -> Array:
    """The width of the range of volatilities from the bid to the ask, which to first order is (ask - bid) / Vega."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return floats([(quote.ask or 0.0) - (quote.bid or 0.0) for quote in quotes]) / np.abs(vega)


def wrong_forwards(quotes: Sequence[Quote], sigma: Array, spreads: Array) -> str:
    """A sentence about the expiries whose calls and puts contradict each other, or "" if there is none.

    The call and the put of a strike do so if their ranges of volatility do not overlap. An expiry does if most do.
    """
    rows = {(q.root, q.expiry, q.strike, q.payoff): n for n, q in enumerate(quotes) if spreads[n] <= sigma[n]}
    excesses: dict[date | None, list[float]] = {}
    for (root, expiry, strike, payoff), call in rows.items():
        if payoff == "call" and (put := rows.get((root, expiry, strike, "put"))) is not None:
            allowed = max((spreads[call] + spreads[put]) / 2, _LEAST_GAP)
            excesses.setdefault(expiry, []).append(abs(sigma[call] - sigma[put]) - allowed)
    if not (count := sum(np.median(each) > 0 for each in excesses.values())):
        return ""
    return (
        f"at {count} of {len(excesses)} expiries, calls and puts get different volatilities, beyond their spreads: "
        "check the spot, the rate and the dividends, or take --implied-forwards"
    )
