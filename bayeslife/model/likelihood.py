"""The one likelihood, for every scheme, on NumPy and on PyTensor."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bayeslife.data.rows import Rows, merge
from bayeslife.families import xp
from bayeslife.families.life import Life
from bayeslife.families.xp import Array

BLOCK = 15_000  # values per step, few enough to stay in the processor's cache


def _log_fails_by(life: Life, log_lower: Array, log_upper: Array) -> Array:
    """Return log P(T <= upper | T > lower)."""
    return xp.log1mexp_exp(life.log_hazard_between(log_lower, log_upper))


FACTORS: dict[str, Callable[..., Array]] = {
    "density": lambda life, log_t: life.log_pdf(log_t),
    "survival": lambda life, log_t: life.log_sf(log_t),
    "cdf": lambda life, log_t: life.log_cdf(log_t),
    "interval": _log_fails_by,
}


class Term(NamedTuple):
    """Factors of one kind and their powers, which are negative under truncation.

    Arrays have one entry per factor, then any batch axis.
    """

    log_times: tuple[Array, ...]
    weight: Array
    point: Mapping[str, Array] = {}  # the covariates' terms


Terms = Mapping[str, Term]


def _pieces(rows: Rows) -> Iterator[tuple[str, np.ndarray, tuple[np.ndarray, ...], int]]:
    """Yield each kind of factor, the rows that have it, its times and the sign of its power.

    P(a < T <= b) is split as S(a) P(T <= b | T > a), so that S(a) cancels exactly when the
    unit also entered at a.
    """
    yield "density", rows.exact, (rows.lower,), 1
    windows = (rows.lower, rows.upper, ~rows.exact, 1), (rows.entry, rows.cutoff, True, -1)
    for start, end, applies, sign in windows:
        late, closed = start > 0, np.isfinite(end)
        yield "survival", applies & late, (start,), sign
        yield "cdf", applies & closed & ~late, (end,), sign
        yield "interval", applies & closed & late, (start, end), sign


def terms_of(rows: Rows, point: Mapping[str, np.ndarray] | None = None) -> Terms:
    """Collect the likelihood's factors, merging equal ones. `point` has the rows' covariates."""
    point = point or {}
    found: dict[str, list[np.ndarray]] = {kind: [] for kind in FACTORS}
    for kind, has, times, sign in _pieces(rows):
        found[kind].append(np.array([c[has] for c in (*point.values(), *times, sign * rows.count)]))
    terms = {}
    for kind, parts in found.items():
        table = np.hstack(parts)
        keys, weight = merge(table[:-1], table[-1])
        keys = np.ascontiguousarray(keys)
        terms[kind] = Term(
            tuple(np.log(keys[len(point) :])), weight, dict(zip(point, keys, strict=False))
        )
    return terms


def batch_terms_of(rows: Rows, typical_time: np.ndarray) -> Terms:
    """Collect the factors of rows that have a batch axis, padding with powers of zero."""
    found: dict[str, list[np.ndarray]] = {kind: [] for kind in FACTORS}
    for kind, has, times, sign in _pieces(rows):
        has = has & (rows.count > 0)
        logs = [np.log(np.where(has, t, typical_time * (1 + i))) for i, t in enumerate(times)]
        found[kind].append(np.array([*logs, sign * rows.count * has])[:, has.any(axis=1)])
    tables = {kind: np.concatenate(parts, axis=1) for kind, parts in found.items()}
    return {kind: Term(tuple(table[:-1]), table[-1]) for kind, table in tables.items()}


def symbolic_log_likelihood(life: Life, terms: Terms) -> Array:
    """Return the log-likelihood as a PyTensor scalar."""
    return sum(
        (t.weight * FACTORS[kind](life.at(t.point), *t.log_times)).sum()
        for kind, t in terms.items()
    )


@np.errstate(all="ignore")
def log_likelihood(life: Life, terms: Terms) -> np.ndarray:
    """Return the log-likelihood of each distribution in `life`, whose last axis is any batch."""
    total, ndim = np.zeros(life.shape), len(life.shape)
    step = max(1, BLOCK // max(total.size, 1))
    for kind, term in terms.items():
        for start in range(0, len(term.weight), step):

            def spread(array: np.ndarray, start: int = start) -> np.ndarray:
                block = array[start : start + step]
                return block.reshape(len(block), *[1] * (ndim + 1 - block.ndim), *block.shape[1:])

            there = life.at({name: spread(values) for name, values in term.point.items()})
            values = FACTORS[kind](there, *map(spread, term.log_times))
            total += np.einsum("i...,i...->...", spread(term.weight), values)
    # NaN and +inf arise only as ratios of probabilities that have underflowed. Beside an absurd
    # log scale the log times round away, and what is left could pass for an excellent fit.
    return np.where((total < np.inf) & (np.abs(life.log_scale) < 1e11), total, -np.inf)


@np.errstate(all="ignore")
def log_likelihood_by_row(life: Life, rows: Rows, point: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return the log-likelihood of one unit of each row, along a new last axis."""
    total = np.zeros((*life.shape, len(rows)))
    life = life.map(lambda values: values[..., None])
    for kind, has, times, sign in _pieces(rows):
        if has.any():
            there = life.at({name: term[has] for name, term in point.items()})
            total[..., has] += sign * FACTORS[kind](there, *(np.log(t[has]) for t in times))
    return total
