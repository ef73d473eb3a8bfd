"""``bayeslife fit``."""

from dataclasses import asdict
from typing import Any

from bayeslife import fitting
from bayeslife.cli.describe import Description, Request, describe_fit, describe_mle
from bayeslife.cli.inputs import Wanted
from bayeslife.cli.output import collected_warnings, print_json
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, unknown
from bayeslife.inference.solution import METHODS
from bayeslife.model.specification import specify
from bayeslife.results.base import Result
from bayeslife.results.fit import Fit
from bayeslife.saving import load
from bayeslife.support import text
from bayeslife.support.files import require_writable
from bayeslife.support.progress import display


def run(
    sample: Sample,
    family: str,
    priors: dict[str, str],
    fixed: dict[str, Any],
    covariates: list[str],
    wanted: Wanted,
    *,
    method: str,
    verify: bool,
    save: str | None,
    **settings: Any,
) -> None:
    # Every word is checked before the slow part begins.
    if method not in (*METHODS, "mle"):
        raise unknown("method", method, (*METHODS, "mle"))
    if method == "mle" and (
        priors or wanted.losses or verify or save or wanted.report or wanted.horizon is not None
    ):
        raise InputError(
            "--method mle takes no --prior, --loss, --verify, --forecast, --report or --save."
        )
    for path in {save, wanted.report} - {None}:
        require_writable(path)
    specification = specify(sample, family, priors, fixed, covariates)
    density, regression = specification.density, specification.regression
    conditions = wanted.conditions and regression.check(wanted.conditions)
    model = Result(sample, density.family, density.fixed, regression, conditions=conditions)
    request = Request.of(wanted, model)

    with collected_warnings() as warnings:
        if method == "mle":
            maximum = fitting.mle(sample, family, fixed=fixed, covariates=covariates)
            lines, content = describe_mle(
                maximum.at(conditions) if conditions else maximum, request
            )
        else:
            fit = fitting.fit(
                sample,
                family,
                priors=priors,
                fixed=fixed,
                covariates=covariates,
                method=method,
                **settings,
            )
            fit = fit.at(conditions) if conditions else fit
            if save is not None:
                fit.save(save)
            lines, content = _answer(fit, wanted, request, verify)
        _print(lines, content, warnings, wanted.as_json)


def show(file: str, wanted: Wanted) -> None:
    with collected_warnings() as warnings:
        fit = load(file)
        fit = fit.at(wanted.conditions) if wanted.conditions else fit
        warnings.extend(fit.warnings)
        _print(*_answer(fit, wanted, Request.of(wanted, fit)), warnings, wanted.as_json)


def _answer(fit: Fit, wanted: Wanted, request: Request, verify: bool = False) -> Description:
    lines, content = describe_fit(fit, request, verify)
    if wanted.horizon is not None:
        forecast = fit.forecast(wanted.horizon, request.prob)
        lines += text.labelled("Forecast", [str(forecast)])
        content["forecast"] = asdict(forecast)
    if wanted.report is not None:
        with display(None) as progress:
            progress("Writing the report", None)
            fit.report(
                wanted.report, wanted.quantities or None, wanted.losses or "absolute", request.prob
            )
        lines += text.labelled("Report", [wanted.report])
    return lines, content


def _print(lines: list[str], content: dict[str, Any], warnings: list[str], as_json: bool) -> None:
    if as_json:
        print_json(content | {"warnings": warnings})
    else:
        print("\n".join(lines))
