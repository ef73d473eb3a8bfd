"""Inverse Weibull from a complete sample.

Al-Baldawi, Rasheed and Al-Obedy: F(x) = exp(-alpha x^-beta), with beta known.
"""

import numpy as np
import pymc as pm

import bayeslife as bl

# fmt: off
TIMES = np.array([
    2.55043, 0.945695, 2.68146, 1.38122, 3.41314, 1.27487, 1.80117, 1.47577, 0.752493, 1.16012,
    1.29187, 0.726757, 0.859422, 1.1343, 2.13651, 1.0225, 3.08357, 0.422002, 2.52141, 0.778008,
])
# fmt: on
BETA = 2.0

FAMILY, FIXED = "inverse_weibull", {"beta": BETA}
SAMPLE = bl.Sample.complete(TIMES)


def build() -> pm.Model:
    with pm.Model() as model:
        # The paper's other prior, the inverted Levy with b, is pm.Gamma(alpha=0.5, beta=b / 2).
        alpha = pm.Exponential("alpha", lam=2)
        total = np.sum(TIMES**-BETA)
        pm.Potential("log_likelihood", len(TIMES) * pm.math.log(alpha) - alpha * total)
    return model


if __name__ == "__main__":
    fit = bl.from_pymc(pm.sample(model=build(), chains=4, random_seed=1), SAMPLE, FAMILY, FIXED)
    print(fit.estimates("alpha", ["quasi_quadratic(1)", "nlinex(3)", "nlinex_linearized(3)"]))
