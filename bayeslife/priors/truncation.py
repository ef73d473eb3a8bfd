"""Prior densities that are truncated to the values which the data and the family allow."""

from dataclasses import dataclass, replace

import numpy as np

from bayeslife.numerics.bounds import POSITIVE, Above, Bounds
from bayeslife.numerics.xp import Array
from bayeslife.priors.densities import OnRange, PriorDensity


@dataclass(frozen=True)
class Floored(OnRange):
    """A prior density truncated below `low`, where the data or the family rule values out.

    It is not normalised again. The posterior stays the same, but on the new coordinate it has no
    jump for a sampler or a grid to run into.
    """

    prior_density: PriorDensity
    low: Array

    @property
    def proper(self) -> bool:  # type: ignore[override]
        return self.prior_density.proper

    @property
    def bounds(self) -> Bounds:
        return Above(self.low, np.inf)

    def log_pdf(self, value: Array, log_value: Array) -> Array:
        if self.prior_density.bounds is POSITIVE:
            return self.prior_density.log_density(log_value) - log_value
        y, log_jacobian = self.prior_density.bounds.locate(value)
        return self.prior_density.log_density(y) - log_jacobian

    def widened(self, factor: float) -> PriorDensity:
        return replace(self, prior_density=self.prior_density.widened(factor))


@dataclass(frozen=True)
class Capped(Floored):
    """A prior density that is truncated both below `low` and above `high`."""

    high: Array

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.low, self.high)


def within(prior_density: PriorDensity, low: float, high: float) -> PriorDensity | None:
    """Truncate a prior density to a range, or return None if nothing of it is left."""
    ends = max(low, prior_density.bounds.low), min(high, prior_density.bounds.high)
    if ends == (prior_density.bounds.low, prior_density.bounds.high):
        return prior_density
    if ends[0] >= ends[1]:
        return None
    return Capped(prior_density, *ends) if ends[1] < np.inf else Floored(prior_density, ends[0])
