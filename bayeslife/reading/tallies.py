"""Layouts in which a row holds several units of different outcomes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayeslife.data.columns import RowError, refuse_rows, times, whole_numbers
from bayeslife.errors import InputError, quoted
from bayeslife.reading.lot_search import Grouping, LotSearch
from bayeslife.reading.lots import Lots
from bayeslife.reading.options import named, spelled
from bayeslife.reading.reader import Reader
from bayeslife.support.notation import as_whole

Columns = Mapping[str, np.ndarray]
"""Numbers by role, with NaN for an empty cell."""

SIZE_ROLES = ("at_risk", "tested", "survivor_list")


class Tally(NamedTuple):
    """For each row of the table, so many units failed in (lower, upper] and so many ran on."""

    lower: np.ndarray
    upper: np.ndarray
    failed: np.ndarray
    last_seen: np.ndarray
    running: np.ndarray
    note: str


def read(reader: Reader, layout: str) -> Tally:
    _require_columns(reader, layout)
    columns = {role: numbers.values for role, numbers in reader.numbers().items()}
    if layout in ("two-lists", "one-shot"):
        advice = f"If they are, give {spelled({'layout': 'read-outs'})}. If not, leave it out"
        reader.options.refuse(("lot",), f"the rows are not read as read-outs. {advice}")
    if layout == "two-lists":
        return _two_lists(columns)
    ages = times(columns["time"], "time")
    failed = _counts(columns, "failure_list")
    is_cumulative = reader.options.cumulative
    if layout == "one-shot":
        reader.options.refuse(("n",), "each row has a group of its own. Leave it out")
        if is_cumulative:
            raise InputError(
                f"Separate groups have no running total. Leave out {named('cumulative')}, or give "
                f"{spelled({'layout': 'read-outs'})} for one lot."
            )
        return _one_shot(columns, ages, failed)
    survivors = reader.roles.get("survivor_list")
    has_total_survivors = survivors is not None and survivors.names_a_running_total
    if layout == "counts" and not (is_cumulative or has_total_survivors):
        reader.options.refuse(("lot",), "each row's counts stand by themselves. Leave it out")
        return _counts_by_time(columns, ages, failed)

    no_sizes = np.full(len(ages), np.nan)
    sizes = next((columns[role] for role in SIZE_ROLES if role in columns), no_sizes)
    grouping = find_lots(reader, layout, ages, failed, sizes)
    if grouping is None:
        raise InputError(
            f"Some times in {quoted(reader.name('time'))} occur twice in one lot. Give each lot "
            "one row for each time, and name a column that tells all the lots apart with "
            f"{named('lot')}."
        )
    lots = grouping.lots
    if lots.is_first.all():
        reader.options.refuse(("lot",), "no lot has more than one row. Leave it out")
    if lots.count > 1:
        labels = " and ".join(quoted(column.label) for column in grouping.columns)
        how = f"told apart by {labels}" if labels else "one below another"
        reader.notes.append(f"{lots.count} lots, {how}")
    if is_cumulative:
        failed = lots.increase(failed)
        refuse_rows(failed < 0, "failure_list", "a running total cannot fall.")
        reader.notes.append("each row's new failures are the rise in the total")
    if has_total_survivors:
        columns["survivor_list"] = lots.increase(_counts(columns, "survivor_list"))
        refuse_rows(columns["survivor_list"] < 0, "survivor_list", "a running total cannot fall.")
        reader.notes.append("the suspensions are running totals")
    if layout == "counts":
        return _counts_by_time(columns, ages, failed)
    try:
        leaving = _leaving(columns, failed, lots, reader.options.n, layout)
    except RowError as error:
        if is_cumulative is not None or (lots.increase(failed) < 0).any():
            raise
        advice = f"If the failures are running totals, give {spelled({'cumulative': 'yes'})}."
        raise RowError(error.row, error.column, f"{error.explanation} {advice}") from None
    starts = lots.before(ages)
    # In a life table, equal steps are periods of a calendar. Uneven ones are the failures' times.
    if layout == "read-outs":
        note = "read-outs of the same units: each row has the failures since the read-out before"
    elif has_equal_steps(ages, lots):
        note = "a life table: failures came within the period that ends at each time"
    else:
        starts, note = ages, "a life table: failures came at each time"
    return Tally(
        starts, ages, failed, ages, leaving, f"{note}, and any units that leave were still running"
    )


def find_lots(
    reader: Reader, layout: str | None, ages: np.ndarray, failed: np.ndarray, sizes: np.ndarray
) -> Grouping | None:
    """Find the rows that follow the same units, given the first column among `SIZE_ROLES`."""
    has_totals = reader.options.cumulative
    if has_totals is None:
        has_totals = reader.roles["failure_list"].names_a_running_total
    if layout == "counts" and has_totals:  # the survivors are those that left, so they may rise
        sizes = np.full(len(ages), np.nan)
    search = LotSearch(ages, failed, sizes, has_totals)
    return search.by(reader.lot, reader.leftovers) if reader.lot else search.best(reader.leftovers)


def has_equal_steps(ages: np.ndarray, lots: Lots) -> bool:
    steps = lots.increase(ages)
    return len(ages) > 1 and bool(np.allclose(steps, steps[0]))


def _require_columns(reader: Reader, layout: str) -> None:
    roles = reader.roles
    if "failure_list" not in roles:
        present = next(role for role in ("survivor_list", "tested", "at_risk") if role in roles)
        raise InputError(
            f"The column {quoted(reader.name(present))} needs the failures beside it. Name their "
            f"column with {named('failed')}. If it holds times, flags or counts instead, say which "
            f"with {named('time')}, {named('status')} or {named('count')}."
        )
    if layout == "two-lists":
        if roles.keys() & {"tested", "at_risk"}:
            raise InputError(f"No column of times was found. Name it with {named('time')}.")
        if "upper" in roles:
            column = roles["failure_list"].reference
            raise InputError(
                f"If {quoted(column)} says which units failed, give {spelled({'status': column})}. "
                f"If it counts the units in each interval, give {spelled({'count': column})}."
            )
        if "survivor_list" not in roles:
            raise InputError(
                f"If {quoted(reader.name('failure_list'))} counts failures, name their times with "
                f"{named('time')}. If it lists ages, name those of the survivors with "
                f"{named('suspended')}."
            )
        reader.allow("failure_list", "survivor_list", beside={"failure_count", "survivor_count"})
        return
    sizes = [role for role in SIZE_ROLES if role in roles]
    if layout == "counts":
        sizes = ["survivor_list"]
    elif not sizes and reader.options.failed is not None and reader.options.layout is None:
        if _is_unsaid(reader) or reader.options.n is None:
            column = reader.roles["failure_list"].reference
            raise InputError(
                f"If the failures were found at read-outs of one lot, give "
                f"{spelled({'layout': 'read-outs'})} and the lot's size with {named('n')}. If they "
                f"came at exactly these times, give {spelled({'count': column})} instead of "
                f"failed. If another column counts units too, name it with {named('tested')}, "
                f"{named('at_risk')} or {named('suspended')}."
            )
    elif not sizes and (layout == "one-shot" or reader.options.n is None or _is_unsaid(reader)):
        raise InputError(
            f"The column {quoted(reader.name('failure_list'))} could hold times, flags or counts. "
            f"Say which with {named('time')}, {named('status')} or {named('count')}. If it counts "
            f"the failures at read-outs of one lot, give {spelled({'layout': 'read-outs'})} and "
            f"the lot's size with {named('n')}. If another column counts units too, name it with "
            f"{named('tested')}, {named('at_risk')} or {named('suspended')}."
        )
    reader.allow("failure_list", *sizes[:1], beside={"time", "survivor_list"})


def _is_unsaid(reader: Reader) -> bool:
    """Tell whether nothing says that the failures were found at read-outs, rather than timed."""
    return reader.options.layout is None and not reader.options.cumulative


def _counts(columns: Columns, role: str) -> np.ndarray:
    return whole_numbers(np.nan_to_num(columns[role], nan=0.0), role)


def _two_lists(columns: Columns) -> Tally:
    """Read a list of failure times beside one of survivors' ages, each perhaps with counts."""
    lists = {"failure_list": "failure_count", "survivor_list": "survivor_count"}
    empty = np.isnan([columns[role] for role in lists])
    refuse_rows(empty[0] & empty[1], "failure_list", "both times are missing.")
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


