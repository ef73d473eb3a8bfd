"""Write a sample as CSV that `bayeslife.read` reads back."""

import numpy as np

from bayeslife.data.sample import Sample
from bayeslife.support.notation import spell


def to_csv(sample: Sample) -> str:
    """Return the sample in the simplest layout that holds it, at full precision."""
    rows, scheme = sample.rows, sample.scheme
    table: dict[str, np.ndarray]
    if kind := scheme.record_kind:
        table = {f"{kind}_record": rows.lower[:: 1 if kind == "upper" else -1]}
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

    def cell(value: str | float) -> str:
        return value if isinstance(value, str) else "" if value == np.inf else spell(value)

    lines = [table, *(map(cell, row) for row in zip(*table.values(), strict=True))]
    return "".join(",".join(line) + "\n" for line in lines)
