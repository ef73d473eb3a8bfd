"""Check that a user's formula is computed accurately at the parameter values of a fit.

A formula can lose its digits through cancellation. So a few lives are chosen from the fit, and
computed again in arbitrary precision. The comparison is made on the likelihood's factors and on the
reported quantities, so an error counts only if it affects a result. Only a few lives and times are
checked, because arbitrary precision is slow.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import cast

import numpy as np

from bayeslife.combined.combination import CombinedLife, Model, components_in, components_of
from bayeslife.families.family_life import FamilyLife
from bayeslife.families.formulas.family import FormulaFamily
from bayeslife.families.formulas.precise import corrected
from bayeslife.families.life import Life
from bayeslife.model.likelihood import Contribution, Contributions, log_factors_without_integrals
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.quantities import (
    CumulativeHazard,
    Hazard,
    Incidence,
    Probability,
    Quantity,
)
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.xp import Array
from bayeslife.support import text

# The error allowed in a log: absolute, or relative if the log is larger than 1 in size.
TOLERANCE = 1e-6
_IN_A_TAIL = 1e-4  # the tolerance at the outermost lives of a posterior
_TAIL = 1e-3  # the probability beyond those
_VANISHED = -1e90  # any log below this stands for 0


class PreciseLife(FamilyLife):
    """A formula's life in arbitrary precision, which takes about a millisecond for each value."""

    def _corrected(self, function: str, log_t: np.ndarray) -> np.ndarray:
        family = cast(FormulaFamily, self.family)
        values = family.at_scale_one(self.shapes)
        forms = family.forms_of(function)
        found = getattr(FamilyLife, f"log_{function}")(self, log_t)
        earliest, latest = map(np.log, self.support())
        is_inside = (earliest < log_t) & (log_t < latest) | (family.on_support is family)
        arrays = np.broadcast_arrays(is_inside, found, log_t, self.log_scale, *values.values())
        logs = np.array(arrays[1], dtype=float)
        for place in map(tuple, np.argwhere(arrays[0])):
            log, log_time, log_scale, *numbers = (float(array[place]) for array in arrays[1:])
            point = dict(zip(values, numbers, strict=True))
            logs[place] = corrected(log, forms, point, log_time, log_scale, function == "pdf")
        return logs

    def log_pdf(self, log_t: np.ndarray) -> np.ndarray:
        return self._corrected("pdf", log_t)

    def log_sf(self, log_t: np.ndarray) -> np.ndarray:
        return self._corrected("sf", log_t)

    def log_cdf(self, log_t: np.ndarray) -> np.ndarray:
        return self._corrected("cdf", log_t)

    def log_hazard(self, log_t: np.ndarray) -> np.ndarray:
        log_sf = self.log_sf(log_t)
        # This far into the tail, log f - log S is rounding noise, and cannot serve as a reference.
        return np.where(log_sf < -1e8, super().log_hazard(log_t), self.log_pdf(log_t) - log_sf)

    def log_cumulative_hazard(self, log_t: np.ndarray) -> Array:
        log_sf = self.log_sf(log_t)
        precise = xp.log_hazard_from(self.log_cdf(log_t), log_sf)
        return np.where(log_sf < _VANISHED, super().log_cumulative_hazard(log_t), precise)


def _precise(life: Life) -> Life:
    if isinstance(life, CombinedLife):
        return replace(life, members=[_precise(member) for member in life.members])
    if isinstance(life, FamilyLife) and isinstance(life.family, FormulaFamily):
        return PreciseLife(**{field.name: getattr(life, field.name) for field in fields(life)})
    return life


def has_formula(model: Model) -> bool:
    return any(isinstance(component.family, FormulaFamily) for component in components_of(model))


@np.errstate(all="ignore")
def errors_of(function: Callable[[Life], Floats], life: Life) -> np.ndarray:
    """Return the errors of the logs that a function computes; NaN where there is no true value."""
    computed = function(life)
    reference = function(_precise(life))
    errors = np.abs(computed - reference) / np.maximum(np.abs(reference), 1)
    is_same = (computed == reference) | (np.maximum(computed, reference) < _VANISHED)
    is_same |= np.isnan(computed) & np.isnan(reference)  # NaN in both is not a wrong number
    return np.select(
        [is_same, np.isnan(reference), np.isnan(errors)], [0.0, np.nan, np.inf], errors
    )


