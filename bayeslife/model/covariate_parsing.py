"""Read the covariates that a user spells, and refuse those that the data cannot identify."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeslife.data.columns import refuse_rows
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.model import temperatures
from bayeslife.model.covariates import (
    FUNCTIONS,
    AlwaysCelsius,
    Covariate,
    column_named,
    columns_like,
    terms_at,
)
from bayeslife.model.random_effects import RandomIntercept
from bayeslife.support import limits
from bayeslife.support.notation import as_label, spell

_OF_GROUPS = ("group", "random")


def _parse_arrhenius(arguments: str, known: Any, is_always_celsius: bool) -> Covariate:
    """Read ``column`` or ``column, unit``. A column's name may hold a comma of its own."""
    name = arguments
    given = None
    if "," in arguments and not columns_like(arguments, known):
        name, _, word = (part.strip() for part in arguments.rpartition(","))
        column_named(name if columns_like(name, known) else arguments, known)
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
        functions = (*FUNCTIONS, "arrhenius", *_OF_GROUPS)
        if function not in functions:
            raise unknown("function in a covariate:", call[1], filter(None, functions))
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
            return RandomIntercept(name, function, tuple(in_order)), labels[codes]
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
        raise InputError("A covariate is given twice. List each one once.")
    for covariate in covariates:
        if len(np.unique(columns[covariate.column])) == 1:
            raise InputError(
                f"{covariate} is the same for every unit, so its effect cannot be estimated. Leave "
                "it out."
            )
        if bool(covariate.groups) != (columns[covariate.column].dtype.kind != "f"):
            raise InputError(
                f"{quoted(covariate.column)} is used both as a number and as groups, and the two "
                "are collinear. Keep one of the two."
            )


def require_usable(covariates: tuple[Covariate, ...], columns: Mapping[str, np.ndarray]) -> None:
    """Refuse covariates whose coefficients the data cannot identify, or whose names clash."""
    _refuse_useless(covariates, columns)
    fixed = [c for c in covariates if c.is_stress]
    limits.COEFFICIENTS.check(sum(max(len(c.groups) - 1, 1) for c in fixed))
    terms = terms_at(fixed, columns)
    taken = terms.keys() & {"intercept", "chain", "draw"}
    if taken:
        raise InputError(f"A covariate cannot be named {min(taken)!r}; rename the column.")
    _refuse_collinear(terms)
    random = [c for c in covariates if isinstance(c, RandomIntercept)]
    if len(random) > 1:
        raise InputError(
            "Only one random term can be fitted. Make the other a group(), or build the model in "
            "PyMC with bl.potential."
        )
    if any(c.term in terms or [o.column for o in covariates].count(c.column) > 1 for c in random):
        raise InputError(f"{random[0]} clashes with another covariate. Keep one of the two.")


def _refuse_collinear(terms: Mapping[str, np.ndarray]) -> None:
    names = list(terms)
    matrix = np.array([(term - term.mean()) / (term.std() or 1) for term in terms.values()])
    for count in range(1, len(names) + 1):
        if np.linalg.matrix_rank(matrix[:count], rtol=1e-8) < count:
            raise InputError(
                f"{names[count - 1]} is collinear with "
                f"{', '.join(names[: count - 1]) or 'the intercept'}, so the data cannot separate "
                "their effects. Leave one out."
            )
