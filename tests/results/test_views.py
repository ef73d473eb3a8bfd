"""Views of one fit stay views of one fit when they are saved or copied apart."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

import bayeslife as bl

TIMES = [[20, 40, 33, 28], [15, 25, 22, 31]]
LINES = bl.Sample.combine([*map(bl.Sample.complete, TIMES)], line=["a", "b"])


def copied(fit):
    return pickle.loads(pickle.dumps(fit))


def saved(fit, path):
    fit.save(path)
    return bl.load(path)


def test_saved_views_share_their_parameters(tmp_path):
    priors = {"line[b]": "normal(-0.3, 0.1)"}
    fit = bl.fit(LINES, "exponential", covariates=["line"], priors=priors, method="exact")
    first, second = (saved(fit.at(line=line), tmp_path / f"{line}.nc") for line in "ab")
    # Of two exponential lives, the first is the longer with probability expit(-coefficient).
    expected = special.expit(-np.array(fit.interval("line[b]"))[::-1])
    for pair in ((first, second), (fit.at(line="a"), second), (copied(first), second)):
        assert bl.stress_strength(*pair).interval() == pytest.approx(expected, rel=1e-4)


def test_copied_views_of_a_maximum_share_their_parameters():
    fit = bl.mle(LINES, "exponential", covariates=["line"])
    found = bl.stress_strength(copied(fit.at(line="a")), copied(fit.at(line="b"))).estimate()
    chance = 121 / (121 + 93)
    assert found.value == pytest.approx(chance)
    assert found.error == pytest.approx(chance * (1 - chance) * np.sqrt(1 / 4 + 1 / 4), rel=1e-4)


def test_two_models_of_the_same_data_are_refused_even_when_copied():
    one, other = (bl.mle(LINES, name, covariates=["line"]) for name in ("exponential", "rayleigh"))
    with pytest.raises(bl.InputError, match="share their data"):
        bl.stress_strength(copied(one.at(line="a")), copied(other.at(line="b")))


def test_separate_fits_to_equal_numbers_stay_independent():
    options = {"priors": {"rate": "gamma(1, 1)"}, "method": "exact", "seed": 1}
    fits = [bl.fit(bl.Sample.complete(TIMES[0]), "exponential", **options) for _ in range(2)]
    expected = stats.beta(5, 5).interval(0.95)
    assert bl.stress_strength(*fits).interval() == pytest.approx(expected, abs=2e-3)


def test_saved_views_of_your_own_draws_share_them(tmp_path):
    idata = bl.fit(LINES, "exponential", covariates=["line"], method="exact", seed=1).idata
    fit = bl.from_pymc(idata, LINES, "exponential", covariates=["line"])
    first, second = (saved(fit.at(line=line), tmp_path / f"{line}.nc") for line in "ab")
    expected = special.expit(-idata.posterior["line[b]"].values).mean()
    assert bl.stress_strength(first, second).estimate().value == pytest.approx(expected, rel=1e-6)
