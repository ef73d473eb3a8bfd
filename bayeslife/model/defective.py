"""A life in which only some units can fail."""

from typing import ClassVar

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.families import xp
from bayeslife.families.bounds import Bounds
from bayeslife.families.xp import Array
from bayeslife.model.combination import CombinedLife, OwnParameter
from bayeslife.model.priors import Beta, Prior


def _fraction_prior(rows: Rows) -> Prior:
    """Return Jeffreys's prior for a small fraction, without its pile of mass at 1."""
    return Beta(0.5, 1)


def _log_hazard_to_lose(log_share: Array) -> Array:
    """Return the log of the cumulative hazard under which this share fails."""
    return xp.flip(xp.log(-log_share))


class Defective(CombinedLife):
    """F(t) = fraction G(t): only a fraction can fail, and those follow the family G."""

    name = "defective"
    own_parameters: ClassVar = {"fraction": OwnParameter(Bounds(0.0, 1.0), _fraction_prior)}
    headline = ("fraction",)

    @staticmethod
    def rows_for_parts(rows: Rows) -> Rows:
        return rows if rows.running.all() else rows.take(~rows.running)

    def ever_fails(self) -> Array:
        return self.own["fraction"]

    def log_cdf(self, log_t: Array) -> Array:
        return xp.log(self.ever_fails()) + self.parts[0].log_cdf(log_t)

    def log_pdf(self, log_t: Array) -> Array:
        return xp.log(self.ever_fails()) + self.parts[0].log_pdf(log_t)

    def log_cumulative_hazard(self, log_t: Array) -> Array:
        return _log_hazard_to_lose(self.log_cdf(log_t))

    def log_hazard(self, log_t: Array) -> Array:
        return self.log_pdf(log_t) - self.log_sf(log_t)

    def log_hazard_between(self, log_lower: Array, log_upper: Array) -> Array:
        # Once failures have levelled off, the difference of two cumulative hazards is all noise.
        failing = xp.log(self.ever_fails()) + self.parts[0].log_between(log_lower, log_upper)
        return _log_hazard_to_lose(failing - self.log_sf(log_lower))

    @np.errstate(all="ignore")
    def log_time(self, u: Array) -> Array:
        log_share = xp.log1mexp_exp(u) - np.log(self.ever_fails())
        is_reached = log_share < 0
        of_part = _log_hazard_to_lose(np.where(is_reached, log_share, -1.0))
        return np.where(is_reached, self.parts[0].log_time(of_part), np.inf)

    def has_mean(self) -> Array:
        return np.False_

    def log_mean(self) -> Array:
        return np.full(self.shape, np.inf)
