"""`Sample`, with a constructor for each censoring scheme, and functions that join samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data import checks, columns, description, hybrid, steps, withdrawals
from bayeslife.data.hybrid import Rule
from bayeslife.data.removal_notation import as_removals
from bayeslife.data.rows import Rows, list_rows, make_rows, merged, record_rows
from bayeslife.data.scheme import Scheme
from bayeslife.data.sources import Source, stamp_of
from bayeslife.data.steps import Step
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.support import limits
from bayeslife.support.blocks import Note, as_html
from bayeslife.support.notation import as_whole, spell
from bayeslife.support.text import counted

AGE_NOW = "age_now"
"""The column with the present age of each row's units, counted as if none had failed."""


class ColumnUse(NamedTuple):
    """How the reader used one column of a table: its role, if any, and any doubt about it."""

    label: str
    role: str
    doubt: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """Life data: failure times, suspensions (censored units) and any covariates.

    Make a sample with `bayeslife.read`, or with the class method for your censoring scheme. The
    most common ones are `complete`, `right_censored` and `intervals`.

    Every scheme is stored as rows that say "`count` units failed in (lower, upper], given that they
    fail in (entry, cutoff]". The likelihood of a row is

        ((F(upper) - F(lower)) / (F(cutoff) - F(entry)))^count.

    For a suspension, upper is infinite. For an exact failure time, the numerator is the density
    f(t). Without truncation, the denominator is 1.

    Attributes
    ----------
    units : int
        The number of units in the data.
    failures : int
        The number of units that are known to have failed, at an exact time or not.
    name, unit : str
        The name of the data and their unit of time, which are shown in results.
    notes : tuple of str
        Sentences that say how the data were read.
    read_with : dict
        The options of `bayeslife.read` with which the data were read.
    rows : Rows
        The sorted rows, with equal ones merged, as the arrays lower, upper, entry, cutoff and
        count.
    listed : Rows or None
        The rows in the order in which they were given, before merging.
    scheme : Scheme
        The censoring scheme and its settings.
    columns : dict
        Further columns, for covariates and failure modes, with one value for each listed row.
    withdrawn : array or None
        For combined and progressive interval tests, the number of units in each listed row that
        were removed before their test stopped.
    column_uses : tuple
        For data that were read from a table, each column's `label`, its `role`, and any `doubt`
        about it.
    times : array or None
        For a planned test, such as a type II or progressive one, the failure times in the order in
        which they were given.
    steps : tuple
        For a step-stress test, each change of stress: the age at its `start` and the new values of
        its `columns`, for each listed row.
    warranty : array or None
        For each listed row, the age after which failures are not recorded. It is infinite for a row
        without a warranty.
    sources : tuple
        The files and tests from which the rows came. A report uses them to write code that repeats
        the analysis.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.Sample.right_censored([5, 9, 12], [True, True, False], counts=[1, 1, 4]))
    6 units: 2 failed, 4 still running (right-censored)
    """

    rows: Rows
    scheme: Scheme
    name: str = ""
    unit: str = ""
    notes: tuple[str, ...] = ()
    listed: Rows | None = None
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    read_with: Mapping[str, Any] = field(default_factory=dict)
    withdrawn: np.ndarray | None = None
    column_uses: tuple[ColumnUse, ...] = ()
    times: np.ndarray | None = None
    steps: tuple[Step, ...] = ()
    warranty: np.ndarray | None = None
    sources: tuple[Source, ...] = ()

    @property
    def units(self) -> int:
        """The number of units in the data."""
        return int(self.rows.count.sum())

    @property
    def failures(self) -> int:
        """The number of units that are known to have failed, at an exact time or not."""
        return int(self.rows.count[~self.rows.running].sum())

    @classmethod
    def complete(cls, times: ArrayLike) -> "Sample":
        """Make a complete (uncensored) sample, in which every unit ran to failure.

        Parameters
        ----------
        times
            The failure times, in any order.

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.complete([410, 980, 1250]))
        3 units: 3 failed (complete)
        """
        failures = columns.times(times, "time")
        return cls.right_censored(failures, True)

    @classmethod
    def right_censored(
        cls,
        times: ArrayLike,
        failed: ArrayLike,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
    ) -> "Sample":
        """Make a sample of failures and suspensions (right-censored data).

        A failure contributes the density f(t) to the likelihood, and a suspension the reliability
        R(t).

        Parameters
        ----------
        times
            The total age of each unit when it failed or was last seen running.
        failed
            True or 1 for a failure, and False or 0 for a suspension.
        counts
            The number of identical units in each row. The default is 1.
        entry
            The age at which each unit came under observation (left truncation, or delayed entry).
        cutoff
            The age by which a unit had to fail to be in the data (right truncation).

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.right_censored([410, 980, 1200], [1, 1, 0], counts=[1, 1, 8]))
        10 units: 2 failed, 8 still running (right-censored)
        """
        ages = columns.times(times, "time")
        upper = np.where(columns.failure_flags(failed, "failed", len(ages)), ages, np.inf)
        rows = list_rows(ages, upper, *checks.optional_columns(len(ages), counts, entry, cutoff))
        title = "right-censored" if rows.count[rows.running].any() else "complete"
        return cls(merged(rows), Scheme(title.replace("-", "_"), title), listed=rows)

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike | Sequence[float | None],
        upper: ArrayLike | Sequence[float | None],
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
    ) -> "Sample":
        """Make an interval-censored sample, in which each unit failed in (lower, upper].

        Such a unit contributes F(upper) - F(lower) to the likelihood. The rows can also be
        left-censored, right-censored or exact.

        Parameters
        ----------
        lower
            The last age at which the unit was known to work. Use 0, None or NaN for a left-censored
            unit, which had already failed at its first inspection.
        upper
            The first age at which the unit was known to have failed. Use None, NaN or infinity for
            a unit that is still running. If it equals `lower`, it is an exact failure time.
        counts
            The number of identical units in each row. The default is 1.
        entry
            The age at which each unit came under observation (left truncation, or delayed entry).
        cutoff
            The age by which a unit had to fail to be in the data (right truncation).

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.intervals([0, 100, 200], [100, 200, None], counts=[1, 3, 6]))
        10 units: 1 failed before a known time, 3 failed within an interval, 6 still running
        (interval-censored)
        """
        starts = columns.times(lower, "lower", missing=0.0)
        ends = columns.times(upper, "upper", len(starts), missing=np.inf)
        optional = checks.optional_columns(len(starts), counts, entry, cutoff)
        rows = list_rows(starts, ends, *optional, columns=("lower", "upper"))
        return cls(merged(rows), Scheme("intervals", "interval-censored"), listed=rows)

    @classmethod
    def type1(cls, times: ArrayLike, n: int, end: float) -> "Sample":
        """Make a type I (time-censored) sample, from a test that stopped at a fixed time.

        Parameters
        ----------
        times
            The failure times. The list is empty if no unit failed.
        n
            The number of units at the start of the test.
        end
            The time at which the test stopped. The survivors are censored then.

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.type1([410, 980], n=10, end=1000))
        10 units: 2 failed, 8 still running (type I, ended at 1000)
        """
        failures = checks.failure_times(times)
        n = as_whole(n, "n")
        end = checks.end_time(end)
        checks.require_by(failures, end)
        rows = checks.failures_and(failures, [end], [np.inf], [checks.survivors(n, len(failures))])
        scheme = Scheme("type1", f"type I, ended at {spell(end)}", {"n": n, "end": end})
        return cls(rows, scheme, times=failures)

    @classmethod
    def type2(cls, times: ArrayLike, n: int) -> "Sample":
        """Make a type II (failure-censored) sample, from a test that stopped at a failure.

        Parameters
        ----------
        times
            The failure times. The survivors are censored at the latest of them.
        n
            The number of units at the start of the test.

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.type2([410, 980, 1250], n=10))
        10 units: 3 failed, 7 still running (type II)
        """
        failures = columns.times(times, "time")
        n = as_whole(n, "n")
        rows = checks.failures_and(
            failures, [failures.max()], [np.inf], [checks.survivors(n, len(failures))]
        )
        return cls(rows, Scheme("type2", "type II", {"n": n}), times=failures)

    @classmethod
    def doubly_type2(cls, times: ArrayLike, n: int, first_rank: int) -> "Sample":
        """Make a doubly type II censored sample, in which the first failures were not timed.

        Those failures are left-censored at the first known time. The survivors are right-censored
        at the last known time.

        Parameters
        ----------
        times
            The times of the consecutive failures that were observed.
        n
            The number of units at the start of the test.
        first_rank
            The rank of the earliest of these times among all failures. It is 3 if two earlier
            failures were missed.

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.doubly_type2([410, 980, 1250], n=10, first_rank=3))
        10 units: 3 failed, 2 failed before a known time, 5 still running (doubly type II, ranks
        3 to 5)
        """
        failures = columns.times(times, "time")
        n = as_whole(n, "n")
        first = as_whole(first_rank, "first_rank")
        last = first + len(failures) - 1
        if last > n:
            raise InputError(
                f"With the first time at rank {first}, the times reach rank {last}, but n is {n}. "
                "Check `first_rank` and `n`."
            )
        rows = checks.failures_and(
            failures, [0.0, failures.max()], [failures.min(), np.inf], [first - 1, n - last]
        )
        title = f"doubly type II, ranks {first} to {last}"
        scheme = Scheme("doubly_type2", title, {"n": n, "first_rank": first})
        return cls(rows, scheme, times=failures)

    @classmethod
    def progressive(
        cls, times: ArrayLike, removed: ArrayLike | str, group_size: int = 1, n: int | None = None
    ) -> "Sample":
        """Make a progressive type II censored sample: some survivors were removed at each failure.

        With r_i units removed at the failure time t_i, the likelihood is the product of f(t_i)
        R(t_i)^r_i.

        Parameters
        ----------
        times
            The failure times, in increasing order.
        removed
            The number of survivors removed at each failure: a list, or text such as ``"(3, 0*6)"``,
            which means 3 and then six zeros.
        group_size
            For progressive first-failure censoring, the number of units in each group. A group runs
            until its first failure, and `removed` counts groups. Each failure then censors
            ``group_size * (removed + 1) - 1`` units.
        n
            The number of units (or groups) at the start. It is only used to check the removals.

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.progressive([410, 980, 1250], removed=[3, 0, 4]))
        10 units: 3 failed, 7 removed (progressive type II)
        """
        failures = columns.times(times, "time")
        size = as_whole(group_size, "group_size")
        removals = as_removals(removed)
        if len(removals) != len(failures):
            raise InputError(
                f"The data have {counted(len(failures), 'failure time')} but "
                f"{counted(len(removals), 'removal')}. Give one removal per failure, with 0 where "
                "no unit was removed."
            )
        started = int(removals.sum()) + len(failures)
        if n is not None and as_whole(n, "n") != started:
            raise InputError(
                f"{counted(len(failures), 'failure')} and {started - len(failures)} removed add "
                f"up to {started}, but n is {n}. The last removal must include all the units that "
                "were still running at the end."
            )
        checks.require_rising(failures)
        rows = checks.failures_and(failures, failures, failures + np.inf, size * (removals + 1) - 1)
        title = "progressive type II"
        if size > 1:
            title = f"progressive first-failure, {started} groups of {size}"
        scheme = Scheme("progressive", title, {"removed": removals, "group_size": size})
        return cls(rows, scheme, times=failures)

    @classmethod
    def hybrid(cls, times: ArrayLike, n: int, failures: int, end: float, kind: int = 1) -> "Sample":
        """Make a hybrid censored sample: the test had a planned number of failures and a time.

        Parameters
        ----------
        times
            The failure times that were observed.
        n
            The number of units at the start of the test.
        failures
            The planned number of failures.
        end
            The planned time.
        kind
            1 if the test stopped at the planned failure or at `end`, whichever came first (type I
            hybrid). 2 if it stopped at whichever came last (type II hybrid).

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.hybrid([410, 980], n=10, failures=5, end=1000))
        10 units: 2 failed, 8 still running (type I hybrid)
        """
        given = checks.failure_times(times)
        removed = hybrid.last_only(n, failures)
        return replace(cls.progressive_hybrid(np.sort(given), removed, end, kind), times=given)

    @classmethod
    def progressive_hybrid(
        cls, times: ArrayLike, removed: ArrayLike | str, end: float, kind: int = 1
    ) -> "Sample":
        """Make a progressive hybrid censored sample: a progressive test with a planned time.

        Parameters
        ----------
        times
            The failure times that were observed, in increasing order.
        removed
            The planned number of survivors to remove at each failure: a list, or text such as
            ``"(3, 0*6)"``, which means 3 and then six zeros.
        end
            The planned time.
        kind
            With 1, the test stopped at `end` if it had not finished by then. With 2, if it finished
            before `end`, the last removal was not made and those units ran on until `end`.

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.progressive_hybrid([410, 980], removed=[3, 0, 4], end=1000))
        10 units: 2 failed, 8 still running (progressive type I hybrid)
        """
        if kind not in (1, 2):
            raise InputError(
                f"`kind` must be 1 or 2, not {quoted(kind)}. Use 1 if the test stopped at the "
                "planned failure or at `end`, whichever came first. Use 2 for whichever came last."
            )
        end = checks.end_time(end)
        rows, failures, removals, _ = hybrid.observed(times, removed, Rule.of_kind(kind, end))
        title = f"{'progressive ' * bool(removals[:-1].any())}type {'I' * kind} hybrid"
        scheme = Scheme("hybrid", title, {"removed": removals, "end": end, "kind": kind})
        return cls(rows, scheme, times=failures)

    @classmethod
    def unified_hybrid(
        cls, times: ArrayLike, n: int, least: int, failures: int, earliest: float, latest: float
    ) -> "Sample":
        """Make a unified hybrid censored sample, which includes the generalized hybrid schemes.

        With X_i for the time of the i-th failure, the test stopped at

            max(X_least, min(max(X_failures, earliest), latest)).

        Generalized type I hybrid censoring has ``earliest=0``, and type II has ``least=0``.

        Parameters
        ----------
        times
            The failure times that were observed.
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

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.unified_hybrid([410, 980], 10, 1, 5, earliest=500, latest=1000))
        10 units: 2 failed, 8 still running (unified hybrid)
        """
        given = checks.failure_times(times)
        removed = hybrid.last_only(n, failures)
        test = cls.unified_progressive_hybrid(np.sort(given), removed, least, earliest, latest)
        return replace(test, times=given)

    @classmethod
    def unified_progressive_hybrid(
        cls, times: ArrayLike, removed: ArrayLike | str, least: int, earliest: float, latest: float
    ) -> "Sample":
        """Make a unified progressive hybrid censored sample.

        The test stopped by the rule of `unified_hybrid`, and survivors were also removed at each
        failure. The planned number of failures is the length of `removed`. The last removal is made
        only when the test stops.

        Parameters
        ----------
        times
            The failure times that were observed, in increasing order.
        removed
            The planned number of survivors to remove at each failure: a list, or text such as
            ``"(3, 0*6)"``, which means 3 and then six zeros.
        least
            The minimum number of failures. The test waits for them even beyond `latest`.
        earliest
            The time until which the test runs even if the planned failures have occurred.
        latest
            The time limit of the test.

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.unified_progressive_hybrid([410, 980], [3, 0, 4], 1, 500, 1000))
        10 units: 2 failed, 8 still running (unified progressive hybrid)
        """
        rows, failures, removals, rule = hybrid.observed(
            times, removed, Rule(least, earliest, latest)
        )
        settings = {
            "removed": removals,
            "least": rule.least,
            "earliest": rule.earliest,
            "latest": rule.latest,
        }
        title = f"unified {'progressive ' * bool(removals[:-1].any())}hybrid"
        return cls(rows, Scheme("unified_progressive_hybrid", title, settings), times=failures)

    @classmethod
    def adaptive_progressive(
        cls, times: ArrayLike, removed: ArrayLike | str, end: float, latest: float = np.inf
    ) -> "Sample":
        """Make an adaptive type II progressive censored sample.

        Survivors were removed as planned until the time `end`. After that no unit was removed until
        the test stopped, so that it would finish sooner.

        Parameters
        ----------
        times
            The failure times that were observed, in increasing order.
        removed
            The planned number of survivors to remove at each failure: a list, or text such as
            ``"(3, 0*6)"``, which means 3 and then six zeros.
        end
            The time after which the planned removals were no longer made.
        latest
            For the improved adaptive scheme, the time at which the test stopped if it had not
            finished. By default there is no limit.

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.adaptive_progressive([410, 980, 1250], removed=[2, 2, 3], end=500))
        10 units: 3 failed, 7 still running (adaptive progressive)
        """
        rows, failures, removals, rule = hybrid.observed(times, removed, Rule(0, 0, latest, end))
        settings = {"removed": removals, "end": rule.removals_until, "latest": rule.latest}
        scheme = Scheme("adaptive_progressive", "adaptive progressive", settings)
        return cls(rows, scheme, times=failures)

    @classmethod
    def progressive_interval(
        cls, inspections: ArrayLike, failures: ArrayLike, removed: ArrayLike | str
    ) -> "Sample":
        """Make a progressive type I interval-censored sample, from counts at inspections.

        Parameters
        ----------
        inspections
            The times of the inspections (read-outs), in increasing order.
        failures
            The number of new failures found at each inspection.
        removed
            The number of survivors removed at each inspection. The last number must include all the
            units that were still running at the end.

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.progressive_interval([100, 200], failures=[1, 3], removed=[2, 4]))
        10 units: 1 failed before a known time, 3 failed within an interval, 6 still running
        (progressive interval)
        """
        ends = checks.inspections(inspections)
        found = columns.whole_numbers(failures, "failures", len(ends))
        leaving = columns.whole_numbers(as_removals(removed), "removed", len(ends))
        rows = list_rows(
            np.r_[0, ends[:-1], ends], np.r_[ends, ends + np.inf], np.r_[found, leaving]
        )
        scheme = Scheme(
            "progressive_interval", "progressive interval", {"inspections": ends.tolist()}
        )
        withdrawn = withdrawals.before_the_end(rows)
        return cls(merged(rows), scheme, listed=rows, withdrawn=withdrawn)

    @classmethod
    def records(cls, values: ArrayLike, kind: str = "upper", k: int = 1) -> "Sample":
        """Make a sample of record values: the successive maxima or minima of a series.

        Parameters
        ----------
        values
            The records alone, in the order in which they occurred.
        kind
            ``"upper"`` if each record is above the previous one, and ``"lower"`` if it is below.
        k
            For k-records, the values are the successive k-th largest (or smallest) observations so
            far. The default gives ordinary records.

        Returns
        -------
        Sample
            The sample.

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(bl.Sample.records([12, 30, 41, 77]))
        4 upper records
        """
        if kind not in ("upper", "lower"):
            raise unknown("kind of record", kind, ("upper", "lower"))
        records = columns.times(values, "value")
        k = as_whole(k, "k")
        way = "increase" if kind == "upper" else "decrease"
        checks.require_order(
            records,
            np.diff(records) * (1 if kind == "upper" else -1) <= 0,
            "value",
            f"{kind.capitalize()} records must strictly {way}. "
            "Give the records alone, in order, and check `kind`.",
        )
        lower, upper, entry, cutoff, count = vars(record_rows(records, kind, k)).values()
        rows = make_rows(lower, upper, count, entry, cutoff, columns=("value", "value"))
        title = f"{kind} {k}-records" if k > 1 else f"{kind} records"
        more = {"k": k, "n": len(records)} if k > 1 else {}
        return cls(rows, Scheme("records", title, {"kind": kind} | more), times=records)

    @classmethod
    def combine(cls, samples: Sequence["Sample"], /, **conditions: ArrayLike) -> "Sample":
        """Join several tests into one sample, such as the stress levels of an accelerated test.

        The tests can have different censoring schemes. Each unit keeps its warranty, its steps of
        stress and its columns, and a removed unit stays removed. If a test lacks a column, that
        column is empty in its rows.

        Parameters
        ----------
        samples
            The tests, all in the same unit of time.
        **conditions
            New columns for covariates, each with one value for each test.

        Returns
        -------
        Sample
            One sample with the units of all the tests.

        Examples
        --------
        >>> import bayeslife as bl
        >>> tests = [bl.Sample.type2([410, 980], 10), bl.Sample.type2([55, 72, 130], 10)]
        >>> print(bl.Sample.combine(tests, temperature=[150, 200]))
        20 units: 5 failed, 15 still running (2 tests combined)
        """
        tests = [require_sample(sample) for sample in limits.TESTS.take(samples)]
        limits.ROWS.check(sum(len(test.listed or test.rows) for test in tests))
        return combined(tests, conditions)

    def with_columns(self, /, **values: ArrayLike) -> "Sample":
        """Return a copy of the sample with more columns, for covariates or failure modes.

        Parameters
        ----------
        **values
            Each keyword names a column, and gives a number or a text for each row, in the order in
            which the rows were given. For a planned test, such as a type II or progressive one,
            give one value for each failure time. A single value applies to every unit, including
            the survivors of such a test.

        Returns
        -------
        Sample
            A new sample. This one is not changed.

        Examples
        --------
        >>> import bayeslife as bl
        >>> sample = bl.Sample.complete([410, 980, 1250]).with_columns(line=["A", "B", "A"])
        >>> sample.columns["line"].tolist()
        ['A', 'B', 'A']
        """
        listed = as_listed(self)
        given = len(listed if self.times is None else self.times)
        added = {}
        for name, value in zip(values, map(columns.bounded, values.values()), strict=True):
            if np.ndim(value):
                added[name] = columns.padded(columns.covariate(value, name, given), len(listed))
            else:
                added[name] = np.repeat(columns.covariate(value, name, 1), len(listed))
        steps.require_same_start(self.columns, self.steps, added)
        return replace(self, listed=listed, columns={**self.columns, **added})

    def with_steps(self, times: ArrayLike, /, **levels: ArrayLike) -> "Sample":
        """Return a copy of the sample in which the stress changes at set times (step-stress test).

        Fit the result with covariates as usual. The fit uses the cumulative exposure model: F(t) =
        G(sum over the steps of time spent in the step / scale of the step), where G is the
        distribution at scale 1.

        A further call adds the steps of other columns, which may change at other times. New steps
        of the same column replace its earlier ones, and `notes` says so.

        Parameters
        ----------
        times
            The ages at which the stress changed, in increasing order.
        **levels
            Each keyword names a column, and gives its value at the start and after each change. So
            it has one value more than `times`.

        Returns
        -------
        Sample
            A new sample. This one is not changed.

        Examples
        --------
        >>> import bayeslife as bl
        >>> test = bl.Sample.type1([300, 510, 530], 3, 600).with_steps([500], load=["use", "high"])
        >>> fit = bl.mle(test, "exponential", covariates=["load"])
        >>> round(fit.at(load="high").estimate("mean_life").value)
        20
        """
        listed = as_listed(self)
        profile = steps.profile(times, levels, len(listed))
        steps.require_no_sequel(self.columns, self.steps, profile)
        first, *later = profile
        starting = {**self.columns, **first.columns}
        together = tuple(steps.overlaid(starting, self.steps, later))
        replaced = [name for name in steps.names_in(self.steps) if name in levels]
        notes = (
            *self.notes,
            *(f"new steps of {name} replace its earlier ones" for name in replaced),
        )
        return replace(self, listed=listed, columns=starting, steps=together, notes=notes)

    def __str__(self) -> str:
        return description.in_words(self.rows, self.scheme)

    def __repr__(self) -> str:
        return f"<Sample of {self}>"

    def _repr_html_(self) -> str:
        return as_html(
            [Note("Data", [self.name, str(self), *self.notes]), description.first_rows(self.rows)]
        )


