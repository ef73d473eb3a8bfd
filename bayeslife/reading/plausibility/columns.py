"""Checks for a column whose values suit another role than its header gives it."""

import re
from collections import Counter

import numpy as np

from bayeslife.errors import quoted
from bayeslife.reading import flags
from bayeslife.reading.attempt import Attempt
from bayeslife.reading.clues import Column
from bayeslife.reading.options import spelled
from bayeslife.reading.plausibility.findings import Action, Choice, Finding
from bayeslife.reading.schemes import describes_a_test
from bayeslife.reading.vocabulary import names_a_lot, names_a_stress
from bayeslife.support.text import counted

_MANY_CYCLES = 100
# These happen to a unit, or belong to it, so that their number says nothing of the units' own.
_NOT_UNITS = re.compile(
    r"repair|start|stop|visit|inspection|overhaul|service|fault|fail|trip|shock|cylinder|stage|"
    r"layer|turn|phase|owner|user|claim"
)


def flags_as_a_list(attempt: Attempt) -> Finding | None:
    """A list of ages does not hold just 0 and 1, nor small whole numbers beside large times."""
    failures = attempt.roles.get("failure_list")
    survivors = attempt.roles.get("survivor_list")
    if failures is None or survivors is None:
        return None
    as_lists = Choice("it holds ages", {"layout": "two-lists"})
    for flag, time in ((survivors, failures), (failures, survivors)):
        if not time.holds_ages or np.isnan(time.numbers).any():
            continue
        as_flags = {"time": time.reference, "status": flag.reference}
        choices: tuple[Choice, ...] = (Choice("it says which units failed", as_flags),)
        values = " and ".join(map(quoted, sorted(flag.keys - {""})))
        seen = f"The column {quoted(flag.label)} holds only {values}"
        is_binary = flag.keys <= {"0", "1"} and ("0" in flag.keys or len(flag.cells) > 2)
        if is_binary or (not flag.given.size and flags.could_be_flags(flag.keys)):
            is_named = attempt.options.failed is not None or attempt.options.suspended is not None
            return Finding(Action.WARN if is_named else Action.SWITCH, seen, choices, as_lists)
        if flag.keys == {"1", ""} and time.given.min() > 1:
            return Finding(Action.WARN, seen, choices, as_lists)
        are_small = flag.holds_whole_numbers and flag.given.max() < np.median(time.given) / 5
        if "0" in flag.keys or (are_small and flag.fills_every_row and len(flag.cells) > 2):
            if flag is survivors:
                as_counts = {"time": time.reference, "removed": flag.reference}
                choices += (Choice("it counts the units removed at each failure", as_counts),)
            seen = f"The column {quoted(flag.label)} is read as ages, but holds 0 or small numbers"
            return Finding(Action.WARN, seen, choices, as_lists)
    return None


def failures_at_entry(attempt: Attempt) -> Finding | None:
    """No unit fails at the instant at which it comes under observation."""
    start, stop, flag = attempt.roles["entry"], attempt.roles["time"], attempt.reader.flag
    found = attempt.observations
    if found is not None and not (found.extras["entry"] == found.lower).any():
        return None  # which spares a long table a second reading
    is_equal = start.all_numbers == stop.all_numbers
    outcomes = attempt.outcomes
    if flag is None or outcomes is None or not is_equal.any():
        return None
    failed = outcomes == flags.FAILED
    ends = {"lower": start.reference, "upper": stop.reference}
    meaning = "each row failed between the two"
    as_entry = Choice(
        "they are the ages at entry and at exit", {"entry": start.reference, "time": stop.reference}
    )
    where = f"{quoted(start.label)} equals {quoted(stop.label)}"
    is_clear = (is_equal == failed).all() and _may_mark_exact_times(flag)
    is_free = not attempt.options.given.keys() & {"entry", "time", "status", "failure_code"}
    action = Action.SWITCH if is_free and is_equal.sum() > 1 else Action.WARN
    if not failed.all() and is_equal[~failed].all():
        choice = Choice(f"{meaning}, or was still running", ends | {"status": flag.reference})
        return Finding(action, f"{where} for every survivor", (choice,), as_entry)
    if not (is_equal & failed).any():
        return None
    choice = Choice(meaning, ends | {"ignore": flag.reference})
    if failed.all():
        choice = Choice(meaning, ends)
    elif not is_clear:  # leaving the flag out would turn the survivors into failures
        choice = Choice(
            "the failures came between the two",
            f"empty {quoted(stop.label)} for each survivor, with its last age in "
            f"{quoted(start.label)}, and give {spelled(ends)}",
        )
    if is_clear:
        return Finding(action, f"{where} in exactly the rows that are flagged", (choice,), as_entry)
    seen = f"{where} for {counted(int((is_equal & failed).sum()), 'failure')}"
    return Finding(Action.WARN, f"{seen}, at the very instant of entry", (choice,), as_entry)