def _counts_by_time(columns: Columns, ages: np.ndarray, failed: np.ndarray) -> Tally:
    left = _counts(columns, "survivor_list")
    return Tally(
        ages,
        ages,
        failed,
        ages,
        left,
        "each row counts the units that failed, and that left, at its time",
    )


def _one_shot(columns: Columns, ages: np.ndarray, failed: np.ndarray) -> Tally:
    """Read separate groups of units, each inspected once."""
    size = next((role for role in ("tested", "at_risk") if role in columns), None)
    if size is None:
        sound = _counts(columns, "survivor_list")
    else:
        sound = whole_numbers(columns[size], size) - failed
        refuse_rows(sound < 0, "failure_list", "more units failed than were tested.")
        if "survivor_list" in columns:
            _require_equal(_counts(columns, "survivor_list") == sound)
    note = "units inspected once: so many had failed by then, and the rest were still running"
    return Tally(0 * ages, ages, failed, ages, sound, note)


def _leaving(
    columns: Columns, failed: np.ndarray, lots: Lots, n: object, layout: str
) -> np.ndarray:
    """Return the units that were last seen unfailed at each time."""
    size = next((role for role in ("at_risk", "tested") if role in columns), None)
    stated = _counts(columns, "survivor_list") if "survivor_list" in columns else None
    first_size = None if n is None else as_whole(n, named("n"))
    remain = stated is not None and _remain_on_test(stated, failed, lots, first_size)
    gone = lots.sum_before(failed if stated is None or remain else failed + stated)
    if size is not None:
        at_risk = _at_risk(columns[size], size, gone, lots)
        if layout == "read-outs" and _include_the_failed(at_risk, failed, lots):
            at_risk = at_risk - lots.sum_before(failed)
    elif stated is not None and remain:
        at_risk = failed + stated
    elif first_size is not None:
        at_risk = first_size - gone
    else:
        assert stated is not None
        return stated
    if first_size is not None:
        differs = lots.is_first & (at_risk != first_size)
        refuse_rows(differs, size or "survivor_list", f"this contradicts {named('n')}.")
    leaving = at_risk - failed - lots.after(at_risk)
    if size is None:
        refuse_rows(at_risk < failed, "failure_list", f"more units failed than {named('n')} gives.")
    refuse_rows(
        leaving < 0,
        size or ("survivor_list" if remain else "time"),
        "the numbers do not add up: the next time has more units than these failures leave.",
    )
    if stated is not None and not np.array_equal(stated, at_risk - failed):
        _require_equal((stated == leaving) | lots.is_last)
    return leaving


