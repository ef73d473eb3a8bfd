"""Checks for survivors that are read as failures."""

import re

import numpy as np
import pandas as pd

from bayeslife.errors import quoted
from bayeslife.reading import flags
from bayeslife.reading.attempt import Attempt
from bayeslife.reading.clues import Column
from bayeslife.reading.mode_names import EMPTY, survivors_among_modes, unclear_among_modes
from bayeslife.reading.plausibility.findings import Action, Choice, Finding
from bayeslife.reading.schemes import describes_a_test
from bayeslife.support.notation import spell
from bayeslife.support.text import counted

# This option settles every doubt about survivors at once, so its words must claim as much.
_ALL_FAILED = Choice("every row of the table is a failure", {"layout": "failures"})
_OVERRUN = 0.005  # the share by which a run-out may exceed the planned end
_MOST_GROUPS = 12
_FATIGUE_LIMIT = 1e6  # from here on, one round number of cycles is a run-out more often than not
_PARTS_OF_VEHICLES = re.compile("brake|steer|engine|t[iy]re|transmission|clutch|axle|exhaust")


def negative_times(attempt: Attempt) -> Finding | None:
    time = attempt.roles.get("time")
    if time is None or attempt.observations is not None or not (time.all_numbers < 0).any():
        return None
    row = int(np.argmax(time.all_numbers < 0))
    return Finding(
        Action.REFUSE,
        f"Row {row + 1}, column {quoted(time.label)}: {spell(time.all_numbers[row])} is negative",
        (
            Choice(
                "a minus sign marks a unit that is still running, as in SuperSMITH",
                {"layout": "negative-suspensions"},
            ),
        ),
        Choice("not", "correct the time"),
    )


def _tied_at_the_end(ages: np.ndarray, counts: np.ndarray) -> int:
    """Return the number of units at the greatest age, if chance and rounding cannot explain it."""
    if not len(ages):
        return 0
    greatest = ages.max()
    is_last = ages == greatest
    tied = int(counts[is_last].sum())
    if is_last.all() or (tied == 1 and greatest < _FATIGUE_LIMIT):
        return 0
    # The ages next to the greatest show how often rounding makes ties.
    earlier = np.flatnonzero(~is_last)
    latest = earlier[np.argpartition(-ages[earlier], min(len(earlier), 1000) - 1)[:1000]]
    by_age = pd.Series(counts[latest]).groupby(ages[latest]).sum()
    neighbours = by_age.to_numpy()[-10:]
    is_rounder = _digits(greatest) < np.median([_digits(age) for age in by_age.index[-10:]])
    if tied == 1:
        return int(_digits(greatest) == 1 and is_rounder and len(neighbours) > 2)
    if tied == 2:
        return tied * bool(is_rounder and _digits(greatest) <= 2 and neighbours.max() == 1)
    stands_out = tied >= 3 * np.median(neighbours) and (tied > neighbours.max() or is_rounder)
    return tied * bool(stands_out)


def _ties(ages: np.ndarray, counts: np.ndarray) -> tuple[int, float]:
    """Return the units that end a test together, and when. A counter may run on a little."""
    greatest = float(ages.max(initial=0))
    is_near = ages >= greatest * (1 - _OVERRUN)
    first = float(ages[is_near].min(initial=greatest))
    gap = first - ages[~is_near].max(initial=0)
    if counts[is_near].sum() > 2 and gap > 20 * (greatest - first) > 0:
        return _tied_at_the_end(np.minimum(ages, first), counts), first
    return _tied_at_the_end(ages, counts), greatest


def _digits(number: float) -> int:
    return len(f"{number:.9e}".split("e")[0].replace(".", "").rstrip("0"))


def ties_at_the_end(attempt: Attempt) -> Finding | None:
    """Where nothing marks a survivor, units that share the greatest time have probably run out."""
    found = attempt.observations
    if found is None or "time" not in attempt.roles or describes_a_test(found, attempt.options):
        return None
    has_limit = attempt.options.runout is not None
    if (found.lower != found.upper).any() and not has_limit:
        return None
    tied, end = (0, np.inf) if has_limit else _ties(found.lower, attempt.counts)
    if in_groups := _ties_within_groups(attempt, before=end * (1 - _OVERRUN)):
        return in_groups
    if not tied:
        return None
    exactly = "exactly" if end == found.lower.max() else "or just after"
    return Finding(
        Action.WARN,
        f"Every row is read as a failure, with {counted(tied, 'unit')} at {exactly} {spell(end)}, "
        "the greatest time",
        (
            Choice(
                "these are run-outs, which had not failed",
                {"runout": int(end) if end.is_integer() else end},
            ),
        ),
        _ALL_FAILED,
    )


def _ties_within_groups(attempt: Attempt, before: float) -> Finding | None:
    """Tests at different stresses may end at different times."""
    found = attempt.observations
    assert found is not None
    for column in attempt.reader.leftovers:
        if not 1 < len(column.keys) <= min(_MOST_GROUPS, len(found.lower) / 3):
            continue
        groups = pd.factorize(column.cells, use_na_sentinel=False)[0]
        for rows in (groups == group for group in range(groups.max() + 1)):
            tied, end = _ties(found.lower[rows], attempt.counts[rows])
            if tied > 2 and end < before and np.isfinite(found.upper[rows]).all():
                real = Choice("they failed then", {"ignore": column.reference})
                return Finding(
                    Action.WARN,
                    f"{tied} units are read as failures at {spell(end)}, the greatest time at "
                    f"their {quoted(column.label)}",
                    (Choice("they are run-outs", "write + after each run-out's time, as in 500+"),),
                    _ALL_FAILED if attempt.options.runout is None else real,
                )
    return None


