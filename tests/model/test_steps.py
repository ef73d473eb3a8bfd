"""Steps of stress, by cumulative exposure."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayeslife as bl
from bayeslife.families import BUILT_IN
from tests.families.textbook import SURVIVAL
from tests.support import quietly

TIMES = np.array([120, 300, 500, 510, 530, 545, 570])
TEST = bl.Sample.type1(TIMES, 10, 600).with_steps([500], load=["use", "x"])
# The time on test and the failures in each step. One at the moment of change is the first step's.
TOTALS, FAILURES = np.array([420 + 8 * 500, 155 + 300]), np.array([3, 4])
PLAN = "step_stress(type1(60, 3), (1, 2), load=(1, 2, 4))"
TRUTH = {"shape": 2, "intercept": 1.2, "log(load)": -1}


def exposure(t):
    return np.interp(t, [0, 1, 2, 1e6], [0, 1, 3, 3 + 4 * (1e6 - 2)])


@pytest.fixture(scope="module")
def fit():
    sample = bl.plans.as_plan(PLAN).simulate("weibull", TRUTH, 1, ["log(load)"])
    return bl.fit(sample, covariates=["log(load)"], fixed={"shape": 2}, method="exact", seed=1)


def test_the_exponentials_closed_forms():
    best = bl.mle(TEST, "exponential", covariates=["load"])
    priors = {"intercept": "quasi(0)", "load[x]": "quasi(0)"}
    fit = bl.fit(TEST, "exponential", covariates=["load"], priors=priors, method="exact")
    for load, total, failures in zip(["use", "x"], TOTALS, FAILURES, strict=True):
        assert best.at(load=load).estimate("mean_life").value == pytest.approx(total / failures)
        ends = stats.gamma(failures, scale=1 / total).ppf([0.025, 0.975])
        assert fit.at(load=load).interval("rate") == pytest.approx(ends, rel=1e-5)
    surviving = (1 + 50 / TOTALS[1]) ** -FAILURES[1]
    assert fit.forecast(50).expected == pytest.approx(3 * (1 - surviving), rel=1e-5)


@pytest.mark.parametrize("name", [n for n, f in BUILT_IN.items() if f.scale_parameter == "scale"])
def test_every_kind_of_row(name):
    shapes = dict.fromkeys(BUILT_IN[name].shapes, 1.7)
    lower, upper, entry = [0, 0.5, 2.5, 1.5], [1.5, 2.2, None, 1.5], [0, 0, 1.2, 0]
    sample = bl.Sample.intervals(lower, upper, entry=entry).with_steps([1, 2], load=[1, 2, 4])

    def sf(t):
        return float(SURVIVAL[name](exposure(t), **shapes, scale=np.e))

    density = (sf(1.5 - 1e-6) - sf(1.5 + 1e-6)) / 2e-6
    expected = np.log((1 - sf(1.5)) * (sf(0.5) - sf(2.2)) * sf(2.5) / sf(1.2) * density)
    values = {**shapes, "intercept": 1, "log(load)": -1}
    found = bl.log_likelihood(sample, name, covariates=["log(load)"], **values)
    assert found == pytest.approx(expected, abs=1e-7)


def test_simulated_lives_have_exposures_of_the_family():
    plan = bl.plans.StepStress(bl.plans.Complete(2000), [1, 2], {"load": [1, 2, 4]})
    times = plan.simulate("weibull", TRUTH, 1, ["log(load)"]).rows.lower
    assert stats.kstest(exposure(times), stats.weibull_min(2, scale=np.exp(1.2)).cdf).pvalue > 1e-3
    assert bl.plans.as_plan(str(plan)) == plan


def test_tests_with_different_profiles_combine():
    other = bl.Sample.complete([50, 250]).with_steps([100, 200], load=["use", "x", "use"])
    steady = bl.Sample.combine([bl.Sample.type2([40, 90], 5)], load=["x"])
    best = bl.mle(bl.Sample.combine([TEST, steady, other]), "exponential", covariates=["load"])
    lives = [best.at(load=load).estimate("mean_life").value for load in ("use", "x")]
    assert lives == pytest.approx((TOTALS + np.array([200, 500])) / (FAILURES + 2))


def test_the_workflow(fit, tmp_path):
    in_use = fit.at(load=1)
    in_use.save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc").interval("B10") == in_use.interval("B10")
    assert "look like" in fit.check(300).attrs["verdict"]
    failures = fit.sample.rows.lower[fit.sample.rows.exact]
    assert in_use.points().time.values == pytest.approx(exposure(failures), rel=0.3)
    for plot in (in_use.plot.probability, fit.plot.residuals):
        assert plot(Figure().add_subplot()).lines


@pytest.mark.slow
def test_the_sampler_agrees_with_quadrature(fit):
    assert fit.at(load=1).verify(["log(load)", "B10"]).z.abs().max() < 4.5


def test_the_command(command, tmp_path):
    (file := tmp_path / "test.csv").write_text("time\n" + "\n".join(map(str, TIMES)))
    words = "--n 10 --end 600 --steps 500 --levels load=use,x --covariate load --method mle --json"
    found = json.loads(command("fit", file, "--family", "exponential", *words.split()).out)
    assert found["params"]["intercept"] == pytest.approx(np.log(TOTALS[0] / 3))


@pytest.mark.parametrize("plan", [PLAN, "accelerated(type2(20, 15), load=(2, 4))"])
def test_a_study_with_covariates(plan):
    options = {"covariates": ["log(load)"], "at": {"load": 1}, "quantities": ["log(load)", "R(2)"]}
    table = bl.study(
        "weibull", truth=TRUTH, plans=plan, fixed=["shape"], replications=12, workers=1, **options
    )
    assert table.truth.unique() == pytest.approx([-1, np.exp(-((2 / np.exp(1.2)) ** 2))])
    assert (table["bias"].abs() < 4.5 * table.mean_se).all()


def test_a_fit_that_ignores_the_steps_warns():
    with pytest.warns(bl.FitWarning, match="ignores the steps of load"):
        bl.mle(TEST)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TEST.with_steps([5, 5], load=[1, 2, 3]), "increasing"),
        (lambda: TEST.with_steps([5], load=[1]), "needs 2 values"),
        (lambda: TEST.with_steps([5]), "Name what changes"),
        (
            lambda: bl.mle(TEST.with_steps([700], load=[1, 2]), covariates=["load"]),
            "same for every",
        ),
        (lambda: bl.mle(TEST, "shifted(weibull)", covariates=["load"]), "threshold"),
        (lambda: bl.plans.as_plan("step_stress(type2(5, 2), load=(1, 2))"), "Write step_stress"),
        (lambda: bl.plans.TypeII(5, 2).simulate("weibull", TRUTH, 1, ["load"]), "no stress"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(bl.InputError, match=message):
        quietly(call)
