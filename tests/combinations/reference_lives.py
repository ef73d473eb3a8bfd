"""Life distributions written the slow and obvious way, with SciPy and nothing from bayeslife.

Parameters are columns, with one row for each point of a posterior. Times run along the last axis.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import special

_PLACES, _WEIGHTS = special.roots_sh_legendre(5)


class Life:
    """A subclass gives `sf`, `cdf`, `pdf`, and `knots`: times between which it is smooth."""

    def ever_fails(self):
        return 1.0

    def hazard(self, t):
        return self.pdf(t) / self.sf(t)

    def between(self, lower, upper):
        """Return P(lower < T <= upper), from the tail in which that does not cancel."""
        by_cdf = self.cdf(upper) - self.cdf(lower)
        return np.where(self.cdf(upper) < 0.5, by_cdf, self.sf(lower) - self.sf(upper))

    def quantile(self, p):
        low, high = np.array([[-200.0]]), np.array([[200.0]])
        for _ in range(48):
            middle = (low + high) / 2
            is_early = self.cdf(np.exp(middle)) < p
            low, high = np.where(is_early, middle, low), np.where(is_early, high, middle)
        return np.where(p < self.ever_fails(), np.exp(high), np.inf)

    def mean(self):
        total = integrate(self.sf, [self])
        last = knots_of([self]).max(axis=1, keepdims=True)
        has_ended = (last * self.sf(last) < 1e-5 * total) & (self.ever_fails() == 1)
        return np.where(has_ended, total, np.inf)


def side_by_side(arrays):
    rows = max(len(array) for array in arrays)
    return np.hstack([np.broadcast_to(array, (rows, array.shape[1])) for array in arrays])


def knots_of(lives):
    knots = side_by_side([knots for life in lives for knots in life.knots()])
    # A knot is only a hint, so one that SciPy cannot compute is left out.
    is_usable = (knots > 1e-250) & (knots < 1e250)
    least = np.min(knots, axis=1, where=is_usable, initial=np.inf, keepdims=True)
    return np.sort(np.where(is_usable, knots, least), axis=1)


def integrate(function, lives, lower=0.0, upper=np.inf):
    """Integrate over t by Gauss's rule in log t, between close quantiles of all the `lives`."""
    knots = knots_of(lives)
    before = np.minimum(knots[:, :1], upper) * np.geomspace(1e-8, 0.2, 6)
    knots = side_by_side([before, knots])
    if upper < np.inf:  # far in a lower tail, nearly all the integral lies just before its end
        near_the_end = upper * (1 - np.geomspace(1e-3, 0.5, 7))[None]
        knots = np.sort(side_by_side([knots, near_the_end]), axis=1)
    first = np.maximum(lower, knots[:, :1])
    last = knots[:, -1:] if upper == np.inf else np.array([[upper]])
    edges = np.log(side_by_side([first, knots.clip(first, last), last]))
    start, width = edges[:, :-1], np.diff(edges)
    is_used = width.any(axis=0)
    start, width, total = start[:, is_used], width[:, is_used], 0.0
    for place, weight in zip(_PLACES, _WEIGHTS, strict=True):
        t = np.exp(start + place * width)
        terms = np.where(width > 0, width * t * function(t), 0.0)
        total += weight * terms.sum(axis=1, keepdims=True)
    return total


@dataclass
class Stress:
    """A load that may step to another at the age `step`."""

    load: float = 0.0
    step: float = np.inf
    later_load: float = 0.0


@dataclass
class Standard(Life):
    """A distribution of SciPy's, whose clock runs at exp(-coefficient * load)."""

    distribution: object
    arguments: tuple
    scale: np.ndarray
    coefficient: np.ndarray
    stress: Stress

    def _speeds(self):
        loads = self.stress.load, self.stress.later_load
        return [np.exp(-self.coefficient * load) / self.scale for load in loads]

    def _clock(self, t):
        first, later = self._speeds()
        step = self.stress.step
        return first * np.minimum(t, step) + later * np.where(t > step, t - step, 0.0)

    def sf(self, t):
        return self.distribution.sf(self._clock(t), *self.arguments)

    def cdf(self, t):
        return self.distribution.cdf(self._clock(t), *self.arguments)

    def pdf(self, t):
        speed = np.where(t > self.stress.step, *self._speeds()[::-1])
        density = speed * self.distribution.pdf(self._clock(t), *self.arguments)
        return np.where(self.sf(t) > 0, density, 0.0)  # SciPy's overflows where no unit is left

    def knots(self):
        (first, later), step = self._speeds(), self.stress.step
        is_alone = max(np.size(values) for values in (first, *self.arguments)) == 1
        count = 200 if is_alone else 14
        early = self.distribution.ppf(np.geomspace(1e-10, 0.2, count)[None], *self.arguments)
        left = np.exp(-np.geomspace(0.4, 500, count))[None]
        clock = side_by_side([early, self.distribution.isf(left, *self.arguments)])
        times = np.where(clock < first * step, clock / first, step + (clock - first * step) / later)
        return [times, np.array([[step]])]


@dataclass
class Shifted(Life):
    life: Life
    threshold: np.ndarray

    def sf(self, t):
        return self.life.sf(np.maximum(t - self.threshold, 0))

    def cdf(self, t):
        return self.life.cdf(np.maximum(t - self.threshold, 0))

    def pdf(self, t):
        return np.where(t > self.threshold, self.life.pdf(np.abs(t - self.threshold)), 0.0)

    def ever_fails(self):
        return self.life.ever_fails()

    def knots(self):
        # Before the threshold, these keep the panels of an integral short.
        before = self.threshold * np.geomspace(1e-6, 1, 8)
        return [before, *(self.threshold + knots for knots in self.life.knots())]


@dataclass
class Mixture(Life):
    """What the weights leave of 1 never fails, so one life alone is a defective one."""

    lives: list
    weights: list

    def _average(self, values):
        return sum(weight * value for weight, value in zip(self.weights, values, strict=True))

    def _immune(self):
        return 1 - self.weights[0] if len(self.lives) == 1 else 0.0

    def sf(self, t):
        return self._immune() + self._average(life.sf(t) for life in self.lives)

    def cdf(self, t):
        return self._average(life.cdf(t) for life in self.lives)

    def pdf(self, t):
        return self._average(life.pdf(t) for life in self.lives)

    def between(self, lower, upper):
        return self._average(life.between(lower, upper) for life in self.lives)

    def ever_fails(self):
        return 1 - self._immune() - self._average(1 - life.ever_fails() for life in self.lives)

    def knots(self):
        return [knots for life in self.lives for knots in life.knots()]


@dataclass
class Competing(Life):
    lives: dict

    def sf(self, t):
        return reduce(np.multiply, (life.sf(t) for life in self.lives.values()))

    def cdf(self, t):
        return reduce(lambda a, b: a + b - a * b, (life.cdf(t) for life in self.lives.values()))

    def density_of(self, mode, t):
        others = (life.sf(t) for name, life in self.lives.items() if name != mode)
        return reduce(np.multiply, others, self.lives[mode].pdf(t))

    def pdf(self, t):
        return sum(self.density_of(mode, t) for mode in self.lives)

    def incidence(self, mode, lower=0.0, upper=np.inf):
        return integrate(lambda t: self.density_of(mode, t), [self], lower, upper)

    def ever_fails(self):
        return 1 - reduce(np.multiply, (1 - life.ever_fails() for life in self.lives.values()))

    def knots(self):
        return [knots for life in self.lives.values() for knots in life.knots()]
