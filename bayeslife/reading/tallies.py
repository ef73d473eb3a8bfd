"""Layouts in which a row holds several units of different outcomes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayeslife.data.columns import refuse_rows, times, whole_numbers
from bayeslife.errors import InputError, quoted

Columns = Mapping[str, np.ndarray]
"""Numbers by role, with NaN for an empty cell."""


class Tally(NamedTuple):
    """For each row of the table, so many units failed in (lower, upper] and so many ran on."""

    lower: np.ndarray
    upper: np.ndarray
    failed: np.ndarray
    last_seen: np.ndarray
    running: np.ndarray
    note: str


def _counts(columns: Columns, role: str) -> np.ndarray:
    return whole_numbers(np.nan_to_num(columns[role], nan=0.0), role)


def two_lists(columns: Columns) -> Tally:
    """Read a list of failure times beside one of survivors' ages, each perhaps with counts."""
    lists = {"failure_list": "failure_count", "survivor_list": "survivor_count"}
    empty = np.isnan([columns[role] for role in lists])
    refuse_rows(empty.all(axis=0), "failure_list", "both times are missing.")
    ages = [times(columns[role], role, missing=np.inf) for role in lists]
    counts = [np.isfinite(values) * 1.0 for values in ages]
    for i, role in enumerate(lists.values()):
        if role in columns:
            stated = _counts(columns, role)
            astray = np.where(empty[i], stated > 0, np.isnan(columns[role]))
            refuse_rows(astray, role, "a time and its count must stand together.")
            counts[i] *= stated
    note = "one list of failure times, and one of units still running"
    return Tally(ages[0], ages[0], counts[0], ages[1], counts[1], note)


def counts_by_time(columns: Columns, survivors_label: str) -> Tally:
    ages = times(columns["time"], "time")
    failed, left = _counts(columns, "failure_list"), _counts(columns, "survivor_list")
    if left[-1] and failed[1:].any() and np.array_equal(-np.diff(left), failed[1:]):
        raise InputError(
            f"The column {quoted(survivors_label)} looks like a running total of survivors. Give "
            "only the units that left the test unfailed at each time."
        )
    return Tally(ages, ages, failed, ages, left, "numbers failed and still running at each time")


def one_shot(columns: Columns) -> Tally:
    """Read separate groups of units, each inspected once."""
    ages, failed = times(columns["time"], "time"), _counts(columns, "failure_list")
    sound = whole_numbers(columns["tested"], "tested") - failed
    refuse_rows(sound < 0, "failure_list", "more units failed than were tested.")
    _require_stated(columns, sound)
    note = "units inspected once: so many had failed by then, and the rest were still running"
    return Tally(0 * ages, ages, failed, ages, sound, note)


def life_table(columns: Columns) -> Tally:
    """Read the units at risk and the failures, period by period."""
    ages, failed = times(columns["time"], "time"), _counts(columns, "failure_list")
    at_risk = whole_numbers(columns["at_risk"], "at_risk")
    steps = np.diff(ages, prepend=0)
    refuse_rows(np.r_[False, steps[1:] <= 0], "time", "a life table's times must rise.")
    leaving = at_risk - failed - np.r_[at_risk[1:], 0]
    refuse_rows(leaving < 0, "at_risk", "these are fewer than the failures and the next row's.")
    _require_stated(columns, leaving[:-1])
    # Equal steps are periods of a calendar. Uneven ones are the failures' own times.
    if len(ages) > 1 and np.allclose(steps, steps[0]):
        starts, when = np.r_[0, ages[:-1]], "within the period that ends at"
    else:
        starts, when = ages, "at"
    note = f"a life table: failures came {when} each time, and the other units left running then"
    return Tally(starts, ages, failed, ages, leaving, note)


def _require_stated(columns: Columns, running: np.ndarray) -> None:
    if "survivor_list" in columns:
        differs = _counts(columns, "survivor_list")[: len(running)] != running
        refuse_rows(differs, "survivor_list", "this contradicts the other numbers.")
