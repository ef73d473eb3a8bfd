"""Maximum likelihood, with standard errors by the delta method."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from bayeslife.families.bounds import POSITIVE, Bounds
from bayeslife.families.life import Life
from bayeslife.families.xp import Array
from bayeslife.inference.multistart import climb, highest
from bayeslife.inference.peak import Peak
from bayeslife.inference.posterior import Values
from bayeslife.model.density import Density, Pin
from bayeslife.model.prior_laws import Law
from bayeslife.model.quantities import Probability, Quantity, is_real_parameter

_STEP = 1e-4  # in standard errors


@dataclass(frozen=True)
class _Level(Law):
    """No prior at all."""

    bounds: Bounds = POSITIVE
    proper = False

    def log_density(self, y: Array) -> Array:
        return 0 * y


@dataclass(frozen=True, eq=False)
class Maximum:
    """The highest point found on a likelihood, or on a batch of them."""

    density: Density
    peak: Peak

    @classmethod
    def of(cls, density: Density) -> "Maximum":
        """Maximise the likelihood in `density`, whose default priors only lend their bounds."""
        laws = {name: _Level(law.bounds) for name, law in density.laws.items()}
        scales = tuple(
            s._replace(pin=s.pin and Pin(density.anchor.u, False)) for s in density.scales
        )
        flat = replace(density, laws=laws, scales=scales)
        return cls(flat, highest(climb(flat, tolerance=1e-6)))

    def scatter(self) -> tuple[Life, np.ndarray]:
        """Return lives spread about the maximum as its standard errors say, and their weights."""
        normal = np.random.default_rng(0).normal(size=(200, self.density.dimension))
        return self.density.life(self.peak.location + normal @ self.peak.frame.T), np.full(
            200, 1 / 200
        )

    def escape(self) -> str:
        """Say which way the search left, when it found no maximum."""
        density = self.density
        moved = self.peak.location - density.starts()[0]
        # The scale usually follows a runaway shape, so the shape is the one to name.
        shapes = np.abs(np.delete(moved, list(density.scale_axes)))
        axis = int(np.argmax(shapes)) if shapes.size and shapes.max() > 4 else -1
        name = list(density.laws)[axis]
        name = name if name in (*density.family.shapes, *density.coefficient_spans) else "the life"
        return f"as {name} {'grows' if moved[axis] > 0 else 'shrinks'}"

    @np.errstate(all="ignore")
    def wald(self, quantity: Quantity, prob: float) -> tuple[Array, Array, Array, Array]:
        """Return the estimate, its standard error and the ends of its interval.

        The interval is normal on the scale of log g, or of log(-log R) for a probability.
        """
        moves = _STEP * np.moveaxis(self.peak.frame, -1, 0)
        points = self.peak.location + np.concatenate([0 * moves[:1], moves, -moves])
        g = Values(quantity, self.density.life(points))

        def standard_error(values: np.ndarray) -> Array:
            forward, backward = np.split(values[1:], 2)
            return np.hypot.reduce(
                np.where(forward == backward, 0, forward - backward), initial=0
            ) / (2 * _STEP)

        z = ndtri((1 + prob) / 2) * np.array([-1, 1]).reshape(2, *[1] * (g.plain.ndim - 1))
        if isinstance(quantity, Probability):
            u = np.broadcast_to(quantity.log_cumulative_hazard(g.life), g.plain.shape)
            ends = quantity.from_log_cumulative_hazard(u[0] + z * standard_error(u))
            ends = np.sort(np.exp(ends), axis=0)
        elif is_real_parameter(quantity, self.density.family) or np.isnan(g.log).any():
            ends = g.plain[0] + z * standard_error(g.plain)
        else:
            ends = np.exp(g.log[0] + z * standard_error(g.log))
        # Where the estimate is infinite, its neighbours say nothing of how sure that is.
        error, low, high = np.where(
            np.isinf(g.log[0]) & quantity.is_time, np.nan, [standard_error(g.plain), *ends]
        )
        return g.plain[0], error, low, high
