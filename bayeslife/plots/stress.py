"""Plots of a fit with covariates."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.errors import InputError, unknown
from bayeslife.families.conditions import Conditions
from bayeslife.inference.posterior.base import Values
from bayeslife.model.temperatures import stated_in
from bayeslife.plots.style import axes, draw_band, finish, in_unit, literal, thinned
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support.frames import as_list
from bayeslife.support.notation import spell_percent
from bayeslife.workflow.comparable_rows import has_equivalent_ages, rows_as_seen
from bayeslife.workflow.curves import band

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _require_covariates(fit: PosteriorResult) -> None:
    if not fit.model_data:
        raise InputError(
            "This plot is for a fit with covariates. Name them with covariates= (--covariate)."
        )


def _draw_rows(ax: Axes, rows: Rows, x: np.ndarray, y: np.ndarray) -> None:
    kinds = [
        (rows.exact, "o", "failed"),
        (rows.running, "^", "still running"),
        (~rows.exact & ~rows.running, "v", "failed by then"),
    ]
    for mask, marker, label in kinds:
        shown = np.flatnonzero(mask & np.isfinite(y))
        if shown.size:
            shown = shown[np.argsort(y[shown])][thinned(len(shown))]
            fill = "black" if marker == "o" else "none"
            ax.plot(x[shown], y[shown], marker, ms=4, color="black", mfc=fill, label=label)


@np.errstate(all="ignore")
def life_stress(
    fit: PosteriorResult, column: str | None, quantities: Any, ax: Axes | None, prob: float
) -> Axes:
    _require_covariates(fit)
    model_data = fit.model_data
    if not model_data.stresses:
        raise InputError("This plot needs a stress. For random batches, use plot.batches().")
    column = model_data.stresses[0] if column is None else column
    if column not in model_data.stresses:
        raise unknown("column", column, model_data.stresses)
    tested = model_data.columns[column]
    life = fit.flat_draws()
    ax = axes(ax)
    covariate = next(c for c in model_data.covariates if c.column == column)
    x = np.array(covariate.groups, dtype=object)
    if not covariate.groups:
        span = np.r_[model_data.tested[column], fit.column_values.get(column, tested[0])]
        x = np.linspace(span.min(), span.max(), 60)
    # Other columns are held at the conditions in force, or at their centre; the data move there.
    held = Conditions(fit.conditions.terms if fit.column_values else model_data.centre)
    own = [c for c in model_data.covariates if c.column == column]
    along_x = held.with_terms({n: term[:, None] for c in own for n, term in c.terms(x).items()})
    places = np.arange(len(x)) if covariate.groups else x
    resolver = fit.at({name: values[0] for name, values in model_data.columns.items()})
    for index, quantity in enumerate(map(resolver.quantity, as_list(quantities))):
        if not quantity.is_time:
            raise InputError(f"A life-stress plot shows lives, such as B10, and not {quantity}.")
        median, low, high = band(Values(quantity, life.at(along_x)).plain, prob)
        if median.max() == np.finfo(float).max:
            ax.plot([], [], " ", label=f"{quantity} is infinite")
            continue
        if covariate.groups:
            x_bar = places + 0.08 * (index + 1)
            reach = [median - low, high - median]
            ax.errorbar(
                x_bar, median, reach, fmt="s", label=f"{quantity}, {spell_percent(prob)} interval"
            )
        else:
            draw_band(
                ax, x, (median, low, high), f"{quantity}, {spell_percent(prob)} band", f"C{index}"
            )

    rows = rows_as_seen(fit)
    varied = {name for c in own for name in c.terms(x)}
    typical = life.map(np.median)
    own_terms = {name: model_data.terms[name] for name in varied}
    log_ages = np.log(rows.last_seen)
    if len(model_data.columns) > 1 or has_equivalent_ages(fit):
        log_ages = typical.at(held.with_terms(own_terms)).equivalent(
            log_ages, typical.at(model_data.conditions)
        )
    where = np.searchsorted(x, tested) if covariate.groups else tested
    _draw_rows(ax, rows, where, np.exp(log_ages))
    ax.set_yscale("log")
    if covariate.groups:
        ax.set_xticks(places, [*map(literal, x)])
        ax.set_xlim(-0.5, len(x) - 0.3)
    elif covariate.function == "log":
        ax.set_xscale("log")
    label = "Life" if len(model_data.columns) == 1 else "Life, other covariates held equal"
    label = "Life, as if at the last stress throughout" if has_equivalent_ages(fit) else label
    units = {c.unit for c in own if c.unit} - stated_in(column)
    unit = "".join(f" ({each.symbol})" for each in units)
    return finish(ax, literal(column) + unit, in_unit(fit, label))


@np.errstate(all="ignore")
def residuals(fit: PosteriorResult, ax: Axes | None) -> Axes:
    _require_covariates(fit)
    rows = rows_as_seen(fit)
    ax = axes(ax)
    centre = fit.flat_draws().at(Conditions(fit.model_data.centre)).map(np.median)
    life = centre.at(fit.model_data.conditions)
    median = life.log_time_among_failures()
    middle, *ends = centre.log_time_among_failures(np.array([0.5, 0.05, 0.95]))
    log_ages = np.log(rows.last_seen)
    ratios = np.exp(centre.equivalent(log_ages, life) - middle)
    bulk = np.exp(np.array(ends) - middle)
    ax.axhspan(*bulk, color="C0", alpha=0.18, lw=0, label="90% of lives, by the fit")
    ax.axhline(1, color="C0")
    _draw_rows(ax, rows, np.exp(median), np.where(ratios > 0, ratios, np.nan))
    ax.set(xscale="log", yscale="log")
    return finish(ax, in_unit(fit, "Fitted median life"), "Residual: time / fitted median")
