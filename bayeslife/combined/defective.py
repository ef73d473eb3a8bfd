"""The mixture cure model, also called a defective subpopulation or limited failure population.

Only a fraction of the units can fail. The distribution function levels off at that fraction, so the
mean life is infinite, and so is any quantile beyond the fraction.

Reference: Meeker (1987), Limited failure population life tests.
"""

from typing import cast

import numpy as np

from bayeslife.combined.combination import Combination, CombinedLife, ComponentData, OwnParameter
from bayeslife.families.life import Life
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.bounds import SHARE
from bayeslife.numerics.xp import Array
from bayeslife.priors import Beta


class Defective(CombinedLife):
    """F(t) = fraction G(t): only a fraction can fail, and those follow the life G."""

    name = "defective"
    headline = ("fraction",)

    @staticmethod
    def own_parameters(node: Combination) -> dict[str, OwnParameter]:
        # This is like Jeffreys's prior, Beta(0.5, 0.5), near 0, but has no spike at 1.
        return {f"fraction{node.suffix}": OwnParameter(SHARE, lambda component_data: Beta(0.5, 1))}

    @classmethod
    def data_for_members(cls, component_data: ComponentData) -> ComponentData:
        return component_data._replace(rows=component_data.rows.failures_if_any())

    @property
    def fraction(self) -> Array:
        return next(iter(self.own.values()))

    def ever_fails(self) -> Floats:
        return self.fraction * self.members[0].ever_fails()

    def log_cdf(self, log_t: Array) -> Array:
        return xp.log(self.fraction) + self.members[0].log_cdf(log_t)

    def log_pdf(self, log_t: Array) -> Array:
        return xp.log(self.fraction) + self.members[0].log_pdf(log_t)

    def log_sf(self, log_t: Array) -> Array:
        return xp.log1mexp(self.log_cdf(log_t))

    def log_cumulative_hazard(self, log_t: Array) -> Array:
        return xp.log_hazard_to_lose(self.log_cdf(log_t))

    def log_hazard(self, log_t: Array) -> Array:
        return self.log_pdf(log_t) - self.log_sf(log_t)

    def log_hazard_between(self, log_lower: Array, log_upper: Array) -> Array:
        # Once F(t) has levelled off, subtracting two cumulative hazards leaves only rounding error.
        # So start from the member's own probability of the interval.
        log_interval_probability = xp.log(self.fraction) + self.members[0].log_between(
            log_lower, log_upper
        )
        return xp.log_hazard_to_lose(log_interval_probability - self.log_sf(log_lower))

    @np.errstate(all="ignore")
    def log_time(self, u: Array) -> Array:
        log_share = xp.log1mexp_exp(u) - xp.log(self.fraction)
        is_reached = log_share < 0
        member_u = xp.log_hazard_to_lose(xp.where(is_reached, log_share, -1.0))
        return xp.where(is_reached, self.members[0].log_time(member_u), np.inf)

    def equivalent(self, log_t: Array, other: Life) -> Array:
        return self.members[0].equivalent(log_t, cast(Defective, other).members[0])

    def tail_index(self) -> Floats:
        return 0.0

    def log_mean(self) -> Floats:
        return np.full(self.shape, np.inf)
