"""Two terms of a formula that both overflow must not cancel."""

import numpy as np
import pytest

import bayeslife as bl

DOUBLE_EXPONENTIALS = {
    "chen": "exp(k*(1 - exp(t^b)))",
    "xie": "exp(k*2*(1 - exp((t/2)^b)))",
    "exponential_power": "exp(1 - exp(k*t^b))",
    "weibull_of_gompertz": "exp(-k*(exp(t^b) - 1)^2)",
}


@pytest.mark.parametrize("name", DOUBLE_EXPONENTIALS)
@pytest.mark.parametrize("b", [1.0, 25.0, 60.0, 795.0, 1e6])
def test_the_density_vanishes_where_the_hazard_has_overflowed(name, b):
    """At t = 30,000 the cumulative hazard is at least exp(15,000)."""
    family = bl.Family.from_formula(f"steep_{name}", survival=DOUBLE_EXPONENTIALS[name])
    with np.errstate(all="ignore"):
        assert bl.log_likelihood(bl.Sample.complete([3e4]), family, k=14.7, b=b) < -1e100
