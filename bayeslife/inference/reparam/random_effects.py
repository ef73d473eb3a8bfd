"""A reparameterisation of random effects that suits both small and large batches.

A batch is one group of a random effect. Its effect is a = spread * offset, where the spread is the
standard deviation between batches and the offset has a standard normal prior. Sampling the offsets
(the non-centred form) works well if each batch has few data, and sampling the effects (the centred
form) works well if it has many. The wrong choice gives a funnel.

Here the likelihood of each batch is approximated by a normal function of its effect. With the
prior, that gives the conditional mean and standard deviation of the offset at any parameter values,
and the sampler moves the offset standardised by these. This is partial non-centring, adapted to
each batch. The other parameters get a transport map of their own, fitted to their marginal
posterior with the offsets integrated out by Laplace's method.

The change of variables is exact, so a poor approximation slows the sampler but does not change the
posterior.

For background, see Papaspiliopoulos, Roberts and Skold (2007), "A general framework for the
parametrization of hierarchical models", Statistical Science 22.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, softmax

from bayeslife.inference.optimize.multistart import climb, highest
from bayeslife.inference.reparam.transport import TransportMap, as_points, funnel_transport
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.random_effects import log_likelihood_by_batch
from bayeslife.numerics import xp
from bayeslife.numerics.newton import LaplaceFit, LogDensity, find_peak
from bayeslife.numerics.xp import Array

_ROUNDS = 12
_SCORES = np.arange(-4.0, 4.5)
# The finite-difference step in a parameter's coordinate.
_PARAMETER_STEP = 1e-4
# The finite-difference steps in an offset, in its standard deviations.
_OFFSET_STEPS = np.array([-0.2, 0.0, 0.2])


class BatchLikelihood(NamedTuple):
    """A normal approximation of each batch's likelihood: exp(pull a - information a^2 / 2).

    Here a is the batch's effect. The linear coefficient depends on the parameters' coordinates x,
    as ``pull + sum(slopes[i] * x[i])``. `pull`, `information` and each of the `slopes` have one
    element for each batch.

    The first coordinates of x are the free standard deviations of the random effect. For each,
    `ranges` holds the lower bound, the width and a flag for an upper bound, which turn the
    coordinate into the value. `fixed_variance` is the sum of the squares of the fixed ones.
    """

    pull: Array
    slopes: Sequence[Array]
    information: Array
    ranges: Sequence[Sequence[Array]]
    fixed_variance: Array

    def spread(self, x: Sequence[Array]) -> Array:
        """Return the standard deviation between batches at the coordinates x."""
        values = (
            low + width * xp.exp(y - is_bounded * xp.softplus(y))
            for y, (low, width, is_bounded) in zip(x, self.ranges, strict=False)
        )
        return xp.sqrt(sum((value**2 for value in values), self.fixed_variance + 0 * x[0]))

    def offsets(self, x: Sequence[Array]) -> tuple[Array, Array]:
        """Return the conditional mean and standard deviation of the offsets, ``(..., batches)``."""
        spread = self.spread(x)[..., None]
        pull = sum((s * c[..., None] for s, c in zip(self.slopes, x, strict=True)), self.pull)
        variance = 1 / (1 + self.information * spread**2)
        return spread * pull * variance, xp.sqrt(variance)


class Warp(NamedTuple):
    """An increasing, piecewise linear map with knots at `_SCORES` and smoothed corners.

    `start` and `slope` describe the first piece, and `changes` holds the change of slope at each
    inner knot.
    """

    start: Array
    slope: Array
    changes: Array

    @classmethod
    def through(cls, values: np.ndarray) -> "Warp":
        """Return the map that takes `_SCORES` approximately to `values`."""
        slopes = np.maximum(np.diff(values) / np.diff(_SCORES), 0.05)
        return cls(values[0] - slopes[0] * _SCORES[0], slopes[0], np.diff(slopes))

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """Return the value, and the log of its slope."""
        past = 2 * (u[..., None] - _SCORES[1:-1])
        value = self.start + self.slope * u + (self.changes * xp.softplus(past)).sum(axis=-1) / 2
        slope = self.slope + (self.changes * (1 + xp.tanh(past / 2))).sum(axis=-1) / 2
        return value, xp.log(slope)


class RandomEffectsMap(NamedTuple):
    """A transport map for the parameters and then the offsets, one for each batch.

    The first axis of a position u runs over these coordinates. `transport` maps the parameters, and
    `guide` centres and scales the offsets given them. Before that, `warp` makes the first
    coordinate nearly normal: it is the log of a standard deviation, which has a long lower tail if
    that may be near 0.
    """

    warp: Warp
    transport: TransportMap
    guide: BatchLikelihood

    def __call__(self, u: Array) -> tuple[list[Array], Array]:
        d = len(self.transport.centre)
        first, log_slope = self.warp(u[0])
        x, log_jacobian = self.transport([first, *(u[i] for i in range(1, d))])
        mean, deviation = self.guide.offsets(x)
        log_jacobian = log_jacobian + log_slope + xp.log(deviation).sum(axis=-1)
        if xp.is_symbolic(u):
            return [*x, mean + deviation * u[d:]], log_jacobian
        return [*x, *_coordinates(mean + deviation * np.moveaxis(u[d:], 0, -1))], log_jacobian

    @property
    def form(self) -> tuple[()]:
        return ()

    def map(self, function: Callable[[Array], Array]) -> "RandomEffectsMap":
        def each(item: Any) -> Any:
            return [*map(each, item)] if isinstance(item, list) else function(item)

        warp = Warp(*map(each, self.warp))
        guide = BatchLikelihood(*map(each, self.guide))
        return RandomEffectsMap(warp, self.transport.map(function), guide)

    def arrays(self) -> list[Array]:
        found: list[Array] = []
        self.map(found.append)
        return found


def _coordinates(points: np.ndarray) -> list[np.ndarray]:
    """Split points ``(..., d)`` into a list of d coordinate arrays."""
    return list(np.moveaxis(points, -1, 0))


def _batch_log_likelihoods(
    density: LogPosterior, points: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """Return each batch's log-likelihood, in the shape ``(..., batches)`` of `offsets`."""
    assert density.latent is not None
    points = np.broadcast_to(points, (*offsets.shape[:-1], density.dimension))
    whole = np.concatenate([points, offsets], axis=-1).reshape(-1, density.width)
    found = log_likelihood_by_batch(
        density.unordered_life(whole), density.contributions, density.latent
    )
    return found.reshape(offsets.shape)


