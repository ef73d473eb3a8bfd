"""The checks that every family passes."""

import mpmath
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bayeslife as bl
from bayeslife.families import BUILT_IN, validation
from bayeslife.families.family_life import FamilyLife
from tests.families.textbook import SURVIVAL

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

VALUES = [(1.7, 2.3, 3.1), (0.4, 6.0, 0.7), (9.0, 0.6, 2.2)]
# From F = 1e-391 to S = 1e-391: beyond what a double can hold.
LOG_HAZARDS = np.array([-900, -200, -38, -36, -8, -1, 0, 1, 3.5, 3.7, 5, 6.8])
FUNCTIONS = ["log_pdf", "log_sf", "log_cdf", "log_hazard", "log_cumulative_hazard"]


@pytest.fixture(params=BUILT_IN)
def family(request):
    return BUILT_IN[request.param]


def lifetime(family, values):
    parameters = dict(zip(family.parameters, values, strict=False))
    return FamilyLife.from_parameters(family, parameters), parameters


@pytest.mark.parametrize("values", VALUES)
def test_agrees_with_mpmath_far_into_both_tails(family, values):
    life, parameters = lifetime(family, values)
    # The digits must outlast 1 - (1 - tiny)^power; the gamma has no such step, and is slow.
    with mpmath.workdps(450 if "gamma" in family.name else 1150):
        exact = {name: mpmath.mpf(value) for name, value in parameters.items()}
        step = mpmath.mpf(10) ** -40
        for u, log_t in zip(LOG_HAZARDS, life.log_time(LOG_HAZARDS), strict=True):
            t = mpmath.exp(log_t)
            sf = SURVIVAL[family.name](t, **exact)
            pdf = (sf - SURVIVAL[family.name](t * (1 + step), **exact)) / (t * step)
            expected = [pdf, sf, 1 - sf, pdf / sf, -mpmath.log(sf)]
            logs = [float(mpmath.log(value)) for value in expected]
            found = [getattr(life, function)(log_t) for function in FUNCTIONS]
            assert_allclose(found[1:3], logs[1:3], rtol=1e-9, atol=1e-300)
            assert_allclose(found, logs, rtol=1e-10, atol=1e-10)
            assert logs[-1] == pytest.approx(u, abs=1e-9), "the quantile inverts the CDF"


@pytest.mark.parametrize("values", VALUES)
def test_density_integrates_to_the_cdf(family, values):
    life, _ = lifetime(family, values)
    start, end = life.log_time(np.array([-12.0, 0.5]))
    area, _ = integrate.quad(lambda z: np.exp(life.log_pdf(z) + z), start, end, epsabs=1e-12)
    assert area == pytest.approx(np.exp(life.log_cdf(end)) - np.exp(life.log_cdf(start)))
    assert np.log(area) == pytest.approx(life.log_between(start, end))


@pytest.mark.parametrize("values", VALUES)
def test_mean_is_the_area_under_the_survival_function(family, values):
    life, _ = lifetime(family, values)
    if not life.has_mean():
        assert life.log_mean() == np.inf
        assert life.log_sf(400.0) + 400 >= life.log_sf(200.0) + 200
        return
    edges = life.log_time(np.array([-60.0, -10, -2, 0, 2, 4, 6]))
    pieces = zip([edges[0] - 50, *edges], edges, strict=False)
    area = sum(integrate.quad(lambda z: np.exp(life.log_sf(z) + z), *ends)[0] for ends in pieces)
    assert np.exp(life.log_mean()) == pytest.approx(area, rel=1e-7)


