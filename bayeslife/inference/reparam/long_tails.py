"""A change of variables that compresses the very long tails which vague priors leave.

Under gamma(0.001, 0.001), the density of y = log x falls by a factor of e only every 1,000 units as
y decreases. If the likelihood levels off as x goes to 0, the posterior inherits that tail, and most
of its mass may lie there. Neither a grid nor a sampler can cover both such a tail and a narrow peak
with one step size.

The substitution y = s - exp(knee - s) is almost the identity above a point called the knee. Below
the knee, it turns the exponential tail into a bump of width about 1 in s. A tail towards plus
infinity is treated in the same way, with the signs reversed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import wrightomega

from bayeslife.inference.optimize.multistart import highest, masses
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.magnitudes import Unit
from bayeslife.numerics import xp
from bayeslife.numerics.bounds import REAL
from bayeslife.numerics.newton import LaplaceFit, LogDensity, find_peak
from bayeslife.numerics.xp import Array

# A tail is long if the log prior density falls by less than this for each unit of y.
_SLOW_DECAY = 0.05
# The distances from the peak at which a tail is checked.
_OUTWARDS = (3.0, 8.0, 20.0, 60.0, 200.0)
# A tail is ignored if its log density falls this far below the peak's.
_NEGLIGIBLE = 30.0
# A second peak counts if its mass is above this fraction of the highest peak's.
_NOTABLE = 1e-3


class LongTail(NamedTuple):
    """A long tail of the coordinate `axis`, in the `direction` -1 or 1.

    Compression starts at the `knee`. `point` is a point far out on the tail, and `log_mass` is a
    rough estimate of the log of its mass.
    """

    axis: int
    direction: int
    knee: float
    point: np.ndarray
    log_mass: float


def let_out(s: Array, direction: Array, knee: Array) -> tuple[Array, Array]:
    """Map the compressed coordinate s back to y, and return log(dy / ds) too."""
    beyond = xp.minimum(direction * (s - knee), 100.0)
    return s + direction * xp.exp(beyond), xp.softplus(beyond)


@dataclass(frozen=True, eq=False)
class CompressedTails:
    """A log density in the compressed coordinates s, including the Jacobian.

    The coordinates are also reordered, so that those with a long tail come first.
    """

    density: LogPosterior
    tails: list[LongTail]
    for_sampler: bool = False

    @cached_property
    def order(self) -> list[int]:
        """For each compressed coordinate, its axis in the original density.

        The order matters because a transport map conditions later coordinates on earlier ones. A
        parameter whose unit depends on others, as that of a in a * t^b does, goes last, because it
        is nearly normal given those. Among the rest, a grid does best with the dimensionless
        parameters first, and a sampler with the rates first.
        """
        long = [tail.axis for tail in self.tails]
        names = list(self.density.prior_densities)
        others = [axis for axis in range(len(names)) if axis not in long]
        units = {
            name + component.suffix: examples.unit_of(name)
            for component, examples in self.density.examples.items()
            for name in component.family.parameters
        }
        if Unit.VARYING_POWER in units.values():
            ranks = [Unit.NONE, Unit.FIXED_POWER, Unit.VARYING_POWER]
            if self.for_sampler:
                ranks = [Unit.FIXED_POWER, Unit.NONE, Unit.VARYING_POWER]
            others.sort(key=lambda axis: ranks.index(units.get(names[axis], Unit.NONE)))
        return long + others

    @property
    def changes_nothing(self) -> bool:
        return not self.tails and self.order == sorted(self.order)

    def __call__(self, s: np.ndarray) -> np.ndarray:
        points = s[..., np.argsort(self.order)]
        log_jacobian = 0.0
        for place, tail in enumerate(self.tails):
            points[..., tail.axis], log_slope = let_out(s[..., place], tail.direction, tail.knee)
            log_jacobian = log_jacobian + log_slope
        return self.density(points) + log_jacobian

    def coordinates_of(self, points: np.ndarray) -> np.ndarray:
        """Map points ``(..., d)`` to s, inverting `let_out` by the Wright omega function."""
        s = points[..., self.order]
        for place, tail in enumerate(self.tails):
            beyond = tail.direction * (s[..., place] - tail.knee)
            s[..., place] -= tail.direction * wrightomega(beyond)
        return s

    def peaks(self, plain: LaplaceFit) -> LaplaceFit:
        """Return the peaks in s, searched from the original peak and from a point on each tail."""
        if not self.tails:
            moved = plain._replace(
                location=plain.location[self.order], frame=plain.frame[self.order]
            )
            return LaplaceFit(*(np.array([array]) for array in moved))
        starts = np.array([plain.location, *(tail.point for tail in self.tails)])
        return find_peak(self, self.coordinates_of(starts))


def is_split(density: LogPosterior, peak: LaplaceFit) -> bool:
    """Tell whether compressing the long tails reveals a second peak of notable mass.

    The mass is then split between a tail and another region, which a sampler may weigh wrongly.
    """
    tails = long_tails(density, peak)
    if not tails:
        return False
    peaks = CompressedTails(density, tails).peaks(peak)
    top = highest(peaks)
    distances = np.abs(top.in_deviations(peaks.location - top.location)).max(axis=-1)
    return bool(((masses(peaks) > _NOTABLE) & (distances > 1)).any())


@np.errstate(all="ignore")
def long_tails(density: LogPosterior, peak: LaplaceFit) -> list[LongTail]:
    """Return the posterior's long tails, the heaviest first, and at most one for each axis."""
    found = []
    for axis, prior_density in enumerate(density.prior_densities.values()):
        if prior_density.bounds is REAL or not prior_density.proper:
            continue
        # Only a prior that falls slowly can leave such a tail, so other fits skip the search.
        slow = [
            way
            for way in (-1, 1)
            if _decay_rate(prior_density.log_density, peak.location[axis], way) < _SLOW_DECAY
        ]
        candidates = [_follow_tail(density, peak, axis, way) for way in slow]
        tails = [tail for tail in candidates if tail]
        found += sorted(tails, key=lambda tail: -tail.log_mass)[:1]
    return sorted(found, key=lambda tail: -tail.log_mass)


