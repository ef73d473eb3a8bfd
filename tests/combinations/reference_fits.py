"""The likelihood and the posterior of a case, the slow and obvious way."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special, stats

from tests.combinations.cases import Case

_POINTS = 1024


def log_likelihood(case, free):
    """Return it for a column of values of each free parameter."""
    total = 0.0
    for stress, *columns in case.tests:
        life = case.model.life(all_values(case, free), stress)

        @cache
        def chance(lower, upper, mode, life=life):
            start, end = np.array([[lower]]), np.array([[upper]])
            if upper == np.inf:
                return life.sf(start)
            if lower == upper:
                return life.density_of(mode, start) if mode else life.pdf(start)
            return life.incidence(mode, lower, upper) if mode else life.between(start, end)

        for lower, upper, entry, count, mode in zip(*columns, strict=True):
            ratio = chance(lower, upper, mode) / chance(entry, np.inf, "")
            total = total + special.xlogy(count, ratio)
    # NaN is 0 over 0, where the parameters give no chance of even entering the test.
    return np.where(np.isnan(total), -np.inf, total).ravel()


def all_values(case, free):
    return {name: np.reshape(x, (-1, 1)) for name, x in (case.truth | free).items()}


@dataclass
class Reference:
    """Values of the free parameters with weights: a posterior, or one estimate alone."""

    case: Case
    free: dict
    weights: np.ndarray

    def life(self, stress):
        return self.case.model.life(all_values(self.case, self.free), stress)

    def flat(self, values):
        return np.broadcast_to(np.ravel(values), self.weights.shape)

    def mean(self, values):
        """Return a posterior mean, and the error that as many independent points would have."""
        values = self.flat(values)
        mean = self.weights @ values
        return mean, np.linalg.norm(self.weights * (values - mean)) if mean < np.inf else 0.0

    def slack(self, probability):
        """Return how far the reference's own value of a probability may be off."""
        variance = probability * (1 - probability) * (self.weights @ self.weights)
        return 2 * np.sqrt(max(variance, 0)) + 2 * self.weights.max()


def at_estimate(case, params):
    return Reference(case, {name: params[name] for name in case.priors}, np.ones(1))


def posterior(case):
    """Sample by importance, on the priors' normal scores, from a normal fitted to the last try."""
    size = len(case.priors)
    prior = stats.multivariate_normal(np.zeros(size))
    proposal = prior
    for count in (_POINTS // 2, _POINTS // 4, _POINTS):
        # A quarter of the points follow the prior, in case the fitted normal misses a peak.
        normal = stats.norm.ppf(stats.qmc.Sobol(size, rng=count).random(count))
        fitted = proposal.mean + normal @ np.linalg.cholesky(proposal.cov).T
        scores = np.vstack([normal[: count // 4], fitted[count // 4 :]]).clip(-7, 7)
        free = {
            name: law.ppf(stats.norm.cdf(column))
            for (name, (_, law)), column in zip(case.priors.items(), scores.T, strict=True)
        }
        drawn_from = 0.25 * prior.pdf(scores) + 0.75 * proposal.pdf(scores)
        logs = log_likelihood(case, free) + prior.logpdf(scores) - np.log(drawn_from)
        weights = special.softmax(logs)
        centre = weights @ scores
        spread = (scores - centre).T * weights @ (scores - centre)
        # If few points carry the weight, their spread says little.
        floor = 0.1 * (weights @ weights) * proposal.cov
        proposal = stats.multivariate_normal(centre, 2 * spread + floor)
    kept = weights > 1e-12
    return Reference(case, {name: x[kept] for name, x in free.items()}, weights[kept])
