"""Warnings about what the data can and cannot say."""

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.inference.posterior import Posterior
from bayeslife.model.covariates import Regression
from bayeslife.model.laws import LogNormal, Normal
from bayeslife.model.quantities import as_quantity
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


def on_default_priors(specification: Specification, posterior: Posterior) -> list[str]:
    """Warn when a default prior moves its parameter by over one posterior standard deviation."""
    messages, density = [], specification.density
    for name, law in density.laws.items():
        if name not in specification.defaults or not isinstance(law, LogNormal | Normal):
            continue
        marginal = posterior.marginal(as_quantity(name, density.family, tuple(density.spans)))
        values = np.array([marginal.quantile(p) for p in (0.1587, 0.5, 0.8413)])
        with np.errstate(all="ignore"):
            low, middle, high = law.coordinate(values * density.spans.get(name, 1), np.log(values))
            # To first order, the prior's log slope times the posterior variance is the shift.
            shift = (middle - law.mu) / law.sigma**2 * (high - low) / 2
        if abs(shift) > 1:
            messages.append(
                f"The default prior {name} ~ {rounded(specification.priors[name])} fights the "
                f"data, which favour a {'larger' if shift > 0 else 'smaller'} {name} than the "
                f"fitted {values[1]:.3g}. Give {name} a prior of your own."
            )
    return messages
