"""Test a warranty forecast out of sample.

The last periods are held out, and the model is fitted again to the data that were known before
them. The failures that occurred in those periods are then compared with the prediction intervals.
"""

from dataclasses import asdict, dataclass

import numpy as np

from bayeslife.data.sample import AGE_NOW, Sample, as_listed, warranty_as_listed
from bayeslife.errors import InputError, silence, warn
from bayeslife.model.specification import specify
from bayeslife.prediction.forecasts import Period, counts_by_period, periods_of
from bayeslife.prediction.warranties import Covered
from bayeslife.results.base import ResultBase
from bayeslife.results.posterior_result import PosteriorResult, analyse
from bayeslife.support.limits import HORIZONS
from bayeslife.support.notation import as_probability, as_size, spell_percent
from bayeslife.support.text import counted, the_last


@dataclass(frozen=True)
class Hidden(Period):
    """A forecast beside what happened; `held` if the cumulative count lies in its interval."""

    observed: int
    period_observed: int
    held: bool


def _watched_until(sample: Sample) -> np.ndarray:
    """Return the age at which observation of each listed row would end at the latest."""
    warranty = warranty_as_listed(sample)
    is_open = np.isinf(warranty)
    oldest = as_listed(sample).last_seen[is_open].max(initial=0)
    return np.where(is_open, oldest, warranty)


def check_backtest(fit: ResultBase, periods: int) -> int:
    """Return the number of periods to hide, or refuse data that have no calendar."""
    periods = as_size(periods, "periods", HORIZONS)
    rows = fit.sample.listed
    ages = fit.sample.columns
    if rows is None or AGE_NOW not in ages or ages[AGE_NOW].dtype.kind != "f":
        raise InputError(
            "A backtest needs to know when each unit was shipped. Read a Nevada chart or lists of "
            f"shipments and returns, or give the column {AGE_NOW}. A fit that was saved in "
            "format 3 or earlier does not keep it."
        )
    if not fit.model_data.is_plain or rows.entry.any() or (rows.cutoff < np.inf).any():
        raise InputError(
            "A backtest needs a fit without covariates, modes or truncation. Fit the data without "
            "them to run one."
        )
    watched = np.minimum(ages[AGE_NOW], _watched_until(fit.sample))
    if not np.where(rows.running, rows.lower == watched, rows.upper <= watched).all():
        raise InputError(
            f"A backtest needs every unit followed to its {AGE_NOW}, or to the end of its "
            "warranty, and some units here were last seen at another age. If the records stop at "
            "the end of a warranty, read the data with warranty= (--warranty)."
        )
    if periods >= ages[AGE_NOW].max():
        raise InputError(f"The data span {ages[AGE_NOW].max():g} periods; hide fewer than that.")
    return periods


def _as_it_was(sample: Sample, periods: int) -> tuple[Sample, Covered, np.ndarray]:
    """Return the data known so many periods ago, the units at risk, and the failures since."""
    assert sample.listed is not None
    rows = sample.listed
    ages = sample.columns[AGE_NOW] - periods
    limits = _watched_until(sample)
    had_failed = rows.upper <= ages
    seen_until = np.minimum(ages, limits)
    if (~rows.running & (rows.lower < ages) & ~had_failed).any():
        raise InputError(
            "Some failures' intervals reach across the start of the hidden periods, so it is not "
            "known whether to hide them. Choose another number of periods."
        )
    lower = np.where(had_failed, rows.lower, seen_until)
    upper = np.where(had_failed, rows.upper, np.inf)
    shipped = ages > 0
    earlier = Sample.intervals(lower[shipped], upper[shipped], rows.count[shipped])
    at_risk = Covered.grouped(ages, rows.count * ~had_failed, limits)
    since = ~had_failed & ~rows.running
    period = np.ceil(rows.upper[since] - ages[since]).astype(int) - 1
    return earlier, at_risk, np.bincount(period, rows.count[since], periods)


def backtest(fit: PosteriorResult, periods: int, prob: float) -> tuple[list[Hidden], str]:
    periods = check_backtest(fit, periods)
    prob = as_probability(prob, "prob")
    if fit.specification is None or fit.settings is None:
        raise InputError(
            "A backtest must fit the model again, which bayeslife cannot do for your own PyMC "
            "model. Use bl.fit."
        )
    earlier, at_risk, failures = _as_it_was(fit.sample, periods)
    priors = {name: p for name, p in fit.priors.items() if name not in fit.specification.defaults}
    with silence():
        then = analyse(specify(earlier, fit.family, priors, fit.fixed), fit.method, fit.settings)
    hidden = the_last(periods, "period")
    for message in then.warnings:
        warn(f"When the backtest fits the data without {hidden}: {message}")
    horizons = np.arange(1.0, periods + 1).tolist()
    forecast = periods_of(
        counts_by_period(then.weighted_draws, [at_risk], horizons), horizons, prob
    )
    totals = np.cumsum(failures).astype(int).tolist()
    each = failures.astype(int).tolist()
    rows = [
        Hidden(**asdict(p), observed=total, period_observed=own, held=p.low <= total <= p.high)
        for p, total, own in zip(forecast, totals, each, strict=True)
    ]
    last = rows[-1]
    outcome = "held" if last.held else f"was too {'low' if last.observed > last.high else 'high'}"
    return rows, (
        f"The forecast {outcome}: {counted(last.observed, 'unit')} failed in "
        f"{hidden}, and the data before {'it' if periods == 1 else 'them'} gave {last.low:,} to "
        f"{last.high:,}, with {spell_percent(prob)} probability."
    )
