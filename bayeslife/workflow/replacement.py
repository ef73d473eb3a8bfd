"""The age at which to replace a unit before it fails."""

from dataclasses import dataclass, field

import numpy as np

from bayeslife.errors import InputError
from bayeslife.families import panels
from bayeslife.families.life import Life
from bayeslife.families.xp import Array
from bayeslife.inference.cloud import weighted_quantiles
from bayeslife.inference.points import Points
from bayeslife.model.quantities import Quantity
from bayeslife.results.analysis import Analysis
from bayeslife.results.requirements import Requirement, probability
from bayeslife.results.setting import Setting
from bayeslife.support import text
from bayeslife.support.minima import minimise_over_scan
from bayeslife.support.notation import as_number

_WORTH = 1e-4  # the least share of the cost that counts as a saving
_LEVELS = np.r_[-21, -15, -11, -8, -6, -4.5, -3, -2, -1, 0, 0.7, 1.3, 2, 2.8, 3.6]  # of log H


@dataclass(frozen=True)
class Replacement:
    """The policy of replacing each unit at failure or at `age`, whichever comes first.

    Attributes
    ----------
    age : float
        The age with the least expected cost; infinite if no age pays.
    cost_rate, run_to_failure : float
        The posterior mean of the long-run cost per unit of time, and that of running to failure.
    saving : float
        The share of the latter that the policy saves.
    probability : float
        The posterior probability that it is the cheaper; NaN without a posterior or an age.
    age_error, error : float
        The Monte Carlo errors of `age` and `cost_rate`.
    """

    age: float
    cost_rate: float
    run_to_failure: float
    saving: float = 0.0
    probability: float = np.nan
    age_error: float = 0.0
    error: float = 0.0
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        cost, otherwise = text.number(self.cost_rate), text.number(self.run_to_failure)
        if np.isinf(self.age):
            found = f"No age of replacement pays: run to failure, at {cost} per unit of time."
        else:
            found = (
                f"Replace at the age {text.number(self.age, 3)}. That costs {cost} per unit of "
                f"time, {100 * self.saving:.3g}% less than running to failure ({otherwise})."
            )
        if not self.run_to_failure:
            found += " The mean life is infinite, so in the long run failures cost nothing."
        if not np.isnan(self.probability):
            found += f" It pays with probability {text.chance(self.probability)}."
        return " ".join([found, *map(text.printable, self.notes)])


class _Costs:
    """(planned R(age) + failure F(age)) / integral of R to the age, for an array of lives."""

    @np.errstate(all="ignore")
    def __init__(self, life: Life, planned: float, failure: float) -> None:
        self.life, self.planned, self.failure = life, planned, failure
        self.knots = life.knots(life.shape, _LEVELS)
        spans = map(self._uptime, self.knots[:-1], self.knots[1:])
        self.uptimes = np.cumsum([np.exp(self.knots[0]), *spans], axis=0)

    def _uptime(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        def log_sf(which: np.ndarray, log_t: np.ndarray) -> np.ndarray:
            return self.life.pick(which, self.life.shape).log_sf(log_t)

        return np.exp(panels.log_uptime(log_sf, np.array([low, high])))

    @np.errstate(all="ignore")
    def at(self, log_age: float) -> np.ndarray:
        last = np.maximum((self.knots <= log_age).sum(axis=0) - 1, 0)[None]
        knot, before = (np.take_along_axis(a, last, 0)[0] for a in (self.knots, self.uptimes))
        rest = self._uptime(np.minimum(knot, log_age), np.full(knot.shape, log_age))
        uptime = (np.minimum(before, np.exp(log_age)) + rest).reshape(self.life.shape)
        failed = np.exp(self.life.log_cdf(log_age))
        return (self.planned + (self.failure - self.planned) * failed) / uptime

    @np.errstate(all="ignore")
    def to_failure(self) -> np.ndarray:
        return np.broadcast_to(self.failure * np.exp(-self.life.log_mean()), self.life.shape)


@dataclass(frozen=True)
class _Gain(Quantity):
    """The cost of running to failure, over that of replacing at an age."""

    log_age: float
    planned: float
    failure: float
    is_monotone = False

    def log_value(self, life: Life) -> Array:
        costs = _Costs(life, self.planned, self.failure)
        return np.log(costs.to_failure() / costs.at(self.log_age))

    def __str__(self) -> str:
        return "the gain of replacing"


def check_costs(fit: Setting, planned_cost: float, failure_cost: float) -> tuple[float, float]:
    fit.require_conditions("The age of replacement")
    costs = as_number(planned_cost, "planned_cost"), as_number(failure_cost, "failure_cost")
    if min(costs) <= 0:
        raise InputError("Both costs must be positive. The failure's includes the new unit.")
    return costs


def _best_log_age(costs: _Costs, points: Points) -> float:
    """Scan the ages, and refine each dip, since a mixture's cost can have several minima."""

    def mean_cost(log_age: float) -> float:
        cost = points.weights @ costs.at(log_age)
        if np.isnan(cost):
            raise InputError(
                "The cost of replacing cannot be computed at some plausible values of the "
                "parameters. Give tighter priors, or fit a simpler life."
            )
        return min(float(cost), 1e300)

    levels = np.array([0.02, 0.5, 0.98])
    scan = np.unique([weighted_quantiles(knots, points.weights, levels) for knots in costs.knots])
    scan = np.unique(scan.clip(-700, 700))
    # If planned work is nearly free, the best age comes before any unit is likely to fail.
    scan = np.r_[scan[0] - np.array([16, 4, 1]), scan]
    return minimise_over_scan(mean_cost, scan, tolerance=1e-9)


@np.errstate(all="ignore")
def replacement(fit: Setting, planned_cost: float, failure_cost: float) -> Replacement:
    prices, points = check_costs(fit, planned_cost, failure_cost), fit.points
    costs = _Costs(points.life, *prices)
    log_age, to_failure = _best_log_age(costs, points), costs.to_failure()
    earlier, rates, later = (costs.at(log_age + step) for step in (-0.01, 0, 0.01))
    rate, otherwise = float(points.weights @ rates), float(points.weights @ to_failure)
    if not rate < (1 - _WORTH) * otherwise:
        return Replacement(
            np.inf, otherwise, otherwise, error=points.error(to_failure), notes=fit.notes
        )
    age, pays, notes = float(np.exp(log_age)), np.nan, list(fit.notes)
    if isinstance(fit, Analysis):
        pays = probability(fit, Requirement(_Gain(log_age, *prices), above=1)).value
    if not fit.regression and age > fit.sample.rows.last_seen.max():
        notes.append("No unit in the data reached that age, so this rests on the family's form.")
    bend = points.weights @ (earlier - 2 * rates + later) / 0.01**2
    age_error = float(age * points.error((later - earlier) / 0.02) / bend)
    saving = 1 - rate / otherwise
    return Replacement(age, rate, otherwise, saving, pays, age_error, points.error(rates), notes)