def require_sample(sample: object) -> Sample:
    """Refuse anything but a `Sample`, saying how to make one."""
    if not isinstance(sample, Sample):
        raise InputError(
            f"The data must be a Sample, not a {type(sample).__name__}. Make one with "
            "bl.read(file or DataFrame), bl.datasets.load(name) or bl.Sample.complete(times)."
        )
    return sample


def as_listed(sample: Sample) -> Rows:
    """Return the rows in the order given. A planned test lists its failures, and then the rest."""
    if sample.listed is None and sample.times is not None:
        return sample.rows.one_for_each(sample.times)
    return sample.listed or sample.rows


def constant_columns(sample: Sample) -> dict[str, np.ndarray]:
    """Return the columns that keep one value throughout each unit's life."""
    changing = steps.names_in(sample.steps)
    return {name: values for name, values in sample.columns.items() if name not in changing}


def with_source(
    sample: Sample, function: str, place: str, options: Mapping[str, Any], files: Sequence[str] = ()
) -> Sample:
    """Record the call that gave a sample, and the state of the files that it read."""
    stamps = {path: stamp_of(path) for path in files}
    # The copy shows later whether a column has been changed in place.
    copied = {name: values.copy() for name, values in sample.columns.items()}
    as_read = replace(sample, columns=copied, sources=())
    source = Source(as_read, function, place, dict(options), stamps)
    return replace(sample, sources=(source,))


