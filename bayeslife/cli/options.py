"""The options that several commands share."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bayeslife.reading.options import option as field_option


def option(metavar: str, text: str, *names: Any) -> typer.models.OptionInfo:
    return typer.Option(*names, metavar=metavar, help=text)


def flag(name: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(name, help=text)


Data = Annotated[
    str,
    typer.Argument(
        metavar="DATA", help="A text or Excel table, - for standard input, or a data set."
    ),
]
Family = Annotated[
    str,
    option("NAME", "A family, a combined life or FILE.toml; see `bayeslife list`.", "--family"),
]
Priors = Annotated[
    list[str] | None, option("NAME=PRIOR", "A prior, such as 'shape=between(1, 4)'.", "--prior")
]
Fixed = Annotated[list[str] | None, option("NAME=VALUE", "A known parameter.", "--fix")]
Quantities = Annotated[
    list[str] | None,
    option(
        "Q", "What to estimate, such as B10 or 'R(8000)'. Default: the parameters.", "--quantity"
    ),
]
Losses = Annotated[
    list[str] | None,
    option("L", "A loss, such as 'linex(2)'. Default: medians and intervals alone.", "--loss"),
]
By = Annotated[
    list[str] | None, option("NAME", "Add an approximation: lindley or tierney_kadane.", "--by")
]
Covariates = Annotated[
    list[str] | None,
    option("TERM", "A column x, log(x), random(x) or arrhenius(x, C|K|F).", "--covariate"),
]
Conditions = Annotated[
    list[str] | None, option("COLUMN=VALUE", "The conditions to estimate at.", "--at")
]
Modes = Annotated[
    str | None, option("COLUMN", "The column of failure modes. Each mode is fitted.", "--modes")
]
Without = Annotated[
    list[str] | None, option("MODE", "Estimate as if this failure mode were removed.", "--without")
]
Steps = Annotated[str | None, option("TIMES", "The ages at which the stress changed.", "--steps")]
Levels = Annotated[
    list[str] | None,
    option("COLUMN=VALUES", "The stress in each step, such as load=1,2,4.", "--levels"),
]
Seed = Annotated[int | None, option("N", "The same seed gives the same numbers.", "--seed")]
Prob = Annotated[float, option("P", "The probability of the intervals.", "--prob")]
Horizon = Annotated[
    float | None,
    option("TIME", "Forecast the failures of running units within this time.", "--forecast"),
]
Report = Annotated[str | None, option("FILE.html", "Write a report with plots.", "--report")]
Json = Annotated[bool, flag("--json", "Print one JSON object.")]
PlanWord = Annotated[str, option("PLAN", "The test, such as 'type2(20, 12)'.", "--plan")]
Params = Annotated[list[str], option("NAME=VALUE", "A true parameter; repeatable.", "--param")]


@dataclass(frozen=True)
class Asked:
    """The options of `fit` and `show` that lead from a fit to a decision."""

    require: list[str] | None = field_option(
        list[str], "CONDITION", "A requirement to check, such as 'B10 > 2000'."
    )
    predict: list[str] | None = field_option(
        list[str], "TIME", "A future time, such as 'next_failure(3)'."
    )
    periods: int | None = field_option(
        int, "N", "Forecast N periods. Each has the length 1, or they divide --forecast."
    )
    new_units: str | None = field_option(
        str, "N|TIME=N,...", "Units shipped at the start of each period, or at the given times."
    )
    age_limit: float | None = field_option(float, "AGE", "Forecast no failure beyond this age.")
    csv: str | None = field_option(str, "FILE.csv", "Write the forecasts of --periods.")
    backtest: int | None = field_option(
        int, "N", "Hide the last N periods of returns, and forecast them."
    )
    costs: str | None = field_option(
        str, "PLANNED,FAILURE", "Find the best age of replacement at these costs."
    )
    stress: list[str] | None = field_option(
        list[str], "FIT.nc|COLUMN=VALUE", "The stress that these strengths must exceed."
    )
    system: str | None = field_option(str, "S,K", "With --stress: s out of k strengths must hold.")
