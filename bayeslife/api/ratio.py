"""The ratio of a quantity between two sets of conditions."""

from dataclasses import dataclass
from functools import cached_property

from bayeslife.decisions.requirements import Requirement, probability
from bayeslife.errors import InputError, warn
from bayeslife.estimation.estimate import Estimate
from bayeslife.estimation.losses import LossLike
from bayeslife.inference.exact.marginal import ExactMarginal
from bayeslife.model.covariates import ColumnValues, spell_conditions
from bayeslife.model.quantities import QuantityLike, Ratio, is_real_parameter
from bayeslife.results.interval import Interval
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support import text


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The posterior of a ratio, from `Fit.ratio` or `Fit.acceleration_factor`.

    Printing it shows the median, the 95% credible interval and `probability`.

    Attributes
    ----------
    quantity
        The ratio as a quantity, which `Fit.estimates`, `Fit.verify` and the plots also accept.
    notes : list of str
        Remarks on the result: that some conditions lie outside the tested range, or that the ratio
        may be 0 divided by 0.

    Examples
    --------
    >>> import bayeslife as bl
    >>> tests = [bl.Sample.complete([20, 31, 40, 52]), bl.Sample.complete([5, 9, 15, 22])]
    >>> both = bl.Sample.combine(tests, load=[1, 2])
    >>> fit = bl.fit(both, "exponential", covariates=["load"], method="exact")
    >>> ratio = fit.ratio("mean_life", {"load": 1}, {"load": 2})
    >>> round(ratio.probability, 2)
    0.92
    """

    quantity: Ratio
    notes: list[str]
    _fit: PosteriorResult

    def estimate(self, loss: LossLike = "squared") -> Estimate:
        """Return the Bayes point estimate of the ratio.

        Parameters
        ----------
        loss
            The loss function. ``"squared"`` gives the mean and ``"absolute"`` the median. See
            `bayeslife.losses` for the others.

        Returns
        -------
        Estimate
            The estimate, as from `Fit.estimate`.

        Examples
        --------
        >>> import bayeslife as bl
        >>> tests = [bl.Sample.complete([20, 31, 40, 52]), bl.Sample.complete([5, 9, 15, 22])]
        >>> both = bl.Sample.combine(tests, load=[1, 2])
        >>> fit = bl.fit(both, "exponential", covariates=["load"], method="exact")
        >>> ratio = fit.ratio("mean_life", {"load": 1}, {"load": 2})
        >>> round(ratio.estimate("absolute").value, 1)
        2.8
        """
        return self._fit.estimate(self.quantity, loss)

    def interval(self, prob: float = 0.95, kind: str = "eti") -> Interval:
        """Return a credible interval for the ratio.

        Parameters
        ----------
        prob
            The probability of the credible interval, between 0 and 1.
        kind
            ``"eti"`` for the equal-tailed interval, or ``"hdi"`` for the highest density interval,
            which is the shortest.

        Returns
        -------
        Interval
            The tuple ``(low, high)``, as from `Fit.interval`.

        Examples
        --------
        >>> import bayeslife as bl
        >>> tests = [bl.Sample.complete([20, 31, 40, 52]), bl.Sample.complete([5, 9, 15, 22])]
        >>> both = bl.Sample.combine(tests, load=[1, 2])
        >>> fit = bl.fit(both, "exponential", covariates=["load"], method="exact")
        >>> low, high = fit.ratio("mean_life", {"load": 1}, {"load": 2}).interval(0.9)
        >>> round(low, 1), round(high, 1)
        (0.8, 9.5)
        """
        return self._fit.interval(self.quantity, prob, kind)

    @property
    def probability(self) -> float:
        """The posterior probability that the ratio exceeds 1."""
        return self._above_one.value

    @property
    def probability_error(self) -> float:
        """The Monte Carlo standard error of `probability`; 0 for an exact fit."""
        is_on_grid = isinstance(self._fit.marginal(self.quantity), ExactMarginal)
        return 0.0 if is_on_grid else self._above_one.error

    @cached_property
    def _above_one(self) -> Estimate:
        return probability(self._fit, Requirement(self.quantity, above=1))

    def __str__(self) -> str:
        median, low, high = map(text.number, (self.estimate("absolute").value, *self.interval()))
        summary = (
            f"{self.quantity}: median {median}, 95% interval {low} to {high}; above 1 with "
            f"probability {self.probability:.3f}."
        )
        return "\n".join(map(text.printable, [summary, *self.notes]))

    __repr__ = __str__


def compare_conditions(
    fit: PosteriorResult, quantity: QuantityLike, *sides: ColumnValues
) -> Comparison:
    """Return the posterior of `quantity` at the first of two `sides` divided by the second."""
    model_data = fit.model_data
    inner = fit.at(sides[0]).quantity(quantity)
    if is_real_parameter(inner, fit.family):
        raise InputError(f"A ratio needs a positive quantity, and {inner} can be negative.")
    first, second = map(model_data.check, sides)
    label = f"{inner} at {spell_conditions(first)} over {spell_conditions(second)}"
    ratio = Ratio(inner, model_data.conditions_at(first), model_data.conditions_at(second), label)
    notes = model_data.extrapolation(first) + model_data.extrapolation(second)
    return Comparison(ratio, notes + _on_ties(fit, ratio), fit)


def _on_ties(fit: PosteriorResult, ratio: Ratio) -> list[str]:
    """Warn if the ratio may be 0 / 0, as for F(t) at a time before the threshold of failures."""
    draws = fit.weighted_draws
    share = draws.weights @ ratio.is_tied(draws.life)
    if share < 0.001:
        return []
    message = (
        f"With probability {text.chance(share)}, {ratio.quantity} is 0 under both conditions, or "
        "infinite under both. The ratio then counts as 1. To compare the conditions, use the "
        "acceleration factor, or a time at which units can fail under both."
    )
    warn(message)
    return [message]
