"""Verify the sampler by comparing its estimates with those of the exact method.

Each difference is divided by its combined numerical error, which gives a z-score that should be
about standard normal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bayeslife.errors import warn
from bayeslife.estimation.estimate import Estimate
from bayeslife.estimation.losses import (
    Approximated,
    LossLike,
    as_loss,
    is_smooth,
    with_approximations,
)
from bayeslife.model.quantities import Quantity
from bayeslife.results.posterior_result import PosteriorResult

_LIMIT = 4.5  # a standard normal |z| exceeds this about once in 150,000 rows


@dataclass(frozen=True)
class Check:
    """One comparison; z is NaN unless the estimate is ok and the draws gave it."""

    quantity: str
    loss: str
    sampled: float
    exact: float
    error: float
    z: float


class Verified(NamedTuple):
    checks: list[Check]
    verdict: str


def compare(sampled: Sequence[Estimate], exact: Sequence[Estimate]) -> Verified:
    """Return the comparisons and a verdict on them, warning if they disagree."""
    checks = []
    for a, b in zip(sampled, exact, strict=True):
        # An ok estimate has a reason only if it came from integration and not from the draws. It
        # then says nothing about the sampler.
        drawn = a.value if a.status == "ok" and not a.reason else math.nan
        known = b.value if b.status == "ok" else math.nan
        error = math.nan if math.isnan(drawn + known) else math.hypot(a.error, b.error)
        z = (drawn - known) / (error or 1e-300)
        checks.append(Check(a.quantity, a.loss, drawn, known, error, z))

    compared = [check for check in checks if not math.isnan(check.z)]
    if not compared:
        verdict = (
            "Nothing could be compared: every estimate either has a status other than ok, or "
            "depends on a tail that the draws do not reach."
        )
        return Verified(checks, verdict)
    worst = max(compared, key=lambda check: abs(check.z))
    verdict = f"The sampler agrees with the exact answers (largest |z| {abs(worst.z):.1f})."
    if abs(worst.z) > _LIMIT:
        verdict = (
            f"The sampler DISAGREES with the exact answers: {worst.quantity} under {worst.loss} is "
            f"{abs(worst.z):.1f} Monte Carlo errors away. Trust the exact value."
        )
        warn(verdict)
    skipped = len(checks) - len(compared)
    if skipped:
        verdict += (
            f" {skipped} of {len(checks)} could not be compared, because their status is not ok or "
            "they depend on a tail that the draws do not reach."
        )
    return Verified(checks, verdict)


def approximated(
    fit: PosteriorResult, quantities: Sequence[Quantity], losses: Sequence[LossLike], by: str
) -> list[float]:
    """Return an approximation of each estimate, or NaN under a loss that has none."""
    with_approximations(losses, by)  # which refuses if no loss has one
    return [
        fit.estimate(quantity, Approximated(loss, by)).value if is_smooth(loss) else math.nan
        for quantity in quantities
        for loss in map(as_loss, losses)
    ]
