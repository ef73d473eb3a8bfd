"""Columns without a role. Each is harmless, a doubt to warn of, or a reason to refuse the table."""

import itertools
import re

import numpy as np
import pandas as pd

from bayeslife.errors import InputError, nearest, quoted
from bayeslife.reading import flags
from bayeslife.reading.clues import Column
from bayeslife.reading.mode_names import survivors_among_modes
from bayeslife.reading.options import named, spelled
from bayeslife.reading.roles import FLAG_ROLES, LEAVE_OUT, OUTCOMES, TIMES, Roles
from bayeslife.reading.table import SUMMARY_LABEL
from bayeslife.reading.units import same_unit
from bayeslife.reading.vocabulary import MEANINGFUL, UNITS
from bayeslife.reading.warranty.vocabulary import SHIPS, UNITS_SHIPPED, WHEN

_NOT_MISSPELT = ("fired", "county", "court", "tire", "tier", "states")
_SIDES = {"left": "entry", "right": "cutoff"}  # of a truncation


def refuse_misfits(leftovers: list[Column], roles: Roles, by_option: set[str]) -> None:
    """Refuse a table that would probably be misread if these columns were left out."""
    if leftovers and not any(leftovers[0].table.headers) and not by_option & TIMES:
        raise InputError(
            f"The table has no header, so its columns cannot be told apart. Add one, or give "
            f"positions from 1, as with {named('time')} and {named('status')}. If these are "
            f"single numbers with decimal commas, give {named('decimal')}."
        )
    if not by_option & TIMES:
        _refuse_counts_by_label(leftovers, roles)
    if _time_is_a_guess(roles, by_option):
        _refuse_other_readings(leftovers, roles)
    for column in leftovers:
        if column.is_index or column.numbers_the_rows or _repeats_the_truncation(column, roles):
            continue
        if fault := _telling_values(column, roles):
            raise InputError(f"The column {quoted(column.label)} {fault}, {LEAVE_OUT}.")
        _refuse_lookalike(column, roles)
    columns = sorted([*roles.values(), *leftovers], key=lambda column: column.position)
    if not roles.keys() & (TIMES - {"start_date"}):
        _refuse_shipments_alone(columns)
    if not roles.keys() & TIMES:
        raise InputError(
            f"No column of times was found among {', '.join(quoted(c.label) for c in columns[:12])}"
            f". Name it with {named('time')}, or intervals with {named('lower')} and "
            f"{named('upper')}; and any counts with {named('count')}. If one column counts "
            f"failures and another the units tested, name them with {named('failed')} and "
            f"{named('tested')}."
        )


def _refuse_counts_by_label(leftovers: list[Column], roles: Roles) -> None:
    """Refuse to take 'failures' for times where a column of text, such as 0-100, has the times."""
    failures = roles.get("time") or roles.get("failure_list")
    if failures is None or failures.name != "failures" or not failures.holds_whole_numbers:
        return
    for column in leftovers:
        if column.labels_periods:
            raise InputError(
                f"The column {quoted(failures.label)} seems to count the failures in each period "
                f"of {quoted(column.label)}. Write the periods as plain ages, in two columns "
                f"headed 'lower' and 'upper'. If it holds times instead, leave the periods out "
                f"with {spelled({'ignore': column.reference})}."
            )


def _refuse_shipments_alone(columns: list[Column]) -> None:
    says_shipped = any(SHIPS.search(column.name) for column in columns)
    has_sizes = any(UNITS_SHIPPED.fullmatch(column.name) for column in columns)
    has_periods = any(c.holds_dates or WHEN.search(c.name) for c in columns)
    if says_shipped and has_sizes and has_periods:
        raise InputError(
            "This looks like warranty data, but the shipments or the returns are missing. Read the "
            f"list of shipments, and give the list of returns to {named('returns')}. If a column "
            f"holds the units' ages, name it with {named('time')}."
        )


def doubts(leftovers: list[Column], roles: Roles, by_option: set[str]) -> dict[Column, str]:
    """Say which columns could change the likelihood, how, and what would settle it."""
    found = {column: _doubt_about(column, roles, by_option) for column in leftovers}
    if (
        "count" in roles
        and "count" not in by_option
        and _may_be_measured(roles["count"], leftovers)
    ):
        found[roles["count"]] = (
            f"The column {quoted(roles['count'].label)} is read as numbers of units, but may "
            f"describe one unit. If it counts, say so with {named('count')}, {LEAVE_OUT}."
        )
    return {column: doubt for column, doubt in found.items() if doubt}


