"""The tree that describes a combined life, and the names of its parameters.

A model such as ``mixture(weibull, shifted(gamma))`` is a tree. Each leaf is a `Component`, which
holds a family. Each branch is a `Combination`, and its direct children are its members. The tree
has no parameter values. A `CombinedLife` is the same tree with values, and has the formulas.

To add a kind of branch, subclass `CombinedLife` and list it in `parsing.KINDS`. Each component gets
its priors and covariates as a single family does, and everything that works on a `Life` works on
the whole.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, reduce
from typing import ClassVar, NamedTuple, Self

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.errors import InputError
from bayeslife.families import Family
from bayeslife.families.conditions import Conditions
from bayeslife.families.family_life import INTERCEPT, FamilyLife
from bayeslife.families.life import Life
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.bounds import Bounds
from bayeslife.numerics.xp import Array
from bayeslife.priors import Prior


class ComponentData(NamedTuple):
    """The data on which one node bases its default priors and starting values.

    `shared` is true if a failure in these rows may belong to another node, as in a mixture.
    """

    rows: Rows
    shared: bool = False


class OwnParameter(NamedTuple):
    """A parameter of a branch itself, such as a mixture weight, a fraction or a threshold.

    If `variable` is given, the prior is on the variable of that name, from which the parameter is
    computed. `ceiling` returns the largest value that the data allow.
    """

    bounds: Bounds
    default_prior: Callable[[ComponentData], Prior]
    variable: str = ""
    ceiling: Callable[[ComponentData], float] = lambda component_data: np.inf


@dataclass(frozen=True, kw_only=True)
class Node:
    """A node of the model's tree.

    Its `path` has one label for each branch above it that has several members.
    """

    path: tuple[str, ...] = ()
    # whether it is the only member of a branch, and so has that branch's path
    is_wrapped: bool = False

    @property
    def name(self) -> str:
        raise NotImplementedError

    @property
    def suffix(self) -> str:
        """What follows the name of each parameter, such as ``[2]``."""
        return f"[{'.'.join(self.path)}]" if self.path else ""

    @property
    def label(self) -> str:
        """What follows a quantity of this node's life alone, such as ``[2.weibull]``."""
        own = (self.name.partition("(")[0],) if self.is_wrapped else ()
        return Node(path=self.path + own).suffix

    def has(self, name: str) -> bool:
        return name.endswith(self.suffix)

    def under(self, label: str) -> Self:
        return replace(self, path=(label, *self.path))


@dataclass(frozen=True)
class Component(Node):
    """A leaf of the model's tree, which holds one family."""

    family: Family

    def __hash__(self) -> int:
        return hash(self.path)  # a user's family need not be hashable

    @property
    def name(self) -> str:
        return self.family.name

    @property
    def shape_variables(self) -> list[str]:
        """The names of the variables that have this node's priors, apart from the scale."""
        return [name + self.suffix for name in self.family.shapes]

    def own(self, values: Mapping[str, Array]) -> Mapping[str, Array]:
        """Select this component's values, and name them as its family does."""
        if not self.path:
            return values
        return {n.removesuffix(self.suffix): v for n, v in values.items() if self.has(n)}


