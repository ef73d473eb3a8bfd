"""Lives with weights, over which a prediction averages."""

from typing import NamedTuple

import numpy as np

from bayeslife.families.life import Life
from bayeslife.inference.posterior import Posterior


class Points(NamedTuple):
    """A flat array of lives: a posterior's draws or nodes, or one estimate alone."""

    life: Life
    weights: np.ndarray
    posterior: Posterior | None = None

    @classmethod
    def of(cls, posterior: Posterior) -> "Points":
        return cls(*posterior.weighted_points(), posterior)

    @classmethod
    def only(cls, life: Life) -> "Points":
        return cls(life.map(np.ravel), np.ones(1))

    def error(self, values: np.ndarray) -> float:
        """Return the Monte Carlo error of an average over the points, if it has one."""
        return self.posterior.sampling_error(values) if self.posterior else 0.0
