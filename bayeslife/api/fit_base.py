"""The methods and attributes that `Fit` and `MLE` have in common.

Each of the two classes wraps an internal result object, and exposes only its public part.
"""

from collections.abc import Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

from bayeslife.api.stress_strength import StressStrength
from bayeslife.data.sample import Sample
from bayeslife.decisions.replacement import Replacement, replacement
from bayeslife.decisions.stress_strength import StressStrengthResult
from bayeslife.display import rendering
from bayeslife.display.answer import Request, gather
from bayeslife.errors import InputError, quoted
from bayeslife.families import Family
from bayeslife.model.covariates import ColumnValues
from bayeslife.model.exceedance import System
from bayeslife.prediction.forecasts import Period, Schedule, forecasts
from bayeslife.results.mle_result import MLEResult
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support.blocks import Note, Section, as_html, as_text
from bayeslife.support.frames import data_frame
from bayeslife.support.notation import as_mapping

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

Value = TypeVar("Value", PosteriorResult, MLEResult)


def shown(member: str, doc: str) -> Any:
    """Return a read-only property, documented by `doc`, for a member of the wrapped result."""
    return property(attrgetter(f"_value.{member}"), doc=doc)


class FitBase(Generic[Value]):
    """The base class of `Fit` and `MLE`."""

    sample: Sample = shown("sample", "The life data.")
    family: Family = shown("family", "The lifetime distribution.")
    fixed: Mapping[str, float] = shown("fixed", "The parameters that were held at known values.")
    parameters: list[str] = shown("parameters", "The names of the estimated parameters.")
    covariates: list[str] = shown("covariates", "The covariates, as they were given.")
    conditions: ColumnValues = shown(
        "column_values", "The values of the covariates that `at` has set."
    )
    modes: list[str] = shown("modes", "The failure modes, except any that were left out.")
    notes: list[str] = shown("notes", "Assumptions behind the answers, such as extrapolation.")

    def __init__(self, value: Value) -> None:
        self._value: Value = value

    def at(self, conditions: ColumnValues | None = None, /, **more: float | str) -> Self:
        """Return the fit at given values of the covariates, such as the conditions of use.

        Nothing is fitted again. Every estimate, interval, plot and prediction of the result refers
        to these conditions. Its `notes` say whether they lie outside the tested range.

        Parameters
        ----------
        conditions
            A dict with the value of each covariate's column, in the same unit as the data. Leave
            out the column of a random effect to ask about a new batch.
        **more
            The same values as keywords, such as ``temperature=130``.

        Returns
        -------
        Fit or MLE
            A new object of the same class.

        Examples
        --------
        >>> import bayeslife as bl
        >>> motors = bl.datasets.load("motorettes")
        >>> fit = bl.fit(motors, covariates=["arrhenius(temperature)"], method="exact")
        >>> fit.at(temperature=130).notes
        ['temperature = 130 is outside the tested range, 150 to 220: ...']
        """
        given = as_mapping(conditions, "conditions", "{'voltage': 20}")
        return type(self)(self._value.at({**given, **more}))

    def mode(self, name: str) -> Self:
        """Return the fit of one failure mode alone, as if the other modes did not exist.

        Its reliability is R(t) = R_mode(t). This assumes that the competing risks are independent,
        which the data cannot confirm.

        Parameters
        ----------
        name
            The failure mode, as it is written in the data.

        Returns
        -------
        Fit or MLE
            A new object of the same class.

        Examples
        --------
        >>> import bayeslife as bl
        >>> table = "time,status,mode\\n5,F,seal\\n9,F,seal\\n14,F,wear\\n20,S,"
        >>> fit = bl.mle(bl.read(table), "exponential", modes="mode")
        >>> round(fit.mode("seal").estimate("mean_life").value)
        24
        """
        return type(self)(self._value.alone(name))

    def without(self, *names: str) -> Self:
        """Return the fit as it would be if some failure modes were eliminated by a redesign.

        Its reliability R(t) is the product of the reliabilities of the remaining modes. This
        assumes that the competing risks are independent, which the data cannot confirm.

        Parameters
        ----------
        *names
            The failure modes to eliminate.

        Returns
        -------
        Fit or MLE
            A new object of the same class.

        Examples
        --------
        >>> import bayeslife as bl
        >>> table = "time,status,mode\\n5,F,seal\\n9,F,seal\\n14,F,wear\\n20,S,"
        >>> fit = bl.mle(bl.read(table), "exponential", modes="mode")
        >>> [round(each.estimate("mean_life").value) for each in (fit, fit.without("seal"))]
        [16, 48]
        """
        return type(self)(self._value.without(names))

    def exceeds(
        self, first: ColumnValues, second: ColumnValues, system: tuple[int, int] = (1, 1)
    ) -> StressStrength:
        """Return the probability that a unit under one set of conditions outlives another unit.

        This is the stress-strength reliability P(T_first > T_second), for two groups or stress
        levels of one fit with covariates. For two separate fits, use `bayeslife.stress_strength`.

        Parameters
        ----------
        first
            The values of the covariates for the unit that should last longer (the strength).
        second
            The values of the covariates for the other unit (the stress).
        system
            The pair (s, k) of an s-out-of-k system: at least s of k independent strengths must
            exceed one common stress. The default is a single component.

        Returns
        -------
        StressStrength
            An object that gives an estimate and an interval of the probability.

        Examples
        --------
        >>> import bayeslife as bl
        >>> tests = [bl.Sample.complete([20, 40]), bl.Sample.complete([5, 15])]
        >>> both = bl.Sample.combine(tests, line=["a", "b"])
        >>> fit = bl.mle(both, "exponential", covariates=["line"])
        >>> round(fit.exceeds({"line": "a"}, {"line": "b"}).estimate().value, 6)
        0.75
        """
        return StressStrength(
            StressStrengthResult(self._value.at(first), self._value.at(second), System.of(system))
        )

    def forecasts(
        self,
        horizons: "ArrayLike",
        prob: float = 0.9,
        *,
        new_units: Mapping[float, int] | None = None,
        age_limit: float | None = None,
        mode: str | None = None,
    ) -> "pd.DataFrame":
        """Forecast the number of failures, such as warranty returns, period by period.

        Given the parameters, each unit fails with probability 1 - R(age + horizon) / R(age). Failed
        units are not replaced. The prediction intervals of a `Fit` include the uncertainty in the
        parameters. Those of an `MLE` leave it out, so they are too narrow.

        Parameters
        ----------
        horizons
            The ends of the periods, as times from now in increasing order.
        prob
            The probability of the prediction intervals, between 0 and 1.
        new_units
            Future shipments. The dict maps a time from now to the number of units that enter
            service then.
        age_limit
            The age beyond which failures are not counted, such as the length of the warranty. The
            default is the warranty that the data were read with, if any.
        mode
            Count only the failures of this failure mode. The other modes still compete with it.

        Returns
        -------
        pandas.DataFrame
            One row for each `horizon`. `expected`, `low` and `high` describe the cumulative number
            of failures from now, and `error` is the Monte Carlo error of `expected`.
            `period_expected`, `period_low` and `period_high` describe the failures since the
            previous horizon.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("generator_fans"), method="exact")
        >>> fit.forecasts([1000, 2000], new_units={1000: 50}).expected.round().tolist()
        [2.0, 6.0]
        """
        schedule = Schedule(horizons, new_units, age_limit, mode).checked(self._value)
        return data_frame(forecasts(self._value, schedule, prob), Period, counted=str(schedule))

    def replacement(self, planned_cost: float, failure_cost: float) -> Replacement:
        """Return the optimal age for preventive replacement.

        Each unit is replaced when it fails or when it reaches a set age, whichever comes first. The
        long-run cost per unit of time is then

            (planned_cost R(age) + failure_cost F(age)) / (integral of R from 0 to age).

        A `Fit` minimises the posterior mean of this cost rate. An `MLE` minimises the cost rate at
        its estimates.

        Parameters
        ----------
        planned_cost
            The cost of one preventive replacement.
        failure_cost
            The whole cost of one replacement after a failure, in the same currency.

        Returns
        -------
        Replacement
            The best `age`, which is infinite if preventive replacement does not pay. It also has
            the `cost_rate` at that age, the cost rate `run_to_failure`, the relative `saving`, and
            the posterior `probability` that the policy is cheaper than running to failure.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("ball_bearings"), method="exact")
        >>> print(fit.replacement(planned_cost=1, failure_cost=5))
        Replace at the age 4...% less than running to failure ...
        """
        return replacement(self._value, planned_cost, failure_cost)

    def _sections(self) -> list[Section]:
        answer = gather(self._value, Request())
        return rendering.sections(answer, *(Note("Warning", [w]) for w in answer.warnings))

    def __repr__(self) -> str:
        return as_text(*self._sections())

    def _repr_html_(self) -> str:
        return as_html(*self._sections())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._value,)  # without a cached PyMC model, which cannot be pickled


def value_of(fit: Any) -> PosteriorResult | MLEResult:
    """Return the internal result that a `Fit` or an `MLE` wraps, and refuse anything else."""
    if not isinstance(fit, FitBase):
        raise InputError(
            f"A result of bl.fit or bl.mle is needed, not {quoted(type(fit).__name__)}."
        )
    return fit._value  # noqa: SLF001
