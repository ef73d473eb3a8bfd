"""Terms that scale time: log time scale = intercept + sum(coefficient * term)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife.data.columns import refuse_rows
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.support.notation import as_label, as_number, spell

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
            if (label := as_label(value)) not in self.groups:
                raise unknown(f"group of {self.column}:", value, self.groups)
            return label
        _, lowest, fault = _FUNCTIONS[self.function]
        if (number := as_number(value, self.column)) <= lowest:
            raise InputError(f"{self.column} = {spell(number)} {fault}.")
        return number


def column_named(name: Any, known: Any) -> str:
    """Match a column as it is spelled, or apart from case and a unit in brackets."""

    def fold(text: Any) -> str:
        return re.sub(r"[\s_]+|[(\[].*[)\]]", "", str(text).lower())

    matches = [name] if name in known else [c for c in known if fold(c) == fold(name)]
    if len(matches) != 1:
        raise unknown("column", name, known)
    return matches[0]


def parse_covariate(text: Any, sample: Sample) -> tuple[Covariate, np.ndarray]:
    """Return the covariate that `text` spells, and its column's values."""
    if not isinstance(text, str):
        raise InputError(f"A covariate is text, such as 'log(voltage)', not {quoted(text)}.")
    function, name = "", text.strip()
    if name not in sample.columns and (call := re.fullmatch(r"(\w+)\s*\((.+)\)", name)):
        function, name = call[1].lower(), call[2].strip()
        if function not in (*_FUNCTIONS, "group"):
            raise unknown("function in a covariate:", call[1], ["log", "arrhenius", "group"])
    name = column_named(name, sample.columns)
    values = sample.columns[name]
    is_text = values.dtype.kind != "f"
    hint = " Give conditions to whole tests with Sample.combine." if sample.scheme.plan else ""
    is_missing = values == "" if is_text else ~np.isfinite(values)
    refuse_rows(is_missing, name, f"the value is missing.{hint}")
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
        labels = np.array([as_label(level) for level in levels.tolist()], dtype=object)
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


def _refuse_useless(covariates: tuple[Covariate, ...], columns: Mapping[str, np.ndarray]) -> None:
    if len(set(covariates)) < len(covariates):
        raise InputError("A covariate is given twice.")
    for c in covariates:
        if len(np.unique(columns[c.column])) == 1:
            raise InputError(
                f"{c} is the same for every unit, so its effect cannot be told. Leave it out."
            )
        if bool(c.groups) != (columns[c.column].dtype.kind != "f"):
            raise InputError(
                f"{quoted(c.column)} is collinear with its own groups. Keep one of the two."
            )


def checked_terms(
    covariates: tuple[Covariate, ...], columns: Mapping[str, np.ndarray]
) -> dict[str, Any]:
    _refuse_useless(covariates, columns)
    terms = {n: term for c in covariates for n, term in c.terms(columns[c.column]).items()}
    if taken := terms.keys() & {"intercept", "chain", "draw"}:
        raise InputError(f"A covariate cannot be named {min(taken)!r}; rename the column.")
    if len(terms) > _MOST_COEFFICIENTS:
        raise InputError(
            f"There are {len(terms)} coefficients; at most {_MOST_COEFFICIENTS} can be fitted."
        )
    _refuse_collinear(terms)
    return terms


def spell_conditions(conditions: Conditions) -> str:
    return ", ".join(f"{name} = {as_label(value)}" for name, value in conditions.items())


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
