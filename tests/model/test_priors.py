import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl
from bayeslife.model.specification import specify
from bayeslife.priors import as_prior

FANS = bl.datasets.load("generator_fans")
Z = stats.norm.ppf(0.995)


@pytest.mark.parametrize(
    ("spelling", "real", "pdf"),
    [
        ("gamma(4, 0.5)", False, stats.gamma(4, scale=2).pdf),
        ("exponential(2)", False, stats.expon(scale=0.5).pdf),
        ("inverted_levy(3)", False, lambda x: np.sqrt(3 / (2 * np.pi * x)) * np.exp(-3 * x / 2)),
        ("quasi(1.5)", False, lambda x: x**-1.5),
        ("lognormal(0.5, 0.6)", False, stats.lognorm(0.6, scale=np.exp(0.5)).pdf),
        ("normal(1, 2)", True, stats.norm(1, 2).pdf),
        ("normal(1, 2)", False, stats.truncnorm(-0.5, np.inf, 1, 2).pdf),
        ("inverse_gamma(3, 2)", False, stats.invgamma(3, scale=2).pdf),
        ("formula(x^-4 * exp(-2/x))", False, stats.invgamma(3, scale=2).pdf),
        ("formula(exp(-(x - 1)^2/8))", True, stats.norm(1, 2).pdf),
        ("formula(1/x)", False, lambda x: 1 / x),
        ("half_normal(2)", False, stats.halfnorm(scale=2).pdf),
        ("gamma(0, 0)", False, lambda x: 1 / x),
        ("exponential(gamma(3, 2))", False, stats.lomax(3, scale=2).pdf),
        ("normal(normal(1, 3), 4)", True, stats.norm(1, 5).pdf),
        ("uniform(-1, 3)", True, stats.uniform(-1, 4).pdf),
        ("beta(2, 0.5)", False, stats.beta(2, 0.5).pdf),
        ("beta(2, 3, -1, 4)", True, stats.beta(2, 3, -1, 5).pdf),
        ("between(1, 4)", False, stats.lognorm(np.log(2) / Z, scale=2).pdf),
        ("between(-1, 3)", True, stats.norm(1, 2 / Z).pdf),
    ],
)
def test_density_and_spelling(spelling, real, pdf):
    prior = as_prior(spelling)
    assert str(prior) == spelling
    law, y = prior.law(real), np.array([-2.0, 0.3, 1.5])
    slope = (law.bounds.value(y + 1e-6) - law.bounds.value(y - 1e-6)) / 2e-6
    assert_allclose(np.exp(law.log_density(y)), pdf(law.bounds.value(y)) * slope, rtol=1e-7)


def test_spellings_and_objects_agree():
    assert as_prior(" Gamma( rate = 5e-1, shape=4.0 ) ") == bl.priors.Gamma(4, 0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"shape": "gama(1, 2)"}}, "Did you mean 'gamma'"),
        ({"priors": {"shpe": "gamma(1, 2)"}}, "Did you mean 'shape'"),
        ({"priors": {"shape": "gamma(1)"}}, r"gamma\(shape, rate\) takes 2"),
        ({"priors": {"shape": "beta(1, 2, 3)"}}, "takes 2 or 4 plain numbers"),
        ({"priors": {"shape": "beta(0, 2)"}}, "positive a and b"),
        ({"priors": {"shape": "gamma(1, 1e999)"}}, "finite number"),
        ({"priors": {"shape": "gamma(0, 1)"}}, "positive shape and rate"),
        ({"priors": {"shape": "gamma(1+1, 2)"}}, "plain numbers"),
        ({"priors": {"shape": "__import__('os').getcwd()"}}, "Cannot read the prior"),
        ({"priors": {"shape": 2}}, "Cannot read the prior"),
        ({"priors": {"shape": "between(0, 2)"}}, "positive `low`"),
        ({"priors": {"shape": "uniform(-1, 2)"}}, "`low` to be 0 or more"),
        ({"priors": {"scale": "lognormal(20000, 1)"}}, "log scale"),
        ({"priors": {"scale": "quasi(1)", "B10": "quasi(1)"}}, "each set the scale"),
        ({"priors": {"B10": "quasi(1)"}, "fixed": {"scale": 1}}, "not free"),
        ({"priors": {"shape": "quasi(1)"}, "fixed": {"shape": 1}}, "fixed, so it cannot"),
        ({"priors": "gamma(1, 1)"}, "must be a dict"),
        ({"fixed": {"shape": 1, "scale": 1}}, "nothing to estimate"),
        ({"method": "nust"}, "Did you mean 'nuts'"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"draws": 10**12}, "at most"),
    ],
)
def test_bad_models_are_refused(options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.fit(FANS, "weibull", **options)


def test_default_prior_sits_on_a_quantile_inside_the_failures():
    priors = specify(bl.Sample.type2([40, 90, 150], 1000), "weibull").priors
    assert list(priors) == ["shape", "B0.3"]
    assert priors["B0.3"].low * priors["B0.3"].high == pytest.approx(150**2)


@pytest.mark.parametrize("name", ["B10", "scale", "cumulative_hazard(5000)"])
def test_a_users_prior_replaces_the_one_on_the_quantile(name):
    specification = specify(FANS, "weibull", {name: "between(2000, 20000)"})
    assert list(specification.priors) == ["shape", name]
    assert specification.defaults == {"shape"}
