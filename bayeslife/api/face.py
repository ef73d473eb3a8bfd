"""What `Fit` and `MLE` share: each shows some members of a plain value, and no others."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any, Generic, Self, TypeVar

from bayeslife.data.sample import Sample
from bayeslife.display import rendering
from bayeslife.display.answer import Request, gather
from bayeslife.families import Family
from bayeslife.model.covariates import Conditions
from bayeslife.results.analysis import Analysis
from bayeslife.results.likeliest import Likeliest
from bayeslife.support.blocks import Note, Section, as_html, as_text
from bayeslife.support.notation import as_mapping

Value = TypeVar("Value", Analysis, Likeliest)


def shown(member: str, doc: str) -> Any:
    """Return a read-only property for a member of the value."""
    return property(attrgetter(f"_value.{member}"), doc=doc)


class Face(Generic[Value]):
    sample: Sample = shown("sample", "The data.")
    family: Family = shown("family", "The lifetime family.")
    fixed: Mapping[str, float] = shown("fixed", "The parameters that were held at known values.")
    parameters: list[str] = shown("parameters", "The names of those that were estimated.")
    covariates: list[str] = shown("covariates", "The covariates, as they were given.")
    conditions: Conditions = shown("conditions", "The covariates' values, after `at`.")
    modes: list[str] = shown("modes", "The failure modes, but for any that are designed out.")
    notes: list[str] = shown("notes", "What it assumes, as beyond the tested range.")

    def __init__(self, value: Value) -> None:
        self._value: Value = value

    def at(self, conditions: Conditions | None = None, /, **more: float | str) -> Self:
        """Return the fit at a value of each covariate's column, for any quantity, loss or plot.

        `notes` on the result say where it extrapolates beyond the tested range. The column of
        a random term may be left out, for a new batch.

        Examples
        --------
        >>> import bayeslife as bl
        >>> motors = bl.datasets.load("motorettes")
        >>> fit = bl.fit(motors, covariates=["arrhenius(temperature)"], method="exact")
        >>> fit.at(temperature=130).notes
        ['temperature = 130 is outside the tested range, 150 to 220: ...']
        """
        given = as_mapping(conditions, "conditions", "{'voltage': 20}")
        return type(self)(self._value.at({**given, **more}))

    def mode(self, name: str) -> Self:
        """Return the fit of one failure mode, as if there were no other: R(t) = R_mode(t).

        Like `without`, this assumes that the modes are independent.
        """
        return type(self)(self._value.alone(name))

    def without(self, *names: str) -> Self:
        """Return the fit with modes designed out: R(t) is the product of the others' R_mode(t).

        This assumes that the modes are independent, which the data cannot confirm.

        Examples
        --------
        >>> import bayeslife as bl
        >>> table = "time,status,mode\\n5,F,seal\\n9,F,seal\\n14,F,wear\\n20,S,"
        >>> fit = bl.mle(bl.read(table), "exponential", modes="mode")
        >>> [round(each.estimate("mean_life").value) for each in (fit, fit.without("seal"))]
        [16, 48]
        """
        return type(self)(self._value.without(names))

    def _sections(self) -> list[Section]:
        answer = gather(self._value, Request())
        return rendering.sections(answer, *(Note("Warning", [w]) for w in answer.warnings))

    def __repr__(self) -> str:
        return as_text(*self._sections())

    def _repr_html_(self) -> str:
        return as_html(*self._sections())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._value,)  # without a cached PyMC model, which cannot be pickled
