"""Roots of many increasing functions at once."""

from collections.abc import Callable

import numpy as np


@np.errstate(all="ignore")
def solve_increasing(
    function: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    start: np.ndarray,
    scale: np.ndarray | float = 1.0,
    tolerance: float = 1e-13,
    iterations: int = 300,
) -> np.ndarray:
    """Find where `function`, which returns its value and slope, is zero; NaN if nowhere.

    Newton steps are kept inside a shrinking bracket. This runs within the sampler's steps,
    where the set-up of SciPy's array solver would cost milliseconds each time.
    """
    x = np.array(start, dtype=float)
    low, high = x - np.inf, x + np.inf
    for iteration in range(iterations):
        value, slope = function(x)
        low, high = np.where(value <= 0, x, low), np.where(value <= 0, high, x)
        step = -value / slope
        reach = 2 * (scale + np.abs(x - start))
        usable = (x + step >= low) & (x + step <= high) & (np.abs(step) < reach) & (slope < np.inf)
        # An occasional bisection rescues Newton steps that creep along a steep tail.
        usable &= (iteration % 8 < 7) | (np.abs(step) < 1e-4 * reach)
        bisection = np.clip((low + high) / 2, x - reach, x + reach)
        previous, x = x, np.where(usable, x + step, bisection)
        settled = np.abs(x - previous) <= tolerance * reach + 4 * np.spacing(np.abs(x))
        if settled.all():
            break
    return np.where(settled, x, np.nan)