def _decay_rate(log_density: LogDensity, start: float, direction: int) -> float:
    """Return the fall of a prior's log density per unit of y, far from `start`."""
    near, far = log_density(start + direction * np.array([300.0, 600.0]))
    return float(near - far) / 300


def _follow_tail(
    density: LogPosterior, peak: LaplaceFit, axis: int, direction: int
) -> LongTail | None:
    """Follow the ridge of the posterior outwards, and return it as a tail if it stays high."""
    others = np.arange(density.dimension) != axis
    point = peak.location.copy()

    def conditional(rest: np.ndarray) -> np.ndarray:
        points = np.tile(point, (*rest.shape[:-1], 1))
        points[..., others] = rest
        return density(points)

    for distance in _OUTWARDS:
        point[axis] = peak.location[axis] + direction * distance
        if others.any():
            point[others] = find_peak(conditional, point[others], 0.05, iterations=20).location
        height = float(density(point[None])[0])
        if not height > peak.height - _NEGLIGIBLE:
            return None
    prior_density = list(density.prior_densities.values())[axis]
    fall = _decay_rate(prior_density.log_density, peak.location[axis], direction)
    log_mass = height - np.log(max(fall, 1e-12))
    return LongTail(axis, direction, _knee(density, peak, axis, direction), point, log_mass)


def _knee(density: LogPosterior, peak: LaplaceFit, axis: int, direction: int) -> float:
    """Return the knee: 2 units before the density falls away on the side opposite the long tail."""
    places = peak.location[axis] - direction * np.r_[0, np.geomspace(0.01, 100, 60)]
    points = np.tile(peak.location, (len(places), 1))
    points[:, axis] = places
    has_fallen = density(points) < peak.height - 1
    return float(places[np.argmax(has_fallen)] + 2 * direction)
