"""From a user's family, priors and fixed values to a posterior density."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bayeslife.data.rows import Rows
from bayeslife.data.sample import Sample, require_sample
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.families import Family
from bayeslife.families.family_life import INTERCEPT
from bayeslife.model.anchor import anchor_of
from bayeslife.model.combination import (
    Combination,
    Model,
    Part,
    bounds_of,
    names_of,
    own_parameters,
    parts_of,
)
from bayeslife.model.covariates import Regression
from bayeslife.model.defaults import scale_prior, shape_prior
from bayeslife.model.density import Density, Pin, Point, Scale
from bayeslife.model.likelihood import terms_of
from bayeslife.model.lives import ModelLike, as_model
from bayeslife.model.prior_laws import Law
from bayeslife.model.priors import Between, EmpiricalGamma, Prior, PriorLike, as_prior
from bayeslife.model.quantities import BLife, CumulativeHazard, as_b_life
from bayeslife.support.notation import as_mapping, as_number, parse

_EFFECT = 25.0  # by default, a term changes log life by less than this over its tested range


@dataclass(frozen=True, eq=False)
class Specification:
    """A density, with the priors as they are shown and the names of those that are defaults."""

    sample: Sample
    density: Density
    priors: Mapping[str, Prior]
    defaults: frozenset[str]
    regression: Regression
    fitted_rates: Mapping[str, float] = field(default_factory=dict)


def parameter_values(
    family: Model, given: Any, what: str = "fixed", terms: Collection[str] = ()
) -> dict[str, float]:
    """Check values given to some of a family's parameters."""
    intercepts = [INTERCEPT + part.suffix for part in parts_of(family) if terms]
    known, values = [name for name in names_of(family, terms) if name not in intercepts], {}
    for name, value in as_mapping(given, what, f"{{{family.parameters[0]!r}: 2}}").items():
        if name not in known:
            kind = "parameter that can be fixed:" if terms else f"parameter of {family}:"
            raise unknown(kind, name, known)
        values[name], bounds = as_number(value, name), bounds_of(family, name)
        if not bounds.hold(values[name]):
            raise InputError(f"{name} must be {bounds}, not {quoted(value)}.")
    return values


def all_parameter_values(family: Model, given: Any, what: str) -> dict[str, float]:
    """Check values given to every one of a family's parameters."""
    values = parameter_values(family, given, what)
    if missing := [name for name in family.parameters if name not in values]:
        raise InputError(f"{family} needs a value for {', '.join(missing)}.")
    return values


def _as_point(name: Any) -> BLife | CumulativeHazard | None:
    """Return the B-life or cumulative hazard that `name` spells: a prior on one sets the scale."""
    if not str(name).startswith(CumulativeHazard.name):
        return as_b_life(name)
    hazard = parse(str(name), "quantity", {CumulativeHazard.name: CumulativeHazard})
    if not hazard.t:
        raise InputError(f"{hazard} is always 0, so it cannot have a prior.")
    return hazard


def pin_of(point: BLife | CumulativeHazard) -> Pin:
    return Pin(point.u, False) if isinstance(point, BLife) else Pin(math.log(point.t), True)


def _user_priors(
    model: Model, given: Any, fixed: Mapping[str, float], terms: Collection[str]
) -> dict[str, Prior]:
    priors: dict[str, Prior] = {}
    known, on_scale = names_of(model, terms), []
    # A combination's B-life sets the scale of none of its parts.
    is_lone = isinstance(model, Family)
    scale_parameter = model.scale_parameter if isinstance(model, Family) else None
    for key, prior in as_mapping(given, "priors", "{'shape': 'between(1, 4)'}").items():
        point = _as_point(key) if is_lone and key not in known else None
        if terms and (point or key == scale_parameter):
            raise InputError(
                f"With covariates, {key} depends on the conditions. Priors go on "
                f"{', '.join(known)}."
            )
        if point is None and key not in known:
            others = ["B10"] if is_lone and not terms else []
            raise unknown(f"parameter of {model}:", key, [*known, *others])
        if key in fixed:
            raise InputError(f"{key} is fixed, so it cannot have a prior too. Give one of the two.")
        if point and scale_parameter in (None, *fixed):
            raise InputError(f"A prior on {key} sets the scale, which is not free in this model.")
        if point or key == scale_parameter:
            on_scale.append(str(key))
        priors[str(point or key)] = as_prior(prior)
    if len(on_scale) > 1:
        raise InputError(f"Priors on {' and '.join(on_scale)} would each set the scale. Keep one.")
    return priors


