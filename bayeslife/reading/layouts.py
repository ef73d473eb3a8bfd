"""From a table's columns, whatever their layout, to one interval per row."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayeslife.data.columns import refuse_rows, times
from bayeslife.errors import InputError, quoted
from bayeslife.reading import dates, flags, tallies
from bayeslife.reading.numerals import Numbers, read_numbers
from bayeslife.reading.options import Options, named
from bayeslife.reading.roles import FLAG_ROLES, Roles
from bayeslife.reading.table import Table
from bayeslife.reading.vocabulary import UNITS, fold, same_unit, words_of

_BESIDE = {"count", "entry", "cutoff", *FLAG_ROLES}
_EXTRAS = ("count", "entry", "cutoff", "removed", "group_size")
_SURPYVAL = (("c", "x"), ("c", "xl"), ("censor code", "event time"))
_AGES = ("time", "lower", "upper", "entry", "cutoff", "failure_list", "survivor_list")


@dataclass(eq=False)
class Observations:
    """Intervals in the file's order; `source` is the table row of each."""

    lower: np.ndarray
    upper: np.ndarray
    source: np.ndarray
    unit: str
    extras: dict[str, Any] = field(default_factory=dict)
    """Other columns by role: count, entry, cutoff, removed and group_size."""
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    """The table's remaining columns, by table row."""


@dataclass(eq=False)
class _Reader:
    table: Table
    roles: Roles
    options: Options
    notes: list[str]

    def name(self, role: str) -> str:
        return self.roles[role].label

    def column(self, role: str) -> pd.Series:
        return self.roles[role].cells

    def allow(self, *layout: str, beside: set[str] = _BESIDE) -> None:
        if missing := [role for role in layout if role not in self.roles]:
            present = next(role for role in layout if role in self.roles)
            raise InputError(
                f"The column {quoted(self.name(present))} needs its partner; name it with "
                f"{named(missing[0])}."
            )
        if others := [role for role in self.roles if role not in (*layout, *beside)]:
            raise InputError(
                f"The column {quoted(self.name(others[0]))} cannot be used together with "
                f"{' and '.join(quoted(self.name(role)) for role in layout)}. Give its role by an "
                f"option such as {named('entry')}, or leave it out with {named('ignore')}."
            )

    def unit(self) -> str:
        stated = {fold(self.roles[role].header)[1] for role in _AGES if role in self.roles} - {""}
        given = {str(self.options.unit)} if words_of(self.options.unit) in UNITS else set()
        if len({same_unit(unit) for unit in stated | (given if stated else set())}) > 1:
            units = ", ".join(map(quoted, sorted(stated | given)))
            raise InputError(
                f"The times are said to be in different units: {units}. Convert them to one."
            )
        return str(self.options.unit or min(stated, default=""))

    def numbers(self, skip: tuple[str, ...] = FLAG_ROLES) -> dict[str, Numbers]:
        roles = [r for r in self.roles if r not in (*skip, "start_date", "end_date")]
        columns = {role: self.column(role) for role in roles}
        for role, column in columns.items():
            if column.dtype.kind == "m":
                columns[role] = pd.Series(dates.in_unit(column, self.options.unit or "hours"))
            elif dates.holds_dates(column):
                raise InputError(
                    f"The column {quoted(self.name(role))} holds dates, not ages. Name two "
                    f"columns with {named('start_date')} and {named('end_date')}."
                )
        found = read_numbers(columns, self.options.decimal, self.table.separator, self.notes)
        for role, numbers in found.items():
            if role != "time":
                refuse_rows(
                    numbers.above | numbers.below, role, "only a column of times may hold + or <."
                )
        return found

    def outcomes(self) -> np.ndarray | None:
        """Read the flags; several columns of them must agree."""
        found, options = [], self.options
        for role in (role for role in FLAG_ROLES if role in self.roles):
            flag, time = self.roles[role], self.roles.get("time") or self.roles.get("lower")
            convention = flag.role or "code"
            if time and (flag.name, time.name) in _SURPYVAL:
                convention = "surpyval"
            found.append(flags.read_flags(flag.cells, flag.label, convention, options, self.notes))
            refuse_rows(
                found[-1] != found[0],
                role,
                f"this contradicts the other flag. Choose one with {named('status')}.",
            )
        for option in ("failure_code", "codes"):
            if not found and getattr(self.options, option) is not None:
                raise InputError(
                    f"There is no column of flags for {named(option)}; name one with "
                    f"{named('status')}."
                )
        return found[0] if found else None


def observations(table: Table, roles: Roles, options: Options, notes: list[str]) -> Observations:
    reader = _Reader(table, roles, options, notes)
    rows, unit = np.arange(len(table.body)), reader.unit()
    if roles.keys() & {"failure_list", "survivor_list"}:
        return _tallied(reader, unit)
    if "time" in roles and "lower" not in roles:
        _split_bracketed_intervals(reader)
    numbers = reader.numbers()
    if any(column.cells.dtype.kind == "m" for column in roles.values()):
        unit = options.unit or "hours"
    if roles.keys() & {"start_date", "end_date"}:
        reader.allow("start_date", "end_date")
        unit = unit or "days"
        ages, has_end = dates.ages(
            {role: reader.column(role) for role in ("start_date", "end_date")}, options, unit, notes
        )
        if (outcomes := reader.outcomes()) is None:
            outcomes = np.where(has_end, flags.FAILED, flags.RUNNING)
            notes.append("no status column, so every end date is a failure")
        refuse_rows((outcomes != flags.RUNNING) & ~has_end, "end_date", "a failure needs its date.")
        lower, upper = _intervals_at(ages, outcomes)
    elif roles.keys() & {"lower", "upper"}:
        lower, upper = _intervals(reader, numbers)
    else:
        role = next(role for role in ("time", "upper_record", "lower_record") if role in roles)
        reader.allow(role, beside=_BESIDE | {"removed", "group_size"})
        lower, upper = _intervals_at(
            times(numbers[role].values, role), _marked_outcomes(reader, numbers[role])
        )
    extras = {role: found.values for role, found in numbers.items() if role in _EXTRAS}
    return Observations(lower, upper, rows, unit, extras)


