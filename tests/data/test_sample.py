import numpy as np
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife import Sample
from bayeslife.data.removal_notation import as_removals

NAN = float("nan")


@pytest.mark.parametrize(
    ("sample", "units", "failures"),
    [
        (Sample.complete([3, 1, 1]), 3, 3),
        (Sample.right_censored([0, 5], [False, True], counts=[4, 2]), 6, 2),
        (Sample.intervals([None, 1, 2, 3], [1, 2, 2, NAN]), 4, 3),
        (Sample.intervals(pd.array([None, 1], "Int64"), [1, np.inf]), 2, 1),
        (Sample.type1([], 8, 1000), 8, 0),
        (Sample.type2([4, 2], 10), 10, 2),
        (Sample.doubly_type2([1, 2, 3], 10, 4), 10, 6),
        (Sample.progressive([1, 2, 2], [2, 0, 1], group_size=4, n=6), 24, 3),
        (Sample.records([5, 2, 1], kind="lower"), 3, 3),
    ],
)
def test_units_and_failures(sample, units, failures):
    assert (sample.units, sample.failures) == (units, failures)


def test_equal_rows_merge_and_counts_are_not_expanded():
    sample = Sample.right_censored([9, 5, 9, 7], [0, 1, 0, 1], counts=[10**12, 1, 5, 0])
    assert sample.rows.lower.tolist() == [5, 9]
    assert sample.rows.count.tolist() == [1, 10**12 + 5]


def test_the_users_arrays_are_neither_changed_nor_shared():
    upper = np.array([NAN, 4.0])
    sample = Sample.intervals([1, 2], upper)
    assert np.isnan(upper[0])
    upper[1] = 9
    assert sample.rows.upper.tolist() == [np.inf, 4]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Sample.complete([4, 0]), "Row 2, column 'time'.*left-censored"),
        (lambda: Sample.complete([4, -1]), "Row 2, column 'time': -1 is negative"),
        (lambda: Sample.complete([NAN, 4]), "Row 1, column 'time'.*missing"),
        (lambda: Sample.complete([4, np.inf]), "Row 2, column 'time'.*infinite"),
        (lambda: Sample.complete([4, "soon"]), "Row 2, column 'time': 'soon' is not a number"),
        (lambda: Sample.complete([]), "no data"),
        (lambda: Sample.complete([[1, 2], [3]]), "flat list"),
        (lambda: Sample.complete([True, False]), "true and false"),
        (lambda: Sample.complete(pd.to_timedelta([1, 2], unit="h")), "durations"),
        (lambda: Sample.right_censored([1, 2], [1, 0], [1, -2]), "Row 2, column 'count'"),
        (lambda: Sample.right_censored([1, 2], [1, 0], [1.5, 2]), "Row 1, column 'count'"),
        (lambda: Sample.right_censored([1, 2], [1, 0], [0, 0]), "add up to 0"),
        (lambda: Sample.right_censored([1, 2], [1, 2]), "Row 2, column 'failed'"),
        (lambda: Sample.right_censored([1, 2], [1, NAN]), "Row 2, column 'failed'"),
        (lambda: Sample.right_censored([1, 2], [1]), "2 rows but 1 value of"),
        (lambda: Sample.right_censored([20], [1], entry=[30]), "Row 1.*total age"),
        (lambda: Sample.right_censored([20], [1], cutoff=[10]), "outlived its cutoff"),
        (lambda: Sample.intervals([5], [3]), "above the upper end"),
        (lambda: Sample.intervals([None], [5], entry=[5]), "total age"),
        (lambda: Sample.type1([5, 20], 4, 10), "Row 2.*after the end"),
        (lambda: Sample.type2([1, 2, 3], 2), "3 failure times, but n is only 2"),
        (lambda: Sample.type2([1, 2], 2.5), "whole number"),
        (lambda: Sample.doubly_type2([1, 2, 3], 5, 4), "reach rank 6, but n is 5"),
        (lambda: Sample.progressive([1, 2], [1]), "2 failure times but 1 removal\\."),
        (lambda: Sample.progressive([1, 2], [1, 1], n=5), "add up to 4, but n is 5"),
        (lambda: Sample.progressive([2, 1], [3, 0]), "Row 2.*increasing order"),
        (lambda: Sample.progressive([1], "(0*10000000000)"), "expand to more than"),
        (lambda: Sample.progressive([1] * 5, "(4*0,15)"), r"0\*4, not 4\*0"),
        (lambda: Sample.records([1, 3, 3]), "Row 3.*strictly increase"),
        (lambda: Sample.records([1, 3], "lower"), "strictly decrease"),
        (lambda: Sample.records([1, 3], "uper"), "Did you mean 'upper'"),
        (lambda: bl.fit([1, 2, 3]), "must be a Sample"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(bl.InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(3,0*6)", [3] + [0] * 6),
        ("3, 0^6", [3] + [0] * 6),
        ("(3,0⁶)", [3] + [0] * 6),
        ("(1,0)*5", [1, 0] * 5),
        ("[2, (1, 0*2)*2, 0¹⁰]", [2, 1, 0, 0, 1, 0, 0] + [0] * 10),
    ],
)
def test_removal_notation(text, expected):
    assert as_removals(text).tolist() == expected


@pytest.mark.parametrize("text", ["", "(1,2", "1,,2", "1 2", "1.5", "-1", "(0,...,0)", "2*", "()"])
def test_unreadable_removals(text):
    with pytest.raises(bl.InputError, match="Cannot read"):
        as_removals(text)
