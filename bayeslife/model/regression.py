"""A sample as a model sees it: each row with its covariates' terms and its mode."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.data import withdrawals
from bayeslife.data.rows import Rows, merge
from bayeslife.data.sample import Sample, withdrawn_as_listed, withdrawn_by_row
from bayeslife.errors import InputError, quoted
from bayeslife.model.covariates import (
    Conditions,
    Covariate,
    checked_terms,
    column_named,
    parse_covariate,
)
from bayeslife.model.likelihood import CAUSE
from bayeslife.support.notation import as_label, spell


def causes_in(sample: Sample, column: str) -> np.ndarray:
    """Return the mode of each listed row. A survivor has none, whatever its cell says."""
    assert sample.listed is not None
    levels, codes = np.unique(sample.columns[column], return_inverse=True)
    labels = np.array([as_label(v) if v == v else "" for v in levels.tolist()], dtype=object)
    return np.where(sample.listed.running | (sample.listed.count == 0), "", labels[codes])


@dataclass(frozen=True, eq=False)
class Regression:
    """A sample's rows, merged only where covariates and modes agree too, with what each has."""

    spellings: tuple[str, ...]
    covariates: tuple[Covariate, ...]
    rows: Rows
    terms: Mapping[str, np.ndarray]
    columns: Mapping[str, np.ndarray]
    withdrawn: np.ndarray  # each row's units that are no longer on test
    mode_column: str | None = None
    causes: np.ndarray = field(default_factory=lambda: np.empty(0, object))  # each row's mode
    modes: tuple[str, ...] = ()  # in the model's order

    @classmethod
    def of(cls, sample: Sample, spellings: Any, modes: Any = None) -> "Regression":
        """Parse covariates and a column of modes. Without either, the rows are the sample's own."""
        spellings = (spellings,) if isinstance(spellings, str) else tuple(spellings or ())
        if not spellings and modes is None:
            return cls((), (), sample.rows, {}, {}, withdrawn_by_row(sample))
        if sample.listed is None or not sample.columns:
            raise InputError(
                "This sample has no columns for covariates or modes. Read it from a table that has "
                "them, add them by with_columns, or join tests at different conditions with "
                "Sample.combine."
            )
        parsed = [parse_covariate(text, sample) for text in spellings]
        listed = {c.column: values for c, values in parsed}
        if modes is not None:
            if not isinstance(modes, str):
                raise InputError(f"`modes` is the name of a column, not {quoted(modes)}.")
            if (modes := column_named(modes, sample.columns)) in listed:
                raise InputError(f"{quoted(modes)} cannot be both the modes and a covariate.")
            listed[modes] = causes_in(sample, modes)

        levels = {name: np.unique(values, return_inverse=True) for name, values in listed.items()}
        *bounds, counts = vars(sample.listed).values()
        table = np.array([*bounds, *(codes for _, codes in levels.values())])
        keys, totals = merge(table, counts)
        columns = {n: v[keys[4 + i].astype(int)] for i, (n, (v, _)) in enumerate(levels.items())}
        causes = columns.pop(modes, np.empty(0, object))
        covariates = tuple(covariate for covariate, _ in parsed)
        rows = Rows(keys[0], keys[1], keys[2], keys[3], totals)
        withdrawn = withdrawals.regrouped(table, counts, withdrawn_as_listed(sample))
        if not spellings and sample.scheme.withdraws_units:  # one test, however it was listed
            withdrawn = withdrawals.before_the_end(rows)
        terms, seen = checked_terms(covariates, columns), tuple(sorted(set(causes) - {""}))
        return cls(spellings, covariates, rows, terms, columns, withdrawn, modes, causes, seen)

    @cached_property
    def by_row(self) -> Mapping[str, np.ndarray]:
        """All that the likelihood needs of each row, beside its times."""
        if not self.modes:
            return self.terms
        places = np.full(len(self.rows), -1)
        for place, mode in enumerate(self.modes):
            places[self.causes == mode] = place
        return {**self.terms, CAUSE: places}

    def rows_of(self, *modes: str) -> Rows:
        """Return the rows as some modes see them: any other failure only ends the watch."""
        return self.rows.censored(~np.isin(self.causes, modes))

    @property
    def factorises(self) -> bool:
        """Whether the likelihood is the product of those of each mode's `rows_of`."""
        is_plain = self.rows.running | (self.rows.exact & (self.causes != ""))
        return bool(is_plain.all() and np.isinf(self.rows.cutoff).all())

    def __bool__(self) -> bool:
        return bool(self.terms)

    @cached_property
    def centre(self) -> dict[str, float]:
        """The terms' means over the failures, where the data say most about the life."""
        weights = self.rows.count * ~self.rows.running
        weights = weights if weights.any() else self.rows.count
        return {name: float(np.average(term, weights=weights)) for name, term in self.terms.items()}

    @cached_property
    def spans(self) -> dict[str, float]:
        return {name: float(np.ptp(term)) for name, term in self.terms.items()}

    def check(self, conditions: Any) -> dict[str, float | str]:
        """Return a user's conditions under the columns' own names, every one present and valid."""
        if not self:
            raise InputError("This fit has no covariates, so there are no conditions to choose.")
        if not isinstance(conditions, Mapping):
            raise InputError(
                f"Conditions are a dict of values by column, not {quoted(conditions)}."
            )
        given = {column_named(name, self.columns): value for name, value in conditions.items()}
        if missing := [name for name in self.columns if name not in given]:
            raise InputError(f"The conditions lack a value for {', '.join(missing)}.")
        return {c.column: c.condition(given[c.column]) for c in self.covariates}

    def point(self, conditions: Conditions) -> dict[str, Any]:
        """Return the terms at checked conditions."""
        return {
            n: term for c in self.covariates for n, term in c.terms(conditions[c.column]).items()
        }

    def extrapolation(self, conditions: Conditions) -> list[str]:
        """Say which conditions lie outside the tested range."""
        return [
            f"{name} = {spell(conditions[name])} is outside the tested range, "
            f"{spell(values.min())} to {spell(values.max())}: this extrapolates, and the intervals "
            "assume that the model holds there."
            for name, values in self.columns.items()
            if values.dtype.kind == "f" and not values.min() <= conditions[name] <= values.max()
        ]

    def levels(self) -> list[tuple[dict[str, Any], np.ndarray]]:
        """Return each tested combination of conditions, with a mask of its rows."""
        combinations = list(
            zip(*(values.tolist() for values in self.columns.values()), strict=True)
        )
        distinct = {combination: i for i, combination in enumerate(sorted(set(combinations)))}
        codes = np.array([distinct[combination] for combination in combinations])
        return [(dict(zip(self.columns, c, strict=True)), codes == i) for c, i in distinct.items()]
