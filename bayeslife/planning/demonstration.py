"""Reliability demonstration tests, which allow few failures or none (success-run tests)."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayeslife.combined.parsing import ModelLike, as_model
from bayeslife.errors import InputError
from bayeslife.estimation.estimate import Estimate
from bayeslife.families import Family
from bayeslife.families.family_life import FamilyLife
from bayeslife.families.life import Life
from bayeslife.model.quantities import Chance
from bayeslife.model.user_input import parameter_values
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.support import limits, text
from bayeslife.support.notation import as_number, as_probability, as_size, as_whole, spell_percent


@dataclass(frozen=True)
class _Passing(Chance):
    """The probability that at most `failures` of the `units` fail during the test."""

    units: int
    failures: int
    log_time: float

    def from_log_cumulative_hazard(self, u: Floats) -> Floats:
        return -np.exp(u)

    def log_cumulative_hazard(self, life: Life) -> Floats:
        u = life.log_cumulative_hazard(self.log_time)
        if not self.failures:
            return u + np.log(self.units)
        too_many = self.failures + 1
        rest = self.units - self.failures
        fails = special.betainc(too_many, rest, -np.expm1(-np.exp(u)))
        passes = special.betainc(rest, too_many, np.exp(-np.exp(u)))
        return xp.log_hazard_from(np.log(fails), np.log(passes))

    def __str__(self) -> str:
        return "the chance of passing"


@dataclass(frozen=True)
class Demonstration:
    """The plan of a reliability demonstration test, from `bayeslife.demonstration`.

    Printing it gives the plan in a sentence.

    Attributes
    ----------
    units : int
        The number of units to test.
    test_time : float or None
        How long each unit must run. It is None if no time was given.
    failures : int
        The largest number of failures with which the test is passed.
    reliability : float
        The reliability that a passed test demonstrates.
    time : float or None
        The time at which that reliability is demonstrated.
    confidence : float
        The confidence level that the test achieves. It can be above the one that was asked for,
        because the number of units is rounded up.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.demonstration(reliability=0.9, time=1000, confidence=0.9))
    Test 22 units for 1000. If none fails, R(1000) is at least 0.9, with 90.15% confidence.
    """

    units: int
    test_time: float | None
    failures: int
    reliability: float
    time: float | None
    confidence: float

    def chance_of_passing(self, fit: Any) -> Estimate:
        """Return the probability that your product will pass this test, judged by earlier data.

        Given the parameters, it is P(binomial(units, F(test_time)) <= failures).

        Parameters
        ----------
        fit
            A result of `bayeslife.fit` or `bayeslife.mle` for the product, in the same unit of time
            as the test.

        Returns
        -------
        Estimate
            The posterior mean of that probability (the assurance), or its maximum likelihood
            estimate.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.mle(bl.datasets.load("ball_bearings"), "weibull")
        >>> test = bl.demonstration(reliability=0.9, time=10, confidence=0.9)
        >>> round(test.chance_of_passing(fit).value, 2)
        0.77
        """
        if self.test_time is None:
            raise InputError("The chance of passing needs the test's time. Give `time`.")
        if not hasattr(fit, "estimates"):
            raise InputError("The chance of passing needs a result of bl.fit or bl.mle.")
        return fit.estimate(_Passing(self.units, self.failures, math.log(self.test_time)))

    def __str__(self) -> str:
        how_long = "" if self.test_time is None else f" for {text.number(self.test_time, 6)}"
        at = "" if self.time is None else f"({self.time:g})"
        verb = "fails" if self.failures == 1 else "fail"
        allowed = f"at most {self.failures} {verb}" if self.failures else "none fails"
        reliability = f"{self.reliability:.{10 if self.reliability < 1 - 1e-9 else 15}g}"
        confidence = spell_percent(self.confidence, 4) if self.confidence < 1 else "almost 100%"
        return (
            f"Test {text.counted(self.units, 'unit')}{how_long}. If {allowed}, R{at} is at least "
            f"{reliability}, with {confidence} confidence."
        )


def _time(value: float | None, name: str) -> float | None:
    if value is not None and as_number(value, name) <= 0:
        raise InputError(f"{name} must be positive.")
    return None if value is None else float(value)


def _marginal_life(
    family: ModelLike, shape: float | Mapping[str, float] | None, u: float, time: float | None
) -> Life:
    """Return the life that just meets the requirement."""
    model = as_model(family)
    if not isinstance(model, Family) or model.scale_parameter is None:
        raise InputError(
            "A demonstration test needs one family that has a scale parameter, such as weibull. "
            "It cannot use a combined life."
        )
    if time is None:
        raise InputError("Give the `time` at which the reliability is required.")
    given = shape if isinstance(shape, Mapping) else dict(zip(model.shapes, [shape], strict=False))
    if shape is not None and not model.shapes:
        raise InputError(f"The family {model.name} has no shape parameter. Leave out `shape`.")
    if {name for name, value in given.items() if value is not None} != set(model.shapes):
        raise InputError(
            f"A test that is longer or shorter than `time` needs the shape of {model.name} to be "
            f"known. Give the argument `shape` a value for the {' and the '.join(model.shapes)}."
        )
    return FamilyLife.from_quantile(model, parameter_values(model, given), u, math.log(time))


@np.errstate(all="ignore")
def demonstration(
    reliability: float,
    time: float | None = None,
    confidence: float = 0.95,
    shape: float | Mapping[str, float] | None = None,
    test_time: float | None = None,
    failures: int = 0,
    units: int | None = None,
    family: ModelLike = "weibull",
) -> Demonstration:
    """Plan a reliability demonstration test: find the number of units, or the test time.

    The test is passed if at most `failures` units fail. It is sized so that a product which only
    just has R(time) = reliability would seldom pass:

        P(binomial(units, F(test_time)) <= failures) <= 1 - confidence.

    With no failures allowed and a test that lasts for `time`, this is the success-run formula,
    units = log(1 - confidence) / log(reliability), rounded up. No prior is used.

    Parameters
    ----------
    reliability
        The reliability to demonstrate, between 0 and 1.
    time
        The time at which that reliability is required. It can be left out for a pass-or-fail test.
    confidence
        The confidence level, between 0 and 1.
    shape
        The known shape of the distribution, or a dict if the family has several shapes. It is
        needed only if the test does not last for exactly `time`.
    test_time
        How long each unit will run. The number of units is then computed. The default is `time`.
    failures
        The largest number of failures with which the test is passed.
    units
        The number of units that you have. The test time is then computed, so leave out `test_time`.
    family
        The lifetime distribution, which must have a scale parameter. Like `shape`, it matters only
        if the test does not last for exactly `time`.

    Returns
    -------
    Demonstration
        The plan, with its `units`, its `test_time` and the `confidence` that it achieves.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.demonstration(reliability=0.9, time=100, shape=1.5, test_time=48).units
    86
    """
    reliability = as_probability(reliability, "reliability")
    confidence = as_probability(confidence, "confidence")
    failures = as_size(failures, "failures", limits.ALLOWED_FAILURES, least=0)
    time = _time(time, "time")
    test_time = _time(test_time, "test_time")
    u = math.log(-math.log(reliability))
    if units is not None:
        if test_time is not None:
            raise InputError(
                "Give `units` or `test_time`, but not both. The other one is computed."
            )
        units = as_whole(units, "units", least=failures + 1)
        chance = special.betaincinv(failures + 1, units - failures, confidence)
        log_time = _marginal_life(family, shape, u, time).log_time(np.log(-np.log1p(-chance)))
        test_time = float(np.exp(log_time))
        if not 0 < test_time < math.inf:
            raise InputError(
                "The test's time is too long or too short to be computed. Check the shape and the "
                "confidence, or give `test_time` in place of `units`."
            )
        return Demonstration(units, test_time, failures, reliability, time, confidence)
    if test_time not in (None, time):
        u = _marginal_life(family, shape, u, time).log_cumulative_hazard(np.log(test_time))

    def shown(units: int) -> float:
        return float(special.betainc(failures + 1, units - failures, -np.expm1(-np.exp(u))))

    most = limits.DEMONSTRATED_UNITS.most
    units = bisect_left(range(most), confidence * (1 - 1e-14), failures + 1, key=shown)
    if units == most:
        raise InputError(
            f"This test would need over {most:,} units. {limits.DEMONSTRATED_UNITS.remedy}"
        )
    if math.isnan(shown(units)):
        raise InputError("The chance of failing in this test cannot be computed. Check the shape.")
    return Demonstration(units, test_time or time, failures, reliability, time, shown(units))
