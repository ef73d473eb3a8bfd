"""Estimates that need more than one posterior's moments: balanced, averaged or approximated."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayeslife.errors import InputError
from bayeslife.estimation.dispatch import apply_loss
from bayeslife.estimation.estimate import Decision, check_pair, decide
from bayeslife.estimation.losses import Approximated, Balanced, Loss, incurred
from bayeslife.families.life import Life
from bayeslife.inference.approximations import Expansion
from bayeslife.inference.e_bayes import Averaged
from bayeslife.inference.existence.tails import Tails
from bayeslife.inference.optimize.maximum_likelihood import Maximum
from bayeslife.inference.posterior.base import LogPower, Marginal, Mean, Minimiser, Values
from bayeslife.inference.solve import Solution
from bayeslife.model.quantities import Custom, Quantity, is_real_parameter
from bayeslife.numerics.arrays import Floats

_NO_MAXIMUM = (
    "This estimate needs the maximum likelihood estimate, and these data have no regular one. Use "
    "a loss that is not balanced, and leave out `by`."
)
_ROUGH_AVERAGE = 0.1  # the gap to a rule with half the nodes; the real error is about its square
_ROUGH_E_BAYES = (
    "it changes too fast with the prior's hyperparameters to be averaged reliably. Give the "
    "hyperparameters a narrower range."
)
_BROKE_DOWN = (
    "The approximation breaks down on these data: its value is infinite or impossible. Leave out "
    "`by` to use the posterior itself."
)


@dataclass(frozen=True, eq=False)
class Estimator:
    """Applies any loss to a solution, or to a batch of them."""

    solution: Solution
    averaged: Averaged | None = None
    unit: str = ""

    @property
    def _tails(self) -> Tails:
        if self.solution.tails is None:
            raise InputError(
                "Balanced losses and approximations need the likelihood's peak, which is not "
                "known for random batches or your own PyMC draws."
            )
        return self.solution.tails

    @cached_property
    def _maximum(self) -> Maximum:
        return Maximum.of(self._tails.density)

    @cached_property
    def _about_maximum(self) -> Expansion:
        return Expansion.about(self._tails.density, self._maximum.density, self._maximum.peak)

    @cached_property
    def _about_peak(self) -> Expansion:
        return Expansion.about(self._tails.density, self._tails.density, self._tails.peak)

    @property
    def fitted_life(self) -> Life | None:
        return self._maximum.life if self._maximum.peak.found else None

    def mle(self, quantity: Quantity) -> Floats:
        values = Values(quantity, self._maximum.life).plain[0]
        return np.where(self._maximum.peak.found, values, np.nan)

    @np.errstate(all="ignore")
    def decide(self, marginal: Marginal, loss: Loss, measured: bool = True) -> Decision:
        """Return the estimate; if `measured`, an approximation has its distance as its error."""
        quantity = marginal.values.quantity

        def approximation(plain: Loss, asked: Approximated) -> Decision:
            check_pair(quantity, asked, marginal.values.life.family)
            found = self._approximated(quantity, plain, asked.by)
            return _measured(found, self._own(marginal, plain)) if measured else found

        bayes_estimate = partial(self._own, marginal)
        mle = partial(self.mle, quantity)
        found = apply_loss(loss, bayes_estimate, approximation, mle, _NO_MAXIMUM)
        doubt = self.solution.doubt_about(quantity)
        if doubt and not found.undefined:
            found = found._replace(unstable=np.True_, reason=doubt)
        return found

    def risk(self, marginal: Marginal, loss: Loss, estimate: Floats) -> Floats:
        """Return the posterior expected loss of an estimate."""
        is_balanced = isinstance(getattr(loss, "loss", loss), Balanced) or isinstance(
            loss, Balanced
        )
        mle = self.mle(marginal.values.quantity) if is_balanced else np.nan
        return marginal.average(lambda g: incurred(loss, estimate, g, mle))

    def _own(self, marginal: Marginal, loss: Loss) -> Decision:
        if self.averaged is None:
            return decide(marginal, loss, self.solution.tails, self.solution.geometry, self.unit)
        if isinstance(loss.moments()[0], Minimiser):
            raise InputError("e_bayes takes the built-in losses only.")
        members = self.averaged
        conditions = self._tails.density.conditions
        posterior: Any = members.posterior.at(conditions) if conditions else members.posterior
        tails = Tails(members.density.at(conditions), members.peak)
        each = decide(posterior.marginal(marginal.values.quantity), loss, tails, None, self.unit)
        values, errors, are_unstable = (
            np.broadcast_to(array, members.weights.shape) for array in each[:3]
        )
        value = members.weights @ values
        undefined = np.any(each.undefined)
        unstable = members.weights @ are_unstable > 1e-6
        reason = each.reason if undefined or unstable else ""
        of_average = members.error_of_average(values)
        if not reason and not of_average <= _ROUGH_AVERAGE * (members.weights @ np.abs(values)):
            unstable = np.True_
            reason = _ROUGH_E_BAYES
        error = members.weights @ errors + of_average + 1e-7 * abs(value)
        return Decision(value, error, unstable and not undefined, undefined, reason)

    def _approximated(self, quantity: Quantity, loss: Loss, by: str) -> Decision:
        if self.averaged:
            raise InputError(
                "e_bayes averages over many posteriors, so the approximations do not apply to it. "
                "Leave out `by`."
            )
        family = self._tails.density.family
        if by == "lindley":
            expectation = self._about_maximum.lindley
            is_regular = self._maximum.peak.found & (not self._maximum.at_edges)
        else:
            expectation = self._about_peak.tierney_kadane
            is_regular = np.True_
        is_positive = not is_real_parameter(quantity, family)
        if isinstance(quantity, Custom):
            is_positive = bool((self.solution.posterior.marginal(quantity).values.plain > 0).all())
        moments: Any = loss.moments()
        value = loss.rule(
            *(
                np.exp(expectation(quantity, LogPower(1)))
                if is_positive and moment == Mean()
                else expectation(quantity, moment)
                for moment in moments
            )
        )
        undefined = ~(np.isfinite(value) & is_regular)
        reason = "" if not np.any(undefined) else _BROKE_DOWN if np.all(is_regular) else _NO_MAXIMUM
        return Decision(np.where(undefined, np.nan, value), np.nan, False, undefined, reason)


def _measured(approximate: Decision, own: Decision) -> Decision:
    if approximate.undefined:
        return approximate
    if own.undefined or own.unstable:
        reason = f"The estimate that it approximates cannot be trusted: {own.reason}"
        return approximate._replace(unstable=np.True_, reason=reason)
    return approximate._replace(error=np.abs(approximate.value - own.value))
