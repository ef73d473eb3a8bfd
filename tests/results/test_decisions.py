"""Requirements, stress and strength, and the age of replacement."""

import json

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import bayeslife as bl
from bayeslife import Sample
from bayeslife.combined.combination import life_of
from bayeslife.combined.parsing import as_model
from bayeslife.families.family_life import FamilyLife
from bayeslife.inference.posterior.base import Values
from bayeslife.model.exceedance import Exceedance, SafetyFactor, System
from tests.support import quietly

STRONG, WEAK = Sample.complete([20, 40, 70, 90]), Sample.type2([5, 9, 15], 4)
ODDS = stats.betaprime(4, 3, scale=44 / 220)  # of the rates, under priors flat in their logs
BEARINGS = bl.datasets.load("ball_bearings")


def exponential_fit(sample, method="exact"):
    # The odds have no fourth moment, so their Monte Carlo error is itself noisy in few draws.
    options = {"priors": {"rate": "quasi(1)"}, "draws": 5000, "seed": 1}
    return bl.fit(sample, "exponential", method=method, **options)


@pytest.mark.parametrize("method", ["exact", "nuts"])
def test_the_probability_of_a_requirement(method):
    fit, rate = exponential_fit(STRONG, method), stats.gamma(4, scale=1 / 220)
    for found, expected in [
        (fit.probability("mean_life", above=50), rate.cdf(1 / 50)),
        (fit.probability("R(10)", below=0.8), rate.sf(-np.log(0.8) / 10)),
        (fit.probability("rate", 0.01, 0.02), rate.cdf(0.02) - rate.cdf(0.01)),
        (fit.probability("B10", above=0.1), 1),
    ]:
        assert abs(found.value - expected) < 4.5 * found.error < (0.1 if method == "nuts" else 1e-4)


def test_requirements_in_two_parameters_and_from_the_command(command):
    fit = bl.fit(BEARINGS, method="exact")
    assert fit.probability("B10", below=fit.interval("B10")[0]).value == pytest.approx(0.025, 1e-3)
    assert bl.fit(BEARINGS, fixed={"shape": 2}, method="exact").probability("shape", 2).value == 0
    asked = [f"--require={text}" for text in ("B10 > 10", "B10>=28", "R(50) ≥ 99%")]
    result = command("fit", "ball_bearings", "--method=exact", *asked, "--json")
    assert [r["verdict"] for r in json.loads(result.out)["requirements"]] == [
        "met",
        "open",
        "not met",
    ]
    for text in ("B10", "B10 > x", "B10 > 2,000", "B1000 > 2"):
        assert command("fit", "ball_bearings", "--require", text).status == 2


@pytest.mark.parametrize("methods", [("exact", "exact"), ("nuts", "nuts"), ("nuts", "exact")])
def test_two_exponentials_against_their_closed_form(methods):
    found = bl.stress_strength(*map(exponential_fit, (STRONG, WEAK), methods))
    for loss, expected in [
        ("squared", ODDS.expect(lambda odds: 1 / (1 + odds))),
        ("weighted", 1 / (1 + ODDS.mean())),
        ("absolute", 1 / (1 + ODDS.median())),
        ("balanced(0.5, weighted)", 1 / (1 + ODDS.mean() / 2 + 4 / 220 * 44 / 3 / 2)),
    ]:
        estimate = found.estimate(loss)
        assert abs(estimate.value - expected) <= 4.5 * estimate.error + 1e-8
        assert estimate.error < (0.01 if "nuts" in methods else 1e-4)
    ends = 1 / (1 + ODDS.ppf([0.975, 0.025]))
    assert found.interval() == pytest.approx(ends, abs=0.04 if "nuts" in methods else 1e-4)


