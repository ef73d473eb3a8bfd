"""The quantities that can be estimated, such as reliability, B-lives and the mean life.

Give a quantity to `Fit.estimate` as text, such as ``"R(8000)"``, or as an object, such as
``Reliability(8000)``. In the formulas, T is the lifetime of a unit and f is its density. Times are
in the unit of the data.

Examples
--------
>>> import bayeslife as bl
>>> print(bl.quantities.Reliability(8000), bl.quantities.BLife(10))
R(8000) B10
"""

import inspect
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from bayeslife.combined.combination import Combination, Model, lives_in, nodes_of
from bayeslife.combined.competing import Competing
from bayeslife.errors import InputError, unknown
from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life, Parametric
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.support import limits
from bayeslife.support.notation import NUMBER, Named, by_name, parse, spell


class Quantity:
    """The base class of quantities, each of which is a function of the model's parameters.

    Most are computed as logarithms, which do not underflow or overflow in the far tails.
    """

    is_time = False
    is_monotone = True  # whether it is monotone in the family's power parameter
    has_conditions = False  # whether it sets the covariates itself, and so needs no `Fit.at`

    def log_value(self, life: Life) -> Floats:
        """Return the log of the quantity for `life`, a distribution with arrays of parameters."""
        raise NotImplementedError

    def value(self, life: Life) -> Floats:
        """Return the quantity for `life`, a distribution with arrays of parameters."""
        return np.exp(self.log_value(life))

    def subject(self, life: Life) -> tuple["Quantity", Life]:
        """Return the underlying quantity, and the member of `life` to which it refers.

        For ``B10[wear]``, these are B10 and the distribution of the failure mode "wear".
        """
        return self, life


@dataclass(frozen=True)
class Parameter(Quantity):
    """A parameter of the model, such as the Weibull shape.

    Parameters
    ----------
    name
        The parameter's name, as in `Fit.parameters`.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.mle(bl.datasets.load("ball_bearings"), "weibull")
    >>> round(fit.estimate(bl.quantities.Parameter("shape")).value, 2)
    2.1
    """

    name: str

    def log_value(self, life: Life) -> Floats:
        return life.log_parameter(self.name)

    def value(self, life: Life) -> Floats:
        return life.parameter(self.name)

    def __str__(self) -> str:
        return self.name


class Spread(Parameter):
    """The standard deviation of a random effect: that of the log life between batches."""


@dataclass(frozen=True)
class _AtTime(Named):
    t: float

    def _validate(self) -> None:
        self._require(self.t >= 0, "a time of 0 or more")

    def log_cumulative_hazard(self, life: Life) -> Floats:
        return life.log_cumulative_hazard(math.log(self.t)) if self.t else -np.inf


class Chance(Quantity):
    """The base class of probabilities, which are computed from a log cumulative hazard."""

    def log_cumulative_hazard(self, life: Life) -> Floats:
        """Return the log cumulative hazard that corresponds to this probability for `life`."""
        raise NotImplementedError

    def from_log_cumulative_hazard(self, u: Floats) -> Floats:
        """Return the log of the probability, given the log cumulative hazard `u`."""
        raise NotImplementedError

    def log_value(self, life: Life) -> Floats:
        return self.from_log_cumulative_hazard(self.log_cumulative_hazard(life))


class Probability(_AtTime, Chance):
    """The base class of the probabilities of surviving to the time `t`, or of failing by then."""


class Reliability(Probability):
    """R(t) = P(T > t).

    The reliability, or survival function, is the fraction of units that survive to a time. Write it
    as ``"R(8000)"``.

    Parameters
    ----------
    t
        The time, 0 or more.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.mle(bl.datasets.load("ball_bearings"), "weibull")
    >>> round(fit.estimate(bl.quantities.Reliability(50)).value, 3)
    0.701
    """

    name = "R"

    def from_log_cumulative_hazard(self, u: Floats) -> Floats:
        return -np.exp(u)


