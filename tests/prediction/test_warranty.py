"""Forecasts by period, and the backtest."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayeslife as bl


def fleet(rng, shape=1.5, scale=120, months=12, units=500):
    """Return a chart of returns, and every unit's life by its month of shipment."""
    lives = scale * rng.weibull(shape, (months, units))
    months_of = np.ceil(lives) + np.arange(months)[:, None]
    counts = np.array([(months_of == month).sum(axis=1) for month in range(1, months + 1)], float).T
    counts[np.tril_indices(months, -1)] = np.nan
    chart = pd.DataFrame(counts, columns=[f"Month {i + 1}" for i in range(months)])
    chart.insert(0, "Shipped", units)
    return chart, lives


CHART, LIVES = fleet(np.random.default_rng(1))
SAMPLE = bl.read(CHART)


@pytest.fixture(scope="module")
def fit():
    return bl.fit(SAMPLE, method="exact", seed=1)


def test_against_a_literal_fleet_with_shipments_and_a_limit(fit):
    rng, draws = np.random.default_rng(1), fit.idata.posterior
    law = stats.weibull_min(draws["shape"].values.ravel(), scale=draws["scale"].values.ravel())
    groups = [(12 - row, (lives > 12 - row).sum()) for row, lives in enumerate(LIVES)]
    counts = np.zeros((4, 5, 4000), int)
    for age, left in [*groups, (0, 300), (-1.5, 2000)]:
        for period in range(4):
            start, end = np.clip([age + period, age + period + 1], 0, max(age, 13))
            failing = rng.binomial(left, 1 - law.sf(end) / law.sf(start), (5, 4000))
            counts[period], left = counts[period] + failing, left - failing
    found = fit.forecasts([1, 2, 3, 4], new_units={0: 300, 1.5: 2000}, age_limit=13)
    for prefix, literal in (("period_", counts), ("", counts.cumsum(axis=0))):
        assert found[f"{prefix}expected"].values == pytest.approx(
            literal.mean(axis=(1, 2)), rel=0.01
        )
        ends = np.quantile(literal, [0.05, 0.95], axis=(1, 2))
        assert pytest.approx(ends, abs=1) == found[[f"{prefix}low", f"{prefix}high"]].values.T


@pytest.mark.parametrize("units", [40, 5000, 10**7])
def test_the_plug_in_count_is_binomial(units):
    mle = bl.mle(bl.Sample.complete([5, 15]), "exponential")
    (row,) = mle.forecasts(3, new_units={1: units}).itertuples()
    law = stats.binom(units, -np.expm1(-0.2))
    assert (row.expected, row.low, row.high) == pytest.approx((law.mean(), *law.interval(0.9)))


def test_one_horizon_is_the_forecast_and_modes_add_up(fit):
    one, row = fit.forecast(5), fit.forecasts([2, 5]).iloc[1]
    assert (one.expected, one.low, one.high) == (row.expected, row.low, row.high)
    table = "time,status,mode,count\n5,F,seal,2\n9,F,wear,1\n20,S,,30"
    with pytest.warns(bl.FitWarning, match=r"leave B10\[wear\] open"):  # it has one failure
        modes = bl.fit(bl.read(table), "exponential", modes="mode", method="exact")
    schedule = {"horizons": [10, 20], "new_units": {15: 100}, "age_limit": 35}
    parts = [modes.forecasts(**schedule, mode=mode).expected for mode in modes.modes]
    assert sum(parts).values == pytest.approx(modes.forecasts(**schedule).expected.values, rel=1e-4)


def test_new_units_run_at_the_conditions_in_force():
    motors = bl.fit(bl.datasets.load("motorettes"), covariates=["temperature"], method="exact")
    use = motors.at(temperature=150)
    more = use.forecasts(4000, new_units={0: 10}).expected - motors.forecasts(4000).expected
    assert more[0] == pytest.approx(10 * use.estimate("F(4000)").value, rel=1e-5)
    with pytest.raises(bl.InputError, match="depends on the conditions"):
        motors.forecasts(4000, new_units={0: 10})


