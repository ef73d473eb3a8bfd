"""The steps of stress that a model uses: for each row, when its covariates change, and to what."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayeslife.combined.combination import Model, branches_of
from bayeslife.combined.shifted import Shifted
from bayeslife.data.rows import Rows
from bayeslife.data.sample import Sample
from bayeslife.data.steps import Step, names_in
from bayeslife.errors import InputError
from bayeslife.families.conditions import Conditions, StressChange
from bayeslife.model.covariates import Covariate, terms_at

Columns = Mapping[str, np.ndarray]


def in_every_step(sample: Sample) -> dict[str, np.ndarray]:
    """Return each column's values in the first step, followed by those in each later step."""
    later = [{**sample.columns, **step.columns} for step in sample.steps]
    return {
        name: np.concatenate([first, *(step[name] for step in later)])
        for name, first in sample.columns.items()
    }


def doubts_about_steps(sample: Sample, used: Sequence[str]) -> list[str]:
    return [
        f"This fit ignores the steps of {name}. Make it a covariate (--covariate)."
        for name in names_in(sample.steps)
        if name not in used
    ]


@dataclass(frozen=True, eq=False)
class StressProfile:
    """The covariates' columns at age 0, and in each later step.

    At constant stress there are no later steps. Each array has one entry for each row.
    """

    first: Columns
    later: tuple[Step, ...] = ()

    @classmethod
    def of(cls, sample: Sample, columns: Columns) -> "StressProfile":
        """Split some columns that are laid out as by `in_every_step`."""
        by_step = {n: values.reshape(len(sample.steps) + 1, -1) for n, values in columns.items()}
        later = tuple(
            Step(step.start, {name: values[number] for name, values in by_step.items()})
            for number, step in enumerate(sample.steps, start=1)
            if by_step.keys() & step.columns.keys()
        )
        return cls({name: values[0] for name, values in by_step.items()}, later)

    @property
    def is_constant(self) -> bool:
        return not self.later

    def arrays(self) -> list[np.ndarray]:
        """Return all the arrays, in the order in which `with_arrays` takes them."""
        later = (array for step in self.later for array in (*step.columns.values(), step.start))
        return [*self.first.values(), *later]

    def with_arrays(self, arrays: Iterator[np.ndarray]) -> "StressProfile":
        """Return a profile of the same form, from as many of the arrays as it needs."""
        first = {name: next(arrays) for name in self.first}
        later = []
        for _ in self.later:
            columns = {name: next(arrays) for name in self.first}
            later.append(Step(next(arrays), columns))
        return StressProfile(first, tuple(later))

    def when_last_seen(self, rows: Rows) -> Columns:
        values = self.first
        for start, columns in self.later:
            is_reached = start < rows.last_seen
            values = {name: np.where(is_reached, columns[name], values[name]) for name in values}
        return values

    def tested(self, rows: Rows) -> Columns:
        """Return each column's values in every step that a row reached."""
        steps = (Step(np.zeros(len(rows)), self.first), *self.later) if self.later else ()
        reached = [(columns, start < rows.last_seen) for start, columns in steps]
        return {
            name: np.concatenate([last, *(columns[name][mask] for columns, mask in reached)])
            for name, last in self.when_last_seen(rows).items()
        }

    def conditions(self, covariates: Sequence[Covariate]) -> Conditions:
        changes = (
            StressChange(start, terms_at(covariates, values)) for start, values in self.later
        )
        return Conditions(terms_at(covariates, self.first), tuple(changes))

    def describe(self) -> str:
        if self.is_constant:
            return ""
        return f"the stress changes in {len(self.later) + 1} steps, by cumulative exposure"

    def require_compatible(self, model: Model) -> None:
        if self.later and any(branch.kind is Shifted for branch in branches_of(model)):
            raise InputError(
                "shifted() cannot be fitted to steps of stress, because stress does not scale its "
                "threshold. Fit the family without shifted()."
            )
