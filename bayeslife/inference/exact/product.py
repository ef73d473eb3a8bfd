"""The exact posterior of failure modes that are independent given the data.

When the mode of every failure is known, the posterior can factorise over the modes. Each factor has
its own quadrature grid, so the model may have more parameters in all than one grid could hold.

A quantity of one mode comes from that mode's grid. The reliability is a product over the modes, so
its moments are products of theirs. Any other quantity is computed by quasi-Monte Carlo importance
sampling: a fixed Sobol sequence is mapped into the cells of each grid, which gives about three
digits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy.special import logsumexp, softmax

from bayeslife.combined.combination import Combination
from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life
from bayeslife.inference.exact.grid import Grid, place
from bayeslife.inference.exact.quadrature import Quadrature
from bayeslife.inference.importance import ImportanceMarginal, ImportanceSample
from bayeslife.inference.posterior.base import (
    MOST_UNKNOWN,
    Expectation,
    LogPower,
    Marginal,
    Moment,
    Values,
)
from bayeslife.model.exceedance import Exceedance
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.quantities import (
    Custom,
    Incidence,
    OfPart,
    Parameter,
    Quantity,
    Ratio,
    Reliability,
    Share,
)

_POINTS = 2**15
# Predictions use fewer points, because they evaluate every surviving unit at every point.
_FEWER_POINTS = 2**13
_OF_ALL_MODES = (Custom, Incidence, Share, Exceedance)
# This fraction of the points is drawn from the posterior raised to this power, which has heavier
# tails (defensive importance sampling).
_TAILS = 0.1, 0.15


@dataclass(frozen=True, eq=False)
class Product:
    """A posterior that is the product of independent `factors`, one for each failure mode."""

    density: LogPosterior
    factors: Sequence[Quadrature]

    route = "quadrature"

    @property
    def error(self) -> float:
        return sum(factor.error for factor in self.factors)

    def describe(self) -> str:
        return (
            f"Quadrature for each mode, to within {self.error:.0e}. Quantities that depend on "
            f"several modes are averaged over {_POINTS:,} points, to about three digits."
        )

    @cached_property
    @np.errstate(all="ignore")
    def importance_sample(self) -> ImportanceSample:
        from scipy.stats import qmc

        uniform = qmc.Sobol(self.density.dimension, rng=0).random(_POINTS)
        points = np.empty_like(uniform)
        logs = np.zeros(_POINTS)
        for (axes, _), factor in zip(self.density.factors, self.factors, strict=True):
            t, log_chances = _spread_over(factor.nodes.grid, uniform[:, axes])
            points[:, axes], log_jacobian = place(factor.nodes.grid.transport, t.T)
            logs += factor.density(points[:, axes]) + log_jacobian - log_chances
        kept = logs > logs.max() - 40
        return ImportanceSample(points[kept], logs[kept] - logsumexp(logs[kept]))

    @cached_property
    def life(self) -> Life:
        return self.density.life(self.importance_sample.points)

    def at(self, conditions: Conditions) -> "Product":
        with_every_mode = replace(conditions, absent=None)
        moved = Product(self.density.at(conditions), [f.at(with_every_mode) for f in self.factors])
        vars(moved)["importance_sample"] = self.importance_sample
        return moved

    def weighted_points(self) -> tuple[Life, np.ndarray]:
        weights = softmax(self.importance_sample.log_weights[:_FEWER_POINTS])
        return self.life.map(lambda values: values[:_FEWER_POINTS]), weights

    def sampling_error(self, values: np.ndarray) -> float:
        weights = softmax(self.importance_sample.log_weights[:_FEWER_POINTS])
        return float(np.linalg.norm(weights * (values - weights @ values)))

    def draws(self, shape: tuple[int, int], seed: int) -> tuple[Life, dict[str, Any]]:
        rng = np.random.default_rng(seed)
        points = np.empty((*shape, self.density.dimension))
        for (axes, _), factor in zip(self.density.factors, self.factors, strict=True):
            points[..., axes] = factor.random_points(shape, rng)
        return self.density.life(points), {}

    def marginal(self, quantity: Quantity) -> Marginal:
        """Return the marginal from one mode's grid if possible, else by importance sampling."""
        inner = quantity.quantity if isinstance(quantity, Ratio) else quantity
        modes = cast(Combination, self.density.family).members
        acting = [m for m in modes if m.label not in (self.density.conditions.absent or ())]
        alone = [cast(Combination, density.family) for _, density in self.density.factors]
        by_mode = {root.members[0]: each for root, each in zip(alone, self.factors, strict=True)}
        for root, (mode, factor) in zip(alone, by_mode.items(), strict=True):
            nodes = root.nodes[:-1]
            if isinstance(inner, Parameter):
                is_its_own = any(node.has(inner.name) for node in nodes)
            elif isinstance(inner, OfPart):
                is_its_own = any(node.label == inner.label for node in nodes)
            else:
                is_its_own = acting == [mode] and not isinstance(inner, _OF_ALL_MODES)
            if is_its_own:
                return factor.marginal(quantity)
        found = _Marginal(Values(quantity, self.life), self.importance_sample.log_weights)
        if isinstance(quantity, Reliability) and all(mode in by_mode for mode in acting):
            found.factors = [by_mode[mode] for mode in acting]
        return found


class _Marginal(ImportanceMarginal):
    # If the quantity is a product over failure modes, these are the posteriors of those modes.
    factors: Sequence[Quadrature] = ()

    def expect(self, moment: Moment) -> Expectation:
        if not (self.factors and isinstance(moment, LogPower)):
            return super().expect(moment)
        each = [factor.marginal(self.values.quantity).expect(moment) for factor in self.factors]
        value, error = np.sum([(part.value, part.error) for part in each], axis=0)
        return Expectation(value, error, None, any(part.doubtful for part in each), each[0].reason)

    def probability(self, low: float, high: float) -> Expectation:
        inside = self.values.between(low, high)
        is_known = ~np.isnan(inside)
        if self.weights[~is_known].sum() > MOST_UNKNOWN:
            return Expectation(np.nan, np.nan, None, True)
        weights = self.weights[is_known]
        inside = inside[is_known]
        value = weights @ inside
        # Even if all the points are on one side, the other side may have the probability of about
        # one point.
        return Expectation(value, max(np.linalg.norm(weights * (inside - value)), 1 / len(inside)))

    def quantile_errors(self, ps: Sequence[float]) -> list[float]:
        return [float(error) for error in self.quantiles(ps).error]


def _spread_over(grid: Grid, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Map points of the unit cube, ``(points, d)``, into a grid's cells according to their weights.

    Each axis in turn is mapped by the inverse of its conditional distribution function (the
    Rosenblatt transform), which keeps the points evenly spread. Returns their grid coordinates, and
    the log probability with which each point's cell is chosen.
    """
    share, power = _TAILS
    chances = ((1 - share) * grid.weights + share * softmax(power * grid.log_weights)).ravel()
    cumulative = np.r_[0, np.cumsum(chances)]
    first = 0
    size = chances.size
    t = np.empty_like(uniform)
    for axis, length in enumerate(grid.weights.shape):
        block_chance = cumulative[first + size] - cumulative[first]
        level = cumulative[first] + uniform[:, axis] * block_chance
        size //= length
        first = np.minimum(np.searchsorted(cumulative, level, "right") - 1, chances.size - 1)
        first -= first % size
        within = (level - cumulative[first]) / (cumulative[first + size] - cumulative[first])
        t[:, axis] = grid.low[axis] + grid.step * (first // size % length + within - 0.5)
    return t, np.log(chances[first])
