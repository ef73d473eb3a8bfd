"""`bayeslife.read`."""

import io
import os
import re
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayeslife.data.columns import RowError
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.reading import layouts, roles, schemes, table, text_files, workbooks
from bayeslife.reading.numerals import numbers_or_text
from bayeslife.reading.options import Options, named
from bayeslife.reading.table import Table
from bayeslife.reading.vocabulary import words_of

_ROLE_NAMES = {
    "censored": "status",
    "code": "status",
    "failure_list": "failures",
    "survivor_list": "survivors",
}


def read(source: Any, **options: Any) -> Sample:
    """Read life data from a text table, an Excel workbook or a DataFrame.

    The headers decide the layout, such as ``time, status, count``, ``lower, upper`` or
    ``time, removed``, under many names and conventions. `Sample.notes` says how the data were
    read. Whatever is ambiguous raises an `InputError` that names the option that settles it.

    Parameters
    ----------
    source
        A path, an open file, pasted text, or a DataFrame.
    time, status, count, lower, upper, entry, cutoff, start_date, end_date : optional
        The column with that role, by its header or its position from 1.
    ignore : list, optional
        Columns to leave out.
    failure_code : optional
        The status that marks a failure; any other is a unit still running.
    unit, sheet, separator, decimal, encoding : optional
        The unit of time, a workbook's sheet, and how the text is written.
    date_order, as_of : optional
        ``"dmy"``, ``"mdy"`` or ``"ymd"``; and when units without an end date were last seen.
    n, end, first_rank, removed, group_size, hybrid, failures : optional
        For a list of failure times alone, the test, as in `Sample`'s constructors.
    records, extract_records : {"upper", "lower"}, optional
        The values are records, or a series whose records are wanted.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.read("Hours;State\\n5,5;F\\n9;F\\n12;S"))
    3 units: 2 failed, 1 still running (right-censored)
    >>> print(bl.read("5, 9, 12", n=10))
    10 units: 3 failed, 7 still running (type II)
    """
    known = [field.name for field in fields(Options)]
    if strangers := [name for name in options if name not in known]:
        raise unknown("option", strangers[0], known)
    settings = Options(**options)
    if settings.decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '.' or ',', not {quoted(settings.decimal)}.")
    notes: list[str] = []
    if isinstance(source, pd.DataFrame | pd.Series):
        return _interpret(table.from_frame(pd.DataFrame(source), notes), settings, notes)

    content, name = _content(source)
    if isinstance(content, bytes) and workbooks.is_workbook(content):
        return replace(_from_workbook(content, settings), name=name)
    if settings.sheet is not None:
        raise InputError(f"{named('sheet')} is for Excel workbooks, and this is text.")
    text = (
        content
        if isinstance(content, str)
        else text_files.decode(content, settings.encoding, notes)
    )
    cells, separator = text_files.cells_of(text, settings, notes)
    return replace(
        _interpret(table.from_cells(cells, separator, notes), settings, notes), name=name
    )


def _content(source: Any) -> tuple[bytes | str, str]:
    """Return what a source holds, and its name."""
    if (
        isinstance(source, str)
        and re.search(r"[\r\n]|^[\s0-9.,;+<]+$", source)
        and not os.path.exists(source)
    ):
        source = io.StringIO(source)
    elif isinstance(source, bytes):
        source = io.BytesIO(source)
    if not (hasattr(source, "read") or isinstance(source, str | os.PathLike)):
        raise InputError(f"Give a path, an open file, text or a DataFrame, not {quoted(source)}.")
    try:
        if hasattr(source, "read"):
            return text_files.load(source), ""
        path = Path(source).expanduser()
        if path.stat().st_size > text_files.MOST_BYTES:
            raise text_files.too_large("bytes", text_files.MOST_BYTES)
        with path.open("rb") as file:
            return text_files.load(file), path.name
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot read {quoted(str(source))}: {getattr(error, 'strerror', error)}."
        ) from error


def _from_workbook(content: bytes, options: Options) -> Sample:
    """Read the one sheet that holds a table of numbers; several leave the choice to the user."""
    grids = workbooks.sheets_of(content, options.sheet)
    if len(grids) > 1:
        tables = {name: grid for name, grid in grids.items() if table.has_column_of_data(grid)}
        if len(tables) != 1:
            raise InputError(
                f"The workbook has the sheets {', '.join(map(quoted, grids))}. Choose one "
                f"with {named('sheet')}."
            )
        grids = tables
    ((name, grid),) = grids.items()
    notes = [f"sheet {quoted(name)}"]
    return _interpret(table.from_cells(grid, None, notes), options, notes)


def _interpret(data: Table, options: Options, notes: list[str]) -> Sample:
    layout_notes: list[str] = []
    given = {name: value for name, value in vars(options).items() if value is not None}
    columns, others = roles.assign(data, options, notes)
    if roles.names_a_column(options.removed):
        options = replace(options, removed=None)
    for kind in ("upper", "lower"):
        if f"{kind}_record" in columns:
            options = replace(options, records=options.records or kind)
    source = np.arange(len(data.body))
    found = None
    try:
        found = layouts.observations(data, columns, options, layout_notes)
        found.columns = {
            data.label(i): numbers_or_text(
                data.body[i],
                options.decimal or ("," if "decimal commas" in layout_notes else None),
                data.separator,
            )
            for i in others
        }
        sample = schemes.to_sample(found, options, layout_notes)
    except RowError as error:
        source = source if found is None else found.source
        if error.row >= len(source):  # a fault in an option, not in the file
            raise
        row = int(source[error.row])
        role = next((r for r in (error.column, "time", "upper", "end_date") if r in columns), None)
        label = (
            error.column
            if role is None or error.column in data.headers
            else data.label(columns[role])
        )
        line = data.body.index[row]
        place = f"Row {row + 1} (line {line} of the file)" if data.from_file else f"Row {line}"
        raise InputError(f"{place}, column {quoted(label)}: {error.explanation}") from None

    def describe(role: str, column: int) -> str:
        meaning, label = _ROLE_NAMES.get(role, role).replace("_", " "), data.label(column)
        return meaning if words_of(label) == meaning else f"{quoted(label)} as {meaning}"

    used = ", ".join(describe(*item) for item in sorted(columns.items(), key=lambda item: item[1]))
    reading = f"columns {used}; {', '.join(layout_notes)}"
    notes = [reading, "; ".join(notes)]
    return replace(sample, unit=found.unit, notes=tuple(filter(None, notes)), read_with=given)
