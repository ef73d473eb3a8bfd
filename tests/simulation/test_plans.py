"""Each simulator against the experiment itself, run unit by unit."""

import io

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import Sample, plans
from bayeslife.families import as_family
from bayeslife.families.family_life import FamilyLife
from bayeslife.model.likelihood import log_likelihood, stacked_contributions_of
from bayeslife.reading.writing import to_csv

TRUTH = {"shape": 1.5, "scale": 2.0}
LIFE = FamilyLife.from_parameters(as_family("weibull"), TRUTH)
RUNS = 2000


def lives(rng, *size):
    return 2 * rng.weibull(1.5, size)


def life_test(rng, n, failures, remove=lambda step, spare: 0, stop=None, end=None, group=1):
    """Return the failure times; `stop` combines `end` with the last planned failure's time."""
    running, times = list(lives(rng, n, group).min(axis=1)), []
    while running:
        time = min(running)
        running.remove(time)
        times.append(time)
        if len(times) < failures:
            for _ in range(remove(len(times) - 1, len(running) - failures + len(times))):
                running.pop(rng.integers(len(running)))
    last = stop(times[failures - 1], end) if stop else times[failures - 1]
    return [time for time in times if time <= last]


def records(rng, n, sign):
    found = [lives(rng, 1)[0]]
    while len(found) < n:
        series = lives(rng, 500)
        for _ in range(n - len(found)):
            if (better := np.flatnonzero(sign * series > sign * found[-1])).size:
                found.append(series[better[0]])
                series = series[better[0] + 1 :]
    return found


def k_records(rng, n, k):
    best = sorted(lives(rng, k))
    found = best[:1]
    while len(found) < n:
        if (value := lives(rng, 1)[0]) > best[0]:
            best = sorted([*best[1:], value])
            found.append(best[0])
    return found


def timed_test(rng, removed, least=0, earliest=0, latest=np.inf, until=np.inf):
    running, times = list(lives(rng, len(removed) + sum(removed))), []
    while running:
        time = min(running)
        is_over = time > latest or (len(times) >= len(removed) and time > earliest)
        if is_over and len(times) >= least:
            break
        running.remove(time)
        times.append(time)
        for _ in range(
            removed[len(times) - 1] if len(times) < len(removed) and time <= until else 0
        ):
            running.pop(rng.integers(len(running)))
    return times


def inspected(rng, n, leaving):
    running, found = list(lives(rng, n)), []
    for time, count in zip((1, 2, 3), leaving, strict=True):
        found += [time for life in running if life <= time]
        running = [life for life in running if life > time]
        running = running[count if count >= 1 else int(count * len(running)) :]
    return found


def randomly_censored(rng, ends):
    return [life for life, end in zip(lives(rng, len(ends)), ends, strict=True) if life < end]


def scheme(step, spare):
    return (2, 0, 1, 3)[step]


