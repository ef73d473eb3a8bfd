"""Posterior draws from nutpie's No-U-Turn Sampler (NUTS).

The sampler moves in the coordinates of a transport map, where the posterior is close to a standard
normal, so a short warm-up is enough. The draws are then mapped back to the model's coordinates. If
any transition diverges, the run is repeated with a higher target acceptance rate, which means
smaller steps.

Reference: Hoffman and Gelman (2014), "The No-U-Turn Sampler", JMLR 15.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bayeslife.combined.combination import hides_components
from bayeslife.errors import InputError, warn
from bayeslife.inference.geometry import PosteriorGeometry
from bayeslife.inference.posterior.draws import Diagnostics, Draws
from bayeslife.inference.reparam.transport import Transport, as_points
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.support import libraries, limits
from bayeslife.support.notation import as_probability, as_size

Progress = Callable[[str, float | None], None]
"""A callback that receives the name of the current stage, and the fraction done if it is known."""

Trace = tuple[np.ndarray, dict[str, np.ndarray]]
"""The positions ``(chain, draw, coordinate)``, and the sampler's statistics ``(chain, draw)``."""

# The target acceptance rates that are tried in turn while there are divergences.
SMALLER_STEPS = (0.95, 0.99)
# The sampler's statistics: nutpie's name for each, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "depth": "tree_depth",
    "mean_tree_accept": "acceptance_rate",
    "maxdepth_reached": "reached_max_treedepth",
}

# How to combine the statistics of the separate runs of independent failure modes. For any statistic
# that is not listed, the maximum is taken.
_JOINED: dict[str, Any] = {"energy": np.sum, "step_size": np.min, "acceptance_rate": np.mean}


def silently(stage: str, share: float | None) -> None:
    """Show no progress."""


class SamplerOptions(NamedTuple):
    """The sampler's options. `draws` and `tune` are per chain."""

    draws: int = 1000
    tune: int = 300
    chains: int = 4
    target_accept: float = 0.8
    seed: int = 0

    def checked(self) -> "SamplerOptions":
        """Return the options as validated numbers, or raise `InputError` for an invalid one."""
        settings = self._replace(
            draws=as_size(self.draws, "draws", limits.DRAWS, least=10),
            tune=as_size(self.tune, "tune", limits.TUNING),
            chains=as_size(self.chains, "chains", limits.CHAINS),
            target_accept=as_probability(self.target_accept, "target_accept"),
        )
        limits.DRAWS.check(settings.draws * settings.chains)
        return settings


def sample(
    geometry: PosteriorGeometry, settings: SamplerOptions, progress: Progress, thin: int = 1
) -> tuple[Draws, Diagnostics]:
    """Draw from a posterior without random effects, and compute the diagnostics.

    Independent failure modes are sampled one at a time, which reuses the compiled code of a single
    family. With `thin`, a model with hidden components runs that many times longer, and is thinned
    to the requested number of draws.
    """
    density = geometry.density
    if geometry.factors:
        seeds = np.random.SeedSequence(settings.seed).generate_state(len(geometry.factors)).tolist()
        points = np.empty((settings.chains, settings.draws, density.dimension))
        runs = []
        for (axes, _), factor, seed in zip(density.factors, geometry.factors, seeds, strict=True):
            points[..., axes], run = _sample_factor(
                factor, settings._replace(seed=seed), progress, thin
            )
            runs.append(run)
        statistics = {}
        for name in runs[0]:
            combine = _JOINED.get(name, np.max)
            statistics[name] = combine([run[name] for run in runs], axis=0)
    else:
        points, statistics = _sample_factor(geometry, settings, progress, thin)
    draws = Draws(density.life(points), statistics)
    return draws, draws.diagnose(density.free_parameters)


def _sample_factor(
    geometry: PosteriorGeometry, settings: SamplerOptions, progress: Progress, thin: int
) -> Trace:
    """Sample one posterior, or one independent factor of it, with its own transport map."""
    if thin > 1 and hides_components(geometry.density.family):
        longer = settings._replace(
            draws=thin * settings.draws,
            tune=thin * settings.tune,
            target_accept=max(settings.target_accept, SMALLER_STEPS[0]),
        )
        points, statistics = run_chains(geometry.density, geometry.transport, (), longer, progress)
        return points[:, ::thin], {name: each[:, ::thin] for name, each in statistics.items()}
    # With several peaks, the smallest steps would take minutes, and the fit gives a warning anyway.
    targets = SMALLER_STEPS[:1] if geometry.has_comparable_peaks else SMALLER_STEPS
    return run_chains(geometry.density, geometry.transport, targets, settings, progress)


