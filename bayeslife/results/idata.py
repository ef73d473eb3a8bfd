"""A fit's draws in ArviZ's format."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeslife.families.life import Life
from bayeslife.inference.posterior import arviz_bridge
from bayeslife.model.likelihood import log_likelihood_by_row
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.priors.densities import STANDARD
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support import limits
from bayeslife.support.notation import variable_name

Arrays = dict[str, np.ndarray]


@np.errstate(all="ignore")
def _as_sampled(density: LogPosterior, life: Life) -> tuple[Arrays, Arrays]:
    """Return the free variables of the PyMC model, and the log density of each under its prior."""
    values = {}
    log_priors = {}
    for name, pair in density.variables(life).items():
        label, value, log_prior = density.prior_densities[name].as_sampled(
            density.label(name), *pair
        )
        values[label] = np.array(value)
        log_priors[label] = log_prior
    latent = density.latent
    if latent:
        observed = np.moveaxis(latent.values_in(life)[:-1], 0, -1)
        values[latent.variable] = observed
        log_priors[latent.variable] = STANDARD.log_density(observed)
    return values, log_priors


def variables_of(fit: PosteriorResult, life: Life) -> Arrays:
    """Return the draws of the parameters, followed by those of the PyMC model's other variables."""
    found = {variable_name(name): np.array(life.parameter(name)) for name in fit.parameters}
    sampled = _as_sampled(fit.density, life)[0] if fit.specification else {}
    return found | {name: values for name, values in sampled.items() if name not in found}


@np.errstate(all="ignore")
def groups_of(
    fit: PosteriorResult,
) -> tuple[dict[str, dict[str, np.ndarray]], dict[str, list[str]]]:
    """Gather the draws, the data and, where it is not too large, each unit's log-likelihood.

    Returns the arrays by group, and their axes beyond chain and draw.
    """
    model_data = fit.model_data
    life = fit.draws.life
    statistics = fit.draws.statistics
    rows = model_data.rows
    groups = {
        "posterior": variables_of(fit, life),
        "constant_data": {name: np.array(column) for name, column in vars(rows).items()},
    }
    groups["constant_data"] |= model_data.arviz_columns()
    dims = {name: ["row"] for name in groups["constant_data"]} | {"lifetime": ["unit"]}
    if fit.specification:
        groups["log_prior"] = _as_sampled(fit.density, life)[1]
    if model_data.latent:
        dims[model_data.latent.variable] = [model_data.latent.axis]
    if statistics:
        groups["sample_stats"] = dict(statistics)
    if rows.count.sum() * np.prod(life.shape, dtype=float) <= limits.POINTWISE.most:
        # Leave-one-out leaves out a unit, so a row with count 3 appears three times.
        by_row = log_likelihood_by_row(life, model_data.model_rows)
        counts = rows.count.astype(int)
        by_unit = np.repeat(by_row, counts, axis=-1) if fit.by_unit is None else fit.by_unit
        groups["log_likelihood"] = {"lifetime": by_unit}
        last_seen = rows.last_seen
        groups["observed_data"] = {"lifetime": np.repeat(last_seen, counts)}
    return groups, dims


def build(fit: PosteriorResult, more: Mapping[str, Arrays] | None = None) -> Any:
    groups, dims = groups_of(fit)
    latent = fit.model_data.latent
    coords = {latent.axis: list(latent.groups)} if latent else {}
    idata = arviz_bridge.inference_data({**groups, **(more or {})}, dims, coords)
    if "log_likelihood" not in groups:
        most = limits.POINTWISE.most
        idata.attrs["log_likelihood"] = f"left out: over {most:,} draws times units"
    return idata
