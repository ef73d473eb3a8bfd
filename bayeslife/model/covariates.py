"""Covariates, and the columns of the design matrix that they give.

Covariates enter through an accelerated failure time (AFT) model, in which they multiply every
lifetime by the same factor::

    log time scale = intercept + sum(coefficient * term)

A term is one column of the design matrix: a numeric column, its log, its Arrhenius transform, or
the indicator of one group (treatment coding). `random_effects` adds another kind of covariate.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, ClassVar

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.model import temperatures
from bayeslife.model.latent import LatentVector
from bayeslife.model.quantities import Parameter
from bayeslife.model.temperatures import Unit
from bayeslife.support import limits
from bayeslife.support.notation import as_label, as_number, spell

ColumnValues = Mapping[str, Any]
"""The value of each covariate column: a number, or the name of a group."""

# Each function, the value that its argument must exceed, and what is wrong with one that does not.
FUNCTIONS: dict[str, tuple[Any, float, str]] = {
    "": (np.asarray, -np.inf, ""),
    "log": (np.log, 0.0, "has no logarithm"),
}


class Use(Enum):
    """A use of a model, other than a Bayesian fit, that some covariates cannot serve."""

    MAXIMUM_LIKELIHOOD = auto()
    OWN_PYMC_MODEL = auto()
    SIMULATION = auto()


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

    is_stress: ClassVar[bool] = True
    """Whether a user must give the column a value, before a life can be estimated."""

    def __str__(self) -> str:
        if self.is_unit_given:
            return temperatures.term(self.column, self.unit)
        return f"{self.function}({self.column})" if self.function else self.column

    @property
    def transform(self) -> tuple[Any, float, str]:
        """A numeric column's function, the limit that values must exceed, and the error text."""
        unit = self.unit
        if unit:
            return unit.arrhenius, unit.absolute_zero, f"{unit.name} is not above absolute zero"
        return FUNCTIONS[self.function]

    def terms(self, values: Any) -> dict[str, np.ndarray]:
        """Return the columns of the design matrix for these values, by coefficient name."""
        if self.groups:
            return {f"{self.column}[{group}]": (values == group) * 1.0 for group in self.groups[1:]}
        return {str(self): self.transform[0](values)}

    @property
    def latent(self) -> LatentVector | None:
        """The variables that the covariate adds to the model, besides its coefficients."""
        return None

    def centre(self, values: np.ndarray, weights: np.ndarray) -> dict[str, float]:
        """Return the value of each term at which the time scale is parameterised."""
        terms = self.terms(values)
        return {name: float(np.average(term, weights=weights)) for name, term in terms.items()}

    def spans(self, tested: np.ndarray) -> dict[str, float]:
        """Return the range of each term, by which its coefficient is scaled."""
        return {name: float(np.ptp(term)) for name, term in self.terms(tested).items()}

    def refusal(self, use: Use) -> str:
        """Say why the covariate cannot be used in this way, if it cannot."""
        return ""

    def as_quantity(self, parameter: Parameter) -> Parameter:
        """Return the parameter, as a special kind of quantity if it is one of this covariate's."""
        return parameter

    def describe_effect(self) -> str:
        """Say how the covariate acts on life, if that is not by a coefficient times a term."""
        return ""

    def assumption(self, column_values: ColumnValues) -> str:
        """Say what an answer at these values assumes about the covariate, if anything."""
        return ""

    def why_prior_decides(self, rows: Rows, values: np.ndarray, defaults: Collection[str]) -> str:
        """Return a warning if these data leave the covariate's effect to a default prior."""
        return ""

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


def columns_like(name: Any, known: Any) -> list[str]:
    def fold(text: Any) -> str:
        return re.sub(r"[\s_]+|[(\[].*[)\]]", "", unicodedata.normalize("NFKC", str(text)).lower())

    if name in known:
        return [name]
    limits.MODEL_TEXT.check(len(str(name)))
    return [column for column in known if fold(column) == fold(name)]


def column_named(name: Any, known: Any) -> str:
    """Match a column as it is spelled, or apart from case and a unit in brackets."""
    matches = columns_like(name, known)
    if len(matches) != 1:
        raise unknown("column", name, known)
    return matches[0]


def terms_at(covariates: Iterable[Covariate], columns: Mapping[str, Any]) -> dict[str, Any]:
    """Return the design matrix of all the covariates at these values, as columns by name."""
    return {n: term for c in covariates for n, term in c.terms(columns.get(c.column)).items()}


def spell_conditions(conditions: ColumnValues) -> str:
    return ", ".join(f"{name} = {as_label(value)}" for name, value in conditions.items())
