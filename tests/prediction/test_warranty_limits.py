"""A warranty ends every prediction about running units, in any sample that holds them."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayeslife as bl
from bayeslife import Sample
from tests.support import ROOT, quietly

CHART = "Month,Shipped,Feb,Mar,Apr,May\nJan,100,3,2,{0},{0}\nFeb,120,,4,1,{0}\nMar,90,,,2,3"
CHART += "\nApr,80,,,,1"
SHORT = bl.read(CHART.format(""), warranty=2)
YOUNG = bl.read(CHART.format(2), warranty=6)
LAB = Sample.type1([1.5, 3], 10, 4)
# The survivors' ages, numbers and warranties.
OF_SHORT = [(2, 95, 2), (2, 115, 2), (2, 85, 2), (1, 79, 2)]
OF_YOUNG = [(4, 91, 6), (3, 113, 6), (2, 85, 6), (1, 79, 6)]
OF_LAB = [(4, 8, np.inf)]


def returns(survivors, horizon, shape, scale):
    ages, counts, limits = np.transpose(survivors)
    life = stats.weibull_min(shape, scale=scale)
    return counts @ (1 - life.sf(np.minimum(ages + horizon, limits)) / life.sf(ages))


@pytest.mark.parametrize(
    ("sample", "survivors"),
    [
        (YOUNG, OF_YOUNG),
        (Sample.combine([SHORT], plant=["A"]), OF_SHORT),
        (Sample.combine([SHORT, YOUNG]), OF_SHORT + OF_YOUNG),
        (Sample.combine([LAB, Sample.combine([YOUNG, SHORT])]), OF_LAB + OF_SHORT + OF_YOUNG),
    ],
)
def test_each_unit_is_forecast_to_the_end_of_its_own_warranty(sample, survivors):
    fit = bl.mle(sample)
    expected = [returns(survivors, horizon, **fit.params) for horizon in (0.5, 3, 50)]
    assert list(fit.forecasts([0.5, 3, 50]).expected) == pytest.approx(expected)


def test_each_unit_keeps_its_covariates_beside_its_warranty():
    fit = bl.mle(Sample.combine([SHORT, YOUNG], plant=["A", "B"]), covariates=["plant"])
    shape, intercept, effect = (fit.params[name] for name in ("shape", "intercept", "plant[B]"))
    expected = returns(OF_SHORT, 9, shape, np.exp(intercept))
    expected += returns(OF_YOUNG, 9, shape, np.exp(intercept + effect))
    assert fit.forecasts([9]).expected[0] == pytest.approx(expected)


@pytest.mark.parametrize("limit", [5, 12, np.inf])
def test_another_limit_can_be_asked_for_while_every_unit_is_in_warranty(limit):
    fit = bl.mle(YOUNG)
    survivors = [(age, count, limit) for age, count, _ in OF_YOUNG]
    expected = returns(survivors, 20, **fit.params)
    assert fit.forecasts([20], age_limit=limit).expected[0] == pytest.approx(expected)


def test_what_different_warranties_leave_open_is_refused():
    fit = bl.mle(Sample.combine([SHORT, YOUNG]))
    assert "its own warranty" in fit.forecasts([1]).attrs["counted"]
    with pytest.raises(bl.InputError, match="different warranties"):
        fit.forecasts([1], new_units={0: 10})
    with pytest.raises(bl.InputError, match="watched only to the age 2"):
        fit.forecasts([1], age_limit=6)


def rate_posterior(sample):
    """Return the density of an exponential's rate under the prior gamma(1, 1)."""
    rows = sample.rows

    def log_density(rate):
        chances = np.exp(-rate * rows.lower) - np.exp(-rate * rows.upper)
        return rows.count @ np.log(chances) - rate

    rates = np.linspace(1e-5, 0.1, 2001)
    density = np.exp([log_density(rate) - log_density(0.02) for rate in rates])
    return rates, density / integrate.simpson(density, x=rates)


