"""Maximum likelihood estimates, with standard errors by the delta method and Wald intervals.

The likelihood is maximised by the same multistart Newton search as a posterior, with the priors
replaced by constants. The covariance is the inverse of the observed information.

Three irregular cases need care:

- The likelihood of a mixture, or of a life with a threshold, can be unbounded. The highest regular
  local maximum is then used.
- The maximum can lie on a bound of a parameter (`_at_edges`).
- The likelihood can keep rising towards a limiting distribution (`Maximum.or_limit`).

Reference: Meeker and Escobar (1998), "Statistical Methods for Reliability Data", chapter 8 and
appendix B.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayeslife.combined.combination import (
    CombinedLife,
    Model,
    branches_of,
    hides_components,
    lives_in,
    own_parameters,
)
from bayeslife.families.life import Life
from bayeslife.inference.optimize.boundary import limit_of
from bayeslife.inference.optimize.delta_method import Wald, wald
from bayeslife.inference.optimize.multistart import climb, distinct, highest
from bayeslife.inference.optimize.starts import failures_in, starts
from bayeslife.inference.posterior.base import Values
from bayeslife.model import vectorised
from bayeslife.model.log_posterior import LogPosterior, QuantileParameter
from bayeslife.model.quantities import Parameter, Quantity, is_real_parameter
from bayeslife.numerics.bounds import POSITIVE, REAL, Above, Bounds
from bayeslife.numerics.newton import LaplaceFit, find_peak
from bayeslife.numerics.xp import Array
from bayeslife.priors.densities import PriorDensity

# A step of this many standard errors from a true maximum must lower the likelihood.
_PROBE = 0.03
# A quantity has converged if its relative change on the last step towards a limit is below this.
_SETTLED = 1e-3
_SCATTER = 200
# At this unconstrained coordinate, a parameter is within 1e-11 of its bound.
_EDGE = 27.0
# A component is spurious if it is `_NARROW` times narrower in log time than another, and covers
# fewer than `_FEW` failures.
_NARROW = 15
_FEW = 8


@dataclass(frozen=True)
class _NoPrior(PriorDensity):
    """A log prior of zero, without a Jacobian, so that only the log-likelihood remains."""

    bounds: Bounds = POSITIVE
    proper = False

    def log_density(self, y: np.ndarray) -> np.ndarray:
        return 0 * y


def unbounded_where(model: Model) -> str:
    """Describe where the model's likelihood can grow without bound, or return "" if it cannot."""
    places = dict.fromkeys(branch.kind.unbounded_where for branch in branches_of(model))
    return ", or ".join(filter(None, places))


@np.errstate(all="ignore")
def _reject_spurious(density: LogPosterior, peaks: LaplaceFit) -> LaplaceFit:
    """Mark spurious maxima as not found.

    At a spurious maximum, a very narrow component fits a few failures that are close by chance.
    """
    if not hides_components(density.family):
        return peaks
    found = peaks.found
    log_times, counts, _ = failures_in(density)
    for branch in lives_in(density.life(peaks.location)):
        if isinstance(branch, CombinedLife) and branch.hides_members:
            low, high = (
                np.array(
                    [
                        np.broadcast_to(p.log_time_among_failures(s), found.shape)
                        for p in branch.members
                    ]
                )
                for s in (0.05, 0.95)
            )
            within = ((low[..., None] < log_times) & (log_times < high[..., None])) @ counts
            is_narrow = _NARROW * (high - low) < (high - low).max(axis=0)
            found = found & ~(is_narrow & (within < _FEW)).any(axis=0)
    return peaks._replace(found=found)


def _reject_noise(density: LogPosterior, peaks: LaplaceFit) -> LaplaceFit:
    """Mark as not found the maxima that are only rounding noise in the finite differences."""
    moves = _PROBE * np.moveaxis(peaks.frame, -1, 0)
    location = np.where(peaks.found[..., None], peaks.location, np.nan)
    heights = density(location + np.concatenate([0 * moves[:1], moves, -moves]))
    return peaks._replace(found=peaks.found & (heights[1:] < heights[0]).all(axis=0))


