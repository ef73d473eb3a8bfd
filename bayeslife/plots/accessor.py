"""`Fit.plot`."""

from dataclasses import dataclass
from typing import Any

from bayeslife.inference import arviz_bridge
from bayeslife.plots import beliefs, lives, stress
from bayeslife.results import idata
from bayeslife.results.analysis import Analysis


@dataclass(frozen=True, eq=False)
class Plots:
    """Each method draws on the Matplotlib axes `ax`, or on new ones, and returns them.

    Bands hold the curve at each time with probability `prob`.

    Examples
    --------
    >>> import bayeslife as bl
    >>> from matplotlib.figure import Figure
    >>> fit = bl.fit(bl.datasets.load("generator_fans"), method="exact")
    >>> fit.plot.probability(ax=Figure().add_subplot()).get_xlabel()
    'Time (hours)'
    """

    _fit: Analysis

    def probability(self, ax: Any = None, *, prob: float = 0.95) -> Any:
        """Plot the data on the family's probability paper; with covariates, by stress level."""
        return lives.probability(self._fit, ax, prob)

    def reliability(self, ax: Any = None, *, prob: float = 0.95, times: Any = None) -> Any:
        """Plot R(t) over the Kaplan-Meier or Turnbull estimate."""
        return lives.reliability(self._fit, ax, prob, times)

    def hazard(self, ax: Any = None, *, prob: float = 0.95, times: Any = None) -> Any:
        """Plot the hazard."""
        return lives.hazard(self._fit, ax, prob, times)

    def predictive(self, ax: Any = None, *, seed: int = 0) -> Any:
        """Plot the failures so far, in the data and in replicates that are censored alike."""
        return lives.predictive(self._fit, ax, seed)

    def prior_posterior(self, name: str | None = None, ax: Any = None) -> Any:
        """Plot a prior against its posterior: that of a key of `Fit.priors`, or the first."""
        return beliefs.prior_posterior(self._fit, name, ax)

    def posterior(
        self, quantity: Any = "B10", losses: Any = ("squared", "absolute"), ax: Any = None
    ) -> Any:
        """Plot a quantity's posterior, with each loss's estimate marked."""
        return beliefs.posterior(self._fit, quantity, losses, ax)

    def asymmetry(
        self, quantity: Any = "B10", loss: str = "linex", ax: Any = None, *, values: Any = None
    ) -> Any:
        """Plot an estimate against the constant of linex, nlinex, general_entropy or quantile."""
        return beliefs.asymmetry(self._fit, quantity, loss, values, ax)

    def life_stress(
        self,
        column: str | None = None,
        ax: Any = None,
        *,
        quantities: Any = ("B10", "median_life"),
        prob: float = 0.95,
    ) -> Any:
        """Plot lives against a covariate's column, out to the conditions in force."""
        return stress.life_stress(self._fit, column, quantities, ax, prob)

    def residuals(self, ax: Any = None) -> Any:
        """Plot each time over its fitted median life; a trend speaks against the model."""
        return stress.residuals(self._fit, ax)

    def trace(self, **options: Any) -> Any:
        """Return ArviZ's `plot_trace`, which makes its own figure."""
        return arviz_bridge.arviz().plot_trace(idata.build(self._fit), **options)

    def rank(self, **options: Any) -> Any:
        """Return ArviZ's `plot_rank`, which makes its own figure."""
        return arviz_bridge.arviz().plot_rank(idata.build(self._fit), **options)
