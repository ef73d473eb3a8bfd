"""Kumaraswamy-inverse Rayleigh under progressive first-failure censoring.

Azimi and Azimi Sarikhanbaglu (2014): S(x) = (1 - exp(-lam / x^2))^alpha, with lam known.
"""

import numpy as np
import pymc as pm

import bayeslife as bl

TIMES = np.array([0.680552, 0.713375, 1.14303, 1.17365, 1.1926])
REMOVED = np.array([3, 2, 0, 0, 0])
GROUP_SIZE, LAM = 4, 2.0

FAMILY, FIXED = "kumaraswamy_inverse_rayleigh", {"lam": LAM}
SAMPLE = bl.Sample.progressive(TIMES, REMOVED, group_size=GROUP_SIZE)


def build() -> pm.Model:
    u = -GROUP_SIZE * np.sum((REMOVED + 1) * np.log1p(-np.exp(-LAM / TIMES**2)))
    with pm.Model() as model:
        alpha = pm.Gamma("alpha", alpha=4, beta=1)
        pm.Potential("log_likelihood", len(TIMES) * pm.math.log(alpha) - alpha * u)
    return model


if __name__ == "__main__":
    fit = bl.from_pymc(pm.sample(model=build(), chains=4, random_seed=1), SAMPLE, FAMILY, FIXED)
    print(fit.estimates(["alpha", "R(1)"], ["squared", "minimum_expected", "weighted", "linex(2)"]))
