"""``bayeslife fit`` and ``bayeslife show``."""

from typing import NamedTuple, TypeVar

from bayeslife.cli.output import print_json
from bayeslife.display import rendering
from bayeslife.display.answer import Request, gather
from bayeslife.errors import InputError, unknown, warn
from bayeslife.inference.sampler.nuts import SamplerOptions
from bayeslife.inference.solve import METHODS
from bayeslife.model.covariates import ColumnValues
from bayeslife.model.specification import Specification
from bayeslife.prediction.forecasts import Period
from bayeslife.results.base import ResultBase
from bayeslife.results.mle_result import MLEResult, maximise
from bayeslife.results.posterior_result import PosteriorResult, analyse
from bayeslife.storage import saving
from bayeslife.support.blocks import Note, as_text
from bayeslife.support.files import require_writable, write_text
from bayeslife.support.frames import data_frame
from bayeslife.support.progress import display

Fitted = TypeVar("Fitted", bound=ResultBase)


class View(NamedTuple):
    """The conditions to estimate at, and the modes to design out."""

    conditions: ColumnValues
    without: list[str]

    def of(self, fit: Fitted) -> Fitted:
        fit = fit.at(self.conditions) if self.conditions else fit
        return fit.without(self.without) if self.without else fit


def run(
    model: Specification,
    method: str,
    settings: SamplerOptions,
    view: View,
    request: Request,
    *,
    report: str | None,
    save: str | None,
    csv: str | None,
) -> None:
    # Every word is checked before the slow part begins.
    if method not in (*METHODS, "mle"):
        raise unknown("method", method, (*METHODS, "mle"))
    has_priors = model.priors.keys() != model.defaults
    has_horizon = request.horizon is not None
    if method == "mle" and any(
        [has_priors, request.losses, request.verify, has_horizon, report, save]
    ):
        raise InputError(
            "--method mle takes no --prior, --loss, --verify, --forecast, --report or --save, "
            "because they need a Bayesian fit. Leave them out, or use --method nuts or exact."
        )
    if method == "mle" and any(question.needs_a_posterior for question in request.questions):
        raise InputError(
            "--require, --predict and --backtest need a posterior, which --method mle does not "
            "give. Leave them out, or use --method nuts or exact."
        )
    for path in {save, report, csv} - {None}:
        require_writable(path)
    request.check(view.of(ResultBase.of(model)))
    fit = view.of(maximise(model)) if method == "mle" else view.of(analyse(model, method, settings))
    if save is not None and isinstance(fit, PosteriorResult):
        try:
            saving.save(fit, save)
        except InputError:
            _answer(fit, request, None, None)  # the numbers are not lost with the file
            raise
    _answer(fit, request, report, csv)


def show(file: str, view: View, request: Request, report: str | None, csv: str | None) -> None:
    for path in {report, csv} - {None}:
        require_writable(path)
    fit = saving.load(file)
    for message in fit.warnings:
        warn(message)
    _answer(view.of(fit), request, report, csv)


def _answer(
    fit: PosteriorResult | MLEResult, request: Request, report: str | None, csv: str | None
) -> None:
    answer = gather(fit, request)
    for message in answer.all_warnings:
        warn(message)  # each is printed once, however often it is raised
    if csv is not None:
        periods = next(reply.periods for reply in answer.replies if "forecasts" in reply.content)
        write_text(csv, data_frame(periods, Period).to_csv(index=False, lineterminator="\n"))
    if report is not None and isinstance(fit, PosteriorResult):
        from bayeslife.report.page import write_report  # with the plots and the checks

        with display(None) as progress:
            progress("Writing the report", None)
            losses = request.losses or "absolute"
            wanted = request.quantities or None
            write_report(fit, report, wanted, losses, request.prob, request.questions)
    if request.complete:
        print_json(rendering.content(answer))
    else:
        print(as_text(*rendering.sections(answer, Note("Report", [report or ""]))))
