"""Progressive plans, in which survivors are removed at failures or at inspections."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from bayeslife.data import checks, columns
from bayeslife.data.rows import Rows
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError
from bayeslife.families.life import Life
from bayeslife.simulation import order_statistics as exact
from bayeslife.simulation.base import Outcome, Plan
from bayeslife.simulation.plans.basic import TypeII
from bayeslife.support.notation import (
    as_levels,
    as_whole,
    spell_levels,
)


@dataclass(frozen=True)
class WithRemovals(Plan):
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
class Progressive(WithRemovals):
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
        are_shares = any(share % 1 for share in self.leaving)
        log_times = np.log(self.inspections)
        failed, removed = np.zeros((2, len(log_times), size))
        left = np.full(size, self.n)
        before = 0.0
        for i, (log_t, leaving) in enumerate(zip(log_times, self.leaving, strict=True)):
            # Past the end of the support no unit is left, and the ratio would be 0 over 0.
            chance = np.where(before == -np.inf, 1.0, -np.expm1(life.log_sf(log_t) - before))
            failed[i] = rng.binomial(left, chance)
            before = life.log_sf(log_t)
            left = left - failed[i].astype(int)
            removed[i] = (
                np.floor(leaving * left + 1e-9) if are_shares else np.minimum(leaving, left)
            )
            left = left - removed[i].astype(int)
        removed[-1] += left
        return failed, removed

    def as_rows(self, times: np.ndarray, removed: np.ndarray) -> Rows:
        ends = np.array(self.inspections)
        ones = np.ones(times.shape[1:])
        lower, upper = (
            np.multiply.outer(e, ones)
            for e in (np.r_[0, ends[:-1], ends], np.r_[ends, ends + np.inf])
        )
        return Rows(lower, upper, 0 * lower, lower + np.inf, np.concatenate([times, removed]))

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.progressive_interval(self.inspections, times, removed)
