"""Check the quadrature that NUTS uses for interval-censored failures of a known mode.

The compiled likelihood integrates with fixed nodes. This compares it with adaptive quadrature at
some of the posterior draws.
"""

import numpy as np

from bayeslife.families.life import Life
from bayeslife.model.likelihood import Contributions, error_of_fixed_rules

_MOST_ERROR = 0.02  # in the log-likelihood, which moves a posterior by about 1% of its spread


def on_fixed_rules(life: Life, contributions: Contributions) -> list[str]:
    """Warn if the fixed-node rule is inaccurate for 5% or more of a 1-D array of draws."""
    errors = error_of_fixed_rules(life, contributions)
    # Errors in fewer than 5% of the draws hardly move a median or an interval.
    if np.mean(~(np.abs(errors) < _MOST_ERROR)) < 0.05:
        return []
    return [
        "The sampler's likelihood is not accurate for these data. It integrates over each interval "
        "in which a unit failed in a known mode, and another mode changes too sharply within one. "
        "Use the method 'exact', give narrower intervals, or choose a smoother life for that mode."
    ]
