"""The posterior density, on NumPy."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayeslife.families import Family, xp
from bayeslife.families.family_life import FamilyLife
from bayeslife.families.life import Life
from bayeslife.families.validation import plausible_range
from bayeslife.families.xp import Array
from bayeslife.model.combination import Model, Part, joined, names_of
from bayeslife.model.likelihood import BLOCK, Terms, log_likelihood
from bayeslife.model.prior_laws import Law


class Point(NamedTuple):
    """A point on the curve of log cumulative hazard against log time."""

    u: Array
    log_time: Array


class Pin(NamedTuple):
    """The `Point` that sets a scale.

    A prior on a B-life holds the first and varies the second. One `on_hazard` does the reverse.
    """

    held: Array
    on_hazard: Array

    def point(self, varied: Array) -> Point:
        u = xp.where(self.on_hazard, varied, self.held)
        return Point(u, xp.where(self.on_hazard, self.held, varied))

    def varied_in(self, life: Life) -> Array:
        return np.where(
            self.on_hazard, life.log_cumulative_hazard(self.held), life.log_time(self.held)
        )


class Scale(NamedTuple):
    """What sets the time scale of one part.

    Unless the scale is fixed, that is a `coordinate`: the scale parameter, the intercept or, with
    a `pin`, a B-life or a cumulative hazard.
    """

    part: Part
    coordinate: str | None = None
    pin: Pin | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Density:
    """A log posterior density on unconstrained coordinates, for one sample or a batch of them.

    Points have the shape ``(points, *batch, dimension)``.

    Attributes
    ----------
    laws
        The prior of each coordinate, with its bounds. Those that set `scales` come last.
    anchor
        A point of the distribution that the data suggest, from which searches start.
    centre, spans
        The covariates' terms: where the pins hold, and their ranges. A coefficient's
        coordinate is its effect over the range, which is free of the covariate's unit.
    point
        The terms at which `life` gives the distribution, if not at the centre.
    """

    family: Model
    terms: Terms
    fixed: Mapping[str, float]
    laws: Mapping[str, Law]
    scales: tuple[Scale, ...]
    anchor: Point
    centre: Mapping[str, float]
    spans: Mapping[str, float]
    point: Mapping[str, float] = field(default_factory=dict)

    @property
    def dimension(self) -> int:
        return len(self.laws)

    @property
    def batch(self) -> tuple[int, ...]:
        return np.shape(self.anchor.log_time)

    @cached_property
    def scale_axes(self) -> dict[int, Scale]:
        """The scales that are free, by the place of their coordinates."""
        return {list(self.laws).index(s.coordinate): s for s in self.scales if s.coordinate}

    @property
    def coefficient_spans(self) -> dict[str, float]:
        return {n + s.part.suffix: span for s in self.scales for n, span in self.spans.items()}

    @property
    def free_parameters(self) -> list[str]:
        return [name for name in names_of(self.family, self.spans) if name not in self.fixed]

    @np.errstate(all="ignore")
    def life(self, points: np.ndarray) -> Life:
        """Return the life distribution at each point."""
        return self.assemble(*self._values(points)).at(self.point)

    def _values(self, points: np.ndarray) -> tuple[dict[str, Array], dict[str, Array]]:
        values, logs = {name: np.float64(value) for name, value in self.fixed.items()}, {}
        for i, (name, law) in enumerate(self.laws.items()):
            values[name] = law.bounds.value(points[..., i])
            if i in self.scale_axes:
                logs[name] = law.bounds.log_value(points[..., i])
        return values, logs

    def assemble(self, values: Mapping[str, Array], logs: Mapping[str, Array]) -> Life:
        """Return the life from the fixed values, the laws' variables and the scales' logs."""
        return joined(self.family, [self._part(s, values, logs) for s in self.scales], values)

    def _part(
        self, scale: Scale, values: Mapping[str, Array], logs: Mapping[str, Array]
    ) -> FamilyLife:
        part, name, pin = scale
        family, own, fixed = part.family, part.own(values), part.own(self.fixed)
        shapes = {shape: own[shape] for shape in family.shapes}
        slopes = {n: own[n] if n in fixed else own[n] / span for n, span in self.spans.items()}
        if name and pin:
            life = FamilyLife.from_quantile(family, shapes, *pin.point(logs[name]))
            return replace(life, slopes=slopes, origin=self.centre) if slopes else life
        if name and not self.family.is_real(name):  # its log may be all that a float can hold
            return FamilyLife.from_log_scale_parameter(family, shapes, logs[name])
        return FamilyLife.from_parameters(family, {**own, **slopes}, slopes).at(self.centre)

    @np.errstate(all="ignore")
    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return the log of prior times likelihood, with -inf where it cannot be computed."""
        flat = points.reshape(-1, *self.batch, self.dimension)
        factors = max(1, *(len(term.weight) for term in self.terms.values()))
        # With many rows, hundreds of points still share each pass over the data.
        step = max(1, max(BLOCK // factors, 500) // math.prod(self.batch))
        blocks = [
            log_likelihood(self.life(flat[i : i + step]), self.terms)
            for i in range(0, len(flat), step)
        ]
        total = np.concatenate(blocks).reshape(points.shape[:-1])
        for i, law in enumerate(self.laws.values()):
            total += law.log_density(points[..., i])
        return np.where(total < np.inf, total, -np.inf)

    @np.errstate(all="ignore")
    def starts(self) -> np.ndarray:
        """Return the priors' centre, and a spread of shapes with scales that suit the data."""
        laws = list(self.laws.values())
        trials = {
            shape + suffix: _trial_values(family, shape)
            for (family, suffix), _, _ in self.scales
            for shape in family.shapes
        }
        options = [
            [law.centre(), *(law.bounds.coordinate(v, np.log(v)) for v in trials.get(name, ()))]
            for name, law in self.laws.items()
        ]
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
        moved, coordinates = points.copy(), list(self.laws.items())
        for axis, scale in self.scale_axes.items():
            rough, (name, law) = self._part(scale, *self._values(points)), coordinates[axis]
            life = FamilyLife.from_quantile(rough.family, rough.shapes, *self.anchor)
            life = replace(life, slopes=rough.slopes, origin=self.centre)
            if scale.pin is None:
                name = name.removesuffix(scale.part.suffix)
                value, log_value = life.parameter(name), life.log_parameter(name)
            else:
                log_value = scale.pin.varied_in(life)
                value = np.exp(log_value)
            moved[..., axis] = law.bounds.coordinate(value, log_value)
        return moved


def _trial_values(family: Family, shape: str) -> np.ndarray:
    """Spread values over a shape's plausible range and beyond, where censoring can put a peak."""
    real, ends = shape in family.real_parameters, np.array(plausible_range(family, shape))
    low, high = ends if real else np.log(ends)
    places = np.linspace(-0.25, 1.25, 7) if len(family.shapes) <= 2 else np.array([0.25, 0.75])
    values = low + places * (high - low)
    return values if real else np.exp(values)
