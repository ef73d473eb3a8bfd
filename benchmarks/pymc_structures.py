"""Competent hand-written PyMC models of modes, a defective fraction, a mixture and batches.

Each function returns the arguments of `bayeslife.fit` for the same posterior, and a model builder.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm

import bayeslife as bl

Case = tuple[dict[str, Any], Callable[[], pm.Model]]
PRIORS = {"shape": "lognormal(0.5, 1)", "scale": "lognormal(5, 1.5)"}


def _weibull(log_t: Any, suffix: str = "") -> tuple[Any, Any]:
    """Return the log hazard and the log survival."""
    shape, scale = pm.LogNormal(f"shape{suffix}", 0.5, 1), pm.LogNormal(f"scale{suffix}", 5, 1.5)
    z = shape * (log_t - pm.math.log(scale))
    return pm.math.log(shape) + z - log_t, -pm.math.exp(z)


def simulated(kind: str, units: int) -> bl.Sample:
    """Return early failures beside wear-out, each unit censored at an age of its own."""
    rng = np.random.default_rng(1)
    early, worn = 60 * rng.weibull(1.2, units), 350 * rng.weibull(5, units)
    if kind == "modes":
        early *= 10
    else:
        early = np.where(rng.uniform(size=units) < 0.3, np.minimum(early, worn), np.inf)
    lives, limits = np.minimum(early, worn), rng.uniform(200, 600, units)
    sample = bl.Sample.right_censored(np.minimum(lives, limits), lives < limits)
    causes = np.where(lives < limits, np.where(early < worn, "early", "worn"), "")
    return sample.with_columns(mode=causes) if kind == "modes" else sample


def modes(units: int = 100) -> Case:
    sample = simulated("modes", units)

    def build() -> pm.Model:
        with pm.Model() as model:
            for mode in ("early", "worn"):
                log_hazard, log_sf = _weibull(np.log(sample.listed.lower), f"[{mode}]")
                pm.Potential(mode, ((sample.columns["mode"] == mode) * log_hazard + log_sf).sum())
        return model

    return {"sample": sample, "family": "weibull", "modes": "mode", "priors": PRIORS}, build


def defective() -> Case:
    rows = (sample := bl.datasets.load("integrated_circuits")).rows

    def build() -> pm.Model:
        with pm.Model() as model:
            (log_hazard, log_sf), fraction = (
                _weibull(np.log(rows.lower)),
                pm.Beta("fraction", 1, 20),
            )
            failing = pm.math.log(fraction) + log_hazard + log_sf
            running = pm.math.log(1 - fraction + fraction * pm.math.exp(log_sf))
            pm.Potential("data", (rows.count * pm.math.switch(rows.exact, failing, running)).sum())
        return model

    priors = PRIORS | {"fraction": "beta(1, 20)"}
    return {"sample": sample, "family": "defective(weibull)", "priors": priors}, build


def mixture(units: int = 100) -> Case:
    rows = (sample := simulated("mixture", units)).rows
    starts = {"scale[1]": 60.0, "scale[2]": 350.0, "shape[2]": 5.0}

    def build() -> pm.Model:
        with pm.Model() as model:
            weight, terms = pm.Beta("weight[1]", 2, 2), []
            for part, share in ((1, weight), (2, 1 - weight)):
                log_hazard, log_sf = _weibull(np.log(rows.lower), f"[{part}]")
                terms.append(pm.math.log(share) + rows.exact * log_hazard + log_sf)
            pm.Potential("data", pm.math.logaddexp(*terms).sum())
        for name, value in starts.items():  # so that the chains agree on the parts' numbers
            model.set_initval(model[name], value)
        return model

    priors = PRIORS | {"weight[1]": "beta(2, 2)"}
    return {"sample": sample, "family": "mixture(weibull, weibull)", "priors": priors}, build


def batches(count: int = 50) -> Case:
    rng, lot = np.random.default_rng(1), np.repeat(np.arange(count), 3)
    lives = np.exp(5 + 0.3 * rng.normal(size=count)[lot]) * rng.weibull(3, len(lot))
    log_t, failed = np.log(np.minimum(lives, 180)), lives < 180
    sample = bl.Sample.right_censored(np.exp(log_t), failed).with_columns(lot=lot)

    def build() -> pm.Model:
        with pm.Model() as model:
            shape, spread = pm.LogNormal("shape", 0.5, 1), pm.HalfNormal("sd[lot]", 0.5)
            log_scale = pm.Normal("intercept", 5, 2) + spread * pm.Normal("z", size=count)[lot]
            z = shape * (log_t - log_scale)
            pm.Potential("data", (failed * (pm.math.log(shape) + z) - pm.math.exp(z)).sum())
        return model

    priors = {"shape": PRIORS["shape"], "intercept": "normal(5, 2)", "sd[lot]": "normal(0, 0.5)"}
    return {"sample": sample, "covariates": ["random(lot)"], "priors": priors}, build
