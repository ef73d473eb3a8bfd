"""Where tied failures make a threshold's posterior improper.

If the density rises as t^(a - 1) just after the threshold, m failures at one time give the
likelihood a factor gap^(m (a - 1)) as the threshold nears them. That has no finite integral once
a <= 1 - 1/m, however little the other data favour such a shape.
"""

import itertools

import numpy as np

from bayeslife.errors import InputError
from bayeslife.families.family_life import FamilyLife
from bayeslife.model.combination import Part, branches_of, parts_of
from bayeslife.model.density import Density
from bayeslife.model.lives import labels_of
from bayeslife.model.shifted import Shifted

_EXTREME = 1e3  # stands for an open end of a shape's prior
_EARLY = np.array([[-1000.0], [-2000.0]])  # log times over the scale


@np.errstate(all="ignore")
def _steepest_rise(density: Density, part: Part) -> float:
    """Return the least a - 1 that the priors allow to a part."""
    ends = []
    for name in part.shape_variables:
        bounds = density.laws[name].bounds if name in density.laws else None
        low, high = (bounds.low, bounds.high) if bounds else [density.fixed[name]] * 2
        ends.append([max(low or 1 / _EXTREME, -_EXTREME), min(high, _EXTREME)])
    corners = dict(zip(part.family.shapes, np.array([*itertools.product(*ends)]).T, strict=True))
    near, far = FamilyLife(part.family, corners, 0.0).log_pdf(_EARLY)
    return float(np.nan_to_num((near - far) / 1000, nan=np.inf, posinf=np.inf).min())


def require_no_spike(density: Density) -> None:
    """Refuse a threshold that may reach tied failures, at which the density may be infinite."""
    for branch in branches_of(density.family):
        if branch.kind is not Shifted or (name := branch.shape_variables[0]) not in density.laws:
            continue
        modes, bounds = labels_of(density.family), density.laws[name].bounds
        kinds = ["density", *(f"hazard_{modes.index(m)}" for m in branch.path[:1] if m in modes)]
        terms = [density.terms[kind] for kind in kinds if kind in density.terms]
        log_times, places = np.unique(
            np.hstack([t.log_times[0] for t in terms]), return_inverse=True
        )
        ties, times = np.bincount(places, np.hstack([t.weight for t in terms])), np.exp(log_times)
        ties = ties * (times > bounds.low) * (times <= bounds.high * (1 + 1e-14))
        rise = min(_steepest_rise(density, part) for part in parts_of(branch))
        if ties.max(initial=0) > 1 and ties.max() * rise <= -1 + 1e-9:
            time = times[np.argmax(ties)]
            raise InputError(
                f"The posterior is improper: {ties.max():.0f} failures are tied at {time:g}, and "
                f"the likelihood has no finite total as {name} nears them. If the times are "
                "rounded, enter them as intervals (lower, upper). Or give a prior that ends "
                f"earlier, such as {name}=uniform(0, {0.9 * min(time, times[ties > 1][0]):g})."
            )
