"""Turn a user's sample, family, priors and fixed values into a `LogPosterior`.

`specify` checks the request, gives a default prior to each parameter that has none, chooses how
each time scale is parameterised, and truncates the priors to the values that the data allow.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bayeslife.combined.combination import (
    Component,
    ComponentData,
    Model,
    bounds_of,
    branches_of,
    components_of,
    own_parameters,
    own_variables,
)
from bayeslife.combined.label_switching import find_exchangeable
from bayeslife.combined.parsing import ModelLike
from bayeslife.combined.shifted import Shifted
from bayeslife.data.rows import Rows
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError
from bayeslife.families.family_life import INTERCEPT
from bayeslife.model.anchor import anchor_of
from bayeslife.model.default_priors import end_prior, scale_prior, shape_prior
from bayeslife.model.log_posterior import HazardPoint, LogPosterior, Scale
from bayeslife.model.magnitudes import examples_for
from bayeslife.model.model_data import ModelData, modelled
from bayeslife.model.support_limits import UNLIMITED, Limits, limits_of
from bayeslife.model.user_input import (
    as_point,
    parameter_values,
    point_of,
    quantile_parameter_of,
    user_priors,
)
from bayeslife.numerics.bounds import POSITIVE, Bounds
from bayeslife.priors import Between, EBayes, EmpiricalGamma, Prior, PriorLike, as_prior
from bayeslife.priors.densities import PriorDensity
from bayeslife.priors.truncation import within

_EFFECT = 25.0  # by default, a term changes log life by less than this over its tested range


@dataclass(frozen=True, eq=False)
class Specification:
    """A log posterior, its priors as users see them, and the names of those that are defaults."""

    sample: Sample
    density: LogPosterior
    priors: Mapping[str, Prior]
    defaults: frozenset[str]
    model_data: ModelData
    fitted_rates: Mapping[str, float] = field(default_factory=dict)
    averaged: Any = None  # under an E-Bayes prior, the posteriors whose estimates are averaged
    suited: frozenset[str] = frozenset()  # the priors that follow the data's magnitude


def _latent_scales(model: Model, model_data: ModelData) -> list[str]:
    """Return the parameters that multiply any latent variables, one for each component."""
    latent = model_data.latent
    return [latent.term + each.suffix for each in components_of(model)] if latent else []


def _follows_free_threshold(model: Model, component: Component, fixed: Collection[str]) -> bool:
    return any(
        branch.kind is Shifted
        and component in branch.nodes
        and branch.shape_variables[0] not in fixed
        for branch in branches_of(model)
    )


def _default_priors(
    model: Model,
    model_data: ModelData,
    component_data: Mapping[Any, ComponentData],
    fixed: Collection[str],
) -> dict[str, Prior]:
    """Return the default prior of every free parameter but the scales."""
    usual = {}
    if model_data.latent:  # these come first, where the sampler's transport map expects them
        prior = model_data.latent.default_prior(model_data.rows)
        usual = dict.fromkeys(_latent_scales(model, model_data), prior)
    stems = {name.partition("[")[0] for name in own_parameters(model)}
    for component in components_of(model):
        family = component.family
        suffix = component.suffix
        if model_data and family.scale_parameter is None:
            raise InputError(
                f"Covariates act on the scale parameter, and {family} has no `scale_parameter`. "
                "Choose a family that has one, or fit without covariates."
            )
        rows, shared = component_data[component]
        has_threshold = _follows_free_threshold(model, component, fixed)
        for name in family.shapes:
            usual[name + suffix] = shape_prior(family, name, rows, shared, has_threshold)
        for term, span in model_data.spans.items():
            if term in (*family.parameters, *stems) or as_point(term):
                raise InputError(f"A covariate cannot be named {term!r}; rename the column.")
            usual.setdefault(term + suffix, Between(-_EFFECT / span, _EFFECT / span))
    for branch in branches_of(model):
        for name, own in branch.own_parameters.items():
            if name not in fixed:
                usual[own.variable or name] = own.default_prior(component_data[branch])
    return {name: prior for name, prior in usual.items() if name not in fixed}


def _scale(
    component: Component,
    rows: Rows,
    given: Mapping[str, Prior],
    fixed: Mapping[str, float],
    has_terms: bool,
) -> tuple[Scale, Prior | None]:
    """Return how a component's time scale is parameterised, and the prior of that parameter.

    A user's prior on the scale parameter or the intercept comes first, then one on a B-life or a
    cumulative hazard, and then the default.
    """
    anchor = anchor_of(rows)
    scale = Scale(component, HazardPoint(anchor.b_life.u, math.log(anchor.time)))
    if component.family.scale_parameter in (None, *component.own(fixed)):
        return scale, None
    parameter = f"{INTERCEPT if has_terms else component.family.scale_parameter}{component.suffix}"
    if parameter in given:
        return scale._replace(coordinate=parameter), given[parameter]
    shapes = [name + component.suffix for name in component.family.shapes]
    points = [
        (point_of(component, key), prior) for key, prior in given.items() if key not in shapes
    ]
    point, prior = next((p for p in points if p[0]), None) or scale_prior(rows, anchor, has_terms)
    assert point is not None
    coordinate = f"{point}{component.label}"
    quantile_parameter = quantile_parameter_of(point)
    return scale._replace(coordinate=coordinate, quantile_parameter=quantile_parameter), prior


def _prior_density(
    model: Model, name: str, prior: Prior, bounds: Bounds, limits: Limits
) -> PriorDensity:
    """Return a prior's density, truncated to the parameter's bounds and to the data's `limits`."""
    prior_density = prior.on(bounds)
    is_own = name in own_variables(model)
    if isinstance(prior, EmpiricalGamma) and name not in model.parameters:
        raise InputError(
            f"empirical_gamma is not for a coefficient, such as {name}. Choose another prior."
        )
    allowed = within(prior_density, bounds.low, bounds.high)
    if allowed is None or (is_own and allowed is not prior_density):
        raise InputError(
            f"{name} must be {bounds}, and the prior {prior} reaches beyond that. Choose a prior "
            "that stays within this range."
        )
    possible = within(prior_density, max(bounds.low, limits[0]), min(bounds.high, limits[1]))
    if possible is None or (
        possible is not prior_density and isinstance(prior, EmpiricalGamma | EBayes)
    ):
        low, high = limits
        fact = f"A unit had failed by {high:g}" if high < math.inf else f"A unit lived to {low:g}"
        reason = f"{fact}, so {name} lies {'below' if high < math.inf else 'above'} that"
        reason = f"{name} must be {bounds}" if limits == UNLIMITED else reason
        raise InputError(
            f"{reason}. The prior {prior} cannot be restricted to that range. Choose a prior that "
            "lies within it."
        )
    return possible


