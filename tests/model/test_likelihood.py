import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import Sample

WEIBULL = {"shape": 2, "scale": 20}
PEER = stats.weibull_min(2, scale=20)
f, F, S = PEER.pdf, PEER.cdf, PEER.sf


@pytest.mark.parametrize(
    ("sample", "family", "parameters", "expected"),
    [
        (Sample.right_censored([800], [0]), "gamma", {"shape": 2, "rate": 1}, -793.3141),
        (Sample.intervals([800], [801]), "exponential", {"rate": 1}, -800.4587),
        (Sample.intervals([800], [801], entry=[800]), "exponential", {"rate": 1}, -0.4587),
        (Sample.intervals([None], [15], entry=[5]), "exponential", {"rate": 0.1}, -0.4587),
        (Sample.right_censored([12], [1], [3], [5]), "exponential", {"rate": 0.1}, -9.0078),
        (Sample.right_censored([12] * 3, [1] * 3, entry=5), "exponential", {"rate": 0.1}, -9.0078),
        (Sample.intervals([0], [10]), "weibull", WEIBULL, -1.5087),
        (Sample.intervals([10], [20]), "weibull", WEIBULL, -0.8894),
        (Sample.intervals([30], [None]), "weibull", WEIBULL, -2.25),
        (Sample.right_censored([0], [0]), "weibull", WEIBULL, 0),
    ],
)
def test_hard_values(sample, family, parameters, expected):
    assert bl.log_likelihood(sample, family, **parameters) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("sample", "likelihood"),
    [
        (Sample.complete([5, 9]), f(5) * f(9)),
        (Sample.type1([5, 9], 6, 12), f(5) * f(9) * S(12) ** 4),
        (Sample.type2([9, 5], 6), f(5) * f(9) * S(9) ** 4),
        (Sample.doubly_type2([5, 9], 9, 3), F(5) ** 2 * f(5) * f(9) * S(9) ** 5),
        (Sample.progressive([5, 9], [2, 1]), f(5) * S(5) ** 2 * f(9) * S(9)),
        (Sample.progressive([5, 9], [2, 0], 3), f(5) * S(5) ** 8 * f(9) * S(9) ** 2),
        (Sample.records([5, 9, 30]), f(5) / S(5) * f(9) / S(9) * f(30)),
        (Sample.records([30, 9, 5], "lower"), f(30) / F(30) * f(9) / F(9) * f(5)),
        (Sample.right_censored([9], [1], entry=[2], cutoff=[15]), f(9) / (F(15) - F(2))),
        (Sample.right_censored([9], [0], cutoff=[15]), (F(15) - F(9)) / F(15)),
        (Sample.intervals([4], [9], [2], [2], [15]), ((F(9) - F(4)) / (F(15) - F(2))) ** 2),
    ],
)
def test_each_scheme_has_its_textbook_likelihood(sample, likelihood):
    assert bl.log_likelihood(sample, "weibull", **WEIBULL) == pytest.approx(np.log(likelihood))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"shape": 2}, "needs a value for scale"),
        ({"shape": 2, "scael": 3}, "Did you mean 'scale'"),
        ({"shape": -2, "scale": 3}, "shape must be positive"),
        ({"shape": "two", "scale": 3}, "finite number"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(bl.InputError, match=message):
        bl.log_likelihood(Sample.complete([1]), "weibull", **parameters)
