"""Each family's distribution function as textbooks print it, for mpmath to evaluate."""

from mpmath import exp, gammainc, log, ncdf, sqrt


def generalized_gamma(t, mu, sigma, q):
    w = (log(t) - mu) / sigma
    if q == 0:
        return ncdf(-w)
    below = gammainc(1 / q**2, 0, exp(q * w) / q**2, regularized=True)
    return 1 - below if q > 0 else below


SURVIVAL = {
    "weibull": lambda t, shape, scale: exp(-((t / scale) ** shape)),
    "lognormal": lambda t, mu, sigma: ncdf((mu - log(t)) / sigma),
    "exponential": lambda t, rate: exp(-rate * t),
    "gamma": lambda t, shape, rate: 1 - gammainc(shape, 0, rate * t, regularized=True),
    "loglogistic": lambda t, shape, scale: 1 / (1 + (t / scale) ** shape),
    "rayleigh": lambda t, scale: exp(-(t**2) / (2 * scale**2)),
    "gompertz": lambda t, shape, rate: exp(-shape * (exp(rate * t) - 1)),
    "lomax": lambda t, shape, scale: (1 + t / scale) ** -shape,
    "burr_xii": lambda t, c, k, scale: (1 + (t / scale) ** c) ** -k,
    "generalized_exponential": lambda t, shape, rate: 1 - (1 - exp(-rate * t)) ** shape,
    "exponentiated_weibull": lambda t, shape, power, scale: (
        1 - (1 - exp(-((t / scale) ** shape))) ** power
    ),
    "kumaraswamy_inverse_weibull": lambda t, alpha, lam, beta: (1 - exp(-lam * t**-beta)) ** alpha,
    "kumaraswamy_inverse_rayleigh": lambda t, alpha, lam: (1 - exp(-lam / t**2)) ** alpha,
    "compound_rayleigh": lambda t, alpha, beta: beta**alpha * (beta + t**2) ** -alpha,
    "inverse_weibull": lambda t, alpha, beta: 1 - exp(-alpha * t**-beta),
    "exponentiated_rayleigh": lambda t, alpha, beta: 1 - (1 - exp(-((alpha * t) ** 2))) ** beta,
    "exponentiated_inverted_weibull": lambda t, theta, beta: 1 - exp(-(t**-beta)) ** theta,
    "generalized_gamma": generalized_gamma,
    "birnbaum_saunders": lambda t, shape, scale: ncdf((sqrt(scale / t) - sqrt(t / scale)) / shape),
    "inverse_gaussian": lambda t, shape, scale: (
        ncdf(sqrt(shape * scale / t) * (1 - t / scale))
        - exp(2 * shape) * ncdf(-sqrt(shape * scale / t) * (1 + t / scale))
    ),
}