def _may_mark_exact_times(flag: Column) -> bool:
    """Tell whether the flag's other value can mean 'interval-censored', and not only 'running'."""
    return not any(re.match("s$|susp|run|surv|alive|right|rc?$", key) for key in flag.keys)


def flag_of_exact_times(attempt: Attempt) -> Finding | None:
    """Beside intervals, lifelines flags the rows whose two ends are equal."""
    roles, flag = attempt.roles, attempt.reader.flag
    if flag is None or not {"lower", "upper"} <= roles.keys() or attempt.observations is not None:
        return None
    outcomes = attempt.outcomes
    is_equal = roles["lower"].all_numbers == roles["upper"].all_numbers
    if outcomes is None or not is_equal.any() or (is_equal != (outcomes == flags.FAILED)).any():
        return None
    if not _may_mark_exact_times(flag) or attempt.options.status is not None:
        return None
    return Finding(
        Action.SWITCH,
        f"The column {quoted(flag.label)} flags exactly the rows with equal ends",
        (Choice("it only marks the exact times", {"ignore": flag.reference}),),
        Choice("not", "correct the rows"),
    )


def cycles_as_counts(attempt: Attempt) -> Finding | None:
    """In a table of fatigue tests, N is the number of cycles, and S is the stress."""
    count, time = attempt.roles.get("count"), attempt.roles.get("time")
    if count is None or time is None or count.name != "n" or attempt.options.time is not None:
        return None
    is_named = time.name != "s" and (time.names_a_life or time.role is not None)
    if is_named or not (count.holds_ages and time.holds_ages) or count.given.min() < _MANY_CYCLES:
        return None
    return Finding(
        Action.SWITCH,
        f"The column {quoted(count.label)} is too large to count units",
        (Choice("it holds the cycles to failure", {"time": count.reference}),),
        Choice("it counts units", {"count": count.reference}),
    )


def counts_left_out(attempt: Attempt) -> Finding | None:
    """Under 'No. of lamps', a few at each failure and many survivors are numbers of units."""
    found = attempt.observations
    if found is None or "count" in attempt.roles or describes_a_test(found, attempt.options):
        return None
    running = np.isinf(found.upper)
    if running.all() or not running.any():
        return None
    for column in attempt.reader.leftovers:
        may_count = column.mentions_a_count or column.names_units
        if not (may_count and column.fills_every_row) or column.is_measured:
            continue
        counts = column.all_numbers
        usual = np.median(counts[~running])
        are_few = counts.min() >= 1 and counts[~running].min() <= 3 and usual <= 10
        if are_few and counts[running].max() >= 5 * usual and not _NOT_UNITS.search(column.name):
            return Finding(
                Action.SWITCH,
                f"The column {quoted(column.label)} is small for failures and large for survivors",
                (Choice("it counts the units", {"count": column.reference}),),
                Choice("not", {"ignore": column.reference}),
            )
    return None


def counts_by_lot(attempt: Attempt) -> Finding | None:
    """Beside times in order, columns such as 'Lot A' and 'Lot B' count each lot's failures."""
    time = attempt.roles.get("time")
    if time is None or not (np.diff(time.numbers) > 0).all():
        return None
    lots = [
        column
        for column in attempt.reader.leftovers
        if column.holds_whole_numbers
        and (names_a_lot(column.header) or names_a_stress(column.header) or column.is_measured)
    ]
    # Their headers differ in a number or a single letter alone.
    stems = Counter(re.sub(r"\d+|\b[a-z]\b", "", " ".join(column.words)) for column in lots)
    if max(stems.values(), default=0) < 2 or min(column.given.min() for column in lots) > 3:
        return None
    return Finding(
        Action.WARN,
        f"Each row is read as one failure, and {quoted(lots[0].label)} and the like are not used",
        (
            Choice(
                "they count each lot's failures",
                "give each lot its own rows, under the headers Lot, Hours, Tested and Failed",
            ),
        ),
        Choice("every row is a single failure", {"layout": "failures"}),
    )
