"""Transport maps: changes of variables under which a posterior is close to a standard normal.

Heavy censoring bends a posterior into a long, curved funnel, which no linear rescaling (and so no
mass matrix) can straighten. A transport map takes nearly standard normal coordinates u to the
model's unconstrained coordinates x. The sampler, the quadrature grid and the importance sample all
work in u.

The map is triangular, and is fitted in two stages without any sampling. First, the Laplace
approximation at the peak whitens the posterior. Second, each later coordinate is shifted and scaled
by its conditional maximum and standard deviation, given the first one or two coordinates. These are
found by Newton's method along the posterior's ridge, and smoothed by penalised least squares.

The Jacobian is included exactly, so a poor map costs time but does not change the posterior.

For the idea, see Parno and Marzouk (2018), "Transport map accelerated Markov chain Monte Carlo",
SIAM/ASA Journal on Uncertainty Quantification 6.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bayeslife.inference.optimize.multistart import highest
from bayeslife.inference.reparam.long_tails import CompressedTails, let_out, long_tails
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.numerics import xp
from bayeslife.numerics.newton import LaplaceFit, LogDensity, find_peak
from bayeslife.numerics.xp import Array

_KNOTS = 3 * np.sinh(np.linspace(-2, 2, 11))
# Beyond about this many standard deviations, `spread_out` begins to widen the steps.
_STRETCH = 3.0
# The ridge is followed until the log density has fallen by this much.
_DEPTH = 35.0


class Bend(NamedTuple):
    """A shift and a log scale for one coordinate, as smooth functions of the leading ones.

    Both are linear combinations of the features ``tanh(sum(weights[i] * u[i]) + biases)``, with the
    coefficients `shift` and `stretch`. Every array has one element for each feature. The features
    level off, so the map stays well behaved outside the region where it was fitted.
    """

    weights: list[Array]
    biases: Array
    shift: Array
    stretch: Array

    def features(self, u: Sequence[Array]) -> Array:
        terms = (w * coordinate[..., None] for w, coordinate in zip(self.weights, u, strict=False))
        return xp.tanh(sum(terms, self.biases))


class TransportMap(NamedTuple):
    """The map ``x = centre + root (shift + exp(stretch) u)``, whose Jacobian is triangular.

    `root` holds the rows of a lower-triangular Cholesky factor of the covariance. `bends` gives the
    shift and the stretch of each coordinate after the first. Vectors are lists with one array for
    each coordinate, because these broadcast over a grid and compile much faster than matrix
    products do.

    If there is an `order`, the formula gives the coordinates of `CompressedTails` instead of x. The
    first of them are then expanded again by `tails`, which holds a direction and a knee for each.
    Finally, each coordinate is moved back to its own axis.
    """

    centre: list[Array]
    root: list[list[Array]]
    bends: list[Bend]
    tails: Sequence[Sequence[Array]] = ()
    order: Sequence[int] = ()

    def __call__(self, u: Array) -> tuple[list[Array], Array]:
        """Return x as a list of coordinates, and the log Jacobian. `u[i]` is coordinate i."""
        white, log_stretch = self.bend(u)
        x = self.colour(white)
        log_jacobian = log_stretch + sum(xp.log(row[-1]) for row in self.root)
        for place, (direction, knee) in enumerate(self.tails):
            x[place], log_slope = let_out(x[place], direction, knee)
            log_jacobian = log_jacobian + log_slope
        if self.order:
            x = [x[place] for place in np.argsort(self.order)]
        return x, log_jacobian

    @property
    def form(self) -> tuple[int, ...]:
        """The structure that compiled code depends on. The numbers in `arrays` are its inputs."""
        return len(self.tails), *self.order

    def bend(self, u: Sequence[Array]) -> tuple[list[Array], Array]:
        """Apply the nonlinear stage: return the whitened coordinates and their log Jacobian."""
        white = list(u)
        log_stretch = 0.0
        for j, bend in enumerate(self.bends, start=1):
            features = bend.features(u)
            stretch = (bend.stretch * features).sum(axis=-1)
            white[j] = (bend.shift * features).sum(axis=-1) + xp.exp(stretch) * u[j]
            log_stretch = log_stretch + stretch
        return white, log_stretch

    def colour(self, white: Sequence[Array]) -> list[Array]:
        """Apply the linear stage, ``centre + root @ white``, which is the inverse of whitening."""
        return [
            sum((entry * w for entry, w in zip(row, white, strict=False)), centre)
            for centre, row in zip(self.centre, self.root, strict=True)
        ]

    def map(self, function: Callable[[Array], Array]) -> "TransportMap":
        """Apply `function` to every array, always in the same order."""

        def each(arrays: Sequence[Array]) -> list[Array]:
            return [function(array) for array in arrays]

        bends = [Bend(each(bend.weights), *each(bend[1:])) for bend in self.bends]
        centre = each(self.centre)
        root = [each(row) for row in self.root]
        return TransportMap(centre, root, bends, [each(tail) for tail in self.tails], self.order)

    def arrays(self) -> list[Array]:
        """Return all the map's arrays, in the order in which `map` visits them."""
        found: list[Array] = []
        self.map(found.append)
        return found


