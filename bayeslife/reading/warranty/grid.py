"""Find a Nevada chart among a sheet's cells, and which of its columns hold what."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayeslife.errors import InputError, quoted
from bayeslife.reading import table
from bayeslife.reading.cells import is_a_rule, is_data, plain
from bayeslife.reading.numerals import numbers_or_text
from bayeslife.reading.options import Options, named
from bayeslife.reading.vocabulary import role_of, words_of
from bayeslife.reading.warranty import periods
from bayeslife.reading.warranty.vocabulary import (
    SHIPS,
    TOTAL,
    UNITS_SHIPPED,
    ignored,
    require_ignored_columns,
)

_ROWS_SEARCHED = 20
_OF_A_LIFE = ("time", "status", "censored", "code", "lower", "upper", "end", "end_date")


@dataclass(frozen=True, eq=False)
class Chart:
    """The cells below the header, the column of units shipped, and those of returns."""

    body: pd.DataFrame
    headers: list[str]
    units: int
    returns: list[int]
    separator: str | None
    row_word: str
    title: str  # all the text above the header

    def place(self, row: int, column: int) -> str:
        return f"{self.row_word} {self.body.index[row]}, column {quoted(self.headers[column])}"

    @property
    def others(self) -> list[int]:
        taken = {self.units, *self.returns}
        is_total = [TOTAL.search(words_of(header)) for header in self.headers]
        return [
            i
            for i in range(len(is_total))
            if not (is_total[i] or i in taken) and any(self.texts(i))
        ]

    def totals(self, options: Options) -> np.ndarray | None:
        """Return each shipment's returns in all, if a column has them."""
        for i, header in enumerate(self.headers):
            if i != self.units and re.search("total|sum|cumul|ytd", words_of(header)):
                values = numbers_or_text(self.body.iloc[:, i], options.decimal, self.separator)
                if values.dtype.kind == "f":
                    return values
        return None

    def texts(self, column: int) -> list[str]:
        return [plain(cell) for cell in self.body.iloc[:, column]]


def _of_returns(headers: list[str], below: pd.DataFrame, options: Options) -> list[int]:
    """Return the run of columns that periods head, if this is a chart's header."""
    words = [words_of(header) for header in headers]
    labels = set(map(words_of, below.iloc[:, 0])) - {""}
    left_out = ignored(headers, options)
    free = [i for i, w in enumerate(words) if i and w and not (TOTAL.search(w) or i in left_out)]
    run = [i for i in free if words[i] in labels or periods.is_period(headers[i])]
    if len(run) < 2 or len(run) != len([i for i in free if run[0] <= i <= run[-1]]):
        return []
    roles = [role_of(header) for i, header in enumerate(headers) if i not in run]
    if set(roles) & set(_OF_A_LIFE) or ("weak_time" in roles and not any(map(SHIPS.search, words))):
        return []
    if periods.is_period(headers[run[-1]]):
        return run
    return run + [i for i in free if i > run[-1]]  # named periods in which nothing was shipped


def _of_units(
    headers: list[str], below: pd.DataFrame, candidates: list[int], options: Options
) -> int:
    if options.count is not None:
        return table.column_named(options.count, headers)
    numeric = [
        i for i in candidates if numbers_or_text(below.iloc[:, i], None, ",").dtype.kind == "f"
    ]
    if len(numeric) > 1:
        raise InputError(
            f"The columns {' and '.join(quoted(headers[i]) for i in numeric)} could each be the "
            f"units shipped. Choose with {named('count')}."
        )
    return (numeric or candidates)[-1]


def _heads_lifetimes(row: list[str]) -> bool:
    """Tell the header of a table of lifetimes, whose rows could pass for a chart's header."""
    names = {words_of(cell) for cell in row}
    if "" in names or len(names) < len(row) or any(map(is_data, row)):
        return False
    return not any(map(SHIPS.search, names))


def _is_newest_first(headers: list[str], options: Options) -> bool:
    reverse = periods.number([], headers[::-1], options, in_order=True)
    return reverse is not None and bool((np.diff(reverse.returned) == 1).all())


def find(
    cells: pd.DataFrame, separator: str | None, row_word: str, options: Options, notes: list[str]
) -> Chart | None:
    for row in range(min(len(cells) - 1, _ROWS_SEARCHED) if cells.shape[1] > 2 else 0):
        headers, below = [plain(cell) for cell in cells.iloc[row]], cells.iloc[row + 1 :]
        words = [words_of(header) for header in headers]
        sizes = [
            i
            for i, w in enumerate(words)
            if i not in ignored(headers, options)
            and (UNITS_SHIPPED.fullmatch(w) or words_of(options.count) in (w or None, str(i + 1)))
        ]
        if sizes and (run := _of_returns(headers, below.iloc[:2000], options)):
            require_ignored_columns([headers], options)
            if all(map(is_a_rule, below.iloc[0])):
                below = below.iloc[1:]
            body = table.data_rows(below, notes)
            if len(body) > 1 and any(TOTAL.search(words_of(c)) for c in body.iloc[-1, : run[0]]):
                notes.append(f"skipped the totals in {row_word.lower()} {body.index[-1]}")
                body = body.iloc[:-1]
            units = _of_units(headers, body, sizes, options)
            if _is_newest_first([headers[i] for i in run], options):
                run = run[::-1]
            title = " ".join(map(plain, cells.iloc[:row].to_numpy().ravel()))
            return Chart(body, headers, units, run, separator, row_word, title)
        if _heads_lifetimes(headers) or (sum(map(is_data, headers)) > 1 and row > 3):
            break
    return None
