"""Lists in, DataFrames out. pandas is imported on first use."""

from collections.abc import Iterable
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def as_list(items: Any) -> list[Any]:
    """Take a single name or object as a list of one."""
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def data_frame(rows: Iterable[Any], row_type: Any, **attrs: Any) -> "pd.DataFrame":
    """Tabulate instances of a dataclass."""
    import pandas as pd

    frame = pd.DataFrame([asdict(row) for row in rows], columns=[f.name for f in fields(row_type)])
    frame.attrs |= attrs
    return frame
