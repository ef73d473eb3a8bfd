"""Independent competing risks: a unit fails at the earliest of several latent lifetimes.

This is a series system, so the members' hazards add, and their survival functions multiply. The
cumulative incidence of cause j is the integral of the other causes' survival function with respect
to F_j. It has no closed form in general. NumPy computes it by adaptive quadrature. The sampler
needs a fixed graph, and uses tanh-sinh quadrature, which stays accurate when the integrand changes
sharply at an end of the range.

References: Crowder (2001), Classical Competing Risks; Takahasi and Mori (1974), Double exponential
formulas for numerical integration.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from bayeslife.combined.combination import CombinedLife
from bayeslife.families import life_integrals
from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.xp import Array

_NODES = 77
# At this log cumulative hazard, the survival probability is as small as rounding error.
_SPENT = math.log(36.0)


def _tanh_sinh(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights and the logs of the nodes of tanh-sinh quadrature on (0, 1)."""
    steps = np.linspace(-19 / 6, 19 / 6, nodes)
    logits = np.pi * np.sinh(steps)
    weights = np.cosh(steps) / (1 + np.cosh(logits))
    return weights / weights.sum(), -np.logaddexp(0, -logits)


@dataclass(frozen=True, eq=False)
class Competing(CombinedLife):
    """S(t) = product of S_i(t): a unit fails of whichever cause comes first, unknown which."""

    name = "competing"
    takes_several = hides_members = True
    unbounded_where = "one part closes in on the last failure"

    absent: tuple[str, ...] = ()

    @property
    def acting(self) -> dict[int, Life]:
        """The members that are not designed out, by their index."""
        nodes = self.family.members
        return {
            i: member for i, member in enumerate(self.members) if nodes[i].label not in self.absent
        }

    def at(self, conditions: Conditions) -> Life:
        members = [member.at(conditions) for member in self.members]
        absent = self.absent if conditions.absent is None else conditions.absent
        return replace(self, members=members, absent=absent)

    def first_component(self) -> Life:
        return next(iter(self.acting.values())).first_component()

    def as_observed(self) -> Life:
        return replace(self, absent=()) if self.absent else self

    @property
    def log_scale(self) -> Array:
        return next(iter(self.acting.values())).log_scale

    def _log_total(self, function: str, *log_times: Array) -> Array:
        logs = (getattr(member, function)(*log_times) for member in self.acting.values())
        return reduce(xp.logaddexp, logs)

    def log_cumulative_hazard(self, log_t: Array) -> Array:
        return self._log_total("log_cumulative_hazard", log_t)

    def log_hazard(self, log_t: Array) -> Array:
        return self._log_total("log_hazard", log_t)

    def log_hazard_between(self, log_lower: Array, log_upper: Array) -> Array:
        return self._log_total("log_hazard_between", log_lower, log_upper)

    def log_sf(self, log_t: Array) -> Array:
        return sum(member.log_sf(log_t) for member in self.acting.values())

    def log_pdf(self, log_t: Array) -> Array:
        first, *others = self.acting.values()
        return super().log_pdf(log_t) if others else first.log_pdf(log_t)

    def _guess(self, u: Array) -> Array:
        return reduce(np.fmin, (member.log_time(u) for member in self.acting.values()))

    def log_time(self, u: Array) -> Array:
        first, *others = self.acting.values()
        return super().log_time(u) if others else first.log_time(u)

    def landmarks(self, u: Array) -> list[Array]:
        return [log_t for member in self.acting.values() for log_t in member.landmarks(u)]

    def log_mean(self) -> Floats:
        first, *others = self.acting.values()
        return super().log_mean() if others else first.log_mean()

    def tail_index(self) -> Floats:
        return sum(member.tail_index() for member in self.acting.values())

    def ever_fails(self) -> Floats:
        return 1 - math.prod(1 - member.ever_fails() for member in self.acting.values())

    def support(self) -> tuple[Floats, Floats]:
        earliest, latest = zip(*(member.support() for member in self.acting.values()), strict=True)
        return reduce(np.minimum, earliest), reduce(np.minimum, latest)

    @np.errstate(all="ignore")
    def log_incidence(self, place: int, log_lower: Array = None, log_upper: Array = None) -> Array:
        """Return log P(failure by `upper` from the cause with index `place` | survival to `lower`).

        This is the integral of the other causes' survival function over this cause's own
        distribution. None stands for age 0 or for infinity. If `lower` is given, `upper` must be
        given too.
        """
        log_lower = -np.inf if log_lower is None else log_lower
        log_upper = np.inf if log_upper is None else log_upper
        shape = np.broadcast_shapes(self.shape, np.shape(log_lower), np.shape(log_upper))
        if place not in self.acting:
            return np.full(shape, -np.inf)
        own = self.members[place]
        others = [member for i, member in self.acting.items() if i != place]
        lower, upper = (np.broadcast_to(end, shape).ravel() for end in (log_lower, log_upper))

        def log_cdf(which: np.ndarray, log_t: np.ndarray) -> np.ndarray:
            return xp.log1mexp_exp(own.pick(which, shape).log_hazard_since(lower[which], log_t))

        def others_survive(which: np.ndarray, log_t: np.ndarray) -> np.ndarray:
            lives = (other.pick(which, shape) for other in others)
            hazards = (np.exp(life.log_hazard_since(lower[which], log_t)) for life in lives)
            return -sum(hazards, np.zeros(log_t.shape))

        knots = np.array([lower, upper])
        if not np.isfinite(knots).all():
            knots = life_integrals.as_knots(
                np.vstack([np.clip(self.knots(shape), lower, upper), knots])
            )
        return life_integrals.log_expected_share(others_survive, log_cdf, knots).reshape(shape)

    def log_incidence_by_fixed_rule(self, place: int, log_lower: Array, log_upper: Array) -> Array:
        """Return `log_incidence` by quadrature with fixed nodes, which can be compiled.

        The result is a product. The first factor is the probability that this cause, acting alone,
        strikes within the interval. The second is the probability that no other cause has struck
        before it, averaged over the quantiles of the time at which it strikes. A fit by NUTS checks
        this rule against the adaptive one.
        """
        member = self.acting.get(place)
        if member is None:
            return np.full(self.shape, -np.inf)
        others = [other for i, other in self.acting.items() if i != place]

        def log_time_after(life: Life, gained: Array) -> Array:
            if log_lower is None:
                return life.log_time(gained)
            return life.log_time(xp.logaddexp(life.log_cumulative_hazard(log_lower), gained))

        # End the range where another cause has failed practically every unit. The steep fall of
        # that cause's survival function then lies near the end, where the nodes are dense.
        ends = [log_time_after(other, _SPENT) for other in others]
        end = reduce(xp.minimum, ends, log_upper)
        if log_lower is None:
            log_chance = member.log_cdf(end)
        else:
            log_chance = xp.log1mexp_exp(member.log_hazard_between(log_lower, end))
        log_at_risk = 0.0 if log_lower is None else sum(other.log_sf(log_lower) for other in others)

        def others_survive(log_node: Array) -> Array:
            gained = xp.log_hazard_to_lose(xp.maximum(log_chance, -1e6) + log_node)
            log_t = xp.minimum(log_time_after(member, gained), end)
            return xp.exp(sum(other.log_sf(log_t) for other in others) - log_at_risk)

        weights, log_nodes = _tanh_sinh(_NODES)
        if xp.is_symbolic(log_chance):
            return log_chance + xp.log(
                (weights[:, None] * others_survive(log_nodes[:, None])).sum(0)
            )
        average = sum(
            weight * others_survive(log_node)
            for weight, log_node in zip(weights, log_nodes, strict=True)
        )
        return log_chance + np.log(average)


class Modes(Competing):
    """Competing risks in which the data record the cause of a failure."""

    name = "modes"
    hides_members = False
    unbounded_where = ""
