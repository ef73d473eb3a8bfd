"""Estimate the stress-strength reliability P(strength > stress), from one fit or from two.

If both sides come from one fit, at different conditions, the probability is a function of that
fit's parameters, and their correlation is kept. Two separate fits are taken as independent, and
their joint posterior or joint likelihood is the product. `model.exceedance` has the integral.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from bayeslife.combined.combination import components_of
from bayeslife.data.rows import are_same
from bayeslife.errors import InputError
from bayeslife.estimation.dispatch import apply_loss
from bayeslife.estimation.estimate import Decision, Estimate, decide
from bayeslife.estimation.losses import Approximated, Loss, LossLike, as_loss
from bayeslife.inference.optimize.delta_method import Wald
from bayeslife.inference.posterior.base import Marginal, Values
from bayeslife.inference.two_samples import joint_posterior, joint_wald
from bayeslife.model.covariates import spell_conditions
from bayeslife.model.exceedance import Exceedance, SafetyFactor, System
from bayeslife.results.interval import Interval
from bayeslife.results.mle_result import MLEResult
from bayeslife.results.posterior_result import PosteriorResult, announced, interval_of
from bayeslife.support.notation import as_probability

Fitted = PosteriorResult | MLEResult
_PAIRS = 16_384


def _share_data(first: Fitted, second: Fitted) -> bool:
    return are_same(first.sample.rows, second.sample.rows)


def _model_of(fit: Fitted) -> tuple[Any, ...]:
    """Return everything, apart from the data, that determines a posterior or an MLE."""
    families = [(type(p.family), repr(p.family.__getstate__())) for p in components_of(fit.family)]
    priors = fit.priors if isinstance(fit, PosteriorResult) else {}
    return fit.family.name, families, fit.model_data.covariates, dict(fit.fixed), priors


def _are_one_fit(first: Fitted, second: Fitted) -> bool:
    if not first.model_data.model_rows.equals(second.model_data.model_rows):
        return False
    if _model_of(first) != _model_of(second):
        return False
    if (
        isinstance(first, PosteriorResult)
        and isinstance(second, PosteriorResult)
        and not first.specification
    ):
        # Nothing describes a user's own PyMC model, but its draws tell it from another.
        one = np.ravel(first.draws.life.at(second.conditions).log_scale)
        other = np.ravel(second.draws.life.log_scale)
        return len(one) == len(other) and np.allclose(one, other, rtol=1e-9)
    return True


@dataclass(frozen=True, eq=False)
class StressStrengthResult:
    """A strength and a stress: one fit at two sets of conditions, or two separate fits.

    Both are Bayesian fits, or both are maximum likelihood fits.
    """

    strength: Fitted
    stress: Fitted
    system: System
    pairs: int = _PAIRS

    def __post_init__(self) -> None:
        both = self.strength, self.stress
        if type(self.strength) is not type(self.stress):
            raise InputError("Give two Bayesian fits, or two of maximum likelihood.")
        units = {fit.sample.unit for fit in both} - {""}
        if len(units) > 1:
            raise InputError(
                "Strength and stress need one unit of measurement, not "
                f"{' and '.join(sorted(units))}. Convert one of the samples."
            )
        if self._have_views and not self.is_one_fit and _share_data(*both):
            raise InputError("These fits share their data. Take both sides from one fit instead.")
        for fit in both:
            fit.require_conditions("A strength or a stress")

    @property
    def _have_views(self) -> bool:
        """Whether a side is taken at some conditions, or for some modes."""
        return bool(self.strength.conditions or self.stress.conditions)

    @cached_property
    def is_one_fit(self) -> bool:
        """Whether both sides come from the same fit, even if they were saved or copied apart."""
        first = self.strength
        second = self.stress
        if first.model_data is second.model_data:
            return True
        return self._have_views and _are_one_fit(first, second)

    @cached_property
    def quantity(self) -> Exceedance:
        both = self.strength, self.stress
        names = [f"T at {spell_conditions(fit.column_values) or 'a new batch'}" for fit in both]
        if not (self.is_one_fit and names[0] != names[1]):
            names = ["strength", "stress"]
        return Exceedance(
            self.system, self.system.label(*names), tuple(fit.conditions for fit in both)
        )

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(self.strength.notes + self.stress.notes))

    @property
    def _posteriors(self) -> tuple[PosteriorResult, PosteriorResult]:
        return cast(PosteriorResult, self.strength), cast(PosteriorResult, self.stress)

    @cached_property
    def marginal(self) -> Marginal:
        strength, stress = self._posteriors
        if self.is_one_fit:
            return strength.marginal(self.quantity)
        solutions = strength.solution, stress.solution
        return joint_posterior(*solutions, self.quantity, self.pairs).marginal(self.quantity)

    @property
    def is_bayesian(self) -> bool:
        return isinstance(self.strength, PosteriorResult)

    def _wald(self, prob: float) -> Wald:
        strength = cast(MLEResult, self.strength).maximum
        if self.is_one_fit:
            return strength.wald(self.quantity, prob)
        return joint_wald(strength, cast(MLEResult, self.stress).maximum, self.quantity, prob)

    def decide(self, loss: Loss) -> Decision:
        if self.is_one_fit:
            return self._posteriors[0].estimator.decide(self.marginal, loss)

        def refuse(_: Loss, asked: Approximated) -> Decision:
            raise InputError(
                "The approximations in `by` are not available for two separate fits. Use "
                f"{asked.loss} itself."
            )

        def bayes_estimate(plain: Loss) -> Decision:
            return decide(self.marginal, plain, None)

        without_mle = (
            "This loss needs the maximum likelihood estimates, and one of the samples has no "
            "regular one. Use a loss that is not balanced."
        )
        return apply_loss(loss, bayes_estimate, refuse, self._at_both_maxima, without_mle)

    def _at_both_maxima(self) -> float:
        first, second = (fit.estimator.fitted_life for fit in self._posteriors)
        if first is None or second is None:
            return np.nan
        return Values(self.quantity, SafetyFactor(first, second, self.system)).plain[0]

    def estimate(self, loss: LossLike | None) -> Estimate:
        if self.is_bayesian:
            loss = as_loss(loss or "squared")
            return announced(self.decide(loss).single(self.quantity, loss))
        if loss is not None:
            raise InputError(
                "Maximum likelihood takes no loss. To estimate under a loss, use bl.fit."
            )
        value, error, _, _ = self._wald(0.95)
        return Estimate(str(self.quantity), "mle", float(value), float(error))

    def interval(self, prob: float, kind: str) -> Interval:
        if self.is_bayesian:
            return interval_of(self.marginal, prob, kind)
        _, _, low, high = self._wald(as_probability(prob, "prob"))
        return Interval([float(low), float(high)])
