"""One log posterior for many samples from the same test plan, stacked along a last axis.

A simulation study fits thousands of small samples. Fitting them together as arrays avoids Python's
overhead for each one. The posteriors stay independent, and each sample keeps the default priors
that it would get alone.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data.rows import Rows
from bayeslife.families import Family
from bayeslife.model.anchor import anchor_of
from bayeslife.model.default_priors import scale_prior, sets_the_spread, shape_prior
from bayeslife.model.likelihood import Contribution, Contributions, stacked_contributions_of
from bayeslife.model.log_posterior import HazardPoint, LogPosterior, QuantileParameter
from bayeslife.model.magnitudes import Examples, examples_for, unbounded
from bayeslife.model.specification import Specification
from bayeslife.model.user_input import quantile_parameter_of
from bayeslife.priors.densities import PriorDensity, stacked


def serves(family: Family) -> bool:
    """Tell whether samples can be stacked. They cannot if the data limit a parameter's range."""
    return not any(isinstance(end, str) for end in family.support)


class StackedSamples(NamedTuple):
    """The parts of a log posterior that depend on the data, with the samples as a last axis.

    These are the likelihood's contributions, the anchors and the default priors.
    """

    contributions: Contributions
    anchor: HazardPoint
    quantile_parameter: QuantileParameter
    scale_density: PriorDensity
    shape_densities: dict[str, PriorDensity]
    examples: Examples | None

    @classmethod
    def of(cls, rows: Rows, family: Family) -> "StackedSamples":
        samples = [rows.take(np.s_[:, i]) for i in range(rows.count.shape[1])]
        samples = [sample.take(sample.count > 0) for sample in samples]  # without their padding
        anchors = [anchor_of(sample) for sample in samples]
        points, priors = zip(*map(scale_prior, samples, anchors), strict=True)
        times = np.array([anchor.time for anchor in anchors])
        examples, _ = examples_for(family, samples[0])
        shape_densities = {
            name: stacked([shape_prior(family, name, s).law(family.is_real(name)) for s in samples])
            for name in family.shapes
            if sets_the_spread(family, name) or (examples and name in unbounded(family))
        }
        scale_density = stacked([prior.law(real=False).general() for prior in priors])
        anchor = HazardPoint(np.array([anchor.b_life.u for anchor in anchors]), np.log(times))
        quantile_parameter = QuantileParameter(
            *np.transpose([quantile_parameter_of(point) for point in points])
        )
        return cls(
            stacked_contributions_of(rows, times),
            anchor,
            quantile_parameter,
            scale_density,
            shape_densities,
            examples,
        )

    def density(self, specification: Specification) -> LogPosterior:
        """Return the specified model on these samples, each with its own default priors."""
        density = specification.density
        defaults = specification.defaults
        prior_densities = dict(density.prior_densities)
        for name, shape_density in self.shape_densities.items():
            if name in defaults:
                prior_densities[name] = shape_density
        (scale,) = density.scales
        if scale.coordinate and scale.coordinate in defaults:
            prior_densities[scale.coordinate] = self.scale_density
            scale = scale._replace(quantile_parameter=self.quantile_parameter)
        scale = scale._replace(anchor=self.anchor)
        examples = {scale.component: self.examples} if self.examples else {}
        return replace(
            density,
            contributions=self.contributions,
            prior_densities=prior_densities,
            scales=(scale,),
            examples=examples,
        )


def repeated(
    density: LogPosterior, size: int, contributions: Contributions | None = None
) -> LogPosterior:
    """Stack `size` copies of a log posterior. With `contributions`, they get those other data."""

    def copies(values: ArrayLike) -> np.ndarray:
        return np.multiply.outer(values, np.ones(size))

    contributions = contributions or {
        kind: Contribution(
            tuple(map(copies, contribution.log_times)),
            copies(contribution.weight),
            contribution.conditions,
        )
        for kind, contribution in density.contributions.items()
    }
    scales = tuple(s._replace(anchor=HazardPoint(*map(copies, s.anchor))) for s in density.scales)
    return replace(density, contributions=contributions, scales=scales)


def take(density: LogPosterior, members: np.ndarray) -> LogPosterior:
    """Return the log posterior of some of the stacked samples."""

    def pick(value: Any) -> Any:
        return value[..., members] if np.ndim(value) else value

    contributions = {
        k: Contribution(tuple(map(pick, t.log_times)), pick(t.weight))
        for k, t in density.contributions.items()
    }
    prior_densities = {
        name: prior_density.map(lambda _, value: pick(value))
        for name, prior_density in density.prior_densities.items()
    }
    scales = tuple(
        s._replace(
            anchor=HazardPoint(*map(pick, s.anchor)),
            quantile_parameter=s.quantile_parameter
            and QuantileParameter(*map(pick, s.quantile_parameter)),
        )
        for s in density.scales
    )
    return replace(
        density, contributions=contributions, prior_densities=prior_densities, scales=scales
    )
