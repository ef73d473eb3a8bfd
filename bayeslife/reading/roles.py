"""Which column is which: by the options, then by known headers, then by words and values."""

import re

import numpy as np

from bayeslife.errors import InputError, nearest, quoted
from bayeslife.reading import flags
from bayeslife.reading.cells import is_data
from bayeslife.reading.clues import Column
from bayeslife.reading.mode_names import EMPTY, survivors_among_modes
from bayeslife.reading.options import COUNT_LAYOUTS, Options, named
from bayeslife.reading.table import Table
from bayeslife.reading.vocabulary import MEANINGFUL, identifies_a_system

Roles = dict[str, Column]

FLAG_ROLES = ("status", "censored", "code")
NAMEABLE = (
    "time",
    "status",
    "count",
    "lower",
    "upper",
    "entry",
    "cutoff",
    "start_date",
    "end_date",
)
OPTION_OF = {
    "failure_list": "failed",
    "survivor_list": "suspended",
    "tested": "tested",
    "at_risk": "at_risk",
} | {role: role for role in NAMEABLE}
"""The option that names the column of each role."""
RECORDS = {"upper_record", "lower_record"}
TIMES = {"time", "lower", "upper", "start_date", "end_date", "failure_list", *RECORDS}
OUTCOMES = {*FLAG_ROLES, "upper", "removed", "survivor_list", "tested", "at_risk", *RECORDS}
LEAVE_OUT = f"or leave it out with {named('ignore')}"
_DATES = ("start_date", "end_date")
_SIZES = ("at_risk", "tested")


def names_a_column(removed: object) -> bool:
    """Tell whether the option `removed` is a header, rather than the removals themselves."""
    return isinstance(removed, str) and re.match(r"\s*[^\W\d]", removed) is not None


def named_roles(options: Options) -> dict[str, object]:
    """Return the column that each option names, by role."""
    given = options.given
    roles = {role: given[option] for role, option in OPTION_OF.items() if option in given}
    return roles | ({"removed": options.removed} if names_a_column(options.removed) else {})


def assign(table: Table, options: Options) -> tuple[Roles, list[Column], list[Column]]:
    """Return the column of each role, the columns left over, and those to be ignored."""
    columns = [Column(table, i, options.decimal) for i in table.body]
    given = {role: columns[table.find(name)] for role, name in named_roles(options).items()}
    if len(set(given.values())) < len(given):
        raise InputError("Two options name the same column.")
    ignored = [columns[i] for i in sorted({table.find(name) for name in options.ignored})]
    for role, column in given.items():
        # Modes that are also the status can be ignored as modes.
        if column in ignored and role != "status":
            raise InputError(
                f"The column {quoted(column.label)} is given to {named('ignore')} and to "
                f"{named(OPTION_OF.get(role, role))}. Leave one of the two out."
            )
    free = [c for c in columns if c not in (*given.values(), *ignored)]
    free = [c for c in free if c.header or c.keys != {""}]

    lots = [] if options.lot is None else [c for c in free if c.position == table.find(options.lot)]
    leftovers = free
    free = [column for column in free if column not in lots]

    roles = _by_header(free, given) | given
    steps = [_find_time, _settle_dates, _settle_ends, _find_tallies, _find_count]
    if options.layout in COUNT_LAYOUTS or options.cumulative is not None:
        steps.insert(-1, _insist_on_tallies)
    if options.layout == "two-lists":
        steps.remove(_find_time)
    for step in (*steps, _find_flags, _by_values):
        step(roles, [c for c in free if c not in roles.values()], given)
    for role, column in given.items():
        if column not in roles.values():
            option = named(OPTION_OF.get(role, role))
            raise InputError(f"{option} cannot be used together with the table's other columns.")
    return roles, [c for c in leftovers if c not in roles.values()], ignored


def rivalry(candidates: list[Column], role: str) -> InputError:
    option = "status" if role in FLAG_ROLES else OPTION_OF.get(role, "ignore")
    return InputError(
        f"The columns {' and '.join(quoted(c.label) for c in candidates)} could each be the "
        f"{role.replace('_', ' ')}. Choose with {named(option)}, by name or position."
    )


