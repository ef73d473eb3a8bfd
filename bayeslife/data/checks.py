"""The checks and the rows that the constructors of `Sample` share."""

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data import columns
from bayeslife.data.rows import Rows, make_rows
from bayeslife.errors import InputError
from bayeslife.numerics.arrays import Floats
from bayeslife.support.notation import as_number, spell
from bayeslife.support.text import counted


def optional_columns(
    size: int, counts: ArrayLike | None, entry: ArrayLike | None, cutoff: ArrayLike | None
) -> tuple[Floats, Floats, Floats]:
    return (
        1.0 if counts is None else columns.whole_numbers(counts, "count", size),
        0.0 if entry is None else columns.times(entry, "entry", size, missing=0.0),
        np.inf if cutoff is None else columns.times(cutoff, "cutoff", size, missing=np.inf),
    )


def failures_and(
    failures: np.ndarray, lower: ArrayLike, upper: ArrayLike, count: ArrayLike
) -> Rows:
    """Return the rows of exact failures followed by some censored groups."""
    counts = np.r_[np.ones(len(failures)), count]
    kept = counts > 0
    return make_rows(np.r_[failures, lower][kept], np.r_[failures, upper][kept], counts[kept])


def failure_times(times: ArrayLike) -> np.ndarray:
    """Return the failure times of a test that may have had none."""
    times = columns.bounded(times)
    is_empty = hasattr(times, "__len__") and not len(times)
    return np.empty(0) if is_empty else columns.times(times, "time")


def end_time(end: float) -> float:
    time = as_number(end, "end")
    if time <= 0:
        raise InputError(f"The test must end at a positive time, not {spell(time)}.")
    return time


def require_by(failures: np.ndarray, end: float, skip: int = 0) -> None:
    late = (failures > end) & (np.arange(len(failures)) >= skip)
    fault = f"is after the end of the test, {spell(end)}."
    columns.refuse_rows(late, "time", lambda row: f"{spell(failures[row])} {fault}")


def survivors(n: int, failures: int) -> int:
    if failures > n:
        raise InputError(
            f"There are {failures} failure times, but n is only {counted(n, 'unit')}. n must "
            "count all the units at the start of the test."
        )
    return n - failures


def require_order(values: np.ndarray, misplaced: np.ndarray, column: str, rule: str) -> None:
    columns.refuse_rows(
        np.r_[False, misplaced],
        column,
        lambda row: f"{spell(values[row])} follows {spell(values[row - 1])}. {rule}",
    )


def require_rising(failures: np.ndarray) -> None:
    rule = "Progressive failure times must be in increasing order, each with its removal."
    require_order(failures, np.diff(failures) < 0, "time", rule)


def inspections(times: ArrayLike) -> np.ndarray:
    found = columns.times(times, "inspections")
    require_order(found, np.diff(found) <= 0, "inspections", "They must be in increasing order.")
    return found
