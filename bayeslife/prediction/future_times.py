"""The future times that can be predicted, and their distributions given the parameters.

A `Target` is what the user asks for, such as ``next_failure(3)``. For a given fit it becomes a
`FutureTime`, which has the distribution function under each draw. `predictive` averages over the
draws.

Most targets are order statistics of independent units. The r-th failure has occurred by t exactly
when at least r units have failed by t, so its distribution function is the tail of a count. That
count is binomial for identical units, and is found by convolution for units that differ.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, warn
from bayeslife.families.life import Life
from bayeslife.numerics import xp
from bayeslife.prediction import warranties
from bayeslife.prediction.counts import at_most
from bayeslife.prediction.units import Units, hazard_gained
from bayeslife.results.base import ResultBase
from bayeslife.support import limits
from bayeslife.support.notation import Named, as_whole, by_name, parse
from bayeslife.support.text import counted

# The most steps of the exact convolution. Beyond that, the count is approximated.
_MOST_STEPS = 2000


class FutureTime:
    """The distribution of a future time under each life of a 1-D array."""

    @property
    def outlasting(self) -> float:
        """The number of lives that must all be long for this time to be long.

        This decides how heavy its upper tail is. It is inf if the time is bounded above. It is 0 if
        the time may never come under any life, because warranties end first.
        """
        raise NotImplementedError

    def sides(self, life: Life, log_t: float) -> tuple[np.ndarray, np.ndarray]:
        """Return P(time <= t) and P(time > t) under each life."""
        raise NotImplementedError


def _log_wait(log_t: float, start: float) -> float:
    return log_t + xp.log1mexp(min(np.log(start) - log_t, 0.0))


@dataclass(frozen=True, eq=False)
class _RankedFailure(FutureTime):
    """An order statistic: `start` plus the wait until `rank` of the `units` have failed."""

    units: Units
    rank: int = 1
    start: float = 0.0

    @property
    def outlasting(self) -> float:
        return max(warranties.without_limit(self.units) - self.rank + 1, 0)

    @np.errstate(all="ignore")
    def sides(self, life: Life, log_t: float) -> tuple[np.ndarray, np.ndarray]:
        log_wait = _log_wait(log_t, self.start)
        rank = self.rank
        blocks = ((b.counts, b.hazards(life, log_wait)) for b in self.units.blocks(life))
        if rank == 1:
            total: Any = sum(counts @ hazards for counts, hazards in blocks)
            return -np.expm1(-total), np.exp(-total)
        if len(self.units) == 1:
            (hazard,) = next(blocks)[1]
            left = self.units.total - rank + 1
            below = special.betainc(rank, left, -np.expm1(-hazard))
            return below, special.betainc(left, rank, np.exp(-hazard))
        if np.minimum(self.units.counts + 1, rank).sum() * rank > _MOST_STEPS:
            pairs = ((counts, -np.expm1(-hazards)) for counts, hazards in blocks)
            mean, squares = np.sum([[counts @ p, counts @ p**2] for counts, p in pairs], axis=0)
            above = at_most(rank - 1, mean, squares)
            return 1 - above, above
        count_pmf = np.eye(rank, 1) * np.ones(life.shape)
        for counts, hazards in blocks:
            for count, hazard in zip(counts, hazards, strict=True):
                count_pmf = _with_group(count_pmf, count, hazard)
        above = np.minimum(count_pmf.sum(axis=0), 1)
        return 1 - above, above


def _with_group(count_pmf: np.ndarray, count: float, hazard: np.ndarray) -> np.ndarray:
    """Convolve the probabilities of 0, 1, ... failures with those of one more binomial group.

    `count_pmf` has the axes (number of failures, life).
    """
    found = np.zeros_like(count_pmf)
    chance = -np.expm1(-hazard)
    for k in range(int(min(count + 1, len(count_pmf)))):
        log_ways = -np.log1p(count) - special.betaln(k + 1, count - k + 1)
        own = np.exp(log_ways + special.xlogy(k, chance) - (count - k) * hazard)
        found[k:] += own * count_pmf[: len(count_pmf) - k]
    return found


@dataclass(frozen=True)
class _Record(FutureTime):
    """The k-record that comes `step` records after the `last` one.

    Each new upper record adds a standard exponential variable to -k log S(t), and each lower record
    adds one to -k log F(t). The total increase therefore has a gamma distribution.
    """

    last: float
    is_upper: bool
    k: int
    step: int

    @property
    def outlasting(self) -> float:
        return self.k if self.is_upper else np.inf

    @np.errstate(all="ignore")
    def sides(self, life: Life, log_t: float) -> tuple[np.ndarray, np.ndarray]:
        if self.is_upper:
            gained = hazard_gained(life, self.last, _log_wait(log_t, self.last))
        else:
            log_last = np.log(self.last)
            gained = np.minimum(life.log_cdf(log_last) - life.log_cdf(min(log_t, log_last)), 1e300)
        nearer = special.gammainc(self.step, self.k * gained)
        farther = special.gammaincc(self.step, self.k * gained)
        return (nearer, farther) if self.is_upper else (farther, nearer)


class Target(Named):
    """What to predict."""

    def future(self, fit: ResultBase) -> FutureTime:
        """Return the distribution of this time, or refuse it if these data have no such time."""
        raise NotImplementedError


class NewLife(Target):
    """The life of a new unit."""

    name = "life"

    def future(self, fit: ResultBase) -> FutureTime:
        return RemainingLife(0).future(fit)


@dataclass(frozen=True)
class RemainingLife(Target):
    """The further life of a unit that has reached an age."""

    name = "remaining_life"
    age: float

    def _validate(self) -> None:
        self._require(self.age >= 0, "an age of 0 or more")

    def future(self, fit: ResultBase) -> FutureTime:
        fit.require_conditions("A unit's life")
        return _RankedFailure(Units.alike(1, self.age))


@dataclass(frozen=True)
class OrderStatistic(Target):
    """The failure of this rank among n new units."""

    name = "order_statistic"
    rank: float
    n: float

    def _validate(self) -> None:
        as_whole(self.rank, "rank", most=as_whole(self.n, "n"))

    def future(self, fit: ResultBase) -> FutureTime:
        fit.require_conditions("A future sample")
        return _RankedFailure(Units.alike(self.n), int(self.rank))


@dataclass(frozen=True)
class NextFailure(Target):
    """The wait until so many more of the units on test have failed, within any warranty."""

    name = "next_failure"
    step: float = 1

    def _validate(self) -> None:
        as_whole(self.step, "step")

    def future(self, fit: ResultBase) -> FutureTime:
        units = warranties.survivors(fit, only_on_test=True)
        if fit.sample.scheme.is_combined and fit.sample.withdrawn is None:
            warn(
                "This fit was saved without a record of which units had been removed, so all its "
                "survivors count as still on test. If some were removed, fit the data again."
            )
        running = "still running" if fit.sample.warranty is None else "still running in warranty"
        if not units.total:
            raise InputError(f"No unit is {running}, so there is no next failure to predict.")
        if self.step > units.total:
            raise InputError(
                f"The step is at most {units.total:,}, which is the number of units {running}."
            )
        return _RankedFailure(units, int(self.step))


class NextRecord(NextFailure):
    """The value of the record so many steps on."""

    name = "next_record"

    def future(self, fit: ResultBase) -> FutureTime:
        fit.require_conditions("The next record")
        rows = fit.sample.rows
        scheme = fit.sample.scheme
        if not scheme.record_kind:
            raise InputError(
                "The sample holds no records, so there is no next record to predict. It is "
                f"{scheme.title}."
            )
        is_upper = scheme.record_kind == "upper"
        last = rows.lower[rows.exact][-1 if is_upper else 0]
        return _Record(last, is_upper, scheme.record_order, int(self.step))


@dataclass(frozen=True)
class Removed(Target):
    """The age at the failure of this rank among the units removed at a stage."""

    name = "removed"
    stage: float
    rank: float = 1

    def _validate(self) -> None:
        as_whole(self.stage, "stage")
        as_whole(self.rank, "rank")

    def future(self, fit: ResultBase) -> FutureTime:
        ages, counts = _stages(fit.sample)
        stage = int(self.stage)
        survivors = Units.surviving(fit.model_data)
        if stage > len(ages) or self.rank > counts[stage - 1]:
            used = [f"{counts[i]:,.0f} at stage {i + 1}" for i in np.flatnonzero(counts)[:12]]
            raise InputError(
                f"This test has no {self}: of its {counted(len(ages), 'stage')}, it removed "
                f"{', '.join(used) or 'none'}."
            )
        age = ages[stage - 1]
        count = counts[stage - 1]
        units = survivors.take(survivors.ages == age)
        if len(units) == 1:  # this group may include the units of a tied stage
            units = Units(units.ages, np.array([count]), units.conditions)
        elif units.total != count:
            raise InputError(
                f"Stage {stage} is tied with another stage at the same time, and their removed "
                "units cannot be separated. Predict the remaining_life of a unit instead."
            )
        return _RankedFailure(units, int(self.rank), age)


def _stages(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return the age at each stage of a test, and the number of units removed then.

    The stages are the inspections, or else the failures followed by any later end of the test.
    """
    rows = sample.rows
    scheme = sample.scheme
    left = dict(zip(rows.lower[rows.running], rows.count[rows.running], strict=True))
    inspections = scheme.settings.get("inspections")
    if inspections:
        return np.array(inspections), np.array([left.get(age, 0) for age in inspections])
    if scheme.plan is None or scheme.has_records:
        raise InputError(
            f"Only a planned test has stages, and this sample is {scheme.title}. For a survivor, "
            "predict its remaining_life."
        )
    limits.STAGES.check(sample.failures)
    ages = np.repeat(rows.upper[~rows.running], rows.count[~rows.running].astype(int))
    ages = np.r_[ages, rows.lower.max()] if rows.lower.max() > ages.max(initial=0) else ages
    removed = np.asarray(scheme.settings.get("removed", [0]))[:-1]
    planned = scheme.settings.get("group_size", 1) * (removed + 1) - 1
    counts = np.zeros(len(ages))
    for stage, age in enumerate(ages):
        is_tied = stage + 1 < len(ages) and ages[stage + 1] == age
        most = (planned[stage] if stage < len(planned) else 0) if is_tied else np.inf
        counts[stage] = min(left.get(age, 0), most)
        left[age] = left.get(age, 0) - counts[stage]
    return ages, counts


BUILT_IN: dict[str, type[Target]] = by_name(globals(), Target)


def as_target(target: Any) -> Target:
    return target if isinstance(target, Target) else parse(target, "prediction", BUILT_IN)
