"""The vague prior gamma(0.001, 0.001), whose tail in log x reaches minus thousands."""

import numpy as np
import pytest
from scipy import special, stats

import bayeslife as bl
from tests.support import quietly

VAGUE = dict.fromkeys("ab", "gamma(0.001, 0.001)")


def linear_hazard_fit(times, **options):
    family = bl.Family.from_formula("linear_hazard", survival="exp(-a*t - b*t^2/2)")
    return bl.fit(bl.Sample.complete(times), family, priors=VAGUE, **options)


def weibull_times(shape, size):
    return stats.weibull_min(shape).ppf((np.arange(size) + 0.5) / size)


def posterior_means(times):
    """The product of the a + b t is a polynomial, so the posterior is a mixture of gammas."""
    powers = np.arange(len(times) + 1)
    a = 0.001 + powers[::-1], 0.001 + times.sum()
    b = 0.001 + powers, 0.001 + (times**2).sum() / 2
    totals = sum(special.gammaln(shape) - shape * np.log(rate) for shape, rate in (a, b))
    weights = special.softmax(np.log(np.poly(-times)) + totals)
    survival = (a[1] / (a[1] + 1)) ** a[0] * (b[1] / (b[1] + 0.5)) ** b[0]
    return {"a": weights @ a[0] / a[1], "b": weights @ b[0] / b[1], "R(1)": weights @ survival}


@pytest.mark.parametrize(
    ("shape", "size"),
    [(1, 24), (3, 24), (1.45, 24), (1.45, 100)],
    ids=["b vanishes", "a vanishes", "either vanishes", "perhaps neither vanishes"],
)
def test_quadrature_gives_the_means(shape, size):
    times = weibull_times(shape, size)
    fit = linear_hazard_fit(times, method="exact")
    for quantity, expected in posterior_means(times).items():
        assert fit.estimate(quantity).value == pytest.approx(expected, rel=1e-5, abs=0)


def test_a_tail_towards_infinity():
    """With c = 1/b, the inverse gamma prior on c is the gamma prior on b."""
    times = weibull_times(1, 24)
    family = bl.Family.from_formula("inverted", survival="exp(-a*t - t^2/(2*c))")
    priors = {"a": VAGUE["a"], "c": "inverse_gamma(0.001, 0.001)"}
    fit = bl.fit(bl.Sample.complete(times), family, priors=priors, method="exact")
    assert fit.estimate("a").value == pytest.approx(posterior_means(times)["a"], rel=1e-6)


@pytest.mark.parametrize("loss", ["general_entropy(1)", "general_entropy(2)"])
def test_an_infinite_moment_is_not_ok(loss):
    fit = linear_hazard_fit(weibull_times(1, 24), method="exact")
    assert quietly(fit.estimate, "b", loss).status != "ok"


@pytest.mark.slow
def test_the_sampler_follows_the_tail():
    times = weibull_times(1, 24)
    fit = linear_hazard_fit(times, seed=1)
    for quantity, expected in posterior_means(times).items():
        found = fit.estimate(quantity)
        assert found.value == pytest.approx(expected, abs=4 * found.error)


@pytest.mark.slow
def test_the_sampler_warns_where_the_mass_is_split():
    with pytest.warns(bl.FitWarning) as caught:
        linear_hazard_fit(weibull_times(1.45, 24), seed=1)
    assert any("splits the posterior" in str(warning.message) for warning in caught)


def test_the_report_draws_a_parameter_whose_draws_underflow(tmp_path):
    family = bl.Family.from_formula("linear_rate", survival="exp(-a*t - b*t^2/2)")
    priors = dict.fromkeys("ab", "gamma(0.001, 0.001)")
    fit = quietly(bl.fit, bl.datasets.load("ball_bearings"), family, priors=priors, method="exact")
    quietly(fit.report, tmp_path / "page.html")
    assert "linear_rate" in (tmp_path / "page.html").read_text(encoding="utf8")
