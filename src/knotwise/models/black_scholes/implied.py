"""The volatility at which an option is worth a quote, by a secant method that keeps a bracket.

It works on the square root of the price above its floor, which is the price without volatility. That root is
nearly linear in the volatility next to the exercise boundary, where the price itself is flat.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from knotwise.contracts.options import Option
from knotwise.errors import ConvergenceError, InputError
from knotwise.models.black_scholes import BlackScholes, columns
from knotwise.models.black_scholes.dividends import levels
from knotwise.models.black_scholes.dividends.levels import Columns
from knotwise.models.black_scholes.formula import formula_terms
from knotwise.pricing.api import DEFAULT_TOL, check_contract, checked_tol, value
from knotwise.pricing.estimate import TINY
from knotwise.pricing.valuation import ToleranceError
from knotwise.support.arrays import Array, Indices, Mask, floats
from knotwise.support.checks import number

_MOST_SPREAD = 8.0  # The search goes up to this sigma sqrt(T).
_SIGMA_TOL, _TOLS = 1e-5, 10  # The error of sigma should be below the first, and below so many times tol.
_MOST_SIGMA_ERROR = 1e-3  # If the error of sigma is greater, the quote does not fix it.
_FINEST = (1e-9, 1e-7)  # No price is asked for a smaller tol: the first if the contract is plain, else the second.
_AT_THE_FLOOR = 1e-10  # A quote within this share of the strike from the floor counts as equal to it.
_STEPS, _EUROPEAN_STEPS = 40, 12  # The secant method takes at most so many steps, after so many bisections.
_SAME_GRID = 0.08  # With dividends, nodes serve for volatilities within this share of that for which they were made.
# It maps rows, their volatilities and a tolerance to the prices and their errors.
Prices = Callable[[Indices, Array, float], tuple[Array, Array]]


def _european_guess(time_value: Array, forward: Array, bond: Array | float) -> tuple[Array, Array]:
    """Guess sigma sqrt(T) by bisection on the European formula with the strike 1. Also return the price's slope.

    The time value of an option is the price of the put or the call that is out of the money.
    """
    x, spread = np.abs(np.log(forward + TINY)), np.full(time_value.size, _MOST_SPREAD / 2)
    least, most = bond * np.minimum(forward, 1.0), bond * np.maximum(forward, 1.0)
    for n in range(_EUROPEAN_STEPS):
        _, N1, N2, density = formula_terms(-x, spread, 1.0)
        spread -= np.sign(least * N1 - most * N2 - time_value) * _MOST_SPREAD / 2 ** (n + 2)
    return spread, least * density


def _invert(
    prices: Prices, quote: Array, floor: Array, guess: tuple[Array, Array], *, root_T: Array, tol: float, finest: float
) -> tuple[Array, Array, Array]:
    """Find the volatilities, their errors, which are infinite where the search fails, and the slopes of the prices.

    `guess` is like the result of `_european_guess`, and `root_T` the square root of the maturity. The tolerance of the
    prices starts at `tol` and may fall to `finest`.
    """
    sigma, vega = guess[0] / root_T, guess[1] * root_T + TINY
    aim = min(_SIGMA_TOL, _TOLS * tol)
    low, high = np.zeros(quote.size), _MOST_SPREAD / root_T
    target = np.sqrt(quote - floor)
    last, last_gap, slope = np.full(quote.size, np.nan), np.zeros(quote.size), vega / (2 * target)
    tols, errors, rows = np.full(quote.size, tol), np.full(quote.size, np.inf), np.arange(quote.size)
    price, error, last_error = np.zeros((3, quote.size))
    for _ in range(_STEPS):
        for each in np.unique(tols[rows]).tolist():
            part = rows[tols[rows] == each]
            price[part], error[part] = prices(part, sigma[part], each)
        miss, gap = price - quote, np.sqrt(np.maximum(price - floor, 0.0)) - target
        low, high = np.where(miss < -error, sigma, low), np.where(miss > error, sigma, high)
        with np.errstate(invalid="ignore", divide="ignore"):
            secant = (gap - last_gap) / (sigma - last)
        # A secant is trusted only if the two prices differ by more than their errors, and both lie above the floor.
        differ = np.abs(gap - last_gap) * target > error + last_error
        measured = (secant > 0) & differ & (np.minimum(gap, last_gap) > -target)
        slope = np.where(measured, secant, slope)
        vega, unsure = 2 * target * slope, np.abs(miss) + error
        close = np.abs(miss) <= error
        known = measured | np.isfinite(errors) | (price > floor + 10 * error)
        errors[rows] = np.where(known & (np.abs(gap) < target / 10), unsure / vega, np.inf)[rows]
        done = ((errors <= aim) & (np.abs(miss) <= tol)) | (close & (tols <= finest)) | (high - low < aim / 10)
        if not (rows := rows[~done[rows] & np.isfinite(price[rows])]).size:
            break
        # Where the error of the price limits that of sigma, the next price gets a smaller tolerance.
        tols = np.where(close | (error > aim * vega) & (errors < _MOST_SIGMA_ERROR), np.maximum(tols / 5, finest), tols)
        step = sigma - gap / slope
        # A step that leaves the bracket, or changes sigma by more than a factor 4, gives way to bisection.
        inside = (np.maximum(low, sigma / 4) < step) & (step < np.minimum(high, 4 * sigma)) & (gap > -target)
        last[rows], last_gap[rows], last_error[rows] = sigma[rows], gap[rows], error[rows]
        sigma[rows] = np.where(inside, step, (low + np.minimum(high, 4 * sigma)) / 2)[rows]
    else:
        errors[rows] = np.inf
    return sigma, np.where(np.isfinite(price), errors, np.inf), 2 * target * slope


def _without_dividends(given: Columns, tol: float, outputs: Sequence[str]) -> tuple[Mask, dict[str, Array]]:
    S, T, quote = given["spot"], given["maturity"], given["quoted_price"]
    bond, share, sign = np.exp(-given["rate"] * T), np.exp(-given["dividend"] * T), 2.0 * given["call"] - 1
    held = np.maximum(sign * (S * share - bond), 0.0)
    floor = np.maximum(held, given["american"] * sign * (S - 1))
    rows, found = np.flatnonzero(quote > floor + _AT_THE_FLOOR), dict[str, Array]()

    def priced(part: Indices, sigma: Array, tol: float, wanted: Sequence[str] = ()) -> tuple[Array, Array]:
        part = rows[part]
        done, values = columns.price({key: given[key][part] for key in given} | {"sigma": sigma}, tol, wanted)
        for name in values:
            found.setdefault(name, np.empty(S.size))[part] = values[name]
        return np.where(done, values["price"], np.nan), values["error"]

    guess, errors = _european_guess((quote - held)[rows], (S * share / bond)[rows], bond[rows]), np.full(S.size, np.inf)
    sigma = np.zeros(S.size)
    sigma[rows], errors[rows], _ = _invert(
        priced, quote[rows], floor[rows], guess, root_T=np.sqrt(T[rows]), tol=tol, finest=_FINEST[0]
    )
    part = np.flatnonzero(errors[rows] <= _MOST_SIGMA_ERROR)
    if part.size and {"vega", "rho", "boundary_low"}.intersection(outputs):
        errors[rows[part[np.isnan(priced(part, sigma[rows[part]], tol, outputs)[0])]]] = np.inf
    return errors <= _MOST_SIGMA_ERROR, found | {"implied_sigma": sigma, "implied_sigma_error": errors}


def _along_the_path(given: Columns) -> tuple[Array, Array]:
    """Without volatility: the forward price, and the best of exercising today, at a dividend or at the maturity."""
    S, r, q, T = (given[key][:, None] for key in ("spot", "rate", "dividend", "maturity"))
    amounts = given["dividend_amounts"]
    times = np.where(amounts > 0, given["dividend_times"], 0.0)
    # These are today's values of the shares that remain after each dividend, and of those before it.
    paid = amounts * np.exp((q - r) * times)
    after = S - paid.cumsum(axis=1)
    shares, dates = np.hstack([after[:, -1:], S, after, after + paid]), np.hstack([T, 0 * T, times, times])
    offers = (2.0 * given["call"][:, None] - 1) * (np.maximum(shares, 0.0) * np.exp(-q * dates) - np.exp(-r * dates))
    # A dividend without effect has the time 0 here, and offers what exercising today does.
    offers[:, 2:] = np.where(np.tile(amounts > 0, 2), offers[:, 2:], 0.0)
    best = np.where(given["american"], offers.max(axis=1), offers[:, 0])
    return after[:, -1] * np.exp((r - q) * T)[:, 0], np.maximum(best, 0.0)


def _with_dividends(given: Columns, tol: float, outputs: Sequence[str]) -> tuple[Mask, dict[str, Array]]:
    """Search first with rough prices, and then with those that have an estimate of their error.

    A row keeps its nodes while its volatility changes little, so that its price is a smooth function of that.
    """
    quote, root_T, (forward, floor) = given["quoted_price"], np.sqrt(given["maturity"]), _along_the_path(given)
    rows = np.flatnonzero((quote > floor + _AT_THE_FLOOR) & (forward > 0))
    found, grid_sigma = dict[str, Array](), np.zeros(quote.size)

    def chosen(part: Indices, sigma: Array) -> tuple[Mask, Columns]:
        """Which of these rows suit the lanes at these volatilities, and their columns."""
        own = rows[part]
        grid_sigma[own] = np.where(np.abs(sigma - grid_sigma[own]) > _SAME_GRID * sigma, sigma, grid_sigma[own])
        listed = {key: column[own] for key, column in given.items()} | {"sigma": sigma, "grid_sigma": grid_sigma[own]}
        suits = levels.suits(listed)
        return suits, {key: column[suits] for key, column in listed.items()}

    def roughly(part: Indices, sigma: Array, tol: float) -> tuple[Array, Array]:
        (suits, listed), prices = chosen(part, sigma), np.full(part.size, np.nan)
        prices[suits] = levels.rough_prices(listed)
        return prices, np.zeros(part.size)

    def priced(part: Indices, sigma: Array, tol: float, wanted: Sequence[str] = ()) -> tuple[Array, Array]:
        (suits, listed), results = chosen(part, sigma), np.full((2, part.size), np.nan)
        if suits.any():
            done, values = levels.price(listed, tol, wanted)
            for name in values:
                found.setdefault(name, np.full(quote.size, np.nan))[rows[part[suits]]] = values[name]
            results[:, suits] = np.where(done, [values["price"], values["error"]], np.nan)
        return results[0], results[1]

    bond, sigma, errors = np.exp(-given["rate"] * given["maturity"]), np.zeros(quote.size), np.full(quote.size, np.inf)
    search = partial(_invert, quote=quote[rows], floor=floor[rows], root_T=root_T[rows], tol=tol, finest=_FINEST[1])
    guess = _european_guess((quote - floor)[rows], forward[rows], bond[rows])
    rough, _, vega = search(roughly, guess=guess)
    sigma[rows], errors[rows], _ = search(priced, guess=(rough * root_T[rows], vega / root_T[rows]))
    part = np.flatnonzero(errors[rows] <= _MOST_SIGMA_ERROR)
    if part.size and {"vega", "rho"}.intersection(outputs):
        errors[rows[part[np.isnan(priced(part, sigma[rows[part]], tol, outputs)[0])]]] = np.inf
    is_done = (errors <= _MOST_SIGMA_ERROR) & (found.get("error", np.inf) <= tol) & ("boundary_low" not in outputs)
    return is_done, found | {"implied_sigma": sigma, "implied_sigma_error": errors}


def of_columns(given: Columns, tol: float, outputs: Sequence[str]) -> tuple[Mask, dict[str, Array]]:
    """Imply the volatilities of whole columns of quotes, and return what `columns.price` does.

    A row without a volatility is not done, so that `of_quote` can tell the user why.
    """
    is_paying = columns.has_dividends(given)
    return columns.in_parts(given, [(_without_dividends, ~is_paying), (_with_dividends, is_paying)], tol, outputs)


def of_quote(option: Option, model: BlackScholes, spot: float, quote: float, tol: float) -> tuple[BlackScholes, float]:
    """Return the model with the implied volatility and the error of that, or raise an error that says why not."""
    H, T, K, name = option.payoff, option.maturity, option.payoff.scale, "quoted_price"
    check_contract(option, model)
    if not (H._is_convex and H.strikes) or option.barrier_low or option.barrier_high:
        raise InputError("an implied volatility needs a convex payoff and no barrier: else there may be two", name)
    if T == 0:
        raise InputError("at expiry no quote fixes the volatility", name)

    def prices(rows: Indices, sigma: Array, tol: float) -> tuple[Array, Array]:
        try:
            found = value(option, replace(model, sigma=float(sigma[0])), [spot], tol)
        except ToleranceError as error:
            assert error.valuation is not None
            found = error.valuation
        return found.price / K, found.error / K

    first, most = np.arange(1), floats([_MOST_SPREAD / math.sqrt(T)])
    floor = prices(first, np.zeros(1), tol)[0]
    if (above := quote / K - floor[0]) <= _AT_THE_FLOOR:
        if above < -_AT_THE_FLOOR:
            raise InputError("the quote is below the arbitrage bound, which is the price without volatility", name)
        raise InputError("the quote does not fix the volatility: it has no time value", name)
    bond, finest = math.exp(-model.rate * T), _FINEST[not model._is_plain(option)]
    forward = max(spot - sum(option._dividends.values()), 0.0) / K * math.exp(-model.dividend * T) / bond
    guess = _european_guess(floats([above / H.kinks.sum()]), floats([forward]), bond)
    (sigma,), (error,), _ = _invert(
        prices, floats([quote / K]), floor, guess, root_T=np.sqrt([T]), tol=tol, finest=min(finest, tol)
    )
    if error <= _MOST_SIGMA_ERROR:
        return replace(model, sigma=sigma), error
    if sigma > most[0] / 2 and prices(first, most, tol)[0] < quote / K:
        raise InputError(f"the quote is above the arbitrage bound, or needs a volatility beyond {most[0]:.3g}", name)
    if math.isfinite(error) or above < 100 * finest:
        cause = f"the quote does not fix the volatility to {_MOST_SIGMA_ERROR:g}"
        raise InputError(f"{cause}: the price hardly depends on it", name)
    raise ConvergenceError("the search for the implied volatility did not converge")


def implied_sigma(
    option: Option, spot: float, quoted_price: float, rate: float, dividend: float = 0.0, tol: float = DEFAULT_TOL
) -> float:
    """Find the constant volatility at which an option is worth a quote under Black-Scholes.

    For many quotes, `price_table` with a column `quoted_price` is much faster.

    Parameters
    ----------
    option : Option
        The contract. Its payoff must be convex, and it must have no barrier.
    spot : float
        Today's price of the asset.
    quoted_price : float
        The price of the option.
    rate : float
        The continuous interest rate per year. 5% is 0.05.
    dividend : float, default 0
        The continuous dividend yield per year.
    tol : float, default 1e-5
        The tolerance of the prices, as in `price`. The volatility is sought to 1e-5, or to 10 `tol` if that is less.

    Returns
    -------
    float
        The volatility per year.

    Raises
    ------
    InputError
        If the quote is outside the arbitrage bounds, or if it does not fix the volatility to 0.001, as that of an
        exercised put does not.

    Examples
    --------
    >>> option = kw.Option(kw.put(100), maturity=1.0)
    >>> print(f"{kw.implied_sigma(option, spot=100, quoted_price=6.09, rate=0.05):.3f}")
    0.200
    """
    given = number("spot", spot, 0), number("quoted_price", quoted_price, 0), checked_tol(tol)
    return of_quote(option, BlackScholes(0.0, rate, dividend), *given)[0].sigma
