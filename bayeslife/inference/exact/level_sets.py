"""The distribution function of a quantity, from its values and weights on a grid.

Counting nodes below a level would err by about one step. Here each grid line is cut where the
quantity crosses the level, with quintic interpolation of both the quantity and the density.
Beside a point mass or an infinite value no polynomial fits the quantity. The crossing is then found
by bisection on the quantity itself.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

_OFFSETS = np.arange(-2, 4)  # the nodes used for the cell from node 0 to node 1
_NEGLIGIBLE = 1e-14  # a line's share of the weight
_POWERS = np.arange(6)
# From the six values to a polynomial's coefficients, its slope's, and its integral's over x.
_CURVE = np.linalg.inv(np.vander(_OFFSETS, increasing=True)).T
_SLOPE = np.roll(_CURVE * _POWERS, -1, axis=1)
_INTEGRAL = _CURVE / (_POWERS + 1)
_WORTH_BISECTING = 1e-9  # a cell's share of the weight
_RESOLUTION = 1e-7  # of a probability, to which the crossings are bisected
_MOST_BISECTIONS = 18


class Between(NamedTuple):
    """How to compute the quantity between nodes: a number for each node, and a function.

    The function takes the numbers of two nodes, and the share of the way from one to the other.
    """

    numbers: np.ndarray
    value: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class LevelSets:
    """Values and weights of the shape (batch, lines, nodes along a line)."""

    def __init__(
        self, values: np.ndarray, weights: np.ndarray, between: Between | None = None
    ) -> None:
        nodes, masses = values.shape[-1], weights.sum(axis=-1)
        matters = (masses > _NEGLIGIBLE * masses.sum(axis=-1, keepdims=True)).any(axis=0)
        if matters.any():
            values, weights = values[:, matters], weights[:, matters]
            between = between and between._replace(numbers=between.numbers[:, matters])
        self.between = between
        self.has_met_break = False  # whether a level has crossed where no polynomial fits
        self.values, self.weights = values, weights
        neighbours = np.arange(nodes - 1)[:, None] + _OFFSETS
        # Repeating an end node is harmless, since the weights there are negligible.
        self.neighbours = neighbours.clip(0, nodes - 1)
        self.masses = ndimage.correlate1d(
            weights, _INTEGRAL.sum(axis=1), mode="nearest", origin=-1
        )[..., :-1]
        self.total = self.masses.sum(axis=(1, 2))

    def __call__(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the probability below levels of the shape (any, batch), and the density there."""
        below = self.values <= levels[..., None, None]
        starts_below = below[..., :-1]
        crossings = np.flatnonzero(starts_below != below[..., 1:])
        cut = which, member, line, cell = np.unravel_index(crossings, starts_below.shape)
        around = member[:, None], line[:, None], self.neighbours[cell]

        excess = self.values[around] - levels[which, member, None]
        curve, slope, rise = excess @ _CURVE, excess @ _SLOPE, excess[:, 3] - excess[:, 2]
        where = straight = np.where(np.isfinite(rise), -excess[:, 2] / rise, 0.5)
        for _ in range(3):
            powers = _powers(where)
            steepness = _dot(powers, slope)
            where = where - _dot(powers, curve) / steepness
        smooth = np.abs(where - 0.5) <= 0.5 + 1e-9
        where, steepness = (
            np.where(smooth, where, straight),
            np.abs(np.where(smooth, steepness, rise)),
        )

        matters = self.masses[member, line, cell] > _WORTH_BISECTING * self.total[member]
        is_broken = matters & ~(np.abs(np.diff(excess)) > 0).all(axis=1)
        is_broken |= matters & ~np.isfinite(excess).all(axis=1)
        cells = member[is_broken], line[is_broken], cell[is_broken]
        at_stake = (self.masses[cells] / self.total[cells[0]]).sum()
        if at_stake > 10 * _RESOLUTION:
            self.has_met_break = True
            if self.between:
                crossed = levels[which[is_broken], cells[0]]
                times = min(int(np.log2(at_stake / _RESOLUTION)), _MOST_BISECTIONS)
                found = self._bisect(self.between, cells, crossed, times)
                where[is_broken], steepness[is_broken] = found

        powers, weights = _powers(where), self.weights[around]
        after = self.masses[member, line, cell] - where * _dot(powers, weights @ _INTEGRAL)
        density = np.where(steepness > 0, _dot(powers, weights @ _CURVE) / steepness, 0.0)

        def total(terms: np.ndarray) -> np.ndarray:
            return np.bincount(which * levels.shape[1] + member, terms, levels.size).reshape(
                levels.shape
            )

        whole_cells = np.einsum("bln,pbln->pb", self.masses, starts_below)
        correction = total(np.where(starts_below[cut], -after, after))
        return (whole_cells + correction) / self.total, total(density) / self.total

    def _bisect(
        self, between: Between, cells: tuple[np.ndarray, ...], levels: np.ndarray, times: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the share of each cell that lies before its level, and the steepness there."""
        next_nodes = *cells[:2], cells[2] + 1
        ends = between.numbers[cells], between.numbers[next_nodes]
        before, after = self.values[cells], self.values[next_nodes]
        starts_below = before <= levels
        start, width = np.zeros(len(levels)), 1.0
        for _ in range(times):
            width /= 2
            middle = between.value(*ends, start + width)
            is_before = (middle <= levels) == starts_below
            start = np.where(is_before, start + width, start)
            before = np.where(is_before, middle, before)
            after = np.where(is_before, after, middle)
        return start + width / 2, np.abs(after - before) / width


def _powers(x: np.ndarray) -> np.ndarray:
    square = x * x
    cube = square * x
    return np.stack([np.ones_like(x), x, square, cube, cube * x, cube * square], axis=-1)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)
