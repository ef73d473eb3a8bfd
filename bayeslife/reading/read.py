"""`bayeslife.read`."""

import io
import os
import re
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayeslife.data.columns import RowError
from bayeslife.data.sample import ColumnUse, Sample, with_source
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.reading import layouts, leftovers, roles, schemes, table, text_files, workbooks
from bayeslife.reading.clues import Column
from bayeslife.reading.numerals import numbers_or_text
from bayeslife.reading.options import Options, named
from bayeslife.reading.table import Table
from bayeslife.reading.vocabulary import words_of
from bayeslife.reading.warranty import chart, grid, ledger, lists

_ROLE_NAMES = {
    "censored": "status",
    "code": "status",
    "failure_list": "failures",
    "survivor_list": "survivors",
    "failure_count": "numbers of failures",
    "survivor_count": "numbers of survivors",
}


def read(source: Any, **options: Any) -> Sample:
    """Read life data from a text table, an Excel workbook or a DataFrame.

    The headers decide the layout, such as ``time, status, count``, ``lower, upper``,
    ``time, removed`` or a Nevada chart, under many names and conventions. `Sample.notes` says how
    the data were read. Whatever is ambiguous raises an `InputError` that names the option to give.
    If a column is left over that could change the likelihood, a fit that does not use it warns.

    Parameters
    ----------
    source
        A path, an open file, pasted text, or a frame of pandas, Polars or anything else that
        speaks Arrow.
    time, status, count, lower, upper, entry, cutoff, start_date, end_date : optional
        The column with that role, by its header or its position from 1.
    ignore : list, optional
        Columns to leave out.
    failure_code : optional
        The status that marks a failure. Any other, unless a known word, is a unit still running.
    codes : str or dict, optional
        What each status means, as in ``"1=failed,0=left,2=running"``; also ``interval``.
    unit, sheet, separator, decimal, encoding : optional
        The unit of time, a workbook's sheet, and how the text is written.
    date_order, as_of : optional
        ``"dmy"``, ``"mdy"`` or ``"ymd"``; and when units without an end date were last seen.
    returns, lag, warranty : optional
        For warranty data: the list of returns, if `source` is that of shipments; 1 if a shipment's
        first period in service is the next, and 0 if its own; and the periods covered.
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
    loaded = _load(source, settings, notes)
    sample = _warranty_data(loaded, settings, notes) or _interpret(loaded.table, settings, notes)
    given = {name: value for name, value in vars(settings).items() if value is not None}
    if not isinstance(given.get("returns", ""), str):  # which a saved fit could not hold
        given["returns"] = (
            str(given["returns"]) if isinstance(given["returns"], os.PathLike) else "..."
        )
    sample = replace(sample, name=loaded.name, read_with=given | dict(sample.read_with))
    return _with_files(sample, source, options)


def _full_path(source: Any) -> str | None:
    """Return the path of a file that can be read again, from any working folder."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = os.path.expanduser(source)
    return os.path.realpath(path) if os.path.isfile(path) else None


def _with_files(sample: Sample, source: Any, options: dict[str, Any]) -> Sample:
    """Record the call, if all the data came from files."""
    path = _full_path(source)
    if path is None:
        return sample
    if options.get("returns") is None:
        return with_source(sample, "read", path, options, [path])
    returns = _full_path(options["returns"])
    if returns is None:
        return sample
    return with_source(sample, "read", path, options | {"returns": returns}, [path, returns])


@dataclass(eq=False)
class _Loaded:
    """A source's cells, or its frame, before any column has a role."""

    cells: pd.DataFrame
    notes: list[str]
    separator: str | None = None
    name: str = ""
    is_frame: bool = False

    @cached_property
    def table(self) -> Table:
        if self.is_frame:
            return table.from_frame(self.cells, self.notes)
        return table.from_cells(self.cells, self.separator, self.notes)

    def nevada_chart(self, options: Options) -> grid.Chart | None:
        if not self.is_frame:
            return grid.find(self.cells, self.separator, "Line", options, self.notes)
        if grid.find(table.cells_of_frame(self.cells.iloc[:200]), ",", "Row", options, []):
            return grid.find(table.cells_of_frame(self.cells), ",", "Row", options, self.notes)
        return None


def _load(source: Any, options: Options, notes: list[str]) -> _Loaded:
    if (frame := _as_frame(source)) is not None:
        return _Loaded(frame, notes, is_frame=True)
    content, name = _content(source)
    if isinstance(content, bytes) and workbooks.is_workbook(content):
        return _Loaded(_from_workbook(content, options, notes), notes, name=name)
    if options.sheet is not None:
        raise InputError(f"{named('sheet')} is for Excel workbooks, and this is text.")
    if isinstance(content, bytes):
        content = text_files.decode(content, options.encoding, notes)
    cells, separator = text_files.cells_of(content, options, notes)
    return _Loaded(cells, notes, separator, name)


