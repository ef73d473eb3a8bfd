"""Loss functions. Each is written as in ``linex(2)``, or built from its class.

In the formulas, a is the estimate, g the true value and D = a - g.

Examples
--------
>>> import bayeslife as bl
>>> loss = bl.losses.Linex(2)
>>> print(loss, round(loss(1.5, 1.0), 4), round(loss(0.5, 1.0), 4))
linex(2) 0.7183 0.3679
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife.families.xp import Array
from bayeslife.inference import posterior
from bayeslife.inference.posterior import LogExponential, LogPower, Mean, Minimiser, Moment
from bayeslife.model.quantities import elementwise, name_of
from bayeslife.support.notation import Named, by_name, parse
from bayeslife.support.roots import solve_increasing


class Loss:
    """A loss, and its Bayes estimate as a rule on a few posterior moments."""

    needs_positive = False

    def __call__(self, estimate: Array, truth: Array) -> Array:
        raise NotImplementedError

    def moments(self) -> tuple[Moment, ...]:
        raise NotImplementedError

    def rule(self, *args: Any, **kwargs: Any) -> Array:
        """Return the estimate, given the values of `moments`."""
        return args[0]


class Squared(Named, Loss):
    """D^2, estimated by E[g]."""

    name = "squared"

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return (estimate - truth) ** 2

    def moments(self) -> tuple[Moment, ...]:
        return (Mean(),)


class Absolute(Named, Loss):
    """|D|, estimated by the posterior median."""

    name = "absolute"

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return np.abs(estimate - truth)

    def moments(self) -> tuple[Moment, ...]:
        return (posterior.Quantile(0.5),)


@dataclass(frozen=True)
class Quantile(Named, Loss):
    """(1 - p) D above the truth and -p D below it, estimated by the posterior p quantile."""

    name = "quantile"
    p: float

    def _validate(self) -> None:
        self._require(0 < self.p < 1, "p between 0 and 1")

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return (estimate - truth) * ((estimate > truth) - self.p)

    def moments(self) -> tuple[Moment, ...]:
        return (posterior.Quantile(self.p),)


class Weighted(Named, Loss):
    """D^2 / g, estimated by 1 / E[1/g]."""

    name = "weighted"
    needs_positive = True

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return (estimate - truth) ** 2 / truth

    def moments(self) -> tuple[Moment, ...]:
        return (LogPower(-1),)

    def rule(self, log_inverse: Array) -> Array:
        return np.exp(-log_inverse)


class MinimumExpected(Named, Loss):
    """D^2 / g^2, estimated by E[1/g] / E[1/g^2]."""

    name = "minimum_expected"
    needs_positive = True

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return (estimate / truth - 1) ** 2

    def moments(self) -> tuple[Moment, ...]:
        return LogPower(-1), LogPower(-2)

    def rule(self, log_inverse: Array, log_inverse_square: Array) -> Array:
        return np.exp(log_inverse - log_inverse_square)


class Precautionary(Named, Loss):
    """D^2 / a, estimated by sqrt(E[g^2])."""

    name = "precautionary"
    needs_positive = True

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return (estimate - truth) ** 2 / estimate

    def moments(self) -> tuple[Moment, ...]:
        return (LogPower(2),)

    def rule(self, log_square: Array) -> Array:
        return np.exp(log_square / 2)


class SquaredLog(Named, Loss):
    """(log a - log g)^2, estimated by exp(E[log g])."""

    name = "squared_log"
    needs_positive = True

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return np.log(estimate / truth) ** 2

    def moments(self) -> tuple[Moment, ...]:
        return (Mean(of_log=True),)

    def rule(self, mean_log: Array) -> Array:
        return np.exp(mean_log)


@dataclass(frozen=True)
class GeneralEntropy(Named, Loss):
    """(a/g)^q - q log(a/g) - 1, estimated by E[g^-q]^(-1/q)."""

    name = "general_entropy"
    needs_positive = True
    q: float

    def _validate(self) -> None:
        self._require(self.q != 0, "a q other than 0 (its limit there is squared_log)")

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return Linex(self.q)(np.log(estimate), np.log(truth))

    def moments(self) -> tuple[Moment, ...]:
        return (LogPower(-self.q),)

    def rule(self, log_power: Array) -> Array:
        return np.exp(-log_power / self.q)


@dataclass(frozen=True)
class Linex(Named, Loss):
    """exp(c D) - c D - 1, estimated by -log(E[exp(-c g)]) / c."""

    name = "linex"
    c: float

    def _validate(self) -> None:
        self._require(self.c != 0, "a c other than 0 (its limit there is squared)")

    def __call__(self, estimate: Array, truth: Array) -> Array:
        scaled = self.c * (estimate - truth)
        return np.expm1(scaled) - scaled

    def moments(self) -> tuple[Moment, ...]:
        return (LogExponential(self.c),)

    def rule(self, log_exponential: Array) -> Array:
        return -log_exponential / self.c


class QuasiQuadratic(Linex):
    """(exp(-c a) - exp(-c g))^2, which has the same estimate as LINEX."""

    name = "quasi_quadratic"

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return (np.expm1(-self.c * estimate) - np.expm1(-self.c * truth)) ** 2


@dataclass(frozen=True)
class Nlinex(Named, Loss):
    """exp(c D) + c D^2 - c D - 1: the a with exp(c a) E[exp(-c g)] + 2 (a - E[g]) = 1."""

    name = "nlinex"
    c: float

    def _validate(self) -> None:
        self._require(self.c > 0, "a positive c")

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return Linex(self.c)(estimate, truth) + self.c * (estimate - truth) ** 2

    def moments(self) -> tuple[Moment, ...]:
        return LogExponential(self.c), Mean()

    def rule(self, log_exponential: Array, mean: Array) -> Array:
        # Solved for the distance d above the LINEX estimate, which cannot overflow.
        c, linex = self.c, -log_exponential / self.c
        gap = np.maximum(mean - linex, 0.0)

        def slope_of_risk(d: Array) -> tuple[Array, Array]:
            return np.expm1(c * d) + 2 * (d - gap), c * np.exp(c * d) + 2

        bound = np.minimum(gap, np.log1p(2 * gap) / c)
        return linex + solve_increasing(slope_of_risk, bound, scale=bound)


class NlinexLinearized(Nlinex):
    """NLINEX as Al-Baldawi et al. estimate it: (2 E[g] - log E[exp(-c g)]) / (c + 2).

    That solves the equation of `Nlinex` with 1 + x for exp(x), so it is not quite the minimiser.
    """

    name = "nlinex_linearized"

    def rule(self, log_exponential: Array, mean: Array) -> Array:
        return (2 * mean - log_exponential) / (self.c + 2)


@dataclass(frozen=True, eq=False)
class Custom(Loss):
    """A user's ``function(estimate, truth)``, minimised numerically."""

    function: Callable[[Array, Array], Array]

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return elementwise(self.function, estimate, truth)

    def moments(self) -> tuple[Moment, ...]:
        return (Minimiser(self),)

    def __str__(self) -> str:
        return name_of(self.function)


BUILT_IN: dict[str, Any] = by_name(globals(), Loss)


LossLike = str | Loss | Callable[[Array, Array], Array]
Losses = LossLike | Iterable[LossLike]


def as_loss(loss: Any) -> Loss:
    """Return the loss that an object, a spelling or a function stands for."""
    if isinstance(loss, Loss):
        return loss
    if isinstance(loss, type) and issubclass(loss, Named):
        loss = loss.name
    return Custom(loss) if callable(loss) else parse(loss, "loss", BUILT_IN)
