"""Standard errors and Wald intervals at a maximum of the likelihood, by the delta method.

A quantity is differentiated numerically along the axes of the estimate's asymptotic normal
distribution. Its interval is symmetric on a transformed scale, which keeps it within the quantity's
range. That scale is log g for a positive quantity, log(-log R) for a probability, and the logit for
a parameter between two bounds.

Reference: Meeker and Escobar (1998), Statistical Methods for Reliability Data, appendix B.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayeslife.combined.combination import lives_in
from bayeslife.families.life import Life
from bayeslife.inference.posterior.base import Values
from bayeslife.model.quantities import Chance, Quantity
from bayeslife.model.target import TargetDensity
from bayeslife.numerics.bounds import Bounds
from bayeslife.numerics.newton import LaplaceFit

# The step of the central differences, in standard errors.
_STEP = 1e-4


class Wald(NamedTuple):
    """An estimate. The other three are NaN where the delta method does not apply."""

    value: np.ndarray
    error: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def without_error(self, where: np.ndarray | bool) -> "Wald":
        error, low, high = np.where(where, np.nan, self[1:])
        return Wald(self.value, error, low, high)


@np.errstate(all="ignore")
def wald(
    density: TargetDensity,
    peak: LaplaceFit,
    quantity: Quantity,
    prob: float,
    bounds: Bounds | None = None,
    is_real: bool = False,
) -> Wald:
    """Return a quantity's estimate. For a parameter, say if it has `bounds` or `is_real`."""
    moves = _STEP * np.moveaxis(peak.frame, -1, 0)
    points = peak.location + np.concatenate([0 * moves[:1], moves, -moves])
    g = Values(quantity, density.life(points))
    z = ndtri((1 + prob) / 2) * np.array([-1, 1]).reshape(2, *[1] * (g.plain.ndim - 1))
    if isinstance(quantity, Chance):
        u = np.broadcast_to(quantity.log_cumulative_hazard(g.life), g.plain.shape)
        ends = quantity.from_log_cumulative_hazard(u[0] + z * _standard_error(u))
        ends = np.sort(np.exp(ends), axis=0)
    elif bounds:
        y = bounds.locate(g.plain)[0]
        ends = bounds.value(y[0] + z * _standard_error(y))
    elif is_real or np.isnan(g.log).any():
        ends = g.plain[0] + z * _standard_error(g.plain)
    else:
        ends = np.exp(g.log[0] + z * _standard_error(g.log))
    # A quantity can be constant near the estimate, as F(t) is before a threshold. Its
    # derivative then says nothing about its error.
    is_on_mass = np.isinf(u[0] if isinstance(quantity, Chance) else g.log[0])
    if not quantity.is_time:
        is_on_mass &= getattr(quantity, "t", 0) > 0 and _support_moves(g.life)
    return Wald(g.plain[0], _standard_error(g.plain), *ends).without_error(is_on_mass)


def _standard_error(values: np.ndarray) -> np.ndarray:
    """Take the values at the estimate, then one step up each axis, and then one step down."""
    forward, backward = np.split(values[1:], 2)
    differences = np.where(forward == backward, 0, forward - backward)
    return np.hypot.reduce(differences, initial=0) / (2 * _STEP)


def _support_moves(life: Life) -> bool:
    """Tell whether an end of any component's support differs within an array of lives."""
    ends = (np.ravel(end) for each in lives_in(life) for end in each.support())
    return any((end != end[0]).any() for end in ends)
