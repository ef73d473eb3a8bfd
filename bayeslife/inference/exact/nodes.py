"""A posterior's quadrature grid, together with the life distribution at its nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeslife.families.family_life import FamilyLife
from bayeslife.families.life import Life
from bayeslife.inference.exact.grid import Grid, evaluate, place
from bayeslife.inference.posterior.base import Values
from bayeslife.model.quantities import Quantity
from bayeslife.model.target import TargetDensity

# Nodes whose log mass is this far below the maximum are dropped. Their parameters can be so extreme
# that quantities overflow there.
_NEGLIGIBLE = 40.0
# The accepted interpolation error in the log mass of a finer grid. Such grids serve only for
# quantiles and weighted draws.
_SLACK = 3e-5


@dataclass(frozen=True, eq=False)
class _AtKeptNodes(Values):
    """A quantity's values, computed at the kept nodes and only once for all the dropped ones.

    The dropped nodes all share one life distribution, and the quantities of a combined life are
    expensive to compute.
    """

    kept: np.ndarray

    @cached_property
    def log(self) -> np.ndarray:
        places = np.r_[np.flatnonzero(self.kept), np.argmin(self.kept)]
        found = Values(self.quantity, self.life.pick(places, self.kept.shape)).log
        logs = np.full(self.kept.shape, found[-1])
        logs[self.kept] = found[:-1]
        return logs


@dataclass(frozen=True, eq=False)
class Nodes:
    """A grid and its log posterior. The array properties have the shape of `Grid.log_mass`."""

    density: TargetDensity
    grid: Grid

    @cached_property
    def kept(self) -> np.ndarray:
        """A mask of the nodes whose mass is not negligible."""
        return self.grid.log_mass > self.grid.log_mass.max(axis=self.grid.axes) - _NEGLIGIBLE

    @cached_property
    def log_weights(self) -> np.ndarray:
        return np.where(self.kept, self.grid.log_weights, -np.inf)

    @cached_property
    def rim(self) -> np.ndarray:
        """A mask of the dropped nodes, their neighbours, and the outer faces of the grid."""
        return self.grid.beside(~self.kept)

    @cached_property
    def life(self) -> Life:
        """The life distribution at each node. Dropped nodes get the one at the grid's centre."""
        centre, _ = place(self.grid.transport, np.zeros(self.density.dimension))
        return self.density.life(np.where(self.kept[..., None], self.grid.points, centre))

    def values(self, quantity: Quantity) -> Values:
        """Return a quantity at the nodes."""
        if self.density.stack_shape or isinstance(self.life, FamilyLife):
            return Values(quantity, self.life)
        return _AtKeptNodes(quantity, self.life, self.kept)

    @cached_property
    def finer(self) -> "Nodes":
        """The same region with half the step."""
        grid = self.grid
        return Nodes(
            self.density,
            evaluate(
                self.density, grid.transport, grid.low, grid.high, grid.step / 2, grid, _SLACK
            ),
        )
