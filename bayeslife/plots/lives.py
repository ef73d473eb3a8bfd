"""Plots against time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.errors import InputError
from bayeslife.model.covariates import spell_conditions
from bayeslife.numerics.arrays import Floats
from bayeslife.plots.style import axes, draw_band, finish, in_unit, thinned
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support.notation import spell_percent
from bayeslife.workflow import curves, replicates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LEVELS = 10
_TICKS = np.r_[10.0 ** np.arange(-12, -1), 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99, 0.999]


def _band(table: dict[str, np.ndarray], curve: str) -> list[np.ndarray]:
    return [table[curve + end] for end in ("", "_low", "_high")]


def _draw_curve(
    ax: Axes, fit: PosteriorResult, table: dict[str, Any], curve: str, prob: float
) -> None:
    where = spell_conditions(fit.column_values)
    label = f"{fit.title} fit at {where}" if where else f"{fit.title} fit"
    draw_band(
        ax, table["time"], _band(table, curve), label, "C0", f"{spell_percent(prob)} credible band"
    )


def _set_paper(ax: Axes, fit: PosteriorResult, low: float, high: float) -> None:
    """Scale the probability axis so that the family, at its median shapes, is a straight line."""
    from matplotlib.ticker import NullLocator

    typical = fit.flat_draws().map(np.median).first_component()

    @np.errstate(all="ignore")
    def forward(p: Floats) -> np.ndarray:
        return typical.log_time(np.log(-np.log1p(-np.clip(p, 1e-15, 1 - 1e-12))))

    @np.errstate(all="ignore")
    def inverse(z: np.ndarray) -> np.ndarray:
        return np.exp(typical.log_cdf(np.asarray(z, dtype=float)))

    ax.set_yscale("function", functions=(forward, inverse))
    between = np.outer([2, 5], _TICKS[:10]).ravel()
    candidates = np.r_[_TICKS, between, 0.02, 0.05, 0.3, 0.5, 0.7, 0.9]
    gap = np.ptp(forward(np.array([low, high]))) / 14
    ticks: list[float] = []
    for tick in candidates[(candidates >= low) & (candidates <= high)]:
        if all(abs(forward(tick) - forward(other)) > gap for other in ticks):
            ticks.append(tick)
    ax.set_yticks(sorted(ticks), [f"{100 * tick:g}%" for tick in sorted(ticks)])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_ylim(low, high)


def _curves_shown(fit: PosteriorResult) -> dict[str, PosteriorResult]:
    """Return a fit for each set of conditions, or else for each mode and for all, by label."""
    if fit.lacks_conditions:
        levels = fit.model_data.levels()
        if len(levels) > MOST_LEVELS:
            raise InputError(
                f"{len(levels)} sets of conditions are too many to show. Choose one with fit.at, "
                "or plot the residuals."
            )
        return {spell_conditions(conditions): fit.at(conditions) for conditions, _ in levels}
    separate = fit.separate_lives()
    return separate | {"together": fit} if 0 < len(separate) < MOST_LEVELS else {"": fit}


def probability(fit: PosteriorResult, ax: Axes | None, prob: float) -> Axes:
    fits = _curves_shown(fit)
    ax = axes(ax)
    heights = []
    by_level = "" not in fits
    for index, (title, one) in enumerate(fits.items()):
        low, high = curves.time_range(one)
        steps = curves.observed(one)
        margin = (high / low) ** 0.1 if steps else 3.0
        times = np.geomspace(low / margin, high * margin, 100)
        table = curves.table(one, times, prob)
        if by_level:
            label = title + ("" if steps else " (no failures)")
            draw_band(ax, times, _band(table, "F"), label, f"C{index}")
        else:
            _draw_curve(ax, one, table, "F", prob)
        if steps:
            shown = thinned(len(steps.times))
            shown = shown[(steps.plotted[shown] > 1e-12) & (steps.plotted[shown] < 1 - 1e-9)]
            colour, label = (f"C{index}", "") if by_level else ("black", steps.method)
            ax.plot(steps.times[shown], steps.plotted[shown], "o", ms=4, color=colour, label=label)
            heights += [*steps.plotted[shown]]
        if not by_level or not heights:
            heights.append(table["F"][-1])
            heights += [] if steps else [table["F_high"][0] / 10, table["F_high"][-1]]
    low, high = np.clip([min(heights), max(heights)], 1e-11, 0.999)
    ax.set_xscale("log")
    ax.margins(x=0)
    _set_paper(ax, fit, low / 2.5, min(3 * high, 1 - (1 - high) / 2.5))
    return finish(ax, in_unit(fit, "Time"), "Fraction failed", "best" if by_level else "upper left")


def reliability(
    fit: PosteriorResult, ax: Axes | None, prob: float, times: ArrayLike | None
) -> Axes:
    table = curves.table(fit, times, prob)
    steps = curves.observed(fit)
    ax = axes(ax)
    _draw_curve(ax, fit, table, "R", prob)
    if steps:
        shown = thinned(len(steps.times))
        at = steps.times[shown]
        surviving = 1 - steps.after[shown]
        if steps.method == "Kaplan-Meier":
            x = [0, *at, curves.time_range(fit)[1]]
            y = [1, *surviving, surviving[-1]]
            ax.step(x, y, where="post", color="black", lw=1, label=steps.method)
        else:  # between these times the data say nothing
            ax.plot(at, surviving, "o", ms=3, color="black", label=steps.method)
    ax.set_xlim(table["time"].min(), table["time"].max())
    return finish(ax, in_unit(fit, "Time"), "Reliability", "best")


def hazard(fit: PosteriorResult, ax: Axes | None, prob: float, times: ArrayLike | None) -> Axes:
    table = curves.table(fit, times, prob)
    ax = axes(ax)
    _draw_curve(ax, fit, table, "hazard", prob)
    ax.set_xlim(table["time"].min(), table["time"].max())
    # A falling hazard is infinite at 0, and a band may explode beyond the data.
    top = 1.3 * np.nanquantile(table["hazard_high"], 0.85)
    ax.set_ylim(0, top if 0 < top < 1e300 else None)
    return finish(ax, in_unit(fit, "Time"), in_unit(fit, "Hazard", "1/{}"))


@np.errstate(all="ignore")
def predictive(fit: PosteriorResult, ax: Axes | None, seed: int) -> Axes:
    from matplotlib.ticker import MaxNLocator

    ax = axes(ax)
    pairs = list(replicates.pairs(fit, 60, np.random.default_rng(seed)))

    def draw(failures: replicates.Failures, **style: Any) -> None:
        order = np.argsort(failures.log_times)
        shown = thinned(len(order))
        times = np.exp(failures.log_times[order])[shown]
        totals = np.cumsum(failures.counts[order])[shown]
        ax.step(np.r_[times[:1], times], np.r_[0 * totals[:1], totals], where="post", **style)

    for index, (_, replicate) in enumerate(pairs):
        label = None if index else "replicates, censored alike"
        draw(replicate, color="C0", alpha=0.25, lw=0.8, label=label)
    label = "data" if fit.sample.failures else "data: no failures"
    draw(pairs[0][0], color="black", lw=1.8, label=label)
    ax.set_xscale("log")
    logs = pairs[0][0].log_times
    if logs.size:
        margin = 0.5 * np.ptp(logs) or 1.0
        left, right = ax.get_xlim()
        ax.set_xlim(max(left, np.exp(logs.min() - margin)), min(right, np.exp(logs.max() + margin)))
    else:
        ax.axhline(0, color="black", lw=1.8)
        last = fit.sample.rows.lower.max() or 1.0
        ax.set_xlim(last / 100, last)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    label = "Time, scaled to the mean conditions" if fit.model_data else "Time"
    return finish(ax, in_unit(fit, label), "Failures so far", "upper left")