def _best(density: LogPosterior, peaks: LaplaceFit) -> LaplaceFit:
    """Return the highest maximum or, for an unbounded likelihood, the highest regular one."""
    peaks = _reject_noise(density, _reject_spurious(density, peaks))
    if unbounded_where(density.family) and peaks.found.any():
        peaks = LaplaceFit(*(array[peaks.found] for array in peaks))
    return highest(peaks)


@dataclass(frozen=True, eq=False)
class Maximum:
    """The highest point that was found on a likelihood, for one sample or for stacked samples."""

    density: LogPosterior
    peak: LaplaceFit
    # The log-likelihoods of the other regular local maxima.
    other_heights: tuple[float, ...] = ()
    # The names of the parameters that are at an end of their range.
    at_edges: tuple[str, ...] = ()
    # If the peak stands for a limit, this is the point one step before it.
    on_the_way: np.ndarray | None = None

    @classmethod
    def of(cls, density: LogPosterior) -> "Maximum":
        """Maximise the likelihood in `density`. Of its priors, only the bounds are used."""
        prior_densities = {
            name: _NoPrior(prior_density.bounds)
            for name, prior_density in density.prior_densities.items()
        }
        scales = tuple(
            s._replace(
                quantile_parameter=s.quantile_parameter and QuantileParameter(s.anchor.u, False)
            )
            for s in density.scales
        )
        flat = replace(density, prior_densities=prior_densities, scales=scales)
        peaks = climb(flat, tolerance=1e-6, choose=_best)
        best = _best(flat, peaks)
        if not hides_components(flat.family):
            return cls(flat, best) if density.stack_shape or best.found else _at_edges(flat, best)
        others = _reject_spurious(flat, distinct(flat, peaks))
        return cls(flat, best, tuple(others.height[others.found][1:].tolist()))

    def or_limit(self, backwards: bool = False) -> "Maximum":
        """Where there is no maximum, use any limit at an end of a parameter's range."""
        density = self.density
        missing = ~self.peak.found
        if not missing.any() or hides_components(density.family):
            return self
        if not density.stack_shape:
            limit = limit_of(density, self.peak, backwards)
            name = list(density.prior_densities)[limit.axis]
            found = replace(self, peak=limit.peak, at_edges=(name,), on_the_way=limit.on_the_way)
            return found if limit.peak.found else self
        escaped = LaplaceFit(*(array[missing] for array in self.peak))
        limit = limit_of(vectorised.take(density, missing), escaped, backwards)
        peak = LaplaceFit(*(array.copy() for array in self.peak))
        for whole, part in zip(peak, limit.peak, strict=True):
            whole[missing] = part
        on_the_way = peak.location.copy()
        on_the_way[missing] = limit.on_the_way
        return replace(self, peak=peak, on_the_way=on_the_way)

    @np.errstate(all="ignore")
    def _in_the_limit(self, quantity: Quantity, value: np.ndarray) -> tuple[np.ndarray, Array]:
        """Return a quantity's limit, given its `value` at the peak, and whether it still moves.

        If the quantity is still changing on the last step towards the limit, its limit is 0 or
        infinite. It is NaN if the change is too slow to tell.
        """
        if self.on_the_way is None:
            return value, np.False_
        before = Values(quantity, self.density.life(self.on_the_way[None])).plain[0]
        runs_on = ~np.isclose(value, before, rtol=_SETTLED, atol=0)
        growth = value / before
        end = np.select([growth > 2, np.abs(growth) < 0.5], [value * np.inf, 0.0], np.nan)
        return np.where(runs_on, end, value), runs_on

    @property
    def life(self) -> Life:
        """The life distribution at the maximum, with a first axis of length 1."""
        return self.density.life(self.peak.location[None])

    def scatter(self) -> tuple[Life, np.ndarray]:
        """Draw lives from the estimate's asymptotic normal distribution, with equal weights."""
        normal = np.random.default_rng(0).normal(size=(_SCATTER, self.density.dimension))
        life = self.density.life(self.peak.location + normal @ self.peak.frame.T)
        return life, np.full(_SCATTER, 1 / _SCATTER)

    def escape(self) -> str:
        """Describe the direction in which the search diverged, when it found no maximum."""
        density = self.density
        moved = self.peak.location - starts(density)[0]
        # When a shape diverges the scale usually follows it, so the shape is named as the cause.
        shapes = np.abs(np.delete(moved, list(density.scale_axes)))
        if shapes.size and shapes.max() > 4:
            axis = int(np.argmax(shapes))
            name = list(density.prior_densities)[axis]
        else:
            axis = max(density.scale_axes, key=lambda i: abs(moved[i]), default=-1)
            scale = density.scale_axes.get(axis)
            name = (
                f"the life{scale.component.suffix}"
                if scale
                else list(density.prior_densities)[axis]
            )
        return f"as {name} {'grows' if moved[axis] > 0 else 'shrinks'}"

    def _range(self, name: str) -> Bounds | None:
        """Return a parameter's bounds, or None if it is fixed or is simply positive or real."""
        own = own_parameters(self.density.family).get(name)
        prior_density = self.density.prior_densities.get(name)
        if prior_density:
            return None if prior_density.bounds in (POSITIVE, REAL) else prior_density.bounds
        return None if own is None or name in self.density.fixed else own.bounds

    def wald(self, quantity: Quantity, prob: float) -> Wald:
        """Return the estimate, its standard error, and the two ends of its Wald interval."""
        bounds = self._range(quantity.name) if isinstance(quantity, Parameter) else None
        is_real = is_real_parameter(quantity, self.density.family)
        found = wald(self.density, self.peak, quantity, prob, bounds, is_real)
        value, runs_on = self._in_the_limit(quantity, found.value)
        return found._replace(value=value).without_error((str(quantity) in self.at_edges) | runs_on)


