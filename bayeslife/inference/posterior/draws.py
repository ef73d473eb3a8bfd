"""A posterior that is represented by Markov chain draws, and their convergence diagnostics.

An expectation is an average over the draws. The Monte Carlo error of an estimate that combines
several expectations comes from the delta method: their influence functions are added draw by draw,
and ArviZ gives the standard error of the mean of that series, allowing for autocorrelation.

The limits on R-hat and the effective sample size follow Vehtari et al. (2021), "Rank-normalization,
folding, and localization", Bayesian Analysis 16.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bayeslife.errors import warn
from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life
from bayeslife.inference.posterior import arviz_bridge
from bayeslife.inference.posterior.arviz_bridge import PARETO_LIMIT
from bayeslife.inference.posterior.base import (
    Expectation,
    Marginal,
    Mean,
    Minimiser,
    Moment,
    Quantile,
    Values,
    log_mean_exp,
    quantiles_of_draws,
    unclipped,
)
from bayeslife.inference.posterior.risk import minimise
from bayeslife.model.quantities import Quantity
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.xp import Array
from bayeslife.support.text import counted

# Chains agree if their R-hat is at most this.
_MAX_R_HAT = 1.01
# A quantile is doubtful if fewer draws than this lie beyond it.
FEWEST_BEYOND = 5
# A tail is not checked if its farthest draw changes the estimate by less than this fraction.
_HARMLESS = 1e-3
# An expectation is doubtful if the effective number of draws that carry its weight is below this
# fraction of all the draws.
_MIN_EFFECTIVE_SHARE = 0.02


class Diagnostics(NamedTuple):
    """The worst R-hat and effective sample sizes among the parameters, and the divergences."""

    chains: int
    draws: int
    r_hat: float
    ess_bulk: float
    ess_tail: float
    divergences: int

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, series: Sequence[np.ndarray], divergences: int) -> "Diagnostics":
        """Compute the diagnostics of some quantities, each with draws ``(chain, draw)``."""
        # The diagnostics use ranks, which stay the same when infinite draws are made finite.
        finite = [np.clip(x, -1e300, 1e300) for x in series]
        return cls(
            chains=series[0].shape[0],
            draws=series[0].shape[1],
            r_hat=float(np.max([arviz_bridge.r_hat(x) for x in finite])),
            ess_bulk=float(np.min([arviz_bridge.bulk_ess(x) for x in finite])),
            ess_tail=float(np.min([arviz_bridge.tail_ess(x) for x in finite])),
            divergences=divergences,
        )

    def faults(self) -> list[str]:
        """Describe each failed check, using the limits of Vehtari et al. (2021)."""
        is_enough = self.ess_bulk >= 400 and self.ess_tail >= 400
        diverged = self.divergences
        checks = {
            f"the chains disagree (R-hat {self.r_hat:.3f}, above 1.01)": self.r_hat <= _MAX_R_HAT,
            "there are too few effective draws (under 400)": is_enough,
            f"{diverged} draws diverged, so part of the posterior may be missing": not diverged,
        }
        return [fault for fault, passed in checks.items() if not passed]


@dataclass(frozen=True, eq=False)
class Draws:
    """Draws of the shape ``(chain, draw)``, with the sampler's statistics for each.

    `in_part` means that the whole life has converged but its hidden components have not (see
    `component_convergence`). `sampling_error` then checks R-hat for each average that it is given.
    """

    life: Life
    statistics: Mapping[str, np.ndarray] = field(default_factory=dict)
    in_part: bool = False

    route = "sampled"

    def describe(self) -> str:
        chains, draws = self.life.shape
        return f"{counted(chains, 'chain')} of {draws:,} draws"

    def marginal(self, quantity: Quantity) -> Marginal:
        return _Marginal(Values(quantity, self.life))

    def at(self, conditions: Conditions) -> "Draws":
        return replace(self, life=self.life.at(conditions))

    def weighted_points(self) -> tuple[Life, np.ndarray]:
        life = self.life.map(np.ravel)
        return life, np.full(life.shape, 1 / life.shape[0])

    @np.errstate(all="ignore")
    def sampling_error(self, values: np.ndarray) -> float:
        series = values.reshape(self.life.shape).astype(float)
        if self.in_part and np.ptp(series) > 0 and arviz_bridge.r_hat(series) > _MAX_R_HAT:
            warn(
                "The sampler has not converged for this answer, which depends on the separate "
                "parts of the life: the chains disagree. Take more draws, or give the parts priors."
            )
        return arviz_bridge.error_of_mean(series)

    def draws(self, shape: tuple[int, int], seed: int) -> tuple[Life, dict[str, Any]]:
        return self.life, dict(self.statistics)

    @np.errstate(all="ignore")
    def diagnose(self, parameters: Sequence[str]) -> Diagnostics:
        life = self.life
        is_real = self.life.family.is_real
        series = [life.parameter(n) if is_real(n) else life.log_parameter(n) for n in parameters]
        return Diagnostics.of(series, int(np.sum(self.statistics.get("diverging", 0))))


@dataclass(eq=False)
class _Marginal(Marginal):
    values: Values

    @property
    def draws(self) -> int:
        return self.values.plain.size

    @np.errstate(all="ignore")
    def expect(self, moment: Moment) -> Expectation:
        g = self.values
        size = g.plain.size
        reason = ""
        value: np.ndarray | float
        if isinstance(moment, Quantile):
            return self._quantile_with_error(moment.p)
        if isinstance(moment, Minimiser):
            value, influence = minimise(moment.loss, g.plain, np.full(g.plain.shape, 1 / size))
        elif isinstance(moment, Mean):
            value = moment.integrand(g).mean()
            influence = moment.integrand(g) - value
        else:
            logs = moment.log_integrand(g)
            value = log_mean_exp(logs, -np.log(size), (0, 1))
            influence = np.expm1(logs - value)
            effective = size / np.mean((1 + influence) ** 2)
            if effective < _MIN_EFFECTIVE_SHARE * size:
                reason = f"it depends on only about {max(effective, 1):.0f} of the {size:,} draws"
        # This error is only a rough scale. `combine` computes the Monte Carlo error that is
        # reported.
        error = np.abs(influence).mean() / np.sqrt(size)
        return Expectation(value, error, influence, bool(reason), reason)

    @np.errstate(all="ignore")
    def quantiles(self, ps: Sequence[float] | np.ndarray, rough: bool = False) -> Expectation:
        """Return quantiles without their Monte Carlo errors, which cost far more to compute."""
        draws = self.values.plain
        levels = np.array(ps)
        value = quantiles_of_draws(draws, levels)
        too_far = np.minimum(levels, 1 - levels) * draws.size < FEWEST_BEYOND
        return Expectation(value, np.nan * levels, doubtful=too_far)

    def _quantile_with_error(self, p: float) -> Expectation:
        draws = self.values.plain
        found = self.quantiles([p]).first()
        error = arviz_bridge.error_of_quantile(np.minimum(draws, np.finfo(float).max), p)
        reason = f"fewer than {FEWEST_BEYOND} of the {draws.size:,} draws lie beyond it"
        return replace(found, error=error, reason=reason)

    def probability(self, low: float, high: float) -> Expectation:
        inside = self.values.between(low, high)
        if np.isnan(inside).any():
            return Expectation(np.nan, np.nan, None, True)
        # Even if all the draws are on one side, the other side may have the probability of about
        # one draw.
        return Expectation(inside.mean(), max(arviz_bridge.error_of_mean(inside), 1 / inside.size))

    def hdi(self, prob: float) -> tuple[float, float]:
        if np.isnan(self.values.plain).any():
            return np.nan, np.nan
        low, high = arviz_bridge.hdi(np.minimum(self.values.plain, np.finfo(float).max), prob)
        return unclipped(low), unclipped(high)

    def hdi_errors(self, prob: float) -> tuple[float, float]:
        """Estimate the errors of the interval's ends from their scatter over segments of the draws.

        The ends of a shortest interval converge only as the cube root of the number of draws, so
        the scatter is divided by the cube root of the number of segments.
        """
        draws = np.minimum(self.values.plain.ravel(), 1e150)
        runs = np.array_split(draws, int(np.clip(draws.size // 400, 2, 20)))
        scatter = np.std([arviz_bridge.hdi(run, prob) for run in runs], axis=0, ddof=1)
        low, high = scatter / np.cbrt(len(runs))
        return float(low), float(high)

    def combine(self, parts: Sequence[Expectation], slopes: Sequence[Array]) -> Floats:
        if any(part.influence is None for part in parts):
            return super().combine(parts, slopes)
        effect: Array = sum(
            slope * part.influence for slope, part in zip(slopes, parts, strict=True)
        )
        return arviz_bridge.error_of_mean(effect) if np.isfinite(effect).all() else np.nan


def judge_tails(part: Expectation, slope: Floats, size_of_estimate: float) -> Expectation:
    """Mark a moment as doubtful if its influence function has a heavy tail, by the Pareto k.

    This is the only check that is possible for draws whose density is not available. `slope` is the
    derivative of the estimate in the moment.
    """
    if part.influence is None:
        return part
    effect = slope * part.influence
    if not np.isfinite(effect).all():
        return part
    for tail in (effect, -effect):
        if part.doubtful or tail.max() / tail.size <= _HARMLESS * size_of_estimate:
            continue
        k = arviz_bridge.pareto_k(tail)
        if k > PARETO_LIMIT:
            reason = f"its tail is too heavy for the draws (Pareto k {k:.2f}, above {PARETO_LIMIT})"
            return replace(part, doubtful=True, reason=reason)
    return part
