import subprocess
import sys
from dataclasses import replace

import arviz as az
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import bayeslife as bl
from bayeslife import xp
from tests.support import POSTERIORS, UserWeibull, quietly, reference_fit

FANS = bl.datasets.load("generator_fans")
LOSSES = ["squared", "absolute", "quantile(0.01)", "minimum_expected", "squared_log", "nlinex(3)"]


@pytest.mark.parametrize("name", POSTERIORS)
def test_reference_estimates(name):
    fit = reference_fit(name, "exact")
    for quantity, loss, expected in POSTERIORS[name]["estimates"]:
        estimate = fit.estimate(quantity, loss)
        assert estimate.error < 1e-6 * expected
        assert abs(estimate.value - expected) <= estimate.error + 5e-9 * expected  # 9 digits


@pytest.mark.parametrize("name", ["first_failure", "upper_records", "doubly_censored_10"])
@pytest.mark.parametrize("loss", [*LOSSES, "linex(-2)", "linex(300)", "general_entropy(-40)"])
def test_errors_bound_the_gap_to_the_closed_forms(name, loss):
    closed = reference_fit(name, "exact")
    solution = closed._value.solution
    on_grid = solution._replace(posterior=solution.posterior.fallback)
    grid = bl.Fit(replace(closed._value, solution=on_grid))
    for quantity in (closed.parameters[0], "R(0.8)", "F(0.8)", "hazard(0.8)"):
        a, b = (quietly(fit.estimate, quantity, loss) for fit in (closed, grid))
        assert a.status == b.status != "unstable"
        assert (
            a.status == "undefined" or abs(a.value - b.value) <= a.error + b.error < 1e-3 * a.value
        )


def weibull_with_conjugate_scale(sample, shape_prior):
    """With p(scale) = 1 / scale, scale^-shape given the shape is gamma(failures, total(shape)).

    Returns E[function(shape, log total)], an integral in one dimension.
    """
    rows, r = sample.rows, sample.failures
    unit = rows.lower.max()
    time, entry = rows.lower / unit, rows.entry / unit

    def log_total(k):
        return np.log(rows.count @ (time**k - entry**k))

    def log_marginal(k):
        logs = rows.count[rows.exact] @ np.log(time[rows.exact])
        return shape_prior.logpdf(k) + (r - 1) * np.log(k) + k * logs - r * log_total(k)

    peak = optimize.minimize_scalar(lambda y: -log_marginal(np.exp(y)), bounds=(-3, 3))

    def integral(function, upper=np.inf):
        def integrand(y):
            k = np.exp(y)
            weight = np.exp(log_marginal(k) + peak.fun + y)
            return weight * function(k, log_total(k) + k * np.log(unit))

        ends = peak.x - 4, min(peak.x + 3, np.log(upper))
        return integrate.quad(integrand, *ends, epsabs=0, epsrel=1e-10, limit=200, points=[peak.x])[
            0
        ]

    total = integral(lambda k, log_t: 1)
    return lambda *args: integral(*args) / total


@pytest.mark.parametrize(
    ("sample", "t"),
    [
        (FANS, 8000),
        (bl.datasets.load("channing_house"), 1000),
        (
            bl.Sample.right_censored(
                [230, 334, 423, 990, 1500], [1, 1, 1, 1, 0], [1, 1, 1, 1, 1700]
            ),
            4000,
        ),
    ],
    ids=["fans", "truncated ridge", "censored ridge"],
)
def test_two_parameter_means_and_quantiles_against_a_one_dimensional_integral(sample, t):
    fit = bl.fit(
        sample, priors={"shape": "lognormal(0.5, 0.6)", "scale": "quasi(1)"}, method="exact"
    )
    expect = weibull_with_conjugate_scale(sample, stats.lognorm(0.6, scale=np.exp(0.5)))
    r = sample.failures

    def fails_by(time, hazard):
        return expect(
            lambda k, log_t: special.gammaincc(r, hazard * np.exp(log_t - k * np.log(time)))
        )

    cdfs = {
        "shape": lambda x: expect(lambda k, log_t: 1, x),
        "scale": lambda x: fails_by(x, 1),
        "B10": lambda x: fails_by(x, -np.log(0.9)),
        f"R({t})": lambda x: fails_by(t, -np.log(x)),
        f"hazard({t})": lambda x: expect(
            lambda k, log_t: special.gammainc(r, x / k * np.exp(log_t - (k - 1) * np.log(t)))
        ),
    }
    for quantity, cdf in cdfs.items():
        for p in (0.025, 0.5, 0.975):
            estimate = fit.estimate(quantity, f"quantile({p})")
            margin = min(estimate.error, 1e-4 * estimate.value)
            assert cdf(estimate.value - margin) < p < cdf(estimate.value + margin), quantity
    mean = fit.estimate(f"R({t})")
    expected = expect(lambda k, log_t: (1 + np.exp(k * np.log(t) - log_t)) ** -r)
    assert abs(mean.value - expected) <= mean.error + 1e-10


