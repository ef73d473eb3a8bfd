"""The printed summary of a fit."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bayeslife.data.sample import Sample
from bayeslife.decisions.estimate import Estimate
from bayeslife.inference.draws import Diagnostics
from bayeslife.inference.survey import Survey
from bayeslife.model.priors import Between
from bayeslife.model.specification import Specification
from bayeslife.results.advice import left_to_defaults
from bayeslife.support import text


def data_lines(sample: Sample) -> list[str]:
    title = ", ".join(filter(None, [sample.name, sample.unit and f"times in {sample.unit}"]))
    return text.labelled("Data", [title, str(sample), *sample.notes])


def prior_sentences(specification: Specification | None, survey: Survey | None) -> list[str]:
    if specification is None or survey is None:
        return ["the priors are those of your own PyMC model"]
    lines, deciding = [], left_to_defaults(specification, survey)
    for name, prior in specification.priors.items():
        remark = ""
        if name in specification.defaults:
            remark = ", the default" + (" (a 99% range)" if isinstance(prior, Between) else "")
        if specification.regression and name == list(specification.priors)[-1] != "intercept":
            remark += ", at the failures' mean conditions"
        if name in deciding:
            remark += f", which decides much of what is said of {name}"
        if name in specification.fitted_rates:
            remark = f", with the fitted rate {specification.fitted_rates[name]:.6g}"
        lines.append(text.rounded(f"{name} ~ {prior}") + remark)
    return lines


def interval_lines(rows: Iterable[Mapping[str, Any]], prob: float) -> list[str]:
    """Tabulate rows that hold a quantity, then numbers, the last two being an interval."""
    rows = list(rows)
    tail = 100 * (1 - prob) / 2
    header = [
        "",
        *(name.replace("_", " ") for name in list(rows[0])[1:-2]),
        f"{tail:g}%",
        f"{100 - tail:g}%",
    ]
    body = [[row["quantity"], *map(text.number, list(row.values())[1:])] for row in rows]
    gloss = ["(mean_life is the MTTF)"] if any(row[0] == "mean_life" for row in body) else []
    return ["", *text.table([header, *body], "<" + ">" * (len(header) - 1)), *gloss]


def figures_of(estimate: Estimate) -> tuple[str, str]:
    """Show an estimate's value and error, unless it cannot be trusted."""
    is_ok = estimate.status == "ok"
    return text.with_error(estimate.value, estimate.error) if is_ok else ("-", "-")


def estimate_lines(estimates: Sequence[Estimate], error_name: str) -> list[str]:
    if not estimates:
        return []
    header = ["", "loss", "estimate", error_name, "status"]
    body = [[e.quantity, e.loss, *figures_of(e), e.status] for e in estimates]
    notes = [
        f"{e.quantity}, {e.loss}: {e.reason}" for e in estimates if e.status == "ok" and e.reason
    ]
    return ["", *text.table([header, *body], "<<>><"), *text.labelled("Note", notes)]


def sampler_sentences(run: str, diagnostics: Diagnostics, seed: int | None) -> list[str]:
    d = diagnostics
    run += "" if seed is None else f" by NUTS, seed {seed}"
    figures = (
        f"R-hat {d.r_hat:.3f}, ESS {d.ess_bulk:,.0f} (bulk) and {d.ess_tail:,.0f} (tail), "
        f"{d.divergences} divergence{'s' * (d.divergences != 1)}"
    )
    verdict = "Converged: the chains agree, and there are enough effective draws."
    if d.faults():
        verdict = "NOT converged: do not rely on these numbers."
    return [run, figures, verdict]


def warning_lines(messages: Iterable[str]) -> list[str]:
    return [line for message in messages for line in text.labelled("Warning", [message])]
