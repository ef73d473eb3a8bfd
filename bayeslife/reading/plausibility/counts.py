"""Checks of the layouts that give numbers of units at each time."""

import re
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bayeslife.errors import quoted
from bayeslife.reading.attempt import Attempt
from bayeslife.reading.clues import Column
from bayeslife.reading.lot_search import Grouping
from bayeslife.reading.lots import Lots
from bayeslife.reading.plausibility.findings import Action, Choice, Finding
from bayeslife.reading.tallies import SIZE_ROLES, find_lots, has_equal_steps, survivors_count_down

_SAME_LOT = "the rows are read-outs of the same units"
_READ_OUTS = Choice(_SAME_LOT, {"layout": "read-outs"})
_TOTALS = Choice("the failures are running totals", {"cumulative": "yes"})
_TOTALS_OF_A_LOT = Choice(
    f"{_SAME_LOT}, with running totals of failures", {"layout": "read-outs", "cumulative": "yes"}
)
_NO_TOTALS = Choice("each row has its own failures", {"cumulative": "no"})
_ONE_SHOT = Choice("each row is a separate group, inspected once", {"layout": "one-shot"})
_LOST = 0.03  # the share of a lot that may go missing between two read-outs
_FEWEST_FALLS = 2  # a usual test has only three read-outs
_UNLIKELY_RUN = 3  # steps in one direction that are more often a pattern than chance


class _Counts(NamedTuple):
    """The table's numbers. `size` is the column of units tested, at risk or surviving."""

    times: np.ndarray
    failed: np.ndarray
    sizes: np.ndarray
    size: Column | None
    grouping: Grouping

    @property
    def lots(self) -> Lots:
        return self.grouping.lots

    @property
    def later(self) -> np.ndarray:
        return ~self.lots.is_first

    @property
    def falls(self) -> np.ndarray:
        """How far the size falls from each row to the next."""
        return -self.lots.increase(self.sizes)[self.later]

    @property
    def failed_before(self) -> np.ndarray:
        return self.lots.before(self.failed)[self.later]

    @property
    def rises(self) -> np.ndarray:
        return self.lots.increase(self.failed)[self.later]

    def nearly_falls_by(self, amounts: np.ndarray) -> bool:
        """Tell whether the size falls by these amounts, but for a few slips and lost units."""
        slack = np.maximum(_LOST * self.sizes[self.later], 1)
        is_near = np.abs(self.falls - amounts) <= slack
        by_row = np.zeros(len(self.sizes))
        by_row[self.later] = amounts
        lot_sizes = self.sizes + by_row + self.lots.sum_before(by_row)
        is_often_exact = (self.falls == amounts).mean() >= 0.5
        return bool(is_near.all() or is_often_exact or self.lots.mostly_agree(lot_sizes))

    @property
    def only_rise(self) -> bool:
        return bool((self.rises >= 0).all() and self.rises.any() and self.failed_before.any())


_COUNTS_OF: WeakKeyDictionary[Attempt, _Counts | None] = WeakKeyDictionary()


def _counts(attempt: Attempt) -> _Counts | None:
    """Return None if the rows cannot be those of the same units, or hold no numbers."""
    if attempt not in _COUNTS_OF:  # every check of a layout asks
        _COUNTS_OF[attempt] = _find_counts(attempt)
    return _COUNTS_OF[attempt]


def _find_counts(attempt: Attempt) -> _Counts | None:
    roles = attempt.roles
    if "failure_list" not in roles:
        return None
    times = roles["time"].all_numbers
    if not np.isfinite(times).all():
        return None
    size = next((roles[role] for role in SIZE_ROLES if role in roles), None)
    sizes = np.full(len(times), np.nan) if size is None else size.all_numbers
    failed = np.nan_to_num(roles["failure_list"].all_numbers)  # an empty cell is no failure
    grouping = find_lots(attempt.reader, attempt.layout, times, failed, sizes)
    if grouping is None or grouping.lots.is_first.all():
        return None
    return _Counts(times, failed, sizes, size, grouping)


def _name(attempt: Attempt) -> str:
    return quoted(attempt.roles["failure_list"].label)


def running_totals(attempt: Attempt) -> Finding | None:
    """The header says so, or the units on test fall by the increase in the failures."""
    found = _counts(attempt)
    if found is None or (found.rises < 0).any() or attempt.options.layout == "one-shot":
        return None
    choice = _TOTALS_OF_A_LOT if attempt.layout == "one-shot" else _TOTALS
    if attempt.roles["failure_list"].names_a_running_total:
        seen = f"The header {_name(attempt)} says so"
        if attempt.layout == "one-shot" and (found.falls < 0).any():  # the groups' own totals
            return None
        return Finding(Action.SWITCH, seen, (choice,), _NO_TOTALS)
    new_before = found.lots.before(found.lots.increase(found.failed))[found.later]
    follows = np.array_equal(found.falls, new_before) or np.array_equal(found.falls, found.rises)
    if found.size is None or not (follows and found.only_rise):
        return None
    if np.array_equal(found.falls, found.failed_before) or attempt.layout == "counts":
        return None
    action = Action.SWITCH if np.count_nonzero(found.falls) > 1 else Action.WARN
    seen = f"{quoted(found.size.label)} falls by exactly the increase in {_name(attempt)}"
    return Finding(action, seen, (choice,), _NO_TOTALS)