def test_the_grid_follows_the_losss_integrand():
    """Nearly all of E[exp(-B10 / 2)] comes from B10 below 30 hours, 100 times less than usual."""
    rows = FANS.rows
    log_k, log_b10 = np.linspace(-4, 2, 500)[:, None], np.linspace(-25, 12, 1500)
    k = np.exp(log_k)
    log_scale = log_b10 - np.log(-np.log(0.9)) / k
    log_density = stats.norm.logpdf(log_k, 0.5, 0.6) + stats.norm.logpdf(log_scale, 10, 1.5)
    for time, failed, count in zip(rows.lower, rows.exact, rows.count, strict=True):
        z = k * (np.log(time) - log_scale)
        log_density = log_density + count * (failed * (log_k + z) - np.exp(z))
    moment = special.logsumexp(log_density - np.exp(log_b10) / 2) - special.logsumexp(log_density)
    estimate = reference_fit("generator_fans", "exact").estimate("B10", "linex(0.5)")
    assert estimate.value == pytest.approx(-2 * moment, rel=1e-8)
    assert estimate.value == pytest.approx(56, abs=0.5)


def test_a_compound_rayleigh_with_both_parameters_free():
    sample = bl.datasets.load("ball_bearings")
    priors = {"alpha": "gamma(0.5, 0.01)", "beta": "lognormal(10, 3)"}
    fit = bl.fit(sample, "compound_rayleigh", priors=priors, method="exact")
    # Given beta, alpha is gamma(A, B).
    x2, count = sample.rows.lower[:, None] ** 2, sample.rows.count
    beta = np.exp(np.linspace(0, 25, 5001))
    A, B = 23.5, 0.01 + count @ np.log1p(x2 / beta)
    log_weight = stats.norm.logpdf(np.log(beta), 10, 3) - count @ np.log(beta + x2) - A * np.log(B)
    weight = special.softmax(log_weight)
    for quantity, values in {
        "alpha": A / B,
        "beta": beta,
        "R(50)": (1 + np.log1p(2500 / beta) / B) ** -A,
    }.items():
        estimate = fit.estimate(quantity)
        assert abs(estimate.value - weight @ values) <= estimate.error < 1e-5 * estimate.value


def test_three_parameters():
    sample = bl.datasets.load("insulating_fluid_progressive")
    priors = {"c": "lognormal(0, 0.5)", "k": "gamma(2, 1)", "scale": "lognormal(2, 1)"}
    fit = bl.fit(sample, "burr_xii", priors=priors, method="exact")
    # Given c and the scale, k is gamma(A, B).
    rows, log_c, log_scale = sample.rows, np.linspace(-4, 4, 300)[:, None], np.linspace(-6, 10, 400)
    z = np.exp(log_c) * (np.log(rows.lower)[:, None, None] - log_scale)
    A, B = 2 + 8, 1 + np.tensordot(rows.count, np.logaddexp(0, z), 1)
    log_weight = np.tensordot(rows.count * rows.exact, log_c - np.logaddexp(0, -z), 1) - A * np.log(
        B
    )
    weight = special.softmax(log_weight - 2 * log_c**2 - (log_scale - 2) ** 2 / 2)
    for quantity, values in {"k": A / B, "c": np.exp(log_c)}.items():
        estimate = fit.estimate(quantity)
        assert abs(estimate.value - (weight * values).sum()) <= estimate.error < 1e-4
    for p, end in zip((0.025, 0.975), fit.interval("k"), strict=True):
        below, above = ((weight * special.gammainc(A, B * end * f)).sum() for f in (0.9999, 1.0001))
        assert below < p < above


