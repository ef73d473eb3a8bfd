"""A competent hand-written PyMC Weibull. As a script: ``pymc_peer.py DATA.csv SAMPLER``."""

import sys

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm


def weibull(path: str) -> pm.Model:
    data = pd.read_csv(path)
    log_t, failed = np.log(data["time"].to_numpy(float)), (data["status"] == "failed").to_numpy()
    count = data["count"].to_numpy() if "count" in data else 1
    with pm.Model() as model:
        shape = pm.LogNormal("shape", 0.5, 0.6)
        scale = pm.LogNormal("scale", 10, 1.5)
        z = shape * (log_t - pm.math.log(scale))
        terms = failed * (pm.math.log(shape) + z - log_t) - pm.math.exp(z)
        pm.Potential("log_likelihood", (count * terms).sum())
    return model


def sample(model: pm.Model, sampler: str, seed: int, draws: int = 1000) -> object:
    return pm.sample(
        draws,
        tune=draws,
        model=model,
        chains=4,
        cores=2,
        nuts_sampler=sampler,
        random_seed=seed,
        progressbar=False,
    )


if __name__ == "__main__":
    print(az.summary(sample(weibull(sys.argv[1]), sys.argv[2], 1)))