def _intervals_at(ages: np.ndarray, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    refuse_rows(outcomes == flags.WITHIN, "time", "an interval needs two ends, such as [5, 9].")
    lower = np.where(outcomes == flags.EARLIER, 0.0, ages)
    return lower, np.where(outcomes == flags.RUNNING, np.inf, ages)


def _marked_outcomes(reader: _Reader, ages: Numbers) -> np.ndarray:
    marked = np.select([ages.above, ages.below], [flags.RUNNING, flags.EARLIER], flags.FAILED)
    outcomes = reader.outcomes()
    if outcomes is not None:
        refuse_rows(
            (marked != flags.FAILED) & (marked != outcomes),
            "time",
            "its + or < contradicts the status.",
        )
        return outcomes
    if marked.any():
        reader.notes.append("a time with + is still running, and one with < failed earlier")
    else:
        reader.notes.append("no status column, so every row is a failure")
    return marked


def _split_bracketed_intervals(reader: _Reader) -> None:
    """Split SurPyval's cells such as ``[5, 9]`` into two columns."""
    column, body = reader.column("time"), reader.table.body
    if not pd.api.types.is_string_dtype(column) or not column.str.startswith("[").any():
        return
    ends = column.str.extract(r"^\[\s*([^,\s]+)[,\s]\s*([^,\s]+)\s*\]$")
    time = reader.roles.pop("time")
    reader.table.body = body.assign(
        **{"lower": ends[0].fillna(column), "upper": ends[1].fillna(column)}
    ).set_axis(range(body.shape[1] + 2), axis=1)
    reader.table.headers += [time.header] * 2
    for position, role in enumerate(("lower", "upper"), start=body.shape[1]):
        reader.roles[role] = replace(time, position=position)


def _intervals(reader: _Reader, numbers: dict[str, Numbers]) -> tuple[np.ndarray, np.ndarray]:
    end = "time" if "upper" not in reader.roles and "time" in reader.roles else "upper"
    reader.allow("lower", end)
    lower, upper = numbers["lower"].values, numbers[end].values
    refuse_rows(np.isnan(lower) & np.isnan(upper), "lower", "both ends are missing.")
    lower, upper = times(lower, "lower", missing=0.0), times(upper, end, missing=np.inf)
    outcomes = reader.outcomes()
    reader.notes.append("each row failed in (lower, upper], an empty end being open")
    if outcomes is None:
        return lower, upper
    running, alike = outcomes == flags.RUNNING, lower == upper
    # Beside flags, a start and an end could as well be the ages at entry and at exit.
    refuse_rows(
        np.where(running, (upper < np.inf) & ~alike & (end == "upper"), upper == np.inf),
        end,
        f"the interval contradicts the status. If these are ages at entry and at exit, give "
        f"{named('entry')} and {named('time')}.",
    )
    refuse_rows(alike & (outcomes == flags.WITHIN), end, "an interval needs two different ends.")
    lower = np.where((outcomes == flags.EARLIER) & alike, 0.0, lower)
    lower = np.where(running & (upper < np.inf), upper, lower)
    return lower, np.where(running, np.inf, upper)


def _tallied(reader: _Reader, unit: str) -> Observations:
    """Read two lists of times or, beside a time, numbers of units."""
    roles = reader.roles
    if "failure_list" not in roles or not roles.keys() & {"survivor_list", "tested", "at_risk"}:
        name = quoted(reader.name("failure_list" if "failure_list" in roles else "survivor_list"))
        raise InputError(
            f"The column {name} could hold times, flags or counts. Say which with "
            f"{named('time')}, {named('status')} or {named('count')}."
        )
    if "time" not in roles:
        reader.allow("failure_list", "survivor_list", beside={"failure_count", "survivor_count"})
    else:
        size = next(role for role in ("at_risk", "tested", "survivor_list") if role in roles)
        reader.allow("failure_list", size, beside={"time", "survivor_list"})
    columns = {role: numbers.values for role, numbers in reader.numbers().items()}
    if "time" not in roles:
        tally = tallies.two_lists(columns)
    elif size == "survivor_list":
        tally = tallies.counts_by_time(columns, reader.name(size))
    else:
        tally = (tallies.life_table if size == "at_risk" else tallies.one_shot)(columns)
    reader.notes.append(tally.note)
    counts, rows = np.r_[tally.failed, tally.running], np.arange(len(tally.failed))
    lower, upper = np.r_[tally.lower, tally.last_seen], np.r_[tally.upper, rows + np.inf]
    kept = counts > 0
    return Observations(
        lower[kept], upper[kept], np.tile(rows, 2)[kept], unit, {"count": counts[kept]}
    )
