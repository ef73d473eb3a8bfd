"""``bayeslife read``."""

import numpy as np

from bayeslife.cli.describe import sample_content
from bayeslife.cli.output import collected_warnings, print_json
from bayeslife.data.rows import Rows
from bayeslife.data.sample import Sample
from bayeslife.errors import warn
from bayeslife.results import summary
from bayeslife.support import text
from bayeslife.support.notation import spell

_ROWS_SHOWN = 10


def run(sample: Sample, as_json: bool) -> None:
    rows = sample.rows if sample.listed is None else sample.listed
    first = rows.take(slice(_ROWS_SHOWN))
    with collected_warnings() as warnings:
        for use in sample.column_uses:
            if use.doubt:
                warn(use.doubt)
        if as_json:
            columns = [{"name": use.label, "role": use.role or None} for use in sample.column_uses]
            values = np.transpose(list(vars(first).values())).tolist()
            listed = [dict(zip(vars(first), row, strict=True)) for row in values]
            content = {"sample": sample_content(sample), "columns": columns, "rows": listed}
            print_json(content | {"warnings": warnings})
            return
        roles = [[use.label, use.role or "not used"] for use in sample.column_uses]
        units = [[spell(count), _outcome(first.take(i))] for i, count in enumerate(first.count)]
        lines = [
            *summary.data_lines(sample),
            "",
            *text.table([["column", "role"], *roles], "<<"),
            "",
            *text.table([["units", "outcome"], *units], "><"),
        ]
        if len(rows) > len(first):
            lines.append(f"and {len(rows) - len(first):,} more rows")
        print("\n".join(lines))


def _outcome(row: Rows) -> str:
    lower, upper, entry, cutoff = (
        text.number(float(age), 7) for age in (row.lower, row.upper, row.entry, row.cutoff)
    )
    if row.running:
        parts = [f"still running at {lower}"]
    elif row.exact:
        parts = [f"failed at {lower}"]
    else:
        parts = [f"failed between {lower} and {upper}" if row.lower else f"failed by {upper}"]
    if row.entry:
        parts.append(f"watched from {entry}")
    if np.isfinite(row.cutoff):
        parts.append(f"in the data only if failed by {cutoff}")
    return ", ".join(parts)
