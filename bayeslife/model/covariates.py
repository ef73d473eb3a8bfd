"""Covariates: how they are parsed and checked, and the columns of the design matrix.

Covariates enter through an accelerated failure time (AFT) model, in which they multiply every
lifetime by the same factor::

    log time scale = intercept + sum(coefficient * term)

A term is one column of the design matrix: a numeric column, its log, its Arrhenius transform, or
the indicator of one group (treatment coding). ``random(column)`` adds a normal random intercept for
each batch.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife.data.columns import refuse_rows
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.model import temperatures
from bayeslife.model.temperatures import Unit
from bayeslife.support import limits
from bayeslife.support.notation import as_label, as_number, spell

ColumnValues = Mapping[str, Any]
"""The value of each covariate column: a number, or the name of a group."""

_OF_GROUPS = ("group", "random")

# Each function, the value that its argument must exceed, and what is wrong with one that does not.
_FUNCTIONS: dict[str, tuple[Any, float, str]] = {
    "": (np.asarray, -np.inf, ""),
    "log": (np.log, 0.0, "has no logarithm"),
}


class AlwaysCelsius(str):
    """The term of a saved fit that took its column as Celsius, whatever the header says."""


@dataclass(frozen=True)
class Covariate:
    """One covariate: a function of a numeric column, or a categorical column with `groups`.

    The first group is the reference level. An Arrhenius covariate has a temperature `unit`, which
    appears in its name only if the user wrote it.
    """

    column: str
    function: str = ""
    groups: tuple[str, ...] = ()
    unit: Unit | None = None
    is_unit_given: bool = False

    def __str__(self) -> str:
        if self.is_unit_given:
            return temperatures.term(self.column, self.unit)
        return f"{self.function}({self.column})" if self.function else self.column

    @property
    def is_random(self) -> bool:
        return self.function == "random"

    @property
    def spread(self) -> str:
        """The name of a random intercept's standard deviation, which also names its term."""
        return f"sd[{self.column}]"

    @property
    def transform(self) -> tuple[Any, float, str]:
        """A numeric column's function, the limit that values must exceed, and the error text."""
        unit = self.unit
        if unit:
            return unit.arrhenius, unit.absolute_zero, f"{unit.name} is not above absolute zero"
        return _FUNCTIONS[self.function]

    def terms(self, values: Any) -> dict[str, np.ndarray]:
        """Return the columns of the design matrix for these values, by coefficient name.

        For a random intercept, the one column holds the number of each batch, counted from 1.
        """
        if self.is_random:  # A batch that was not tested gets the number after the last tested one.
            numbers = {group: number for number, group in enumerate(self.groups, start=1)}
            found = [numbers.get(value, len(numbers) + 1.0) for value in np.ravel(values)]
            return {self.spread: np.reshape(found, np.shape(values)).astype(float)}
        if self.groups:
            return {f"{self.column}[{group}]": (values == group) * 1.0 for group in self.groups[1:]}
        return {str(self): self.transform[0](values)}

    def condition(self, value: Any) -> float | str:
        """Check one value that a user gives to the column."""
        if self.groups:
            label = as_label(value)
            if label not in self.groups:
                raise unknown(f"group of {self.column}:", value, self.groups)
            return label
        _, lowest, fault = self.transform
        number = as_number(value, self.column)
        if number <= lowest:
            raise InputError(f"{self.column} = {spell(number)} {fault}.")
        return number

    def require_own_unit(self, name: Any) -> None:
        """Refuse a condition whose name, such as ``temp (K)``, states another unit."""
        stated = temperatures.stated_in(str(name)) if name != self.column else set()
        if self.unit and stated and self.unit not in stated:
            raise InputError(
                f"This fit takes {quoted(self.column)} in {self.unit.name}, and {quoted(name)} is "
                f"in {min(stated).name}. Convert the value, and give it as {quoted(self.column)}."
            )


def _columns_like(name: Any, known: Any) -> list[str]:
    def fold(text: Any) -> str:
        return re.sub(r"[\s_]+|[(\[].*[)\]]", "", unicodedata.normalize("NFKC", str(text)).lower())

    if name in known:
        return [name]
    limits.MODEL_TEXT.check(len(str(name)))
    return [column for column in known if fold(column) == fold(name)]


def column_named(name: Any, known: Any) -> str:
    """Match a column as it is spelled, or apart from case and a unit in brackets."""
    matches = _columns_like(name, known)
    if len(matches) != 1:
        raise unknown("column", name, known)
    return matches[0]


def _parse_arrhenius(arguments: str, known: Any, is_always_celsius: bool) -> Covariate:
    """Read ``column`` or ``column, unit``. A column's name may hold a comma of its own."""
    name = arguments
    given = None
    if "," in arguments and not _columns_like(arguments, known):
        name, _, word = (part.strip() for part in arguments.rpartition(","))
        column_named(name if _columns_like(name, known) else arguments, known)
        given = temperatures.as_unit(word)
    column = column_named(name, known)
    if is_always_celsius:
        return Covariate(column, "arrhenius", unit=temperatures.CELSIUS)
    # `temp (K)` matches the column `temp`, and its unit must not be lost on the way.
    in_name = temperatures.stated_in(name) - temperatures.stated_in(column)
    if len(in_name) == 1:
        given = temperatures.unit_of(name, given or min(in_name))
    unit = temperatures.unit_of(column, given)
    return Covariate(column, "arrhenius", unit=unit, is_unit_given=given is not None)


