"""Later failures and records, removed units and future samples, under any loss."""

import json
import pickle
from dataclasses import asdict

import numpy as np
import pytest
from scipy import integrate, special, stats

import bayeslife as bl
from bayeslife import Sample
from tests.support import quietly, reference_fit

LEVELS = np.array([0.5, 0.05, 0.95])
PROGRESSIVE = Sample.progressive([5, 9, 9, 20], [3, 1, 2, 4])
A, B = 6, 50 + 4 * 5 + 5 * 9 + 5 * 20


def exponential_fit(sample, method="exact", seed=1):
    return bl.fit(sample, "exponential", priors={"rate": "gamma(2, 50)"}, method=method, seed=seed)


def ends(prediction):
    return np.array([prediction.median, prediction.low, prediction.high])


def test_order_statistics_of_an_exponential_against_their_closed_form():
    def above(t, rank, n):
        terms = (
            special.comb(n, k) * special.comb(k, j) * (-1) ** j * (1 + (n - k + j) * t / B) ** -A
            for k in range(rank)
            for j in range(k + 1)
        )
        return sum(terms)

    predict = exponential_fit(PROGRESSIVE).predict
    for found, start, rank, n in [
        (predict.next_failure(step=3), 0, 3, 4),
        (predict.order_statistic(4, 9), 0, 4, 9),
        (predict.removed(1, 2), 5, 2, 3),
        (predict.removed(2, 1), 9, 1, 1),
        (predict.removed(3, 1), 9, 1, 2),
        (predict.removed(4, 4), 20, 4, 4),
    ]:
        assert above(ends(found) - start, rank, n) == pytest.approx(1 - LEVELS, abs=1e-8)
        mean = start + B / (A - 1) * sum(1 / (n - k) for k in range(rank))
        assert abs(found.estimate().value - mean) <= found.estimate().error < 1e-3 * mean


def test_every_loss_on_a_lomax_life():
    law, life = stats.lomax(A, scale=B), exponential_fit(PROGRESSIVE).predict.life()

    def mean_of(function):
        return integrate.quad(lambda t: function(t) * law.pdf(t), 0, np.inf)[0]

    for loss, expected in [
        ("absolute", law.median()),
        ("quantile(0.2)", law.ppf(0.2)),
        ("precautionary", np.sqrt(law.moment(2))),
        ("squared_log", np.exp(mean_of(np.log))),
        ("linex(0.02)", -np.log(mean_of(lambda t: np.exp(-0.02 * t))) / 0.02),
        ("general_entropy(0.4)", mean_of(lambda t: t**-0.4) ** -2.5),
        ("balanced(0.3, squared)", 0.3 * np.log(2) * 165 / 4 + 0.7 * law.mean()),
        (lambda a, t: (a - t) ** 2, law.mean()),
    ]:
        assert life.estimate(loss).value == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("method", ["exact", "nuts"])
def test_a_point_prediction_that_does_not_exist_is_not_ok(method):
    life = exponential_fit(PROGRESSIVE, method).predict.life()
    for loss in ("linex(-0.001)", "general_entropy(-6)"):
        assert quietly(life.estimate, loss).status == "undefined"
    with pytest.warns(bl.FitWarning, match="unstable"):
        life.estimate("weighted")  # the density is positive at 0


def test_heavy_and_endless_lives():
    bearings = bl.datasets.load("ball_bearings")
    fit = bl.fit(bearings, "loglogistic", fixed={"shape": 0.8}, method="exact")
    assert quietly(fit.predict.life().estimate).status == "undefined"
    assert fit.predict.order_statistic(1, 5).estimate().status == "ok"
    fit = bl.fit(bl.datasets.load("integrated_circuits"), "defective(exponential)", method="exact")
    first = fit.predict.order_statistic(1, 1000)
    assert first.median < np.inf
    assert "never fail" in quietly(first.estimate).reason


def test_later_records():
    upper = exponential_fit(Sample.records([5, 9, 30])).predict.next_record(step=2)
    assert ends(upper) == pytest.approx(30 + stats.betaprime(2, 5, scale=80).ppf(LEVELS))
    assert upper.estimate().value == pytest.approx(30 + 2 * 80 / 4, rel=1e-4)
    options = {"priors": {"alpha": "gamma(2, 1)"}, "fixed": {"beta": 1}, "method": "exact"}
    fit = bl.fit(Sample.records([4, 2], "lower", k=2), "inverse_weibull", **options)
    lower, gain = fit.predict.next_record(step=3), stats.betaprime(3, 4, scale=2 / 2)
    assert ends(lower) == pytest.approx(1 / (1 / 2 + gain.isf(LEVELS)))
    assert lower.estimate("weighted").value == pytest.approx(1 / (1 / 2 + gain.mean()), rel=1e-4)


