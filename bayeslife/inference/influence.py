"""How much the answer depends on some of the priors, measured without fitting again."""

from collections.abc import Collection

import numpy as np

from bayeslife.inference.cloud import weighted_quantiles
from bayeslife.inference.posterior import Values
from bayeslife.inference.survey import Survey
from bayeslife.model.quantities import BLife, MedianLife, Parameter, is_real_parameter

_LEVELS = np.array([0.025, 0.5, 0.975])


@np.errstate(all="ignore")
def shifts_under_wider(survey: Survey, priors: Collection[str]) -> dict[str, float]:
    """Tell how far each headline quantity moves if these priors are twice as wide.

    A shift is the largest move of the median or an end of the 95% interval, over the interval's
    width, on the log scale where there is one. It is 0.5 for a quantity known only by its prior.
    """
    density, (points, log_weights) = survey.density, survey.cloud
    log_wider = log_weights.copy()
    for y, (name, law) in zip(points.T, density.laws.items(), strict=True):
        if name in priors:
            log_wider += law.widened(2).log_density(y) - law.log_density(y)
    names = [name for name in density.laws if name in (*density.family.shapes, *density.spans)]
    shifts = {}
    for quantity in (*map(Parameter, names), BLife(10), MedianLife()):
        g = Values(quantity, survey.life)
        scores = g.plain if is_real_parameter(quantity, density.family) else g.log
        usual, wider = (
            weighted_quantiles(scores, np.exp(logs - logs.max()), _LEVELS)
            for logs in (log_weights, log_wider)
        )
        shifts[str(quantity)] = float(np.nan_to_num(np.abs(wider - usual).max() / np.ptp(usual)))
    return shifts