def parse_covariate(text: Any, sample: Sample) -> tuple[Covariate, np.ndarray]:
    """Return the covariate that `text` spells, and its column's values."""
    if not isinstance(text, str):
        raise InputError(f"A covariate is text, such as 'log(voltage)', not {quoted(text)}.")
    limits.MODEL_TEXT.check(len(text))
    function = ""
    name = text.strip()
    call = None if name in sample.columns else re.fullmatch(r"(\w+)\s*\((.+)\)", name)
    if call:
        function = call[1].lower()
        name = call[2].strip()
        if function not in (*_FUNCTIONS, "arrhenius", *_OF_GROUPS):
            raise unknown("function in a covariate:", call[1], ["log", "arrhenius", *_OF_GROUPS])
    if function == "arrhenius":
        covariate = _parse_arrhenius(name, sample.columns, isinstance(text, AlwaysCelsius))
    else:
        covariate = Covariate(column_named(name, sample.columns), function)
    name = covariate.column
    values = sample.columns[name]
    is_text = values.dtype.kind != "f"
    hint = " Give conditions to whole tests with Sample.combine." if sample.scheme.plan else ""
    is_missing = values == "" if is_text else ~np.isfinite(values)
    refuse_rows(is_missing, name, f"the value is missing.{hint}")
    if is_text and function not in _OF_GROUPS:
        is_number = np.array([bool(re.fullmatch(r"[-+]?[0-9.,]+", value)) for value in values])
        # One slip in a column of numbers must not turn it into groups.
        if function or is_number.mean() >= 0.5:
            fault = f"cannot be read as a number. For groups, write group({name})."
            refuse_rows(
                ~is_number | is_number.all(), name, lambda i: f"{quoted(values[i])} {fault}"
            )
    if is_text or function in _OF_GROUPS:
        levels, codes = np.unique(values, return_inverse=True)
        labels = np.array([as_label(level) for level in levels.tolist()], dtype=object)
        if function == "random":
            in_order = sorted(labels, key=lambda label: (len(label), label))
            return Covariate(name, function, tuple(in_order)), labels[codes]
        if len(levels) > limits.COEFFICIENTS.most:
            raise InputError(
                f"{quoted(name)} has {len(levels):,} groups; at most {limits.COEFFICIENTS.most} "
                f"can be fitted. For batches drawn from many, write random({name})."
            )
        return Covariate(name, groups=tuple(sorted(labels))), labels[codes]
    _, lowest, fault = covariate.transform
    refuse_rows(values <= lowest, name, lambda row: f"{spell(values[row])} {fault}.")
    return covariate, values


def _refuse_useless(covariates: tuple[Covariate, ...], columns: Mapping[str, np.ndarray]) -> None:
    if len({(covariate.column, covariate.function) for covariate in covariates}) < len(covariates):
        raise InputError("A covariate is given twice.")
    for covariate in covariates:
        if len(np.unique(columns[covariate.column])) == 1:
            raise InputError(
                f"{covariate} is the same for every unit, so its effect cannot be told. "
                "Leave it out."
            )
        if bool(covariate.groups) != (columns[covariate.column].dtype.kind != "f"):
            raise InputError(
                f"{quoted(covariate.column)} is collinear with its own groups. Keep one of the two."
            )


def require_usable(covariates: tuple[Covariate, ...], columns: Mapping[str, np.ndarray]) -> None:
    """Refuse covariates whose coefficients the data cannot identify, or whose names clash."""
    _refuse_useless(covariates, columns)
    fixed = [c for c in covariates if not c.is_random]
    limits.COEFFICIENTS.check(sum(max(len(c.groups) - 1, 1) for c in fixed))
    terms = terms_at(fixed, columns)
    taken = terms.keys() & {"intercept", "chain", "draw"}
    if taken:
        raise InputError(f"A covariate cannot be named {min(taken)!r}; rename the column.")
    _refuse_collinear(terms)
    random = [c for c in covariates if c.is_random]
    if len(random) > 1:
        raise InputError(
            "One random term can be fitted. Make the other a group(), or build the model in PyMC "
            "with bl.potential."
        )
    if any(c.spread in terms or [o.column for o in covariates].count(c.column) > 1 for c in random):
        raise InputError(f"{random[0]} clashes with another covariate. Keep one of the two.")


def terms_at(covariates: Iterable[Covariate], columns: Mapping[str, Any]) -> dict[str, Any]:
    """Return the design matrix of all the covariates at these values, as columns by name."""
    return {n: term for c in covariates for n, term in c.terms(columns.get(c.column)).items()}


def spell_conditions(conditions: ColumnValues) -> str:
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