def test_pytensor_equals_numpy_with_right_and_finite_gradients(family):
    symbols, log_t, u = [pt.dvector() for _ in family.parameters], pt.dvector(), pt.dvector()
    symbolic, _ = lifetime(family, symbols)
    outputs = [getattr(symbolic, name)(log_t) for name in FUNCTIONS[:3] + FUNCTIONS[4:]]
    outputs.append(symbolic.log_time(u))
    gradients = [pt.stack(pytensor.grad(output.sum(), symbols)) for output in outputs]
    # The Python linker runs the same graph without seconds of compiling for each family.
    mode = pytensor.compile.mode.Mode(linker="py", optimizer="merge")
    function = pytensor.function([log_t, u, *symbols], outputs + gradients, mode=mode)

    values = np.array(VALUES[0][: len(symbols)])
    times = lifetime(family, values)[0].log_time(LOG_HAZARDS)
    moderate = np.clip(LOG_HAZARDS, -200, 5)

    def on_numpy(values):
        life, _ = lifetime(family, values)
        results = [getattr(life, name)(times) for name in FUNCTIONS[:3] + FUNCTIONS[4:]]
        return np.array([*results, life.log_time(moderate)])

    found = function(times, moderate, *(np.full(len(times), value) for value in values))
    assert_allclose(found[: len(outputs)], on_numpy(values), rtol=1e-10, atol=1e-12)
    steps = 1e-6 * np.eye(len(values))
    slopes = [(on_numpy(values + step) - on_numpy(values - step)) / 2e-6 for step in steps]
    assert_allclose(found[len(outputs) :], np.swapaxes(slopes, 0, 1), rtol=1e-4, atol=1e-5)


def test_passes_the_checks_made_on_users_families(family):
    assert validation.validate(family) is None


@pytest.mark.parametrize(
    ("name", "values", "peer"),
    [
        ("weibull", (2, 3), stats.weibull_min(2, scale=3)),
        ("lognormal", (-1, 0.5), stats.lognorm(0.5, scale=np.exp(-1))),
        ("gamma", (2, 3), stats.gamma(2, scale=1 / 3)),
        ("rayleigh", (2,), stats.rayleigh(scale=2)),
        ("gompertz", (2, 3), stats.gompertz(2, scale=1 / 3)),
        ("lomax", (2, 3), stats.lomax(2, scale=3)),
        ("loglogistic", (2, 3), stats.fisk(2, scale=3)),
        ("birnbaum_saunders", (2, 3), stats.fatiguelife(2, scale=3)),
        ("inverse_gaussian", (2, 3), stats.invgauss(1 / 2, scale=2 * 3)),
        ("generalized_gamma", (1, 0.5, 1), stats.weibull_min(2, scale=np.e)),
        ("generalized_gamma", (1, 0.5, 0), stats.lognorm(0.5, scale=np.e)),
        ("generalized_gamma", (1, 0.5, -1), stats.invweibull(2, scale=np.e)),
        ("generalized_gamma", (1, 0.5, 0.5), stats.gamma(4, scale=np.e / 4)),
        ("burr_xii", (2, 3, 4), stats.burr12(2, 3, scale=4)),
        ("exponentiated_weibull", (2, 3, 4), stats.exponweib(3, 2, scale=4)),
    ],
)
def test_parameters_mean_what_they_do_in_scipy(name, values, peer):
    life, _ = lifetime(BUILT_IN[name], values)
    t = peer.ppf([0.01, 0.5, 0.99])
    assert_allclose(life.log_pdf(np.log(t)), peer.logpdf(t))
    assert np.exp(life.log_mean()) == pytest.approx(peer.mean())


@pytest.mark.parametrize(
    ("name", "values", "hazard"),
    [
        ("weibull", (2, 1), 2e12),
        ("gamma", (3, 2), 2),
        ("generalized_exponential", (3, 2), 2),
        ("exponentiated_weibull", (2, 3, 1), 2e12),
        ("inverse_weibull", (2, 3), 3e-12),
    ],
)
def test_hazard_reaches_its_asymptote_where_density_over_survival_cancels(name, values, hazard):
    life, _ = lifetime(BUILT_IN[name], values)
    assert bl.quantities.Hazard(1e12).value(life) == pytest.approx(hazard, rel=1e-9, abs=0)