def _usual_priors(model: Model, regression: Regression, rows: Rows) -> dict[str, Prior]:
    """Return the default prior of every parameter but the scales."""
    usual: dict[str, Prior] = {}
    for family, suffix in parts_of(model):
        if regression and family.scale_parameter is None:
            raise InputError(f"Covariates scale time, and {family} has no `scale_parameter`.")
        usual |= {name + suffix: shape_prior(family, name, rows) for name in family.shapes}
        for term, span in regression.spans.items():
            if term in (*family.parameters, *own_parameters(model)) or _as_point(term):
                raise InputError(f"A covariate cannot be named {term!r}; rename the column.")
            usual[term + suffix] = Between(-_EFFECT / span, _EFFECT / span)
    return usual | {
        name: own.default_prior(regression.rows) for name, own in own_parameters(model).items()
    }


def _scale(model: Model, part: Part, key: str) -> Scale:
    """Return the scale that a prior on the part's `key` sets."""
    # A part's B-life is not that of the whole, so it bears the part's name.
    label = part.suffix or (f"[{part.family.name}]" if isinstance(model, Combination) else "")
    if key != part.family.scale_parameter and (point := _as_point(key.removesuffix(label))):
        return Scale(part, f"{point}{label}", pin_of(point))
    return Scale(part, key + part.suffix)


def _law(model: Model, name: str, prior: Prior) -> Law:
    bounds = bounds_of(model, name)
    law = prior.law(real=bounds.low < 0)
    if name not in model.parameters and isinstance(prior, EmpiricalGamma):
        raise InputError(f"empirical_gamma is not for a coefficient, such as {name}.")
    if law.bounds.low < bounds.low or law.bounds.high > bounds.high:
        raise InputError(f"{name} must be {bounds}, and the prior {prior} reaches beyond that.")
    return law


def specify(
    sample: Sample,
    family: ModelLike,
    priors: Mapping[str, PriorLike] | None = None,
    fixed: Mapping[str, float] | None = None,
    covariates: Sequence[str] | None = None,
    *,
    saved: bool = False,
) -> Specification:
    """Check a model and complete it with default priors, or take `saved` priors as they are."""
    regression, model = Regression.of(require_sample(sample), covariates), as_model(family)
    rows = model.kind.rows_for_parts(sample.rows) if isinstance(model, Combination) else sample.rows
    usual, spans = _usual_priors(model, regression, rows), regression.spans
    values = parameter_values(model, fixed, terms=spans)
    if values.keys() >= set(model.parameters):
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")
    if saved and priors:
        given = {name: as_prior(prior) for name, prior in priors.items()}
    else:
        given = _user_priors(model, priors, values, spans)

    chosen = {name: given.get(name, prior) for name, prior in usual.items() if name not in values}
    anchor, scales = anchor_of(rows), []
    for part in parts_of(model):
        if part.family.scale_parameter in (None, *part.own(values)):
            scales.append(Scale(part))
            continue
        on_scale = [item for item in part.own(given).items() if item[0] + part.suffix not in usual]
        key, prior = on_scale[0] if on_scale else scale_prior(rows, anchor, bool(regression))
        scales.append(_scale(model, part, str(key)))
        chosen[str(scales[-1].coordinate)] = prior

    pinned = [scale.coordinate for scale in scales if scale.pin]
    ranges = {n + part.suffix: span for part in parts_of(model) for n, span in spans.items()}
    laws = {}
    for name, prior in chosen.items():
        law = prior.law(real=False) if name in pinned else _law(model, name, prior)
        laws[name] = law.times(ranges.get(name, 1.0))
    density = Density(
        family=model,
        terms=terms_of(regression.rows, regression.terms),
        fixed=values,
        laws=laws,
        scales=tuple(scales),
        anchor=Point(anchor.b_life.u, math.log(anchor.time)),
        centre=regression.centre,
        spans=spans,
    )
    return Specification(sample, density, chosen, frozenset(chosen.keys() - given), regression)
