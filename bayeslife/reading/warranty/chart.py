"""A Nevada chart: a row for each shipment, and a column for each period of returns."""

import re

import numpy as np
import pandas as pd

from bayeslife.errors import InputError, quoted
from bayeslife.reading.numerals import numbers_or_text
from bayeslife.reading.options import Options, named
from bayeslife.reading.vocabulary import says_running_total, words_of
from bayeslife.reading.warranty import ledger, periods
from bayeslife.reading.warranty.grid import Chart
from bayeslife.reading.warranty.vocabulary import ignored
from bayeslife.support.text import counted, the_last

_MONTHS = {"months": 1, "quarters": 3, "half-years": 6, "years": 12}
_AS_OF = re.compile("(?i)to date|so far")  # in a title, these only say that the chart is current
_WRITE_ZEROS = "Label each row with its period, and write 0 where nothing came back."


def _calendar(chart: Chart, options: Options) -> tuple[int | None, periods.Periods, str]:
    """Return the column of labels, the periods, and how the rows' are known.

    They are `aligned` with the columns', or only `spaced` among themselves, or `assumed`.
    """
    heads = [chart.headers[i] for i in chart.returns]
    across = periods.number([], heads, options, in_order=True)
    left_out = ignored(chart.headers, options)
    candidates = [column for column in chart.others if column not in left_out]
    for column in candidates:
        labels = chart.texts(column)
        if both := periods.number(labels, heads, options, in_order=True):
            return column, both, "aligned"
        by_name = {words_of(head): i for i, head in enumerate(heads)}
        places = [by_name.get(words_of(label)) for label in labels]
        if None not in places[1:] and not any(map(periods.is_period, heads)):
            shipped = np.array([-1 if place is None else place for place in places])
            return column, periods.Periods(shipped, np.arange(len(heads))), "aligned"
        down = periods.number([], labels, options, in_order=True)
        if across and down and down.are_dated:
            unit = across.unit or down.unit
            ratio = (
                1
                if unit == down.unit or not down.unit
                else _MONTHS.get(down.unit, 0.1) / _MONTHS.get(unit, 7)
            )
            if across.are_dated or ratio % 1:
                raise InputError("Write the periods of shipment and of return in the same way.")
            return column, across._replace(shipped=down.returned * int(ratio), unit=unit), "spaced"
    if across is None:
        raise InputError(
            f"The headers from {quoted(heads[0])} to {quoted(heads[-1])} are not alike."
        )
    rows = np.arange(len(chart.body))
    return next(iter(candidates), None), across._replace(shipped=rows), "assumed"


def _ages_by_age(cells: np.ndarray, start: np.ndarray, is_assumed: bool) -> np.ndarray:
    """Return each shipment's age: by the latest cell of any, or else by the length of its row."""
    lengths = (np.isfinite(cells) * np.arange(1, cells.shape[1] + 1)).max(axis=1)
    ages = (start + lengths).max() - start
    if (
        not is_assumed
        or np.isfinite(cells).all()
        or (np.minimum(ages, cells.shape[1]) == lengths).all()
    ):
        return ages
    if (np.diff(lengths) < 0).all() or (np.diff(lengths) > 0).all():
        return lengths
    raise InputError(f"The rows' lengths do not show how old each shipment is. {_WRITE_ZEROS}")


