"""The highest point of a density, from several starts."""

import numpy as np

from bayeslife.errors import InputError
from bayeslife.inference.peak import Peak, best_of, find_peak
from bayeslife.model.density import Density


def climb(density: Density, tolerance: float = 1e-3) -> Peak:
    """Climb from the best few starts and the priors' centre; the first axis counts the starts."""
    starts = density.starts()
    heights = density(starts)
    if not np.isfinite(heights.max(axis=0)).any():
        raise InputError(
            "The data are impossible under this family, these priors and these fixed values. "
            "Check that the priors and fixed values are in the data's unit of time."
        )
    # Much data leave one shape no room for a second peak, and make each climb costly.
    is_ample = sum(term.weight.size for term in density.terms.values()) > 5000
    if density.batch or (is_ample and len(density.family.shapes) < 2):
        chosen = best_of(starts, heights)[None]
    else:
        tries = 3 if len(density.family.shapes) < 2 else 15  # two shapes often give two peaks
        order = [*np.argsort(-heights[:-1], kind="stable")[:tries]]
        if all(law.proper for law in density.laws.values()) or not np.isfinite(heights[order[0]]):
            order.append(len(starts) - 1)
        chosen = np.unique(starts[[i for i in order if np.isfinite(heights[i])]], axis=0)
    return find_peak(density, chosen, tolerance)


def highest(peaks: Peak) -> Peak:
    """Pick the best of `climb`'s results, preferring a true peak among equals."""
    best = np.argmax(peaks.height + 1e-4 * peaks.found) if peaks.height.ndim == 1 else 0
    return Peak(*(array[best] for array in peaks))


def has_rival(density: Density, peaks: Peak) -> bool:
    """Tell whether a deep valley parts the highest peak from another of notable mass."""
    top = highest(peaks)
    masses = peaks.height + np.linalg.slogdet(peaks.frame)[1]
    notable = peaks.found & (masses > top.height + np.linalg.slogdet(top.frame)[1] - 7)
    distances = np.abs(np.linalg.solve(top.frame, (peaks.location - top.location).T)).max(axis=0)
    if not (rivals := notable & (distances > 1)).any():
        return False
    paths = np.linspace(peaks.location[rivals], top.location, 12)
    return bool((density(paths).min(axis=0) < peaks.height[rivals] - 8).any())