EXPERIMENTS = {
    "complete(5)": lambda rng: life_test(rng, 5, 5),
    "type1(8, 1.5)": lambda rng: life_test(rng, 8, 8, stop=min, end=1.5),
    "type2(8, 3)": lambda rng: life_test(rng, 8, 3),
    "doubly_type2(8, 3, 6)": lambda rng: life_test(rng, 8, 6)[2:],
    "progressive((2, 0, 1, 3))": lambda rng: life_test(rng, 10, 4, scheme),
    "progressive((2, 0, 1, 3), 3)": lambda rng: life_test(rng, 10, 4, scheme, group=3),
    "binomial_removals(12, 4, 0.3)": lambda rng: life_test(
        rng, 12, 4, lambda _, spare: rng.binomial(spare, 0.3)
    ),
    "records(3)": lambda rng: records(rng, 3, 1),
    "records(3, lower)": lambda rng: records(rng, 3, -1),
    "hybrid1(8, 4, 1.5)": lambda rng: life_test(rng, 8, 4, stop=min, end=1.5),
    "hybrid2(8, 4, 1.5)": lambda rng: life_test(rng, 8, 4, stop=max, end=1.5),
    "progressive_hybrid1((2, 0, 1, 3), 1.5)": lambda rng: life_test(rng, 10, 4, scheme, min, 1.5),
    "progressive_hybrid2((2, 0, 1, 3), 1.5)": lambda rng: life_test(rng, 10, 4, scheme, max, 1.5),
    "unified_hybrid(8, 3, 5, 1.5, 2)": lambda rng: timed_test(rng, (0, 0, 0, 0, 3), 3, 1.5, 2),
    "generalized_hybrid1(8, 3, 5, 1.2)": lambda rng: timed_test(rng, (0, 0, 0, 0, 3), 3, 0, 1.2),
    "generalized_hybrid2(8, 4, 1, 1.5)": lambda rng: timed_test(rng, (0, 0, 0, 4), 0, 1, 1.5),
    "unified_progressive_hybrid((2, 0, 1, 3), 3, 1, 1.4)": lambda rng: timed_test(
        rng, (2, 0, 1, 3), 3, 1, 1.4
    ),
    "generalized_progressive_hybrid1((2, 0, 1, 3), 2, 1)": lambda rng: timed_test(
        rng, (2, 0, 1, 3), 2, 0, 1
    ),
    "generalized_progressive_hybrid2((2, 0, 1, 3), 1, 2)": lambda rng: timed_test(
        rng, (2, 0, 1, 3), 0, 1, 2
    ),
    "adaptive_progressive((2*4), 0.6)": lambda rng: timed_test(rng, (2, 2, 2, 2), until=0.6),
    "adaptive_progressive((2*4), 0.6, 1.1)": lambda rng: timed_test(
        rng, (2, 2, 2, 2), 0, 0, 1.1, 0.6
    ),
    "progressive_interval(12, (1, 2, 3), (2, 1, 0))": lambda rng: inspected(rng, 12, (2, 1, 0)),
    "progressive_interval(12, (1, 2, 3), (0.25, 0.5, 1))": lambda rng: inspected(
        rng, 12, (0.25, 0.5, 1)
    ),
    "random_censoring(8, 0.2)": lambda rng: randomly_censored(rng, lives(rng, 8) * 4 ** (1 / 1.5)),
    "random_censoring(8, 3, exponential)": lambda rng: randomly_censored(
        rng, rng.exponential(3, 8)
    ),
    "random_censoring(8, 3, uniform)": lambda rng: randomly_censored(rng, rng.uniform(0, 3, 8)),
    "records(3, upper, 3)": lambda rng: k_records(rng, 3, 3),
}


def test_every_plan_is_covered():
    with_stresses = {"accelerated", "step_stress"}  # which run the others
    assert {name.partition("(")[0] for name in EXPERIMENTS} | with_stresses == set(plans.BUILT_IN)


@pytest.mark.parametrize("spelling", EXPERIMENTS)
def test_simulator_matches_the_literal_experiment(spelling):
    plan, rng = plans.as_plan(spelling), np.random.default_rng(1)
    assert str(plan) == spelling
    literal = [EXPERIMENTS[spelling](rng) for _ in range(RUNS)]
    rows = plan.as_rows(*plan.run(LIFE, rng, RUNS))
    counts = rows.count * (~rows.running if "interval" in spelling else rows.exact)
    simulated = [np.repeat(t, n) for t, n in zip(rows.upper.T, counts.T.astype(int), strict=True)]
    for statistic in (len, sum, lambda t: min(t, default=0), lambda t: max(t, default=0)):
        a, b = ([statistic(times) for times in runs] for runs in (literal, simulated))
        assert stats.ks_2samp(a, b, method="asymp").pvalue > 1e-4


@pytest.mark.parametrize("spelling", EXPERIMENTS)
def test_batches_samples_and_files_hold_the_same_data(spelling):
    plan = plans.as_plan(spelling)
    times, removed = plan.run(LIFE, np.random.default_rng(2), 30)
    contributions = stacked_contributions_of(plan.as_rows(times, removed), np.ones(30))
    together = log_likelihood(LIFE.map(lambda value: np.full(30, value)), contributions)
    for i, expected in enumerate(together):
        sample = plan.as_sample(times[:, i], removed[:, i])
        for copy in (sample, bl.read(io.StringIO(to_csv(sample)))):
            assert copy.units == plan.units + getattr(plan, "k", 1) - 1
            assert bl.log_likelihood(copy, "weibull", **TRUTH) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("general", "special"),
    [
        ("unified_hybrid(9, 0, 4, 0, 1.5)", "hybrid1(9, 4, 1.5)"),
        ("unified_hybrid(9, 0, 4, 1.5, inf)", "hybrid2(9, 4, 1.5)"),
        ("unified_hybrid(9, 4, 4, 0, 0.1)", "type2(9, 4)"),
        ("unified_hybrid(9, 2, 4, 0, 1)", "generalized_hybrid1(9, 2, 4, 1)"),
        ("unified_hybrid(9, 0, 4, 1, 2)", "generalized_hybrid2(9, 4, 1, 2)"),
        ("unified_progressive_hybrid((2, 1, 2), 0, 0, 1)", "progressive_hybrid1((2, 1, 2), 1)"),
        ("generalized_progressive_hybrid2((2, 1, 2), 1, inf)", "progressive_hybrid2((2, 1, 2), 1)"),
        ("adaptive_progressive((2, 1, 2), 1e9)", "progressive((2, 1, 2))"),
        ("adaptive_progressive((2, 1, 2), 1e-9)", "type2(8, 3)"),
    ],
)
def test_limits_are_the_plans_that_they_contain(general, special):
    for seed in range(20):
        first, second = (
            plans.as_plan(p).simulate("weibull", TRUTH, seed).rows for p in (general, special)
        )
        assert np.array([*vars(first).values()]) == pytest.approx(
            np.array([*vars(second).values()])
        )


