"""A fitted model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.decisions.estimate import Estimate, decide, known_value
from bayeslife.decisions.losses import as_loss
from bayeslife.errors import InputError, unknown, warn
from bayeslife.families.lifetime import Lifetime
from bayeslife.inference.draws import Diagnostics
from bayeslife.inference.posterior import Marginal
from bayeslife.inference.sampler.nuts import Progress, Settings, silently
from bayeslife.inference.solution import Solution, solve
from bayeslife.model.covariates import spell_conditions
from bayeslife.model.density import Density
from bayeslife.model.priors import Prior
from bayeslife.model.quantities import Parameter, Ratio, is_real_parameter
from bayeslife.model.specification import Specification
from bayeslife.results import idata, summary, verification
from bayeslife.results.base import Result
from bayeslife.results.comparison import Comparison
from bayeslife.results.interval import Interval
from bayeslife.results.workflow import Workflow
from bayeslife.support import libraries, text
from bayeslife.support.frames import as_list, data_frame
from bayeslife.support.notation import as_probability
from bayeslife.support.progress import display

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result, Workflow):
    """A posterior distribution, from `bayeslife.fit` or `bayeslife.from_pymc`.

    Printing it shows the data as read, the priors, medians, intervals and diagnostics.

    Attributes
    ----------
    sample : Sample
    family : Family
    fixed : dict
        The parameters that were held at known values.
    conditions : dict
        The covariates' values, after `at`.
    method : str
        ``"nuts"``, ``"exact"`` or ``"pymc"``.
    seed : int or None
        The seed that gives these draws again.
    diagnostics : Diagnostics or None
        R-hat, effective sample sizes and divergences of a sampled fit.
    warnings : tuple of str
        The warnings raised by fitting.
    """

    method: str
    warnings: tuple[str, ...]
    _solution: Solution
    _specification: Specification | None = None
    _settings: Settings | None = None

    def __getstate__(self) -> dict[str, Any]:
        # These are made again when asked for, and a PyMC model cannot be pickled.
        return {k: v for k, v in vars(self).items() if k not in ("model", "idata", "_twin")}

    @property
    def route(self) -> str:
        """How the posterior was computed: sampled, gamma, gamma_mixture or quadrature."""
        return self._solution.posterior.route

    @property
    def seed(self) -> int | None:
        return self._settings.seed if self._settings else None

    @property
    def diagnostics(self) -> Diagnostics | None:
        return self._solution.diagnostics

    @property
    def fitted_rates(self) -> dict[str, float]:
        """The rate that the data gave to each `empirical_gamma` prior."""
        return dict(self._specification.fitted_rates) if self._specification else {}

    @property
    def priors(self) -> dict[str, Prior]:
        """The priors used, defaults included."""
        return dict(self._specification.priors) if self._specification else {}

    def at(self, conditions: Mapping[str, Any] | None = None, /, **more: Any) -> "Fit":
        """Return the fit at a value of each covariate's column, for any quantity, loss or plot.

        `notes` on the result say where it extrapolates beyond the tested range.

        Examples
        --------
        >>> import bayeslife as bl
        >>> motors = bl.datasets.load("motorettes")
        >>> fit = bl.fit(motors, covariates=["arrhenius(temperature)"], method="exact")
        >>> fit.at(temperature=130).notes
        ['temperature = 130 is outside the tested range, 150 to 220: ...']
        """
        checked = self._checked(conditions, more)
        point = self._regression.point(checked)
        moved = replace(self, conditions=checked, _solution=self._solution.at(point))
        if "_draws" in vars(self):
            vars(moved)["_draws"] = self._draws[0].at(point), self._draws[1]
        return moved

    def _without_conditions(self) -> "Fit":
        return replace(self, conditions={})

    def ratio(
        self, quantity: Any, first: Mapping[str, Any], second: Mapping[str, Any]
    ) -> Comparison:
        """Return the posterior of `quantity` at the `first` conditions over that at the `second`.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("channing_house"), covariates=["sex"], seed=1)
        >>> fit.ratio("median_life", {"sex": "female"}, {"sex": "male"}).probability > 0.9
        True
        """
        regression, inner = self._regression, self.at(first)._quantity(quantity)
        if is_real_parameter(inner, self.family):
            raise InputError(f"A ratio needs a positive quantity, and {inner} can be negative.")
        pair = regression.check(first), regression.check(second)
        label = f"{inner} at {spell_conditions(pair[0])} over {spell_conditions(pair[1])}"
        ratio = Ratio(inner, regression.point(pair[0]), regression.point(pair[1]), label)
        return Comparison(ratio, [n for side in pair for n in regression.extrapolation(side)], self)

    def acceleration_factor(self, use: Mapping[str, Any], test: Mapping[str, Any]) -> Comparison:
        """Return the posterior of the factor by which lives are longer in `use` than in `test`."""
        return self.ratio("median_life", use, test)

    def estimate(self, quantity: Any, loss: Any = "squared") -> Estimate:
        """Return the Bayes estimate: the a that minimises E[loss(a, quantity) | data].

        Parameters
        ----------
        quantity
            A parameter's name, ``"R(t)"``, ``"F(t)"``, ``"hazard(t)"``,
            ``"cumulative_hazard(t)"``, ``"conditional_R(t, age)"``, ``"B10"`` (any percentage),
            ``"median_life"``, ``"mean_life"``, or a function of the parameters.
        loss
            A loss such as ``"linex(2)"``, or a function ``loss(estimate, truth)``.

        Warns
        -----
        FitWarning
            If the estimate's status is not ok.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("generator_fans"), "weibull", seed=1)
        >>> fit.estimate("R(8000)", loss="linex(2)").value < fit.estimate("R(8000)").value
        True
        """
        marginal, loss = self._marginal(quantity), as_loss(loss)
        quantity = marginal.values.quantity
        decision = decide(
            marginal, loss, self._solution.tails, self._solution.survey, self.sample.unit
        )
        if isinstance(quantity, Parameter) and quantity.name in self.fixed:
            decision = known_value(self.fixed[quantity.name], loss)
        estimate = decision.single(quantity, loss)
        if estimate.status != "ok":
            warn(f"{estimate.quantity} under {loss} is {estimate.status}: {estimate.reason}")
        return estimate

    def estimates(self, quantities: Any = None, losses: Any = "squared") -> "pd.DataFrame":
        """Tabulate `estimate` for each quantity (by default the parameters) and loss.

        The columns are quantity, loss, value, error, status and reason.
        """
        return data_frame(self._estimates(quantities, losses), Estimate)

    def _estimates(self, quantities: Any, losses: Any) -> list[Estimate]:
        quantities = self.parameters if quantities is None else as_list(quantities)
        losses = as_list(losses)
        return [self.estimate(quantity, loss) for quantity in quantities for loss in losses]

    def interval(self, quantity: Any, prob: float = 0.95, kind: str = "eti") -> Interval:
        """Return the credible interval that holds `quantity` with probability `prob`.

        `kind` is ``"eti"`` for equal tails, or ``"hdi"`` for the shortest interval. The result
        is the tuple ``(low, high)``, whose `low_error` and `high_error` are Monte Carlo errors.
        """
        prob = as_probability(prob, "prob")
        if kind not in ("eti", "equal", "equal_tails", "hdi"):
            raise unknown("kind of interval", kind, ("eti", "hdi"))
        marginal = self._marginal(quantity)
        if kind == "hdi":
            return Interval(marginal.hdi(prob), marginal.hdi_errors(prob))
        ends = self._median_and_ends(marginal, prob)[1:]
        return Interval(ends, marginal.quantile_errors(_levels(prob)[1:]))

    def _median_and_ends(self, marginal: Marginal, prob: float) -> list[float]:
        found = marginal.quantiles(_levels(prob))
        if found.doubtful.any() and not self._solution.faults:  # else it has warned already
            warn(
                f"The ends of the {100 * prob:g}% interval of {marginal.values.quantity} lie "
                "too far out for them, or its median, to be computed reliably."
            )
        return found.value.tolist()

    def verify(self, quantities: Any = None, losses: Any = "squared") -> "pd.DataFrame":
        """Set sampled estimates beside exact ones, computing whichever this fit lacks.

        The columns are quantity, loss, sampled, exact, error and z = (sampled - exact) / error;
        z is NaN unless the estimate is ok and came from the draws. The verdict is in
        ``attrs["verdict"]``.

        Warns
        -----
        FitWarning
            If some |z| exceeds 4.5.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("generator_fans"), "weibull", seed=1)
        >>> fit.verify(["shape", "B10"]).attrs["verdict"]
        'The sampler agrees with the exact answers (largest |z| ...).'
        """
        quantities = self.parameters if quantities is None else as_list(quantities)
        losses = as_list(losses)
        both = [fit._estimates(quantities, losses) for fit in self._sampled_and_exact()]
        checks, verdict = verification.compare(*both)
        return data_frame(checks, verification.Check, verdict=verdict)

    def _sampled_and_exact(self) -> tuple["Fit", "Fit"]:
        return (self, self._twin) if self.method == "nuts" else (self._twin, self)

    @cached_property
    def _twin(self) -> "Fit":
        """The same model, by the other method."""
        method = "exact" if self.method == "nuts" else "nuts"
        with display(None) as report:
            solution = self._solve_again(self._model.density, method, report)
        for fault in solution.faults:
            warn(fault)
        return replace(self, method=method, _solution=solution)

    @property
    def _model(self) -> Specification:
        if self._specification is None:
            raise InputError("The model behind your own PyMC draws is not known here; use bl.fit.")
        return self._specification

    def _solve_again(
        self, density: Density, method: str, progress: Progress = silently
    ) -> Solution:
        """Compute another posterior with this fit's settings, at its conditions."""
        solution = solve(density, method, self._settings or Settings(), progress)
        return solution.at(self._regression.point(self.conditions)) if self.conditions else solution

    def _marginal(self, quantity: Any) -> Marginal:
        return self._solution.posterior.marginal(self._quantity(quantity))

    @cached_property
    def idata(self) -> Any:
        """The draws for ArviZ: `InferenceData` under ArviZ 0.23, a `DataTree` under ArviZ 1.

        It holds each unit's log-likelihood, for `arviz.loo`, up to 20 million values in all.
        An exact fit gives independent draws.
        """
        life, statistics = self._draws
        return idata.build(*idata.groups_of(self._regression, life, self.parameters, statistics))

    @cached_property
    def _draws(self) -> tuple[Lifetime, dict[str, Any]]:
        settings = self._settings or Settings()
        return self._solution.posterior.draws((settings.chains, settings.draws), settings.seed)

    @cached_property
    def model(self) -> Any:
        """The `pymc.Model`, with the log-likelihood in a `pymc.Potential`."""
        libraries.prepare_pymc()
        from bayeslife.model import pymc_model

        return pymc_model.build(self._model.density)

    @np.errstate(all="ignore")
    def _intervals(self, quantities: Sequence[Any], prob: float) -> list[dict[str, Any]]:
        """Return the median and interval of the parameters, then of other quantities."""
        wanted = [self._quantity(q) for q in (*self.parameters, *quantities)]
        rows = []
        for quantity in dict.fromkeys(wanted):
            median, low, high = self._median_and_ends(self._marginal(quantity), prob)
            rows.append({"quantity": str(quantity), "median": median, "low": low, "high": high})
        return rows

    def _interval_errors(self, quantity: str, prob: float) -> dict[str, float]:
        errors = self._marginal(quantity).quantile_errors(_levels(prob))
        return dict(zip(("median_error", "low_error", "high_error"), errors, strict=True))

    def _lines(
        self, intervals: list[dict[str, Any]], prob: float, estimates: Sequence[Estimate] = ()
    ) -> list[str]:
        label, error = (
            ("Sampler", "Monte Carlo error") if self.diagnostics else ("Exact", "error bound")
        )
        return [
            *self._model_lines(),
            *text.labelled(
                "Priors", summary.prior_sentences(self._specification, self._solution.survey)
            ),
            *summary.interval_lines(intervals, prob),
            *summary.estimate_lines(estimates, error),
            "",
            *text.labelled(label, self._method_sentences()),
        ]

    def _method_sentences(self) -> list[str]:
        account = self._solution.posterior.describe()
        if self.diagnostics is None:
            return [account]
        return summary.sampler_sentences(account, self.diagnostics, self.seed)

    def __str__(self) -> str:
        lines = self._lines(self._intervals(self._shown, 0.95), 0.95)
        return "\n".join([*lines, *summary.warning_lines(self.warnings)])


def _levels(prob: float) -> list[float]:
    return [0.5, (1 - prob) / 2, (1 + prob) / 2]
