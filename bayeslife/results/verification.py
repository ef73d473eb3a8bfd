"""Sampled estimates beside exact ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bayeslife.decisions.estimate import Estimate
from bayeslife.errors import warn
from bayeslife.support import text

_LIMIT = 4.5  # honest errors exceed this about once in 150,000 rows


@dataclass(frozen=True)
class Check:
    """One comparison; z is NaN unless the estimate is ok and the draws gave it."""

    quantity: str
    loss: str
    sampled: float
    exact: float
    error: float
    z: float


def compare(sampled: Sequence[Estimate], exact: Sequence[Estimate]) -> tuple[list[Check], str]:
    """Return the comparisons and a verdict on them, warning if they disagree."""
    checks = []
    for a, b in zip(sampled, exact, strict=True):
        # An ok estimate has a reason only if it was integrated, which tests no sampler.
        drawn = a.value if a.status == "ok" and not a.reason else math.nan
        known = b.value if b.status == "ok" else math.nan
        error = math.nan if math.isnan(drawn + known) else math.hypot(a.error, b.error)
        z = (drawn - known) / (error or 1e-300)
        checks.append(Check(a.quantity, a.loss, drawn, known, error, z))

    compared = [check for check in checks if not math.isnan(check.z)]
    if not compared:
        return checks, "Nothing could be compared: no estimate is ok and within the draws' reach."
    worst = max(compared, key=lambda check: abs(check.z))
    verdict = f"The sampler agrees with the exact answers (largest |z| {abs(worst.z):.1f})."
    if abs(worst.z) > _LIMIT:
        verdict = (
            f"The sampler DISAGREES with the exact answers: {worst.quantity} under {worst.loss} "
            f"is {abs(worst.z):.1f} errors away. Trust the exact value."
        )
        warn(verdict)
    if skipped := len(checks) - len(compared):
        verdict += (
            f" {skipped} of {len(checks)} could not be compared, being not ok or beyond the draws."
        )
    return checks, verdict


def lines(checks: Sequence[Check], verdict: str) -> list[str]:
    rows = [["", "loss", "sampled", "exact", "error", "z"]]
    for c in checks:
        sampled, error = text.with_error(c.sampled, c.error)
        z = "-" if math.isnan(c.z) else f"{c.z:+.1f}"
        rows.append([c.quantity, c.loss, sampled, text.number(c.exact, 6), error, z])
    return ["", *text.table(rows, "<<>>>>"), *text.labelled("Verdict", [verdict])]
