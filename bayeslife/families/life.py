"""The interface of a life distribution, which the likelihood, quantities and simulations use.

A `Life` holds arrays of parameter values, such as posterior draws or the nodes of a grid, and so
stands for an array of distributions. Times broadcast against that array's `shape`.

Times and probabilities are all on the log scale. The central function is the log cumulative hazard,
u = log H(t) = log(-log S(t)), which is the vertical axis of a Weibull plot. It keeps its precision
in both tails, where F(t) or S(t) would round to 1. Where a subclass has no closed form, quantiles
come from root finding on u, and the mean from integrating S(t).
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from bayeslife.errors import InputError
from bayeslife.families import life_integrals
from bayeslife.families.conditions import Conditions
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Flags, Floats
from bayeslife.numerics.roots import solve_increasing
from bayeslife.numerics.xp import Array


class Parametric(Protocol):
    """The names of a family, or of a combination of families. `Family` documents them."""

    @property
    def name(self) -> str: ...

    @property
    def parameters(self) -> tuple[str, ...]: ...

    def is_real(self, name: str) -> bool: ...


class Life:
    """A life distribution, or an array of them, as a function of log time.

    A subclass defines the methods that raise `NotImplementedError`, and the others are derived from
    them. The methods that the likelihood calls use `xp`, so they run on NumPy and on PyTensor.
    """

    family: Parametric
    log_scale: Array
    """The log of a typical time, which covariates shift."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of distributions."""
        raise NotImplementedError

    def map(self, function: Callable[[Array], Array], shape: tuple[int, ...] = ()) -> "Life":
        """Return the life with `function` applied to each of its arrays of parameter values.

        The arrays are first broadcast against each other and against `shape`.
        """
        raise NotImplementedError

    def at(self, conditions: Conditions) -> "Life":
        """Return the life of units under these conditions."""
        raise NotImplementedError

    def parameter(self, name: str) -> Array:
        raise NotImplementedError

    def log_cumulative_hazard(self, log_t: Array) -> Array:
        raise NotImplementedError

    def log_hazard(self, log_t: Array) -> Array:
        raise NotImplementedError

    def tail_index(self) -> Floats:
        """Return the a for which S(t) falls like t^-a, or inf for a tail lighter than that."""
        raise NotImplementedError

    def has_mean(self) -> Flags:
        """Tell where the mean life is finite."""
        return self.tail_index() > 1

    def support(self) -> tuple[Floats, Floats]:
        """Return the earliest and the latest time of failure."""
        return 0.0, np.inf

    def ever_fails(self) -> Floats:
        """Return the share of units that fail in the end."""
        return 1.0

    def as_observed(self) -> "Life":
        """Return the life that the data follow, with any modes that were designed out restored."""
        return self

    def first_component(self) -> "Life":
        """Return the first life of a single family that acts within this one."""
        return self

    def log_parameter(self, name: str) -> Array:
        return xp.log(self.parameter(name))

    def log_pdf(self, log_t: Array) -> Array:
        return self.log_hazard(log_t) + self.log_sf(log_t)

    def log_sf(self, log_t: Array) -> Array:
        return -xp.exp(self.log_cumulative_hazard(log_t))

    def log_cdf(self, log_t: Array) -> Array:
        return xp.log1mexp_exp(self.log_cumulative_hazard(log_t))

    def log_hazard_between(self, log_lower: Array, log_upper: Array) -> Array:
        """Return log(H(upper) - H(lower)), where H is the cumulative hazard."""
        start = self.log_cumulative_hazard(log_lower)
        end = self.log_cumulative_hazard(log_upper)
        # Before the support no hazard is gained, and after it failure is certain.
        is_within = (end > -np.inf) & (end < np.inf)
        log_ratio = xp.where(is_within, xp.minimum(start - end, 0.0), -1.0)
        return end + xp.log1mexp(log_ratio)

    @np.errstate(all="ignore")
    def log_hazard_since(self, log_age: Array, log_t: Array) -> Array:
        """Return `log_hazard_between`, allowing an age of 0 or an empty interval. NumPy only."""
        is_new = log_age == -np.inf
        if np.all(is_new):
            gained = self.log_cumulative_hazard(log_t)
        else:
            gained = self.log_hazard_between(log_age, log_t)
            if np.any(is_new):
                gained = np.where(is_new, self.log_cumulative_hazard(log_t), gained)
        return np.where(log_t <= log_age, -np.inf, gained)

    def log_between(self, log_lower: Array, log_upper: Array) -> Array:
        """Return log P(lower < T <= upper), accurately in either tail."""
        gained = self.log_hazard_between(log_lower, log_upper)
        return self.log_sf(log_lower) + xp.log1mexp_exp(gained)

    def _guess(self, u: Array) -> Array:
        """Return a log time from which to search for `log_time`."""
        return self.log_scale

    @np.errstate(all="ignore")
    def log_time(self, u: Array) -> Array:
        """Return the log quantile: the log time at which the log cumulative hazard is `u`."""
        if xp.is_symbolic(u, self.log_scale):
            raise InputError(
                f"NUTS needs the quantiles of {self.family.name} here, and they have no formula. "
                "Choose a simpler life."
            )
        earliest, latest = map(np.log, self.support())
        is_reached = (self.ever_fails() == 1) | (xp.log1mexp_exp(u) < np.log(self.ever_fails()))
        u = np.where(is_reached, u, np.log(self.ever_fails() / 2))

        # The search is in the log of the time since the start of the support.
        def excess(log_wait: Array) -> tuple[Array, Array]:
            log_t = np.logaddexp(earliest, log_wait) if np.any(earliest > -np.inf) else log_wait
            reached = np.where(log_t >= latest, np.inf, self.log_cumulative_hazard(log_t))
            return reached - u, np.exp(log_wait + self.log_hazard(log_t) - reached)

        guess = self._guess(u) + np.zeros(np.broadcast_shapes(np.shape(u), self.shape))
        log_wait = solve_increasing(excess, np.where(np.isfinite(guess), guess, self.log_scale))
        return np.where(is_reached, np.logaddexp(earliest, log_wait), np.inf)

    @np.errstate(all="ignore")
    def log_time_among_failures(self, share: Array = 0.5) -> Array:
        """Return the log time by which this share has failed, of the units that ever do."""
        return self.log_time(xp.log_hazard_to_lose(np.log(share * self.ever_fails())))

    def exposure(self, log_t: Array) -> Array:
        """Return the log cumulative exposure, which is `log_t` unless the stress changes.

        The exposure is the age at which a unit would be equally worn under its first stress.
        """
        return log_t

    def equivalent(self, log_t: Array, other: "Life") -> Array:
        """Return the log time at which this life has the F(t) that `other` has at `log_t`."""
        return self.log_time(other.log_cumulative_hazard(log_t))

    def landmarks(self, u: Array) -> list[Array]:
        """Return log times at which to split an integral: each component's quantiles at `u`."""
        return [self.log_time(u)]

    @np.errstate(all="ignore")
    def knots(
        self, shape: tuple[int, ...], levels: np.ndarray = life_integrals.LEVELS
    ) -> np.ndarray:
        """Return the `landmarks` as the knots of an integral, with the axes (knot, life).

        The lives are broadcast to `shape` and then flattened.
        """
        found = self.landmarks(levels.reshape(-1, *[1] * len(shape)))
        rows = [
            np.broadcast_to(logs, np.broadcast_shapes(np.shape(logs), (1, *shape)))
            for logs in found
        ]
        return life_integrals.as_knots(np.concatenate(rows).reshape(-1, math.prod(shape)))

    def pick(self, which: np.ndarray, shape: tuple[int, ...]) -> "Life":
        """Broadcast the lives to `shape`, and return those at the flat indices `which`."""
        shape = shape or (1,)
        places = np.unravel_index(which, shape)
        return self.map(lambda values: values[places], shape)

    def flat_log_sf(self, which: np.ndarray, log_t: np.ndarray) -> np.ndarray:
        """Return `log_sf` of the lives at the flat indices `which`, for use as an integrand."""
        return self.pick(which, self.shape).log_sf(log_t)

    def log_mean(self) -> Floats:
        shape = self.shape
        has_mean = np.broadcast_to(self.has_mean(), shape)
        knots = np.where(has_mean.ravel(), self.knots(shape), np.nan)  # the others are skipped
        return np.where(
            has_mean, life_integrals.log_mean(self.flat_log_sf, knots).reshape(shape), np.inf
        )