def test_the_backtest_is_the_forecast_from_the_shorter_chart(fit):
    found = fit.backtest(3)
    earlier = bl.fit(bl.read(CHART.iloc[:9, :10]), method="exact")
    expected = earlier.forecasts([1, 2, 3], new_units={0: 500, 1: 500, 2: 500})
    pd.testing.assert_frame_equal(found[expected.columns], expected)
    assert found.period_observed.tolist() == CHART.iloc[:, -3:].sum().tolist()
    assert "held" in found.attrs["verdict"]
    worse = CHART.assign(**{"Month 12": CHART["Month 12"] + 10})
    assert "too low" in bl.fit(bl.read(worse), method="exact").backtest(1).attrs["verdict"]


def test_refusals(fit):
    fans = bl.fit(bl.datasets.load("generator_fans"), method="exact")
    for call, message in [
        (lambda: fit.forecasts([2, 1]), "increasing"),
        (lambda: fit.forecasts([1], new_units={-1: 5}), "0 or more"),
        (lambda: fit.forecasts([1], new_units=[5]), "must be a dict"),
        (lambda: fit.forecasts([1], age_limit=0), "above 0"),
        (lambda: fit.backtest(12), "span 12 periods"),
        (fans.backtest, "when each unit was shipped"),
    ]:
        with pytest.raises(bl.InputError, match=message):
            call()


def test_the_plots_show_the_tables(fit):
    ax = fit.plot.forecasts([1, 2], Figure().add_subplot(), age_limit=13)
    assert ax.lines[0].get_ydata()[1:] == pytest.approx(
        fit.forecasts([1, 2], age_limit=13).expected
    )
    ax = fit.plot.backtest(2, Figure().add_subplot(), cumulative=False)
    assert ax.lines[0].get_ydata().tolist() == CHART.iloc[:, -2:].sum().tolist()


def test_the_command_writes_csv_and_the_report(fit, command, tmp_path):
    CHART.to_csv("chart.csv", index=False)
    asked = "--periods=3", "--new-units=100", "--age-limit=13", "--prob=0.9", "--backtest=2"
    files = "--csv=out.csv", "--report=out.html", "--require=F(12) < 5%"
    result = command("fit", "chart.csv", "--method=exact", *asked, *files, "--json")
    expected = fit.forecasts([1, 2, 3], new_units=dict.fromkeys(range(3), 100), age_limit=13)
    pd.testing.assert_frame_equal(pd.read_csv("out.csv"), expected)
    assert [row["high"] for row in json.loads(result.out)["forecasts"]] == expected.high.tolist()
    page = (tmp_path / "out.html").read_text()
    assert (
        page.index("F(12) &lt; 0.05 has") < page.index("B10 is about") < page.index("<h2>Backtest")
    )
    assert "failed between 1 and 2" in page
    assert "still running at 1" in page


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "scale"), [(0.7, 2000), (1.5, 120), (3, 40)])
def test_forecast_intervals_cover(shape, scale):
    rng, covered, alarms = np.random.default_rng(1), [], 0
    for _ in range(1000):
        chart, lives = fleet(rng, shape, scale)
        ages = 12 - np.arange(12)[:, None]
        failures = ((ages < lives) & (lives <= ages + 12)).sum()
        sample = bl.read(chart)
        if any(use.doubt for use in sample.column_uses):  # the oldest units had no return
            alarms += 1
            sample = bl.read(chart, warranty=24)
        fits = bl.fit(sample, method="exact"), bl.mle(sample)
        rows = [fit.forecasts(12).iloc[0] for fit in fits]
        covered.append([row.low <= failures <= row.high for row in rows])
    bayes, plug_in = np.mean(covered, axis=0)
    print(f"shape {shape}: {bayes:.3f}, and by plug-in {plug_in:.3f}")
    assert alarms <= 7  # the reader's check allows false alarms in 0.7%
    assert bayes >= 0.88