def _warranty_data(loaded: _Loaded, options: Options, notes: list[str]) -> Sample | None:
    """Read shipments and their returns, unless an option says that the table is of lives."""
    own = [name for name in ledger.ONLY_OURS if getattr(options, name) is not None]
    if foreign := ledger.foreign_options(options):
        if own:
            raise InputError(f"{named(own[0])} cannot be combined with {named(foreign[0])}.")
        return None
    if options.returns is not None:
        returns = _load(options.returns, replace(options, sheet=None), notes)
        sample = lists.read_two(loaded.table, returns.table, options, notes)
    elif found := loaded.nevada_chart(options):
        sample = chart.read(found, options, notes)
    elif both := lists.in_one_table(loaded.table, options):
        sample = lists.read(both, both, options, notes)
    elif own:
        raise InputError(
            f"{named(own[0])} is for warranty data. A Nevada chart needs a column headed as in "
            "'shipped', and one for each period of returns."
        )
    else:
        return None
    return replace(sample, notes=("; ".join(notes),))


def _as_frame(source: Any) -> pd.DataFrame | None:
    """Return a pandas frame, or convert any table or column that speaks Arrow's interface."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return pd.DataFrame(source)
    if not hasattr(source, "__arrow_c_stream__"):
        return None
    import pyarrow

    stream = pyarrow.chunked_array(source)
    if pyarrow.types.is_struct(stream.type):  # a table's rows
        names = [field.name for field in stream.type]
        return pyarrow.table(stream.flatten(), names=names).to_pandas()
    return pd.DataFrame(stream.to_pandas().rename(getattr(source, "name", None) or None))


def _content(source: Any) -> tuple[bytes | str, str]:
    """Return what a source holds, and its name."""
    is_pasted = isinstance(source, str) and re.search(r"[\r\n]|^[\s0-9.,;+<]+$", source)
    if is_pasted and not os.path.exists(source):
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


def _from_workbook(content: bytes, options: Options, notes: list[str]) -> pd.DataFrame:
    """Return the one sheet that holds a table of numbers; several leave the choice to the user."""
    sheets = workbooks.sheets_of(content, options.sheet)
    grids = {name: sheet.cells for name, sheet in sheets.items()}
    if len(grids) > 1:
        tables = {name: grid for name, grid in grids.items() if table.has_column_of_data(grid)}
        if len(tables) != 1:
            raise InputError(
                f"The workbook has the sheets {', '.join(map(quoted, grids))}. Choose one "
                f"with {named('sheet')}."
            )
        grids = tables
    ((name, grid),) = grids.items()
    notes += [f"sheet {quoted(name)}", *sheets[name].notes]
    return grid


def _interpret(data: Table, options: Options, notes: list[str]) -> Sample:
    columns, unused, ignored = roles.assign(data, options)
    by_option = set(roles.named_roles(options))
    doubts = leftovers.doubts(unused, columns, by_option)
    meanings = {column: _meaning(role) for role, column in columns.items()}
    meanings |= dict.fromkeys(unused, "") | dict.fromkeys(ignored, "ignored")
    in_order = sorted(meanings, key=lambda column: column.position)
    others = [c for c in in_order if c in ignored or (c in unused and not c.is_index)]
    layout_notes: list[str] = []
    try:
        leftovers.refuse_misfits(unused, columns, by_option)
        # Flags that need their codes spelled out may be the names of modes too.
        flags = [c for role, c in columns.items() if role in roles.FLAG_ROLES and options.codes]
        sample = _sample(data, columns, others + flags, options, layout_notes)
    except InputError as error:
        # A doubtful column may be the cause. And once the roles are named, it draws no warning.
        unsaid = [doubt for c, doubt in doubts.items() if quoted(c.label) not in str(error)]
        raise InputError(" ".join([str(error), *unsaid[:3]])) from None

    uses = [ColumnUse(c.label, meanings[c], doubts.get(c, "")) for c in in_order]
    used = (
        use.role if words_of(use.label) == use.role else f"{quoted(use.label)} as {use.role}"
        for use in uses
        if use.role not in ("", "ignored")
    )
    if others:
        notes.append(f"other columns: {', '.join(quoted(c.label) for c in others[:12])}")
    notes = [f"columns {', '.join(used)}; {', '.join(layout_notes)}", "; ".join(notes)]
    return replace(sample, notes=tuple(filter(None, notes)), column_uses=tuple(uses))


def _sample(
    data: Table, columns: roles.Roles, others: list[Column], options: Options, notes: list[str]
) -> Sample:
    """Build the sample, with the `others` as its columns; an error names its place in the file."""
    if roles.names_a_column(options.removed):
        options = replace(options, removed=None)
    for kind in ("upper", "lower"):
        if f"{kind}_record" in columns:
            options = replace(options, records=options.records or kind)
    found = None
    try:
        found = layouts.observations(data, columns, options, notes)
        decimal = options.decimal or ("," if "decimal commas" in notes else None)
        found.columns = {
            column.label: numbers_or_text(column.cells, decimal, data.separator)
            for column in others
            if column.header
        }
        return replace(schemes.to_sample(found, options, notes), unit=found.unit)
    except RowError as error:
        source = np.arange(len(data.body)) if found is None else found.source
        if error.row >= len(source):  # a fault in an option, not in the file
            raise
        row = int(source[error.row])
        role = next((r for r in (error.column, "time", "upper", "end_date") if r in columns), None)
        label = (
            error.column if role is None or error.column in data.headers else columns[role].label
        )
        line = data.body.index[row]
        place = f"Row {row + 1} (line {line} of the file)" if data.from_file else f"Row {line}"
        raise InputError(f"{place}, column {quoted(label)}: {error.explanation}") from None


def _meaning(role: str) -> str:
    return _ROLE_NAMES.get(role, role).replace("_", " ")
