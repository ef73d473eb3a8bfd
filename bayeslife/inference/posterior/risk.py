"""The Bayes estimate under any loss, by minimising the posterior expected loss numerically.

The expected loss is a weighted average over draws or nodes. It is first evaluated at quantiles of
the quantity, and the best of these is refined by Brent's bounded method. That needs no derivatives,
so the loss may have kinks. The estimate is an M-estimator, so its influence function is minus the
derivative of the loss, divided by the expected second derivative.
"""

from collections.abc import Callable

import numpy as np

from bayeslife.numerics.arrays import Floats


def minimise(
    loss: Callable[[Floats, Floats], Floats], values: np.ndarray, weights: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the estimate with the least expected loss, and each value's influence on it.

    `values` and `weights` have the same shape, and so has the influence. The estimate is NaN if the
    expected loss has no finite minimum.
    """
    from scipy.optimize import minimize_scalar

    def risk(estimate: float) -> float:
        total = float((weights * loss(estimate, values)).sum())
        return total if np.isfinite(total) else np.inf

    levels = np.r_[0, np.linspace(0.01, 0.99, 25), 1]
    inside = np.quantile(values.ravel(), levels, weights=weights.ravel(), method="inverted_cdf")
    spread = float(inside[19] - inside[7]) or float(np.ptp(values)) or abs(inside[0]) or 1.0
    candidates = np.unique(inside)
    risks = [risk(candidate) for candidate in candidates]
    # The best estimate may lie outside the range of the values, as when the loss includes a safety
    # factor. The range is extended until it brackets the minimum.
    for distance in spread * 2.0 ** np.arange(60):
        best = int(np.argmin(risks))
        if best == 0:
            candidates = np.r_[candidates[0] - distance, candidates]
            risks.insert(0, risk(candidates[0]))
        elif best == len(risks) - 1:
            candidates = np.r_[candidates, candidates[-1] + distance]
            risks.append(risk(candidates[-1]))
        else:
            break
    else:
        return np.nan, np.zeros_like(values)

    # Searching over an offset keeps SciPy's relative tolerance from depending on the origin.
    centre = candidates[best]
    offset = minimize_scalar(
        lambda x: min(risk(centre + x * spread), 1e300),
        bounds=(candidates[[best - 1, best + 1]] - centre) / spread,
        method="bounded",
        options={"xatol": 1e-9},
    ).x
    # Near a kink or a jump in the loss, the search can end at a worse point than it started from.
    estimate = float(min(centre + offset * spread, centre, key=risk))

    # A wide difference step smooths over kinks, such as that of the absolute loss.
    step = 0.1 * (min(spread, abs(estimate)) if values.min() > 0 else spread)
    below, at, above = (loss(estimate + k * step, values) for k in (-1, 0, 1))
    curvature = (weights * (above - 2 * at + below)).sum() / step**2
    return estimate, -(above - below) / (2 * step * curvature)
