"""The likelihood of censored and truncated lifetimes, on NumPy and on PyTensor.

Let T be a lifetime with density f, distribution function F, survival function S = 1 - F and hazard
h = f / S. Units are independent, and censoring is non-informative. The likelihood is then a product
with one factor for each unit, which is the probability of what was observed::

    failed at t (exact)                         f(t)
    still running at a (right-censored)         S(a)
    failed before b (left-censored)             F(b)
    failed between a and b (interval-censored)  S(a) - S(b)

A unit is truncated if it could be in the sample only by failing after its `entry` age and by its
`cutoff`. Its factor is then divided by S(entry) - S(cutoff). A row that stands for several
identical units raises its factor to the power of their count. Type I, type II, progressive and
hybrid censoring all give this likelihood, apart from a constant, so one code serves every scheme.

With competing risks, S is the product of the modes' survival functions. A failure at t that is
known to be of mode j contributes h_j(t) S(t), where h_j is the cause-specific hazard. One between a
and b contributes the integral of h_j(t) S(t) over that interval, which is the increase in the
mode's cumulative incidence. A failure of unknown (masked) cause contributes as in the table.

The code works on the log scale, and writes S(a) - S(b) as S(a) P(T <= b | T > a), which stays
accurate in both tails. The log-likelihood is thus a weighted sum of a few kinds of log factor. The
weights are counts, and are negative for the denominators of truncation. `contributions_of` collects
them once, as one `Contribution` for each kind. The other functions evaluate the sum for a `Life`,
which may hold an array of parameter values.

References: Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapter 2; Lawless
(2003), Statistical Models and Methods for Lifetime Data, chapters 2 and 9.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from bayeslife.combined.combination import CombinedLife, components_in
from bayeslife.data.rows import Rows, are_same, merge
from bayeslife.families.conditions import UNCHANGED, Conditions
from bayeslife.families.life import Life
from bayeslife.numerics import xp
from bayeslife.numerics.xp import Array

BLOCK = 15_000  # values per step, few enough to stay in the processor's cache


def _log_fails_by(life: Life, log_lower: Array, log_upper: Array) -> Array:
    """Return log P(T <= upper | T > lower)."""
    return xp.log1mexp_exp(life.log_hazard_between(log_lower, log_upper))


def _log_incidence(life: Any, place: int, log_lower: Array, log_upper: Array) -> Array:
    """Return log P(failure by `upper` in the mode with this index | survival to `lower`).

    NumPy uses adaptive quadrature. That cannot be compiled, so PyTensor uses a rule with fixed
    nodes, which `error_of_fixed_rules` checks.
    """
    is_compiled = xp.is_symbolic(
        log_upper, *(component.log_scale for component in components_in(life))
    )
    rule = life.log_incidence_by_fixed_rule if is_compiled else life.log_incidence
    return rule(place, log_lower, log_upper)


# The log of each kind of factor, as a function of a life and of one or two log times.
FACTORS: dict[str, Callable[..., Array]] = {
    "density": lambda life, log_t: life.log_pdf(log_t),
    "survival": lambda life, log_t: life.log_sf(log_t),
    "cdf": lambda life, log_t: life.log_cdf(log_t),
    "interval": _log_fails_by,
}
# The log factors of a failure whose mode is known: the mode's hazard at an exact time, and its
# cumulative incidence from age 0 ("early") or within an interval ("within"). The name of such a
# kind ends in the index of the mode, as in "hazard_0".
_CAUSE_SPECIFIC_FACTORS: dict[str, Any] = {
    "hazard": lambda life, place, log_t: life.members[place].log_hazard(log_t),
    "early": lambda life, place, log_t: _log_incidence(life, place, None, log_t),
    "within": _log_incidence,
}
_INTEGRATED = ("early", "within")


class ModelRows(NamedTuple):
    """All that the likelihood needs of each row: its times, its conditions and its failure mode.

    `causes` holds the index of each row's mode in the model, or -1 where none is known. It is None
    if the model has no modes.
    """

    rows: Rows
    conditions: Conditions = UNCHANGED
    causes: np.ndarray | None = None

    def take(self, which: Any) -> "ModelRows":
        causes = None if self.causes is None else self.causes[which]
        return ModelRows(self.rows.take(which), self.conditions.take(which), causes)

    def like(self, one: "ModelRows") -> np.ndarray:
        """Mark the rows that equal a single row in everything but their counts."""
        pairs = zip(self.keys(), one.keys(), strict=True)
        return np.all([column == value for column, value in pairs], axis=0)

    def equals(self, other: "ModelRows") -> bool:
        have_same_causes = np.array_equal(np.asarray(self.causes), np.asarray(other.causes))
        have_same_conditions = self.conditions.equals(other.conditions)
        return are_same(self.rows, other.rows) and have_same_conditions and have_same_causes

    def keys(self) -> list[np.ndarray]:
        rows = self.rows
        causes = [] if self.causes is None else [self.causes]
        return [rows.lower, rows.upper, rows.entry, rows.cutoff, *self.conditions.arrays(), *causes]


def _log_factor(kind: str, life: Life, *log_times: Array) -> Array:
    name, _, place = kind.partition("_")
    if place:
        return _CAUSE_SPECIFIC_FACTORS[name](life, int(place), *log_times)
    return FACTORS[name](life, *log_times)


class Contribution(NamedTuple):
    """All the likelihood's factors of one kind, which add sum(weight * log factor) to its log.

    `log_times` holds one array, or two for the ends of intervals. `weight` counts the units, and is
    negative for truncation. Each array has the axis (factor,), or the axes (factor, sample) for
    stacked samples.
    """

    log_times: tuple[Array, ...]
    weight: Array
    conditions: Conditions = UNCHANGED
    row: np.ndarray | None = None  # the row that each factor comes from, if rows are kept apart

    def take(self, which: Any) -> "Contribution":
        """Return some of the factors. `which` is any NumPy index."""
        log_times = tuple(log_t[which] for log_t in self.log_times)
        return Contribution(log_times, self.weight[which], self.conditions.take(which))

    def log_factors(self, kind: str, life: Life) -> Array:
        return _log_factor(kind, life.at(self.conditions), *self.log_times)


Contributions = Mapping[str, Contribution]


def _factors_of_rows(
    rows: Rows, known_causes: np.ndarray | None = None
) -> Iterator[tuple[str, np.ndarray, tuple[np.ndarray, ...], int]]:
    """Yield each kind of factor, a mask of its rows, its times, and the sign of its weight.

    P(a < T <= b) is split into S(a) P(T <= b | T > a), so that S(a) cancels exactly against the
    truncation when the unit also entered at a. A failure of known cause is split in the same way.
    """
    causes = np.array(-1) if known_causes is None else known_causes
    starts_after_zero = rows.lower > 0
    has_no_mode = np.less(causes, 0)
    yield "density", rows.exact & has_no_mode, (rows.lower,), 1
    for place in np.unique(np.extract(~has_no_mode, causes)):
        has_this_mode = causes == place
        yield "survival", has_this_mode & starts_after_zero, (rows.lower,), 1
        yield f"hazard_{place}", has_this_mode & rows.exact, (rows.lower,), 1
        yield f"early_{place}", has_this_mode & ~starts_after_zero, (rows.upper,), 1
        yield (
            f"within_{place}",
            has_this_mode & starts_after_zero & ~rows.exact,
            (rows.lower, rows.upper),
            1,
        )
    # The censoring interval goes into the numerator, and the truncation window into the
    # denominator. Both are probabilities of an interval, so they have the same factors.
    windows = (
        (rows.lower, rows.upper, ~rows.exact & has_no_mode, 1),
        (rows.entry, rows.cutoff, True, -1),
    )
    for start, end, applies, sign in windows:
        starts_after_zero = start > 0
        has_end = np.isfinite(end)
        yield "survival", applies & starts_after_zero, (start,), sign
        yield "cdf", applies & has_end & ~starts_after_zero, (end,), sign
        yield "interval", applies & has_end & starts_after_zero, (start, end), sign


def contributions_of(data: ModelRows, keeps_rows_apart: bool = False) -> Contributions:
    """Collect the likelihood's contributions, merging equal factors by adding their weights.

    The kinds in `FACTORS` are present even when they are empty, so that one compiled model serves
    every censoring scheme. Rows must be kept apart if each has parameters of its own.
    """
    rows, conditions, causes = data
    labels = conditions.arrays()
    if keeps_rows_apart:
        labels.append(np.arange(len(rows)))
    blocks_by_kind: dict[str, list[np.ndarray]] = {kind: [] for kind in FACTORS}
    for kind, mask, times, sign in _factors_of_rows(rows, causes):
        if kind in FACTORS or mask.any():
            columns = (*labels, *times, sign * rows.count)
            blocks_by_kind.setdefault(kind, []).append(
                np.array([column[mask] for column in columns])
            )
    contributions = {}
    for kind, blocks in blocks_by_kind.items():
        table = np.hstack(blocks)
        keys, weight = merge(table[:-1], table[-1])
        keys = np.ascontiguousarray(keys)
        log_times = tuple(np.log(keys[len(labels) :]))
        row = keys[len(labels) - 1].astype(int) if keeps_rows_apart else None
        contributions[kind] = Contribution(log_times, weight, conditions.with_arrays(keys), row)
    return contributions


def timed_failures(contributions: Contributions, place: int) -> list[Contribution]:
    """Return the factors of the timed failures that the root's member at `place` may explain."""
    return [contributions[kind] for kind in ("density", f"hazard_{place}") if kind in contributions]


