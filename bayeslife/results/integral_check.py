"""A check of the fixed rule by which the sampler integrates over an interval of known mode."""

import numpy as np

from bayeslife.families.life import Life
from bayeslife.model.likelihood import Terms, error_of_fixed_rules

_MOST_ERROR = 0.02  # in the log-likelihood, which moves a posterior by about 1% of its spread


def on_fixed_rules(life: Life, terms: Terms) -> list[str]:
    """Warn if that rule parts from the adaptive one, for a flat array of plausible lives."""
    errors = error_of_fixed_rules(life, terms)
    # One life in twenty lies too far out to move a median or an interval.
    if np.mean(~(np.abs(errors) < _MOST_ERROR)) < 0.05:
        return []
    return [
        "The sampler's likelihood is not accurate for these data. It integrates over each interval "
        "in which a unit failed in a known mode, and another mode changes too sharply within one. "
        "Use the method 'exact', give narrower intervals, or choose a smoother life for that mode."
    ]