def sizes_fall(attempt: Attempt) -> Finding | None:
    """Separate groups do not shrink by the failures of the group before."""
    found = _counts(attempt)
    if found is None or found.size is None:
        return None
    falls, label = found.falls, quoted(found.size.label)
    is_exact = falls == found.failed_before
    if "survivor_list" in attempt.roles:  # which may count the units taken off the test
        removed = found.lots.before(np.nan_to_num(attempt.roles["survivor_list"].all_numbers))
        is_exact |= falls == found.failed_before + removed[found.later]
    proofs = np.count_nonzero(is_exact & (falls > 0))
    if is_exact.all() and proofs:
        action = Action.SWITCH if proofs > 1 else Action.WARN
        return Finding(action, f"{label} falls by exactly the failures", (_READ_OUTS,), _ONE_SHOT)
    if np.array_equal(falls, found.failed[found.later]) and falls.any():
        remaining = {"layout": "read-outs", "suspended": found.size.reference}
        choice = Choice(f"{_SAME_LOT}, and it counts those that remain", remaining)
        return Finding(Action.WARN, f"{label} falls by each row's failures", (choice,), _ONE_SHOT)
    shrinks = (falls >= found.failed_before).all() and found.failed_before.any()
    are_planned = (found.sizes % 5 == 0).all()  # as the sizes of separate groups often are
    if shrinks and (proofs or len(falls) >= (_UNLIKELY_RUN if are_planned else _FEWEST_FALLS)):
        seen = f"{label} always falls by at least the failures"
        return Finding(Action.WARN, seen, (_READ_OUTS,), _ONE_SHOT)
    return None


def sizes_stay_close(attempt: Attempt) -> Finding | None:
    """Sizes that hardly change, or nearly follow the failures, may be those of one lot.

    A slip, or a unit that was lost, must not hide that.
    """
    found = _counts(attempt)
    if found is None or found.size is None:
        return None
    new_before = found.lots.before(found.lots.increase(found.failed))[found.later]
    patterns = (0 * found.falls, found.failed_before, found.failed[found.later], new_before)
    if not any(found.nearly_falls_by(pattern) for pattern in patterns):
        return None
    choices = []
    if (found.rises >= 0).all() and found.failed_before.any():
        choices.append(_TOTALS_OF_A_LOT)
    so_far = found.lots.sum_before(found.failed) + found.failed
    if (so_far <= found.sizes[found.lots.first]).all():
        options = {"layout": "read-outs", "cumulative": "no"}
        choices.append(Choice(f"{_SAME_LOT}, each with its new failures", options))
    if not choices:
        return None
    how = (
        "changes little but for the failures" if found.falls.any() else "is the same at every time"
    )
    return Finding(Action.WARN, f"{quoted(found.size.label)} {how}", tuple(choices), _ONE_SHOT)


def lot_size_stays(attempt: Attempt) -> Finding | None:
    """Beside a lot's first size alone, nothing shows whether the failures are running totals."""
    found = _counts(attempt)
    if found is None or not found.only_rise:
        return None
    if (found.falls >= found.failed_before).all():  # the units on test, which bear the failures out
        return None
    return Finding(Action.WARN, f"{_name(attempt)} never falls", (_TOTALS,), _NO_TOTALS)


def several_lots(attempt: Attempt) -> Finding | None:
    """Lots that were inspected at different times can look like one lot that loses units."""
    found = _counts(attempt)
    rival = None if found is None else found.grouping.rival
    if rival is None or (attempt.layout == "counts" and not attempt.options.cumulative):
        return None
    column = rival.columns[0]
    remedy: Any = {"lot": column.reference}
    if len(rival.columns) > 1:
        remedy = "name each row's lot in a column headed 'Lot'"
    return Finding(
        Action.WARN,
        f"All rows are read as one lot, but {quoted(column.label)} could tell several lots apart",
        (Choice("they are separate lots", remedy),),
        Choice("they are one lot", {"ignore": column.reference}),
    )


def failures_only_rise(attempt: Attempt) -> Finding | None:
    found = _counts(attempt)
    if found is None or not found.only_rise or np.count_nonzero(found.rises) < _UNLIKELY_RUN:
        return None
    return Finding(Action.WARN, f"{_name(attempt)} never falls", (_TOTALS,), _NO_TOTALS)


