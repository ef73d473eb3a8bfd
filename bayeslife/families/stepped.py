"""A life under a stress that changes in steps: Nelson's cumulative exposure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayeslife.families import xp
from bayeslife.families.life import Life
from bayeslife.families.xp import Array

START = "\0start"


def in_step(name: str, step: int) -> str:
    """Return the key, in a point that `Life.at` takes, of a term or the `START` of a later step."""
    return f"{name}\0{step}"


@dataclass(frozen=True, eq=False)
class Stepped(Life):
    """The life of the `first` step, on a clock that runs at another speed from each start on."""

    first: Life
    log_starts: Sequence[Array]
    log_speeds: Sequence[Array]

    @property
    def log_scale(self) -> Array:  # type: ignore[override]
        return self.first.log_scale

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.first.shape, *map(np.shape, self.log_speeds))

    def at(self, point: Mapping[str, Array]) -> Life:
        return self.first.at(point)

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

    def log_time(self, u: Array) -> Array:
        starts = [self.exposure(log_start) for log_start in self.log_starts]
        return _read_clock(self.first.log_time(u), starts, [-speed for speed in self.log_speeds])

    def tail_index(self) -> Array:
        return self.first.tail_index()


@np.errstate(all="ignore")
def _read_clock(log_t: Array, log_starts: Sequence[Array], log_speeds: Sequence[Array]) -> Array:
    """Return the log of what a clock shows at t, if it begins at speed 1."""
    total = xp.minimum(log_t, log_starts[0])
    for start, end, speed in zip(log_starts, [*log_starts[1:], np.inf], log_speeds, strict=True):
        until = xp.minimum(log_t, end)
        log_spent = until + xp.log1mexp(xp.where(until > start, start - until, -1.0))
        total = xp.where(until > start, xp.logaddexp(total, log_spent + speed), total)
    return total
