"""The figure of the volatility smile, which shows implied volatility against the strike."""

from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from knotwise.errors import InputError
from knotwise.plots.drawing import save
from knotwise.support.arrays import Array, Mask
from knotwise.support.style import COLOURS, GREY, WIDTH, our_settings

_LOOKS: dict[str, dict[str, Any]] = {"call": {"marker": "o"}, "put": {"marker": "s", "ls": "--", "mfc": "white"}}
_LEAST_SPAN = 0.02  # The axis spans at least so much volatility, so that rounded quotes do not look like a smile.
_FEW = 60  # Up to so many quotes are drawn with markers, whatever their Delta.
# Of more, those are drawn whose Delta lies in this range. Further out, a tick of the price spans many points of
# volatility. Further in, the option of the other kind is quoted more tightly.
_DELTAS = (0.02, 0.55)
_OUTLIERS = 0.002  # The axis then leaves out this share of them at each end.
_MOST_NAMED, _DATES_ON_THE_BAR = 6, 8  # A legend names up to so many expiries. More get a bar with so many dates.


class Smile(NamedTuple):
    """The quotes of a chain, as columns. `sigma` is NaN where a quote has no volatility."""

    expiry: np.ndarray
    payoff: np.ndarray
    strike: np.ndarray
    sigma: Array
    spread: Array  # This is the width of the range of volatilities from the bid to the ask.
    delta: Array

    def only(self, rows: Any) -> "Smile":
        return Smile._make(column[rows] for column in self)


def _that_matter(smile: Smile) -> tuple[Mask, str]:
    """The quotes to draw, and the words that say which they are."""
    is_tight = smile.spread <= smile.sigma
    is_near = (np.abs(smile.delta) >= _DELTAS[0]) & (np.abs(smile.delta) <= _DELTAS[1])
    if is_near.size > _FEW and (is_near & is_tight).any():
        return is_near & is_tight, f"with a Delta from {_DELTAS[0]:g} to {_DELTAS[1]:g} in size, and no wide spread"
    return is_tight | ~is_tight.any(), "without a wide spread"


def _draw_curve(axes: Axes, curve: Smile, colour: Any, look: dict[str, Any]) -> None:
    """The volatilities at the midpoints, in a band of the width of their spreads."""
    strikes, half = curve.strike.astype(float), curve.spread / 2
    if strikes.size > 1:
        axes.fill_between(strikes, curve.sigma - half, curve.sigma + half, color=colour, alpha=0.2, linewidth=0)
    else:
        axes.vlines(strikes, curve.sigma - half, curve.sigma + half, color=colour, alpha=0.2, linewidth=4)
    axes.plot(strikes, curve.sigma, color=colour, **look)


def smile_figure(smile: Smile, spot: float) -> Figure:
    """A curve for each expiry and payoff, in a band from the bid to the ask. All quotes must have a volatility."""
    is_shown, which = _that_matter(smile)
    shown, figure = smile.only(is_shown), Figure((WIDTH, 0.55 * WIDTH), layout="constrained")
    axes, expiries, is_few = figure.subplots(), sorted(set(shown.expiry)), shown.sigma.size <= _FEW
    is_named = len(expiries) <= _MOST_NAMED
    scale = ScalarMappable(BoundaryNorm(np.arange(len(expiries) + 1) - 0.5, 256, clip=True), mpl.colormaps["viridis"])
    looks = {name: look if is_few else look | {"marker": "", "linewidth": 0.7} for name, look in _LOOKS.items()}
    handles: list[Any] = []
    for n, expiry in enumerate(expiries):
        colour: Any = COLOURS[n] if is_named else scale.to_rgba(np.array(n))
        handles += [Line2D([], [], color=colour, label=str(expiry))] if is_named else []
        for payoff, look in looks.items():
            if (curve := shown.only((shown.expiry == expiry) & (shown.payoff == payoff))).sigma.size:
                _draw_curve(axes, curve.only(curve.strike.argsort()), colour, look)
    if not is_named:
        ticks = np.unique(np.linspace(0, len(expiries) - 1, _DATES_ON_THE_BAR).round().astype(int)).tolist()
        bar = figure.colorbar(scale, ax=axes, label="expiry", pad=0.02, aspect=30)
        bar.set_ticks(ticks, labels=[str(expiries[n]) for n in ticks])
        bar.minorticks_off()
    handles += [Line2D([], [], color=GREY, label=f"{payoff}s", **look) for payoff, look in looks.items()]
    handles += [Patch(color=GREY, alpha=0.2, label="bid to ask"), axes.axvline(spot, color=GREY, ls=":", label="spot")]
    low, high = np.quantile(shown.sigma, [0, 1] if is_few else [_OUTLIERS, 1 - _OUTLIERS])
    margin = max(_LEAST_SPAN / 2, (high - low) / 15)
    axes.set(xlabel="strike $K$", ylabel="implied volatility", ylim=(low - margin, high + margin))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    if shown.sigma.size < smile.sigma.size:
        count = f"{shown.sigma.size:,} of {smile.sigma.size:,}"
        axes.set_title(f"{count} volatilities: those {which}", size=8)
    figure.legend(handles=handles, loc="outside upper center", ncols=min(len(handles), 5))
    return figure


def draw_smile(smile: Smile, spot: float, output: Path) -> None:
    """Save the figure of the quotes that have a volatility as `output`."""
    if not (has_one := smile.sigma > 0).any():
        raise InputError(f"{output} was not drawn, since no option has an implied volatility")
    with our_settings():
        try:
            save(smile_figure(smile.only(has_one), spot), [output])
        except OSError as error:
            raise InputError(f"{output} cannot be written: {error.strerror}") from None
