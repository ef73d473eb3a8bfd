"""The result of a maximum likelihood fit, which the public `MLE` wraps.

Standard errors and intervals are Wald's, from the observed information. The result also says when
that theory does not apply: at a boundary, in a limit, or at a local maximum of an unbounded
likelihood.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from bayeslife.combined.combination import branches_of
from bayeslife.errors import InputError, warn
from bayeslife.estimation.estimate import Estimate
from bayeslife.inference.optimize.maximum_likelihood import Maximum, unbounded_where
from bayeslife.inference.posterior.weighted import WeightedDraws
from bayeslife.model.covariates import Use
from bayeslife.model.formula_accuracy import faults_at
from bayeslife.model.quantities import Parameter, Quantity, QuantityLike
from bayeslife.model.specification import Specification
from bayeslife.results import prior_warnings, weak_data_warnings
from bayeslife.results.base import ResultBase
from bayeslife.results.column_warnings import on_columns

_CLOSE = 3.0  # another maximum within this much log-likelihood fits about as well


@dataclass(frozen=True, eq=False, kw_only=True)
class MLEResult(ResultBase):
    maximum: Maximum

    def moved(self, **changes: Any) -> "MLEResult":
        density = self.maximum.density.at(replace(self, **changes).conditions)
        return replace(self, **changes, maximum=replace(self.maximum, density=density))

    @property
    def notes(self) -> list[str]:
        on_edges = [
            (
                f"{name} is at an end of its range, where it has no standard error. The standard "
                "errors of the other parameters treat it as known."
            )
            for name in self.maximum.at_edges
        ]
        return [*super().notes, *self.on_other_heights, *on_edges]

    @property
    def weighted_draws(self) -> WeightedDraws:
        return WeightedDraws.only(self.maximum.life)

    @property
    def on_other_heights(self) -> list[str]:
        """A note that the maximum is only local, if the likelihood can be unbounded."""
        is_at_wall = self.maximum.at_edges and self.maximum.on_the_way is None
        where = unbounded_where(self.family)
        if is_at_wall or not where:
            return []
        close = [h for h in self.maximum.other_heights if h > self.log_likelihood - _CLOSE]
        rivals = f" Another maximum, at {close[0]:.2f}, fits about as well." if close else ""
        return [
            "This is a local maximum, the highest regular one found. The likelihood of this model "
            f"can grow without bound where {where}, but that is not a sensible fit.{rivals}"
        ]

    @property
    def on_limit(self) -> list[str]:
        """A note that the likelihood is highest in the limit of a parameter, if that is so."""
        if self.maximum.on_the_way is None:
            return []
        (name,) = self.maximum.at_edges
        end = f"{self.params[name]:g}".replace("inf", "infinity")
        return [
            f"The likelihood is highest in the limit as {name} goes to {end}, so the estimates are "
            f"those of that simpler life. The intervals leave out the uncertainty in {name}, and "
            "may be too short. Choose the simpler family, or fit with priors."
        ]

    @property
    def params(self) -> dict[str, float]:
        return {name: self.fixed.get(name, self.summary(name)["mle"]) for name in self.names}

    @property
    def standard_errors(self) -> dict[str, float]:
        return {name: self.summary(name)["standard_error"] for name in self.parameters}

    @property
    def log_likelihood(self) -> float:
        return float(self.maximum.peak.height)

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return len(self.parameters) * math.log(self.sample.units) - 2 * self.log_likelihood

    def summary(self, quantity: QuantityLike, prob: float = 0.95) -> dict[str, float]:
        figures = map(float, self.maximum.wald(self.checked(quantity), prob))
        return dict(zip(("mle", "standard_error", "low", "high"), figures, strict=True))

    def on_open(self, quantities: Sequence[Quantity]) -> list[str]:
        """Return a warning if the data say almost nothing about some of these quantities."""
        causes = []
        for quantity in quantities:
            value, _, low, high = map(float, self.maximum.wald(quantity, 0.95))
            is_wide = weak_data_warnings.is_too_wide(
                quantity, (low, value, high), self.is_as_tested
            )
            causes.append("width" if is_wide else "")
        return weak_data_warnings.messages(quantities, causes, self.column_values)

    def interval(self, quantity: QuantityLike, prob: float) -> tuple[float, float]:
        resolved = self.quantity(quantity)
        found = self.summary(quantity, prob)
        for message in self.on_open([resolved]):
            warn(message)
        if math.isnan(found["low"]) and str(resolved) not in self.maximum.at_edges:
            warn(
                f"{resolved} has no Wald interval, because its estimate is {found['mle']:g}, at an "
                "end of its range. Fit with priors for an interval."
            )
        return found["low"], found["high"]

    def estimate(self, quantity: QuantityLike) -> Estimate:
        name = str(self.quantity(quantity))
        found = self.summary(quantity)
        if math.isfinite(found["mle"]):
            return Estimate(name, "mle", found["mle"], found["standard_error"])
        reason = f"{name} is not finite at the maximum likelihood estimate."
        warn(reason)
        return Estimate(name, "mle", math.nan, math.nan, "undefined", reason)


def _with_sensible_limit(maximum: Maximum) -> Maximum:
    """Accept the limit of one parameter as the MLE, if all others have finite errors there."""
    for backwards in (False, True):
        limit = maximum.or_limit(backwards)
        if limit is not maximum:
            others = [
                name for name in maximum.density.free_parameters if name not in limit.at_edges
            ]
            errors = [limit.wald(Parameter(name), 0.95)[1] for name in others]
            if errors and all(map(math.isfinite, errors)):
                return limit
    return maximum


def maximise(specification: Specification) -> MLEResult:
    """Maximise the likelihood, refusing one that has no maximum."""
    specification.model_data.require(Use.MAXIMUM_LIKELIHOOD)
    for message in on_columns(specification.sample, specification.model_data):
        warn(message)
    maximum = _with_sensible_limit(Maximum.of(specification.density))
    inaccuracies = faults_at(maximum.density, maximum.life)
    if not maximum.peak.found:
        doubt = "".join(
            f" Rounding errors may also have hidden the maximum. {fault}" for fault in inaccuracies
        )
        kind = "regular maximum" if unbounded_where(maximum.density.family) else "maximum"
        raise InputError(
            f"No {kind} of the {maximum.density.family.name} likelihood exists for these data: it "
            f"keeps rising, or stays level, {maximum.escape()}. Fix a parameter, choose a simpler "
            f"family, or fit with priors, which give an answer all the same.{doubt}"
        )
    fit = MLEResult.of(specification, maximum=maximum)
    scattered = (
        prior_warnings.on_fractions(*maximum.scatter(), fit.model_data)
        if branches_of(fit.family)
        else []
    )
    for message in (*inaccuracies, *scattered, *fit.on_other_heights, *fit.on_limit):
        warn(message)
    return fit
