"""Read a table of life data."""

import csv
import io
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayeslife.data import columns
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, nearest, quoted

_FLAGS = ("status", "failed", "event")
_OPTIONAL = {"count": "counts", "entry": "entry", "cutoff": "cutoff"}
_KNOWN = (
    "time",
    "lower",
    "upper",
    "removed",
    "group_size",
    "upper_record",
    "lower_record",
    *_FLAGS,
    *_OPTIONAL,
)
# Ignoring a column like these would silently change the likelihood.
_MEANINGFUL = re.compile(
    r"cens|susp|fail(?!ure.?mode)|surviv|running|^state|^dead|^died|^delta$|^[cn]$|freq|^qty"
    r"|quantity|^number|^num$|^weights?$|trunc|^start|withdraw"
)

Table = Mapping[str, Any]


def read(source: Any, *, unit: str = "", ignore: tuple[str, ...] | list[str] = ()) -> Sample:
    """Read life data from a CSV file or a DataFrame.

    The columns decide the layout:

    - ``time`` alone: every unit failed.
    - ``time, status``: `status` is ``failed`` or ``censored``, or 1 for a failure and 0.
    - ``lower, upper``: failures within intervals; an empty end is open.
    - ``time, removed``: a progressive type II sample.

    The first three also take ``count``, ``entry`` (left truncation) and ``cutoff`` (right
    truncation). Other columns are named in `Sample.notes` and not used.

    Parameters
    ----------
    source
        A path, an open file or a DataFrame.
    unit
        The unit of time, for display.
    ignore
        Columns to leave out, for when one looks like censoring information but is not.

    Examples
    --------
    >>> import pandas as pd, bayeslife as bl
    >>> print(bl.read(pd.DataFrame({"time": [5, 9, 12], "status": [1, 1, 0]})))
    3 units: 2 failed, 1 still running (right-censored)
    """
    name = ""
    if hasattr(source, "columns"):
        headers, cells = list(source.columns), [source.iloc[:, i] for i in range(source.shape[1])]
    elif hasattr(source, "read"):
        headers, cells = _split(source.read())
    elif isinstance(source, str | os.PathLike):
        path = Path(source)
        try:
            headers, cells = _split(path.read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read {quoted(str(path))}: {error.strerror}.") from error
        name = path.name
    else:
        raise InputError(f"Give a path, an open file or a DataFrame, not {quoted(source)}.")

    names = [_fold(header) for header in headers]
    ignored = {_fold(column) for column in ([ignore] if isinstance(ignore, str) else ignore)}
    for column in _KNOWN:
        if names.count(column) > 1:
            raise InputError(f"There are {names.count(column)} columns named {column!r}.")
    table = {n: values for n, values in zip(names, cells, strict=True) if n not in ignored}
    sample, reading = _interpret(table)
    if unused := [quoted(n) for n in names if n and (n not in _KNOWN or n in ignored)]:
        reading += f"; not used: {', '.join(unused)}"
    return replace(sample, name=name, unit=unit, notes=(reading,))


def _fold(header: Any) -> str:
    return str(header).strip().lower()


def _split(content: str | bytes) -> tuple[list[str], list[Any]]:
    """Return the headers and the columns of comma-separated text."""
    try:
        text = content.decode("utf-8-sig") if isinstance(content, bytes) else content
        lines = [line for line in csv.reader(io.StringIO(text, newline=None), strict=True) if line]
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"The data are not CSV text in UTF-8 ({error}).") from error
    if len(lines) < 2:
        raise InputError("There are no data: a header row and at least one more row are needed.")
    headers, *rows = lines
    for number, row in enumerate(rows, start=1):
        if len(row) != len(headers):
            raise InputError(
                f"Row {number} has {len(row)} values, but the header has {len(headers)}. "
                "Separate values by commas, and write decimals with a point."
            )
    return headers, list(zip(*rows, strict=True))


def _interpret(table: Table) -> tuple[Sample, str]:
    """Return the sample that the columns describe, and a sentence on how they were read."""
    _refuse_lookalikes(table)
    present = [name for name in _KNOWN if name in table]
    flags = [name for name in _FLAGS if name in table]
    extras = {argument: table[name] for name, argument in _OPTIONAL.items() if name in table}

    def allow(*names: str) -> None:
        if others := [name for name in present if name not in names]:
            raise InputError(
                f"The column {others[0]!r} cannot be used together with {names[0]!r} and "
                f"{names[1]!r}. Remove it, or leave it out with the option `ignore`."
            )

    reading = f"columns {', '.join(present)}"
    if "lower" in table and "upper" in table:
        allow("lower", "upper", *_OPTIONAL)
        sample = Sample.intervals(table["lower"], table["upper"], **extras)
        return sample, f"{reading}; each row failed in (lower, upper], an empty end being open"
    for kind in ("upper", "lower"):
        if f"{kind}_record" in table:
            return Sample.records(table[f"{kind}_record"], kind), reading
    if "time" not in table:
        found = ", ".join(quoted(name) for name in list(table)[:12])
        raise InputError(f"A column 'time', or 'lower' and 'upper', is needed. Found: {found}.")
    if "removed" in table:
        allow("time", "removed", "group_size")
        sample = Sample.progressive(
            table["time"], table["removed"], table.get("group_size", [1])[0]
        )
        return sample, f"{reading}; each row is one failure and the units removed then"
    allow("time", flags[0] if flags else "status", *_OPTIONAL)
    if not flags:
        sample = Sample.right_censored(table["time"], True, **extras)
        return sample, f"{reading}; no status column, so every row is a failure"
    failed = columns.failure_flags(table[flags[0]], flags[0], len(table["time"]))
    sample = Sample.right_censored(table["time"], failed, **extras)
    codes = dict(zip(failed.tolist(), table[flags[0]], strict=True))
    meanings = {True: "= failure", False: "= still running"}
    coding = ", ".join(f"{quoted(codes[k])} {text}" for k, text in meanings.items() if k in codes)
    return sample, f"{reading}; {coding}"


def _refuse_lookalikes(table: Table) -> None:
    """Refuse an unknown column that is probably a misspelt or differently named known one."""
    has_outcome = any(name in table for name in (*_FLAGS, "upper", "removed"))
    absent = [n for n in _KNOWN if n not in table and not (has_outcome and n in _FLAGS)]
    has_times = "time" in table or ("lower" in table and "upper" in table)
    if has_times:
        absent = [name for name in absent if name not in ("time", "lower", "upper")]
    mend = "Rename it, or leave it out with the option `ignore`."
    for name in table:
        if name in _KNOWN:
            continue
        if guess := nearest(name, absent, likeness=0.72):
            raise InputError(f"Unknown column {quoted(name)}. Did you mean {guess!r}? {mend}")
        if "time" in table and not has_outcome and _could_be_flags(table[name]):
            raise InputError(
                f"There is no 'status' column, and {quoted(name)} may say which units failed. "
                f"A 'status' column holds 'failed' or 1 for a failure, else 'censored' or 0. {mend}"
            )
        if has_times and _MEANINGFUL.search(name):
            raise InputError(
                f"The column {quoted(name)} looks like censoring or counts, but the names read "
                f"are {', '.join(_KNOWN)}. {mend}"
            )


def _could_be_flags(values: Any) -> bool:
    """Tell whether a column has the few distinct words or small codes of a status column."""
    distinct = {str(value).strip().lower() for value in values}
    return len(distinct) <= 4 and not any(re.search(r"[3-9]|[0-9]{2}", v) for v in distinct)
