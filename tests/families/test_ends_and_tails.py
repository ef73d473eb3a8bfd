"""Supports that end, and tails that barely do."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayeslife as bl
from bayeslife import Sample
from tests.support import quietly

formula = bl.Family.from_formula
TIMES = Sample.complete([2.1, 2.3, 2.6, 3.4, 5.0, 1.2, 0.7, 4.1])
POWER = formula("power_function", cdf="(t/b)^a", support=(0, "b"))
PARETO = formula("pareto", survival="(sigma/t)^alpha", support=("sigma", None))


def test_a_failure_on_a_known_end_is_refused_unless_it_has_a_density_there():
    unit = formula("kumaraswamy_2", cdf="1 - (1 - t^a)^b", support=(0, 1))
    with pytest.raises(bl.InputError, match=r"on an end of the support.*interval"):
        bl.mle(Sample.complete([0.2, 0.5, 0.7, 1]), unit)
    found = bl.mle(Sample.complete([2, 2 * np.e]), PARETO, fixed={"sigma": 2})
    assert found.params["alpha"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("arguments", "times"),
    [
        ({"survival": "exp(-((t - m)/s)^k)", "support": ("m", None)}, [1, 1, 1, 2, 3, 5]),
        ({"survival": "(1 - t/b)^k", "support": (0, "b")}, [1, 2, 3, 5, 5, 5]),
    ],
)
def test_failures_tied_at_a_free_end_make_the_posterior_improper(arguments, times):
    with pytest.raises(bl.InputError, match="improper: 3 failures are tied"):
        bl.fit(Sample.complete(times), formula("tied", **arguments), method="exact")
    assert bl.fit(Sample.complete(times * 3), PARETO, method="exact").interval("sigma")[1] < 1


def test_an_age_beyond_a_likely_end():
    sample = Sample.complete([2.1, 2.3, 2.6, 3.4, 5.0])
    fit = bl.fit(sample, POWER, priors={"b": "uniform(0, 10)"}, fixed={"a": 1}, method="exact")
    expected = integrate.quad(lambda b: (1 - 7 / b) / b**5, 7, 10)[0] / ((5**-4 - 10**-4) / 4)
    found = fit.estimate("R(7)")
    assert abs(found.value - expected) <= found.error < 0.01 * expected
    with pytest.raises(bl.InputError, match="no unit can reach the age 7"):
        fit.predict.remaining_life(7)


def test_leaving_out_the_unit_that_bounds_a_threshold():
    times = np.array([3, 5.1, 5.2, 5.5, 5.9, 6.3, 7.9, 9.5])

    def log_evidence(x):
        def integrand(threshold):
            return np.exp(-threshold / 9) * (1 + (x - threshold).sum()) ** -(len(x) + 1)

        return np.log(
            integrate.quad(integrand, 0, x.min(), epsabs=0)[0] * np.prod(1.0 + np.arange(len(x)))
        )

    expected = sum(log_evidence(times) - log_evidence(np.delete(times, i)) for i in range(8))
    name = "shifted(exponential)"
    priors = {name: {"rate": "gamma(1, 1)", "threshold": "exponential(0.1111111111)"}}
    table = quietly(bl.compare, Sample.complete(times), name, priors=priors)
    assert table.elpd_loo[name] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(
    "cdf", ["2/pi*atan(t/b)", "(2/pi*atan(t/b))^a", "0.5 + atan(a*log(t/b))/pi"]
)
def test_tails_as_heavy_as_the_cauchys_have_no_mean(cdf):
    assert (
        quietly(bl.mle(TIMES, formula("heavy", cdf=cdf)).estimate, "mean_life").status
        == "undefined"
    )


def test_the_half_cauchys_far_tail():
    family, survivor = formula("heavy", cdf="2/pi*atan(t/b)"), Sample.right_censored([1e40], False)
    assert bl.log_likelihood(survivor, family, b=1) == pytest.approx(stats.halfcauchy.logsf(1e40))


def test_a_name_keeps_its_formula(tmp_path):
    first = formula("mine", survival="exp(-r*t)")
    bl.fit(TIMES, first, method="exact").save(tmp_path / "fit.nc")
    second = formula("mine", survival="exp(-(r*t)^2)")
    assert bl.load(tmp_path / "fit.nc").family == first
    assert bl.mle(TIMES, "mine").family == second
    with pytest.raises(bl.InputError, match="Two different families are named mine"):
        bl.compare(TIMES, [first, second])


@pytest.mark.parametrize("prior", ["formula(exp(30*x))", "formula(exp(x^2/100))"])
def test_a_prior_that_outgrows_the_likelihood(prior):
    with pytest.raises(bl.InputError, match="improper"):
        bl.fit(TIMES, "exponential", priors={"rate": prior}, method="exact")


def test_a_moment_that_diverges_only_as_all_modes_grow_long():
    sample = TIMES.with_columns(mode=[*"abaabbab"])
    fit = bl.fit(
        sample, "exponential", modes="mode", priors={"rate": "gamma(2, 1)"}, method="exact"
    )
    # The total rate is gamma(12, 22.4), so B10 has moments below the twelfth and no more.
    for loss in ("linex(-1)", "general_entropy(-12)"):
        assert quietly(fit.estimate, "B10", loss).status == "undefined"
    assert fit.estimate("mean_life").value == pytest.approx(22.4 / 11)
