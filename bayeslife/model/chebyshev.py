"""A fast log-likelihood for large samples, by Chebyshev interpolation in log time.

The log-likelihood is a weighted sum over rows of a smooth function of log time, such as log f or
log S. That function is replaced by the polynomial that interpolates it at Chebyshev nodes. The sum
over all rows then becomes a weighted sum over the nodes, whose weights depend only on the data and
are computed once. After that, the cost does not grow with the number of rows.

The Chebyshev coefficients of a smooth function fall quickly, so the last three estimate the error.
At parameter values where that error is too large, the result is NaN. The caller then tries more
nodes, and finally the rows themselves.

Reference: Trefethen (2013), Approximation Theory and Approximation Practice.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from bayeslife.families.life import Life
from bayeslife.model.likelihood import BLOCK, FACTORS, Contribution, Contributions, log_likelihood

_ORDERS = (20, 48, 120)
_LEAST_ROWS_PER_NODE = 2  # A rule is used only if it has at least this many rows for each node.
# The error allowed in a log-likelihood.
_ABSOLUTE = 1e-9
_RELATIVE = 1e-13


class _ChebyshevRule(NamedTuple):
    """Chebyshev nodes, with weights that reproduce a weighted sum over the rows.

    `bounds` has the axes (coefficient, node). It maps the values at the nodes to the last three
    Chebyshev coefficients, times the total weight of the rows, which estimates the error.
    """

    log_times: np.ndarray
    weights: np.ndarray
    bounds: np.ndarray

    @classmethod
    def of(cls, contribution: Contribution, order: int) -> "_ChebyshevRule":
        (log_t,) = contribution.log_times
        nodes = chebyshev.chebpts1(order)
        middle = (log_t.max() + log_t.min()) / 2
        half_width = np.ptp(log_t) / 2
        moments = sum(
            contribution.weight[block]
            @ chebyshev.chebvander((log_t[block] - middle) / half_width, order - 1)
            for block in (np.s_[i : i + BLOCK] for i in range(0, len(log_t), BLOCK))
        )
        to_coefficients = np.linalg.inv(chebyshev.chebvander(nodes, order - 1))
        bounds = np.abs(contribution.weight).sum() * to_coefficients[-3:]
        return cls(middle + half_width * nodes, moments @ to_coefficients, bounds)


class ChebyshevLikelihood(NamedTuple):
    """A likelihood whose long contributions are summed by `rules`, and the `rest` row by row."""

    rules: Mapping[str, _ChebyshevRule]
    rest: Contributions

    @property
    def size(self) -> int:
        lengths = [len(rule.weights) for rule in self.rules.values()]
        return max(lengths + [len(contribution.weight) for contribution in self.rest.values()])

    def log_likelihood(self, life: Life) -> np.ndarray:
        """Return the log-likelihood of a 1-D array of lives; NaN where a rule is not accurate."""
        total = log_likelihood(life, self.rest)
        for kind, rule in self.rules.items():
            values = FACTORS[kind](life, rule.log_times[:, None])
            allowed = _ABSOLUTE + _RELATIVE * (np.abs(rule.weights) @ np.abs(values))
            # An infinite value gives NaN here, and so counts as not exact.
            is_exact = np.abs(rule.bounds @ values).max(axis=0) - allowed <= 0
            total += np.where(is_exact, rule.weights @ values, np.nan)
        return total


def condensed(contributions: Contributions) -> list[ChebyshevLikelihood]:
    """Return approximations with more and more nodes, followed by the exact likelihood.

    An approximation is left out if the sample is too small for it to save work.
    """

    def is_long(contribution: Contribution, order: int) -> bool:
        is_plain = (
            len(contribution.log_times) == 1
            and contribution.weight.ndim == 1
            and not contribution.conditions
        )
        return is_plain and len(contribution.weight) >= _LEAST_ROWS_PER_NODE * order

    forms = []
    for order in _ORDERS:
        rules = {
            kind: _ChebyshevRule.of(t, order)
            for kind, t in contributions.items()
            if is_long(t, order)
        }
        if rules:
            forms.append(
                ChebyshevLikelihood(
                    rules, {k: t for k, t in contributions.items() if k not in rules}
                )
            )
    return [*forms, ChebyshevLikelihood({}, contributions)]
