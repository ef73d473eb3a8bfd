"""Balanced losses, E-Bayes, hierarchical priors and the analytic approximations."""

import json

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayeslife as bl
from tests.estimation.test_losses import FORMULAS
from tests.support import quietly

SAMPLE = bl.Sample.type2([0.2, 0.5, 0.7, 1.1, 1.3, 2.0], 8)
R, T = 6, 9.8  # failures, and the total time
A, B = 2 + R, 3 + T
E_BAYES = "e_bayes(gamma(uniform(0, 1), uniform(0, 5)))"


def fit_with(prior, **options):
    return bl.fit(SAMPLE, "exponential", priors={"rate": prior}, **{"method": "exact"} | options)


FIT = fit_with("gamma(2, 3)")


@pytest.mark.parametrize("spelling", FORMULAS)
@pytest.mark.parametrize("w", [0.05, 0.7])
def test_a_balanced_estimate_minimises_its_risk(spelling, w):
    loss, rates = (
        FORMULAS[spelling],
        stats.gamma(A, scale=1 / B).ppf((np.arange(40_000) + 0.5) / 40_000),
    )
    best = optimize.minimize_scalar(
        lambda a: w * loss(a, R / T) + (1 - w) * loss(a, rates).mean(),
        bounds=(0.1, 2),
        method="bounded",
        options={"xatol": 1e-8},
    )
    assert FIT.estimate("rate", f"balanced({w}, {spelling})").value == pytest.approx(
        best.x, rel=2e-4
    )


def test_balanced_with_your_own_loss_at_its_limits_and_without_an_mle():
    own = bl.losses.Balanced(0.3, lambda a, g: (a - g) ** 2)
    assert FIT.estimate("rate", own).value == pytest.approx(0.3 * R / T + 0.7 * A / B, rel=1e-4)
    ends = [FIT.estimate("rate", f"balanced({w}, precautionary)").value for w in (0, 1)]
    assert ends == pytest.approx([np.sqrt(A * (A + 1)) / B, R / T])
    none = quietly(bl.fit, bl.Sample.type1([], 5, 1), "exponential", method="exact")
    assert quietly(none.estimate, "rate", "balanced(0.3, squared)").status == "undefined"


def test_lindley_and_tierney_kadane_against_their_closed_forms():
    m = R / T
    expected = {
        "lindley": m * (1 + (2 - 3 * m) / R),
        "tierney_kadane": (A / (A - 1)) ** (A - 0.5) * A / (B * np.e),
    }
    for by, value in expected.items():
        found = FIT.estimate("rate", by=by)
        assert (found.value, found.error) == pytest.approx((value, abs(value - A / B)), abs=1e-6)


def test_lindley_in_two_parameters_against_exact_derivatives():
    import mpmath

    times = [0.2, 0.5, 0.7, 1.1, 1.3, 2.0]
    fit = bl.fit(SAMPLE, priors={"shape": "gamma(2, 1)", "B10": "lognormal(-1, 1)"}, method="exact")
    at, log = list(bl.mle(SAMPLE).params.values()), mpmath.log

    def likelihood(k, s):
        return sum(log(k / s) + (k - 1) * log(t / s) for t in times) - sum(
            (t / s) ** k for t in [*times, 2, 2]
        )

    def prior(k, s):
        return log(k) - k - (log(s) + log(-log(0.9)) / k + 1) ** 2 / 2 - log(s)

    def derivatives(f, order):
        found = [mpmath.diff(f, at, (i.count(0), i.count(1))) for i in np.ndindex(*[2] * order)]
        return np.reshape(found, [2] * order).astype(float)

    def u(k, s):
        return mpmath.exp(-((1 / s) ** k))

    sigma, slope = np.linalg.inv(-derivatives(likelihood, 2)), derivatives(u, 1)
    skew = np.einsum("ijk,ij,kl,l", derivatives(likelihood, 3), sigma, sigma, slope)
    expected = (
        u(*at)
        + ((derivatives(u, 2) * sigma).sum() + skew) / 2
        + slope @ sigma @ derivatives(prior, 1)
    )
    assert fit.estimate("R(1)", by="lindley").value == pytest.approx(float(expected), rel=1e-6)


@pytest.mark.parametrize("by", ["lindley", "tierney_kadane"])
def test_with_ample_data_both_are_close_under_covariates_and_for_real_parameters(by):
    fit = bl.fit(
        bl.datasets.load("insulating_fluid"),
        "lognormal",
        covariates=["log(voltage)"],
        method="exact",
    )
    for quantity, loss in [
        ("log(voltage)", "squared"),
        ("B10", "squared_log"),
        ("sigma", "linex(1)"),
    ]:
        there = fit.at(voltage=30)
        assert there.estimate(quantity, loss, by=by).error < 0.01 * np.ptp(there.interval(quantity))


def test_approximations_in_verify_and_the_command(command):
    table = FIT.verify("rate", ["squared", "absolute"], by="lindley")
    assert table.lindley.tolist() == pytest.approx(
        [R / T * (1 + (2 - 3 * R / T) / R), np.nan], nan_ok=True
    )
    words = "fit generator_fans --method exact --quantity shape --by lindley --json"
    own, approximate = json.loads(command(*words.split()).out)["estimates"]
    assert approximate["error"] == pytest.approx(abs(approximate["value"] - own["value"]))
    with pytest.raises(bl.InputError, match="not computed from means"):
        FIT.estimate("rate", "absolute", by="lindley")


