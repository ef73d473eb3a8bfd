"""Classical estimators for studies: maximum product of spacings, and the parametric bootstrap.

The product of the spacings F(t_i) - F(t_i-1) is the likelihood of interval-censored data, with one
unit in each gap between the ordered failures. So the ordinary likelihood code can maximise it.
Unlike a density, a spacing cannot exceed 1, which helps where the likelihood is unbounded.

References: Cheng and Amin (1983), Estimating parameters in continuous univariate distributions with
a shifted origin; Efron and Tibshirani (1993), An Introduction to the Bootstrap.
"""

from dataclasses import replace

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.inference.optimize.maximum_likelihood import Maximum
from bayeslife.inference.optimize.starts import starts
from bayeslife.model import vectorised
from bayeslife.model.likelihood import stacked_contributions_of
from bayeslife.model.quantities import Quantity
from bayeslife.numerics.newton import find_peak
from bayeslife.simulation.base import Plan

NAMES = {"spacings": "spacings", "bootstrap": "mle, bootstrap"}
_RESAMPLES = 399


def as_spacings(rows: Rows) -> Rows:
    """Return rows whose likelihood is the product of spacings, for one sample or stacked ones.

    Each exact failure becomes the interval since the previous one, and one more unit survives the
    last. A tied failure keeps its density, and censored units count as they do in the likelihood.
    """
    is_timed = rows.exact & (rows.count > 0)
    order = np.argsort(np.where(is_timed, rows.lower, np.inf), axis=0)
    rows = Rows(*(np.take_along_axis(a, order, 0) for a in vars(rows).values()))
    is_timed = np.take_along_axis(is_timed, order, 0)
    last = np.where(is_timed, rows.lower, 0).max(axis=0, keepdims=True)
    before = np.concatenate([0 * last, rows.lower[:-1]])
    beyond = Rows(last, last + np.inf, 0 * last, last + np.inf, (last > 0) * 1.0)
    return Rows.joined([replace(rows, lower=np.where(is_timed, before, rows.lower)), beyond])


def bootstrap(maximum: Maximum, plan: Plan, rng: np.random.Generator) -> Maximum:
    """Simulate the plan from the fitted life, and return the stacked MLEs of those resamples."""
    density = maximum.density
    peak = maximum.peak
    rows = plan.as_rows(*plan.run(density.life(peak.location), rng, _RESAMPLES))
    typical = np.full(_RESAMPLES, np.exp(density.scales[0].anchor.log_time))
    members = vectorised.repeated(density, _RESAMPLES, stacked_contributions_of(rows, typical))
    # The likelihood is flat near a limit, so a search that started there could not leave it.
    start = peak.location if maximum.on_the_way is None else starts(density)[0]
    found = find_peak(members, np.tile(start, (_RESAMPLES, 1)), 1e-4, iterations=25)
    return Maximum(members, found).or_limit()


def percentiles(maxima: Maximum, quantity: Quantity, prob: float) -> np.ndarray:
    """Return the percentile interval over the estimates that exist, finite or not."""
    values = maxima.wald(quantity, prob)[0][maxima.peak.found]
    values = values[~np.isnan(values)]
    if not values.size:
        return np.full(2, np.nan)
    levels = (1 + np.array([-prob, prob])) / 2
    ends = np.quantile(values, levels, method="weibull")
    # Interpolation fails beside an infinite value.
    return np.where(np.isnan(ends), np.quantile(values, levels, method="nearest"), ends)
