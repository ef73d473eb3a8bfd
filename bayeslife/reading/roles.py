"""Which column is which."""

import re

import pandas as pd

from bayeslife.errors import InputError, nearest, quoted
from bayeslife.reading import flags
from bayeslife.reading.cells import plain
from bayeslife.reading.dates import holds_dates
from bayeslife.reading.options import Options, named
from bayeslife.reading.table import SUMMARY_LABEL, Table
from bayeslife.reading.vocabulary import MEANINGFUL, UNITS, fold, role_of, same_unit

Roles = dict[str, int]

FLAG_ROLES = ("status", "censored", "code")
_NAMEABLE = (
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
_TIMES = {
    "time",
    "lower",
    "upper",
    "start_date",
    "end_date",
    "failure_list",
    "upper_record",
    "lower_record",
}
_OUTCOMES = {*FLAG_ROLES, "upper", "removed", "survivor_list", "upper_record", "lower_record"}
_LEAVE_OUT = f"or leave it out with {named('ignore')}"


def names_a_column(removed: object) -> bool:
    """Tell whether the option `removed` is a header, rather than the removals themselves."""
    return isinstance(removed, str) and re.match(r"\s*[^\W\d]", removed) is not None


def assign(table: Table, options: Options, notes: list[str]) -> tuple[Roles, list[int]]:
    """Return the column of each role, as the options and then the headers say, and the rest."""
    roles = {
        role: table.find(wanted)
        for role in _NAMEABLE
        if (wanted := getattr(options, role)) is not None
    }
    if names_a_column(options.removed):
        roles["removed"] = table.find(options.removed)
    if len(set(roles.values())) < len(roles):
        raise InputError("Two options name the same column.")
    ignore = options.ignore or []
    ignored = {
        table.find(name)
        for name in (ignore if isinstance(ignore, list | tuple | set) else [ignore])
    }
    free = [
        i
        for i in table.body
        if i not in {*roles.values(), *ignored}
        and (table.headers[i] or flags.keys_of(table.body[i]) != {""})
    ]

    by_header = _by_header(table, free, roles)
    if "count" in by_header and _counts_up(table.body[by_header["count"]]):
        name = quoted(table.label(by_header["count"]))
        raise InputError(
            f"The column {name} runs 1, 2, 3, ..., like row numbers. If it holds counts, say "
            f"so with {named('count')}, {_LEAVE_OUT}."
        )
    roles = by_header | roles
    _settle_pairs(table, roles)
    _adopt_by_content(table, [i for i in free if i not in roles.values()], roles)
    unused = [i for i in free if i not in roles.values()]
    _refuse_lookalikes(table, unused, roles)
    if left_out := [
        i for i in table.body if i in ignored or (i in unused and not _is_index(table, i))
    ]:
        notes.append(f"other columns: {', '.join(quoted(table.label(i)) for i in left_out[:12])}")
    return roles, [i for i in left_out if table.headers[i]]


def _by_header(table: Table, free: list[int], given: Roles) -> Roles:
    found: dict[str, list[int]] = {}
    for i in free:
        if role := role_of(table.headers[i]):
            found.setdefault(role, []).append(i)
    superseded = set(given)
    if "status" in given:
        superseded |= set(FLAG_ROLES)
    if given.keys() & {"time", "upper", "end_date"}:
        superseded |= {"weak_time", "start", "end", "start_date", "end_date"} - (
            {"start_date"} if "end_date" in given else set()
        )
    if given.keys() & {"upper", "end_date"} or {"lower", "time"} <= given.keys():
        superseded |= {"time"}
    if "time" in given:
        superseded |= {"lower", "upper"}
    found = {role: columns for role, columns in found.items() if role not in superseded}
    weak = found.pop("weak_time", [])
    if weak and not (found.keys() | given.keys()) & {
        "time",
        "upper",
        "end",
        "upper_record",
        "lower_record",
    }:
        found["time"] = weak
    if "code" in found and found.keys() & {"status", "censored"}:
        # Beside a clear flag, a 'result' or 'state' is something else.
        found["code"] = [i for i in found["code"] if "cens" in fold(table.headers[i])[0]]
    for role, columns in found.items():
        if len(columns) > 1:
            option = "status" if role in FLAG_ROLES else role if role in _NAMEABLE else "ignore"
            names = " and ".join(quoted(table.label(i)) for i in columns)
            raise InputError(
                f"The columns {names} could each be the {role.replace('_', ' ')}. Choose with "
                f"{named(option)}, by name or position."
            )
    return {role: columns[0] for role, columns in found.items() if columns}


def _settle_pairs(table: Table, roles: Roles) -> None:
    """Decide the headers whose meaning depends on their neighbours and contents."""
    for plain_role, date_role in (("start", "start_date"), ("end", "end_date")):
        if (
            plain_role in roles
            and date_role not in roles
            and holds_dates(table.body[roles[plain_role]])
        ):
            roles[date_role] = roles.pop(plain_role)
    if "start_date" in roles and "end_date" not in roles:
        for role in ("end", "removed", "status", "time"):  # 'removed' and 'failed' on a date
            if role in roles and holds_dates(table.body[roles[role]]):
                roles["end_date"] = roles.pop(role)
                break
    if "time" in roles and not holds_dates(table.body[roles["time"]]):  # ages beat dates
        for role in ("start_date", "end_date"):
            roles.pop(role, None)
    if "end" in roles and "start" not in roles and not roles.keys() & {"time", "upper"}:
        roles["upper" if "lower" in roles else "time"] = roles.pop("end")
    if {"start", "end"} <= roles.keys() and not roles.keys() & {"time", "lower", "upper"}:
        is_r = fold(table.headers[roles["end"]])[0].startswith("stop") and roles.keys() & set(
            FLAG_ROLES
        )
        names = ("entry", "time") if is_r and "entry" not in roles else ("lower", "upper")
        roles |= dict(zip(names, (roles.pop("start"), roles.pop("end")), strict=True))
    if {"time", "status", "censored"} <= roles.keys():
        keys = flags.keys_of(table.body[roles["status"]]) | flags.keys_of(
            table.body[roles["censored"]]
        )
        if fold(table.headers[roles["status"]])[0] == "failed" and any(
            k.isdigit() and int(k) > 1 for k in keys
        ):
            roles["failure_list"] = roles.pop("status")  # numbers failed, not flags
    if "time" not in roles and "upper" not in roles and "end_date" not in roles:
        for flag, listed in (("status", "failure_list"), ("censored", "survivor_list")):
            other = {"survivor_list", "censored"} if flag == "status" else {"failure_list"}
            if flag in roles and listed not in roles and roles.keys() & other:
                roles[listed] = roles.pop(flag)
        if "failure_list" in roles and "survivor_list" not in roles:
            roles["time"] = roles.pop("failure_list")


def _counts_up(column: pd.Series, least: int = 4) -> bool:
    numbers = pd.to_numeric(column.iloc[:1000].map(plain), errors="coerce")
    return (
        len(numbers) >= least and numbers.iloc[0] in (0, 1) and (numbers.diff().iloc[1:] == 1).all()
    )


def _is_index(table: Table, column: int) -> bool:
    name = fold(table.headers[column])[0]
    is_named_so = re.fullmatch("(unnamed 0|index|id|row|no)?", name)
    return bool(is_named_so) and _counts_up(table.body[column], least=2) and table.body.shape[1] > 1


def _adopt_by_content(table: Table, unused: list[int], roles: Roles) -> None:
    """Give a role to a column under an unknown header, or none, where only one is possible."""
    if any(table.headers):
        unused = [i for i in unused if not _is_index(table, i)]
    if not roles.keys() & _OUTCOMES:
        for i in unused:
            keys = flags.keys_of(table.body[i])
            spelled_out = not table.headers[i] or any(len(key) > 2 for key in keys)
            second_of_two = not any(table.headers) and i == 1 and table.body.shape[1] == 2
            if (flags.are_flag_words(keys) and spelled_out) or (
                second_of_two and flags.could_be_flags(keys)
            ):
                roles["code"] = i
                break
    rest = [i for i in unused if i not in roles.values()]
    if len(rest) == 1 and not roles.keys() & _TIMES:
        name = fold(table.headers[rest[0]])[0]
        if not MEANINGFUL.search(name) and not nearest(name, _NAMEABLE, likeness=0.72):
            roles["time"] = rest[0]


def _refuse_telling_values(table: Table, i: int, roles: Roles) -> None:
    """Refuse to leave out a column whose values show that the others would be misread."""
    column, label = table.body[i], quoted(table.label(i))
    is_text, keys = pd.api.types.is_string_dtype(column), flags.keys_of(column)
    fault = None
    if (
        len({same_unit(key) for key in keys}) > 1
        and keys <= UNITS
        and any(len(k) > 2 for k in keys)
    ):
        fault = "shows that the times are in different units. Convert them to one"
    elif table.label(i).lower() in ("no", "no.", "#") and column.duplicated().any():
        fault = f"may hold counts. If so, give it to {named('count')}"
    elif (
        is_text
        and i == 0
        and (rows := column.str.contains(SUMMARY_LABEL)).sum() in range(1, len(column) // 3 + 1)
    ):
        fault = f"has the summary row {quoted(column[rows].iloc[0])} among the data. Remove that"
    elif is_text and "end_date" in roles and holds_dates(column):
        has_no_end = table.body[roles["end_date"]].str.strip() == ""
        if (has_no_end & (column.str.strip() != "")).any():
            fault = (
                "may say when units without an end date left. Move such dates to the end column, "
                "beside a status"
            )
    if fault:
        raise InputError(f"The column {label} {fault}, {_LEAVE_OUT}.")


def _refuse_lookalikes(table: Table, unused: list[int], roles: Roles) -> None:
    """Refuse to leave out a column that probably bears on the likelihood."""
    has_outcome, has_times = bool(roles.keys() & _OUTCOMES), bool(roles.keys() & _TIMES)
    absent = {"count": "count", "entry": "entry"} | (
        {} if has_times else {"time": "time", "lower": "lower"}
    )
    absent |= (
        {}
        if has_outcome
        else dict.fromkeys(("status", "failed", "event", "censored"), "status")
        | {"removed": "removed"}
    )
    absent |= {"upper": "upper"} if "lower" in roles else {}
    for i in unused:
        name, label = fold(table.headers[i])[0], quoted(table.label(i))
        if not any(table.headers):
            raise InputError(
                f"The table has no header, so its columns cannot be told apart. Add one, or give "
                f"positions from 1, as with {named('time')} and {named('status')}. If these are "
                f"single numbers with decimal commas, give {named('decimal')}."
            )
        if _is_index(table, i):
            continue
        _refuse_telling_values(table, i, roles)
        guess = nearest(
            name, [word for word, role in absent.items() if role not in roles], likeness=0.72
        )
        if (
            guess
            and "left" not in name
            and name not in ("country", "county", "amount", "mount", "vent")
        ):
            raise InputError(
                f"Unknown column {label}. Did you mean {guess!r}? Rename it, {_LEAVE_OUT}."
            )
        if (
            has_times
            and not has_outcome
            and (
                flags.could_be_flags(flags.keys_of(table.body[i]))
                or re.search("fail|status|event", name)
            )
        ):
            raise InputError(
                f"There is no status column, and {label} may say which units failed. Name it with "
                f"{named('status')} and {named('failure_code')}, {_LEAVE_OUT}."
            )
        if (
            has_times
            and MEANINGFUL.search(name)
            and not holds_dates(table.body[i])
            and not role_of(name)
        ):
            raise InputError(
                f"The column {label} looks like censoring or counts. Give its role, as with "
                f"{named('status')} or {named('count')}, {_LEAVE_OUT}."
            )
    if not has_times:
        found = ", ".join(quoted(table.label(i)) for i in list(table.body)[:12])
        raise InputError(
            f"No column of times was found among {found}. Name it with {named('time')}."
        )
