"""Fitted curves with pointwise credible bands, and a nonparametric estimate to compare with."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayeslife.data import columns, nonparametric
from bayeslife.data.nonparametric import Steps
from bayeslife.data.rows import Rows, merged
from bayeslife.inference.posterior.base import quantiles_of_draws
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support import limits
from bayeslife.support.notation import as_probability


def band(values: np.ndarray, prob: float) -> np.ndarray:
    """Return the median, low and high over draws, which run along the last axis."""
    tail = (1 - as_probability(prob, "prob")) / 2
    return quantiles_of_draws(values, [0.5, tail, 1 - tail], axis=-1)


@np.errstate(all="ignore")
def _at_one_stress(fit: PosteriorResult) -> Rows:
    """Convert the ages of a step-stress test to equivalent ages at the fit's constant stress.

    The conversion uses the posterior medians of the parameters.
    """
    typical = fit.flat_draws().as_observed().map(np.median)
    *ages, count = vars(fit.model_data.rows).values()
    logs = typical.equivalent(np.log(ages), typical.at(fit.model_data.histories))
    lower, upper, entry, cutoff = np.where(np.isfinite(np.log(ages)), np.exp(logs), ages)
    return Rows(lower, upper, entry, cutoff, count)


def rows_in_force(fit: PosteriorResult) -> Rows:
    """Return the rows observed under the fit's conditions: none, if those were not tested."""
    rows = fit.model_data.rows
    matching = np.ones(len(fit.model_data.rows), bool)
    if fit.model_data.steps:
        rows = _at_one_stress(fit)
    else:
        for name, value in fit.column_values.items():
            matching &= fit.model_data.columns[name] == value
    if not fit.absent:
        return rows.take(matching)
    # A failure of another mode counts as censored. A failure of unknown mode is split between the
    # two cases, in proportion to the fitted hazards at its time.
    rows = rows.take(matching)
    causes = fit.model_data.causes[matching]
    own = np.isin(causes, fit.modes) * 1.0
    masked = (causes == "") & ~rows.running
    life = fit.flat_draws().map(np.median)
    log_t = np.log(rows.upper[masked])
    own[masked] = np.exp(life.log_hazard(log_t) - life.as_observed().log_hazard(log_t))
    failed = replace(rows, count=rows.count * own)
    censored = rows.censored(np.ones(len(rows), bool))
    return merged(Rows.joined([failed, replace(censored, count=rows.count * (1 - own))]))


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
def table(fit: PosteriorResult, times: Any, prob: float) -> dict[str, np.ndarray]:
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
    is_selected = scheme.has_records or np.isfinite(fit.sample.rows.cutoff).any()
    # With records or right truncation, the failures of the other modes also decide which units are
    # in the sample, so they cannot be treated as censoring.
    if rows.running.all() or (fit.absent and is_selected):
        return None
    if scheme.has_records:
        # Several series under the same conditions have no common ranks.
        firsts = rows.count @ ((rows.entry == 0) & np.isinf(rows.cutoff))
        if firsts != 1 or not rows.exact.all() or scheme.record_order > 1:
            return None
        is_lower = np.isfinite(rows.cutoff).any() or scheme.record_kind == "lower"
        return nonparametric.of_records(rows.lower, "lower" if is_lower else "upper")
    steps = nonparametric.of_rows(rows)
    if fit.model_data.steps:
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
