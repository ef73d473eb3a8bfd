"""Typed conditions, and the rows that the likelihood takes."""

import numpy as np
import pytest

import bayeslife as bl
from bayeslife.families.conditions import Conditions, StressChange
from bayeslife.families.family_life import FamilyLife
from bayeslife.model.model_data import ModelData

TWO_UNITS = Conditions(
    {"x": np.array([0.0, 1.0])}, (StressChange(np.array([3.0, 5.0]), {"x": np.array([2.0, 0.0])}),)
)


def test_each_unit_keeps_its_own_steps():
    exponential = bl.families.Exponential()
    life = FamilyLife.from_parameters(exponential, {"intercept": 0.0, "x": -np.log(2)}, ["x"])
    hazards = [3 * 1 + 7 * 4, 5 * 2 + 5 * 1]  # the rate is 2^x, and the age is 10
    assert -life.at(TWO_UNITS).log_sf(np.log(10)) == pytest.approx(hazards)
    assert -life.at(TWO_UNITS.take(1)).log_sf(np.log(10)) == pytest.approx(hazards[1])


@pytest.mark.parametrize("place", range(3))
def test_conditions_differ_if_any_of_their_numbers_does(place):
    arrays = TWO_UNITS.arrays()
    assert TWO_UNITS.with_arrays(arrays).equals(TWO_UNITS)
    arrays[place] = arrays[place] + 1
    assert not TWO_UNITS.with_arrays(arrays).equals(TWO_UNITS)


def test_rows_are_alike_only_with_the_same_conditions_and_mode():
    sample = bl.Sample.right_censored([5, 5, 5, 5], [True] * 4)
    sample = sample.with_columns(x=[1, 1, 2, 1], mode=["a", "b", "a", "a"])
    rows = ModelData.of(sample, ["x"], "mode", merging=False).model_rows
    assert rows.like(rows.take(0)).tolist() == [True, False, False, True]


@pytest.mark.parametrize("name", ["start", "cause", "absent", "offsets", "row"])
def test_no_name_of_a_column_has_a_hidden_meaning(name):
    sample = bl.Sample.right_censored([2, 4, 6, 7], [True] * 4).with_steps([3], **{name: [0, 1]})
    fit = bl.mle(sample, "exponential", covariates=[name])
    before, after = 1 / (2 + 3 * 3), 3 / (1 + 3 + 4)  # failures over the time in each step
    assert fit.params[name] == pytest.approx(np.log(before / after), rel=1e-5)