def specify(
    sample: Sample,
    family: ModelLike,
    priors: Mapping[str, PriorLike] | None = None,
    fixed: Mapping[str, float] | None = None,
    covariates: Sequence[str] | None = None,
    modes: str | None = None,
    *,
    saved: bool = False,
) -> Specification:
    """Check a model and complete it with default priors, or take `saved` priors as they are."""
    model, model_data = modelled(sample, family, covariates, modes)
    component_data = model_data.component_data(model, sample)
    spans = model_data.spans
    fixed_values = parameter_values(model, fixed, terms=spans)
    if model_data.latent:
        model_data.latent.check_fixed(fixed_values)
    default_priors = _default_priors(model, model_data, component_data, fixed_values)
    limits = limits_of(model, component_data, fixed_values, bool(model_data))
    end_priors = {
        n: end_prior(*limits[n], model_data.rows) for n in limits if n not in own_parameters(model)
    }
    default_priors |= {name: prior for name, prior in end_priors.items() if name in default_priors}
    if fixed_values.keys() >= set(model.parameters):
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")
    if saved and priors:
        given = {name: as_prior(prior) for name, prior in priors.items()}
    else:
        given = user_priors(model, priors, fixed_values, spans)

    chosen = {name: given.get(name, prior) for name, prior in default_priors.items()}
    scales = []
    for component in components_of(model):
        scale, prior = _scale(
            component,
            component_data[component].rows,
            end_priors | given,
            fixed_values,
            bool(model_data),
        )
        if scale.coordinate in end_priors and any(point_of(component, key) for key in given):
            raise InputError(
                f"{scale.coordinate} ends the support of the distribution, so a prior on a B-life "
                "or a cumulative hazard cannot replace its prior. Give the prior to "
                f"{scale.coordinate} itself."
            )
        scales.append(scale)
        chosen |= {str(scale.coordinate): prior} if prior else {}

    quantile_coordinates = [scale.coordinate for scale in scales if scale.quantile_parameter]
    ranges = {
        n + component.suffix: span
        for component in components_of(model)
        for n, span in spans.items()
    }
    latent_scales = _latent_scales(model, model_data)
    prior_densities = {}
    for name, prior in chosen.items():
        if name in quantile_coordinates:
            prior_densities[name] = prior.on(POSITIVE)
        else:
            bounds = POSITIVE if name in latent_scales else bounds_of(model, name)
            prior_density = _prior_density(model, name, prior, bounds, limits.get(name, UNLIMITED))
            prior_densities[name] = (
                prior_density.times(ranges[name]) if name in ranges else prior_density
            )
    examples = {
        component: examples_for(component.family, component_data[component].rows)[0]
        for component in components_of(model)
    }
    density = LogPosterior(
        family=model,
        contributions=model_data.contributions,
        fixed=fixed_values,
        prior_densities=prior_densities,
        scales=tuple(scales),
        centre=model_data.centre,
        spans=spans,
        exchangeable=tuple(find_exchangeable(model, chosen, default_priors, fixed_values)),
        factorisation=model_data.factorisation(),
        latent=model_data.latent,
        examples={component: found for component, found in examples.items() if found},
        conditions=model_data.conditions_at({}),
    )
    defaults = frozenset(chosen.keys() - given)
    # A saved fit may hold other defaults than these.
    shapes = (name for component in density.examples for name in component.shape_variables)
    suited = frozenset(
        name for name in shapes if name in default_priors and chosen[name] == default_priors[name]
    )
    return Specification(sample, density, chosen, defaults, model_data, suited=suited)