def survivors_remain(attempt: Attempt) -> Finding | None:
    """Units that leave a test do not count down by its failures, as those that stay do."""
    found = _counts(attempt)
    if found is None or found.size is None:
        return None
    falls = found.falls
    failed = found.rises if attempt.options.cumulative else found.failed[found.later]
    label = quoted(found.size.label)
    present = Choice("it counts the units that left at each time", {"layout": "counts"})
    are_timed = (found.failed == 1).all() and not has_equal_steps(found.times, found.lots)
    layout = "life-table" if are_timed else "read-outs"
    choice = Choice("it counts the units that remain on test", {"layout": layout})
    action = Action.SWITCH if np.count_nonzero(falls) > 1 else Action.WARN
    if np.array_equal(falls, failed) and falls.any() and not attempt.options.cumulative:
        return Finding(action, f"{label} falls by exactly the failures", (choice,), present)
    if np.array_equal(falls, found.rises) and falls.any() and (falls >= 0).all():
        seen = f"{label} and {_name(attempt)} always add up to the same number"
        return Finding(Action.WARN, seen, (_TOTALS_OF_A_LOT, _ONE_SHOT), present)
    if (falls >= failed).all() and failed.any() and len(falls) >= _FEWEST_FALLS:
        seen = f"{label} always falls by at least the failures"
        return Finding(Action.WARN, seen, (choice,), present)
    if survivors_count_down(found.sizes, found.failed, found.lots):
        return Finding(Action.WARN, f"{label} mostly falls by the failures", (choice,), present)
    return None


def survivors_at_every_time(attempt: Attempt) -> Finding | None:
    """A column such as 'Not cracked' may complete a group that was inspected once."""
    column = attempt.roles.get("survivor_list")
    if column is None or attempt.options.suspended is None or column.role or column.tally:
        return None
    if not column.fills_every_row or column.given.min() == 0:
        return None
    present = Choice("the units failed at exactly these times", {"layout": "counts"})
    seen = f"{quoted(column.label)} has units at every time"
    return Finding(Action.WARN, seen, (_ONE_SHOT, _READ_OUTS), present)


def survivors_only_rise(attempt: Attempt) -> Finding | None:
    """Beside running totals of failures, those of suspensions may be running totals too."""
    found = _counts(attempt)
    column = attempt.roles.get("survivor_list")
    if found is None or column is None or column.names_a_running_total:
        return None
    rises = found.lots.increase(np.nan_to_num(column.all_numbers))[found.later]
    if not attempt.options.cumulative or (rises < 0).any() or np.count_nonzero(rises) < 2:
        return None
    return Finding(
        Action.WARN,
        f"{quoted(column.label)} never falls",
        (Choice("it holds running totals too", "head it 'Cumulative suspensions'"),),
        Choice("each row has its own", {"suspended": column.reference}),
    )


def times_are_read_outs(attempt: Attempt) -> Finding | None:
    """Timed failures come one by one at odd times, and no row is without an event."""
    found, rows = _counts(attempt), attempt.observations
    if found is None or rows is None or has_equal_steps(found.times, found.lots):
        return None
    present = Choice("the units failed at exactly these times", {"layout": "life-table"})
    choice = Choice("they were found failed at these times", {"layout": "read-outs"})
    time = attempt.roles["time"]
    if re.search("read|inspect|check", " ".join(time.words)):
        return Finding(
            Action.SWITCH, f"The times are headed {quoted(time.label)}", (choice,), present
        )
    if attempt.roles["failure_list"].name == "n event":  # R's table of a Kaplan-Meier curve
        return None
    has_idle_row = len(np.unique(rows.source)) < len(found.times)
    have_ties = (found.failed > 1).mean() > 1 / 3
    are_round = np.any([found.times % step == 0 for step in (10, 12, 25)], axis=0).mean() > 0.7
    if not (has_idle_row or have_ties or are_round):
        return None
    return Finding(Action.WARN, "The times look like those of inspections", (choice,), present)


def lists_beside_a_time(attempt: Attempt) -> Finding | None:
    """Counts stand in the order of time, and some are small. Two lists of ages need be neither."""
    time = attempt.roles["time"]
    steps = np.diff(time.numbers)
    if not time.is_vague or attempt.options.time is not None or "failure_list" not in attempt.roles:
        return None
    if (steps >= 0).all() and (attempt.roles["failure_list"].given < 10).any():
        return None
    return Finding(
        Action.WARN,
        f"{_name(attempt)} is read as the number that failed at each {quoted(time.label)}",
        (Choice("it lists the failures' own times", {"layout": "two-lists"}),),
        Choice("it counts them", {"layout": "counts"}),
    )
