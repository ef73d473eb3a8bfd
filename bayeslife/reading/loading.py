"""From a file, text, workbook or frame to its cells."""

import io
import os
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from bayeslife.errors import InputError, quoted
from bayeslife.reading import table, text_files, workbooks
from bayeslife.reading.options import Options, named
from bayeslife.reading.table import Table
from bayeslife.reading.vocabulary import words_of
from bayeslife.reading.warranty import grid
from bayeslife.reading.warranty.vocabulary import RETURNS, WHEN
from bayeslife.support.files import cannot_read


@dataclass(eq=False)
class Loaded:
    """A source's cells, or its frame, before any column has a role."""

    cells: pd.DataFrame
    notes: list[str]
    separator: str | None = None
    name: str = ""
    is_frame: bool = False
    used: tuple[str, ...] = ()  # the options that said how to load it
    returns: "Loaded | None" = None  # another sheet of the same workbook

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


def load(source: Any, options: Options, notes: list[str]) -> tuple[Loaded, Loaded | None]:
    """Load the table and any list of returns, and refuse an option that suits neither."""
    loaded = _load(source, options, notes)
    if "sheet" not in loaded.used:
        options.refuse(["sheet"], "it is for Excel workbooks. Leave it out")
    returns = loaded.returns
    if options.returns is not None:
        returns = _load(options.returns, replace(options, sheet=None), notes, is_of_returns=True)
    used = loaded.used + (returns.used if returns else ())
    if "separator" not in used:
        options.refuse(["separator"], "it is for text tables. Leave it out")
    if "encoding" not in used:
        options.refuse(["encoding"], "it is for the bytes of a text file. Leave it out")
    return loaded, returns


def _load(source: Any, options: Options, notes: list[str], is_of_returns: bool = False) -> Loaded:
    if (frame := _as_frame(source)) is not None:
        return Loaded(frame, notes, is_frame=True)
    content, name = _content(source)
    if isinstance(content, bytes) and workbooks.is_workbook(content):
        cells, *others = _from_workbook(content, options, notes, is_of_returns)
        returns = Loaded(others[0], notes) if others else None
        return Loaded(cells, notes, name=name, used=("sheet",), returns=returns)
    used = ("separator", "encoding") if isinstance(content, bytes) else ("separator",)
    if isinstance(content, bytes):
        content = text_files.decode(content, options.encoding, notes)
    cells, separator = text_files.cells_of(content, options, notes)
    return Loaded(cells, notes, separator, name, used=used)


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
        raise cannot_read(source, error) from error


def _from_workbook(
    content: bytes, options: Options, notes: list[str], is_of_returns: bool
) -> list[pd.DataFrame]:
    """Return the one sheet that holds a table of numbers, or those of shipments and returns."""
    sheets = workbooks.sheets_of(content, options.sheet)
    grids = {name: sheet.cells for name, sheet in sheets.items()}
    chosen = _sheets_of_warranty(grids)
    if chosen and options.returns is not None:
        chosen = chosen[1:] if is_of_returns else chosen[:1]
    if not chosen:
        chosen = [n for n in grids if len(grids) == 1 or table.has_column_of_data(grids[n])]
        if len(chosen) != 1:
            raise InputError(
                f"The workbook has the sheets {', '.join(map(quoted, sheets))}. Choose one "
                f"with {named('sheet')}."
            )
    for name in chosen:
        notes += [f"sheet {quoted(name)}", *sheets[name].notes]
    return [grids[name] for name in chosen]


def _sheets_of_warranty(grids: dict[str, pd.DataFrame]) -> list[str]:
    """Find a sheet of sales and one that lists returns by date, as Weibull++ has them."""
    shipments = [name for name in grids if words_of(name) in ("sales", "shipments")]
    returns = [name for name in grids if words_of(name) in ("returns", "claims")]
    if not len(shipments) == len(returns) == 1:
        return []
    headers = map(words_of, grids[returns[0]].iloc[:5].to_numpy().ravel())
    is_dated = any(RETURNS.search(header) and WHEN.search(header) for header in headers)
    return shipments + returns if is_dated else []
