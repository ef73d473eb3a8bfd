"""The ratio of a quantity between two sets of conditions."""

from dataclasses import dataclass

from bayeslife.decisions.estimate import Estimate
from bayeslife.decisions.losses import LossLike
from bayeslife.errors import InputError
from bayeslife.model.covariates import Conditions, spell_conditions
from bayeslife.model.quantities import QuantityLike, Ratio, is_real_parameter
from bayeslife.results.analysis import Analysis
from bayeslife.results.interval import Interval
from bayeslife.support import text


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The posterior of a ratio, from `Fit.ratio` or `Fit.acceleration_factor`.

    Attributes
    ----------
    quantity
        The ratio, which `Fit.estimates`, `Fit.verify` and the plots accept too.
    notes : list of str
        Where either set of conditions lies beyond the tested range.
    """

    quantity: Ratio
    notes: list[str]
    _fit: Analysis

    def estimate(self, loss: LossLike = "squared") -> Estimate:
        """Return the Bayes estimate of the ratio."""
        return self._fit.estimate(self.quantity, loss)

    def interval(self, prob: float = 0.95, kind: str = "eti") -> Interval:
        """Return a credible interval for the ratio."""
        return self._fit.interval(self.quantity, prob, kind)

    @property
    def probability(self) -> float:
        """The posterior probability that the ratio exceeds 1."""
        return 1 - self._fit.marginal(self.quantity).probability_below(1.0)

    @property
    def probability_error(self) -> float:
        """The Monte Carlo standard error of `probability`; 0 for an exact fit."""
        above = self._fit.marginal(self.quantity).values.plain > 1
        return self._fit.solution.posterior.sampling_error(above)

    def __str__(self) -> str:
        median, low, high = map(text.number, (self.estimate("absolute").value, *self.interval()))
        summary = (
            f"{self.quantity}: median {median}, 95% interval {low} to {high}; above 1 with "
            f"probability {self.probability:.3f}."
        )
        return "\n".join(map(text.printable, [summary, *self.notes]))

    __repr__ = __str__


def compare_conditions(fit: Analysis, quantity: QuantityLike, *sides: Conditions) -> Comparison:
    regression, inner = fit.regression, fit.at(sides[0]).quantity(quantity)
    if is_real_parameter(inner, fit.family):
        raise InputError(f"A ratio needs a positive quantity, and {inner} can be negative.")
    first, second = map(regression.check, sides)
    label = f"{inner} at {spell_conditions(first)} over {spell_conditions(second)}"
    ratio = Ratio(inner, regression.point(first), regression.point(second), label)
    return Comparison(
        ratio, regression.extrapolation(first) + regression.extrapolation(second), fit
    )