@pytest.mark.parametrize("step", [1, 2])
def test_the_next_failure_is_one_within_the_warranty(step):
    # Only five units are still in warranty, for one more period.
    sample = bl.read(CHART.format("").replace("Apr,80", "Apr,6"), warranty=2)
    fit = bl.fit(sample, "exponential", priors={"rate": "gamma(1, 1)"}, method="exact")
    rates, density = rate_posterior(sample)

    def chance(wait):
        enough = stats.binom.sf(step - 1, 5, -np.expm1(-rates * wait))
        return integrate.simpson(density * enough, x=rates)

    level = chance(1) / 2
    found = fit.predict.next_failure(1 - 2 * level, step)
    assert found.low == pytest.approx(optimize.brentq(lambda t: chance(t) - level, 0, 1), rel=1e-5)
    assert found.median == found.high == np.inf
    with pytest.warns(bl.FitWarning, match="warranties may end first"):
        assert found.estimate().status != "ok"


def test_units_without_a_warranty_run_on_after_the_others():
    sample = Sample.combine([SHORT, Sample.type1([1.5], 2, 4)])
    fit = bl.fit(sample, "exponential", priors={"rate": "gamma(1, 1)"}, method="exact")
    without_exact = Sample.combine([SHORT, Sample.right_censored([1.5, 4], [0, 0])])
    rates, density = rate_posterior(without_exact)
    density *= rates / integrate.simpson(density * rates, x=rates)

    def none_by(wait):
        return integrate.simpson(density * np.exp(-rates * (79 * min(wait, 1) + wait)), x=rates)

    expected = optimize.brentq(lambda wait: none_by(wait) - 0.05, 0, 1e4)
    assert expected > 1
    assert fit.predict.next_failure().high == pytest.approx(expected, rel=1e-5)


def test_a_saved_fit_of_different_warranties_forecasts_and_backtests(tmp_path):
    options = {"priors": {"rate": "gamma(1, 1)"}, "method": "exact", "draws": 50}
    bl.fit(Sample.combine([SHORT, YOUNG]), "exponential", **options).save(tmp_path / "fit.nc")
    fit = bl.load(tmp_path / "fit.nc")
    rates, density = rate_posterior(fit.sample)
    by_rate = [returns(OF_SHORT + OF_YOUNG, 9, 1, 1 / rate) for rate in rates[::8]]
    expected = integrate.simpson(density[::8] * by_rate, x=rates[::8])
    assert fit.forecast(9).expected == pytest.approx(expected, rel=1e-5)

    # A month ago, 88 + 80 units were in the short warranty and 93 + 115 + 88 + 80 in the long.
    earlier = Sample.intervals(
        [0, 1, 2, 1, 2, 3], [1, 2, 3, None, None, None], [18, 6, 2, 176, 325, 93]
    )
    rates, density = rate_posterior(earlier)
    expected = 544 * integrate.simpson(density * -np.expm1(-rates), x=rates)
    hidden = fit.backtest(1)
    assert hidden.expected[0] == pytest.approx(expected, rel=1e-5)
    assert hidden.observed[0] == 12


@pytest.mark.parametrize("file", ["format3_warranty.nc", "format4_warranty.nc"])
def test_a_stored_fit_of_a_chart_keeps_its_warranty(file):
    fit = quietly(bl.load, ROOT / "tests/stored" / file)
    survivors = [(1, 997, 3), (2, 1090, 3)]

    def returned(shape, scale):
        ages, counts, limits = np.transpose(survivors)
        shape, scale = shape[..., None], scale[..., None]
        return -np.expm1((ages / scale) ** shape - (limits / scale) ** shape) @ counts

    expected = fit.estimate(returned).value
    assert fit.forecast(6).expected == pytest.approx(expected, rel=1e-5)
    again = bl.fit(Sample.combine([fit.sample]), priors=fit.priors, method="exact")
    assert again.forecast(6).expected == pytest.approx(expected, rel=1e-5)