def sources_of(sample: Sample) -> tuple[Source, ...]:
    return sample.sources or (Source(sample),)


def combined(samples: Sequence[Sample], conditions: Mapping[str, ArrayLike]) -> Sample:
    """Concatenate the listed rows of several tests, with their columns, steps and warranties."""
    if not samples or len({sample.unit for sample in samples} - {""}) > 1:
        raise InputError("Give one or more samples, all in the same unit of time.")
    by_test = {name: columns.covariate(v, name, len(samples)) for name, v in conditions.items()}
    tests = [
        sample.with_columns(**{name: values[place] for name, values in by_test.items()})
        for place, sample in enumerate(samples)
    ]
    parts = [as_listed(test) for test in tests]
    sizes = [len(part) for part in parts]
    rows = Rows.joined(parts)
    steps.require_everywhere([test.columns for test in tests], [test.steps for test in tests])
    by_row = columns.stacked([test.columns for test in tests], sizes)
    profiles = [(size, test.steps) for size, test in zip(sizes, tests, strict=True)]
    has_records = any(test.scheme.has_records for test in tests)
    has_warranty = any(test.warranty is not None for test in tests)
    return Sample(
        rows=merged(rows),
        scheme=Scheme("combined", f"{len(tests)} tests combined", {"dependent": has_records}),
        name=" and ".join(dict.fromkeys(test.name for test in tests if test.name)),
        unit=max(test.unit for test in tests),
        notes=tuple(dict.fromkeys(note for test in tests for note in test.notes)),
        listed=rows,
        columns=by_row,
        read_with=_common_options(tests),
        withdrawn=np.concatenate([withdrawn_as_listed(test) for test in tests]),
        column_uses=tuple(dict.fromkeys(use for test in tests for use in test.column_uses)),
        times=None,  # combined tests follow no single plan; `listed` holds their times
        steps=tuple(steps.joined(by_row, profiles)),
        warranty=np.concatenate([*map(warranty_as_listed, tests)]) if has_warranty else None,
        sources=tuple(source for sample in samples for source in sources_of(sample)),
    )


