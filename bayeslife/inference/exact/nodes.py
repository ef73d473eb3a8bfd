"""A posterior's grid, with the life distribution at the nodes that matter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeslife.families.life import Life
from bayeslife.inference.exact.grid import Grid, evaluate, place
from bayeslife.model.density import Density

_NEGLIGIBLE = 40.0  # nodes this far below the peak may hold absurd values, and are dropped
_SLACK = 3e-5  # in the log mass of a finer grid, which serves quantiles and weighted points


@dataclass(frozen=True, eq=False)
class Nodes:
    density: Density
    grid: Grid

    @cached_property
    def kept(self) -> np.ndarray:
        return self.grid.log_mass > self.grid.log_mass.max(axis=self.grid.axes) - _NEGLIGIBLE

    @cached_property
    def log_weights(self) -> np.ndarray:
        return np.where(self.kept, self.grid.log_weights, -np.inf)

    @cached_property
    def rim(self) -> np.ndarray:
        return self.grid.beside(~self.kept)

    @cached_property
    def life(self) -> Life:
        centre, _ = place(self.grid.chart, np.zeros(self.density.dimension))
        return self.density.life(np.where(self.kept[..., None], self.grid.points, centre))

    @cached_property
    def finer(self) -> "Nodes":
        grid = self.grid
        return Nodes(
            self.density,
            evaluate(self.density, grid.chart, grid.low, grid.high, grid.step / 2, grid, _SLACK),
        )
