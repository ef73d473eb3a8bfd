"""The quantile and the mean of a family that has no closed form for them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import logsumexp

from bayeslife.families.xp import Array
from bayeslife.support.roots import solve_increasing


def invert(family: Any, names: tuple[str, ...], u: Array, *values: Array) -> Array:
    """Solve ``log_cumulative_hazard(z) = u`` for z."""
    shapes = dict(zip(names, values, strict=True))

    def excess(z: Array) -> tuple[Array, Array]:
        reached = family.log_cumulative_hazard(z, **shapes)
        return reached - u, np.exp(z + family.log_hazard(z, **shapes) - reached)

    return solve_increasing(excess, np.zeros(np.broadcast(u, *values).shape))


def log_mean(family: Any, shapes: Mapping[str, Array], ndim: int) -> Array:
    """Integrate the quantile against the law of u = log cumulative hazard, exp(u - exp(u))."""
    step = 0.125
    total = -np.inf
    # u = s - exp(-s) shortens the long left tail; blocks of nodes keep the memory small.
    for s in np.split(step * np.arange(-32, 128).reshape(-1, *[1] * ndim), 16):
        u = s - np.exp(-s)
        terms = family.log_time(u, **shapes) + u - np.exp(u) + np.log(step * (1 + np.exp(-s)))
        # A user's formula may overflow at times that no unit ever reaches.
        terms = np.where((u > 6) & ~np.isfinite(terms), -np.inf, terms)
        total = np.logaddexp(total, logsumexp(terms, axis=0))
        if u.max() > 3 and not np.any(terms[-1] > total - 40):
            break
    return total
