"""What Bayesian and maximum likelihood results share: the data, the model and the conditions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from keyword import iskeyword
from typing import Any, Self

from bayeslife.combined.combination import Combination, Model, names_of
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, unknown, warn
from bayeslife.families.conditions import Conditions
from bayeslife.inference.posterior.weighted import WeightedDraws
from bayeslife.model.covariates import ColumnValues
from bayeslife.model.failure_modes import label_of
from bayeslife.model.formula_accuracy import CheckPoints, has_formula
from bayeslife.model.model_data import ModelData
from bayeslife.model.quantities import (
    Custom,
    MedianLife,
    Parameter,
    Quantities,
    Quantity,
    QuantityLike,
    as_quantity,
)
from bayeslife.model.specification import Specification
from bayeslife.support.frames import as_list
from bayeslife.support.notation import as_label


@dataclass(frozen=True, eq=False, kw_only=True)
class ResultBase:
    """A model with its data, viewed at some `column_values` and without `absent` modes."""

    sample: Sample
    family: Model
    fixed: Mapping[str, float]
    model_data: ModelData
    column_values: ColumnValues = field(default_factory=dict)
    absent: tuple[str, ...] = ()  # the modes that are designed out

    @classmethod
    def of(cls, model: Specification, **more: Any) -> Self:
        sample = model.sample
        family = model.density.family
        fixed = model.density.fixed
        return cls(sample=sample, family=family, fixed=fixed, model_data=model.model_data, **more)

    @property
    def covariates(self) -> list[str]:
        return list(self.model_data.spellings)

    @property
    def names(self) -> list[str]:
        """The parameters, fixed ones included."""
        return names_of(self.family, self.model_data.terms)

    @property
    def parameters(self) -> list[str]:
        return [name for name in self.names if name not in self.fixed]

    @property
    def _every_mode(self) -> tuple[str, ...]:
        return self.model_data.failure_modes.labels

    @property
    def modes(self) -> list[str]:
        return [mode for mode in self._every_mode if mode not in self.absent]

    def as_given(self) -> dict[str, Any]:
        """Return the user's choices, by their keys in JSON."""
        return {
            "fixed": self.fixed,
            "covariates": self.covariates,
            "conditions": self.column_values,
            "modes": self.modes,
        }

    @property
    def shares(self) -> list[str]:
        return [f"share({mode})" for mode in self.modes] if len(self.modes) > 1 else []

    @property
    def title(self) -> str:
        """A name for the life that this result shows: that of its modes, or else of its family."""
        return " and ".join(self.modes) or self.family.name

    @property
    def conditions(self) -> Conditions:
        """The `column_values` and the `absent` modes, in the form that `Life.at` takes."""
        return self.model_data.conditions_at(self.column_values, self.absent)

    @property
    def weighted_draws(self) -> WeightedDraws:
        """The weighted draws over which a prediction averages. An MLE has just one."""
        raise NotImplementedError

    def moved(self, **changes: Any) -> Self:
        """Return the same result at other `column_values`, or with other modes `absent`."""
        return replace(self, **changes)

    def at(self, column_values: ColumnValues) -> Self:
        return self.moved(column_values=self.model_data.check(column_values))

    def without(self, modes: Iterable[Any]) -> Self:
        gone = [*self.absent, *map(self.known_mode, modes)]
        if set(gone) == set(self._every_mode):
            raise InputError("If every mode is left out, no unit can fail. Keep at least one mode.")
        return self.moved(absent=tuple(mode for mode in self._every_mode if mode in gone))

    def alone(self, mode: Any) -> Self:
        mode = self.known_mode(mode)
        return self.moved(absent=tuple(other for other in self._every_mode if other != mode))

    def separate_lives(self) -> dict[str, Self]:
        """Return a labelled view of each life that was observed apart, if there are several."""
        return {f"{mode} alone": self.alone(mode) for mode in self.modes} if self.shares else {}

    def known_mode(self, mode: Any) -> str:
        if not self._every_mode:
            raise InputError("This fit has no modes. Name their column with modes= (--modes).")
        label = as_label(mode)
        if label not in self._every_mode:
            raise unknown("mode", mode, self._every_mode)
        return label

    @property
    def notes(self) -> list[str]:
        notes = [] if self.lacks_conditions else self.model_data.assumptions(self.column_values)
        designed_out = (
            f"Without {', '.join(self.absent)}. This assumes that the modes are independent, so "
            "that removing one leaves the others as they are; the data cannot confirm it."
        )
        return [*notes, designed_out] if self.absent else notes

    @property
    def is_as_tested(self) -> bool:
        """Whether its life is that of the data, with all the modes and no conditions."""
        return not (self.column_values or self.absent)

    @property
    def lacks_conditions(self) -> bool:
        return bool(self.model_data.stresses) and not self.column_values

    def require_conditions(self, what: object) -> None:
        if self.lacks_conditions:
            names = self.model_data.stresses
            example = ", ".join(f"{name}=..." for name in names)
            if not all(name.isidentifier() and not iskeyword(name) for name in names):
                example = "{" + ", ".join(f"{name!r}: ..." for name in names) + "}"
            raise InputError(
                f"{what} depends on the conditions. Give them with fit.at({example}), or with --at."
            )

    def quantity(self, quantity: QuantityLike) -> Quantity:
        """Return the quantity, refusing one that means nothing without conditions."""
        family = self.family
        anywhere = self.names
        scales = [name for name in family.parameters if name not in anywhere]
        coefficients = tuple(name for name in anywhere if name not in family.parameters)
        # With a single mode, a parameter may be named without the mode's label.
        if isinstance(quantity, str) and len(self.modes) == 1:
            labelled = quantity.strip() + label_of(self.modes[0])
            quantity = labelled if labelled in (*scales, *anywhere) else quantity
        resolved = as_quantity(quantity, family, coefficients)
        if isinstance(resolved, Custom) and self.model_data:
            return Custom(
                resolved.function, (*anywhere, *(() if self.lacks_conditions else scales))
            )
        if not (
            resolved.has_conditions
            or (isinstance(resolved, Parameter) and resolved.name in anywhere)
        ):
            self.require_conditions(resolved)
        if isinstance(resolved, Parameter):
            for covariate in self.model_data.covariates:
                resolved = covariate.as_quantity(resolved)
        return resolved

    def stand_in_for(self, quantity: Quantity) -> Quantity:
        """Return what shows how well a quantity is known: the median, for a regression's scale."""
        is_scale = isinstance(quantity, Parameter) and quantity.name not in self.names
        return MedianLife() if is_scale and not self.modes else quantity

    @cached_property
    def _check_points(self) -> CheckPoints:
        draws = self.weighted_draws
        return CheckPoints.of(draws.life, draws.weights)

    @cached_property
    def _checked(self) -> set[str]:
        return set()

    def checked(self, quantity: QuantityLike) -> Quantity:
        """Return the quantity, and warn once if a formula is inaccurate where it is needed."""
        resolved = self.quantity(quantity)
        if has_formula(self.family) and str(resolved) not in self._checked:
            for message in self._check_points.on_quantity(resolved):
                warn(message)
            self._checked.add(str(resolved))
        return resolved

    def quantities(self, wanted: Quantities | None) -> list[Quantity]:
        """Return one quantity or several as a list; for None, the parameters."""
        return [self.quantity(q) for q in (self.parameters if wanted is None else as_list(wanted))]

    def headline(self, wanted: Quantities | None) -> list[Quantity]:
        """Return the quantities asked for, or else those that most people want."""
        usual = None if self.lacks_conditions else ["B10", "median_life"]
        if isinstance(self.family, Combination):
            usual = [name for name in self.family.kind.headline if name not in self.fixed] or usual
        return self.quantities((usual and usual + self.shares) if wanted is None else wanted)