class _Failing(Chance):
    def from_log_cumulative_hazard(self, u: Floats) -> Floats:
        return xp.log1mexp_exp(u)


class FailureProbability(_Failing, Probability):
    """F(t) = P(T <= t).

    The unreliability, or cumulative distribution function, is the fraction of units that fail by a
    time. Write it as ``"F(8000)"``.

    Parameters
    ----------
    t
        The time, 0 or more.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.mle(bl.datasets.load("ball_bearings"), "weibull")
    >>> round(fit.estimate(bl.quantities.FailureProbability(50)).value, 3)
    0.299
    """

    name = "F"


class Hazard(_AtTime, Quantity):
    """h(t) = f(t) / R(t).

    The hazard is the instantaneous failure rate of the units that have survived to a time. Write it
    as ``"hazard(8000)"``.

    Parameters
    ----------
    t
        The time, above 0.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.mle(bl.datasets.load("ball_bearings"), "weibull")
    >>> round(fit.estimate(bl.quantities.Hazard(50)).value, 4)
    0.0149
    """

    name = "hazard"

    def _validate(self) -> None:
        self._require(self.t > 0, "a time above 0")

    def log_value(self, life: Life) -> Floats:
        return life.log_hazard(math.log(self.t))


class CumulativeHazard(_AtTime, Quantity):
    """H(t) = -log R(t).

    The cumulative hazard is the integral of the hazard from 0 to a time. Write it as
    ``"cumulative_hazard(8000)"``.

    Parameters
    ----------
    t
        The time, 0 or more.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.mle(bl.datasets.load("ball_bearings"), "weibull")
    >>> round(fit.estimate(bl.quantities.CumulativeHazard(50)).value, 3)
    0.355
    """

    name = "cumulative_hazard"

    def log_value(self, life: Life) -> Floats:
        return self.log_cumulative_hazard(life)


@dataclass(frozen=True)
class ConditionalReliability(Reliability):
    """R(age + t) / R(age): the chance that a unit of this age survives t more.

    This is the conditional, or mission, reliability. Write it as ``"conditional_R(t, age)"``.

    Parameters
    ----------
    t
        The further time to survive.
    age
        The age that the unit has already reached.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.mle(bl.datasets.load("ball_bearings"), "weibull")
    >>> round(fit.estimate(bl.quantities.ConditionalReliability(t=10, age=50)).value, 3)
    0.847
    """

    name = "conditional_R"
    age: float

    def _validate(self) -> None:
        self._require(self.t >= 0 and self.age >= 0, "a time and an age of 0 or more")

    def log_cumulative_hazard(self, life: Life) -> Floats:
        if not (self.t and self.age):
            return super().log_cumulative_hazard(life)
        if self.t < 1e-6 * self.age:  # a difference would lose digits, so use the midpoint rule
            return math.log(self.t) + life.log_hazard(math.log(self.age + self.t / 2))
        return life.log_hazard_between(math.log(self.age), math.log(self.age + self.t))


@dataclass(frozen=True)
class BLife(Named, Quantity):
    """The B-life: the time by which a percentage of the units have failed, as in ``B10``.

    It is a percentile of the lifetime, which solves F(t) = percent / 100.

    Parameters
    ----------
    percent
        The percentage that has failed, between 0 and 100.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.mle(bl.datasets.load("ball_bearings"), "weibull")
    >>> round(fit.estimate(bl.quantities.BLife(10)).value, 1)
    28.1
    """

    name = "B"
    is_time = True
    percent: float

    def _validate(self) -> None:
        if not 0 < self.percent < 100:
            raise InputError(f"{self} is not valid: the percentage must lie between 0 and 100.")

    @property
    def u(self) -> float:
        """The log cumulative hazard at that time."""
        return math.log(-math.log1p(-self.percent / 100))

    def log_value(self, life: Life) -> Floats:
        return life.log_time(self.u)

    def __str__(self) -> str:
        return f"B{spell(self.percent)}"


