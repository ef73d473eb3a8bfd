"""Lifetime distributions as papers print them, and the same in mpmath without any difference.

Each has its CDF, its survival function, and for reference its cumulative hazard H. That is written
with expm1 and log1p, and mpmath's numbers neither overflow nor underflow.
"""

import inspect
from collections.abc import Callable
from typing import NamedTuple

import mpmath
from mpmath import atan, log, pi, sqrt

VAST = mpmath.mpf(10) ** 95


class BeyondRangeError(Exception):
    """Even the log of a value is too large to hold."""


def exp(x):
    if abs(x) > VAST:
        raise BeyondRangeError
    return mpmath.exp(x)


def expm1(x):
    return mpmath.mpf(-1) if x < -1e4 else exp(x) - 1 if abs(x) > 1e-40 else x + x**2 / 2 + x**3 / 6


def log1p(x):
    return log(1 + x) if abs(x) > 1e-40 else x - x**2 / 2 + x**3 / 3


def flip(h):
    """Turn -log(p) into -log(1 - p)."""
    return -log(-expm1(-h)) if h < 1 else -log1p(-exp(-h))


def by_tails(cdf, sf):
    return -log1p(-cdf) if cdf < sf else -log(sf)


def normal(x):
    if abs(x) < 1e4:
        return mpmath.ncdf(x)
    series = sum((-1) ** k * mpmath.fac2(2 * k - 1) / x ** (2 * k) for k in range(20))
    return mpmath.mpf(1) if x > 0 else exp(-(x**2) / 2) / (-x * sqrt(2 * pi)) * series


def normal_hazard(x):
    return by_tails(normal(x), normal(-x))


def gamma_mixture(x, *weights):
    """Return H for a mixture of gamma distributions of the shapes 1, 2 and so on."""
    powers = [x**k / mpmath.factorial(k) for k in range(len(weights) + 30)]
    if x < 1e-4:
        return -log1p(
            -sum(w * sum(powers[k + 1 :]) for k, w in enumerate(weights)) * exp(-x) / sum(weights)
        )
    return x - log(sum(w * sum(powers[: k + 1]) for k, w in enumerate(weights)) / sum(weights))


class Printed(NamedTuple):
    cdf: str
    survival: str
    hazard: Callable
    options: dict

    @property
    def parameters(self):
        return list(inspect.signature(self.hazard).parameters)[1:]


def by_cdf(cdf, hazard, survival=None, **options):
    return Printed(cdf, survival or f"1 - ({cdf})", hazard, options)


def by_survival(survival, hazard, cdf=None, **options):
    return Printed(cdf or f"1 - ({survival})", survival, hazard, options)


SHARE = {"p": (0, 1)}

