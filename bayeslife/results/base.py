"""What Bayesian and maximum likelihood fits share: the model, and the conditions in force."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any

from bayeslife.data.sample import Sample
from bayeslife.errors import InputError
from bayeslife.families import Family
from bayeslife.families.lifetime import INTERCEPT
from bayeslife.model.covariates import Regression, spell_conditions
from bayeslife.model.quantities import Custom, Parameter, Quantity, Ratio, as_quantity
from bayeslife.model.specification import as_mapping
from bayeslife.results import summary
from bayeslife.support import text
from bayeslife.support.frames import as_list
from bayeslife.support.notation import spell


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    sample: Sample
    family: Family
    fixed: Mapping[str, float]
    _regression: Regression
    conditions: Mapping[str, Any] = field(default_factory=dict, kw_only=True)

    @property
    def covariates(self) -> list[str]:
        """The covariates, as they were given."""
        return list(self._regression.spellings)

    @property
    def parameters(self) -> list[str]:
        """The names of the parameters that were estimated."""
        return [name for name in self._names if name not in self.fixed]

    @property
    def notes(self) -> list[str]:
        """Where the conditions lie beyond the tested range."""
        return self._regression.extrapolation(self.conditions) if self.conditions else []

    @property
    def _names(self) -> list[str]:
        if not self._regression:
            return list(self.family.parameters)
        return [*self.family.shapes, INTERCEPT, *self._regression.terms]

    @property
    def _lacks_conditions(self) -> bool:
        return bool(self._regression) and not self.conditions

    @property
    def _headline(self) -> list[str]:
        """The quantities examined when none is asked for."""
        return [] if self._lacks_conditions else ["B10", "median_life"]

    @property
    def _shown(self) -> list[str]:
        """The quantities whose intervals are printed when none is asked for."""
        return [] if self._lacks_conditions else [*self._headline, "mean_life"]

    def _wanted(self, quantities: Any) -> list[Quantity]:
        """Return the quantities asked for, or else the headline ones."""
        usual = self._headline or self.parameters
        return [self._quantity(q) for q in (usual if quantities is None else as_list(quantities))]

    def _checked(self, conditions: Any, more: Mapping[str, Any]) -> dict[str, Any]:
        given = as_mapping(conditions, "conditions", "{'voltage': 20}")
        return self._regression.check({**given, **more})

    def _quantity(self, quantity: Any) -> Quantity:
        return resolve(quantity, self.family, self._regression, bool(self.conditions))

    def _require_conditions(self, what: str) -> None:
        if self._lacks_conditions:
            raise _needs_conditions(what, self._regression)

    def _model_lines(self) -> list[str]:
        held = "".join(f", {name} fixed at {spell(value)}" for name, value in self.fixed.items())
        family = [f"{self.family}{held}"]
        if self._regression:
            family.append(
                "log time scale = intercept + a coefficient times each of "
                f"{', '.join(self._regression.terms)}"
            )
            family += ["arrhenius() takes degrees Celsius"] * any(
                c.function == "arrhenius" for c in self._regression.covariates
            )
            family += [
                f"{c.column} is relative to {c.groups[0]}"
                for c in self._regression.covariates
                if c.groups
            ]
        return [
            *summary.data_lines(self.sample),
            *text.labelled("Family", family),
            *text.labelled("At", [spell_conditions(self.conditions), *self.notes]),
        ]

    def __str__(self) -> str:
        return "\n".join(self._model_lines())

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


def _needs_conditions(what: object, regression: Regression) -> InputError:
    example = ", ".join(f"{name}=..." for name in regression.columns)
    return InputError(
        f"{what} depends on the conditions. Give them with fit.at({example}), or with --at."
    )


def resolve(
    quantity: Any, family: Family, regression: Regression, has_conditions: bool
) -> Quantity:
    """Return the quantity, refusing one that means nothing without conditions."""
    if not regression:
        return as_quantity(quantity, family)
    coefficients = (INTERCEPT, *regression.terms)
    resolved = as_quantity(quantity, family, coefficients)
    anywhere = (*family.shapes, *coefficients)
    if isinstance(resolved, Custom):
        return Custom(
            resolved.function, (*anywhere, *[str(family.scale_parameter)] * has_conditions)
        )
    if has_conditions or isinstance(resolved, Ratio) or resolved in [*map(Parameter, anywhere)]:
        return resolved
    raise _needs_conditions(resolved, regression)