def test_e_bayes_averages_the_estimates(tmp_path):
    fit_with(E_BAYES).save(tmp_path / "fit.nc")
    fit = bl.load(tmp_path / "fit.nc")
    assert fit.estimate("rate").value == pytest.approx((R + 0.5) * np.log(1 + 5 / T) / 5, rel=1e-7)
    linex = integrate.quad(lambda b: (R + 0.5) / 2 * np.log1p(2 / (T + b)) / 5, 0, 5)[0]
    assert fit.estimate("rate", "linex(2)").value == pytest.approx(linex, rel=1e-7)
    high = fit.interval("rate")[1]
    below = integrate.dblquad(lambda a, b: stats.gamma.cdf(high * (T + b), R + a) / 5, 0, 5, 0, 1)[
        0
    ]
    assert below == pytest.approx(0.975, abs=1e-5)


def test_a_hierarchical_prior_weights_them_by_the_data():
    def weight(b):
        return b / (b + T) ** (R + 1)

    mean = (
        integrate.quad(lambda b: weight(b) * (R + 1) / (b + T), 0, 5)[0]
        / integrate.quad(weight, 0, 5)[0]
    )
    assert fit_with("gamma(1, uniform(0, 5))").estimate("rate").value == pytest.approx(
        mean, rel=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "prior",
    ["gamma(uniform(0, 1), uniform(0, 5))", "formula(x^-3 * exp(-2/x))", "inverse_gamma(3, 2)"],
)
def test_the_sampler_takes_the_open_priors(prior):
    assert fit_with(prior, method="nuts", seed=1).verify(["rate", "R(1)"]).z.abs().max() < 4.5


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("formula(1 - x)", "0 or more"),
        ("formula(x^a)", "only x may vary"),
        ("formula(x^-20)", "improper"),
        ("gamma(1, quasi(1))", "must be proper"),
        ("uniform(0, uniform(1, 2))", "range must be known"),
        ("e_bayes(gamma(1, 2))", "needs a hierarchical prior"),
        ("gamma(1, gamma(1, uniform(0, 1)))", "Cannot read"),
    ],
)
def test_refusals(prior, message):
    with pytest.raises(bl.InputError, match=message):
        fit_with(prior)


def test_a_study_with_every_extra():
    table = bl.study(
        "exponential",
        truth={"rate": 1},
        priors={"rate": "quasi(1)"},
        plans="complete(10)",
        losses=["squared", "balanced(0.5, squared)"],
        by="lindley",
        classical=["spacings", "bootstrap"],
        intervals="hdi",
        posterior_risk=True,
        replications=60,
        workers=1,
    ).set_index("estimator")
    mean, squares = table["mean"]["mle"], table.mse["mle"] + 2 * table["mean"]["mle"] - 1
    # Under this prior every one of them is the MLE, whose posterior is gamma(10, 10 / MLE).
    assert table["mean"].drop("spacings").values == pytest.approx(mean, rel=1e-5)
    assert table.posterior_risk["squared"] == pytest.approx(squares / 10, rel=1e-3)
    law = stats.gamma(10, scale=0.1)
    shortest = optimize.minimize_scalar(
        lambda p: law.ppf(p + 0.95) - law.ppf(p), bounds=(0, 0.05), method="bounded"
    )
    assert table.width["squared"] == pytest.approx(mean * shortest.fun, rel=2e-3)
    assert table.width["mle, bootstrap"] == pytest.approx(
        mean * np.ptp(1 / law.ppf([0.025, 0.975])), rel=0.05
    )


def test_spacings_against_scipy():
    from bayeslife.studies.classical import as_spacings

    times = SAMPLE.times
    rows = as_spacings(bl.Sample.complete(times[::-1]).listed)
    found = bl.mle(bl.Sample.intervals(rows.lower, rows.upper, rows.count)).params
    peer = stats.fit(
        stats.weibull_min,
        times,
        {"c": (0.1, 9), "scale": (0.1, 9), "loc": (0, 0)},
        method="mse",
        optimizer=lambda f, bounds, **_: optimize.minimize(f, [1, 0, 1], bounds=bounds, tol=1e-12),
    )
    assert [*found.values()] == pytest.approx([peer.params.c, peer.params.scale], rel=1e-4)


@pytest.mark.parametrize("most", [5e-3, 5, 500, 5e5])
def test_the_error_of_e_bayes_covers_that_of_its_average(most):
    """The posterior mean is (a + n) / (b + total time), which has an average in closed form."""
    times = np.array([0.3, 0.5, 0.9, 1.4]) * 1e-3
    priors = {"rate": f"e_bayes(gamma(uniform(0, 1), uniform(0, {most})))"}
    fit = quietly(bl.fit, bl.Sample.complete(times), "exponential", priors=priors, method="exact")
    found = quietly(fit.estimate, "rate")
    assert abs(found.value - 4.5 * np.log1p(most / times.sum()) / most) < found.error
    assert found.status == "ok" or most > 5
