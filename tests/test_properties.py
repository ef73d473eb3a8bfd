"""Invariances that hold for every family and scheme."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayeslife as bl
from bayeslife import Sample
from bayeslife.families import BUILT_IN
from tests.support import quietly

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)
families = st.sampled_from(list(BUILT_IN))
times = st.lists(st.integers(5, 60), min_size=4, max_size=8, unique=True).map(
    lambda x: np.sort(x) / 20
)

SCHEMES = {
    "complete": Sample.complete,
    "right_censored": lambda t: Sample.right_censored(t, np.arange(len(t)) % 3 != 1),
    "truncated": lambda t: Sample.right_censored(t, True, entry=t[0] / 2, cutoff=t[-1] * 4),
    "intervals": lambda t: Sample.intervals([0, *t], [*t, None]),
    "type1": lambda t: Sample.type1(t, len(t) + 3, t[-1] * 1.5),
    "type2": lambda t: Sample.type2(t, len(t) + 3),
    "doubly_type2": lambda t: Sample.doubly_type2(t, len(t) + 4, 3),
    "progressive": lambda t: Sample.progressive(t, np.arange(len(t)) % 2, group_size=2),
    "upper_records": Sample.records,
    "lower_records": lambda t: Sample.records(t[::-1], "lower"),
}
schemes = st.sampled_from(list(SCHEMES))


def log_likelihood(sample, family):
    values = dict(zip(BUILT_IN[family].parameters, (1.3, 0.8, 1.7), strict=False))
    value = bl.log_likelihood(sample, family, **values)
    assert np.isfinite(value)
    return value


def exact_fit(sample, family):
    """Fit with at most two free parameters, to keep the grids small."""
    shapes = BUILT_IN[family].shapes
    return quietly(bl.fit, sample, family, fixed=dict.fromkeys(shapes[1:], 1.5), method="exact")


def from_rows(rows, order, counts):
    columns = (rows.lower, rows.upper, rows.entry, rows.cutoff)
    lower, upper, entry, cutoff = (column[order] for column in columns)
    return Sample.intervals(lower, upper, counts, entry, cutoff)


@seeded
@given(families, schemes, times, st.randoms(use_true_random=False))
def test_counts_equal_repeated_rows_in_any_order(family, scheme, t, random):
    sample = SCHEMES[scheme](t)
    rows = sample.rows
    repeated = list(np.repeat(np.arange(len(rows)), rows.count.astype(int)))
    random.shuffle(repeated)
    shuffled = from_rows(rows, repeated, None)
    one_by_one = sum(log_likelihood(from_rows(rows, [i], None), family) for i in repeated)
    assert log_likelihood(sample, family) == pytest.approx(one_by_one, rel=1e-10)
    assert exact_fit(shuffled, family).interval("B10") == exact_fit(sample, family).interval("B10")


@seeded
@given(families, times, st.integers(0, 5))
def test_special_cases_of_the_schemes_coincide(family, t, extra):
    m, none = len(t), [0] * len(t)
    groups = [
        [
            Sample.complete(t),
            Sample.type2(t, m),
            Sample.progressive(t, none),
            Sample.intervals(t, t),
        ],
        [
            Sample.type2(t, m + extra),
            Sample.type1(t, m + extra, t[-1]),
            Sample.doubly_type2(t, m + extra, 1),
            Sample.progressive(t, [*none[1:], extra]),
            Sample.right_censored([*t, t[-1]], [1] * m + [0], [1] * m + [extra]),
        ],
        [Sample.progressive(t, none, group_size=extra + 1), Sample.progressive(t, [extra] * m)],
        [Sample.records(t), Sample.right_censored(t, True, entry=[0, *t[:-1]])],
        [Sample.records(t[:1]), Sample.records(t[:1], "lower"), Sample.complete(t[:1])],
    ]
    for first, *others in groups:
        for other in others:
            assert log_likelihood(other, family) == pytest.approx(log_likelihood(first, family))


@seeded
@given(families, schemes, times, st.sampled_from([1e-9, 1 / 60, 3600, 1e9]))
def test_a_change_of_time_unit_changes_nothing_else(family, scheme, t, unit):
    base, scaled = (exact_fit(SCHEMES[scheme](t * factor), family) for factor in (1, unit))
    for before, after, factor, loss in [
        ("B10", "B10", unit, "absolute"),
        ("R(1)", f"R({unit})", 1, "squared"),
        ("hazard(1)", f"hazard({unit})", 1 / unit, "squared_log"),
    ]:
        a, b = quietly(base.estimate, before, loss), quietly(scaled.estimate, after, loss)
        assert a.status == b.status
        assert a.status != "ok" or abs(b.value / factor - a.value) <= a.error + b.error / factor


@seeded
@given(families, schemes, times, st.floats(0.01, 20))
def test_linex_with_a_positive_constant_never_exceeds_the_mean(family, scheme, t, c):
    fit = exact_fit(SCHEMES[scheme](t), family)
    for quantity in ("R(1)", "B10", fit.parameters[0]):
        mean, linex = (quietly(fit.estimate, quantity, loss) for loss in ("squared", f"linex({c})"))
        if quantity == "R(1)" or mean.status == linex.status == "ok":
            assert linex.value <= mean.value
