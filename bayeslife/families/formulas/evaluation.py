"""The value of an expression, as a sign and a log where it could overflow, on NumPy and PyTensor.

Arguments are clipped far beyond any use, since an infinity in a branch that is not taken would
still poison the gradient.
"""

from collections.abc import Collection, Mapping

import numpy as np

from bayeslife.families import incomplete_gamma, xp
from bayeslife.families.formulas.expressions import TIME, Node
from bayeslife.families.xp import Array

SMALL = 1e-3  # below which `if_small` takes its second argument, and else its third
_TINY, _LINEAR = 1e-300, -37.0

Signed = tuple[Array, Array]
"""A sign, which is a plain int where it is known beforehand, and the log of the size."""


def _exp(x: Array) -> Array:
    return xp.exp(xp.minimum(x, 600.0))


def _capped(log: Array) -> Array:
    """Keep a factor's log far below where `_exp` stops growing, lest it outweigh exp(-factor)."""
    return xp.minimum(log, 1e100)


def _signed(value: Array) -> Signed:
    sign = xp.where(value < 0, -1.0, 1.0)
    return sign, xp.log(xp.maximum(sign * value, _TINY))


def _sum(first: Signed, second: Signed) -> Signed:
    (sign, a), (other, b) = first, second
    are_known = isinstance(sign, int) and isinstance(other, int)
    if are_known and sign == other:
        return sign, xp.logaddexp(a, b)
    high, gap = xp.maximum(a, b), xp.minimum(xp.where(a < b, a - b, b - a), -_TINY)
    change = xp.log1mexp(gap)
    if not are_known:
        change = xp.where(sign * other > 0, xp.softplus(gap), change)
    return xp.where(a < b, 1.0 * other, 1.0 * sign), high + change


class Evaluation:
    """Expressions at a log time z, and at parameters that are positive unless they are `real`."""

    def __init__(self, z: Array, values: Mapping[str, Array], real: Collection[str] = ()) -> None:
        self.z, self.values, self.real = z, values, real
        self._plain, self._signed = dict[Node, Array](), dict[Node, Signed]()

    def with_real_time(self, value: Array) -> "Evaluation":
        """Let the variable be a number of either sign, as that of a prior may be."""
        self._plain[TIME], self._signed[TIME] = value, _signed(value)
        return self

    def log(self, node: Node) -> Array:
        return self.signed(node)[1]

    def plain(self, node: Node) -> Array:
        if node not in self._plain:
            self._plain[node] = self._as_plain(node)
        return self._plain[node]

    def signed(self, node: Node) -> Signed:
        if node not in self._signed:
            self._signed[node] = self._as_signed(node)
        return self._signed[node]

    def _as_plain(self, node: Node) -> Array:
        a, b = (node.arguments[0], node.arguments[-1]) if node.arguments else (node, node)
        match node.operation:
            case "number":
                return np.float64(node.value)
            case "parameter":
                return self.values[node.value]
            case "neg":
                return -self.plain(a)
            case "add":
                return self.plain(a) + self.plain(b)
            case "log":
                return self.log(a)
            case "log1p":
                return xp.log1p(xp.maximum(self.plain(a), -1 + 1e-16))
            case "expm1":
                return xp.expm1(xp.minimum(self.plain(a), 600.0))
            case "sin" | "cos" | "atan":
                return {"sin": xp.sin, "cos": xp.cos, "atan": xp.arctan}[node.operation](
                    self.plain(a)
                )
            case "if_small":
                return xp.where(abs(self.plain(a)) < SMALL, *map(self.plain, node.arguments[1:]))
            case "mul" | "div" if not isinstance(
                self.signed(node)[0], int
            ):  # it may pass through 0
                first, second = self.plain(a), self.plain(b)
                return first * second if node.operation == "mul" else first / second
        sign, log = self.signed(node)
        return sign * _exp(log)

    def _as_signed(self, node: Node) -> Signed:
        a, b = (node.arguments[0], node.arguments[-1]) if node.arguments else (node, node)
        match node.operation:
            case "time":
                return 1, self.z
            case "number":
                return -1 if node.value < 0 else 1, np.log(abs(node.value) or _TINY)
            case "parameter" if node.value not in self.real:
                return 1, xp.log(self.plain(node))
            case "neg":
                return -self.signed(a)[0], self.log(a)
            case "add":
                return _sum(self.signed(a), self.signed(b))
            case "mul":
                return self.signed(a)[0] * self.signed(b)[0], self.log(a) + self.log(b)
            case "div":
                return self.signed(a)[0] * self.signed(b)[0], self.log(a) - self.log(b)
            case "pow":
                is_odd = b.operation == "number" and b.value % 2 == 1
                return self.signed(a)[0] if is_odd else 1, _capped(self.plain(b) * self.log(a))
            case "exp":
                return 1, _capped(self.plain(a))
            case "expm1" | "log1p":
                return self._nearly_linear(node)
            case "atan" | "sin":
                (sign, log), (own_sign, own) = self.signed(a), _signed(self.plain(node))
                return xp.where(log < _LINEAR, 1.0 * sign, own_sign), xp.where(
                    log < _LINEAR, log, own
                )
            case "gamma":
                return 1, _capped(xp.gammaln(self.plain(a)))
            case "Phi":
                x = self.plain(a)
                tail = xp.log_normal_tail(xp.minimum(xp.where(x < 0, -x, x), 1e100))
                return 1, xp.where(x < 0, tail, xp.log1mexp(tail))
            case "gammainc" | "gammaincc":
                u = xp.numerical(
                    incomplete_gamma.log_cumulative_hazard,
                    xp.minimum(self.log(b), 600.0),
                    self.plain(a),
                )
                return 1, xp.log1mexp_exp(u) if node.operation == "gammainc" else -_exp(u)
        return _signed(self.plain(node))

    def _nearly_linear(self, node: Node) -> Signed:
        (sign, log), x = self.signed(node.arguments[0]), self.plain(node.arguments[0])
        if node.operation == "expm1":
            size = _capped(xp.maximum(x, 0.0)) + xp.log1mexp(xp.minimum(-sign * x, -_TINY))
        elif isinstance(sign, int) and sign > 0:
            size = xp.log_softplus(log)
        else:
            size = _signed(self.plain(node))[1]
        return sign, xp.where(log < _LINEAR, log, size)
