"""The chance that strengths exceed a stress."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayeslife.errors import InputError, quoted
from bayeslife.families import panels, xp
from bayeslife.families.life import Life
from bayeslife.families.xp import Array
from bayeslife.model.quantities import Chance
from bayeslife.support.notation import as_levels, as_whole


class System(NamedTuple):
    """It works while at least `s` of its `k` strengths exceed the one stress."""

    s: int = 1
    k: int = 1

    @classmethod
    def of(cls, given: Any) -> "System":
        if len(numbers := as_levels(given)) != 2:
            raise InputError(f"A system is (s, k), for s out of k, not {quoted(given)}.")
        k = as_whole(numbers[1], "k in system=(s, k)")
        return cls(as_whole(numbers[0], "s in system=(s, k)", most=k), k)

    def label(self, strength: str, stress: str) -> str:
        return f"P({f'{self.s} of {self.k} ' * (self.k > 1)}{strength} > {stress})"

    def chances(self, strength: Life, log_stress: Array) -> np.ndarray:
        """Return the chances that it fails, and that it works, under a known stress."""
        hazard, weak = np.exp(strength.log_cumulative_hazard(log_stress)), self.k - self.s + 1
        fails, works = -np.expm1(-hazard), np.exp(-hazard)
        if self.k > 1:
            fails, works = (
                special.betainc(weak, self.s, fails),
                special.betainc(self.s, weak, works),
            )
        return np.array([fails, works])


@dataclass(frozen=True, eq=False)
class Pair(Life):
    """Two arrays of lives that go together. Only an `Exceedance` reads it."""

    strength: Life
    stress: Life

    @property
    def family(self) -> Any:  # type: ignore[override]
        return self.strength.family

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.strength.shape, self.stress.shape)

    def map(self, function: Callable[[Array], Array], shape: tuple[int, ...] = ()) -> "Pair":
        shape = np.broadcast_shapes(shape, self.shape)
        return Pair(self.strength.map(function, shape), self.stress.map(function, shape))


@dataclass(frozen=True, eq=False)
class Exceedance(Chance):
    """The integral of P(the system works | x) over the law of the stress x.

    The lives are those of a `Pair`, or else one life at two `points`.
    """

    system: System
    label: str
    points: tuple[Mapping[str, Any], ...] = ()
    has_conditions = True
    is_monotone = False

    def from_log_cumulative_hazard(self, u: Array) -> Array:
        return -np.exp(u)

    @np.errstate(all="ignore")
    def log_cumulative_hazard(self, life: Life) -> Array:
        if not isinstance(life, Pair):
            life = Pair(*(life.at(point) for point in self.points))
        (s, k), strength, stress = self.system, life.strength, life.stress
        shares = special.betaincinv(k - s + 1, s, panels.SHARES)
        both = panels.knots_of(strength, life.shape, shares), panels.knots_of(stress, life.shape)
        knots = np.sort(np.concatenate(both), axis=0)
        hazards = np.fmin(np.exp(stress.log_cumulative_hazard(knots)), 1e300)
        endless = 1 - stress.ever_fails()  # such a stress is never exceeded

        def chances(log_t: Array) -> np.ndarray:
            return self.system.chances(strength, log_t)

        total = chances(knots[0]) * -np.expm1(-hazards[0])
        total += chances(knots[-1]) * np.maximum(np.exp(-hazards[-1]) - endless, 0)
        for (low, high), (start, end) in zip(pairwise(knots), pairwise(hazards), strict=True):
            mass = np.exp(-start) * -np.expm1(np.minimum(start - end, 0))
            total += mass * panels.average(chances, lambda x: stress.log_pdf(x) + x, low, high)
        return xp.log_hazard_from(np.log(total[0] + endless), np.log(total[1]))

    def __str__(self) -> str:
        return self.label