def _by_header(free: list[Column], given: Roles) -> Roles:
    superseded = {*given, "weak_time"}
    if "status" in given:
        superseded |= set(FLAG_ROLES)
    if given.keys() & {"time", "upper", "end_date"}:
        superseded |= {"start", "end"}
        superseded |= set() if "time" in given else {"end_date"}
        superseded |= set() if "end_date" in given else {"start_date"}
    if given.keys() & {"upper", "start_date", "end_date"}:
        superseded.add("time")
    if "time" in given:
        superseded |= {"lower", "upper"}
    found: dict[str, list[Column]] = {}
    for column in free:
        if column.role and column.role not in superseded:
            found.setdefault(column.role, []).append(column)
    if "code" in found and found.keys() & {"status", "censored"}:
        # Beside a clear flag, a 'result' or 'state' is something else.
        found["code"] = [column for column in found["code"] if "cens" in column.name]
    if "time" in given and len(found.get("end_date", [])) > 1:  # it could only be the status
        del found["end_date"]
    for role, candidates in found.items():
        if len(candidates) > 1:
            raise rivalry(candidates, role)
        if role == "count" and candidates[0].counts_up():
            raise InputError(
                f"The column {quoted(candidates[0].label)} runs 1, 2, 3, ..., like row numbers. "
                f"If it holds counts, say so with {named('count')}, {LEAVE_OUT}."
            )
    return {role: candidates[0] for role, candidates in found.items() if candidates}


def _find_time(roles: Roles, rest: list[Column], given: Roles) -> None:
    """Weigh headers such as 'hours', 'age' and 'operating hours', where none says 'time'."""
    if roles.keys() & {"time", "upper", "end", *RECORDS} or given.keys() & _DATES:
        return
    candidates = [column for column in rest if column.role == "weak_time"]
    lists_times = "survivor_list" in roles and not roles["survivor_list"].fills_every_row
    if "failure_list" in roles and not _may_count(roles):
        candidates = [column for column in candidates if not column.is_vague]
    elif all(column.is_vague for column in candidates) and not lists_times:
        candidates += [c for c in rest if c.names_a_life and not c.role]
    if not (candidates or lists_times) and (
        roles.keys() & {"tested", "at_risk"} or any(c.tally for c in rest)
    ):  # as in 'read point (h)'
        candidates = [c for c in rest if c.mentions_time and c.holds_ages and not c.tally]
    if len(candidates) > 1:
        raise rivalry(sorted(candidates, key=lambda column: column.position), "time")
    if candidates:
        roles["time"] = candidates[0]


def _may_count(roles: Roles) -> bool:
    """Tell whether the failures, and any survivors beside them, can be numbers of units."""
    columns = [roles[r] for r in ("failure_list", "survivor_list", "censored") if r in roles]
    if not all(column.holds_whole_numbers and not column.mentions_time for column in columns):
        return False
    failures, *survivors = columns
    return failures.given.min() < 10 or all(column.exceeds_one for column in survivors)


def _shows_the_failures(dates: Column) -> bool:
    """Tell whether these are dates of failure, which the units that are still running lack."""
    return "fail" in dates.name and bool(dates.keys & EMPTY)


def _settle_dates(roles: Roles, rest: list[Column], given: Roles) -> None:
    for plain, dated in (("start", "start_date"), ("end", "end_date")):
        if plain in roles and dated not in roles and roles[plain].holds_dates:
            roles[dated] = roles.pop(plain)
    if not roles.keys() & {"time", "lower", "upper", "failure_list"}:
        by_words = {role: [c for c in rest if c.date_by_words == role] for role in _DATES}
        missing = {role: found for role, found in by_words.items() if role not in roles}
        if all(len(found) == 1 for found in missing.values()):
            roles |= {role: found[0] for role, found in missing.items()}
    if "time" in roles and not roles["time"].holds_dates:  # ages beat dates
        if conflicts := [role for role in _DATES if role in given]:
            raise InputError(
                f"{named(conflicts[0])} cannot be combined with {named('time')}. Leave one of the "
                f"two out. If a date only shows which units failed, name it with {named('status')}."
            )
        roles.pop("start_date", None)
        end = roles.pop("end_date", None)
        if end and _shows_the_failures(end) and not roles.keys() & OUTCOMES:
            roles["status"] = end
    elif "start_date" in roles and "end_date" not in roles:
        for role in ("end", "removed", "status", "time"):  # 'removed' and 'failed' on a date
            if role in roles and roles[role].holds_dates:
                roles["end_date"] = roles.pop(role)
                break


