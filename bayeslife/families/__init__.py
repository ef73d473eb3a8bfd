"""Lifetime families. Listing one in `BUILT_IN` names it everywhere and enrols it in the tests."""

import sys

from bayeslife.errors import InputError, quoted, unknown
from bayeslife.families.base import Family
from bayeslife.families.builtin.burr import BurrXII, CompoundRayleigh, LogLogistic, Lomax
from bayeslife.families.builtin.exponentiated_weibull import (
    ExponentiatedRayleigh,
    ExponentiatedWeibull,
    GeneralizedExponential,
)
from bayeslife.families.builtin.first_passage import BirnbaumSaunders, InverseGaussian
from bayeslife.families.builtin.gamma import Gamma
from bayeslife.families.builtin.generalized_gamma import GeneralizedGamma
from bayeslife.families.builtin.gompertz import Gompertz
from bayeslife.families.builtin.inverse_weibull import ExponentiatedInvertedWeibull, InverseWeibull
from bayeslife.families.builtin.kumaraswamy import (
    KumaraswamyInverseRayleigh,
    KumaraswamyInverseWeibull,
)
from bayeslife.families.builtin.lognormal import Lognormal
from bayeslife.families.builtin.weibull import Exponential, Rayleigh, Weibull
from bayeslife.families.formulas.family import DEFINED, FormulaFamily
from bayeslife.families.validation import validate
from bayeslife.numerics import xp
from bayeslife.support.notation import canonical
from bayeslife.synonyms import hint_for_family

sys.modules[f"{__name__}.xp"] = xp  # a released example imports `Array` from there

FamilyLike = str | Family | type[Family]

BUILT_IN: dict[str, Family] = {
    cls.name: cls()
    for cls in (
        Weibull,
        Lognormal,
        Exponential,
        Gamma,
        LogLogistic,
        Rayleigh,
        Gompertz,
        Lomax,
        BurrXII,
        GeneralizedExponential,
        ExponentiatedWeibull,
        KumaraswamyInverseWeibull,
        KumaraswamyInverseRayleigh,
        CompoundRayleigh,
        InverseWeibull,
        ExponentiatedRayleigh,
        ExponentiatedInvertedWeibull,
        GeneralizedGamma,
        BirnbaumSaunders,
        InverseGaussian,
    )
}
_ALIASES = {"burr_x": ExponentiatedRayleigh.name}
RESERVED = frozenset([*BUILT_IN, *_ALIASES])
"""The names that stand for a built-in family, even if a formula takes one of them."""

# One instance of each class without state, which is validated once.
_INSTANCES = {type(family): family for family in BUILT_IN.values()}


def as_family(family: FamilyLike) -> Family:
    """Return the family that a name, a subclass of `Family` or an instance stands for."""
    if isinstance(family, str):
        name = canonical(family)
        found = BUILT_IN.get(_ALIASES.get(name, name), DEFINED.get(name))
        if found is None:
            raise unknown("family", family, [*BUILT_IN, *_ALIASES, *DEFINED], hint_for(family))
        return found
    if isinstance(family, type) and issubclass(family, Family):
        return _shared_instance(family)
    if not isinstance(family, Family):
        raise InputError(
            f"A family is a name, such as 'weibull', or a Family, not {quoted(family)}."
        )
    if isinstance(family, FormulaFamily):
        return family
    if not family.__getstate__():
        return _shared_instance(type(family))
    validate(family)
    return family


def hint_for(name: str) -> str:
    """Suggest the model that another program calls `name`, such as 'weibull3'."""
    return hint_for_family(name, {key: len(each.parameters) for key, each in BUILT_IN.items()})


def is_built_in(family: Family) -> bool:
    """Tell whether a family's name alone stands for it, as it does for a pickled copy too."""
    return type(family) is type(BUILT_IN.get(family.name)) and not family.__getstate__()


def _shared_instance(cls: type[Family]) -> Family:
    if cls not in _INSTANCES:
        family = cls()
        validate(family)
        _INSTANCES[cls] = family
    return _INSTANCES[cls]
