"""Checks of Nevada charts, and of lists of warranty returns."""

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from bayeslife.reading.lots import Lots
from bayeslife.reading.plausibility.findings import Action, Choice, Finding
from bayeslife.reading.warranty.ledger import Ledger, periods_without_returns
from bayeslife.support.text import counted, the_last

# Where so many returns are expected, there are none with a chance of 5%, 0.7% and 0.005%.
_UNUSUAL, _RARE, _UNHEARD_OF = 3, 5, 10
# The rows of a small chart often rise by themselves, so it takes these odds to doubt it. A larger
# one is in doubt unless the odds are as high the other way.
_MANY_STEPS = 10
_ODDS = 30


def _is_watched(ledger: Ledger) -> np.ndarray:
    """Mark the entries that are written, and lie within a shipment's service and warranty."""
    returns = ledger.returns
    covered = ledger.options.warranty
    limit = min(ledger.limit, covered if isinstance(covered, int) else np.inf)
    last = np.minimum(ledger.shipped.ages[returns.shipment], limit)
    is_shipped = ledger.shipped.units[returns.shipment] > 0
    return ledger.is_written & is_shipped & (returns.period >= 1) & (returns.period <= last)


def _periods_ago(ledger: Ledger) -> np.ndarray:
    return ledger.shipped.ages[ledger.returns.shipment] - ledger.returns.period


def _quiet_periods(ledger: Ledger) -> int:
    shipped = ledger.shipped
    return periods_without_returns(ledger.returns, shipped.units, shipped.ages, ledger.is_by_age)


def _expected(ledger: Ledger, known: np.ndarray) -> np.ndarray:
    """Return each entry's expected returns, at the rate of the `known` ones of the same age.

    A greater age than any known one has the rate of the last.
    """
    returns = ledger.returns
    units = ledger.shipped.units[returns.shipment]
    frame = pd.DataFrame({"returns": returns.units, "units": units})[known]
    sums = frame.groupby(returns.period[known]).sum()
    return units * np.interp(returns.period, sums.index, sums["returns"] / sums["units"])


def zeros_to_come(ledger: Ledger) -> Finding | None:
    """Returns do not stop in every shipment at once. Such zeros pad periods not yet reached."""
    quiet = _quiet_periods(ledger)
    is_watched, ago = _is_watched(ledger), _periods_ago(ledger)
    is_quiet = is_watched & (ago < quiet)
    if not is_quiet.any() or not (is_watched & ~is_quiet).any():
        return None
    expected = _expected(ledger, is_watched & ~is_quiet)
    in_all = expected[is_quiet].sum()
    in_first = expected[is_quiet & (ago == quiet - 1)].sum()
    youngest = ledger.shipped.ages[ledger.shipped.units > 0].min()
    if ledger.is_by_age and youngest - quiet == 1:  # the whole corner, as padding would fill it
        action = Action.SWITCH if in_all >= _RARE else Action.WARN
    elif in_first >= _UNHEARD_OF:
        action = Action.SWITCH
    elif in_all >= (_UNUSUAL if ledger.is_by_age else _RARE):
        action = Action.WARN
    else:
        return None
    return Finding(
        action,
        f"Every shipment has only zeros in {the_last(quiet, 'period')}",
        (Choice("those periods are still to come", {"layout": "padded-chart"}),),
        Choice("they have passed without a return", {"layout": "chart"}),
    )


def zeros_after_warranty(ledger: Ledger) -> Finding | None:
    """Returns that stop at one age, in every shipment, show the end of the warranty."""
    returns = ledger.returns
    is_watched = _is_watched(ledger) & (_periods_ago(ledger) >= _quiet_periods(ledger))
    last = int(returns.period[is_watched & (returns.units > 0)].max(initial=0))
    is_later = is_watched & (returns.period > last)
    if not (last and is_later.any()):
        return None
    expected = _expected(ledger, is_watched & ~is_later)
    in_first = expected[is_later & (returns.period == last + 1)].sum()
    if in_first < _RARE and (in_first < _UNUSUAL or expected[is_later].sum() < _UNHEARD_OF):
        return None
    oldest = int(ledger.shipped.ages.max())
    return Finding(
        Action.WARN,
        f"No shipment has a return after {counted(last, 'period')} in service",
        (Choice("the warranty ends then", {"warranty": last}),),
        Choice("it lasts longer", {"warranty": oldest}),
    )


def rows_only_rise(ledger: Ledger) -> Finding | None:
    """Running totals never fall, and they vary less than each period's own returns would."""
    returns = ledger.returns
    kept = _is_watched(ledger) & (_periods_ago(ledger) >= _quiet_periods(ledger))
    if not kept.any():
        return None
    shipment, period, values = returns.shipment[kept], returns.period[kept], returns.units[kept]
    lots = Lots.by(shipment, period)
    increases = lots.increase(values)
    has_repeats = (lots.increase(period)[~lots.is_first] == 0).any()
    if has_repeats or np.array_equal(increases, values):
        return None
    steps = np.count_nonzero(~lots.is_first)
    falls = increases < 0
    # A running total can be corrected by a little, now and then.
    if falls.sum() > np.ceil(steps / 20) or (-increases > values / 4)[falls].any():
        return None

    size = len(ledger.shipped.units)
    sums = np.bincount(shipment, values, size)
    lasts = np.bincount(shipment, increases, size)
    seen = "No shipment's returns ever fall from one period to the next"
    if ledger.totals is not None and np.array_equal(np.nan_to_num(ledger.totals), sums):
        return None
    if falls.any():
        seen = "The shipments' returns hardly ever fall from one period to the next"
    if ledger.totals is not None and np.array_equal(np.nan_to_num(ledger.totals), lasts):
        action, seen = Action.SWITCH, "Each row's total equals its last cell"
    elif ledger.is_said_cumulative:
        action, seen = Action.SWITCH, "The heading speaks of running totals"
    else:
        units = ledger.shipped.units[shipment]
        as_totals = _log_likelihood(np.maximum(increases, 0), units, period)
        evidence = as_totals - _log_likelihood(values, units, period)
        needed = np.log(_ODDS) if steps < _MANY_STEPS or falls.any() else -np.log(_ODDS)
        if falls.any() and evidence <= needed:
            return None
        action = Action.WARN if evidence > needed else Action.NOTE
    return Finding(
        action,
        seen,
        (Choice("the returns are running totals", {"cumulative": "yes"}),),
        Choice("each period has its own returns", {"cumulative": "no"}),
    )


def _log_likelihood(counts: np.ndarray, units: np.ndarray, period: np.ndarray) -> float:
    """Return how well independent Poisson counts, with a rate for each age, explain these."""
    age = np.unique(period, return_inverse=True)[1]
    means = units * (np.bincount(age, counts) / np.bincount(age, units))[age]
    return float((xlogy(counts, means) - means - gammaln(counts + 1)).sum())
