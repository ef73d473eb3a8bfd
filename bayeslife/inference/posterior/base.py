"""The interface between a posterior and the estimators, whichever method computed the posterior.

A `Posterior` gives the `Marginal` of a quantity g, such as a B-life. The marginal answers a
`Moment` with an `Expectation`, which is a value and its numerical error. "Moment" is used broadly
here, for any summary that a Bayes estimate needs: E[g^p], E[exp(-c g)], E[g], E[log g], a quantile,
or the minimiser of an expected loss. The first two are returned as logs, because they can overflow.

A simulation study computes the posteriors of many samples at once, stacked along the last array
axis. Results then have the shape of that stack. For a single fit, their shape is ``()``.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life
from bayeslife.model.quantities import Custom, Parameter, Quantity
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.xp import Array

MOST_UNKNOWN = 1e-6
"""A quantity can still be summarised if it is NaN with this probability, as in a far tail."""
_HUGE = 1e150


class Evaluated(Protocol):
    """The values of some g, and their logs. A moment's integrand needs nothing else."""

    @property
    def plain(self) -> np.ndarray: ...

    @property
    def log(self) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Values:
    """A quantity g, evaluated for an array of life distributions such as draws or grid nodes.

    `plain` is g and `log` is log g. Both have the shape of `life`, and are computed when needed.
    """

    quantity: Quantity
    life: Life

    @cached_property
    def plain(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            # This quantity is defined through its log, so the cached log is reused.
            if type(self.quantity).value is Quantity.value:
                return np.exp(self.log)
            return np.broadcast_to(self.quantity.value(self.life), self.life.shape)

    @cached_property
    def log(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.quantity.log_value(self.life), self.life.shape)

    def between(self, low: float, high: float) -> np.ndarray:
        """Return 1 where low < g < high, 0 elsewhere, and NaN where g is NaN.

        An infinite limit means that there is no limit on that side. So an infinite g counts as
        inside when `high` is infinite.
        """
        inside = np.ones(self.life.shape, bool)
        if low > -np.inf:
            inside &= np.greater(*self._against(low))
        if high < np.inf:
            inside &= np.less(*self._against(high))
        return np.where(np.isnan(self.plain), np.nan, inside)

    def _against(self, limit: float) -> tuple[np.ndarray, float]:
        """Return g and a limit on the scale on which to compare them.

        Logs are used for the limits 0 and 1, because g can round to these without reaching them.
        """
        if limit in (0, 1) and not isinstance(self.quantity, Parameter | Custom):
            return self.log, 0.0 if limit else -np.inf
        return self.plain, limit


@dataclass(frozen=True)
class LogPower:
    """A request for log E[g^p]."""

    p: float

    def log_integrand(self, g: Evaluated) -> np.ndarray:
        return self.p * g.log

    def describe(self, g: object) -> str:
        return f"E[{g}]" if self.p == 1 else f"E[{g}^{self.p:g}]"


@dataclass(frozen=True)
class LogExponential:
    """A request for log E[exp(-c g)], which the LINEX loss needs."""

    c: float

    def log_integrand(self, g: Evaluated) -> np.ndarray:
        return -self.c * g.plain

    def describe(self, g: object) -> str:
        return f"E[exp({-self.c:g} {g})]"


@dataclass(frozen=True)
class Mean:
    """A request for E[g], or for E[log g]."""

    of_log: bool = False

    def integrand(self, g: Evaluated) -> np.ndarray:
        return g.log if self.of_log else g.plain

    def describe(self, g: object) -> str:
        return f"E[log {g}]" if self.of_log else f"E[{g}]"


@dataclass(frozen=True)
class Quantile:
    """A request for the value that g falls below with probability p."""

    p: float

    def describe(self, g: object) -> str:
        return f"the {self.p:g} quantile of {g}"


@dataclass(frozen=True)
class Minimiser:
    """A request for the estimate a that minimises the posterior expected loss E[loss(a, g)]."""

    loss: Callable[[Floats, Floats], Floats]

    def describe(self, g: object) -> str:
        return f"the expected loss of {g}"


LogMoment = LogPower | LogExponential
Moment = LogMoment | Mean | Quantile | Minimiser


@dataclass(frozen=True, eq=False)
class Expectation:
    """The computed value of a `Moment`, and its numerical or Monte Carlo error.

    If the value comes from draws, `influence` is its influence function at each draw. It lets
    `Marginal.combine` allow for the correlation between moments from the same draws. `doubtful`
    marks values that cannot be trusted, usually because they depend on a tail that was not covered,
    and `reason` says why.
    """

    value: Array
    error: Array
    influence: np.ndarray | None = None
    doubtful: Array = False
    reason: str = ""

    def first(self) -> "Expectation":
        """Return the first of several quantiles."""
        return replace(self, value=self.value[0], error=self.error[0], doubtful=self.doubtful[0])


class Marginal:
    """The posterior distribution of one quantity."""

    values: Values
    """The quantity at points that span the posterior. Any stacked samples are the last axis."""

    @property
    def draws(self) -> int:
        """The number of random draws behind this marginal, or 0 if it does not come from draws."""
        return 0

    def expect(self, moment: Moment) -> Expectation:
        """Return the value of a moment, with its error."""
        raise NotImplementedError

    def quantiles(self, ps: Sequence[float] | np.ndarray, rough: bool = False) -> Expectation:
        """Return several quantiles along a first axis. With `rough`, three digits are enough."""
        each = [self.expect(Quantile(p)) for p in ps]
        arrays = np.broadcast_arrays(*(a for e in each for a in (e.value, e.error, e.doubtful)))
        return Expectation(
            np.array(arrays[::3]), np.array(arrays[1::3]), None, np.array(arrays[2::3])
        )

    def quantile(self, p: float) -> Array:
        return self.quantiles([p]).value[0]

    def probability(self, low: float, high: float) -> Expectation:
        """Return P(low < g < high) for a single posterior. Either limit may be infinite."""
        raise NotImplementedError

    def hdi(self, prob: float) -> tuple[float, float]:
        """Return the shortest interval that holds the probability `prob`."""
        raise NotImplementedError

    def shortest(self, prob: float) -> Expectation:
        """Return the ends of the shortest interval to about three digits, also for stacked samples.

        The ends are computed for nine ways to divide 1 - `prob` between the two tails, and are
        interpolated between those.
        """
        from scipy.interpolate import PchipInterpolator

        logits = np.linspace(-6, 6, 9)
        finer = np.linspace(-6, 6, 121)
        below = (1 - prob) / (1 + np.exp(-logits))
        found = self.quantiles(np.r_[below, below + prob], rough=True)
        is_known = ~np.isnan(found.value).any(axis=0)
        # The interpolator takes finite numbers only.
        finite = np.where(is_known, found.value.clip(-_HUGE, _HUGE), 0.0)
        known = finite.reshape(2, len(logits), *finite.shape[1:])
        ends = PchipInterpolator(logits, known, axis=1)(finer)
        # If every candidate interval reaches infinity, the one that starts last is taken as the
        # shortest.
        is_endless = (ends[1] > _HUGE / 1e10).all(axis=0)
        best = np.where(is_endless, len(finer) - 1, np.argmin(ends[1] - ends[0], axis=0))
        ends = np.take_along_axis(ends, best[None, None], 1)[:, 0]
        ends = np.where(np.abs(ends) > _HUGE / 1e10, np.copysign(np.inf, ends), ends)
        doubtful = found.doubtful[4::9] | ~is_known
        return Expectation(np.where(is_known, ends, np.nan), np.nan, None, doubtful)

    def average(self, function: Callable[[np.ndarray], Array]) -> Floats:
        """Return the posterior mean of a function of g, without checking that it exists."""
        return function(self.values.plain).mean()

    def hdi_errors(self, prob: float) -> tuple[float, float]:
        """Return the Monte Carlo errors of the two ends of `hdi`."""
        return 0.0, 0.0

    def quantile_errors(self, ps: Sequence[float]) -> list[float]:
        """Return the Monte Carlo errors of some quantiles."""
        return [float(self.expect(Quantile(p)).error) if self.draws else 0.0 for p in ps]

    def combine(self, parts: Sequence[Expectation], slopes: Sequence[Floats]) -> Floats:
        """Return the error of a function of several moments, given its derivatives in them.

        This default adds the absolute effects of the errors, which is a first-order bound.
        """
        return sum(np.abs(slope) * part.error for slope, part in zip(slopes, parts, strict=True))


class Posterior(Protocol):
    """A posterior distribution, or the posteriors of stacked samples."""

    @property
    def route(self) -> str: ...

    def describe(self) -> str: ...

    def marginal(self, quantity: Quantity) -> Marginal: ...

    def at(self, conditions: Conditions) -> "Posterior":
        """Return the same posterior, with life distributions under other conditions."""
        ...

    def weighted_points(self) -> tuple[Life, np.ndarray]:
        """Return a flat array of life distributions, and weights that represent the posterior."""
        ...

    def sampling_error(self, values: np.ndarray) -> float:
        """Return the Monte Carlo error of an average over `weighted_points`, if it has one."""
        ...

    def draws(self, shape: tuple[int, int], seed: int) -> tuple[Life, dict[str, Any]]:
        """Return draws and any sampler statistics.

        A sampled posterior returns the draws that it has. Any other makes new ones, in the `shape`
        ``(chain, draw)``.
        """
        ...


def log_mean_exp(
    logs: np.ndarray, log_weights: np.ndarray | float, axes: tuple[int, ...]
) -> np.ndarray:
    """Return log E[exp(logs)] under weights that sum to 1, to full relative precision.

    An ordinary logsumexp is followed by a correction with expm1 and log1p. The correction matters
    for a result near 0, as under the LINEX loss with a small constant.
    """
    terms = np.where(log_weights > -np.inf, logs + log_weights, -np.inf)
    top = terms.max(axis=axes)
    rough = top + np.log(np.exp(terms - top).sum(axis=axes))
    excess = weighted_expm1(logs - rough, log_weights).sum(axis=axes)
    return np.where(np.isfinite(top), rough + np.log1p(excess), top)


def weighted_expm1(x: np.ndarray, log_weights: np.ndarray | float) -> np.ndarray:
    """Return weights * (exp(x) - 1), also where the weights underflow and exp(x) overflows."""
    weights = np.exp(log_weights)
    return np.where(x < 1, weights * np.expm1(np.minimum(x, 1)), np.exp(x + log_weights) - weights)


def unclipped(value: float) -> float:
    """Restore an infinity that was clipped to the largest float."""
    return np.inf if value == np.finfo(float).max else value


@np.errstate(all="ignore")
def quantiles_of_draws(
    draws: np.ndarray, levels: Sequence[float] | Floats, axis: int | None = None
) -> np.ndarray:
    """Return quantiles of draws that may be infinite. They are NaN if any draw is NaN."""
    found = np.quantile(draws, levels, axis=axis)
    # Interpolating next to an infinite draw gives NaN, so the nearest draw is used there.
    if np.isnan(found).any():
        nearest = np.quantile(draws, levels, axis=axis, method="nearest")
        return np.where(np.isnan(found), nearest, found)
    return found
