import math

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import Sample
from tests.support import quietly, reference_fit

NONE_FAILED = Sample.type1([], 8, 1000)
ONE_LATE_FAILURE = Sample.right_censored([210, 340, 480, 500], [0, 0, 0, 1])
ALL_ALIKE = Sample.complete([72] * 4)
FANS = bl.datasets.load("generator_fans")
TRUNCATED = Sample.right_censored(np.linspace(2, 8, 40), True, cutoff=10)
ENTERING_LATE = Sample.right_censored(np.linspace(2, 8, 40), True, entry=1)
FLAT_WEIBULL = {"shape": "quasi(1)", "scale": "quasi(1)"}
FLAT_LOGNORMAL = {"sigma": "quasi(1)", "mu": "quasi(0)"}

both_methods = pytest.mark.parametrize("method", ["exact", "nuts"])


def assert_undefined(fit, quantity, loss, reason):
    with pytest.warns(bl.FitWarning, match="undefined"):
        estimate = fit.estimate(quantity, loss)
    assert estimate.status == "undefined"
    assert math.isnan(estimate.value)
    assert reason in estimate.reason


@both_methods
def test_no_failures_with_a_proper_prior(method):
    with pytest.warns(bl.FitWarning, match="prior decides"):
        fit = bl.fit(
            NONE_FAILED, "exponential", priors={"rate": "gamma(1, 1000)"}, method=method, seed=1
        )
    estimate = fit.estimate("R(1000)")
    assert abs(estimate.value - 0.9) < 4.5 * estimate.error
    why = "because the tail of the posterior is too heavy as rate goes to 0"
    assert_undefined(fit, "mean_life", "squared", f"E[mean_life] is infinite, {why}")
    assert fit.estimate("mean_life", "absolute").status == "ok"


@both_methods
@pytest.mark.parametrize(
    ("sample", "family", "priors", "where"),
    [
        (NONE_FAILED, "exponential", {"rate": "quasi(1)"}, "as rate goes to 0"),
        (Sample.complete([1, 2]), "exponential", {"rate": "quasi(3)"}, "as rate goes to 0"),
        (Sample.intervals([0], [5]), "exponential", {"rate": "quasi(1)"}, "to infinity"),
        (NONE_FAILED, "weibull", {"scale": "quasi(1)"}, "as scale goes to infinity"),
        (FANS, "weibull", {"scale": "quasi(0)"}, "as scale goes to infinity"),
        (NONE_FAILED, "lognormal", {"mu": "quasi(0)"}, "as mu goes to infinity"),
        (ALL_ALIKE, "weibull", {"shape": "quasi(1)"}, ""),
        (ONE_LATE_FAILURE, "weibull", {"shape": "quasi(1)", "scale": "quasi(1)"}, ""),
        (FANS, "lomax", {"shape": "quasi(1)"}, "as shape goes to infinity"),
        (TRUNCATED, "lognormal", FLAT_LOGNORMAL, "along a ridge"),
        (ENTERING_LATE, "lognormal", FLAT_LOGNORMAL, "along a ridge"),
        (Sample.complete([3, 7]), "lognormal", {"sigma": "quasi(0)", "mu": "quasi(0)"}, "ridge"),
        (ENTERING_LATE, "weibull", FLAT_WEIBULL, "along a ridge"),
        (Sample.type1([50], 10, 100), "weibull", FLAT_WEIBULL, "along a ridge"),
        (Sample.type1([50], 10, 100), "lognormal", FLAT_LOGNORMAL, "along a ridge"),
    ],
)
def test_an_improper_posterior_is_refused(method, sample, family, priors, where):
    with pytest.raises(bl.InputError, match=f"posterior is improper.*{where}.*proper prior"):
        bl.fit(sample, family, priors=priors, method=method)


@pytest.mark.parametrize("times", [[50, 70], [1, 1e3, 1e6, 1e9], [9e4, 1e5, 1.1e5, 1.2e5]])
def test_a_long_ridge_that_dies_away_is_accepted(times):
    # Under these priors mu is Student's t about the mean log time.
    fit = bl.fit(Sample.complete(times), "lognormal", priors=FLAT_LOGNORMAL, method="exact")
    logs = np.log(times)
    expected = stats.t.interval(0.8, len(logs) - 1, logs.mean(), stats.sem(logs))
    assert fit.interval("mu", 0.8) == pytest.approx(expected, rel=1e-3)
    priors = {"alpha": "quasi(1)", "beta": "quasi(1)"}
    fit = bl.fit(Sample.complete(times), "inverse_weibull", priors=priors, method="exact")
    assert min(times) < fit.estimate("median_life", "absolute").value < max(times)


