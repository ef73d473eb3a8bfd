"""Loss functions, which decide the point estimate that is taken from a posterior.

The Bayes estimate minimises the posterior expected loss. ``"squared"`` gives the posterior mean,
and ``"absolute"`` the posterior median. An asymmetric loss, such as ``"linex(2)"``, suits a
decision in which errors in one direction cost more than errors in the other.

Give a loss as text, such as ``"linex(2)"``, or as an object, such as ``Linex(2)``. In the formulas,
a is the estimate, g is the true value, D = a - g, and E is the posterior mean. A loss that divides
by g or a, or takes a logarithm, needs a positive quantity.

To compute the loss itself, call the object as ``loss(estimate, truth)``.

Examples
--------
>>> import bayeslife as bl
>>> loss = bl.losses.Linex(2)
>>> print(loss, round(loss(1.5, 1.0), 4), round(loss(0.5, 1.0), 4))
linex(2) 0.7183 0.3679
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from bayeslife.errors import InputError, quoted, unknown
from bayeslife.inference.posterior import base
from bayeslife.inference.posterior.base import LogExponential, LogPower, Mean, Minimiser, Moment
from bayeslife.model.quantities import elementwise, name_of
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.roots import solve_increasing
from bayeslife.support import limits
from bayeslife.support.frames import as_list
from bayeslife.support.notation import Named, as_call, as_number, by_name, canonical, parse


class Loss:
    """The base class of loss functions.

    A subclass gives the loss itself, the posterior `moments` that its Bayes estimate needs, and the
    `rule` that computes the estimate from them. For a loss of your own, it is enough to pass a
    function ``loss(estimate, truth)`` to `Fit.estimate`.
    """

    needs_positive = False

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        """Return the loss of `estimate` when the true value is `truth`."""
        raise NotImplementedError

    def moments(self) -> tuple[Moment, ...]:
        """Return the posterior expectations or quantiles from which `rule` gets the estimate."""
        raise NotImplementedError

    def rule(self, *args: Any, **kwargs: Any) -> Any:
        """Return the Bayes estimate, given the value of each of `moments` in `args`, in order.

        Expectations of powers and exponentials are passed as their logarithms.
        """
        return args[0]


class Squared(Named, Loss):
    """D^2, estimated by E[g].

    This is the squared error loss. Its Bayes estimate is the posterior mean.

    Examples
    --------
    >>> import bayeslife as bl
    >>> loss = bl.losses.Squared()
    >>> [round(float(loss(estimate, truth=2.0)), 3) for estimate in (1.0, 2.0, 3.0)]
    [1.0, 0.0, 1.0]
    """

    name = "squared"

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        return (estimate - truth) ** 2

    def moments(self) -> tuple[Moment, ...]:
        return (Mean(),)


class Absolute(Named, Loss):
    """|D|, estimated by the posterior median.

    This is the absolute error loss. The median exists even if the posterior has no mean.

    Examples
    --------
    >>> import bayeslife as bl
    >>> loss = bl.losses.Absolute()
    >>> [round(float(loss(estimate, truth=2.0)), 3) for estimate in (1.0, 2.0, 3.0)]
    [1.0, 0.0, 1.0]
    """

    name = "absolute"

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        return np.abs(estimate - truth)

    def moments(self) -> tuple[Moment, ...]:
        return (base.Quantile(0.5),)


@dataclass(frozen=True)
class Quantile(Named, Loss):
    """(1 - p) D above the truth and -p D below it, estimated by the posterior p quantile.

    This is the quantile (pinball) loss. Its estimate is a one-sided credible bound:
    ``"quantile(0.05)"`` gives the 95% lower bound.

    Parameters
    ----------
    p
        The probability below the quantile, between 0 and 1.

    Examples
    --------
    >>> import bayeslife as bl
    >>> loss = bl.losses.Quantile(0.05)
    >>> [round(float(loss(estimate, truth=2.0)), 3) for estimate in (1.0, 3.0)]
    [0.05, 0.95]
    """

    name = "quantile"
    p: float

    def _validate(self) -> None:
        self._require(0 < self.p < 1, "p between 0 and 1")

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        return (estimate - truth) * ((estimate > truth) - self.p)

    def moments(self) -> tuple[Moment, ...]:
        return (base.Quantile(self.p),)


class Weighted(Named, Loss):
    """D^2 / g, estimated by 1 / E[1/g].

    This is the weighted squared error loss. Its estimate is the posterior harmonic mean, which lies
    below the posterior mean.

    Examples
    --------
    >>> import bayeslife as bl
    >>> loss = bl.losses.Weighted()
    >>> [round(float(loss(estimate, truth=2.0)), 3) for estimate in (1.0, 2.0, 3.0)]
    [0.5, 0.0, 0.5]
    """

    name = "weighted"
    needs_positive = True

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        return (estimate - truth) ** 2 / truth

    def moments(self) -> tuple[Moment, ...]:
        return (LogPower(-1),)

    def rule(self, log_inverse: Floats) -> Floats:
        return np.exp(-log_inverse)


class MinimumExpected(Named, Loss):
    """D^2 / g^2, estimated by E[1/g] / E[1/g^2].

    This is the squared relative error, which papers call the minimum expected loss or the quadratic
    loss.

    Examples
    --------
    >>> import bayeslife as bl
    >>> loss = bl.losses.MinimumExpected()
    >>> [round(float(loss(estimate, truth=2.0)), 3) for estimate in (1.0, 2.0, 3.0)]
    [0.25, 0.0, 0.25]
    """

    name = "minimum_expected"
    needs_positive = True

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        return (estimate / truth - 1) ** 2

    def moments(self) -> tuple[Moment, ...]:
        return LogPower(-1), LogPower(-2)

    def rule(self, log_inverse: Floats, log_inverse_square: Floats) -> Floats:
        return np.exp(log_inverse - log_inverse_square)


class Precautionary(Named, Loss):
    """D^2 / a, estimated by sqrt(E[g^2]).

    This is the precautionary loss. It penalises underestimates more, so its estimate lies above the
    posterior mean.

    Examples
    --------
    >>> import bayeslife as bl
    >>> loss = bl.losses.Precautionary()
    >>> [round(float(loss(estimate, truth=2.0)), 3) for estimate in (1.0, 2.0, 3.0)]
    [1.0, 0.0, 0.333]
    """

    name = "precautionary"
    needs_positive = True

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        return (estimate - truth) ** 2 / estimate

    def moments(self) -> tuple[Moment, ...]:
        return (LogPower(2),)

    def rule(self, log_square: Floats) -> Floats:
        return np.exp(log_square / 2)


class SquaredLog(Named, Loss):
    """(log a - log g)^2, estimated by exp(E[log g]).

    This is the squared log error loss. Its estimate is the posterior geometric mean. An estimate
    that is twice too large costs as much as one that is half the true value.

    Examples
    --------
    >>> import bayeslife as bl
    >>> loss = bl.losses.SquaredLog()
    >>> [round(float(loss(estimate, truth=2.0)), 3) for estimate in (1.0, 2.0, 3.0)]
    [0.48, 0.0, 0.164]
    """

    name = "squared_log"
    needs_positive = True

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        return np.log(estimate / truth) ** 2

    def moments(self) -> tuple[Moment, ...]:
        return (Mean(of_log=True),)

    def rule(self, mean_log: Floats) -> Floats:
        return np.exp(mean_log)


@dataclass(frozen=True)
class GeneralEntropy(Named, Loss):
    """(a/g)^q - q log(a/g) - 1, estimated by E[g^-q]^(-1/q).

    This is the general entropy loss, an asymmetric loss of the ratio a/g. With q = 1 it is the
    entropy loss, and with q = -1 its estimate is the posterior mean.

    Parameters
    ----------
    q
        The asymmetry, which must not be 0. If it is positive, an overestimate costs more than an
        underestimate by the same factor. If it is negative, the underestimate costs more.

    Examples
    --------
    >>> import bayeslife as bl
    >>> loss = bl.losses.GeneralEntropy(1)
    >>> [round(float(loss(estimate, truth=2.0)), 3) for estimate in (1.0, 2.0, 4.0)]
    [0.193, 0.0, 0.307]
    """

    name = "general_entropy"
    needs_positive = True
    q: float

    def _validate(self) -> None:
        self._require(self.q != 0, "a q other than 0. For the limit at q = 0, use squared_log")

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        return Linex(self.q)(np.log(estimate), np.log(truth))

    def moments(self) -> tuple[Moment, ...]:
        return (LogPower(-self.q),)

    def rule(self, log_power: Floats) -> Floats:
        return np.exp(-log_power / self.q)


@dataclass(frozen=True)
class Linex(Named, Loss):
    """exp(c D) - c D - 1, estimated by -log(E[exp(-c g)]) / c.

    This is the LINEX (linear-exponential) loss. It grows exponentially on one side of the true
    value, and almost linearly on the other.

    Parameters
    ----------
    c
        The asymmetry, which must not be 0. If it is positive, overestimates cost more. If it is
        negative, underestimates cost more. Its unit is 1 over that of the quantity, so a life of
        thousands of hours needs a very small c.

    Examples
    --------
    >>> import bayeslife as bl
    >>> loss = bl.losses.Linex(1)
    >>> [round(float(loss(estimate, truth=2.0)), 3) for estimate in (1.0, 2.0, 3.0)]
    [0.368, 0.0, 0.718]
    """

    name = "linex"
    c: float

    def _validate(self) -> None:
        self._require(self.c != 0, "a c other than 0. For the limit at c = 0, use squared")

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        scaled = self.c * (estimate - truth)
        return np.expm1(scaled) - scaled

    def moments(self) -> tuple[Moment, ...]:
        return (LogExponential(self.c),)

    def rule(self, log_exponential: Floats) -> Floats:
        return -log_exponential / self.c


class QuasiQuadratic(Linex):
    """(exp(-c a) - exp(-c g))^2, which has the same estimate as LINEX.

    This is the quasi-quadratic loss: the squared error of exp(-c g).

    Parameters
    ----------
    c
        The constant, which must not be 0. If it is positive, the estimate lies below the posterior
        mean. If it is negative, the estimate lies above it.

    Examples
    --------
    >>> import bayeslife as bl
    >>> loss = bl.losses.QuasiQuadratic(1)
    >>> [round(float(loss(estimate, truth=2.0)), 3) for estimate in (1.0, 2.0, 3.0)]
    [0.054, 0.0, 0.007]
    """

    name = "quasi_quadratic"

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        return (np.expm1(-self.c * estimate) - np.expm1(-self.c * truth)) ** 2


@dataclass(frozen=True)
class Nlinex(Named, Loss):
    """exp(c D) + c D^2 - c D - 1: the a with exp(c a) E[exp(-c g)] + 2 (a - E[g]) = 1.

    This is the NLINEX (nonlinear exponential) loss. The equation is solved numerically, and the
    estimate lies between the LINEX estimate and the posterior mean.

    Parameters
    ----------
    c
        The asymmetry, which must be positive. Overestimates cost more.

    Examples
    --------
    >>> import bayeslife as bl
    >>> loss = bl.losses.Nlinex(1)
    >>> [round(float(loss(estimate, truth=2.0)), 3) for estimate in (1.0, 2.0, 3.0)]
    [1.368, 0.0, 1.718]
    """

    name = "nlinex"
    c: float

    def _validate(self) -> None:
        self._require(self.c > 0, "a positive c")

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        return Linex(self.c)(estimate, truth) + self.c * (estimate - truth) ** 2

    def moments(self) -> tuple[Moment, ...]:
        return LogExponential(self.c), Mean()

    def rule(self, log_exponential: Floats, mean: Floats) -> Floats:
        # Solve for the distance d above the LINEX estimate, so that exp cannot overflow.
        c = self.c
        linex = -log_exponential / self.c
        gap = np.maximum(mean - linex, 0.0)

        def slope_of_risk(d: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return np.expm1(c * d) + 2 * (d - gap), c * np.exp(c * d) + 2

        bound = np.minimum(gap, np.log1p(2 * gap) / c)
        return linex + solve_increasing(slope_of_risk, bound, scale=bound)


class NlinexLinearized(Nlinex):
    """NLINEX as Al-Baldawi et al. estimate it: (2 E[g] - log E[exp(-c g)]) / (c + 2).

    This formula solves the equation of `Nlinex` with 1 + x in place of exp(x). So it only
    approximates the Bayes estimate. Use it to reproduce published tables.

    Parameters
    ----------
    c
        The asymmetry, which must be positive.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
    >>> round(fit.estimate("shape", "nlinex_linearized(1)").value, 2)
    2.03
    """

    name = "nlinex_linearized"

    def rule(self, log_exponential: Floats, mean: Floats) -> Floats:
        return (2 * mean - log_exponential) / (self.c + 2)


@dataclass(frozen=True, eq=False)
class Custom(Loss):
    """A loss given as a Python function, whose posterior mean is minimised numerically.

    `Fit.estimate` makes one for you when you pass it a function.

    Parameters
    ----------
    function
        A function ``function(estimate, truth)`` that returns the loss.

    Examples
    --------
    >>> import bayeslife as bl
    >>> loss = bl.losses.Custom(lambda estimate, truth: (estimate - truth) ** 4)
    >>> [round(float(loss(estimate, truth=2.0)), 3) for estimate in (1.0, 2.0, 3.0)]
    [1.0, 0.0, 1.0]
    """

    function: Callable[[Floats, Floats], Floats]

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        return elementwise(self.function, estimate, truth)

    def moments(self) -> tuple[Moment, ...]:
        return (Minimiser(self),)

    def __str__(self) -> str:
        return name_of(self.function)


@dataclass(frozen=True)
class Balanced(Named, Loss):
    """w L(a, MLE) + (1 - w) L(a, g), for any loss L: balanced(0.3, linex(2)).

    A balanced loss pulls the Bayes estimate towards the maximum likelihood estimate (MLE).

    Parameters
    ----------
    w
        The weight of the MLE, from 0 (the plain Bayes estimate) to 1 (the MLE).
    loss
        The loss L, which must not itself be balanced or approximated.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
    >>> round(fit.estimate("B10", bl.losses.Balanced(0.3, "squared")).value, 1)
    27.6
    """

    name = "balanced"
    w: float
    loss: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "w", as_number(self.w, "w in balanced(w, loss)"))
        object.__setattr__(self, "loss", as_loss(self.loss))
        object.__setattr__(self, "needs_positive", self.loss.needs_positive)
        self._require(0 <= self.w <= 1, "w from 0 to 1")
        self._require(
            not isinstance(self.loss, Balanced | Approximated),
            "a plain loss, which is not itself balanced or approximated",
        )

    def moments(self) -> tuple[Moment, ...]:
        return self.loss.moments()

    def towards(self, mle: Floats) -> Loss:
        """Return this loss with the value `mle` put in for the maximum likelihood estimate."""
        return _Towards(self, mle)


@dataclass(frozen=True, eq=False)
class _Towards(Loss):
    """A balanced loss with a known MLE, which acts like a point mass added to the posterior."""

    balanced: Balanced
    mle: Floats

    @property
    def needs_positive(self) -> bool:  # type: ignore[override]
        return self.balanced.needs_positive

    def __call__(self, estimate: Floats, truth: Floats) -> Floats:
        w = self.balanced.w
        loss = self.balanced.loss
        return w * loss(estimate, self.mle) + (1 - w) * loss(estimate, truth)

    def _levels(self, p: float) -> list[float]:
        """Return the posterior's levels between which the MLE itself is the quantile."""
        rest = max(1 - self.balanced.w, 1e-300)
        return [(p - self.balanced.w) / rest, p / rest]

    def moments(self) -> tuple[Moment, ...]:
        first = self.balanced.moments()[0]
        match first:
            case Minimiser():
                return (Minimiser(self),)
            case base.Quantile(p):
                inside = [level for level in self._levels(p) if 0 < level < 1]
                return tuple(map(base.Quantile, inside)) or (first,)
        return self.balanced.moments()

    @np.errstate(all="ignore")
    def rule(self, *values: Floats) -> Floats:
        w = self.balanced.w
        moments = self.balanced.moments()
        if isinstance(moments[0], Minimiser):
            return values[0]
        if isinstance(moments[0], base.Quantile):
            low, high = self._levels(moments[0].p)
            least = values[0] if low > 0 else -np.inf
            most = values[-1] if high < 1 else np.inf
            return np.clip(self.mle + 0 * values[0], least, most)
        g: Any = SimpleNamespace(plain=self.mle, log=np.log(self.mle))
        mixed = [
            np.logaddexp(np.log(w) + moment.log_integrand(g), np.log1p(-w) + value)
            if isinstance(moment, LogPower | LogExponential)
            else w * cast(Mean, moment).integrand(g) + (1 - w) * value
            for moment, value in zip(moments, values, strict=True)
        ]
        return self.balanced.loss.rule(*mixed)

    def __str__(self) -> str:
        return str(self.balanced)


