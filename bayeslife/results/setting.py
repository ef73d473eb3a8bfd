"""What is fitted to what, and at which conditions: all that is known before the fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from bayeslife.data.sample import Sample
from bayeslife.errors import InputError
from bayeslife.model.combination import Combination, Model, names_of
from bayeslife.model.covariates import Conditions, Regression
from bayeslife.model.quantities import (
    Custom,
    Parameter,
    Quantities,
    Quantity,
    QuantityLike,
    Ratio,
    as_quantity,
)
from bayeslife.model.specification import Specification
from bayeslife.support.frames import as_list


@dataclass(frozen=True, eq=False, kw_only=True)
class Setting:
    sample: Sample
    family: Model
    fixed: Mapping[str, float]
    regression: Regression
    conditions: Conditions = field(default_factory=dict)

    @classmethod
    def of(cls, model: Specification, **more: Any) -> Self:
        sample, family, fixed = model.sample, model.density.family, model.density.fixed
        return cls(sample=sample, family=family, fixed=fixed, regression=model.regression, **more)

    @property
    def covariates(self) -> list[str]:
        return list(self.regression.spellings)

    @property
    def names(self) -> list[str]:
        """The parameters, fixed ones included."""
        return names_of(self.family, self.regression.terms)

    @property
    def parameters(self) -> list[str]:
        return [name for name in self.names if name not in self.fixed]

    @property
    def notes(self) -> list[str]:
        return self.regression.extrapolation(self.conditions) if self.conditions else []

    @property
    def lacks_conditions(self) -> bool:
        return bool(self.regression) and not self.conditions

    def require_conditions(self, what: object) -> None:
        if self.lacks_conditions:
            example = ", ".join(f"{name}=..." for name in self.regression.columns)
            raise InputError(
                f"{what} depends on the conditions. Give them with fit.at({example}), or with --at."
            )

    def quantity(self, quantity: QuantityLike) -> Quantity:
        """Return the quantity, refusing one that means nothing without conditions."""
        family, anywhere = self.family, self.names
        scales = [name for name in family.parameters if name not in anywhere]
        coefficients = tuple(name for name in anywhere if name not in family.parameters)
        resolved = as_quantity(quantity, family, coefficients)
        if isinstance(resolved, Custom) and self.regression:
            return Custom(resolved.function, (*anywhere, *(scales if self.conditions else ())))
        if not (isinstance(resolved, Ratio) or resolved in [*map(Parameter, anywhere)]):
            self.require_conditions(resolved)
        return resolved

    def quantities(self, wanted: Quantities | None) -> list[Quantity]:
        """Return one quantity or several as a list; for None, the parameters."""
        return [self.quantity(q) for q in (self.parameters if wanted is None else as_list(wanted))]

    def headline(self, wanted: Quantities | None) -> list[Quantity]:
        """Return the quantities asked for, or else those that most people want."""
        usual = None if self.lacks_conditions else ["B10", "median_life"]
        if isinstance(self.family, Combination):
            usual = [name for name in self.family.kind.headline if name not in self.fixed] or usual
        return self.quantities(usual if wanted is None else wanted)