def _is_by_age(cells: np.ndarray, start: np.ndarray) -> bool:
    """Tell numbered periods of service from those of a calendar, by the corner that is empty."""
    columns = np.arange(cells.shape[1])
    unshipped, unreached = columns < start[:, None], columns[::-1] < start[:, None]
    if not unshipped.any():
        return False
    last = np.flatnonzero(np.isfinite(cells).any(axis=0)).max(initial=0)
    if np.isfinite(cells[:, 0]).all() and np.isnan(cells[np.argmax(start), last]):
        return True
    by_calendar = (cells[unshipped] > 0).sum(), np.isfinite(cells[unshipped]).sum()
    by_age = (cells[unreached] > 0).sum(), np.isfinite(cells[unreached]).sum()
    if by_calendar == by_age and not by_age[0]:
        raise InputError(
            "These columns could count the calendar's periods or each shipment's own. Leave the "
            "cells empty that lie before a shipment, or in the future, and write 0 in the others."
        )
    if by_age >= by_calendar and by_calendar[0] > 1 and np.isfinite(cells).all():
        raise InputError(
            "Every cell is filled. If the columns are the calendar's periods, some returns come "
            "before their shipments. If they are each shipment's own, no empty corner shows how "
            "old the shipments are: list the returns by 'months in service' instead."
        )
    return by_age < by_calendar


def _lag(cells: np.ndarray, since: np.ndarray) -> int:
    """Return 1 if the columns start after the first shipment, or none has a cell in its period."""
    if since[:, 0].max() > 0:
        return 1
    own, is_next_busy = cells[since == 0], np.nansum(cells[since == 1]) >= ledger.CLEAR
    if np.isnan(own).all():
        is_clear = is_next_busy or np.isfinite(cells[since > 0]).all()
    else:  # zeros say nothing if they stand before the shipment too
        is_clear = np.nansum(own) or np.isnan(cells[since < 0]).all() or not is_next_busy
    if not is_clear:
        raise ledger.unclear_lag()
    return int(np.isnan(own).all())


def _band(cells: np.ndarray, period: np.ndarray) -> float:
    """Return the period up to which all cells are filled and after which none is, if any."""
    is_filled = np.isfinite(cells)
    last = period[is_filled].max(initial=0)
    return last if is_filled[(period >= 1) & (period <= last)].all() and last else np.inf


def _warranty(cells: np.ndarray, period: np.ndarray) -> float:
    """Return the period at which the rows break off, if that cannot be for want of returns."""
    last = _band(cells, period)
    beyond, at_the_end = period > last, cells[period == last]
    if beyond.any() and not (
        (cells == 0).any() or at_the_end.mean() * beyond.sum() >= 4 * ledger.CLEAR
    ):
        raise InputError(
            f"Every cell after {counted(last, 'period')} in service is empty. Write 0 there if "
            f"nothing came back, or give the warranty's length with {named('warranty')}."
        )
    return last


