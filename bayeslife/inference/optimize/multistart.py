"""The local maxima (peaks) of a log density, by Newton's method from several starting points.

Newton's method finds only the peak nearest its start, and a posterior can have several. The number
of starts depends on the model. A single family uses the best few points of a small grid. Recorded
failure modes are first fitted one by one. A model with hidden components, such as a mixture, is
searched from many scattered points on a thinned copy of the data, and the distinct results are
refined on all the data.

Laplace's method gives each peak an approximate mass, which shows whether the posterior is
multimodal enough to mislead a sampler.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bayeslife.combined.combination import hides_components
from bayeslife.errors import InputError
from bayeslife.inference.optimize.relabelling import nearest_mirrors
from bayeslife.inference.optimize.starts import scattered, starts
from bayeslife.model.likelihood import thinned
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.numerics.newton import LaplaceFit, best_of, find_peak

# For hidden components, `_SCATTERED` starting points are evaluated, and Newton's method is run from
# the best `_CLIMBED` of them.
_SCATTERED = 600
_CLIMBED = 80
_MOST_PEAKS = 12
# During that first search, the likelihood is thinned to about this many contributions of each kind.
_THINNED_SIZE = 150

Choice = Callable[[LogPosterior, LaplaceFit], LaplaceFit]


def climb(
    density: LogPosterior, tolerance: float = 1e-3, choose: Choice | None = None
) -> LaplaceFit:
    """Maximise from the best starting points. The first axis of the result runs over the starts.

    With recorded failure modes, each mode is first maximised alone. `choose` then picks one peak
    for each mode. By default it is the highest.
    """
    if density.factors:
        own = [(climb(factor, tolerance), factor) for _, factor in density.factors]
        tops = [choose(factor, peaks) if choose else highest(peaks) for peaks, factor in own]
        joint = side_by_side(density, tops)
        if density.factorisation.is_exact:
            return LaplaceFit(*(np.array([array]) for array in joint))
        chosen = joint.location[None]
        if not joint.found or density.factorisation.may_miss_peaks:
            chosen = np.vstack([chosen, _rough_peaks(density)])
    elif hides_components(density.family):
        chosen = _rough_peaks(density)
    else:
        chosen = _best_starts(density)
    return _peaks_from(density, chosen, tolerance)


def _peaks_from(
    density: LogPosterior, points: np.ndarray, tolerance: float, iterations: int = 60
) -> LaplaceFit:
    """Maximise in each coordinate's natural unit, which the limits on a Newton step assume."""
    units = density.units
    peaks = find_peak(lambda x: density(x * units), points / units, tolerance, iterations)
    return peaks._replace(location=peaks.location * units, frame=peaks.frame * units[..., None])


def side_by_side(density: LogPosterior, peaks: Sequence[LaplaceFit]) -> LaplaceFit:
    """Join one peak of each of `LogPosterior.factors` into one, with a block-diagonal frame."""
    location = np.empty(density.dimension)
    frame = np.zeros((density.dimension,) * 2)
    for (axes, _), peak in zip(density.factors, peaks, strict=True):
        location[axes] = peak.location
        frame[np.ix_(axes, axes)] = peak.frame
    return LaplaceFit(
        location, frame, density(location[None])[0], np.array(all(p.found for p in peaks))
    )


def _heights(density: LogPosterior, points: np.ndarray) -> np.ndarray:
    heights = density(points)
    if not np.isfinite(heights.max(axis=0)).any():
        raise InputError(
            "The data are impossible under this family, these priors and these fixed values. "
            "Check that the priors and fixed values are in the data's unit of time."
        )
    return heights


def _best_starts(density: LogPosterior) -> np.ndarray:
    points = starts(density)
    heights = _heights(density, points)
    # Stacked samples get one start each. So does a large sample with at most one shape parameter,
    # for which a second peak is unlikely and each search is costly.
    if density.stack_shape or (density.size > 5000 and len(density.family.shapes) < 2):
        return best_of(points, heights)[None]
    # A family with two shape parameters often has two peaks, so it gets more starts.
    tries = 3 if len(density.family.shapes) < 2 else 15
    order = [*np.argsort(-heights[:-1], kind="stable")[:tries]]
    are_proper = all(prior.proper for prior in density.prior_densities.values())
    if are_proper or not np.isfinite(heights[order[0]]):
        order.append(len(points) - 1)
    return np.unique(points[[i for i in order if np.isfinite(heights[i])]], axis=0)


@np.errstate(all="ignore")
def _rough_peaks(density: LogPosterior) -> np.ndarray:
    """Search from many scattered points on thinned data, and return the distinct end points."""
    rough = replace(density, contributions=thinned(density.contributions, _THINNED_SIZE))
    points = scattered(density, _SCATTERED)
    heights = _heights(rough, points)
    best = np.argsort(-heights)[: min(_CLIMBED, np.isfinite(heights).sum())]
    peaks = _peaks_from(rough, points[best], tolerance=0.05, iterations=30)
    ordered = density.points_of(density.life(peaks.location))
    ends = distinct(rough, _peaks_from(rough, ordered, tolerance=0.05, iterations=4))
    return np.vstack([ends.location[ends.found][:_MOST_PEAKS], ends.location[~ends.found][:1]])


def distinct(density: LogPosterior, peaks: LaplaceFit) -> LaplaceFit:
    """Return the peaks, highest first, without any within a standard deviation of a higher one."""
    left = np.argsort(-(peaks.height + 0.01 * peaks.found))
    kept = []
    while left.size:
        kept.append(left[0])
        top = LaplaceFit(*(array[left[0]] for array in peaks))
        left = left[1:]
        offsets = nearest_mirrors(density, peaks.location[left], top) - top.location
        left = left[np.abs(top.in_deviations(offsets)).max(axis=-1) > 1]
    return LaplaceFit(*(array[kept] for array in peaks))


def highest(peaks: LaplaceFit) -> LaplaceFit:
    """Return the highest result of `climb`. Among equals, one that converged is preferred."""
    best = np.argmax(peaks.height + 1e-4 * peaks.found) if peaks.height.ndim == 1 else 0
    return LaplaceFit(*(array[best] for array in peaks))


def masses(peaks: LaplaceFit) -> np.ndarray:
    """Return each peak's mass relative to the highest peak's, by Laplace's method.

    A search that did not converge has the mass 0.
    """
    log_masses = peaks.height + np.linalg.slogdet(peaks.frame)[1]
    top = highest(peaks)
    log_ratios = log_masses - top.height - np.linalg.slogdet(top.frame)[1]
    return peaks.found * np.exp(np.minimum(log_ratios, 99))


def has_rival(density: LogPosterior, peaks: LaplaceFit) -> bool:
    """Tell whether a deep valley separates the highest peak from another of notable mass.

    The valley is measured along the straight line between the two.
    """
    top = highest(peaks)
    # Hidden components always give some minor peaks, so a rival needs more mass. Their valleys are
    # harder for a sampler to cross, so a shallower one counts.
    least, depth = (0.01, 5.0) if hides_components(density.family) else (np.exp(-7), 8.0)
    places = nearest_mirrors(density, peaks.location, top)
    distances = np.abs(top.in_deviations(places - top.location)).max(axis=-1)
    rivals = (masses(peaks) > least) & (distances > 1)
    if not rivals.any():
        return False
    paths = np.linspace(places[rivals], top.location, 12)
    return bool((density(paths).min(axis=0) < peaks.height[rivals] - depth).any())
