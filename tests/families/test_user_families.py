import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayeslife as bl
from bayeslife import xp
from bayeslife.families import as_family
from bayeslife.families.family_life import FamilyLife
from tests.support import UserWeibull

FANS = bl.datasets.load("generator_fans")


@pytest.mark.parametrize("shape", [0.2, 1.0, 30.0])
def test_missing_functions_are_derived(shape):
    values = {"shape": shape, "scale": 7.0}
    ours, theirs = (
        FamilyLife.from_parameters(as_family(f), values) for f in ("weibull", UserWeibull)
    )
    u = np.array([-30.0, -1, 0, 4])
    log_t = ours.log_time(u)
    assert_allclose(theirs.log_time(u), log_t, rtol=1e-10)
    assert_allclose(theirs.log_hazard(log_t), ours.log_hazard(log_t), rtol=1e-10)
    with np.errstate(all="ignore"):
        assert_allclose(theirs.log_cdf(log_t), ours.log_cdf(log_t), rtol=1e-10)
        assert theirs.log_mean() == pytest.approx(ours.log_mean())


def test_fits_like_its_built_in_twin():
    ours, theirs = (bl.fit(FANS, family, seed=1) for family in ("weibull", UserWeibull))
    for quantity in ("shape", "B10", "hazard(8000)"):
        a, b = ours.estimate(quantity), theirs.estimate(quantity)
        assert abs(a.value - b.value) < 4.5 * np.hypot(a.error, b.error)


class ForgotTheShapeFactor(UserWeibull):
    def log_pdf(self, z, shape):
        return (shape - 1) * z - xp.exp(shape * z)


class TakesTheScale(UserWeibull):
    def log_sf(self, z, shape, scale):
        return -xp.exp(shape * z)


class WrongQuantile(UserWeibull):
    def log_time(self, u, shape):
        return u * shape


class FalseConjugate(UserWeibull):
    survival_power = "shape"


class NoFunctions(bl.Family):
    name, parameters = "empty", ("a",)


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (ForgotTheShapeFactor, "density is not the slope"),
        (TakesTheScale, "without the scale parameter"),
        (WrongQuantile, "quantile does not invert"),
        (FalseConjugate, "not proportional to shape"),
        (NoFunctions, "must define one of"),
        (3, "A family is a name"),
        ("wiebull", "Did you mean 'weibull'"),
    ],
)
def test_a_faulty_family_is_refused(family, message):
    with pytest.raises(bl.InputError, match=message):
        bl.fit(FANS, family)


def test_names_ignore_case_and_have_aliases():
    assert as_family("Burr X") is as_family("exponentiated-rayleigh")