def test_within_one_fit_and_s_out_of_k(command):
    both = Sample.combine([STRONG, WEAK], part=["a", "b"])
    priors = {"intercept": "quasi(0)", "part[b]": "quasi(0)"}
    fit = bl.fit(both, "exponential", priors=priors, covariates=["part"], method="exact")
    # The stress must come before the third of four strengths fails.
    expected = ODDS.expect(lambda x: 1 - np.prod([k * x / (1 + k * x) for k in (4, 3, 2)]))
    within = fit.exceeds({"part": "a"}, {"part": "b"}, system=(2, 4))
    views = bl.stress_strength(fit.at(part="a"), fit.at(part="b"), (2, 4))
    apart = bl.stress_strength(exponential_fit(STRONG), exponential_fit(WEAK), (2, 4))
    assert [each.estimate().value for each in (within, views, apart)] == pytest.approx(
        [expected] * 3
    )
    for name, saved in [
        ("both", fit),
        ("a", exponential_fit(STRONG)),
        ("b", exponential_fit(WEAK)),
    ]:
        saved.save(f"{name}.nc")
    for words in (["both.nc", "--at=part=a", "--stress=part=b"], ["a.nc", "--stress=b.nc"]):
        result = json.loads(command("show", *words, "--system=2,4", "--json").out)
        assert result["stress_strength"]["estimates"][0]["value"] == pytest.approx(expected)


def test_two_lognormal_fits_against_students_t():
    rng, flat = np.random.default_rng(1), {"mu": "quasi(0)", "sigma": "quasi(1)"}
    logs = rng.normal(1, 0.3, 12), rng.normal(0, 0.6, 9)
    samples = [Sample.complete(np.exp(x)) for x in logs]
    laws = [stats.t(len(x) - 1, x.mean(), x.std(ddof=1) * np.sqrt(1 + 1 / len(x))) for x in logs]
    found = bl.stress_strength(
        *(bl.fit(s, "lognormal", priors=flat, method="exact") for s in samples)
    )
    assert abs(found.estimate().value - laws[1].expect(laws[0].sf)) < found.estimate().error < 1e-3
    plug_in = bl.stress_strength(*(bl.mle(sample, "lognormal") for sample in samples)).estimate()
    score = (logs[0].mean() - logs[1].mean()) / np.hypot(logs[0].std(), logs[1].std())
    assert plug_in.value == pytest.approx(special.ndtr(score))


@pytest.mark.parametrize("factor", [0.2, 1, 7])
def test_the_safety_factor_of_two_lognormals_is_lognormal(factor):
    lognormal = as_model("lognormal")
    strength = FamilyLife.from_parameters(lognormal, {"mu": 2.0, "sigma": 0.3})
    stress = FamilyLife.from_parameters(lognormal, {"mu": 1.0, "sigma": 0.4})
    found = SafetyFactor(strength, stress, System()).log_sf(np.log(factor))
    assert found == pytest.approx(stats.lognorm(0.5, scale=np.e).logsf(factor), rel=1e-5)


@pytest.mark.parametrize("sigmas", [(1, 1), (0.01, 3), (3, 0.01)])
@pytest.mark.parametrize("score", [-5, 0.3, 5])
def test_small_chances_keep_their_digits_whichever_is_the_wider(sigmas, score):
    mus, lognormal = (score * np.hypot(*sigmas), 0.0), as_model("lognormal")
    lives = [
        FamilyLife.from_parameters(lognormal, {"mu": mu, "sigma": sigma})
        for mu, sigma in zip(mus, sigmas, strict=True)
    ]
    found = Values(Exceedance(System(), ""), SafetyFactor(*lives, System())).log
    assert found == pytest.approx(special.log_ndtr(score), rel=1e-5)


@pytest.mark.parametrize(
    ("family", "values", "sf"),
    [
        (
            "shifted(weibull)",
            {"shape": 0.6, "scale": 1, "threshold": 0.7},
            stats.weibull_min(0.6, 0.7).sf,
        ),
        (
            "defective(exponential)",
            {"rate": 2, "fraction": 0.3},
            lambda t: 0.7 + 0.3 * np.exp(-2 * t),
        ),
        (
            "mixture(weibull, weibull)",
            {"shape[1]": 20, "scale[1]": 0.3, "shape[2]": 20, "scale[2]": 3, "weight[1]": 0.4},
            lambda t: 0.4 * np.exp(-((t / 0.3) ** 20)) + 0.6 * np.exp(-((t / 3) ** 20)),
        ),
    ],
)
def test_combined_lives_on_either_side(family, values, sf):
    life, other = life_of(as_model(family), values), life_of(as_model("exponential"), {"rate": 1})
    expected = integrate.quad(lambda t: sf(t) * np.exp(-t), 0, 40, points=[0.3, 0.7, 3])[0]
    found = [
        Values(Exceedance(System(), ""), SafetyFactor(*two, System())).plain
        for two in ((life, other), (other, life))
    ]
    assert found == pytest.approx([expected, 1 - expected], abs=2e-5)


