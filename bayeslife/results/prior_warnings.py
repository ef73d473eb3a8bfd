"""Warnings that a result depends mainly on the prior.

Some follow from the data alone, as when no unit has failed or a coefficient is not identified. The
others are measured, by how far the posterior moves when the default priors are made twice as wide
(see `inference.prior_influence`).
"""

from collections.abc import Iterable

import numpy as np

from bayeslife.combined.combination import components_of, lives_in
from bayeslife.combined.defective import Defective
from bayeslife.data.rows import Rows
from bayeslife.families import Gamma
from bayeslife.families.life import Life
from bayeslife.inference.geometry import PosteriorGeometry
from bayeslife.inference.importance import weighted_quantiles
from bayeslife.inference.prior_influence import DECIDES, shifts_under_wider
from bayeslife.model.default_priors import sets_the_spread
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.model_data import ModelData
from bayeslife.model.quantities import BLife, MedianLife, Parameter
from bayeslife.model.specification import Specification
from bayeslife.results import mode_warnings

_TINY_TEST = 5
_GAMMA_FAILURES = 3
_LEVELLED_OFF = 0.75  # the share of all failures that must be over, with 95% probability


def on_priors(specification: Specification, geometry: PosteriorGeometry | None) -> list[str]:
    """Warn if the data cannot identify the model, or the default priors have a large influence."""
    model_data = specification.model_data
    density = specification.density

    def not_identified(rows: Rows, density: LogPosterior) -> str:
        return _on_levels(model_data, rows, density) or _on_data(rows, density)

    certain = not_identified(model_data.rows, density)
    if certain:
        return [certain]
    by_mode = mode_warnings.for_each_mode(specification, not_identified)
    if geometry is None:
        return by_mode + model_data.why_priors_decide(specification.defaults)
    doubts = by_mode + on_fractions(
        geometry.life, np.exp(geometry.importance_sample.log_weights), model_data
    )
    if doubts:
        return doubts
    shifts = _large_shifts(specification, geometry)
    components = components_of(density.family)
    # A shape that does not set the spread may be decided by its prior and still hardly affect any
    # life. That alone earns a note in the summary, and no warning.
    minor = [
        name + component.suffix
        for component in components
        for name in component.family.shapes
        if not sets_the_spread(component.family, name)
    ]
    if not shifts.keys() - minor:
        return _on_coverage(specification, geometry)
    return [
        f"The prior decides much of the estimate of {', '.join(shifts)}: default priors twice as "
        "wide would give a markedly different answer. State what you know in a prior of your own, "
        "or fix a parameter."
    ]


def has_said_that_priors_decide(warnings: Iterable[str]) -> bool:
    """Tell whether these warnings say that the prior decides the whole life, not just one mode.

    This reads their text, because that is all that a saved fit keeps.
    """
    of_the_whole = (each for each in warnings if not mode_warnings.is_about_one_mode(each))
    return any("prior decides" in each for each in of_the_whole)


def on_fractions(life: Life, weights: np.ndarray, model_data: ModelData) -> list[str]:
    """Warn where the share of units that can fail is estimated before failures level off."""
    defective = [each for each in lives_in(life) if isinstance(each, Defective)]
    found = []
    for each in defective:
        is_estimated = np.ptp(each.fraction) != 0
        if not is_estimated:
            continue
        least = _least_seen(each, weights, model_data)
        if least <= _LEVELLED_OFF:
            found.append(
                f"Failures have not levelled off: of the units that can fail, as few as "
                f"{least:.0%} may have done so yet. The data therefore give little more than a "
                f"lower bound on the {', '.join(each.own)}, and say little of later times. In a "
                "Bayesian fit, the prior decides the rest. Test for longer, or fix the fraction."
            )
    return found


