"""The optimal age-replacement policy: when to replace a unit before it fails.

A unit is replaced at failure or at the age a, whichever comes first. By the renewal-reward theorem,
the long-run cost per unit of time is the expected cost of one cycle divided by its expected
length::

    (planned cost * S(a) + failure cost * F(a)) / integral of S(t) dt from 0 to a

The Bayes decision is the age that minimises the posterior mean of this rate. The rate can have
several local minima, so a scan over ages comes before the local search.

Reference: Barlow and Proschan (1965), Mathematical Theory of Reliability, chapter 4.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from bayeslife.decisions.requirements import Requirement, probability
from bayeslife.errors import InputError, warn
from bayeslife.families import life_integrals
from bayeslife.families.life import Life
from bayeslife.inference.importance import weighted_quantiles
from bayeslife.inference.posterior.weighted import WeightedDraws
from bayeslife.model.quantities import MedianLife, Quantity
from bayeslife.numerics.minima import minimise_over_scan
from bayeslife.results.base import ResultBase
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support import text
from bayeslife.support.notation import as_number

_WORTH = 1e-4  # the least share of the cost that counts as a saving
# The first scan uses the ages at these log cumulative hazards, and only this number of draws.
_SCANNED_LEVELS = np.r_[-21, -15, -11, -8, -6, -4.5, -3, -2, -1, 0, 0.7, 1.3, 2, 2.8, 3.6]
_SCANNED_LIVES = 1000
_NEARBY = np.array([-0.3, -0.05, 0, 0.05, 0.3])  # in log age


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
        cost = text.number(self.cost_rate)
        otherwise = text.number(self.run_to_failure)
        if np.isinf(self.age):
            found = (
                "Preventive replacement does not pay at any age: run to failure, at a cost of "
                f"{cost} per unit of time."
            )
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


def _cost_per_cycle(life: Life, log_age: float, planned: float, failure: float) -> np.ndarray:
    return planned + (failure - planned) * np.exp(life.log_cdf(log_age))


class _Costs:
    """The long-run cost rate of each life in an array, as a function of the replacement age.

    The integral of S(t) is stored up to each knot, so a new age needs only one more panel.
    """

    @np.errstate(all="ignore")
    def __init__(
        self, life: Life, planned: float, failure: float, levels: np.ndarray = life_integrals.LEVELS
    ) -> None:
        self.life = life
        self.planned = planned
        self.failure = failure
        self.knots = life.knots(life.shape, levels)
        log_uptimes = [self.knots[0]]
        for low, high in pairwise(self.knots):
            log_uptimes.append(self._log_uptime(low, high, log_uptimes[-1]))
        self.log_uptimes = np.array(log_uptimes)

    def _log_uptime(self, low: np.ndarray, high: np.ndarray, up_to_low: np.ndarray) -> np.ndarray:
        return life_integrals.log_uptime(self.life.flat_log_sf, np.array([low, high]), up_to_low)

    @np.errstate(all="ignore")
    def at(self, log_age: float) -> np.ndarray:
        last = np.maximum((self.knots <= log_age).sum(axis=0) - 1, 0)[None]
        knot, up_to_knot = (
            np.minimum(np.take_along_axis(logs, last, 0)[0], log_age)
            for logs in (self.knots, self.log_uptimes)
        )
        log_uptime = self._log_uptime(knot, np.full(knot.shape, log_age), up_to_knot)
        uptime = np.exp(log_uptime).reshape(self.life.shape)
        return _cost_per_cycle(self.life, log_age, self.planned, self.failure) / uptime

    @np.errstate(all="ignore")
    def to_failure(self) -> np.ndarray:
        return np.broadcast_to(self.failure * np.exp(-self.life.log_mean()), self.life.shape)


@dataclass(frozen=True)
class _Gain(Quantity):
    """The cost rate of running to failure, divided by that of replacing at an age."""

    log_age: float
    planned: float
    failure: float
    is_monotone = False

    def log_value(self, life: Life) -> np.ndarray:
        shape = life.shape
        knots = np.minimum(life.knots(shape), self.log_age)
        knots = np.vstack([knots, np.full(knots.shape[1], self.log_age)])
        log_uptime = life_integrals.log_uptime(life.flat_log_sf, knots, knots[0]).reshape(shape)
        per_cycle = _cost_per_cycle(life, self.log_age, self.planned, self.failure)
        return np.log(self.failure / per_cycle) + log_uptime - life.log_mean()

    def __str__(self) -> str:
        return "the gain of replacing"


def check_costs(fit: ResultBase, planned_cost: float, failure_cost: float) -> tuple[float, float]:
    fit.require_conditions("The age of replacement")
    costs = as_number(planned_cost, "planned_cost"), as_number(failure_cost, "failure_cost")
    if min(costs) <= 0:
        raise InputError(
            "Both costs must be positive. The cost of a failure includes the cost of the new unit."
        )
    return costs


def _cheapest(costs: _Costs, weights: np.ndarray, scan: np.ndarray) -> float:
    """Return the log age with the least mean cost. A mixture's cost can have several minima."""
    log_age = minimise_over_scan(lambda x: np.minimum(weights @ costs.at(x), 1e300), scan, 1e-7)
    if np.isnan(log_age):
        raise InputError(
            "The cost of replacing cannot be computed at some plausible values of the "
            "parameters. Give tighter priors, or fit a simpler life."
        )
    return log_age


