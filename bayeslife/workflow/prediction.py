"""Prediction: the posterior mixed with the randomness of lives still to come."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from bayeslife.errors import InputError
from bayeslife.families.lifetime import Lifetime
from bayeslife.families.xp import Array
from bayeslife.notation import as_number, as_probability
from bayeslife.results import text
from bayeslife.results.fit import Fit

_BLOCK = 1_000_000
_MOST_EXACT = 30_000_000  # points times ages times counts for the exact law of a forecast


@dataclass(frozen=True)
class Forecast:
    """The number of failures among the survivors within a horizon.

    It is from `low` to `high`, both included, with a probability of at least `prob`.
    """

    expected: float
    low: int
    high: int
    survivors: int
    horizon: float
    prob: float

    def __str__(self) -> str:
        return (
            f"Of {self.survivors:,} survivors, {text.number(self.expected, 3)} are expected "
            "to fail "
            f"within {text.number(self.horizon, 6)}: {self.low:,} to {self.high:,}, with "
            f"{100 * self.prob:g}% probability."
        )


@dataclass(frozen=True)
class Prediction:
    """A time's predictive median, and the interval that holds it with probability `prob`."""

    median: float
    low: float
    high: float
    prob: float


@np.errstate(all="ignore")
def _hazard_gained(life: Lifetime, age: np.ndarray | float, log_wait: float) -> np.ndarray:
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

    life: Lifetime
    weights: np.ndarray
    ages: np.ndarray
    counts: np.ndarray
    point: dict[str, np.ndarray]

    @classmethod
    def of(cls, fit: Fit, only_last: bool = False) -> "_Survivors":
        rows = fit._regression.rows
        kept = rows.running & (rows.lower == rows.lower.max() if only_last else True)
        point = {name: term[kept] for name, term in fit._regression.terms.items()}
        life, weights = fit._solution.posterior.weighted_points()
        return cls(life, weights, rows.lower[kept], rows.count[kept], point)

    def hazards(self, log_wait: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield blocks of counts, and the hazard that each age meets at each point."""
        step = max(1, _BLOCK // len(self.weights))
        for start in range(0, len(self.ages), step):
            block = slice(start, start + step)
            life = self.life.at({name: term[block, None] for name, term in self.point.items()})
            yield self.counts[block], _hazard_gained(life, self.ages[block, None], log_wait)


def forecast(fit: Fit, horizon: float, prob: float) -> Forecast:
    prob, horizon = as_probability(prob, "prob"), as_number(horizon, "horizon")
    if horizon < 0:
        raise InputError("The horizon is the further time that the survivors run: 0 or more.")
    units = _Survivors.of(fit)
    total, size = int(units.counts.sum()), len(units.weights)
    if not total or not horizon:
        return Forecast(0.0, 0, 0, total, horizon, prob)

    exact = (
        size * len(units.ages) * (total + 1) <= 2 * _MOST_EXACT and size * total <= _MOST_EXACT / 5
    )
    mean, squares = np.zeros((2, size))
    roots = (
        np.exp(-2j * np.pi * np.arange((total + 1) // 2 + 1) / (total + 1)) if exact else np.ones(1)
    )
    transform = np.ones((size, len(roots)), complex)
    for counts, hazards in units.hazards(np.log(horizon)):
        chances = -np.expm1(-hazards)
        mean, squares = mean + counts @ chances, squares + counts @ chances**2
        for count, chance in zip(counts, chances, strict=True) if exact else ():
            transform *= (1 + chance[:, None] * (roots - 1)) ** int(count)
    cumulative = np.cumsum(np.fft.irfft(units.weights @ transform, total + 1)) if exact else None

    def cdf(k: int) -> float:
        if cumulative is not None:
            return float(cumulative[k])
        # The binomial with the same mean and variance: exact if all survivors are alike.
        chance = np.clip(squares / np.maximum(mean, 1e-300), 1e-150, 1)
        spare = mean / chance - k
        return float(
            units.weights
            @ np.where(spare > 1e-9, betainc(np.maximum(spare, 1e-9), k + 1, 1 - chance), 1)
        )

    low, high = (
        bisect_left(range(total), level, key=cdf) for level in ((1 - prob) / 2, (1 + prob) / 2)
    )
    return Forecast(float(units.weights @ mean), low, high, total, horizon, prob)


def _quantiles(weights: np.ndarray, cdf: Callable[[float], np.ndarray], prob: float) -> Prediction:
    """Invert the mixture of `cdf`, a function of log time, over the posterior."""
    from scipy.optimize import brentq

    def quantile(level: float) -> float:
        def excess(log_time: float) -> float:
            return float(weights @ cdf(log_time)) - level

        if excess(700) < 0 or excess(-700) > 0:
            return np.inf if excess(700) < 0 else 0.0
        return float(np.exp(brentq(excess, -700, 700, xtol=1e-10)))

    prob = as_probability(prob, "prob")
    with np.errstate(all="ignore"):
        return Prediction(quantile(0.5), quantile((1 - prob) / 2), quantile((1 + prob) / 2), prob)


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

    _fit: Fit

    def life(self, prob: float = 0.9) -> Prediction:
        """Predict the life of a new unit, from P(T > t) = E[R(t)]."""
        return self.remaining_life(0.0, prob)

    def remaining_life(self, age: float, prob: float = 0.9) -> Prediction:
        """Predict the further life of a unit that has reached `age`, from E[R(age + t) / R(age)].

        That is right for a survivor in the data. For another unit, it leaves out the little
        that its survival adds to what is known of the parameters.
        """
        self._fit._require_conditions("A unit's life")
        if (age := as_number(age, "age")) < 0:
            raise InputError("The age must be 0 or more.")
        life, weights = self._fit._solution.posterior.weighted_points()
        return _quantiles(weights, lambda log_t: -np.expm1(-_hazard_gained(life, age, log_t)), prob)

    def next_failure(self, prob: float = 0.9) -> Prediction:
        """Predict how much longer the survivors run until one of them fails.

        Of a progressive or hybrid test, only the units on test at its end run on.
        """
        units = _Survivors.of(self._fit, self._fit.sample.scheme.name in ("progressive", "hybrid"))
        if not units.counts.size:
            raise InputError("No unit is still running, so there is no next failure to predict.")

        def cdf(log_wait: float) -> np.ndarray:
            return -np.expm1(-sum(counts @ hazards for counts, hazards in units.hazards(log_wait)))

        return _quantiles(units.weights, cdf, prob)

    def next_record(self, prob: float = 0.9) -> Prediction:
        """Predict the value of the next upper or lower record."""
        self._fit._require_conditions("The next record")
        sample = self._fit.sample
        if sample.scheme.name != "records":
            raise InputError(f"The sample holds no records; it is {sample.scheme.title}.")
        if sample.scheme.settings["kind"] == "upper":
            last = float(sample.rows.lower[-1])
            excess = self.remaining_life(last, prob)
            return Prediction(
                last + excess.median, last + excess.low, last + excess.high, excess.prob
            )
        life, weights = self._fit._solution.posterior.weighted_points()
        last = np.log(sample.rows.lower[0])
        return _quantiles(
            weights, lambda log_t: np.exp(life.log_cdf(min(log_t, last)) - life.log_cdf(last)), prob
        )
