"""The options of `bayeslife.read`, which are also the command line's."""

from dataclasses import dataclass, field
from typing import Any


def option(kind: Any, metavar: str, text: str) -> Any:
    return field(default=None, metadata={"type": kind, "metavar": metavar, "help": text})


def _column(meaning: str) -> Any:
    return option(str, "COLUMN", f"The column of {meaning}.")


@dataclass(frozen=True)
class Options:
    """None leaves a matter to the file. A column is named by its header, or its position from 1."""

    time: Any = _column("total ages")
    status: Any = _column("failure flags")
    count: Any = _column("numbers of units")
    lower: Any = _column("intervals' lower ends")
    upper: Any = _column("intervals' upper ends")
    entry: Any = _column("ages at entry")
    cutoff: Any = _column("right truncation ages")
    start_date: Any = _column("dates of entering service")
    end_date: Any = _column("dates of failure or last sighting")
    ignore: Any = option(list[str], "COLUMN", "A column to leave out; repeatable.")
    failure_code: Any = option(str, "VALUE", "The status of a failure; unknown others are running.")
    codes: Any = option(str, "LIST", "What each status means, as in 1=failed,0=left,2=running.")
    unit: Any = option(str, "TEXT", "The unit of time; dates are converted to it.")
    sheet: Any = option(str, "NAME", "A workbook's sheet, by name or position from 1.")
    separator: Any = option(str, "CHAR", "What parts the columns: a character, tab or space.")
    decimal: Any = option(str, "CHAR", "The decimal mark: a point or a comma.")
    encoding: Any = option(str, "NAME", "The text's encoding, such as cp1251.")
    date_order: Any = option(str, "ORDER", "dmy, mdy or ymd.")
    as_of: Any = option(str, "DATE", "When units without an end date were seen, as 2024-12-31.")
    returns: Any = option(str, "FILE", "The list of returns, if the data are one of shipments.")
    lag: Any = option(int, "0|1", "Periods from a shipment to its first in service.")
    warranty: Any = option(int, "PERIODS", "The age beyond which no return is recorded.")
    n: Any = option(int, "N", "Units on test, if the file lists only failures: type II.")
    end: Any = option(float, "TIME", "With --n, when the test ended: type I.")
    first_rank: Any = option(int, "R", "With --n, the first time's rank: doubly type II.")
    removed: Any = option(
        str, "SCHEME", "Removals such as '(3,0*6)', or their column: progressive."
    )
    group_size: Any = option(int, "K", "Units in each group of a first-failure test.")
    hybrid: Any = option(int, "1|2", "With --end, and --failures or --removed: a hybrid test.")
    failures: Any = option(int, "M", "The failures planned in a hybrid test.")
    records: Any = option(str, "KIND", "The values are upper or lower records.")
    extract_records: Any = option(str, "KIND", "Keep only the upper or lower records of a series.")


def named(option: str) -> str:
    """Name an option for users of Python and of the command line alike."""
    return f"{option}= (--{option.replace('_', '-')})"
