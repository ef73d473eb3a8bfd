"""A new kind of life is one class, and then everything works on it."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import bayeslife as bl
from bayeslife import xp
from bayeslife.combined.combination import CombinedLife, OwnParameter, combine
from bayeslife.combined.parsing import as_model
from bayeslife.families import BUILT_IN
from bayeslife.numerics.bounds import POSITIVE
from bayeslife.priors import Between
from tests.support import quietly


class StepStressLife(CombinedLife):
    """From time 1 on, a higher stress makes units age `factor` times as fast."""

    name = "stepped"

    @staticmethod
    def own_parameters(node):
        return {"factor": OwnParameter(POSITIVE, lambda evidence: Between(0.1, 100))}

    def _exposure(self, log_t):
        later = xp.log1p(self.own["factor"] * xp.expm1(xp.maximum(log_t, 0.0)))
        return xp.minimum(log_t, 0.0) + later

    def log_cumulative_hazard(self, log_t):
        return self.members[0].log_cumulative_hazard(self._exposure(log_t))

    def log_hazard(self, log_t):
        speed = xp.where(log_t > 0, xp.log(self.own["factor"]), 0.0)
        return self.members[0].log_hazard(self._exposure(log_t)) + speed


def weibull(t, shape, scale):
    return stats.weibull_min.sf(t, shape, scale=scale)


# Each life, its true parameters, and its survival function written out.
CASES = {
    "competing": (
        as_model("competing(weibull, exponential)"),
        {"shape[1]": 6, "scale[1]": 1.8, "rate[2]": 0.4},
        lambda t, shape, scale, rate: weibull(t, shape, scale) * np.exp(-rate * t),
    ),
    "shifted": (
        as_model("shifted(rayleigh)"),
        {"scale": 1, "threshold": 0.5},
        lambda t, scale, threshold: weibull(t - threshold, 2, np.sqrt(2) * scale),
    ),
    "stepped": (
        combine(StepStressLife, [BUILT_IN["weibull"]]),
        {"shape": 1.5, "scale": 2, "factor": 3},
        lambda t, shape, scale, k: weibull(np.where(t > 1, 1 + k * (t - 1), t), shape, scale),
    ),
}
PLAN = bl.plans.TypeI(150, 2.2)


# Three parameters make the exact method take seconds.
FITTED = [n if n == "shifted" else pytest.param(n, marks=pytest.mark.slow) for n in CASES]


def case(name):
    model, truth, survival = CASES[name]
    return model, truth, survival, PLAN.simulate(model, truth, seed=1)


def log_likelihood(sample, survival, values):
    t, rows = sample.rows.lower, sample.rows
    density = (survival(t - 1e-6, *values) - survival(t + 1e-6, *values)) / 2e-6
    return rows.count @ np.log(np.where(rows.exact, density, survival(t, *values)))


@pytest.mark.parametrize("name", CASES)
def test_simulation_likelihood_and_maximum(name):
    model, truth, survival, sample = case(name)
    large = bl.plans.TypeI(20_000, 1.5).simulate(model, truth, seed=1)
    assert stats.binomtest(large.failures, 20_000, 1 - survival(1.5, *truth.values())).pvalue > 1e-3
    expected = log_likelihood(sample, survival, truth.values())
    assert bl.log_likelihood(sample, model, **truth) == pytest.approx(expected)
    best = optimize.minimize(
        np.errstate(all="ignore")(lambda values: -log_likelihood(sample, survival, values)),
        list(truth.values()),
        method="Nelder-Mead",
    )
    assert list(quietly(bl.mle, sample, model).params.values()) == pytest.approx(best.x, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_sampler_agrees_with_quadrature_and_the_fit_is_saved(name, tmp_path):
    model, truth, survival, sample = case(name)
    fit = quietly(bl.fit, sample, model, seed=1)
    assert fit.verify([*truth, "B10", "R(1.5)"], "absolute").z.abs().max() < 4.5
    draws = [fit.idata.posterior[key].values for key in truth]
    assert fit.estimate("R(1.5)").value == pytest.approx(survival(1.5, *draws).mean())
    fit.save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc", family=model)
    assert loaded.interval("B10") == pytest.approx(fit.interval("B10"))


@pytest.mark.parametrize("name", FITTED)
def test_the_workflow(name):
    model, _, _, sample = case(name)
    fit = quietly(bl.fit, sample, model, method="exact", seed=1)
    assert "look like" in fit.check(300).attrs["verdict"]
    chance = 1 - fit.estimate("conditional_R(0.3, 2.2)").value
    assert fit.forecast(0.3).expected == pytest.approx(
        chance * (sample.units - sample.failures), 1e-3
    )
    assert fit.plot.probability(Figure().add_subplot()).lines
    assert quietly(bl.compare, sample, ["exponential", model]).index[0] == model.name
    assert model.name in quietly(str, fit)


def test_a_study():
    model, truth, _ = CASES["shifted"]
    table = bl.study(model, truth=truth, plans=PLAN, replications=10, workers=1)
    assert (table.used == 10).all()
    assert (table["bias"].abs() < 4.5 * table.mean_se).all()
