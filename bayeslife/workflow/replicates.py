"""Posterior predictive replicates of a sample, censored in the same way as the data.

A replicate is comparable with the data only if it is observed in the same way. A planned test, such
as one with type II censoring, is simply run again on simulated lives.

Field data have no plan, and the time at which a failed unit would have been censored is unknown.
`FollowUp` draws it from the reverse Kaplan-Meier estimate of the censoring distribution, given that
it is after the failure. This is the conditional bootstrap for censored data.

Reference: Davison and Hinkley (1997), Bootstrap Methods and their Application, section 3.5.
"""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from bayeslife.data.rows import Rows, count_from, merge
from bayeslife.data.sample import Sample
from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life
from bayeslife.numerics import xp
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.simulation import plans
from bayeslife.support.limits import CHECKED_FAILURES, REPLICATED_FAILURES


class Failures(NamedTuple):
    """Log failure times, converted to the centre of the covariates, and the count of each."""

    log_times: np.ndarray
    counts: np.ndarray


def plan_of(sample: Sample) -> plans.Plan | None:
    """Return the plan of a test whose censoring depends on its own failures."""
    if sample.scheme.plan is None:
        return None
    plan = plans.BUILT_IN[sample.scheme.plan]
    known = {"n": sample.units, "failures": sample.failures, "last_rank": sample.failures}
    known |= sample.scheme.settings
    return plan(**{field.name: known[field.name] for field in fields(plan) if field.name in known})


def _timed(rows: Rows) -> Failures:
    # A simulated infinite life is both exact and running, and is no failure.
    seen = rows.exact & ~rows.running & (rows.count > 0)
    return Failures(np.log(rows.lower[seen]), rows.count[seen])


def pairs(
    fit: PosteriorResult, size: int, rng: np.random.Generator
) -> Iterator[tuple[Failures, Failures]]:
    """Yield the observed failures and a replicate's, for each of `size` posterior draws."""
    CHECKED_FAILURES.check(fit.sample.failures)
    REPLICATED_FAILURES.check(size * fit.sample.failures)
    draws = fit.flat_draws().as_observed().at(Conditions(fit.model_data.centre))
    plan = None if fit.model_data else plan_of(fit.sample)
    follow_up = None if plan else FollowUp(fit)
    for index in rng.integers(draws.shape[0], size=size):
        life = draws.map(lambda values, index=index: values[index])  # type: ignore[misc]
        if follow_up:
            yield follow_up.pair(life, rng)
        elif plan:
            yield _timed(fit.sample.rows), _timed(plan.as_rows(*plan.run(life, rng, 1)))


def _inspected_once(rows: Rows) -> np.ndarray:
    """Mark the units that were inspected only once, failed or not (current status data).

    A unit that was found failed at its first inspection might have been inspected again had it
    survived. It is marked only if no later failure suggests that survivors were followed further.
    """
    at_first = ~rows.exact & ~rows.running & (rows.lower == rows.entry)
    later = rows.take(~rows.running & ~at_first)
    ran_on = np.isin(rows.upper, later.lower) | (rows.upper <= later.lower.min(initial=np.inf))
    found_failed = at_first & ~(ran_on & bool(len(later)))
    return found_failed | (rows.running & np.isin(rows.lower, rows.upper[found_failed]))


