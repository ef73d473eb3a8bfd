"""Default priors: weakly informative, proper, and independent of the unit of time.

Each is a proper version of a probability-matching prior: an improper prior under which credible
intervals are also confidence intervals, exactly or nearly. Which prior that is depends on how
observation ended, so the defaults depend on the data:

- The time scale usually gets a very wide lognormal prior on a B-life within the observed failures.
  Unlike the scale parameter, that B-life is only weakly correlated with the shape.
- With few failures in a test that stopped at a set time, the cumulative hazard at that time gets
  Jeffreys's prior for a Poisson count. With no failure, it gets a flat prior.
- A shape gets a prior whose 99% range is the family's plausible range.

Tian, Lewis-Beck, Niemi and Meeker (2024), Specifying prior distributions in reliability
applications, explain why a quantile should replace the scale parameter.
"""

import math

import numpy as np

from bayeslife.data.rows import Rows, count_from
from bayeslife.families import Family
from bayeslife.families.family_life import FamilyLife
from bayeslife.families.validation import plausible_range
from bayeslife.model.anchor import Anchor
from bayeslife.model.magnitudes import examples_for, unbounded
from bayeslife.model.quantities import BLife, CumulativeHazard
from bayeslife.priors import Z_99, Between, Gamma, Prior, Uniform

# The rate of a nearly flat gamma prior on a cumulative hazard. It carries as much information as
# this number of units that survive to that time.
_NO_EXPOSURE = 1e-6
_FEW_FAILURES = 8
_AMPLE_FAILURES = 12  # from here on, the data outweigh a shape's plausible range
# The share by which that range grows on the log scale, for each failure fewer than that.
_WIDENING = 0.25
_WIDEST_RANGE = 1e12  # the largest ratio between the ends of a widened range
# The plausible slopes on a Weibull probability plot, for the life after a threshold.
_SLOPES = (0.3, 30.0)
# For lives around the time 1, a parameter's prior reaches at least this far from 1, in logs.
_WITHOUT_A_UNIT = math.log(1e3)
_LARGEST_LOG = 650.0  # of a number that floating point holds with room to spare


def sets_the_spread(family: Family, shape: str) -> bool:
    """Tell whether this shape alone sets the spread of the lives, as the Weibull's does.

    A parameter that is a power of S(t) or of F(t) does not count. Towards one end of its range the
    family tends to a limit, and the data cannot identify the parameter there.
    """
    others = (family.survival_power, family.cdf_power, *family.real_parameters, *family.bounds)
    return family.shapes == (shape,) and shape not in others


def shape_prior(
    family: Family, shape: str, rows: Rows, shared: bool = False, has_threshold: bool = False
) -> Prior:
    """Return the default prior of a shape parameter.

    Its 99% range is the family's plausible range. When there are few failures, that range is
    widened, so that the data still outweigh the prior. It is not widened if the failures are
    `shared` with other components, because none of them need belong to this one.
    """
    bounds = family.bounds_of(shape)
    if bounds.high < np.inf and shape not in family.plausible:
        return Uniform(bounds.low, bounds.high)
    suited = _suited_to_magnitude(family, shape, rows)
    if suited:
        return suited
    low, high = plausible_range(family, shape)
    if has_threshold:
        return Between(*_range_after_threshold(family, shape, low, high))
    if shared or not (sets_the_spread(family, shape) and _data_bound_the_spread(rows)):
        return Between(low, high)
    failures = rows.count[~rows.running].sum()
    exponent = 1 + _WIDENING * max(_AMPLE_FAILURES - failures, 0)
    ratio = max(min((high / low) ** exponent, _WIDEST_RANGE), high / low)
    margin = math.sqrt(ratio / (high / low))
    return Between(low / margin, high * margin)


@np.errstate(all="ignore")
def _range_after_threshold(
    family: Family, shape: str, low: float, high: float
) -> tuple[float, float]:
    """Narrow a shape's range for a life that follows an unknown threshold.

    If the earliest lives spread over many decades, the density has a spike just after the
    threshold, and the spike can explain the first failure. A few failures cannot rule that out, and
    the spike is too narrow for floating point. Such shapes are removed. So are shapes that give
    almost no spread, since the threshold can describe those lives.
    """
    if family.is_real(shape) or shape in family.support:
        return low, high
    trials = np.geomspace(low, high, 200)
    shapes = {name: _central_value(family, name) for name in family.shapes} | {shape: trials}
    early, late = FamilyLife(family, shapes, 0.0).log_time(np.array([[-3.0], [-1.0]]))
    slopes = 2 / (late - early)
    mild = trials[(_SLOPES[0] <= slopes) & (slopes <= _SLOPES[1])]
    if mild.size < len(trials) / 4:  # this shape is not what decides the spread
        return low, high
    return float(f"{mild[0]:.2g}"), float(f"{mild[-1]:.2g}")