def test_refusals_of_stress_and_strength():
    fit, fans = exponential_fit(STRONG), bl.mle(bl.datasets.load("generator_fans"))
    for call, message in [
        (lambda: bl.stress_strength(fit, fans), "two Bayesian fits"),
        (lambda: bl.stress_strength(bl.mle(BEARINGS), fans), "one unit"),
        (lambda: bl.stress_strength(fit, WEAK), "bl.fit or bl.mle"),
        (lambda: bl.stress_strength(fit, fit, (3, 2)), "at most 2"),
        (lambda: fit.exceeds({"a": 1}, {"a": 2}), "no covariates"),
    ]:
        with pytest.raises(bl.InputError, match=message):
            call()


def test_a_study_of_two_samples():
    table = bl.study(
        "exponential",
        truth={"rate": 1},
        priors={"rate": "quasi(1)"},
        plans="complete(6)",
        stress={"truth": {"rate": 3}, "plans": "type2(9, 4)"},
        prob=0.8,
        replications=120,
        workers=1,
    ).set_index("estimator")
    assert table.truth.tolist() == pytest.approx([0.75] * 2)
    mse = stats.f(8, 12).expect(lambda f: (1 / (1 + f / 3) - 0.75) ** 2)
    assert abs(table.mse["mle"] - mse) < 4 * table.mse_se["mle"]
    assert abs(table.coverage["squared"] - 0.8) < 4 * table.coverage_se["squared"]


def test_replacement_at_known_parameters():
    mle = bl.mle(Sample.complete([1000]), fixed={"shape": 2.5})
    found = mle.replacement(planned_cost=1, failure_cost=5)
    assert (found.age, found.cost_rate) == pytest.approx((493.047, 0.00346204), rel=2e-6)
    assert found.saving == pytest.approx(1 - 0.00346204 / (5 / 1000 / special.gamma(1.4)), rel=1e-5)


def test_replacement_under_the_posterior():
    fit = quietly(
        bl.fit, Sample.complete([4, 9, 11, 16, 30]), priors={"shape": "between(0.5, 5)"}, seed=1
    )
    shape, scale = (fit.idata.posterior[name].values.ravel() for name in ("shape", "scale"))
    mean = scale * special.gamma(1 + 1 / shape)

    def rates(age):
        hazard = (age / scale) ** shape
        return (10 - 9 * np.exp(-hazard)) / (mean * special.gammainc(1 / shape, hazard))

    best = optimize.minimize_scalar(lambda age: rates(age).mean(), bounds=(1, 50))
    found = fit.replacement(1, 10)
    assert (found.age, found.cost_rate) == pytest.approx((best.x, best.fun), rel=1e-5)
    assert found.run_to_failure == pytest.approx((10 / mean).mean())
    assert found.probability == pytest.approx((rates(best.x) < 10 / mean).mean(), abs=1e-3)
    exact = fit._value.sampled_and_exact[1]
    exact = type(fit)(exact).replacement(1, 10)
    assert abs(found.age - exact.age) < 4.5 * found.age_error < 0.2 * found.age
    assert exact.probability == pytest.approx(found.probability, abs=0.03)


@pytest.mark.parametrize(
    ("sample", "family", "costs"),
    [
        (STRONG, "exponential", (1, 50)),
        (BEARINGS, "weibull", (5, 5)),
        (bl.datasets.load("integrated_circuits"), "defective(exponential)", (1, 1000)),
    ],
)
def test_it_says_when_no_age_pays(sample, family, costs):
    found = bl.fit(sample, family, method="exact").replacement(*costs)
    assert (found.age, found.cost_rate) == (np.inf, found.run_to_failure)
    assert "does not pay at any age" in str(found)
