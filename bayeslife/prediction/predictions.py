"""Prediction intervals and point predictions for future failure times.

They come from the posterior predictive distribution, which is the distribution of the future time
given the parameters, averaged over the posterior.
"""

import math
from dataclasses import InitVar, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.errors import InputError
from bayeslife.estimation.dispatch import apply_loss
from bayeslife.estimation.estimate import Decision, Estimate, slope_of
from bayeslife.estimation.losses import Approximated, Loss, LossLike, as_loss
from bayeslife.inference.posterior.base import LogExponential, LogPower, Mean, Moment, Quantile
from bayeslife.inference.posterior.weighted import WeightedDraws
from bayeslife.model.quantities import MedianLife
from bayeslife.prediction import future_times
from bayeslife.prediction.future_times import Target
from bayeslife.prediction.predictive import PredictiveDistribution
from bayeslife.results.posterior_result import PosteriorResult, announced
from bayeslife.support.notation import as_probability

_INSTEAD = (
    "Use the median (loss 'absolute') or the prediction interval, which do not have this problem."
)


class Predictor:
    """Computes the quantiles of one future time, and its point prediction under any loss.

    Whether an expectation exists is judged from the posterior density, where that is known, because
    MCMC draws seldom reach the far tails.
    """

    def __init__(self, fit: PosteriorResult, target: Target) -> None:
        self.fit = fit
        self.target = target
        self.future = target.future(fit)
        draws = fit.weighted_draws
        self.predictive = PredictiveDistribution(self.future, draws)
        of_new_units = (
            future_times.NewLife | future_times.RemainingLife | future_times.OrderStatistic
        )
        if isinstance(target, of_new_units) and not fit.is_as_tested:
            fit.warn_if_open(MedianLife())
        if isinstance(target, future_times.RemainingLife):
            too_old = (draws.weights * (draws.life.support()[1] <= target.age)).sum()
            if too_old > 1e-6:
                raise InputError(
                    f"The model gives a probability of {too_old:.2g} that no unit can reach the "
                    f"age {target.age:g}. If a unit has reached it, add it to the data as a "
                    "survivor and fit again."
                )

    def prediction(self, prob: float) -> "Prediction":
        prob = as_probability(prob, "prob")
        levels = 0.5, (1 - prob) / 2, (1 + prob) / 2
        (median, low, high), (own, of_low, of_high) = zip(
            *map(self.predictive.quantile, levels), strict=True
        )
        return Prediction(median, low, high, prob, own, of_low, of_high, self)

    @cached_property
    def _far_reaching(self) -> PredictiveDistribution:
        """The predictive distribution from the importance sample, which covers the far tails."""
        geometry = self.fit.solution.geometry
        if geometry is None:
            return self.predictive
        return PredictiveDistribution(
            self.future,
            WeightedDraws(geometry.life, np.exp(geometry.importance_sample.log_weights)),
        )

    def estimate(self, loss: LossLike) -> Estimate:
        loss = as_loss(loss)
        return announced(self.decide(loss).single(self.target, loss))

    @np.errstate(all="ignore")
    def decide(self, loss: Loss) -> Decision:
        def refuse(_: Loss, asked: Approximated) -> Decision:
            raise InputError(
                f"The approximations in `by` are not available for predictions. Use {asked.loss} "
                "itself."
            )

        without_mle = (
            "This loss needs the maximum likelihood estimate, and these data have no regular one. "
            "Use a loss that is not balanced."
        )
        return apply_loss(loss, self._bayes_prediction, refuse, self._median_at_mle, without_mle)

    def _median_at_mle(self) -> float:
        life = self.fit.estimator.fitted_life
        if life is None:
            return np.nan
        return PredictiveDistribution(self.future, WeightedDraws.only(life)).quantile(0.5)[0]

    def _bayes_prediction(self, loss: Loss) -> Decision:
        moments = loss.moments()
        reason = next(filter(None, map(self._why_infinite, moments)), "")
        if reason:
            return Decision(np.nan, np.nan, False, True, f"{reason} {_INSTEAD}")
        parts = [self.predictive.expect(moment) for moment in moments]
        value = float(loss.rule(*(part.value for part in parts)))
        if isinstance(moments[0], Quantile) and math.isinf(value):
            return Decision(
                np.nan,
                np.nan,
                False,
                True,
                "The predicted time is infinite at this quantile, because the failure may never "
                "happen. Ask for a lower quantile, or forecast the number of failures instead.",
            )
        far = (
            parts
            if isinstance(moments[0], Quantile)
            else [*map(self._far_reaching.expect, moments)]
        )
        for moment, part in zip(moments * 2, far + parts, strict=True):
            if part.doubtful:
                trouble = f"{moment.describe(self.target)} cannot be computed reliably"
                return Decision(
                    np.nan, np.nan, True, False, f"{trouble}: {part.reason}. {_INSTEAD}"
                )
        slopes = [(slope_of(loss, parts, i), part) for i, part in enumerate(parts)]
        error = sum(abs(slope) * part.error for slope, part in slopes)
        if parts[0].influence is not None:
            # The MCMC draws may miss a far tail that the importance sample reaches.
            missed = abs(value - loss.rule(*(part.value for part in far))) / 2
            effect: Any = sum(slope * part.influence for slope, part in slopes)
            error += max(self.predictive.draws.error(effect), missed)
        return Decision(value, error)

    def _why_infinite(self, moment: Moment) -> str:
        """Return the reason why this expectation is infinite, or "" if none is known."""
        tails = self.fit.solution.tails
        outlasting = self.future.outlasting
        if isinstance(moment, Quantile) or outlasting == np.inf:
            return ""
        if outlasting == 0:
            return "The time is infinite with some probability, since the warranties may end first."
        longest = tails.longest_life if tails else self.predictive.draws.life
        if np.min(longest.ever_fails()) < 1:
            return "The time is infinite with some probability, since some units never fail."
        if moment == Mean():
            moment = LogPower(1)
        match moment:
            case LogPower(p) if p > 0:
                is_heavy = np.min(longest.tail_index()) * outlasting <= p
            case LogExponential(c) if c < 0:
                is_heavy = np.min(longest.tail_index()) < np.inf
            case _:
                return ""
        if is_heavy or (tails and tails.diverges(MedianLife(), moment)[0]):
            return (
                f"{moment.describe(self.target)} is infinite, because the upper tail of the "
                "predicted time is too heavy."
            )
        return ""


