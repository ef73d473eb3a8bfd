"""A Nevada chart: a row for each shipment, and a column for each period of returns."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, quoted
from bayeslife.reading import table
from bayeslife.reading.cells import is_data, plain
from bayeslife.reading.numerals import numbers_or_text
from bayeslife.reading.options import Options, named
from bayeslife.reading.vocabulary import role_of, words_of
from bayeslife.reading.warranty import ledger, periods
from bayeslife.reading.warranty.vocabulary import COUNTS, SHIPS, WHEN
from bayeslife.support.text import counted

_ROWS_SEARCHED = 20
_OF_A_LIFE = ("time", "status", "censored", "code", "lower", "upper", "end", "end_date")
_TOTAL = re.compile(r"\b(total|sum|cumulative|survivors|remaining)\b")


@dataclass(frozen=True, eq=False)
class Chart:
    """The cells below the header, and which columns hold what."""

    body: pd.DataFrame
    headers: list[str]
    units: int
    returns: list[int]
    separator: str | None
    row_word: str

    def place(self, row: int, column: int) -> str:
        return f"{self.row_word} {self.body.index[row]}, column {quoted(self.headers[column])}"

    @property
    def others(self) -> list[int]:
        taken = {self.units, *self.returns}
        named = (not _TOTAL.search(words_of(header)) for header in self.headers)
        return [i for i, ok in enumerate(named) if ok and i not in taken and any(self.texts(i))]

    def texts(self, column: int) -> list[str]:
        return [plain(cell) for cell in self.body.iloc[:, column]]


def _find_columns(headers: list[str], below: pd.DataFrame) -> tuple[int, list[int]] | None:
    """Return the column of units shipped and those of returns, if this is a chart's header."""
    words = [words_of(header) for header in headers]
    sizes = [i for i, w in enumerate(words) if SHIPS.search(w) or COUNTS.search(w)]
    sizes = [i for i in sizes if not (WHEN.search(words[i]) or periods.is_period(headers[i]))]
    if not sizes or any(role_of(header) in _OF_A_LIFE for header in headers):
        return None
    labels = {w for w in map(words_of, below.iloc[:, 0]) if w and not _TOTAL.search(w)}
    named = [i for i, w in enumerate(words) if i and (w in labels or periods.is_period(headers[i]))]
    if len(named) < 2 or len(named) != named[-1] - named[0] + 1:
        return None
    # Beside a mere count, a column of hours and two named x1 and x2 are no chart.
    has_ages = any(role_of(header) == "weak_time" for header in headers[: named[0]])
    is_shipping = any(SHIPS.search(word) for word in words)
    if has_ages and not is_shipping:
        return None
    if not periods.is_period(headers[named[-1]]):  # the last periods may have no shipment
        named += [
            i for i in range(named[-1] + 1, len(words)) if not _TOTAL.search(words[i] or "sum")
        ]
    return max([i for i in sizes if i < named[0]] or sizes), named


def find(
    cells: pd.DataFrame, separator: str | None, row_word: str, notes: list[str]
) -> Chart | None:
    for row in range(min(len(cells) - 1, _ROWS_SEARCHED) if cells.shape[1] > 2 else 0):
        headers, below = [plain(cell) for cell in cells.iloc[row]], cells.iloc[row + 1 :]
        if found := _find_columns(headers, below.iloc[:2000]):
            body = table.data_rows(below, notes)
            return Chart(body, headers, *found, separator, row_word)
        if sum(map(is_data, headers)) > 1 and row > 3:
            break
    return None


def _calendar(chart: Chart, options: Options) -> tuple[int | None, periods.Periods, bool]:
    """Return the column of labels, the periods, and whether rows and columns share one scale."""
    heads = [chart.headers[i] for i in chart.returns]
    across = periods.number([], heads, options, in_order=True)
    for column in chart.others:
        labels = chart.texts(column)
        if both := periods.number(labels, heads, options, in_order=True):
            return column, both, True
        by_name = {words_of(head): i for i, head in enumerate(heads)}
        places = [by_name.get(words_of(label)) for label in labels]
        if across is None and None not in places[1:]:
            shipped = np.array([-1 if place is None else place for place in places])
            return column, periods.Periods(shipped, np.arange(len(heads))), True
        down = periods.number([], labels, options, in_order=True)
        if across and down and down.are_dated:
            if across.are_dated:
                raise InputError("Write the periods of shipment and of return in the same way.")
            return (
                column,
                across._replace(shipped=down.returned, unit=across.unit or down.unit),
                False,
            )
    if across is None:
        raise InputError(
            f"The headers from {quoted(heads[0])} to {quoted(heads[-1])} are not alike."
        )
    rows = np.arange(len(chart.body))
    return next(iter(chart.others), None), across._replace(shipped=rows), False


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
    return by_age < by_calendar


