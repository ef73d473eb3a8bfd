"""A maximum likelihood fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from bayeslife.decisions.estimate import Estimate
from bayeslife.errors import warn
from bayeslife.inference.maximum_likelihood import Maximum
from bayeslife.results import summary
from bayeslife.results.base import Result
from bayeslife.support import text
from bayeslife.support.frames import as_list, data_frame
from bayeslife.support.notation import as_probability

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class MLE(Result):
    """The result of `bayeslife.mle`.

    Attributes
    ----------
    params : dict
        Every parameter's value, fixed ones included.
    standard_errors : dict
        Those of the estimated parameters, from the observed information.
    log_likelihood : float
        At the maximum, without combinatorial constants.
    aic, bic : float
        2 k - 2 log L and k log(units) - 2 log L, for k estimated parameters.
    """

    _maximum: Maximum

    def at(self, conditions: Mapping[str, Any] | None = None, /, **more: Any) -> "MLE":
        """Return the fit at a value of each covariate's column."""
        checked = self._checked(conditions, more)
        density = replace(self._maximum.density, point=self._regression.point(checked))
        return replace(self, conditions=checked, _maximum=Maximum(density, self._maximum.peak))

    @property
    def params(self) -> dict[str, float]:
        return {n: self.fixed.get(n, self._wald(n)[0]) for n in self._names}

    @property
    def standard_errors(self) -> dict[str, float]:
        return {name: self._wald(name)[1] for name in self.parameters}

    @property
    def log_likelihood(self) -> float:
        return float(self._maximum.peak.height)

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return len(self.parameters) * math.log(self.sample.units) - 2 * self.log_likelihood

    def _wald(self, quantity: Any, prob: float = 0.95) -> list[float]:
        return [*map(float, self._maximum.wald(self._quantity(quantity), prob))]

    def estimate(self, quantity: Any) -> Estimate:
        """Return the quantity at the maximum, with its standard error as `Estimate.error`."""
        name, (value, error, _, _) = str(self._quantity(quantity)), self._wald(quantity)
        if math.isfinite(value):
            return Estimate(name, "mle", value, error)
        reason = f"{name} is not finite at the maximum likelihood estimate."
        warn(reason)
        return Estimate(name, "mle", math.nan, math.nan, "undefined", reason)

    def estimates(self, quantities: Any = None) -> "pd.DataFrame":
        """Tabulate `estimate` for each quantity, by default the parameters."""
        wanted = self.parameters if quantities is None else as_list(quantities)
        return data_frame(map(self.estimate, wanted), Estimate)

    def interval(self, quantity: Any, prob: float = 0.95) -> tuple[float, float]:
        """Return the Wald interval, on the scale of log g, or log(-log R) for a probability."""
        _, _, low, high = self._wald(quantity, as_probability(prob, "prob"))
        return low, high

    def _intervals(self, quantities: Sequence[Any], prob: float) -> list[dict[str, Any]]:
        wanted = dict.fromkeys(self._quantity(q) for q in (*self.parameters, *quantities))
        columns = ("quantity", "mle", "standard_error", "low", "high")
        return [dict(zip(columns, (str(q), *self._wald(q, prob)), strict=True)) for q in wanted]

    def _lines(self, intervals: list[dict[str, Any]], prob: float) -> list[str]:
        figures = (
            f"log-likelihood {self.log_likelihood:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
        )
        return [
            *self._model_lines(),
            *summary.interval_lines(intervals, prob),
            "",
            *text.labelled("Method", ["maximum likelihood, with Wald intervals", figures]),
        ]

    def __str__(self) -> str:
        return "\n".join(self._lines(self._intervals(self._shown, 0.95), 0.95))
