"""``bayeslife read``."""

from bayeslife.cli.output import print_json
from bayeslife.data.description import outcome
from bayeslife.data.sample import Sample
from bayeslife.display.rendering import sample_content
from bayeslife.display.sentences import on_data
from bayeslife.errors import warn
from bayeslife.support.blocks import Table, as_text
from bayeslife.support.notation import spell
from bayeslife.support.text import counted

_ROWS_SHOWN = 10


def run(sample: Sample, as_json: bool) -> None:
    rows = sample.rows if sample.listed is None else sample.listed
    first = rows.take(slice(_ROWS_SHOWN))
    for use in sample.column_uses:
        if use.doubt:
            warn(use.doubt)
    if as_json:
        columns = [{"name": use.label, "role": use.role or None} for use in sample.column_uses]
        listed = [{n: float(v) for n, v in vars(first.take(i)).items()} for i in range(len(first))]
        print_json({"sample": sample_content(sample), "columns": columns, "rows": listed})
        return
    roles = [[use.label, use.role or "not used"] for use in sample.column_uses]
    units = [[spell(count), outcome(first.take(i))] for i, count in enumerate(first.count)]
    more = f"and {counted(len(rows) - len(first), 'more row')}" if len(rows) > len(first) else ""
    # A warranty chart's columns have no roles of their own; the summary says how it was read.
    uses = Table([["column", "role"], *roles], "<<")
    outcomes = Table([["units", "outcome"], *units], "><", more)
    print(as_text([on_data(sample)], [uses] if roles else [], [outcomes]))
