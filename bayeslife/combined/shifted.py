"""A life with a threshold (location) parameter, as in the three-parameter Weibull.

No unit fails before the threshold. The likelihood is not regular: if the member's density is
infinite at 0, it grows without bound as the threshold approaches the first failure. By default the
threshold has a uniform prior from 0 to that failure.

Reference: Smith (1985), Maximum likelihood estimation in a class of nonregular cases.
"""

from typing import cast

import numpy as np

from bayeslife.combined.combination import Combination, CombinedLife, ComponentData, OwnParameter
from bayeslife.data.rows import Rows
from bayeslife.families.life import Life
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.bounds import Bounds
from bayeslife.numerics.xp import Array
from bayeslife.priors import Prior, Uniform


class _FromZero(Bounds):
    def hold(self, values: Floats) -> bool:
        return bool(np.all((values >= 0) & (values < np.inf)))

    def __str__(self) -> str:
        return "0 or more"


def _first_failure(component_data: ComponentData) -> float:
    """Return the time by which a unit of this life is known to have failed."""
    return np.inf if component_data.shared else float(component_data.rows.upper.min())


def _threshold_prior(component_data: ComponentData) -> Prior:
    rows = component_data.rows.failures_if_any()
    last_seen = rows.last_seen.max() or 1.0
    return Uniform(0, min(_first_failure(component_data), last_seen))


class Shifted(CombinedLife):
    """F(t) = G(t - threshold): nothing fails until a threshold, and then the life G begins."""

    name = "shifted"
    unbounded_where = "the threshold reaches a failure"

    @staticmethod
    def own_parameters(node: Combination) -> dict[str, OwnParameter]:
        threshold = OwnParameter(_FromZero(0.0, np.inf), _threshold_prior, ceiling=_first_failure)
        return {f"threshold{node.suffix}": threshold}

    @classmethod
    def data_for_members(cls, component_data: ComponentData) -> ComponentData:
        """Subtract a rough threshold from the ages, for the member's priors and starting values.

        It lies before the first failure by half the range of the failure times, but not below 0.
        """
        rows = component_data.rows
        failures = rows.upper[~rows.running]
        if not failures.size:
            return component_data
        spread = np.ptp(failures) or failures.min()
        rough_threshold = max(failures.min() - spread / 2, 0)
        *ages, count = vars(rows).values()
        lower, upper, entry, cutoff = (np.maximum(age - rough_threshold, 0) for age in ages)
        return component_data._replace(rows=Rows(lower, upper, entry, cutoff, count))

    @property
    def threshold(self) -> Array:
        return next(iter(self.own.values()))

    def _since(self, log_t: Array) -> tuple[Array, Array]:
        """Return a mask of the times after the threshold, and log(t - threshold) there.

        Elsewhere the second array holds a harmless placeholder, which keeps gradients finite.
        """
        if xp.is_symbolic(log_t, self.threshold):
            log_ratio = xp.log(xp.maximum(self.threshold, 1e-300)) - log_t
        else:
            with np.errstate(all="ignore"):
                log_ratio = np.log(self.threshold) - log_t
        is_past = log_ratio < 0
        log_wait = log_t + xp.log1mexp(xp.where(is_past, log_ratio, -1.0))
        return is_past, xp.where(is_past, log_wait, self.log_scale)

    def _once_past(self, function: str, log_t: Array, before: float = -np.inf) -> Array:
        is_past, log_wait = self._since(log_t)
        return xp.where(is_past, getattr(self.members[0], function)(log_wait), before)

    def log_cumulative_hazard(self, log_t: Array) -> Array:
        return self._once_past("log_cumulative_hazard", log_t)

    def log_hazard(self, log_t: Array) -> Array:
        return self._once_past("log_hazard", log_t)

    def log_pdf(self, log_t: Array) -> Array:
        return self._once_past("log_pdf", log_t)

    def log_sf(self, log_t: Array) -> Array:
        return self._once_past("log_sf", log_t, before=0.0)

    def log_hazard_between(self, log_lower: Array, log_upper: Array) -> Array:
        is_past, start = self._since(log_lower)
        _, end = self._since(log_upper)
        gained = self.members[0].log_hazard_between(xp.where(is_past, start, end - 1), end)
        return xp.where(is_past, gained, self.log_cumulative_hazard(log_upper))

    @np.errstate(all="ignore")
    def _after(self, log_wait: Array) -> Array:
        return xp.logaddexp(xp.log(self.threshold), log_wait)

    def log_time(self, u: Array) -> Array:
        return self._after(self.members[0].log_time(u))

    def landmarks(self, u: Array) -> list[Array]:
        return [self._after(log_wait) for log_wait in self.members[0].landmarks(u)]

    def log_mean(self) -> Floats:
        return self._after(self.members[0].log_mean())

    def equivalent(self, log_t: Array, other: Life) -> Array:
        is_past, log_wait = self._since(log_t)
        log_wait = self.members[0].equivalent(log_wait, cast(Shifted, other).members[0])
        return np.where(is_past, self._after(log_wait), log_t)

    def ever_fails(self) -> Floats:
        return self.members[0].ever_fails()

    def support(self) -> tuple[Floats, Floats]:
        earliest, latest = self.members[0].support()
        return self.threshold + earliest, self.threshold + latest
