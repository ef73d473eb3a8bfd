"""The conditions under which units live: their covariates, changes of stress and failure modes.

`Life.at` takes `Conditions`. Code that only passes them on, or selects some rows of them, need not
know which kinds they hold.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bayeslife.numerics.xp import Array


class StressChange(NamedTuple):
    """The age at which the stress changes, and the covariates' terms from then on."""

    start: Array
    terms: Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Conditions:
    """The conditions of one unit or, if the values are arrays, of one unit for each entry.

    Whatever is left out stays as it is in the life that is moved to these conditions.

    Attributes
    ----------
    terms
        The value of each covariate term at age 0, by the name of its coefficient.
    steps
        The later changes of stress, in order.
    absent
        The failure modes that are designed out, each by its node's label, such as ``[wear]``.
    """

    terms: Mapping[str, Array] = field(default_factory=dict)
    steps: tuple[StressChange, ...] = ()
    absent: tuple[str, ...] | None = None

    def __bool__(self) -> bool:
        return bool(self.terms or self.steps) or self.absent is not None

    def arrays(self) -> list[Array]:
        """Return all the numbers, in the order in which `with_arrays` takes them."""
        later = (array for step in self.steps for array in (step.start, *step.terms.values()))
        return [*self.terms.values(), *later]

    def with_arrays(self, arrays: Iterable[Array]) -> "Conditions":
        """Return conditions of the same form, with other numbers."""
        remaining = iter(arrays)

        def filled(terms: Mapping[str, Array]) -> dict[str, Array]:
            return {name: next(remaining) for name in terms}

        terms = filled(self.terms)
        steps = tuple(StressChange(next(remaining), filled(step.terms)) for step in self.steps)
        return replace(self, terms=terms, steps=steps)

    def map(self, function: Callable[[Array], Array]) -> "Conditions":
        return self.with_arrays(map(function, self.arrays()))

    def take(self, which: Any) -> "Conditions":
        """Return the conditions of some units. `which` is any NumPy index."""
        return self.map(lambda values: values[which])

    def with_terms(self, terms: Mapping[str, Array]) -> "Conditions":
        return replace(self, terms={**self.terms, **terms})

    def equals(self, other: "Conditions") -> bool:
        if self.terms.keys() != other.terms.keys() or len(self.steps) != len(other.steps):
            return False
        pairs = [(self.terms, other.terms)]
        for mine, theirs in zip(self.steps, other.steps, strict=True):
            if not np.array_equal(mine.start, theirs.start):
                return False
            pairs.append((mine.terms, theirs.terms))
        are_equal = all(np.array_equal(a[name], b[name]) for a, b in pairs for name in a)
        return are_equal and self.absent == other.absent


UNCHANGED = Conditions()
