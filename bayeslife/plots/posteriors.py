"""Plots of the posterior of one parameter or quantity."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.errors import InputError, unknown
from bayeslife.estimation.losses import BUILT_IN, GeneralEntropy, Linex, Quantile
from bayeslife.inference.posterior.base import Values
from bayeslife.model.quantities import Parameter, Quantity, is_in_time
from bayeslife.plots.style import axes, finish, in_unit, literal
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support import text
from bayeslife.support.frames import as_list

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _axis_label(fit: PosteriorResult, quantity: Quantity) -> str:
    return in_unit(fit, quantity) if is_in_time(quantity) else literal(quantity)


def _draw_density(ax: Axes, values: np.ndarray, logarithmic: bool, label: str) -> None:
    """Draw a histogram of draws, as a density in the axis's own scale."""
    with np.errstate(all="ignore"):
        scores = np.log(values) if logarithmic else values
    limit = 600 if logarithmic else 1e300
    scores = scores[np.abs(scores) < limit]  # the others would pile up at an end
    if not scores.size or not np.ptp(scores) > 1e-12 * np.abs(scores).max():
        raise InputError(
            "This quantity is constant, or too large or too small to compute, so it has no density "
            "to plot."
        )
    counts, edges = np.histogram(scores, 45, tuple(np.quantile(scores, [0.001, 0.999])))
    heights = counts / len(values) / np.diff(edges)
    edges = np.exp(edges) if logarithmic else edges
    ax.stairs(heights, edges, fill=True, color="C0", alpha=0.45, label=label)
    ax.set_xscale("log" if logarithmic else "linear")
    ax.set_yticks([])


@np.errstate(all="ignore")
def prior_posterior(fit: PosteriorResult, name: str | None, ax: Axes | None) -> Axes:
    density = fit.density
    name = next(iter(density.prior_densities)) if name is None else name
    if name not in density.prior_densities:
        raise unknown("name with a prior:", name, density.prior_densities)
    prior_density = density.prior_densities[name].times(1 / density.coefficient_spans.get(name, 1))
    values = density.variables(fit.flat_draws())[name][0] / density.coefficient_spans.get(name, 1)
    is_time = any(
        s.coordinate == name and s.quantile_parameter and not s.quantile_parameter.on_hazard
        for s in density.scales
    )
    logarithmic = prior_density.bounds.low >= 0
    ax = axes(ax)
    _draw_density(ax, values, logarithmic, "posterior")

    # The prior is drawn where it has mass, but no more than a few posterior widths away.
    # Under a very vague prior, many draws lie below floating point, and are not drawn.
    drawn = values[np.isfinite(np.log(values) if logarithmic else values)]
    ends = np.quantile(drawn.clip(1e-250, 1e250) if logarithmic else drawn, [0.001, 0.999])
    low, high = prior_density.bounds.coordinate(ends, np.log(ends))
    y = np.linspace(low - 2.5 * (high - low), high + 2.5 * (high - low), 400)
    x = prior_density.bounds.value(y)
    height = np.exp(prior_density.log_density(y)) / np.gradient(np.log(x) if logarithmic else x, y)
    height[~np.isfinite(height)] = np.nan  # where x has overflowed
    height[np.abs(np.gradient(x)) < 1e-12 * np.abs(x)] = np.nan  # where rounding hides its slope
    if not prior_density.proper:
        height *= 0.3 * ax.get_ylim()[1] / height[len(y) // 2]
    is_near = np.isfinite(height + x) & (np.abs(y - y.mean()) < 0.6 * (high - low))
    has_mass = (height > 0.004 * np.nanmax(height)) & (np.abs(x) < 1e250) & (np.abs(x) > 1e-250)
    shown = is_near | has_mass
    top = ax.get_ylim()[1]
    remark = "" if prior_density.proper else ", at an arbitrary height"
    label = f"prior: {text.rounded(fit.priors[name])}{remark}"
    ax.plot(x[shown], height[shown], color="C1", label=literal(label))
    ax.set_ylim(0, 1.25 * min(max(top, height[shown].max(initial=0)), 3 * top))
    across = in_unit(fit, name) if is_time else _axis_label(fit, Parameter(name))
    return finish(ax, across, "Density", "upper left")


def posterior(fit: PosteriorResult, quantity: Any, losses: Any, ax: Axes | None) -> Axes:
    quantity = fit.quantity(quantity)
    ax = axes(ax)
    values = Values(quantity, fit.flat_draws()).plain
    low, high = np.quantile(np.minimum(values, 1e300), [0.01, 0.99])
    _draw_density(ax, values, 0 < 20 * low < high, "posterior")
    for index, loss in enumerate(as_list(losses), start=1):
        estimate = fit.estimate(quantity, loss)
        is_ok = estimate.status == "ok"
        label = f"{estimate.loss}: {text.number(estimate.value) if is_ok else estimate.status}"
        where = estimate.value if is_ok else np.nan
        dashes = ("-", "--", ":", "-.")[(index - 1) % 4]
        ax.axvline(where, color=f"C{index}", ls=dashes, label=literal(label))
    return finish(ax, _axis_label(fit, quantity), "Density")


def asymmetry(fit: PosteriorResult, quantity: Any, loss: str, values: Any, ax: Axes | None) -> Axes:
    names = {Linex.name: "c", GeneralEntropy.name: "q", Quantile.name: "p", "nlinex": "c"}
    if loss not in names:
        raise unknown("loss with an asymmetry:", loss, names)
    marginal = fit.marginal(quantity)
    low = marginal.quantile(0.16)
    high = marginal.quantile(0.84)
    if values is None and loss == Quantile.name:
        values = np.linspace(0.05, 0.95, 19)
    elif values is None:  # out to about one posterior standard deviation
        with np.errstate(all="ignore"):
            spread = np.log(high / low) if loss == GeneralEntropy.name else high - low
        values = np.linspace(0, 3, 20)[1:] if loss == "nlinex" else np.linspace(-3, 3, 20)
        values = values / (spread if 0 < spread < np.inf else 1)
    decisions = [fit.estimator.decide(marginal, BUILT_IN[loss](value)) for value in values]
    estimates = np.array([np.nan if d.unstable else d.value for d in decisions])

    ax = axes(ax)
    ax.plot(values, estimates, "o-", ms=3, label=f"{loss} estimate")
    median = marginal.quantile(0.5)
    ax.axhline(median, color="grey", ls="--", lw=1, label="posterior median")
    missing = np.isnan(estimates)
    if missing.any():
        lacking = np.asarray(values)[missing]
        ax.plot(lacking, np.full(len(lacking), median), "C3x", label="undefined or unstable")
    worse = "low" if loss == Quantile.name else "high"
    across = f"{names[loss]} (larger: too {worse} an estimate costs more)"
    return finish(ax, across, _axis_label(fit, marginal.values.quantity))
