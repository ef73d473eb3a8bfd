"""A random effect of each batch."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayeslife as bl

RATS = bl.datasets.load("rat_litters")
TERMS = ["treated", "random(litter)"]
PRIORS = {
    "shape": "lognormal(1, 1)",
    "intercept": "normal(5, 2)",
    "treated": "normal(0, 1)",
    "sd[litter]": "normal(0, 0.5)",
}


@pytest.fixture(scope="module", params=[pytest.param("rats", marks=pytest.mark.long_compile)])
def fit():
    return bl.fit(RATS, covariates=TERMS, priors=PRIORS, seed=1)


def scales(fit, treated, litter):
    draws = fit.idata.posterior
    effect = draws["sd[litter]"] * draws["offset[litter]"].sel(batch=str(litter))
    return np.exp(draws["intercept"] + treated * draws["treated"] + effect).values


@pytest.mark.parametrize(
    ("name", "mean", "error"),
    [
        ("shape", 3.70188, 0.003),
        ("intercept", 5.05271, 0.0005),
        ("treated", -0.249927, 0.0005),
        ("sd[litter]", 0.182912, 0.0005),
    ],
)
def test_the_reference_posterior(fit, name, mean, error):
    found = fit.estimate(name)
    assert abs(found.value - mean) < 4.5 * np.hypot(found.error, error)


def test_one_batch_and_a_new_one(fit):
    draws = {name: fit.idata.posterior[name].values for name in fit.parameters}
    own = stats.weibull_min.sf(90, draws["shape"], scale=scales(fit, 1, 3))
    assert fit.at(treated=1, litter=3).estimate("R(90)").value == pytest.approx(own.mean())
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    logs = draws["intercept"] + draws["treated"] + np.multiply.outer(nodes, draws["sd[litter]"])
    new = stats.weibull_min.sf(90, draws["shape"], scale=np.exp(logs)).mean(axis=(1, 2))
    found = fit.at(treated=1).estimate("R(90)")
    assert abs(found.value - np.average(new, weights=weights)) < 4.5 * found.error
    assert "a new litter" in fit.at(treated=1).notes[0]


def test_each_survivor_is_forecast_with_its_own_effect(fit):
    shape, expected = fit.idata.posterior["shape"].values, 0
    for row in np.flatnonzero(RATS.listed.running):
        scale = scales(fit, RATS.columns["treated"][row], int(RATS.columns["litter"][row]))
        now, later = ((RATS.listed.lower[row] + wait) / scale for wait in (0, 20))
        expected += -np.expm1(now**shape - later**shape).mean()
    assert fit.forecast(20).expected == pytest.approx(expected)


def test_saving_the_forest_and_the_check(fit, tmp_path):
    fit.at(treated=0).save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    for conditions in ({"treated": 1}, {"treated": 1, "litter": 7}):
        assert loaded.at(conditions).interval("B10") == pytest.approx(
            fit.at(conditions).interval("B10")
        )
    assert len(loaded.plot.batches(Figure().add_subplot()).lines[-1].get_xdata()) == 50
    assert "look like" in fit.check(300).attrs["verdict"]
    assert fit.estimate("sd[litter]", "precautionary").status == "ok"


@pytest.mark.parametrize(
    ("batches", "units"), [(40, 3), pytest.param(10, 1000, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("spread", [0.005, 0.6])
@pytest.mark.long_compile
def test_it_samples_cleanly_whatever_the_batches_say(batches, units, spread):
    rng, lot = np.random.default_rng(1), np.repeat(np.arange(batches), units)
    load = rng.integers(2, size=len(lot))
    lives = np.exp(spread * rng.normal(size=batches)[lot] - load) * rng.weibull(3, len(lot))
    sample = bl.Sample.right_censored(np.minimum(lives, 1), lives < 1).with_columns(
        lot=lot, load=load
    )
    priors = {"shape": "lognormal(1, 1)", "intercept": "normal(0, 2)"}
    fit = bl.fit(sample, covariates=["load", "random(lot)"], priors=priors, seed=1)
    assert not fit.diagnostics.faults()
    assert fit.interval("sd[lot]", 0.995)[0] < spread < fit.interval("sd[lot]", 0.995)[1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: bl.fit(RATS, covariates=TERMS, method="exact"), "'nuts'"),
        (lambda fit: bl.mle(RATS, covariates=TERMS), "'nuts'"),
        (
            lambda fit: bl.fit(RATS, covariates=["random(treated)", TERMS[1]]),
            "Only one random term",
        ),
        (lambda fit: bl.fit(RATS, covariates=["group(litter)", TERMS[1]]), "clashes"),
        (lambda fit: bl.fit(RATS, covariates=TERMS, priors={"sd[litter]": "quasi(1)"}), "proper"),
        (lambda fit: bl.fit(RATS, covariates=TERMS, fixed={"sd[litter]": -1}), "positive"),
        (lambda fit: fit.at(treated=1, litter=500), "Unknown group of litter"),
        (lambda fit: fit.at(litter=3), "lack a value for treated"),
    ],
)
def test_refusals(fit, call, message):
    with pytest.raises(bl.InputError, match=message):
        call(fit)
