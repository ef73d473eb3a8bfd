"""The options of `bayeslife.read`, which are also the command line's."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bayeslife.errors import InputError, quoted, unknown

COUNT_LAYOUTS = ("counts", "one-shot", "read-outs", "life-table")
CHART_LAYOUTS = ("chart", "padded-chart")
LAYOUTS = ("failures", "negative-suspensions", "two-lists", *COUNT_LAYOUTS, *CHART_LAYOUTS)
"""What the option `layout` may say: the layouts that can look like another."""

_YES_OR_NO = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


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
    failed: Any = _column("numbers of units that failed at each time")
    suspended: Any = _column("numbers of units that had not failed")
    tested: Any = _column("numbers of units inspected")
    at_risk: Any = _column("numbers of units at risk")
    lot: Any = _column("names of the lots, if read-outs follow several")
    ignore: Any = option(list[str], "COLUMN", "A column to leave out; repeatable.")
    failure_code: Any = option(str, "VALUE", "The status of a failure; unknown others are running.")
    codes: Any = option(str, "LIST", "What each status means, as in 1=failed,0=left,2=running.")
    layout: Any = option(str, "NAME", f"How to read the table: {', '.join(LAYOUTS)}.")
    cumulative: Any = option(str, "yes|no", "Whether the failures or returns are running totals.")
    runout: Any = option(float, "TIME", "Without a status: the time from which rows are run-outs.")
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

    def checked(self) -> "Options":
        """Return the options with each choice in its one spelling."""
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is '.' or ',', not {quoted(self.decimal)}.")
        layout = None if self.layout is None else _layout_named(self.layout)
        cumulative = _YES_OR_NO.get(str(self.cumulative).lower())
        if cumulative is None and self.cumulative is not None:
            raise InputError(f"{named('cumulative')} is yes or no, not {quoted(self.cumulative)}.")
        return replace(self, layout=layout, cumulative=cumulative)

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def ignored(self) -> list[Any]:
        if self.ignore is None:
            return []
        return list(self.ignore) if isinstance(self.ignore, list | tuple | set) else [self.ignore]

    def amended(self, changes: Mapping[str, Any]) -> "Options":
        """Return the options with some more. A column to ignore joins those that there are."""
        if "ignore" in changes:
            changes = {**changes, "ignore": [*self.ignored, changes["ignore"]]}
        return replace(self, **changes).checked()

    def refuse(self, names: Iterable[str], reason: str) -> None:
        """Refuse any of these options, which would have no effect."""
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"{named(name)} cannot be used, because {reason}.")


def _layout_named(text: Any) -> str:
    def letters(name: Any) -> str:
        return re.sub("[^a-z]", "", str(name).lower())

    for name in LAYOUTS:
        if letters(name) == letters(text):
            return name
    raise unknown("layout", text, LAYOUTS)


def named(option: str) -> str:
    """Name an option for users of Python and of the command line alike."""
    return f"{option}= ({_flag(option)})"


def spelled(options: Mapping[str, Any]) -> str:
    """Write options with their values, ready to be copied into Python or a command."""
    keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
    flags = " ".join(f"{_flag(name)} {_shell_word(value)}" for name, value in options.items())
    return f"{keywords} ({flags})"


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _shell_word(value: Any) -> str:
    # Double quotes work in the shells of Windows too.
    return str(value) if re.fullmatch(r"[\w.+-]+", str(value)) else f'"{value}"'
