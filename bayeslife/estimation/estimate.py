"""Compute a Bayes estimate from a posterior, and check that it exists and is reliable.

Each loss names the posterior expectations or quantiles that it needs, and has a formula that turns
them into the estimate. The numerical error is carried through that formula by the delta method. An
expectation can be infinite although an average of draws is always finite, so the tails of the
posterior are examined first.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayeslife.errors import InputError
from bayeslife.estimation.losses import Loss
from bayeslife.families.life import Parametric
from bayeslife.inference.existence.tails import Tails
from bayeslife.inference.geometry import PosteriorGeometry
from bayeslife.inference.posterior.base import (
    MOST_UNKNOWN,
    Expectation,
    LogExponential,
    LogMoment,
    LogPower,
    Marginal,
    Mean,
    Minimiser,
    Moment,
    Quantile,
    Values,
)
from bayeslife.inference.posterior.draws import judge_tails
from bayeslife.inference.posterior.risk import minimise
from bayeslife.model.quantities import (
    Custom,
    MeanLife,
    Parameter,
    Quantity,
    as_b_life,
    is_real_parameter,
)
from bayeslife.numerics.arrays import Flags, Floats
from bayeslife.numerics.xp import Array

_MEDIAN_EXISTS = (
    "Use the posterior median (loss 'absolute') or an interval, which do not depend on that "
    "expectation."
)
_SAMPLED_PRECISION = 1e-4  # a sampled fit claims no more, whichever way its value came
_INTEGRATED = (
    "This estimate was integrated from the posterior density, because it depends on a region that "
    "has too few draws."
)


@dataclass(frozen=True)
class Estimate:
    """A point estimate, with its numerical error and a status that says if it is reliable.

    Attributes
    ----------
    quantity : str
        The quantity that was estimated.
    loss : str
        The loss function, or ``"mle"`` for maximum likelihood.
    value : float
        The estimate. ``float(estimate)`` also gives it.
    error : float
        For a Bayes estimate, the error of the computation: the Monte Carlo standard error of a
        sampled fit, or a bound on the numerical error of an exact fit. This is not the statistical
        uncertainty, which `Fit.interval` gives. For maximum likelihood, it is the statistical
        standard error.
    status : str
        ``"ok"`` if the estimate is reliable. ``"unstable"`` if it cannot be computed reliably,
        usually because the posterior has a heavy tail; `value` is then rough or NaN.
        ``"undefined"`` if it is known not to exist; `value` is then NaN.
    reason : str
        Why the status is not ok. In a sampled fit it may instead say that the value came from
        numerical integration, and not from the draws.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
    >>> b10 = fit.estimate("B10", "absolute")
    >>> round(b10.value, 1), b10.status
    (27.2, 'ok')
    """

    quantity: str
    loss: str
    value: float
    error: float
    status: str = "ok"
    reason: str = ""

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        if self.status != "ok":
            return f"{self.quantity} ({self.loss}) is {self.status}: {self.reason}"
        return f"{self.quantity} ({self.loss}) = {self.value:.6g} +/- {self.error:.2g}"


class Decision(NamedTuple):
    """Bayes estimates for one or many posteriors, with the reason for the first problem found."""

    value: Floats
    error: Floats
    unstable: Flags = False
    undefined: Flags = False
    reason: str = ""

    def single(self, quantity: object, loss: Loss) -> Estimate:
        status = "undefined" if self.undefined else "unstable" if self.unstable else "ok"
        value = float(self.value)
        error = float(self.error)
        return Estimate(str(quantity), str(loss), value, error, status, self.reason)


def check_pair(quantity: Quantity, loss: Loss, family: Parametric) -> None:
    """Refuse a loss that divides by, or takes the log of, a parameter that can be negative."""
    if is_real_parameter(quantity, family):
        _require_any_sign(quantity, loss)


def _require_any_sign(quantity: Quantity, loss: Loss) -> None:
    if loss.needs_positive:
        raise InputError(
            f"The loss {loss} needs a positive quantity, and {quantity} can be "
            "negative. Use squared, absolute or linex, or estimate a positive quantity."
        )


@np.errstate(all="ignore")
def decide(
    marginal: Marginal,
    loss: Loss,
    tails: Tails | None,
    geometry: PosteriorGeometry | None = None,
    unit: str = "",
) -> Decision:
    """Return the Bayes estimate of a quantity, for one posterior or for many at once.

    `geometry` is None for the many posteriors of a simulation study. For the draws of a user's own
    model, `tails` is None too.
    """
    g = marginal.values
    quantity = g.quantity
    family = g.life.family
    check_pair(quantity, loss, family)
    positive = not is_real_parameter(quantity, family)
    if isinstance(quantity, Custom):
        plausible = np.r_[
            g.plain.ravel(), Values(quantity, geometry.life).plain if geometry else []
        ]
        positive = not (plausible < 0).any()
        if not positive:
            _require_any_sign(quantity, loss)
        if np.isnan(plausible).any():
            reason = (
                f"{quantity} is NaN at some plausible values of the parameters. Check that the "
                "function returns a number for all of them."
            )
            return Decision(np.nan, np.nan, False, np.True_, reason)
    moments = loss.moments()
    # The log of a positive quantity's mean survives overflow, and its tails can be examined.
    asked = [LogPower(1) if positive and moment == Mean() else moment for moment in moments]

    undefined, reason = _existence(marginal, asked, tails, geometry)
    if np.all(undefined):
        return Decision(np.full(np.shape(undefined), np.nan), np.nan, False, undefined, reason)
    spanned = g.log if positive else g.plain
    if spanned.min() == spanned.max():
        return known_value(g.plain.flat[0], loss)

    source, parts = _expectations(marginal, asked, geometry)
    parts = [
        p if a is m else _exponentiate(p) for p, a, m in zip(parts, asked, moments, strict=True)
    ]
    value = loss.rule(*(part.value for part in parts))
    slopes = [slope_of(loss, parts, i) for i in range(len(parts))]
    error = source.combine(parts, slopes) + 8 * np.spacing(np.abs(value))
    if not geometry:
        parts = [judge_tails(p, slope, abs(value)) for p, slope in zip(parts, slopes, strict=True)]

    unstable = ~(np.isfinite(value) & np.isfinite(error))
    trouble = "the estimate, or an expectation that it needs, is too large or too small to compute"
    for moment, part in zip(moments, parts, strict=True):
        if np.any(part.doubtful):
            trouble = f"{moment.describe(quantity)} cannot be computed reliably: {part.reason}"
        unstable = unstable | part.doubtful
    if np.any(unstable) and not reason:
        reason = f"{trouble}. {_advice(marginal, moments[0], unit)}".strip()
    if source is not marginal:
        reason = reason or f"{_INTEGRATED} {_on_constant(marginal, moments[0], unit)}".strip()
        error = np.maximum(error, _SAMPLED_PRECISION * np.abs(value))
    # A tail that was cut off somewhere can give any number at all.
    is_void = undefined | bool(
        geometry and unstable and not _is_plausible(value, geometry, quantity)
    )
    value, error = (np.where(is_void, np.nan, array) for array in (value, error))
    return Decision(value, error, unstable & ~undefined, undefined, reason)


def _expectations(
    marginal: Marginal, moments: list[Moment], geometry: PosteriorGeometry | None
) -> tuple[Marginal, list[Expectation]]:
    if geometry:
        return geometry.expectations(marginal, moments)
    return marginal, [marginal.expect(moment) for moment in moments]


def _is_plausible(value: Floats, geometry: PosteriorGeometry, quantity: Quantity) -> bool:
    """Tell whether a value lies in the quantity's 99.9% interval."""
    low, high = geometry.marginal(quantity).quantiles([0.0005, 0.9995]).value
    return bool(low <= value <= high)


