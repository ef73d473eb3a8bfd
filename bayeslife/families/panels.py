"""Integrals over a life, in panels between its quantiles, which follow it however it spreads."""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayeslife.families.life import Life
from bayeslife.families.xp import Array

SHARES = special.ndtr(np.arange(-7.0, 8.0))
_PLACES, _WEIGHTS = special.roots_sh_legendre(6)
_LIMIT = 700.0


@np.errstate(all="ignore")
def knots_of(life: Life, shape: tuple[int, ...], shares: np.ndarray = SHARES) -> np.ndarray:
    """Return log quantiles along a first axis, also of any parts, between which it may be flat."""
    parts = getattr(life, "parts", ())
    levels = np.clip(shares, 1e-300, 1 - 1e-15).reshape(-1, *[1] * len(shape))
    lives = [life, *parts] if len(parts) > 1 else [life]
    each = (member.log_time_among_failures(levels) for member in lives)
    knots = np.concatenate([np.broadcast_to(logs, (len(shares), *shape)) for logs in each])
    return np.sort(np.nan_to_num(knots, nan=_LIMIT).clip(-_LIMIT, _LIMIT), axis=0)


@np.errstate(all="ignore")
def average(
    function: Callable[[Array], Array],
    log_weight: Callable[[Array], Array],
    low: Array,
    high: Array,
) -> np.ndarray:
    """Average a function of log time over a panel. Its nodes run along the first axis."""
    axes = [1] * np.ndim(low)
    log_t = low + (high - low) * _PLACES.reshape(-1, *axes)
    logs = np.nan_to_num(log_weight(log_t), nan=-1e300, neginf=-1e300, posinf=1e300)
    weights = _WEIGHTS.reshape(-1, *axes) * np.exp(logs - logs.max(axis=0))
    return (function(log_t) * weights).sum(axis=-weights.ndim) / weights.sum(axis=0)
