"""The kinds of combined life, and their spellings, such as ``defective(weibull)``."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

from bayeslife import families
from bayeslife.combined.combination import (
    Combination,
    CombinedLife,
    Component,
    Model,
    branches_of,
    combine,
    components_of,
)
from bayeslife.combined.competing import Competing, Modes
from bayeslife.combined.defective import Defective
from bayeslife.combined.mixture import Mixture
from bayeslife.combined.shifted import Shifted
from bayeslife.errors import InputError, nearest, quoted, unknown
from bayeslife.families.formulas.family import FormulaFamily, from_formula
from bayeslife.support import limits
from bayeslife.support.notation import as_label, canonical, split_list

LifeLike = families.FamilyLike | Combination
ModelLike = LifeLike | Mapping[Any, LifeLike]

KINDS: dict[str, type[CombinedLife]] = {
    kind.name: kind for kind in (Defective, Shifted, Mixture, Competing)
}


def _is_formula(family: Mapping[Any, Any]) -> bool:
    return "cdf" in family or "survival" in family


def as_model(family: ModelLike, own: Mapping[str, families.Family] = {}) -> Model:
    """Return the family, or the combination, that an object or its spelling stands for.

    A dict, or a spelling such as ``surge=exponential, wear=weibull``, gives a life to each mode.
    A dict with a formula defines a family, and the names in `own` come before all others.
    """
    if isinstance(family, Mapping) and _is_formula(family):
        return from_formula(**{str(key): value for key, value in family.items()})
    if isinstance(family, str) and family.strip() in own:
        return own[family.strip()]
    if isinstance(family, Combination):
        return family
    if isinstance(family, Mapping):
        limits.MODES.check(len(family))
        if any(isinstance(life, Mapping) and not _is_formula(life) for life in family.values()):
            raise InputError("A mode cannot have modes of its own. List them all in one dict.")
        return _modes([(as_label(label), as_model(life, own)) for label, life in family.items()])
    if not isinstance(family, str):
        return families.as_family(family)
    limits.MODEL_TEXT.check(len(family))
    if "=" in family:
        words = split_list(re.sub(rf"^\s*{Modes.name}\((.*)\)\s*$", r"\1", family))
        return _modes(
            [
                (word.rpartition("=")[0].strip(), as_model(word.rpartition("=")[2], own))
                for word in words
            ]
        )
    call = re.fullmatch(r"([\w\s]+)\((.*)\)\s*", family)
    if not call:
        return families.as_family(family)
    kind = KINDS.get(canonical(call[1]))
    if kind is None:
        name = call[1].strip()
        hint = "" if nearest(name, KINDS, likeness=0.8) else families.hint_for(family)
        raise unknown("kind of combined life", name, KINDS, hint)
    words = split_list(call[2])
    if not kind.takes_several and len(words) != 1:
        raise InputError(f"{kind.name}() takes one family's name, not {quoted(call[2])}.")
    if (kind.takes_several and len(words) < 2) or family.count(",") >= limits.PARTS.most:
        raise InputError(
            f"{kind.name}() takes 2 to {limits.PARTS.most} families in all: {quoted(family)}."
        )
    if family.count("(") > 3 * limits.PARTS.most:
        raise InputError(f"{quoted(family)} is nested too deeply.")
    members = [as_model(word, own) for word in words]
    if any(isinstance(member, Combination) and member.kind is kind for member in members):
        raise InputError(
            f"One {kind.name}() inside another is the same as a single one. Write it once."
        )
    return combine(kind, members)


def _modes(lives: list[tuple[str, Model]]) -> Combination:
    labels = [label for label, _ in lives]
    members = [life for _, life in lives]
    if not (
        0 < len(lives) <= limits.MODES.most and all(labels) and len(set(labels)) == len(labels)
    ):
        raise InputError(
            f"Name 1 to {limits.MODES.most} modes, each once, as in surge=exponential, "
            f"wear=weibull. These are {len(labels)}: {quoted(labels)}."
        )
    if any(isinstance(m, Combination) and issubclass(m.kind, Competing) for m in members):
        raise InputError(
            "Modes compete already, so they cannot be combined with competing(), which is for "
            "causes that were not recorded. Give one family for all the modes, or one for each."
        )
    return combine(Modes, members, labels)


def labels_of(model: Model) -> list[str]:
    """Return the names of a model's modes, if it has any."""
    has_modes = isinstance(model, Combination) and model.kind is Modes
    return [member.path[0] for member in model.members] if has_modes else []  # type: ignore[union-attr]


def spelling_of(model: Model, names: Mapping[FormulaFamily, str] = {}) -> str | dict[str, str]:
    """Return what `as_model` takes for it, with other `names` for some families of formulas."""

    def spelled(node: Any) -> str:
        if isinstance(node, Combination):
            return f"{node.kind.name}({', '.join(map(spelled, node.members))})"
        family = node.family if isinstance(node, Component) else node
        return names.get(family, family.name) if isinstance(family, FormulaFamily) else family.name

    labels = labels_of(model)
    if not (isinstance(model, Combination) and labels):
        return spelled(model)
    return {label: spelled(member) for label, member in zip(labels, model.members, strict=True)}


def is_built_in(model: Model) -> bool:
    """Tell whether its name and its `formulas_of` stand for it."""
    is_known = all(branch.kind in (*KINDS.values(), Modes) for branch in branches_of(model))
    coded = [p.family for p in components_of(model) if not isinstance(p.family, FormulaFamily)]
    return is_known and all(map(families.is_built_in, coded))


def distinct_names(model: Model) -> dict[FormulaFamily, str]:
    """Name each family that a formula defines, so that the name stands for no other family.

    That is its own name, with a number if a built-in family or another formula has it too.
    """
    names: dict[FormulaFamily, str] = {}
    for component in components_of(model):
        if not isinstance(component.family, FormulaFamily) or component.family in names:
            continue
        taken = {*families.RESERVED, *map(canonical, names.values())}
        numbered = (f"{component.name[:50]}_{number}" for number in itertools.count(2))
        candidates = itertools.chain([component.name], numbered)
        names[component.family] = next(name for name in candidates if canonical(name) not in taken)
    return names


def formulas_of(model: Model) -> list[dict[str, Any]]:
    """Return what `as_model` takes for each family that a formula defines."""
    return [family.definition.arguments() for family in distinct_names(model)]