@pytest.mark.parametrize("step", [3, 40])
def test_a_later_failure_among_units_of_many_ages_against_literal_runs(step):
    fit, rng = reference_fit("generator_fans"), np.random.default_rng(1)
    draws, rows = fit.idata.posterior, fit.sample.rows
    shape, scale = (np.tile(draws[name].values.ravel(), 10) for name in ("shape", "scale"))
    ages = np.repeat(rows.lower[rows.running], rows.count[rows.running].astype(int))[:, None]
    hazards = (ages / scale) ** shape + rng.exponential(size=(len(ages), len(shape)))
    waits = np.sort(scale * hazards ** (1 / shape) - ages, axis=0)[step - 1]
    found = fit.predict.next_failure(step=step)
    assert (waits[:, None] <= ends(found)).mean(axis=0) == pytest.approx(LEVELS, abs=0.008)
    assert found.estimate("squared_log").value == pytest.approx(stats.gmean(waits), rel=0.015)


def test_the_error_of_a_sampled_point_prediction():
    found = [
        exponential_fit(PROGRESSIVE, "nuts", seed).predict.life().estimate() for seed in range(20)
    ]
    z = [(each.value - B / (A - 1)) / each.error for each in found]
    assert 0.5 < np.sqrt(np.mean(np.square(z))) < 1.5


@pytest.mark.parametrize(
    ("sample", "stage", "age", "units"),
    [
        (Sample.type2([3, 8], 6), 2, 8, 4),
        (Sample.type1([3, 8], 6, 10), 3, 10, 4),
        (Sample.progressive([3, 8], [1, 0], group_size=3), 1, 3, 5),
        (Sample.progressive_hybrid([3], [2, 1, 1], 7), 2, 7, 4),
        (Sample.progressive_interval([2, 4], [1, 2], [3, 5]), 1, 2, 3),
    ],
)
def test_the_stages_of_each_plan(sample, stage, age, units):
    predict = exponential_fit(sample).predict
    expected = age + ends(predict.order_statistic(2, units))
    assert ends(predict.removed(stage, 2)) == pytest.approx(expected)


def test_refusals_and_plain_data():
    predict = exponential_fit(PROGRESSIVE).predict
    for call, message in [
        (lambda: predict.next_failure(step=5), "at most 4"),
        (lambda: predict.next_failure(step=1.5), "whole number"),
        (lambda: predict.order_statistic(3, 2), "at most 2"),
        (lambda: predict.removed(2, 2), "3 at stage 1, 1 at stage 2"),
        (lambda: predict.removed(9, 1), "of its 4 stages"),
        (lambda: predict.life().estimate("squared by lindley"), "not available for predictions"),
        (lambda: reference_fit("generator_fans", "exact").predict.removed(1, 1), "remaining_life"),
    ]:
        with pytest.raises(bl.InputError, match=message):
            call()
    life = predict.life(0.8)
    assert json.loads(json.dumps(asdict(life)))["prob"] == 0.8
    assert pickle.loads(pickle.dumps(life)).estimate() == life.estimate()


def test_the_command(command):
    words = "fit", "-", "--family=exponential", "--prior=rate=gamma(2, 50)", "--method=exact"
    result = command(
        *words,
        "--predict=removed(1, 1)",
        "--loss=squared",
        "--json",
        stdin="time,removed\n5,3\n9,1\n9,2\n20,4",
    )
    (found,) = json.loads(result.out)["predictions"]
    assert found["median"] == pytest.approx(5 + stats.lomax(A, scale=B / 3).median())
    assert found["estimates"][0]["value"] == pytest.approx(5 + B / 15, rel=1e-4)


@pytest.mark.slow
def test_a_study_gives_the_error_and_coverage_of_predictions():
    table = bl.study(
        "exponential",
        truth={"rate": 1},
        priors={"rate": "quasi(1)"},
        plans="type2(10, 5)",
        predictions="next_failure(2)",
        prob=0.8,
        replications=300,
        workers=1,
    ).set_index("estimator")
    # The wait has the mean m and the variance v, and is predicted by m times gamma(5) / 4.
    m, v = 1 / 5 + 1 / 4, 1 / 25 + 1 / 16
    row = table.loc["squared"]
    assert abs(row.mse - (v + m**2 * 6 / 16)) < 4 * row.mse_se
    assert abs(row.coverage - 0.8) < 4 * row.coverage_se
    assert abs(row.truth - m) < 4 * np.sqrt(v / 300)
    assert table.loc["mle"].coverage < row.coverage


def test_a_saved_fit_keeps_its_stages(tmp_path):
    fit = exponential_fit(Sample.progressive_interval([2, 4, 6], [1, 0, 2], [3, 0, 5]))
    fit.save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc").predict.removed(3) == fit.predict.removed(3)