@dataclass(frozen=True, eq=False)
class CombinedLife(Life):
    """A branch with values: the lives of its `members`, and its own parameters in `own`.

    Each subclass adds the formulas of one kind of combination.
    """

    name: ClassVar[str]
    takes_several: ClassVar[bool] = False
    hides_members: ClassVar[bool] = False  # whether it is unknown which member caused each failure
    # the quantities to report in place of the usual B-lives
    headline: ClassVar[tuple[str, ...]] = ()
    # Where the likelihood can grow without bound, in words for a message; empty if it cannot.
    unbounded_where: ClassVar[str] = ""

    family: "Combination"
    members: Sequence[Life]
    own: Mapping[str, Array]

    @staticmethod
    def own_parameters(node: "Combination") -> dict[str, OwnParameter]:
        return {}

    @staticmethod
    def check_values(node: "Combination", values: Mapping[str, float]) -> None:
        """Refuse given values of the own parameters that do not go together."""

    @staticmethod
    def is_symmetric(
        node: "Combination",
        priors: Mapping[str, Prior],
        usual: Mapping[str, Prior],
        fixed: Mapping[str, float],
    ) -> bool:
        """Tell whether the branch's own priors and fixed values treat all its members equally."""
        return True

    @classmethod
    def data_for_members(cls, component_data: ComponentData) -> ComponentData:
        return component_data._replace(shared=component_data.shared or cls.hides_members)

    @classmethod
    def of(cls, node: "Combination", members: Sequence[Life], values: Mapping[str, Array]) -> Life:
        """Build the life from the branch's own parameters, or from the variables behind them."""
        return cls(node, members, {name: values[name] for name in node.own_parameters})

    def variables(self) -> Mapping[str, Array]:
        """Return the values of the variables that have the priors of the branch's parameters."""
        return self.own

    @property
    def log_scale(self) -> Array:
        return self.members[0].log_scale

    @property
    def shape(self) -> tuple[int, ...]:
        of_members = (member.shape for member in self.members)
        return np.broadcast_shapes(*of_members, *map(np.shape, self.own.values()))

    def map(self, function: Callable[[Array], Array], shape: tuple[int, ...] = ()) -> Life:
        shape = np.broadcast_shapes(shape, self.shape)
        own = {name: function(np.broadcast_to(a, shape)) for name, a in self.own.items()}
        members = [member.map(function, shape) for member in self.members]
        return replace(self, members=members, own=own)

    def at(self, conditions: Conditions) -> Life:
        return replace(self, members=[member.at(conditions) for member in self.members])

    def first_component(self) -> Life:
        return self.members[0].first_component()

    def _owner(self, name: str) -> tuple[Life, str]:
        """Return the life that has a parameter, and its name there."""
        if name in self.own:
            return self, name
        for node, life in zip(self.family.nodes, lives_in(self), strict=True):
            if isinstance(node, Combination) and name in node.own_parameters:
                return life, name
        pairs = zip(components_of(self.family), components_in(self), strict=True)
        component, life = next(pair for pair in pairs if pair[0].has(name))
        return life, name.removesuffix(component.suffix)

    def parameter(self, name: str) -> Array:
        life, name = self._owner(name)
        return self.own[name] if life is self else life.parameter(name)

    def log_parameter(self, name: str) -> Array:
        life, name = self._owner(name)
        return super().log_parameter(name) if life is self else life.log_parameter(name)

    def tail_index(self) -> Floats:
        return reduce(np.minimum, (member.tail_index() for member in self.members))

    def landmarks(self, u: Array) -> list[Array]:
        return [log_t for member in self.members for log_t in member.landmarks(u)]

    def support(self) -> tuple[Floats, Floats]:
        earliest, latest = zip(*(member.support() for member in self.members), strict=True)
        return reduce(np.minimum, earliest), reduce(np.maximum, latest)

    def rearranged(self, order: np.ndarray) -> "CombinedLife":
        """Permute the members, so that member ``order[i]`` comes to position i.

        `order` has the axes (member, *shape), so each distribution has its own permutation.
        """
        arrays: list[list[Array]] = [[] for _ in self.members]
        for member, found in zip(self.members, arrays, strict=True):
            member.map(lambda values, found=found: found.append(values), self.shape)  # type: ignore[misc]

        def chosen_for(place: int) -> Life:
            # Only members with the same structure are swapped. The arrays of any other member are
            # never chosen, so this member's own arrays fill their position.
            peers = [
                found if len(found) == len(arrays[place]) else arrays[place] for found in arrays
            ]
            chosen = (np.choose(order[place], options) for options in zip(*peers, strict=True))
            return self.members[place].map(lambda _: next(chosen))

        return replace(self, members=[chosen_for(place) for place in range(len(self.members))])


@dataclass(frozen=True)
class Combination(Node):
    """A branch of the model's tree: a kind of combined life, and its members.

    It can be used wherever a `Family` can.
    """

    kind: type[CombinedLife]
    members: tuple["Component | Combination", ...]

    @cached_property
    def name(self) -> str:
        is_labelled = self.kind.takes_several and not self.kind.hides_members
        names = (f"{m.path[0]}={m.name}" if is_labelled else m.name for m in self.members)
        return f"{self.kind.name}({', '.join(names)})"

    @cached_property
    def nodes(self) -> tuple["Component | Combination", ...]:
        """This branch and all nodes below it, with each branch after its members (post-order)."""
        below = (m.nodes if isinstance(m, Combination) else (m,) for m in self.members)
        return (*(node for nodes in below for node in nodes), self)

    @cached_property
    def own_parameters(self) -> dict[str, OwnParameter]:
        return self.kind.own_parameters(self)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self._names(lambda family: family.parameters))

    @cached_property
    def shapes(self) -> tuple[str, ...]:
        """The parameters that covariates leave alone."""
        return tuple(self._names(lambda family: family.shapes))

    @property
    def shape_variables(self) -> list[str]:
        return [own.variable or name for name, own in self.own_parameters.items()]

    def _names(self, of_family: Callable[[Family], Sequence[str]]) -> Iterator[str]:
        for node in self.nodes:
            if isinstance(node, Component):
                yield from (name + node.suffix for name in of_family(node.family))
            else:
                yield from node.own_parameters

    def under(self, label: str) -> Self:
        members = tuple(member.under(label) for member in self.members)
        return replace(self, path=(label, *self.path), members=members)

    def __getstate__(self) -> dict[str, object]:
        return {
            field.name: getattr(self, field.name) for field in fields(self)
        }  # cached lambdas cannot be pickled

    def is_real(self, name: str) -> bool:
        return bounds_of(self, name).low < 0

    def __str__(self) -> str:
        return self.name


