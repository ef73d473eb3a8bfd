"""The joint posterior, or joint maximum likelihood fit, of two independent samples.

Stress-strength reliability, P(strength > stress), depends on two separate fits. They are
independent, so their joint density is a product. It is integrated on one grid if both fits are
exact and have at most three parameters in all. Otherwise, draws or nodes of the two are paired.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life
from bayeslife.inference.exact.quadrature import MOST_PARAMETERS, Quadrature
from bayeslife.inference.optimize.delta_method import Wald, wald
from bayeslife.inference.optimize.maximum_likelihood import Maximum
from bayeslife.inference.posterior.base import Posterior, Values
from bayeslife.inference.posterior.draws import Draws
from bayeslife.inference.posterior.weighted import WeightedDraws
from bayeslife.inference.solve import Solution
from bayeslife.model.exceedance import Exceedance, SafetyFactor, System
from bayeslife.model.target import TargetDensity
from bayeslife.numerics.newton import LaplaceFit


@dataclass(frozen=True, eq=False)
class _JointDensity:
    """The product of two densities, which is a `TargetDensity` itself.

    A point holds the coordinates of the strength, followed by those of the stress.
    """

    strength: TargetDensity
    stress: TargetDensity
    system: System
    stack_shape: tuple[int, ...] = ()

    @property
    def dimension(self) -> int:
        return self.strength.dimension + self.stress.dimension

    def life(self, points: np.ndarray) -> Life:
        first, second = np.split(points, [self.strength.dimension], axis=-1)
        return SafetyFactor(self.strength.life(first), self.stress.life(second), self.system)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        first, second = np.split(points, [self.strength.dimension], axis=-1)
        return self.strength(first) + self.stress(second)

    def at(self, conditions: Conditions) -> "_JointDensity":
        strength = self.strength.at(conditions)
        return replace(self, strength=strength, stress=self.stress.at(conditions))


def _joint_peak(first: LaplaceFit, second: LaplaceFit) -> LaplaceFit:
    return LaplaceFit(
        location=np.r_[first.location, second.location],
        frame=block_diag(first.frame, second.frame),
        height=first.height + second.height,
        found=first.found & second.found,
    )


def joint_wald(strength: Maximum, stress: Maximum, chance: Exceedance, prob: float) -> Wald:
    """Return the estimate of the reliability from two maxima, with its error and interval."""
    density = _JointDensity(strength.density, stress.density, chance.system)
    return wald(density, _joint_peak(strength.peak, stress.peak), chance, prob)


def joint_posterior(
    strength: Solution, stress: Solution, chance: Exceedance, size: int
) -> Posterior:
    """Return the joint posterior of the strength and the stress.

    If either was sampled, their draws are paired. Two exact posteriors share one grid if they have
    few enough parameters, and are otherwise represented by about `size` pairs.
    """
    both = strength.posterior, stress.posterior
    draw_shapes = [each.life.shape for each in both if isinstance(each, Draws)]
    if draw_shapes:
        count, length = np.min(draw_shapes, axis=0).tolist()
        first, second = (
            each.draws((count, length), seed)[0].map(lambda values: values[:count, :length])
            for seed, each in enumerate(both)
        )
        # Two runs with the same seed are correlated. Reversing one of them removes that
        # correlation, and keeps its autocorrelation.
        reversed_second = second.map(lambda values: values[::-1, ::-1])
        return Draws(SafetyFactor(first, reversed_second, chance.system))
    assert strength.geometry is not None  # as for every exact posterior
    assert stress.geometry is not None
    density = _JointDensity(strength.geometry.density, stress.geometry.density, chance.system)
    if density.dimension <= MOST_PARAMETERS:
        return Quadrature(density, _joint_peak(strength.geometry.peak, stress.geometry.peak))
    return Draws(_evenly_paired(WeightedDraws.of(both[0]), WeightedDraws.of(both[1]), chance, size))


def _evenly_paired(
    strength: WeightedDraws, stress: WeightedDraws, chance: Exceedance, size: int
) -> SafetyFactor:
    """Pair two posteriors by quasi-Monte Carlo, in the shape of four chains.

    Each posterior's points are sorted by the reliability that they give against a typical point of
    the other. Pairs are then chosen at the cumulative weights of a golden-ratio lattice.
    """

    def pick(points: WeightedDraws, index: Any) -> Life:
        return points.life.map(lambda values: values[index])

    def at_levels(points: WeightedDraws, effect: np.ndarray, levels: np.ndarray) -> Life:
        order = np.argsort(effect)
        totals = np.cumsum(points.weights[order])
        return pick(points, order[np.searchsorted(totals, levels * totals[-1])])

    typical = [pick(points, np.argmax(points.weights)) for points in (strength, stress)]
    steps = np.random.default_rng(0).permutation(size).reshape(4, -1) + 0.5
    of_strength = Values(chance, SafetyFactor(strength.life, typical[1], chance.system)).log
    of_stress = Values(chance, SafetyFactor(typical[0], stress.life, chance.system)).log
    return SafetyFactor(
        at_levels(strength, of_strength, steps / size),
        at_levels(stress, of_stress, steps * (np.sqrt(5) - 1) / 2 % 1),
        chance.system,
    )
