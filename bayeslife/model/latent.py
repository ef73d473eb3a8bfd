"""The interface of latent variables, such as random effects.

A latent vector has independent standard normal priors. A sampler moves it along with the
parameters, and its draws are saved with theirs. The code that does so need not know how the vector
acts on a life. A model has at most one latent vector.
"""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.families.life import Life
from bayeslife.numerics.xp import Array
from bayeslife.priors import Prior


class LatentVector(Protocol):
    """One standard normal variable for each observed group, and one more for a new group."""

    @property
    def variable(self) -> str:
        """The name of the observed groups' variables in the PyMC model."""

    @property
    def axis(self) -> str:
        """The name of that variable's dimension in ArviZ."""

    @property
    def groups(self) -> tuple[str, ...]:
        """The labels of the observed groups."""

    @property
    def term(self) -> str:
        """The name of the positive parameter that multiplies the variables.

        It is also the name of the covariate's term, which holds the number of each row's group.
        """

    def default_prior(self, rows: Rows) -> Prior:
        """Return the default prior of that parameter."""

    def check_fixed(self, values: Mapping[str, float]) -> None:
        """Refuse values at which that parameter cannot be fixed."""

    def attached(self, life: Life, values: Array) -> Life:
        """Return the life with these values, whose first axis runs over the groups.

        Any groups that are left out at the end get the value 0.
        """

    def values_in(self, life: Life) -> np.ndarray:
        """Return the values that were attached to a life, with the new group last."""
