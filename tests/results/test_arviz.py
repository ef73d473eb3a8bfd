"""ArviZ's and PyMC's functions on a fit, in either generation."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayeslife as bl
from tests.support import quietly

plt.switch_backend("Agg")
IS_LEGACY = az.__version__.startswith("0.")
FANS = bl.datasets.load("generator_fans")
BRIEF = {"method": "exact", "draws": 200, "seed": 1}


@pytest.fixture(scope="module")
def fit():
    return bl.fit(FANS, **BRIEF)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ("generator_fans", {}),
        ("generator_fans", {"priors": {"shape": "beta(2, 3, 0.5, 3)", "scale": "uniform(1, 1e6)"}}),
        ("motorettes", {"covariates": ["arrhenius(temperature)"], "fixed": {"shape": 3}}),
        pytest.param(
            "rat_litters",
            {"covariates": ["treated", "random(litter)"], "method": "nuts"},
            marks=pytest.mark.long_compile,
        ),
    ],
)
def test_pymc_computes_the_same_log_prior(data, options):
    fit = quietly(bl.fit, bl.datasets.load(data), **BRIEF | options)
    quick = {"extend_inferencedata": False, "progressbar": False, "model": fit.model}
    theirs = pm.stats.compute_log_prior(fit.idata, **quick, compile_kwargs={"mode": "FAST_COMPILE"})
    assert set(theirs.data_vars) == set(fit.idata.log_prior.data_vars)
    for name, values in theirs.data_vars.items():
        assert fit.idata.log_prior[name].values == pytest.approx(values.values)
    # The likelihood is a potential, which PyMC does not split by unit.
    assert not pm.stats.compute_log_likelihood(fit.idata, **quick).data_vars


def test_prior_sensitivity_tells_a_strong_prior_from_a_weak_one(fit):
    strong = bl.fit(FANS, priors={"shape": "between(2, 3)"}, **BRIEF)
    sensitivity = az.psens if IS_LEGACY else az.psense
    assert sensitivity(fit.idata)["shape"] < 0.05 < sensitivity(strong.idata)["shape"]


def test_the_predictive_plots_and_loo_pit():
    idata = bl.fit(bl.datasets.load("ball_bearings"), **BRIEF).to_arviz(predictive=True)
    pit = az.loo_pit(idata, y="lifetime") if IS_LEGACY else az.loo_pit(idata)["lifetime"]
    assert stats.kstest(pit, "uniform").pvalue > 0.05
    if IS_LEGACY:
        plots = [az.plot_ppc, az.plot_bpv, az.plot_dist_comparison]
        az.plot_loo_pit(idata, y="lifetime")
    else:
        plots = [az.plot_ppc_dist, az.plot_ppc_tstat, az.plot_prior_posterior, az.plot_loo_pit]
    for plot in plots:
        assert plot(idata) is not None
    plt.close("all")


def test_the_prior_group_follows_the_priors(fit):
    logs = np.log(fit.to_arviz(predictive=True).prior["shape"].values.ravel())
    assert stats.kstest(logs, stats.norm(np.log(10) / 2, np.log(1000) / 5.152).cdf).pvalue > 1e-3


@pytest.mark.parametrize("plan", ["type1(30, 1)", "type2(30, 10)", "progressive((2*10))"])
def test_replicates_are_censored_by_the_plan(plan):
    sample = bl.plans.as_plan(plan).simulate("exponential", {"rate": 1}, seed=1)
    idata = bl.fit(sample, "exponential", **BRIEF).to_arviz(predictive=True)
    times, rates = idata.posterior_predictive["lifetime"].values, idata.posterior["rate"].values
    if plan.startswith("type1"):
        assert times.max() == 1
        assert np.mean(times == 1) == pytest.approx(np.exp(-rates).mean(), abs=0.015)
    else:  # the rate times the total time on test is a gamma
        assert stats.kstest((rates * times.sum(axis=-1)).ravel(), stats.gamma(10).cdf).pvalue > 1e-3


def test_each_survivor_keeps_its_own_limit_and_inspections_their_times(fit):
    idata = fit.to_arviz(predictive=True)
    running = np.repeat(FANS.rows.running, FANS.rows.count.astype(int))
    latest = idata.posterior_predictive["lifetime"].values.max(axis=(0, 1))
    assert latest[running] == pytest.approx(idata.observed_data["lifetime"].values[running])
    idata = bl.fit(bl.datasets.load("turbine_cracks"), **BRIEF).to_arviz(predictive=True)
    assert np.isin(idata.posterior_predictive["lifetime"], idata.observed_data["lifetime"]).all()
