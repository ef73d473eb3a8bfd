"""Fitted curves with pointwise credible bands, and a nonparametric estimate to compare with."""

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data import columns, nonparametric
from bayeslife.data.nonparametric import Steps
from bayeslife.inference.posterior.base import quantiles_of_draws
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support import limits
from bayeslife.support.notation import as_probability
from bayeslife.workflow.comparable_rows import (
    are_representative,
    has_equivalent_ages,
    rows_in_force,
)


def band(values: np.ndarray, prob: float) -> np.ndarray:
    """Return the median, low and high over draws, which run along the last axis."""
    tail = (1 - as_probability(prob, "prob")) / 2
    return quantiles_of_draws(values, [0.5, tail, 1 - tail], axis=-1)


@np.errstate(all="ignore")
def time_range(fit: PosteriorResult) -> tuple[float, float]:
    """Return a range that holds the data or, away from them, the bulk of the lives."""
    rows = rows_in_force(fit)
    times = np.r_[rows.lower, rows.upper]
    times = times[(times > 0) & (times < np.inf)]
    if not times.size:
        logs = np.median(fit.flat_draws().log_time_among_failures(np.array([[0.011], [0.934]])), -1)
        times = np.exp(np.clip(logs, -600, 600))
    first = float(times.min())
    last = float(times.max())
    return first if first < last else last / 10, last


@np.errstate(all="ignore")
def table(fit: PosteriorResult, times: ArrayLike | None, prob: float) -> dict[str, np.ndarray]:
    fit.require_conditions("A curve")
    if times is None:
        times = np.linspace(0, 1.2 * time_range(fit)[1], 121)
    times = columns.times(np.atleast_1d(columns.bounded(times, limits.CURVE_TIMES)), "times")
    life = fit.flat_draws()
    found = []
    for block in np.array_split(times[:, None], -(-len(times) // 200)):
        log_t = np.log(np.where(block > 0, block, 1.0))
        hazards = np.where(block > 0, np.exp(life.log_cumulative_hazard(log_t)), 0.0)
        rates = np.where(block > 0, np.exp(life.log_hazard(log_t)), np.nan)
        curves = np.exp(-hazards), -np.expm1(-hazards), rates
        found.append([band(values, prob) for values in curves])
    names = [name + end for name in ("R", "F", "hazard") for end in ("", "_low", "_high")]
    figures = np.concatenate(found, axis=-1).reshape(9, -1)
    return {"time": times} | dict(zip(names, figures, strict=True))


@np.errstate(all="ignore")
def observed(fit: PosteriorResult) -> Steps | None:
    """Return the nonparametric estimate of F, or None if the data give none.

    Truncated data estimate F only conditionally, within their window of ages. The probability
    outside the window is then taken from the fit's posterior median.
    """
    fit.require_conditions("The data's own estimate")
    rows = rows_in_force(fit)
    scheme = fit.sample.scheme
    if rows.running.all() or not are_representative(fit):
        return None
    if scheme.has_records:
        # Several series under the same conditions have no common ranks.
        firsts = rows.count @ ((rows.entry == 0) & np.isinf(rows.cutoff))
        if firsts != 1 or not rows.exact.all() or scheme.record_order > 1:
            return None
        is_lower = np.isfinite(rows.cutoff).any() or scheme.record_kind == "lower"
        return nonparametric.of_records(rows.lower, "lower" if is_lower else "upper")
    steps = nonparametric.of_rows(rows)
    if has_equivalent_ages(fit):
        steps = steps._replace(method=f"{steps.method}, of equivalent ages")
    if steps.window == (0, np.inf):
        return steps
    life = fit.flat_draws()
    low, high = (
        np.median(np.exp(life.log_cdf(np.log(t)))) if 0 < t < np.inf else float(t > 0)
        for t in steps.window
    )
    after, plotted = (low + (high - low) * cdf for cdf in (steps.after, steps.plotted))
    method = "{}, ages {:.4g} to {:.4g}".format(steps.method, *steps.window)
    return steps._replace(method=method.replace(" to inf", " on"), after=after, plotted=plotted)
