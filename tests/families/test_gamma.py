import mpmath
import numpy as np
import pytest

from bayeslife.families import Gamma


@pytest.mark.parametrize("shape", [2e5, 1e7])
@pytest.mark.parametrize("score", [-6, -1e-3, 0.5, 6])
def test_huge_shapes(shape, score):
    z = np.log(shape) + score / np.sqrt(shape)
    with mpmath.workdps(30):
        a, end = mpmath.mpf(shape), mpmath.mpf(z)

        def log_density(y):
            return a * y - mpmath.exp(y) - mpmath.loggamma(a)

        places = mpmath.linspace(end - 15 / mpmath.sqrt(a), end, 16)
        cdf = mpmath.quad(lambda y: mpmath.exp(log_density(y)), places)
        u, log_pdf = float(mpmath.log(-mpmath.log(1 - cdf))), float(log_density(end) - end)
    with np.errstate(all="ignore"):
        assert Gamma().log_cumulative_hazard(z, shape) == pytest.approx(u, abs=1e-7)
        assert Gamma().log_pdf(z, shape) == pytest.approx(log_pdf, abs=1e-9)
        assert Gamma().log_time(u, shape) == pytest.approx(z, abs=1e-9)
