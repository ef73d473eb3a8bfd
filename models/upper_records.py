"""Compound Rayleigh from upper record values.

Shojaee, Azimi and Babanezhad (2012): S(x) = (beta / (beta + x^2))^alpha, with beta known.
"""

import numpy as np
import pymc as pm

import bayeslife as bl

RECORDS = np.array([1.78672, 2.1825, 2.65697, 2.6839, 3.43494, 4.68681])
BETA = 2.0

FAMILY, FIXED = "compound_rayleigh", {"beta": BETA}
SAMPLE = bl.Sample.records(RECORDS)


def build() -> pm.Model:
    with pm.Model() as model:
        alpha = pm.Gamma("alpha", alpha=1, beta=0.5)
        # Each record contributes its hazard, and the last one its survival too.
        log_hazards = pm.math.log(2 * alpha * RECORDS / (BETA + RECORDS**2))
        log_survival = alpha * np.log(BETA / (BETA + RECORDS[-1] ** 2))
        pm.Potential("log_likelihood", log_hazards.sum() + log_survival)
    return model


if __name__ == "__main__":
    fit = bl.from_pymc(pm.sample(model=build(), chains=4, random_seed=1), SAMPLE, FAMILY, FIXED)
    print(fit.estimates(["alpha", "R(0.5)"], ["squared", "linex(0.5)", "general_entropy(1)"]))
