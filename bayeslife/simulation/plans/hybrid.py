"""Hybrid and adaptive plans, whose end depends on both the failures and time limits.

In the formulas, X_i is the time of the i-th failure.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayeslife.data.hybrid import Rule
from bayeslife.data.sample import Sample
from bayeslife.simulation.base import Timed
from bayeslife.simulation.plans.basic import TypeII
from bayeslife.simulation.plans.progressive import WithRemovals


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
class ProgressiveHybridI(_Hybrid, WithRemovals):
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
class UnifiedProgressiveHybrid(Timed, WithRemovals):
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
class GeneralizedProgressiveHybridI(Timed, WithRemovals):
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
class GeneralizedProgressiveHybridII(Timed, WithRemovals):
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
class AdaptiveProgressive(Timed, WithRemovals):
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
