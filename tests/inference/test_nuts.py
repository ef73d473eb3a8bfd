import subprocess
import sys

import numpy as np
import pymc as pm
import pytest
from numba.core import event
from numpy.testing import assert_array_equal

import bayeslife as bl
from bayeslife import Sample
from bayeslife.inference.sampler import nuts
from tests.support import POSTERIORS, quietly, reference_fit

FANS = bl.datasets.load("generator_fans")


def z_scores(name, seed):
    fit, rows = reference_fit(name, seed=seed), POSTERIORS[name]["estimates"]
    estimates = [fit.estimate(quantity, loss) for quantity, loss, _ in rows]
    assert {estimate.status for estimate in estimates} == {"ok"}
    return np.array([(e.value - row[2]) / e.error for e, row in zip(estimates, rows, strict=True)])


@pytest.mark.parametrize("name", POSTERIORS)
def test_reference_estimates_are_within_their_errors(name):
    assert np.abs(z_scores(name, seed=1)).max() < 4.5
    assert reference_fit(name).diagnostics.divergences == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["first_failure", "generator_fans"])
def test_errors_are_honest_over_many_seeds(name):
    seeds = 200
    z = np.array([z_scores(name, seed) for seed in range(seeds)])
    print(name, "standard deviations of z:", z.std(axis=0).round(2))
    assert np.abs(z.std(axis=0) - 1).max() < 4 / np.sqrt(2 * seeds)
    assert np.abs(z.mean(axis=0)).max() < 4.5 / np.sqrt(seeds)


def test_the_same_seed_gives_the_same_draws():
    first = bl.fit(FANS, draws=500)
    again, other = (bl.fit(FANS, draws=500, seed=first.seed + i) for i in (0, 1))
    assert_array_equal(first.idata.posterior["scale"], again.idata.posterior["scale"])
    assert first.estimate("B10").value != other.estimate("B10").value


def test_other_data_of_any_size_and_scheme_need_no_compiling(monkeypatch):
    bl.fit(FANS, seed=1)
    monkeypatch.setattr(pm, "compile", lambda *args, **kwargs: pytest.fail("compiled again"))
    with event.install_recorder("numba:compile") as compilations:
        for name in ("ball_bearings", "turbine_cracks", "channing_house"):
            assert not bl.fit(bl.datasets.load(name), seed=1).diagnostics.faults()
    assert not compilations.buffer


def test_a_script_without_a_main_guard_works_and_repeats_the_draws(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import bayeslife as bl\n"
        "print(bl.fit(bl.datasets.load('generator_fans'), seed=3).estimate('B10').value)\n"
    )
    expected = bl.fit(FANS, seed=3).estimate("B10").value
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert float(result.stdout) == expected
    assert result.stderr == ""


def test_too_short_a_run_warns():
    with pytest.warns(bl.FitWarning, match="not converged.*too few effective draws"):
        fit = bl.fit(FANS, draws=30, chains=1, seed=1)
    assert "NOT converged" in str(fit)


def test_default_priors_give_the_same_answer_in_any_unit():
    fits = {
        unit: bl.fit(Sample.complete(np.array([2, 3, 5, 8, 13]) * unit), seed=1)
        for unit in (1e-9, 1, 1e9)
    }
    for quantity, power in (("shape", 0), ("B10", 1)):
        base = fits[1].estimate(quantity)
        for unit, fit in fits.items():
            scaled = fit.estimate(quantity)
            assert abs(scaled.value / unit**power - base.value) < 4.5 * np.sqrt(2) * base.error
            assert scaled.error / unit**power == pytest.approx(base.error, rel=0.3)


def test_a_shape_in_the_hundreds_does_not_overflow_and_warns_of_the_prior():
    sample = Sample.complete([992, 998, 1001, 1005])
    assert 100 < bl.fit(sample, seed=1).estimate("shape").value < 400
    with pytest.warns(bl.FitWarning, match="prior decides much of the estimate of shape"):
        bl.fit(Sample.complete(1000 + 1e-4 * np.arange(12)), seed=1)
    fit = bl.fit(sample, priors={"shape": "between(10, 5000)"}, seed=1)
    assert 100 < fit.estimate("shape").value < 400
    assert 992 < fit.estimate("median_life").value < 1005


def test_every_chain_starts_when_one_unit_far_outlives_the_failures():
    sample = Sample.right_censored([51000, 64000, 900000], [1, 1, 0])
    for seed in range(20):
        fit = quietly(bl.fit, sample, seed=seed, draws=200)
        assert fit.diagnostics.r_hat < 1.05


def test_a_million_survivors_are_one_row():
    sample = Sample.right_censored([40, 90, 150, 200], [1, 1, 1, 0], counts=[1, 1, 1, 10**6])
    fit = bl.fit(sample, seed=1)
    assert len(sample.rows) == 4
    assert fit.estimate("F(200)").value == pytest.approx(3e-6, rel=0.2)
    assert "log_likelihood" not in fit.idata
    assert "left out" in fit.idata.attrs["log_likelihood"]


@pytest.mark.slow
@pytest.mark.parametrize("family", bl.families.BUILT_IN)
def test_every_family_fits_with_no_prior_given(family):
    fit = bl.fit(bl.datasets.load("ball_bearings"), family, seed=1)
    low, high = fit.interval("median_life", 0.99)
    assert low < 67.8 < high  # the sample median


@pytest.mark.parametrize("family", ["weibull", pytest.param("lognormal", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", bl.datasets.names())
def test_no_divergences_on_the_bundled_data(name, family):
    assert not bl.fit(bl.datasets.load(name), family, seed=1).diagnostics.faults()


def test_divergences_are_met_with_smaller_steps_and_then_a_warning(monkeypatch):
    attempts, run = [], nuts._run

    def always_diverging(model, settings, report):
        attempts.append(settings.target_accept)
        positions, statistics = run(model, settings, report)
        statistics["diverging"][0, 0] = True
        return positions, statistics

    monkeypatch.setattr(nuts, "_run", always_diverging)
    with pytest.warns(bl.FitWarning, match="draws diverged"):
        bl.fit(FANS, seed=1)
    assert attempts == [0.8, 0.95, 0.99]