def _lag(cells: np.ndarray, since: np.ndarray) -> int:
    """Return 1 if the columns start after the first shipment, or none has a cell in its period."""
    if since[:, 0].max() > 0:
        return 1
    own, later = cells[since == 0], cells[since > 0]
    if np.isnan(own).all() and np.isnan(later).any() and np.nansum(cells[since == 1]) < 5:
        raise InputError(
            "No shipment has a return in its own period, and empty cells stand for 0. Say whether "
            f"that period is its first in service with {named('lag')}: 0 if so, and else 1."
        )
    return int(np.isnan(own).all())


def _warranty(cells: np.ndarray, period: np.ndarray) -> float:
    """Return the period after which the rows break off, if all that reach it do so."""
    is_filled = np.isfinite(cells)
    last = period[is_filled].max(initial=0)
    return last if is_filled[(period >= 1) & (period <= last)].all() and last else np.inf


def read(chart: Chart, options: Options, notes: list[str]) -> Sample:
    rows, width = len(chart.body), len(chart.returns)

    def place(i: int) -> str:
        return chart.place(i // width, chart.returns[i % width])

    def of_units(row: int) -> str:
        return chart.place(row, chart.units)

    if options.as_of is not None:
        raise InputError(f"A chart ends with its last column, and takes no {named('as_of')}.")
    units = ledger.counts_in(chart.body.iloc[:, chart.units], of_units, options, chart.separator)
    flat = pd.Series(chart.body.iloc[:, chart.returns].to_numpy().ravel(), dtype=str)
    cells = ledger.counts_in(flat, place, options, chart.separator).reshape(rows, width)
    is_missing = np.isnan(units) & np.isfinite(cells).any(axis=1)
    ledger.refuse(is_missing, of_units, lambda _: "the number of units shipped is missing.")

    labelled, (shipped, returned, unit, are_dated), is_aligned = _calendar(chart, options)
    ledger.refuse(
        np.diff(returned, prepend=returned[0] - 1) != 1,
        lambda i: f"The column {quoted(chart.headers[chart.returns[i]])}",
        lambda _: "it does not follow the period before it. Give every period, in order.",
    )
    start = shipped - shipped.min()
    if is_by_age := not are_dated and _is_by_age(cells, start):
        period, lag = np.broadcast_to(np.arange(1, width + 1), cells.shape), 0
        ages = (start[:, None] + period)[np.isfinite(cells)].max(initial=0) - start
    else:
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
    limit = min(_warranty(cells, np.where(period <= ages[:, None], period, 0)), width)

    kind = "each shipment's own periods" if is_by_age else "the calendar's periods"
    notes.append(f"a Nevada chart of {counted(rows, 'shipment')}, with {kind} across")
    if not is_by_age:
        notes.append(
            ledger.on_lag(lag) if is_aligned else "each row starts a period after the last"
        )
    if np.isnan(cells[(period >= 1) & (period <= np.minimum(ages[:, None], limit))]).any():
        notes.append("an empty cell is no return")
    labels = chart.texts(labelled) if labelled is not None else [str(i + 1) for i in range(rows)]
    extras = {
        chart.headers[i]: numbers_or_text(chart.body.iloc[:, i], options.decimal, chart.separator)
        for i in chart.others
        if i != labelled and chart.headers[i]
    }
    shipments = ledger.Shipments(np.array(labels, object), np.nan_to_num(units), ages, extras)
    of = np.repeat(np.arange(rows), width)
    returns = ledger.Returns(of, period.ravel(), np.nan_to_num(cells).ravel(), place)
    return ledger.to_sample(shipments, returns, limit, unit, options, notes)


def _periods_to_come(cells: np.ndarray, period: np.ndarray, notes: list[str]) -> int:
    """Count the last columns that are wholly empty, as in a form that is still being filled."""
    is_filled = np.isfinite(cells)
    empty = int(np.argmax(is_filled.any(axis=0)[::-1]))
    if not empty:
        return 0
    if np.isinf(_warranty(cells[:, :-empty], period[:, :-empty])):
        raise InputError(
            "The last column is empty. Write 0 in it if nothing came back in that period, and "
            "delete it if that period is still to come."
        )
    notes.append(f"{counted(empty, 'empty last column')} taken to be still to come")
    return empty
