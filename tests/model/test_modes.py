"""Failures whose causes were recorded."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, optimize, stats

import bayeslife as bl
from tests.support import quietly

TRUTH = {"shape[surge]": 0.8, "scale[surge]": 400, "shape[wear]": 4, "scale[wear]": 250}
WEIBULLS = {"surge": "weibull", "wear": "weibull"}
LAWS = {"surge": stats.weibull_min(0.8, scale=400), "wear": stats.weibull_min(4, scale=250)}
LIVES = np.array([law.rvs(80, random_state=seed) for seed, law in enumerate(LAWS.values())])
TIMES, FAILED = np.minimum(LIVES.min(axis=0), 260), LIVES.min(axis=0) < 260
CAUSES = np.where(FAILED, np.array([*LAWS])[LIVES.argmin(axis=0)], "")
SAMPLE = bl.Sample.right_censored(TIMES, FAILED).with_columns(mode=CAUSES)
MASKED = SAMPLE.with_columns(mode=np.where(np.arange(80) % 3, CAUSES, ""))


def survival(t):
    return LAWS["surge"].sf(t) * LAWS["wear"].sf(t)


def subdensity(t, mode):
    return LAWS[mode].pdf(t) * next(law for other, law in LAWS.items() if other != mode).sf(t)


def incidence(mode, start, end):
    return integrate.quad(subdensity, start, end, args=(mode,), epsabs=1e-13)[0]


def alone(mode):
    return bl.Sample.right_censored(TIMES, mode == CAUSES)


@pytest.fixture(scope="module")
def fit():
    return bl.fit(SAMPLE, modes="mode", method="exact", seed=1)


@pytest.mark.parametrize(
    ("lower", "upper", "entry", "cutoff", "mode", "chance"),
    [
        (90, 90, 0, None, "wear", subdensity(90, "wear")),
        (90, 90, 0, None, "", subdensity(90, "wear") + subdensity(90, "surge")),
        (90, None, 0, None, "wear", survival(90)),
        (0, 90, 0, None, "surge", incidence("surge", 0, 90)),
        (90, 400, 0, None, "surge", incidence("surge", 90, 400)),
        (90, 400, 0, None, "", survival(90) - survival(400)),
        (90, 91, 50, 300, "wear", incidence("wear", 90, 91) / (survival(50) - survival(300))),
    ],
)
def test_each_kind_of_row(lower, upper, entry, cutoff, mode, chance):
    row = bl.Sample.intervals([lower], [upper], entry=[entry], cutoff=[cutoff])
    found = bl.log_likelihood(row.with_columns(mode=[mode]), WEIBULLS, modes="mode", **TRUTH)
    assert found == pytest.approx(np.log(chance), abs=1e-8)


def test_quantities_against_integrals():
    fixed = {name: value for name, value in TRUTH.items() if name != "scale[wear]"}
    priors = {"scale[wear]": "uniform(249.99999, 250.00001)"}
    known = bl.fit(SAMPLE, modes="mode", fixed=fixed, priors=priors, method="exact")
    expected = {
        "R(100)": survival(100),
        "B10": optimize.brentq(lambda t: survival(t) - 0.9, 1, 100),
        "mean_life": integrate.quad(survival, 0, 2000)[0],
        "incidence(200, wear)": incidence("wear", 0, 200),
        "share(surge)": incidence("surge", 0, 2000),
        "B10[wear]": LAWS["wear"].ppf(0.1),
    }
    assert {q: known.estimate(q).value for q in expected} == pytest.approx(expected, rel=1e-6)
    chance = incidence("wear", 260, 300) / survival(260)
    assert known.forecast(40, mode="wear").expected == pytest.approx(chance * sum(~FAILED), 1e-5)


def test_each_mode_is_a_fit_in_which_the_others_censor(fit):
    own = {mode: bl.fit(alone(mode), method="exact") for mode in LAWS}
    assert fit.mode("wear").interval("B10") == pytest.approx(own["wear"].interval("B10"), 1e-5)
    assert fit.without("wear").interval("shape") == pytest.approx(own["surge"].interval("shape"))
    product = np.prod([each.estimate("R(150)").value for each in own.values()])
    assert fit.estimate("R(150)").value == pytest.approx(product, rel=1e-7)
    assert "independent" in fit.without("surge").notes[0]
    total = sum(bl.mle(alone(mode)).log_likelihood for mode in LAWS)
    assert bl.mle(SAMPLE, modes="mode").log_likelihood == pytest.approx(total)


def test_the_exact_method_serves_many_modes():
    failures = np.arange(2, 10)
    sample = bl.Sample.complete(np.arange(1.0, 45)).with_columns(mode=np.repeat(failures, failures))
    priors = {"rate": "gamma(1, 10)"}
    fit = bl.fit(sample, "exponential", modes="mode", priors=priors, method="exact")
    total, share = stats.gamma(44 + 8, scale=1 / 1000), stats.beta(10, 42)
    assert fit.estimate("rate[9]").value == pytest.approx(10 / 1000)
    assert fit.interval("hazard(1)") == pytest.approx(total.ppf([0.025, 0.975]), rel=3e-3)
    assert abs((found := fit.estimate("share(9)")).value - share.mean()) < found.error


def test_the_sampler_agrees_with_quadrature(fit):
    assert fit.verify(["shape[wear]", "B10", "R(100)", "share(wear)"]).z.abs().max() < 4.5


def test_masked_failures_against_the_closed_form():
    """With two exponentials and one gamma prior, the total is a gamma and the share a beta."""
    fit = bl.fit(
        MASKED, "exponential", modes="mode", priors={"rate": "gamma(2, 9)"}, method="exact"
    )
    surge, wear = (sum(MASKED.columns["mode"] == mode) for mode in LAWS)
    assert fit.estimate("hazard(1)").value == pytest.approx((4 + sum(FAILED)) / (9 + sum(TIMES)))
    assert fit.estimate("share(wear)").value == pytest.approx((2 + wear) / (4 + surge + wear))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["masked", "inspected"])
def test_the_sampler_where_modes_do_not_factorise(kind):
    lower = np.where(FAILED, TIMES // 65 * 65, 260)
    inspected = bl.Sample.intervals(lower, np.where(FAILED, lower + 65, np.inf))
    sample = MASKED if kind == "masked" else inspected.with_columns(mode=CAUSES)
    fit = bl.fit(sample, {"surge": "exponential", "wear": "weibull"}, modes="mode", seed=1)
    assert fit.verify(["shape[wear]", "rate[surge]", "R(100)"]).z.abs().max() < 4.5


def test_forecasts_by_mode_add_up_and_the_plot_shows_each(fit):
    by_mode = [fit.forecast(50, mode=mode).expected for mode in LAWS]
    assert sum(by_mode) == pytest.approx(fit.forecast(50).expected, rel=1e-4)
    assert by_mode[1] < fit.without("surge").forecast(50).expected < sum(by_mode)
    legend = fit.plot.probability(Figure().add_subplot()).get_legend()
    assert [text.get_text() for text in legend.texts] == ["surge alone", "wear alone", "together"]


def test_a_fit_without_a_mode_is_saved(fit, tmp_path):
    fit.without("surge").save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    assert (loaded.modes, loaded.interval("B10")) == (["wear"], fit.mode("wear").interval("B10"))


@pytest.mark.parametrize(
    "plan", ["type2(60, 40)", "progressive((1*30))", "doubly_type2(60, 5, 50)", "records(8)"]
)
def test_modes_pass_through_the_command_under_each_plan(command, plan, tmp_path):
    truth, family = {"rate[a]": 1, "rate[b]": 2}, "a=exponential, b=exponential"
    params = [word for name, value in truth.items() for word in ("--param", f"{name}={value}")]
    file = tmp_path / "test.csv"
    command("simulate", "--family", family, *params, "--plan", plan, "--seed", "1", "-o", file)
    words = ["--family", family, "--modes", "mode", "--method", "mle", "--json"]
    found = json.loads(command("fit", file, *words).out)["params"]
    causes = [line.rpartition(",")[2] for line in file.read_text().splitlines()]
    assert found["rate[a]"] / found["rate[b]"] == pytest.approx(
        causes.count("a") / causes.count("b"), rel=1e-4
    )


def test_simulated_causes_follow_the_incidence():
    sample = bl.plans.TypeI(5000, 200).simulate(WEIBULLS, TRUTH, seed=1)
    count = sum(sample.columns["mode"] == "wear")
    assert stats.binomtest(count, 5000, incidence("wear", 0, 200)).pvalue > 1e-3


def test_each_mode_has_its_own_coefficients():
    loads = np.arange(80) % 4.0
    fit = bl.mle(SAMPLE.with_columns(load=loads), modes="mode", covariates=["load"])
    own = bl.mle(alone("wear").with_columns(load=loads), covariates=["load"])
    assert fit.params["load[wear]"] == pytest.approx(own.params["load"], abs=1e-6)


def test_pooling_is_warned_of_and_never_compared_with_labels():
    with pytest.warns(bl.FitWarning, match="looks like failure modes"):
        bl.fit(SAMPLE, method="exact")
    with pytest.raises(bl.InputError, match="cannot be compared with"):
        bl.compare(SAMPLE, ["weibull", WEIBULLS])
    assert (
        quietly(bl.compare, SAMPLE, ["exponential", "weibull"], modes="mode").index[0] == "weibull"
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.mode("ware"), "wear"),
        (lambda fit: fit.without("wear", "surge"), "no unit can fail"),
        (lambda fit: fit.estimate("share(seal)"), "seal"),
        (lambda fit: bl.mle(SAMPLE, WEIBULLS), "needs the column"),
        (lambda fit: bl.mle(SAMPLE, {"wear": "weibull"}, modes="mode"), "'surge', which has no"),
        (lambda fit: bl.mle(SAMPLE, modes="cause"), "cause"),
        (lambda fit: bl.mle(alone("wear")).estimate("share(wear)"), "Only failure modes"),
        (lambda fit: bl.fit(MASKED, modes="mode", method="exact"), "one by one only if"),
    ],
)
def test_refusals(fit, call, message):
    with pytest.raises(bl.InputError, match=message):
        call(fit)