@dataclass(frozen=True)
class MedianLife(Named, Quantity):
    """The time by which half have failed.

    The median life is the same as B50. Write it as ``"median_life"``.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.mle(bl.datasets.load("ball_bearings"), "weibull")
    >>> round(fit.estimate(bl.quantities.MedianLife()).value, 1)
    68.8
    """

    name = "median_life"
    is_time = True

    def log_value(self, life: Life) -> Floats:
        return BLife(50).log_value(life)


@dataclass(frozen=True)
class MeanLife(Named, Quantity):
    """E[T], the mean time to failure.

    It is the integral of R(t) from 0 to infinity, and is infinite if some units never fail or if
    the tail is very heavy. Write it as ``"mean_life"`` or ``"MTTF"``.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.mle(bl.datasets.load("ball_bearings"), "weibull")
    >>> round(fit.estimate(bl.quantities.MeanLife()).value, 1)
    72.5
    """

    name = "mean_life"
    is_time = True

    def log_value(self, life: Life) -> Floats:
        return life.log_mean()


def _place_of(mode: str, family: Parametric) -> int:
    if not (isinstance(family, Combination) and issubclass(family.kind, Competing)):
        raise InputError(
            f"Only failure modes have an incidence and a share, and {family.name} has none. Name "
            "their column with modes= (--modes)."
        )
    labels = [member.path[0] for member in family.members]
    if mode not in labels:
        raise unknown("mode", mode, labels)
    return labels.index(mode)


@dataclass(frozen=True)
class Incidence(_Failing, Probability):
    """The chance of failing in one mode by t, while the other modes compete.

    This is the cumulative incidence function of competing risks: the integral of h_mode(s) R(s)
    from 0 to t. Write it as ``"incidence(8000, wear)"``.

    Parameters
    ----------
    t
        The time, 0 or more.
    mode
        The failure mode.

    Examples
    --------
    >>> import bayeslife as bl
    >>> table = "time,status,mode\\n5,F,seal\\n9,F,seal\\n14,F,wear\\n20,S,"
    >>> fit = bl.mle(bl.read(table), "exponential", modes="mode")
    >>> round(fit.estimate("incidence(16, seal)").value, 3)
    0.421
    """

    name = "incidence"
    mode: str

    def log_cumulative_hazard(self, life: Life) -> Floats:
        place = _place_of(self.mode, life.family)
        if not self.t:
            return -np.inf
        log_chance = cast(Competing, life).log_incidence(place, None, math.log(self.t))
        return xp.log_hazard_to_lose(np.minimum(log_chance, 0))


@dataclass(frozen=True)
class Share(Named, _Failing):
    """The fraction of all eventual failures that one failure mode causes.

    It is the mode's `Incidence` at an infinite time, divided by the probability that a unit ever
    fails. Write it as ``"share(wear)"``.

    Parameters
    ----------
    mode
        The failure mode.

    Examples
    --------
    >>> import bayeslife as bl
    >>> table = "time,status,mode\\n5,F,seal\\n9,F,seal\\n14,F,wear\\n20,S,"
    >>> fit = bl.mle(bl.read(table), "exponential", modes="mode")
    >>> round(fit.estimate("share(seal)").value, 3)
    0.667
    """

    name = "share"
    mode: str

    def log_cumulative_hazard(self, life: Life) -> Floats:
        log_chance = cast(Competing, life).log_incidence(_place_of(self.mode, life.family))
        return xp.log_hazard_to_lose(np.minimum(log_chance - np.log(life.ever_fails()), 0))


@dataclass(frozen=True)
class OfPart(Quantity):
    """A quantity of one failure mode or mixture component alone, written as in ``B10[wear]``.

    Parameters
    ----------
    quantity
        The quantity, such as ``BLife(10)``.
    label
        The label of the mode or component with its brackets, such as ``"[wear]"``.
    """

    quantity: Quantity
    label: str

    @property
    def is_time(self) -> bool:  # type: ignore[override]
        return self.quantity.is_time

    def subject(self, life: Life) -> tuple[Quantity, Life]:
        labels = [node.label for node in nodes_of(cast(Model, life.family))]
        return self.quantity, lives_in(life)[labels.index(self.label)]

    def log_value(self, life: Life) -> Floats:
        return self.quantity.log_value(self.subject(life)[1])

    def __str__(self) -> str:
        return f"{self.quantity}{self.label}"