def test_four_parameters_are_pointed_to_nuts():
    class Mixture(bl.Family):
        name, parameters, scale_parameter = "competing", ("a", "b", "c", "scale"), "scale"

        def log_sf(self, z, a, b, c):
            return -xp.exp(a * z) - c * xp.exp(b * z)

        def log_hazard(self, z, a, b, c):
            return xp.log(a * xp.exp(a * z) + b * c * xp.exp(b * z)) - z

    with pytest.raises(bl.InputError, match=r"up to 3 free parameters.*'nuts'"):
        bl.fit(FANS, Mixture, method="exact")


@pytest.mark.parametrize("family", bl.families.BUILT_IN)
def test_every_family_fits_with_no_prior_given(family):
    fit = bl.fit(bl.datasets.load("ball_bearings"), family, method="exact")
    low, high = fit.interval("median_life", 0.999)
    assert low < 67.8 < high  # the sample median
    assert fit.estimate("R(50)").error < 1e-4


def test_a_users_family_equals_its_built_in_twin():
    ours, theirs = (bl.fit(FANS, family, method="exact") for family in ("weibull", UserWeibull))
    assert theirs.estimate("B10").value == pytest.approx(ours.estimate("B10").value, rel=1e-7)


def test_hdi_custom_loss_and_custom_quantity():
    fit, posterior = reference_fit("upper_records", "exact"), stats.gamma(7, scale=2.34624014 / 7)
    low, high = fit.interval("alpha", 0.9, kind="hdi")
    assert posterior.cdf(high) - posterior.cdf(low) == pytest.approx(0.9)
    assert posterior.pdf(low) == pytest.approx(posterior.pdf(high), rel=1e-5)
    for loss, expected in [
        (lambda a, g: abs(a - g), posterior.median()),
        (lambda a, g: (a - g) ** 2 / g, 6 / 7 * posterior.mean()),
    ]:
        estimate = fit.estimate("alpha", loss)
        assert abs(estimate.value - expected) <= estimate.error < 1e-3
    assert fit.estimate(lambda alpha: alpha - 3).value == pytest.approx(posterior.mean() - 3)
    assert fit.estimate(lambda alpha: (alpha - 2) ** 2, "absolute").value == pytest.approx(
        optimize.brentq(lambda d: posterior.cdf(2 + d) - posterior.cdf(2 - d) - 0.5, 0, 2) ** 2,
        rel=1e-4,
    )


@pytest.mark.parametrize("name", ["upper_records", "doubly_censored_10", "channing_house"])
def test_draws_are_independent_and_from_the_posterior(name):
    fit = reference_fit(name, "exact")
    assert az.summary(fit.idata)["ess_bulk"].astype(float).min() > 3300
    assert "log_likelihood" in fit.idata
    assert fit.model.potentials
    for parameter in fit.parameters:
        draws = fit.idata.posterior[parameter].values
        edges = [fit.estimate(parameter, f"quantile({p})").value for p in np.arange(1, 10) / 10]
        counts = np.bincount(np.searchsorted(edges, draws.ravel()))
        assert stats.chisquare(counts).pvalue > 1e-4


def test_exact_fits_and_maximum_likelihood_import_neither_pymc_nor_arviz():
    script = (
        "import sys, bayeslife as bl\n"
        "sample = bl.datasets.load('generator_fans')\n"
        "fit = bl.fit(sample, method='exact')\n"
        "print(fit, fit.estimates(['B10']), fit.interval('B10', kind='hdi'), bl.mle(sample))\n"
        "print(sorted({'pymc', 'pytensor', 'arviz', 'nutpie'} & set(sys.modules)))"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert result.stdout.endswith("\n[]\n")