@pytest.mark.parametrize(("kind", "values"), [("upper", [1, 2, 4]), ("lower", [4, 2, 1])])
def test_k_records_have_the_likelihood_of_their_definition(kind, values):
    law = stats.weibull_min(1.5, scale=2)
    tail = law.logsf(values) if kind == "upper" else law.logcdf(values)
    found = bl.log_likelihood(Sample.records(values, kind, k=3), "weibull", **TRUTH)
    assert found == pytest.approx((law.logpdf(values) - tail).sum() + 3 * tail[-1])


def test_accuracy_in_the_far_tails():
    last = plans.Records(2000).simulate("exponential", {"rate": 1}, seed=1).rows.lower[-1]
    assert last == pytest.approx(2000, abs=4.5 * 2000**0.5)  # where S is e^-2000
    lowest = plans.Records(500, "lower").simulate("exponential", {"rate": 1}, seed=1).rows.lower[0]
    assert np.log(lowest) == pytest.approx(-500, abs=4.5 * 500**0.5)
    sample = plans.TypeII(10**15, 400).simulate("exponential", {"rate": 1}, seed=1)
    assert sample.rows.lower[-1] * 1e15 == pytest.approx(400, abs=4.5 * 20)
    sample = plans.TypeI(10**12, 4e-10).simulate("exponential", {"rate": 1}, seed=1)
    assert sample.failures == pytest.approx(400, abs=4.5 * 20)


@pytest.mark.parametrize(
    ("sample", "same"),
    [
        (Sample.hybrid([2, 1], 5, 3, 4), Sample.type1([1, 2], 5, 4)),
        (Sample.hybrid([], 5, 3, 4), Sample.type1([], 5, 4)),
        (Sample.hybrid([1, 2, 3], 5, 3, 4), Sample.type2([1, 2, 3], 5)),
        (Sample.hybrid([1, 2, 3], 5, 2, 4, kind=2), Sample.type1([1, 2, 3], 5, 4)),
        (Sample.hybrid([1, 6], 5, 2, 4, kind=2), Sample.type2([1, 6], 5)),
        (
            Sample.progressive_hybrid([1], [2, 0, 1], 4),
            Sample.right_censored([1, 1, 4], [1, 0, 0], [1, 2, 3]),
        ),
        (
            Sample.progressive_hybrid([1, 2, 3], [1, 3], 4, 2),
            Sample.right_censored([1, 1, 2, 3, 4], [1, 0, 1, 1, 0], [1, 1, 1, 1, 2]),
        ),
    ],
)
def test_hybrid_samples_from_real_data(sample, same):
    assert to_csv(sample) == to_csv(same)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: plans.TypeII(5, 6), "failures exceeds n"),
        (lambda: plans.DoublyTypeII(9, 5, 4), "first_rank exceeds last_rank"),
        (lambda: plans.BinomialRemovals(9, 5, 40), "from 0 to 1"),
        (lambda: plans.TypeI(9, -1), "positive"),
        (lambda: plans.Complete(2.5), "whole number"),
        (lambda: plans.Complete(10**10), "at most"),
        (lambda: plans.HybridI(10**12, 10**11, 5), "at most"),
        (lambda: plans.as_plan("compete(3)"), "Did you mean 'complete'"),
        (lambda: plans.as_plan("progressive(3, 0)"), r"as in progressive\(\(3"),
        (lambda: plans.Complete(3).simulate("weibull", {"shape": 1}), "needs a value for scale"),
        (lambda: plans.Records(9).simulate("lomax", {"shape": 1e-3, "scale": 1}, 1), "floating"),
        (lambda: Sample.hybrid([1, 2, 3], 5, 2, 4), "at most the planned 2"),
        (lambda: Sample.hybrid([1], 5, 2, 4, kind=2), "before failure number 2"),
        (lambda: Sample.hybrid([1, 2, 6], 5, 2, 4, kind=2), "after the end"),
    ],
)
def test_bad_plans(build, message):
    with pytest.raises(bl.InputError, match=message):
        build()
