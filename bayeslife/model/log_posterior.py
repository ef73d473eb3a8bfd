"""The unnormalised log posterior density on unconstrained coordinates, computed with NumPy.

Each free parameter has one real coordinate, which its bounds map to its value, as PyMC's transforms
do. The prior densities are densities of the coordinates, so they include the Jacobian.
`LogPosterior` turns coordinates into a `Life`, and adds the log prior to that life's
log-likelihood.

The time scale is often parameterised by a quantile or by a cumulative hazard, in place of the
family's scale parameter (see `QuantileParameter`). Under heavy censoring the scale parameter is
strongly correlated with the shape, while a quantile within the data is not.

Everything is vectorised over many points, and over stacked samples, because optimisers, quadrature
and simulation studies need thousands of evaluations at once. `model.pymc.build` makes the same
density as a PyMC model.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from bayeslife.combined.combination import (
    Combination,
    CombinedLife,
    Component,
    Model,
    components_in,
    joined,
    lives_in,
    names_of,
    own_variables,
)
from bayeslife.combined.label_switching import Exchangeable, in_order
from bayeslife.families import Family, is_built_in
from bayeslife.families.conditions import UNCHANGED, Conditions
from bayeslife.families.family_life import INTERCEPT, FamilyLife
from bayeslife.families.life import Life
from bayeslife.model.chebyshev import ChebyshevLikelihood, condensed
from bayeslife.model.factorisation import Factorisation
from bayeslife.model.latent import LatentVector
from bayeslife.model.likelihood import BLOCK, Contributions
from bayeslife.model.magnitudes import Examples
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.bounds import REAL
from bayeslife.numerics.xp import Array
from bayeslife.priors.densities import STANDARD, PriorDensity
from bayeslife.support.notation import variable_name


class HazardPoint(NamedTuple):
    """A point on a life distribution: the log cumulative hazard `u` = log H(t) at `log_time`."""

    u: Array
    log_time: Array


class QuantileParameter(NamedTuple):
    """A parameterisation of the time scale by one `HazardPoint` that the life passes through.

    One of the point's two numbers is the constant `held`, and the other is the parameter. For a
    B-life, the log cumulative hazard is held and the log time varies. With `on_hazard`, the log
    time is held and the log cumulative hazard varies.
    """

    held: Array
    on_hazard: Array

    def point(self, varied: Array) -> HazardPoint:
        u = xp.where(self.on_hazard, varied, self.held)
        return HazardPoint(u, xp.where(self.on_hazard, self.held, varied))

    def varied_in(self, life: Life) -> Array:
        """Return the log B-life or the log cumulative hazard that this parameter has in a life."""
        return np.where(
            self.on_hazard, life.log_cumulative_hazard(self.held), life.log_time(self.held)
        )


class Scale(NamedTuple):
    """How the time scale of one component is parameterised.

    `coordinate` names the parameter, and is None if the scale is fixed or the family has none. It
    is the family's scale parameter, the regression intercept or, with a `quantile_parameter`, a
    B-life or a cumulative hazard. Optimisers start from the `anchor`, which is a nonparametric
    estimate of one point on the component's distribution.
    """

    component: Component
    anchor: HazardPoint
    coordinate: str | None = None
    quantile_parameter: QuantileParameter | None = None
    # Compiled code may serve both with and without a quantile parameter. This input then says
    # whether the quantile parameter is in use.
    uses_quantile: Array = None


@dataclass(frozen=True, eq=False, kw_only=True)
class LogPosterior:
    """An unnormalised log posterior density, for one sample or for stacked samples.

    Call it with unconstrained coordinates of the shape ``(points, *stack_shape, dimension)``.
    `stack_shape` is () for one sample, and (samples,) for stacked ones.

    Attributes
    ----------
    family
        The model: a family, or a combination of families.
    contributions
        The likelihood's contributions, by kind.
    fixed
        The values of the parameters that are not estimated.
    prior_densities
        The prior density of each coordinate, with its bounds. The scales' coordinates are last.
    scales
        How each component's time scale is parameterised.
    centre, spans
        The centre and the range of each covariate term. Quantile parameters apply at the
        centre. A coefficient's coordinate is its effect over the range, so it does not depend
        on the covariate's unit.
    exchangeable
        Groups of exchangeable components. `life` sorts each group by median, to undo label
        switching.
    factorisation
        Simpler likelihoods whose product is, or nearly is, this one. See `factors`.
    latent
        Latent variables, such as random effects. Their values may follow the parameters in a
        point: one for each observed group, then one for a new group. Any that are left out are 0.
    examples
        For each component without a scale parameter, values from which optimisers can start.
    conditions
        The conditions under which `life` gives the distribution; by default the centre.
    """

    family: Model
    contributions: Contributions
    fixed: Mapping[str, float]
    prior_densities: Mapping[str, PriorDensity]
    scales: tuple[Scale, ...]
    centre: Mapping[str, float]
    spans: Mapping[str, float]
    exchangeable: tuple[Exchangeable, ...] = ()
    factorisation: Factorisation = field(default_factory=Factorisation)
    latent: LatentVector | None = None
    examples: Mapping[Component, Examples] = field(default_factory=dict)
    conditions: Conditions = UNCHANGED

    def at(self, conditions: Conditions) -> "LogPosterior":
        """Return the same density, whose `life` is under other conditions."""
        return replace(self, conditions=conditions)

    @property
    def at_centre(self) -> Conditions:
        return Conditions(self.centre)

    @property
    def dimension(self) -> int:
        return len(self.prior_densities)

    @property
    def width(self) -> int:
        """The number of coordinates that a sampler moves: the parameters and latent variables."""
        return self.dimension + (len(self.latent.groups) if self.latent else 0)

    @property
    def stack_shape(self) -> tuple[int, ...]:
        return np.shape(self.scales[0].anchor.log_time)

    @cached_property
    def scale_axes(self) -> dict[int, Scale]:
        """The scales that are estimated, by the index of their coordinates."""
        return {
            list(self.prior_densities).index(s.coordinate): s for s in self.scales if s.coordinate
        }

    @cached_property
    def units(self) -> np.ndarray:
        """The natural size of each coordinate, with the axes (*stack_shape, dimension).

        It is 1, except for a real parameter of a formula, which may depend on the unit of time.
        """
        units = np.ones((*self.stack_shape, self.dimension))
        for axis, (name, prior_density) in enumerate(self.prior_densities.items()):
            for component, anchor, *_ in self.scales:
                examples = self.examples.get(component)
                own_name = name.removesuffix(component.suffix)
                is_own = component.has(name) and own_name in component.family.parameters
                if examples and is_own and prior_density.bounds is REAL:
                    units[..., axis] = examples.magnitude(own_name, anchor.log_time)
        return units

    @property
    def coefficient_spans(self) -> dict[str, float]:
        return {n + s.component.suffix: span for s in self.scales for n, span in self.spans.items()}

    def label(self, coordinate: str) -> str:
        """Return the name of a coordinate's variable in the PyMC model."""
        is_spread = self.latent and coordinate.startswith(self.latent.term)
        is_scaled = coordinate in self.coefficient_spans and not is_spread
        return variable_name(f"{coordinate}_times_range" if is_scaled else coordinate)

    @property
    def free_parameters(self) -> list[str]:
        return [name for name in names_of(self.family, self.spans) if name not in self.fixed]

    @np.errstate(all="ignore")
    def life(self, points: np.ndarray) -> Life:
        """Return the life distribution at each point."""
        return in_order(self.unordered_life(points), self.exchangeable).at(self.conditions)

    @np.errstate(all="ignore")
    def unordered_life(self, points: np.ndarray) -> Life:
        """Return the life at each point, without sorting exchangeable components."""
        life = self.assemble(*self._values(points))
        if self.latent is None:
            return life
        return self.latent.attached(life, np.moveaxis(points[..., self.dimension :], -1, 0))

    @np.errstate(all="ignore")
    def variables(self, life: Life) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Return the value and the log value, in this life, of each variable that has a prior."""
        life = life.at(self.at_centre)
        found: dict[str, np.ndarray] = {}
        for branch in lives_in(life):
            found |= branch.variables() if isinstance(branch, CombinedLife) else {}
        for scale, component in zip(self.scales, components_in(life), strict=True):
            found |= {
                name + scale.component.suffix: value for name, value in component.shapes.items()
            }
            found |= {
                n + scale.component.suffix: component.slopes[n] * span
                for n, span in self.spans.items()
            }
        pairs = {name: (value, np.log(value)) for name, value in found.items()}
        for scale, component in zip(self.scales, components_in(life), strict=True):
            if scale.coordinate:
                pairs[scale.coordinate] = _scale_variable(scale, component)
        return {name: pairs[name] for name in self.prior_densities}

    @np.errstate(all="ignore")
    def points_of(self, life: Life) -> np.ndarray:
        """Return the coordinates of a life. This is the inverse of `unordered_life`."""
        pairs = zip(self.prior_densities.values(), self.variables(life).values(), strict=True)
        return np.stack(
            [prior_density.bounds.coordinate(*pair) for prior_density, pair in pairs], axis=-1
        )

    @cached_property
    def factors(self) -> list[tuple[list[int], "LogPosterior"]]:
        """The indices of the coordinates, and the log posterior, of each member of the root.

        Each has its likelihood in the `factorisation`. Any without free parameters are left out.
        """
        found = []
        whole = cast(Combination, self.family)
        for place, contributions in enumerate(self.factorisation.contributions):
            member_alone = replace(whole, members=whole.members[place : place + 1])
            scales = tuple(s for s in self.scales if s.component in member_alone.nodes)
            own_names = [
                *names_of(member_alone, self.spans),
                *own_variables(member_alone),
                *(s.coordinate for s in scales),
            ]
            factor = LogPosterior(
                family=member_alone,
                contributions=contributions,
                fixed={name: value for name, value in self.fixed.items() if name in own_names},
                prior_densities={
                    name: prior_density
                    for name, prior_density in self.prior_densities.items()
                    if name in own_names
                },
                scales=scales,
                centre=self.centre,
                spans=self.spans,
                latent=self.latent,
                examples={p: each for p, each in self.examples.items() if p in member_alone.nodes},
                exchangeable=tuple(
                    exchangeable
                    for exchangeable in self.exchangeable
                    if exchangeable.branch in member_alone.nodes
                ),
            )
            axes = [i for i, name in enumerate(self.prior_densities) if name in own_names]
            found.append((axes, factor))
        return [(axes, factor) for axes, factor in found if axes]

    def _values(self, points: np.ndarray) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Map coordinates to the variables' values, and to the logs of those that set a scale."""
        values: dict[str, Floats] = {name: np.float64(value) for name, value in self.fixed.items()}
        logs = {}
        for i, (name, prior_density) in enumerate(self.prior_densities.items()):
            values[name] = prior_density.bounds.value(points[..., i])
            if i in self.scale_axes:
                logs[name] = prior_density.bounds.log_value(points[..., i])
        return values, logs

    def assemble(self, values: Mapping[str, Array], logs: Mapping[str, Array]) -> Life:
        """Build the life from the variables' values and the scales' logs, on NumPy or PyTensor."""
        return joined(
            self.family, [self._component_life(s, values, logs) for s in self.scales], values
        )

    def _component_life(
        self, scale: Scale, values: Mapping[str, Array], logs: Mapping[str, Array]
    ) -> FamilyLife:
        """Build the life of one component, at the centre of the covariates."""
        component, _, name, quantile_parameter, uses_quantile = scale
        family = component.family
        own_values = component.own(values)
        fixed = component.own(self.fixed)
        shapes = {shape: own_values[shape] for shape in family.shapes}
        slopes = {
            n: own_values[n] if n in fixed else own_values[n] / span
            for n, span in self.spans.items()
        }
        if name and quantile_parameter:
            life = FamilyLife.from_quantile(family, shapes, *quantile_parameter.point(logs[name]))
            if uses_quantile is not None:
                own_name = f"{INTERCEPT if slopes else family.scale_parameter}{component.suffix}"
                plain_scale = Scale(component, scale.anchor, own_name)
                plain_life = self._component_life(
                    plain_scale, {**values, own_name: values[name]}, {own_name: logs[name]}
                )
                life = replace(
                    life,
                    log_scale=xp.where(uses_quantile > 0, life.log_scale, plain_life.log_scale),
                )
            return replace(life, slopes=slopes, origin=self.centre) if slopes else life
        # Work from the log, since the scale parameter itself may overflow.
        if name and not self.family.is_real(name):
            return FamilyLife.from_log_scale_parameter(family, shapes, logs[name])
        return FamilyLife.from_parameters(family, {**own_values, **slopes}, slopes).with_terms(
            self.centre
        )

    @property
    def size(self) -> int:
        """The number of factors in the likelihood, which is what an evaluation costs."""
        return sum(contribution.weight.size for contribution in self.contributions.values())

    @np.errstate(all="ignore")
    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return the log of prior times likelihood, with -inf where it cannot be computed."""
        flat = points.reshape(-1, *self.stack_shape, points.shape[-1])
        total = np.full(flat.shape[:-1], np.nan)
        is_asked = ~np.isnan(flat).any(axis=-1)
        for likelihood in self._likelihoods:
            # Each likelihood takes the points at which the coarser ones were not accurate.
            stack_axes = tuple(range(1, total.ndim))
            is_pending = (is_asked & np.isnan(total)).any(axis=stack_axes)
            if is_pending.any():
                total[is_pending] = self._log_likelihood(flat[is_pending], likelihood)
        total = total.reshape(points.shape[:-1]) + self.log_prior(points)
        return np.where(total < np.inf, total, -np.inf)

    @cached_property
    def _likelihoods(self) -> list[ChebyshevLikelihood]:
        # Chebyshev interpolation is safe only for a single built-in family. Any other life might
        # have a narrow peak of density between two nodes.
        is_smooth = isinstance(self.family, Family) and is_built_in(self.family)
        return (
            condensed(self.contributions)
            if is_smooth
            else [ChebyshevLikelihood({}, self.contributions)]
        )

    def _log_likelihood(self, points: np.ndarray, likelihood: ChebyshevLikelihood) -> np.ndarray:
        # Work in blocks that fit the cache, but evaluate at least 500 lives in each pass over the
        # data.
        step = max(1, max(BLOCK // max(likelihood.size, 1), 500) // math.prod(self.stack_shape))
        blocks = (self.unordered_life(points[i : i + step]) for i in range(0, len(points), step))
        return np.concatenate([likelihood.log_likelihood(life) for life in blocks])

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        total: Array = sum(
            prior_density.log_density(points[..., i])
            for i, prior_density in enumerate(self.prior_densities.values())
        )
        offsets = points[..., self.dimension :]
        return total + STANDARD.log_density(offsets).sum(axis=-1) if offsets.size else total

    @np.errstate(all="ignore")
    def through_anchor(self, points: np.ndarray) -> np.ndarray:
        """Return the points with new scales, so that each life passes through its anchor."""
        moved = points.copy()
        prior_densities = list(self.prior_densities.values())
        for axis, scale in self.scale_axes.items():
            rough = self._component_life(scale, *self._values(points))
            life = FamilyLife.from_quantile(rough.family, rough.shapes, *scale.anchor)
            life = replace(life, slopes=rough.slopes, origin=self.centre)
            moved[..., axis] = prior_densities[axis].bounds.coordinate(
                *_scale_variable(scale, life)
            )
        return moved


def _scale_variable(scale: Scale, life: FamilyLife) -> tuple[np.ndarray, np.ndarray]:
    """Return the value, and its log, of the variable that parameterises a component's scale."""
    if scale.quantile_parameter is None:
        name = str(scale.coordinate).removesuffix(scale.component.suffix)
        return life.parameter(name), life.log_parameter(name)
    log_value = scale.quantile_parameter.varied_in(life)
    return np.exp(log_value), log_value
