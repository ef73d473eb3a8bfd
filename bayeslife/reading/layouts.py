"""From a table's columns, whatever their layout, to one interval per row."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayeslife.data.columns import refuse_rows, times
from bayeslife.errors import InputError, quoted
from bayeslife.reading import dates, flags, tallies
from bayeslife.reading.numerals import Numbers
from bayeslife.reading.options import COUNT_LAYOUTS, named, spelled
from bayeslife.reading.reader import BESIDE, Reader
from bayeslife.reading.roles import TIMES
from bayeslife.support.notation import as_number, spell

_EXTRAS = ("count", "entry", "cutoff", "removed", "group_size")
_WITHOUT_FLAGS = ("failures", "negative-suspensions")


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
    ends: np.ndarray | None = None
    """If the ages come from dates, the day of each end, counted from the earliest."""


def layout_of(reader: Reader) -> str | None:
    """Name the layout that the columns have, or that the option chooses among those that fit."""
    roles = reader.roles
    if not roles.keys() & TIMES:
        return None
    wanted = reader.options.layout
    choices: tuple[str, ...] = ()
    if roles.keys() & {"failure_list", "survivor_list", "tested", "at_risk"}:
        by_column = {"at_risk": "life-table", "tested": "one-shot", "survivor_list": "counts"}
        usual = next((name for role, name in by_column.items() if role in roles), "read-outs")
        if usual == "one-shot" and reader.options.lot is not None:
            usual = "read-outs"
        usual, choices = (usual, COUNT_LAYOUTS) if "time" in roles else ("two-lists", ())
    elif roles.keys() & {"start_date", "end_date"}:
        if wanted == "failures" and not reader.flag:
            return "dates"
        usual = "dates"
    elif roles.keys() & {"lower", "upper"}:
        usual = "intervals"
    elif reader.flag:
        usual = "late-entry" if "entry" in roles else "flags"
    else:
        usual, choices = "failures", _WITHOUT_FLAGS
    if wanted not in (None, usual, *choices):
        labels = " and ".join(quoted(column.label) for column in roles.values())
        raise InputError(
            f"{spelled({'layout': wanted})} does not suit the columns {labels}. Leave it out, or "
            f"name the columns, as with {named('time')}, {named('failed')} and {named('tested')}."
        )
    return wanted or usual


def _refuse_unused_options(reader: Reader, layout: str) -> None:
    options = reader.options
    if layout != "dates":
        options.refuse(("as_of", "date_order"), "the ages do not come from dates. Leave it out")
    if layout in (*COUNT_LAYOUTS, "two-lists"):
        options.refuse(("failure_code", "codes"), "the table has no column of flags. Leave it out")
    if layout not in COUNT_LAYOUTS:
        reason = f"no column counts the failures. Name one with {named('failed')}, or leave it out"
        options.refuse(("cumulative", "lot"), reason)
    if layout != "failures" or "time" not in reader.roles:
        options.refuse(("runout",), "it is for a column of times without a status. Leave it out")
    if options.layout == "failures":
        options.refuse(("runout",), f"{named('layout')} says that every row is a failure")


def observations(reader: Reader, layout: str) -> Observations:
    _refuse_unused_options(reader, layout)
    unit = reader.unit()
    if layout in (*COUNT_LAYOUTS, "two-lists"):
        return _tallied(reader, layout, unit)
    if "time" in reader.roles and "lower" not in reader.roles:
        reader = _with_brackets_split(reader)
    roles = reader.roles
    numbers = reader.numbers()
    if any(column.cells.dtype.kind == "m" for column in roles.values()):
        unit = reader.options.unit or "hours"
    ends = None
    if layout == "dates":
        unit = unit or "days"
        lower, upper, ends = _between_dates(reader, unit)
    elif roles.keys() & {"lower", "upper"}:
        lower, upper = _intervals(reader, numbers)
    else:
        role = next(role for role in ("time", "upper_record", "lower_record") if role in roles)
        reader.allow(role, beside=BESIDE | {"removed", "group_size"})
        ages = numbers[role]
        if layout == "negative-suspensions":
            reader.notes.append("a negative time is a unit still running")
            ages = ages._replace(values=np.abs(ages.values), above=ages.above | (ages.values < 0))
        lower, upper = _intervals_at(times(ages.values, role), _marked_outcomes(reader, ages))
    extras = {role: found.values for role, found in numbers.items() if role in _EXTRAS}
    return Observations(lower, upper, np.arange(len(lower)), unit, extras, ends=ends)


def _between_dates(reader: Reader, unit: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    reader.allow("start_date", "end_date")
    columns = {role: reader.column(role) for role in ("start_date", "end_date")}
    ages, has_end, ends = dates.ages(columns, reader.options, unit, reader.notes)
    outcomes = reader.outcomes()
    if outcomes is None:
        outcomes = np.where(has_end, flags.FAILED, flags.RUNNING)
        reader.notes.append("no status column, so every end date is a failure")
    refuse_rows((outcomes != flags.RUNNING) & ~has_end, "end_date", "a failure needs its date.")
    return *_intervals_at(ages, outcomes), ends


def _intervals_at(ages: np.ndarray, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    refuse_rows(outcomes == flags.WITHIN, "time", "an interval needs two ends, such as [5, 9].")
    lower = np.where(outcomes == flags.EARLIER, 0.0, ages)
    return lower, np.where(outcomes == flags.RUNNING, np.inf, ages)


def _marked_outcomes(reader: Reader, ages: Numbers) -> np.ndarray:
    marked = np.select([ages.above, ages.below], [flags.RUNNING, flags.EARLIER], flags.FAILED)
    outcomes = reader.outcomes()
    if outcomes is not None:
        refuse_rows(
            (marked != flags.FAILED) & (marked != outcomes),
            "time",
            "its + or < contradicts the status.",
        )
        return outcomes
    if marked.any() and reader.options.layout == "failures":
        refuse_rows(marked != flags.FAILED, "time", f"its + or < contradicts {named('layout')}.")
    if marked.any() and reader.options.layout is None:
        reader.notes.append("a time with + is still running, and one with < failed earlier")
    if reader.options.runout is not None:
        return np.where(_run_outs(reader, ages.values) & ~ages.below, flags.RUNNING, marked)
    if not marked.any():
        reader.notes.append("no status column, so every row is a failure")
    return marked


def _run_outs(reader: Reader, ages: np.ndarray) -> np.ndarray:
    limit = as_number(reader.options.runout, named("runout"))
    if not (ages >= limit).any():
        raise InputError(
            f"No time reaches {spell(limit)}, so {named('runout')} marks no row. Give it in the "
            "unit of the times, or leave it out."
        )
    reader.notes.append(f"a time of {spell(limit)} or more is still running")
    return ages >= limit


def _with_brackets_split(reader: Reader) -> Reader:
    """Split SurPyval's cells such as ``[5, 9]`` into two columns."""
    column, body = reader.column("time"), reader.table.body
    if not pd.api.types.is_string_dtype(column) or not column.str.startswith("[").any():
        return reader
    reader.options.refuse(("runout", "layout"), "the times hold intervals. Leave it out")
    ends = column.str.extract(r"^\[\s*([^,\s]+)[,\s]\s*([^,\s]+)\s*\]$")
    wider = body.assign(lower=ends[0].fillna(column), upper=ends[1].fillna(column))
    roles = dict(reader.roles)
    time = roles.pop("time")
    table = replace(
        reader.table,
        body=wider.set_axis(range(wider.shape[1]), axis=1),
        headers=[*reader.table.headers, time.header, time.header],
    )
    for position, role in enumerate(("lower", "upper"), start=body.shape[1]):
        roles[role] = replace(time, table=table, position=position)
    return replace(reader, table=table, roles=roles)


def _intervals(reader: Reader, numbers: dict[str, Numbers]) -> tuple[np.ndarray, np.ndarray]:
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


def _tallied(reader: Reader, layout: str, unit: str) -> Observations:
    """Read two lists of times or, beside a time, numbers of units."""
    tally = tallies.read(reader, layout)
    reader.notes.append(tally.note)
    counts, rows = np.r_[tally.failed, tally.running], np.arange(len(tally.failed))
    lower, upper = np.r_[tally.lower, tally.last_seen], np.r_[tally.upper, rows + np.inf]
    kept = counts > 0
    return Observations(
        lower[kept], upper[kept], np.tile(rows, 2)[kept], unit, {"count": counts[kept]}
    )
