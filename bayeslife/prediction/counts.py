"""The posterior predictive distribution of a number of failures.

Given the parameters, units fail independently, each with its own probability. Their count is then a
sum of binomials, which has the Poisson-binomial distribution. The predictive distribution is its
average over the weighted draws.

Where the work allows, it is computed exactly: the characteristic functions are multiplied, averaged
over the draws, and inverted by one FFT. Otherwise each draw's distribution is approximated by the
binomial with the same mean and variance or, when the variance is large, by a normal distribution
with a correction for skewness.

Reference: Hong (2013), On computing the distribution function for the Poisson binomial
distribution.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import betainc, ndtr

from bayeslife.errors import InputError
from bayeslife.inference.posterior.base import MOST_UNKNOWN
from bayeslife.inference.posterior.weighted import WeightedDraws

_MOST_EXACT = 60_000_000  # the most draws times groups times units for the exact method
_NEARLY_NORMAL = 400  # the variance from which a skewed normal is right to about 1e-4


def at_most(k: int, mean: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Return P(N <= k) for each draw, from the binomial with the same mean and variance as N.

    `mean` is the sum of the units' failure probabilities, and `squares` is the sum of their
    squares. The binomial is exact if all units have the same probability. For a large variance, a
    normal approximation of it is used.
    """
    chance = np.clip(squares / np.maximum(mean, 1e-300), 1e-150, 1)
    trials_above_k = mean / chance - k
    found = _skewed_normal(k, mean, squares)
    is_binomial = mean - squares < _NEARLY_NORMAL
    found[is_binomial] = betainc(
        np.maximum(trials_above_k[is_binomial], 1e-9), k + 1, 1 - chance[is_binomial]
    )
    return np.where(trials_above_k > 1e-9, found, 1)


def _skewed_normal(k: int, mean: np.ndarray, squares: np.ndarray) -> np.ndarray:
    spread = np.sqrt(np.maximum(mean - squares, 1.0))
    skew = (1 - 2 * squares / np.maximum(mean, 1e-300)) / spread
    z = (k + 0.5 - mean) / spread
    return ndtr(z - skew * (np.minimum(z**2, 9 * spread**2) - 1) / 6)


class Count:
    """The predictive distribution of the failures among `total` units in a number of `groups`.

    It starts empty, and `add` includes the groups one block at a time, which bounds the memory.
    """

    def __init__(self, draws: WeightedDraws, total: int, groups: int) -> None:
        size = len(draws.weights)
        self.draws = draws
        self.total = total
        self.mean, self.squares = np.zeros((2, size))
        self._is_exact = size * max(groups, 10) * (total + 1) <= _MOST_EXACT
        frequencies = np.arange((total + 1) // 2 + 1 if self._is_exact else 0)
        self._roots = np.exp(-2j * np.pi * frequencies / (total + 1))
        self._characteristic_function = np.ones((size, len(frequencies)), complex)

    def add(self, counts: np.ndarray, chances: np.ndarray) -> None:
        """Include groups with these `counts` of units. `chances` has the axes (group, draw)."""
        is_unknown = np.isnan(chances)
        if is_unknown.any():
            if self.draws.weights @ is_unknown.any(axis=0) > MOST_UNKNOWN:
                raise InputError(
                    "The survivors' chances of failing cannot be computed at some plausible values "
                    "of the parameters. Give a shorter horizon, tighter priors, or another family."
                )
            chances = np.where(is_unknown, 0.0, chances)
        self.mean += counts @ chances
        self.squares += counts @ chances**2
        if not self._is_exact:
            return
        for count, chance in zip(counts, chances, strict=True):
            factor = 1 + chance[:, None] * (self._roots - 1)
            self._characteristic_function *= factor if count == 1 else factor ** int(count)

    @property
    def expected(self) -> float:
        return float(self.draws.weights @ self.mean)

    def ends(self, prob: float) -> list[tuple[int, float]]:
        """Return both ends of the equal-tailed prediction interval, with their Monte Carlo errors.

        An end is a whole number. Its error is a quarter of the range over which it moves when the
        probability level changes by two standard errors in each direction.
        """
        weights = self.draws.weights
        found = []
        if self._is_exact:
            exact = np.cumsum(np.fft.irfft(weights @ self._characteristic_function, self.total + 1))

        @cache
        def cdf(k: int) -> float:
            return exact[k] if self._is_exact else weights @ at_most(k, self.mean, self.squares)

        def roughly(k: int) -> float:
            return weights @ _skewed_normal(k, self.mean, self.squares)

        for level in ((1 - prob) / 2, (1 + prob) / 2):
            guess = self._first_to_reach(level, roughly, round(self.expected))
            count = self._first_to_reach(level, cdf, guess)
            slack = 2 * self.draws.error(at_most(count, self.mean, self.squares))
            least, most = (self._first_to_reach(level + s, cdf, count) for s in (-slack, slack))
            found.append((count, (most - least) / 4))
        return found

    def _first_to_reach(self, level: float, cdf: Callable[[int], float], guess: int) -> int:
        """Return the smallest count whose `cdf` reaches the level, searching from a guess."""
        low = guess - 1
        high = guess
        step = 1
        while low >= 0 and cdf(low) >= level:
            high = low
            low = low - step
            step = 4 * step
        while high < self.total and cdf(high) < level:
            low = high
            high = high + step
            step = 4 * step
        return bisect_left(
            range(self.total), level, max(low + 1, 0), min(high, self.total), key=cdf
        )
