"""From a grid of cells to a table: its header, and the rows that hold data."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayeslife.errors import InputError, quoted, unknown
from bayeslife.reading.cells import as_text, is_a_rule, is_data, plain
from bayeslife.reading.dates import as_durations
from bayeslife.reading.numerals import numbers_or_text
from bayeslife.reading.text_files import HEAD, MOST_COLUMNS, MOST_ROWS, too_large
from bayeslife.reading.vocabulary import UNITS, fold, identifies_a_system, role_of, words_of
from bayeslife.support.text import counted

_SUMMARY = re.compile(
    r"(grand |sub ?)?(totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|st(d|"
    r"andard)? ?dev(iation)?|mt[bt]f)"
)
_ESTIMATE = re.compile(
    r"(weibull )?(beta|eta|shape|scale|slope|characteristic life|b[0-9]+( life)?)"
)
_MOST_SUMMED = 10_000  # rows, beyond which nobody adds a line of results by hand
SUMMARY_LABEL = r"(?i)^\s*(?:(?:grand |sub ?)?total|average|mean|mt[bt]f)\b"


@dataclass(eq=False)
class Table:
    """Columns by position from 0, whose index is the line in the file, if there is one."""

    body: pd.DataFrame
    headers: list[str]
    separator: str | None = None
    from_file: bool = True

    def __post_init__(self) -> None:
        self.body = pd.DataFrame({i: as_durations(column) for i, column in self.body.items()})

    def label(self, column: int) -> str:
        return _label(self.headers, column)

    def part(self, columns: slice) -> "Table":
        """Return some of the columns, without the rows that are empty in them."""
        body = _without_empty_rows(self.body.iloc[:, columns], [])
        renumbered = body.set_axis(range(body.shape[1]), axis=1)
        return Table(renumbered, self.headers[columns], self.separator, self.from_file)

    def find(self, wanted: Any) -> int:
        """Return the column that an option names, by header or by position from 1."""
        return column_named(wanted, self.headers)


def _label(headers: list[str], column: int) -> str:
    return headers[column] or str(column + 1)


def columns_named(wanted: Any, headers: list[str]) -> list[int]:
    """Return the columns with this header or, failing that, the one at this position from 1."""
    for same in (plain, words_of, lambda header: fold(header)[0]):
        matches = [i for i, h in enumerate(headers) if h and same(h) == same(str(wanted))]
        if matches:
            return matches
    return [i for i in range(len(headers)) if str(i + 1) == str(wanted)]


def column_named(wanted: Any, headers: list[str]) -> int:
    matches = columns_named(wanted, headers)
    if len(matches) > 1:
        raise InputError(f"Several columns match {quoted(wanted)}; give a position from 1.")
    if not matches:
        raise unknown("column", wanted, (_label(headers, i) for i in range(len(headers))))
    return matches[0]


def _without_empty_rows(body: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    filled = pd.Series(False, index=body.index)
    for _, column in body.items():
        filled |= (
            column.str.strip() != "" if pd.api.types.is_string_dtype(column) else column.notna()
        )
    if not filled.any():
        raise InputError("There are no data: every row is empty.")
    between = int((~filled & filled.cummax() & filled[::-1].cummax()[::-1]).sum())
    if between:
        notes.append(f"skipped {counted(between, 'empty row')}")
    return body[filled]


def data_rows(body: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Return the rows below a header, without empty ones, totals and remarks."""
    return _without_footer(_without_empty_rows(body, notes), notes)


def has_column_of_data(cells: pd.DataFrame) -> bool:
    """Tell a sheet of data from one of remarks, whose few numbers stand beside labels."""
    head = cells.iloc[:HEAD]
    has_header = any(role_of(cell) for cell in head.to_numpy().ravel())
    return bool((head.map(is_data).sum() >= (1 if has_header else 4)).any())