def _may_be_measured(count: Column, leftovers: list[Column]) -> bool:
    """Tell whether a 'weight', 'number' or 'frequency' may be a unit's own, and count nothing."""
    if not count.holds_whole_numbers:
        return False
    values = count.given
    beside_measures = any(column.describes_the_unit and column.holds_ages for column in leftovers)
    if count.name in ("frequency", "freq"):  # in hertz
        return values.min() >= 5 and (beside_measures or len(values) > len(set(values)) == 1)
    if count.name not in ("weight", "number"):
        return False
    are_distinct = len(set(values)) == len(values) > 3
    are_labels = are_distinct and (values.min() >= 10 or values.max() == len(values))
    return beside_measures or are_labels or (values.min() > 1 and not count.holds_counts)


def _doubt_about(column: Column, roles: Roles, by_option: set[str]) -> str:
    if column.is_index or (column.holds_row_names and not _time_is_a_guess(roles, by_option)):
        return ""
    if column.is_rank or (column.numbers_the_rows and _is_settled(roles, by_option)):
        return ""
    if "count" not in by_option and _may_count_failures(column, roles):
        return (
            f"The column {quoted(column.label)} is not used, but may say how many of "
            f"{quoted(roles['count'].label)} failed. If so, give "
            f"{spelled({'failed': column.reference, 'tested': roles['count'].reference})}. If "
            f"not, leave it out with {named('ignore')}."
        )
    suspicions = {
        "count": ("numbers of units", _may_be_counts),
        "time": ("the times of failure", _may_be_the_time),
        "status": ("which units failed", _may_be_a_flag),
        "entry": ("ages at entry, or intervals' lower ends", _may_be_a_lower_end),
        "upper": ("intervals' upper ends, or cutoffs", _may_be_an_upper_end),
    }
    settled = by_option | ({"time"} if by_option & TIMES else set())
    if len(roles) > 1 and {"status" if r in FLAG_ROLES else r for r in roles} <= by_option:
        # Whoever names every role knows the table, but may yet have forgotten its flags.
        settled = set(suspicions) - (set() if roles.keys() & OUTCOMES else {"status"})
    found = {
        option: what
        for option, (what, test) in suspicions.items()
        if option not in settled and test(column, roles)
    }
    if not found:
        return ""
    partners = {"entry": ["entry", "lower"], "upper": ["lower", "upper", "cutoff"]}
    flag_counts = any(_may_be_a_tally(roles[role], column) for role in FLAG_ROLES if role in roles)
    if flag_counts or not roles.keys() & OUTCOMES:
        partners["count"] = ["count", "removed", "failed", "suspended", "tested", "at_risk"]
    options = dict.fromkeys(name for option in found for name in partners.get(option, [option]))
    return (
        f"The column {quoted(column.label)} is not used, but may hold "
        f"{'; or '.join(found.values())}. If so, say so with {', '.join(map(named, options))}. If "
        f"not, leave it out with {named('ignore')}."
    )


def _may_be_a_tally(flag: Column, sizes: Column) -> bool:
    """Tell whether a status may count failures. Large groups can have just 0 or 1 of them."""
    are_large = sizes.holds_whole_numbers and sizes.given.min() >= 10
    return flag.exceeds_one or (are_large and flag.holds_whole_numbers and "fail" in flag.name)


def _is_settled(roles: Roles, by_option: set[str]) -> bool:
    return "time" in roles and not _time_is_a_guess(roles, by_option)


def _time_is_a_guess(roles: Roles, by_option: set[str]) -> bool:
    time = roles.get("time")
    return bool(time and "time" not in by_option and _is_vague(time))


def _is_vague(time: Column) -> bool:
    return (
        time.role not in ("time", "end") and not time.names_a_life and time.name != "failure times"
    )


def _is_unexplained(column: Column) -> bool:
    return not (column.describes_the_unit or column.holds_dates or "date" in column.words)


def _may_be_counts(column: Column, roles: Roles) -> bool:
    if "count" in roles or ("failure_list" in roles and "time" in roles):
        return False
    if column.mentions_a_count or column.tally:
        return column.exceeds_one
    return _is_unexplained(column) and not column.mentions_time and column.holds_counts


