"""Empirical Bayes: the rate of a gamma prior, estimated by maximum marginal likelihood.

For a gamma(a, b) prior on theta, the derivative of the log marginal likelihood in the rate b is a /
b - E[theta | data, b]. At the maximum, the prior mean therefore equals the posterior mean.

That equation has a closed form for a conjugate likelihood. Otherwise it is solved by Brent's
method, with the posterior mean from the exact method, so the rate does not depend on a seed.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from bayeslife.errors import InputError
from bayeslife.inference.e_bayes import Averaged
from bayeslife.inference.exact.choice import exact_posterior
from bayeslife.inference.exact.conjugate import gamma_mixture
from bayeslife.inference.exact.quadrature import MOST_PARAMETERS
from bayeslife.inference.optimize.multistart import climb, highest
from bayeslife.inference.optimize.starts import starts
from bayeslife.inference.posterior.base import Expectation, LogPower
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.quantities import as_quantity
from bayeslife.model.specification import Specification
from bayeslife.numerics.arrays import Floats
from bayeslife.priors import EBayes, EmpiricalGamma, Prior
from bayeslife.priors.densities import GammaKernel, PowerKernel

# The largest accepted difference between the logs of the prior mean and the posterior mean.
_AGREEMENT = 1e-3


def fit_rates(specification: Specification) -> Specification:
    """Replace each empirical prior by the gamma density with the fitted rate."""
    density = specification.density
    shapes = _shapes(specification.priors)
    fitted = closed_form_density(density, specification.priors)
    if fitted is None:
        fitted = _with_rates(density, shapes, _numerical_rates(_flat(density, shapes), shapes))
    rates = {name: float(cast(GammaKernel, fitted.prior_densities[name]).rate) for name in shapes}
    return with_fitted_rates(specification, rates)


def with_fitted_rates(specification: Specification, rates: dict[str, float]) -> Specification:
    """Put known rates into the empirical priors, and then prepare any E-Bayes prior."""
    density = _with_rates(specification.density, _shapes(specification.priors), rates)
    names = _averaged_over(specification.priors)
    if not names:
        return replace(specification, density=density, fitted_rates=rates)
    averaged = Averaged.of(density, names)
    density = averaged.as_one(density, names[0])
    return replace(specification, density=density, fitted_rates=rates, averaged=averaged)


def _averaged_over(priors: Mapping[str, Prior]) -> list[str]:
    return [name for name, prior in priors.items() if isinstance(prior, EBayes)]


def closed_form_density(density: LogPosterior, priors: Mapping[str, Prior]) -> LogPosterior | None:
    """Fit the rates by formula, for one sample or stacked samples. Return None if none applies.

    With the likelihood theta^m exp(-T theta), the rate is b = a T / m.
    """
    shapes = _shapes(priors)
    if not shapes:
        return density
    likelihood = gamma_mixture(_flat(density, shapes))
    if likelihood is None or len(likelihood.signs) > 1:
        return None
    rates = {name: shape * likelihood.rate / likelihood.shape for name, shape in shapes.items()}
    return _with_rates(density, shapes, rates)


def _shapes(priors: Mapping[str, Prior]) -> dict[str, float]:
    """Return the shape of each empirical gamma prior, by the name of its parameter."""
    return {name: p.shape for name, p in priors.items() if isinstance(p, EmpiricalGamma)}


def _flat(density: LogPosterior, shapes: dict[str, float]) -> LogPosterior:
    """Return the log posterior with each empirical prior replaced by 1 / theta."""
    return replace(
        density,
        prior_densities={**density.prior_densities, **dict.fromkeys(shapes, PowerKernel(0.0))},
    )


def _with_rates(
    density: LogPosterior, shapes: dict[str, float], rates: Mapping[str, Floats]
) -> LogPosterior:
    prior_densities = {name: GammaKernel(shapes[name], rates[name]) for name in shapes}
    return replace(density, prior_densities={**density.prior_densities, **prior_densities})


def _numerical_rates(flat: LogPosterior, shapes: dict[str, float]) -> dict[str, Floats]:
    """Solve for the rates at which each prior mean equals its posterior mean."""
    from scipy.optimize import brentq

    if flat.width > MOST_PARAMETERS:
        raise InputError(
            f"empirical_gamma needs a model of at most {MOST_PARAMETERS} parameters. Fix some "
            "parameters, or use gamma(shape, rate)."
        )
    points = starts(flat)[:-1]
    guess = dict(zip(flat.prior_densities, points[np.argmax(flat(points))], strict=True))
    log_rates = {name: np.log(shape) - guess[name] for name, shape in shapes.items()}

    def log_mean(log_rate: float, name: str) -> Expectation:
        rates = {n: np.exp(value) for n, value in (log_rates | {name: log_rate}).items()}
        density = _with_rates(flat, shapes, rates)
        marginal = exact_posterior(density, highest(climb(density))).marginal(
            as_quantity(name, flat.family)
        )
        return marginal.expect(LogPower(1))

    def log_ratio_of_means(log_rate: float, name: str) -> float:
        return float(log_mean(log_rate, name).value + log_rate - np.log(shapes[name]))

    def is_verified(name: str) -> bool:
        """Tell whether the two means agree. They do not if the search has ended at a jump."""
        mean = log_mean(log_rates[name], name)
        gap = mean.value + log_rates[name] - np.log(shapes[name])
        return bool(abs(gap) < _AGREEMENT and not mean.doubtful)

    # Solve for each rate in turn with the others fixed, until none of them changes.
    for _ in range(30):
        previous = dict(log_rates)
        for name, start in previous.items():
            bracket = _bracket(lambda x, name=name: log_ratio_of_means(x, name), start, name)
            log_rates[name] = brentq(log_ratio_of_means, *bracket, args=(name,), xtol=1e-9)
        if len(shapes) == 1 or all(abs(log_rates[n] - previous[n]) < 1e-7 for n in shapes):
            doubted = [name for name in shapes if not is_verified(name)]
            if doubted:
                raise InputError(
                    f"The rate of the empirical prior on {doubted[0]} cannot be computed reliably "
                    "for these data. Use gamma(shape, rate)."
                )
            return {name: float(np.exp(value)) for name, value in log_rates.items()}
    raise InputError(
        "The estimated rates of the empirical priors do not converge. Use empirical_gamma for only "
        "one parameter."
    )


def _bracket(function: Callable[..., float], start: float, name: str) -> tuple[float, float]:
    """Return a log rate on each side of the maximum of the marginal likelihood.

    `function` must clearly change sign. If it only tends to zero, there is no maximum.
    """
    ends = []
    for side in (-1, 1):
        trials = start + side * np.array([0.5, 2, 5, 10, 20, 40])
        end = next((x for x in trials if side * function(x) > 1e-5), None)
        if end is None:
            raise InputError(
                f"The rate of the prior on {name} cannot be estimated: the data have too few "
                "failures, so the marginal likelihood has no maximum. Use gamma(shape, rate)."
            )
        ends.append(end)
    return ends[0], ends[1]
