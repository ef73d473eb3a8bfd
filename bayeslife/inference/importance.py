"""A deterministic importance sample that reaches far into the tails of a posterior.

The proposal is a normal distribution that is widened, stretched by a sinh transform to give it
heavy tails, and then passed through the posterior's transport map. Its first three coordinates come
from a lattice (quasi-Monte Carlo) and the others from a fixed seed, so the sample is the same in
every run. The weights are self-normalised.

Unlike draws from a Markov chain, the points reach regions of very small posterior probability,
which can dominate the expectation of a heavy-tailed quantity. Unlike a grid, they can be used in
any number of dimensions.

Reference: Owen (2013), "Monte Carlo theory, methods and examples", chapter 9.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtri

from bayeslife.inference.optimize.relabelling import without_mirrors
from bayeslife.inference.posterior.base import (
    Evaluated,
    Expectation,
    LogMoment,
    Marginal,
    Mean,
    Minimiser,
    Moment,
    Quantile,
    Values,
    log_mean_exp,
    unclipped,
)
from bayeslife.inference.posterior.risk import minimise
from bayeslife.inference.reparam.transport import Transport, as_points, spread_out
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.newton import LaplaceFit

# In the first three coordinates, the proposal is this many times as wide as the posterior.
_WIDE = 2.2
# The budget for the number of points times the number of likelihood contributions. It is exceeded
# if it would leave too few points.
_EVALUATIONS = 4_000_000
# A tail is followed until its probability is exp(-depth). These depths are tried in turn.
_DEPTHS = (30.0, 24.0, 18.0, 14.0)
# A result is doubtful if its error is above this fraction of the integrand's mean absolute
# deviation.
_ROUGH = 0.1


class ImportanceSample(NamedTuple):
    """An importance sample that does not depend on the seed.

    `points` has the shape ``(points, d)``, in unconstrained coordinates. The weights sum to 1.
    """

    points: np.ndarray
    log_weights: np.ndarray

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls, density: LogPosterior, transport: Transport, peak: LaplaceFit
    ) -> "ImportanceSample":
        d = density.dimension
        most = {1: 1024, 2: 4096}.get(d, 8192)
        affordable = _EVALUATIONS / max(density.size, 1)
        size = int(np.clip(affordable, most / 16, most))
        normal = _lattice_normal(size, d)
        # The shape parameters come first, and they have the long tails. Widening every axis as much
        # would leave few points with any weight.
        spreads = np.where(np.arange(d) < 3, _WIDE, 0.9 + 4 / d)
        u, log_stretch = spread_out(list((spreads * normal).T))
        x, log_jacobian = transport(u)
        points = as_points(x)
        logs = without_mirrors(density, peak)(points)
        # Divide by the proposal's density. Its constant factor cancels when weights are normalised.
        logs += log_jacobian + log_stretch + (normal**2).sum(axis=1) / 2
        kept = logs > np.nanmax(logs) - _DEPTHS[0] - 5
        return cls(points[kept], logs[kept] - logsumexp(logs[kept]))

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size: the reciprocal of the sum of the squared weights."""
        return float(1 / np.exp(2 * self.log_weights).sum())


def _lattice_normal(size: int, dimension: int) -> np.ndarray:
    """Return standard normal points ``(size, dimension)``, on a lattice in the first three axes."""
    uniform = np.random.default_rng(0).uniform(size=(size, dimension))
    counts = np.arange(size)[:, None] + 0.5
    lattice = counts * [1 / size, (np.sqrt(5) - 1) / 2, np.sqrt(2) - 1] % 1
    uniform[:, :3] = lattice[:, :dimension]
    return ndtri(uniform)


def weighted_quantiles(values: np.ndarray, weights: np.ndarray, ps: np.ndarray) -> np.ndarray:
    return np.quantile(values, np.clip(ps, 0, 1), weights=weights, method="inverted_cdf")


