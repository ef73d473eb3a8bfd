"""Demonstration tests, the precision of a plan, and the best removals."""

import itertools
import json

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.planning import removals
from bayeslife.planning.precision import _scaled
from bayeslife.simulation.plans import as_plan

UNIT = {"shape": 1, "scale": 1}


def test_demonstrations_in_the_literature():
    assert bl.demonstration(0.999).units == 2995
    assert bl.demonstration(0.9, 100, shape=1.5, test_time=48).units == 86
    assert bl.demonstration(0.99, 2000, shape=3, test_time=8000, failures=1).units == 8
    assert bl.demonstration(0.9, 100, shape=1.5, units=20).test_time == pytest.approx(
        126.434, abs=5e-4
    )


def test_a_marginal_product_of_any_family_seldom_passes():
    test = bl.demonstration(0.9, 100, 0.8, shape=0.5, units=15, failures=2, family="lognormal")
    law = stats.lognorm(0.5, scale=100 / stats.lognorm(0.5).ppf(0.1))
    assert stats.binom.cdf(2, 15, law.cdf(test.test_time)) == pytest.approx(0.2)


@pytest.mark.parametrize("failures", [0, 1])
def test_the_chance_of_passing(failures, command):
    fit = bl.fit(
        bl.Sample.complete([900, 2500]), "exponential", priors={"rate": "quasi(1)"}, method="exact"
    )
    test = bl.demonstration(0.9, 50, failures=failures)

    def all_survive(n):
        return (1 + 50 * n / 3400) ** -2

    n = test.units
    expected = all_survive(n) + failures * n * (all_survive(n - 1) - all_survive(n))
    assert test.chance_of_passing(fit).value == pytest.approx(expected)
    fit.save("fit.nc")
    words = "--reliability=0.9", "--time=50", f"--failures={failures}", "--given=fit.nc", "--json"
    found = json.loads(command("plan", "demonstration", *words).out)
    assert found["chance_of_passing"]["value"] == pytest.approx(expected)


def exponentials_factor(failures):
    low, high = stats.gamma(failures).interval(0.95)
    return np.sqrt(high / low)


def test_the_precision_and_the_units_for_a_wanted_one(command):
    life = "exponential", {"rate": 0.01}, "mean_life"
    found = bl.precision("type2(20, 10)", *life, priors={"rate": "quasi(1)"})
    assert found.factor == pytest.approx(exponentials_factor(10))
    needed = next(m for m in itertools.count(1) if exponentials_factor(m) <= 1.3)
    sized = bl.precision("type2(20, 10)", *life, factor=1.3, priors={"rate": "quasi(1)"})
    assert needed <= sized.plan.failures <= 1.04 * needed
    assert sized.units == pytest.approx(2 * sized.plan.failures, abs=1)
    words = "--family=exponential", "--param=rate=1", "--prior=rate=quasi(1)", "--plan=complete(7)"
    result = json.loads(command("plan", "precision", *words, "--json").out)
    assert result["factor"] == pytest.approx(exponentials_factor(7))


def test_a_large_weibull_test_has_the_asymptotic_precision():
    found = bl.precision(
        "complete(400)", "weibull", {"shape": 2, "scale": 9}, "shape", replications=20
    )
    assert np.log(found.factor) == pytest.approx(1.96 * np.sqrt(6 / 400) / np.pi, rel=0.03)


@pytest.mark.parametrize(
    "plan",
    [
        "type1(20, 5)",
        "doubly_type2(10, 3, 7)",
        "progressive((3, 0, 0, 2), 2)",
        "unified_hybrid(30, 12, 20, 1, 2)",
        "progressive_interval(50, (1, 2), (5, 0))",
        "accelerated(type2(20, 8), load=(2, 4))",
        "records(4)",
    ],
)
def test_any_plan_can_be_scaled(plan):
    plan = as_plan(plan)
    larger = _scaled(plan, 3)
    assert (larger.units, larger.most_failures) == (3 * plan.units, 3 * plan.most_failures)


@pytest.mark.parametrize(
    ("n", "criterion", "removed", "value"),
    [
        (10, "determinant", (0, 5, 0, 0, 0), 0.0183),
        (10, "trace", (0, 5, 0, 0, 0), 0.2918),
        (10, "integrated", (0, 5, 0, 0, 0), 0.3792),
        (15, "trace", (10, 0, 0, 0, 0), 0.2788),
    ],
)
def test_the_best_removals_for_a_weibull(n, criterion, removed, value):
    plan = bl.best_removals(n, 5, "weibull", UNIT, criterion)
    assert plan == bl.plans.Progressive(removed)
    assert (round(plan.value, 4), plan.is_exhaustive) == (value, True)


def test_the_information_is_the_variance_of_the_score():
    plan = bl.best_removals(12, 4, "lognormal", {"mu": 0, "sigma": 1}, "B10")
    rng, z = np.random.default_rng(1), []
    alive = rng.normal(size=(100_000, 12))
    for removed in plan.removed:
        z.append(alive.min(axis=1))
        rest = rng.permuted(np.sort(alive, axis=1)[:, 1:], axis=1)
        alive = rest[:, removed:]
    z, removed = np.array(z), np.array(plan.removed)[:, None]
    pull = z + removed * stats.norm.pdf(z) / stats.norm.sf(z)
    scores, slopes = [pull.sum(axis=0), (z * pull - 1).sum(axis=0)], [1, stats.norm.ppf(0.1)]
    assert plan.value == pytest.approx(slopes @ np.linalg.inv(np.cov(scores)) @ slopes, rel=0.02)


@pytest.mark.parametrize("criterion", ["determinant", "trace", "B50"])
def test_the_search_says_that_it_is_one_and_finds_the_best_here(monkeypatch, criterion, command):
    best = bl.best_removals(18, 7, "loglogistic", UNIT, criterion)
    monkeypatch.setattr(removals, "_EXHAUSTIVE", 0)
    with pytest.warns(bl.FitWarning, match="comes from a search"):
        found = bl.best_removals(18, 7, "loglogistic", UNIT, criterion)
    assert (found.value, found.is_exhaustive) == (pytest.approx(best.value), False)
    words = "--n=18", "--failures=7", "--param=shape=1", "--param=scale=1"
    assert "a search found" in " ".join(command("plan", "removals", *words).out.split())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bl.demonstration(0.9, 100, test_time=48), "needs the shape"),
        (lambda: bl.demonstration(0.9, 100, shape=1, test_time=48, units=3), "not both"),
        (lambda: bl.demonstration(0.9, 100, shape=-1, test_time=48), "shape must be"),
        (lambda: bl.demonstration(90), "between 0 and 1"),
        (lambda: bl.demonstration(0.9, 100, shape=1, units=2, failures=2), "3 or more"),
        (lambda: bl.precision("complete(9)", "weibull", UNIT, factor=0.5), "above 1"),
        (lambda: bl.precision("complete(9)", "weibull", UNIT, prior={}), "priors"),
        (lambda: bl.best_removals(5, 6, "weibull", UNIT), "at most 5"),
        (lambda: bl.best_removals(9, 4, "weibull", UNIT, "determinent"), "determinant"),
        (lambda: bl.best_removals(9, 4, "shifted(weibull)", UNIT | {"threshold": 1}), "Fisher"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(bl.InputError, match=message):
        call()
