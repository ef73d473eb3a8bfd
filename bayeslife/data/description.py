"""A sample in one line of text, and as a table for notebooks."""

from html import escape
from typing import Any

import numpy as np

from bayeslife.support.notation import spell


def as_text(sample: Any) -> str:
    rows = sample.rows
    if sample.scheme.name == "records":
        return f"{sample.units:,} {sample.scheme.title}"

    def tally(kinds: dict[str, np.ndarray]) -> list[str]:
        return [f"{rows.count[m].sum():,.0f} {text}" for text, m in kinds.items() if m.any()]

    inexact = ~rows.exact & ~rows.running
    outcomes = {
        "failed": rows.exact,
        "failed before a known time": inexact & (rows.lower == 0),
        "failed within an interval": inexact & (rows.lower > 0),
        "removed" if sample.scheme.name == "progressive" else "still running": rows.running,
    }
    truncation = {"entered late": rows.entry > 0, "right-truncated": np.isfinite(rows.cutoff)}
    detail = "; ".join([sample.scheme.title, *tally(truncation)])
    units = "1 unit" if sample.units == 1 else f"{sample.units:,} units"
    return f"{units}: {', '.join(tally(outcomes))} ({detail})"


def as_html(sample: Any) -> str:
    def cells(tag: str, words: Any) -> str:
        return f"<tr>{''.join(f'<{tag}>{word}</{tag}>' for word in words)}</tr>"

    first = zip(*vars(sample.rows.take(slice(10))).values(), strict=True)
    table = cells("th", vars(sample.rows)) + "".join(cells("td", map(spell, row)) for row in first)
    lines = [
        sample.name,
        str(sample),
        *sample.notes,
        f"The first 10 of {len(sample.rows):,} rows:" * (len(sample.rows) > 10),
    ]
    return f"<p>{'<br>'.join(map(escape, filter(None, lines)))}</p><table>{table}</table>"
