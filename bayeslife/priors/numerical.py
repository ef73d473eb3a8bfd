"""Prior densities that are computed numerically: users' formulas, and hierarchical priors.

A user's formula is normalised by summing it on a grid. In a hierarchical prior, the hyperparameters
are integrated out by quadrature, which leaves a finite mixture. The model then has no additional
dimension, so the exact method can still be used. The nodes are evenly spaced after a sinh
transform, which makes them dense near the centre and still reaches heavy tails.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import log_softmax, logsumexp

from bayeslife.errors import InputError
from bayeslife.families.formulas.evaluation import Evaluation
from bayeslife.families.formulas.expressions import Node
from bayeslife.numerics import xp
from bayeslife.numerics.bounds import REAL, Bounds
from bayeslife.numerics.xp import Array
from bayeslife.priors.densities import OnRange, PriorDensity, stacked

_MOST_NODES = 20_000


@dataclass(frozen=True)
class _Constant(OnRange):
    """A density whose numbers are constants of the compiled graph, identified by its `spelling`."""

    spelling: str
    range: Bounds
    middle: float

    @property
    def bounds(self) -> Bounds:
        return self.range

    def centre(self) -> float:
        return self.middle

    def map(self, function: Callable[[str, Array], Array], prefix: str = "") -> PriorDensity:
        return self

    def form(self) -> tuple[Any, ...]:
        return type(self), self.spelling, self.range

    def times(self, factor: float) -> PriorDensity:
        if factor != 1:
            raise InputError(
                f"The prior {self.spelling} cannot be used for a coefficient of a covariate. Use "
                "a prior such as normal(mu, sigma) or between(low, high)."
            )
        return self


@dataclass(frozen=True)
class FormulaDensity(_Constant):
    """A density proportional to a formula."""

    formula: Node
    log_total: float = 0.0
    proper: bool = True  # type: ignore[assignment]

    def _there(self, value: Array, log_value: Array) -> Evaluation:
        there = Evaluation(log_value, {})
        return there.with_real_time(value) if self.range.low < 0 else there

    def log_pdf(self, value: Array, log_value: Array) -> Array:
        return (
            self._there(value, log_value).log(self.formula)
            - self.log_total
            + xp.where(value > 0, 0.0, 0.0)
        )

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, spelling: str, bounds: Bounds, formula: Node) -> "FormulaDensity":
        """Normalise a formula on a grid. It is improper if its mass does not fall at both ends."""
        prior_density = cls(spelling, bounds, 0.0, formula)
        y = np.sinh(np.linspace(-7, 7, 20_001))
        y = y * (1 if bounds is not REAL else np.cosh(y / 30))
        signs = prior_density._there(bounds.value(y), bounds.log_value(y)).signed(formula)[0]
        logs = prior_density.log_density(y)
        if np.any((signs < 0) & (np.abs(y) < 20)) or np.isnan(logs[np.abs(y) < 20]).any():
            raise InputError(
                f"The prior {spelling} is negative or undefined for some x. A density must be 0 "
                f"or more wherever x is {bounds}. Check the formula."
            )
        masses = np.nan_to_num(logs, nan=-np.inf) + np.log(np.gradient(y))
        if max(masses[0], masses[-1]) >= masses.max() - 5:
            return replace(prior_density, proper=False)
        return replace(prior_density, middle=y[np.argmax(masses)], log_total=logsumexp(masses))


@dataclass(frozen=True, eq=False)
class MixtureDensity(_Constant):
    """A finite mixture. The hyperparameters of `prior_densities` are arrays over its members."""

    prior_densities: PriorDensity
    log_weights: np.ndarray

    def log_density(self, y: Array) -> Array:
        if xp.is_symbolic(y):
            import pytensor.tensor as pt

            return pt.logsumexp(self.prior_densities.log_density(y) + self.log_weights)
        distinct, places = np.unique(y, return_inverse=True)  # a grid repeats them
        blocks = np.array_split(
            distinct[:, None], 1 + distinct.size * self.log_weights.size // 10**6
        )
        logs = [
            logsumexp(self.prior_densities.log_density(b) + self.log_weights, axis=1)
            for b in blocks
        ]
        return np.concatenate(logs)[places].reshape(np.shape(y))

    def log_pdf(self, value: Array, log_value: Array) -> Array:
        y, log_jacobian = self.range.locate(value)
        return self.log_density(y) - log_jacobian


def _nodes(prior_density: PriorDensity, count: int, depth: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and log weights of a quadrature rule for a hyperprior.

    The `count` nodes spread out from the median, until the log weight has fallen by `depth`.
    """
    low, middle, high = prior_density.coordinates_at(np.array([0.25, 0.5, 0.75]))
    steps = np.linspace(-6, 6, 1201)
    logs = prior_density.log_density(middle + (high - low) * np.sinh(steps)) + np.log(
        np.cosh(steps)
    )
    kept = steps[logs > logs.max() - depth]
    steps = np.linspace(kept[0], kept[-1], count)
    y = middle + (high - low) * np.sinh(steps)
    log_weights = log_softmax(prior_density.log_density(y) + np.log(np.cosh(steps)))
    return prior_density.bounds.value(y), log_weights


@np.errstate(all="ignore")
def mixture(
    spelling: str,
    build: Callable[..., PriorDensity],
    upper: Sequence[PriorDensity],
    counts: Sequence[int],
    depth: float,
) -> MixtureDensity:
    """Return the mixture of ``build(*hyperparameters)`` over a product grid of hyperparameters.

    `upper` holds the hyperpriors, and `counts` the number of nodes for each.
    """
    values, weights = zip(
        *(_nodes(w, n, depth) for w, n in zip(upper, counts, strict=True)), strict=True
    )
    prior_densities = [build(*numbers) for numbers in itertools.product(*values)]
    kinds = {(type(prior_density), prior_density.bounds) for prior_density in prior_densities}
    if len(kinds) > 1 or not prior_densities[0].proper:
        raise InputError(
            f"In {spelling}, the prior must be proper, and its range must be known. Give the ends "
            "of its range as numbers, and do not use an improper prior."
        )
    log_weights = np.array([*map(sum, itertools.product(*weights))])
    heaviest = prior_densities[np.argmax(log_weights)]
    return MixtureDensity(
        spelling,
        heaviest.bounds,
        float(heaviest.centre()),
        stacked(prior_densities),
        log_weights,
    )


@np.errstate(all="ignore")
def marginal_prior(
    spelling: str, build: Callable[..., PriorDensity], upper: Sequence[PriorDensity]
) -> MixtureDensity:
    """Integrate the hyperparameters out, doubling the nodes of each until the density converges."""
    counts = [25] * len(upper)
    prior_density = mixture(spelling, build, upper, counts, 30.0)
    y = prior_density.middle + np.sinh(np.linspace(-3, 3, 61))
    for axis in range(len(upper)):
        while True:
            finer = [2 * n - 1 if i == axis else n for i, n in enumerate(counts)]
            if np.prod(finer) > _MOST_NODES:
                raise InputError(
                    f"The hierarchical prior {spelling} cannot be computed accurately, because it "
                    "is too narrow compared with its hyperpriors. Make the prior wider, or the "
                    "hyperpriors narrower."
                )
            better = mixture(spelling, build, upper, finer, 30.0)
            rough = prior_density.log_density(y)
            fine = better.log_density(y)
            if np.abs(rough - fine)[fine > fine.max() - 15].max() < 1e-6:
                break
            prior_density = better
            counts = finer
    return prior_density
