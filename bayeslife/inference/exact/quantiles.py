"""Posterior quantiles and probabilities of a quantity, computed on a quadrature grid.

The quantity is first transformed to a scale on which it is easy to interpolate, usually the log.
Values on that scale are called scores. `LevelSets` gives their distribution function, and a
safeguarded Newton method inverts it. Two subgrids with twice the step give the error, and the grid
is refined until that is small enough.

The quantity may have point masses: F(t) is exactly 0 whenever the threshold lies after t. It may
also be infinite, as a B-life is when too small a fraction of the units can ever fail.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayeslife.inference.exact.grid import every_other, place
from bayeslife.inference.exact.level_sets import Between, LevelSets
from bayeslife.inference.exact.marginal import UNRELIABLE
from bayeslife.inference.exact.nodes import Nodes
from bayeslife.inference.posterior.base import MOST_UNKNOWN, Expectation, Values
from bayeslife.model.quantities import Chance
from bayeslife.numerics.roots import solve_increasing

_TOLERANCE = 1e-4
_ROUGH_TOLERANCE = 5e-3
# A probability whose error is above this limit is marked as doubtful.
_ROUGH_PROBABILITY = 0.02
_GREATEST = np.finfo(float).max


class _Scale(NamedTuple):
    """An increasing transform from a quantity to its scores, which may be infinite.

    `of_values` transforms the values at the nodes, `of_limit` transforms one number, and `back` is
    the inverse.
    """

    of_values: Callable[[Values], np.ndarray]
    of_limit: Callable[[float], float]
    back: Callable[[np.ndarray], np.ndarray]


_LOG_LOG = _Scale(
    lambda g: -np.log(-g.log),
    lambda limit: -np.log(-np.log(limit)),
    lambda score: np.exp(-np.exp(-score)),
)
_LOGARITHMIC = _Scale(lambda g: g.log, np.log, np.exp)
_PLAIN = _Scale(lambda g: g.plain, float, lambda score: score)


def _scale_for(g: Values) -> _Scale:
    """Choose -log(-log g) for a probability, g itself if it can be negative, and else log g."""
    if isinstance(g.quantity, Chance):
        return _LOG_LOG
    has_negatives = np.isnan(g.log).any() and (g.plain < 0).any()
    return _PLAIN if has_negatives else _LOGARITHMIC


class GridQuantiles:
    """The distribution of a quantity's scores, on a grid and two subgrids with twice the step."""

    @np.errstate(all="ignore")
    def __init__(self, nodes: Nodes, g: Values) -> None:
        self.nodes = nodes
        self.g = g
        self.scale = _scale_for(g)
        grid = nodes.grid
        scores = self.scale.of_values(g)
        axes = grid.axes
        finite = np.isfinite(scores)
        self.has_infinities = bool(np.isinf(scores).any())
        self.is_unknown = np.ravel((grid.weights * np.isnan(scores)).sum(axis=axes) > MOST_UNKNOWN)

        # Find a rough centre and spread. Squaring the weights suppresses the far tails, where the
        # scores may be enormous.
        weights = (finite * grid.weights) ** 2
        finite_scores = np.where(finite, scores, 0.0)
        weights = weights / (weights.sum(axis=axes) + 1e-300)
        centre = (weights * finite_scores).sum(axis=axes)
        spread = 1.8 * (weights * np.abs(finite_scores - centre)).sum(axis=axes)
        spread = spread + 1e-15 * np.abs(centre) + 1e-300
        self.centre = centre.ravel()
        self.spread = spread.ravel()

        # The grid lines are taken along the axis on which the quantity changes fastest. The
        # probability below a level then varies smoothly from line to line, so the sum over the
        # lines is accurate.
        bounded = np.tanh((np.where(np.isnan(scores), np.inf, scores) - centre) / (2 * spread))

        def steepness(axis: int) -> float:
            cells = np.delete(weights, 0, axis) + np.delete(weights, -1, axis)
            return np.vdot(cells, np.abs(np.diff(bounded, axis=axis)))

        axis = max(axes, key=steepness)

        def lines(array: np.ndarray) -> np.ndarray:
            """Reshape a grid's array to ``(stacked samples, lines, nodes along a line)``."""
            by_line = np.moveaxis(array, axis, -1).reshape(-1, centre.size, array.shape[axis])
            return np.ascontiguousarray(by_line.swapaxes(0, 1))

        def level_sets(subset: tuple[slice, ...]) -> LevelSets:
            between = None
            # Stacked samples need no bisection, because any with a doubtful result is redone alone.
            if not nodes.density.stack_shape:
                numbers = np.arange(scores.size).reshape(scores.shape)
                between = Between(lines(numbers[subset]), _between(nodes, g, self.scale))
            return LevelSets(lines(scores[subset]), lines(grid.weights[subset]), between)

        self.fine = level_sets(())
        self.coarse = [level_sets(every_other((parity,) * len(axes))) for parity in (0, 1)]

    @cached_property
    def _finer(self) -> "GridQuantiles":
        return GridQuantiles(self.nodes.finer, self.nodes.finer.values(self.g.quantity))

    def _gap(self, levels: np.ndarray, below: np.ndarray) -> np.ndarray:
        """Estimate the error of the probabilities `below` some levels, from the coarser grids."""
        return np.max([np.abs(sets(levels)[0] - below) for sets in self.coarse], axis=0)

    @np.errstate(all="ignore")
    def probability(self, low: float, high: float) -> Expectation:
        """Return P(low < g < high). An infinite limit is no limit."""
        if self.is_unknown.any():
            return Expectation(np.nan, np.nan, None, True)
        up_to_low, low_error = self._share_below(low, or_equal=True)
        below_high, high_error = self._share_below(high, or_equal=False)
        error = low_error + high_error
        if error > _TOLERANCE and self.nodes.grid.can_refine:
            return self._finer.probability(low, high)
        error += float(self.nodes.grid.leak) + 1e-6
        return Expectation(below_high - up_to_low, error, None, not error < _ROUGH_PROBABILITY)

    def _share_below(self, limit: float, or_equal: bool) -> tuple[float, float]:
        """Return the probability below a limit, and its error."""
        score = self.scale.of_limit(limit)
        # The limit is infinite, or it lies outside the range of values that the scale covers.
        if np.isinf(limit) or np.isnan(score):
            return float(limit > 0), 0.0
        if score == -np.inf and not or_equal:
            return 0.0, 0.0
        level = np.array([[score if or_equal else np.nextafter(score, -np.inf)]])
        below = self.fine(level)[0]
        return below.item(), self._gap(level, below).item()

    def _infinite_ends(self, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find the quantiles whose scores are infinite.

        The first result is -inf or inf for those, and 0 for the others. The second marks where the
        grid is too coarse to tell. Both have the shape ``(probabilities, stacked samples)``.
        """
        shape = len(p), len(self.centre)
        if not self.has_infinities:
            return np.zeros(shape), np.zeros(shape, bool)
        levels = np.array([[-np.inf], [_GREATEST]]) + 0 * self.centre
        below = self.fine(levels)[0]
        ends = np.select([p <= below[0], p > below[1]], [-np.inf, np.inf], 0.0)
        is_unsure = (np.abs(p[:, None] - below) < self._gap(levels, below)).any(axis=1)
        return ends, is_unsure

    def _solve(
        self, p: np.ndarray, is_skipped: np.ndarray, settled: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the scores with the probabilities `p` below them, and the density there."""
        density = np.full(p.shape, np.nan)

        def excess(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            nonlocal density
            below, density = self.fine(levels)
            # After the probit transform the distribution function is nearly linear, which suits
            # Newton's method.
            z = ndtri(below.clip(0, 1))
            slope = density * np.exp(z**2 / 2) * np.sqrt(2 * np.pi)
            return np.where(is_skipped, 0, z - ndtri(p)), np.where(is_skipped, 1, slope)

        start = self.centre + self.spread * ndtri(p)
        level = solve_increasing(excess, start, self.spread, settled, residual=50 * settled)
        return level, density

    def _on_point_masses(
        self, p: np.ndarray, level: np.ndarray, error: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move each quantile that falls within a point mass exactly onto it, with an error of zero.

        This is for a single posterior, not for stacked samples.
        """
        scores = self.fine.values.ravel()
        scores = np.r_[scores[np.isfinite(scores)], 0.0]
        nearest = np.array([scores[[np.argmin(np.abs(scores - each))]] for each in level])
        before = self.fine(np.nextafter(nearest, -np.inf))[0]
        up_to = self.fine(nearest)[0]
        margin = self._gap(nearest, up_to)
        is_within = (before + margin < p) & (p < up_to - margin)
        return np.where(is_within, nearest, level), np.where(is_within, 0.0, error)

    @np.errstate(all="ignore")
    def at(self, ps: np.ndarray, rough: bool) -> Expectation:
        """Return the quantiles at `ps`, in the shape ``(probabilities, *stack)``.

        With `rough`, about three digits are enough.
        """
        grid = self.nodes.grid
        stack_shape = self.nodes.density.stack_shape
        p = ps[:, None]
        spread = self.spread
        ends, is_unsure = self._infinite_ends(p)
        is_infinite = np.isinf(ends)

        # Newton's method converges quadratically, so a last step of this size leaves an error of
        # about its square.
        settled = 1e-3 if rough else 1e-5
        level, density = self._solve(p, is_infinite | self.is_unknown, settled)
        gap = self._gap(level, p) + np.ravel(grid.leak)
        # The error of a quantile is that of the probability divided by the density. Where the
        # density is almost zero, the whole spread is taken instead.
        error = np.where(gap < density * spread, gap / density, spread) + 100 * settled**2 * spread
        if self.fine.has_met_break and not stack_shape:
            level, error = self._on_point_masses(p, level, error)
        level = np.where(self.is_unknown, np.nan, np.where(is_infinite, ends, level))

        back = self.scale.back
        value = self.scale.back(level)
        error = np.where(is_infinite, 0.0, np.abs(back(level + error) - value))
        margin = np.where(is_infinite, 0.0, np.abs(back(level + spread / 10) - value))
        # A finite score can overflow to an infinite value, which is given no error.
        error = np.where(np.isinf(value), 0.0, error)
        # The margin keeps the relative tolerance attainable for a value near 0. On the log scale it
        # must be limited, or it could excuse any error.
        if self.scale is _LOGARITHMIC:
            margin = np.minimum(margin, 10 * value)
        size = np.abs(value) + margin
        wanted = (_ROUGH_TOLERANCE if rough else _TOLERANCE) * size
        missed = ((error > wanted) | is_unsure) & (np.minimum(p, 1 - p) > 1e-4)
        if missed.mean(axis=1).max() > 0.05 and grid.can_refine:
            return self._finer.at(ps, rough)
        # A doubtful result among stacked samples is only redone alone, so the limit can be stricter
        # there.
        doubtful = (error > (wanted if stack_shape else 10 * UNRELIABLE * size)) | is_unsure
        doubtful |= np.isnan(value)
        value, error, doubtful = (
            array.reshape(-1, *stack_shape) for array in (value, error, doubtful)
        )
        return Expectation(
            value, error, None, doubtful, "the integration grid is too coarse for it"
        )


def _between(
    nodes: Nodes, g: Values, scale: _Scale
) -> Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]:
    """Return a function that evaluates the score at a fraction of the way between two nodes."""
    grid = nodes.grid
    quantity = g.quantity

    def score(first: np.ndarray, second: np.ndarray, share: np.ndarray) -> np.ndarray:
        start = np.array(np.unravel_index(first, grid.log_mass.shape))
        end = np.array(np.unravel_index(second, grid.log_mass.shape))
        t = grid.low[:, None] + grid.step * (start + share * (end - start))
        points, _ = place(grid.transport, t)
        return scale.of_values(Values(quantity, nodes.density.life(points)))

    return score