def _common_options(samples: Sequence[Sample]) -> dict[str, Any]:
    """Return the options that all the samples were read with."""
    return {
        name: value
        for name, value in samples[0].read_with.items()
        if all(repr(sample.read_with.get(name)) == repr(value) for sample in samples)
    }


def warranty_as_listed(sample: Sample) -> np.ndarray:
    """Return the age at which the warranty of each listed row ends, which may be infinite."""
    if sample.warranty is None:
        return np.full(len(as_listed(sample)), np.inf)
    return sample.warranty


def timed_failures(sample: Sample) -> np.ndarray:
    """Return the times of a complete or a planned test, in the order that `with_columns` takes."""
    return (
        sample.listed.lower if sample.times is None and sample.listed else np.asarray(sample.times)
    )


def withdrawn_as_listed(sample: Sample) -> np.ndarray:
    """Count the units of each of `Sample.listed` that are no longer on test."""
    if sample.withdrawn is not None:
        return sample.withdrawn
    return withdrawals.before_the_end(as_listed(sample)) * sample.scheme.withdraws_units


def withdrawn_by_row(sample: Sample) -> np.ndarray:
    """Count the units of each of `Sample.rows` that are no longer on test."""
    if sample.scheme.withdraws_units:
        return withdrawals.before_the_end(sample.rows)
    if sample.withdrawn is None or sample.listed is None:
        return np.zeros(len(sample.rows))
    *bounds, counts = vars(sample.listed).values()
    return withdrawals.regrouped(np.array(bounds), counts, sample.withdrawn)