class BlockMap(NamedTuple):
    """A separate transport map for each of several nearly independent groups of coordinates."""

    axes: Sequence[Sequence[int]]
    transports: Sequence[TransportMap]

    def __call__(self, u: Array) -> tuple[list[Array], Array]:
        x = list(u)
        log_jacobian = 0.0
        for axes, transport in zip(self.axes, self.transports, strict=True):
            coordinates, log_stretch = transport([u[i] for i in axes])
            for i, coordinate in zip(axes, coordinates, strict=True):
                x[i] = coordinate
            log_jacobian = log_jacobian + log_stretch
        return x, log_jacobian

    @property
    def form(self) -> tuple[tuple[int, ...], ...]:
        return tuple(transport.form for transport in self.transports)

    def map(self, function: Callable[[Array], Array]) -> "BlockMap":
        return BlockMap(self.axes, [transport.map(function) for transport in self.transports])

    def arrays(self) -> list[Array]:
        return [array for transport in self.transports for array in transport.arrays()]


class Transport(Protocol):
    """A change of coordinates, from a sampler's position u to the model's coordinates x."""

    def __call__(self, u: Array) -> tuple[list[Array], Array]:
        """Return x, and the log Jacobian. The first axis of `u` runs over its coordinates."""

    @property
    def form(self) -> Hashable:
        """What maps must have in common to share compiled code, besides their type."""

    def map(self, function: Callable[[Array], Array]) -> "Transport":
        """Return the map with `function` applied to each of its `arrays`."""

    def arrays(self) -> list[Array]: ...


def as_points(coordinates: Sequence[np.ndarray]) -> np.ndarray:
    """Stack a list of coordinates along a last axis."""
    return np.stack(np.broadcast_arrays(*coordinates), axis=-1)


def spread_out(t: Sequence[Array]) -> tuple[list[Array], Array]:
    """Apply the sinh transform u = 3 sinh(t / 3) to each coordinate, and return the log Jacobian.

    Even steps in t then give steps in u that grow in the tails, so few points reach far out.
    """
    log_jacobian = sum(np.log(np.cosh(axis / _STRETCH)) for axis in t)
    return [_STRETCH * np.sinh(axis / _STRETCH) for axis in t], log_jacobian


def linear_transport(peak: LaplaceFit) -> TransportMap:
    """Return the transport map that only whitens. It also works for stacked samples."""
    d = peak.location.shape[-1]
    upper = np.asarray(np.linalg.qr(np.swapaxes(peak.frame, -1, -2), mode="r"))
    # The QR decomposition gives the Cholesky factor without forming the covariance.
    root = [[upper[..., j, i] * np.sign(upper[..., j, j]) for j in range(i + 1)] for i in range(d)]
    return TransportMap([peak.location[..., i] for i in range(d)], root, [])


@np.errstate(all="ignore")
def curved_transport(f: LogDensity, peak: LaplaceFit, for_sampler: bool = False) -> TransportMap:
    """Fit the transport map that follows the ridge of `f`, which is a single log density.

    Any long tails are compressed first. `for_sampler` chooses the order of the coordinates, as
    `CompressedTails.order` explains.
    """
    compressed = (
        CompressedTails(f, long_tails(f, peak), for_sampler)
        if isinstance(f, LogPosterior)
        else None
    )
    if compressed and not compressed.changes_nothing:
        transport = curved_transport(compressed, highest(compressed.peaks(peak)))
        knees = [(np.float64(tail.direction), np.float64(tail.knee)) for tail in compressed.tails]
        return transport._replace(tails=knees, order=compressed.order)
    transport = linear_transport(peak)
    d = len(transport.centre)
    straight = d > 1 and _is_nearly_normal(f, transport, peak)
    for given in range(1, min(d, 3)):
        places = 31 if given == 1 else 19
        bends = (
            [_no_bend(given)] * (d - given)
            if straight
            else _follow_ridge(f, transport, given, places)
        )
        transport = transport._replace(bends=transport.bends + (bends[:1] if given == 1 else bends))
    return transport