@dataclass(frozen=True, eq=False)
class CheckPoints:
    """The few lives at which a fit is checked, along one axis, and the tolerance of each."""

    life: Life
    tolerances: np.ndarray

    @classmethod
    def of(cls, life: Life, weights: np.ndarray) -> "CheckPoints":
        """Choose a central life, and one in each tail of each parameter, from weighted lives."""
        levels = [0.5, _TAIL, 1 - _TAIL]
        tolerances: dict[int, float] = {}
        for component in _formulas_in(life):
            for values in (*component.shapes.values(), component.log_scale):
                values = np.broadcast_to(values, weights.shape)
                if tolerances and values.min() == values.max():
                    continue
                order = np.argsort(values)
                ranks = np.searchsorted(np.cumsum(weights[order]) / weights.sum(), levels)
                middle, low, high = order[ranks].tolist()
                tolerances = tolerances or {middle: TOLERANCE}
                tolerances = {low: _IN_A_TAIL, high: _IN_A_TAIL} | tolerances
        places = list(tolerances)
        chosen = life.map(lambda values: values[places], weights.shape)
        return cls(chosen, np.array([*tolerances.values()]))

    def on_likelihood(self, contributions: Contributions) -> list[str]:
        """Return a warning if the likelihood is inaccurate at any of the lives."""
        for kind, contribution in contributions.items():
            if contribution.weight.any():
                factor = partial(log_factors_without_integrals, kind, _few_of(contribution))
                warnings = self._judge(factor, "the likelihood of these data")
                if warnings:
                    return warnings
        return []

    @np.errstate(all="ignore")
    def on_quantity(self, quantity: Quantity) -> list[str]:
        """Return a warning if the life is inaccurate at the time that a quantity is about."""
        plain, subject = quantity.subject(self.life)
        if plain.is_time:
            log_t = plain.log_value(subject)
            # Where the quantity is not a finite time, check at the time scale instead.
            log_t = np.where(np.isfinite(log_t), log_t, subject.log_scale)

            def function(life: Life) -> Floats:
                return quantity.subject(life)[1].log_cumulative_hazard(log_t)

        # The cumulative incidence is an integral. Only its upper end is checked.
        elif isinstance(plain, Incidence):
            function = CumulativeHazard(plain.t).log_value
        elif isinstance(plain, Probability | Hazard | CumulativeHazard):
            function = quantity.log_value
        else:
            return []
        return self._judge(function, str(quantity))

    def _judge(self, function: Callable[[Life], Floats], subject: str) -> list[str]:
        errors = errors_of(function, self.life) + np.zeros_like(self.tolerances)
        worst = errors.reshape(-1, len(self.tolerances)).max(axis=0)
        if (worst <= self.tolerances).all():
            return []
        place = int(np.argmax(worst / self.tolerances))
        life = self.life.map(lambda values: values[place])
        names = " or ".join(
            dict.fromkeys(component.family.name for component in _formulas_in(life))
        )
        where = ", ".join(_spelled_values(life))
        if np.isnan(worst[place]):
            return [
                f"The formula of {names} is not a valid distribution where {subject} needs it: at "
                f"{where} it gives a negative probability or density, or no real number. Do not "
                "trust the results. Give `bounds` or a `support` within which the formula holds."
            ]
        size = f"about {worst[place]:.1g}" if worst[place] < 1 else "1 or more"
        return [
            f"The formula of {names} cannot be computed accurately where {subject} needs it: at "
            f"{where}, higher precision shows a relative error of {size}. The results may be "
            "wrong. Write the formula so that it subtracts no nearly equal terms, or keep its "
            "parameters away from such values with `bounds` or priors."
        ]


def formula_faults(
    density: LogPosterior, points: Callable[[], tuple[Life, np.ndarray]]
) -> list[str]:
    """Return a warning if a formula is inaccurate in a fit, whose weighted lives `points` gives."""
    if not has_formula(density.family):
        return []
    return CheckPoints.of(*points()).on_likelihood(density.contributions)


def faults_at(density: LogPosterior, life: Life, weights: Floats = 1.0) -> list[str]:
    """Return the same warning for lives of any shape, such as the maxima of stacked samples."""
    if not (has_formula(density.family) and np.any(weights)):
        return []
    weights = np.broadcast_to(weights, life.shape)
    is_kept = weights > 1e-3 * _TAIL / weights.size
    lives = life.map(lambda values: values[is_kept])
    return CheckPoints.of(lives, weights[is_kept].astype(float)).on_likelihood(
        density.contributions
    )


def _formulas_in(life: Life) -> list[FamilyLife]:
    return [
        component
        for component in components_in(life)
        if isinstance(component.family, FormulaFamily)
    ]


@np.errstate(all="ignore")
def _spelled_values(life: Life) -> Iterator[str]:
    for node, component in zip(
        components_of(cast(Model, life.family)), components_in(life), strict=True
    ):
        if isinstance(component.family, FormulaFamily):
            for name in component.family.parameters:
                yield f"{name}{node.suffix} = {text.number(float(component.parameter(name)), 3)}"


def _few_of(contribution: Contribution) -> Contribution:
    """Select a few factors: at the first, middle and last time, and at the extreme stresses.

    The arrays of the result have the axes (factor, 1), to broadcast against a 1-D array of lives.
    """
    used = contribution.take(contribution.weight != 0)  # This pools stacked samples, unpadded.
    last = used.log_times[-1]
    order = np.argsort(last)
    rows = {order[0], order[len(order) // 2], order[-1]}
    for values in used.conditions.arrays():
        by_stress = np.lexsort((last, values))
        rows |= {by_stress[0], by_stress[-1]}
    return used.take(np.array(sorted(rows))[:, None])
