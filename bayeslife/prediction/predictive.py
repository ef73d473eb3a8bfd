"""Quantiles and moments of the posterior predictive distribution of a future time.

The predictive distribution function is the weighted average of each draw's distribution function.
Nothing is simulated, so the only Monte Carlo error is that of the draws themselves.

A quantile is found by Brent's method in log time. For moments, the log time is tabulated against
its normal score z = Phi^-1(F(t)). That curve is smooth, and is a straight line for a lognormal
distribution, so it can be interpolated from few knots. A moment is then an integral over a standard
normal z. Its numerical error is estimated by using only every second knot.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax

from bayeslife.errors import InputError, silence
from bayeslife.inference.importance import WeightedValues
from bayeslife.inference.posterior.base import (
    MOST_UNKNOWN,
    Expectation,
    LogMoment,
    LogPower,
    Moment,
    Quantile,
)
from bayeslife.inference.posterior.weighted import WeightedDraws
from bayeslife.prediction.future_times import FutureTime

_LIMIT = 700.0  # of a log time
# In normal scores: how far the tails are tabulated, and how far a moment needs them to reach.
_FARTHEST = 7.7
_ENOUGH = 5.0
_GAP = 0.2  # between the scores of neighbouring knots
_NODES = 4001


class _Times(NamedTuple):
    plain: np.ndarray
    log: np.ndarray


class Table(NamedTuple):
    """The predictive distribution function, as normal `scores` at knots in log time.

    `deviations` has the axes (knot, draw), and holds each draw's F(t) minus the average. It is None
    if the posterior has no Monte Carlo error.
    """

    log_times: np.ndarray
    scores: np.ndarray
    deviations: np.ndarray | None


@dataclass(frozen=True, eq=False)
class PredictiveDistribution:
    future: FutureTime
    draws: WeightedDraws

    def _sides(self, log_t: float) -> tuple[np.ndarray, np.ndarray]:
        """Return P(time <= t) and P(time > t) under each draw."""
        below, above = self.future.sides(self.draws.life, log_t)
        is_unknown = np.isnan(below + above)
        if not is_unknown.any():
            return below, above
        if self.draws.weights @ is_unknown > MOST_UNKNOWN:
            raise InputError(
                f"The chance of failing within {np.exp(log_t):.3g} cannot be computed at some "
                "plausible values of the parameters. Give tighter priors, or another family."
            )
        return np.where(is_unknown, 0.0, below), np.where(is_unknown, 0.0, above)

    def _cdf(self, log_t: float) -> np.ndarray:
        return self._sides(log_t)[0]

    @cached_property
    @np.errstate(all="ignore")
    def _typical(self) -> float:
        scales = np.broadcast_to(self.draws.life.log_scale, self.draws.weights.shape)
        return float(np.clip(scales[np.argmax(self.draws.weights)], -_LIMIT, _LIMIT))

    @np.errstate(all="ignore")
    def quantile(self, level: float) -> tuple[float, float]:
        """Return a quantile and its Monte Carlo error."""
        from scipy.optimize import brentq

        @cache
        def excess(log_t: float) -> float:
            return float(self.draws.weights @ self._cdf(log_t)) - level

        near = self._typical
        step = 1.0 if excess(self._typical) < 0 else -1.0
        far = float(np.clip(near + step, -_LIMIT, _LIMIT))
        while excess(far) * step < 0:
            if abs(far) == _LIMIT:
                return np.inf if step > 0 else 0.0, 0.0
            near = far
            step = 3 * step
            far = float(np.clip(near + step, -_LIMIT, _LIMIT))
        root = brentq(excess, near, far, xtol=1e-12)
        error = self.draws.error(self._cdf(root))
        if error:
            error *= 2e-6 / np.float64(excess(root + 1e-6) - excess(root - 1e-6))
        return float(np.exp(root)), float(np.exp(root) * error)

    @cached_property
    @np.errstate(all="ignore")
    def table(self) -> Table:
        """The table, with knots added by bisection until neighbouring scores are close."""
        weights = self.draws.weights
        scores = dict[float, float]()
        deviations = {}
        # Ask for the error of some values that vary, to learn whether the draws are random. Their
        # trend would raise a false warning about the chains.
        with silence():
            is_sampled = bool(self.draws.error(self._cdf(self._typical) + np.arange(len(weights))))

        def score(log_t: float) -> float:
            if log_t not in scores:
                below, above = self._sides(log_t)
                sign, small = (1, below) if weights @ below < 0.5 else (-1, above)
                scores[log_t] = sign * float(ndtri(np.clip(weights @ small, 0, 1)))
                deviations[log_t] = sign * (small - weights @ small) if is_sampled else None
            return float(np.clip(scores[log_t], -_FARTHEST, _FARTHEST))

        waiting = [(-_LIMIT, self._typical), (self._typical, _LIMIT)]
        while waiting:
            low, high = waiting.pop()
            if score(high) - score(low) > _GAP and high - low > 1e-14 * (1 + abs(low)):
                offsets = np.arcsinh(np.array([low, high]) - self._typical)
                middle = self._typical + np.sinh(offsets.mean())
                waiting += [(low, middle), (middle, high)]
        knots = np.array([x for x in sorted(scores) if abs(scores[x]) < _FARTHEST + 1])
        z = np.array([scores[x] for x in knots])
        rising = np.diff(np.maximum.accumulate(z), prepend=-np.inf) > 1e-9
        own = np.array([deviations[x] for x in knots[rising]]) if is_sampled else None
        return Table(knots[rising], z[rising], own)

    def _spread_out(self, stride: int) -> tuple[np.ndarray, WeightedValues]:
        """Interpolate every `stride`-th knot to a fine grid of scores, weighted as a normal."""
        from scipy.interpolate import Akima1DInterpolator

        log_times = self.table.log_times[::stride]
        scores = self.table.scores[::stride]
        z = np.linspace(scores[0], scores[-1], _NODES)
        logs = Akima1DInterpolator(scores, log_times, method="makima")(z)
        return z, WeightedValues(_Times(np.exp(logs), logs), np.log(softmax(-(z**2) / 2)))

    @np.errstate(all="ignore")
    def expect(self, moment: Moment) -> Expectation:
        """Return a moment. For random draws, its `influence` gives its Monte Carlo error."""
        if isinstance(moment, Quantile):
            value, error = self.quantile(moment.p)
            return Expectation(value, error + 1e-11 * value)
        scores = self.table.scores
        if len(scores) < 8 or min(-scores[0], scores[-1]) < _ENOUGH:
            return Expectation(
                np.nan,
                np.nan,
                None,
                True,
                "its tails reach values that are too large or too small to compute",
            )
        z, fine = self._spread_out(1)
        _, coarse = self._spread_out(2)
        found = fine.expect(moment)
        # The fine and the coarse result can agree by chance, so the error has a floor.
        size = abs(found.value) + isinstance(moment, LogPower)
        found = replace(found, error=abs(found.value - coarse.expect(moment).value) + 1e-5 * size)
        if self.table.deviations is None or found.doubtful:
            return found
        integrand = fine.integrand(moment)
        if isinstance(moment, LogMoment):
            integrand = np.expm1(moment.log_integrand(fine.values) - found.value)
        # A draw with a higher F(t) at a knot moves probability from the cell above that knot to the
        # cell below it.
        edges = np.r_[scores[0], (scores[1:] + scores[:-1]) / 2, scores[-1]]
        # The moment has passed its check of convergence, so any overflow of the integrand lies
        # where the probability is negligible.
        rises = np.nan_to_num(np.diff(np.interp(edges, z, integrand)), posinf=0, neginf=0)
        return replace(found, influence=-rises @ self.table.deviations)
