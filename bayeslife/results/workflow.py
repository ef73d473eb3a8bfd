"""The methods of a `Fit` whose work is done by later modules, which load when called."""

from typing import TYPE_CHECKING, Any

from bayeslife.support.frames import data_frame

if TYPE_CHECKING:
    import pandas as pd

    from bayeslife.plots.accessor import Plots
    from bayeslife.workflow.prediction import Forecast, Predictions


class Workflow:
    @property
    def plot(self: Any) -> "Plots":
        """The plots: probability, reliability, hazard, posterior and more."""
        from bayeslife.plots.accessor import Plots

        return Plots(self)

    @property
    def predict(self: Any) -> "Predictions":
        """Predictions of a life, a remaining life, the next failure and the next record."""
        from bayeslife.workflow.prediction import Predictions

        return Predictions(self)

    def forecast(self: Any, horizon: float, prob: float = 0.9) -> "Forecast":
        """Predict how many survivors fail if each runs for `horizon` more.

        Given the parameters, a survivor fails with probability 1 - R(age + horizon) / R(age), at
        its own age and covariates. The result has `expected`, `low` and `high`, and the Monte
        Carlo errors of these.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("generator_fans"), method="exact")
        >>> print(fit.forecast(horizon=1000))
        Of 58 survivors, 2... are expected to fail within 1000: 0 to ..., with 90% probability.
        """
        from bayeslife.workflow.prediction import forecast

        return forecast(self, horizon, prob)

    def curves(self: Any, times: Any = None, prob: float = 0.95) -> "pd.DataFrame":
        """Tabulate the posterior median of R, F and the hazard, with `_low` and `_high` ends.

        They come from the draws, also for an exact fit; `interval` is exact there.
        """
        import pandas as pd

        from bayeslife.workflow import curves

        return pd.DataFrame(curves.table(self, times, prob))

    def points(self: Any) -> "pd.DataFrame":
        """Tabulate the data's own estimate of `F` at each `time`, and where it is `plotted`."""
        import pandas as pd

        from bayeslife.workflow import curves

        steps = curves.observed(self)
        columns = steps[1:4] if steps else [[]] * 3
        frame = pd.DataFrame(dict(zip(("time", "F", "plotted"), columns, strict=True)))
        frame.attrs["method"] = steps and steps.method
        return frame

    def check(self: Any, replicates: int = 1000, seed: int = 0) -> "pd.DataFrame":
        """Compare the data with samples from the fitted model, censored as the data were.

        The columns are statistic, observed, the low and high of 95% of the replicates, and a
        two-sided p-value. The verdict is in ``attrs["verdict"]``.
        """
        from bayeslife.workflow import checks

        rows, verdict = checks.predictive(self, replicates, seed)
        return data_frame(rows, checks.Statistic, verdict=verdict)

    def sensitivity(self: Any, quantities: Any = None) -> "pd.DataFrame":
        """Refit with priors half and twice as wide, and tabulate how far the medians move.

        `shift` is the larger move over the width of the 95% interval. ``attrs["verdict"]`` says
        it in a sentence.
        """
        from bayeslife.workflow import checks

        rows, verdict = checks.sensitivity(self, quantities)
        return data_frame(rows, checks.Sensitivity, verdict=verdict)

    def report(
        self: Any, path: Any, quantities: Any = None, losses: Any = "absolute", prob: float = 0.95
    ) -> None:
        """Write one HTML page that needs no other file: the answer, plots, data and diagnostics.

        The quantities are by default B10 and the median life.
        """
        from bayeslife.plots import report

        report.write(self, path, quantities, losses, prob)

    def save(self: Any, path: Any) -> None:
        """Write the data, model and draws to a netCDF file that `bayeslife.load` and ArviZ open.

        If writing fails, a file already at `path` stays as it was.
        """
        from bayeslife import saving

        saving.save(self, path)
