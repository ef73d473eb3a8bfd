"""The plot of a fit's random effects."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayeslife.combined.combination import components_of
from bayeslife.errors import InputError
from bayeslife.model.random_effects import RandomIntercept
from bayeslife.plots.style import axes, finish, literal
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support.notation import spell_percent
from bayeslife.workflow.curves import band

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 25


def batches(fit: PosteriorResult, ax: Axes | None, prob: float) -> Axes:
    random = fit.model_data.latent
    if not isinstance(random, RandomIntercept):
        raise InputError("This plot is for a fit with a term such as random(lot).")
    ax = axes(ax)
    life = fit.flat_draws()
    whose = components_of(fit.family)[0].suffix
    effects = life.parameter(random.term + whose) * random.values_in(life)
    median, low, high = band(np.exp(effects), prob)
    order = np.argsort(median[:-1])
    places = np.arange(len(order))
    ax.axvspan(low[-1], high[-1], color="C1", alpha=0.15, lw=0, label="a new one")
    ax.axvline(1, color="grey", lw=1)
    ax.hlines(
        places, low[order], high[order], lw=1, label=f"median and {spell_percent(prob)} interval"
    )
    ax.plot(median[order], places, "o", ms=3)
    named = places[:: -(-len(places) // _MOST_LABELS)]
    ax.set_yticks(named, [literal(random.groups[i]) for i in order[named]], fontsize="small")
    ax.set_xscale("log")
    return finish(ax, literal(f"Life{whose} relative to the median batch"), literal(random.column))
