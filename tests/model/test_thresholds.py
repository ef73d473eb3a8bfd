"""Lives that begin only after a threshold."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.model.specification import specify
from tests.support import quietly

BEARINGS = bl.datasets.load("ball_bearings")


def test_the_regular_maximum_is_found_and_called_local():
    with pytest.warns(bl.FitWarning, match="local maximum"):
        fit = bl.mle(BEARINGS, "shifted(weibull)")
    expected = {"shape": 1.593999, "scale": 63.87234, "threshold": 14.87835}
    assert fit.params == pytest.approx(expected, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-112.850243, abs=1e-6)
    assert 0 < fit.interval("threshold")[0] < fit.interval("threshold")[1] < 17.88


def test_a_likelihood_that_rises_to_the_first_failure_has_no_regular_maximum():
    sample = bl.Sample.complete(10 + stats.weibull_min(0.5).ppf(np.linspace(0.02, 0.98, 30)))
    with pytest.raises(bl.InputError, match=r"No regular maximum.*threshold grows"):
        bl.mle(sample, "shifted(weibull)")


def test_the_exponentials_threshold_against_its_closed_form():
    """Its posterior density is proportional to (b + total time - n threshold)^-(a + failures)."""
    sample = bl.Sample.type2([12, 13, 15, 19, 26], n=8)
    priors = {"rate": "gamma(2, 5)", "threshold": "uniform(0, 100)"}
    fit = bl.fit(sample, "shifted(exponential)", priors=priors, method="exact")
    median = (168 - ((168**-6 + 72**-6) / 2) ** (-1 / 6)) / 8
    assert fit.estimate("threshold", "absolute").value == pytest.approx(median, rel=1e-6)
    assert fit.estimate("R(0.001)", "absolute").value == 1


def test_tied_first_failures_are_refused_unless_the_prior_keeps_clear_of_the_spike():
    times = np.array([5, 5, 7, 8, 10, 13, 17])
    options = {"family": "shifted(weibull)", "method": "exact", "fixed": {"scale": 6}}
    with pytest.raises(bl.InputError, match="improper: 2 failures are tied at 5"):
        bl.fit(bl.Sample.complete(times), **options)
    for sample, priors in [
        (bl.Sample.complete(times), {"threshold": "uniform(0, 4.5)"}),
        (bl.Sample.complete(times), {"shape": "uniform(1, 5)"}),
        (bl.Sample.intervals(times - 1, times), {}),
    ]:
        assert quietly(bl.fit, sample, priors=priors, **options).interval("threshold")[1] < 5


def test_the_defaults_are_free_of_the_unit():
    times = np.repeat(BEARINGS.rows.lower, BEARINGS.rows.count.astype(int))
    hours, seconds = (
        bl.fit(bl.Sample.complete(times * unit), "shifted(rayleigh)", method="exact").interval(
            "B10"
        )
        for unit in (1, 3600)
    )
    assert np.divide(seconds, hours) == pytest.approx(3600, rel=1e-5)


def few_failures(number):
    times = 2000 + 1e4 * np.random.default_rng([7, number]).weibull(2, 30)
    return bl.Sample.right_censored(np.minimum(times, 6000), times <= 6000)


@pytest.mark.parametrize("family", ["weibull", "gamma", "loglogistic"])
def test_the_default_prior_keeps_clear_of_the_spike_at_a_free_threshold(family):
    """These densities rise as t^(shape - 1), and rounding hides the spike below about 0.3."""
    free = specify(few_failures(0), f"shifted({family})").priors["shape"]
    assert 0.25 < free.low < 0.5
    known = specify(few_failures(0), f"shifted({family})", fixed={"threshold": 1}).priors["shape"]
    assert known.low < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal"])
def test_few_failures_seldom_make_the_sampler_diverge(family):
    """A draw or two still diverge in a few fits, mostly those with one or two failures."""
    samples = [sample for sample in map(few_failures, range(30)) if sample.failures]
    fits = [quietly(bl.fit, each, f"shifted({family})", seed=1) for each in samples]
    assert np.mean([bool(fit.diagnostics.faults()) for fit in fits]) < 0.15
    assert np.mean([fit.diagnostics.divergences for fit in fits]) < 1
