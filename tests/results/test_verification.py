import math

import pytest

import bayeslife as bl
from bayeslife.results.verification import compare
from tests.support import POSTERIORS, reference_fit


@pytest.mark.parametrize("method", ["nuts", "exact"])
def test_either_fit_is_set_beside_the_other(method):
    table = reference_fit("generator_fans", method).verify(
        ["shape", "B10"], ["squared", "precautionary"]
    )
    assert list(table.columns) == ["quantity", "loss", "sampled", "exact", "error", "z"]
    expected = [row[2] for row in POSTERIORS["generator_fans"]["estimates"][:4]]
    assert list(table.exact) == pytest.approx(expected)
    assert table.sampled[0] == reference_fit("generator_fans").estimate("shape").value
    assert list(table.z) == pytest.approx(list((table.sampled - table.exact) / table.error))
    assert "agrees" in table.attrs["verdict"]


def test_an_estimate_that_is_unstable_or_beyond_the_draws_is_not_compared():
    table = reference_fit("generator_fans").verify("B10", ["squared", "linex(0.5)"])
    assert math.isnan(table.z[1])
    assert "1 of 2 could not be compared" in table.attrs["verdict"]
    with pytest.warns(bl.FitWarning, match="unstable"):
        table = bl.fit(bl.datasets.load("generator_fans"), seed=1).verify(["B10", "mean_life"])
    assert math.isnan(table.z[1])


def test_disagreement_warns():
    with pytest.warns(bl.FitWarning, match="DISAGREES.*5.0 Monte Carlo errors"):
        compare([bl.Estimate("a", "squared", 1.5, 0.1)], [bl.Estimate("a", "squared", 1.0, 0.0)])
