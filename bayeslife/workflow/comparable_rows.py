"""The data that can be set beside a fitted curve, under the conditions and modes that it is for.

Units that ran under steps of stress are converted to equivalent ages at the curve's stress. The
failures of a mode that is designed out count as censored. Both use the posterior medians.
"""

from dataclasses import replace

import numpy as np

from bayeslife.data.rows import Rows, merged
from bayeslife.results.posterior_result import PosteriorResult


def has_equivalent_ages(fit: PosteriorResult) -> bool:
    """Tell whether all rows are converted to the fit's conditions, instead of being selected."""
    return not fit.model_data.profile.is_constant


def are_representative(fit: PosteriorResult) -> bool:
    """Tell whether `rows_in_force` may stand for a test of the acting modes alone.

    With records or right truncation, the failures of the other modes also decide which units are in
    the sample, so they cannot be treated as censoring.
    """
    is_selected = fit.sample.scheme.has_records or np.isfinite(fit.sample.rows.cutoff).any()
    return not (fit.absent and is_selected)


def rows_as_seen(fit: PosteriorResult) -> Rows:
    """Return all the model's rows, with the failures of any absent mode as censored."""
    data = fit.model_data
    return data.failure_modes.rows_of(data.rows, *fit.modes, "") if fit.absent else data.rows


def rows_in_force(fit: PosteriorResult) -> Rows:
    """Return the rows observed under the fit's conditions: none, if those were not tested."""
    rows = fit.model_data.rows
    matching = np.ones(len(rows), bool)
    if has_equivalent_ages(fit):
        rows = _at_one_stress(fit)
    else:
        for name, value in fit.column_values.items():
            matching &= fit.model_data.columns[name] == value
    rows = rows.take(matching)
    if not fit.absent:
        return rows
    return _of_acting_modes(fit, rows, fit.model_data.failure_modes.causes[matching])


@np.errstate(all="ignore")
def _at_one_stress(fit: PosteriorResult) -> Rows:
    typical = fit.flat_draws().as_observed().map(np.median)
    *ages, count = vars(fit.model_data.rows).values()
    logs = typical.equivalent(np.log(ages), typical.at(fit.model_data.conditions))
    lower, upper, entry, cutoff = np.where(np.isfinite(np.log(ages)), np.exp(logs), ages)
    return Rows(lower, upper, entry, cutoff, count)


def _of_acting_modes(fit: PosteriorResult, rows: Rows, causes: np.ndarray) -> Rows:
    """Censor the failures of absent modes. One of unknown mode is split by the fitted hazards."""
    own = np.isin(causes, fit.modes) * 1.0
    masked = (causes == "") & ~rows.running
    life = fit.flat_draws().map(np.median)
    log_t = np.log(rows.upper[masked])
    own[masked] = np.exp(life.log_hazard(log_t) - life.as_observed().log_hazard(log_t))
    failed = replace(rows, count=rows.count * own)
    censored = rows.censored(np.ones(len(rows), bool))
    return merged(Rows.joined([failed, replace(censored, count=rows.count * (1 - own))]))
