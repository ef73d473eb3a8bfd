"""A life under a stress that changes in steps, by the cumulative exposure model.

A unit's remaining life depends only on the exposure that it has accumulated and on the present
stress. In an accelerated failure time model, each step therefore runs a clock at its own speed: the
time scale of the first step divided by that of this step. The exposure e(t) is the reading of that
clock. Then F(t) = F_first(e(t)), and the density and the hazard gain the present speed as a factor.

Reference: Nelson (1980), Accelerated life testing: step-stress models and data analyses.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.xp import Array


@dataclass(frozen=True, eq=False)
class StepStressLife(Life):
    """The life of the `first` step, with the log start and the log speed of each later step."""

    first: Life
    log_starts: Sequence[Array]
    log_speeds: Sequence[Array]

    @property
    def log_scale(self) -> Array:  # type: ignore[override]
        return self.first.log_scale

    @property
    def shape(self) -> tuple[int, ...]:
        arrays = *self.log_starts, *self.log_speeds
        return np.broadcast_shapes(self.first.shape, *map(np.shape, arrays))

    def map(self, function: Callable[[Array], Array], shape: tuple[int, ...] = ()) -> Life:
        shape = np.broadcast_shapes(shape, self.shape)

        def each(arrays: Sequence[Array]) -> list[Array]:
            return [function(np.broadcast_to(array, shape)) for array in arrays]

        return StepStressLife(
            self.first.map(function, shape), each(self.log_starts), each(self.log_speeds)
        )

    def at(self, conditions: Conditions) -> Life:
        return self.first.at(conditions)

    def exposure(self, log_t: Array) -> Array:
        return _read_clock(log_t, self.log_starts, self.log_speeds)

    def _log_speed(self, log_t: Array) -> Array:
        current = 0.0
        for log_start, log_speed in zip(self.log_starts, self.log_speeds, strict=True):
            current = xp.where(log_t > log_start, log_speed, current)
        return current

    def log_cumulative_hazard(self, log_t: Array) -> Array:
        return self.first.log_cumulative_hazard(self.exposure(log_t))

    def log_sf(self, log_t: Array) -> Array:
        return self.first.log_sf(self.exposure(log_t))

    def log_hazard(self, log_t: Array) -> Array:
        return self.first.log_hazard(self.exposure(log_t)) + self._log_speed(log_t)

    def log_pdf(self, log_t: Array) -> Array:
        return self.first.log_pdf(self.exposure(log_t)) + self._log_speed(log_t)

    def _log_age_at(self, log_exposure: Array) -> Array:
        """Return the inverse of `exposure`."""
        starts = [self.exposure(log_start) for log_start in self.log_starts]
        return _read_clock(log_exposure, starts, [-speed for speed in self.log_speeds])

    def log_time(self, u: Array) -> Array:
        return self._log_age_at(self.first.log_time(u))

    @np.errstate(all="ignore")
    def support(self) -> tuple[Floats, Floats]:
        earliest, latest = (np.exp(self._log_age_at(np.log(end))) for end in self.first.support())
        return earliest, latest

    def landmarks(self, u: Array) -> list[Array]:
        return [self.log_time(u), *self.log_starts]

    def tail_index(self) -> Floats:
        return self.first.tail_index()


def with_changes_of_stress(first: Life, conditions: Conditions) -> Life:
    """Return the life that starts as `first`, and then follows any steps of the conditions."""
    if not conditions.steps:
        return first
    log_starts = [xp.log(step.start) for step in conditions.steps]
    later = (first.at(Conditions(step.terms)) for step in conditions.steps)
    return StepStressLife(first, log_starts, [first.log_scale - life.log_scale for life in later])


@np.errstate(all="ignore")
def _read_clock(log_t: Array, log_starts: Sequence[Array], log_speeds: Sequence[Array]) -> Array:
    """Return the log reading at t of a clock that has speed 1 until the first of the starts."""
    total = xp.minimum(log_t, log_starts[0])
    for start, end, speed in zip(log_starts, [*log_starts[1:], np.inf], log_speeds, strict=True):
        until = xp.minimum(log_t, end)
        log_spent = until + xp.log1mexp(xp.where(until > start, start - until, -1.0))
        total = xp.where(until > start, xp.logaddexp(total, log_spent + speed), total)
    return total
