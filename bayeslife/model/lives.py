"""The kinds of combined life, and their spellings, such as ``defective(weibull)``."""

import re

from bayeslife import families
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.model.combination import Combination, CombinedLife, Model, Part, parts_of
from bayeslife.model.defective import Defective
from bayeslife.support.notation import canonical

ModelLike = families.FamilyLike | Combination

KINDS: dict[str, type[CombinedLife]] = {kind.name: kind for kind in (Defective,)}


def as_model(family: ModelLike) -> Model:
    """Return the family, or the combination, that an object or its spelling stands for."""
    if isinstance(family, Combination):
        return family
    if not (isinstance(family, str) and (call := re.fullmatch(r"([\w\s]+)\((.*)\)\s*", family))):
        return families.as_family(family)
    if (kind := KINDS.get(canonical(call[1]))) is None:
        raise unknown("kind of combined life", call[1].strip(), KINDS)
    if re.search("[(),]", call[2]):
        raise InputError(f"{kind.name}() takes one family's name, not {quoted(call[2])}.")
    return Combination(kind, (Part(families.as_family(call[2])),))


def is_built_in(model: Model) -> bool:
    """Tell whether the name alone stands for it."""
    is_known = not isinstance(model, Combination) or model.kind in KINDS.values()
    return is_known and all(families.is_built_in(part.family) for part in parts_of(model))
