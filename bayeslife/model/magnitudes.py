"""Find parameter values that suit the data's time unit, for a formula with no scale parameter.

Default priors and starting points need to know roughly how large each parameter is. In such a
formula, any parameter may have a power of time as its unit, and that power may be another
parameter, as in a * t^b. So the magnitudes are found numerically, in two steps:

1. Find some example distributions with lives around the time 1, and about the data's spread.
2. Fit their parameters again, so that the same quantiles move to the data's times.

Both steps are nonlinear least squares on log quantiles, solved by damped Gauss-Newton iteration for
all the examples at once.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.families import Family
from bayeslife.families.formulas.family import FormulaFamily
from bayeslife.model.anchor import anchor_of
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.bounds import POSITIVE, REAL

_DECADE = math.log(10)
_SLOPE_FACTORS = (1.0, 1 / 3, 3.0, 1 / 2, 2.0, 1.0, 1.5, 0.7, 1.0, 1.0, 1.0)  # one for each example
_CENTRAL = 3  # so many of the first examples start with all their parameters near 1
_DIFFERENCE = 1e-5  # the relative step of the finite differences
_LENGTHS = np.array([1.0, 0.5, 0.2, 0.05, 0.01])  # of a Gauss-Newton step
_ITERATIONS = 25
_MATCHED = 0.05  # a misfit in log time that counts as none
_ONE_POWER = 0.2  # Powers of time that differ by less than this count as equal.

Misfit = Callable[[np.ndarray], np.ndarray]
"""Maps values of the shape ``(..., example, parameter)`` to ``(..., example, residual)``."""


class Unit(Enum):
    """A parameter's unit, as a power of time. In a * t^b * exp(c*t), these are c, b and a."""

    FIXED_POWER = 0
    NONE = 1
    VARYING_POWER = 2


def follows_the_data(family: Family) -> bool:
    """Tell whether the family's parameters may carry the unit of time in an unknown way."""
    is_formula = isinstance(family, FormulaFamily)
    return is_formula and family.scale_parameter is None and family.support[1] is None


def unbounded(family: Family) -> list[str]:
    """Return the parameters that may have any magnitude."""
    return [name for name in family.parameters if family.bounds_of(name) in (POSITIVE, REAL)]


@dataclass(frozen=True, eq=False)
class Examples:
    """Each parameter's values in some example lives, the most typical life first.

    `at_one` holds them for lives around the time 1, `below` for lives around 10^`decade`, and
    `above` for lives ten times longer.
    """

    decade: int
    at_one: dict[str, np.ndarray]
    below: dict[str, np.ndarray]
    above: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(next(iter(self.at_one.values())))

    @np.errstate(all="ignore")
    def value(self, name: str, example: np.ndarray, log_time: Floats) -> np.ndarray:
        """Return a parameter's value in some examples, moved to lives around another time.

        The value is interpolated between `below` and `above`: geometrically, unless its sign
        changes.
        """
        below = self.below[name][example]
        above = self.above[name][example]
        place = log_time / _DECADE - self.decade
        has_one_sign = np.sign(below) == np.sign(above)
        linear = below + place * (above - below)
        return np.where(has_one_sign, below * (above / below) ** place, linear)

    @np.errstate(all="ignore")
    def unit_of(self, name: str) -> Unit:
        powers = np.log10(np.abs(self.above[name] / self.below[name]))
        if np.ptp(powers) > _ONE_POWER:
            return Unit.VARYING_POWER
        return Unit.FIXED_POWER if abs(powers[0]) > _ONE_POWER else Unit.NONE

    def magnitude(self, name: str, log_time: Floats) -> Floats:
        """Return the usual size of a real parameter, even if it is near 0 in some examples."""
        numbers = np.arange(len(self)).reshape(-1, *[1] * np.ndim(log_time))
        sizes = np.abs(self.value(name, numbers, log_time))
        units = sizes / np.abs(self.at_one[name][numbers])
        return np.maximum(np.median(sizes, axis=0), np.median(units, axis=0))


def examples_for(family: Family, rows: Rows) -> tuple[Examples | None, float]:
    """Return example lives like the data's, or None, and the log time of the data's anchor."""
    if not (follows_the_data(family) and unbounded(family)):
        return None, math.nan
    anchor = anchor_of(rows)
    log_time = math.log(anchor.time)
    # Rounding lets the samples of a study share their examples.
    level = round(anchor.b_life.u)
    slope = 2.0 ** round(math.log2(_rough_slope(rows)))
    return _examples(family, level, slope, math.floor(log_time / _DECADE)), log_time


