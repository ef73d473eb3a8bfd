"""Lives whose parts the data do not tell apart: mixtures, and causes that were not recorded."""

import pickle

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayeslife as bl
from bayeslife.inference.geometry import PosteriorGeometry
from bayeslife.model.specification import specify
from tests.support import quietly

TWO = "mixture(lognormal, lognormal)"


def clusters(*centres, size=25):
    scores = 0.2 * stats.norm.ppf((np.arange(size) + 0.5) / size)
    return bl.Sample.complete(np.exp(np.add.outer(centres, scores)).ravel())


def test_the_regular_maximum_is_found_in_order_and_called_local():
    with pytest.warns(bl.FitWarning, match="local maximum"):
        fit = bl.mle(clusters(5, 1, 1.001), TWO)
    assert [fit.params[name] for name in ("mu[1]", "mu[2]", "weight[1]")] == pytest.approx(
        [1.0005, 5, 2 / 3], rel=1e-5
    )


def test_a_spike_on_close_failures_is_not_taken_for_the_maximum():
    times = np.r_[clusters(1, 2).rows.lower, 4.5, 4.5001]
    fit = quietly(bl.mle, bl.Sample.complete(times), TWO)
    assert min(fit.params["sigma[1]"], fit.params["sigma[2]"]) > 0.15


def test_the_best_of_several_maxima_is_found():
    sample = clusters(1, 3, 6)
    logs = np.log(sample.rows.lower)

    def loss(p):
        weight = special.expit(p[4])
        first, second = (stats.norm.pdf(logs, p[i], np.exp(p[i + 1])) for i in (0, 2))
        return logs.sum() - np.log(weight * first + (1 - weight) * second).sum()

    maxima = [-optimize.minimize(loss, s).fun for s in ([1, -1, 4.5, 0, 0], [2, 0, 6, -1, 0])]
    assert np.ptp(maxima) > 1
    assert quietly(bl.mle, sample, TWO).log_likelihood == pytest.approx(max(maxima), abs=1e-5)


def test_peaks_of_comparable_mass_are_warned_of_without_a_sampler():
    """The middle cluster can join either neighbour."""
    with pytest.warns(bl.FitWarning, match="several peaks of comparable mass"):
        bl.fit(clusters(1, 3, 5), TWO, fixed={"sigma": 0.6}, method="exact")


def test_mirror_images_are_not_taken_for_other_peaks():
    density = specify(clusters(1, 3, 5), "mixture(lognormal, lognormal, lognormal)").density
    geometry = PosteriorGeometry.of(density)
    assert not geometry.has_comparable_peaks
    assert not geometry.has_rival_peaks


def test_alike_parts_against_a_plain_grid():
    times = np.array([0.1, 0.2, 0.3, 0.5, 0.9, 3, 8, 14, 22, 40])
    options = {"priors": {"rate": "lognormal(-1, 1.5)"}, "fixed": {"weight[1]": 0.5}}
    fit = bl.fit(
        bl.Sample.complete(times), "mixture(exponential, exponential)", **options, method="exact"
    )
    logs = np.linspace(-9, 7, 1201)
    rates, prior = np.exp(logs), stats.norm.pdf(logs, -1, 1.5)
    each = rates * np.exp(-np.outer(times, rates))
    weights = np.outer(prior, prior) * (each[:, None] + each[:, :, None]).prod(axis=0)
    faster = np.average(np.maximum.outer(rates, rates), weights=weights)
    assert fit.estimate("rate[1]").value == pytest.approx(faster, rel=1e-5)
    assert pickle.loads(pickle.dumps(fit)).estimate("R(5)") == fit.estimate("R(5)")


def test_a_bounded_quantity_exists_though_one_part_could_explain_all():
    fit = quietly(
        bl.fit,
        bl.datasets.load("ball_bearings"),
        "mixture(weibull, weibull)",
        fixed={"shape[1]": 12, "shape[2]": 11, "weight[1]": 0.5},
        method="exact",
    )
    assert quietly(fit.estimate, "R(60)").status != "undefined"


def test_parts_with_priors_of_their_own_keep_their_numbers():
    priors = {"mu[1]": "normal(5, 0.5)", "mu[2]": "normal(1, 0.5)"}
    fixed = {"sigma": 0.2, "weight[1]": 0.5}
    fit = bl.fit(clusters(1, 5), TWO, priors=priors, fixed=fixed, method="exact")
    assert fit.estimate("mu[1]").value == pytest.approx(5)


@pytest.mark.slow
def test_the_sampler_on_clusters_far_apart():
    fit = bl.fit(clusters(1, 1.001, 5), TWO, seed=1)
    assert abs((weight := fit.estimate("weight[1]")).value - 51 / 77) < 4.5 * weight.error


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("mixture(weibull)", "takes 2 to 4"),
        ("shifted(weibull, gamma)", "takes one"),
        ("shifted(shifted(weibull))", "Write it once"),
        ("mixtur(weibull, gamma)", "mixture"),
    ],
)
def test_faulty_spellings(spelling, message):
    with pytest.raises(bl.InputError, match=message):
        bl.mle(clusters(1), spelling)