def _central_value(family: Family, shape: str) -> float:
    low, high = plausible_range(family, shape)
    return (low + high) / 2 if family.is_real(shape) else math.sqrt(low * high)


def _suited_to_magnitude(family: Family, name: str, rows: Rows) -> Prior | None:
    """Return a prior for a parameter of a formula that has no scale parameter, or else None.

    The prior is centred on the values that give lives of the same magnitude as the data.
    """
    examples, log_time = examples_for(family, rows)
    if examples is None or name not in unbounded(family):
        return None
    if family.is_real(name):
        reach = float(f"{10 * examples.magnitude(name, log_time):.3g}")
        return Between(-reach, reach)
    values = examples.value(name, np.arange(len(examples)), log_time)
    logs_at_one = np.log(examples.at_one[name])
    low = min(logs_at_one.min() - 2, -_WITHOUT_A_UNIT)
    high = max(logs_at_one.max() + 2, _WITHOUT_A_UNIT)
    # If the parameter's unit is a fixed power of time, its log shifts equally in all the examples.
    # If the power is another parameter, the shifts differ, and this prior must be wide enough not
    # to constrain that other parameter.
    shifts = np.log(values) - logs_at_one
    margin = 2.5 * np.abs(shifts - shifts[0]).max()
    ends = shifts[0] + np.array([low - margin, high + margin])
    ends = np.exp(np.clip(ends, -_LARGEST_LOG, _LARGEST_LOG))
    return Between(*(float(f"{end:.3g}") for end in ends))


def _data_bound_the_spread(rows: Rows) -> bool:
    """Tell whether the data rule out both a spread of zero and an infinite spread.

    If they do not, a wider prior would only let the shape overflow or underflow.
    """
    failed = rows.take(~rows.running)
    is_timed = failed.lower.any() and failed.upper.min() < rows.lower.max()
    return bool(is_timed) and not _has_heavy_truncation(rows)


def _has_heavy_truncation(rows: Rows) -> bool:
    """Tell whether left truncation is heavy: far more units are at risk later than at age 0.

    Such data cannot rule out that nearly all units fail before observation begins.
    """
    if not rows.entry.any():
        return False
    after_entries = np.nextafter(np.unique(np.r_[0, rows.entry]), np.inf)
    at_risk = count_from(rows.last_seen, rows.count, after_entries)
    at_risk -= count_from(rows.entry, rows.count, after_entries)
    return bool(at_risk.max() > 1.5 * at_risk[0])


def end_prior(low: float, high: float, rows: Rows) -> Prior:
    """Return a prior for an end of the support, nearly flat in log time around the data."""
    factor = math.exp(Z_99 * (2.5 if rows.running.all() else _log_b_life_prior_sd(rows)))
    time = high if high < np.inf else low or rows.last_seen.max()
    return Between(time / factor, time * factor)


def scale_prior(
    rows: Rows, anchor: Anchor, has_covariates: bool = False
) -> tuple[BLife | CumulativeHazard, Prior]:
    """Return the B-life or cumulative hazard that sets the time scale, and its default prior."""
    survived = rows.running & (rows.lower > rows.entry)
    failed = ~rows.running
    oldest = float(rows.lower[survived].max(initial=0.0))
    if not failed.any():
        # Flat in the cumulative hazard: its quantiles are the Weibayes and success-run bounds.
        return CumulativeHazard(oldest or anchor.time), Gamma(1.0, _NO_EXPOSURE)

    ended_at_a_failure = oldest < rows.upper[failed].max() or oldest in rows.upper[rows.exact]
    is_few = rows.count[failed].sum() < _FEW_FAILURES
    # With covariates or heavy truncation, the number of failures does not measure the cumulative
    # hazard at the age of the oldest unit.
    is_plain = not (has_covariates or _has_heavy_truncation(rows))
    if is_few and is_plain and not ended_at_a_failure:
        # The number of failures is random, so use Jeffreys's prior for a Poisson count.
        return CumulativeHazard(oldest), Gamma(0.5, _NO_EXPOSURE)
    # Nearly flat in log time, which gives exact coverage for complete and type II samples.
    factor = math.exp(Z_99 * _log_b_life_prior_sd(rows))
    return anchor.b_life, Between(anchor.time / factor, anchor.time * factor)


def _log_b_life_prior_sd(rows: Rows) -> float:
    """Return the standard deviation of the normal prior on a log B-life.

    It grows with the spread of the lives, and is far wider than the posterior. It is no wider than
    necessary, because this prior's tail is what keeps the posterior means of earlier B-lives
    finite.
    """
    failures = rows.take(~rows.running)
    count = max(failures.count.sum(), 2)
    # The logs of r lives span about log r times the reciprocal of a Weibull shape.
    spread = np.ptp(np.log(failures.lower / 2 + failures.upper / 2)) / math.log(count)
    multiple = 2 if _has_heavy_truncation(rows) else np.clip(300 / count**2, 2, 15)
    return float(np.clip(multiple * max(spread, 0.3), 2.5, 60.0))