def read(chart: Chart, options: Options) -> ledger.Ledger:
    notes: list[str] = []
    rows, width = len(chart.body), len(chart.returns)

    def place(i: int) -> str:
        return chart.place(i // width, chart.returns[i % width])

    def of_units(row: int) -> str:
        return chart.place(row, chart.units)

    options.refuse(["as_of"], "a chart ends with its last column. Leave it out")
    units = ledger.counts_in(chart.body.iloc[:, chart.units], of_units, options, chart.separator)
    flat = pd.Series(chart.body.iloc[:, chart.returns].to_numpy().ravel(), dtype=str)
    cells = ledger.counts_in(flat, place, options, chart.separator).reshape(rows, width)
    is_missing = np.isnan(units) & np.isfinite(cells).any(axis=1)
    ledger.refuse(is_missing, of_units, lambda _: "the number of units shipped is missing.")

    labelled, (shipped, returned, unit, are_dated), rows_are = _calendar(chart, options)
    ledger.refuse(
        np.diff(returned, prepend=returned[0] - 1) != 1,
        lambda i: f"The column {quoted(chart.headers[chart.returns[i]])}",
        lambda _: "it does not follow the period before it. Give every period, in order.",
    )
    start = shipped - shipped.min()
    if is_by_age := not are_dated and _is_by_age(cells, start):
        if returned[0] > 1:
            raise InputError("Periods in service must be numbered from 1, with none left out.")
        options.refuse(["lag"], "the columns count each shipment's own periods. Leave it out")
        period, lag = np.broadcast_to(np.arange(1, width + 1), cells.shape), 0
        ages = _ages_by_age(cells, start, rows_are == "assumed")
    else:
        is_aligned, diagonal = rows_are == "aligned", np.diagonal(cells)
        ledger.refuse(
            np.isnan(diagonal) & (units[: len(diagonal)] > 0) & (rows_are == "assumed"),
            lambda i: place(i * width + i),
            lambda _: f"this row would start here, but the cell is empty. {_WRITE_ZEROS}",
        )
        since = returned - shipped[:, None] if is_aligned else np.arange(width) - start[:, None]
        given = ledger.given_lag(options)
        lag = (_lag(cells, since) if is_aligned else 0) if given is None else given
        period = since + 1 - lag
        ledger.refuse(
            (period[:, 0] > 1) & (units > 0),
            of_units,
            lambda _: (
                "this shipment is older than the first column, so its early returns are unknown. "
                f"Add those periods, leave the row out, or give {named('lag')}."
            ),
        )
        ages = period[:, -1] - _periods_to_come(cells, period, notes)
    periods.refuse_unused_order([*chart.headers, *(_labels(chart, labelled))], options)
    of = np.repeat(np.arange(rows), width)
    is_written = np.isfinite(cells).ravel()
    returns = ledger.Returns(of, period.ravel(), np.nan_to_num(cells).ravel(), place)
    if options.cumulative:
        returns = ledger.own_returns(returns, is_written, notes)
    units = np.nan_to_num(units)
    if options.layout == "padded-chart":
        padding = ledger.periods_without_returns(returns, units, ages, is_by_age)
        ages = ages - padding
    limit: float = width
    if options.warranty is None:
        limit = min(_warranty(cells, np.where(period <= ages[:, None], period, 0)), width)

    kind = "each shipment's own periods" if is_by_age else "the calendar's periods"
    notes.append(f"a Nevada chart of {counted(rows, 'shipment')}, with {kind} across")
    notes.append(f"{quoted(chart.headers[chart.units])} as the units shipped")
    if options.layout == "padded-chart":
        notes.append(f"the zeros of {the_last(padding, 'period')} are left out")
    if not is_by_age:
        notes.append(
            ledger.on_lag(lag) if is_aligned else "each row starts a period after the last"
        )
    if np.isnan(cells[(period >= 1) & (period <= np.minimum(ages[:, None], limit))]).any():
        notes.append("an empty cell is no return")
    extras = {
        chart.headers[i]: numbers_or_text(chart.body.iloc[:, i], options.decimal, chart.separator)
        for i in chart.others
        if i != labelled and chart.headers[i]
    }
    return ledger.Ledger(
        options.layout or "chart",
        ledger.Shipments(np.array(_labels(chart, labelled), object), units, ages, extras),
        returns,
        limit,
        unit,
        options,
        notes,
        label=f"{chart.headers[chart.returns[0]]} to {chart.headers[chart.returns[-1]]}",
        is_written=is_written,
        is_said_cumulative=says_running_total(_AS_OF.sub("", chart.title)),
        totals=chart.totals(options),
        is_by_age=is_by_age,
    )


def _labels(chart: Chart, column: int | None) -> list[str]:
    if column is None:
        return [str(row + 1) for row in range(len(chart.body))]
    return chart.texts(column)


def _periods_to_come(cells: np.ndarray, period: np.ndarray, notes: list[str]) -> int:
    """Count the last columns that are wholly empty, as in a form that is still being filled."""
    is_filled = np.isfinite(cells)
    empty = int(np.argmax(is_filled.any(axis=0)[::-1]))
    if not empty:
        return 0
    if np.isinf(_band(cells[:, :-empty], period[:, :-empty])):
        raise InputError(
            "The last column is empty. Write 0 in it if nothing came back in that period, and "
            "delete it if that period is still to come."
        )
    notes.append(f"{counted(empty, 'empty last column')} taken to be still to come")
    return empty
