"""What a user says of a model's parameters: fixed values and priors, checked."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from bayeslife.combined.combination import (
    Component,
    Model,
    bounds_of,
    branches_of,
    components_of,
    names_of,
    nodes_of,
    own_parameters,
)
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.families.family_life import INTERCEPT
from bayeslife.model.log_posterior import QuantileParameter
from bayeslife.model.quantities import BLife, CumulativeHazard, as_b_life
from bayeslife.priors import Prior, as_prior
from bayeslife.support.notation import as_mapping, as_number, parse


def _for_each_component(
    model: Model, given: Mapping[Any, Any], known: Collection[str]
) -> dict[Any, Any]:
    """Apply an entry under a plain name, such as `shape`, to each component that lacks its own."""
    suffixes = dict.fromkeys(node.suffix for node in nodes_of(model))
    spread: dict[Any, Any] = {}
    for key, value in given.items():
        names = [f"{key}{suffix}" for suffix in suffixes if f"{key}{suffix}" in known]
        spread |= dict.fromkeys(names if names and key not in known else [key], value)
    return spread | {key: value for key, value in given.items() if key in known}


def by_known_name(family: Model, given: Any, what: str, known: Collection[str]) -> dict[str, Any]:
    """Return what is given for parameters by their full names, refusing any other name."""
    given = as_mapping(given, what, f"{{{family.parameters[0]!r}: 2}}")
    found = _for_each_component(family, given, known)
    strangers = [name for name in found if name not in known]
    if strangers:
        is_whole = set(family.parameters) <= set(known) or what != "fixed"
        kind = f"parameter of {family}:" if is_whole else "parameter that can be fixed:"
        raise unknown(kind, strangers[0], known)
    return found


def for_every_parameter(
    family: Model, given: Any, what: str, terms: Collection[str]
) -> dict[str, Any]:
    known = names_of(family, terms)
    found = by_known_name(family, given, what, known)
    missing = [name for name in known if name not in found]
    if missing:
        raise InputError(f"{family} needs a value for {', '.join(missing)}.")
    return found


def _numbers(family: Model, given: Mapping[str, Any]) -> dict[str, float]:
    values = {name: as_number(value, name) for name, value in given.items()}
    for name, value in values.items():
        bounds = bounds_of(family, name)
        if not bounds.hold(value):
            raise InputError(f"{name} must be {bounds}, not {quoted(given[name])}.")
    for branch in branches_of(family):
        branch.kind.check_values(branch, values)
    return values


def parameter_values(family: Model, given: Any, terms: Collection[str] = ()) -> dict[str, float]:
    """Check the values at which some of a family's parameters are fixed."""
    intercepts = [INTERCEPT + component.suffix for component in components_of(family) if terms]
    known = [name for name in names_of(family, terms) if name not in intercepts]
    return _numbers(family, by_known_name(family, given, "fixed", known))


def all_parameter_values(
    family: Model, given: Any, what: str, terms: Collection[str] = ()
) -> dict[str, float]:
    """Check values given to every one of a family's parameters."""
    return _numbers(family, for_every_parameter(family, given, what, terms))


def as_point(name: Any) -> BLife | CumulativeHazard | None:
    """Return the B-life or cumulative hazard that `name` spells: a prior on one sets the scale."""
    if not str(name).startswith(CumulativeHazard.name):
        return as_b_life(name)
    hazard = parse(str(name), "quantity", {CumulativeHazard.name: CumulativeHazard})
    if not hazard.t:
        raise InputError(f"{hazard} is always 0, so it cannot have a prior.")
    return hazard


def quantile_parameter_of(point: BLife | CumulativeHazard) -> QuantileParameter:
    return (
        QuantileParameter(point.u, False)
        if isinstance(point, BLife)
        else QuantileParameter(math.log(point.t), True)
    )


def point_of(component: Component, key: Any) -> BLife | CumulativeHazard | None:
    """Return the B-life or cumulative hazard of this component that `key` spells, if any.

    A B-life of the whole combined life does not count, because it sets no component's scale.
    """
    if not component.label:
        return as_point(key)
    return (
        as_point(str(key).removesuffix(component.label))
        if str(key).endswith(component.label)
        else None
    )


def user_priors(
    model: Model, given: Any, fixed: Mapping[str, float], terms: Collection[str]
) -> dict[str, Prior]:
    carriers = {name: own.variable for name, own in own_parameters(model).items() if own.variable}
    known = [carriers.get(name, name) for name in names_of(model, terms)]
    given = as_mapping(given, "priors", "{'shape': 'between(1, 4)'}")
    priors: dict[str, Prior] = {}
    on_scale: dict[Component, str] = {}
    for key, prior in _for_each_component(model, given, [*known, *model.parameters]).items():
        if key in fixed:
            raise InputError(f"{key} is fixed, so it cannot have a prior too. Give one of the two.")
        if key in carriers:
            raise InputError(
                f"{key} cannot have a prior of its own, because the weights must add up to 1. Give "
                f"the prior to {carriers[key]}, which is this part's share of the units that are "
                "not in the earlier parts."
            )
        for component in components_of(model):
            point = None if key in known else point_of(component, key)
            if not point and key != f"{component.family.scale_parameter}{component.suffix}":
                continue
            if terms:
                raise InputError(
                    f"With covariates, {key} depends on the conditions. Priors go on "
                    f"{', '.join(known)}."
                )
            if component.family.scale_parameter in (None, *component.own(fixed)):
                raise InputError(
                    f"A prior on {key} sets the scale, which is not free in this model. Leave this "
                    "prior out, or use a model whose scale is estimated."
                )
            if on_scale.setdefault(component, key) != key:
                raise InputError(
                    f"Priors on {on_scale[component]} and {key} would each set the scale. Keep one."
                )
            priors[f"{point}{component.label}" if point else key] = as_prior(prior)
            break
        else:
            if key not in known:
                others = (
                    [] if terms else [f"B10{component.label}" for component in components_of(model)]
                )
                raise unknown(f"parameter of {model}:", key, [*known, *others])
            priors[key] = as_prior(prior)
    return priors
