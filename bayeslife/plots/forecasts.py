"""Failures to come, period by period."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayeslife.plots.style import axes, finish, in_unit
from bayeslife.prediction.backtest import Hidden
from bayeslife.prediction.forecasts import Period
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support.notation import spell_percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def periods(
    fit: PosteriorResult, rows: Sequence[Period], prob: float, cumulative: bool, ax: Axes | None
) -> Axes:
    from matplotlib.ticker import MaxNLocator

    def column(name: str) -> np.ndarray:
        return np.array(
            [0, *(getattr(row, name if cumulative else f"period_{name}") for row in rows)]
        )

    ax = axes(ax)
    times = np.array([0, *(row.horizon for row in rows)])
    expected, low, high = map(column, ("expected", "low", "high"))
    band = {"color": "C0", "alpha": 0.18, "lw": 0, "label": f"{spell_percent(prob)} interval"}
    if cumulative:
        ax.plot(times, expected, label="expected")
        ax.fill_between(times, low, high, **band)
    else:
        ax.stairs(expected[1:], times, baseline=None, lw=1.5, label="expected")
        ax.stairs(high[1:], times, baseline=low[1:], fill=True, **band)
    is_past = isinstance(rows[0], Hidden)
    if is_past:
        where = times[1:] if cumulative else times[1:] - np.diff(times) / 2
        ax.plot(where, column("observed")[1:], "o", color="black", ms=4, label="observed")
    ax.set_ylim(0, 1.25 * max(high.max(), column("observed").max() if is_past else 0, 1))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if not (times % 1).any():
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    across = in_unit(fit, "Time since the data were hidden" if is_past else "Time from now")
    return finish(
        ax, across, f"Failures {'in all' if cumulative else 'in each period'}", "upper left"
    )
