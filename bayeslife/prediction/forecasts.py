"""Forecast the number of failures among the survivors and among units yet to be shipped.

A survivor of age a fails within the horizon h with probability 1 - S(a + h) / S(a). This module
computes those probabilities for each draw, and `counts` turns them into a predictive distribution.

Reference: Escobar and Meeker (1999), Statistical prediction based on censored life data.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bayeslife.data import columns
from bayeslife.errors import InputError
from bayeslife.inference.posterior.weighted import WeightedDraws
from bayeslife.prediction import warranties
from bayeslife.prediction.counts import Count
from bayeslife.prediction.units import Units
from bayeslife.results.base import ResultBase
from bayeslife.support import limits, text
from bayeslife.support.notation import (
    as_mapping,
    as_number,
    as_probability,
    as_whole,
    spell_percent,
)

_MOST_KEPT = 200  # the most blocks of failure probabilities to keep for the next period


@dataclass(frozen=True)
class Forecast:
    """The number of failures among the survivors within a horizon.

    It is from `low` to `high`, both included, with a probability of at least `prob`. `error`,
    `low_error` and `high_error` are the Monte Carlo errors of `expected` and of those ends; they
    are 0 for an exact fit. With a `mode`, only the failures in that mode are counted.
    """

    expected: float
    low: int
    high: int
    survivors: int
    horizon: float
    prob: float
    error: float = 0.0
    low_error: float = 0.0
    high_error: float = 0.0
    mode: str | None = None

    def __str__(self) -> str:
        expected = text.number(self.expected, 3)
        horizon = text.number(self.horizon, 6)
        fail = "fail" if self.mode is None else f"fail by {text.printable(self.mode)}"
        sentence = (
            f"Of {self.survivors:,} survivors, {expected} are expected to {fail} within {horizon}: "
            f"{self.low:,} to {self.high:,}, with {spell_percent(self.prob)} probability."
        )
        if not self.error:
            return sentence
        errors = (text.number(e, 2) for e in (self.error, self.low_error, self.high_error))
        return "{} Monte Carlo errors: {}, and {} and {} for the ends.".format(sentence, *errors)


@dataclass(frozen=True)
class Period:
    """One row of a forecast: the failures up to a horizon, and those since the previous one."""

    horizon: float
    expected: float
    low: int
    high: int
    error: float
    period_expected: float
    period_low: int
    period_high: int


class Schedule(NamedTuple):
    """The arguments of `Fit.forecasts`.

    `checked` sets `own_limits`, which says that the units' warranties end at different ages.
    """

    horizons: Any
    new_units: Any = None
    age_limit: float | None = None
    mode: str | None = None
    own_limits: bool = False

    def checked(self, fit: ResultBase) -> "Schedule":
        if self.horizons is None:
            raise InputError(
                "New units and an age limit apply only to forecasts. Give the horizons of the "
                "forecast too."
            )
        given = columns.bounded(self.horizons, limits.HORIZONS)
        horizons = columns.times(np.atleast_1d(given), "horizons")
        if (np.diff(horizons) <= 0).any():
            raise InputError("The horizons must be times from now, in increasing order.")
        shipments = as_mapping(self.new_units, "new_units", "{0: 1000, 1: 1000}")
        limits.SHIPMENTS.check(len(shipments))
        new_units = {
            as_number(time, "A time in new_units"): as_whole(count, "A count in new_units", 0)
            for time, count in shipments.items()
        }
        limits.UNITS.check(sum(new_units.values()))
        if min(new_units, default=0) < 0:
            raise InputError(
                "The time at which new units enter service is counted from now, and must be 0 or "
                "more."
            )
        if new_units:
            fit.require_conditions("The life of new units")
        limit, own_limits = self._limit(fit)
        if own_limits and new_units:
            raise InputError(
                "The units in the data have different warranties, so that of new units is not "
                "known. Give one age_limit for all, or forecast without new units."
            )
        mode = None if self.mode is None else fit.known_mode(self.mode)
        return Schedule(horizons.tolist(), new_units, limit, mode, own_limits)

    def _limit(self, fit: ResultBase) -> tuple[float | None, bool]:
        """Return the age limit, and whether it differs between units because of their warranty."""
        asked = self.age_limit
        is_endless = np.isscalar(asked) and asked == np.inf
        if asked is not None and not is_endless:
            asked = as_number(asked, "age_limit")
            if asked <= 0:
                raise InputError(
                    "The age_limit is the age at which a warranty ends, and must be above 0."
                )
        if fit.sample.warranty is None:
            return (None if is_endless else asked), False
        ends = np.unique(warranties.limits_of(fit.sample, asked))
        return (float(ends[0]), False) if len(ends) == 1 else (asked, True)

    def __str__(self) -> str:
        new = sum(self.new_units.values())
        who = f"the survivors and {text.counted(new, 'new unit')}" if new else "the survivors"
        if self.own_limits and self.age_limit == np.inf:
            until = "at any age, except under a warranty that some units have reached the end of"
        elif self.own_limits:
            until = "each up to the end of its own warranty"
        elif self.age_limit in (None, np.inf):
            until = "at any age"
        else:
            until = f"up to the age {self.age_limit:g}"
        return f"Failures{f' by {self.mode}' if self.mode else ''} of {who}, {until}."


def counts_by_period(
    draws: WeightedDraws,
    fleet: Sequence[Units],
    horizons: Sequence[float],
    age_limit: float | None = None,
    mode: int | None = None,
) -> Iterator[tuple[Count, Count]]:
    """Yield, for each horizon, the count from now and the count since the previous horizon."""
    limits.FORECAST_WORK.check(len(horizons) * sum(map(len, fleet)))
    limit = age_limit or np.inf
    blocks = [block for units in fleet for block in units.blocks(draws.life)]
    sizes = sum(block.total for block in blocks), sum(map(len, blocks))

    @lru_cache(len(blocks) + 1 if len(blocks) <= _MOST_KEPT and len(horizons) > 1 else 0)
    def chances(block: Units, wait: float) -> np.ndarray:
        return block.chances(draws.life, wait, limit, mode)

    for before, horizon in zip([None, *horizons], horizons, strict=False):
        whole = Count(draws, *sizes)
        period = whole if before is None else Count(draws, *sizes)
        for block in blocks:
            earlier = None if before is None else chances(block, before)
            by_then = chances(block, horizon)
            whole.add(block.counts, by_then)
            if earlier is not None:
                period.add(block.counts, np.maximum(by_then - earlier, 0))
        yield whole, period


def periods_of(
    counts: Iterator[tuple[Count, Count]], horizons: Sequence[float], prob: float
) -> list[Period]:
    def figures(count: Count) -> tuple[float, int, int]:
        (low, _), (high, _) = count.ends(prob)
        return count.expected, low, high

    return [
        Period(horizon, *figures(whole), whole.draws.error(whole.mean), *figures(period))
        for horizon, (whole, period) in zip(horizons, counts, strict=True)
    ]


def _counts(fit: ResultBase, schedule: Schedule) -> Iterator[tuple[Count, Count]]:
    times, counts = np.reshape([*schedule.new_units.items()], (-1, 2)).T
    fleet = warranties.survivors(fit, schedule.age_limit), Units(-times, counts)
    modes = fit.model_data.failure_modes.labels
    place = None if schedule.mode is None else modes.index(schedule.mode)
    return counts_by_period(fit.weighted_draws, fleet, schedule.horizons, schedule.age_limit, place)


def forecasts(fit: ResultBase, schedule: Schedule, prob: float) -> list[Period]:
    """Forecast under a checked schedule."""
    return periods_of(_counts(fit, schedule), schedule.horizons, as_probability(prob, "prob"))


def forecast(fit: ResultBase, horizon: float, prob: float, mode: str | None = None) -> Forecast:
    prob = as_probability(prob, "prob")
    horizon = as_number(horizon, "horizon")
    if horizon < 0:
        raise InputError(
            "The horizon is the further time that the survivors run, and must be 0 or more."
        )
    schedule = Schedule(horizon, mode=mode).checked(fit)
    ((count, _),) = _counts(fit, schedule)
    (low, low_error), (high, high_error) = count.ends(prob)
    errors = count.draws.error(count.mean), low_error, high_error
    return Forecast(count.expected, low, high, count.total, horizon, prob, *errors, schedule.mode)


def forecast_by_mode(fit: ResultBase, horizon: float, prob: float) -> list[Forecast]:
    """Return a forecast for each failure mode, if there are several."""
    return [forecast(fit, horizon, prob, mode) for mode in fit.modes] if fit.shares else []
