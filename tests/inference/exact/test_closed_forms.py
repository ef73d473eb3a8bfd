"""The papers' estimators, typed from their formulas, against the closed forms."""

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import bayeslife as bl
from bayeslife import Sample
from tests.support import POSTERIORS, reference_fit, sample_of


def series(c, shape, rate, decay):
    terms = (
        (-c) ** j / special.factorial(j) * (rate / (rate + j * decay)) ** shape for j in range(60)
    )
    return -np.log(sum(terms)) / c


def azimi():
    x, removed = (np.array(POSTERIORS["first_failure"]["sample"][k]) for k in ("times", "removed"))
    A, B = 5 + 4, 1 - 4 * np.sum((removed + 1) * np.log(1 - np.exp(-2 / x**2)))
    log_w = np.log(1 - np.exp(-2))
    return {
        ("alpha", "squared"): A / B,
        ("alpha", "minimum_expected"): (A - 2) / B,
        ("alpha", "weighted"): (A - 1) / B,
        ("alpha", "linex(2)"): -A / 2 * np.log(B / (B + 2)),
        ("R(1)", "squared"): (B / (B - log_w)) ** A,
        ("R(1)", "minimum_expected"): ((B + 2 * log_w) / (B + log_w)) ** A,
        ("R(1)", "weighted"): (B / (B + log_w)) ** -A,
        ("R(1)", "linex(2)"): series(2, A, B, -log_w),
    }


RECORD_T = np.log(2 / (2 + 4.68681**2))


def shojaee(b=0.5):
    A, B, decay = 6 + 1, b - RECORD_T, np.log(1 + 0.5**2 / 2)
    formulas = {("alpha", "squared"): A / B, ("R(0.5)", "squared"): (B / (B + decay)) ** A}
    for k in (0.5, -0.5):
        formulas["alpha", f"linex({k})"] = A / k * np.log(1 + k / B)
        formulas["R(0.5)", f"linex({k})"] = series(k, A, B, decay)
    for q in (1, 2):
        loss = f"general_entropy({q})"
        formulas["alpha", loss] = (special.gamma(A - q) / special.gamma(A)) ** (-1 / q) / B
        formulas["R(0.5)", loss] = (B / (B - q * decay)) ** (-A / q)
    return formulas


def al_baldawi(prior_shape, prior_rate):
    x = np.array(POSTERIORS["complete_exponential_prior"]["sample"]["times"])
    A, B = 20 + prior_shape, prior_rate + np.sum(x**-2)
    formulas = {}
    for c in (1, 3):
        log_moment = A * np.log(B / (c + B))
        formulas["alpha", f"quasi_quadratic({c})"] = -log_moment / c
        formulas["alpha", f"nlinex_linearized({c})"] = -(log_moment - 2 * A / B) / (c + 2)
    return formulas


@mpmath.workdps(150)
def qasim(name, prior_shape, prior_rate):
    data = POSTERIORS[name]["sample"]
    logs = [-mpmath.log(1 - mpmath.exp(-(mpmath.mpf(x) ** 2))) for x in data["times"]]
    m, r = len(logs), data["first_rank"]
    later = data["n"] - (r + m - 1)

    def total(power):
        A, B = m + prior_shape + power, sum(logs) + (r - 1) * logs[0] + prior_rate
        terms = [
            (-1) ** j * mpmath.binomial(later, j) / (B + j * logs[-1]) ** A
            for j in range(later + 1)
        ]
        return mpmath.gamma(A) * sum(terms)

    return {
        ("beta", "weighted"): float(total(0) / total(-1)),
        ("beta", "precautionary"): float(mpmath.sqrt(total(2) / total(0))),
    }


PAPERS = {
    "first_failure": ("gamma", azimi()),
    "upper_records": ("gamma", shojaee()),
    "complete_exponential_prior": ("gamma", al_baldawi(1, 2)),
    "complete_inverted_levy_prior": ("gamma", al_baldawi(0.5, 4 / 2)),
    "doubly_censored_10": ("gamma_mixture", qasim("doubly_censored_10", 0.5, 3 / 2)),
    "doubly_censored_100": ("quadrature", qasim("doubly_censored_100", 1 - 1.5, 0)),
    "doubly_censored_200": ("quadrature", qasim("doubly_censored_200", 0.5, 5 / 2)),
}


