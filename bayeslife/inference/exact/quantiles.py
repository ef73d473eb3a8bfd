"""A quantity's quantiles on a grid, which is refined until they are accurate."""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from bayeslife.inference.exact.grid import every_other
from bayeslife.inference.exact.level_sets import LevelSets
from bayeslife.inference.exact.marginal import UNRELIABLE
from bayeslife.inference.exact.nodes import Nodes
from bayeslife.inference.posterior import Expectation, Values
from bayeslife.model.quantities import Chance
from bayeslife.support.roots import solve_increasing

_TOLERANCE, _ROUGH_TOLERANCE = 1e-4, 5e-3


class GridQuantiles:
    """Works on scores: the quantity on a scale that is easy to interpolate."""

    @np.errstate(all="ignore")
    def __init__(self, nodes: Nodes, g: Values) -> None:
        self.nodes, self.g, grid = nodes, g, nodes.grid
        if isinstance(g.quantity, Chance):
            scores, self.back = -np.log(-g.log), lambda score: np.exp(-np.exp(-score))
        elif (g.log > -np.inf).all():
            scores, self.back = g.log, np.exp
        else:
            scores, self.back = g.plain, lambda score: score
        axes, finite = grid.axes, np.isfinite(scores)
        self._weight_at = {
            end: np.ravel((grid.weights * (scores == end)).sum(axis=axes))
            for end in (np.inf, -np.inf)
        }

        # Squared weights ignore the far tails, which may hold enormous scores.
        weights, tame = (finite * grid.weights) ** 2, np.where(finite, scores, 0.0)
        weights = weights / (weights.sum(axis=axes) + 1e-300)
        centre = (weights * tame).sum(axis=axes)
        spread = 1.8 * (weights * np.abs(tame - centre)).sum(axis=axes)
        spread = spread + 1e-15 * np.abs(centre) + 1e-300
        self.centre, self.spread = centre.ravel(), spread.ravel()

        # The lines run where the quantity is steepest, so that sums across them are smooth.
        bounded = np.tanh((np.where(np.isnan(scores), np.inf, scores) - centre) / (2 * spread))
        steepness = [
            np.vdot(np.delete(weights, 0, a), np.abs(np.diff(bounded, axis=a))) for a in axes
        ]
        axis = int(np.argmax(steepness))

        def lines(array: np.ndarray) -> np.ndarray:
            by_line = np.moveaxis(array, axis, -1).reshape(-1, centre.size, array.shape[axis])
            return np.ascontiguousarray(by_line.swapaxes(0, 1))

        subsets = [(), every_other((0,) * len(axes)), every_other((1,) * len(axes))]
        self.fine, *self.coarse = (
            LevelSets(lines(scores[s]), lines(grid.weights[s])) for s in subsets
        )

    @cached_property
    def _finer(self) -> "GridQuantiles":
        return GridQuantiles(self.nodes.finer, Values(self.g.quantity, self.nodes.finer.life))

    @np.errstate(all="ignore")
    def at(self, ps: np.ndarray, rough: bool) -> Expectation:
        grid, batch, p, spread = self.nodes.grid, self.nodes.density.batch, ps[:, None], self.spread
        density = np.full(p.shape, np.nan)
        at_ends = {
            end: self._weight_at[end] >= need for end, need in ((np.inf, 1 - p), (-np.inf, p))
        }
        is_endless = at_ends[np.inf] | at_ends[-np.inf]

        def excess(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            nonlocal density
            below, density = self.fine(levels)
            # On the normal scale the distribution function is nearly straight.
            z = ndtri(below.clip(0, 1))
            slope = density * np.exp(z**2 / 2) * np.sqrt(2 * np.pi)
            return np.where(is_endless, 0, z - ndtri(p)), np.where(is_endless, 1, slope)

        # A last Newton step this small leaves an error of about its square.
        settled = 1e-3 if rough else 1e-5
        level = solve_increasing(excess, self.centre + spread * ndtri(p), spread, settled)
        gap = np.max([np.abs(sets(level)[0] - p) for sets in self.coarse], axis=0)
        error = np.fmin((gap + np.ravel(grid.leak)) / density, spread) + 100 * settled**2 * spread
        for end, there in at_ends.items():
            level, error = np.where(there, end, level), np.where(there, 0, error)

        value = self.back(level)
        error, margin = (
            np.fmax(np.abs(self.back(level + step) - value), 0) for step in (error, spread / 10)
        )
        # The margin is for a value near 0. On a log scale it could excuse any error at all.
        size = np.abs(value) + (np.fmin(margin, 10 * value) if self.back is np.exp else margin)
        wanted = (_ROUGH_TOLERANCE if rough else _TOLERANCE) * size
        missed = (error > wanted) & (np.minimum(p, 1 - p) > 1e-4)
        if missed.mean(axis=1).max() > 0.05 and grid.can_refine:
            return self._finer.at(ps, rough)
        # In a batch, doubt only has a member redone alone, so it can be stricter.
        doubtful = error > (wanted if batch else 10 * UNRELIABLE * size)
        value, error, doubtful = (array.reshape(-1, *batch) for array in (value, error, doubtful))
        return Expectation(value, error, None, doubtful, "the grid does not resolve it")
