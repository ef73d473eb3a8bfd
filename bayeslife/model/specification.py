"""From a user's family, priors and fixed values to a posterior density."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from bayeslife.data.sample import Sample, require_sample
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.families import Family, FamilyLike, as_family
from bayeslife.families.lifetime import INTERCEPT
from bayeslife.model.anchor import anchor_of
from bayeslife.model.covariates import Regression
from bayeslife.model.defaults import scale_prior, shape_prior
from bayeslife.model.density import Density, Pin
from bayeslife.model.likelihood import terms_of
from bayeslife.model.priors import Between, EmpiricalGamma, Prior, as_prior
from bayeslife.model.quantities import BLife, CumulativeHazard, as_b_life
from bayeslife.support.notation import as_number, parse

_EFFECT = 25.0  # by default, a term changes log life by less than this over its tested range


@dataclass(frozen=True, eq=False)
class Specification:
    """A density, with the priors as they are shown and the names of those that are defaults."""

    density: Density
    priors: Mapping[str, Prior]
    defaults: frozenset[str]
    regression: Regression
    fitted_rates: Mapping[str, float] = field(default_factory=dict)


def as_mapping(given: Any, what: str, example: str) -> Mapping[Any, Any]:
    """Return a dict argument, for which None means empty."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"`{what}` must be a dict, such as {example}, not {quoted(given)}.")
    return given or {}


def parameter_values(
    family: Family, given: Any, what: str = "fixed", terms: Collection[str] = ()
) -> dict[str, float]:
    """Check values given to some of a family's parameters."""
    values = {}
    for name, value in as_mapping(given, what, f"{{{family.parameters[0]!r}: 2}}").items():
        if name not in (known := [*(family.shapes if terms else family.parameters), *terms]):
            raise unknown(
                f"parameter {'that can be fixed' if terms else f'of {family}'}:", name, known
            )
        values[name] = as_number(value, name)
        if values[name] <= 0 and not family.is_real(name):
            raise InputError(f"{name} must be positive, not {quoted(value)}.")
    return values


def all_parameter_values(family: Family, given: Any, what: str) -> dict[str, float]:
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
    family: Family, given: Any, fixed: Mapping[str, float], terms: Collection[str]
) -> dict[str, Prior]:
    priors: dict[str, Prior] = {}
    on_scale = []
    known = [*family.shapes, INTERCEPT, *terms] if terms else list(family.parameters)
    for key, prior in as_mapping(given, "priors", "{'shape': 'between(1, 4)'}").items():
        point = None if key in known else _as_point(key)
        if terms and (point or key == family.scale_parameter):
            raise InputError(
                f"With covariates, {key} depends on the conditions. Priors go on "
                f"{', '.join(known)}."
            )
        if point is None and key not in known:
            raise unknown(f"parameter of {family}:", key, known if terms else [*known, "B10"])
        if key in fixed:
            raise InputError(f"{key} is fixed, so it cannot have a prior too. Give one of the two.")
        if point and family.scale_parameter in (None, *fixed):
            raise InputError(f"A prior on {key} sets the scale, which is not free in this model.")
        if point or key == family.scale_parameter:
            on_scale.append(str(key))
        priors[str(point or key)] = as_prior(prior)
    if len(on_scale) > 1:
        raise InputError(f"Priors on {' and '.join(on_scale)} would each set the scale. Keep one.")
    return priors


def specify(
    sample: Sample,
    family: FamilyLike,
    priors: Any = None,
    fixed: Any = None,
    covariates: Any = None,
    *,
    saved: bool = False,
) -> Specification:
    """Check a model and complete it with default priors, or take `saved` priors as they are."""
    regression, family = Regression.of(require_sample(sample), covariates), as_family(family)
    spans = regression.spans
    if regression and family.scale_parameter is None:
        raise InputError(f"Covariates scale time, and {family} has no `scale_parameter`.")
    if taken := [name for name in spans if name in family.parameters or _as_point(name)]:
        raise InputError(f"A covariate cannot be named {taken[0]!r}; rename the column.")
    values = parameter_values(family, fixed, terms=spans)
    if values.keys() >= set(family.parameters):
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")
    given = (
        {n: as_prior(p) for n, p in priors.items()}
        if saved
        else _user_priors(family, priors, values, spans)
    )
    anchor = anchor_of(sample.rows)

    usual = {name: shape_prior(family, name, sample.rows) for name in family.shapes}
    usual |= {name: Between(-_EFFECT / span, _EFFECT / span) for name, span in spans.items()}
    chosen = {name: given.get(name, prior) for name, prior in usual.items() if name not in values}
    point = None
    if family.scale_parameter not in (None, *values):
        if own := [name for name in given if name not in usual]:
            chosen[own[0]] = given[own[0]]
            point = None if own[0] == family.scale_parameter else _as_point(own[0])
        else:
            point, default = scale_prior(sample.rows, anchor, bool(regression))
            chosen[str(point)] = default

    laws = {
        name: prior.law(family.is_real(name) and name != str(point)).times(spans.get(name, 1.0))
        for name, prior in chosen.items()
    }
    for name in (*spans, INTERCEPT):
        if isinstance(chosen.get(name), EmpiricalGamma):
            raise InputError(f"empirical_gamma is not for a coefficient, such as {name}.")
    density = Density(
        family,
        terms_of(regression.rows, regression.terms),
        values,
        laws,
        pin_of(point) if point else None,
        anchor.b_life.u,
        math.log(anchor.time),
        regression.centre,
        spans,
    )
    return Specification(density, chosen, frozenset(chosen) - frozenset(given), regression)
