"""Integrals over modes, where one of them is steep, flat or late."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayeslife as bl
from tests.support import quietly


def with_modes(**times):
    modes = [mode for mode, own in times.items() for _ in own]
    return bl.Sample.complete(np.concatenate([*times.values()])).with_columns(mode=modes)


@pytest.mark.parametrize("sigma", [0.02, 0.8, 3])
def test_the_mean_and_the_shares_beside_a_mode_with_a_threshold(sigma):
    sample = with_modes(random=[79, 335, 653, 1117, 1842, 2413], wear=[2043, 2135, 2261])
    families = {"random": "exponential", "wear": "shifted(lognormal)"}
    fixed = {"threshold": 2000, "mu[wear]": 5, "sigma[wear]": sigma}
    fit = quietly(bl.mle, sample, families, modes="mode", fixed=fixed)
    rate = fit.params["rate[random]"]
    # Wear strikes first with the chance E[exp(-rate T)], and the mean is the rest over the rate.
    by_wear = stats.norm.expect(lambda z: np.exp(-rate * (2000 + np.exp(min(5 + sigma * z, 99)))))
    assert fit.estimate("share(wear)").value == pytest.approx(by_wear, rel=1e-6)
    assert fit.estimate("share(random)").value == pytest.approx(1 - by_wear, rel=1e-6)
    assert fit.estimate("mean_life").value == pytest.approx((1 - by_wear) / rate, rel=1e-6)


def test_the_forecast_of_a_mode_on_the_plateau_of_its_mixture():
    times = [22, 38, 55, 70, 2300, 2950, 3350, 150, 700, 1900, 300]
    sample = bl.Sample.right_censored(times, [1] * 10 + [0], [1] * 10 + [100])
    sample = sample.with_columns(mode=["seal"] * 7 + ["shaft"] * 3 + [""])
    families = {"seal": "mixture(weibull, weibull)", "shaft": "exponential"}
    fixed = {"shape[seal.1]": 3.5, "scale[seal.1]": 51, "shape[seal.2]": 10, "scale[seal.2]": 3177}
    fit = quietly(bl.mle, sample, families, modes="mode", fixed=fixed)
    rate, late = fit.params["rate[shaft]"], stats.weibull_min(10, scale=3177)
    chance, _ = integrate.quad(lambda t: late.pdf(t) * np.exp(-rate * (t - 300)), 300, 1300)
    expected = fit.forecasts([1000], mode="seal").expected[0]
    assert expected == pytest.approx(100 * chance / late.sf(300), rel=1e-6)


def test_replacement_between_nearly_equal_knots():
    seal, fatigue = (
        [323, 511, 576, 749, 828, 1013, 1035],
        [1166, 1295, 1295, 1299, 1355, 1364, 1384],
    )
    fit = bl.mle(with_modes(seal=seal, fatigue=fatigue), "lognormal", modes="mode")
    ages, params = np.linspace(1e-6, 2000, 200_001), fit.params
    each = [stats.lognorm(params[f"sigma[{m}]"], 0, np.exp(params[f"mu[{m}]"])) for m in fit.modes]
    surviving = each[0].sf(ages) * each[1].sf(ages)
    rates = (5 - 4 * surviving[1:]) / integrate.cumulative_trapezoid(surviving, ages)
    found = fit.replacement(1, 5)
    assert found.age == pytest.approx(ages[1:][rates.argmin()], abs=0.02)
    assert found.cost_rate == pytest.approx(rates.min(), rel=1e-7)


def test_a_mixture_takes_an_interval_outside_the_support_of_one_part():
    power = bl.Family.from_formula("ends_early", cdf="(t/end)^k", support=(0, "end"))
    sample = bl.Sample.intervals([5], [9])
    values = {"k[1]": 2, "end[1]": 3, "rate[2]": 0.1, "weight[1]": 0.4}
    found = bl.log_likelihood(sample, f"mixture({power.name}, exponential)", **values)
    assert found == pytest.approx(np.log(0.6 * (np.exp(-0.5) - np.exp(-0.9))))


def inspected(shape):
    """A mode that takes half the units at nearly one age, within the others' interval."""
    sample = bl.Sample.intervals([0, 50, 50, 150], [50, 150, 150, None], [8, 12, 9, 6])
    sample = sample.with_columns(mode=["seal", "seal", "wear", ""])
    fixed = {"shape[wear]": shape, "scale[wear]": 97, "fraction[wear]": 0.5}
    return sample, {"seal": "exponential", "wear": "defective(weibull)"}, fixed


def test_the_likelihood_of_an_interval_beside_a_sudden_mode():
    sample, families, fixed = inspected(1e6)
    found = bl.log_likelihood(sample, families, modes="mode", **fixed, **{"rate[seal]": 0.01})
    at_50, at_97, at_150 = np.exp(-0.01 * np.array([50, 97, 150]))
    chances = 1 - at_50, at_50 - at_97 / 2 - at_150 / 2, at_97 / 2, at_150 / 2
    assert found == pytest.approx(np.log(chances) @ [8, 12, 9, 6], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "is_too_sharp"), [(3, False), (1000, True)])
def test_the_sampler_says_when_its_own_rule_is_too_coarse(shape, is_too_sharp):
    sample, families, fixed = inspected(shape)
    fit = quietly(bl.fit, sample, families, modes="mode", fixed=fixed, seed=1)
    assert any("likelihood is not accurate" in each for each in fit.warnings) == is_too_sharp
