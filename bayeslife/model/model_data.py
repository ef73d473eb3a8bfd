"""The model frame: the rows of a sample, with each row's covariate terms and failure mode."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.data import withdrawals
from bayeslife.data.rows import Rows, merge
from bayeslife.data.sample import Sample, as_listed, withdrawn_as_listed, withdrawn_by_row
from bayeslife.data.steps import Step
from bayeslife.errors import InputError, quoted
from bayeslife.families.step_stress import START, in_step
from bayeslife.model import temperatures
from bayeslife.model.covariates import (
    ColumnValues,
    Covariate,
    column_named,
    parse_covariate,
    require_usable,
    terms_at,
)
from bayeslife.model.likelihood import CAUSE
from bayeslife.support import limits
from bayeslife.support.frames import as_list
from bayeslife.support.notation import as_label, spell


def causes_in(sample: Sample, column: str) -> np.ndarray:
    """Return the mode of each listed row. A survivor has none, whatever its cell says."""
    assert sample.listed is not None
    levels, codes = np.unique(sample.columns[column], return_inverse=True)
    labels = np.array([as_label(v) if v == v else "" for v in levels.tolist()], dtype=object)
    return np.where(sample.listed.running | (sample.listed.count == 0), "", labels[codes])


def _parse(
    spellings: tuple[str, ...], sample: Sample
) -> tuple[tuple[Covariate, ...], dict[Any, np.ndarray]]:
    """Return the covariates and their columns. Later steps of stress have keys from `in_step`."""
    layers = [{**sample.columns, **step.columns} for step in sample.steps]
    stacked = {
        n: np.concatenate([v, *(each[n] for each in layers)]) for n, v in sample.columns.items()
    }
    parsed = [parse_covariate(text, replace(sample, columns=stacked)) for text in spellings]
    by_step = {c.column: values.reshape(len(layers) + 1, -1) for c, values in parsed}
    listed = {name: values[0] for name, values in by_step.items()}
    for k, step in enumerate(sample.steps, start=1):
        if by_step.keys() & step.columns.keys():
            listed |= {in_step(name, k): values[k] for name, values in by_step.items()}
            listed[in_step(START, k)] = step.start
    return tuple(covariate for covariate, _ in parsed), listed


def _steps_in(columns: Mapping[str, np.ndarray], rows: int) -> tuple[Step, ...]:
    names = [name for name in columns if in_step(name, 1) in columns]
    steps = [Step(np.zeros(rows), {name: columns[name] for name in names})]
    while in_step(START, len(steps)) in columns:
        number = len(steps)
        levels = {name: columns[in_step(name, number)] for name in names}
        steps.append(Step(columns[in_step(START, number)], levels))
    return tuple(steps) if names else ()


@dataclass(frozen=True, eq=False)
class ModelData:
    """A sample's rows, with their covariates, failure modes and steps of stress.

    Rows are merged only if their covariates and modes are equal too. Each array has one entry for
    each row.
    """

    spellings: tuple[str, ...]
    covariates: tuple[Covariate, ...]
    rows: Rows
    # Under step stress, these are the values at the time when each row was last seen.
    columns: Mapping[str, np.ndarray]
    withdrawn: np.ndarray  # each row's units that are no longer on test
    mode_column: str | None = None
    causes: np.ndarray = field(default_factory=lambda: np.empty(0, object))  # each row's mode
    modes: tuple[str, ...] = ()  # in the model's order
    steps: tuple[Step, ...] = ()  # every step, including the first; empty at constant stress

    @classmethod
    def of(
        cls, sample: Sample, spellings: Any, modes: Any = None, merging: bool = True
    ) -> "ModelData":
        """Parse the covariates and the column of modes. Without either, use the sample's rows.

        If `merging` is false, the rows stay as the user listed them.
        """
        spellings = (spellings,) if isinstance(spellings, str) else tuple(as_list(spellings or ()))
        limits.COEFFICIENTS.check(len(spellings) - 1)  # a random intercept has no coefficient
        if merging and not spellings and modes is None:
            return cls((), (), sample.rows, {}, withdrawn_by_row(sample))
        if (spellings or modes is not None) and not sample.columns:
            raise InputError(
                "This sample has no columns for covariates or modes. Read it from a table that has "
                "them, add them by with_columns, or join tests at different conditions with "
                "Sample.combine."
            )
        covariates, listed = _parse(spellings, sample)
        if modes is not None:
            if not isinstance(modes, str):
                raise InputError(f"`modes` is the name of a column, not {quoted(modes)}.")
            modes = column_named(modes, sample.columns)
            if modes in listed:
                raise InputError(f"{quoted(modes)} cannot be both the modes and a covariate.")
            listed[modes] = causes_in(sample, modes)

        levels = {name: np.unique(values, return_inverse=True) for name, values in listed.items()}
        *bounds, counts = vars(as_listed(sample)).values()
        table = np.array([*bounds, *(codes for _, codes in levels.values())])
        keys, totals = merge(table, counts) if merging else (table, counts)
        # The first four keys are the rows' times. Each later one holds the codes of a column.
        columns = {
            name: distinct[keys[4 + i].astype(int)]
            for i, (name, (distinct, _)) in enumerate(levels.items())
        }
        causes = columns.pop(modes, np.empty(0, object))
        rows = Rows(keys[0], keys[1], keys[2], keys[3], totals)
        withdrawn = withdrawn_as_listed(sample)
        withdrawn = withdrawals.regrouped(table, counts, withdrawn) if merging else withdrawn
        if not spellings and sample.scheme.withdraws_units:  # one test, however it was listed
            withdrawn = withdrawals.before_the_end(rows)
        steps = _steps_in(columns, len(rows))
        seen = tuple(sorted(set(causes) - {""}))
        last = {c.column: columns[c.column] for c in covariates}
        for step in steps:
            is_reached = step.start < rows.last_seen
            last |= {n: np.where(is_reached, v, last[n]) for n, v in step.columns.items()}
        model_data = cls(spellings, covariates, rows, last, withdrawn, modes, causes, seen, steps)
        require_usable(covariates, model_data.tested)
        return model_data

    @cached_property
    def terms(self) -> dict[str, np.ndarray]:
        """The design matrix, as columns by coefficient name."""
        return terms_at(self.covariates, self.columns)

    @cached_property
    def tested(self) -> Mapping[str, np.ndarray]:
        """The values of the columns in each step that each row reached."""
        reached = [(step, step.start < self.rows.last_seen) for step in self.steps]
        return {
            name: np.concatenate([last, *(step.columns[name][mask] for step, mask in reached)])
            for name, last in self.columns.items()
        }

    @property
    def random(self) -> Covariate | None:
        return next((c for c in self.covariates if c.is_random), None)

    @property
    def stresses(self) -> list[str]:
        """The columns that conditions must give a value to: all but a random intercept's."""
        return list(dict.fromkeys(c.column for c in self.covariates if not c.is_random))

    @cached_property
    def histories(self) -> Mapping[str, np.ndarray]:
        """Each row's covariate terms and steps of stress, in the form that `Life.at` takes."""
        if not self.steps:
            return self.terms
        first, *later = self.steps
        point = terms_at(self.covariates, first.columns)
        for k, step in enumerate(later, start=1):
            changed = {START: step.start} | terms_at(self.covariates, step.columns)
            point |= {in_step(name, k): values for name, values in changed.items()}
        return point

    @cached_property
    def by_row(self) -> Mapping[str, np.ndarray]:
        """The `histories` and each row's mode: all that the likelihood needs besides the times."""
        if not self.modes:
            return self.histories
        places = np.full(len(self.rows), -1)
        for place, mode in enumerate(self.modes):
            places[self.causes == mode] = place
        return {**self.histories, CAUSE: places}

    def rows_of(self, *modes: str) -> Rows:
        """Return the rows for some modes alone, with all other failures treated as censored."""
        return self.rows.censored(~np.isin(self.causes, modes))

    @property
    def factorises(self) -> bool:
        """Whether the likelihood is the product of those of each mode's `rows_of`."""
        is_plain = self.rows.running | (self.rows.exact & (self.causes != ""))
        return bool(is_plain.all() and np.isinf(self.rows.cutoff).all() and not self.random)

    def __bool__(self) -> bool:
        return bool(self.covariates)

    @cached_property
    def centre(self) -> dict[str, float]:
        """The mean of each term over the failures, which is where the data say most about life."""
        weights = self.rows.count * ~self.rows.running
        weights = weights if weights.any() else self.rows.count
        means = {name: float(np.average(t, weights=weights)) for name, t in self.terms.items()}
        return means | ({self.random.spread: 0.0} if self.random else {})

    @cached_property
    def spans(self) -> dict[str, float]:
        """The range of each term over the tested conditions; 1 for a random intercept."""
        ranges = {n: float(np.ptp(t)) for n, t in terms_at(self.covariates, self.tested).items()}
        return ranges | ({self.random.spread: 1.0} if self.random else {})

    def check(self, conditions: Any) -> dict[str, float | str]:
        """Return a user's conditions under the columns' own names, every one present and valid."""
        if not self:
            raise InputError("This fit has no covariates, so there are no conditions to choose.")
        if not isinstance(conditions, Mapping):
            raise InputError(
                f"Conditions are a dict of values by column, not {quoted(conditions)}."
            )
        given = {column_named(name, self.columns): value for name, value in conditions.items()}
        for name, covariate in itertools.product(conditions, self.covariates):
            if column_named(name, self.columns) == covariate.column:
                covariate.require_own_unit(name)
        missing = [name for name in self.stresses if name not in given]
        if missing:
            raise InputError(f"The conditions lack a value for {', '.join(missing)}.")
        return {
            c.column: c.condition(given[c.column]) for c in self.covariates if c.column in given
        }

    def point(self, conditions: ColumnValues) -> dict[str, Any]:
        """Return the terms at checked conditions. If they name no batch, a new batch is meant."""
        return terms_at([c for c in self.covariates if c.is_random or conditions], conditions)

    def extrapolation(self, conditions: ColumnValues) -> list[str]:
        """Say which conditions lie outside the tested range."""
        return [
            f"{name} = {spell(conditions[name])} is outside the tested range, "
            f"{spell(values.min())} to {spell(values.max())}: this extrapolates, and the intervals "
            "assume that the model holds there."
            for name, values in self.tested.items()
            if values.dtype.kind == "f" and not values.min() <= conditions[name] <= values.max()
        ]

    def doubts_about_units(self) -> list[str]:
        """Say which temperatures may be in another unit than they are taken in."""
        doubts = [
            temperatures.doubt_about(c.column, c.unit, self.tested[c.column])
            for c in self.covariates
            if c.unit and not c.is_unit_given
        ]
        return [doubt for doubt in doubts if doubt]

    def levels(self) -> list[tuple[dict[str, Any], np.ndarray]]:
        """Return each tested combination of conditions, with a mask of its rows."""
        columns = (self.columns[name].tolist() for name in self.stresses)
        combinations = list(zip(*columns, strict=True)) or [()] * len(self.rows)
        distinct = {combination: i for i, combination in enumerate(sorted(set(combinations)))}
        codes = np.array([distinct[combination] for combination in combinations])
        return [(dict(zip(self.stresses, c, strict=True)), codes == i) for c, i in distinct.items()]