def ties_on_the_last_day(attempt: Attempt) -> Finding | None:
    """A date that many units share may be the day on which the list was drawn up."""
    found = attempt.observations
    if found is None or attempt.reader.flag or np.isinf(found.upper).any():
        return None
    assert found.ends is not None
    tied = _tied_at_the_end(found.ends, attempt.counts)
    if tied < 3:
        return None
    return Finding(
        Action.WARN,
        f"Every end date is read as a failure, and {tied} units share the latest one",
        (Choice("they were still running then", "add a column 'status' with F or S in each row"),),
        _ALL_FAILED,
    )


def returns_alone(attempt: Attempt) -> Finding | None:
    """A list of warranty returns lacks the units that did not come back."""
    found = attempt.observations
    if found is None or attempt.reader.flag or np.isinf(found.upper).any():
        return None
    if not re.search("return|claim", attempt.roles["end_date"].name):
        return None
    counts_returns = "count" in attempt.roles and "return" in attempt.roles["count"].name
    return Finding(
        Action.REFUSE if counts_returns and not attempt.roles["end_date"].role else Action.WARN,
        "Every unit in this list was returned, so the fit knows of no survivors",
        (
            Choice(
                "more units were shipped",
                "read the list of shipments, and give this list to returns= (--returns)",
            ),
        ),
        Choice("these are all the units, and each one failed", {"layout": "failures"}),
    )


def flags_reversed(attempt: Attempt) -> Finding | None:
    """Survivors share the time at which a test ends. Failures do not."""
    found = attempt.observations
    flag = attempt.reader.flag
    if found is None or flag is None or len(flag.keys) != 2 or attempt.options.codes is not None:
        return None
    failed = np.isfinite(found.upper)
    if not flag.keys <= {"0", "1", "2"} or failed.all() or not failed.any():
        return None
    if failed[found.lower == found.lower.max()].all() and _ties(found.lower, attempt.counts)[0] > 2:
        why = f"many units fail at the greatest time, {spell(found.lower.max())}, and none survives"
    elif telling := _filled_for_survivors(attempt, failed):
        why = f"only the survivors have an entry in {quoted(telling.label)}"
    else:
        return None
    code, other = (int(flag.all_numbers[np.argmax(rows)]) for rows in (failed, ~failed))
    return Finding(
        Action.WARN,
        f"In {quoted(flag.label)}, {code} is read as a failure, but then {why}",
        (Choice(f"{other} is a failure", {"failure_code": other}),),
        Choice(f"{code} is", {"failure_code": code}),
    )


def _filled_for_survivors(attempt: Attempt, failed: np.ndarray) -> Column | None:
    """Return a column of modes or dates of failure that the rows read as failures lack."""
    for column in attempt.reader.leftovers:
        if column.names_modes or (column.holds_dates and "fail" in column.name):
            is_filled = ~flags.rows_among(column.cells, EMPTY | survivors_among_modes(column.keys))
            if not is_filled[failed].any() and is_filled[~failed].mean() > 0.5:
                return column
    return None


def modes_without_status(attempt: Attempt) -> Finding | None:
    """Where no status says so, a row without a mode may be a survivor, or a masked failure."""
    found = attempt.observations
    if found is None or attempt.reader.flag or np.isinf(found.upper).any():
        return None
    for column in attempt.reader.leftovers:
        unclear = unclear_among_modes(column.keys)
        marks = sorted(column.keys & {*EMPTY, "0", "s", *unclear})
        if not (column.names_modes and marks and len(column.keys) > 1):
            continue
        options = {"status": column.reference}
        if unclear or not flags.holds_modes(column.keys, is_said_to=True):
            meanings = {key: "running" if key in marks else "failed" for key in sorted(column.keys)}
            options["codes"] = ",".join(f"{key}={meaning}" for key, meaning in meanings.items())
        shown = "an empty cell" if marks[0] in EMPTY else quoted(marks[0].capitalize())
        return Finding(
            Action.WARN,
            f"Every row is read as a failure, also one with {shown} in {quoted(column.label)}",
            (Choice("those units had not failed", options),),
            _ALL_FAILED,
        )
    return None


def suspension_as_part(attempt: Attempt) -> Finding | None:
    flag = attempt.reader.flag
    if flag is None or survivors_among_modes(flag.keys) != {"suspension"}:
        return None
    if attempt.options.failure_code is not None or not any(
        map(_PARTS_OF_VEHICLES.search, flag.keys)
    ):
        return None
    return Finding(
        Action.WARN,
        f"In {quoted(flag.label)}, 'suspension' is read as a unit that is still running",
        (Choice("it is the part that failed", {"codes": "suspension=failed"}),),
        Choice("not", {"codes": "suspension=running"}),
    )
