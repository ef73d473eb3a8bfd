import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import Sample, plans
from tests.support import quietly


def field_data(rng, lives):
    limits = rng.uniform(0.5, 12, len(lives))
    return Sample.right_censored(np.minimum(lives, limits), lives < limits)


def late_entry(rng, lives):
    entry = rng.uniform(0, 0.3, len(lives))
    kept = lives > entry
    return Sample.right_censored(np.minimum(lives, 9)[kept], lives[kept] < 9, entry=entry[kept])


def inspected(rng, lives):
    ends = np.r_[0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 3, 6, 12, np.inf]
    place = np.searchsorted(ends, lives)
    return Sample.intervals(ends[place - 1], ends[place])


SCHEMES = {
    "complete": lambda rng, lives: Sample.complete(lives),
    "type2": lambda rng, lives: Sample.type2(np.sort(lives)[:350], len(lives)),
    "field": field_data,
    "late entry": late_entry,
    "inspected": inspected,
    "irregular": lambda rng, lives: Sample.intervals(
        (low := lives * np.exp(-0.3 * rng.random(len(lives)))), low * np.exp(0.3)
    ),
    "cutoff": lambda rng, lives: Sample.right_censored(lives[lives < 15], True, cutoff=15),
}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_check_passes_the_true_family_and_flags_a_wrong_one(scheme):
    rng = np.random.default_rng(1)
    sample = SCHEMES[scheme](rng, rng.lognormal(0, 1, 400))
    right, wrong = (
        bl.fit(sample, family, method="exact").check(300) for family in ("lognormal", "weibull")
    )
    assert "look like" in right.attrs["verdict"]
    assert "does not fit" in wrong.attrs["verdict"]


@pytest.mark.parametrize(
    "plan",
    [
        "type2(12, 5)",
        "doubly_type2(12, 3, 8)",
        "progressive((2, 0, 1, 3), 2)",
        "records(5, lower)",
        "type1(20, 2)",
        "hybrid2(12, 5, 2)",
    ],
)
def test_replicates_follow_the_plan(plan):
    sample = plans.as_plan(plan).simulate("weibull", {"shape": 1.5, "scale": 2}, seed=1)
    table = bl.fit(sample, method="exact").check(200).set_index("statistic")
    assert ("number of failures" in table.index) == plan.startswith(("type1", "hybrid"))
    assert table.high["latest failure"] <= 2 or not plan.startswith("type1")


def test_replicates_of_a_type_1_test_have_the_predictive_number_of_failures():
    sample = Sample.right_censored([5, 9, 10], [1, 1, 0], [10, 10, 180])
    fit = bl.fit(sample, "exponential", priors={"rate": "gamma(1, 1)"}, method="exact")
    row = fit.check(4000).iloc[0]
    rng = np.random.default_rng(1)
    counts = rng.binomial(200, -np.expm1(-10 * rng.gamma(21, 1 / 1941, 100_000)))
    assert (row.low, row.high) == pytest.approx(np.quantile(counts, [0.025, 0.975]), abs=1)


def test_sensitivity_against_gamma_posteriors():
    fit = bl.fit(
        Sample.complete([5, 9]), "exponential", priors={"rate": "gamma(4, 2)"}, method="exact"
    )
    table = fit.sensitivity("rate")
    expected = [stats.gamma(2 + 4 * f, scale=1 / (14 + 2 * f)).median() for f in (4, 1, 0.25)]
    assert list(table.iloc[0][["stronger", "median", "weaker"]]) == pytest.approx(expected)
    assert "the prior decides" in table.attrs["verdict"]


def test_sensitivity_with_much_data_and_with_none():
    assert (
        "the data decide"
        in bl.fit(bl.datasets.load("turbine_cracks"), seed=1).sensitivity().attrs["verdict"]
    )
    fit = quietly(bl.fit, Sample.type1([], 8, 1000), "exponential", method="exact")
    assert "the prior" in fit.sensitivity().attrs["verdict"].partition(":")[2]
