"""Sampling by nutpie's NUTS."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bayeslife.inference import arviz_bridge
from bayeslife.inference.chart import Chart, as_points, curved_chart
from bayeslife.inference.draws import Diagnostics, Draws
from bayeslife.inference.peak import Peak
from bayeslife.model.density import Density

Progress = Callable[[str, float | None], None]
"""Receives what is being done, and the share finished if that is known."""

# nutpie's names for the statistics that ArviZ knows under others.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "depth": "tree_depth",
    "mean_tree_accept": "acceptance_rate",
    "maxdepth_reached": "reached_max_treedepth",
}


class Settings(NamedTuple):
    """How to sample. `draws` and `tune` are per chain."""

    draws: int = 1000
    tune: int = 300
    chains: int = 4
    target_accept: float = 0.8
    seed: int = 0


def sample(
    density: Density, mode: Peak, settings: Settings, progress: Progress
) -> tuple[Draws, Diagnostics]:
    """Draw from a posterior, starting again with smaller steps while the sampler diverges."""
    progress("Loading PyMC", None)
    arviz_bridge.arviz()
    from bayeslife.inference import compiled

    chart = curved_chart(density, mode)
    if not compiled.is_compiled(density):
        progress("Compiling the model (slow only the first time)", None)
    function = compiled.log_density_and_gradient(density, chart)

    careful = [
        settings._replace(target_accept=target, tune=2 * settings.tune)
        for target in (0.95, 0.99)
        if target > settings.target_accept
    ]
    for attempt in (settings, *careful):
        stage = "Sampling" if attempt is settings else "Sampling again with smaller steps"
        draws = _run(density, chart, function, attempt, stage, progress)
        if not draws.statistics["diverging"].any():
            break
    return draws, draws.diagnose(density.free_parameters)


def _run(
    density: Density,
    chart: Chart,
    function: Callable[..., Any],
    settings: Settings,
    stage: str,
    progress: Progress,
) -> Draws:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    d, total = density.dimension, settings.chains * (settings.draws + settings.tune)
    counter = itertools.count()

    def record(position: np.ndarray) -> dict[str, np.ndarray]:
        if (done := next(counter)) % 200 == 0:
            progress(stage, done / total)
        return {"position": position}

    model = from_pyfunc(
        d,
        lambda: function,
        lambda *seeds: record,
        [np.dtype("float64")],
        [(d,)],
        ["position"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-2, 2, d),
    )
    # One thread, since the density holds the interpreter lock. Not blocking, since nutpie
    # would answer Ctrl-C with a partial trace.
    sampler = nutpie.sample(
        model, **settings._asdict(), cores=1, save_warmup=False, progress_bar=False, blocking=False
    )
    try:
        trace = sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    x, _ = chart(np.moveaxis(trace["posterior"]["position"].values, -1, 0))
    statistics = {ours: trace["sample_stats"][name].values for name, ours in _STATISTICS.items()}
    return Draws(density.lifetime(as_points(x)), statistics)
