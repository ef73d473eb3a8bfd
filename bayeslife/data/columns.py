"""Turn users' sequences into checked arrays. Errors count rows from 1, without a header."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.errors import InputError, quoted
from bayeslife.support import limits
from bayeslife.support.notation import spell
from bayeslife.support.text import counted

_NUMPY_DIMENSIONS = 64
_SHORT_TEXT = 100
_FAILED = ("failed", "fail", "failure", "f", "true", "yes")
_RUNNING = ("censored", "cens", "running", "suspended", "suspension", "susp", "s", "c", "rc")
_FLAGS = dict.fromkeys(_FAILED, 1.0) | dict.fromkeys((*_RUNNING, "false", "no"), 0.0)


class RowError(InputError):
    """A fault in one row, counted from 0. A reader can restate it in its file's terms."""

    def __init__(self, row: int, column: str, explanation: str) -> None:
        super().__init__(row, column, explanation)
        self.row = row
        self.column = column
        self.explanation = explanation

    def __str__(self) -> str:
        return f"Row {self.row + 1}, column {self.column!r}: {self.explanation}"


def refuse_rows(bad: np.ndarray, column: str, fault: str | Callable[..., str]) -> None:
    """Raise an error about the first row marked `bad`. A function words the fault of that row."""
    rows = np.flatnonzero(bad)
    if rows.size:
        more = f" ({rows.size:,} rows have this fault.)" if rows.size > 1 else ""
        raise RowError(int(rows[0]), column, (fault(rows[0]) if callable(fault) else fault) + more)


def _is_missing(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or type(cell).__name__ == "NAType"


def _require_small_nesting(values: Any) -> None:
    """Measure nested lists as NumPy would, from their first members, without expanding them."""
    size = limits.length(values)
    for _ in range(_NUMPY_DIMENSIONS):
        if not (values and isinstance(values[0], range | list | tuple)):
            return
        values = values[0]
        size *= limits.length(values)
        limits.LAZY_VALUES.check(size)


def _has_long_text(values: Sequence[Any]) -> bool:
    if not any(issubclass(kind, str) for kind in set(map(type, values))):
        return False
    return any(isinstance(cell, str) and len(cell) > _SHORT_TEXT for cell in values)


def bounded(values: Any, limit: limits.Limit = limits.ROWS) -> Any:
    """Refuse too many values before NumPy expands them. An iterator becomes a list."""
    if isinstance(values, range | Iterator):
        return min(limit, limits.LAZY_VALUES).take(values)
    if isinstance(values, Sequence) and not isinstance(values, str):
        limit.check(len(values))
        _require_small_nesting(values)
        if _has_long_text(values):  # NumPy would give every cell the room of the longest
            return np.array(values, dtype=object)
    elif isinstance(getattr(values, "shape", None), tuple):  # an array or a Series
        limit.check(math.prod(values.shape))
    return values


def _cells(values: Any, column: str, size: int | None) -> np.ndarray:
    """Return a vector; with a `size`, of that length, a single value standing for all rows."""
    values = bounded(values)
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(object), np.nan)
    elif isinstance(values, set | frozenset | Mapping):
        raise InputError(f"{column!r} must be a list, with one value per row.")
    try:
        cells = np.asarray(values)
    except ValueError:
        cells = np.empty((0, 0))
    if cells.ndim == 0 and size is not None:
        return np.full(size, cells)
    if cells.ndim != 1:
        raise InputError(f"{column!r} must be a flat list, with one value per row.")
    if size is not None and len(cells) != size:
        raise InputError(
            f"The data have {counted(size, 'row')} but {counted(len(cells), 'value')} of "
            f"{column!r}. Give one value for each row."
        )
    if cells.dtype.kind in "mM":
        raise InputError(
            f"{column!r} holds dates or durations. Convert them to numbers in one unit, "
            "such as hours."
        )
    return cells


def _floats(cells: np.ndarray, column: str, words: Mapping[str, float], need: str) -> np.ndarray:
    if cells.dtype.kind in "biuf":
        return cells.astype(float)
    result = np.full(len(cells), np.nan)
    bad = np.zeros(len(cells), bool)
    for row, cell in enumerate(cells.tolist()):
        word = cell.strip().lower() if isinstance(cell, str) else ""
        if word in words:
            result[row] = words[word]
        elif not _is_missing(cell):
            try:
                result[row] = float(cell)
                bad[row] = isinstance(cell, str) and "_" in cell
            except (TypeError, ValueError, OverflowError):
                bad[row] = True
    refuse_rows(bad, column, lambda row: f"{quoted(cells[row])} is not {need}.")
    return result