def _best_log_age(costs: _Costs, draws: WeightedDraws) -> float:
    """Scan all ages with a subset of the draws, and then refine the best with all the draws."""
    few = draws.thinned(_SCANNED_LIVES)
    rough = _Costs(few.life, costs.planned, costs.failure, _SCANNED_LEVELS)
    levels = np.array([0.02, 0.5, 0.98])
    scan = np.ravel([weighted_quantiles(knots, few.weights, levels) for knots in rough.knots])
    scan = np.unique(scan.clip(-700, 700))
    # If planned work is nearly free, the best age comes before any unit is likely to fail.
    scan = np.r_[scan[0] - np.array([16, 4, 1]), scan]
    guess = _cheapest(rough, few.weights, scan)
    if few is draws:
        return guess
    found = _cheapest(costs, draws.weights, guess + _NEARBY)
    is_inside = abs(found - guess) < 0.99 * _NEARBY[-1]
    return found if is_inside else _cheapest(costs, draws.weights, scan)


def _on_far_tail(rates: np.ndarray, draws: WeightedDraws) -> list[str]:
    """Warn if the mean cost comes from a few very short lives, and refuse one that is NaN."""
    mean = draws.weights @ rates
    if np.isnan(mean):
        raise InputError(
            "The mean life cannot be computed at some plausible values of the parameters, and the "
            "cost of running to failure needs it. Give tighter priors, or fit a simpler life."
        )
    median, high = weighted_quantiles(rates, draws.weights, np.array([0.5, 0.99]))
    if not mean > high * (1 + _WORTH) > 0:
        return []
    message = (
        "These costs cannot be trusted. They are posterior means, and come from very short lives "
        "that have a probability under 1%. The median cost of running to failure is "
        f"{text.number(median)}. Get more failures, or give priors that rule out such lives."
    )
    warn(message)
    return [message]


@np.errstate(all="ignore")
def replacement(fit: ResultBase, planned_cost: float, failure_cost: float) -> Replacement:
    prices = check_costs(fit, planned_cost, failure_cost)
    draws = fit.weighted_draws
    costs = _Costs(draws.life, *prices)
    log_age = _best_log_age(costs, draws)
    to_failure = costs.to_failure()
    earlier, rates, later = (costs.at(log_age + step) for step in (-0.01, 0, 0.01))
    rate = float(draws.weights @ rates)
    rate_to_failure = float(draws.weights @ to_failure)
    if isinstance(fit, PosteriorResult) and not fit.is_as_tested:
        fit.warn_if_open(MedianLife())
    notes = [*fit.notes, *_on_far_tail(to_failure, draws)]
    if not rate < (1 - _WORTH) * rate_to_failure:
        return Replacement(
            np.inf, rate_to_failure, rate_to_failure, error=draws.error(to_failure), notes=notes
        )
    age = float(np.exp(log_age))
    probability_of_saving = np.nan
    if isinstance(fit, PosteriorResult):
        probability_of_saving = probability(
            fit, Requirement(_Gain(log_age, *prices), above=1)
        ).value
    if not fit.model_data and age > fit.sample.rows.last_seen.max():
        notes.append(
            "No unit in the data reached that age, so this result is an extrapolation that depends "
            "on the family."
        )
    # By the delta method, the Monte Carlo error of the best log age is the error of the cost's
    # slope divided by the cost's curvature.
    curvature = draws.weights @ (earlier - 2 * rates + later) / 0.01**2
    age_error = float(age * draws.error((later - earlier) / 0.02) / curvature)
    saving = 1 - rate / rate_to_failure
    return Replacement(
        age,
        rate,
        rate_to_failure,
        saving,
        probability_of_saving,
        age_error,
        draws.error(rates),
        notes,
    )