@np.errstate(all="ignore")
def funnel_transport(f: LogDensity, peak: LaplaceFit) -> TransportMap:
    """Fit a much cheaper transport map, which conditions on the first coordinate only."""
    transport = linear_transport(peak)
    bends = (
        _follow_ridge(f, transport, 1, places=15, iterations=5) if len(transport.centre) > 1 else []
    )
    return transport._replace(bends=bends)


def transport_of_block(f: LogDensity, peak: LaplaceFit, axes: Sequence[int]) -> TransportMap:
    """Fit the transport map of the coordinates `axes`, with the others held at the peak."""

    def conditional(block: np.ndarray) -> np.ndarray:
        points = np.tile(peak.location, (*block.shape[:-1], 1))
        points[..., axes] = block
        return f(points)

    return curved_transport(conditional, find_peak(conditional, peak.location[axes]))


def _is_nearly_normal(f: LogDensity, transport: TransportMap, peak: LaplaceFit) -> bool:
    """Tell whether the log density falls as a normal one does, three standard deviations out.

    With many data the ridge is usually straight, and following it would also be expensive.
    """
    d = len(transport.centre)
    axes = np.eye(d)
    directions = np.r_[axes, (axes + axes[0])[1:] / np.sqrt(2), (axes - axes[0])[1:] / np.sqrt(2)]
    probes = 3 * np.r_[directions, -directions]
    drops = peak.height - f(as_points(transport.colour(list(probes.T))))
    # Three standard deviations out, a normal log density has fallen by 3^2 / 2.
    return bool(np.abs(drops - 4.5).max() < 0.6)


def _no_bend(given: int) -> Bend:
    """Return a `Bend` with zero coefficients, whose features depend on `given` coordinates.

    The first feature is a constant.
    """
    angles = np.linspace(0, np.pi, 1 if given == 1 else 6, endpoint=False)
    widths = 1.5 * np.gradient(_KNOTS)
    directions = [np.cos(angles), np.sin(angles)][:given]
    weights = [np.r_[0.0, np.outer(direction, 1 / widths).ravel()] for direction in directions]
    biases = np.r_[20.0, np.tile(-_KNOTS / widths, len(angles))]
    return Bend(weights, biases, 0 * biases, 0 * biases)


def _follow_ridge(
    f: LogDensity, transport: TransportMap, given: int, places: int, iterations: int = 15
) -> list[Bend]:
    """Fit a `Bend` to the conditional maximum and standard deviation of each later coordinate.

    The first `given` coordinates are held on a grid with `places` values along each axis.
    """
    d = len(transport.centre)
    axis = 3 * np.sinh(np.linspace(-2.2, 2.2, places))
    design = [u.ravel() for u in np.meshgrid(*[axis] * given)]
    known = transport.bend(design)[0]

    def conditional(rest: np.ndarray) -> np.ndarray:
        return f(as_points(transport.colour([*known, *np.moveaxis(rest, -1, 0)])))

    start = np.zeros((len(design[0]), d - given))
    ridge = find_peak(conditional, start, 0.05, iterations, width=1.0, depth=_DEPTH)
    spreads = [row[-1] for row in linear_transport(ridge).root]
    mass = np.where(ridge.found, ridge.height + np.log(spreads).sum(axis=0), -np.inf)
    kept = mass > mass.max() - _DEPTH
    # The weights are a small power of the mass, so that the fit stays good far into the tails.
    importance = np.exp((mass[kept] - mass.max()) / 6)

    straight = _no_bend(given)
    if kept.sum() < 3:
        return [straight] * len(spreads)
    features = straight.features(design)[kept]
    return [
        straight._replace(
            shift=_smooth_fit(features, mode[kept], importance / spread[kept]),
            stretch=_smooth_fit(features, np.log(spread[kept]), importance),
        )
        for mode, spread in zip(ridge.location.T, spreads, strict=True)
    ]


def _smooth_fit(features: np.ndarray, target: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return weighted least-squares coefficients, with a ridge penalty that keeps them small."""
    count = features.shape[1]
    penalty = 0.01 / (1 + np.abs(target).max()) * np.eye(count)
    system = np.vstack([features * weight[:, None], penalty])
    return np.linalg.lstsq(system, np.r_[target * weight, np.zeros(count)], rcond=None)[0]
