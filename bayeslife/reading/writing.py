"""Write a sample as CSV that `bayeslife.read` reads back."""

import csv
import io

import numpy as np

from bayeslife.data.sample import Sample, constant_columns
from bayeslife.support.notation import spell
from bayeslife.support.text import as_cell


def to_csv(sample: Sample, with_columns: bool = False) -> str:
    """Return the sample in the simplest layout that holds it, at full precision."""
    columns = constant_columns(sample) if with_columns else {}  # no cell can hold steps
    rows, scheme = (columns and sample.listed) or sample.rows, sample.scheme
    table: dict[str, np.ndarray]
    if (kind := scheme.record_kind) and scheme.record_order == 1:
        table = {f"{kind}_record": np.sort(rows.lower)[:: 1 if kind == "upper" else -1]}
    elif scheme.removals is not None:
        times = np.repeat(rows.lower[rows.exact], rows.count[rows.exact].astype(int))
        table = {"time": times, "removed": scheme.removals}
        if scheme.settings["group_size"] > 1:
            table["group_size"] = np.full(len(times), scheme.settings["group_size"])
    else:
        if (rows.exact | rows.running).all():
            table = {"time": rows.lower, "status": np.where(rows.exact, "failed", "censored")}
        else:
            table = {"lower": rows.lower, "upper": rows.upper}
        usual = {"count": 1, "entry": 0, "cutoff": np.inf}
        table |= {n: vars(rows)[n] for n, value in usual.items() if (vars(rows)[n] != value).any()}
    size = len(next(iter(table.values())))
    table |= {name: column[:size] for name, column in columns.items()}

    def cell(value: str | float) -> str:
        return as_cell(value) if isinstance(value, str) else "" if value == np.inf else spell(value)

    lines = (map(cell, line) for line in (table, *zip(*table.values(), strict=True)))
    csv.writer(stream := io.StringIO(), lineterminator="\n").writerows(lines)
    return stream.getvalue()
