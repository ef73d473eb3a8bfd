"""One self-contained HTML page about a fit."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayeslife.data.description import outcome
from bayeslife.data.sample import AGE_NOW
from bayeslife.data.sources import files_of
from bayeslife.display import rendering, sentences
from bayeslife.display.answer import Request, gather
from bayeslife.display.questions import ForecastQuestion, Question, Reply, has_forecast
from bayeslife.errors import InputError
from bayeslife.model.covariates import spell_conditions
from bayeslife.model.quantities import is_in_time
from bayeslife.plots import forecasts
from bayeslife.plots.accessor import Plots
from bayeslife.plots.lives import MOST_LEVELS
from bayeslife.prediction.forecasts import Schedule
from bayeslife.report.rerun import rerun_code
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support import VERSION, text
from bayeslife.support.files import PathLike, require_apart, require_writable, write_text
from bayeslife.support.fonts import MISSING_LETTER
from bayeslife.support.frames import as_list
from bayeslife.support.libraries import own_warning_filters
from bayeslife.support.notation import as_label
from bayeslife.workflow import checks
from bayeslife.workflow.comparable_rows import has_equivalent_ages

_ROWS_SHOWN = 40
_USUAL_PERIODS = 12  # that are forecast from warranty data
_MOST_CHECKED = 20_000  # rows, above which the checks would take minutes


def _image(draw: Callable[..., Any]) -> str:
    """Return a plot as a data address. As an image, an SVG can neither run nor load anything."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.2, 3.8), layout="constrained")
    stream = io.BytesIO()
    with (
        rc_context({"svg.fonttype": "none", "svg.hashsalt": "bayeslife", "text.usetex": False}),
        np.errstate(all="ignore"),
        own_warning_filters(),
    ):
        # The text stays text, which the reader's browser draws in its own fonts.
        warnings.filterwarnings("ignore", MISSING_LETTER)
        draw(ax=figure.add_subplot())
        figure.savefig(stream, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()


def _plots(
    fit: PosteriorResult, quantities: list[Any], losses: list[Any], checked: bool
) -> Iterator[tuple[str, Callable[..., Any]]]:
    plot = Plots(fit)
    model_data = fit.model_data
    if model_data:
        for column in model_data.stresses[:4]:
            yield f"Life against {column}.", partial(plot.life_stress, column)
        if model_data.latent:
            yield "How the batches differ.", plot.batches
        if has_equivalent_ages(fit) and fit.column_values:
            yield "The points should follow the line.", plot.probability
        elif len(model_data.levels()) <= MOST_LEVELS:
            by_level = Plots(replace(fit, column_values={}))
            yield "Each set of conditions should follow its own line.", by_level.probability
        yield (
            "Residuals. A trend or a funnel shape suggests that the model does not fit.",
            plot.residuals,
        )
    else:
        yield "The points should follow the line.", plot.probability
    if not fit.lacks_conditions:
        yield "The chance of surviving to each time.", plot.reliability
        yield "The failure rate among survivors.", plot.hazard
    if checked:
        yield "The data should look like one of the replicates.", plot.predictive
    for quantity in quantities[:2]:
        yield (
            f"The posterior distribution of {quantity}.",
            partial(plot.posterior, quantity, losses),
        )
    for name in list(fit.priors)[:4]:
        yield f"How far the data moved {name} from its prior.", partial(plot.prior_posterior, name)


def _data_table(fit: PosteriorResult) -> tuple[list[str], list[tuple[str, ...]]]:
    data = fit.model_data
    first = fit.model_data.rows.take(slice(_ROWS_SHOWN))
    others = data.used_columns
    outcomes = [outcome(first.take(i)) for i in range(len(first))]
    cells = [[*map(as_label, c[:_ROWS_SHOWN].tolist())] for c in (first.count, *others.values())]
    return ["Outcome", "Units", *others], list(zip(outcomes, *cells, strict=True))


def _outlook(fit: PosteriorResult, reply: Reply, prob: float) -> dict[str, Any]:
    """Return a part of the section on failures to come."""
    draw = partial(forecasts.periods, fit, reply.periods, prob)
    images = {"In each period.": partial(draw, False), "In all.": partial(draw, True)}
    return {
        "title": reply.note.label,
        "sentence": " ".join(reply.note.paragraphs),
        "figures": [(caption, _image(plot)) for caption, plot in images.items()],
        "table": rendering.periods_table(reply.periods, prob).rows,
    }


def write_report(
    fit: PosteriorResult,
    path: PathLike,
    quantities: Any,
    losses: Any,
    prob: float,
    asked: Sequence[Question],
) -> None:
    import jinja2

    require_apart([path], files_of(fit.sample.sources))
    require_writable(path)
    wanted = fit.headline(quantities)
    losses = as_list(losses)
    if AGE_NOW in fit.sample.columns and not has_forecast(asked):
        asked = [ForecastQuestion(Schedule(range(1, _USUAL_PERIODS + 1))), *asked]
    answer = gather(fit, Request(wanted, losses, prob, questions=asked))
    headlines = [reply.note for reply in answer.replies if reply.is_headline]
    decisions = [reply.note for reply in answer.replies if not (reply.is_headline or reply.periods)]
    # The quantities asked for come before the parameters.
    intervals = sorted(answer.intervals.items(), key=lambda row: row[0] not in map(str, wanted))
    checked = len(fit.model_data.rows) <= _MOST_CHECKED and fit.sample.failures <= _MOST_CHECKED
    statistics: list[checks.Statistic] = []
    findings = [
        "The data are too many for this page's checks; run fit.check() and fit.sensitivity()."
    ]
    if checked:
        statistics, verdict = checks.predictive(fit, 500, 0)
        findings = [verdict, *([checks.sensitivity(fit, wanted)[1]] if fit.priors else [])]
    figures = []
    for caption, draw in _plots(fit, wanted, losses, checked):
        try:
            figures.append((caption, _image(draw)))
        except InputError as error:
            findings.append(f"One plot is left out. {error}")

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayeslife.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": text.number, "cells": rendering.estimate_cells}
    page = environment.get_template("page.html").render(
        fit=fit,
        answer=answer,
        family=sentences.on_family(fit),
        conditions=spell_conditions(fit.column_values),
        intervals=intervals,
        times={str(q) for q in (*wanted, *fit.quantities(None)) if is_in_time(q)},
        requirements=[line for note in headlines for line in note.paragraphs],
        decisions=[line for note in decisions for line in note.paragraphs],
        outlook=[_outlook(fit, reply, prob) for reply in answer.replies if reply.periods],
        findings=findings,
        figures=figures,
        data=_data_table(fit),
        more_rows=max(len(fit.model_data.rows) - _ROWS_SHOWN, 0),
        statistics=statistics,
        rerun=rerun_code(fit),
        version=VERSION,
    )
    write_text(path, page)
