"""The posterior of up to three parameters, by deterministic numerical integration.

The posterior is evaluated once on an adaptive trapezoid grid (see `grid`), and an expectation is a
weighted sum over the nodes. In so few dimensions this is more accurate than sampling, and it has no
Monte Carlo error.

The integrand of an expectation can have its mass far from that of the posterior, as with a high
moment or the LINEX loss. If the posterior's grid gives too large an error, a second grid is built
around the integrand's own peak.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from bayeslife.errors import InputError
from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life
from bayeslife.inference.exact.grid import cover, place
from bayeslife.inference.exact.marginal import UNRELIABLE, ExactMarginal
from bayeslife.inference.exact.nodes import Nodes
from bayeslife.inference.exact.quantiles import GridQuantiles
from bayeslife.inference.posterior.base import (
    Expectation,
    LogMoment,
    LogPower,
    Mean,
    Minimiser,
    Moment,
    Quantile,
    Values,
    log_mean_exp,
    weighted_expm1,
)
from bayeslife.inference.reparam.transport import TransportMap, curved_transport, linear_transport
from bayeslife.model.quantities import Quantity
from bayeslife.model.target import TargetDensity
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.newton import LaplaceFit, find_peak
from bayeslife.numerics.xp import Array

MOST_PARAMETERS = 3
# The tolerance, by the number of parameters. It applies to the estimated error bound, which is
# usually far above the true error.
_TOLERANCE = {1: 1e-9, 2: 1e-7, 3: 1e-5}
# Stacked samples, as in a simulation study, need less: the study's own Monte Carlo error is far
# larger.
_STACKED_TOLERANCE = 2e-4
_ROUNDING = 1e-11


def require_few_parameters(density: TargetDensity, remark: str = "") -> None:
    if density.dimension > MOST_PARAMETERS:
        message = (
            f"Quadrature handles up to {MOST_PARAMETERS} free parameters, and this model has "
            f"{density.dimension}. Use the method 'nuts', or fix some parameters. {remark}"
        )
        raise InputError(message.strip())


@dataclass(frozen=True, eq=False)
class Quadrature:
    """A posterior on a trapezoid grid, for one sample or for stacked samples."""

    density: TargetDensity
    peak: LaplaceFit
    # A transport map that has been fitted already. Without one, a new map is fitted.
    transport: TransportMap | None = None
    remark: str = ""
    _marginals: dict[Quantity, "GridMarginal"] = field(default_factory=dict, repr=False)

    route = "quadrature"

    def __post_init__(self) -> None:
        require_few_parameters(self.density)

    def __getstate__(self) -> dict[str, Any]:
        # The cached marginals are left out, because they may hold a user's functions, which may not
        # pickle.
        return vars(self) | {"_marginals": {}}

    @property
    def tolerance(self) -> float:
        return (
            _STACKED_TOLERANCE if self.density.stack_shape else _TOLERANCE[self.density.dimension]
        )

    @cached_property
    def nodes(self) -> Nodes:
        density = self.density
        peak = self.peak
        transport = self.transport or (
            linear_transport(peak) if density.stack_shape else curved_transport(density, peak)
        )
        return Nodes(density, cover(density, transport, self.tolerance))

    @property
    def error(self) -> Array:
        """A bound on the relative error of the posterior's total."""
        return self.nodes.grid.error

    def describe(self) -> str:
        text = f"Quadrature on {self.nodes.grid.size:,} nodes, to within {self.error:.0e}."
        return f"{text} {self.remark}".strip()

    def at(self, conditions: Conditions) -> "Quadrature":
        moved = replace(self, density=self.density.at(conditions), _marginals={})
        # The posterior does not depend on the conditions asked about, so its grid is reused.
        vars(moved)["nodes"] = Nodes(moved.density, self.nodes.grid)
        return moved

    def weighted_points(self) -> tuple[Life, np.ndarray]:
        nodes = self.nodes
        while nodes.grid.size < 4000:
            nodes = nodes.finer
        kept = nodes.grid.weights > 1e-13
        return nodes.life.map(lambda values: values[kept]), nodes.grid.weights[kept]

    def sampling_error(self, values: np.ndarray) -> float:
        return 0.0

    def marginal(self, quantity: Quantity) -> "GridMarginal":
        # Only the latest marginal is cached. Estimates are requested one quantity at a time, and
        # each marginal holds large arrays.
        if quantity not in self._marginals:
            self._marginals.clear()
        return self._marginals.setdefault(quantity, GridMarginal(self, self.nodes, quantity))

    def draws(self, shape: tuple[int, int], seed: int) -> tuple[Life, dict[str, Any]]:
        return self.density.life(self.random_points(shape, np.random.default_rng(seed))), {}

    @np.errstate(all="ignore")
    def random_points(self, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
        """Return independent draws ``(*shape, d)`` from the posterior, by rejection sampling.

        The envelope is constant on each cell of the grid, a little above the highest node nearby.
        """
        grid = self.nodes.grid
        size = shape[0] * shape[1]
        ceiling = 0.1 + ndimage.maximum_filter(grid.log_weights, 3, mode="nearest").ravel()
        chances = np.exp(ceiling) / np.exp(ceiling).sum()
        accepted = np.empty((0, len(grid.axes)))
        while len(accepted) < size:
            cells = rng.choice(ceiling.size, size, p=chances)
            indices = np.transpose(np.unravel_index(cells, grid.log_mass.shape))
            t = grid.low + grid.step * (indices + rng.uniform(-0.5, 0.5, indices.shape))
            points, log_jacobian = place(grid.transport, t.T)
            log_mass = self.density(points) + log_jacobian + len(grid.axes) * np.log(grid.step)
            keep = np.log(rng.uniform(size=size)) < log_mass - grid.log_total - ceiling[cells]
            accepted = np.vstack([accepted, points[keep]])
        return accepted[:size].reshape(*shape, -1)


class GridMarginal(ExactMarginal):
    """The marginal posterior of one quantity, from its values at the nodes of a grid."""

    def __init__(self, posterior: Quadrature, nodes: Nodes, quantity: Quantity) -> None:
        # The posterior caches this object. A reference back to it would form a cycle, and delay
        # freeing the arrays of both.
        self.peak = posterior.peak
        self.tolerance = posterior.tolerance
        self.density = posterior.density
        self.nodes = nodes
        self.grid = nodes.grid
        self.values = nodes.values(quantity)

    @np.errstate(all="ignore")
    def expect(self, moment: Moment) -> Expectation:
        if isinstance(moment, Quantile):
            return self.quantiles([moment.p]).first()
        if isinstance(moment, Minimiser):
            return self.minimiser(moment)
        value, error, size = self._on_posterior_grid(moment)
        wanted = 10 * np.maximum(self.tolerance, self.grid.error) * size
        # The integrand gets a grid of its own if the error is too large. That is not tried under a
        # vague prior with long tails, which the new grid would not follow.
        if not (self.density.stack_shape or self.grid.transport.tails) and not error <= wanted:
            own_value, own_error = self._on_own_grid(moment)
            if own_error < np.nan_to_num(error, nan=np.inf) and own_error < 0.1 * size:
                value = own_value
                error = own_error
        reason = (
            "it depends too much on extreme values in the tail of the posterior, or changes too "
            "sharply for numerical integration"
        )
        return Expectation(value, error, None, ~(error <= UNRELIABLE * size), reason)

    def _on_posterior_grid(self, moment: LogMoment | Mean) -> tuple[Floats, Floats, Floats]:
        """Return the expectation, its error, and the magnitude that the error is compared with."""
        axes = self.grid.axes
        log_weights = self.nodes.log_weights
        if isinstance(moment, Mean):
            integrand = moment.integrand(self.values)
            weights = np.exp(log_weights)
            value = (weights * integrand).sum(axis=axes)
            excess = weights * (integrand - value)
        else:
            logs = moment.log_integrand(self.values)
            value = log_mean_exp(logs, log_weights, axes)
            excess = weighted_expm1(logs - value, log_weights)
        size = np.abs(value) + np.abs(excess).sum(axis=axes)
        # The error of a log is already a relative error, so its magnitude is at most 1.
        if not isinstance(moment, Mean):
            # If the integrand overflows on this grid, the size is NaN and becomes 1. The error
            # stays NaN, so the integrand then gets a grid of its own.
            floor = 1 if isinstance(moment, LogPower) else 0
            size = np.fmin(size + floor, 1)
        outside = 10 * np.abs(excess * self.nodes.rim).sum(axis=axes) + self.grid.leak * size
        return value, self.grid.roughness(excess) + outside + _ROUNDING * size, size

    def _on_own_grid(self, moment: LogMoment | Mean) -> tuple[Floats, Floats]:
        """Return the expectation and its error, from a grid around the integrand's own peak."""
        density = self.density
        quantity = self.values.quantity

        def at(points: np.ndarray) -> Values:
            return Values(quantity, density.life(points))

        def log_envelope(g: Values) -> np.ndarray:
            if not isinstance(moment, Mean):
                return moment.log_integrand(g)
            # Unlike the absolute value, this stays smooth and positive where the integrand changes
            # sign.
            return np.log(np.hypot(moment.integrand(g), floor))

        def tilted(points: np.ndarray) -> np.ndarray:
            return np.nan_to_num(
                density(points) + log_envelope(at(points)), nan=-np.inf, neginf=-np.inf
            )

        if isinstance(moment, Mean):
            bulk = self.grid.log_weights > self.grid.log_weights.max() - 3
            floor = np.abs(moment.integrand(self.values)[bulk]).mean()
        peak = find_peak(tilted, self.peak.location)
        if not peak.found:
            return np.nan, np.inf
        grid = cover(tilted, curved_transport(tilted, peak), self.tolerance, up_to_valley=True)
        log_ratio = grid.log_total - self.grid.log_total
        error = grid.error + self.grid.error + _ROUNDING + 1e-14 * abs(grid.log_total)
        if not isinstance(moment, Mean):
            return log_ratio, error
        g = at(grid.points)
        # A node at which the integrand is NaN has no weight. `grid.error` counts the mass next to
        # such nodes as truncation error.
        shares = moment.integrand(g) / np.exp(log_envelope(g))
        terms = np.where(grid.weights > 0, grid.weights * shares, 0.0)
        return np.exp(log_ratio) * terms.sum(), np.exp(log_ratio) * (error + grid.roughness(terms))

    def average(self, function: Callable[[np.ndarray], Floats]) -> Floats:
        return (np.exp(self.nodes.log_weights) * function(self.values.plain)).sum(self.grid.axes)

    def quantiles(self, ps: Sequence[float] | np.ndarray, rough: bool = False) -> Expectation:
        return self._quantiles.at(np.array(ps), rough)

    def probability(self, low: float, high: float) -> Expectation:
        return self._quantiles.probability(low, high)

    @cached_property
    def _quantiles(self) -> GridQuantiles:
        return GridQuantiles(self.nodes, self.values)
