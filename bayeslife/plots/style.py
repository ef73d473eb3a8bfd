"""What the plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support import text
from bayeslife.support.fonts import add_fallback_fonts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 400


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6.4, 4.4), layout="constrained")[1]
    return ax


def literal(words: object) -> str:
    """Keep a user's text from being read as mathematics, or hidden from a legend."""
    shown = text.printable(words).replace("$", r"\$")
    return (f" {shown}" if shown.startswith("_") else shown).replace("  ", " ")


def in_unit(fit: PosteriorResult, label: object, template: str = "{}") -> str:
    return literal(f"{label} ({template.format(fit.sample.unit)})" if fit.sample.unit else label)


def finish(ax: Axes, xlabel: str, ylabel: str, legend: str = "best") -> Axes:
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

    ax.set(xlabel=xlabel, ylabel=ylabel)
    for axis, (low, high) in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        if axis.get_scale() == "log":
            decades = np.log10(high) - np.log10(low)
            if decades < 0.7:
                axis.set_major_locator(MaxNLocator(5))
            elif decades < 2.5:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: text.number(value)))
            axis.set_minor_formatter(NullFormatter())
    ax.grid(alpha=0.25)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", loc=legend)
    add_fallback_fonts(ax)
    return ax


def draw_band(
    ax: Axes, x: np.ndarray, band: Any, label: str, colour: str, band_label: str = ""
) -> None:
    median, low, high = band
    ax.plot(x, median, color=colour, label=literal(label))
    ax.fill_between(x, low, high, color=colour, alpha=0.18, lw=0, label=band_label)


def thinned(size: int) -> np.ndarray:
    """Return the indices of at most some hundreds of sorted points, dense at both ends."""
    if size <= MOST_POINTS:
        return np.arange(size)
    half = np.geomspace(1, size / 2, MOST_POINTS // 2).astype(int) - 1
    return np.unique(np.r_[half, size - 1 - half])