def known_value(truth: float, loss: Loss) -> Decision:
    """Return the estimate of a quantity that has no uncertainty."""
    if isinstance(loss.moments()[0], Minimiser):  # a user's loss need not be least at the truth
        with np.errstate(all="ignore"):
            return Decision(minimise(loss, np.array([truth]), np.ones(1))[0], 1e-8 * abs(truth))
    return Decision(truth, 0.0)


def _cause_of_infinity(g: Values, tails: Tails | None) -> str:
    """Say why a life is infinite at some parameters that the model allows, if it is."""
    quantity, lives = g.quantity.subject(tails.longest_life if tails else g.life)
    least = np.min(lives.ever_fails())
    b_life = as_b_life(quantity)
    if b_life:
        is_beyond = least <= b_life.percent / 100
        return f"no more than {b_life.percent:g}% of units ever fail" if is_beyond else ""
    if not isinstance(quantity, MeanLife):
        return ""
    if least < 1:
        return "some units never fail"
    has_mean = np.all(lives.has_mean())
    return "" if has_mean else "the reliability falls no faster than 1/t"


def _existence(
    marginal: Marginal,
    moments: list[Moment],
    tails: Tails | None,
    geometry: PosteriorGeometry | None,
) -> tuple[Flags, str]:
    """Tell where an estimate is known not to exist, and why."""
    g = marginal.values
    cause = _cause_of_infinity(g, tails) if g.quantity.is_time else ""
    if cause:
        if isinstance(moments[0], Quantile):
            infinite = np.isinf(_expectations(marginal, moments, geometry)[1][0].value)
            reason = (
                f"{g.quantity} is infinite at this quantile, because the posterior includes cases "
                f"in which {cause}. Estimate R(t) or an earlier B-life instead."
            )
            return infinite, reason if infinite.any() else ""
        is_endless = np.any(g.quantity.subject(g.life)[1].ever_fails() < 1)
        such = "fractions" if is_endless else "shapes"
        instead = (
            "Estimate R(t), or an earlier B-life with the loss 'absolute'."
            if is_endless
            else "Estimate median_life, or use the loss 'absolute'."
        )
        return np.True_, (
            f"{g.quantity} is infinite if {cause}, and the model gives such {such} some "
            f"probability. {instead}"
        )
    blocked = [moment for moment in moments if _needs_no_zero(moment)]
    # A user's function, or a parameter, may be 0 only because it has underflowed.
    if geometry and blocked and not isinstance(g.quantity, Custom | Parameter):
        own = geometry.marginal(g.quantity)
        if MOST_UNKNOWN < own.weights @ (own.values.log == -np.inf) < 1 - MOST_UNKNOWN:
            return np.True_, (
                f"{blocked[0].describe(g.quantity)} is infinite, because {g.quantity} is exactly 0 "
                f"with some probability. {_MEDIAN_EXISTS}"
            )
    undefined = np.False_
    reason = ""
    for moment in moments:
        if tails and isinstance(moment, LogMoment):
            infinite, where = tails.diverges(g.quantity, moment)
            undefined = undefined | infinite
            if where and not reason:
                reason = (
                    f"{moment.describe(g.quantity)} is infinite, because the tail of the "
                    f"posterior is too heavy {where}. {_MEDIAN_EXISTS}"
                )
    return undefined, reason


