import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayeslife as bl
from bayeslife import Sample
from tests.support import reference_fit


def exponential_fit(sample, method="exact"):
    return bl.fit(sample, "exponential", priors={"rate": "gamma(2, 50)"}, method=method, seed=1)


@pytest.mark.parametrize("method", ["exact", "nuts"])
@pytest.mark.parametrize("survivors", [1, 30, 1_000_000])
def test_forecast_against_the_closed_form(method, survivors):
    counts = [1, 1, 1, survivors // 2, survivors - survivors // 2]
    sample = Sample.right_censored([5, 9, 20, 30, 40], [1, 1, 1, 0, 0], counts)
    A, B = 5, 50 + np.dot([5, 9, 20, 30, 40], counts)
    horizon, posterior = 300, stats.gamma(A, scale=1 / B)
    forecast = exponential_fit(sample, method).forecast(horizon, prob=0.9)
    exact = method == "exact"
    assert forecast.expected == pytest.approx(
        survivors * (1 - (B / (B + horizon)) ** A), rel=1e-8 if exact else 0.05
    )

    def cdf(k):
        return integrate.quad(
            lambda q: stats.binom.cdf(k, survivors, -np.expm1(-horizon * posterior.ppf(q))), 0, 1
        )[0]

    for end, level in ((forecast.low, 0.05), (forecast.high, 0.95)):
        assert cdf(end - 1) - 0.02 * (not exact) < level <= cdf(end) + 0.02 * (not exact)


def test_forecast_takes_each_survivor_at_its_own_age():
    fit = reference_fit("generator_fans")
    draws, rows = fit.idata.posterior, fit.sample.rows
    law = stats.weibull_min(draws["shape"].values.ravel(), scale=draws["scale"].values.ravel())
    ages = np.repeat(rows.lower[rows.running], rows.count[rows.running].astype(int))[:, None]
    chances = 1 - law.sf(ages + 8000) / law.sf(ages)
    counts = np.concatenate(
        [(np.random.default_rng(i).random(chances.shape) < chances).sum(axis=0) for i in range(20)]
    )
    forecast = fit.forecast(8000)
    assert forecast.expected == pytest.approx(chances.sum(axis=0).mean())
    for end, level in ((forecast.low, 0.05), (forecast.high, 0.95)):
        assert np.mean(counts < end) - 0.004 < level < np.mean(counts <= end) + 0.004


def test_lives_and_waits_are_lomax_under_a_gamma_posterior():
    fit = exponential_fit(Sample.progressive([5, 9], [3, 4]))
    A, B = 4, 50 + 4 * 5 + 5 * 9
    for found, scale in [
        (fit.predict.life(), B),
        (fit.predict.remaining_life(70), B),
        (fit.predict.next_failure(), B / 4),
    ]:
        expected = stats.lomax(A, scale=scale).ppf([0.5, 0.05, 0.95])
        assert (found.median, found.low, found.high) == pytest.approx(expected, rel=1e-7)


def test_remaining_life_of_an_ageing_unit():
    fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
    median = fit.predict.remaining_life(80).median
    assert fit.estimate(f"conditional_R({median}, 80)").value == pytest.approx(0.5)


def test_next_records():
    upper = exponential_fit(Sample.records([5, 9, 30])).predict.next_record()
    assert upper.median == pytest.approx(30 + stats.lomax(5, scale=80).median())
    options = {"priors": {"alpha": "gamma(2, 1)"}, "fixed": {"beta": 1}, "method": "exact"}
    lower = bl.fit(
        Sample.records([4, 2], "lower"), "inverse_weibull", **options
    ).predict.next_record()
    expected = optimize.brentq(lambda x: (1.5 / (1.5 + 1 / x - 1 / 2)) ** 4 - 0.95, 0.1, 2)
    assert lower.high == pytest.approx(expected)


def test_what_cannot_be_predicted():
    fit = exponential_fit(Sample.complete([5, 9]))
    assert fit.forecast(10).high == fit.forecast(10).expected == 0
    for call, message in [
        (fit.predict.next_failure, "No unit is still running"),
        (fit.predict.next_record, "no records"),
        (lambda: fit.forecast(-1), "0 or more"),
    ]:
        with pytest.raises(bl.InputError, match=message):
            call()


def test_removed_units_of_combined_tests_do_not_run_on(tmp_path):
    first, second = Sample.progressive([55, 72, 130], [30, 0, 1]), Sample.type2([55], 4)
    stacked = bl.read("time,removed,site\n55,30,a\n72,0,a\n130,1,a\n20,0,b\n55,3,b")
    for sample, on_test in [
        (Sample.combine([first]), 1),
        (Sample.combine([Sample.combine([first]), second]), 4),
        (stacked, 4),
    ]:
        fit = exponential_fit(sample)
        exposure = 50 + sample.rows.count @ sample.rows.lower
        expected = stats.lomax(2 + sample.failures, scale=exposure / on_test).median()
        fit.save(tmp_path / "fit.nc")
        for each in (fit, bl.load(tmp_path / "fit.nc")):
            assert each.predict.next_failure().median == pytest.approx(expected)
        assert fit.forecast(1).survivors == sample.units - sample.failures


def test_each_combined_test_runs_on_under_its_own_conditions(tmp_path):
    tests = [Sample.progressive([55, 72, 130], [30, 0, 1]), Sample.progressive([9, 20], [5, 2])]
    options = {"covariates": ["x"], "fixed": {"x": -np.log(4)}, "method": "exact"}
    fit = bl.fit(Sample.combine(tests, x=[0, 1]), "exponential", **options)
    fit.save(tmp_path / "fit.nc")
    expected = fit.at(x=0).predict.life().median / (1 + 2 * 4)
    for each in (fit, bl.load(tmp_path / "fit.nc")):
        assert each.predict.next_failure().median == pytest.approx(expected)


@pytest.mark.slow
def test_monte_carlo_errors_match_the_scatter_between_seeds():
    def figures(seed):
        fit = bl.fit(Sample.type1([40, 90, 150, 170, 190], 5000, 200), seed=seed, chains=2)
        forecast, life = fit.forecast(600), fit.predict.next_failure()
        equal, shortest = fit.interval("shape"), fit.interval("shape", kind="hdi")
        return [
            (forecast.expected, forecast.error),
            (forecast.high, forecast.high_error),
            (life.median, life.median_error),
            (life.high, life.high_error),
            (equal[0], equal.low_error),
            (shortest[1], shortest.high_error),
        ]

    values, errors = np.array([figures(seed) for seed in range(120)]).T
    assert errors.mean(axis=1) == pytest.approx(values.std(axis=1), rel=0.35)
