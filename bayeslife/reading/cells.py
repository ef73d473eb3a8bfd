"""What a single cell holds."""

import datetime
import numbers
import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from bayeslife.support.text import from_cell

# Marks text that was a typed number, whose point is certainly a decimal point.
_TYPED = "\u2063"
_DATA = re.compile(
    r"[\s<>\u2264\[(=+*\u2212-]*[.,]?[0-9][0-9\s.,:/'+*eETZ\])-]*|"
    r"[0-9]+[ -][A-Za-z]{3,9}[ ,-]+[0-9]+.*|[A-Za-z]{3,9}\.? [0-9]{1,2},? [0-9]{4}.*"
)
# Normalising would turn a raised 4 after 10 into the number 104.
_POWER_OF_TEN = re.compile("10(?=[\u00b9\u00b2\u00b3\u2070\u2074-\u2079\u207b])")
_FAULTY = re.compile(r"nan|n/?a|-?inf(inity)?|#[a-z/0]+[!?]?", re.IGNORECASE)


def as_text(value: Any) -> str:
    """Spell a workbook's or a DataFrame's cell, without losing what its type tells."""
    if isinstance(value, str):
        return value
    if value is None or (np.ndim(value) == 0 and pd.isna(value)):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, np.timedelta64):  # which NumPy counts among the integers
        value = pd.Timedelta(value)
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0") + _TYPED
    if isinstance(value, datetime.timedelta):
        hours, seconds = divmod(round(value.total_seconds(), 6), 3600)
        return f"{hours:.0f}:{seconds // 60:02.0f}:{seconds % 60:09.6f}"
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def is_typed(column: pd.Series) -> pd.Series:
    return column.str.endswith(_TYPED)


def plain(value: Any) -> str:
    """Return a cell's text without invisible characters, odd spaces or full-width forms."""
    text = unicodedata.normalize("NFKC", _POWER_OF_TEN.sub("10^", from_cell(as_text(value))))
    return " ".join("".join(c for c in text if unicodedata.category(c) != "Cf").split())


def is_data(value: Any) -> bool:
    """Tell whether a cell is a number or a date, rather than a heading."""
    text = plain(value)[:100]
    return bool(_DATA.fullmatch(text) or _FAULTY.fullmatch(text))


def is_a_rule(cell: Any) -> bool:
    """Tell whether a cell is empty, or a piece of a line that is drawn below the headers."""
    return bool(re.fullmatch(r"[-=_:+ \u2013\u2014\u2500]*", plain(cell)))