@dataclass(frozen=True, eq=False)
class Custom(Quantity):
    """A quantity that is given as a Python function of the parameters.

    `Fit.estimate` makes one for you when you pass it a function.

    Parameters
    ----------
    function
        A function that takes the parameters by name, or one dict that holds them all.
    names
        The parameters that the function may use. The default is those of the family.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.mle(bl.datasets.load("ball_bearings"), "weibull")
    >>> round(fit.estimate(bl.quantities.Custom(lambda shape: 1 / shape)).value, 3)
    0.476
    """

    function: Callable[..., Any]
    names: tuple[str, ...] = ()  # the parameters that it may use; by default the family's
    is_monotone = False

    def log_value(self, life: Life) -> Floats:
        return np.log(self.value(life))

    def value(self, life: Life) -> Floats:
        known = self.names or life.family.parameters
        arrays = np.broadcast_arrays(*(life.parameter(name) for name in known))
        values = dict(zip(known, arrays, strict=True))
        arguments = inspect.signature(self.function).parameters.values()
        takes_all = any(a.kind is a.VAR_KEYWORD for a in arguments)
        names = [a.name for a in arguments if a.name in known or takes_all]
        required = [
            a.name for a in arguments if a.default is a.empty and a.kind is not a.VAR_KEYWORD
        ]
        strangers = [name for name in required if name not in known]
        if len(strangers) > 1 or (strangers and names):
            raise unknown(f"parameter of {life.family.name}", strangers[0], known)

        def call(*columns: np.ndarray) -> np.ndarray:
            given = dict(zip(known, columns, strict=True))
            if strangers:
                return self.function(given)
            return self.function(**{name: given[name] for name in (known if takes_all else names)})

        try:
            return elementwise(call, *values.values())
        except KeyError as error:
            raise unknown(f"parameter of {life.family.name}", error.args[0], known) from error
        except (TypeError, AttributeError) as error:
            if strangers and "'dict'" in str(error):  # its argument was meant to be a number
                raise unknown(f"parameter of {life.family.name}", strangers[0], known) from error
            raise

    def __str__(self) -> str:
        return name_of(self.function)


@dataclass(frozen=True, eq=False)
class Ratio(Quantity):
    """The ratio of a positive quantity between two sets of conditions, made by `Fit.ratio`.

    Parameters
    ----------
    quantity
        The quantity.
    numerator, denominator
        The two sets of conditions.
    label
        The ratio's name in results.
    """

    quantity: Quantity
    numerator: Conditions
    denominator: Conditions
    label: str
    has_conditions = True

    def _logs(self, life: Life) -> tuple[Floats, Floats]:
        """Return the logs of the numerator and the denominator."""
        sides = (self.quantity.subject(life.at(p)) for p in (self.numerator, self.denominator))
        (quantity, above), (_, below) = sides
        log_above = quantity.log_value(above)
        log_below = quantity.log_value(below)
        are_endless = (log_above == np.inf) & (log_below == np.inf)
        if quantity.is_time and np.any(are_endless):
            # Two infinite lives take the ratio that the finite ones have.
            log_above = np.where(are_endless, above.log_time_among_failures(), log_above)
            log_below = np.where(are_endless, below.log_time_among_failures(), log_below)
        return log_above, log_below

    def log_value(self, life: Life) -> Floats:
        log_above, log_below = self._logs(life)
        return np.where(log_above == log_below, 0.0, log_above - log_below)

    @np.errstate(all="ignore")
    def is_tied(self, life: Life) -> np.ndarray:
        """Tell where in `life` the ratio is 0 / 0 or inf / inf, and so is taken to be 1."""
        log_above, log_below = self._logs(life)
        return np.broadcast_to(np.isinf(log_above) & (log_above == log_below), life.shape)

    def __str__(self) -> str:
        return self.label