def _may_count_failures(column: Column, roles: Roles) -> bool:
    if "count" not in roles or roles.keys() & OUTCOMES or not _is_unexplained(column):
        return False
    return column.exceeds_one and bool((column.numbers <= roles["count"].numbers).all())


def _may_be_the_time(column: Column, roles: Roles) -> bool:
    time = roles.get("time")
    may_be_signed = column.has_both_signs and time is not None and time.is_vague
    if not (column.holds_ages or column.names_a_life or may_be_signed) or len(column.keys) == 1:
        return False
    if time is None and "failure_list" in roles:  # the two lists may be numbers of units
        return roles["failure_list"].holds_whole_numbers and _is_unexplained(column)
    if column.mentions_time or column.role == "time":
        return True
    if time is None:  # dates, whose calendar days may not be the usage that counts
        return "end_date" in roles and _is_unexplained(column)
    return time.role != "time" and _is_unexplained(column) and (_is_vague(time) or not time.role)


def _may_be_a_flag(column: Column, roles: Roles) -> bool:
    keys = column.keys
    if _repeats_the_truncation(column, roles):
        return False
    if column.names_modes:  # which the plausibility checks look into
        return False
    if roles.keys() & set(FLAG_ROLES):
        is_named_so = re.search("fail|cens|status|event|dea[dt]|died", column.name)
        has_flag_words = flags.are_flag_words(keys) and keys != {"left", "right"}
        return bool(is_named_so or has_flag_words) and flags.could_be_flags(keys)
    if roles.keys() & OUTCOMES:
        return "upper" in roles and flags.could_be_flags(keys) and _is_unexplained(column)
    is_partly_empty = "" in keys and len(keys) > 1
    marks_some = len(keys) > 1 and bool(survivors_among_modes(keys))
    has_few_values = 1 < len(keys) <= 3 and len(column.cells) > len(keys)
    return not column.describes_the_unit and (has_few_values or is_partly_empty or marks_some)


def _may_be_a_lower_end(column: Column, roles: Roles) -> bool:
    time = roles.get("time") or roles.get("upper")
    if time is None or "entry" in roles:
        return False
    is_named_so = bool({"entry", "start", "enter", "begin"} & set(column.words))
    may_precede = _is_below(column, time) or (
        time.name == "age" and _may_be_the_time(column, roles)
    )
    return (is_named_so or _is_unexplained(column)) and may_precede


def _may_be_an_upper_end(column: Column, roles: Roles) -> bool:
    time = roles.get("time")
    return bool(
        time and "cutoff" not in roles and _is_unexplained(column) and _is_below(time, column)
    )


@np.errstate(all="ignore")
def _is_below(first: Column, second: Column) -> bool:
    """Tell whether two columns could be ages of the same units, the first never the later."""
    if not (first.holds_ages and second.holds_ages) or (first.numbers > second.numbers).any():
        return False
    ratios = first.numbers / second.numbers
    return bool((ratios > 0.1).mean() >= 0.25)


def _refuse_other_readings(leftovers: list[Column], roles: Roles) -> None:
    """Refuse where a time under a vague header has a rival in the other columns."""
    time, rivals = roles["time"], [c for c in leftovers if _is_unexplained(c) and c.holds_ages]
    rivals = [roles["lower"], *rivals] if "lower" in roles else rivals
    if time.name == "failures" and time.holds_whole_numbers and rivals:
        raise InputError(
            f"The column {quoted(time.label)} could hold times, or numbers of failures over "
            f"{quoted(rivals[0].label)}, which are no lifetimes. Name the lifetimes with "
            f"{named('time')}."
        )
    if "removed" in roles and len(roles["removed"].name) == 1 and not time.role:
        rivals += [time, roles["removed"]]  # as in L, R
    for low, high in itertools.permutations(rivals, 2):
        are_letters = len(low.name) <= 2 and len(high.name) <= 2
        if (are_letters or np.isinf(high.numbers).any()) and _is_below(low, high):
            raise InputError(
                f"The life could be {quoted(time.label)}, or lie between {quoted(low.label)} and "
                f"{quoted(high.label)}. Choose with {named('time')}, or with {named('lower')} and "
                f"{named('upper')}; name any {named('entry')} and {named('count')} too."
            )


