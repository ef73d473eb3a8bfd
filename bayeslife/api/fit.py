"""`Fit`, the result of a Bayesian analysis, with the questions that it can answer."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.api.fit_base import FitBase, shown
from bayeslife.api.ratio import Comparison, compare_conditions
from bayeslife.decisions.requirements import Requirement, probability
from bayeslife.display.questions import (
    BacktestQuestion,
    ForecastQuestion,
    Question,
    RequirementQuestion,
)
from bayeslife.estimation.estimate import Estimate
from bayeslife.estimation.losses import Approximated, Losses, LossLike, as_loss, with_approximations
from bayeslife.inference.posterior.draws import Diagnostics
from bayeslife.model.covariates import ColumnValues
from bayeslife.model.quantities import Quantities, QuantityLike
from bayeslife.plots.accessor import Plots
from bayeslife.prediction import backtest
from bayeslife.prediction.forecasts import Forecast, Schedule, forecast
from bayeslife.prediction.predictions import Predictions
from bayeslife.priors import Prior
from bayeslife.report.page import write_report
from bayeslife.results import idata, verification
from bayeslife.results.interval import Interval
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.storage import saving
from bayeslife.support import libraries, limits
from bayeslife.support.files import PathLike
from bayeslife.support.frames import as_list, data_frame
from bayeslife.support.notation import as_seed
from bayeslife.workflow import checks, curves
from bayeslife.workflow.predictive_groups import predictive_groups

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    from numpy.typing import ArrayLike


class Fit(FitBase[PosteriorResult]):
    """The result of a Bayesian analysis: the posterior distribution of a lifetime model.

    `bayeslife.fit`, `bayeslife.load` and `bayeslife.from_pymc` return it. Printing it shows how the
    data were read, the priors, the posterior medians with credible intervals, and the convergence
    diagnostics.

    Use `estimate` and `interval` for reliability, B-lives and the mean life, `probability` for a
    requirement, `forecast` for future failures, `plot` for pictures, and `report` for a page to
    share.

    Attributes
    ----------
    sample : Sample
        The life data.
    family : Family
        The lifetime distribution.
    parameters : list of str
        The names of the estimated parameters.
    fixed : dict
        The parameters that were held at known values.
    priors : dict
        The priors that were used, including the default ones.
    fitted_rates : dict
        The estimated rate of each ``empirical_gamma`` prior.
    covariates, modes : list of str
        The covariates and the failure modes in the model.
    conditions : dict
        The values of the covariates that `at` has set.
    method : str
        ``"nuts"`` (MCMC), ``"exact"``, or ``"pymc"`` for the draws of your own model.
    route : str
        The algorithm: ``"sampled"``, the closed forms ``"gamma"`` and ``"gamma_mixture"``, or
        ``"quadrature"`` (numerical integration).
    seed : int or None
        The random seed that reproduces the draws.
    diagnostics : Diagnostics or None
        The sampler's largest R-hat, smallest effective sample sizes, and number of divergences. An
        exact fit has none.
    warnings : tuple of str
        The warnings about this fit and its conditions.
    notes : list of str
        The assumptions behind the answers, such as an extrapolation beyond the tested stresses.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
    >>> fit.parameters
    ['shape', 'scale']
    >>> round(fit.estimate("B10", "absolute").value, 1)
    27.2
    """

    method: str = shown("method", "How it was fitted: nuts, exact or pymc.")
    route: str = shown(
        "solution.posterior.route", "The algorithm: sampled, gamma, gamma_mixture or quadrature."
    )
    seed: int | None = shown("seed", "The random seed that reproduces the draws.")
    priors: dict[str, Prior] = shown("priors", "The priors used, defaults included.")
    fitted_rates: dict[str, float] = shown(
        "fitted_rates", "The estimated rate of each `empirical_gamma` prior."
    )
    diagnostics: Diagnostics | None = shown(
        "solution.diagnostics", "R-hat, effective sample sizes and divergences of the sampler."
    )
    warnings: tuple[str, ...] = shown(
        "warnings_here", "The warnings about this fit and its conditions."
    )

    def estimate(
        self, quantity: QuantityLike, loss: LossLike = "squared", *, by: str | None = None
    ) -> Estimate:
        """Return the Bayes point estimate of a parameter, a reliability or a life.

        The Bayes estimate is the value a that minimises the posterior expected loss, E[loss(a,
        quantity) | data]. With the default loss it is the posterior mean.

        Parameters
        ----------
        quantity
            The name of a parameter, or one of ``"R(t)"`` (reliability), ``"F(t)"`` (fraction
            failed), ``"hazard(t)"`` (failure rate), ``"cumulative_hazard(t)"``,
            ``"conditional_R(t, age)"``, ``"B10"`` (with any percentage), ``"median_life"`` and
            ``"mean_life"`` (MTTF). Write numbers for t and age. It can also be a Python function of
            the parameters. A fit with failure modes also takes ``"incidence(t, mode)"``,
            ``"share(mode)"``, and a quantity of one mode alone, such as ``"B10[wear]"``.
        loss
            ``"squared"`` gives the posterior mean, ``"absolute"`` the posterior median, and
            ``"quantile(0.05)"`` a 95% lower credible bound. It can be any loss of
            `bayeslife.losses`, such as ``"linex(2)"``, or a function ``loss(estimate, truth)``.
        by
            ``"lindley"`` or ``"tierney_kadane"`` returns that approximation of the estimate.
            `Estimate.error` is then the distance between the approximation and the estimate from
            the posterior itself.

        Returns
        -------
        Estimate
            The `value`, its numerical `error`, and a `status` that says whether it is reliable.

        Warns
        -----
        FitWarning
            If the status is not ``"ok"``, for example because the posterior mean is infinite.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("generator_fans"), "weibull", seed=1)
        >>> fit.estimate("R(8000)", loss="linex(2)").value < fit.estimate("R(8000)").value
        True
        """
        return self._value.estimate(quantity, Approximated(as_loss(loss), by) if by else loss)

    def estimates(
        self,
        quantities: Quantities | None = None,
        losses: Losses = "squared",
        *,
        by: str | Sequence[str] | None = None,
    ) -> "pd.DataFrame":
        """Return a table of Bayes estimates, for several quantities and loss functions.

        Parameters
        ----------
        quantities
            One quantity or a list of them, as in `Fit.estimate`. The default is the estimated
            parameters.
        losses
            One loss function or a list of them, as in `Fit.estimate`.
        by
            ``"lindley"``, ``"tierney_kadane"`` or a list of both. Each adds rows with that
            approximation, for the losses that have one.

        Returns
        -------
        pandas.DataFrame
            One row for each estimate, with the columns quantity, loss, value, error, status and
            reason. `Estimate` explains them.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> fit.estimates(["B10", "mean_life"], "absolute")[["quantity", "value"]].round(1)
            quantity  value
        0        B10   27.2
        1  mean_life   73.1
        """
        fit = self._value
        return data_frame(
            fit.estimates(fit.quantities(quantities), with_approximations(as_list(losses), by)),
            Estimate,
        )

    def interval(self, quantity: QuantityLike, prob: float = 0.95, kind: str = "eti") -> Interval:
        """Return a two-sided credible interval, the Bayesian counterpart of confidence bounds.

        Given the data and the priors, the quantity lies in the interval with probability `prob`.
        For a one-sided bound, use `estimate` with a loss such as ``"quantile(0.05)"``.

        Parameters
        ----------
        quantity
            The quantity, such as ``"B10"`` or ``"R(8000)"``. See `Fit.estimate` for all choices.
        prob
            The probability of the credible interval, between 0 and 1.
        kind
            ``"eti"`` for the equal-tailed interval, or ``"hdi"`` for the highest density interval,
            which is the shortest.

        Returns
        -------
        Interval
            The tuple ``(low, high)``. Its attributes `low_error` and `high_error` are the Monte
            Carlo standard errors of the ends, which are 0 for an exact fit.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> low, high = fit.interval("B10", prob=0.9)
        >>> round(low, 1), round(high, 1)
        (17.2, 37.9)
        """
        return self._value.interval(quantity, prob, kind)

    def probability(
        self, quantity: QuantityLike, above: float | None = None, below: float | None = None
    ) -> Estimate:
        """Return the posterior probability that a quantity meets a requirement.

        This is P(above < quantity < below | data). Give one limit or both.

        Parameters
        ----------
        quantity
            The quantity, such as ``"B10"`` or ``"R(8000)"``. See `Fit.estimate` for all choices.
        above
            The lower limit, which the quantity must exceed.
        below
            The upper limit, under which the quantity must stay.

        Returns
        -------
        Estimate
            The probability as `value`, with its numerical `error`.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("generator_fans"), method="exact")
        >>> round(fit.probability("B10", above=fit.interval("B10", 0.9)[0]).value, 3)
        0.95
        """
        return probability(self._value, Requirement(quantity, above, below))

    def ratio(
        self, quantity: QuantityLike, first: ColumnValues, second: ColumnValues
    ) -> Comparison:
        """Compare two groups or stress levels by the ratio of a quantity.

        The ratio is the quantity at `first` divided by the quantity at `second`. The fit must have
        covariates.

        Parameters
        ----------
        quantity
            A positive quantity, such as ``"B10"`` or ``"hazard(1000)"``.
        first
            The value of each covariate's column for the numerator, such as ``{"line": "A"}``.
        second
            The values for the denominator.

        Returns
        -------
        Comparison
            The posterior of the ratio, with an estimate, an interval, and the probability that the
            ratio exceeds 1.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("channing_house"), covariates=["sex"], seed=1)
        >>> fit.ratio("median_life", {"sex": "female"}, {"sex": "male"}).probability > 0.9
        True
        """
        return compare_conditions(self._value, quantity, first, second)

    def acceleration_factor(self, use: ColumnValues, test: ColumnValues) -> Comparison:
        """Return the acceleration factor between a test and the conditions of use.

        It is the median life in use divided by the median life in the test. A factor of 20 means
        that one hour of testing is worth 20 hours of use.

        Parameters
        ----------
        use
            The value of each covariate's column in use, such as ``{"temperature": 130}``.
        test
            Their values in the test.

        Returns
        -------
        Comparison
            The posterior of the factor, as from `ratio`.

        Examples
        --------
        >>> import bayeslife as bl
        >>> tests = [bl.Sample.complete([20, 31, 40, 52]), bl.Sample.complete([5, 9, 15, 22])]
        >>> both = bl.Sample.combine(tests, load=[1, 2])
        >>> fit = bl.fit(both, "exponential", covariates=["load"], method="exact")
        >>> factor = fit.acceleration_factor(use={"load": 1}, test={"load": 2})
        >>> round(factor.estimate("absolute").value, 1)
        2.8
        """
        return self.ratio("median_life", use, test)

    def verify(
        self,
        quantities: Quantities | None = None,
        losses: Losses = "squared",
        *,
        by: str | Sequence[str] | None = None,
    ) -> "pd.DataFrame":
        """Check the MCMC sampler's estimates against those of the exact method.

        The model is fitted again by whichever of the two methods this fit did not use. So the model
        must be one that ``method="exact"`` accepts.

        Parameters
        ----------
        quantities
            One quantity or a list of them, as in `Fit.estimate`. The default is the estimated
            parameters.
        losses
            One loss function or a list of them, as in `Fit.estimate`.
        by
            ``"lindley"``, ``"tierney_kadane"`` or a list of both. Each adds a column with that
            approximation.

        Returns
        -------
        pandas.DataFrame
            The columns are quantity, loss, sampled, exact, error, and z = (sampled - exact) /
            error. z is NaN unless both estimates are ok and the sampled one was computed from the
            draws. ``attrs["verdict"]`` gives the conclusion in words.

        Warns
        -----
        FitWarning
            If any |z| exceeds 4.5.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("generator_fans"), "weibull", seed=1)
        >>> fit.verify(["shape", "B10"]).attrs["verdict"]
        'The sampler agrees with the exact answers (largest |z| ...).'
        """
        wanted = self._value.quantities(quantities), as_list(losses)
        approximations = as_list(by or ())
        limits.ESTIMATES.check(len(wanted[0]) * len(wanted[1]) * (1 + len(approximations)))
        rows, verdict = verification.compare(
            *(f.estimates(*wanted) for f in self._value.sampled_and_exact)
        )
        table = data_frame(rows, verification.Check, verdict=verdict)
        for name in approximations:
            table[name] = verification.approximated(self._value, *wanted, name)
        return table

    @cached_property
    def idata(self) -> Any:
        """The posterior draws for ArviZ: `InferenceData` in ArviZ 0.23, a `DataTree` in ArviZ 1.

        It holds the parameters, the variables that `model` samples, their log prior density, and
        the pointwise log-likelihood of each unit, up to 20 million values in all. An exact fit
        gives independent draws from its posterior.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> fit.idata.posterior["shape"].shape
        (4, 1000)
        """
        return idata.build(self._value)

    def to_arviz(self, predictive: bool = False, seed: int = 0) -> Any:
        """Return a new copy of `idata`, optionally with draws for predictive checks in ArviZ.

        Parameters
        ----------
        predictive
            Whether to add the groups prior, prior_predictive and posterior_predictive. The
            simulated value of a unit is the age at which it would fail or be censored, under the
            same censoring as the data.
        seed
            The random seed of those added draws.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            The first in ArviZ 0.23, and the second in ArviZ 1.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> fit.to_arviz(predictive=True).posterior_predictive["lifetime"].shape
        (4, 1000, 23)
        """
        rng = np.random.default_rng(as_seed(seed))
        return idata.build(self._value, predictive_groups(self._value, rng) if predictive else {})

    @cached_property
    def model(self) -> "pm.Model":
        """The model as a `pymc.Model`, with the log-likelihood in a `pymc.Potential`.

        Use it to inspect the model, or to run another of PyMC's samplers on it.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> model = fit.model  # doctest: +SKIP
        """
        libraries.prepare_pymc()
        from bayeslife.model.pymc import build

        return build.build(self._value.density)

    @property
    def plot(self) -> Plots:
        """The plots of this fit, such as ``fit.plot.probability()``. See `Plots`."""
        return Plots(self._value)

    @property
    def predict(self) -> Predictions:
        """Predictions of failure times, such as ``fit.predict.life()``. See `Predictions`."""
        return Predictions(self._value)

    def forecast(self, horizon: float, prob: float = 0.9, *, mode: str | None = None) -> Forecast:
        """Forecast how many of the surviving units will fail in a further period of service.

        Given the parameters, each survivor fails with probability 1 - R(age + horizon) / R(age), at
        its own age and covariates. The prediction interval includes both the randomness of future
        failures and the uncertainty in the parameters. For several periods or for new shipments,
        use `forecasts`.

        Units that were removed from a test count as survivors too.

        Parameters
        ----------
        horizon
            The further time that each survivor runs, in the unit of the data.
        prob
            The probability of the prediction interval, between 0 and 1.
        mode
            Count only the failures of this failure mode. The other modes still compete with it.

        Returns
        -------
        Forecast
            The `expected` number of failures, the ends `low` and `high` of the prediction interval,
            and the Monte Carlo errors of all three.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("generator_fans"), method="exact")
        >>> print(fit.forecast(horizon=1000))
        Of 58 survivors, 2... are expected to fail within 1000: 0 to ..., with 90% probability.
        """
        return forecast(self._value, horizon, prob, mode)

    def backtest(self, periods: int = 3, prob: float = 0.9) -> "pd.DataFrame":
        """Test a warranty forecast against the returns of the latest periods.

        The last periods are hidden, the model is fitted to the earlier data, and its forecast is
        compared with what happened. The data must say when each unit was shipped, as a Nevada chart
        does. The fit must have no covariates, failure modes or truncation.

        Parameters
        ----------
        periods
            The number of periods to hide.
        prob
            The probability of the prediction interval, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            One row for each hidden period, with the columns of `forecasts`. In addition, `observed`
            is the cumulative number of failures, `period_observed` is the number in that period,
            and `held` says whether `observed` lies in its interval. ``attrs["verdict"]`` gives the
            conclusion in words.

        Examples
        --------
        >>> import bayeslife as bl
        >>> chart = '''Month,Shipped,Feb,Mar,Apr,May
        ... Jan,1000,3,6,9,11
        ... Feb,1200,,4,8,10
        ... Mar,900,,,2,7
        ... Apr,1100,,,,4'''
        >>> fit = bl.fit(bl.read(chart), method="exact")
        >>> fit.backtest(periods=1)[["low", "observed", "high", "held"]]
           low  observed  high  held
        0   17        32    47  True
        """
        rows, verdict = backtest.backtest(self._value, periods, prob)
        return data_frame(rows, backtest.Hidden, verdict=verdict)

    def curves(self, times: "ArrayLike | None" = None, prob: float = 0.95) -> "pd.DataFrame":
        """Return a table of the reliability, the fraction failed and the hazard over time.

        The values are computed from posterior draws, also for an exact fit. For an exact value at
        one time, use `estimate` and `interval`.

        Parameters
        ----------
        times
            The times at which the curve is computed. By default they run from 0 to 20% beyond the
            last time in the data.
        prob
            The probability of the pointwise credible band, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            The column `time`, and the posterior medians `R`, `F` and `hazard`. Each has two more
            columns for the ends of its band, such as `R_low` and `R_high`.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> fit.curves(times=[25, 50])[["time", "R"]].round(1)
           time    R
        0  25.0  0.9
        1  50.0  0.7
        """
        return data_frame(curves.table(self._value, times, prob))

    def points(self) -> "pd.DataFrame":
        """Return the nonparametric estimate of F(t): the points of the probability plot.

        It is the Kaplan-Meier estimate, or Turnbull's estimate if there are left-censored,
        interval-censored or right-truncated data. Record values get their median ranks.

        Returns
        -------
        pandas.DataFrame
            The columns are `time`, the estimate `F` just after that time, and the plotting position
            `plotted`, which lies halfway up the step at an exact failure time. ``attrs["method"]``
            names the estimator. The table is empty if the data give no estimate, as when no unit
            failed.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> fit.points().head(2).round(3)
            time      F  plotted
        0  17.88  0.043    0.022
        1  28.92  0.087    0.065
        """
        steps = curves.observed(self._value)
        columns = dict(
            zip(("time", "F", "plotted"), steps[1:4] if steps else [[]] * 3, strict=True)
        )
        return data_frame(columns, method=steps and steps.method)

    def check(self, replicates: int = 1000, seed: int = 0) -> "pd.DataFrame":
        """Check the goodness of fit with a posterior predictive check.

        Samples are simulated from the fitted model and censored as the data were. Statistics of the
        data, such as the earliest failure and the spread of the log times, are then compared with
        those of the simulated samples.

        Parameters
        ----------
        replicates
            The number of simulated samples, at least 100.
        seed
            The random seed of the simulation.

        Returns
        -------
        pandas.DataFrame
            One row for each `statistic`, with its `observed` value, the range from `low` to `high`
            that holds 95% of the simulated values, and the two-sided p-value `p`. A small p-value
            is evidence against the model. ``attrs["verdict"]`` gives the conclusion in words.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> fit.check(replicates=200).attrs["verdict"]
        'The data look like samples that the model would give.'
        """
        rows, verdict = checks.predictive(self._value, replicates, seed)
        return data_frame(rows, checks.Statistic, verdict=verdict)

    def sensitivity(self, quantities: Quantities | None = None) -> "pd.DataFrame":
        """Measure how much the answers depend on the priors (a prior sensitivity analysis).

        The model is fitted again with priors half as wide, and with priors twice as wide. Uniform
        and improper priors are not varied.

        Parameters
        ----------
        quantities
            One quantity or a list of them, as in `estimate`. The default is usually B10 and the
            median life.

        Returns
        -------
        pandas.DataFrame
            For each `quantity`, the posterior median under the `stronger` priors, under the fit's
            own (`median`), and under the `weaker` ones. `shift` is the larger of the two changes
            divided by the width of the 95% interval, on the log scale if the quantity is positive.
            Up to 0.1 it is small, and above 0.2 the prior matters much. ``attrs["verdict"]`` gives
            the conclusion in words.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> fit.sensitivity("B10")[["stronger", "median", "weaker"]].round(1)
           stronger  median  weaker
        0      27.8    27.2    27.1
        """
        rows, verdict = checks.sensitivity(self._value, quantities)
        return data_frame(rows, checks.Sensitivity, verdict=verdict)

    def report(
        self,
        path: PathLike,
        quantities: Quantities | None = None,
        losses: Losses = "absolute",
        prob: float = 0.95,
        *,
        require: str | Sequence[str] = (),
        forecasts: "ArrayLike | None" = None,
        new_units: Mapping[float, int] | None = None,
        age_limit: float | None = None,
        backtest: int | None = None,
    ) -> None:
        """Write a report as one self-contained HTML file, with results, plots, data and checks.

        Parameters
        ----------
        path
            The file to write. It must not be the file from which the data were read.
        quantities
            The quantities to report, as in `estimate`. By default, usually B10 and the median life.
        losses
            The loss functions of the point estimates. The default gives posterior medians.
        prob
            The probability of the intervals, between 0 and 1.
        require
            One or more requirements, such as ``"B10 > 2000"``. The report begins with the
            probability that each is met.
        forecasts
            The horizons of a forecast of failures, as in `Fit.forecasts`. Warranty data get a
            forecast of 12 periods by default.
        new_units, age_limit
            The future shipments and the end of the warranty in that forecast, as in
            `Fit.forecasts`.
        backtest
            The number of periods to hide in a backtest, as in `Fit.backtest`.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("generator_fans"), method="exact")
        >>> fit.report("fans.html", require="B10 > 2000")  # doctest: +SKIP
        """
        asked: list[Question] = []
        if any(given is not None for given in (forecasts, new_units, age_limit)):
            asked.append(ForecastQuestion(Schedule(forecasts, new_units, age_limit)))
        if backtest is not None:
            asked.append(BacktestQuestion(backtest))
        requirements = as_list(require)
        if requirements:
            asked.append(RequirementQuestion(requirements))
        write_report(self._value, path, quantities, losses, prob, asked)

    def save(self, path: PathLike) -> None:
        """Save the data, the model and the draws in a netCDF file.

        `bayeslife.load` restores the fit from the file, and ArviZ can open it too. If writing
        fails, an existing file at `path` is left unchanged.

        Parameters
        ----------
        path
            The file to write. It must not be the file from which the data were read.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("generator_fans"), method="exact")
        >>> fit.save("fans.nc")  # doctest: +SKIP
        """
        saving.save(self._value, path)
