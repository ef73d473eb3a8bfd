"""The removal probability p of a progressively censored test with binomial removals.

At each failure, every unit that can be spared is withdrawn with probability p, as in the model of
Vishwakarma. The likelihood of p is binomial and separate from that of the lifetimes, so a beta
prior gives a beta posterior.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from bayeslife.data.columns import bounded
from bayeslife.data.sample import Sample, require_sample
from bayeslife.errors import InputError, quoted
from bayeslife.support.notation import as_number, as_probability


class RemovalProbability(NamedTuple):
    """The maximum likelihood estimate of p, its standard error, and its beta(a, b) posterior."""

    mle: float
    standard_error: float
    a: float
    b: float

    @property
    def mean(self) -> float:
        """The posterior mean."""
        return self.a / (self.a + self.b)

    def interval(self, prob: float = 0.95) -> tuple[float, float]:
        """Return the credible interval with equal tails."""
        tail = (1 - as_probability(prob, "prob")) / 2
        low, high = betaincinv(self.a, self.b, [tail, 1 - tail])
        return float(low), float(high)


def removal_counts(removed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how many times a unit that could be removed was removed, and how many times it stayed.

    `removed` has the shape ``(failures, *stack)``. The last removal takes all the remaining units,
    so it carries no information about p.
    """
    still_to_go = removed.sum(axis=0) - np.cumsum(removed, axis=0)
    return removed[:-1].sum(axis=0), still_to_go[:-1].sum(axis=0)


def removal_probability(sample: Sample, prior: tuple[float, float] = (1, 1)) -> RemovalProbability:
    """Estimate p, if each unit that can be spared leaves at each failure with probability p.

    With m failures among n units and sums over j < m, the likelihood is p^D (1 - p)^K, where
    D = sum(r_j) and K = (m - 1)(n - m) - sum((m - j) r_j). It does not involve the lifetimes.

    Parameters
    ----------
    sample
        A progressive sample.
    prior
        The a and b of a beta prior; uniform by default.

    Examples
    --------
    >>> import bayeslife as bl
    >>> p = bl.removal_probability(bl.Sample.progressive([1, 2, 3], [2, 1, 1]))
    >>> p.mle, p.a, p.b
    (0.5, 4.0, 4.0)
    """
    removed = require_sample(sample).scheme.removals
    if removed is None:
        raise InputError(
            "The probability of removal can be estimated only from a progressive sample, and this "
            f"sample is {sample.scheme.title}."
        )
    if np.shape(bounded(prior)) != (2,) or min(as_number(x, "The beta prior") for x in prior) <= 0:
        raise InputError(
            "`prior` must be two positive numbers, the a and b of a beta prior, not "
            f"{quoted(prior)}."
        )
    left, stayed = map(float, removal_counts(removed))
    if not left + stayed:
        raise InputError(
            "No unit could have been removed before the last failure, so the probability of "
            "removal cannot be estimated."
        )
    p = left / (left + stayed)
    error = (p * (1 - p) / (left + stayed)) ** 0.5
    return RemovalProbability(p, error, float(prior[0]) + left, float(prior[1]) + stayed)
