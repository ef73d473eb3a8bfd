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


def invert_symbolically(family: Any, u: Array, shapes: Mapping[str, Array]) -> Array:
    """Do so within compiled code: a loop finds the root, and one more step gives its gradient."""
    import pytensor
    import pytensor.tensor as pt
    from pytensor.gradient import disconnected_grad
    from pytensor.scan.utils import until

    def newton(z: Array, u: Array, *values: Array) -> tuple[Array, Array]:
        given = dict(zip(shapes, values, strict=True))
        reached = family.log_cumulative_hazard(z, **given)
        return u - reached, pt.exp(reached - z - family.log_hazard(z, **given))

    def iterate(z: Array, low: Array, high: Array, last: Array, *given: Array) -> Any:
        miss, inverse_slope = newton(z, *given)
        low, high = pt.where(miss > 0, z, low), pt.where(miss > 0, high, z)
        step, reach = miss * inverse_slope, 2 + 2 * abs(z)
        is_usable = (z + step >= low) & (z + step <= high) & (abs(step) < pt.minimum(reach, last))
        step = pt.where(is_usable, step, pt.clip((low + high) / 2 - z, -reach, reach))
        return [z + step, low, high, 0.7 * abs(step)], until((abs(step) < 1e-7).all())

    given = [pt.as_tensor(value).astype("float64") for value in (u, *shapes.values())]
    held, zero = [*map(disconnected_grad, given)], sum(map(pt.zeros_like, given))
    start = [disconnected_grad(zero + value) for value in (0.0, -np.inf, np.inf, np.inf)]
    found = pytensor.scan(iterate, None, start, held, n_steps=100, return_updates=False)
    z = disconnected_grad(found[0][-1])
    miss, inverse_slope = newton(z, *given)
    return z + miss * disconnected_grad(inverse_slope)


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
