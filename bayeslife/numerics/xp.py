"""Array functions that take NumPy arrays and PyTensor variables alike.

A formula written with these serves the sampler and every NumPy computation. Where a function
has two branches, each gets an argument that is safe for it, because a NaN in the branch not
taken would still poison the gradient.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

Array = Any
"""A float, a NumPy array or a PyTensor variable. Code that is only for NumPy says `np.ndarray`."""

# Below this value of x, 1 + exp(x) equals 1 in double precision.
_NEGLIGIBLE = -37.0
_OWNER = itertools.repeat("owner")
# For arrays of this size or more, several of NumPy's SIMD functions together are faster than one
# call of a function without SIMD, such as `logaddexp`.
_LARGE_ARRAY = 400


def is_symbolic(*values: Array) -> bool:
    """Tell whether any value is a PyTensor variable, without importing PyTensor."""
    return any(map(hasattr, values, _OWNER))


def _dispatch(
    name: str, numeric: Callable[..., Array] | None = None, symbolic: Any = None
) -> Callable[..., Array]:
    """Return a function that calls NumPy or PyTensor, according to its arguments.

    Each library's function of this `name` is used, unless `numeric` or `symbolic` replaces it.
    """
    on_numpy = numeric or getattr(np, name)

    def function(*values: Array) -> Array:
        if not is_symbolic(*values):
            return on_numpy(*values)
        import pytensor.tensor as pt

        return (symbolic or getattr(pt, name))(*values)

    return function


def _log1mexp(x: np.ndarray) -> np.ndarray:
    """Return log(1 - exp(x)) accurately, by the two branches of Maechler (2012)."""
    is_near = x > -math.log(2)
    if np.size(x) < _LARGE_ARRAY:
        return np.where(is_near, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))
    if 2 * np.count_nonzero(is_near) > x.size:
        found = np.log(-np.expm1(x))
        others = ~is_near
        found[others] = np.log1p(-np.exp(x[others]))
    else:
        found = np.log1p(-np.exp(x))
        found[is_near] = np.log(-np.expm1(x[is_near]))
    return found


def _softplus(x: np.ndarray) -> np.ndarray:
    if np.size(x) < _LARGE_ARRAY:
        return np.logaddexp(0.0, x)
    return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))


def _numeric_logaddexp(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    if max(np.size(x), np.size(y)) < _LARGE_ARRAY:
        return np.logaddexp(x, y)
    with np.errstate(invalid="ignore"):  # between equal infinities
        return np.maximum(x, y) + np.log1p(np.exp(np.fmin(-np.abs(x - y), 0.0)))


exp = _dispatch("exp")
expm1 = _dispatch("expm1")
log = _dispatch("log")
log1p = _dispatch("log1p")
sqrt = _dispatch("sqrt")
tanh = _dispatch("tanh")
sin = _dispatch("sin")
cos = _dispatch("cos")
arctan = _dispatch("arctan")
arcsinh = _dispatch("arcsinh")
where = _dispatch("where")
# Written with `where`, these have smaller gradient graphs than PyTensor's own, and compile faster.
minimum = _dispatch("minimum", symbolic=lambda x, y: where(x > y, y, x))
maximum = _dispatch("maximum", symbolic=lambda x, y: where(x < y, y, x))
gammaln = _dispatch("gammaln", special.gammaln)
softplus = _dispatch("softplus", _softplus)
"""log(1 + exp(x))"""
log1mexp = _dispatch("log1mexp", _log1mexp)
"""log(1 - exp(x)), for x <= 0"""


def _logaddexp(x: Array, y: Array) -> Array:
    # The gradient of PyTensor's own is NaN once both exponentials underflow.
    high = where(x < y, y, x)
    low = where(x < y, x, y)
    return high + softplus(where(low > -np.inf, low - high, -np.inf))


logaddexp = _dispatch("logaddexp", _numeric_logaddexp, symbolic=_logaddexp)


def log_softplus(x: Array) -> Array:
    """Return log(log(1 + exp(x)))."""
    return where(x < _NEGLIGIBLE, x, log(softplus(maximum(x, _NEGLIGIBLE))))


def log1mexp_exp(u: Array) -> Array:
    """Return log(1 - exp(-exp(u))): the log CDF, given the log cumulative hazard."""
    return where(u < _NEGLIGIBLE, u, log1mexp(-exp(minimum(maximum(u, _NEGLIGIBLE), 7.0))))


def log_expm1_exp(u: Array) -> Array:
    """Return log(exp(exp(u)) - 1), the inverse of `log_softplus`."""
    return exp(u) + log1mexp_exp(u)


def flip(u: Array) -> Array:
    """Turn log(-log p) into log(-log(1 - p)). The function is its own inverse."""
    edge = math.log(-_NEGLIGIBLE)
    return where(u > edge, -exp(minimum(u, 700.0)), log(-log1mexp_exp(minimum(u, edge))))


def log_hazard_to_lose(log_share: Array) -> Array:
    """Return the log cumulative hazard log(-log(1 - F)), given the log of the failed fraction F."""
    usual = flip(log(-maximum(log_share, _NEGLIGIBLE)))
    return where(log_share < _NEGLIGIBLE, log_share, usual)


def log_hazard_from(log_lost: Array, log_left: Array) -> Array:
    """Return the log cumulative hazard, given both log F (`log_lost`) and log S (`log_left`).

    The smaller of the two probabilities is used, because it is the more precise.
    """
    early = log_hazard_to_lose(minimum(log_lost, -0.1))
    late = log(-minimum(log_left, -0.1))
    return where(log_lost < log_left, early, late)


def log_normal_tail(x: Array) -> Array:
    """Return log P(Z > x) for a standard normal Z and x >= 0."""
    if not is_symbolic(x):
        return special.log_ndtr(-x)
    import pytensor.tensor as pt

    near = minimum(x, 30.0)
    far = maximum(x, 30.0)
    r = 1 / far**2
    series = 1 + r * (-1 + r * (3 + r * (-15 + r * (105 - 945 * r))))
    asymptote = log(series / (far * math.sqrt(2 * math.pi))) - far**2 / 2
    return where(x > 30.0, asymptote, log(0.5 * pt.erfc(near / math.sqrt(2))))


def normal_tail_point(log_p: Array) -> Array:
    """Return the inverse of `log_normal_tail`."""
    if not is_symbolic(log_p):
        return -special.ndtri_exp(log_p)
    # PyTensor's erfcinv would keep the compiled model out of its disk cache. Two Newton steps
    # take Abramowitz and Stegun's 26.2.23 to full precision.
    t = sqrt(-2 * log_p)
    x = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (
        1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    )
    for _ in range(2):
        log_tail = log_normal_tail(x)
        x = x + (log_tail - log_p) * exp(log_tail + x**2 / 2) * math.sqrt(2 * math.pi)
    return x


def numerical(function: Callable[..., Array], *values: Array) -> Array:
    """Apply an elementwise NumPy function, with finite-difference gradients under PyTensor.

    This admits any SciPy function into a family, at the price of a slower sampler.
    """
    if not is_symbolic(*values):
        return function(*values)
    from bayeslife.numerics.pytensor_op import apply

    return apply(function, *values)
