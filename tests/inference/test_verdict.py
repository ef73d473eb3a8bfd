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


@pytest.mark.long_compile
def test_a_far_tail_that_the_draws_miss():
    sample = bl.datasets.load("ball_bearings")
    priors = {"shape": "between(1e-6, 100)", "B63": "between(0.006888, 6888)"}
    for seed in range(3):
        estimate = bl.fit(sample, "gompertz", priors=priors, seed=seed).estimate("shape")
        assert estimate.status == "ok"
        assert abs(estimate.value - 1.03635) < 4.5 * estimate.error


@pytest.mark.parametrize(
    ("sample", "quantity", "status"),
    [
        (bl.datasets.load("generator_fans"), "mean_life", "unstable"),
        (bl.datasets.load("ball_bearings"), "mean_life", "ok"),
        (bl.datasets.load("ball_bearings"), lambda shape: shape > 2, "ok"),
        (bl.datasets.load("ball_bearings"), lambda shape: np.log(shape - 0.7), "undefined"),
        (
            bl.plans.TypeII(100, 10).simulate("weibull", TRUTHS["weibull"], 1),
            "median_life",
            "unstable",
        ),
    ],
)
def test_the_status_is_the_same_by_any_method_seed_or_number_of_draws(sample, quantity, status):
    runs = [{"method": "exact"}, {"seed": 1}, {"seed": 2}, {"seed": 3, "draws": 50}]
    estimates = [quietly(quietly(bl.fit, sample, **run).estimate, quantity) for run in runs]
    assert {estimate.status for estimate in estimates} == {status}
    for a, b in itertools.combinations(estimates if status == "ok" else [], 2):
        assert abs(a.value - b.value) < 4.5 * np.hypot(a.error, b.error)


def lognormal_regression(units, terms):
    """Return a fit whose posterior is normal, with its mean and covariance of the coefficients."""
    rng = np.random.default_rng(1)
    x = np.c_[np.ones(units), rng.normal(size=(units, terms))]
    logs = x.sum(axis=1) / 10 + rng.normal(size=units)
    names = ["intercept", *(f"x{i}" for i in range(terms))]
    sample = bl.Sample.complete(np.exp(logs)).with_columns(
        **dict(zip(names[1:], x.T[1:], strict=True))
    )
    model = {"priors": dict.fromkeys(names, "normal(0, 10)"), "fixed": {"sigma": 1}}
    fit = bl.fit(sample, "lognormal", covariates=names[1:], seed=1, **model)
    covariance = np.linalg.inv(x.T @ x + np.eye(terms + 1) / 100)
    return fit, covariance @ x.T @ logs, covariance


@pytest.mark.parametrize(
    "terms",
    [pytest.param(4, marks=pytest.mark.long_compile), pytest.param(20, marks=pytest.mark.slow)],
)
def test_beyond_three_parameters_an_estimate_is_right_or_not_ok(terms):
    fit, mean, covariance = lognormal_regression(60, terms)
    direction, statuses = np.r_[0, np.ones(terms)], []
    for spread in (0.3, 1, 1.8, 6):
        value = spread / np.sqrt(direction @ covariance @ direction)
        point = np.r_[1, np.full(terms, value)]
        estimate = quietly(fit.at(dict.fromkeys(fit.covariates, value)).estimate, "median_life")
        expected = np.exp(point @ mean + point @ covariance @ point / 2)
        assert estimate.status != "ok" or abs(estimate.value - expected) < 4.5 * estimate.error
        statuses.append(estimate.status)
    assert statuses[:2] + statuses[3:] == ["ok", "ok", "unstable"]


def test_both_methods_stop_in_a_valley_though_the_peak_beyond_it_is_finite():
    sample = bl.datasets.load("insulating_fluid_progressive")
    sampled, exact = (
        bl.fit(sample, method=method, seed=1).estimate("B10", "precautionary")
        for method in ("nuts", "exact")
    )
    assert abs(sampled.value - exact.value) < 4.5 * np.hypot(sampled.error, exact.error)