def _quadratic_expansion(
    density: LogPosterior, points: np.ndarray, offsets: np.ndarray, deviations: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each batch's log-likelihood, its derivative in the offset, and its curvature.

    The curvature is minus the second derivative, or 0 if that is negative.
    """
    steps = np.multiply.outer(_OFFSET_STEPS, deviations + 0 * offsets)
    below, middle, above = _batch_log_likelihoods(density, points, offsets + steps)
    curvature = np.maximum(2 * middle - below - above, 0) / steps[-1] ** 2
    return middle, (above - below) / (2 * steps[-1]), curvature


def _marginal_log_posterior(
    density: LogPosterior, guide: BatchLikelihood, points: np.ndarray
) -> np.ndarray:
    """Return the marginal log posterior of the parameters, by Laplace's method.

    The maximum over each offset is approximated by one Newton step from the guide's mean.
    """
    offsets, deviations = guide.offsets(_coordinates(points))
    height, slope, curvature = _quadratic_expansion(density, points, offsets, deviations)
    # The gain that a long Newton step predicts is unreliable, so tanh limits it to 1.
    gain = np.tanh((slope - offsets) ** 2 / (1 + curvature) / 2)
    total = (height - offsets**2 / 2 + gain - np.log1p(curvature) / 2).sum(axis=-1)
    return np.nan_to_num(total + density.log_prior(points), nan=-np.inf, neginf=-np.inf)


def _guide_at(density: LogPosterior, old: BatchLikelihood, x: np.ndarray) -> BatchLikelihood:
    """Fit the normal approximation at the parameters x, about each offset's conditional maximum."""

    def conditional(offsets: np.ndarray) -> np.ndarray:
        return _batch_log_likelihoods(density, x, offsets[..., 0]) - offsets[..., 0] ** 2 / 2

    best = find_peak(conditional, old.offsets(_coordinates(x))[0][:, None], 0.05, iterations=30)
    points = x + _PARAMETER_STEP * np.eye(len(x) + 1, len(x), -1)
    spreads = old.spread(_coordinates(points))[:, None]
    offsets = best.location[:, 0] * spreads[0] / spreads
    _, slope, curvature = _quadratic_expansion(
        density, points, offsets, np.abs(best.frame[:, 0, 0])
    )
    information = np.nan_to_num(curvature[0]) / spreads[0] ** 2
    pulls = np.nan_to_num(slope / spreads + information * offsets * spreads)
    slopes = (pulls[1:] - pulls[0]) / _PARAMETER_STEP
    return old._replace(pull=pulls[0] - x @ slopes, slopes=list(slopes), information=information)


def _blank_guide(density: LogPosterior) -> BatchLikelihood:
    """Return an approximation with no information, under which the offsets keep their prior."""
    assert density.latent is not None
    term = density.latent.term
    free = [
        prior_density.bounds
        for name, prior_density in density.prior_densities.items()
        if name.startswith(term)
    ]
    ranges = [[b.low, b.high - b.low, 1.0] if b.high < np.inf else [0.0, 1.0, 0.0] for b in free]
    fixed = sum(value**2 for name, value in density.fixed.items() if name.startswith(term))
    zeros = np.zeros(len(density.latent.groups))
    return BatchLikelihood(zeros, [zeros] * density.dimension, zeros, ranges, float(fixed))


def _decorrelate_first(peak: LaplaceFit) -> LaplaceFit:
    """Remove the correlation between the first coordinate and the others.

    A linear trend that is fitted at the peak would be far wrong along that coordinate's long tail.
    """
    root = np.linalg.cholesky(peak.frame @ peak.frame.T)
    root[1:, 0] = 0
    return peak._replace(frame=root)


def _warp(f: LogDensity, transport: TransportMap) -> Warp:
    """Return the warp from normal scores to the approximate quantiles of the first coordinate."""
    first = 3 * np.sinh(np.linspace(-3.5, 2.5, 60))
    x, log_jacobian = transport([first, *[0 * first] * (len(transport.centre) - 1)])
    masses = softmax(f(as_points(x)) + log_jacobian + np.log(np.gradient(first)))
    return Warp.through(np.interp(ndtr(_SCORES), np.cumsum(masses) - masses / 2, first))


@np.errstate(all="ignore")
def random_effects_transport(density: LogPosterior) -> RandomEffectsMap:
    """Fit the transport map of a posterior with random effects.

    It starts from the fit that pools all the batches. It then updates the batches' normal
    approximations and the marginal posterior's peak in turn, until the peak stops moving.
    """
    peak = highest(climb(density))
    guide = _blank_guide(density)
    for _ in range(_ROUNDS):
        start = peak.location
        guide = _guide_at(density, guide, peak.location)
        peak = find_peak(
            partial(_marginal_log_posterior, density, guide), start, 0.1, iterations=5, width=0.05
        )
        if peak.found and np.abs(np.linalg.solve(peak.frame, peak.location - start)).max() < 0.5:
            break
    marginal = partial(_marginal_log_posterior, density, guide)
    transport = funnel_transport(marginal, _decorrelate_first(peak))
    return RandomEffectsMap(_warp(marginal, transport), transport, guide)
