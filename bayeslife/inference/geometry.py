"""The shape of one posterior, and the judgement of whether an expectation can be trusted.

`PosteriorGeometry` holds the summaries of a posterior that do not depend on the seed: its maximum,
a transport map that makes it nearly normal, and an importance sample that reaches far into its
tails. Both NUTS and quadrature start from these.

Draws cannot show what lies beyond the farthest of them, so an average of draws can be badly wrong
while its Monte Carlo error looks small. The importance sample is used to measure how much of an
integrand a run of the default length would miss. If that is little, the draws are used. Otherwise
the expectation is computed by quadrature or by importance sampling, and it is marked as doubtful if
that does not converge.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from bayeslife.combined.combination import hides_components
from bayeslife.families.conditions import UNCHANGED, Conditions
from bayeslife.families.life import Life
from bayeslife.inference.exact.choice import Exact, exact_posterior
from bayeslife.inference.exact.product import Product
from bayeslife.inference.exact.quadrature import MOST_PARAMETERS, Quadrature
from bayeslife.inference.importance import ImportanceMarginal, ImportanceSample, weighted_quantiles
from bayeslife.inference.optimize.multistart import (
    climb,
    distinct,
    has_rival,
    highest,
    masses,
    side_by_side,
)
from bayeslife.inference.optimize.relabelling import without_mirrors
from bayeslife.inference.posterior.base import (
    Expectation,
    LogMoment,
    Marginal,
    Minimiser,
    Moment,
    Quantile,
    Values,
)
from bayeslife.inference.posterior.draws import FEWEST_BEYOND
from bayeslife.inference.reparam.long_tails import is_split
from bayeslife.inference.reparam.transport import (
    BlockMap,
    Transport,
    TransportMap,
    curved_transport,
    transport_of_block,
)
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.quantities import Quantity
from bayeslife.numerics.newton import LaplaceFit, find_peak

_DEFAULT_DRAWS = 4000
# The part of an integrand beyond the farthest draw may be worth at most this many Monte Carlo
# errors.
_MAX_UNSEEN_ERRORS = 0.2
# A positive quantile is steady if the draws of any seed would agree on it to within this factor.
_STEADY_FACTOR = 5.0
# Quadrature is overruled if it differs from importance sampling by more than this many errors of
# the latter.
_MAX_DISAGREEMENT = 10.0
# With an effective sample size below this, the importance sample does not represent the posterior.
_MIN_EFFECTIVE_SIZE = 30
# Other peaks are comparable to the greatest if together they hold more than this fraction of the
# mass.
_COMPARABLE = 0.03
# An integrand's peak is near if the log posterior there is within this much of its maximum. For a
# normal posterior, that is three standard deviations.
_NEAR = 4.5


def can_integrate(density: LogPosterior) -> bool:
    """Tell whether each independent factor has few enough parameters for the exact method."""
    is_product = density.factorisation.is_exact
    pieces = [factor for _, factor in density.factors] if is_product else [density]
    return all(piece.dimension <= MOST_PARAMETERS for piece in pieces)


@dataclass(frozen=True, eq=False)
class PosteriorGeometry:
    """Summaries of one posterior that do not depend on the seed.

    `peak` is the Laplace approximation at the highest maximum. `has_rival_peaks` tells whether a
    deep valley separates it from another maximum of notable mass. The transport map, the importance
    sample and the exact posterior are each computed when first needed.
    """

    density: LogPosterior
    peak: LaplaceFit
    has_rival_peaks: bool
    # All the distinct maxima that were found. They are kept for models with hidden components, or
    # with failure modes that do not factorise.
    peaks: LaplaceFit | None = None
    # The geometry of each failure mode, if the modes are independent given the data.
    factors: Sequence["PosteriorGeometry"] = ()

    @classmethod
    def of(cls, density: LogPosterior) -> "PosteriorGeometry":
        """Search for the maxima of a log posterior, and return its geometry."""
        if density.factorisation.is_exact:
            factors = [cls.of(factor) for _, factor in density.factors]
            peak = side_by_side(density, [factor.peak for factor in factors])
            return cls(density, peak, any(f.has_rival_peaks for f in factors), factors=factors)
        peaks = climb(density)
        every = (
            distinct(density, peaks)
            if hides_components(density.family) or density.factors
            else None
        )
        return cls(density, highest(peaks), has_rival(density, peaks), every)

    @property
    def has_comparable_peaks(self) -> bool:
        """Whether a notable fraction of the mass lies at other peaks than the greatest."""
        shares = np.sort(masses(self.peaks)) if self.peaks else np.ones(1)
        return bool(shares[:-1].sum() > _COMPARABLE * shares.sum())

    @cached_property
    def has_split_tails(self) -> bool:
        """Whether a vague prior splits the mass between a long tail and a separate peak.

        Quadrature can weigh the two regions correctly, but Markov chains may not.
        """
        if self.factors:
            return any(factor.has_split_tails for factor in self.factors)
        return is_split(self.density, self.peak)

    @property
    def _is_multimodal(self) -> bool:
        """Whether the chains and the importance sample may miss a region of the posterior."""
        return self.has_rival_peaks or self.has_split_tails

    @cached_property
    def transport(self) -> Transport:
        """The transport map for the sampler and the importance sample."""
        density = self.density
        blocks = [axes for axes, _ in self.density.factors]
        if self.factors:
            return BlockMap(
                blocks, [cast(TransportMap, factor.transport) for factor in self.factors]
            )
        if blocks and not can_integrate(density):
            return BlockMap(
                blocks, [transport_of_block(density, self.peak, axes) for axes in blocks]
            )
        return curved_transport(density, self.peak, for_sampler=True)

    @cached_property
    def importance_sample(self) -> ImportanceSample:
        return ImportanceSample.of(self.density, self.transport, self.peak)

    @cached_property
    def exact(self) -> Exact | Product:
        """The posterior by the exact method: a closed form, one grid, or a grid for each mode."""
        if not self.factors:
            density = without_mirrors(self.density, self.peak)
            transport = cast(TransportMap, self.transport)
            # The map was fitted with the order of coordinates that suits the sampler. A grid does
            # better with another order.
            if density.dimension == MOST_PARAMETERS and transport.order:
                transport = curved_transport(self.density, self.peak)
            return exact_posterior(density, self.peak, transport)
        if self.density.dimension <= MOST_PARAMETERS:
            return Quadrature(self.density, self.peak)
        factors = [cast(Quadrature, factor.exact) for factor in self.factors]
        product = Product(self.density.at(UNCHANGED), factors)
        return product.at(self.density.conditions) if self.density.conditions else product

    @cached_property
    def life(self) -> Life:
        """The life distribution at each point of the importance sample."""
        return self.density.life(self.importance_sample.points)

    def at(self, conditions: Conditions) -> "PosteriorGeometry":
        """Return the same geometry, with life distributions under other conditions."""
        moved = replace(self, density=self.density.at(conditions))
        vars(moved).update(transport=self.transport, importance_sample=self.importance_sample)
        return moved

    def marginal(self, quantity: Quantity) -> ImportanceMarginal:
        return ImportanceMarginal(Values(quantity, self.life), self.importance_sample.log_weights)

    def expectations(
        self, marginal: Marginal, moments: Sequence[Moment]
    ) -> tuple[Marginal, list[Expectation]]:
        """Return the marginal that was used for the moments, and the moments themselves.

        That is the given `marginal`, unless it consists of draws that would miss too much of an
        integrand. Quadrature or importance sampling then takes its place where it can.
        """
        quantity = marginal.values.quantity
        if marginal.draws:
            draws = min(marginal.draws, _DEFAULT_DRAWS)
            if all(self._draws_suffice(quantity, moment, draws) for moment in moments):
                return marginal, [replace(marginal.expect(m), doubtful=False) for m in moments]
            if self._is_multimodal and not can_integrate(self.density):
                doubt = {"doubtful": True, "reason": "the posterior has separate peaks"}
                return marginal, [replace(marginal.expect(m), **doubt) for m in moments]  # type: ignore[arg-type]
            if not can_integrate(self.density):
                return self.marginal(quantity), [
                    self._by_importance_sampling(quantity, m) for m in moments
                ]
            marginal = self.exact.marginal(quantity)
        return marginal, [self._integrated(marginal, moment) for moment in moments]

    def _integrated(self, marginal: Marginal, moment: Moment) -> Expectation:
        """Return the exact method's result, after comparing it with importance sampling.

        The comparison is made only for a moment that draws would estimate well.
        """
        quantity = marginal.values.quantity
        found = marginal.expect(moment)
        is_settled = isinstance(moment, Quantile | Minimiser) and not found.doubtful
        if is_settled or not self._draws_suffice(quantity, moment, _DEFAULT_DRAWS):
            return found
        near = self.marginal(quantity).expect(moment)
        # Draws would estimate this moment well, so the difficulty lies in the grid, as at a jump of
        # the integrand, and not in the posterior.
        if found.doubtful:
            is_closer = near.error < np.nan_to_num(found.error, nan=np.inf)
            return replace(near if is_closer else found, doubtful=False)
        # A grid can cross a valley and reach a second peak of the integrand, at parameter values
        # that the data have ruled out.
        has_strayed = abs(found.value - near.value) > _MAX_DISAGREEMENT * near.error + found.error
        return near if has_strayed else found

    def _by_importance_sampling(self, quantity: Quantity, moment: Moment) -> Expectation:
        found = self.marginal(quantity).expect(moment)
        # A run of the default length would estimate this moment well, although the actual run was
        # too short.
        if self._draws_suffice(quantity, moment, _DEFAULT_DRAWS):
            return replace(found, doubtful=False)
        if found.doubtful or self._is_covered(quantity, moment):
            return found
        reason = "it depends on parameter values far from the posterior's highest peak"
        return replace(found, doubtful=True, reason=reason)

    @np.errstate(all="ignore")
    def _draws_suffice(self, quantity: Quantity, moment: Moment, draws: int) -> bool:
        """Tell whether this many independent draws would estimate the moment with a valid error.

        The integrand is clipped at its quantiles 1 / draws and 1 - 1 / draws, which is about as far
        as the draws would reach. What is clipped off must be small relative to the Monte Carlo
        error.
        """
        marginal = self.marginal(quantity)
        if isinstance(moment, Quantile):
            return not self._is_multimodal and _is_steady(marginal, moment.p, draws)
        integrand = marginal.integrand(moment)
        weights = marginal.weights
        farthest = weighted_quantiles(integrand, weights, np.array([1 / draws, 1 - 1 / draws]))
        seen = np.clip(integrand, *farthest)
        # Dividing by this range keeps the squares below from overflowing or underflowing.
        unit = np.ptp(farthest) or 1.0
        error = np.sqrt(weights @ ((seen - weights @ seen) / unit) ** 2 / draws)
        unseen = weights @ np.abs(integrand - seen) / unit
        return bool(unseen <= _MAX_UNSEEN_ERRORS * error) and self._is_covered(quantity, moment)

    def _is_covered(self, quantity: Quantity, moment: Moment) -> bool:
        """Tell whether the importance sample covers both the posterior and the integrand's peak."""
        if self._is_multimodal or self.importance_sample.effective_size < _MIN_EFFECTIVE_SIZE:
            return False
        density = self.density
        if density.dimension <= MOST_PARAMETERS or not isinstance(moment, LogMoment):
            return True

        # In many dimensions, the points can all miss the one direction that matters. So find the
        # peak of posterior times integrand, and check that it is near.
        def tilted(points: np.ndarray) -> np.ndarray:
            return density(points) + moment.log_integrand(Values(quantity, density.life(points)))

        top = find_peak(tilted, self.peak.location, tolerance=0.1, iterations=20)
        return bool(top.found and density(top.location[None])[0] > self.peak.height - _NEAR)


def _is_steady(marginal: ImportanceMarginal, p: float, draws: int) -> bool:
    """Tell whether this many draws fix a quantile well enough for its standard error to hold."""
    if min(p, 1 - p) * draws < FEWEST_BEYOND:
        return False
    unlucky = p + np.array([-5, 5]) * np.sqrt(p * (1 - p) / draws)
    low, high = weighted_quantiles(marginal.values.plain, marginal.weights, unlucky)
    return bool(low < 0 or high <= _STEADY_FACTOR * low)
