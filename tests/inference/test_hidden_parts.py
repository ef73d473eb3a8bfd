"""Mixtures whose parts mix badly while the whole life has converged."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.combined.combination import life_of
from bayeslife.inference.geometry import PosteriorGeometry
from bayeslife.inference.posterior.draws import Draws
from bayeslife.inference.solve import Solution
from bayeslife.model.quantities import as_quantity
from bayeslife.model.specification import specify
from tests.support import quietly

CHAINS = np.arange(4)[:, None]


def solution_with(family, **values):
    """Judge made-up draws of two exponential parts."""
    sample = bl.Sample.complete(stats.expon.ppf(np.linspace(0.05, 0.95, 12)))
    density = specify(sample, family).density
    named = {f"{name[:-1]}[{name[-1]}]": value for name, value in values.items()}
    draws = Draws(life_of(density.family, named))
    return Solution.of(
        draws, PosteriorGeometry.of(density), draws.diagnose(density.free_parameters)
    )


def stuck_shares(total):
    """Two causes share the total rate in another way in each chain, which leaves R(t) the same."""
    share = 0.1 + 0.1 * CHAINS
    return solution_with(
        "competing(exponential, exponential)", rate1=share * total, rate2=(1 - share) * total
    )


def test_only_what_concerns_a_part_is_doubted():
    solution = stuck_shares(np.random.default_rng(0).gamma(12, 1 / 12, (4, 1000)))
    family = solution.geometry.density.family
    assert solution.diagnostics.faults()
    assert solution.has_doubtful_components
    for name in ("rate[1]", "B10[2]"):
        assert name in solution.doubt_about(as_quantity(name, family))
    for name in ("B10", "R(1)", "mean_life"):
        assert not solution.doubt_about(as_quantity(name, family))


def test_a_whole_that_has_not_converged_is_not_excused():
    total = np.random.default_rng(0).gamma(12, 1 / 12, (4, 1000))
    assert not stuck_shares(total * (1 + 0.2 * CHAINS)).has_doubtful_components


def test_many_divergences_are_not_excused():
    solution = stuck_shares(np.random.default_rng(0).gamma(12, 1 / 12, (4, 1000)))
    diverging = np.broadcast_to(np.arange(1000) < 100, (4, 1000))
    draws = replace(solution.posterior, statistics={"diverging": diverging})
    assert not Solution.of(draws, solution.geometry, solution.diagnostics).has_doubtful_components


def test_a_tail_beyond_the_data_is_judged_by_itself():
    """A rare, very long life that differs by chain changes the mean, and no early reliability."""
    rate = np.random.default_rng(0).gamma(12, 1 / 12, (4, 1000))
    values = {"rate1": rate, "rate2": 1e-6 / (1 + CHAINS) + 0 * rate, "weight1": 0.999 + 0 * rate}
    solution = solution_with("mixture(exponential, exponential)", **values)
    family = solution.geometry.density.family
    assert not solution.doubt_about(as_quantity("B10", family))
    assert "chains disagree" in solution.doubt_about(as_quantity("mean_life", family))
    with pytest.warns(bl.FitWarning, match="not converged for this answer"):  # as of a forecast
        solution.posterior.sampling_error(np.exp(solution.posterior.life.log_sf(np.log(1e6))))


@pytest.mark.slow
@pytest.mark.parametrize("family", ["mixture(weibull, weibull)", "competing(weibull, weibull)"])
def test_real_data_get_a_note_which_survives_saving(family, tmp_path):
    fit = quietly(bl.fit, bl.datasets.load("ball_bearings"), family, seed=1)
    fit.save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    assert not any("not converged" in each or "peaks" in each for each in fit.warnings)
    assert str(loaded) == str(fit)
    for each in (fit, loaded):
        with warnings.catch_warnings(action="error"):
            assert each.interval("B10")[0] < 33 < each.interval("B10")[1]  # the third of 23 lives
        if each.diagnostics.faults():
            assert any("hardly separate" in note for note in each.notes)
            assert quietly(each.estimate, "shape[1]", "absolute").status == "unstable"
            assert quietly(each.probability, "shape[1]", above=1).status == "unstable"
            with pytest.warns(bl.FitWarning, match=r"not converged for shape\[1\]"):
                each.interval("shape[1]")


@pytest.mark.slow
def test_a_spike_on_tied_failures_is_refused_with_a_reason():
    with pytest.raises(bl.InputError, match="enter rounded times as intervals"):
        bl.fit(bl.datasets.load("motorettes"), "mixture(weibull, weibull)", seed=1)