def name_of(function: Callable[..., Any]) -> str:
    """Return a label for a user's function."""
    name = getattr(function, "__name__", "<lambda>")
    return "custom" if name == "<lambda>" else name


def elementwise(function: Callable[..., Any], *arrays: Floats) -> np.ndarray:
    """Call a user's `function` on `arrays`, one element at a time if it takes only numbers."""

    def on_numbers(*numbers: float) -> float:
        try:
            return function(*numbers)
        except (OverflowError, ZeroDivisionError):
            return math.inf
        except ValueError as error:
            if "math domain" in str(error) or "expected a" in str(error):
                return math.nan  # as NumPy answers log(-1)
            raise

    try:
        result = np.asarray(function(*arrays), dtype=float)
        if result.shape == np.broadcast(*arrays).shape:
            return result
    except (TypeError, ValueError):
        pass
    return np.vectorize(on_numbers, otypes=[float])(*arrays)


BUILT_IN = by_name(globals(), Quantity)
del BUILT_IN[BLife.name]  # written without brackets
_SYNONYMS = {"S": Reliability, "reliability": Reliability, "MTTF": MeanLife}


def is_real_parameter(quantity: Quantity, family: Parametric) -> bool:
    """Tell whether the quantity is a parameter that can be negative."""
    return type(quantity) is Parameter and family.is_real(quantity.name)


def is_in_time(quantity: Quantity) -> bool:
    """Tell whether the quantity is shown with the data's unit."""
    is_parameter = isinstance(quantity, Parameter)
    return quantity.is_time or (
        is_parameter and str(quantity).split("[")[0] in ("scale", "threshold")
    )


def as_b_life(name: Any) -> BLife | None:
    """Return the B-life that `name` stands for, such as ``"B10"``, or else None."""
    if name in (MedianLife.name, MedianLife()):
        return BLife(50)
    match = re.fullmatch(f"[Bb]({NUMBER})", name.strip()) if isinstance(name, str) else None
    if match:
        limits.SPELLING.check(len(name))
        return BLife(float(match[1]))
    return name if isinstance(name, BLife) else None


QuantityLike = str | Quantity | Callable[..., Any]
Quantities = QuantityLike | Iterable[QuantityLike]


def as_quantity(quantity: Any, family: Parametric, coefficients: tuple[str, ...] = ()) -> Quantity:
    """Return the `Quantity` for `quantity`: an object, text such as ``"B10"``, or a function.

    The parameters of `family` and the names in `coefficients` are valid quantities too.
    """
    names = (*family.parameters, *coefficients)
    if isinstance(quantity, str) and quantity.strip() in names:
        return Parameter(quantity.strip())
    if isinstance(quantity, Parameter) and quantity.name not in names:
        raise unknown(f"parameter of {family.name}", quantity.name, names)
    if isinstance(quantity, str) and isinstance(family, Combination):
        quantity = _of_part(quantity.strip(), family) or quantity
    if isinstance(quantity, Incidence | Share):
        _place_of(quantity.mode, family)
    if isinstance(quantity, Quantity):
        return quantity
    if isinstance(quantity, type) and issubclass(quantity, Named):
        quantity = quantity.name
    if callable(quantity):
        return Custom(quantity)
    b_life = None if quantity == MedianLife.name else as_b_life(quantity)
    if b_life:
        return b_life
    return as_quantity(parse(quantity, "quantity", BUILT_IN | _SYNONYMS, (*names, "B10")), family)


def _of_part(text: str, family: Combination) -> OfPart | None:
    """Return the quantity that `text` spells, if a member's label follows its name."""
    for node in family.nodes[:-1]:
        stem = text.removesuffix(node.label)
        if stem != text and (as_b_life(stem) or stem.endswith((")", "_life", "MTTF"))):
            return OfPart(as_quantity(stem, family), node.label)
    return None
