"""The posterior density, on NumPy."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bayeslife.families import Family, xp
from bayeslife.families.lifetime import INTERCEPT, Lifetime
from bayeslife.families.validation import plausible_range
from bayeslife.families.xp import Array
from bayeslife.model.likelihood import BLOCK, Terms, log_likelihood
from bayeslife.model.prior_laws import Law


class Pin(NamedTuple):
    """A point on the curve of log cumulative hazard against log time, which sets the scale.

    A prior on a B-life holds the first and varies the second. One `on_hazard` does the reverse.
    """

    held: Array
    on_hazard: Array

    def point(self, varied: Array) -> tuple[Array, Array]:
        """Return the log cumulative hazard and the log time."""
        return (
            xp.where(self.on_hazard, varied, self.held),
            xp.where(self.on_hazard, self.held, varied),
        )

    def varied_in(self, life: Lifetime) -> Array:
        return np.where(
            self.on_hazard, life.log_cumulative_hazard(self.held), life.log_time(self.held)
        )


@dataclass(frozen=True, eq=False)
class Density:
    """A log posterior density on unconstrained coordinates, for one sample or a batch of them.

    Points have the shape ``(points, *batch, dimension)``.

    Attributes
    ----------
    laws
        The prior of each coordinate: the free shapes, any coefficients, then whatever sets the
        scale, which is the scale parameter, the intercept, a B-life or a cumulative hazard.
    pin
        For the last two, the point of the distribution that they set.
    anchor_u, anchor_log_time
        A point of the distribution that the data suggest, from which searches start.
    centre, spans
        The covariates' terms: where the pin holds, and their ranges. A coefficient's
        coordinate is its effect over the range, which is free of the covariate's unit.
    point
        The terms at which `lifetime` gives the distribution, if not at the centre.
    """

    family: Family
    terms: Terms
    fixed: Mapping[str, float]
    laws: Mapping[str, Law]
    pin: Pin | None
    anchor_u: Array
    anchor_log_time: Array
    centre: Mapping[str, float] = field(default_factory=dict)
    spans: Mapping[str, float] = field(default_factory=dict)
    point: Mapping[str, float] = field(default_factory=dict)

    @property
    def dimension(self) -> int:
        return len(self.laws)

    @property
    def batch(self) -> tuple[int, ...]:
        return np.shape(self.anchor_log_time)

    @property
    def scale_is_free(self) -> bool:
        return self.family.scale_parameter not in (None, *self.fixed)

    @property
    def free_parameters(self) -> list[str]:
        family = self.family
        names = [*family.shapes, INTERCEPT, *self.spans] if self.spans else family.parameters
        return [name for name in names if name not in self.fixed]

    @np.errstate(all="ignore")
    def lifetime(self, points: np.ndarray) -> Lifetime:
        """Return the life distribution at each point."""
        values = {name: np.float64(value) for name, value in self.fixed.items()}
        for i, (name, law) in enumerate(self.laws.items()):
            values[name] = law.value(points[..., i])
        return self.assemble(values, law.log_value(points[..., -1])).at(self.point)

    def assemble(self, values: Mapping[str, Array], log_of_last: Array) -> Lifetime:
        """Return the distribution from the fixed values and the laws' variables, of any type."""
        family, last = self.family, list(self.laws)[-1]
        if not self.scale_is_free:
            return Lifetime.from_parameters(family, values)
        shapes = {name: values[name] for name in family.shapes}
        if self.pin is not None:
            life = Lifetime.from_quantile(family, shapes, *self.pin.point(log_of_last))
        elif self.spans:
            life = Lifetime(family, shapes, values[INTERCEPT])
        else:
            log_value = values[last] if family.is_real(last) else log_of_last
            life = Lifetime.from_log_scale_parameter(family, shapes, log_value)
        if not self.spans:
            return life
        slopes = {n: values[n] if n in self.fixed else values[n] / s for n, s in self.spans.items()}
        origin = dict.fromkeys(slopes, 0.0) if self.pin is None else self.centre
        return replace(life, slopes=slopes, origin=origin).at(self.centre)

    @np.errstate(all="ignore")
    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return the log of prior times likelihood, with -inf where it cannot be computed."""
        flat = points.reshape(-1, *self.batch, self.dimension)
        factors = max(1, *(len(term.weight) for term in self.terms.values()))
        # With many rows, hundreds of points still share each pass over the data.
        step = max(1, max(BLOCK // factors, 500) // math.prod(self.batch))
        blocks = [
            log_likelihood(self.lifetime(flat[i : i + step]), self.terms)
            for i in range(0, len(flat), step)
        ]
        total = np.concatenate(blocks).reshape(points.shape[:-1])
        for i, law in enumerate(self.laws.values()):
            total += law.log_density(points[..., i])
        return np.where(total < np.inf, total, -np.inf)

    @np.errstate(all="ignore")
    def starts(self) -> np.ndarray:
        """Return the priors' centre, and a spread of shapes with scales that suit the data."""
        family, laws = self.family, list(self.laws.values())
        options = []
        for name, law in self.laws.items():
            if name in family.shapes:
                values = _trial_values(family, name)
                options.append([law.centre(), *(law.coordinate(v, np.log(v)) for v in values)])
            else:
                options.append([law.centre()])
        choices = [*itertools.product(*options), [law.centre() for law in laws]]
        points = np.empty((len(choices), *self.batch, self.dimension))
        for point, choice in zip(points, choices, strict=True):
            for i, coordinate in enumerate(choice):
                point[..., i] = coordinate
        points[:-1] = self.through_anchor(points[:-1])
        return points

    @np.errstate(all="ignore")
    def through_anchor(self, points: np.ndarray) -> np.ndarray:
        """Return the points with the scales that suit the data, given their other coordinates."""
        if not self.scale_is_free:
            return points
        rough, (name, law) = self.lifetime(points), list(self.laws.items())[-1]
        life = Lifetime.from_quantile(
            self.family, rough.shapes, self.anchor_u, self.anchor_log_time
        )
        life = replace(life, slopes=rough.slopes, origin=self.centre)
        if self.pin is None:
            value, log_value = life.parameter(name), life.log_parameter(name)
        else:
            log_value = self.pin.varied_in(life)
            value = np.exp(log_value)
        moved = points.copy()
        moved[..., -1] = law.coordinate(value, log_value)
        return moved


def _trial_values(family: Family, shape: str) -> np.ndarray:
    """Spread values over a shape's plausible range and beyond, where censoring can put a peak."""
    real, ends = shape in family.real_parameters, np.array(plausible_range(family, shape))
    low, high = ends if real else np.log(ends)
    places = np.linspace(-0.25, 1.25, 7) if len(family.shapes) <= 2 else np.array([0.25, 0.75])
    values = low + places * (high - low)
    return values if real else np.exp(values)
