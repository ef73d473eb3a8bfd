"""Label switching: the copies of each peak that exchangeable components give a posterior.

If two components have the same family and priors, exchanging their labels leaves the density
unchanged. Each peak therefore has a mirror image for every permutation of the labels.

`nearest_mirrors` relabels points so that they can be compared with one peak. `without_mirrors`
removes the other images, so that a grid or an importance sample needs to cover only one. It does so
with smooth weights, because an ordering constraint would put a sharp edge into the integrand.

For background, see Stephens (2000), "Dealing with label switching in mixture models", JRSS B 62.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import log_softmax

from bayeslife.combined.label_switching import mirrors
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.numerics.newton import LaplaceFit, best_of

# The weights follow the Student-like kernel (1 + r^2 / (2 power))^-power in the distance r from the
# peak. A normal kernel would switch between labellings too abruptly in the tails.
_POWER = 12


@np.errstate(all="ignore")
def _images(
    density: LogPosterior, points: np.ndarray, peak: LaplaceFit
) -> tuple[np.ndarray, np.ndarray]:
    """Return the points under each labelling, and their squared distances from the peak.

    The first axis of both runs over the labellings, and starts with the given one. Distances are in
    the peak's standard deviations.
    """
    _, *others = mirrors(density.unordered_life(points), density.exchangeable)
    images = np.array([points, *map(density.points_of, others)])
    squares = (peak.in_deviations(images - peak.location) ** 2).sum(axis=-1)
    return images, np.nan_to_num(squares, nan=1e300, posinf=1e300)


def nearest_mirrors(density: LogPosterior, points: np.ndarray, peak: LaplaceFit) -> np.ndarray:
    """Relabel the components at each point, so as to bring that point closest to the peak."""
    if not (density.exchangeable and points.size):
        return points
    images, squares = _images(density, points, peak)
    return best_of(images, -squares)


@dataclass(frozen=True, eq=False, kw_only=True)
class _OneLabelling(LogPosterior):
    """A log posterior that is weighted towards the labelling nearest to `peak`."""

    peak: LaplaceFit

    def __call__(self, points: np.ndarray) -> np.ndarray:
        log_kernels = -_POWER * np.log1p(_images(self, points, self.peak)[1] / (2 * _POWER))
        return super().__call__(points) + log_softmax(log_kernels, axis=0)[0]


def without_mirrors(density: LogPosterior, peak: LaplaceFit) -> LogPosterior:
    """Return the log posterior with the mirror images of a peak smoothly weighted down.

    The weights of all the labellings of a point sum to 1, and `LogPosterior.life` is the same under
    each labelling. So no expectation changes.
    """
    if not density.exchangeable:
        return density
    return _OneLabelling(
        peak=peak, **{f.name: getattr(density, f.name) for f in fields(LogPosterior)}
    )
