"""Exponentiated Rayleigh (Burr X) under doubly type II censoring.

Qasim and Al-Dubaicy: F(x) = (1 - exp(-x^2))^beta, the scale parameter alpha being 1.
"""

import numpy as np
import pymc as pm

import bayeslife as bl

TIMES = np.array([1.02985, 1.1061, 1.13083])
N, FIRST_RANK, LAST_RANK = 10, 4, 6

FAMILY, FIXED = "exponentiated_rayleigh", {"alpha": 1.0}
SAMPLE = bl.Sample.doubly_type2(TIMES, N, FIRST_RANK)


def build() -> pm.Model:
    with pm.Model() as model:
        beta = pm.Gamma("beta", alpha=0.5, beta=3 / 2)  # the inverted Levy prior with b = 3
        log_cdf = beta * np.log1p(-np.exp(-(TIMES**2)))
        observed = len(TIMES) * pm.math.log(beta) + log_cdf.sum()
        earlier = (FIRST_RANK - 1) * log_cdf[0]
        later = (N - LAST_RANK) * pm.math.log1mexp(log_cdf[-1])
        pm.Potential("log_likelihood", earlier + observed + later)
    return model


if __name__ == "__main__":
    fit = bl.from_pymc(pm.sample(model=build(), chains=4, random_seed=1), SAMPLE, FAMILY, FIXED)
    print(fit.estimates("beta", ["weighted", "precautionary"]))