def _settle_ends(roles: Roles, rest: list[Column], given: Roles) -> None:
    """Tell Minitab's intervals from R's ages at entry and exit."""
    if "end" in roles and "start" not in roles and not roles.keys() & {"time", "upper"}:
        roles["upper" if "lower" in roles else "time"] = roles.pop("end")
    if {"start", "end"} <= roles.keys() and not roles.keys() & {"time", "lower", "upper"}:
        is_r = roles["end"].name.startswith("stop") and roles.keys() & set(FLAG_ROLES)
        first, second = ("entry", "time") if is_r and "entry" not in roles else ("lower", "upper")
        roles[first], roles[second] = roles.pop("start"), roles.pop("end")


def _find_tallies(roles: Roles, rest: list[Column], given: Roles) -> None:
    """Decide whether 'failed' and 'censored' hold flags, lists of times or numbers of units."""
    tallies = {column.tally: column for column in rest if column.tally}
    if not roles.keys() & {"time", "upper", "end_date"}:
        _find_lists(roles, tallies, given)
        return
    lists = roles.keys() & {"failure_list", "survivor_list", *FLAG_ROLES}
    if lists == {"failure_list"} and _count_within_intervals(roles):
        roles["count"] = roles.pop("failure_list")
    if lists == {"survivor_list"} and _are_flags_alone(roles["survivor_list"], rest, given):
        roles["censored"] = roles.pop("survivor_list")
    flag = roles.get("status")
    is_only_a_flag = flag and ("status" in given or flag.name not in ("failed", "fail", "failure"))
    failures = roles.get("failure_list") or flag or tallies.get("failure_count")
    if "time" not in roles or is_only_a_flag or not (failures and failures.holds_whole_numbers):
        return
    sizes_given = {role: given[role] for role in _SIZES if role in given}
    found: Roles = sizes_given or {role: tallies[role] for role in _SIZES if role in tallies}
    survivors = roles.get("survivor_list") or roles.get("censored") or tallies.get("survivor_count")
    if (found or failures.exceeds_one) and not survivors and "removed" not in given:
        survivors = roles.get("removed")
    if failures.exceeds_one and not (found or survivors or "count" in given):
        sizes = [roles["count"]] if "count" in roles else [c for c in rest if c.names_a_count]
        found = {"tested": sizes[0]} if sizes else {}
    found = sizes_given or {role: column for role, column in found.items() if column.exceeds_one}
    if survivors:
        are_two_flags = failures is flag and not (failures.exceeds_one or survivors.exceeds_one)
        if found or "survivor_list" in roles or not are_two_flags:
            found["survivor_list"] = survivors
    if found or failures.names_a_running_total:
        found["failure_list"] = failures
        for role in [role for role, column in roles.items() if column in found.values()]:
            del roles[role]
        roles |= found


def _count_within_intervals(roles: Roles) -> bool:
    """Tell whether 'failures' counts each interval's units. A 0 beside an open end is a flag."""
    if "upper" not in roles or "count" in roles:
        return False
    return roles["failure_list"].exceeds_one and bool(np.isfinite(roles["upper"].numbers).all())


def _are_flags_alone(survivors: Column, rest: list[Column], given: Roles) -> bool:
    """Tell whether 'suspensions' holds flags, with no column beside it that may count failures."""
    has_partner = any(c.holds_whole_numbers and not c.describes_the_unit for c in rest)
    is_binary = flags.could_be_flags(survivors.keys) and not survivors.exceeds_one
    return is_binary and not has_partner and "survivor_list" not in given


def _insist_on_tallies(roles: Roles, rest: list[Column], given: Roles) -> None:
    """Take the failures for numbers of units, since an option says that the table has such."""
    if "failure_list" in roles or "time" not in roles:
        return
    counted = [column for column in rest if column.tally == "failure_count"]
    if "status" in roles and "status" not in given:
        roles["failure_list"] = roles.pop("status")
    elif counted:
        roles["failure_list"] = counted[0]
    if "censored" in roles and "failure_list" in roles:
        roles["survivor_list"] = roles.pop("censored")