def survivors_count_down(survivors: np.ndarray, failed: np.ndarray, lots: Lots) -> bool:
    """Tell whether the survivors mostly fall by the failures, as those that stay on test do."""
    later = ~lots.is_first & (failed > 0)
    is_exact = (-lots.increase(survivors) == failed)[later]
    lot_sizes = survivors + failed + lots.sum_before(failed)  # of which a slip spoils only one
    has_one_size = len(is_exact) >= 2 and lots.mostly_agree(lot_sizes)
    return has_one_size or bool(is_exact.sum() >= max(2, len(is_exact) / 2))


def _remain_on_test(survivors: np.ndarray, failed: np.ndarray, lots: Lots, n: int | None) -> bool:
    """Tell the survivors that are still on test from those that leave it."""
    if n is not None:
        return bool((survivors + failed == n)[lots.is_first].all())
    always_fall = (-lots.increase(survivors) >= failed)[~lots.is_first].all()
    return bool(always_fall) or survivors_count_down(survivors, failed, lots)


def _include_the_failed(sizes: np.ndarray, failed: np.ndarray, lots: Lots) -> bool:
    """Tell whether a lot's size still counts its failed units, and falls only by lost ones."""
    falls, failed_before = -lots.increase(sizes), lots.before(failed)
    is_too_little = (falls < failed_before)[failed_before > 0]
    never_grows = (falls >= 0)[~lots.is_first].all()
    return bool(never_grows and is_too_little.sum() >= max(2, 2 / 3 * len(is_too_little)))


def _at_risk(sizes: np.ndarray, role: str, gone: np.ndarray, lots: Lots) -> np.ndarray:
    """Return the units on test before each time. A lot's size may stand once, or in each row."""
    at_start = sizes[lots.first]
    if ((sizes == at_start) | (np.isnan(sizes) & ~lots.is_first)).all():
        return whole_numbers(at_start, role) - gone
    return whole_numbers(sizes, role)


def _require_equal(agrees: np.ndarray) -> None:
    refuse_rows(
        ~agrees,
        "survivor_list",
        "this does not equal the units on test less the failures. If the rows are read-outs "
        f"of one lot, give {spelled({'layout': 'read-outs'})}.",
    )
