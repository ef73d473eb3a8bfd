"""The result of a Bayesian fit, which the public `Fit` wraps, and `analyse`, which makes it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.combined.combination import components_of
from bayeslife.errors import InputError, unknown, warn
from bayeslife.estimation.estimate import Estimate, known_value
from bayeslife.estimation.estimators import Estimator
from bayeslife.estimation.losses import Loss, LossLike, as_loss
from bayeslife.families.life import Life
from bayeslife.inference.empirical_bayes import fit_rates
from bayeslife.inference.posterior.base import Marginal
from bayeslife.inference.posterior.draws import Draws
from bayeslife.inference.posterior.weighted import WeightedDraws
from bayeslife.inference.sampler.nuts import Progress, SamplerOptions, silently
from bayeslife.inference.solve import PARTS_NOTE, Solution, require_room, solve
from bayeslife.model.likelihood import has_fixed_rules
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.quantities import BLife, MedianLife, Parameter, Quantity, QuantityLike
from bayeslife.model.specification import Specification
from bayeslife.priors import Prior
from bayeslife.results import mode_warnings, prior_warnings, weak_data_warnings
from bayeslife.results.base import ResultBase
from bayeslife.results.column_warnings import on_columns
from bayeslife.results.integral_check import on_fixed_rules
from bayeslife.results.interval import Interval
from bayeslife.support import limits
from bayeslife.support.notation import as_probability, spell_percent
from bayeslife.support.progress import display

_MOST_DRAWS = 4000  # the most draws that curves and checks use
_CHECKED_LIVES = 60


@dataclass(frozen=True, eq=False, kw_only=True)
class PosteriorResult(ResultBase):
    """A posterior, with its data, model and warnings.

    A result from the draws of a user's own PyMC model has no `specification` and no `settings`.
    """

    method: str
    warnings: tuple[str, ...]
    solution: Solution
    specification: Specification | None = None
    settings: SamplerOptions | None = None
    known_draws: Draws | None = None
    # The pointwise log-likelihood, if some units have other parameters than the selected draws.
    by_unit: np.ndarray | None = None

    @property
    def priors(self) -> dict[str, Prior]:
        return dict(self.specification.priors) if self.specification else {}

    @property
    def notes(self) -> list[str]:
        defaults = self.specification.defaults if self.specification else ()
        suited = self.specification.suited if self.specification else ()
        notes = super().notes
        if self.solution.has_doubtful_components and self.solution.has_converged(self.warnings):
            notes.append(PARTS_NOTE)
        for component in components_of(self.family):
            if component.family.scale_parameter is None and any(map(component.has, defaults)):
                note = (
                    f"{component.name} has no scale parameter, so its default priors depend on the "
                )
                note += "unit of time."
                if any(map(component.has, suited)):
                    note += " They have been scaled to the magnitude of these times."
                notes.append(note)
        return notes

    @cached_property
    def _why_open(self) -> dict[str, str]:
        return {}

    def on_open(self, quantities: Sequence[Quantity]) -> list[str]:
        """Return warnings if the data say almost nothing about some of these quantities."""
        if prior_warnings.has_said_that_priors_decide(self.warnings):
            return []
        defaults = self.specification.defaults if self.specification else ()
        for quantity in quantities:
            if str(quantity) not in self._why_open:
                judged = self.stand_in_for(quantity)
                cause = weak_data_warnings.why_open(
                    self.solution, defaults, judged, self.is_as_tested
                )
                self._why_open[str(quantity)] = cause
        causes = [self._why_open[str(quantity)] for quantity in quantities]
        return weak_data_warnings.messages(quantities, causes, self.column_values)

    @property
    def warnings_in_force(self) -> tuple[str, ...]:
        """The fit's warnings, except those about a mode that is designed out."""
        return mode_warnings.in_force(self, self.warnings)

    @property
    def warnings_here(self) -> tuple[str, ...]:
        """The warnings in force, and any about B10 and the median at these conditions or modes."""
        if self.lacks_conditions or self.is_as_tested:
            return self.warnings
        return *self.warnings_in_force, *self.on_open([BLife(10), MedianLife()])

    def warn_if_open(self, *quantities: Quantity) -> None:
        for message in self.on_open(quantities):
            warn(message)

    @property
    def fitted_rates(self) -> dict[str, float]:
        return dict(self.specification.fitted_rates) if self.specification else {}

    @property
    def seed(self) -> int | None:
        return self.settings.seed if self.settings else None

    @property
    def density(self) -> LogPosterior:
        if self.specification is None:
            raise InputError("The model behind your own PyMC draws is not known here; use bl.fit.")
        return self.specification.density

    @cached_property
    def draws(self) -> Draws:
        """The sampler's draws, or independent ones from an exact posterior."""
        usual = self.settings or SamplerOptions()
        shape = usual.chains, usual.draws
        return self.known_draws or Draws(*self.solution.posterior.draws(shape, usual.seed))

    @cached_property
    def estimator(self) -> Estimator:
        averaged = self.specification.averaged if self.specification else None
        return Estimator(self.solution, averaged, self.sample.unit)

    @property
    def weighted_draws(self) -> WeightedDraws:
        return WeightedDraws.of(self.solution.posterior)

    def flat_draws(self) -> Life:
        """Return the draws as a 1-D array of lives, thinned to at most `_MOST_DRAWS`."""
        life = self.draws.life.map(np.ravel)
        return life.map(lambda values: values[:: -(-len(values) // _MOST_DRAWS)])

    def moved(self, **changes: Any) -> "PosteriorResult":
        conditions = replace(self, **changes).conditions
        draws = vars(self).get("draws", self.known_draws)
        known_draws = draws and draws.at(conditions)
        solution = self.solution.at(conditions)
        return replace(self, **changes, solution=solution, known_draws=known_draws)

    def marginal(self, quantity: QuantityLike) -> Marginal:
        return self.solution.posterior.marginal(self.checked(quantity))

    def estimate(self, quantity: QuantityLike, loss: LossLike) -> Estimate:
        return self.estimates([self.quantity(quantity)], [loss])[0]

    def estimates(
        self, quantities: Sequence[Quantity], losses: Sequence[LossLike]
    ) -> list[Estimate]:
        limits.ESTIMATES.check(len(quantities) * len(losses))
        found = [(q, self._estimate(q, as_loss(loss))) for q in quantities for loss in losses]
        # An estimate that is not ok has had its own warning.
        self.warn_if_open(*dict.fromkeys(q for q, estimate in found if estimate.status == "ok"))
        return [estimate for _, estimate in found]

    def _estimate(self, quantity: Quantity, loss: Loss) -> Estimate:
        marginal = self.marginal(quantity)
        quantity = marginal.values.quantity
        decision = self.estimator.decide(marginal, loss)
        if isinstance(quantity, Parameter) and quantity.name in self.fixed:
            decision = known_value(self.fixed[quantity.name], loss)
        return announced(decision.single(quantity, loss))

    def interval(self, quantity: QuantityLike, prob: float, kind: str) -> Interval:
        doubt = self.solution.doubt_about(self.quantity(quantity))
        if doubt:
            warn(doubt)
        found = interval_of(self.marginal(quantity), prob, kind, bool(self.solution.faults))
        self.warn_if_open(self.quantity(quantity))
        return found

    def summary(self, quantity: Quantity, prob: float, errors: bool) -> dict[str, float]:
        """Return the median and the interval, and perhaps their Monte Carlo errors."""
        marginal = self.marginal(quantity)
        names = ["median", "low", "high"]
        figures = _median_and_ends(marginal, prob, bool(self.solution.faults))
        if errors:
            names += [f"{name}_error" for name in names]
            figures += marginal.quantile_errors(_levels(prob))
        return dict(zip(names, figures, strict=True))

    @cached_property
    def sampled_and_exact(self) -> tuple["PosteriorResult", "PosteriorResult"]:
        """The same model fitted by NUTS and by the exact method. One of the two is this result."""
        method = "exact" if self.method == "nuts" else "nuts"
        with display(None) as report:
            solution = self.solve_again(self.density, method, report)
        for fault in solution.faults:
            warn(fault)
        twin = replace(self, method=method, solution=solution, known_draws=None)
        return (self, twin) if self.method == "nuts" else (twin, self)

    def solve_again(
        self, density: LogPosterior, method: str, progress: Progress = silently
    ) -> Solution:
        """Compute another posterior with the same settings, at the same conditions."""
        solution = solve(density, method, self.settings or SamplerOptions(), progress)
        return solution.at(self.conditions) if self.conditions else solution


def analyse(
    specification: Specification,
    method: str,
    settings: SamplerOptions,
    progress: bool | None = None,
) -> PosteriorResult:
    """Compute the posterior, and warn of whatever makes it doubtful."""
    require_room(specification.density, method, settings)
    specification = fit_rates(specification)
    with display(progress) as report:
        solution = solve(specification.density, method, settings, report)
    doubts = on_columns(specification.sample, specification.model_data)
    on_priors = prior_warnings.on_priors(specification, solution.geometry)
    doubts += on_priors or mode_warnings.on_weak_modes(specification, solution)
    if method == "nuts" and has_fixed_rules(specification.density.contributions):
        lives = WeightedDraws.of(solution.posterior).thinned(_CHECKED_LIVES).life
        doubts += on_fixed_rules(lives, specification.density.contributions)
    messages = (*doubts, *solution.faults)
    for message in messages:
        warn(message)
    run = {"method": method, "settings": settings, "solution": solution, "warnings": messages}
    return PosteriorResult.of(specification, specification=specification, **run)


def announced(estimate: Estimate) -> Estimate:
    """Warn of an estimate that is not ok."""
    if estimate.status != "ok":
        warn(f"{estimate.quantity} under {estimate.loss} is {estimate.status}: {estimate.reason}")
    return estimate


def interval_of(marginal: Marginal, prob: float, kind: str, has_warned: bool = False) -> Interval:
    prob = as_probability(prob, "prob")
    if kind not in ("eti", "equal", "equal_tails", "hdi"):
        raise unknown("kind of interval", kind, ("eti", "hdi"))
    if kind == "hdi":
        shortest = _shortest(marginal, prob)
        _warn_of_nan(marginal, shortest)
        return Interval(shortest, marginal.hdi_errors(prob))
    ends = _median_and_ends(marginal, prob, has_warned)[1:]
    return Interval(ends, marginal.quantile_errors(_levels(prob)[1:]))


@np.errstate(all="ignore")
def _median_and_ends(marginal: Marginal, prob: float, has_warned: bool) -> list[float]:
    found = marginal.quantiles(_levels(prob))
    if np.isnan(found.value).any():
        _warn_of_nan(marginal, found.value)
    elif found.doubtful.any() and not has_warned:
        figures = np.array(["median", "lower end", "upper end"])[np.ravel(found.doubtful)]
        remedy = "Take more draws" if marginal.draws else "Give tighter priors"
        warn(
            f"In the {spell_percent(prob)} interval of {marginal.values.quantity}, the "
            f"{' and the '.join(figures)} cannot be computed reliably, and may be off by more than "
            f"1%. {remedy}, or ask for an interval of lower probability."
        )
    return found.value.tolist()


@np.errstate(all="ignore")
def _shortest(marginal: Marginal, prob: float) -> tuple[float, float]:
    """Return the highest-density interval.

    If an interval of this probability can reach infinity, return the one that starts latest.
    """
    latest_start, earliest_end = marginal.quantiles([1 - prob, prob]).value
    if np.inf in (latest_start, earliest_end):
        return float(latest_start), np.inf
    return marginal.hdi(prob)


def _warn_of_nan(marginal: Marginal, ends: Iterable[float]) -> None:
    if np.isnan([*ends]).any():
        warn(
            f"{marginal.values.quantity} has no interval, because it cannot be computed at some "
            "plausible values of the parameters. Give tighter priors, or ask for another quantity."
        )


def _levels(prob: float) -> list[float]:
    return [0.5, (1 - prob) / 2, (1 + prob) / 2]
