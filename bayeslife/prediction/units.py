"""Units at risk, in groups of equal age and covariates, and their probabilities of failing."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from bayeslife.combined.competing import Competing
from bayeslife.families.conditions import UNCHANGED, Conditions
from bayeslife.families.life import Life
from bayeslife.model.model_data import ModelData
from bayeslife.numerics.arrays import Floats

_BLOCK = 100_000  # the most groups times lives to compute at once


@np.errstate(all="ignore")
def hazard_gained(life: Life, age: Floats, log_wait: Floats) -> np.ndarray:
    """Return H(age + wait) - H(age)."""
    log_age = np.log(age)
    later = np.logaddexp(log_age, log_wait)
    gained = life.log_hazard_since(log_age, later)
    # Over a very short wait the difference would cancel, so use the midpoint rule on the hazard.
    is_brief = (log_wait < log_age - 14) & (log_wait > -np.inf)
    if np.any(is_brief):
        midpoint = life.log_hazard(np.logaddexp(log_age, log_wait - np.log(2)))
        gained = np.where(is_brief, log_wait + midpoint, gained)
    return np.minimum(np.exp(gained), 1e300)


@dataclass(frozen=True, eq=False)
class Units:
    """Groups of units, with one entry for each group in every array.

    A negative age is the time until the group enters service.
    """

    ages: np.ndarray
    counts: np.ndarray
    conditions: Conditions = UNCHANGED

    @classmethod
    def alike(cls, count: float, age: float = 0.0) -> "Units":
        return cls(np.array([age]), np.array([count], dtype=float))

    @classmethod
    def surviving(cls, data: ModelData, only_on_test: bool = False) -> "Units":
        counts = data.rows.count - data.withdrawn if only_on_test else data.rows.count
        every = cls(data.rows.lower, counts, data.conditions)
        return every.take(data.rows.running & (counts > 0))

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def __len__(self) -> int:
        return len(self.ages)

    def take(self, which: slice | np.ndarray) -> "Units":
        conditions = self.conditions.take(which)
        return replace(
            self, ages=self.ages[which], counts=self.counts[which], conditions=conditions
        )

    def blocks(self, life: Life) -> list["Units"]:
        """Split the groups into blocks, so that arrays with the axes (group, life) stay small."""
        step = max(1, _BLOCK // life.shape[0])
        return [self.take(slice(start, start + step)) for start in range(0, len(self), step)]

    def _own(self, life: Life) -> Life:
        return life.at(self.conditions.take(np.s_[:, None]))

    def hazards(self, life: Life, log_wait: float) -> np.ndarray:
        """Return H(age + wait) - H(age), with the axes (group, life), for groups in service."""
        return hazard_gained(self._own(life), self.ages[:, None], log_wait)

    @np.errstate(all="ignore")
    def chances(self, life: Life, wait: float, age_limit: float, mode: int | None) -> np.ndarray:
        """Return the probability of failing within `wait`, with the axes (group, life).

        Only failures up to `age_limit` count and, if a `mode` is given, only those of that mode.
        """
        ages = np.maximum(self.ages, 0)[:, None]
        waits = np.minimum(wait + np.minimum(self.ages, 0)[:, None], age_limit - ages).clip(0)
        life = self._own(life)
        if mode is None:
            return -np.expm1(-hazard_gained(life, ages, np.log(waits)))
        start = np.log(ages)
        end = np.log(ages + waits)
        # A group that does not run gets an empty range at a finite age.
        start, end = np.where(waits > 0, [start, end], 0.0)
        return np.exp(np.minimum(cast(Competing, life).log_incidence(mode, start, end), 0))
