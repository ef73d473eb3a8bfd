"""Undo label switching between exchangeable members of a mixture or of competing risks.

If two members have the same family, priors and fixed values, swapping them leaves the posterior
unchanged. Their parameters then mean nothing until the members are told apart. So the posterior is
computed without a constraint, and the members of each draw are sorted by their median life
afterwards. The median exists for every family, and the sampler meets no boundary.

Reference: Jasra, Holmes and Stephens (2005), Markov chain Monte Carlo methods and the label
switching problem in Bayesian mixture modeling.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayeslife.combined.combination import Combination, CombinedLife, Component, Model, branches_of
from bayeslife.families.life import Life
from bayeslife.priors import Prior


class Exchangeable(NamedTuple):
    """The indices of a branch's members that have the same families, priors and fixed values."""

    branch: Combination
    places: tuple[int, ...]


def _signature_of(
    member: Component | Combination, priors_and_values: Mapping[str, object]
) -> Iterator[tuple[str, ...]]:
    """Yield the priors and fixed values within a member, with its label taken out of the names."""
    for name, value in priors_and_values.items():
        stem, found, rest = name.rpartition(member.suffix[:-1])
        if found and rest[0] in ".]":
            yield stem, rest, str(value)


def find_exchangeable(
    model: Model,
    priors: Mapping[str, Prior],
    usual: Mapping[str, Prior],
    fixed: Mapping[str, float],
) -> Iterator[Exchangeable]:
    """Find the groups of exchangeable members, which neither data nor priors tell apart."""
    for branch in branches_of(model):
        if branch.kind.hides_members and branch.kind.is_symmetric(branch, priors, usual, fixed):
            own = (*branch.own_parameters, *branch.shape_variables)
            priors_and_values = {
                name: value for name, value in {**priors, **fixed}.items() if name not in own
            }
            groups: dict[tuple[object, ...], list[int]] = {}
            for place, member in enumerate(branch.members):
                signature = (member.name, *sorted(_signature_of(member, priors_and_values)))
                groups.setdefault(signature, []).append(place)
            yield from (
                Exchangeable(branch, tuple(group)) for group in groups.values() if len(group) > 1
            )


def _reordered(
    life: Life, exchangeable: Exchangeable, ranks: Callable[[CombinedLife], np.ndarray]
) -> Life:
    if not isinstance(life, CombinedLife):
        return life
    if life.family != exchangeable.branch:
        return replace(
            life, members=[_reordered(member, exchangeable, ranks) for member in life.members]
        )
    order = np.multiply.outer(np.arange(len(life.members)), np.ones(life.shape, int))
    order[[*exchangeable.places]] = np.array(exchangeable.places)[ranks(life)]
    return life.rearranged(order)


def in_order(life: Life, groups: Sequence[Exchangeable]) -> Life:
    """Sort the exchangeable members of each distribution by their median lives."""
    for exchangeable in groups:

        def by_median(
            branch: CombinedLife, places: Sequence[int] = exchangeable.places
        ) -> np.ndarray:
            medians = (branch.members[place].log_time_among_failures() for place in places)
            return np.argsort([np.broadcast_to(m, branch.shape) for m in medians], 0, stable=True)

        life = _reordered(life, exchangeable, by_median)
    return life


def mirrors(life: Life, groups: Sequence[Exchangeable]) -> Iterator[Life]:
    """Yield the life under each permutation of its exchangeable members, the identity first."""
    if not groups:
        yield life
        return
    for ranks in itertools.permutations(range(len(groups[0].places))):
        everywhere = np.multiply.outer(ranks, np.ones(life.shape, int))
        yield from mirrors(_reordered(life, groups[0], lambda _, r=everywhere: r), groups[1:])  # type: ignore[misc]
