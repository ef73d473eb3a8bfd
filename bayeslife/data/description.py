"""A sample in one line of text, and as a table for notebooks."""

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.data.scheme import Scheme
from bayeslife.support.blocks import Table
from bayeslife.support.notation import spell
from bayeslife.support.text import counted, number


def in_words(rows: Rows, scheme: Scheme) -> str:
    if scheme.record_kind:
        return f"{rows.count[rows.exact].sum():,.0f} {scheme.title}"

    def tally(kinds: dict[str, np.ndarray]) -> list[str]:
        return [f"{rows.count[m].sum():,.0f} {text}" for text, m in kinds.items() if m.any()]

    inexact = ~rows.exact & ~rows.running
    outcomes = {
        "failed": rows.exact,
        "failed before a known time": inexact & (rows.lower == 0),
        "failed within an interval": inexact & (rows.lower > 0),
        "still running" if scheme.removals is None else "removed": rows.running,
    }
    truncation = {"entered late": rows.entry > 0, "right-truncated": np.isfinite(rows.cutoff)}
    detail = "; ".join([scheme.title, *tally(truncation)])
    return f"{counted(rows.count.sum(), 'unit')}: {', '.join(tally(outcomes))} ({detail})"


def first_rows(rows: Rows) -> Table:
    first = zip(*vars(rows.take(slice(10))).values(), strict=True)
    footnote = f"The first 10 of {len(rows):,} rows." if len(rows) > 10 else ""
    return Table([list(vars(rows)), *([*map(spell, row)] for row in first)], footnote=footnote)


def outcome(row: Rows) -> str:
    """Say what became of one row's units."""
    lower, upper, entry, cutoff = (
        number(float(age), 7) for age in (row.lower, row.upper, row.entry, row.cutoff)
    )
    if row.running:
        parts = [f"still running at {lower}"]
    elif row.exact:
        parts = [f"failed at {lower}"]
    else:
        parts = [f"failed between {lower} and {upper}" if row.lower else f"failed by {upper}"]
    if row.entry:
        parts.append(f"observed from {entry}")
    if np.isfinite(row.cutoff):
        parts.append(f"in the data only if failed by {cutoff}")
    return ", ".join(parts)
