"""The ratio of a quantity between two sets of conditions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayeslife.decisions.estimate import Estimate
from bayeslife.model.quantities import Ratio
from bayeslife.results.interval import Interval
from bayeslife.support import text

if TYPE_CHECKING:
    from bayeslife.results.fit import Fit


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
    _fit: "Fit"

    def estimate(self, loss: Any = "squared") -> Estimate:
        """Return the Bayes estimate of the ratio."""
        return self._fit.estimate(self.quantity, loss)

    def interval(self, prob: float = 0.95, kind: str = "eti") -> Interval:
        """Return a credible interval for the ratio."""
        return self._fit.interval(self.quantity, prob, kind)

    @property
    def probability(self) -> float:
        """The posterior probability that the ratio exceeds 1."""
        return 1 - self._fit._marginal(self.quantity).probability_below(1.0)

    @property
    def probability_error(self) -> float:
        """The Monte Carlo standard error of `probability`; 0 for an exact fit."""
        above = self._fit._marginal(self.quantity).values.plain > 1
        return self._fit._solution.posterior.sampling_error(above)

    def __str__(self) -> str:
        median, low, high = map(text.number, (self.estimate("absolute").value, *self.interval()))
        summary = (
            f"{self.quantity}: median {median}, 95% interval {low} to {high}; above 1 with "
            f"probability {self.probability:.3f}."
        )
        return "\n".join(map(text.printable, [summary, *self.notes]))

    __repr__ = __str__