@pytest.mark.parametrize("name", PAPERS)
def test_the_papers_estimators_by_formula_and_by_nuts(name):
    route, formulas = PAPERS[name]
    case = POSTERIORS[name]
    options = {"priors": case["priors"], "fixed": case["fixed"], "method": "exact"}
    exact, sampled = bl.fit(sample_of(case), case["family"], **options), reference_fit(name)
    assert exact.route == route
    for (quantity, loss), expected in formulas.items():
        estimate, draws = exact.estimate(quantity, loss), sampled.estimate(quantity, loss)
        assert abs(estimate.value - expected) <= estimate.error < 1e-8 * expected
        assert abs(draws.value - expected) < 4.5 * draws.error
    if route != "quadrature":
        assert "nodes" not in vars(exact._value.solution.posterior.fallback), "no grid was needed"


def test_cancellation_is_reported():
    assert "closed form is not used, because rounding" in " ".join(
        str(reference_fit("doubly_censored_200", "exact")).split()
    )


def test_a_series_that_cancels_gives_way_to_quadrature():
    A, B, decay = 7, 0.5 - RECORD_T, np.log(1 + 0.5**2 / 2)
    with mpmath.workdps(60):
        ratios = [mpmath.mpf(B) / (mpmath.mpf(B) + j * mpmath.mpf(decay)) for j in range(300)]
        total = sum(mpmath.mpf(-40) ** j / mpmath.factorial(j) * r**A for j, r in enumerate(ratios))
    estimate = reference_fit("upper_records", "exact").estimate("R(0.5)", "linex(40)")
    assert estimate.value == pytest.approx(float(-mpmath.log(total) / 40), rel=1e-9)


@pytest.mark.parametrize(
    ("sample", "family", "fixed", "name", "shape", "rate"),
    [
        (Sample.right_censored([5, 9], [1, 0], entry=[2, 4]), "exponential", {}, "rate", 1, 8),
        (Sample.type2([1, 3], 4), "lomax", {"scale": 1}, "shape", 2, np.log(2 * 4**3)),
        (Sample.records([4, 2], "lower"), "inverse_weibull", {"beta": 1}, "alpha", 2, 1 / 2),
        (Sample.intervals([0, 4], [2, 4]), "inverse_weibull", {"beta": 1}, "alpha", 1, 3 / 4),
    ],
)
def test_conjugacy_is_found_beyond_the_papers(sample, family, fixed, name, shape, rate):
    fit = bl.fit(sample, family, priors={name: "gamma(2, 3)"}, fixed=fixed, method="exact")
    posterior = stats.gamma(shape + 2, scale=1 / (rate + 3))
    assert fit.route == "gamma"
    assert fit.interval(name) == pytest.approx(posterior.interval(0.95), rel=1e-10)


@pytest.mark.parametrize(
    ("family", "name"), [("exponential", "rate"), ("inverse_weibull", "alpha")]
)
def test_intervals_give_a_mixture_on_either_side(family, name):
    sample = Sample.intervals([0, 1, 2, 3], [1, 2, 2, None], counts=[1, 2, 1, 2])
    fixed = {"beta": 1} if name == "alpha" else {}
    fit = bl.fit(sample, family, priors={name: "gamma(2, 3)"}, fixed=fixed, method="exact")

    def density(x):
        F = (lambda t: mpmath.exp(-x / t)) if fixed else (lambda t: 1 - mpmath.exp(-x * t))
        return (
            x * mpmath.exp(-3 * x) * F(1) * (F(2) - F(1)) ** 2 * mpmath.diff(F, 2) * (1 - F(3)) ** 2
        )

    total, first = (mpmath.quad(lambda x, p=p: x**p * density(x), [0, 1, 5, 40]) for p in (0, 1))
    assert fit.route == "gamma_mixture"
    assert fit.estimate(name).value == pytest.approx(float(first / total), rel=1e-9)


@pytest.mark.parametrize("method", ["exact", "nuts"])
def test_empirical_bayes_of_shojaee(method):
    sample, b = sample_of(POSTERIORS["upper_records"]), -1 * RECORD_T / 6
    options = {"priors": {"alpha": "empirical_gamma(1)"}, "fixed": {"beta": 2}, "seed": 1}
    fit = bl.fit(sample, "compound_rayleigh", method=method, **options)
    assert fit.fitted_rates == {"alpha": pytest.approx(b, rel=1e-12)}
    assert f"empirical_gamma(1), with the fitted rate {b:.6g}" in str(fit)
    for (quantity, loss), expected in shojaee(b).items():
        estimate = fit.estimate(quantity, loss)
        assert abs(estimate.value - expected) < 4.5 * estimate.error
