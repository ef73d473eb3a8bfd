"""Exact simulation of ordered failure times, on the scale of the cumulative hazard.

On that scale every lifetime is exponential with mean 1, so the gaps between failures are
independent exponentials. A test therefore needs one random number for each failure, and not for
each unit, and the far tail keeps its precision. Arrays have one row for each failure, and one
column for each simulated test.
"""

import numpy as np

from bayeslife.families.life import Life
from bayeslife.support import limits


def progressive_hazards(removed: np.ndarray, rng: np.random.Generator, size: int) -> np.ndarray:
    """Return the cumulative hazard at each failure of a progressive test."""
    leaving = (removed + 1.0).reshape(len(removed), -1)
    at_risk = np.cumsum(leaving[::-1], axis=0)[::-1]
    return np.cumsum(rng.exponential(size=(len(removed), size)) / at_risk, axis=0)


def adaptive_hazards(
    removed: np.ndarray, until: np.ndarray | float, rng: np.random.Generator, size: int
) -> np.ndarray:
    """Return the cumulative hazard at each failure, if no unit is removed beyond `until`."""
    hazards = rng.exponential(size=(len(removed), size))
    at_risk = np.full(size, len(removed) + removed.sum())
    reached = np.zeros(size)
    for step, leaving in enumerate(removed):
        reached = reached + hazards[step] / at_risk
        hazards[step] = reached
        at_risk = at_risk - 1 - leaving * (reached <= until)
    return hazards


def hazards_within(
    survivors: int, start: np.ndarray, end: np.ndarray | float, rng: np.random.Generator
) -> np.ndarray:
    """Return the failures among `survivors` between two cumulative hazards, padded with inf."""
    chance = -np.expm1(-np.maximum(end - start, 0))
    failures = rng.binomial(survivors, chance)
    limits.SIMULATED_FAILURES.check(failures.max())
    hazards = start - np.log1p(-chance * rng.uniform(size=(failures.max(), len(start))))
    happened = np.arange(len(hazards))[:, None] < failures
    return np.sort(np.where(happened, hazards, np.inf), axis=0)


def binomial_removals(
    spare: int, failures: int, p: float, rng: np.random.Generator, size: int
) -> np.ndarray:
    """Return removals when each of the `spare` units leaves at each failure with chance p."""
    removed = np.zeros((failures, size))
    left = np.full(size, spare)
    for step in range(failures):
        removed[step] = rng.binomial(left, p) if step < failures - 1 else left
        left = left - removed[step].astype(int)
    return removed


@np.errstate(all="ignore")
def times_at(life: Life, hazards: np.ndarray) -> np.ndarray:
    """Return the times at which the cumulative hazard reaches these values; inf stays inf."""
    seen = np.isfinite(hazards)
    return np.where(seen, np.exp(life.log_time(np.log(np.where(seen, hazards, 1.0)))), np.inf)
