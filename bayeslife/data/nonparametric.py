"""Nonparametric estimates of the distribution function: Kaplan-Meier's and Turnbull's."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from bayeslife.data.rows import Rows, count_from, merge

_ENOUGH_AT_RISK = 20


class Steps(NamedTuple):
    """An estimate of F, conditional on failure within `window`.

    `after` is its value just after each of `times`, and `plotted` is the plotting position.
    """

    method: str
    times: np.ndarray
    after: np.ndarray
    plotted: np.ndarray
    window: tuple[float, float]


def of_rows(rows: Rows) -> Steps:
    """Return the Kaplan-Meier estimate or, with intervals or cutoffs, Turnbull's."""
    if not ((rows.exact | rows.running).all() and np.isinf(rows.cutoff).all()):
        return Steps("Turnbull", *_turnbull(rows), (rows.entry.min(), rows.cutoff.max()))
    (times,), failures = merge(rows.lower[None, rows.exact], rows.count[rows.exact])
    at_risk = count_from(rows.lower, rows.count, times) - count_from(rows.entry, rows.count, times)
    share = failures / np.maximum(at_risk, failures)
    # Under late entry, a failure among the first few at risk would shift every later point, so
    # the estimate starts after it.
    thin = np.flatnonzero(at_risk[: np.argmax(at_risk)] < min(_ENOUGH_AT_RISK, at_risk.max() / 2))
    first = thin[-1] + 1 if thin.size else 0
    start = times[first - 1] if first else rows.entry.min()
    after = 1 - np.cumprod(1 - share[first:])
    plotted = (after + np.r_[0, after][:-1]) / 2
    return Steps("Kaplan-Meier", times[first:], after, plotted, (start, np.inf))


def of_records(values: np.ndarray, kind: str) -> Steps:
    """Place each record at its median rank: -log S at the i-th upper record is gamma(i)."""
    beyond = np.exp(-gammaincinv(np.arange(1, len(values) + 1), 0.5))
    cdf = 1 - beyond if kind == "upper" else beyond[::-1]
    return Steps("records at their median ranks", np.sort(values), cdf, cdf, (0.0, np.inf))


def _turnbull(rows: Rows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Iterate Turnbull's self-consistency equations on the cells between all the rows' ends."""
    ends = np.unique(np.r_[0, rows.lower, rows.upper, rows.entry, rows.cutoff, np.inf])
    # Cell 2i is the point ends[i], and cell 2i + 1 the open stretch after it.
    first, last, entered, cut = (
        2 * np.searchsorted(ends, a) for a in (rows.lower, rows.upper, rows.entry, rows.cutoff)
    )
    first = first + ~rows.exact
    entered = np.minimum(entered + 1, first)
    size = 2 * len(ends)

    def spread(start: np.ndarray, stop: np.ndarray, amount: np.ndarray) -> np.ndarray:
        return np.cumsum(np.bincount(start, amount, size) - np.bincount(stop + 1, amount, size))

    mass = (spread(first, last, rows.count) > 0.5) / size
    for _ in range(max(50, 20_000_000 // (size + 1000))):
        total = np.r_[0, np.cumsum(mass)]
        seen = rows.count / (total[last + 1] - total[first])
        tried = rows.count / (total[cut + 1] - total[entered])
        previous = mass
        mass = mass * (spread(first, last, seen) + tried.sum() - spread(entered, cut, tried))
        mass = np.maximum(mass / mass.sum(), 0)
        if np.abs(mass - previous).max() < 1e-10:
            break
    # F is determined at the upper ends of failures, and a point stands halfway up its own jump.
    times = np.unique(rows.upper[~rows.running])
    cells = 2 * np.searchsorted(ends, times)
    after = np.minimum(np.cumsum(mass)[cells], 1)
    return times, after, after - np.isin(times, rows.lower[rows.exact]) * mass[cells] / 2
