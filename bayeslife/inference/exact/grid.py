"""The trapezoid rule in one to three dimensions, on a grid that adapts to the integrand.

The grid is evenly spaced in coordinates t. A sinh transform (`spread_out`) spaces the nodes more
widely in the tails, and a transport map then carries them to the model's coordinates, so the grid
follows the shape of the posterior. `cover` extends the grid until the integrand is negligible at
its faces, and halves the step until the estimated error is small enough.

The trapezoid rule is used because, for an analytic integrand that decays quickly, its error falls
faster than any power of the step. The difference from the rule with twice the step is then a
cautious estimate of the error, and it needs no further evaluations.

Reference: Trefethen and Weideman (2014), "The exponentially convergent trapezoidal rule", SIAM
Review 56.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from scipy import ndimage
from scipy.special import logsumexp

from bayeslife.inference.reparam.transport import TransportMap, as_points, spread_out
from bayeslife.numerics.arrays import Flags, Floats
from bayeslife.numerics.newton import LogDensity
from bayeslife.numerics.xp import Array

MOST_NODES = 1_500_000
# The greatest extent of a grid in t, by the number of dimensions. These are about 30,000, 1,200 and
# 2,300 standard deviations.
_FARTHEST = {1: 30, 2: 20, 3: 22}
# A grid is not refined around nodes whose log mass is this far below the maximum.
_NEGLIGIBLE = 34.0
_WORTH_REUSING = 20_000
# At this step, any finite integral has at least one correct digit.
_FINE = 0.02
# At this step, the grid shows any valley that is deep enough to matter.
_COARSE = 0.25
# A rise of the log integrand by this much would overflow.
_OUT_OF_RANGE = 700.0
# A step below this means that the grid is closing in on a spike, and will not converge.
_FINEST = 1e-7
# How far the log integrand should fall below its peak within the grid. The later, smaller values
# are tried only when the grid may stop in a valley.
_DEPTHS = (30.0, 24.0, 18.0, 14.0, 10.0)
# The Lagrange weights that interpolate at the middle of six, and of eight, evenly spaced values.
_MIDPOINT_STENCILS = (
    np.array([3, -25, 150, 150, -25, 3]) / 256,
    np.array([-5, 49, -245, 1225, 1225, -245, 49, -5]) / 2048,
)
# The largest accepted interpolation error in a node's log mass, however small that mass is.
_MOST_SLACK = 0.1


def place(transport: TransportMap, t: Array) -> tuple[np.ndarray, np.ndarray]:
    """Map grid coordinates `t` to the model's coordinates, and return the log Jacobian too.

    `t` has one array for each axis. The points that are returned have the shape ``(..., d)``.
    """
    u, log_stretch = spread_out(t)
    x, log_jacobian = transport(u)
    return as_points(x), log_jacobian + log_stretch


@dataclass(frozen=True, eq=False)
class Grid:
    """A tensor-product grid, from `low` to `high` in the coordinates t, with an even `step`.

    - `log_mass` is the log of each node's term in the integral. It has one axis for each
      coordinate, followed by an axis of stacked samples if there are any.
    - `points` holds each node in the model's coordinates, along one more axis at the end.
    - `leak` is the truncation error: an estimated bound on the fraction of the integral that lies
      outside the grid.
    """

    transport: TransportMap
    low: np.ndarray
    high: np.ndarray
    step: float
    points: np.ndarray
    log_mass: np.ndarray
    leak: Floats = 0.0

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(range(len(self.low)))

    @property
    def size(self) -> int:
        return int(np.prod(self.log_mass.shape[: len(self.low)]))

    @property
    def can_refine(self) -> bool:
        return self.log_mass.size * 2 ** len(self.low) <= MOST_NODES

    @cached_property
    def log_total(self) -> np.ndarray:
        return logsumexp(self.log_mass, axis=self.axes)

    @cached_property
    def log_weights(self) -> np.ndarray:
        return self.log_mass - self.log_total

    @cached_property
    def weights(self) -> np.ndarray:
        return np.exp(self.log_weights)

    @cached_property
    def error(self) -> Floats:
        """An estimated bound on the integral's relative error: discretisation plus truncation."""
        return self.roughness(self.weights) + self.leak

    def roughness(self, terms: np.ndarray) -> np.ndarray:
        """Estimate the discretisation error in the sum of `terms`, one for each node.

        It is the largest change in the sum on any of the 2^d subgrids with twice the step.
        """
        parities = itertools.product((0, 1), repeat=len(self.low))
        sums = np.array([terms[every_other(p)].sum(axis=self.axes) for p in parities])
        return np.abs(len(sums) * sums - sums.sum(axis=0)).max(axis=0)

    def beside(self, marked: np.ndarray, border: bool = True) -> np.ndarray:
        """Mark the `marked` nodes, their neighbours and, with `border`, the outer faces."""
        size = [3 if axis in self.axes else 1 for axis in range(marked.ndim)]
        return ndimage.maximum_filter(marked, size, mode="constant", cval=border)