@dataclass(frozen=True)
class Prediction:
    """The prediction of a future time, from a method of `Fit.predict`.

    Attributes
    ----------
    median : float
        The median of the posterior predictive distribution.
    low, high : float
        The ends of the equal-tailed prediction interval.
    prob : float
        The probability that the future time lies in that interval.
    median_error, low_error, high_error : float
        The Monte Carlo standard errors of the three times. They are 0 for an exact fit.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
    >>> found = fit.predict.life(prob=0.8)
    >>> round(found.median), round(found.low), round(found.high)
    (69, 26, 126)
    """

    median: float
    low: float
    high: float
    prob: float
    median_error: float = 0.0
    low_error: float = 0.0
    high_error: float = 0.0
    predictor: InitVar[Predictor | None] = None

    def __post_init__(self, predictor: Predictor | None) -> None:
        vars(self)["_predictor"] = predictor

    def estimate(self, loss: LossLike = "squared") -> Estimate:
        """Return the Bayes point prediction of the time under a loss function.

        It is the value a that minimises E[loss(a, time) | data]. For a balanced loss, the median of
        the time at the maximum likelihood estimates takes the place of the MLE.

        Parameters
        ----------
        loss
            The loss function. ``"squared"`` gives the mean and ``"absolute"`` the median. See
            `bayeslife.losses` for the others.

        Returns
        -------
        Estimate
            The point prediction. Its status is ``"undefined"`` if it does not exist, as when some
            units never fail.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> round(fit.predict.life().estimate("quantile(0.1)").value)
        26
        """
        return vars(self)["_predictor"].estimate(loss)


