"""Default priors: proper, free of the unit of time, and chosen so that intervals cover.

Each stands in for an improper prior under which credible intervals are confidence intervals
too, or nearly. Which prior that is depends on how observation ended.
"""

import math

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.families import Family
from bayeslife.families.validation import plausible_range
from bayeslife.model.anchor import Anchor
from bayeslife.model.priors import Z_99, Between, Gamma, Prior
from bayeslife.model.quantities import BLife, CumulativeHazard

_NO_EXPOSURE = 1e-6  # a gamma prior's rate, in units that have survived to its time
_FEW_FAILURES = 8
_OPEN_RANGE = 1e5  # the ratio of a narrowed shape prior's ends


def leave_spread_open(rows: Rows) -> bool:
    """Tell whether no unit failed, or several did and all at the very end.

    Nothing then holds a shape back, and under a wide prior it would go beyond floating point.
    """
    failed = rows.take(~rows.running & (rows.count > 0))
    at_the_end = failed.lower == rows.lower.max()
    return not len(failed) or bool(failed.count.sum() > 1 and (failed.exact & at_the_end).all())


def shape_prior(family: Family, shape: str, rows: Rows) -> Prior:
    """Return the family's plausible range, narrowed where the data say nothing of the spread."""
    low, high = plausible_range(family, shape)
    if leave_spread_open(rows) and shape not in family.real_parameters:
        excess = math.sqrt(max(high / low / _OPEN_RANGE, 1.0))
        low, high = low * excess, high / excess
    return Between(low, high)


def scale_prior(
    rows: Rows, anchor: Anchor, has_covariates: bool = False
) -> tuple[BLife | CumulativeHazard, Prior]:
    """Return the quantity that carries the default prior, and that prior."""
    survived = rows.running & (rows.count > 0) & (rows.lower > rows.entry)
    failed = ~rows.running & (rows.count > 0)
    oldest = float(rows.lower[survived].max(initial=0.0))
    if not failed.any():
        # Flat in the cumulative hazard: its quantiles are the Weibayes and success-run bounds.
        return CumulativeHazard(oldest or anchor.time), Gamma(1.0, _NO_EXPOSURE)

    ended_at_a_failure = oldest < rows.upper[failed].max() or oldest in rows.upper[rows.exact]
    # With covariates, the oldest unit's age says little of life under the mean conditions.
    if ended_at_a_failure or has_covariates or rows.count[failed].sum() >= _FEW_FAILURES:
        # Nearly flat in log time, which covers exactly for complete and type II samples.
        factor = math.exp(Z_99 * _width(rows.take(failed)))
        return anchor.b_life, Between(anchor.time / factor, anchor.time * factor)
    # The number of failures is small and was left to chance: Jeffreys's prior for a count.
    return CumulativeHazard(oldest), Gamma(0.5, _NO_EXPOSURE)


def _width(failures: Rows) -> float:
    """Return the standard deviation of a log B-life's prior.

    It follows the spread of the lives, and is far wider than the posterior. It is no wider than
    that needs, since it is this prior that gives earlier B-lives their posterior means.
    """
    count = max(failures.count.sum(), 2)
    # The logs of r lives span about log r times the reciprocal of a Weibull shape.
    spread = np.ptp(np.log(failures.lower / 2 + failures.upper / 2)) / math.log(count)
    return float(np.clip(25 / count * max(spread, 0.5), 2.5, 60.0))
