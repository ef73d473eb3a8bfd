"""A formula family against mpmath, over the whole range of its parameters and of time."""

from typing import NamedTuple

import mpmath
import numpy as np

import bayeslife as bl
from bayeslife.families.family_life import FamilyLife
from tests.families.literature import BeyondRangeError, flip

FUNCTIONS = ("log_sf", "log_cdf", "log_pdf", "log_cumulative_hazard")
LADDER = np.array([1e-30, 1e-17, 1e-9, 1e-3, 0.4, 1.7, 30, 1e3, 1e6])
PLACES = np.array([1e-30, 1e-15, 1e-9, 1e-3, 0.3, 0.8, 1 - 1e-3, 1 - 1e-9, 1 - 1e-15])
TIMES = np.geomspace(1.1e-6, 0.9e9, 6)
UNIT_TIMES = np.array([1e-6, 1e-3, 0.2, 0.7, 1 - 1e-3, 1 - 1e-9])
HAZARDS = np.log([1e-6, 0.105, 0.7, 9.0])
BEYOND = -1e90  # any log below this stands for a probability of 0


class Case(NamedTuple):
    values: dict
    log_t: np.ndarray
    expected: np.ndarray  # by function and time; NaN beyond the range of mpmath


def family_of(name, printed, kind):
    return bl.Family.from_formula(name, **{kind: getattr(printed, kind)}, **printed.options)


def parameter_sets(printed, mixed):
    """Take each parameter along its ladder while the others are ordinary, then mix the ladders."""
    ladders = dict.fromkeys(printed.parameters, LADDER)
    for name, (low, high) in printed.options.get("bounds", {}).items():
        ladder = low + (high - low) * PLACES
        ladders[name] = np.where(ladder > low, ladder, np.nextafter(low, high))
    ordinary = {name: ladder[4 + i % 2] for i, (name, ladder) in enumerate(ladders.items())}
    sets = [ordinary | {name: value} for name, ladder in ladders.items() for value in ladder]
    rng = np.random.default_rng(0)
    for _ in range(mixed * (len(ladders) - 1)):
        sets.append({name: rng.choice(ladder) for name, ladder in ladders.items()})
    return sets


@mpmath.workdps(250)
def exact_logs(printed, values, log_t):
    t = mpmath.exp(float(log_t))
    exact = {name: mpmath.mpf(float(value)) for name, value in values.items()}
    step = t * mpmath.mpf(10) ** -60
    try:
        hazard = printed.hazard(t, **exact)
        if not 0 < hazard < -BEYOND:
            raise BeyondRangeError
        log_hazard = mpmath.log(hazard)
        slope = (mpmath.log(printed.hazard(t + step, **exact)) - log_hazard) / step
        if not slope > 0 or log_hazard < BEYOND:
            raise BeyondRangeError
    except BeyondRangeError:
        return [np.nan] * 4
    log_cdf = -flip(hazard) if hazard < 1e4 else 0
    return [*map(float, (-hazard, log_cdf, log_hazard + mpmath.log(slope) - hazard, log_hazard))]


def cases_of(printed, mixed=12, every=1):
    log_t = np.log(UNIT_TIMES if "support" in printed.options else TIMES)
    return [
        Case(values, log_t, np.array([exact_logs(printed, values, z) for z in log_t]).T)
        for values in parameter_sets(printed, mixed)[::every]
    ]


@np.errstate(all="ignore")
def errors_of(family, case):
    """Return the error of each log, as a share of it if it is beyond 1; NaN where not compared."""
    life = FamilyLife.from_parameters(family, case.values)
    found = np.array([getattr(life, function)(case.log_t) for function in FUNCTIONS])
    errors = np.abs(found - case.expected) / np.maximum(np.abs(case.expected), 1)
    return np.where(np.isnan(found) & ~np.isnan(case.expected), np.inf, errors)


@np.errstate(all="ignore")
def quantiles_of(family, printed, case):
    """Return the log quantiles, and for each 1 if it is right, 0 if not, or NaN if not compared."""
    log_t = FamilyLife.from_parameters(family, case.values).log_time(HAZARDS)
    reached = case.expected[FUNCTIONS.index("log_cumulative_hazard")]
    verdicts = np.full(len(HAZARDS), np.nan)
    for i, (u, z) in enumerate(zip(HAZARDS, log_t, strict=True)):
        if case.log_t[0] < z < case.log_t[-1] - 1e-7:
            below, above = (
                exact_logs(printed, case.values, z + step)[-1] for step in (-1e-7, 1e-7)
            )
            if not np.isnan(below + above):
                verdicts[i] = below - 1e-7 <= u <= above + 1e-7
        elif (reached < u).any() and (reached > u).any() and not abs(z - case.log_t[-1]) < 1e-7:
            verdicts[i] = 0
    return log_t, verdicts
