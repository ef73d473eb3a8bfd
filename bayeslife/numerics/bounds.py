"""The range of a parameter, and its transform from an unconstrained coordinate y.

A positive parameter has the log transform, one between two finite bounds has the logit transform,
and a real one has none. These are PyMC's default transforms, so a vector of coordinates means the
same in the NumPy code and in the PyMC model.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.xp import Array


@dataclass(frozen=True)
class Bounds:
    """A range with two finite bounds, for which y = logit((value - low) / (high - low)).

    The subclasses cover the ranges that are open at one end or at both.
    """

    low: Array
    high: Array

    def value(self, y: Array) -> Array:
        """Return the parameter's value at the unconstrained coordinate y."""
        return self.low + (self.high - self.low) * special.expit(y)

    def log_value(self, y: Array) -> Array:
        """Return the log of that value, also where the value would overflow or underflow."""
        log_excess = np.log(self.high - self.low) + special.log_expit(y)
        return np.logaddexp(np.log(self.low), log_excess)

    def coordinate(self, value: np.ndarray, log_value: np.ndarray) -> np.ndarray:
        """Return the coordinate y of a value, which is given together with its log.

        A value outside the range is first moved just inside, so that it can start a search.
        """
        place = (value - self.low) / (self.high - self.low)
        return special.logit(np.select([place >= 1, place > 0], [0.99, place], 0.01))

    def locate(self, value: Array) -> tuple[Array, Array]:
        """Return the coordinate y of a value inside the range, and log(d value / dy) there."""
        above = xp.log(value - self.low)
        below = xp.log(self.high - value)
        return above - below, above + below - xp.log(self.high - self.low)

    def hold(self, values: Floats) -> bool:
        """Tell whether all the values lie strictly inside the range."""
        return bool(np.all((self.low < values) & (values < self.high)))

    def __str__(self) -> str:
        usual = {(self.low, np.inf): f"above {self.low:g}"}
        usual |= {(0, np.inf): "positive", (-np.inf, np.inf): "finite"}
        return usual.get((self.low, self.high), f"between {self.low:g} and {self.high:g}")


class _Positive(Bounds):
    def value(self, y: Array) -> Array:
        return np.exp(y)

    def log_value(self, y: Array) -> Array:
        return y

    def coordinate(self, value: np.ndarray, log_value: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(log_value), -3.0, log_value)

    def locate(self, value: Array) -> tuple[Array, Array]:
        return xp.log(value), xp.log(value)


class Above(Bounds):
    """A range with a lower bound only, for which y = log(value - low)."""

    def value(self, y: Array) -> Array:
        return self.low + np.exp(y)

    def log_value(self, y: Array) -> Array:
        return np.logaddexp(np.log(self.low), y)

    def coordinate(self, value: np.ndarray, log_value: np.ndarray) -> np.ndarray:
        return np.log(np.where(value > self.low, value - self.low, 0.01 * np.abs(self.low)))

    def locate(self, value: Array) -> tuple[Array, Array]:
        return xp.log(value - self.low), xp.log(value - self.low)


class _Real(Bounds):
    def value(self, y: Array) -> Array:
        return y

    def log_value(self, y: Array) -> Array:
        return np.log(y)

    def coordinate(self, value: np.ndarray, log_value: np.ndarray) -> np.ndarray:
        return value

    def locate(self, value: Array) -> tuple[Array, Array]:
        return value, 0.0


POSITIVE = _Positive(0.0, np.inf)
REAL = _Real(-np.inf, np.inf)
SHARE = Bounds(0.0, 1.0)


def bounds_between(low: float, high: float) -> Bounds:
    """Return the range from `low` to `high`, with the transform that suits it."""
    if high < np.inf:
        return Bounds(low, high)
    return {0: POSITIVE, -np.inf: REAL}.get(low, Above(low, high))
