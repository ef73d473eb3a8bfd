"""Prediction: the posterior mixed with the randomness of lives still to come."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import cast

import numpy as np
from scipy.special import betainc

from bayeslife.errors import InputError, warn
from bayeslife.families.life import Life
from bayeslife.families.xp import Array
from bayeslife.inference.posterior import Posterior
from bayeslife.model.competing import Competing
from bayeslife.results.analysis import Analysis
from bayeslife.support import text
from bayeslife.support.notation import as_number, as_probability

_BLOCK = 1_000_000
_MOST_EXACT = 30_000_000  # points times ages times counts for the exact law of a forecast


@dataclass(frozen=True)
class Forecast:
    """The number of failures among the survivors within a horizon.

    It is from `low` to `high`, both included, with a probability of at least `prob`. `error`,
    `low_error` and `high_error` are the Monte Carlo errors of `expected` and of those ends; they
    are 0 for an exact fit. With a `mode`, only the failures in that mode are counted.
    """

    expected: float
    low: int
    high: int
    survivors: int
    horizon: float
    prob: float
    error: float = 0.0
    low_error: float = 0.0
    high_error: float = 0.0
    mode: str | None = None

    def __str__(self) -> str:
        expected, horizon = text.number(self.expected, 3), text.number(self.horizon, 6)
        fail = "fail" if self.mode is None else f"fail by {text.printable(self.mode)}"
        sentence = (
            f"Of {self.survivors:,} survivors, {expected} are expected to {fail} within {horizon}: "
            f"{self.low:,} to {self.high:,}, with {100 * self.prob:g}% probability."
        )
        if not self.error:
            return sentence
        errors = (text.number(e, 2) for e in (self.error, self.low_error, self.high_error))
        return "{} Monte Carlo errors: {}, and {} and {} for the ends.".format(sentence, *errors)


@dataclass(frozen=True)
class Prediction:
    """A time's predictive median, and the interval that holds it with probability `prob`.

    The errors are Monte Carlo errors, and are 0 for an exact fit.
    """

    median: float
    low: float
    high: float
    prob: float
    median_error: float = 0.0
    low_error: float = 0.0
    high_error: float = 0.0


@np.errstate(all="ignore")
def _hazard_gained(life: Life, age: np.ndarray | float, log_wait: float) -> np.ndarray:
    log_age = np.log(age)
    later = np.logaddexp(log_age, log_wait)
    gained: Array = np.where(
        age > 0, life.log_hazard_between(log_age, later), life.log_cumulative_hazard(later)
    )
    # The midpoint rule beats a difference that cancels.
    brief = log_wait < log_age - 14
    if np.any(brief):
        gained = np.where(
            brief, log_wait + life.log_hazard(np.logaddexp(log_age, log_wait - np.log(2))), gained
        )
    return np.exp(np.nan_to_num(gained, nan=np.inf))


@dataclass(frozen=True, eq=False)
class _Survivors:
    """Units still running, each with its own age and covariates, over the posterior's points."""

    life: Life
    weights: np.ndarray
    ages: np.ndarray
    counts: np.ndarray
    point: dict[str, np.ndarray]

    @classmethod
    def of(cls, fit: Analysis, on_test: bool = False) -> "_Survivors":
        rows = fit.regression.rows
        counts = rows.count - fit.regression.withdrawn if on_test else rows.count
        kept = rows.running & (counts > 0)
        point = {name: term[kept] for name, term in fit.regression.histories.items()}
        life, weights = fit.solution.posterior.weighted_points()
        return cls(life, weights, rows.lower[kept], counts[kept], point)

    def _blocks(self) -> Iterator[tuple[np.ndarray, Life, np.ndarray]]:
        step = max(1, _BLOCK // len(self.weights))
        for start in range(0, len(self.ages), step):
            block = slice(start, start + step)
            life = self.life.at({name: term[block, None] for name, term in self.point.items()})
            yield self.counts[block], life, self.ages[block, None]

    def hazards(self, log_wait: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield blocks of counts, and the hazard that each age meets at each point."""
        for counts, life, ages in self._blocks():
            yield counts, _hazard_gained(life, ages, log_wait)

    def chances(self, wait: float, place: int | None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield blocks of counts, and their chances of failing, in any mode or the one given."""
        for counts, life, ages in self._blocks():
            chances = -np.expm1(-_hazard_gained(life, ages, np.log(wait)))
            if place is not None:
                with np.errstate(all="ignore"):
                    ends = np.log(np.maximum(ages, 1e-300)), np.log(ages + wait)
                    stride = 4 if np.mean(chances > 0.1) < 0.01 else 1
                    in_mode = np.exp(cast(Competing, life).log_incidence(place, *ends, stride))
                chances = np.fmin(in_mode, chances)
            yield counts, chances


def forecast(fit: Analysis, horizon: float, prob: float, mode: str | None = None) -> Forecast:
    mode = None if mode is None else fit.known_mode(mode)
    place = None if mode is None else fit.regression.modes.index(mode)
    prob, horizon = as_probability(prob, "prob"), as_number(horizon, "horizon")
    if horizon < 0:
        raise InputError("The horizon is the further time that the survivors run: 0 or more.")
    units = _Survivors.of(fit)
    total, size = int(units.counts.sum()), len(units.weights)
    if not total or not horizon:
        return Forecast(0.0, 0, 0, total, horizon, prob, mode=mode)

    work = size * len(units.ages) * (total + 1)
    exact = work <= 2 * _MOST_EXACT and size * total <= _MOST_EXACT / 5
    mean, squares = np.zeros((2, size))
    frequencies = np.arange((total + 1) // 2 + 1 if exact else 1)
    roots = np.exp(-2j * np.pi * frequencies / (total + 1))
    transform = np.ones((size, len(roots)), complex)
    for counts, chances in units.chances(horizon, place):
        mean, squares = mean + counts @ chances, squares + counts @ chances**2
        for count, chance in zip(counts, chances, strict=True) if exact else ():
            transform *= (1 + chance[:, None] * (roots - 1)) ** int(count)
    cumulative = np.cumsum(np.fft.irfft(units.weights @ transform, total + 1)) if exact else None

    def by_point(k: int) -> np.ndarray:
        # The binomial with the same mean and variance: exact if all survivors are alike.
        chance = np.clip(squares / np.maximum(mean, 1e-300), 1e-150, 1)
        spare = mean / chance - k
        return np.where(spare > 1e-9, betainc(np.maximum(spare, 1e-9), k + 1, 1 - chance), 1)

    @cache
    def cdf(k: int) -> float:
        return float(units.weights @ by_point(k) if cumulative is None else cumulative[k])

    def end(level: float) -> tuple[int, float]:
        """Return a quantile of the count, and a quarter of its range over two errors each way."""
        count = bisect_left(range(total), level, key=cdf)
        slack = 2 * posterior.sampling_error(by_point(count))
        least, most = (bisect_left(range(total), level + s, key=cdf) for s in (-slack, slack))
        return count, (most - least) / 4

    posterior = fit.solution.posterior
    (low, low_error), (high, high_error) = end((1 - prob) / 2), end((1 + prob) / 2)
    errors = posterior.sampling_error(mean), low_error, high_error
    return Forecast(float(units.weights @ mean), low, high, total, horizon, prob, *errors, mode)


@np.errstate(all="ignore")
def _quantiles(
    posterior: Posterior, weights: np.ndarray, cdf: Callable[[float], np.ndarray], prob: float
) -> Prediction:
    """Invert the mixture of `cdf`, a function of log time, over the posterior's points."""
    from scipy.optimize import brentq

    def quantile(level: float) -> tuple[float, float]:
        def excess(log_time: float) -> float:
            return float(weights @ cdf(log_time)) - level

        if excess(700) < 0 or excess(-700) > 0:
            return np.inf if excess(700) < 0 else 0.0, 0.0
        root = brentq(excess, -700, 700, xtol=1e-10)
        slope = np.float64(excess(root + 1e-6) - excess(root - 1e-6)) / 2e-6
        error = posterior.sampling_error(cdf(root))
        return float(np.exp(root)), float(error and np.exp(root) * error / slope)

    prob = as_probability(prob, "prob")
    levels = 0.5, (1 - prob) / 2, (1 + prob) / 2
    (median, low, high), errors = zip(*map(quantile, levels), strict=True)
    return Prediction(median, low, high, prob, *errors)


@dataclass(frozen=True, eq=False)
class Predictions:
    """`Fit.predict`. Each method returns a `Prediction`: median, low and high.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
    >>> fit.predict.remaining_life(age=50).median < fit.predict.life().median
    True
    """

    _fit: Analysis

    def life(self, prob: float = 0.9) -> Prediction:
        """Predict the life of a new unit, from P(T > t) = E[R(t)]."""
        return self.remaining_life(0.0, prob)

    def remaining_life(self, age: float, prob: float = 0.9) -> Prediction:
        """Predict the further life of a unit that has reached `age`, from E[R(age + t) / R(age)].

        That is right for a survivor in the data. For another unit, it leaves out the little
        that its survival adds to what is known of the parameters.
        """
        self._fit.require_conditions("A unit's life")
        if (age := as_number(age, "age")) < 0:
            raise InputError("The age must be 0 or more.")
        posterior = self._fit.solution.posterior
        life, weights = posterior.weighted_points()
        return _quantiles(
            posterior, weights, lambda log_t: -np.expm1(-_hazard_gained(life, age, log_t)), prob
        )

    def next_failure(self, prob: float = 0.9) -> Prediction:
        """Predict how much longer the survivors run until one of them fails.

        Of progressive and hybrid tests, only the units on test at their ends run on.
        """
        sample, units = self._fit.sample, _Survivors.of(self._fit, on_test=True)
        if sample.scheme.is_combined and sample.withdrawn is None:
            warn(
                "This fit was saved without a record of which units had been removed, so all its "
                "survivors count as still on test. If some were removed, fit the data again."
            )
        if not units.counts.size:
            raise InputError("No unit is still running, so there is no next failure to predict.")

        def cdf(log_wait: float) -> np.ndarray:
            return -np.expm1(-sum(counts @ hazards for counts, hazards in units.hazards(log_wait)))

        return _quantiles(self._fit.solution.posterior, units.weights, cdf, prob)

    def next_record(self, prob: float = 0.9) -> Prediction:
        """Predict the value of the next upper or lower record."""
        self._fit.require_conditions("The next record")
        sample = self._fit.sample
        if not sample.scheme.record_kind:
            raise InputError(f"The sample holds no records; it is {sample.scheme.title}.")
        records, k = sample.rows.lower[sample.rows.exact], sample.scheme.record_order
        posterior = self._fit.solution.posterior
        life, weights = posterior.weighted_points()
        first, last = np.log(records[[0, -1]])

        def cdf(log_t: float) -> np.ndarray:
            if sample.scheme.record_kind == "lower":
                return np.exp(k * (life.log_cdf(min(log_t, first)) - life.log_cdf(first)))
            log_wait = log_t + np.log(-np.expm1(min(last - log_t, -1e-300)))
            return -np.expm1(-k * _hazard_gained(life, records[-1], log_wait))

        return _quantiles(posterior, weights, cdf, prob)
