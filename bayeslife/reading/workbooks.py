"""From Excel workbooks to grids of cells. Formulas give their saved values; nothing is run."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from bayeslife.errors import InputError, unknown
from bayeslife.libraries import own_warning_filters
from bayeslife.reading.cells import as_text
from bayeslife.reading.text_files import MOST_BYTES, MOST_COLUMNS, too_large

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_CELLS = 20_000_000

Sheets = dict[str, Iterable[Iterable[Any]]]


def is_workbook(content: bytes | str) -> bool:
    return isinstance(content, bytes) and content.startswith((_XLSX, _XLS))


def _xlsx(content: bytes) -> Sheets:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise too_large("bytes once unpacked", MOST_BYTES)
    saved, written = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )

    def rows(title: str) -> Iterator[list[Any]]:
        for book in (saved, written):
            book[title].reset_dimensions()  # some programs state them wrongly
        for cells, formulas in zip(saved[title].rows, written[title].values, strict=True):
            # A formula that was never calculated must not pass for an empty cell.
            yield [
                formula if cell.value is None and cell.data_type == "n" else cell.value
                for cell, formula in zip(cells, formulas, strict=True)
            ]

    return {sheet.title: rows(sheet.title) for sheet in saved.worksheets}


def _xls(content: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return {sheet.name: (map(value, row) for row in sheet.get_rows()) for sheet in book.sheets()}


def _grid(rows: Iterable[Iterable[Any]]) -> pd.DataFrame:
    kept, width = {}, 0
    for number, row in enumerate(rows, start=1):
        cells = [as_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept[number], width = cells, max(width, len(cells))
        if width > MOST_COLUMNS or width * len(kept) > _MOST_CELLS:
            raise too_large(
                *(("columns", MOST_COLUMNS) if width > MOST_COLUMNS else ("cells", _MOST_CELLS))
            )
    return pd.DataFrame(list(kept.values()), index=list(kept), dtype=str).fillna("")


def sheets_of(content: bytes, wanted: Any) -> dict[str, pd.DataFrame]:
    """Return the `wanted` sheet, or all that are not empty, as text indexed by row number."""
    try:
        with own_warning_filters():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            sheets = _xlsx(content) if content.startswith(_XLSX) else _xls(content)
            if wanted is not None:
                by_label = {str(i): name for i, name in enumerate(sheets, start=1)}
                by_label |= {name.strip().lower(): name for name in sheets}
                if (name := by_label.get(str(wanted).strip().lower())) is None:
                    raise unknown("sheet", wanted, sheets)
                sheets = {name: sheets[name]}
            grids = {name: _grid(rows) for name, rows in sheets.items()}
    except InputError:
        raise
    except Exception as error:  # damage surfaces as almost any exception of the two libraries
        raise InputError(
            f"This is not a readable Excel workbook ({type(error).__name__}). It may be damaged, "
            "protected by a password, or of another format: save it as xlsx or CSV."
        ) from error
    if not (grids := {name: grid for name, grid in grids.items() if grid.size}):
        raise InputError("There are no data: the sheet is empty.")
    return grids