@np.errstate(all="ignore")
def _least_seen(life: Life, weights: np.ndarray, model_data: ModelData) -> float:
    """Return the posterior 5% quantile of F(age) / F(infinity), for the most exposed row.

    That ratio is the share of the units able to fail that have failed by the row's age.
    """
    rows = model_data.rows
    heaviest = np.argmax(weights)
    log_ages = np.log(rows.last_seen)
    typical = life.map(lambda values: values[heaviest], weights.shape)
    row = np.argmax(typical.at(model_data.conditions).log_cdf(log_ages))
    there = life.at(model_data.conditions.take(row))
    seen = np.exp(there.log_cdf(log_ages[row])) / life.ever_fails()
    return float(weighted_quantiles(seen, weights, np.array(0.05)))


def _on_coverage(specification: Specification, geometry: PosteriorGeometry) -> list[str]:
    """Warn where simulation shows the default priors' intervals to be too short."""
    density = geometry.density
    rows = specification.model_data.rows
    if not specification.defaults & set(density.family.shapes):
        return []
    is_timed = any(
        scale.quantile_parameter and scale.quantile_parameter.on_hazard for scale in density.scales
    )
    if is_timed and rows.count.sum() <= _TINY_TEST:
        where = "so few units, stopped at a set time"
    elif (
        isinstance(density.family, Gamma)
        and rows.count[~rows.running].sum() <= _GAMMA_FAILURES
        and density.life(geometry.peak.location).parameter("shape") < 1
    ):
        where = "so few and widely spread failures under the gamma family"
    else:
        return []
    return [
        f"With {where}, the default priors' 95% intervals contain the true value only about 92% of "
        "the time. Fix the shape, or give it a prior."
    ]


def left_to_defaults(specification: Specification, geometry: PosteriorGeometry | None) -> set[str]:
    """Return the parameters whose intervals owe much to their default priors."""
    return (
        _large_shifts(specification, geometry).keys() & specification.defaults
        if geometry
        else set()
    )


def _large_shifts(specification: Specification, geometry: PosteriorGeometry) -> dict[str, float]:
    if not specification.defaults:
        return {}
    density = geometry.density
    shapes = geometry.density.family.shapes
    names = [
        name for name in density.prior_densities if name in (*shapes, *density.coefficient_spans)
    ]
    headline = *map(Parameter, names), BLife(10), MedianLife()
    shifts = shifts_under_wider(geometry, specification.defaults, headline)
    return {name: shift for name, shift in shifts.items() if shift > DECIDES}


def _on_data(rows: Rows, density: LogPosterior) -> str:
    failures = rows.take(~rows.running)
    if not len(failures):
        return _on_no_failures(density)
    all_alike = failures.exact.all() and np.ptp(failures.lower) == 0 and failures.count.sum() > 1
    if all_alike and density.dimension > 1:
        return (
            "Every failure has the same time, so the prior decides the spread of lives. If the "
            "failures were found at an inspection, enter them as intervals (lower, upper)."
        )
    return ""


def _on_no_failures(density: LogPosterior) -> str:
    warning = (
        "No unit has failed, so the data only rule out short lives: the prior decides the rest. "
        "Rely only on the lower bounds of life and reliability."
    )
    free_shapes = [name for name in density.family.shapes if name in density.prior_densities]
    if not free_shapes:
        return warning
    names = ", ".join(free_shapes)
    return f"{warning} For {names}, use a fixed value or a prior that says what you know."


def _on_levels(model_data: ModelData, rows: Rows, density: LogPosterior) -> str:
    suffixes = [scale.component.suffix for scale in density.scales]
    prior_densities = density.prior_densities
    fixed = model_data.stress_terms
    free = [
        term for name, term in fixed.items() if any(name + s in prior_densities for s in suffixes)
    ]
    if not free:
        return ""
    failed = ~rows.running
    terms = np.array([(t[failed] - t[failed][:1]) / (np.ptp(t) or 1) for t in free])
    if failed.any() and np.linalg.matrix_rank(terms) == len(terms):
        return ""
    return (
        "Failures occurred at too few of the conditions to determine every coefficient, so the "
        "prior decides how much longer life is at the others, lower bounds included. For a "
        "bound where no unit failed, fit those units alone."
    )