def log_factors_without_integrals(kind: str, contribution: Contribution, life: Life) -> Array:
    """Return the log factors, with each cumulative incidence replaced by its mode's own chance."""
    name, _, place = kind.partition("_")
    if name not in _INTEGRATED:
        return contribution.log_factors(kind, life.as_observed())
    mode = cast(CombinedLife, life).members[int(place)]
    return contribution.log_factors("cdf" if name == "early" else "interval", mode)


def thinned(contributions: Contributions, most: int) -> Contributions:
    """Return a cheap approximation of the likelihood, with at most `most` factors of each kind.

    Each run of neighbouring factors is replaced by its middle one, with the run's total weight. The
    runs are shortest at both ends, where the extreme times are.
    """

    def sketch(contribution: Contribution) -> Contribution:
        # Truncation is never thinned, since its negative weights must cancel others exactly.
        size = len(contribution.weight)
        if size <= most or (contribution.weight < 0).any():
            return contribution
        angles = np.linspace(0, np.pi, most)
        edges = np.unique(np.round(size * (1 - np.cos(angles)) / 2).astype(int))
        middles = (edges[:-1] + edges[1:]) // 2
        weights = np.add.reduceat(contribution.weight, edges[:-1])
        return contribution.take(middles)._replace(weight=weights)

    return {kind: sketch(contribution) for kind, contribution in contributions.items()}


