"""What numerical integration and the delta method ask of a model.

`LogPosterior` is the usual target. The joint density of two independent fits is another. Searches
for a maximum and the sampler need more, such as the priors' bounds, and so take a `LogPosterior`.
"""

from typing import Protocol, Self

import numpy as np

from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life


class TargetDensity(Protocol):
    """An unnormalised log density on unconstrained coordinates, with a life at each point.

    Points have the shape ``(..., *stack_shape, dimension)``.
    """

    @property
    def dimension(self) -> int:
        """The number of coordinates."""

    @property
    def stack_shape(self) -> tuple[int, ...]:
        """The shape of any stacked samples, each of which has a density of its own."""

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return the log density, with -inf where it cannot be computed."""

    def life(self, points: np.ndarray) -> Life:
        """Return the distribution at each point, from which quantities are computed."""

    def at(self, conditions: Conditions) -> Self:
        """Return the same density, whose `life` is under other conditions."""
