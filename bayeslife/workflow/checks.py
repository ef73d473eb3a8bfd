"""Posterior predictive checks, and the sensitivity of the results to the priors.

A predictive check compares statistics of the observed failure times with the same statistics of
replicated samples (see `replicates`). Each gets a two-sided posterior predictive p-value, and the
verdict uses a Bonferroni correction for the number of statistics.

The sensitivity analysis computes the posterior again with the priors' widths halved and doubled,
and reports how far the posterior medians move.

Reference: Gelman, Meng and Stern (1996), Posterior predictive assessment of model fitness via
realized discrepancies.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayeslife.data.rounding import rounding_step
from bayeslife.data.rows import Rows
from bayeslife.inference.prior_influence import DECIDES, shifts_under_wider
from bayeslife.inference.solve import usual_method
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support import limits
from bayeslife.support.notation import as_size, as_whole, spell
from bayeslife.workflow import replicates
from bayeslife.workflow.replicates import Failures

_STATISTICS = (
    "number of failures",
    "earliest failure",
    "median failure",
    "latest failure",
    "spread of log times",
    "skewness of log times",
    "tail weight of log times",
)
_LEVEL = 0.05  # the probability of a false alarm, divided among the statistics
# The verdict for each largest shift of a median. A shift is a share of the 95% interval's width,
# which is about four posterior standard deviations.
_SAY = {0.1: "the data decide", 0.2: "the prior has some say", np.inf: "the prior decides much"}


@dataclass(frozen=True)
class Statistic:
    """A test statistic: its observed value, the central 95% of its replicates, and a p-value."""

    statistic: str
    observed: float
    low: float
    high: float
    p: float


def _features(failures: Failures) -> list[float]:
    logs, counts = failures
    if not logs.size:
        return [0, *[np.nan] * 6]
    deviation = logs - np.average(logs, weights=counts)
    variance, third, fourth = (np.average(deviation**p, weights=counts) for p in (2, 3, 4))
    median = np.quantile(logs, 0.5, weights=counts, method="inverted_cdf")
    has_shape = counts.sum() > 3 and variance > 1e-20
    shape = [third / variance**1.5, fourth / variance**2] if has_shape else [np.nan] * 2
    return [counts.sum(), *np.exp([logs.min(), median, logs.max()]), np.sqrt(variance), *shape]


@np.errstate(all="ignore")
def predictive(fit: PosteriorResult, size: int, seed: int) -> tuple[list[Statistic], str]:
    rng = np.random.default_rng(as_whole(seed, "seed", 0, 2**64 - 1))
    pairs = replicates.pairs(fit, as_size(size, "replicates", limits.REPLICATES, least=100), rng)
    features = np.array([[_features(failures) for failures in pair] for pair in pairs])
    rows = []
    for name, (data, simulated) in zip(_STATISTICS, features.T, strict=True):
        both = ~np.isnan(data + simulated)
        data = data[both]
        simulated = simulated[both]
        ties = np.isclose(data, simulated, rtol=1e-9, atol=0)
        # Skip a statistic that the censoring scheme fixes, or that too few replicates have.
        if both.sum() >= 50 and not ties.all():
            tail_count = min((ties | (simulated > data)).sum(), (ties | (simulated < data)).sum())
            low, high = np.quantile(simulated, [0.025, 0.975], method="nearest")
            p = min(1, 2 * (tail_count + 1) / (both.sum() + 1))
            rows.append(Statistic(name, float(np.median(data)), low, high, p))
    # With few replicates, p cannot fall to the corrected level. A value beyond all the replicates
    # then counts as surprising.
    surprising = max(_LEVEL / max(len(rows), 1), 2 / (len(features) + 1))
    flagged = [row for row in rows if row.p <= surprising]
    if flagged:
        return rows, _blame(fit.sample.rows, flagged)
    weak = (
        " With so few failures, the check can detect only a very poor fit."
        if fit.sample.failures < 10
        else ""
    )
    return rows, f"The data look like samples that the model would give.{weak}"


def _blame(rows: Rows, odd: list[Statistic]) -> str:
    """Say what the model fails to reproduce, and whether rounding can account for it."""
    names = ", ".join(row.statistic for row in odd)
    step = rounding_step(rows)
    if step and _rounding_matters(rows.take(rows.exact), step, odd):
        unit = spell(step)
        return (
            f"The failure times are rounded to multiples of {unit}. This can explain why the model "
            f"rarely reproduces their {names}, and it biases the fit. Enter them as intervals with "
            "Sample.intervals(lower, upper), and check again. If a time t was rounded up, use "
            f"lower = t - {unit} and upper = t. If it was rounded to the nearest multiple, use "
            "half a step to either side."
        )
    return (
        f"The model does not fit well: it rarely reproduces the data's {names}. Try another family."
    )


def _rounding_matters(failures: Rows, step: float, odd: list[Statistic]) -> bool:
    """Tell whether undoing the rounding moves a flagged statistic by half a standard deviation.

    The rounding is undone by spreading each time uniformly over the step before it.
    """
    times = np.repeat(failures.lower, failures.count.astype(int))
    spread = times - step * np.random.default_rng(0).uniform(size=len(times))
    before, after = (
        dict(zip(_STATISTICS, _features(Failures(np.log(t), np.ones(len(t)))), strict=True))
        for t in (times, spread)
    )
    return any(abs(after[r.statistic] - before[r.statistic]) > (r.high - r.low) / 8 for r in odd)


@dataclass(frozen=True)
class Sensitivity:
    """A posterior median under three priors, and its shift over the 95% interval's width."""

    quantity: str
    stronger: float
    median: float
    weaker: float
    shift: float