def test_improper_priors_with_enough_data_are_accepted():
    fit = bl.fit(FANS, priors={"shape": "quasi(1)", "scale": "quasi(1)"}, method="exact")
    assert fit.interval("shape") == pytest.approx(bl.mle(FANS).interval("shape"), rel=0.2)
    barely = bl.fit(
        Sample.complete([1, 2]), "exponential", priors={"rate": "quasi(2.9)"}, method="exact"
    )
    assert barely.estimate("rate").value == pytest.approx(0.1 / 3)


@both_methods
def test_a_single_late_failure_gives_a_posterior_and_a_warning(method):
    with pytest.warns(bl.FitWarning) as caught:
        fit = bl.fit(ONE_LATE_FAILURE, "weibull", method=method, seed=1)
    assert "prior decides" in str(caught[0].message)
    low, high = fit.interval("median_life")
    assert low < 500 < high


def test_equal_failure_times():
    low, high = bl.fit(ALL_ALIKE, "exponential", method="exact").interval("rate", 0.2)
    assert low < 1 / 72 < high
    for family in ("weibull", "lognormal", "gamma"):
        assert (
            "enter them as intervals"
            in quietly(bl.fit, ALL_ALIKE, family, method="exact").warnings[0]
        )


@both_methods
def test_the_edges_of_a_gamma_posterior(method):
    # The posterior is gamma(2, 10).
    fit = bl.fit(
        Sample.complete([7]), "exponential", priors={"rate": "gamma(1, 3)"}, method=method, seed=1
    )
    assert_undefined(fit, "rate", "linex(-10)", "E[exp(10 rate)] is infinite")
    assert_undefined(fit, "rate", "linex(-11)", "as rate goes to infinity")
    assert_undefined(fit, "rate", "minimum_expected", "E[rate^-2] is infinite")
    assert_undefined(fit, "R(10)", "weighted", "is infinite")
    assert_undefined(fit, "B10", "precautionary", "is infinite")
    assert_undefined(fit, "B10", "linex(-1e-06)", "is infinite")
    for quantity, loss, expected in [
        ("rate", "linex(-9.99)", 2 / 9.99 * np.log(1000)),
        ("rate", "general_entropy(1.9)", math.gamma(0.1) ** (-1 / 1.9) / 10),
        ("R(9.9)", "weighted", 0.01**2),
    ]:
        estimate = fit.estimate(quantity, loss)
        assert estimate.status == "ok"
        assert estimate.value == pytest.approx(expected)


def test_censoring_on_the_other_side_makes_more_moments_exist():
    # Near 0 this posterior is beta^(3 - 1/2 + 4), though each of its gammas is beta^(3 - 1/2).
    fit = reference_fit("doubly_censored_10", "exact")
    assert fit.estimate("beta", "general_entropy(7)").status == "ok"
    assert_undefined(fit, "beta", "general_entropy(7.5)", "as beta goes to 0")


def test_a_b_life_that_grows_exponentially_has_no_mean():
    assert_undefined(
        reference_fit("upper_records", "exact"), "B10", "squared", "as alpha goes to 0"
    )


@both_methods
@pytest.mark.parametrize("beta", [0.7, 1])
def test_an_inverse_weibull_without_a_mean(method, beta):
    options = {"priors": {"alpha": "gamma(1, 1)"}, "fixed": {"beta": beta}, "seed": 1}
    fit = bl.fit(Sample.complete([1, 2, 5]), "inverse_weibull", method=method, **options)
    for loss in ("squared", "linex(1)", "absolute"):
        assert_undefined(fit, "mean_life", loss, "mean_life is infinite")


def test_mean_life_when_the_shape_is_free():
    sample = bl.datasets.load("ball_bearings")
    fit = bl.fit(sample, "inverse_weibull", method="exact")
    assert_undefined(fit, "mean_life", "squared", "gives such shapes some probability")
    assert fit.estimate("mean_life", "absolute").status == "ok"
    bounded = bl.fit(sample, "inverse_weibull", priors={"beta": "uniform(1.2, 5)"}, method="exact")
    assert bounded.estimate("mean_life").status == "ok"


def test_a_tail_that_does_not_die_away_is_unstable():
    # With 12 failures in 70, small shapes and so enormous mean lives cannot be ruled out.
    fit = bl.fit(FANS, method="exact")
    with pytest.warns(bl.FitWarning, match="depends too much on extreme values"):
        assert fit.estimate("mean_life").status == "unstable"


@pytest.mark.parametrize("name", ["generator_fans", "ball_bearings", "turbine_cracks"])
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_ordinary_estimates_stay_ok(name, family):
    fit = bl.fit(bl.datasets.load(name), family, method="exact")
    t = fit.estimate("B10").value
    quantities = [fit.family.shapes[0], "B10", f"R({t})", f"F({t})", f"hazard({t})"]
    table = fit.estimates(
        quantities, ["squared", "absolute", "weighted", "precautionary", "squared_log"]
    )
    assert set(table.status) == {"ok"}
