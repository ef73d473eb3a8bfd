"""Rewrite a formula symbolically, so that it is free of catastrophic cancellation.

Rounding harms a formula only where nearly equal values are subtracted, or where the log is taken of
a value near 1. Each rule here is an exact identity that needs only the ranges of t and of the
parameters, so the result is accurate for all their values. `sums` handles polynomials, and this
module handles functions. For example, exp(a) - exp(b) becomes exp(b) expm1(a - b), and log(a) -
log(b) becomes log1p((a - b) / b).

An expression is called exact here if no subtraction that could cancel remains in it.

Reference: Higham (2002), Accuracy and Stability of Numerical Algorithms, chapter 1.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from bayeslife.families.formulas.expressions import TIME, ZERO, Node, apply, number
from bayeslife.families.formulas.sums import Sums
from bayeslife.families.formulas.terms import (
    NOTHING,
    UNIT,
    NoRewriteError,
    Term,
    atoms_of,
    collected,
    factored,
)
from bayeslife.numerics.bounds import Bounds

_MOST_SUMS = 400  # the most sums to rewrite in one formula, which bounds the time taken
_RIGHT_ANGLE = math.pi / 2


class Rewritten(NamedTuple):
    """An equal expression, and whether it is free of differences that may cancel."""

    tree: Node
    is_exact: bool


class Algebra(Sums):
    """The rewriting rules, for parameters within `bounds` and times between the `ends`."""

    def __init__(self, bounds: Mapping[str, Bounds], ends: tuple[Node, Node | None]) -> None:
        super().__init__()
        self.bounds = bounds
        self.ends = ends
        self._terms: dict[Node, Term] = {}
        self._sums: dict[tuple[Term, ...], Term] = {}
        self._logs: dict[Term, Term] = {}
        self._antilogs: dict[Node, Term] = {}
        self._scores: dict[Node, Term] = {}  # the argument of each Phi
        self._sums_begun = 0

    def rewritten(self, root: Node) -> Rewritten | None:
        try:
            tree = self._with_exponents_joined(self.term(root)).node
        except (NoRewriteError, ArithmeticError, ValueError, RecursionError):
            return None
        return Rewritten(tree, self.inexact.isdisjoint(tree.parts))

    def term(self, node: Node) -> Term:
        if node not in self._terms:
            self._terms[node] = self._as_term(node)
        return self._terms[node]

    def _as_term(self, node: Node) -> Term:
        match node.operation:
            case "number":
                return Term(node.value)
            case "parameter":
                return self._parameter(node)
            case "time":
                return self._time()
            case "add" | "neg":
                return self.add(list(self._summands(node)))
        parts = [self.term(argument) for argument in node.arguments]
        match node.operation:
            case "mul":
                return parts[0] * parts[1]
            case "div":
                return parts[0] / parts[1]
            case "pow":
                return self._power(*parts)
            case "exp":
                return self.exp(*parts)
            case "log":
                return self.log(*parts)
            case "Phi":
                return self._normal_cdf(*parts)
            case "gammainc":
                arguments = [part.node for part in parts]
                return self.pair(apply("gammainc", *arguments), apply("gammaincc", *arguments))[0]
            case "gamma":
                return self.atom(apply("gamma", parts[0].node), True)
        return self._trigonometric(node.operation, *parts)

    def _summands(self, node: Node) -> Iterator[Term]:
        if node.operation == "add":
            for argument in node.arguments:
                yield from self._summands(argument)
        elif node.operation == "neg":
            yield from (-term for term in self._summands(node.arguments[0]))
        else:
            yield self.term(node)

    def _parameter(self, node: Node) -> Term:
        """Return a parameter as a term, recording that its distances to its bounds are positive."""
        bounds = self.bounds[node.value]
        if bounds.low == -math.inf:
            return self.atom(node, False)
        above = apply("positive", node - number(bounds.low)) if bounds.low else node
        if bounds.high < math.inf:
            below = apply("positive", number(bounds.high) - node)
            self.pair(above, below, float(bounds.high - bounds.low))
        excess = self.atom(above, True)
        if not bounds.low:
            return excess
        return self.atom(node, bounds.low > 0, [Term(float(bounds.low)), excess])

    def _time(self) -> Term:
        """Return t, as a multiple of an end of the support if there is one."""
        low, high = self.ends
        if high is not None:
            distance = self.atom(apply("positive", apply("log", high / TIME)), True)
            return self.term(high) * self.exp(-distance)
        if low is not ZERO:
            distance = self.atom(apply("positive", apply("log", TIME / low)), True)
            return self.term(low) * self.exp(distance)
        return self.atom(TIME, True)

    def _is_positive(self, x: Term) -> bool:
        """Tell whether every factor is positive, so that a power can be taken factor by factor."""
        return x.coefficient > 0 and all(atom in self.positive for atom, _ in x.powers)

    def _power(self, base: Term, exponent: Term) -> Term:
        if exponent.powers:
            return self.exp(exponent * self.log(base))
        if self._is_positive(base) or exponent.coefficient.is_integer():
            return base**exponent.coefficient
        return self.exp(exponent * self.log(base))

    def _normal_cdf(self, score: Term) -> Term:
        upright = score if score.coefficient > 0 else -score
        below = apply("Phi", upright.node)
        self._scores[below] = upright
        if not score.coefficient:
            return Term(0.5)
        return self.pair(below, apply("Phi", -upright.node))[score.coefficient < 0]

    def _trigonometric(self, operation: str, x: Term) -> Term:
        if self.sign(x) > 0 and operation == "atan":
            angle, rest = (apply("positive", apply("atan", y.node)) for y in (x, UNIT / x))
            return self.pair(angle, rest, _RIGHT_ANGLE)[0]
        rest_of_x = self.add([Term(_RIGHT_ANGLE), -x]) if self.sign(x) > 0 else NOTHING
        if self.sign(rest_of_x) > 0:  # x is an acute angle, whose cosine is the sine of the rest
            angle = x.node if operation == "sin" else rest_of_x.node
            rest = rest_of_x.node if operation == "sin" else x.node
            one_minus_sine = number(2) * apply("sin", rest / number(2)) ** number(2)
            return self.pair(apply("positive", apply("sin", angle)), one_minus_sine)[0]
        node = apply(operation, x.node)
        if operation != "atan":  # sin and cos lose their relative accuracy near their zeros
            self.inexact.add(node)
        return self.atom(node, False)

    def exp(self, x: Term) -> Term:
        if not x.powers:
            return Term(math.exp(x.coefficient))
        if x.only_atom in self._antilogs:
            return self._antilogs[x.only_atom] ** x.coefficient
        # If the sign of x is known, use the atom exp(-|x|). It lies below 1, so its complement can
        # be computed accurately by expm1.
        direction = -1.0 if self.sign(x) else 1.0
        exponent = Term(direction, x.powers)
        node = apply("exp", exponent.node)
        self.exponents[node] = exponent
        return self.atom(node, True) ** (direction * x.coefficient)

    def log(self, x: Term) -> Term:
        if x not in self._logs:
            self._logs[x] = self._as_log(x)
        return self._logs[x]

    def _as_log(self, x: Term) -> Term:
        if not x.powers:
            return Term(math.log(x.coefficient))
        exponentials, rest = x.split(self.exponents.__contains__)
        if exponentials.powers:
            logs = [self.exponents[atom].times(power) for atom, power in exponentials.powers]
            logs = collected([*logs, self.log(rest)])
            if rest == UNIT or self.has_one_sign(logs):
                return self.add(logs)
            return self._log_by_excess(x) or self.add(logs)
        smallest = min(abs(power) for _, power in x.powers)
        is_positive = self._is_positive(x)
        if is_positive and smallest != 1 and (smallest < 1 or len(x.powers) == 1):
            return self.log(x ** (1 / smallest)).times(smallest)
        is_simple = all(not atom.arguments for atom, _ in x.powers)
        found = self._log_by_excess(x)
        if found and (self.sign(found) or not is_simple):
            return found
        node = apply("log", x.node)
        if is_positive:
            self._antilogs[node] = x
        if not is_simple:
            self.inexact.add(node)
        return self.atom(node, False)

    def _log_by_excess(self, x: Term) -> Term | None:
        """Return log(x) as log1p(x - 1), if x - 1 has a form that cannot cancel."""
        excess = self.exactly([x, -UNIT])
        if excess is None or not excess.coefficient:
            return excess
        direction = self.sign(excess) if self._is_positive(x) else 0
        if not direction:
            near_one = apply("log1p", excess.node)
            node = apply("if_small", excess.node, near_one, apply("log", x.node))
            if self._is_positive(x):
                self._antilogs.setdefault(node, x)
            return self.atom(node, False)
        node = apply("log1p", (excess if direction > 0 else -excess / x).node)
        self._antilogs.setdefault(node, x ** float(direction))
        return self.atom(node, True).times(direction)

    def add(self, terms: Sequence[Term]) -> Term:
        common, rest = factored(collected(terms))
        key = tuple(rest)
        if key not in self._sums:
            self._sums_begun += 1
            if self._sums_begun > _MOST_SUMS:
                raise NoRewriteError
            self._sums[key] = self._as_sum(rest)
        return common * self._sums[key]

    def _as_sum(self, terms: list[Term]) -> Term:
        if self.has_one_sign(terms):
            return self.as_it_stands(terms)
        found = self._of_like_functions(terms)
        if found:
            return found
        common, polynomial = self.expanded(terms)
        found = self._of_like_functions(polynomial) or self.exactly(polynomial)
        if found:
            return common * found
        apart = [self._with_exponents_apart(term) for term in terms]
        if apart != terms:
            found = self.add(apart)
            if self.inexact.isdisjoint(atoms_of([found])):
                return found
        found = self._by_log_ratio(terms)
        if found:
            return found
        found = self._by_log_ratio(polynomial)
        if found:
            return common * found
        return self.shortest(terms)

    def _with_exponents_apart(self, term: Term) -> Term:
        """Split exp(a + b) into exp(a) exp(b) if a and b have one sign, to find common factors."""
        exponentials, product = term.split(self.exponents.__contains__)
        for atom, power in exponentials.powers:
            exponent = self.exponents[atom].times(power)
            parts = [exponent]
            for inner, inner_power in exponent.powers:
                if inner_power == 1 and inner.operation == "add" and inner in self.positive:
                    parts = self.substituted([exponent], inner, self.expansions[inner])
            for part in parts:
                product = product * self.exp(part)
        return product

    def _of_like_functions(self, terms: list[Term]) -> Term | None:
        """Rewrite a difference of two exponentials, logs or normal CDFs; else return None."""
        found = self._of_normal_cdfs(terms)
        if found:
            return found
        if len(terms) == 2:
            ratio = -terms[0] / terms[1]
            if ratio.coefficient == 1 and all(atom in self.exponents for atom, _ in ratio.powers):
                return -terms[1] * self._minus_one(ratio)
        sizes = [abs(term.coefficient) for term in terms if term.only_atom in self._antilogs]
        if len(sizes) < 2:
            return None
        product = math.prod((self.exp(term.times(1 / min(sizes))) for term in terms), start=UNIT)
        found = self._log_by_excess(product)
        return found and found.times(min(sizes))

    def _by_log_ratio(self, terms: list[Term]) -> Term | None:
        """Rewrite a - b as b expm1(log(a / b)), if that log has a form that cannot cancel."""
        if len(terms) != 2 or self.sign(terms[0]) * self.sign(terms[1]) != -1:
            return None
        ratio = -terms[0] / terms[1]
        has_powers = any(a in self.exponents or not p.is_integer() for a, p in ratio.powers)
        if has_powers and self.inexact.isdisjoint(atoms_of([self.log(ratio)])):
            return -terms[1] * self._minus_one(ratio)
        return None

    def _minus_one(self, ratio: Term) -> Term:
        """Return ratio - 1, computed from the log of the ratio by expm1."""
        log = self.log(ratio)
        if not log.coefficient:
            return NOTHING
        if self.sign(log) < 0:
            return -self.one_minus_exp(-log, ratio)
        if self.sign(log) > 0:
            return ratio * self.one_minus_exp(log, UNIT / ratio)
        return self.atom(apply("expm1", log.node), False, [ratio, -UNIT])

    def _of_normal_cdfs(self, terms: list[Term]) -> Term | None:
        """Return a multiple of Phi(a) - Phi(b), Phi(a) + Phi(b) - 1 or Phi(a) - 1/2."""
        cdfs = [term for term in terms if term.powers]
        scores = [self._scores[term.only_atom] for term in cdfs if term.only_atom in self._scores]
        if not 0 < len(scores) == len(cdfs) <= 2:
            return None
        size = cdfs[0].coefficient
        constant = sum(term.coefficient for term in terms if not term.powers) / size
        match [term.coefficient / size for term in cdfs[1:]], constant:
            case [-1], 0:
                start = scores[1]
            case [1], -1:
                start = -scores[1]
            case [], -0.5:
                start = NOTHING
            case _:
                return None
        width = self.add([scores[0], -start])
        direction = self.sign(width) or 1
        ends = (start, scores[0])[::direction]
        node = apply("normal_between", ends[0].node, ends[1].node, width.times(direction).node)
        expansion = [term.times(direction / size) for term in terms]
        return self.atom(node, bool(self.sign(width)), expansion).times(direction * size)

    def _with_exponents_joined(self, term: Term) -> Term:
        """Join exponentials whose exponents may be vast and cancel, as in b^a (b + t)^-a."""
        exponentials, _ = term.split(self.exponents.__contains__)
        for pair in combinations(exponentials.powers, 2):
            first, second = (self.exponents[atom].times(power) for atom, power in pair)
            shared = [p for p in first.powers if p in second.powers and not p[0].varies]
            if shared and not self.has_one_sign([first, second]):
                total = self.add([first, second])
                if self.inexact.isdisjoint(total.node.parts):
                    return self._with_exponents_joined(term / Term(1.0, pair) * self.exp(total))
        return term