def _find_lists(roles: Roles, tallies: dict[str, Column], given: Roles) -> None:
    if (
        "status" in roles
        and "failure_list" not in roles
        and roles.keys() & {"survivor_list", "censored"}
    ):
        roles["failure_list"] = roles.pop("status")
    if "censored" in roles and "survivor_list" not in roles and "failure_list" in roles:
        roles["survivor_list"] = roles.pop("censored")
    if {"failure_list", "survivor_list"} <= roles.keys():
        roles |= {
            role: tallies[role] for role in tallies.keys() & {"failure_count", "survivor_count"}
        }
    elif "failure_list" in roles.keys() - given.keys() and not roles.keys() & {*_SIZES}:
        roles["time"] = roles.pop("failure_list")


def _find_count(roles: Roles, rest: list[Column], given: Roles) -> None:
    """Take a header such as 'n_units' for the counts, if its values bear that out."""
    if roles.keys() & {"count", "failure_list", "removed", *RECORDS}:
        return
    candidates = [
        column
        for column in rest
        if column.names_a_count and column.holds_counts and not column.counts_up(least=3)
        if column.fills_every_row and len(column.keys) > 1
    ]
    if len(candidates) > 1:
        raise rivalry(candidates, "count")
    if candidates:
        roles["count"] = candidates[0]


def _find_flags(roles: Roles, rest: list[Column], given: Roles) -> None:
    """Take a header such as 'Runout' for the flags, or else modes that mark the survivors."""
    if roles.keys() & OUTCOMES or ("failure_list" in roles and "time" in roles):
        return
    dated = [c for c in rest if c.date_by_words and _shows_the_failures(c)]
    if dated and "time" in roles:
        roles["status"] = dated[0]
        return
    by_words = [column for column in rest if column.flag_by_words]
    by_words += [c for c in rest if flags.marks_survivors_alone(c.keys) and not by_words]
    modes = [c for c in rest if c.names_modes and survivors_among_modes(c.keys)]
    modes = [column for column in modes if flags.holds_modes(column.keys, is_said_to=True)]
    if by_words:
        roles[by_words[0].flag_by_words or "code"] = by_words[0]
    elif modes and not any(_is_flag(column, beside_intervals=False) for column in rest):
        roles["status"] = modes[0]


def _by_values(roles: Roles, rest: list[Column], given: Roles) -> None:
    """Give a role to a column under an unknown header, or none, where only one is possible."""
    rest = [column for column in rest if not (any(column.table.headers) and column.is_index)]
    if not roles.keys() & (OUTCOMES - {"upper"}):
        worded = [column for column in rest if _is_flag(column, "upper" in roles)]
        if worded:
            roles["code"] = worded[0]
            rest.remove(worded[0])
    if len(rest) > 1 and not roles.keys() & TIMES:
        lives = [column for column in rest if column.may_name_a_life]
        if len(lives) == 1 and not lives[0].numbers_the_rows:
            roles["time"] = lives[0]
        elif any(rest[0].table.headers):  # names and labels cannot be the time, whatever is left
            unlabelled = [column for column in rest if not _only_labels(column)]
            if all(c.holds_ages and not c.describes_the_unit for c in unlabelled):
                rest = unlabelled
    if len(rest) == 1 and not roles.keys() & TIMES and not (roles and rest[0].holds_dates):
        name = rest[0].name
        if not MEANINGFUL.search(name) and not nearest(name, NAMEABLE, likeness=0.72):
            roles["time"] = rest[0]


def _only_labels(column: Column) -> bool:
    is_text = not column.given.size and not column.cells.iloc[:20].map(is_data).any()
    return column.describes_the_unit and (is_text or identifies_a_system(column.header))


def _is_flag(column: Column, beside_intervals: bool) -> bool:
    keys, headers = column.keys, column.table.headers
    if not any(headers) and column.position == 1 and len(headers) == 2:
        return flags.could_be_flags(keys) and not beside_intervals
    # 'Left' and 'right' alone may be sides of a machine, or of a truncation.
    spelled_out = not column.header or any(len(key) > 2 for key in keys)
    tells = not keys <= {"left", "right", "l", "r"} and "trun" not in column.name
    if beside_intervals:
        tells &= any(key.startswith(("left", "interval")) for key in keys)
    return flags.are_flag_words(keys) and spelled_out and tells