def _repeats_the_truncation(column: Column, roles: Roles) -> bool:
    """Tell whether a column only names the side of a truncation that is in use."""
    sides = column.keys - {"", "none"}
    return "trun" in column.name and len(sides) == 1 and _SIDES.get(min(sides)) in roles


def _telling_values(column: Column, roles: Roles) -> str:
    """Say how a column's values show that the others would be misread, if they do."""
    cells, keys = column.cells, column.keys
    if keys <= UNITS and len(set(map(same_unit, keys))) > 1 and any(len(k) > 2 for k in keys):
        return "shows that the times are in different units. Convert them to one"
    if column.label.lower() in ("no", "no.", "#") and cells.duplicated().any():
        return f"may hold counts. If so, give it to {named('count')}"
    if not pd.api.types.is_string_dtype(cells):
        return ""
    if column.position == 0:
        summaries = cells[cells.str.contains(SUMMARY_LABEL)]
        if 1 <= len(summaries) <= len(cells) // 3:
            return (
                f"has the summary row {quoted(summaries.iloc[0])} among the data. Remove that "
                "row. If it is a unit's name, rename it"
            )
    if "end_date" in roles and column.holds_dates:
        has_no_end = roles["end_date"].cells.astype(str).str.strip() == ""
        if (has_no_end & (cells.str.strip() != "")).any():
            return (
                "may say when units without an end date left. Move such dates to the end column, "
                "beside a status"
            )
    return ""


def _how_to_use_outcomes(column: Column) -> str:
    if column.holds_dates:
        return f"If a date there is a failure, give {spelled({'status': column.reference})}"
    marks = "codes" if len(column.keys) > 2 else "failure_code"
    as_flags = f"Name it with {named('status')} and {named(marks)}"
    if not column.holds_whole_numbers or column.names_modes:
        return as_flags
    return f"{as_flags}. If it counts the failures at each time, name it with {named('failed')}"


def _refuse_lookalike(column: Column, roles: Roles) -> None:
    """Refuse to leave out a column whose header or values all but name a role that is missing."""
    name, label = column.name, quoted(column.label)
    has_outcome, has_times = bool(roles.keys() & OUTCOMES), bool(roles.keys() & TIMES)
    missing = ["count", "entry"]
    missing += [] if has_times else ["time", "lower"]
    missing += [] if has_outcome else ["status", "failed", "event", "censored", "removed"]
    missing += ["upper"] if "lower" in roles else []
    # A slip keeps a word's first letter, and about its length: 'out' is no 'count'.
    alike = [word for word in missing if word[0] == name[:1] and abs(len(word) - len(name)) <= 1]
    alike += ["entry"] * ("entry" in name)  # as in 'ageentry'
    guess = nearest(name, [word for word in alike if word not in roles], likeness=0.72)
    if guess in ("count", "entry", "time", "lower", "upper") and not column.given.size:
        guess = None
    if guess in ("status", "failed", "event", "censored") and len(column.keys) > 3:
        guess = None
    is_a_word = column.role or column.describes_the_unit or name in _NOT_MISSPELT or "left" in name
    if guess and not is_a_word:
        raise InputError(f"Unknown column {label}. Did you mean {guess!r}? Rename it, {LEAVE_OUT}.")
    if not has_times:
        return
    if "trun" in name and MEANINGFUL.search(name):
        raise InputError(
            f"The column {label} looks like truncation. Give the ages with {named('entry')} or "
            f"{named('cutoff')}, {LEAVE_OUT}."
        )
    is_named_so = re.search("fail|status|event", name) and not column.names_modes
    is_a_label = column.describes_the_unit and column.keys <= {"1", "2"}  # as of two lines or sites
    if not has_outcome and ((flags.could_be_flags(column.keys) and not is_a_label) or is_named_so):
        raise InputError(
            f"There is no status column, and {label} may say which units failed. "
            f"{_how_to_use_outcomes(column)}, {LEAVE_OUT}."
        )
    is_explained = column.holds_dates or column.role or column.names_a_life or column.is_measured
    if MEANINGFUL.search(name) and not is_explained:
        raise InputError(
            f"The column {label} looks like censoring or counts. Give its role, as with "
            f"{named('status')} or {named('count')}, {LEAVE_OUT}."
        )