def _final_failure(rows: Rows, stratum: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """Return the index in `failed` of a failure that ended the stratum's test, if there is one."""
    at_the_end = stratum & (rows.lower == rows.lower[stratum].max())
    has_survivors = (at_the_end & rows.running).any()
    return np.flatnonzero((at_the_end & rows.exact & has_survivors)[failed])[:1]


def _hazard(life: Life, times: np.ndarray) -> np.ndarray:
    inside = (times > 0) & (times < np.inf)
    return np.where(
        inside, np.exp(life.log_cumulative_hazard(np.log(np.where(inside, times, 1)))), times
    )


class FollowUp:
    """Replicates for units that each have their own window of observation.

    A survivor keeps its censoring time. A failed unit's censoring time is drawn from the reverse
    Kaplan-Meier estimate, given that it is after the failure. A unit that was inspected only once
    is censored at that inspection, whatever was found.
    """

    def __init__(self, fit: PosteriorResult) -> None:
        rows = fit.model_data.rows
        failed = np.repeat(np.flatnonzero(~rows.running), rows.count[~rows.running].astype(int))
        self.failed = rows.take(failed)
        index = np.r_[failed, np.flatnonzero(rows.running)]
        self.index = index
        self.units = rows.take(index)
        self.conditions = fit.model_data.conditions.take(index)
        self.counts = np.where(self.units.running, self.units.count, 1).astype(int)
        # Tests at different conditions often end at different times, so the censoring distribution
        # is estimated for each set of conditions (each stratum).
        strata = fit.model_data.strata()
        one_shot = _inspected_once(rows)
        self.one_shot = one_shot[failed]
        followed = ~one_shot
        self.strata = [
            (mask[failed], *self._censoring_hazard(rows.take(mask & followed))) for mask in strata
        ]
        # A failure that ended its test set the censoring time of the other units, so every
        # replicate keeps it.
        self.kept = np.concatenate([_final_failure(rows, mask, failed) for mask in strata])
        self.counts[self.kept] = 0

        ends = np.unique(np.r_[0, self.failed.lower, self.failed.upper])
        first, last = np.searchsorted(ends, [self.failed.lower, self.failed.upper])
        on_one_schedule = failed.size and (last - first == 1).all()
        self.inspections = np.union1d(ends, rows.lower) if on_one_schedule else None

    @staticmethod
    def _censoring_hazard(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """Return the censoring ages, and the cumulative hazard of censoring after a leading 0."""
        (ages,), leaving = merge(rows.lower[None, rows.running], rows.count[rows.running])
        # A unit that was found failed at an inspection was not at risk of censoring there.
        last_seen = np.where(rows.running, rows.lower, np.nextafter(rows.upper, 0))
        at_risk = count_from(last_seen, rows.count, ages) - count_from(rows.entry, rows.count, ages)
        share = np.minimum(leaving / np.maximum(at_risk, leaving), 1 - 1e-12)
        return ages, np.r_[0, np.cumsum(-np.log1p(-share))]

    def _limits(self, rng: np.random.Generator) -> np.ndarray:
        """Return each unit's censoring time: drawn for the failures, known for the survivors."""
        limits = np.empty(len(self.failed))
        for mask, ages, hazard in self.strata:
            passed = hazard[np.searchsorted(ages, self.failed.upper[mask])]
            reached = passed + rng.exponential(size=mask.sum())
            limits[mask] = np.r_[ages, np.inf][np.searchsorted(hazard[1:], reached)]
        limits[self.one_shot] = self.failed.upper[self.one_shot]
        return np.r_[limits, self.units.lower[len(self.failed) :]]

    def last_seen(self, life: Life, rng: np.random.Generator) -> np.ndarray:
        """Simulate each unit's time of failure or censoring, with the axes (life, unit)."""
        counts = np.where(self.units.running, self.units.count, 1).astype(int)
        each = np.repeat(np.arange(len(counts)), counts)
        each = each[np.argsort(self.index[each], kind="stable")]
        limits = np.transpose([self._limits(rng)[each] for _ in range(life.shape[0])])
        life = life.at(self.conditions.take(np.s_[each, None]))
        start, end = (
            _hazard(life, ages[each, None]) for ages in (self.units.entry, self.units.cutoff)
        )
        reached = start - np.log1p(rng.uniform(size=limits.shape) * np.expm1(start - end))
        times = np.exp(life.log_time(np.log(reached)))
        if self.inspections is not None:
            times = np.r_[self.inspections, np.inf][np.searchsorted(self.inspections, times)]
        return np.minimum(times, limits).T

    def pair(self, life: Life, rng: np.random.Generator) -> tuple[Failures, Failures]:
        """Return the observed failures and those of one replicate, under a single life."""
        units = self.units
        failed = self.failed
        first = slice(len(self.failed))

        def life_of(which: Any) -> Life:
            return life.at(self.conditions.take(which))

        def centred(times: np.ndarray, which: Any) -> np.ndarray:
            log_times = np.log(times)
            return life.equivalent(log_times, life_of(which)) if self.conditions else log_times

        def hazard(times: np.ndarray, which: Any = slice(None)) -> np.ndarray:
            return _hazard(life_of(which), times)

        def between(start: np.ndarray, end: np.ndarray) -> np.ndarray:
            fraction = rng.uniform(size=len(start))
            return np.log(start - xp.log1p(fraction * np.expm1(start - end)))

        limits = np.minimum(self._limits(rng), units.cutoff)
        start, end, cutoff = map(hazard, (units.entry, limits, units.cutoff))
        end = np.minimum(end, -np.log1p(-np.float64(life.ever_fails())))
        # A window in which no hazard is gained would give 0 over 0.
        chance = np.where(end <= start, 0.0, np.expm1(start - end) / np.expm1(start - cutoff))
        chance = chance.clip(0, 1)
        failing = rng.binomial(self.counts, chance)
        if failing.sum() > 2 * CHECKED_FAILURES.most:
            failing = rng.binomial(failing, 2 * CHECKED_FAILURES.most / failing.sum())
        source = np.repeat(np.arange(len(units)), failing)
        reached = between(start[source], end[source])
        data = centred(failed.upper, first)

        # Each failure is known only by the time of its unit's inspection.
        if len(failed) and self.one_shot.all():
            replicate = centred(limits[source], source)
        elif self.inspections is None:
            # Impute the time of each interval-censored failure from the model, so that it can be
            # compared with the replicate's exact times.
            completed = between(hazard(failed.lower, first), hazard(failed.upper, first))
            data[~failed.exact] = life.log_time(completed[~failed.exact])
            replicate = life.log_time(reached)
        else:
            found = np.searchsorted(self.inspections, np.exp(life_of(source).log_time(reached)))
            replicate = centred(self.inspections[found.clip(1, len(self.inspections) - 1)], source)
        replicate = np.r_[replicate, data[self.kept]]
        return Failures(data, np.ones(len(data))), Failures(replicate, np.ones(len(replicate)))