Model = Family | Combination


def combine(
    kind: type[CombinedLife], models: Sequence[Model], labels: Sequence[str] = ()
) -> Combination:
    """Return the branch with these members; several are numbered, unless they have `labels`."""
    members = [model if isinstance(model, Combination) else Component(model) for model in models]
    if kind.takes_several:
        labels = labels or [str(number + 1) for number in range(len(members))]
        members = [member.under(label) for member, label in zip(members, labels, strict=True)]
    else:
        members = [replace(member, is_wrapped=True) for member in members]
    whole = Combination(kind, tuple(members))
    suffixes = {member.suffix for member in members}
    twice = [name for name in whole.parameters if whole.parameters.count(name) > 1]
    if twice:
        raise InputError(f"{whole} would have two parameters named {twice[0]}. Rename one of them.")
    nested = [a for a in suffixes for b in suffixes if a != b and a.endswith(b)]
    if nested:
        raise InputError(
            f"The label {nested[0][1:-1]!r} ends with another label in brackets, so their "
            "parameters could be confused. Rename it without brackets."
        )
    return whole


def nodes_of(model: Model) -> tuple[Component | Combination, ...]:
    return model.nodes if isinstance(model, Combination) else (Component(model),)


def components_of(model: Model) -> list[Component]:
    return [node for node in nodes_of(model) if isinstance(node, Component)]


def branches_of(model: Model) -> list[Combination]:
    return [node for node in nodes_of(model) if isinstance(node, Combination)]


def own_parameters(model: Model) -> dict[str, OwnParameter]:
    """Return the parameters that belong to the branches themselves, and not to a family."""
    return {name: own for b in branches_of(model) for name, own in b.own_parameters.items()}


def own_variables(model: Model) -> list[str]:
    """Return the name of the variable that has the prior of each of `own_parameters`."""
    return [name for branch in branches_of(model) for name in branch.shape_variables]


def hides_components(model: Model) -> bool:
    """Tell whether the model has a mixture, or competing risks whose causes are not recorded."""
    return any(branch.kind.hides_members for branch in branches_of(model))


def lives_in(life: Life) -> list[Life]:
    """Return the life of every node, in the order of `nodes_of`."""
    members = life.members if isinstance(life, CombinedLife) else ()
    return [*(each for member in members for each in lives_in(member)), life]


def components_in(life: Life) -> list[FamilyLife]:
    return [each for each in lives_in(life) if isinstance(each, FamilyLife)]


def map_components(life: Life, function: Callable[[FamilyLife], Life]) -> Life:
    """Return the same tree of lives, with `function` applied to each of its leaves."""
    if isinstance(life, CombinedLife):
        return replace(life, members=[map_components(each, function) for each in life.members])
    return function(life) if isinstance(life, FamilyLife) else life


def place_of(node: Node, model: Model) -> int:
    """Return the index of the member of the tree's root that holds this node, or -1."""
    members = model.members if isinstance(model, Combination) else ()
    below = [each.nodes if isinstance(each, Combination) else (each,) for each in members]
    return next((place for place, nodes in enumerate(below) if node in nodes), -1)


def bounds_of(model: Model, name: str) -> Bounds:
    """Return the bounds of a parameter, of a variable that stands for one, or of a coefficient."""
    for parameter, own in own_parameters(model).items():
        if name in (parameter, own.variable):
            return own.bounds
    component = next(component for component in components_of(model) if component.has(name))
    return component.family.bounds_of(name.removesuffix(component.suffix))


def names_of(model: Model, terms: Collection[str] = ()) -> list[str]:
    """Return the parameters. With covariates, coefficients take the place of each scale."""
    coefficients = [
        n + component.suffix for component in components_of(model) for n in (INTERCEPT, *terms)
    ]
    return [*model.shapes, *coefficients] if terms else list(model.parameters)


def joined(
    model: Model | Component, components: Sequence[FamilyLife], values: Mapping[str, Array]
) -> Life:
    """Build the whole life from its components' lives and the branches' own parameters."""
    return _built(model, iter(components), values)


def _built(
    node: Model | Component, leaves: Iterator[FamilyLife], values: Mapping[str, Array]
) -> Life:
    # This is not nested in `joined`, because a recursive closure is a reference cycle, which would
    # keep large arrays in memory.
    if not isinstance(node, Combination):
        return next(leaves)
    return node.kind.of(node, [_built(member, leaves, values) for member in node.members], values)


def life_of(model: Model, values: Mapping[str, Array], terms: Collection[str] = ()) -> Life:
    """Return the life that has these parameter values, which are named as in `names_of`."""
    components = [
        FamilyLife.from_parameters(p.family, p.own(values), terms) for p in components_of(model)
    ]
    return joined(model, components, values)
