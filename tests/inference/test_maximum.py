import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

import bayeslife as bl
from bayeslife import Sample
from bayeslife.families.family_life import FamilyLife
from tests.support import POSTERIORS, ROOT, sample_of

SURVREG = json.loads((ROOT / "tests/reference/maximum_likelihood.json").read_text())
FANS = bl.datasets.load("generator_fans")


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize("name", [name for name in SURVREG if "terms" not in SURVREG[name]])
def test_agrees_with_survreg(name, family):
    fit, expected = bl.mle(bl.datasets.load(name), family), SURVREG[name][family]
    assert fit.log_likelihood == pytest.approx(expected["loglik"], rel=1e-7)
    assert fit.params == pytest.approx({n: expected[n] for n in fit.params}, rel=1e-5)
    (shape,), errors = fit.family.shapes, fit.standard_errors
    mu_error = errors["mu"] if family == "lognormal" else errors["scale"] / fit.params["scale"]
    found = {"mu": mu_error, "log_sigma": errors[shape] / fit.params[shape]}
    assert found == pytest.approx(expected["se"], rel=1e-4)


def test_exponential_by_formula():
    fit = bl.mle(Sample.type2([3, 5, 9, 11], 10), "exponential")
    rate, z = 4 / 94, stats.norm.ppf(0.95)
    assert fit.log_likelihood == pytest.approx(4 * math.log(rate) - 4)
    assert (fit.aic + 2 * fit.log_likelihood, fit.bic - fit.aic) == pytest.approx(
        (2, math.log(10) - 2)
    )
    ends = rate * np.exp([-z / 2, z / 2])
    assert fit.interval("rate", 0.9) == pytest.approx(ends)
    assert fit.interval("R(20)", 0.9) == pytest.approx(np.exp(-20 * ends[::-1]))
    assert fit.interval("F(20)", 0.9) == pytest.approx(1 - np.exp(-20 * ends))
    assert fit.interval("R(0)") == (1, 1)
    estimate = fit.estimate("mean_life")
    assert (estimate.loss, estimate.value, estimate.error) == (
        "mle",
        pytest.approx(23.5),
        pytest.approx(11.75),
    )


def test_the_mle_of_al_baldawi():
    case = POSTERIORS["complete_exponential_prior"]
    fit = bl.mle(sample_of(case), "inverse_weibull", fixed={"beta": 2})
    total = np.sum(np.array(case["sample"]["times"]) ** -2)
    assert fit.params == pytest.approx({"alpha": 20 / total, "beta": 2})


@pytest.mark.parametrize("family", bl.families.BUILT_IN)
def test_no_other_optimiser_climbs_higher(family):
    truth = dict(zip(bl.families.BUILT_IN[family].parameters, (1.5, 2.0, 1.2), strict=False))
    life = FamilyLife.from_parameters(bl.families.BUILT_IN[family], truth)
    with np.errstate(all="ignore"):
        times = np.exp(life.log_time(np.log(-np.log1p(-(np.arange(60) + 0.5) / 60))))
    sample = Sample.doubly_type2(times[2:-3], 60, 3)
    fit = bl.mle(sample, family)
    peer = optimize.minimize(
        lambda x: -bl.log_likelihood(sample, family, **dict(zip(truth, np.exp(x), strict=True))),
        np.log(list(truth.values())),
    )
    assert fit.log_likelihood == pytest.approx(-peer.fun, abs=1e-6)
    assert fit.log_likelihood == pytest.approx(bl.log_likelihood(sample, family, **fit.params))


@pytest.mark.parametrize(
    ("sample", "family", "way"),
    [
        (Sample.right_censored([210, 340, 480, 500], [0, 0, 0, 1]), "weibull", "shape grows"),
        (Sample.complete([72] * 4), "lognormal", "sigma shrinks"),
        (Sample.type1([], 8, 1000), "exponential", "the life grows"),
        (Sample.intervals([0, 0], [5, 9]), "exponential", "the life shrinks"),
        (Sample.intervals([0, 5], [5, None]), "weibull", ""),
        (bl.datasets.load("ball_bearings"), "lomax", "shape grows"),
    ],
)
def test_says_when_no_maximum_exists(sample, family, way):
    with pytest.raises(bl.InputError, match=f"No maximum.*{way}"):
        bl.mle(sample, family)


def test_an_infinite_quantity_is_undefined():
    with pytest.warns(bl.FitWarning, match="not finite"):
        assert bl.mle(FANS, "inverse_weibull").estimate("mean_life").status == "undefined"


def test_removal_probability_of_vishwakarma():
    sample = sample_of(POSTERIORS["binomial_removals"])
    r, n, m = np.array([4, 2, 0, 1, 0, 1, 0, 0, 0, 0, 0]), 20, 12
    stayed = (m - 1) * (n - m) - np.sum((m - np.arange(1, m)) * r)
    p = bl.removal_probability(sample, prior=(2, 3))
    assert p.mle == pytest.approx(r.sum() / (r.sum() + stayed))
    posterior = stats.beta(2 + r.sum(), 3 + stayed)
    assert (p.mean, *p.interval()) == pytest.approx((posterior.mean(), *posterior.interval(0.95)))


@pytest.mark.parametrize("sample", [FANS, Sample.progressive([1, 2], [0, 0])])
def test_removal_probability_needs_removals(sample):
    with pytest.raises(bl.InputError, match=r"progressive sample|cannot be estimated"):
        bl.removal_probability(sample)
