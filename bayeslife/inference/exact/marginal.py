"""Summaries that are computed from an accurate quantile function.

The closed forms and quadrature both give accurate quantiles. The highest density interval, and the
Bayes estimate under a loss with no formula, are derived here from those quantiles for both.
"""

import numpy as np
from scipy.special import ndtr

from bayeslife.inference.posterior.base import Expectation, Marginal, Minimiser
from bayeslife.inference.posterior.risk import minimise
from bayeslife.numerics.minima import minimise_over_scan

# A numerical result whose relative error is above this limit is reported as unstable.
UNRELIABLE = 1e-3


class ExactMarginal(Marginal):
    """The marginal posterior of one quantity, computed without Monte Carlo error."""

    def hdi(self, prob: float) -> tuple[float, float]:
        """Return the shortest interval, by minimising its width over the probability below it."""

        def ends(below: float) -> tuple[float, float]:
            low, high = self.quantiles([below, below + prob]).value
            return float(low), float(high)

        def width(below: float) -> float:
            low, high = ends(below)
            return 1e300 if np.isinf([low, high]).any() else high - low

        # The width has several local minima if the density is multimodal.
        scan = (1 - prob) * np.linspace(1e-7, 1 - 1e-7, 9)
        best = minimise_over_scan(width, scan, tolerance=1e-8)
        return (np.nan, np.nan) if np.isnan(best) else ends(best)

    def minimiser(self, moment: Minimiser) -> Expectation:
        """Minimise the expected loss, as an average over closely spaced quantiles.

        The quantiles are interpolated by a spline, and lie close enough to resolve a kink in the
        loss. A second, coarser solution with shorter tails gives the error.
        """
        from scipy.interpolate import CubicSpline

        # The quantiles are computed at these standard normal scores.
        knots = np.linspace(-6, 6, 97)
        known = np.concatenate([self.quantiles(ps).value for ps in np.array_split(ndtr(knots), 8)])
        if not np.isfinite(known).all():
            return Expectation(np.nan, np.nan)
        positive = (known > 0).all()
        known = np.log(known) if positive else known

        def solve(stride: int, reach: float, nodes: int) -> float:
            scores = np.linspace(-reach, reach, nodes)
            values = CubicSpline(knots[::stride], known[::stride])(scores)
            weights = np.exp(-(scores**2) / 2)
            values = np.exp(values) if positive else values
            return minimise(moment.loss, values, weights / weights.sum())[0]

        value = solve(1, 6, 24_001)
        spread = float(self.quantile(0.84) - self.quantile(0.16))
        # If the loss has a kink, the minimum falls on a node. The last term allows for the spacing
        # of the nodes.
        error = 3 * abs(solve(2, 5.5, 4_000) - value) + 2.5e-4 * spread
        reason = "it depends too much on the most extreme values in the tail of the posterior"
        return Expectation(value, error, None, error > 10 * UNRELIABLE * spread, reason)
