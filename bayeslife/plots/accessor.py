"""`Plots`, the object behind `Fit.plot`. The drawing is done by the other modules here."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayeslife.estimation.losses import Losses
from bayeslife.inference.posterior import arviz_bridge
from bayeslife.model.quantities import Quantities, QuantityLike
from bayeslife.plots import batches, forecasts, lives, posteriors, stress
from bayeslife.prediction.backtest import backtest
from bayeslife.prediction.forecasts import Schedule
from bayeslife.prediction.forecasts import forecasts as forecast_periods
from bayeslife.results import idata
from bayeslife.results.posterior_result import PosteriorResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Plots:
    """The plots of a Bayesian fit, which you reach as ``fit.plot``.

    Each method except `trace` and `rank` draws on Matplotlib axes and returns them, so you can
    change or save the picture. Credible bands are pointwise: at each single time, the band contains
    the true curve with probability `prob`. The examples of the methods use the `fit` below, unless
    they make their own.

    Examples
    --------
    >>> import bayeslife as bl
    >>> from matplotlib.figure import Figure
    >>> fit = bl.fit(bl.datasets.load("generator_fans"), method="exact")
    >>> fit.plot.probability(ax=Figure().add_subplot()).get_xlabel()
    'Time (hours)'
    """

    _fit: PosteriorResult

    def probability(self, ax: Axes | None = None, *, prob: float = 0.95) -> Axes:
        """Draw the probability plot, such as a Weibull plot, with the fitted line and its band.

        The axes are scaled so that the fitted family is a straight line. Points that follow the
        line support the model. A fit with covariates shows one line for each stress level, unless
        `Fit.at` has chosen one. A fit with failure modes shows each mode and all of them together.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.
        prob
            The probability of the pointwise credible band, between 0 and 1.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Examples
        --------
        >>> ax = fit.plot.probability(prob=0.9)  # doctest: +SKIP
        """
        return lives.probability(self._fit, ax, prob)

    def reliability(
        self, ax: Axes | None = None, *, prob: float = 0.95, times: ArrayLike | None = None
    ) -> Axes:
        """Plot the reliability (survival) function R(t) with its credible band.

        The Kaplan-Meier or Turnbull estimate of the data is shown for comparison.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.
        prob
            The probability of the pointwise credible band, between 0 and 1.
        times
            The times at which the curve is computed. By default they run from 0 to 20% beyond the
            last time in the data.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Examples
        --------
        >>> ax = fit.plot.reliability(times=range(0, 20000, 500))  # doctest: +SKIP
        """
        return lives.reliability(self._fit, ax, prob, times)

    def hazard(
        self, ax: Axes | None = None, *, prob: float = 0.95, times: ArrayLike | None = None
    ) -> Axes:
        """Plot the hazard function (the failure rate) h(t) = f(t) / R(t) with its credible band.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.
        prob
            The probability of the pointwise credible band, between 0 and 1.
        times
            The times at which the curve is computed. By default they run from 0 to 20% beyond the
            last time in the data.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Examples
        --------
        >>> ax = fit.plot.hazard()  # doctest: +SKIP
        """
        return lives.hazard(self._fit, ax, prob, times)

    def predictive(self, ax: Axes | None = None, *, seed: int = 0) -> Axes:
        """Plot a posterior predictive check of the cumulative number of failures over time.

        The data are drawn over 60 samples that are simulated from the fit and censored in the same
        way. If the model fits, the data look like one of those samples.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.
        seed
            The random seed of the simulation.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Examples
        --------
        >>> ax = fit.plot.predictive()  # doctest: +SKIP
        """
        return lives.predictive(self._fit, ax, seed)

    def prior_posterior(self, name: str | None = None, ax: Axes | None = None) -> Axes:
        """Plot a parameter's prior and posterior densities, to show what the data have added.

        Parameters
        ----------
        name
            A key of `Fit.priors`. The default is the first one.
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Examples
        --------
        >>> ax = fit.plot.prior_posterior("shape")  # doctest: +SKIP
        """
        return posteriors.prior_posterior(self._fit, name, ax)

    def posterior(
        self,
        quantity: QuantityLike = "B10",
        losses: Losses = ("squared", "absolute"),
        ax: Axes | None = None,
    ) -> Axes:
        """Plot the posterior distribution of a quantity, and mark its point estimates.

        Parameters
        ----------
        quantity
            The quantity, such as ``"B10"`` or ``"R(8000)"``. See `Fit.estimate` for all choices.
        losses
            The loss functions whose estimates are marked. The defaults give the posterior mean and
            median.
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Examples
        --------
        >>> ax = fit.plot.posterior("R(8000)", ["squared", "linex(20)"])  # doctest: +SKIP
        """
        return posteriors.posterior(self._fit, quantity, losses, ax)

    def asymmetry(
        self,
        quantity: QuantityLike = "B10",
        loss: str = "linex",
        ax: Axes | None = None,
        *,
        values: ArrayLike | None = None,
    ) -> Axes:
        """Plot how a Bayes estimate changes with the constant of an asymmetric loss function.

        Parameters
        ----------
        quantity
            The quantity, such as ``"B10"`` or ``"R(8000)"``. See `Fit.estimate` for all choices.
        loss
            ``"linex"``, ``"nlinex"``, ``"general_entropy"`` or ``"quantile"``, without its
            constant.
        ax
            The Matplotlib axes to draw on. By default a new figure is made.
        values
            The values of the constant. The default range suits the spread of the posterior.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Examples
        --------
        >>> ax = fit.plot.asymmetry("R(8000)", "linex")  # doctest: +SKIP
        """
        return posteriors.asymmetry(self._fit, quantity, loss, values, ax)

    def life_stress(
        self,
        column: str | None = None,
        ax: Axes | None = None,
        *,
        quantities: Quantities = ("B10", "median_life"),
        prob: float = 0.95,
    ) -> Axes:
        """Draw the life-stress plot of an accelerated life test, with the data and credible bands.

        The plot covers the tested stresses, and extends to the conditions that `Fit.at` has set.
        Other covariates are held at those conditions, or else at their centre in the data.

        Parameters
        ----------
        column
            The covariate's column for the horizontal axis. The default is the first one.
        ax
            The Matplotlib axes to draw on. By default a new figure is made.
        quantities
            The lives to plot, such as B-lives or the mean life.
        prob
            The probability of the pointwise credible band, between 0 and 1.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Examples
        --------
        >>> import bayeslife as bl
        >>> motors = bl.datasets.load("motorettes")
        >>> fit = bl.fit(motors, covariates=["arrhenius(temperature)"], seed=1)  # doctest: +SKIP
        >>> ax = fit.at(temperature=130).plot.life_stress()  # doctest: +SKIP
        """
        return stress.life_stress(self._fit, column, quantities, ax, prob)

    def residuals(self, ax: Axes | None = None) -> Axes:
        """Plot the residuals of a fit with covariates against the fitted median life.

        A residual is a unit's time divided by its fitted median life. A trend or a changing spread
        is evidence against the model.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Examples
        --------
        >>> import bayeslife as bl
        >>> motors = bl.datasets.load("motorettes")
        >>> fit = bl.fit(motors, covariates=["arrhenius(temperature)"], seed=1)  # doctest: +SKIP
        >>> ax = fit.plot.residuals()  # doctest: +SKIP
        """
        return stress.residuals(self._fit, ax)

    def batches(self, ax: Axes | None = None, *, prob: float = 0.95) -> Axes:
        """Draw a forest plot of the random effects, for a fit with a term such as ``random(lot)``.

        Each batch's life is shown relative to that of the median batch, in increasing order. A
        shaded range shows what to expect of a new batch.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.
        prob
            The probability of the credible interval, between 0 and 1.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Examples
        --------
        >>> import bayeslife as bl
        >>> rats = bl.datasets.load("rat_litters")
        >>> fit = bl.fit(rats, covariates=["random(litter)"], seed=1)  # doctest: +SKIP
        >>> ax = fit.plot.batches()  # doctest: +SKIP
        """
        return batches.batches(self._fit, ax, prob)

    def forecasts(
        self,
        horizons: ArrayLike,
        ax: Axes | None = None,
        *,
        cumulative: bool = True,
        prob: float = 0.9,
        **schedule: Any,
    ) -> Axes:
        """Plot the forecast of failures that `Fit.forecasts` gives as a table.

        Parameters
        ----------
        horizons
            The ends of the periods, as times from now in increasing order.
        ax
            The Matplotlib axes to draw on. By default a new figure is made.
        cumulative
            True plots the total number of failures from now, and False the number in each period.
        prob
            The probability of the prediction interval, between 0 and 1.
        **schedule
            `new_units`, `age_limit` and `mode`, as in `Fit.forecasts`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Examples
        --------
        >>> ax = fit.plot.forecasts([1000, 2000, 3000], cumulative=False)  # doctest: +SKIP
        """
        rows = forecast_periods(self._fit, Schedule(horizons, **schedule).checked(self._fit), prob)
        return forecasts.periods(self._fit, rows, prob, cumulative, ax)

    def backtest(
        self,
        periods: int = 3,
        ax: Axes | None = None,
        *,
        cumulative: bool = True,
        prob: float = 0.9,
    ) -> Axes:
        """Plot the failures of the latest periods against their forecast, as in `Fit.backtest`.

        Parameters
        ----------
        periods
            The number of periods to hide and forecast.
        ax
            The Matplotlib axes to draw on. By default a new figure is made.
        cumulative
            True plots the total number of failures, and False the number in each period.
        prob
            The probability of the prediction interval, between 0 and 1.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.read("examples/warranty.csv"), method="exact")  # doctest: +SKIP
        >>> ax = fit.plot.backtest(periods=3)  # doctest: +SKIP
        """
        rows, _ = backtest(self._fit, periods, prob)
        return forecasts.periods(self._fit, rows, prob, cumulative, ax)

    def trace(self, **options: Any) -> Any:
        """Draw ArviZ's trace plot of the chains in a new figure, to check convergence.

        Parameters
        ----------
        **options
            Passed on to `arviz.plot_trace`.

        Returns
        -------
        object
            The result of `arviz.plot_trace`, whose type depends on the version of ArviZ.

        Examples
        --------
        >>> drawn = fit.plot.trace(var_names=["shape"])  # doctest: +SKIP
        """
        return arviz_bridge.arviz().plot_trace(idata.build(self._fit), **options)

    def rank(self, **options: Any) -> Any:
        """Draw ArviZ's rank plot in a new figure, to check that the chains agree with each other.

        Parameters
        ----------
        **options
            Passed on to `arviz.plot_rank`.

        Returns
        -------
        object
            The result of `arviz.plot_rank`, whose type depends on the version of ArviZ.

        Examples
        --------
        >>> drawn = fit.plot.rank(var_names=["shape"])  # doctest: +SKIP
        """
        return arviz_bridge.arviz().plot_rank(idata.build(self._fit), **options)