def cells_of_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame as text, with its header as row 0 and any labels of its rows first."""
    if frame.index.name or not frame.index.equals(pd.RangeIndex(len(frame))):
        frame = frame.reset_index(allow_duplicates=True)
    return (
        pd.DataFrame([[*frame.columns], *frame.to_numpy(object)], dtype=object)
        .map(as_text)
        .astype(str)
    )


def from_frame(frame: pd.DataFrame, notes: list[str]) -> Table:
    if len(frame) > MOST_ROWS:
        raise too_large("rows", MOST_ROWS)
    if frame.shape[1] > MOST_COLUMNS:
        raise too_large("columns", MOST_COLUMNS)
    names = [name for name in frame.index.names if name]
    has_histories = any(map(identifies_a_system, names)) and not frame.index.is_unique
    if has_histories or any(map(role_of, names)):
        frame = frame.reset_index(allow_duplicates=True)
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    headers = ["" if unnamed else plain(str(name)) for name in frame.columns]
    columns = [frame.iloc[:, i].reset_index(drop=True) for i in range(frame.shape[1])]
    # Numbers and durations stay as they are; everything else is read as a file's text would be.
    typed = [
        c if c.dtype.kind in "iufm" else c.astype(object).map(as_text).astype(str) for c in columns
    ]
    body = pd.DataFrame(dict(enumerate(typed)))
    body.index += 1
    if body.shape[1] > 1 or not len(body):  # a lone NaN is a missing time, not an empty row
        body = _without_empty_rows(body, notes)
    return Table(body, headers, ",", from_file=False)


def _header_row(rows: list[list[str]]) -> int | None:
    """Return the row that names the most columns or, failing that, the one above the data."""
    has_data = [any(map(is_data, row)) for row in rows]
    filled = [sum(map(bool, row)) for row in rows]

    def known(i: int) -> int:
        roles = [role for role in map(role_of, rows[i]) if role]
        # A row with a faulty time must not pass for a header because it says 'failed'.
        return 0 if has_data[i] or set(roles) <= {"status", "censored", "code"} else len(roles)

    best = max(range(len(rows)), key=known)
    if known(best) and not (filled[best] == 1 and filled[-1] > 1 and rows[best][0]):
        return best
    above_data = [i for i in range(len(rows) - 1) if not has_data[i] and has_data[i + 1]]
    if not above_data:
        return best if known(best) else None
    header = max(above_data, key=filled.__getitem__)
    while header and not has_data[header - 1] and filled[header - 1] >= max(filled[header], 2):
        header -= 1
    is_title = filled[header] == 1 < filled[header + 1] and rows[header][0]
    names_nothing = not known(header) or not any(map(is_data, rows[header + 1][1:]))
    return None if is_title and names_nothing else header


def _is_units(row: list[str]) -> bool:
    """Tell a row of units, or a rule of dashes, from a row of data."""
    return all(
        is_a_rule(c) or re.fullmatch(r"[(\[].*[)\]]", c) or words_of(c) in UNITS for c in row
    ) and not any(map(is_data, row))


def from_cells(cells: pd.DataFrame, separator: str | None, notes: list[str]) -> Table:
    cells = _without_empty_rows(cells, notes)
    rows = [[plain(cell) for cell in row] for row in cells.iloc[:HEAD].to_numpy()]
    if len(cells) > HEAD and not any(is_data(cell) for row in rows for cell in row):
        raise InputError(
            f"The first {HEAD} rows hold no numbers or dates. Delete the text above the table."
        )
    header = _header_row(rows)
    if header is None:
        first = above = int(not any(map(is_data, rows[0])) and sum(map(bool, rows[0])) == 1)
        headers = [""] * cells.shape[1]
        notes.append("no header")
    else:
        headers, above, first = rows[header], header, header + 1
        if first < len(rows) and _is_units(rows[first]):
            notes.append(f"line {cells.index[first]} is part of the header")
            pairs = zip(headers, rows[first], strict=True)
            headers = [f"{h} ({words_of(u)})" if words_of(u) else h for h, u in pairs]
            first += 1
    for line, row in zip(cells.index, rows[:above], strict=False):
        if is_data(row[0]) and sum(map(bool, row)) >= sum(map(bool, headers)):
            raise InputError(
                f"Line {line} looks like data, but lies above the header. Keep one table."
            )
    if above:
        notes.append(f"skipped {counted(above, 'line')} above the table")

    body = _without_footer(cells.iloc[first:], notes)
    if not len(body):
        raise InputError("There are no data below the header.")
    if header is None and len(body) == 1 and body.shape[1] > 2 and all(map(is_data, body.iloc[0])):
        notes.append("one line, read as a list")
        return Table(
            body.T.set_axis([0], axis=1).set_axis([body.index[0]] * body.shape[1]), [""], separator
        )
    if any(headers) and not headers[-1] and all(headers[:-1]) and separator is not None:
        headers = _mend_short_header(headers, body)
    return Table(body, headers, separator)


def _mend_short_header(headers: list[str], body: pd.DataFrame) -> list[str]:
    """Allow for R's header, which omits the row names; else a surplus cell may be half a number."""
    surplus = body.iloc[:, -1].str.strip() != ""
    if not surplus.any():
        return headers
    if surplus.all() and body.iloc[:, 0].tolist() == [str(i + 1) for i in range(len(body))]:
        return ["", *headers[:-1]]
    raise InputError(
        f"Line {surplus.idxmax()} has {len(headers)} values, but the header has "
        f"{len(headers) - 1}. "
        "Give every column a header, and put quotes around numbers that contain the separator."
    )


def _is_a_result(body: pd.DataFrame) -> bool:
    """Tell a last row that holds an estimate, or the sum of the others, from a unit's row."""
    if body.shape[1] < 2 or not 3 < len(body) <= _MOST_SUMMED:
        return False
    label = plain(body.iloc[-1, 0])
    if re.search(SUMMARY_LABEL, label) and not body.iloc[:-1, 0].str.contains(SUMMARY_LABEL).any():
        return True
    if _ESTIMATE.fullmatch(words_of(label)):  # which is no unit's name if the units have numbers
        return is_data(body.iloc[0, 0]) and is_data(body.iloc[1, 0])
    if label or (body.iloc[:-1, 0].str.strip() == "").any():
        return False
    filled = [column for _, column in body.items() if plain(column.iloc[-1])]
    columns = [numbers_or_text(column, None, ",") for column in filled]
    return all(
        values.dtype.kind == "f" and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-6)
        for values in columns
    )


def _without_footer(body: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Set aside last rows that are a total or a remark."""
    for _ in range(min(len(body) - 1, 10)):
        cells = [text for text in map(plain, body.iloc[-1]) if text]
        is_worded = len(cells) == 1 and re.match(r"[^\W\d]\S* \S+ ?\S*|[^\W\d]+:", cells[0])
        is_remark = is_worded and not is_data(cells[0])
        # A unit or a setting called 'min' or 'max' stands in other rows too.
        labels = [
            (i, cell) for i, cell in body.iloc[-1].items() if _SUMMARY.fullmatch(words_of(cell))
        ]
        is_sum = any(
            (i == 0 and (body[i] == c).sum() == 1) or "total" in c.lower() for i, c in labels
        )
        if not (is_remark or is_sum or _is_a_result(body)):
            break
        notes.append(f"skipped line {body.index[-1]}, {quoted(' '.join(cells))}")
        body = body.iloc[:-1]
    return body
