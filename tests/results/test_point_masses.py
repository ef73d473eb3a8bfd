"""Quantities that are infinite, or that have a point mass, by every method."""

from functools import cache

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayeslife as bl
from tests.support import quietly

TIMES = np.array([110, 130, 160, 190, 260, 340.0])
METHODS = ["exact", pytest.param("nuts", marks=pytest.mark.long_compile)]


@cache
def shifted_fit(method):
    priors = {"threshold": "uniform(0, 110)", "rate": "gamma(1, 100)"}
    sample = bl.Sample.complete(TIMES)
    return bl.fit(sample, "shifted(exponential)", priors=priors, method=method, seed=1)


def chance_above(level, t):
    """Return P(F(t) > level). Given the threshold, the rate is gamma with the shape 7."""

    def exposure(threshold):
        return 100 + TIMES.sum() - 6 * threshold

    def term(threshold):
        least_rate = -np.log1p(-level) / (t - threshold)
        return (exposure(threshold) / 1000) ** -7 * stats.gamma.sf(
            least_rate * exposure(threshold), 7
        )

    total, _ = integrate.quad(lambda threshold: (exposure(threshold) / 1000) ** -7, 0, 110)
    return integrate.quad(term, 0, t)[0] / total


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("t", "level"), [(50, 0), (50, 1e-3), (100, 1e-3), (100, 0.2)])
def test_probabilities_before_a_threshold(method, t, level):
    fit, right = shifted_fit(method), chance_above(level, t)
    for found in (
        fit.probability(f"F({t})", above=level),
        fit.probability(f"R({t})", below=1 - level),
    ):
        assert found.status == "ok"
        assert abs(found.value - right) < 4 * found.error < (1e-3 if method == "exact" else 0.1)


def test_intervals_that_begin_in_a_point_mass():
    fit = shifted_fit("exact")
    high = optimize.brentq(lambda level: chance_above(level, 50) - 0.05, 0, 1 - 1e-9)
    assert fit.interval("F(50)", 0.9) == pytest.approx((0, high), rel=2e-3)
    assert fit.interval("F(50)", 0.95, "hdi") == pytest.approx((0, high), rel=2e-3)
    assert fit.interval("hazard(50)", 0.8) == (0, 0)
    assert fit.estimate("R(50)", "absolute").value == 1


def test_a_point_mass_of_the_users_own():
    priors = {"rate": "gamma(1, 100)"}
    fit = bl.fit(bl.Sample.complete(TIMES), "exponential", priors=priors, method="exact")
    posterior = stats.gamma(7, scale=1 / (100 + TIMES.sum()))

    def capped(rate):
        return np.minimum(rate, 0.005)

    assert fit.probability(capped, below=0.005).value == pytest.approx(
        posterior.cdf(0.005), abs=1e-4
    )
    assert fit.probability(capped, above=0.005).value == pytest.approx(0, abs=1e-9)
    assert fit.interval(capped, 0.9) == pytest.approx((posterior.ppf(0.05), 0.005), rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("units", [40, 6000])
def test_an_infinite_b_life_lies_above_every_limit(method, units):
    """B10 > t is the event F(t) < 0.1, and F(t) has no point mass."""
    sample = bl.Sample.type1([10, 25, 40, 70], units, 1000)
    fit = quietly(bl.fit, sample, "defective(exponential)", method=method, seed=1)
    right = fit.probability("F(2000)", below=0.1).value
    assert fit.probability("B10", above=2000).value == pytest.approx(right, abs=3e-4)
    assert fit.probability("B10", below=2000).value == pytest.approx(1 - right, abs=3e-4)
    assert fit.probability("mean_life", above=1e9).value == 1
    assert fit.interval("B10")[1] == np.inf


def test_a_ratio_of_zero_over_zero_counts_as_one_and_says_so():
    tests = [bl.Sample.complete(TIMES), bl.Sample.complete(TIMES / 2 + 60)]
    sample = bl.Sample.combine(tests, line=["a", "b"])
    options = {"covariates": ["line"], "fixed": {"threshold": 100}, "method": "exact"}
    fit = bl.fit(sample, "shifted(exponential)", **options)
    with pytest.warns(bl.FitWarning, match="0 under both conditions"):
        ratio = fit.ratio("F(50)", {"line": "a"}, {"line": "b"})
    assert (ratio.probability, ratio.interval()) == (0, (1, 1))


@pytest.mark.parametrize("method", ["exact", "nuts"])
def test_a_quantity_that_is_nan_gives_no_number(method):
    fit = bl.fit(bl.datasets.load("generator_fans"), method=method, seed=1)

    def root(shape):
        return np.sqrt(shape - 1)

    with pytest.warns(bl.FitWarning, match="NaN at some plausible values"):
        assert np.isnan(fit.probability(root, above=0.1).value)
    for kind in ("eti", "hdi"):
        with pytest.warns(bl.FitWarning, match="has no interval"):
            assert np.isnan(fit.interval(root, kind=kind)).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_shortest_interval_that_reaches_infinity_starts_as_late_as_it_can(method):
    sample = bl.Sample.type1([10, 25, 40, 70], 40, 1000)
    fit = quietly(bl.fit, sample, "defective(exponential)", method=method, seed=1)
    low, high = fit.interval("B10", 0.8, "hdi")
    assert high == np.inf
    assert fit.probability(f"F({low})", below=0.1).value == pytest.approx(0.8, abs=1e-3)
    assert fit.interval("B50", 0.8, "hdi") == (np.inf, np.inf)


@pytest.mark.parametrize("loss", ["squared_log", "general_entropy(1)"])
def test_the_log_of_a_quantity_that_can_be_zero_has_no_mean(loss):
    with pytest.warns(bl.FitWarning, match="exactly 0 with some probability"):
        assert shifted_fit("exact").estimate("F(100)", loss).status == "undefined"
