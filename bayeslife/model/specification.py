"""From a user's family, priors and fixed values to a posterior density."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bayeslife.data.sample import Sample, require_sample
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.families import Family, FamilyLike, as_family
from bayeslife.families.validation import plausible_range
from bayeslife.model.anchor import anchor_of
from bayeslife.model.density import Density
from bayeslife.model.likelihood import terms_of
from bayeslife.model.priors import Between, Prior, as_prior
from bayeslife.model.quantities import as_b_life
from bayeslife.notation import as_number

# The default prior's range, as multiples of the anchor. Its lean towards shorter lives is worth
# a third of a failure to an exponential; with none, intervals from few failures run too high.
_ANCHOR_RANGE = (1e-4, 100.0)


@dataclass(frozen=True, eq=False)
class Specification:
    """A density, with the priors as they are shown and the names of those that are defaults."""

    density: Density
    priors: Mapping[str, Prior]
    defaults: frozenset[str]
    fitted_rates: Mapping[str, float] = field(default_factory=dict)


def as_mapping(given: Any, what: str, example: str) -> Mapping[Any, Any]:
    """Return a dict argument, for which None means empty."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"`{what}` must be a dict, such as {example}, not {quoted(given)}.")
    return given or {}


def parameter_values(family: Family, given: Any, what: str = "fixed") -> dict[str, float]:
    """Check values given to some of a family's parameters."""
    values = {}
    for name, value in as_mapping(given, what, f"{{{family.parameters[0]!r}: 2}}").items():
        if name not in family.parameters:
            raise unknown(f"parameter of {family}:", name, family.parameters)
        values[name] = as_number(value, name)
        if values[name] <= 0 and name not in family.real_parameters:
            raise InputError(f"{name} must be positive, not {quoted(value)}.")
    return values


def all_parameter_values(family: Family, given: Any, what: str) -> dict[str, float]:
    """Check values given to every one of a family's parameters."""
    values = parameter_values(family, given, what)
    if missing := [name for name in family.parameters if name not in values]:
        raise InputError(f"{family} needs a value for {', '.join(missing)}.")
    return values


def _user_priors(family: Family, given: Any, fixed: Mapping[str, float]) -> dict[str, Prior]:
    priors: dict[str, Prior] = {}
    on_scale = []
    for key, prior in as_mapping(given, "priors", "{'shape': 'between(1, 4)'}").items():
        b_life = None if key in family.parameters else as_b_life(key)
        if b_life is None and key not in family.parameters:
            raise unknown(f"parameter of {family}:", key, [*family.parameters, "B10"])
        if key in fixed:
            raise InputError(f"{key} is fixed, so it cannot have a prior too. Give one of the two.")
        if b_life and family.scale_parameter in (None, *fixed):
            raise InputError(f"A prior on {key} sets the scale, which is not free in this model.")
        if b_life or key == family.scale_parameter:
            on_scale.append(str(key))
        priors[str(b_life or key)] = as_prior(prior)
    if len(on_scale) > 1:
        raise InputError(f"Priors on {' and '.join(on_scale)} would each set the scale. Keep one.")
    return priors


def specify(
    sample: Sample, family: FamilyLike, priors: Any = None, fixed: Any = None
) -> Specification:
    """Check a model and complete it with default priors."""
    rows, family = require_sample(sample).rows, as_family(family)
    values = parameter_values(family, fixed)
    if len(values) == len(family.parameters):
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")
    given = _user_priors(family, priors, values)
    anchor = anchor_of(rows)

    chosen = {
        name: given.get(name) or Between(*plausible_range(family, name))
        for name in family.shapes
        if name not in values
    }
    prior_u = None
    if family.scale_parameter not in (None, *values):
        default = Between(*(anchor.time * factor for factor in _ANCHOR_RANGE))
        name = next((name for name in given if name not in family.shapes), str(anchor.b_life))
        chosen[name] = given.get(name, default)
        if name != family.scale_parameter and (b_life := as_b_life(name)):
            prior_u = b_life.u

    laws = {name: prior.law(name in family.real_parameters) for name, prior in chosen.items()}
    density = Density(
        family, terms_of(rows), values, laws, prior_u, anchor.b_life.u, math.log(anchor.time)
    )
    return Specification(density, chosen, frozenset(chosen) - frozenset(given))