def every_other(parities: tuple[int, ...]) -> tuple[slice, ...]:
    """Return the index of a subgrid with twice the step, starting at node 0 or 1 on each axis."""
    return tuple(slice(parity, None, 2) for parity in parities)


def evaluate(
    f: LogDensity,
    transport: TransportMap,
    low: np.ndarray,
    high: np.ndarray,
    step: float,
    earlier: Grid | None = None,
    slack: float = 0.0,
) -> Grid:
    """Build a grid, and evaluate the log density `f` on it.

    If a large grid refines or extends an `earlier` one, `f` is called only where the earlier values
    do not determine the mass. A node is interpolated instead if the error in its log mass is below
    `slack`. That limit holds at the peak, and is looser for nodes of less mass.
    """
    spans = [np.arange(a, b + step / 2, step) for a, b in zip(low, high, strict=True)]
    stack_axes = (None,) * np.ndim(transport.centre[0])
    t = [axis[..., *stack_axes] for axis in np.meshgrid(*spans, indexing="ij", sparse=True)]
    points, log_jacobian = place(transport, t)
    log_volume = log_jacobian + len(low) * np.log(step)
    if earlier is None or points.size < _WORTH_REUSING:
        log_mass = f(points) + log_volume
    else:
        log_mass, is_new = _reuse_earlier(earlier, spans, step, slack)
        if is_new.any():
            log_mass[is_new] = (
                f(points[is_new]) + np.broadcast_to(log_volume, log_mass.shape)[is_new]
            )
    return Grid(transport, low, high, step, points, np.where(np.isnan(log_mass), -np.inf, log_mass))


