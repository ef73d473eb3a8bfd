"""Parse the text of a formula into an expression tree, by precedence climbing.

Python's own parser would refuse a parameter named `lambda`, and would read `^` as exclusive or.
"""

import math
import operator
import re
from collections.abc import Callable
from functools import partial

from bayeslife.errors import InputError, nearest, quoted
from bayeslife.families.formulas.expressions import ONE, TIME, TWO, Node, apply, number, parameter
from bayeslife.support import limits

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|\S")
_CONSTANTS = {"pi": math.pi, "e": math.e}
_OPERATORS = {  # with how tightly each binds
    "+": (1, operator.add),
    "-": (1, operator.sub),
    "*": (2, operator.mul),
    "/": (2, operator.truediv),
    "^": (4, operator.pow),
    "**": (4, operator.pow),
}
_SIGN = 3


def _erfc(x: Node) -> Node:
    return TWO * apply("Phi", -number(math.sqrt(2)) * x)


_FUNCTIONS: dict[str, Callable[..., Node]] = {
    **{
        n: partial(apply, n)
        for n in ("exp", "log", "sin", "cos", "atan", "gamma", "Phi", "gammainc")
    },
    "sqrt": lambda x: x ** number(0.5),
    "expm1": lambda x: apply("exp", x) - ONE,
    "log1p": lambda x: apply("log", ONE + x),
    "tanh": lambda x: ONE - TWO / (apply("exp", TWO * x) + ONE),
    "erf": lambda x: ONE - _erfc(x),
    "erfc": _erfc,
    "gammaincc": lambda shape, x: ONE - apply("gammainc", shape, x),
}
_ALIASES = {"ln": "log", "arctan": "atan", "Gamma": "gamma"}
_ALIASES |= dict.fromkeys(["\u03a6", "normal_cdf", "normcdf", "ncdf", "pnorm"], "Phi")


class _Parser:
    def __init__(self, text: str, variable: str) -> None:
        self.text = text
        self.variable = variable
        self.names = dict[str, None]()
        tokens = [(match[0], match.start()) for match in _TOKEN.finditer(text)]
        self.tokens = [("", len(text)), *reversed(tokens)]

    @property
    def next(self) -> str:
        return self.tokens[-1][0]

    def fault(self, what: str, position: int | None = None) -> InputError:
        place = self.tokens[-1][1] if position is None else position
        where = f"position {place + 1}" + " (its end)" * (place == len(self.text))
        sentence = what if what.endswith((".", "?")) else f"{what}."
        return InputError(f"In the formula {quoted(self.text)}, at {where}: {sentence}")

    def expect(self, token: str, what: str) -> None:
        if self.next != token:
            is_operand = self.next[:1].isalnum() or self.next == "("
            found = f"{quoted(self.next)} is out of place" if self.next else what
            raise self.fault("an operator is missing; write * to multiply" if is_operand else found)
        self.tokens.pop()

    def expression(self, binding: int, depth: int) -> Node:
        node = self.operand(depth + 1)
        while self.next in _OPERATORS and _OPERATORS[self.next][0] > binding:
            strength, combine = _OPERATORS[self.tokens.pop()[0]]
            node = combine(node, self.expression(min(strength, _SIGN), depth + 1))
            self.require_shallow(node.depth)
        return node

    def require_shallow(self, depth: int) -> None:
        if depth > limits.FORMULA_DEPTH.most:
            raise self.fault(
                f"it is nested more than {limits.FORMULA_DEPTH.most} levels deep. Simplify the "
                "formula"
            )

    def operand(self, depth: int) -> Node:
        self.require_shallow(depth)
        token, position = self.tokens[-1]
        is_number = re.match(r"\.?[0-9]", token)
        if not (is_number or token.isidentifier() or token in ("(", "-", "+")):
            found = f", not {quoted(token)}" * bool(token)
            raise self.fault(f"a number, a name or a bracket is needed{found}")
        self.tokens.pop()
        if token in ("-", "+"):
            node = self.expression(_SIGN, depth)
            return -node if token == "-" else node
        if token == "(":
            node = self.expression(0, depth)
            self.expect(")", f"the bracket at position {position + 1} is not closed")
            return node
        if is_number:
            value = float(token)
            if math.isinf(value):
                raise self.fault("the number is too large", position)
            return number(value)
        return (
            self.call(token, position, depth) if self.next == "(" else self.named(token, position)
        )

    def named(self, name: str, position: int) -> Node:
        if name == self.variable:
            return TIME
        if name in _CONSTANTS:
            return number(_CONSTANTS[name])
        if name in _FUNCTIONS and name != "gamma":
            raise self.fault(f"{name} needs brackets", position)
        self.names[name] = None
        return parameter(name)

    def call(self, name: str, position: int, depth: int) -> Node:
        name = _ALIASES.get(name, name)
        if name not in _FUNCTIONS:
            guess = nearest(name, _FUNCTIONS, 0.7)
            hint = (
                f"Did you mean {guess}?" if guess else f"The functions are {', '.join(_FUNCTIONS)}."
            )
            raise self.fault(
                f"{quoted(name)} is not a known function. To multiply, write *. {hint}", position
            )
        arguments = list[Node]()
        count = 2 if name.startswith("gammainc") else 1
        while self.next == ("," if arguments else "("):
            self.tokens.pop()
            arguments.append(self.expression(0, depth))
        self.expect(")", f"the bracket after {name} is not closed")
        if len(arguments) != count:
            raise self.fault(f"{name} takes {count} argument{'s' * (count > 1)}", position)
        if name.startswith("gamma") and arguments[0].varies:
            raise self.fault(
                f"the first argument of {name} cannot depend on {self.variable}", position
            )
        return _FUNCTIONS[name](*arguments)


def parse(text: object) -> tuple[Node, tuple[str, ...]]:
    """Return the expression, and its parameters in their order. Its variable is t, or else x."""
    if not isinstance(text, str):
        raise InputError(f"A formula must be text, such as '1 - exp(-rate*t)', not {quoted(text)}.")
    limits.FORMULA_TEXT.check(len(text))
    text = text.translate(str.maketrans("\u2212\u00b7\u00d7[]{}", "-**()()"))
    parser = _Parser(text, "t" if "t" in _TOKEN.findall(text) else "x")
    node = parser.expression(0, 0)
    parser.expect("", "")
    return node, tuple(parser.names)
