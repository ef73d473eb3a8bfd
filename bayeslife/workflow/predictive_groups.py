"""The prior, prior predictive and posterior predictive groups that ArviZ's plots need."""

import numpy as np

from bayeslife.errors import InputError, warn
from bayeslife.families.life import Life
from bayeslife.results.idata import Arrays, variables_of
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support import limits
from bayeslife.workflow.replicates import FollowUp, plan_of

_PRIOR_DRAWS = 1000


def _replicates(fit: PosteriorResult, life: Life, rng: np.random.Generator) -> Arrays:
    """Simulate each unit's time of failure or censoring, with the axes (chain, draw, unit)."""
    flat = life.as_observed().map(np.ravel)
    plan = None if fit.model_data or fit.sample.scheme.has_records else plan_of(fit.sample)
    if plan is None:
        times = FollowUp(fit).last_seen(flat, rng)
    else:  # The units of a planned test are exchangeable, so its outcomes are assigned at random.
        rows = plan.as_rows(*plan.run(flat, rng, flat.shape[0]))
        times = np.repeat(rows.last_seen.T, rows.count.T.astype(int).ravel())
        times = rng.permuted(times.reshape(flat.shape[0], -1), axis=1)
    return {"lifetime": times.reshape(*life.shape, -1)}


@np.errstate(all="ignore")
def predictive_groups(fit: PosteriorResult, rng: np.random.Generator) -> dict[str, Arrays]:
    if fit.by_unit is not None:
        raise InputError(
            "These draws belong to one group, but the sample has the units of several. Call "
            "from_pymc with a sample of only that group's units."
        )
    if fit.sample.units * np.prod(fit.draws.life.shape, dtype=float) > limits.POINTWISE.most:
        raise InputError(
            f"Replicates of every unit would be over {limits.POINTWISE.most:,} values. Take fewer "
            "draws, or use fit.check() and fit.plot.predictive()."
        )
    groups = {"posterior_predictive": _replicates(fit, fit.draws.life, rng)}
    if fit.specification is None or not all(
        prior_density.proper for prior_density in fit.density.prior_densities.values()
    ):
        warn(
            "The prior and the prior predictive draws are left out, because the prior is improper "
            "or belongs to your own PyMC model."
        )
        return groups
    density = fit.density
    offsets = rng.normal(size=(density.width - density.dimension, _PRIOR_DRAWS))
    points = np.transpose(
        [
            *(
                prior_density.coordinates_at(rng.uniform(size=_PRIOR_DRAWS))
                for prior_density in density.prior_densities.values()
            ),
            *offsets,
        ]
    )
    life = density.life(points[None])
    return groups | {
        "prior": variables_of(fit, life),
        "prior_predictive": _replicates(fit, life, rng),
    }
