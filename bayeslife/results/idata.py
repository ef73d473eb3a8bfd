"""A fit's draws in ArviZ's format."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayeslife.data.sample import Sample
from bayeslife.families.lifetime import Lifetime
from bayeslife.inference import arviz_bridge
from bayeslife.model.likelihood import log_likelihood_by_row

MOST_POINTWISE = 20_000_000  # draws times units: 160 MB


@np.errstate(all="ignore")
def build(
    sample: Sample, life: Lifetime, parameters: Sequence[str], statistics: Mapping[str, np.ndarray]
) -> Any:
    """Gather the draws, the data and, where it is not too large, each unit's log-likelihood."""
    rows = sample.rows
    groups = {
        "posterior": {name: np.array(life.parameter(name)) for name in parameters},
        "constant_data": {name: np.array(column) for name, column in vars(rows).items()},
    }
    dims = {name: ["row"] for name in groups["constant_data"]} | {"lifetime": ["unit"]}
    if statistics:
        groups["sample_stats"] = dict(statistics)
    pointwise = sample.units * np.prod(life.shape, dtype=float) <= MOST_POINTWISE
    if pointwise:
        # Leave-one-out leaves out a unit, so a row with count 3 appears three times.
        by_row, counts = log_likelihood_by_row(life, rows), rows.count.astype(int)
        groups["log_likelihood"] = {"lifetime": np.repeat(by_row, counts, axis=-1)}
        last_seen = np.where(rows.running, rows.lower, rows.upper)
        groups["observed_data"] = {"lifetime": np.repeat(last_seen, counts)}
    idata = arviz_bridge.inference_data(groups, dims)
    if not pointwise:
        idata.attrs["log_likelihood"] = f"left out: over {MOST_POINTWISE:,} draws times units"
    return idata
