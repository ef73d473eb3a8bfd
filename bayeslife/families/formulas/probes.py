"""Numerical tests of a formula, at fixed trial values of the time and the parameters.

They check that the formula is a distribution, and they detect its structure. For example, a
parameter is a scale parameter if changing it can undo a change in the unit of time. Numerical tests
work however the formula is written, whereas matching patterns in its text would not. Arrays have
the axes (time, trial).
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_expit

from bayeslife.errors import InputError
from bayeslife.families.formulas.evaluation import Evaluation
from bayeslife.families.formulas.expressions import ONE, ZERO, Node, number, parameter
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.bounds import POSITIVE, Bounds

# The reach of trial values.
TYPICAL = 0.5
WIDE = 1.5
_TRIALS = 24
_STEPS = np.sinh(np.linspace(-5.3, 5.3, 160))[:, None]  # to 100 in log time, or in its logit

Values = Mapping[str, np.ndarray]
Logs = Callable[[np.ndarray, Values], np.ndarray]


@dataclass(frozen=True, eq=False)
class Probes:
    """Trial values of the parameters, whose unconstrained coordinates span about +/- `reach`."""

    bounds: Mapping[str, Bounds]
    ends: tuple[Node, Node | None]
    reach: float

    @property
    def real(self) -> list[str]:
        return [name for name, bounds in self.bounds.items() if bounds.low < 0]

    @cached_property
    def values(self) -> dict[str, np.ndarray]:
        rng = np.random.default_rng(0)
        found = {}
        for name, bounds in self.bounds.items():
            y = rng.permutation(np.linspace(-1, 1.05, _TRIALS)) * self.reach
            found[name] = bounds.value(self._coordinates(y, bounds))
        low, high = self.log_ends(found)
        kept = np.broadcast_to(low < high, _TRIALS)
        if not kept.any():
            raise InputError("The support must start below its end.")
        return {name: values[kept] for name, values in found.items()}

    def _coordinates(self, y: np.ndarray, bounds: Bounds) -> np.ndarray:
        """Stretch a logit, but not so far that the value rounds to its bound."""
        return y * min(3, 30 / self.reach) if bounds.high < np.inf else y

    def at(self, z: Floats, values: Values | None = None) -> Evaluation:
        return Evaluation(z, self.values if values is None else values, self.real)

    def log_ends(self, values: Values) -> tuple[Floats, Floats]:
        low, high = self.ends
        there = self.at(0.0, values)
        log_low = -np.inf if low is ZERO else there.log(low)
        log_high = np.inf if high is None else there.log(high)
        return log_low, log_high

    def log_times(self, steps: Floats = _STEPS) -> np.ndarray:
        """Return times within the support; for steps of -100 and 100, very near its ends."""
        low, high = self.log_ends(self.values)
        steps = steps + np.zeros(len(next(iter(self.values.values()))))
        if self.ends[1] is None:
            return np.logaddexp(low, np.where(low > -np.inf, low + np.maximum(steps, -30), steps))
        steps = np.clip(steps, np.where(low > -np.inf, -30, -np.inf), 30)
        return np.logaddexp(low + log_expit(-steps), high + log_expit(steps))

    def spelled(self, trial: int) -> str:
        return ", ".join(f"{name} = {values[trial]:.3g}" for name, values in self.values.items())


def as_end(end: float | str | None) -> Node | None:
    return None if end is None else parameter(end) if isinstance(end, str) else number(end)


def require_distribution(formula: Node, kind: str, probes: Probes) -> None:
    """Refuse a formula that leaves [0, 1], is not monotone, or does not run from end to end."""
    z = probes.log_times()
    first, last = (0, 1) if kind == "cdf" else (1, 0)
    values = probes.at(z).plain(formula) + 0 * z
    rises = np.diff(values, axis=0, prepend=values[:1]) * (last - first)
    wrong_way = "falls" if kind == "cdf" else "rises"
    if (rises <= 1e-9).all() and (rises < 0).any():
        other = "survival" if kind == "cdf" else "cdf"
        raise InputError(
            f"The formula is not a valid {kind}, because it {wrong_way} with time. Give it as "
            f"`{other}` instead."
        )
    faults = {
        "is not a number": np.isnan(values) & (np.abs(z) < 3),
        "lies outside 0 to 1": np.abs(values - 0.5) > 0.5 + 1e-9,
        wrong_way: rises < -1e-9,
    }
    for fault, found in faults.items():
        if found.any():
            row, trial = min(np.argwhere(found), key=lambda place: abs(z[*place]))
            raise InputError(
                f"The formula is not a distribution: the {kind} {fault} at t = "
                f"{np.exp(z[row, trial]):.3g}, with {probes.spelled(trial)}. If t or a parameter "
                "has a limited range, give `support` or `bounds`."
            )
    for side, wanted, place in ((-1, first, "start"), (1, last, "end")):
        far = probes.log_times(side * np.array([[10.0], [100.0], [1e4], [1e12]]))
        found = probes.at(far).plain(formula) + 0 * far
        misses = ~(np.abs(found - wanted) < 0.005).any(axis=0)
        if misses.any():
            hint = " For units that never fail, use defective()." if side > 0 else ""
            raise InputError(
                f"The formula is not a distribution: the {kind} tends to "
                f"{found[1, misses.argmax()]:.3g} and not to {wanted} at the {place} of its "
                f"`support`, with {probes.spelled(misses.argmax())}. Check the formula and its "
                f"`support`.{hint}"
            )


def _agree(first: np.ndarray, second: np.ndarray) -> bool:
    compared = (np.abs(first) > 1e-6) & (np.abs(first) < 30)
    return bool(compared.any() and np.allclose(first[compared], second[compared], 1e-7, 0))


def _powers(others: list[str]) -> Iterator[Node]:
    simple = [*map(number, (1, 2, 0.5, 3, 4)), *map(parameter, others)]
    for power in [*simple, *(ONE / parameter(name) for name in others)]:
        yield from (power, -power)


def find_scale(log_sf: Logs, probes: Probes, free: list[str]) -> tuple[str, Node, bool] | None:
    """Find a scale parameter: one that can undo a change in the unit of time.

    Returns its name, the power of time that is its unit, and whether it is the log of a scale.
    """
    z = probes.log_times()
    values = probes.values
    stretch = 0.37
    for name in free:
        if not set(probes.ends) <= {ZERO, None, parameter(name)}:
            continue
        for power in _powers([other for other in values if other != name]):
            shift = stretch * probes.at(z).plain(power)
            for is_log, value in (
                (False, values[name] * np.exp(shift)),
                (True, values[name] + shift),
            ):
                if _agree(log_sf(z, values), log_sf(z + stretch, {**values, name: value})):
                    return name, power, is_log
    return None


def find_power(log_tail: Logs, probes: Probes) -> str | None:
    """Find a positive parameter to which log S(t), or log F(t), is proportional."""
    z = probes.log_times()
    values = probes.values
    for name in (name for name, bounds in probes.bounds.items() if bounds == POSITIVE):
        if _agree(1.7 * log_tail(z, values), log_tail(z, {**values, name: 1.7 * values[name]})):
            return name
    return None
