"""An answer as JSON, and as the blocks that the terminal and notebooks show."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from bayeslife.data.sample import Sample
from bayeslife.display import sentences
from bayeslife.display.answer import Answer
from bayeslife.estimation.estimate import Estimate
from bayeslife.model.covariates import spell_conditions
from bayeslife.prediction.backtest import Hidden
from bayeslife.prediction.forecasts import Period
from bayeslife.results.verification import Verified
from bayeslife.support import text
from bayeslife.support.blocks import Note, Section, Table
from bayeslife.support.notation import spell_percent


def sample_content(sample: Sample) -> dict[str, Any]:
    plain = {name: getattr(sample, name) for name in ("name", "units", "failures", "unit", "notes")}
    return plain | {"scheme": sample.scheme.name}


def content(answer: Answer) -> dict[str, Any]:
    result = answer.result
    found = {
        "sample": sample_content(result.sample),
        "family": result.family.name,
        **result.as_given(),
        "notes": result.notes,
        "prob": answer.prob,
        "intervals": [{"quantity": name, **row} for name, row in answer.intervals.items()],
        "estimates": [asdict(estimate) for estimate in answer.estimates],
        **answer.facts,
    }
    for reply in answer.replies:
        found |= reply.content
    if answer.verified:
        found["verify"] = [asdict(check) for check in answer.verified.checks]
        found["verdict"] = answer.verified.verdict
    if answer.by_mode:
        found["forecast_by_mode"] = [asdict(forecast) for forecast in answer.by_mode]
    return found | ({"forecast": asdict(answer.forecast)} if answer.forecast else {})


def sections(answer: Answer, *closing: Note) -> list[Section]:
    result = answer.result
    model: Section = [
        sentences.on_data(result.sample),
        Note("Family", sentences.on_family(result)),
        Note(
            "At" if result.column_values else "Note",
            [spell_conditions(result.column_values), *result.notes],
        ),
        Note("Priors", answer.priors),
    ]
    found: list[Section] = [model, [_intervals(answer)], _estimates(answer), [answer.method]]
    if answer.verified:
        found.append(_verified(answer.verified))
    found[-1].append(Note("Forecast", [str(answer.forecast or ""), *map(str, answer.by_mode)]))
    with_tables = [reply for reply in answer.replies if reply.periods]
    found += [[reply.note, periods_table(reply.periods, answer.prob)] for reply in with_tables]
    if answer.replies:
        found.append([reply.note for reply in answer.replies if not reply.periods])
    found[-1] += closing
    return found


def periods_table(periods: Sequence[Period], prob: float) -> Table:
    interval = spell_percent(prob)
    rows = []
    for p in periods:
        own = [text.number(p.period_expected), f"{p.period_low:,} to {p.period_high:,}"]
        so_far = [text.number(p.expected), f"{p.low:,} to {p.high:,}"]
        if isinstance(p, Hidden):
            own.append(f"{p.period_observed:,}")
            so_far.append(f"{p.observed:,}")
        rows.append([text.number(p.horizon, 6), *own, *so_far])
    seen = ["seen"] * isinstance(periods[0], Hidden)
    return Table([["horizon", "in period", interval, *seen, "in all", interval, *seen], *rows], ">")


def _intervals(answer: Answer) -> Table:
    *names, _, _ = next(iter(answer.intervals.values()))
    tail = 100 * (1 - answer.prob) / 2
    header = ["", *(name.replace("_", " ") for name in names), f"{tail:g}%", f"{100 - tail:g}%"]
    body = [[name, *map(text.number, row.values())] for name, row in answer.intervals.items()]
    gloss = "(mean_life is the MTTF)" if "mean_life" in answer.intervals else ""
    return Table([header, *body], footnote=gloss)


def estimate_cells(estimate: Estimate) -> list[str]:
    """Show an estimate in a row; without its value and error if it cannot be trusted."""
    is_ok = estimate.status == "ok"
    figures = text.with_error(estimate.value, estimate.error) if is_ok else ("-", "-")
    return [estimate.quantity, estimate.loss, *figures, estimate.status]


def _estimates(answer: Answer) -> Section:
    estimates = answer.estimates
    if not estimates:
        return []
    error = "Monte Carlo error" if answer.facts["diagnostics"] else "error bound"
    rows = [["", "loss", "estimate", error, "status"], *map(estimate_cells, estimates)]
    notes = [
        f"{e.quantity}, {e.loss}: {e.reason}" for e in estimates if e.status == "ok" and e.reason
    ]
    if any(" by " in estimate.loss for estimate in estimates):
        notes.append("An approximation's error is its distance from the posterior's own answer.")
    return [Table(rows, "<<>><"), Note("Note", notes)]


def _verified(verified: Verified) -> Section:
    rows = [["", "loss", "sampled", "exact", "error", "z"]]
    for check in verified.checks:
        sampled, error = text.with_error(check.sampled, check.error)
        z = "-" if math.isnan(check.z) else f"{check.z:+.1f}"
        rows.append([check.quantity, check.loss, sampled, text.number(check.exact, 6), error, z])
    return [Table(rows, "<<"), Note("Verdict", [verified.verdict])]
