"""A likelihood's maximum in its setting: the value behind an `MLE`."""

import math
from dataclasses import dataclass, replace

from bayeslife.decisions.estimate import Estimate
from bayeslife.errors import InputError, warn
from bayeslife.inference.maximum_likelihood import Maximum
from bayeslife.model.covariates import Conditions
from bayeslife.model.quantities import QuantityLike
from bayeslife.model.specification import Specification
from bayeslife.results import advice
from bayeslife.results.setting import Setting


@dataclass(frozen=True, eq=False, kw_only=True)
class Likeliest(Setting):
    maximum: Maximum

    def at(self, conditions: Conditions) -> "Likeliest":
        checked = self.regression.check(conditions)
        density = replace(self.maximum.density, point=self.regression.point(checked))
        return replace(self, conditions=checked, maximum=Maximum(density, self.maximum.peak))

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
        figures = map(float, self.maximum.wald(self.quantity(quantity), prob))
        return dict(zip(("mle", "standard_error", "low", "high"), figures, strict=True))

    def estimate(self, quantity: QuantityLike) -> Estimate:
        name, found = str(self.quantity(quantity)), self.summary(quantity)
        if math.isfinite(found["mle"]):
            return Estimate(name, "mle", found["mle"], found["standard_error"])
        reason = f"{name} is not finite at the maximum likelihood estimate."
        warn(reason)
        return Estimate(name, "mle", math.nan, math.nan, "undefined", reason)


def maximise(specification: Specification) -> Likeliest:
    """Maximise the likelihood, refusing one that has no maximum."""
    for message in advice.on_columns(specification.sample, specification.regression):
        warn(message)
    maximum = Maximum.of(specification.density)
    if not maximum.peak.found:
        raise InputError(
            f"No maximum of the {maximum.density.family.name} likelihood exists for these data: it "
            f"keeps rising, or stays level, {maximum.escape()}. Fix a parameter, choose a simpler "
            "family, or fit with priors, which give an answer all the same."
        )
    if doubt := advice.on_fraction(*maximum.scatter(), specification.regression):
        warn(doubt)
    return Likeliest.of(specification, maximum=maximum)
