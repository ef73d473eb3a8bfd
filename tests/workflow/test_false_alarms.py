"""`Fit.check` seldom rejects the family that the data came from, under any scheme."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import Sample, plans
from tests.support import quietly

TRUTH = {"shape": 1.5, "scale": 1}
PLANS = [
    "complete(40)",
    "type1(80, 0.7)",
    "type2(60, 30)",
    "doubly_type2(60, 8, 40)",
    "progressive((1*30), 2)",
    "binomial_removals(60, 30, 0.1)",
    "records(12)",
    "records(12, lower)",
    "hybrid1(60, 30, 0.8)",
    "hybrid2(60, 30, 0.8)",
    "progressive_hybrid1((1*30), 1)",
    "progressive_hybrid2((1*29, 10), 1)",
]


def planned(plan):
    return lambda rng: plans.as_plan(plan).simulate("weibull", TRUTH, rng)


def field(rng):
    lives, ages = rng.weibull(1.5, 150), rng.uniform(0.05, 1.5, 150)
    return Sample.right_censored(np.minimum(lives, ages), lives < ages)


def late_entry(rng):
    lives, entry = rng.weibull(1.5, 200), rng.uniform(0, 1, 200)
    lives, entry = lives[lives > entry], entry[lives > entry]
    return Sample.right_censored(np.minimum(lives, entry + 0.5), lives < entry + 0.5, entry=entry)


def cutoff(rng):
    lives, cutoffs = rng.weibull(1.5, 150), rng.uniform(0.5, 2.5, 150)
    return Sample.right_censored(lives[lives < cutoffs], True, cutoff=cutoffs[lives < cutoffs])


def seen_at(lives, inspections):
    """Return the sample of units that each have a row of inspections."""
    found = inspections >= lives[:, None]
    lower = np.where(found, 0, inspections).max(axis=1)
    return Sample.intervals(lower, np.where(found, inspections, np.inf).min(axis=1))


def one_schedule(rng):
    return seen_at(rng.weibull(1.5, 200), np.tile([0.2, 0.4, 0.7, 1, 1.5], (200, 1)))


def staggered_schedule(rng):
    last = rng.choice([0.4, 0.7, 1, 1.5], (300, 1))
    return seen_at(rng.weibull(1.5, 300), np.minimum([0.2, 0.4, 0.7, 1, 1.5], last))


def own_schedules(rng):
    return seen_at(rng.weibull(1.5, 200), np.cumsum(rng.uniform(0.1, 0.6, (200, 3)), axis=1))


def one_shot(rng):
    return seen_at(rng.weibull(1.5, 400), np.repeat([0.3, 0.6, 1.2, 2], 100)[:, None])


def one_shot_at_any_age(rng):
    return seen_at(rng.weibull(1.5, 200), rng.uniform(0.1, 2, (200, 1)))


def detection_limit(rng):
    lives = rng.weibull(1.5, 100)
    upper = np.where(lives > 1.5, np.inf, np.maximum(lives, 0.4))
    return Sample.intervals(np.where(lives < 0.4, 0, np.minimum(lives, 1.5)), upper)


def combined(*makers):
    return lambda rng: Sample.combine([make(rng) for make in makers])


def stressed(rng):
    tests = [
        plans.TypeII(20, 10).simulate("weibull", {"shape": 1.5, "scale": s}, rng) for s in (1, 3, 9)
    ]
    return Sample.combine(tests, stress=[3, 2, 1])


SCHEMES = {plan: planned(plan) for plan in PLANS}
SCHEMES |= {f.__name__: f for f in (field, late_entry, cutoff, one_schedule, staggered_schedule)}
SCHEMES |= {f.__name__: f for f in (own_schedules, one_shot, one_shot_at_any_age, detection_limit)}
SCHEMES |= {
    "type II as a table": combined(planned("type2(60, 30)")),
    "type II at three stresses": stressed,
    "combined plans": combined(*map(planned, PLANS[1:5])),
    "combined records": combined(*[planned("records(6)")] * 4),
    "one-shot and field": combined(one_shot, field),
    "one-shot and schedule": combined(one_shot, one_schedule),
}


def alarms(scheme, runs):
    rng = np.random.default_rng(1)
    samples = (SCHEMES[scheme](rng) for _ in range(runs))
    fits = (quietly(bl.fit, s, covariates=list(s.columns), method="exact", seed=1) for s in samples)
    return sum("look like" not in fit.check(300).attrs["verdict"] for fit in fits)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_false_alarms_are_no_more_frequent_than_the_level(scheme):
    print(scheme, count := alarms(scheme, 100), "of 100")
    assert count <= stats.binom.ppf(0.99, 100, 0.05)


@pytest.mark.parametrize("scheme", ["one_shot", "combined plans", "type II at three stresses"])
def test_follow_up_that_depends_on_the_outcome_raises_no_alarm(scheme):
    assert alarms(scheme, 5) <= 1


def test_one_shot_units_are_not_followed_past_their_inspection():
    times, failed = [30, 60, 120, 200], [15, 37, 73, 94]
    sample = Sample.intervals([0] * 4 + times, times + [None] * 4, [*failed, 85, 63, 27, 6])
    fit = bl.fit(sample, method="exact", seed=1)
    table, draws = fit.check(4000), fit.idata.posterior
    law = stats.weibull_min(draws["shape"].values.ravel(), scale=draws["scale"].values.ravel())
    counts = np.random.default_rng(1).binomial(100, law.cdf(np.c_[times])).sum(axis=0)
    assert (table.low[0], table.high[0]) == pytest.approx(
        np.quantile(counts, [0.025, 0.975]), abs=2
    )
    assert "look like" in table.attrs["verdict"]


@pytest.mark.parametrize(("step", "rounding"), [(1, np.ceil), (30.4375, np.ceil), (0.5, np.round)])
def test_rounded_times_are_named_as_the_cause_and_the_advice_works(step, rounding):
    whole = rounding(12 * np.random.default_rng(1).weibull(1.5, 2000)).clip(1)
    verdict = bl.fit(Sample.complete(step * whole), method="exact", seed=1).check().attrs["verdict"]
    assert f"rounded to multiples of {step:.4g}" in verdict
    assert "another family" not in verdict
    upper = whole + (0.5 if rounding is np.round else 0)
    mended = Sample.intervals(step * np.where(whole > 1, upper - 1, 0), step * upper)
    assert "look like" in bl.fit(mended, method="exact", seed=1).check().attrs["verdict"]


def test_fine_rounding_does_not_excuse_a_wrong_family():
    times = np.round(np.random.default_rng(1).lognormal(6, 0.7, 2000))
    assert (
        "another family" in bl.fit(Sample.complete(times), method="exact").check().attrs["verdict"]
    )
