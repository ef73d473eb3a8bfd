"""The distribution function of a quantity, from its values and weights on a grid.

Counting nodes below a level would err by about one step. Here each grid line is cut where the
quantity crosses the level, with quintic interpolation of both the quantity and the density.
"""

import numpy as np
from numpy.polynomial import polynomial

_OFFSETS = np.arange(-2, 4)  # the nodes used for the cell from node 0 to node 1
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_OFFSETS, increasing=True))
_CELL_MASS = 1 / np.arange(1, 7) @ _TO_COEFFICIENTS


class LevelSets:
    """Values and weights of the shape (lines, batch, nodes along a line)."""

    def __init__(self, values: np.ndarray, weights: np.ndarray) -> None:
        margins = ((0, 0), (0, 0), (2, 2))
        self.values = values
        self.value_windows = _windows(np.pad(values, margins, mode="edge"))
        self.weight_windows = _windows(np.pad(weights, margins))
        self.masses = self.weight_windows @ _CELL_MASS
        self.total = self.masses.sum(axis=(0, 2))

    def __call__(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the probability below each batch member's level, and the density there."""
        below = self.values <= levels[:, None]
        starts_below = below[..., :-1]
        cut = np.nonzero(starts_below != below[..., 1:])
        members = cut[1]

        excess = self.value_windows[cut] - levels[members, None]
        curve = _TO_COEFFICIENTS @ excess.T
        slope = polynomial.polyder(curve)
        straight = np.nan_to_num(excess[:, 2] / (excess[:, 2] - excess[:, 3]), nan=0.5)
        where = straight
        for _ in range(3):
            where = where - _at(where, curve) / _at(where, slope)
        smooth = np.abs(where - 0.5) <= 0.5 + 1e-9
        where = np.where(smooth, where, straight)
        rise = np.abs(np.where(smooth, _at(where, slope), excess[:, 3] - excess[:, 2]))

        weight = _TO_COEFFICIENTS @ self.weight_windows[cut].T
        after = self.masses[cut] - _at(where, polynomial.polyint(weight))
        correction = np.bincount(members, np.where(starts_below[cut], -after, after), len(levels))
        density = np.bincount(members, np.nan_to_num(_at(where, weight) / rise), len(levels))
        whole_cells = np.einsum("lbn,lbn->b", self.masses, starts_below)
        return (whole_cells + correction) / self.total, density / self.total


def _windows(array: np.ndarray) -> np.ndarray:
    return np.lib.stride_tricks.sliding_window_view(array, len(_OFFSETS), axis=-1)


def _at(x: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    return polynomial.polyval(x, coefficients, tensor=False)