def run_chains(
    density: LogPosterior,
    transport: Transport,
    targets: tuple[float, ...],
    settings: SamplerOptions,
    progress: Progress,
) -> Trace:
    """Sample by the fast route to nutpie or, if that fails, by the public one.

    `compiled.for_nutpie` describes the routes. The positions that are returned are in the model's
    coordinates.
    """
    progress("Loading the sampler", None)
    libraries.prepare_nutpie()
    from bayeslife.inference.sampler import compiled

    def by_route(public: bool) -> Trace:
        if not compiled.is_compiled(density, transport, public):
            progress("Compiling the model (slow only the first time)", None)
        model = compiled.for_nutpie(density, transport, public)
        run = partial(_run_publicly if public else _run, model)
        return _run_with_retries(run, settings, targets, progress)

    # If this model was compiled for the public route, the fast route has already failed for it.
    public = compiled.is_compiled(density, transport, public=True)
    try:
        positions, statistics = by_route(public)
    except Exception as error:
        # The fast route uses other libraries' internals. If those have changed, any exception is
        # possible.
        if public or isinstance(error, InputError):
            raise
        is_first = not compiled.has_used_public_route()
        positions, statistics = by_route(public=True)
        if is_first:
            _warn_of_slow_route(error)
    x, _ = transport(np.moveaxis(positions, -1, 0))
    return as_points(x), statistics


def _warn_of_slow_route(error: Exception) -> None:
    # Studies and comparisons silence warnings, but they lose the most time.
    warn(
        f"The sampler's fast route, a C callback, is not available ({type(error).__name__}). The "
        "results are as reliable, but sampling is many times slower. Upgrade bayeslife, nutpie "
        "and PyTensor, and check that the disk is not full. The method 'exact' needs no sampler.",
        even_in_silence=True,
    )


def _run_with_retries(
    run: Callable[..., Trace],
    settings: SamplerOptions,
    targets: tuple[float, ...],
    progress: Progress,
) -> Trace:
    """Run the sampler, and repeat with each higher target acceptance rate while it diverges."""
    careful = [
        settings._replace(target_accept=target, tune=2 * settings.tune)
        for target in targets
        if target > settings.target_accept
    ]
    for attempt in (settings, *careful):
        stage = "Sampling" if attempt is settings else "Sampling again with smaller steps"
        try:
            positions, statistics = run(attempt, partial(progress, stage))
        except RuntimeError as error:
            if "initialization points failed" not in str(error):
                raise
            raise InputError(
                "The sampler cannot start, because the posterior's slope overflows at its highest "
                "peak. Tied failures can make such a spike: enter rounded times as intervals "
                "(lower, upper), or give the shapes tighter priors."
            ) from error
        if not statistics["diverging"].any():
            break
    return positions, statistics


def _run_publicly(model: Any, settings: SamplerOptions, report: Callable[[float], None]) -> Trace:
    """Run nutpie through its documented interface only."""
    import nutpie

    report(0.0)
    trace = nutpie.sample(model, **settings._asdict(), progress_bar=False, cores=1)
    positions = np.array(trace.posterior["position"])
    found = trace.sample_stats
    if positions.shape[:2] != (settings.chains, settings.draws) or np.isnan(positions).any():
        # nutpie returns a partial trace after Ctrl-C, so the interrupt is raised again here.
        raise KeyboardInterrupt
    return positions, {ours: np.array(found[n]) for n, ours in _STATISTICS.items() if n in found}


def _run(model: Any, settings: SamplerOptions, report: Callable[[float], None]) -> Trace:
    """Run nutpie and read its raw trace, because its conversion takes longer than the sampling."""
    import nutpie
    import pyarrow

    report(0.0)
    # The call does not block, because nutpie would then return a partial trace after Ctrl-C. A
    # density that calls Python runs on one core, since it gains nothing from threads.
    cores = None if hasattr(model, "compiled_logp_func") else 1
    options = {"progress_bar": False, "return_raw_trace": True, "blocking": False, "cores": cores}
    sampler = nutpie.sample(model, **settings._asdict(), **options)
    trace = None
    try:
        while trace is None:
            try:
                trace = sampler.wait(timeout=0.5)
            except TimeoutError:
                done = sum(batch.num_rows for batch in sampler.inspect().get_arrow_trace()[0])
                report(done / (settings.chains * (settings.tune + settings.draws)))
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    draws, statistics = trace.get_arrow_trace()

    def column(chains: list[Any], name: str) -> np.ndarray:
        arrays = [pyarrow.array(chain.column(name)).slice(settings.tune) for chain in chains]
        flat = [array.flatten() if name == "position" else array for array in arrays]
        return np.array([array.to_numpy(zero_copy_only=False) for array in flat])

    positions = column(draws, "position").reshape(settings.chains, settings.draws, -1)
    return positions, {ours: column(statistics, name) for name, ours in _STATISTICS.items()}
