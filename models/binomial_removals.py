"""Exponentiated inverted Weibull under progressive type II censoring with binomial removals.

Vishwakarma: F(x) = exp(-x^-beta)^theta. The removals' own likelihood involves only their
probability p, so it drops out of the posterior of theta and beta.
"""

import numpy as np
import pymc as pm

import bayeslife as bl

# fmt: off
TIMES = np.array([
    0.704934, 0.780875, 0.936342, 1.01778, 1.06846, 1.15696,
    1.6044, 1.66706, 1.74223, 1.85505, 2.43286, 2.65614,
])
# fmt: on
REMOVED = np.array([4, 2, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0])

FAMILY, FIXED = "exponentiated_inverted_weibull", {}
SAMPLE = bl.Sample.progressive(TIMES, REMOVED)


def build() -> pm.Model:
    with pm.Model() as model:
        theta = pm.Gamma("theta", alpha=4.5, beta=3)
        beta = pm.Gamma("beta", alpha=18, beta=6)
        log_cdf = -theta * pm.math.exp(-beta * np.log(TIMES))
        log_density = pm.math.log(theta * beta) - (beta + 1) * np.log(TIMES) + log_cdf
        pm.Potential("log_likelihood", (log_density + REMOVED * pm.math.log1mexp(log_cdf)).sum())
    return model


if __name__ == "__main__":
    fit = bl.from_pymc(pm.sample(model=build(), chains=4, random_seed=1), SAMPLE, FAMILY, FIXED)
    print(fit.estimates(["theta", "beta", "R(2)", "hazard(2)"], ["squared", "linex(2)"]))
