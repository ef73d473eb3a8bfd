"""An estimate has one status, whatever the method and the seed."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from tests.support import quietly

LOSSES = ["squared", "absolute", "precautionary", "squared_log", "general_entropy(1)"]
TRUTHS = {
    "weibull": {"shape": 1.5, "scale": 100},
    "lognormal": {"mu": 4, "sigma": 0.8},
    "loglogistic": {"shape": 3, "scale": 100},
    "exponential": {"rate": 0.01},
    "inverse_weibull": {"alpha": 1e4, "beta": 2},
    "gompertz": {"shape": 0.2, "rate": 0.02},
    "lomax": {"shape": 3, "scale": 200},
    "generalized_exponential": {"shape": 2, "rate": 0.02},
}
PLANS = [
    "complete(8)",
    "complete(30)",
    "type2(20, 12)",
    "type2(100, 10)",
    "type1(25, 40)",
    "type1(60, 80)",
    "progressive((2*10))",
]


def many_cases():
    for seed, (family, plan, _) in enumerate(itertools.product(TRUTHS, PLANS, range(2))):
        yield bl.plans.as_plan(plan).simulate(family, TRUTHS[family], seed), family
    for name in bl.datasets.names():
        for family in (*TRUTHS, "gamma"):
            yield bl.datasets.load(name), family
    yield bl.datasets.load("ball_bearings"), "exponentiated_weibull"


def both_tables(sample, family, seed):
    fits = [quietly(bl.fit, sample, family, method=m, seed=seed) for m in ("nuts", "exact")]
    t = np.median(sample.rows.lower[sample.rows.lower > 0])
    wanted = [*fits[0].parameters, "B10", "median_life", "mean_life", f"R({t})", f"hazard({t})"]
    requests = [(q, loss) for q in wanted for loss in LOSSES[: 2 if q == "mu" else None]]
    return [[quietly(fit.estimate, *request) for request in requests] for fit in fits]


@pytest.mark.slow
def test_one_verdict_and_honest_errors_over_many_samples():
    statuses, scores = Counter(), []
    for seed, case in enumerate(many_cases()):
        for a, b in zip(*both_tables(*case, seed), strict=True):
            statuses[a.status, b.status] += 1
            if a.status == b.status == "ok" and not a.reason:
                scores.append((a.value - b.value) / np.hypot(a.error, b.error))
    beyond = (np.abs(scores) > 4.5).sum()
    print(dict(statuses), f"{len(scores)} from draws, {beyond} beyond 4.5, sd {np.std(scores):.3f}")
    assert all(by_nuts == by_quadrature for by_nuts, by_quadrature in statuses)
    # An error is itself estimated, for a quantile from about 50 neighbouring draws.
    assert beyond <= stats.binom.ppf(0.999, len(scores), 2 * stats.t(50).sf(4.5))
