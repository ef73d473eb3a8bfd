"""Plans in which no unit is removed on purpose before the test stops, and record values."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from bayeslife.data.hybrid import Rule, hybrid_rows
from bayeslife.data.rows import Rows, record_rows
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, unknown
from bayeslife.families.life import Life
from bayeslife.numerics import xp
from bayeslife.simulation import order_statistics as exact
from bayeslife.simulation.base import Outcome, Plan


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
            rows.lower[0] = 0
            rows.upper[0] = times[untimed]
            rows.count[0] = untimed
        return rows

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.doubly_type2(times[self.first_rank - 1 :], self.n, self.first_rank)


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
        laws = ("proportional", "exponential", "uniform")
        if self.law not in laws:
            raise unknown("distribution of censoring times", self.law, laws)
        if self.law == "proportional" and self.value >= 1:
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
