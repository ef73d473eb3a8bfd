"""Warnings about what the data can and cannot say."""

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.inference.peak import Peak
from bayeslife.model.covariates import Regression
from bayeslife.model.laws import LogNormal, Normal
from bayeslife.model.priors import Z_99
from bayeslife.model.specification import Specification
from bayeslife.results.text import rounded


def on_data(rows: Rows, free_parameters: int) -> list[str]:
    """Warn when the failures are too few, or too alike, to determine the parameters."""
    failed = ~rows.running
    distinct = len(np.unique(rows.lower[failed] + 1j * rows.upper[failed]))
    if not distinct:
        return [
            "No unit has failed, so the data only rule out short lives: the prior decides the "
            "rest. State what you know in a prior, and rely on lower bounds."
        ]
    if distinct >= free_parameters:
        return []
    if distinct == 1 and rows.count[failed].sum() > 1 and rows.exact.any():
        return [
            "Every failure has the same time, so the prior decides the spread of lives. If the "
            "failures were found at an inspection, enter them as intervals (lower, upper)."
        ]
    return [
        f"{distinct} distinct failure time{'s' * (distinct > 1)} cannot determine "
        f"{free_parameters} parameters, so the prior decides much of the answer."
    ]


def on_levels(regression: Regression) -> list[str]:
    """Warn when the failures come from too few conditions to determine the coefficients."""
    failed = ~regression.rows.running
    if not regression or not failed.any():
        return []
    terms = np.array([(t[failed] - t[failed][0]) / np.ptp(t) for t in regression.terms.values()])
    if np.linalg.matrix_rank(terms) == len(terms):
        return []
    return [
        "Failures occurred at too few of the conditions to determine every coefficient, so the "
        "prior decides how much longer life is at the others. Rely on lower bounds there."
    ]


def on_default_priors(specification: Specification, mode: Peak) -> list[str]:
    """Warn when a default prior moves its parameter by about a posterior standard deviation."""
    messages, spreads = [], np.linalg.norm(mode.frame, axis=-1)
    laws = specification.density.laws
    for (name, law), y, spread in zip(laws.items(), mode.location, spreads, strict=True):
        if name not in specification.defaults or not isinstance(law, LogNormal | Normal):
            continue
        # To first order, the prior's log slope times the posterior variance is the shift.
        z = (y - law.mu) / law.sigma
        if abs(z) * spread / law.sigma > (0.5 if abs(z) > Z_99 else 1):
            messages.append(
                f"The default prior {name} ~ {rounded(specification.priors[name])} fights the "
                f"data, which favour a {'larger' if z > 0 else 'smaller'} {name} than it allows. "
                "Give a prior of your own."
            )
    return messages
