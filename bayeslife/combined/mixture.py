"""Finite mixtures: a population that consists of several subpopulations.

The latent membership of each unit is summed out, on the log scale, so every parameter is
continuous. The weights are parameterised by stick-breaking: each member takes a share of the weight
that the earlier members have left. By default those shares have beta priors that make the weights
uniform on the simplex, which is the Dirichlet(1, ..., 1) distribution.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce

import numpy as np

from bayeslife.combined.combination import Combination, CombinedLife, ComponentData, OwnParameter
from bayeslife.errors import InputError
from bayeslife.families.life import Life
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.bounds import SHARE
from bayeslife.numerics.xp import Array
from bayeslife.priors import Beta, Prior


def _stick_breaking_prior(later_members: int, component_data: ComponentData) -> Prior:
    """Return the prior of one stick-breaking share, under a uniform prior on all the weights."""
    return Beta(1, later_members)


class Mixture(CombinedLife):
    """F(t) = sum of weight[i] G_i(t): each unit follows one of several lives, unknown which."""

    name = "mixture"
    takes_several = hides_members = True
    unbounded_where = "one part closes in on a single failure"

    @staticmethod
    def own_parameters(node: Combination) -> dict[str, OwnParameter]:
        """Give a weight to each member but the last, with its prior on the stick-breaking share."""
        return {
            f"weight{member.suffix}": OwnParameter(
                SHARE,
                partial(_stick_breaking_prior, len(node.members) - 1 - place),
                variable=f"weight_of_rest{member.suffix}" if place else "",
            )
            for place, member in enumerate(node.members[:-1])
        }

    @staticmethod
    def check_values(node: Combination, values: Mapping[str, float]) -> None:
        names = list(node.own_parameters)
        given = [name for name in names if name in values]
        if given != names[: len(given)] or sum(values[name] for name in given) >= 1:
            raise InputError(
                f"Weights are given in order from {names[0]}, and must add up to less than 1."
            )

    @staticmethod
    def is_symmetric(
        node: Combination,
        priors: Mapping[str, Prior],
        usual: Mapping[str, Prior],
        fixed: Mapping[str, float],
    ) -> bool:
        names = node.shape_variables
        first, *later = names
        if first in fixed:
            return all(fixed.get(name) == 1 / len(node.members) for name in node.own_parameters)
        if later:
            return all(priors[name] == usual[name] for name in names)
        prior_density = priors[first].law(real=False)
        return (
            prior_density.bounds.low + prior_density.bounds.high == 1
            and prior_density.centre() == 0
        )

    @classmethod
    def data_for_members(cls, component_data: ComponentData) -> ComponentData:
        return ComponentData(component_data.rows.failures_if_any(), shared=True)

    @classmethod
    def of(cls, node: Combination, members: Sequence[Life], values: Mapping[str, Array]) -> Life:
        weights: dict[str, Array] = {}
        for name, own in node.own_parameters.items():
            rest = 1 - sum(weights.values())
            weights[name] = values[name] if name in values else rest * values[own.variable]
        return cls(node, members, weights)

    def variables(self) -> Mapping[str, Array]:
        return {
            own.variable or name: self.own[name] / sum(self.weights[place:])
            for place, (name, own) in enumerate(self.family.own_parameters.items())
        }

    @cached_property
    def weights(self) -> list[Array]:
        return [*self.own.values(), 1 - sum(self.own.values())]

    def rearranged(self, order: np.ndarray) -> CombinedLife:
        own = {name: np.choose(order[place], self.weights) for place, name in enumerate(self.own)}
        return replace(super().rearranged(order), own=own)

    def _log_average(self, logs: Iterable[Array]) -> Array:
        terms = (xp.log(weight) + log for weight, log in zip(self.weights, logs, strict=True))
        return reduce(xp.logaddexp, terms)

    def log_pdf(self, log_t: Array) -> Array:
        return self._log_average(member.log_pdf(log_t) for member in self.members)

    def log_cdf(self, log_t: Array) -> Array:
        return self._log_average(member.log_cdf(log_t) for member in self.members)

    def log_sf(self, log_t: Array) -> Array:
        return self._log_average(member.log_sf(log_t) for member in self.members)

    def log_cumulative_hazard(self, log_t: Array) -> Array:
        return xp.log_hazard_from(self.log_cdf(log_t), self.log_sf(log_t))

    def log_hazard(self, log_t: Array) -> Array:
        log_sf = self.log_sf(log_t)
        # Farther into the tail, log f - log S is only rounding error, so the result is NaN.
        return xp.where(log_sf < -1e10, np.nan, self.log_pdf(log_t) - log_sf)

    def log_hazard_between(self, log_lower: Array, log_upper: Array) -> Array:
        # In a gap between two members, subtracting two cumulative hazards leaves only rounding
        # error. So start from the members' own probabilities of the interval.
        log_interval_probability = self._log_average(
            member.log_between(log_lower, log_upper) for member in self.members
        )
        log_at_risk = self.log_sf(log_lower)
        return xp.log_hazard_from(
            log_interval_probability - log_at_risk, self.log_sf(log_upper) - log_at_risk
        )

    @np.errstate(all="ignore")
    def _guess(self, u: Array) -> Array:
        """Start the quantile search at the earliest time when one member alone gives that F(t)."""
        log_shares = (xp.log1mexp_exp(u) - np.log(weight) for weight in self.weights)
        hazards = (np.fmin(xp.log_hazard_to_lose(log), np.maximum(u, 2)) for log in log_shares)
        times = [member.log_time(own) for member, own in zip(self.members, hazards, strict=True)]
        return reduce(np.fmin, times)

    def ever_fails(self) -> Floats:
        pairs = zip(self.weights, self.members, strict=True)
        return 1 - sum(weight * (1 - member.ever_fails()) for weight, member in pairs)

    @np.errstate(all="ignore")
    def log_mean(self) -> Floats:
        return self._log_average(member.log_mean() for member in self.members)