def _needs_no_zero(moment: Moment) -> bool:
    return moment == Mean(of_log=True) or (isinstance(moment, LogPower) and moment.p < 0)


def _exponentiate(part: Expectation) -> Expectation:
    value = np.exp(part.value)
    influence = None if part.influence is None else value * part.influence
    return replace(part, value=value, error=value * part.error, influence=influence)


def slope_of(loss: Loss, parts: list[Expectation], which: int) -> Array:
    """Return the derivative of the estimate with respect to one moment, for the delta method.

    It is a central difference, with a step about as small as that moment's error.
    """
    values = [part.value for part in parts]
    step = np.maximum(np.minimum(parts[which].error, 0.01), 1e-7 * np.abs(values[which]) + 1e-300)
    below, above = (
        loss.rule(*(v + sign * step if i == which else v for i, v in enumerate(values)))
        for sign in (-1, 1)
    )
    return (above - below) / (2 * step)


def _advice(marginal: Marginal, moment: Moment, unit: str) -> str:
    if isinstance(moment, Quantile):
        return ""
    return _on_constant(marginal, moment, unit) or _MEDIAN_EXISTS


def _on_constant(marginal: Marginal, moment: Moment, unit: str) -> str:
    """Say so if a LINEX constant is too large for the quantity's unit."""
    if isinstance(moment, LogExponential):
        spread = float(np.median(marginal.quantile(0.84) - marginal.quantile(0.16))) / 2
        if 1 < abs(moment.c) * spread < math.inf:
            in_unit = f"in {unit} " if unit and marginal.values.quantity.is_time else ""
            suitable = f"{1 / spread:.1g}"
            return (
                f"c = {moment.c:g} is large for a quantity {in_unit}whose posterior spread is "
                f"{spread:.3g}. Choose a c between -{suitable} and {suitable}."
            )
    return ""