@dataclass(frozen=True, eq=False)
class Predictions:
    """Predictions of future failure times, which you reach as ``fit.predict``.

    Each method returns a `Prediction`. Its prediction interval includes both the randomness of
    lifetimes and the uncertainty in the parameters. To predict a number of failures, use
    `Fit.forecast`.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
    >>> fit.predict.remaining_life(age=50).median < fit.predict.life().median
    True
    """

    _fit: PosteriorResult

    def _predict(self, target: Target, prob: float) -> Prediction:
        return Predictor(self._fit, target).prediction(prob)

    def life(self, prob: float = 0.9) -> Prediction:
        """Predict the lifetime of one new unit.

        Its predictive distribution is P(T > t | data) = E[R(t) | data].

        Parameters
        ----------
        prob
            The probability of the prediction interval, between 0 and 1.

        Returns
        -------
        Prediction
            The predictive `median`, and the ends `low` and `high` of the prediction interval.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> found = fit.predict.life()
        >>> round(found.median), round(found.low), round(found.high)
        (69, 18, 145)
        """
        return self._predict(future_times.NewLife(), prob)

    def remaining_life(self, age: float, prob: float = 0.9) -> Prediction:
        """Predict the remaining useful life of a unit that has survived to a given age.

        The probability that it runs for more than a further time t is E[R(age + t) / R(age) |
        data]. This is exact for a survivor that is in the data. For another unit, it ignores the
        little information about the parameters that the unit's survival adds.

        Parameters
        ----------
        age
            The unit's present age.
        prob
            The probability of the prediction interval, between 0 and 1.

        Returns
        -------
        Prediction
            The predictive `median`, and the ends `low` and `high` of the prediction interval.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> found = fit.predict.remaining_life(age=50)
        >>> round(found.median), round(found.low), round(found.high)
        (35, 3, 105)
        """
        return self._predict(future_times.RemainingLife(age), prob)

    def next_failure(self, prob: float = 0.9, step: int = 1) -> Prediction:
        """Predict the waiting time until the next failure among the survivors in the data.

        In a progressive or hybrid test, only the units that were still on test at its end keep
        running. If the data have a warranty, only failures within the warranty count, so the
        waiting time can be infinite.

        Parameters
        ----------
        prob
            The probability of the prediction interval, between 0 and 1.
        step
            Which failure to predict: 1 is the next one, 2 is the one after it, and so on.

        Returns
        -------
        Prediction
            The predictive `median`, and the ends `low` and `high` of the prediction interval.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.Sample.type2([31, 58, 77, 96, 120], n=10), method="exact")
        >>> found = fit.predict.next_failure()
        >>> round(found.median), round(found.low), round(found.high)
        (16, 1, 120)
        """
        return self._predict(future_times.NextFailure(step), prob)

    def next_record(self, prob: float = 0.9, step: int = 1) -> Prediction:
        """Predict the next upper or lower record value, for a fit to `Sample.records`.

        Parameters
        ----------
        prob
            The probability of the prediction interval, between 0 and 1.
        step
            Which record to predict: 1 is the next one, 2 is the one after it, and so on.

        Returns
        -------
        Prediction
            The predictive `median`, and the ends `low` and `high` of the prediction interval.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.Sample.records([12, 30, 41, 77]), "exponential", method="exact")
        >>> found = fit.predict.next_record()
        >>> round(found.median), round(found.low), round(found.high)
        (92, 78, 163)
        """
        return self._predict(future_times.NextRecord(step), prob)

    def order_statistic(self, rank: int, n: int, prob: float = 0.9) -> Prediction:
        """Predict the time of the first, second or any later failure in a new sample of units.

        This is two-sample prediction. Given the parameters, F at that order statistic has the
        distribution beta(rank, n - rank + 1).

        Parameters
        ----------
        rank
            Which failure to predict, from 1 (the first) to `n` (the last).
        n
            The number of new units.
        prob
            The probability of the prediction interval, between 0 and 1.

        Returns
        -------
        Prediction
            The predictive `median`, and the ends `low` and `high` of the prediction interval.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> found = fit.predict.order_statistic(rank=1, n=10)
        >>> round(found.median), round(found.low), round(found.high)
        (22, 5, 48)
        """
        return self._predict(future_times.OrderStatistic(rank, n), prob)

    def removed(self, stage: int, rank: int = 1, prob: float = 0.9) -> Prediction:
        """Predict the age at failure of units that were removed from a progressive test.

        Parameters
        ----------
        stage
            When the units were removed: the number of the failure, or of the inspection, counted
            from 1. If a time limit stopped the test after its last failure, that stop is one more
            stage.
        rank
            Which failure among the units removed at that stage to predict. 1 is the first.
        prob
            The probability of the prediction interval, between 0 and 1.

        Returns
        -------
        Prediction
            The predictive `median`, and the ends `low` and `high` of the prediction interval.

        Examples
        --------
        >>> import bayeslife as bl
        >>> test = bl.Sample.progressive([31, 58, 77, 96, 120], removed=[3, 0, 0, 0, 2])
        >>> found = bl.fit(test, method="exact").predict.removed(stage=1)
        >>> round(found.median), round(found.low), round(found.high)
        (68, 35, 149)
        """
        return self._predict(future_times.Removed(stage, rank), prob)