APPROXIMATIONS = ("lindley", "tierney_kadane")


@dataclass(frozen=True)
class Approximated(Loss):
    """A loss whose estimate comes from an analytic approximation: ``linex(2) by lindley``.

    `Fit.estimate` makes one for you when you give its argument `by`.

    Parameters
    ----------
    loss
        A loss whose estimate is a function of posterior means, and not a quantile.
    by
        ``"lindley"`` or ``"tierney_kadane"``.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.losses.Approximated(bl.losses.Linex(2), "lindley"))
    linex(2) by lindley
    """

    loss: Loss
    by: str

    def __post_init__(self) -> None:
        by = canonical(str(self.by))
        if by not in APPROXIMATIONS:
            raise unknown("approximation", self.by, APPROXIMATIONS)
        if isinstance(self.loss, Approximated) or not is_smooth(self.loss):
            raise InputError(
                f"{by} approximates posterior means, but the estimate under the loss {self.loss} "
                "is not computed from means. Leave out the approximation, or use a loss such as "
                "squared or linex."
            )
        object.__setattr__(self, "by", by)
        object.__setattr__(self, "needs_positive", self.loss.needs_positive)

    def moments(self) -> tuple[Moment, ...]:
        return self.loss.moments()

    def __str__(self) -> str:
        return f"{self.loss} by {self.by}"


