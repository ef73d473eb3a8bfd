"""A model's data: the rows of a sample, with each row's covariate terms and failure mode."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.combined.combination import Combination, Component, ComponentData, Model, Node
from bayeslife.combined.parsing import ModelLike, as_model
from bayeslife.data import withdrawals
from bayeslife.data.rows import Rows, merge
from bayeslife.data.sample import (
    Sample,
    as_listed,
    require_sample,
    withdrawn_as_listed,
    withdrawn_by_row,
)
from bayeslife.errors import InputError, quoted
from bayeslife.families.conditions import Conditions
from bayeslife.model import temperatures
from bayeslife.model.covariate_parsing import parse_covariate, require_usable
from bayeslife.model.covariates import ColumnValues, Covariate, Use, column_named, terms_at
from bayeslife.model.factorisation import Factorisation
from bayeslife.model.failure_modes import FailureModes, causes_in
from bayeslife.model.latent import LatentVector
from bayeslife.model.likelihood import Contributions, ModelRows, contributions_of
from bayeslife.model.stress_profile import StressProfile, doubts_about_steps, in_every_step
from bayeslife.support import limits
from bayeslife.support.frames import as_list
from bayeslife.support.notation import spell, variable_name

_MOST_STRATA = 20


def modelled(
    sample: Sample, family: ModelLike, covariates: Sequence[str] | None, modes: str | None
) -> tuple[Model, "ModelData"]:
    """Return the model and its `ModelData`. With modes, the model has one life for each mode."""
    model_data = ModelData.of(require_sample(sample), covariates, modes)
    model = as_model(family)
    model_data.profile.require_compatible(model)
    model, failure_modes = model_data.failure_modes.matched(model)
    return model, replace(model_data, failure_modes=failure_modes)


def _parse(
    spellings: tuple[str, ...], sample: Sample
) -> tuple[tuple[Covariate, ...], StressProfile]:
    """Return the covariates, and the values of their columns for each listed row."""
    stacked = replace(sample, columns=in_every_step(sample))
    parsed = [parse_covariate(text, stacked) for text in spellings]
    profile = StressProfile.of(sample, {covariate.column: values for covariate, values in parsed})
    return tuple(covariate for covariate, _ in parsed), profile


def _column_of_modes(name: Any, sample: Sample, taken: Collection[str]) -> str:
    if not isinstance(name, str):
        raise InputError(f"`modes` is the name of a column, not {quoted(name)}.")
    column = column_named(name, sample.columns)
    if column in taken:
        raise InputError(f"{quoted(column)} cannot be both the modes and a covariate.")
    return column


def _merged(
    sample: Sample, columns: Sequence[np.ndarray], merging: bool
) -> tuple[Rows, list[np.ndarray], np.ndarray]:
    """Merge the listed rows that are equal in their times and in these columns.

    Returns the rows, the columns, and the number of each row's units that were withdrawn.
    """
    levels = [np.unique(values, return_inverse=True) for values in columns]
    *times, counts = vars(as_listed(sample)).values()
    table = np.array([*times, *(codes for _, codes in levels)])
    keys, totals = merge(table, counts) if merging else (table, counts)
    lower, upper, entry, cutoff, *codes = keys
    kept = [distinct[own.astype(int)] for (distinct, _), own in zip(levels, codes, strict=True)]
    withdrawn = withdrawn_as_listed(sample)
    if merging:
        withdrawn = withdrawals.regrouped(table, counts, withdrawn)
    return Rows(lower, upper, entry, cutoff, totals), kept, withdrawn


@dataclass(frozen=True, eq=False)
class ModelData:
    """A sample's rows, with their covariates, failure modes and steps of stress.

    Rows are merged only if their covariates and modes are equal too. Each array has one entry for
    each row.

    The rest of the package asks this class, and need not know which of those features a model has.
    Each feature answers for itself: a `Covariate`, the `StressProfile` and the `FailureModes`.
    """

    spellings: tuple[str, ...]
    covariates: tuple[Covariate, ...]
    rows: Rows
    withdrawn: np.ndarray  # each row's units that are no longer on test
    profile: StressProfile = field(default_factory=lambda: StressProfile({}))
    failure_modes: FailureModes = field(default_factory=FailureModes)

    @classmethod
    def of(
        cls, sample: Sample, covariates: Any, modes: Any = None, merging: bool = True
    ) -> "ModelData":
        """Parse the covariates and the column of modes. Without either, use the sample's rows.

        If `merging` is false, the rows stay as the user listed them.
        """
        is_one = isinstance(covariates, str)
        spellings = (covariates,) if is_one else tuple(as_list(covariates or ()))
        limits.COEFFICIENTS.check(len(spellings) - 1)  # one may be random, which does not count
        if merging and not spellings and modes is None:
            return cls((), (), sample.rows, withdrawn_by_row(sample))
        if (spellings or modes is not None) and not sample.columns:
            raise InputError(
                "This sample has no columns for covariates or modes. Read it from a table that has "
                "them, add them by with_columns, or join tests at different conditions with "
                "Sample.combine."
            )
        parsed, profile = _parse(spellings, sample)
        listed = profile.arrays()
        if modes is not None:
            modes = _column_of_modes(modes, sample, profile.first)
            listed.append(causes_in(sample, modes))
        rows, columns, withdrawn = _merged(sample, listed, merging)
        if not spellings and sample.scheme.withdraws_units:  # one test, however it was listed
            withdrawn = withdrawals.before_the_end(rows)
        profile = profile.with_arrays(iter(columns))
        failure_modes = FailureModes() if modes is None else FailureModes.of(modes, columns[-1])
        model_data = cls(spellings, parsed, rows, withdrawn, profile, failure_modes)
        require_usable(parsed, model_data.tested)
        return model_data

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords of `fit` that give these model data again."""
        return {"covariates": list(self.spellings), "modes": self.failure_modes.column}

    def as_listed(self, sample: Sample) -> "ModelData":
        """Return the same model data for the sample's rows as they were listed, unmerged."""
        listed = ModelData.of(sample, **self.arguments, merging=False)
        in_order = replace(listed.failure_modes, labels=self.failure_modes.labels)
        return replace(listed, failure_modes=in_order)

    def __bool__(self) -> bool:
        """Whether the model has covariates."""
        return bool(self.covariates)

    @property
    def is_plain(self) -> bool:
        """Whether the model uses nothing of the rows but their times."""
        return not (self.covariates or self.failure_modes)

    @cached_property
    def columns(self) -> Mapping[str, np.ndarray]:
        """The covariates' columns. Under step stress, the values when each row was last seen."""
        return self.profile.when_last_seen(self.rows)

    @property
    def used_columns(self) -> dict[str, np.ndarray]:
        """Every column that the model uses, with a value for each row."""
        return {**self.columns, **self.failure_modes.columns}

    @cached_property
    def tested(self) -> Mapping[str, np.ndarray]:
        """The values of the columns in each step that each row reached."""
        return self.profile.tested(self.rows)

    @cached_property
    def terms(self) -> dict[str, np.ndarray]:
        """The design matrix, as columns by coefficient name."""
        return terms_at(self.covariates, self.columns)

    @property
    def stresses(self) -> list[str]:
        """The columns that need a value before a life can be estimated: stresses and groups."""
        return list(dict.fromkeys(c.column for c in self.covariates if c.is_stress))

    @property
    def stress_terms(self) -> dict[str, np.ndarray]:
        """The columns of the design matrix that come from the `stresses`."""
        return terms_at([c for c in self.covariates if c.is_stress], self.columns)

    @property
    def latent(self) -> LatentVector | None:
        return next((c.latent for c in self.covariates if c.latent), None)

    @cached_property
    def conditions(self) -> Conditions:
        """The conditions under which each row has lived."""
        return self.profile.conditions(self.covariates)

    @cached_property
    def model_rows(self) -> ModelRows:
        return ModelRows(self.rows, self.conditions, self.failure_modes.indices())

    @cached_property
    def contributions(self) -> Contributions:
        """The likelihood of the rows."""
        return contributions_of(self.model_rows)

    def factorisation(self) -> Factorisation:
        are_coupled = self.latent is not None
        return self.failure_modes.factorisation(self.model_rows, self.contributions, are_coupled)

    def component_data(
        self, model: Model, sample: Sample
    ) -> dict[Component | Combination, ComponentData]:
        """Return, for each node of the model's tree, the data on which to base default priors."""
        return self.failure_modes.component_data(model, sample.rows, self.rows)

    def rows_explained_by(self, node: Node) -> Rows:
        """Return the rows with only those failures that this node of the model may explain."""
        return self.failure_modes.rows_explained_by(node, self.rows)

    @cached_property
    def centre(self) -> dict[str, float]:
        """The mean of each term over the failures, which is where the data say most about life."""
        weights = self.rows.count * ~self.rows.running
        weights = weights if weights.any() else self.rows.count
        centres = (c.centre(self.columns[c.column], weights) for c in self.covariates)
        return {name: value for centre in centres for name, value in centre.items()}

    @cached_property
    def spans(self) -> dict[str, float]:
        """The range of each term over the tested conditions."""
        spans = (c.spans(self.tested[c.column]) for c in self.covariates)
        return {name: value for span in spans for name, value in span.items()}

    def allows(self, use: Use) -> bool:
        return not any(covariate.refusal(use) for covariate in self.covariates)

    def require(self, use: Use) -> None:
        """Refuse a use of the model that one of its covariates cannot serve."""
        for covariate in self.covariates:
            if covariate.refusal(use):
                raise InputError(covariate.refusal(use))

    def check(self, column_values: Any) -> dict[str, float | str]:
        """Return a user's conditions under the columns' own names, every one present and valid."""
        if not self:
            raise InputError("This fit has no covariates, so there are no conditions to choose.")
        if not isinstance(column_values, Mapping):
            raise InputError(
                f"Conditions are a dict of values by column, not {quoted(column_values)}."
            )
        given = {column_named(name, self.columns): value for name, value in column_values.items()}
        for name, covariate in itertools.product(column_values, self.covariates):
            if column_named(name, self.columns) == covariate.column:
                covariate.require_own_unit(name)
        missing = [name for name in self.stresses if name not in given]
        if missing:
            raise InputError(
                f"The conditions lack a value for {', '.join(missing)}. Give a value for every "
                "covariate."
            )
        return {
            c.column: c.condition(given[c.column]) for c in self.covariates if c.column in given
        }

    def conditions_at(
        self, column_values: ColumnValues, absent: Sequence[str] | None = None
    ) -> Conditions:
        """Return the conditions for checked values, and perhaps without some failure modes.

        If the values name no batch, a new batch is meant.
        """
        given = [c for c in self.covariates if column_values or not c.is_stress]
        conditions = Conditions(terms_at(given, column_values))
        return conditions if absent is None else self.failure_modes.designed_out(conditions, absent)

    def assumptions(self, column_values: ColumnValues) -> list[str]:
        """Say what an answer at these values assumes. Each of the `stresses` must have one."""
        notes = self.extrapolation(column_values) if column_values else []
        return [*notes, *filter(None, (c.assumption(column_values) for c in self.covariates))]

    def extrapolation(self, column_values: ColumnValues) -> list[str]:
        """Say which conditions lie outside the tested range."""
        return [
            f"{name} = {spell(column_values[name])} is outside the tested range, "
            f"{spell(values.min())} to {spell(values.max())}: this extrapolates, and the intervals "
            "assume that the model holds there."
            for name, values in self.tested.items()
            if values.dtype.kind == "f" and not values.min() <= column_values[name] <= values.max()
        ]

    def why_priors_decide(self, defaults: Collection[str]) -> list[str]:
        """Warn of each covariate whose effect these data leave to a default prior."""
        rows = self.rows
        found = (
            c.why_prior_decides(rows, self.columns[c.column], defaults) for c in self.covariates
        )
        return [*filter(None, found)]

    def doubts(self, sample: Sample) -> list[str]:
        """Say where the model may use a covariate of the sample wrongly, or only in part."""
        return doubts_about_steps(sample, list(self.used_columns)) + self.doubts_about_units()

    def describe_failures(self) -> list[str]:
        return [*filter(None, [self.failure_modes.describe(self.rows)])]

    def describe_effects(self) -> list[str]:
        """Return lines that say how the covariates enter the model."""
        terms = ", ".join(self.stress_terms)
        lines = [terms and f"log time scale = intercept + a coefficient times each of {terms}"]
        lines += [covariate.describe_effect() for covariate in self.covariates]
        lines.append(self.profile.describe())
        lines += [f"{c.column} is in {c.unit.name}" for c in self.covariates if c.unit]
        grouped = [c for c in self.covariates if c.groups and c.is_stress]
        lines += [f"{c.column} is relative to {c.groups[0]}" for c in grouped]
        return [*filter(None, lines)]

    def arviz_columns(self) -> dict[str, np.ndarray]:
        """Return the rows' terms and modes, by their names among ArviZ's constant data."""
        columns = {f"term {variable_name(name)}": term for name, term in self.terms.items()}
        places = self.model_rows.causes
        return columns if places is None else columns | {"mode": places}

    def strata(self) -> list[np.ndarray]:
        """Return a mask of the rows of each set of constant conditions, or else one of all rows."""
        has_levels = self.covariates and self.profile.is_constant
        masks = [mask for _, mask in self.levels()] if has_levels else []
        return masks if 0 < len(masks) <= _MOST_STRATA else [np.ones(len(self.rows), bool)]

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
