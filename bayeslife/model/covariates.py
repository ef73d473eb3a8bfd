"""Terms that scale time: log time scale = intercept + sum(coefficient * term)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.data import withdrawals
from bayeslife.data.columns import refuse_rows
from bayeslife.data.rows import Rows, merge
from bayeslife.data.sample import Sample, withdrawn_by_row
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.support.notation import as_number, spell

Conditions = Mapping[str, Any]
"""A number or a group for each column."""

_KELVIN_PER_EV = 11604.518
_ZERO_CELSIUS = 273.15
_MOST_COEFFICIENTS = 50


def _arrhenius(celsius: np.ndarray) -> np.ndarray:
    return _KELVIN_PER_EV / (celsius + _ZERO_CELSIUS)


# Each function, the value that its argument must exceed, and what is wrong with one that does not.
_FUNCTIONS: dict[str, tuple[Any, float, str]] = {
    "": (np.asarray, -np.inf, ""),
    "log": (np.log, 0.0, "has no logarithm"),
    "arrhenius": (_arrhenius, -_ZERO_CELSIUS, "Celsius is not above absolute zero"),
}


@dataclass(frozen=True)
class Covariate:
    """A function of a numeric column or, with `groups`, a text column; its first is the base."""

    column: str
    function: str = ""
    groups: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.function}({self.column})" if self.function else self.column

    def terms(self, values: Any) -> dict[str, np.ndarray]:
        """Return each coefficient's term at the column's values."""
        if self.groups:
            return {f"{self.column}[{group}]": (values == group) * 1.0 for group in self.groups[1:]}
        return {str(self): _FUNCTIONS[self.function][0](values)}

    def condition(self, value: Any) -> float | str:
        """Check one value that a user gives to the column."""
        if self.groups:
            if (label := _label(value)) not in self.groups:
                raise unknown(f"group of {self.column}:", value, self.groups)
            return label
        _, lowest, fault = _FUNCTIONS[self.function]
        if (number := as_number(value, self.column)) <= lowest:
            raise InputError(f"{self.column} = {spell(number)} {fault}.")
        return number


def _label(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    return spell(value) if isinstance(value, float) else str(value)


def _column(name: Any, known: Any) -> str:
    """Match a column as it is spelled, or apart from case and a unit in brackets."""

    def fold(text: Any) -> str:
        return re.sub(r"[\s_]+|[(\[].*[)\]]", "", str(text).lower())

    matches = [name] if name in known else [c for c in known if fold(c) == fold(name)]
    if len(matches) != 1:
        raise unknown("column", name, known)
    return matches[0]


def _parse(text: Any, sample: Sample) -> tuple[Covariate, np.ndarray]:
    """Return the covariate that `text` spells, and its column's values."""
    if not isinstance(text, str):
        raise InputError(f"A covariate is text, such as 'log(voltage)', not {quoted(text)}.")
    function, name = "", text.strip()
    if name not in sample.columns and (call := re.fullmatch(r"(\w+)\s*\((.+)\)", name)):
        function, name = call[1].lower(), call[2].strip()
        if function not in (*_FUNCTIONS, "group"):
            raise unknown("function in a covariate:", call[1], ["log", "arrhenius", "group"])
    name = _column(name, sample.columns)
    values = sample.columns[name]
    is_text = values.dtype.kind != "f"
    refuse_rows(values == "" if is_text else ~np.isfinite(values), name, "the value is missing.")
    if is_text and function != "group":
        is_number = np.array([bool(re.fullmatch(r"[-+]?[0-9.,]+", value)) for value in values])
        # One slip in a column of numbers must not turn it into groups.
        if function or is_number.mean() >= 0.5:
            fault = f"cannot be read as a number. For groups, write group({name})."
            refuse_rows(
                ~is_number | is_number.all(), name, lambda i: f"{quoted(values[i])} {fault}"
            )
    if is_text or function == "group":
        levels, codes = np.unique(values, return_inverse=True)
        if len(levels) > _MOST_COEFFICIENTS:
            raise InputError(
                f"{quoted(name)} has {len(levels):,} groups; at most {_MOST_COEFFICIENTS} can "
                "be fitted."
            )
        labels = np.array([_label(level) for level in levels.tolist()], dtype=object)
        return Covariate(name, groups=tuple(sorted(labels))), labels[codes]
    if function == "arrhenius" and re.search(
        r"(?i)[\W_](deg ?)?([kf]|kelvin|fahrenheit)\W*$", name
    ):
        raise InputError(
            f"arrhenius() takes degrees Celsius, and {quoted(name)} is in another unit. Convert it."
        )
    _, lowest, fault = _FUNCTIONS[function]
    refuse_rows(values <= lowest, name, lambda row: f"{spell(values[row])} {fault}.")
    return Covariate(name, function), values