def times(
    values: ArrayLike | Sequence[float | None],
    column: str,
    size: int | None = None,
    missing: float | None = None,
) -> np.ndarray:
    """Return times, 0 or more. With `missing`, None, NaN and infinity are open ends."""
    cells = _cells(values, column, size)
    if cells.dtype.kind == "b":
        raise InputError(
            f"{column!r} holds true and false, where times are needed. Check the order of the "
            "arguments, or the choice of column."
        )
    result = _floats(cells, column, {}, "a number")
    if not result.size:
        raise InputError(f"There are no data: {column!r} is empty.")
    if missing is None:
        refuse_rows(np.isnan(result), column, "the value is missing (empty or NaN).")
        refuse_rows(np.isinf(result), column, "the value is infinite.")
    else:
        is_open = np.isnan(result) | (result == (np.inf if missing else -np.inf))
        result[is_open] = missing
    refuse_rows(result < 0, column, lambda row: f"{spell(result[row])} is negative.")
    return result + 0.0  # turns -0.0 into 0.0


def whole_numbers(values: ArrayLike, column: str, size: int | None = None) -> np.ndarray:
    """Return whole numbers, 0 or more."""
    result = _floats(_cells(values, column, size), column, {}, "a number")
    refuse_rows(np.isnan(result), column, "the value is missing (empty or NaN).")
    refuse_rows(
        (result < 0) | (result != np.floor(result)) | (result > limits.UNITS.most),
        column,
        lambda row: (
            f"{spell(result[row])} is not a number of units. Give a whole number, 0 or more."
        ),
    )
    return result


def failure_flags(values: ArrayLike, column: str, size: int) -> np.ndarray:
    """Return true for a failure and false for a unit still running."""
    need = "'failed' or 1 for a failure, or 'censored' or 0 for a unit still running"
    cells = _cells(values, column, size)
    flags = _floats(cells, column, _FLAGS, need)
    refuse_rows(~np.isin(flags, (0, 1)), column, lambda row: f"{quoted(cells[row])} is not {need}.")
    return flags == 1


def covariate(values: Any, column: str, size: int) -> np.ndarray:
    """Return floats, or text if any value is; a missing one is NaN or empty."""
    values = bounded(values)
    cells = _cells(values if np.ndim(values) else [values] * size, column, size)
    if cells.dtype.kind in "biuf":
        return cells.astype(float)
    given = np.array(list(values) if np.ndim(values) else [values] * size, dtype=object)
    missing = [_is_missing(cell) or cell != cell for cell in given]
    if not any(isinstance(cell, str) for cell in given):
        return _floats(given, column, {}, "a number")
    return np.where(missing, "", np.array([str(cell).strip() for cell in given], dtype=object))


def padded(values: np.ndarray, size: int) -> np.ndarray:
    """Lengthen a `covariate` with missing values."""
    missing = np.nan if values.dtype.kind == "f" else ""
    return np.concatenate([values, np.full(size - len(values), missing, values.dtype)])


def joined(parts: list[np.ndarray]) -> np.ndarray:
    """Put several of `covariate`'s results end to end. Beside text, numbers become text too."""
    if all(part.dtype.kind == "f" for part in parts):
        return np.concatenate(parts)
    return np.concatenate([_as_text(part) for part in parts])


def _as_text(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind != "f":
        return values.astype(object)
    return np.array(["" if np.isnan(value) else spell(value) for value in values], dtype=object)


def stacked(
    tables: Sequence[Mapping[str, np.ndarray]], sizes: Sequence[int]
) -> dict[str, np.ndarray]:
    """Put tables of so many rows one below another. A column is missing where a table lacks it."""
    found = {}
    for name in dict.fromkeys(name for table in tables for name in table):
        pairs = zip(tables, sizes, strict=True)
        found[name] = joined([table.get(name, np.full(size, np.nan)) for table, size in pairs])
    return found


def are_equal(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether two of `covariate`'s results have the same values, and the same gaps."""
    if first.dtype.kind == second.dtype.kind == "f":
        return np.array_equal(first, second, equal_nan=True)
    return np.array_equal(_as_text(first), _as_text(second))
