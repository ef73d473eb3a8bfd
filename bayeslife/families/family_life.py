"""The life distribution of one family, with values for its parameters and any covariates.

The family's formulas are written for a time scale of 1. This module evaluates them at z = log t -
log scale. Covariates and random effects add to the log scale, which is the accelerated failure time
(AFT) model.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.families.base import Family
from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life
from bayeslife.families.numerical_methods import once_for_each_run
from bayeslife.families.step_stress import with_changes_of_stress
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.xp import Array

INTERCEPT = "intercept"


@dataclass(frozen=True, eq=False)
class FamilyLife(Life):
    """One family with arrays of parameter values.

    The scale is stored as the log of a time, because the family's own scale parameter can overflow:
    that of the inverse Weibull is a time to the power beta.

    With covariates, `log_scale` applies where the terms equal `origin`, and `slopes` are the
    regression coefficients.

    The term of a random intercept is the number of a batch, and its slope is the standard deviation
    between batches. `offsets` holds the standardised random effects, with the axes (batch, *shape).
    Entry 0 is the median batch, whose effect is 0. Then come the observed batches, and last a new
    batch.
    """

    family: Family
    shapes: Mapping[str, Array]
    log_scale: Array
    slopes: Mapping[str, Array] = field(default_factory=dict)
    origin: Mapping[str, Array] = field(default_factory=dict)
    offsets: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def from_parameters(
        cls, family: Family, values: Mapping[str, Array], terms: Collection[str] = ()
    ) -> "FamilyLife":
        """Build the life from the family's parameters, or from its shapes and coefficients."""
        shapes = {name: values[name] for name in family.shapes}
        name = family.scale_parameter
        if terms:
            slopes = {term: values[term] for term in terms}
            return cls(family, shapes, values[INTERCEPT], slopes, dict.fromkeys(terms, 0.0))
        if name is None:
            return cls(family, shapes, 0.0)
        log_value = values[name] if name in family.real_parameters else xp.log(values[name])
        return cls.from_log_scale_parameter(family, shapes, log_value)

    @classmethod
    def from_log_scale_parameter(
        cls, family: Family, shapes: Mapping[str, Array], log_value: Array
    ) -> "FamilyLife":
        """Build the life from the shapes and the log of the scale parameter.

        A real scale parameter, such as the lognormal's mu, is a log already and is given as it is.
        """
        return cls(family, shapes, log_value / family.scale_power(**shapes))

    @classmethod
    def from_quantile(
        cls, family: Family, shapes: Mapping[str, Array], u: Array, log_time: Array
    ) -> "FamilyLife":
        """Build the life whose log cumulative hazard is `u` at `log_time`."""
        return cls(family, shapes, log_time - cls(family, shapes, 0.0).log_time(u))

    @cached_property
    def _standard(self) -> Mapping[str, Array]:
        return self.family.standard_shapes(**self.shapes)

    @cached_property
    def _functions(self) -> Any:
        return self.family.on_support

    def support(self) -> tuple[Floats, Floats]:
        if self._functions is self.family:
            return super().support()
        low, high = self._functions.log_ends(self._standard)
        return np.exp(low + self.log_scale), np.exp(high + self.log_scale)

    def map(self, function: Callable[[Array], Array], shape: tuple[int, ...] = ()) -> "FamilyLife":
        shape = np.broadcast_shapes(shape, self.shape)

        def each(arrays: Mapping[str, Array]) -> dict[str, Array]:
            return {name: function(np.broadcast_to(a, shape)) for name, a in arrays.items()}

        log_scale = function(np.broadcast_to(self.log_scale, shape))
        offsets = {
            name: np.array([function(np.broadcast_to(row, shape)) for row in table])
            for name, table in self.offsets.items()
        }
        shapes = each(self.shapes)
        slopes = each(self.slopes)
        return FamilyLife(self.family, shapes, log_scale, slopes, self.origin, offsets)

    def _term(self, name: str, value: Array) -> Array:
        """Return a term's value or, for a random intercept, the batch's standardised effect."""
        table = self.offsets.get(name)
        if table is None:
            return value
        if xp.is_symbolic(table):
            return table[value.astype("int64") if xp.is_symbolic(value) else int(value)]
        return table[np.asarray(value, int), *np.indices(table.shape[1:], sparse=True)]

    def with_terms(self, terms: Mapping[str, Array]) -> "FamilyLife":
        """Return the life at a constant stress, where the covariates' terms have these values."""
        moved = {name: terms[name] for name in self.slopes if name in terms}
        if not moved:
            return self
        shift = sum(
            self.slopes[name] * (self._term(name, term) - self._term(name, self.origin[name]))
            for name, term in moved.items()
        )
        return replace(self, log_scale=self.log_scale + shift, origin={**self.origin, **moved})

    def at(self, conditions: Conditions) -> Life:
        return with_changes_of_stress(self.with_terms(conditions.terms), conditions)

    def equivalent(self, log_t: Array, other: Life) -> Array:
        return other.exposure(log_t) + (self.log_scale - other.log_scale)

    @property
    def shape(self) -> tuple[int, ...]:
        arrays = self.log_scale, *self.shapes.values(), *self.slopes.values()
        return np.broadcast_shapes(*map(np.shape, arrays))

    def parameter(self, name: str) -> Array:
        """Return a parameter as the family names it, or a coefficient."""
        if name in self.slopes:
            return self.slopes[name]
        if self.slopes and name == INTERCEPT:
            return self.with_terms(dict.fromkeys(self.slopes, 0.0)).log_scale
        if name != self.family.scale_parameter:
            return self.shapes[name]
        log_value = self._log_scale_parameter()
        return log_value if name in self.family.real_parameters else xp.exp(log_value)

    def log_parameter(self, name: str) -> Array:
        """Return the log of a parameter, without overflow on the way."""
        if name == self.family.scale_parameter and name not in self.family.real_parameters:
            return self._log_scale_parameter()
        return xp.log(self.parameter(name))

    def log_scale_slope(self) -> Array:
        """Return the log Jacobian, log |d scale parameter / d log time scale|."""
        is_log = self.family.scale_parameter in self.family.real_parameters
        log_power = np.log(np.abs(self.family.scale_power(**self.shapes)))
        return log_power if is_log else log_power + self._log_scale_parameter()

    def _log_scale_parameter(self) -> Array:
        return self.log_scale * self.family.scale_power(**self.shapes)

    def log_pdf(self, log_t: Array) -> Array:
        return self._functions.log_pdf(log_t - self.log_scale, **self._standard) - self.log_scale

    def log_hazard(self, log_t: Array) -> Array:
        return self._functions.log_hazard(log_t - self.log_scale, **self._standard) - self.log_scale

    def log_sf(self, log_t: Array) -> Array:
        return self._functions.log_sf(log_t - self.log_scale, **self._standard)

    def log_cdf(self, log_t: Array) -> Array:
        return self._functions.log_cdf(log_t - self.log_scale, **self._standard)

    def log_cumulative_hazard(self, log_t: Array) -> Array:
        return self._functions.log_cumulative_hazard(log_t - self.log_scale, **self._standard)

    def log_time(self, u: Array) -> Array:
        return self.family.log_time(u, **self._standard) + self.log_scale

    def tail_index(self) -> Floats:
        return self.family.tail_index(**self._standard)

    def log_mean(self) -> Floats:
        def at_scale_one(zeros: Array, *values: Array) -> Array:
            shapes = dict(zip(self._standard, values, strict=True))
            return self.family.log_mean(**shapes) + zeros

        log_mean = once_for_each_run(at_scale_one, 0.0, *self._standard.values()) + self.log_scale
        return np.where(self.has_mean(), log_mean, np.inf)