def stacked_contributions_of(rows: Rows, typical_time: np.ndarray) -> Contributions:
    """Collect the contributions of stacked samples, whose rows have the axes (row, sample).

    A sample that lacks a factor gets a weight of zero there, at a harmless time near its
    `typical_time`.
    """
    blocks_by_kind: dict[str, list[np.ndarray]] = {kind: [] for kind in FACTORS}
    for kind, mask, times, sign in _factors_of_rows(rows):
        mask = mask & (rows.count > 0)
        logs = [np.log(np.where(mask, t, typical_time * (1 + i))) for i, t in enumerate(times)]
        blocks_by_kind[kind].append(
            np.array([*logs, sign * rows.count * mask])[:, mask.any(axis=1)]
        )
    tables = {
        kind: np.concatenate(components, axis=1) for kind, components in blocks_by_kind.items()
    }
    return {kind: Contribution(tuple(table[:-1]), table[-1]) for kind, table in tables.items()}


def symbolic_log_likelihood(life: Life, contributions: Contributions) -> Array:
    """Return the log-likelihood as a PyTensor scalar."""
    return sum(
        (contribution.weight * contribution.log_factors(kind, life)).sum()
        for kind, contribution in contributions.items()
    )


@np.errstate(all="ignore")
def log_likelihood(life: Life, contributions: Contributions) -> np.ndarray:
    """Return the log-likelihood of each distribution in `life`, as an array of `life.shape`.

    For stacked samples, the last axis of `life` runs over the samples.
    """
    total = np.zeros(life.shape)
    ndim = len(life.shape)
    life = life.as_observed()
    block_size = max(1, BLOCK // max(total.size, 1))
    for kind, contribution in contributions.items():
        for start in range(0, len(contribution.weight), block_size):

            def block_of(array: np.ndarray, start: int = start) -> np.ndarray:
                """Take a block of factors, with room for the axes of `life` after the first."""
                block = array[start : start + block_size]
                new_axes = [1] * (ndim + 1 - block.ndim)
                return block.reshape(len(block), *new_axes, *block.shape[1:])

            life_of_rows = life.at(contribution.conditions.map(block_of))
            log_factors = _log_factor(kind, life_of_rows, *map(block_of, contribution.log_times))
            total += np.einsum("i...,i...->...", block_of(contribution.weight), log_factors)
    # NaN and +inf arise only from ratios of probabilities that have underflowed, so they count as a
    # likelihood of zero. So does an enormous log scale: the log times are lost to rounding when it
    # is subtracted from them, and the result could pass for an excellent fit.
    for component in components_in(life):
        is_valid = (total < np.inf) & (np.abs(component.log_scale) < 1e11)
        total = np.where(is_valid, total, -np.inf)
    return total


def has_fixed_rules(contributions: Contributions) -> bool:
    """Tell whether the compiled likelihood has an integral, which it computes with fixed nodes."""
    return any(kind.startswith(_INTEGRATED) for kind in contributions)


@np.errstate(all="ignore")
def error_of_fixed_rules(life: Life, contributions: Contributions) -> np.ndarray:
    """Return the error that fixed-node quadrature causes in each life's log-likelihood.

    `life` is a 1-D array of lives. Adaptive quadrature serves as the reference.
    """
    total = np.zeros(life.shape)
    life = life.as_observed()
    for kind, contribution in contributions.items():
        if kind.startswith(_INTEGRATED):
            place = int(kind.partition("_")[2])
            in_a_column = contribution.take(np.s_[:, None])
            life_of_rows: Any = life.at(in_a_column.conditions)
            *start, end = in_a_column.log_times
            ends = start[0] if start else None, end
            adaptive = life_of_rows.log_incidence(place, *ends)
            fixed = life_of_rows.log_incidence_by_fixed_rule(place, *ends)
            total += contribution.weight @ np.where(fixed == adaptive, 0.0, fixed - adaptive)
    return total


@np.errstate(all="ignore")
def log_likelihood_by_row(life: Life, data: ModelRows) -> np.ndarray:
    """Return the pointwise log-likelihood of one unit of each row, with the rows as a last axis."""
    rows, conditions, causes = data
    total = np.zeros((*life.shape, len(rows)))
    life = life.as_observed().map(lambda values: values[..., None])
    for kind, mask, times, sign in _factors_of_rows(rows, causes):
        if mask.any():
            log_times = (np.log(t[mask]) for t in times)
            total[..., mask] += sign * _log_factor(kind, life.at(conditions.take(mask)), *log_times)
    return total
