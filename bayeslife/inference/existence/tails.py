"""Checks that a posterior is proper, and that a posterior expectation is finite.

A sampler returns a finite average even if the true expectation is infinite, so existence has to be
decided from the density itself.

By Tonelli's theorem, an integral diverges if it diverges along one coordinate for a set of values
of the others that has positive measure. The code therefore follows the log integrand along a ray:
one coordinate moves outwards by doubling distances, up to about a million, while the others stay at
typical values. If the integrand is not falling at the far end, the integral diverges.

Expectations are checked along the time scale, and along a power parameter (theta in S = G^theta or
F = G^theta). In those directions the log integrand has a closed form that stays accurate at any
distance.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayeslife.combined.combination import components_in, components_of, life_of, lives_in, nodes_of
from bayeslife.errors import InputError
from bayeslife.families import Family
from bayeslife.families.life import Life
from bayeslife.inference.existence.ridges import levels_off
from bayeslife.inference.existence.tied_thresholds import require_no_spike
from bayeslife.inference.optimize.starts import starts
from bayeslife.inference.posterior.base import LogExponential, LogMoment, Values
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.quantities import Custom, Quantity
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.bounds import REAL
from bayeslife.numerics.newton import LaplaceFit
from bayeslife.priors.densities import GammaKernel, PowerKernel

_DISTANCES = 2.0 ** np.arange(-1, 21)
# Values above this are not used, because a formula may have clipped them to avoid overflow.
_HUGE = 1e250
_LARGEST_LOG = 690.0
# No data could give a log density this large, so it shows that the density is unbounded.
_UNBOUNDED = 1e50


class _Ray(NamedTuple):
    """Points at growing distances along one coordinate, and the log density at each.

    The first axis of `life` and of `log_density` runs over `_DISTANCES`.
    """

    description: str
    life: Life
    log_density: np.ndarray


def _ray(density: LogPosterior, origin: np.ndarray, axis: int, direction: int) -> _Ray:
    points = np.repeat(origin[None], len(_DISTANCES), axis=0)
    points[..., axis] += direction * _DISTANCES.reshape(-1, *[1] * (origin.ndim - 1))
    # A scale is handled through its log at any distance. Other parameters are exponentiated, so
    # points at which they would overflow are left out.
    if axis not in density.scale_axes:
        is_real = list(density.prior_densities.values())[axis].bounds is REAL
        points[(np.abs(points[..., axis]) > _LARGEST_LOG) & (not is_real)] = np.nan
    name, prior_density = list(density.prior_densities.items())[axis]
    with np.errstate(all="ignore"):
        limit = np.ravel(prior_density.bounds.value(np.float64(direction * np.inf)))[0]
    end = {np.inf: "infinity", -np.inf: "minus infinity"}.get(limit, f"{limit:g}")
    return _Ray(f"as {name} goes to {end}", density.life(points), density(points))


@np.errstate(all="ignore")
def _fails_to_fall(log_density: np.ndarray, log_integrand: np.ndarray | float = 0.0) -> np.ndarray:
    """Tell whether density times integrand is level or rising at the far end of a ray.

    The two farthest points at which both can be computed are compared.
    """
    usable = (np.abs(log_density) < _HUGE) & (np.abs(log_integrand) < _HUGE)
    count = np.logical_and.accumulate(usable, axis=0).sum(axis=0)
    last = np.maximum(count - 1, 1)[None]
    total = log_density + log_integrand
    near = np.take_along_axis(total, last - 1, axis=0)[0]
    far = np.take_along_axis(total, last, axis=0)[0]
    # If the integrand grows exactly as fast as the density falls, the integral still diverges.
    # Rounding error must not turn that tie into a fall.
    before = np.take_along_axis(log_density, last - 1, axis=0)[0]
    after = np.take_along_axis(log_density, last, axis=0)[0]
    rounding = 1e-11 * (1 + np.abs(after))
    # A huge constant in the log density can hide any fall in rounding error, and the ray then shows
    # nothing. This happens when one component is left to explain all the data.
    is_informative = rounding < 0.1 * (1 + np.abs(after - before))
    return (count >= 4) & is_informative & (far >= near - rounding)


def power_parameter(density: LogPosterior) -> str | None:
    """Return the name of the only free parameter, if it is a power with a gamma-kernel prior.

    A power parameter is theta in S = G^theta or F = G^theta. The result is None for other models.
    """
    (name, prior_density), *others = density.prior_densities.items()
    family = density.family
    is_kernel = isinstance(prior_density, GammaKernel | PowerKernel)
    if others or density.spans or not (is_kernel and isinstance(family, Family)):
        return None
    return name if name in (family.survival_power, family.cdf_power) else None


def improper_direction(density: LogPosterior, origin: np.ndarray) -> tuple[np.ndarray, str]:
    """Look for infinite posterior mass along each coordinate that has an improper prior.

    Returns whether it was found, for each stacked sample, and a phrase that names the direction.
    """
    improper = np.zeros(density.stack_shape, bool)
    description = ""
    for axis, prior_density in enumerate(density.prior_densities.values()):
        if prior_density.proper:
            continue
        # The tail of the scale can be integrable at typical shapes but not at extreme ones, so rays
        # start from several values of the component's other parameters.
        scale = density.scale_axes.get(axis)
        varied = [
            scale and i != axis and scale.component.has(n)
            for i, n in enumerate(density.prior_densities)
        ]
        offsets = np.array(
            [*itertools.product(*([0.0, -4.0, 4.0] if v else [0.0] for v in varied))]
        )
        origins = origin + offsets.reshape(-1, *[1] * len(density.stack_shape), density.dimension)
        # Start at a scale that suits the data. From far away, a ray could rise and then step over
        # the peak.
        if scale:
            origins = density.through_anchor(origins)
        for direction in (-1, 1):
            ray = _ray(density, origins, axis, direction)
            is_unbounded = (ray.log_density > _UNBOUNDED).any(axis=0)
            found = (_fails_to_fall(ray.log_density) | is_unbounded).any(axis=0)
            description = description or (ray.description if found.any() else "")
            improper = improper | found
    return improper, description


def has_level_ridge(density: LogPosterior, peak: LaplaceFit) -> np.ndarray:
    """Tell, for each stacked sample, whether an improper prior leaves infinite mass on a ridge."""
    found = np.zeros(density.stack_shape, bool)
    for axis, prior_density in enumerate(density.prior_densities.values()):
        if not prior_density.proper and density.dimension > 1:
            found = found | levels_off(density, peak, axis).any(axis=0)
    return found


def require_proper(density: LogPosterior, peak: LaplaceFit | None = None) -> None:
    """Raise `InputError` if the posterior is improper.

    Call it twice. Without `peak`, it checks for tied failures at a threshold and checks the tails
    along each axis. With the `peak`, it checks for curved ridges.
    """
    if peak is None:
        require_no_spike(density)
    names = [
        name for name, prior_density in density.prior_densities.items() if not prior_density.proper
    ]
    if not names:
        return
    if peak is None:
        points = starts(density)
        best_start = points[np.argmax(density(points))]
        is_infinite, where = improper_direction(density, best_start)
        improper = bool(is_infinite)
    else:
        improper = bool(not peak.found or has_level_ridge(density, peak))
        where = "along a ridge"
    if improper:
        raise InputError(
            f"The posterior is improper: its density does not fall off {where}, so its integral is "
            "infinite. The data hold too little information to make up for the improper prior on "
            f"{' and '.join(names)}. Use a proper prior, such as gamma or between."
        )


@dataclass(frozen=True, eq=False)
class Tails:
    """The rays from a posterior's peak along which expectations are checked for divergence."""

    density: LogPosterior
    peak: LaplaceFit

    @cached_property
    def _rays(self) -> list[_Ray]:
        axes = [0] if power_parameter(self.density) else self.density.scale_axes
        rays = [_ray(self.density, self.peak.location, a, way) for a in axes for way in (-1, 1)]
        return [*rays, self._all_lives_long()] if len(axes) > 1 else rays

    def _all_lives_long(self) -> _Ray:
        """Return the ray along which the time scales of all the components grow together.

        If only one component's life grows, the whole life may stay short because another component
        fails first.
        """
        density = self.density
        origin = self.peak.location
        moves = np.eye(density.dimension)[list(density.scale_axes)]
        components = components_in(density.unordered_life(origin + np.r_[0 * moves[:1], moves]))
        growth = sum(
            component.log_scale[1:] - component.log_scale[0]
            for component in components
            if np.ndim(component.log_scale)
        )
        points = origin + np.outer(_DISTANCES, np.sign(growth) @ moves)
        return _Ray("as all the parts' lives grow", density.life(points), density(points))

    @np.errstate(all="ignore")
    def diverges(self, quantity: Quantity, moment: LogMoment) -> tuple[np.ndarray, str]:
        """Tell whether a moment is infinite, for each stacked sample, and name the direction."""
        infinite = np.zeros(self.density.stack_shape, bool)
        description = ""
        # Nothing is known about how a user's function behaves so far from the peak.
        if isinstance(quantity, Custom):
            return infinite, description
        for ray in self._rays:
            logs = moment.log_integrand(Values(quantity, ray.life))
            found = _fails_to_fall(ray.log_density, logs)
            # This integrand can overflow between one point of the ray and the next.
            if isinstance(moment, LogExponential):
                found = found | ((logs > _HUGE) & (ray.log_density > -1e100)).any(axis=0)
            description = description or (ray.description if found.any() else "")
            infinite = infinite | found
        return infinite, description

    @cached_property
    @np.errstate(all="ignore")
    def longest_life(self) -> Life:
        """The life distribution with the heaviest upper tail that the priors allow.

        Each shape parameter is set to one end of its prior's range. The ends are chosen to make the
        fraction of units that ever fail smallest, and then the tail index.
        """
        density = self.density
        names = [f"{p.family.scale_parameter}{p.suffix}" for p in components_of(density.family)]
        values: dict[str, Floats] = dict.fromkeys(
            [*names, *density.prior_densities], np.float64(0.5)
        )
        values |= density.fixed
        # The components come before the combinations that contain them.
        for place, node in enumerate(nodes_of(density.family)):
            prior_densities = {
                name: density.prior_densities[name]
                for name in node.shape_variables
                if name in density.prior_densities
            }
            corners = np.array(
                [*itertools.product(*(vars(w.bounds).values() for w in prior_densities.values()))]
            )
            trial = life_of(
                density.family, values | dict(zip(prior_densities, corners.T, strict=True))
            )
            life = lives_in(trial)[place]
            keys = np.broadcast_arrays(life.tail_index(), life.ever_fails(), np.zeros(len(corners)))
            worst = np.lexsort(np.nan_to_num(keys[:2], posinf=np.inf))[0]
            values |= dict(zip(prior_densities, corners[worst], strict=True))
        return life_of(density.family, values).at(density.conditions)
