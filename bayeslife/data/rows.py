"""The common form of life data: rows of units with a censoring and a truncation interval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayeslife.data.columns import refuse_rows
from bayeslife.errors import InputError
from bayeslife.support import limits
from bayeslife.support.notation import spell


@dataclass(frozen=True, eq=False)
class Rows:
    """Each row is `count` units that fail in (lower, upper], given failure in (entry, cutoff].

    ``lower == upper`` is an exact failure time and an infinite `upper` is a unit still
    running. Always ``entry <= lower <= upper <= cutoff``.
    """

    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    cutoff: np.ndarray
    count: np.ndarray

    @property
    def exact(self) -> np.ndarray:
        return self.lower == self.upper

    @property
    def running(self) -> np.ndarray:
        return np.isinf(self.upper)

    @property
    def last_seen(self) -> np.ndarray:
        return np.where(self.running, self.lower, self.upper)

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        return cls(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def take(self, which: Any) -> "Rows":
        return Rows(*(column[which] for column in vars(self).values()))

    def one_for_each(self, times: np.ndarray) -> "Rows":
        """Return a row for each exact failure of merged rows, in this order, and then the rest."""
        exact = np.flatnonzero(self.exact)
        rest = np.flatnonzero(~self.exact)
        rows = self.take(np.r_[exact[np.searchsorted(self.lower[exact], times)], rest])
        return replace(rows, count=np.r_[np.ones(len(times)), self.count[rest]])

    def failures_if_any(self) -> "Rows":
        return self if self.running.all() else self.take(~self.running)

    def censored(self, which: np.ndarray) -> "Rows":
        """Return the rows with those in `which` right-censored at `lower`, and with no cutoffs."""
        upper = np.where(which, np.inf, self.upper)
        cutoff = np.full(len(self), np.inf)
        return Rows(self.lower, upper, self.entry, cutoff, self.count)

    def __len__(self) -> int:
        return len(self.count)


def are_same(first: Rows, second: Rows) -> bool:
    """Tell whether two sets of rows are equal, row by row."""
    return all(map(np.array_equal, vars(first).values(), vars(second).values()))


def merge(keys: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort the columns of `keys`, add the weights of equal ones, and drop weights of zero."""
    if not weights.size:
        return keys, weights
    order = np.lexsort(keys[::-1])
    keys = keys[:, order]
    starts = np.flatnonzero(np.r_[True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)])
    totals = np.add.reduceat(weights[order], starts)
    return keys[:, starts[totals != 0]], totals[totals != 0]


def count_from(times: np.ndarray, counts: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Count the units whose time is at or after each of `starts`."""
    order = np.argsort(times)
    remaining = np.r_[np.cumsum(counts[order][::-1])[::-1], 0.0]
    return remaining[np.searchsorted(times[order], starts)]


def list_rows(
    lower: np.ndarray,
    upper: np.ndarray,
    count: np.ndarray | float = 1.0,
    entry: np.ndarray | float = 0.0,
    cutoff: np.ndarray | float = np.inf,
    columns: tuple[str, str] = ("time", "time"),
) -> Rows:
    """Check rows, and keep them in the order given.

    `columns` are the user's names for `lower` and `upper`.
    """
    lower, upper, counts, entries, cutoffs = np.broadcast_arrays(lower, upper, count, entry, cutoff)
    refuse_rows(np.isinf(lower), columns[0], "the value is infinite.")
    refuse_rows(
        lower > upper,
        columns[0],
        lambda row: (
            f"{spell(lower[row])} is above the upper end, {spell(upper[row])}. Check whether the "
            "two ends of the interval are swapped."
        ),
    )
    refuse_rows(
        upper == 0,
        columns[1],
        "a failure at time 0 is impossible in a lifetime model. If the unit was found failed "
        "at a first check, enter it as left-censored: lower 0, upper the time of that check.",
    )
    found_failed = (lower == 0) & np.isfinite(upper)
    last_seen = np.where(found_failed, upper, lower)
    refuse_rows(
        (entries > last_seen) | (found_failed & (entries == upper)),
        "entry",
        lambda row: (
            f"entry at {spell(entries[row])} is not before the time, {spell(last_seen[row])}. "
            "Time is the unit's total age, not the time since entry."
        ),
    )
    refuse_rows(
        np.where(np.isinf(upper), lower >= cutoffs, upper > cutoffs),
        "cutoff",
        lambda row: (
            f"the unit outlived its cutoff, {spell(cutoffs[row])}. A cutoff is the age by which "
            "a unit had to fail to be in the data."
        ),
    )
    refuse_rows(entries >= cutoffs, "cutoff", "the cutoff must come after the entry.")
    if not 0 < counts.sum() <= limits.UNITS.most:
        raise InputError(
            f"The counts add up to {counts.sum():g}, but a sample must have from 1 to 2^53 units. "
            "Check the counts."
        )

    bounds = np.maximum(lower, entries), np.minimum(upper, cutoffs), entries, cutoffs
    return Rows(*(np.array(column, dtype=float) for column in (*bounds, counts)))


def merged(rows: Rows) -> Rows:
    """Sort the rows and merge equal ones."""
    keys, totals = merge(np.array([rows.lower, rows.upper, rows.entry, rows.cutoff]), rows.count)
    keys.flags.writeable = totals.flags.writeable = False
    return Rows(keys[0], keys[1], keys[2], keys[3], totals)


def make_rows(*args: Any, **kwargs: Any) -> Rows:
    """Check and merge rows, given as to `list_rows`."""
    return merged(list_rows(*args, **kwargs))


def record_rows(records: np.ndarray, kind: str, k: int) -> Rows:
    """Return the rows whose likelihood is that of record values.

    Each record is an exact time, truncated at the previous record. For k-records, k - 1 more units
    are censored at the last one.
    """
    entry = np.zeros_like(records)
    cutoff = records + np.inf
    last = records[-1:]
    if kind == "upper":
        entry[1:] = records[:-1]
        lower = last
        upper = last + np.inf
    else:
        cutoff[1:] = records[:-1]
        lower = 0 * last
        upper = last
    parts = [Rows(records, records, entry, cutoff, np.ones_like(records))]
    if k > 1:
        parts.append(Rows(lower, upper, 0 * last, last + np.inf, np.full(last.shape, k - 1.0)))
    return Rows.joined(parts)
