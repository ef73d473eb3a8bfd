"""Lives made of several families, or of one with further parameters.

To add a kind, subclass `CombinedLife` and list it in `lives.KINDS`. Its parts get their priors and
covariates as a lone family does, and everything that works on a `Life` works on it.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.families import Family
from bayeslife.families.bounds import POSITIVE, REAL, Bounds
from bayeslife.families.family_life import INTERCEPT, FamilyLife
from bayeslife.families.life import Life
from bayeslife.families.xp import Array
from bayeslife.model.priors import Prior


class Part(NamedTuple):
    """A family within a life. The suffix, such as ``[2]``, follows each of its names."""

    family: Family
    suffix: str = ""

    def own(self, values: Mapping[str, Array]) -> Mapping[str, Array]:
        """Pick out this part's values, under the family's own names."""
        if not self.suffix:
            return values
        return {n.removesuffix(self.suffix): v for n, v in values.items() if self.has(n)}

    def has(self, name: str) -> bool:
        return name.endswith(self.suffix)


class OwnParameter(NamedTuple):
    """A parameter that belongs to no part: its bounds, and its default prior for given data."""

    bounds: Bounds
    default_prior: Callable[[Rows], Prior]


@dataclass(frozen=True, eq=False)
class CombinedLife(Life):
    """The parts' lives, and the values of the own parameters. A subclass adds the formulas."""

    name: ClassVar[str]
    own_parameters: ClassVar[Mapping[str, OwnParameter]] = {}
    headline: ClassVar[tuple[str, ...]] = ()  # what matters most, if not the usual B-lives

    family: "Combination"
    parts: Sequence[Life]
    own: Mapping[str, Array]

    @staticmethod
    def rows_for_parts(rows: Rows) -> Rows:
        """Return the data to which the parts' default priors and starting values are suited."""
        return rows

    @property
    def log_scale(self) -> Array:
        return self.parts[0].log_scale

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*map(np.shape, [*self.parts, *self.own.values()]))

    def map(self, function: Callable[[Array], Array], shape: tuple[int, ...] = ()) -> Life:
        shape = np.broadcast_shapes(shape, self.shape)
        own = {name: function(np.broadcast_to(a, shape)) for name, a in self.own.items()}
        return replace(self, parts=[part.map(function, shape) for part in self.parts], own=own)

    def at(self, point: Mapping[str, Array]) -> Life:
        return replace(self, parts=[part.at(point) for part in self.parts])

    def parameter(self, name: str) -> Array:
        if name in self.own:
            return self.own[name]
        pairs = zip(self.family.parts, self.parts, strict=True)
        return next(life.parameter(name.removesuffix(p.suffix)) for p, life in pairs if p.has(name))

    def has_mean(self) -> Array:
        return np.all(np.broadcast_arrays(*(part.has_mean() for part in self.parts)), axis=0)


@dataclass(frozen=True)
class Combination:
    """What stands in a `Family`'s place: a kind of combined life, and its parts."""

    kind: type[CombinedLife]
    parts: tuple[Part, ...]

    @property
    def name(self) -> str:
        return f"{self.kind.name}({', '.join(part.family.name for part in self.parts)})"

    @property
    def parameters(self) -> tuple[str, ...]:
        of_parts = (name + suffix for family, suffix in self.parts for name in family.parameters)
        return (*of_parts, *self.kind.own_parameters)

    @property
    def shapes(self) -> tuple[str, ...]:
        """The parameters that covariates leave alone."""
        of_parts = (name + suffix for family, suffix in self.parts for name in family.shapes)
        return (*of_parts, *self.kind.own_parameters)

    def is_real(self, name: str) -> bool:
        return bounds_of(self, name).low < 0

    def __str__(self) -> str:
        return self.name


Model = Family | Combination


def parts_of(model: Model) -> tuple[Part, ...]:
    return model.parts if isinstance(model, Combination) else (Part(model),)


def own_parameters(model: Model) -> Mapping[str, OwnParameter]:
    return model.kind.own_parameters if isinstance(model, Combination) else {}


def parts_in(life: Life) -> Sequence[Life]:
    return life.parts if isinstance(life, CombinedLife) else (life,)


def bounds_of(model: Model, name: str) -> Bounds:
    """Return the bounds of a parameter or a coefficient."""
    if name in own_parameters(model):
        return own_parameters(model)[name].bounds
    family, suffix = next(part for part in parts_of(model) if part.has(name))
    return REAL if family.is_real(name.removesuffix(suffix)) else POSITIVE


def names_of(model: Model, terms: Collection[str] = ()) -> list[str]:
    """Return the parameters. With covariates, coefficients take the place of each scale."""
    coefficients = [n + part.suffix for part in parts_of(model) for n in (INTERCEPT, *terms)]
    return [*model.shapes, *coefficients] if terms else list(model.parameters)


def joined(model: Model, parts: Sequence[Life], values: Mapping[str, Array]) -> Life:
    if not isinstance(model, Combination):
        return parts[0]
    return model.kind(model, parts, {name: values[name] for name in own_parameters(model)})


def life_of(model: Model, values: Mapping[str, Array], terms: Collection[str] = ()) -> Life:
    """Return the life that has these values of `names_of`."""
    parts = [FamilyLife.from_parameters(p.family, p.own(values), terms) for p in parts_of(model)]
    return joined(model, parts, values)
