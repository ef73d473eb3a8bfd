"""Stress-strength reliability: the probability that strength exceeds stress.

For one strength, this is the integral of S_strength(x) dF_stress(x). For a system that needs s of
its k independent strengths, a binomial tail probability takes the place of S_strength. The integral
is computed numerically between quantiles of both distributions, so it serves any pair of families.

Reference: Bhattacharyya and Johnson (1974), Estimation of reliability in a multicomponent
stress-strength model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayeslife.errors import InputError, quoted
from bayeslife.families import life_integrals
from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life
from bayeslife.model.quantities import Chance
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.xp import Array
from bayeslife.support import limits
from bayeslife.support.notation import as_levels, as_size, as_whole


class System(NamedTuple):
    """A system that works while at least `s` of its `k` strengths exceed one common stress."""

    s: int = 1
    k: int = 1

    @classmethod
    def of(cls, given: Any) -> "System":
        numbers = as_levels(given)
        if len(numbers) != 2:
            raise InputError(
                "Give the system as a pair (s, k), in which at least s of k units must work. "
                f"You gave {quoted(given)}."
            )
        k = as_size(numbers[1], "k in system=(s, k)", limits.SYSTEM)
        return cls(as_whole(numbers[0], "s in system=(s, k)", most=k), k)

    def label(self, strength: str, stress: str) -> str:
        how_many = f"{self.s} of {self.k} " if self.k > 1 else ""
        return f"P({how_many}{strength} > {stress})"

    def log_fails(self, strength: Life, log_stress: np.ndarray) -> np.ndarray:
        """Return the log probability that the system fails under a known stress."""
        return self._log_at_least(self.k - self.s + 1, strength.log_cdf(log_stress))

    def log_works(self, strength: Life, log_stress: np.ndarray) -> np.ndarray:
        return self._log_at_least(self.s, strength.log_sf(log_stress))

    def _log_at_least(self, count: int, log_chance: np.ndarray) -> np.ndarray:
        """Return log P(N >= count), where N is binomial with k trials and this log probability."""
        if self.k == 1:
            return log_chance
        chance = np.exp(np.minimum(log_chance, 0))
        return np.log(special.betainc(count, self.k - count + 1, chance))


@dataclass(frozen=True, eq=False)
class SafetyFactor(Life):
    """The distribution of a system's strength divided by the stress on it.

    The system works if this ratio exceeds 1. The arrays of strengths and stresses are paired entry
    by entry. Only the distribution function is given, and no density.
    """

    strength: Life
    stress: Life
    system: System

    @property
    def family(self) -> Any:  # type: ignore[override]
        return self.strength.family

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.strength.shape, self.stress.shape)

    def map(self, function: Callable[[Array], Array], shape: tuple[int, ...] = ()) -> Life:
        shape = np.broadcast_shapes(shape, self.shape)
        strength = self.strength.map(function, shape)
        return SafetyFactor(strength, self.stress.map(function, shape), self.system)

    @np.errstate(all="ignore")
    def log_cumulative_hazard(self, log_t: float) -> np.ndarray:
        """Return log(-log P(ratio > t)) for a single t, by integrating over the stress."""
        system = self.system
        strength = self.strength
        stress = self.stress
        shape = self.shape
        # Among k strengths, the weakest and the strongest lie farther out.
        levels = life_integrals.LEVELS.copy()
        levels[0] -= np.log(system.k)
        levels[-1] = np.log(np.exp(levels[-1]) + np.log(system.k))
        knots = life_integrals.as_knots(
            np.vstack([strength.knots(shape, levels) - log_t, stress.knots(shape)])
        )

        # The probabilities of working and of failing are integrated separately. Either may be tiny,
        # and would lose its digits if it were computed as 1 minus the other.
        log_works = life_integrals.log_expected_share(
            lambda which, log_stress: system.log_works(
                strength.pick(which, shape), log_stress + log_t
            ),
            lambda which, log_stress: stress.pick(which, shape).log_cdf(log_stress),
            knots,
        ).reshape(shape)
        log_fails = life_integrals.log_expected_share(
            lambda which, log_stress: stress.pick(which, shape).log_sf(log_stress),
            lambda which, log_stress: system.log_fails(
                strength.pick(which, shape), log_stress + log_t
            ),
            knots,
        ).reshape(shape)
        # An infinite stress is never exceeded, not even by an infinite strength.
        both_infinite = np.log1p(-stress.ever_fails()) + system.log_works(
            strength, knots[-1].reshape(shape) + log_t
        )
        return xp.log_hazard_from(np.logaddexp(log_fails, both_infinite), log_works)


@dataclass(frozen=True, eq=False)
class Exceedance(Chance):
    """The probability that a system's strength exceeds the stress on it.

    It is a quantity of a `SafetyFactor`, or else of one life that gives the strength and the stress
    under two sets of `conditions`.
    """

    system: System
    label: str
    conditions: tuple[Conditions, ...] = ()
    has_conditions = True
    is_monotone = False

    def from_log_cumulative_hazard(self, u: Floats) -> Floats:
        return -np.exp(u)

    def log_cumulative_hazard(self, life: Life) -> Floats:
        if not isinstance(life, SafetyFactor):
            strength, stress = map(life.at, self.conditions)
            life = SafetyFactor(strength, stress, self.system)
        return life.log_cumulative_hazard(0.0)

    def __str__(self) -> str:
        return self.label