LITERATURE = {
    "gompertz": by_cdf(
        "1 - exp(-lam/c*(exp(c*t) - 1))",
        lambda t, lam, c: lam / c * expm1(c * t),
        "exp(lam/c - lam/c*exp(c*t))",
    ),
    "gompertz_makeham": by_survival(
        "exp(-a*t - b/c*(exp(c*t) - 1))", lambda t, a, b, c: a * t + b / c * expm1(c * t)
    ),
    "muth": by_cdf(
        "1 - exp(p*t/b - (exp(p*t/b) - 1)/p)",
        lambda t, p, b: expm1(p * t / b) / p - p * t / b,
        "exp(p*t/b - exp(p*t/b)/p + 1/p)",
        bounds=SHARE,
    ),
    "xie_tang_goh": by_survival(
        "exp(lam*a*(1 - exp((t/a)^b)))", lambda t, lam, a, b: lam * a * expm1((t / a) ** b)
    ),
    "chen": by_survival("exp(lam*(1 - exp(t^b)))", lambda t, lam, b: lam * expm1(t**b)),
    "truncated_normal": by_survival(
        "Phi((m - t)/s)/Phi(m/s)",
        lambda t, m, s: normal_hazard((t - m) / s) - normal_hazard(-m / s),
        "(Phi((t - m)/s) - Phi(-m/s))/(1 - Phi(-m/s))",
    ),
    "half_normal": by_cdf(
        "erf(t/(s*sqrt(2)))", lambda t, s: normal_hazard(t / s) - log(2), "2*(1 - Phi(t/s))"
    ),
    "birnbaum_saunders": by_cdf(
        "Phi((sqrt(t/b) - sqrt(b/t))/a)",
        lambda t, a, b: normal_hazard((sqrt(t / b) - sqrt(b / t)) / a),
    ),
    "lindley": by_survival(
        "(1 + a*t/(1 + a))*exp(-a*t)",
        lambda t, a: gamma_mixture(a * t, a, 1),
        "1 - (a + 1 + a*t)/(a + 1)*exp(-a*t)",
    ),
    "power_lindley": by_survival(
        "(1 + a*t^b/(a + 1))*exp(-a*t^b)", lambda t, a, b: gamma_mixture(a * t**b, a, 1)
    ),
    "xgamma": by_survival(
        "(1 + a + a*t + a^2*t^2/2)/(1 + a)*exp(-a*t)", lambda t, a: gamma_mixture(a * t, a, 0, 1)
    ),
    "generalized_lindley": by_cdf(
        "(1 - (1 + a + a*t)/(1 + a)*exp(-a*t))^b",
        lambda t, a, b: flip(b * flip(gamma_mixture(a * t, a, 1))),
    ),
    "nadarajah_haghighi": by_survival(
        "exp(1 - (1 + lam*t)^a)", lambda t, lam, a: expm1(a * log1p(lam * t))
    ),
    "flexible_weibull": by_survival("exp(-exp(a*t - b/t))", lambda t, a, b: exp(a * t - b / t)),
    "modified_weibull": by_survival(
        "exp(-a*t^b*exp(lam*t))", lambda t, a, b, lam: a * t**b * exp(lam * t)
    ),
    "exponentiated_weibull": by_cdf(
        "(1 - exp(-(t/s)^b))^a", lambda t, s, b, a: flip(a * flip((t / s) ** b))
    ),
    "marshall_olkin": by_survival(
        "a*exp(-lam*t)/(1 - (1 - a)*exp(-lam*t))",
        lambda t, a, lam: log1p(expm1(lam * t) / a),
        "(exp(lam*t) - 1)/(exp(lam*t) - 1 + a)",
    ),
    "exponential_geometric": by_cdf(
        "(1 - exp(-b*t))/(1 - p*exp(-b*t))",
        lambda t, b, p: log1p(expm1(b * t) / (1 - p)),
        "(1 - p)*exp(-b*t)/(1 - p*exp(-b*t))",
        bounds=SHARE,
    ),
    "exponential_poisson": by_cdf(
        "(exp(lam*exp(-b*t)) - exp(lam))/(1 - exp(lam))",
        lambda t, lam, b: log(expm1(lam) / expm1(lam * exp(-b * t))),
        "(1 - exp(lam*exp(-b*t)))/(1 - exp(lam))",
    ),
    "exponential_logarithmic": by_survival(
        "log(1 - (1 - p)*exp(-b*t))/log(p)",
        lambda t, p, b: -log(log1p(-(1 - p) * exp(-b * t)) / log(p)),
        bounds=SHARE,
    ),
    "alpha_power": by_cdf(
        "(a^(1 - exp(-lam*t)) - 1)/(a - 1)",
        lambda t, a, lam: -log(a * expm1(-log(a) * exp(-lam * t)) / (1 - a)),
        "a/(a - 1)*(1 - a^(-exp(-lam*t)))",
    ),
    "transmuted_exponential": by_cdf(
        "(1 + k)*(1 - exp(-r*t)) - k*(1 - exp(-r*t))^2",
        lambda t, k, r: r * t - log1p(k * expm1(-r * t)),
        "exp(-r*t)*(1 - k + k*exp(-r*t))",
        bounds={"k": (-1, 1)},
    ),
    "burr_xii": by_survival("(1 + (t/s)^c)^-k", lambda t, s, c, k: k * log1p((t / s) ** c)),
    "dagum": by_cdf("(1 + lam*t^-d)^-b", lambda t, lam, d, b: flip(b * log1p(lam * t**-d))),
    "lomax": by_survival("b^a/(b + t)^a", lambda t, a, b: a * log1p(t / b), "1 - (b/(b + t))^a"),
    "half_logistic": by_cdf(
        "(1 - exp(-t/s))/(1 + exp(-t/s))",
        lambda t, s: log1p(expm1(t / s) / 2),
        "2/(1 + exp(t/s))",
    ),
    "hjorth": by_survival(
        "exp(-d*t^2/2)/(1 + b*t)^(k/b)", lambda t, d, b, k: d * t**2 / 2 + k / b * log1p(b * t)
    ),
    "kumaraswamy": by_survival(
        "(1 - t^a)^b", lambda t, a, b: b * flip(-a * log(t)), support=(0, 1)
    ),
    "weighted_exponential": by_survival(
        "((a + 1)*exp(-lam*t) - exp(-(a + 1)*lam*t))/a",
        lambda t, a, lam: lam * t - log1p(-expm1(-a * lam * t) / a),
    ),
    "half_cauchy": by_cdf(
        "2/pi*atan(t/s)", lambda t, s: by_tails(2 / pi * atan(t / s), 2 / pi * atan(s / t))
    ),
}


