"""Draws from a posterior with random effects, which has a transport map of its own."""

import numpy as np

from bayeslife.inference.posterior.draws import Diagnostics, Draws
from bayeslife.inference.reparam.random_effects import random_effects_transport
from bayeslife.inference.sampler.nuts import SMALLER_STEPS, Progress, SamplerOptions, run_chains
from bayeslife.model.log_posterior import LogPosterior


def sample(
    density: LogPosterior, settings: SamplerOptions, progress: Progress
) -> tuple[Draws, Diagnostics]:
    """Draw from the posterior, and compute the diagnostics.

    Each draw also gets the standardised effect of a new batch, from its standard normal prior.
    """
    transport = random_effects_transport(density)
    points, statistics = run_chains(density, transport, SMALLER_STEPS, settings, progress)
    new = np.random.default_rng(settings.seed).normal(size=(*points.shape[:2], 1))
    draws = Draws(density.life(np.concatenate([points, new], axis=-1)), statistics)
    return draws, draws.diagnose(density.free_parameters)