@dataclass(eq=False)
class WeightedValues:
    """The moments of values that have weights, as those at an importance sample do.

    The errors are computed as if the points were independent. The lattice is more even than that,
    so they tend to be too large.
    """

    values: Evaluated
    log_weights: np.ndarray

    @cached_property
    def weights(self) -> np.ndarray:
        return np.exp(self.log_weights)

    @np.errstate(all="ignore")
    def integrand(self, moment: LogMoment | Mean | Minimiser) -> np.ndarray:
        """Return the values that the moment averages, at each point, up to a shift and a scale."""
        if isinstance(moment, Minimiser):
            return self._minimum(moment)[1]
        if isinstance(moment, Mean):
            return moment.integrand(self.values)
        logs = moment.log_integrand(self.values)
        heaviest = np.argmax(np.where(np.isfinite(logs), self.log_weights, -np.inf))
        return np.expm1(logs - logs[heaviest])

    def _minimum(self, moment: Minimiser) -> tuple[float, np.ndarray]:
        return minimise(moment.loss, self.values.plain, self.weights)

    @np.errstate(all="ignore")
    def expect(self, moment: Moment) -> Expectation:
        if isinstance(moment, Quantile):
            return self._quantile(moment.p)
        reason = "it depends too much on extreme values in the tail of the posterior"
        integrand = self.integrand(moment)
        log_weights = self._up_to_valley(np.abs(integrand))
        if log_weights is None:
            return Expectation(np.nan, np.nan, None, True, reason)
        weights = np.exp(log_weights)
        value: Floats
        if isinstance(moment, Minimiser):
            value, influence = self._minimum(moment)
        elif isinstance(moment, Mean):
            value = weights @ np.where(weights > 0, integrand, 0)
            influence = integrand - value
        else:
            logs = np.where(weights > 0, moment.log_integrand(self.values), 0)
            value = log_mean_exp(logs, log_weights, (0,))
            influence = np.expm1(logs - value)
        terms = np.where(weights > 0, weights * influence, 0)
        error = np.linalg.norm(terms)
        # If a few points carry most of the sum, the sample says little about the region between
        # them.
        doubtful = not error <= _ROUGH * np.abs(terms).sum()
        return Expectation(value, error, None, doubtful, reason)

    def _up_to_valley(self, size: np.ndarray) -> np.ndarray | None:
        """Return the log weights, cut off at a depth by which the integrand has decayed.

        `size` is the integrand's absolute value at each point. A point's depth is minus the log of
        the probability that the integrand is at least as large. The result is None if the integrand
        has not decayed at any of `_DEPTHS`.

        If the integrand rises again beyond a valley, quadrature stops in that valley too.
        """
        # Among points with equal values, as of an indicator function, the least probable count as
        # the farthest out.
        order = np.lexsort((self.log_weights, -np.nan_to_num(size, nan=np.inf)))
        depth = np.empty_like(size)
        depth[order] = -np.logaddexp.accumulate(self.log_weights[order])
        terms = self.weights * size
        for limit in _DEPTHS:
            inside = depth <= limit
            outermost = inside & (depth >= min(limit, depth[inside].max()) - 3)
            if terms[outermost].sum() <= 1e-3 * terms[inside].sum() < np.inf:
                return np.where(inside, self.log_weights, -np.inf)
        return None

    def _quantile(self, p: float) -> Expectation:
        g = self.values.plain
        weights = self.weights
        value = weighted_quantiles(g, weights, np.array(p))
        slack = np.linalg.norm(weights * ((g <= value) - p))
        low, high = weighted_quantiles(g, weights, p + slack * np.array([-1, 1]))
        doubtful = slack > min(p, 1 - p) / 2
        return Expectation(
            value,
            (high - low) / 2,
            None,
            doubtful,
            "it lies too far out in the tail of the posterior",
        )


@dataclass(eq=False)
class ImportanceMarginal(WeightedValues, Marginal):
    """The marginal posterior of one quantity, from an importance sample."""

    values: Values

    def average(self, function: Callable[[np.ndarray], Floats]) -> Floats:
        return self.weights @ function(self.values.plain)

    def hdi(self, prob: float) -> tuple[float, float]:
        below = (1 - prob) * np.linspace(1e-4, 1 - 1e-4, 200)
        g = np.minimum(self.values.plain, np.finfo(float).max)
        low = weighted_quantiles(g, self.weights, below)
        high = weighted_quantiles(g, self.weights, below + prob)
        best = np.argmin(high - low)
        return float(low[best]), float(unclipped(high[best]))
