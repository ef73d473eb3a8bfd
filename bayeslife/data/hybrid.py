"""Hybrid and adaptive progressive censoring, in which time limits change how a test ends.

One stopping rule, `Rule`, describes all these schemes. Arrays have one row for each failure, and
may have a second axis over simulated tests. An infinite time is a failure that was not observed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data import checks, columns
from bayeslife.data.removal_notation import as_removals
from bayeslife.data.rows import Rows, make_rows
from bayeslife.errors import InputError
from bayeslife.support import limits
from bayeslife.support.notation import as_number, as_whole, spell


class Rule(NamedTuple):
    """A test of m planned failures stops at max(X_least, min(max(X_m, earliest), latest)).

    X_i is the time of the i-th failure. The last removal is postponed until the test stops, and so
    is every removal that is due after the time `removals_until`.
    """

    least: int = 0
    earliest: float = 0.0
    latest: float = np.inf
    removals_until: float = np.inf

    @classmethod
    def of_kind(cls, kind: int, end: float) -> "Rule":
        return cls(latest=end) if kind == 1 else cls(earliest=end)

    def checked(self, m: int) -> "Rule":
        earliest, latest, until = (
            np.inf if time in (np.inf, "inf") else as_number(time, name)
            for name, time in list(self._asdict().items())[1:]
        )
        if not (0 <= earliest <= latest and latest > 0 and earliest < np.inf and until >= 0):
            raise InputError(
                "The time limits of the test are not valid. They must be 0 or more, `latest` must "
                "be above 0, and `earliest` must be finite and not after `latest`."
            )
        return Rule(as_whole(self.least, "least", 0, m), earliest, latest, until)

    def stop(self, times: np.ndarray, m: int) -> np.ndarray:
        planned = np.minimum(np.maximum(times[m - 1], self.earliest), self.latest)
        return np.maximum(times[self.least - 1], planned) if self.least else planned


def hybrid_rows(times: np.ndarray, removed: np.ndarray, rule: Rule) -> Rows:
    """Return unmerged rows, given the observed failures and the planned scheme of m removals."""
    m = len(removed)
    seen = np.isfinite(times)
    planned = np.r_[removed[:-1], np.zeros(len(times) - m + 1)]
    leaving = (seen & (times <= rule.removals_until)) * planned.reshape(-1, *[1] * (times.ndim - 1))
    stop = rule.stop(times, m)[None]
    left = m + removed.sum() - (seen + leaving).sum(axis=0, keepdims=True)
    ages = np.where(seen, times, stop)
    lower = np.concatenate([ages, ages, stop])
    upper = np.concatenate([ages, ages + np.inf, stop + np.inf])
    count = np.concatenate([seen, leaving, left])
    return Rows(lower, upper, np.zeros_like(lower), lower + np.inf, count)


def observed(
    times: ArrayLike, removed: ArrayLike, rule: Rule
) -> tuple[Rows, np.ndarray, np.ndarray, Rule]:
    """Check a real test against its plan. Returns its rows, and the three arguments as checked."""
    failures = checks.failure_times(times)
    removals = as_removals(removed)
    m = as_whole(len(removals), "The number of removals")
    rule = rule.checked(m)
    checks.require_rising(failures)
    checks.survivors(m + int(removals[-1]), len(failures))
    padded = np.r_[failures, np.full(max(m - len(failures), 0), np.inf)]
    stop = rule.stop(padded, m)
    if np.isinf(stop):
        needed = m if np.isinf(rule.latest) else rule.least
        raise InputError(
            f"The failures are too few: the data have {len(failures)}, but this test cannot stop "
            f"before failure number {needed}. Give every failure time, or check the plan."
        )
    if len(failures) > m and not rule.earliest:
        raise InputError(
            f"There are {len(failures)} failure times, but this test has at most the planned {m}. "
            "Check the times and the planned number of failures."
        )
    fault = f"is after the end of the test, {spell(stop)}."
    columns.refuse_rows(failures > stop, "time", lambda row: f"{spell(failures[row])} {fault}")
    rows = hybrid_rows(padded, removals, rule)
    return make_rows(rows.lower, rows.upper, rows.count), failures, removals, rule


def last_only(n: int, failures: int) -> np.ndarray:
    """Return the scheme in which no unit leaves before the end."""
    failures = as_whole(failures, "failures", most=min(as_whole(n, "n"), limits.REMOVALS.most))
    return np.r_[np.zeros(failures - 1), as_whole(n, "n") - failures]