def sensitivity(fit: PosteriorResult, quantities: Any) -> tuple[list[Sensitivity], str]:
    density = fit.density
    wanted = fit.headline(quantities)
    # Compute all three posteriors by the same method, and exactly if possible, so that Monte Carlo
    # error is not taken for a shift.
    method = usual_method(density)
    marginals = []
    faults = []
    for factor in (0.5, 1.0, 2.0):
        prior_densities = {
            name: prior_density.widened(factor)
            for name, prior_density in density.prior_densities.items()
        }
        if factor == 1 and method == fit.method:
            solution = fit.solution
        else:
            solution = fit.solve_again(replace(density, prior_densities=prior_densities), method)
        marginals.append([solution.posterior.marginal(quantity) for quantity in wanted])
        faults += solution.faults

    rows = []
    for quantity, trio in zip(wanted, zip(*marginals, strict=True), strict=True):
        medians = np.array([float(marginal.quantile(0.5)) for marginal in trio])
        values = np.r_[medians, trio[1].quantile(0.025), trio[1].quantile(0.975)]
        with np.errstate(all="ignore"):
            scores = np.log(values) if (values > 0).all() else values
            move = np.where(scores[:3] == scores[1], 0.0, np.abs(scores[:3] - scores[1])).max()
            # A median that becomes infinite, or that cannot be computed, has moved without limit.
            shift = move and (move / (scores[4] - scores[3]) if move < np.inf else np.inf)
        stronger, median, weaker = medians.tolist()
        rows.append(Sensitivity(str(quantity), stronger, median, weaker, float(shift)))
    # A very wide interval can make a large move look small. So also apply the measure of the
    # prior's influence that the fit's own warning uses.
    geometry = fit.solution.geometry
    shifts = shifts_under_wider(geometry, density.prior_densities, wanted) if geometry else {}
    shift = np.inf if max(shifts.values(), default=0) > DECIDES else max(row.shift for row in rows)
    unvaried = [
        name
        for name, prior_density in density.prior_densities.items()
        if prior_density.widened(2) == prior_density
    ]
    if len(unvaried) == len(density.prior_densities):
        return rows, "The priors are uniform or improper, and have no width to vary."
    decides = next(say for limit, say in _SAY.items() if shift <= limit)
    moves = " and ".join(f"{row.quantity} by {_move(row)}" for row in rows)
    verdict = f"Halving or doubling the priors' widths moves {moves}: {decides}."
    if unvaried:
        verdict += f" The uniform or improper prior on {', '.join(unvaried)} was not varied."
    if faults:
        verdict += " One of these fits did not converge, so the figures are rough."
    return rows, verdict


def _move(row: Sensitivity) -> str:
    if row.stronger == row.median == row.weaker == np.inf:
        return "nothing (it stays infinite)"
    change = max(abs(row.stronger - row.median), abs(row.weaker - row.median))
    if not 0 < abs(row.median) < np.inf:
        return f"{change:.2g}"
    share = change / abs(row.median)
    return f"{share:.1%}" if share < 1 else f"{share + 1:.2g} times"
