"""Convergence checks for a mixture, or for competing risks whose causes were not recorded.

In these models the components are hidden (latent): the data do not say which component each failure
belongs to. The components are then often weakly identified, so their parameters mix badly. The
reliability and the B-lives of the whole distribution may still mix well.

This module applies R-hat and the effective sample size to those quantities, at times across the
range of the data. If they pass, answers about the whole life can be used, while answers about one
component cannot.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtri

from bayeslife.combined.combination import Model, branches_of, hides_components
from bayeslife.families.life import Life
from bayeslife.inference.geometry import PosteriorGeometry
from bayeslife.inference.optimize.multistart import masses
from bayeslife.inference.optimize.relabelling import nearest_mirrors
from bayeslife.inference.optimize.starts import failures_in
from bayeslife.inference.posterior.base import Values
from bayeslife.inference.posterior.draws import Diagnostics, Draws
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.quantities import Custom, Parameter, Quantity
from bayeslife.numerics.newton import LaplaceFit

# The number of times at which the whole life is checked.
_TIMES = 7
# The fraction of draws that may diverge. Divergences arise where one component is very narrow or
# has almost no weight.
_FEW_DIVERGENCES = 0.05
# A peak is checked if its mass is above this fraction of the highest peak's.
_NOTABLE_MASS = 0.01
# Missed peaks may move a posterior mean by at most this many posterior standard deviations.
_MAX_MEAN_SHIFT = 0.25


def concerns_a_component(model: Model, quantity: Quantity) -> bool:
    """Tell whether a quantity refers to a hidden component, as a user's function also might."""
    hiding = [branch for branch in branches_of(model) if branch.kind.hides_members]
    labels = [member.suffix[:-1] for branch in hiding for member in branch.members]
    is_named = any(label + end in str(quantity) for label in labels for end in ".]")
    return is_named or isinstance(quantity, Custom)


def faults_of(draws: Draws, values: np.ndarray) -> list[str]:
    """Return the convergence faults of one quantity's draws, apart from any divergences."""
    values = np.broadcast_to(values, draws.life.shape)
    if np.isnan(values).any():
        return ["it cannot be computed at some draws"]
    if values.min() == values.max():
        return []
    return Diagnostics.of([values], divergences=0).faults()


@np.errstate(all="ignore")
def whole_has_converged(draws: Draws, density: LogPosterior) -> bool:
    """Tell whether everything has converged, except perhaps the hidden components' parameters."""
    if not hides_components(density.family):
        return False
    if np.mean(draws.statistics.get("diverging", 0)) > _FEW_DIVERGENCES:
        return False
    life = draws.life.at(density.at_centre)
    return not any(faults_of(draws, values) for values in _whole_life_quantities(life, density))


def _log_times_across_data(density: LogPosterior) -> np.ndarray:
    """Return evenly spaced log times, from the first failure to the greatest age in the data."""
    log_failures = failures_in(density)[0]
    log_oldest = density.contributions["survival"].log_times[0].max(initial=log_failures.max())
    return np.linspace(log_failures.min(), log_oldest, _TIMES)


def _whole_life_quantities(life: Life, density: LogPosterior) -> Iterator[np.ndarray]:
    """Yield the draws of each quantity that describes the whole life.

    These are the log cumulative hazards and log B-lives across the range of the data, and the
    parameters that do not belong to a hidden component.
    """
    log_last_failure = failures_in(density)[0].max()
    for log_time in _log_times_across_data(density):
        u = life.log_cumulative_hazard(log_time)
        yield u
        level = np.median(u)
        if log_time <= log_last_failure and np.isfinite(level):
            yield life.log_time(level)
    for parameter in map(Parameter, density.free_parameters):
        if not concerns_a_component(density.family, parameter):
            yield Values(parameter, life).plain


@np.errstate(all="ignore")
def peaks_are_weighed(draws: Draws, geometry: PosteriorGeometry) -> bool:
    """Tell whether the peaks that a chain has missed are too slight to change the reliability."""
    density = geometry.density
    points = density.points_of(draws.life)
    if not geometry.factors:
        return _peaks_are_weighed(points, geometry)
    pairs = zip(density.factors, geometry.factors, strict=True)
    return all(_peaks_are_weighed(points[..., axes], factor) for (axes, _), factor in pairs)


def _peaks_are_weighed(points: np.ndarray, geometry: PosteriorGeometry) -> bool:
    """Do the same for one independent factor of the posterior.

    `points` has the shape ``(chain, draw, d)``. The mass of a missed peak is estimated by Laplace's
    method.
    """
    density = geometry.density
    if not (geometry.has_comparable_peaks or geometry.has_rival_peaks):
        return True
    if geometry.peaks is None or not hides_components(density.family):
        return False
    mass = masses(geometry.peaks)
    missed = [
        number
        for number in np.flatnonzero(mass > _NOTABLE_MASS)
        if not _is_visited(
            points, density, LaplaceFit(*(array[number] for array in geometry.peaks))
        )
    ]
    if not missed:
        return True
    drawn = density.unordered_life(points)
    at_peaks = density.unordered_life(geometry.peaks.location[missed])
    for log_time in _log_times_across_data(density):
        chances = np.exp(drawn.log_cdf(log_time))
        gaps = np.abs(np.exp(at_peaks.log_cdf(log_time)) - chances.mean())
        if not mass[missed] @ gaps / mass.sum() <= _MAX_MEAN_SHIFT * chances.std():
            return False
    return True


def _is_visited(points: np.ndarray, density: LogPosterior, peak: LaplaceFit) -> bool:
    """Tell whether every chain has entered the 90% ellipsoid of a peak's normal approximation."""
    offsets = nearest_mirrors(density, points, peak) - peak.location
    squares = (peak.in_deviations(offsets) ** 2).sum(axis=-1)
    return bool((squares < chdtri(density.dimension, 0.1)).any(axis=1).all())
