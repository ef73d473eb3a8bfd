"""Test plans: the censoring schemes under which life tests can be simulated.

Give a plan to `bayeslife.study` or `bayeslife.precision` as text, such as ``"type2(20, 12)"``, or
as an object, such as ``TypeII(20, 12)``. `Plan.simulate` gives one sample. In the formulas, X_i is
the time of the i-th failure.

Examples
--------
>>> import bayeslife as bl
>>> plan = bl.plans.TypeII(n=20, failures=12)
>>> print(plan, plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
type2(20, 12) 20 units: 12 failed, 8 still running (type II)

`Accelerated` runs a plan once at each level of stress, and `StepStress` runs it once under a
stress that changes:

>>> truth = {"shape": 2, "intercept": 6, "load": -0.5}
>>> print(bl.plans.Accelerated(plan, {"load": [1, 2, 4]}).simulate("weibull", truth, seed=1))
60 units: 36 failed, 24 still running (3 tests combined)
>>> bl.plans.StepStress(plan, [100], {"load": [1, 4]}).simulate("weibull", truth, seed=1).failures
12
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from bayeslife.data import checks, columns
from bayeslife.data.hybrid import Rule, hybrid_rows
from bayeslife.data.rows import Rows, record_rows
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.families.life import Life
from bayeslife.numerics import xp
from bayeslife.simulation import order_statistics as exact
from bayeslife.simulation.base import Outcome, Plan, Timed
from bayeslife.simulation.stresses import UnderStress
from bayeslife.support import limits
from bayeslife.support.notation import (
    as_levels,
    as_whole,
    by_name,
    canonical,
    spell_levels,
    split_list,
)


@dataclass(frozen=True)
class Complete(Plan):
    """All n units run to failure.

    Parameters
    ----------
    n
        The number of units.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.Complete(n=20)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    20 units: 20 failed (complete)
    """

    name = "complete"
    n: int

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.complete(times)


@dataclass(frozen=True)
class TypeII(Plan):
    """n units run until the planned number of failures (type II censoring).

    Parameters
    ----------
    n
        The number of units at the start of the test.
    failures
        The number of failures at which the test stops.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.TypeII(n=20, failures=12)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    20 units: 12 failed, 8 still running (type II)
    """

    name = "type2"
    n: int
    failures: int

    @property
    def most_failures(self) -> int:
        return self.failures

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.type2(times, self.n)


@dataclass(frozen=True)
class DoublyTypeII(Plan):
    """Of n units, only the failures from first_rank to last_rank are timed.

    This is doubly type II censoring. Earlier failures are left-censored.

    Parameters
    ----------
    n
        The number of units at the start of the test.
    first_rank
        The rank of the first failure whose time is observed.
    last_rank
        The rank of the failure at which the test stops.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.DoublyTypeII(n=20, first_rank=3, last_rank=12)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    20 units: 10 failed, 2 failed before a known time, 8 still running (doubly type II,
    ranks 3 to 12)
    """

    name = "doubly_type2"
    n: int
    first_rank: int
    last_rank: int

    @property
    def most_failures(self) -> int:
        return self.last_rank

    def as_rows(self, times: np.ndarray, removed: np.ndarray) -> Rows:
        # The first row stands for all the untimed failures.
        untimed = self.first_rank - 1
        rows = super().as_rows(times, removed)
        if untimed:
            rows.count[:untimed] = 0
            rows.lower[0], rows.upper[0], rows.count[0] = 0, times[untimed], untimed
        return rows

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.doubly_type2(times[self.first_rank - 1 :], self.n, self.first_rank)


@dataclass(frozen=True)
class _WithRemovals(Plan):
    removed: Any

    @property
    def units(self) -> int:
        return int(self._scheme().sum()) + len(self.removed)

    @property
    def most_failures(self) -> int:
        return len(self.removed)

    def _scheme(self) -> np.ndarray:
        return np.array(self.removed, dtype=float)


@dataclass(frozen=True)
class Progressive(_WithRemovals):
    """A planned number of survivors is removed at each failure (progressive type II).

    The test starts with one unit for each failure and one for each removal.

    Parameters
    ----------
    removed
        The planned number of survivors to remove at each failure: a list, or text such as
        ``"(3, 0*6)"``, which means 3 and then six zeros.
    group_size
        For progressive first-failure censoring, the number of units in each group. A group runs
        until its first failure, and `removed` counts groups.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.Progressive("(3, 0*6)")
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    10 units: 7 failed, 3 removed (progressive type II)
    """

    name = "progressive"
    group_size: int = 1

    def _scheme(self) -> np.ndarray:
        return self.group_size * (super()._scheme() + 1) - 1

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.progressive(times, self.removed, self.group_size)


@dataclass(frozen=True)
class BinomialRemovals(TypeII):
    """At each failure, each unit that can be spared leaves with probability p.

    This is progressive type II censoring with random removals. At most n - failures units can be
    spared, and all remaining units are removed at the last failure.

    Parameters
    ----------
    n
        The number of units at the start of the test.
    failures
        The number of failures at which the test stops.
    p
        The probability of removal, from 0 to 1.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.BinomialRemovals(n=20, failures=12, p=0.3)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    20 units: 12 failed, 8 removed (progressive type II)
    """

    name = "binomial_removals"
    p: float

    def run(self, life: Life, rng: Generator, size: int) -> Outcome:
        removed = exact.binomial_removals(self.n - self.failures, self.failures, self.p, rng, size)
        return exact.times_at(life, exact.progressive_hazards(removed, rng, size)), removed

    as_sample = Plan.as_sample


@dataclass(frozen=True)
class Records(Plan):
    """The first n upper or lower records of an endless series, or its k-records.

    Parameters
    ----------
    n
        The number of record values.
    kind
        ``"upper"`` for successive maxima, or ``"lower"`` for successive minima.
    k
        For k-records, which follow the k-th largest or smallest value so far.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.Records(n=5)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    5 upper records
    """

    name = "records"
    n: int
    kind: str = "upper"
    k: int = 1

    @np.errstate(all="ignore")
    def run(self, life: Life, rng: Generator, size: int) -> Outcome:
        # -log S at upper records, and -log F at lower ones, are sums of unit exponentials over k.
        u = np.log(np.cumsum(rng.exponential(size=(self.n, size)), axis=0) / self.k)
        return np.exp(life.log_time(u if self.kind == "upper" else xp.flip(u))), np.zeros_like(u)

    def as_rows(self, times: np.ndarray, removed: np.ndarray) -> Rows:
        return record_rows(times, self.kind, self.k)

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.records(times, self.kind, self.k)


@dataclass(frozen=True)
class TypeI(Plan):
    """n units run until the time end (type I censoring).

    Parameters
    ----------
    n
        The number of units at the start of the test.
    end
        The time at which the test stops.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.TypeI(n=20, end=100)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    20 units: 13 failed, 7 still running (type I, ended at 100)
    """

    name = "type1"
    n: int
    end: float

    @np.errstate(all="ignore")
    def run(self, life: Life, rng: Generator, size: int) -> Outcome:
        at_end = np.exp(life.log_cumulative_hazard(np.log(self.end)))
        hazards = exact.hazards_within(self.n, np.zeros(size), at_end, rng)
        hazards = np.concatenate([hazards, np.full((1, size), np.inf)])
        return exact.times_at(life, hazards), np.zeros_like(hazards)

    def as_rows(self, times: np.ndarray, removed: np.ndarray) -> Rows:
        # As a hybrid test whose last failure never comes.
        scheme = np.r_[np.zeros(len(times) - 1), self.n - len(times)]
        return hybrid_rows(times, scheme, Rule(latest=self.end))

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.type1(times[times < np.inf], self.n, self.end)


class _Hybrid(Timed):
    """A plan with an `end`: of type 1 it stops no later, and of type 2 no sooner."""

    kind: ClassVar[int]
    end: float

    @property
    def rule(self) -> Rule:
        return Rule.of_kind(self.kind, self.end)

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.progressive_hybrid(times[times < np.inf], self._scheme(), self.end, self.kind)


@dataclass(frozen=True)
class HybridI(_Hybrid, TypeII):
    """n units run until the planned failures or the time end, whichever is first.

    This is type I hybrid censoring, which stops at min(X_failures, end).

    Parameters
    ----------
    n
        The number of units at the start of the test.
    failures
        The planned number of failures.
    end
        The time limit of the test.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.HybridI(n=20, failures=12, end=80)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    20 units: 9 failed, 11 still running (type I hybrid)
    """

    name = "hybrid1"
    kind = 1
    end: float


class HybridII(HybridI):
    """n units run until the planned failures or the time end, whichever is last.

    This is type II hybrid censoring, which stops at max(X_failures, end).

    Parameters
    ----------
    n
        The number of units at the start of the test.
    failures
        The minimum number of failures.
    end
        The minimum duration of the test.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.HybridII(n=20, failures=12, end=80)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    20 units: 12 failed, 8 still running (type II hybrid)
    """

    name = "hybrid2"
    kind = 2


@dataclass(frozen=True)
class ProgressiveHybridI(_Hybrid, _WithRemovals):
    """A progressive test that stops at end if it has not finished by then.

    This is type I progressive hybrid censoring.

    Parameters
    ----------
    removed
        The planned number of survivors to remove at each failure: a list, or text such as
        ``"(3, 0*6)"``, which means 3 and then six zeros.
    end
        The time limit of the test.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.ProgressiveHybridI("(3, 0*5, 4)", end=80)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    14 units: 2 failed, 12 still running (progressive type I hybrid)
    """

    name = "progressive_hybrid1"
    kind = 1
    end: float


class ProgressiveHybridII(ProgressiveHybridI):
    """A progressive test whose last units run on until end if it finishes sooner.

    This is type II progressive hybrid censoring.

    Parameters
    ----------
    removed
        The planned number of survivors to remove at each failure: a list, or text such as
        ``"(3, 0*6)"``, which means 3 and then six zeros.
    end
        The minimum duration of the test.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.ProgressiveHybridII("(3, 0*5, 4)", end=80)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    14 units: 7 failed, 7 still running (progressive type II hybrid)
    """

    name = "progressive_hybrid2"
    kind = 2


@dataclass(frozen=True)
class _Counted(Timed):
    n: int

    @property
    def most_failures(self) -> int:
        return vars(self)["failures"]


@dataclass(frozen=True)
class UnifiedHybrid(_Counted):
    """n units run until max(X_least, min(max(X_failures, earliest), latest)).

    This is unified hybrid censoring.

    Parameters
    ----------
    n
        The number of units at the start of the test.
    least
        The minimum number of failures. The test waits for them even beyond `latest`.
    failures
        The planned number of failures.
    earliest
        The time until which the test runs even if the planned failures have occurred.
    latest
        The time limit of the test.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.UnifiedHybrid(n=20, least=5, failures=12, earliest=50, latest=80)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    20 units: 9 failed, 11 still running (unified hybrid)
    """

    name = "unified_hybrid"
    least: int
    failures: int
    earliest: float
    latest: float


@dataclass(frozen=True)
class GeneralizedHybridI(_Counted):
    """n units run until max(X_least, min(X_failures, latest)).

    This is generalized type I hybrid censoring, which guarantees some failures.

    Parameters
    ----------
    n
        The number of units at the start of the test.
    least
        The minimum number of failures. The test waits for them even beyond `latest`.
    failures
        The planned number of failures.
    latest
        The time limit of the test.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.GeneralizedHybridI(n=20, least=5, failures=12, latest=80)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    20 units: 9 failed, 11 still running (unified hybrid)
    """

    name = "generalized_hybrid1"
    least: int
    failures: int
    latest: float


@dataclass(frozen=True)
class GeneralizedHybridII(_Counted):
    """n units run until min(max(X_failures, earliest), latest).

    This is generalized type II hybrid censoring, which guarantees an end by a set time.

    Parameters
    ----------
    n
        The number of units at the start of the test.
    failures
        The planned number of failures.
    earliest
        The time until which the test runs even if the planned failures have occurred.
    latest
        The time limit of the test.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.GeneralizedHybridII(n=20, failures=12, earliest=50, latest=80)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    20 units: 9 failed, 11 still running (unified hybrid)
    """

    name = "generalized_hybrid2"
    failures: int
    earliest: float
    latest: float


@dataclass(frozen=True)
class UnifiedProgressiveHybrid(Timed, _WithRemovals):
    """A unified hybrid test with removals, the last of which waits for the end.

    The test stops as `UnifiedHybrid` does. The planned number of failures is the length of
    `removed`.

    Parameters
    ----------
    removed
        The planned number of survivors to remove at each failure: a list, or text such as
        ``"(3, 0*6)"``, which means 3 and then six zeros.
    least
        The minimum number of failures. The test waits for them even beyond `latest`.
    earliest
        The time until which the test runs even if the planned failures have occurred.
    latest
        The time limit of the test.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.UnifiedProgressiveHybrid("(3, 0*5, 4)", least=2, earliest=50, latest=80)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    14 units: 2 failed, 12 still running (unified progressive hybrid)
    """

    name = "unified_progressive_hybrid"
    least: int
    earliest: float
    latest: float


@dataclass(frozen=True)
class GeneralizedProgressiveHybridI(Timed, _WithRemovals):
    """A progressive test that stops at latest, but not before the failure number least.

    This is generalized type I progressive hybrid censoring. With m planned failures, the test stops
    at max(X_least, min(X_m, latest)).

    Parameters
    ----------
    removed
        The planned number of survivors to remove at each failure: a list, or text such as
        ``"(3, 0*6)"``, which means 3 and then six zeros.
    least
        The minimum number of failures. The test waits for them even beyond `latest`.
    latest
        The time limit of the test.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.GeneralizedProgressiveHybridI("(3, 0*5, 4)", least=2, latest=80)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    14 units: 2 failed, 12 still running (unified progressive hybrid)
    """

    name = "generalized_progressive_hybrid1"
    least: int
    latest: float


@dataclass(frozen=True)
class GeneralizedProgressiveHybridII(Timed, _WithRemovals):
    """A progressive test that stops no sooner than earliest, and no later than latest.

    This is generalized type II progressive hybrid censoring. With m planned failures, the test
    stops at min(max(X_m, earliest), latest).

    Parameters
    ----------
    removed
        The planned number of survivors to remove at each failure: a list, or text such as
        ``"(3, 0*6)"``, which means 3 and then six zeros.
    earliest
        The time until which the test runs even if the planned failures have occurred.
    latest
        The time limit of the test.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.GeneralizedProgressiveHybridII("(3, 0*5, 4)", earliest=50, latest=80)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    14 units: 2 failed, 12 still running (unified progressive hybrid)
    """

    name = "generalized_progressive_hybrid2"
    earliest: float
    latest: float


@dataclass(frozen=True)
class AdaptiveProgressive(Timed, _WithRemovals):
    """A progressive test that removes no unit after end until it stops, by latest if given.

    This is adaptive type II progressive censoring. With `latest`, it is the improved form.

    Parameters
    ----------
    removed
        The planned number of survivors to remove at each failure: a list, or text such as
        ``"(3, 0*6)"``, which means 3 and then six zeros.
    end
        The time after which the planned removals are no longer made.
    latest
        The time limit of the test. By default there is none.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.AdaptiveProgressive("(1*7)", end=50)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    14 units: 7 failed, 7 still running (adaptive progressive)
    """

    name = "adaptive_progressive"
    end: float
    latest: float = np.inf

    @property
    def rule(self) -> Rule:
        return Rule(latest=self.latest, removals_until=self.end)

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.adaptive_progressive(
            times[times < np.inf], self.removed, self.end, self.latest
        )


@dataclass(frozen=True)
class ProgressiveInterval(Plan):
    """Failures are counted at inspections, where a number or a share of the survivors leaves.

    This is progressive type I interval censoring. All the units that survive to the last inspection
    are removed then.

    Parameters
    ----------
    n
        The number of units at the start of the test.
    inspections
        The times of the inspections, in increasing order.
    leaving
        For each inspection, the number of survivors to remove. If any value is not a whole number,
        all values are fractions of the survivors, and the numbers are rounded down.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.ProgressiveInterval(n=20, inspections=[50, 100], leaving=[0.25, 1])
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    20 units: 4 failed before a known time, 3 failed within an interval, 13 still running
    (progressive interval)
    """

    name = "progressive_interval"
    n: int
    inspections: Any
    leaving: Any

    def __post_init__(self) -> None:
        times = checks.inspections(as_levels(self.inspections))
        leaving = columns.times(as_levels(self.leaving), "leaving", len(times))
        if not times[0] > 0 or (leaving.max() > 1 and (leaving % 1).any()):
            raise InputError(
                f"{self.name} needs positive times of inspection. `leaving` must hold either "
                "whole numbers of units, or fractions from 0 to 1."
            )
        vars(self).update(
            n=as_whole(self.n, "n"), inspections=(*times.tolist(),), leaving=(*leaving.tolist(),)
        )

    def __str__(self) -> str:
        return (
            f"{self.name}({self.n}, {spell_levels(self.inspections)}, {spell_levels(self.leaving)})"
        )

    def run(self, life: Life, rng: Generator, size: int) -> Outcome:
        """Return the numbers that fail, in place of their times, and the removals."""
        are_shares, log_times = any(share % 1 for share in self.leaving), np.log(self.inspections)
        failed, removed = np.zeros((2, len(log_times), size))
        left, before = np.full(size, self.n), 0.0
        for i, (log_t, leaving) in enumerate(zip(log_times, self.leaving, strict=True)):
            # Past the end of the support no unit is left, and the ratio would be 0 over 0.
            chance = np.where(before == -np.inf, 1.0, -np.expm1(life.log_sf(log_t) - before))
            failed[i], before = rng.binomial(left, chance), life.log_sf(log_t)
            left = left - failed[i].astype(int)
            removed[i] = (
                np.floor(leaving * left + 1e-9) if are_shares else np.minimum(leaving, left)
            )
            left = left - removed[i].astype(int)
        removed[-1] += left
        return failed, removed

    def as_rows(self, times: np.ndarray, removed: np.ndarray) -> Rows:
        ends, ones = np.array(self.inspections), np.ones(times.shape[1:])
        lower, upper = (
            np.multiply.outer(e, ones)
            for e in (np.r_[0, ends[:-1], ends], np.r_[ends, ends + np.inf])
        )
        return Rows(lower, upper, 0 * lower, lower + np.inf, np.concatenate([times, removed]))

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.progressive_interval(self.inspections, times, removed)


@dataclass(frozen=True)
class RandomCensoring(Plan):
    """Each unit is censored at a random time: proportional, exponential or uniform.

    The censoring time is independent of the unit's lifetime.

    Parameters
    ----------
    n
        The number of units.
    value
        The parameter of the censoring times. Its meaning depends on `law`.
    law
        With ``"proportional"``, the hazard of censoring is proportional to that of failure (the
        Koziol-Green model), and `value` is the expected fraction of censored units. With
        ``"exponential"``, the censoring times have the mean `value`. With ``"uniform"``, they are
        uniform from 0 to `value`.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.plans.RandomCensoring(n=20, value=0.3)
    >>> print(plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
    20 units: 14 failed, 6 still running (right-censored)
    """

    name = "random_censoring"
    n: int
    value: float
    law: str = "proportional"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.law not in (laws := ("proportional", "exponential", "uniform")):
            raise unknown("distribution of censoring times", self.law, laws)
        if self.law == laws[0] and self.value >= 1:
            raise InputError(f"In {self}, the share that is censored must be below 1.")

    def run(self, life: Life, rng: Generator, size: int) -> Outcome:
        """Return when each unit is last seen, and whether it was censored then."""
        own, other = rng.exponential(size=(2, self.n, size))
        if self.law == "proportional":  # the model of Koziol and Green
            ends = exact.times_at(life, other * (1 - self.value) / self.value)
        else:
            ends = self.value * (other if self.law == "exponential" else np.exp(-other))
        lives = exact.times_at(life, own)
        return np.minimum(lives, ends), (ends < lives) * 1.0

    def as_rows(self, times: np.ndarray, removed: np.ndarray) -> Rows:
        return Rows(
            times, np.where(removed, np.inf, times), 0 * times, times + np.inf, np.ones_like(times)
        )

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.right_censored(times, removed == 0)


@dataclass(frozen=True)
class Accelerated(UnderStress):
    """A plan, run once at each level of stress: accelerated(type2(20, 8), load=(1, 2, 4))."""

    name = "accelerated"
    plan: Plan
    """The plan of the test at each level, as an object or as text."""
    levels: Mapping[str, Any]
    """For each stress, its value in each of the tests, such as ``{"load": [1, 2, 4]}``."""

    def __post_init__(self) -> None:
        self._settle(as_plan(self.plan))

    def join(self, tests: Sequence[Sample]) -> Sample:
        return Sample.combine(tests, **self.levels)

    @property
    def runs(self) -> int:
        return len(next(iter(self.levels.values())))


@dataclass(frozen=True)
class StepStress(UnderStress):
    """A plan whose stress changes at set times: step_stress(type1(35, 600), (500), load=(1, 4))."""

    name = "step_stress"
    plan: Plan
    """The plan of the test, as an object or as text."""
    times: Any
    """The times at which the stress changes, in increasing order."""
    levels: Mapping[str, Any]
    """For each stress, its value at the start and after each change."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "times", as_levels(self.times))
        self._settle(as_plan(self.plan))

    def join(self, tests: Sequence[Sample]) -> Sample:
        return tests[0].with_steps(self.times, **self.levels)


BUILT_IN: dict[str, type[Plan]] = by_name(globals(), Plan)


def as_plan(plan: Any) -> Plan:
    """Return the `Plan` for `plan`, which is an object or text such as ``"type2(20, 12)"``."""
    if isinstance(plan, Plan):
        return plan
    call = None
    if isinstance(plan, str):
        limits.PLAN_TEXT.check(len(plan))
        call = re.fullmatch(r"\s*([\w-]+)\s*\((.*)\)\s*", plan)
    if call is None:
        raise InputError(f"Cannot read the plan {quoted(plan)}. Write it as in type2(20, 12).")
    known = BUILT_IN | {cls.__name__.lower(): cls for cls in BUILT_IN.values()}
    cls = known.get(canonical(call[1]))
    if cls is None:
        raise unknown("plan", call[1], BUILT_IN)
    if issubclass(cls, UnderStress):
        inner = known.get(canonical(call[2].partition("(")[0]), Plan)
        if issubclass(inner, UnderStress):  # before it is read, since they could nest without end
            raise InputError(
                f"{cls.name} takes a plan without stresses, such as type2(20, 12), and then the "
                "levels of stress. It cannot contain another accelerated or step_stress plan."
            )
        return cls.from_words(split_list(call[2]))
    words = [word.strip("'\"") for word in split_list(call[2])]
    wanted = fields(cls)
    required = sum(field.default is MISSING for field in wanted)
    if not required <= len(words) <= len(wanted) or (
        issubclass(cls, _WithRemovals) and words[0][-1:].isdigit() and "(" not in words[0]
    ):
        example = ", as in progressive((3, 0*6))" if issubclass(cls, _WithRemovals) else ""
        raise InputError(f"Cannot read the plan {quoted(plan)}: write {cls.usage()}{example}.")
    return cls(*words)