@dataclass(frozen=True, eq=False)
class Regression:
    """A sample's rows, merged only where the covariates agree too, with their terms and columns."""

    spellings: tuple[str, ...]
    covariates: tuple[Covariate, ...]
    rows: Rows
    terms: Mapping[str, np.ndarray]
    columns: Mapping[str, np.ndarray]
    withdrawn: np.ndarray  # each row's units that are no longer on test

    @classmethod
    def of(cls, sample: Sample, spellings: Any) -> "Regression":
        """Parse covariates against a sample. Without any, the rows are the sample's own."""
        spellings = (spellings,) if isinstance(spellings, str) else tuple(spellings or ())
        if not spellings:
            return cls((), (), sample.rows, {}, {}, withdrawn_by_row(sample))
        if sample.listed is None or not sample.columns:
            raise InputError(
                "This sample has no columns for covariates. Read it from a table that has them, or "
                "join tests at different conditions with Sample.combine."
            )
        parsed = [_parse(text, sample) for text in spellings]
        if len({covariate for covariate, _ in parsed}) < len(parsed):
            raise InputError("A covariate is given twice.")
        levels = {c.column: np.unique(values, return_inverse=True) for c, values in parsed}
        *bounds, counts = vars(sample.listed).values()
        listed = np.array([*bounds, *(codes for _, codes in levels.values())])
        keys, totals = merge(listed, counts)
        columns = {n: v[keys[4 + i].astype(int)] for i, (n, (v, _)) in enumerate(levels.items())}
        covariates = tuple(covariate for covariate, _ in parsed)
        for c in covariates:
            if len(np.unique(columns[c.column])) == 1:
                raise InputError(
                    f"{c} is the same for every unit, so its effect cannot be told. Leave it out."
                )
            if bool(c.groups) != (columns[c.column].dtype.kind != "f"):
                raise InputError(
                    f"{quoted(c.column)} is collinear with its own groups. Keep one of the two."
                )
        terms = {n: term for c in covariates for n, term in c.terms(columns[c.column]).items()}
        if taken := terms.keys() & {"intercept", "chain", "draw"}:
            raise InputError(f"A covariate cannot be named {min(taken)!r}; rename the column.")
        if len(terms) > _MOST_COEFFICIENTS:
            raise InputError(
                f"There are {len(terms)} coefficients; at most {_MOST_COEFFICIENTS} can be fitted."
            )
        _refuse_collinear(terms)
        rows, withdrawn = Rows(keys[0], keys[1], keys[2], keys[3], totals), np.zeros(len(totals))
        if sample.withdrawn is not None:
            withdrawn = withdrawals.regrouped(listed, counts, sample.withdrawn)
        elif sample.scheme.withdraws_units:
            withdrawn = withdrawals.before_the_end(rows)
        return cls(spellings, covariates, rows, terms, columns, withdrawn)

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
        given = {_column(name, self.columns): value for name, value in conditions.items()}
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


def spell_conditions(conditions: Conditions) -> str:
    return ", ".join(f"{name} = {_label(value)}" for name, value in conditions.items())


def _refuse_collinear(terms: Mapping[str, np.ndarray]) -> None:
    names = list(terms)
    matrix = np.array([(term - term.mean()) / (term.std() or 1) for term in terms.values()])
    for count in range(1, len(names) + 1):
        if np.linalg.matrix_rank(matrix[:count], rtol=1e-8) < count:
            raise InputError(
                f"{names[count - 1]} is collinear with "
                f"{', '.join(names[: count - 1]) or 'the intercept'}, so their effects cannot be "
                "told apart. Leave one out."
            )