def _at_edges(density: LogPosterior, escaped: LaplaceFit) -> Maximum:
    """Look for a maximum on the boundary, after a search that did not converge.

    Each parameter that ran to a finite bound is held there, and the others are maximised again. The
    result is accepted only if the likelihood tends to a finite value at that bound.
    """
    shares = [n for n, own in own_parameters(density.family).items() if own.bounds.high < np.inf]
    location = escaped.location.copy()
    held = {}
    for axis, (name, prior_density) in enumerate(density.prior_densities.items()):
        is_bounded = type(prior_density.bounds) is Bounds and (
            location[axis] > 0 or prior_density.bounds.low != 0
        )
        has_wall = is_bounded or (type(prior_density.bounds) is Above and location[axis] < 0)
        if has_wall and abs(location[axis]) > 8 and name not in shares:
            location[axis] = np.sign(location[axis]) * _EDGE
            held[axis] = name
    if not held:
        return Maximum(density, escaped)
    free = [axis for axis in range(density.dimension) if axis not in held]
    frame = 0 * escaped.frame

    def conditional(rest: np.ndarray) -> np.ndarray:
        points = np.tile(location, (*rest.shape[:-1], 1))
        points[..., free] = rest
        return density(points)

    if free:
        rest = find_peak(conditional, location[free], tolerance=1e-6)
        location[free] = rest.location
        frame[np.ix_(free, free)] = rest.frame
    # The likelihood has a finite limit at the bound if it is the same slightly further inside.
    nearby = location * [0.8 if axis in held else 1 for axis in range(density.dimension)]
    height, inside = density(np.array([location, nearby]))
    if not (abs(height - inside) < 1e-4 and (not free or rest.found)):
        return Maximum(density, escaped)
    return Maximum(
        density, LaplaceFit(location, frame, height, np.array(True)), (), tuple(held.values())
    )
