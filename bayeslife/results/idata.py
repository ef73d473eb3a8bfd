"""A fit's draws in ArviZ's format."""

from typing import Any

import numpy as np

from bayeslife.inference import arviz_bridge
from bayeslife.model.likelihood import CAUSE, log_likelihood_by_row
from bayeslife.results.analysis import Analysis
from bayeslife.support.notation import variable_name

MOST_POINTWISE = 20_000_000  # draws times units: 160 MB


@np.errstate(all="ignore")
def groups_of(fit: Analysis) -> tuple[dict[str, dict[str, np.ndarray]], dict[str, list[str]]]:
    """Gather the draws, the data and, where it is not too large, each unit's log-likelihood.

    Returns the arrays by group, and their axes beyond chain and draw.
    """
    regression, life, statistics = fit.regression, fit.draws.life, fit.draws.statistics
    rows, parameters = regression.rows, fit.parameters
    groups = {
        "posterior": {variable_name(name): np.array(life.parameter(name)) for name in parameters},
        "constant_data": {name: np.array(column) for name, column in vars(rows).items()},
    }
    groups["constant_data"] |= {f"term {variable_name(n)}": t for n, t in regression.terms.items()}
    if regression.modes:
        groups["constant_data"]["mode"] = regression.by_row[CAUSE]
    dims = {name: ["row"] for name in groups["constant_data"]} | {"lifetime": ["unit"]}
    if statistics:
        groups["sample_stats"] = dict(statistics)
    if rows.count.sum() * np.prod(life.shape, dtype=float) <= MOST_POINTWISE:
        # Leave-one-out leaves out a unit, so a row with count 3 appears three times.
        by_row, counts = (
            log_likelihood_by_row(life, rows, regression.by_row),
            rows.count.astype(int),
        )
        groups["log_likelihood"] = {"lifetime": np.repeat(by_row, counts, axis=-1)}
        last_seen = np.where(rows.running, rows.lower, rows.upper)
        groups["observed_data"] = {"lifetime": np.repeat(last_seen, counts)}
    return groups, dims


def build(fit: Analysis) -> Any:
    groups, dims = groups_of(fit)
    idata = arviz_bridge.inference_data(groups, dims)
    if "log_likelihood" not in groups:
        idata.attrs["log_likelihood"] = f"left out: over {MOST_POINTWISE:,} draws times units"
    return idata
