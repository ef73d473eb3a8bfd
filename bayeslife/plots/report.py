"""One self-contained HTML page about a fit."""

import base64
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from bayeslife.errors import InputError
from bayeslife.model.covariates import spell_conditions
from bayeslife.model.quantities import Parameter
from bayeslife.plots.lives import MOST_LEVELS
from bayeslife.reading import datasets
from bayeslife.results import summary
from bayeslife.results.fit import Fit
from bayeslife.support import VERSION, text
from bayeslife.support.files import require_writable, write_text
from bayeslife.support.frames import as_list
from bayeslife.support.notation import spell
from bayeslife.workflow import checks

_ROWS_SHOWN = 40
_MOST_CHECKED = 20_000  # rows, above which the checks would take minutes


def _image(draw: Callable[..., Any]) -> str:
    """Return a plot as a data address. As an image, an SVG can neither run nor load anything."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure, stream = Figure(figsize=(5.2, 3.8), layout="constrained"), io.BytesIO()
    with (
        rc_context({"svg.fonttype": "none", "svg.hashsalt": "bayeslife", "text.usetex": False}),
        np.errstate(all="ignore"),
    ):
        draw(ax=figure.add_subplot())
        figure.savefig(stream, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()


def _plots(
    fit: Fit, quantities: list[Any], losses: list[Any], checked: bool
) -> Iterator[tuple[str, Callable[..., Any]]]:
    plot, regression = fit.plot, fit._regression
    if regression:
        for column in list(regression.columns)[:4]:
            yield f"Life against {column}.", partial(plot.life_stress, column)
        if len(regression.levels()) <= MOST_LEVELS:
            yield (
                "Each set of conditions should follow its own line.",
                fit._without_conditions().plot.probability,
            )
        yield "Residuals. A trend or a funnel speaks against the model.", plot.residuals
    else:
        yield "The points should follow the line.", plot.probability
    if not fit._lacks_conditions:
        yield "The chance of surviving to each time.", plot.reliability
        yield "The failure rate among survivors.", plot.hazard
    if checked:
        yield "The data should look like one of the replicates.", plot.predictive
    for quantity in quantities[:2]:
        yield f"What is known of {quantity}.", partial(plot.posterior, quantity, losses)
    for name in list(fit.priors)[:4]:
        yield f"How far the data moved {name} from its prior.", partial(plot.prior_posterior, name)


def _rerun(fit: Fit) -> str:
    """Return Python that fits the same model."""
    name, specification = fit.sample.name, fit._specification
    if specification is None or fit._settings is None:
        return "# Sample your own PyMC model, and pass the result to bl.from_pymc."
    source = f"bl.datasets.load({name!r}" if name in datasets.names() else f"bl.read({name!r}"
    options = "".join(f", {key}={value!r}" for key, value in fit.sample.read_with.items())
    usual = type(fit._settings)()._asdict() | {"seed": None}
    arguments = {
        "priors": {n: str(p) for n, p in fit.priors.items() if n not in specification.defaults},
        "fixed": dict(fit.fixed),
        "covariates": fit.covariates,
        "method": fit.method,
    }
    arguments = {key: value for key, value in arguments.items() if value}
    arguments |= {
        key: value for key, value in fit._settings._asdict().items() if value != usual[key]
    }
    call = ", ".join(
        [repr(fit.family.name), *(f"{key}={value!r}" for key, value in arguments.items())]
    )
    lines = [
        "import bayeslife as bl",
        "",
        f"sample = {source}{options})" if name else "sample = ...  # the data above",
    ]
    lines += [
        f"fit = bl.fit(sample, {call})" + f".at({dict(fit.conditions)!r})" * bool(fit.conditions),
        "print(fit)",
    ]
    return "\n".join(lines)


def _data_table(fit: Fit) -> tuple[list[str], list[list[str]]]:
    rows = fit._regression.rows
    columns = {"failed after": rows.lower, "failed by": rows.upper, "units": rows.count}
    columns |= {"entry": rows.entry} if rows.entry.any() else {}
    columns |= {"cutoff": rows.cutoff} if np.isfinite(rows.cutoff).any() else {}
    header = [*columns, *fit._regression.columns]
    first = zip(
        *(c[:_ROWS_SHOWN] for c in (*columns.values(), *fit._regression.columns.values())),
        strict=True,
    )
    return header, [
        [v if isinstance(v, str) else "\u2013" if v == np.inf else spell(v) for v in row]
        for row in first
    ]


def write(fit: Fit, path: Any, quantities: Any, losses: Any, prob: float) -> None:
    import jinja2

    require_writable(path)
    wanted = fit._wanted(quantities)
    losses = as_list(losses)
    estimates, intervals = fit._estimates(wanted, losses), fit._intervals(wanted, prob)
    # The quantities asked for come before the parameters.
    intervals.sort(key=lambda row: row["quantity"] not in map(str, wanted))
    checked = len(fit._regression.rows) <= _MOST_CHECKED and fit.sample.failures <= _MOST_CHECKED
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
        loader=jinja2.PackageLoader("bayeslife.plots", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": text.number, "rounded": text.rounded}
    page = environment.get_template("report.html").render(
        fit=fit,
        title=f"{fit.sample.name or 'Life data'}: {fit.family.name} fit"
        + (f" at {spell_conditions(fit.conditions)}" if fit.conditions else ""),
        percent=f"{100 * prob:g}%",
        intervals=intervals,
        times={
            str(q) for q in (*wanted, Parameter("scale")) if q.is_time or q == Parameter("scale")
        },
        estimates=[(e, *summary.figures_of(e)) for e in estimates],
        warnings=[
            *fit.warnings,
            *fit.notes,
            *(
                f"{e.quantity} under {e.loss} is {e.status}: {e.reason}"
                for e in estimates
                if e.status != "ok"
            ),
        ],
        findings=findings,
        figures=figures,
        data=_data_table(fit),
        more_rows=max(len(fit._regression.rows) - _ROWS_SHOWN, 0),
        priors=summary.prior_sentences(fit._specification, fit._solution.survey),
        method=fit._method_sentences(),
        statistics=statistics,
        rerun=_rerun(fit),
        version=VERSION,
    )
    write_text(path, page.encode(errors="backslashreplace").decode())
