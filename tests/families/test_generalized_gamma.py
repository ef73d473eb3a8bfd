"""The generalized gamma on both sides of q = 0, which the battery does not reach."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bayeslife as bl
from bayeslife.families.family_life import FamilyLife
from tests.support import quietly

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SIZES = [2, 0.3, 0.02, 0.0032, 0.0031, 1e-5, 1e-12]


def life_at(q):
    return FamilyLife(bl.families.GeneralizedGamma(), {"sigma": 0.4, "q": q}, 0.0)


@pytest.mark.parametrize("q", [0, *SIZES, *(-size for size in SIZES)])
def test_density_tails_quantile_and_mean_agree(q):
    life, u = life_at(q), np.array([-30, -3, 0, 1.5, 3.4])
    log_times = life.log_time(u)
    assert_allclose(life.log_cumulative_hazard(log_times), u, atol=1e-9)

    def area(start, end, power=0):
        def integrand(z):
            return np.exp(life.log_pdf(z) + (1 + power) * z)

        return integrate.quad(integrand, start, end, epsabs=0, epsrel=1e-11)[0]

    first, last = life.log_time(np.array([-80, 5.5]))
    assert area(first, log_times[0]) == pytest.approx(np.exp(-30), rel=1e-7, abs=0)
    assert area(log_times[3], last) == pytest.approx(np.exp(-np.exp(1.5)), rel=1e-8)
    mean = area(first, 0, power=1) + area(0, last, power=1)
    assert np.exp(life.log_mean()) == pytest.approx(mean, rel=1e-8)


@pytest.mark.parametrize("q", [-1.5, -0.2, 0.2, 1.5])
def test_it_is_scipys_gengamma(q):
    peer = stats.gengamma(q**-2, q / 0.4, scale=(q**2) ** (0.4 / q))
    t = peer.ppf([1e-6, 0.3, 0.999])
    assert_allclose(life_at(q).log_pdf(np.log(t)), peer.logpdf(t), rtol=1e-9)
    assert_allclose(life_at(q).log_sf(np.log(t)), peer.logsf(t), rtol=1e-7)


def test_the_maximum_on_the_ball_bearings():
    fit = bl.mle(bl.datasets.load("ball_bearings"), "generalized_gamma")
    assert fit.log_likelihood == pytest.approx(-112.969246, abs=1e-5)
    assert fit.params == pytest.approx({"mu": 4.230065, "sigma": 0.5099821, "q": 0.3076434}, 1e-3)


@pytest.mark.parametrize(
    ("prior", "status"), [("uniform(0, 1)", "ok"), ("uniform(0, 3)", "undefined")]
)
def test_a_large_sigma_leaves_no_mean_life(prior, status):
    """The tail index is 1 / (sigma |q|), which falls as sigma grows."""
    model = {"priors": {"sigma": prior}, "fixed": {"q": -0.5}, "method": "exact"}
    fit = bl.fit(bl.datasets.load("ball_bearings"), "generalized_gamma", **model)
    assert quietly(fit.estimate, "mean_life").status == status