def _rough_slope(rows: Rows) -> float:
    """Return a rough Weibull shape, from the standard deviation of the failures' log times."""
    failed = rows.take(~rows.running)
    if len(failed) < 3:
        return 1.0
    logs = np.log(failed.lower / 2 + failed.upper / 2)
    spread = np.sqrt(np.cov(logs, aweights=failed.count, ddof=0))
    return float(1.15 / np.clip(spread, 0.03, 10))


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _examples(family: Family, level: int, slope: float, decade: int) -> Examples | None:
    at_one = _around_one(family, level, slope)
    levels = np.linspace(level - 3, 1, 8)
    quantiles = _log_quantiles(family, at_one, levels)
    # A formula may level off, and then some quantiles are never reached.
    is_reached = np.isfinite(quantiles)
    targets = quantiles + _DECADE * np.array([decade, decade + 1])[:, None, None]

    def misfit(values: np.ndarray) -> np.ndarray:
        return np.where(is_reached, _log_quantiles(family, values, levels) - targets, 0.0)

    moved = _least_squares(family, misfit, np.array([at_one, at_one]), damping=1e-12)
    has_arrived = (np.abs(misfit(moved).mean(axis=-1)) < 1).all(axis=0)
    # A parameter without effect can run to 0 or overflow, and then has no magnitude.
    has_magnitude = np.isfinite(np.log(np.abs([at_one, *moved]))).all(axis=(0, -1))
    kept = np.flatnonzero(has_arrived & has_magnitude & is_reached.any(axis=-1))
    if not kept.size:
        return None
    by_name = (dict(zip(family.parameters, v[kept].T, strict=True)) for v in (at_one, *moved))
    return Examples(decade, *by_name)


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _around_one(family: Family, level: int, slope: float) -> np.ndarray:
    """Return parameter values, with the axes (example, parameter), for lives around the time 1.

    Each has the log cumulative hazard `level` at that time, and roughly this Weibull `slope`.
    """
    slopes = slope * np.array(_SLOPE_FACTORS)
    coordinates = 0.7 * np.random.default_rng(0).normal(size=(len(slopes), len(family.parameters)))
    coordinates[:_CENTRAL] *= 0.1  # not 0, since two terms of one form would stay alike
    bounds = [family.bounds_of(name) for name in family.parameters]
    columns = [
        (POSITIVE if each is REAL else each).value(y)
        for each, y in zip(bounds, coordinates.T, strict=True)
    ]
    start = np.stack(columns, axis=-1)
    levels = np.array([level, level - 1.5])

    def misfit(values: np.ndarray) -> np.ndarray:
        """Return the residuals in location and spread. The second set of values ignores spread."""
        late, early = np.moveaxis(_log_quantiles(family, values, levels), -1, 0)
        in_spread = np.log((late - early) * slopes / 1.5) * np.array([[1.0], [0.0]])
        return np.stack([late, in_spread], axis=-1)

    found = _least_squares(family, misfit, np.array([start, start]), damping=1e-3)
    # If the family cannot have this spread, the search has driven a parameter to an extreme. The
    # values that match only the location are used then.
    is_matched = np.abs(misfit(found)[0]).max(axis=-1) < _MATCHED
    return np.where(is_matched[:, None], found[0], found[1])


def _log_quantiles(family: Family, values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    shapes = {name: values[..., i, None] for i, name in enumerate(family.parameters)}
    return family.log_time(levels, **shapes)


def _least_squares(
    family: Family, misfit: Misfit, values: np.ndarray, damping: float
) -> np.ndarray:
    """Take damped Gauss-Newton steps in the logs of the unbounded parameters, for all examples."""
    is_free = np.isin(family.parameters, unbounded(family))
    is_real = np.array([family.is_real(name) for name in family.parameters])
    identity = np.eye(len(is_free))
    perturbations = np.exp(_DIFFERENCE * np.vstack([0 * is_free, identity * is_free]))
    for _ in range(_ITERATIONS):
        residuals, *perturbed = misfit(values * perturbations[:, None, None])
        jacobian = np.moveaxis(np.array(perturbed) - residuals, 0, -1) / _DIFFERENCE
        is_usable = np.isfinite(jacobian).all(axis=(-2, -1), keepdims=True)
        jacobian = np.where(is_usable, jacobian, 0.0)
        transposed = np.swapaxes(jacobian, -1, -2)
        gradient = transposed @ np.where(is_usable, residuals[..., None], 0.0)
        step = -(np.linalg.pinv(transposed @ jacobian + damping * identity) @ gradient)[..., 0]

        steps = np.multiply.outer(_LENGTHS, step)
        trials = values * np.exp(steps)
        if is_real.any():  # such a parameter may be a log itself, or have to change its sign
            trials = np.vstack([trials, np.where(is_real, values * (1 + steps), trials)])
        before = _cost(residuals)
        costs = _cost(misfit(trials))
        best = np.take_along_axis(trials, costs.argmin(axis=0)[None, ..., None], axis=0)[0]
        after = costs.min(axis=0)
        values = np.where((after < before)[..., None], best, values)
        if not ((after < 0.9 * before) & (after > 1e-5)).any():
            break
    return values


def _cost(residuals: np.ndarray) -> np.ndarray:
    """Return the sum of squares, which is infinite where it cannot be computed."""
    total = (residuals**2).sum(axis=-1)
    return np.where(np.isnan(total), np.inf, total)
