import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl
from bayeslife.families.family_life import FamilyLife
from bayeslife.inference.optimize.multistart import climb, highest
from bayeslife.model.chebyshev import condensed
from bayeslife.model.likelihood import ModelRows, contributions_of, log_likelihood
from bayeslife.model.specification import specify


def field_data(late_entry):
    rng = np.random.default_rng(1)
    lives, limits = 5 * rng.weibull(1.5, 1500), rng.uniform(0, 10, 1500)
    times = np.minimum(lives, limits)
    entry = times * rng.uniform(size=1500) * late_entry
    return times, lives < limits, entry


@pytest.mark.parametrize("late_entry", [False, True])
def test_a_few_nodes_give_scipys_likelihood_or_own_up(late_entry):
    times, failed, entry = field_data(late_entry)
    contributions = contributions_of(
        ModelRows(bl.Sample.right_censored(times, failed, entry=entry).rows)
    )
    shapes = np.geomspace(0.1, 60, 40)
    life = FamilyLife.from_parameters(bl.families.Weibull(), {"shape": shapes, "scale": 5.0})
    peer = stats.weibull_min(shapes[:, None], scale=5)
    by_row = np.where(failed, peer.logpdf(times), peer.logsf(times)) - peer.logsf(entry)
    found = np.array([form.log_likelihood(life) for form in condensed(contributions)])
    sure = ~np.isnan(found)
    assert_allclose(found[sure], np.tile(by_row.sum(axis=1), (4, 1))[sure], rtol=1e-11)
    assert 0 < sure[0].sum() < sure[1].sum() < sure[2].sum() <= sure[3].sum() == len(shapes)


@pytest.mark.parametrize("family", bl.families.BUILT_IN)
def test_the_density_is_that_of_the_rows_near_the_peak_and_far_from_it(family):
    times, failed, entry = field_data(late_entry=True)
    sample = bl.Sample.right_censored(times / 11, failed, entry=entry / 11)
    density = specify(sample, family).density
    moves = np.random.default_rng(1).normal(size=(60, density.dimension))
    points = highest(climb(density)).location + moves * np.geomspace(0.01, 5, 60)[:, None]
    by_rows = log_likelihood(density.unordered_life(points), density.contributions)
    assert_allclose(density(points) - density.log_prior(points), by_rows, rtol=1e-10, atol=1e-8)


def test_a_narrow_part_of_a_mixture_is_not_lost_between_nodes():
    times = np.geomspace(0.01, 10, 400)
    fixed = {"mu[1]": np.log(times[201]), "sigma[1]": 0.002, "mu[2]": 1.0, "sigma[2]": 2.0}
    sample = bl.Sample.complete(times)
    density = specify(sample, "mixture(lognormal, lognormal)", fixed=fixed).density
    parts = stats.lognorm(0.002, scale=times[201]), stats.lognorm(2, scale=np.e)
    expected = np.log((parts[0].pdf(times) + parts[1].pdf(times)) / 2).sum()
    even = np.zeros((1, 1))
    assert_allclose(density(even) - density.log_prior(even), expected, rtol=1e-12)
