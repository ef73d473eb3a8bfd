"""Split a log posterior into its structure, which is compiled, and numbers, which are inputs.

Compiling a PyTensor graph takes far longer than sampling from a small model. So the graph holds as
little as possible: `structure_of` is the key under which compiled code is kept, and `data_of` gives
the numbers that are fed to it. `general` turns even the choice of prior into numbers, so that most
changes of prior need no new compilation.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayeslife.combined.combination import Component, names_of, nodes_of
from bayeslife.families import BUILT_IN
from bayeslife.model.log_posterior import LogPosterior, QuantileParameter, Scale
from bayeslife.numerics import xp
from bayeslife.numerics.bounds import POSITIVE, REAL
from bayeslife.numerics.xp import Array
from bayeslife.priors import densities, truncation
from bayeslife.priors.densities import PriorDensity


@dataclass(frozen=True)
class GenericPriorDensity(PriorDensity):
    """One log density, in the unconstrained coordinate y, that includes all the usual priors.

    It is the sum of a gamma, an inverse gamma, a beta and a normal log kernel. A particular prior
    sets the coefficients of the others to 0. `is_positive` and `is_real` choose the transform:
    exp(y), y itself, or else a logistic map onto the range from `low` to `low + width`.
    """

    is_positive: Array = 0.0
    is_real: Array = 0.0
    low: Array = 0.0
    width: Array = 1.0
    slope: Array = 0.0
    rate: Array = 0.0
    inverse_rate: Array = 0.0
    mean: Array = 0.0
    root_precision: Array = 0.0
    is_on_value: Array = 0.0  # whether the normal kernel applies to exp(y), and not to y
    a: Array = 0.0
    b: Array = 0.0
    constant: Array = 0.0

    def log_density(self, y: Array) -> Array:
        exp_y = xp.exp(xp.minimum(y, 700.0))
        exp_minus_y = xp.exp(xp.minimum(-y, 700.0))
        score = (xp.where(self.is_on_value > 0, exp_y, y) - self.mean) * self.root_precision
        gammas = self.slope * y - self.rate * exp_y - self.inverse_rate * exp_minus_y
        beta = self.a * y - (self.a + self.b) * xp.softplus(y)
        return gammas + beta - score**2 / 2 + self.constant

    def with_log(self, pm: Any, name: str) -> tuple[Array, Array]:
        y = pm.Flat(name)
        pm.Potential(f"{name}::prior", self.log_density(y))
        between = self.low + self.width * xp.exp(y - xp.softplus(y))
        other = xp.where(self.is_real > 0, y, between)
        is_positive = self.is_positive > 0
        value = xp.where(is_positive, xp.exp(xp.minimum(y, 700.0)), other)
        return value, xp.where(is_positive, y, xp.log(xp.maximum(other, 1e-300)))


def _kernel(prior_density: PriorDensity) -> dict[str, Array] | None:
    """Return the fields of a `GenericPriorDensity` that give this prior, or None if none do."""
    match prior_density:
        case densities.GammaKernel() | densities.PowerKernel():
            return {"slope": prior_density.shape, "rate": prior_density.rate}
        case densities.InverseGamma(shape, scale):
            return {"slope": -shape, "inverse_rate": scale}
        case densities.LogNormal(mu, sigma) | densities.Normal(mu, sigma):
            return {"mean": mu, "root_precision": 1 / sigma}
        case densities.PositiveNormal(mu, sigma):
            return {"mean": mu, "root_precision": 1 / sigma, "is_on_value": 1.0, "slope": 1.0}
        case densities.Flat():
            return {}
        case densities.Uniform() | truncation.Capped(prior_density=densities.Uniform()) if (
            not isinstance(getattr(prior_density, "prior_density", None), densities.Beta)
        ):
            shapes = {name: getattr(prior_density, name, 1.0) for name in ("a", "b")}
            return {
                "low": prior_density.low,
                "width": prior_density.high - prior_density.low,
                **shapes,
            }
    return None


def _general_density(prior_density: PriorDensity) -> PriorDensity:
    kernel = _kernel(prior_density)
    if kernel is None:
        return prior_density
    found = GenericPriorDensity(
        float(prior_density.bounds is POSITIVE), float(prior_density.bounds is REAL), **kernel
    )
    y = np.float64(prior_density.centre())
    return replace(found, constant=prior_density.log_density(y) - found.log_density(y))


def _general_scale(scale: Scale) -> Scale:
    # The quantile of a user's family may need a root search. Keep that search out of the graph when
    # the prior is on the scale parameter itself.
    if scale.coordinate is None or scale.component.family not in BUILT_IN.values():
        return scale
    return scale._replace(
        quantile_parameter=scale.quantile_parameter or QuantileParameter(0.0, False),
        uses_quantile=scale.quantile_parameter is not None,
    )


def general(density: LogPosterior) -> LogPosterior:
    """Return an equal log posterior in which the kind of each prior is an input of the graph."""
    general_densities = {
        name: _general_density(prior_density)
        for name, prior_density in density.prior_densities.items()
    }
    return replace(
        density,
        prior_densities=general_densities,
        scales=tuple(map(_general_scale, density.scales)),
    )


def data_of(density: LogPosterior) -> dict[str, np.ndarray]:
    """Return every number in the model, by the name of its `pm.Data`."""
    data: dict[str, Any] = {}
    for kind, (log_times, weight, conditions, _) in density.contributions.items():
        data |= {f"{kind}_log_time_{i}": log_t for i, log_t in enumerate(log_times)}
        data |= {f"{kind}_term_{i}": term for i, term in enumerate(conditions.arrays())}
        data[f"{kind}_weight"] = weight
    for i, name in enumerate(density.spans):
        data |= {f"term_{i}_centre": density.centre[name], f"term_{i}_span": density.spans[name]}
    names = [*density.family.parameters, *density.coefficient_spans]
    data |= {f"{name}_fixed": density.fixed[name] for name in names if name in density.fixed}
    for name, prior_density in density.prior_densities.items():
        data |= {f"{name}_prior_{key}": number for key, number in prior_density.numbers().items()}
    if density.latent:
        data["offset_means"] = np.zeros(len(density.latent.groups))
    for component, _, _, quantile_parameter, uses_quantile in density.scales:
        of_quantile = quantile_parameter._asdict() if quantile_parameter else {}
        numbers = of_quantile | {"is_used": uses_quantile}
        data |= {f"pin_{name}{component.suffix}": v for name, v in numbers.items() if v is not None}
    return {name: np.array(value, dtype=float) for name, value in data.items()}


def structure_of(density: LogPosterior) -> tuple[Any, ...]:
    """Return a key that is equal for models that can share compiled code.

    Such models differ only in their `data_of`, whose entries are matched by position.
    """
    tree = tuple(
        (type(node.family), repr(node.family.__getstate__()), node.family.parameters)
        if isinstance(node, Component)
        else (node.kind, len(node.members))
        for node in nodes_of(density.family)
        # A branch that could take several members, and has one, has the graph of that member.
        if isinstance(node, Component) or len(node.members) > 1 or not node.kind.takes_several
    )
    return (
        tree,
        tuple((kind, len(c.conditions.arrays())) for kind, c in density.contributions.items()),
        density.latent and list(density.spans).index(density.latent.term),
        tuple(name in density.fixed for name in names_of(density.family, density.spans)),
        tuple(prior_density.form() for prior_density in density.prior_densities.values()),
        tuple(
            (scale.quantile_parameter is None, scale.uses_quantile is None)
            for scale in density.scales
        ),
    )