def _reuse_earlier(
    earlier: Grid, spans: list[np.ndarray], step: float, slack: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the log mass that an earlier grid implies, and a mask of the nodes to evaluate."""
    places = [(span - low) / earlier.step for span, low in zip(spans, earlier.low, strict=True)]
    ends = earlier.log_mass.shape
    nearest = [
        np.round(p).clip(0, end - 1).astype(int) for p, end in zip(places, ends, strict=False)
    ]
    gaps = reduce(
        np.maximum, np.ix_(*(np.abs(p - i) for p, i in zip(places, nearest, strict=True)))
    )
    matters = earlier.log_mass > earlier.log_mass.max(axis=earlier.axes) - _NEGLIGIBLE
    near = earlier.beside(matters, border=False).reshape(*ends[: len(spans)], -1)
    in_any_problem = np.asarray(near.any(axis=-1))
    # Nodes outside the earlier grid are always evaluated, because a ridge may curve after it leaves
    # that grid.
    is_new = (gaps > 1e-6) & (in_any_problem[np.ix_(*nearest)] | (gaps > 0.6))
    log_mass = earlier.log_mass[np.ix_(*nearest)]
    if step < earlier.step:
        halves = np.ix_(*(np.round(2 * place).astype(int) for place in places))
        between, is_sure = (array[halves] for array in _interpolated(earlier, slack))
        log_mass = np.where(is_sure, between, log_mass)
        is_new &= ~is_sure.reshape(*is_new.shape, -1).all(axis=-1)
    return log_mass + len(spans) * np.log(step / earlier.step), is_new


@np.errstate(all="ignore")
def _interpolated(grid: Grid, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate the log mass at half the step, and mark where the result can be trusted.

    It is trusted where the six-point and the eight-point interpolations agree. The earlier nodes
    remain one of the subgrids that `Grid.roughness` compares, so any bias of the interpolation is
    counted in the error of each integral.
    """

    def halved(values: np.ndarray, stencil: np.ndarray) -> np.ndarray:
        for axis in grid.axes:
            middles = ndimage.correlate1d(values, stencil, axis, mode="nearest", origin=-1)
            values = np.repeat(values, 2, axis)
            values[(slice(None),) * axis + (slice(1, None, 2),)] = middles
        return values

    rough, fine = (halved(grid.log_mass, stencil) for stencil in _MIDPOINT_STENCILS)
    depth = grid.log_mass.max(axis=grid.axes) - fine
    return fine, np.abs(fine - rough) < np.minimum(slack * np.exp(depth / 2), _MOST_SLACK)


@np.errstate(all="ignore")
def cover(
    f: LogDensity, transport: TransportMap, tolerance: float, *, up_to_valley: bool = False
) -> Grid:
    """Return a grid for the integral of exp(f), whose peak is at the centre of the transport map.

    The grid is extended and refined until its relative error is below `tolerance`, or until it
    reaches a limit on its size. The caller must therefore check `Grid.error`.

    `up_to_valley` is for a single integrand that decays and then grows again without limit, far
    from the peak. The integral is then cut off in the valley, and the integrand's height there is
    counted in `Grid.leak`.
    """
    d = len(transport.centre)
    # A nearly normal integrand converges at the first step of 0.3. A curved one will need its step
    # halved anyway, so it starts with a larger one.
    step = 0.4 if any(bend.shift.any() for bend in transport.bends) else 0.3
    reach = 5.4
    growth = 3.0
    depths = _DEPTHS if up_to_valley else _DEPTHS[:1]
    # Stacked samples need four digits rather than eight, and should all converge on the first grid.
    if np.ndim(transport.centre[0]):
        reach = 5.25
        step = 0.375
        growth = 1.5
        depths = (13.0,)
    # The grid's extent, and each extension of it, must be a whole number of steps.
    reach = step * round(reach / step)
    growth = step * round(growth / step)
    low = np.full(d, -reach)
    high = np.full(d, reach)
    earlier = None
    while True:
        grid = evaluate(f, transport, low, high, step, earlier, tolerance / 3)
        # A grid is not reused across a valley: the mass beyond it may be so large that all the
        # other nodes would seem negligible.
        earlier = None if up_to_valley else grid
        # Find the greatest depth at which the region that matters lies clear of the grid's faces.
        for depth in depths:
            region, strays = _region(grid, depth, up_to_valley)
            first, last = _extent(grid, region)
            if depth == depths[0]:
                grow_low = (first < low + step / 2) & (low > -_FARTHEST[d])
                grow_high = (last > high - step / 2) & (high < _FARTHEST[d])
            if (first > low + step / 2).all() and (last < high - step / 2).all():
                break
        # A shallow valley is accepted only after the grid has grown as far as it may in search of a
        # deeper one.
        if (grow_low.any() or grow_high.any()) and grid.log_mass.size < MOST_NODES:
            low = low - growth * grow_low
            high = high + growth * grow_high
            continue
        grid = _with_leak(grid, strays)
        # A steep edge looks like truncation error until the step is fine enough, so refining goes
        # on. The truncation error of a cut in a valley does not shrink, so it is allowed for.
        met = grid.error <= tolerance + 2 * grid.leak * (depth < depths[0])
        # If only a few stacked samples have not converged, it is cheaper to redo those one by one.
        enough = np.mean(met) > 0.95
        # Trim the grid to that region before halving the step.
        low = np.maximum(first - step, low)
        high = np.minimum(last + step, high)
        nodes = np.prod(2 * (high - low) / step + 1) * np.size(grid.log_total)
        is_endless = up_to_valley and _climbs_without_end(grid)
        is_exhausted = nodes > MOST_NODES or step < _FINEST
        if enough or is_endless or is_exhausted or not np.isfinite(grid.error).any():
            return grid
        step /= 2


def _climbs_without_end(grid: Grid) -> bool:
    """Tell whether the integrand grows without limit, so that no finer step would help.

    The sign of this is that all the mass stays at one node although the step is already small.
    """
    if not grid.error >= 1:
        return False
    rise = grid.log_mass.max() - grid.log_mass[_centre(grid)]
    return grid.step < (_COARSE if rise > _OUT_OF_RANGE else _FINE)


def _centre(grid: Grid) -> tuple[int, ...]:
    """Return the index of the node at t = 0."""
    return tuple(np.round(-grid.low / grid.step).astype(int))


def _region(grid: Grid, depth: float, up_to_valley: bool) -> tuple[np.ndarray, Flags]:
    """Return a mask of the nodes within `depth` of the peak, and one of the nodes beyond a valley.

    The second kind are high too, but they are cut off from the peak, and they reach a face of the
    grid or a place where the log integrand is not finite.
    """
    if not up_to_valley:
        return grid.log_mass > grid.log_mass.max(axis=grid.axes) - depth, False
    centre = _centre(grid)
    high_ground = grid.log_mass > grid.log_mass[centre] - depth
    labels, _ = ndimage.label(high_ground, np.ones((3,) * len(centre)))
    endless = np.unique(labels[grid.beside(~np.isfinite(grid.log_mass))])
    strays = high_ground & np.isin(labels, endless) & (labels != labels[centre])
    return high_ground & ~strays, strays


def _extent(grid: Grid, region: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and last coordinate of the region on each axis."""
    others = set(range(region.ndim))
    used = [np.flatnonzero(region.any(axis=tuple(others - {axis}))) for axis in grid.axes]
    ends = np.array([(i[0], i[-1]) if i.size else (0, 0) for i in used])
    return grid.low + grid.step * ends[:, 0], grid.low + grid.step * ends[:, 1]


def _with_leak(grid: Grid, strays: Flags) -> Grid:
    """Drop the nodes beyond a valley (`strays`), and estimate the truncation error."""
    log_mass = np.where(strays, -np.inf, grid.log_mass)
    # The integrand should be negligible wherever the grid stops: at a face, a valley or an
    # overflow.
    at_the_end = np.where(grid.beside(log_mass == -np.inf), log_mass, -np.inf)
    drop = at_the_end.max(axis=grid.axes) - log_mass.max(axis=grid.axes)
    return replace(grid, log_mass=log_mass, leak=10 * np.exp(drop))