def lower_gamma(a, x):
    return mpmath.gammainc(a, 0, x, regularized=True)


def alpha_power(a, hazard):
    return -log(a * expm1(-log(a) * exp(-hazard)) / (1 - a))


# The rewriting was first written without these.
FURTHER = {
    "akash": by_survival(
        "(1 + a*t*(a*t + 2)/(a^2 + 2))*exp(-a*t)", lambda t, a: gamma_mixture(a * t, a**2, 0, 2)
    ),
    "sujatha": by_survival(
        "(1 + a*t*(a*t + a + 2)/(a^2 + a + 2))*exp(-a*t)",
        lambda t, a: gamma_mixture(a * t, a**2, a, 2),
    ),
    "inverse_lindley": by_cdf(
        "(1 + a/((1 + a)*t))*exp(-a/t)", lambda t, a: flip(gamma_mixture(a / t, a, 1))
    ),
    "generalized_gompertz": by_cdf(
        "(1 - exp(-lam/c*(exp(c*t) - 1)))^a",
        lambda t, lam, c, a: flip(a * flip(lam / c * expm1(c * t))),
    ),
    "gamma_gompertz": by_survival(
        "b^s/(b - 1 + exp(c*t))^s", lambda t, b, s, c: s * log1p(expm1(c * t) / b)
    ),
    "shifted_gompertz": by_cdf(
        "(1 - exp(-b*t))*exp(-k*exp(-b*t))", lambda t, b, k: flip(flip(b * t) + k * exp(-b * t))
    ),
    "kumaraswamy_weibull": by_cdf(
        "1 - (1 - (1 - exp(-(lam*t)^c))^a)^b",
        lambda t, lam, c, a, b: b * flip(a * flip((lam * t) ** c)),
    ),
    "weibull_lomax": by_cdf(
        "1 - exp(-a*((1 + t/s)^k - 1)^b)", lambda t, a, s, k, b: a * expm1(k * log1p(t / s)) ** b
    ),
    "logistic_exponential": by_survival(
        "1/(1 + (exp(lam*t) - 1)^k)", lambda t, lam, k: log1p(expm1(lam * t) ** k)
    ),
    "exponential_power": by_survival(
        "exp(1 - exp((lam*t)^a))", lambda t, lam, a: expm1((lam * t) ** a)
    ),
    "dus_exponential": by_cdf(
        "(exp(1 - exp(-a*t)) - 1)/(e - 1)", lambda t, a: alpha_power(+mpmath.e, a * t)
    ),
    "sine_exponential": by_cdf(
        "sin(pi/2*(1 - exp(-a*t)))", lambda t, a: -log(2 * mpmath.sin(pi / 4 * exp(-a * t)) ** 2)
    ),
    "bilal": by_survival(
        "exp(-2*t/s)*(3 - 2*exp(-t/s))", lambda t, s: 2 * t / s - log1p(-2 * expm1(-t / s))
    ),
    "teissier": by_survival("exp(a*t - exp(a*t) + 1)", lambda t, a: expm1(a * t) - a * t),
    "folded_normal": by_cdf(
        "Phi((t - m)/s) + Phi((t + m)/s) - 1",
        lambda t, m, s: by_tails(
            normal((t - m) / s) - normal(-(t + m) / s), normal((m - t) / s) + normal(-(t + m) / s)
        ),
    ),
    "maxwell": by_cdf(
        "erf(t/(sqrt(2)*a)) - sqrt(2/pi)*t/a*exp(-t^2/(2*a^2))",
        lambda t, a: by_tails(
            lower_gamma(1.5, min(t / a, 100) ** 2 / 2),
            2 * normal(-t / a) + sqrt(2 / pi) * t / a * exp(-((t / a) ** 2) / 2),
        ),
    ),
    "unit_gompertz": by_cdf(
        "exp(-a*(t^-b - 1))", lambda t, a, b: flip(a * expm1(-b * log(t))), support=(0, 1)
    ),
}
