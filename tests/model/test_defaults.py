"""What the default priors give where the answer is known, and when they own up to deciding it."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import Sample
from tests.support import quietly

LIVES = 1000 * np.random.default_rng(1).weibull(1.5, 20_000)


@pytest.mark.parametrize("units", [1, 4, 22])
@pytest.mark.parametrize(
    ("family", "fixed"),
    [("weibull", {"shape": k}) for k in (1, 2, 4)]
    + [(family, {}) for family in ("weibull", "exponential", "lognormal", "gompertz")],
)
def test_no_failures_give_the_success_run_bound(units, family, fixed):
    with pytest.warns(bl.FitWarning, match="No unit has failed"):
        fit = bl.fit(Sample.type1([], units, 1000), family, fixed=fixed, method="exact")
    bound = fit.estimate("R(1000)", "quantile(0.1)")
    assert bound.value == pytest.approx(0.1 ** (1 / units), rel=1e-4)


@pytest.mark.parametrize(
    ("family", "fixed", "ending"),
    [
        ("weibull", {}, "For shape, use a fixed value or a prior that says what you know."),
        ("lognormal", {}, "For sigma, use a fixed value or a prior that says what you know."),
        ("weibull", {"shape": 2}, "lower bounds of life and reliability."),
        ("exponential", {}, "lower bounds of life and reliability."),
    ],
)
def test_no_failures_bring_advice_only_on_a_shape_that_is_free(family, fixed, ending):
    with pytest.warns(bl.FitWarning, match="No unit has failed.*prior decides"):
        fit = bl.fit(Sample.type1([], 4, 1000), family, fixed=fixed, method="exact")
    assert fit.warnings[0].endswith(ending)


@pytest.mark.parametrize("method", ["exact", "nuts"])
def test_no_failures_give_the_weibayes_bound(method):
    times, counts = np.array([1500, 1800, 2200]), [4, 3, 2]
    sample = Sample.right_censored(times, False, counts)
    fit = quietly(bl.fit, sample, fixed={"shape": 2}, method=method, seed=1)
    bound = fit.estimate("scale", "quantile(0.1)")
    assert abs(bound.value - np.sqrt(counts @ times**2 / np.log(10))) < 4.5 * bound.error


@pytest.mark.parametrize("sigma", [0.01, 1, 4])
def test_intervals_from_five_lives_are_near_the_classical_ones(sigma):
    logs = sigma * stats.norm.ppf((np.arange(5) + 0.5) / 5)
    fit = bl.fit(Sample.complete(np.exp(logs)), "lognormal", method="exact")
    ends = np.log(fit.interval("median_life")) / stats.sem(logs)
    assert stats.t(4).cdf(ends) == pytest.approx([0.025, 0.975], abs=0.008)


@pytest.mark.parametrize("method", ["exact", "nuts"])
@pytest.mark.parametrize(
    "sample",
    [
        Sample.right_censored(LIVES[LIVES < 100][:200], True, cutoff=100),
        Sample.intervals(np.zeros(3), [50, 70, 100], [60, 70, 70]),
        Sample.right_censored(LIVES[LIVES > 2500][:200], True, entry=2500),
        Sample.intervals([0, 5], [5, None], [300, 700]),
        Sample.type1([300], 22, 1000),
    ],
    ids=["right-truncated", "left-censored", "entering late", "one inspection", "one failure"],
)
def test_a_fit_says_when_the_prior_decides(sample, method):
    assert "The prior decides" in quietly(bl.fit, sample, method=method, seed=1).warnings[0]


def test_a_prior_that_only_decides_a_minor_shape_is_named_in_the_summary():
    fit = bl.fit(bl.datasets.load("ball_bearings"), "lomax", method="exact")
    assert "decides much of the estimate of shape" in " ".join(str(fit).split())


def test_the_printed_defaults_give_the_same_fit_when_typed_in():
    sample = Sample.type1([40, 90, 150], 1000, 200)
    fit = bl.fit(sample, method="exact")
    again = bl.fit(sample, priors={n: str(p) for n, p in fit.priors.items()}, method="exact")
    assert again.interval("B10") == fit.interval("B10")


@pytest.mark.parametrize(
    ("sample", "family"),
    [(Sample.type1([40, 90, 150], 5, 200), "weibull"), (Sample.complete([0.01, 2, 90]), "gamma")],
)
def test_a_fit_warns_where_intervals_are_known_to_be_short(sample, family):
    with pytest.warns(bl.FitWarning, match="only about 92%"):
        bl.fit(sample, family, method="exact")


@pytest.mark.parametrize("seed", range(4))
def test_a_fleet_that_entered_late_with_few_failures(seed):
    rng = np.random.default_rng(seed)
    entry = rng.uniform(500, 3000, 150)
    lives, end = 20_000 * np.sqrt((entry / 20_000) ** 2 + rng.exponential(size=150)), entry + 1500
    sample = Sample.right_censored(np.minimum(lives, end), lives < end, entry=entry)
    fits = [quietly(bl.fit, sample, method=method, seed=1) for method in ("exact", "nuts")]
    exact, sampled = (fit.estimate("B10", "absolute") for fit in fits)
    low, high = fits[0].interval("B10")
    assert low < 20_000 * np.sqrt(-np.log(0.9)) < high
    assert exact.value > entry.min()  # the prior must not put most failures before anyone looked
    assert abs(sampled.value - exact.value) < 4.5 * sampled.error


def test_a_median_that_the_grid_cannot_resolve_comes_with_an_honest_error():
    rng = np.random.default_rng(0)
    for _ in range(2):
        entry = rng.uniform(500, 3000, 150)
        lives = 20_000 * np.sqrt((entry / 20_000) ** 2 + rng.exponential(size=150))
    end = entry + 1500
    sample = Sample.right_censored(np.minimum(lives, end), lives < end, entry=entry)
    priors = {"shape": "between(2e-4, 4e4)", "cumulative_hazard(4500)": "gamma(0.5, 1e-6)"}
    fit = quietly(bl.fit, sample, priors=priors, method="exact", seed=1)
    draws = fit.idata.posterior
    with np.errstate(all="ignore"):
        logs = np.log(draws["scale"].values) + np.log(np.log(2)) / draws["shape"].values
    estimate = quietly(fit.estimate, "median_life", "absolute")
    assert estimate.error < estimate.value / 4
    assert abs(estimate.value - np.exp(np.median(logs))) < 4.5 * estimate.error


@pytest.mark.parametrize(
    ("failures", "family"), [([], "lognormal"), ([400], "weibull")], ids=["none", "one"]
)
def test_sensitivity_agrees_with_the_warning(failures, family):
    fit = quietly(bl.fit, Sample.type1(failures, 22, 1000), family, method="exact")
    assert "the prior decides" in fit.sensitivity().attrs["verdict"]