def is_smooth(loss: Loss) -> bool:
    """Tell whether the estimate under `loss` is a function of posterior means alone."""
    return not isinstance(loss.moments()[0], base.Quantile | Minimiser)


def with_approximations(losses: "Iterable[LossLike]", by: str | Iterable[str] | None) -> list[Loss]:
    """Return `losses`, each followed by its approximations named in `by`, if it has any.

    If approximations are asked for and none of the losses has one, this raises an `InputError`.
    """
    plain = [as_loss(loss) for loss in losses]
    names = as_list(by or ())
    limits.ESTIMATES.check(len(plain) * (1 + len(names)))
    has_smooth = any(map(is_smooth, plain))
    found = []
    for loss in plain:
        found.append(loss)
        if is_smooth(loss) or not has_smooth:
            found += [Approximated(loss, name) for name in names]
    return found


def incurred(loss: Loss, estimate: Floats, truth: Floats, mle: Floats) -> Floats:
    """Return the `loss` of `estimate` given `truth`. Only a balanced loss uses `mle`."""
    plain = loss.loss if isinstance(loss, Approximated) else loss
    return (plain.towards(mle) if isinstance(plain, Balanced) else plain)(estimate, truth)


BUILT_IN: dict[str, Any] = by_name(globals(), Loss)


LossLike = str | Loss | Callable[[Floats, Floats], Floats]
Losses = LossLike | Iterable[LossLike]


def as_loss(loss: Any) -> Loss:
    """Return the `Loss` for `loss`: an object, text such as ``"linex(2)"``, or a function."""
    if isinstance(loss, Loss):
        return loss
    if isinstance(loss, type) and issubclass(loss, Named):
        loss = loss.name
    if isinstance(loss, str) and loss.count(" by ") == 1:
        plain, by = loss.split(" by ")
        return Approximated(as_loss(plain), by)
    name, words = as_call(loss)
    if name == Balanced.name:
        if len(words) != 2 or loss.count("(") > 2:
            raise InputError(
                f"Cannot read {quoted(loss)}. Give a weight and then one loss, as in "
                "balanced(0.3, linex(2))."
            )
        return Balanced(words[0], words[1])  # type: ignore[arg-type]
    return Custom(loss) if callable(loss) else parse(loss, "loss", BUILT_IN)
