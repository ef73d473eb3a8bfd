"""Predictions and stress-strength reliability in a simulation study.

These are not vectorised: each sample is fitted alone, as a user would fit it. The true value of a
prediction is a future time, drawn from its distribution under the true parameters.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayeslife.data.sample import Sample
from bayeslife.decisions.stress_strength import Fitted, StressStrengthResult
from bayeslife.errors import InputError, silence
from bayeslife.estimation.estimate import Decision
from bayeslife.inference.empirical_bayes import fit_rates
from bayeslife.inference.posterior.base import Values
from bayeslife.inference.posterior.weighted import WeightedDraws
from bayeslife.inference.sampler.nuts import SamplerOptions
from bayeslife.inference.solve import solve
from bayeslife.model.exceedance import Exceedance, SafetyFactor
from bayeslife.numerics.arrays import Floats
from bayeslife.prediction.future_times import Target
from bayeslife.prediction.predictions import Predictor
from bayeslife.prediction.predictive import PredictiveDistribution
from bayeslife.results.base import ResultBase
from bayeslife.results.mle_result import maximise
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.studies.design import Chunk, Design
from bayeslife.studies.replications import (
    OK,
    UNDEFINED,
    UNSTABLE,
    Results,
    seeds_of,
    simulated,
)

# The number of paired draws from two posteriors. Their error is far below the study's own.
_PAIRS = 1024

Row = tuple[Floats, int, float, float]
"""An estimate, its status, and the ends of its interval."""


def _fitted(design: Design, truth: int, prior: int | None, sample: Sample, seed: int) -> Fitted:
    """Return the Bayesian fit under the set of priors with this index, or the MLE for None."""
    model = design.specification(truth, None if prior is None else design.priors[prior], sample)
    if prior is None:
        return replace(maximise(model), column_values=design.at)
    model = fit_rates(model)
    settings = SamplerOptions(draws=design.draws, seed=seed)
    solution = solve(model.density, design.method, settings)
    run = {"method": design.method, "settings": settings, "warnings": tuple(solution.faults)}
    return PosteriorResult.of(
        model, specification=model, solution=solution, column_values=design.at, **run
    )


def _rows(
    design: Design,
    decide: Callable[..., Decision],
    ends: Sequence[float],
    fits: list[Any],
) -> list[Row]:
    least = UNSTABLE if any(fit.warnings for fit in fits) else OK
    decisions = map(decide, design.losses)
    return [
        (d.value, UNDEFINED if d.undefined else UNSTABLE if d.unstable else least, ends[0], ends[1])
        for d in decisions
    ]


def _predicted(design: Design, target: Target, fit: Fitted) -> list[Row]:
    levels = (1 - design.prob) / 2, (1 + design.prob) / 2
    if isinstance(fit, PosteriorResult):
        predictor = Predictor(fit, target)
        ends = [predictor.predictive.quantile(level)[0] for level in levels]
        return _rows(design, predictor.decide, ends, [fit])
    plugged_in = PredictiveDistribution(target.future(fit), fit.weighted_draws)
    median, low, high = (plugged_in.quantile(level)[0] for level in (0.5, *levels))
    return [(median, OK if np.isfinite(median) else UNDEFINED, low, high)]


def _stress_strength_rows(design: Design, strength: Fitted, stress: Fitted) -> list[Row]:
    assert design.stress is not None
    stress_strength = StressStrengthResult(strength, stress, design.stress.system, _PAIRS)
    ends = stress_strength.interval(design.prob, "eti" if design.intervals == "eti" else "hdi")
    if not stress_strength.is_bayesian:
        return [(stress_strength.estimate(None).value, OK, ends[0], ends[1])]
    return _rows(design, stress_strength.decide, ends, [strength, stress])


def _true_future_times(design: Design, chunk: Chunk, sample: Sample, seed: int) -> list[float]:
    """Draw each future time from its true distribution given the sample; NaN if it has none."""
    result_base = replace(
        ResultBase.of(design.specification(chunk.truth, None, sample)), column_values=design.at
    )
    truth = WeightedDraws.only(design.life(chunk.truth))
    level = np.random.default_rng([seed, 1]).uniform()
    found = []
    for target in design.predictions:
        try:
            found.append(
                PredictiveDistribution(target.future(result_base), truth).quantile(level)[0]
            )
        except InputError:
            found.append(np.nan)
    return found


def _replication(
    design: Design, chunk: Chunk, sample: Sample, seed: int, prior: int | None
) -> Iterator[list[Row] | InputError]:
    """Yield each subject's rows under one set of priors, or why it has none."""
    fit = _fitted(design, chunk.truth, prior, sample, seed)
    for target in design.predictions:
        try:
            yield _predicted(design, target, fit)
        except InputError as error:
            yield error
    if design.stress:
        other = design.stress.design
        rng = np.random.default_rng([seed, 2])
        stresses = other.plans[chunk.plan].draw(other.life(0), other.stresses[chunk.plan], rng)
        yield _stress_strength_rows(design, fit, _fitted(other, 0, prior, stresses, seed + 1))


@np.errstate(all="ignore")
def one_at_a_time(design: Design, chunk: Chunk) -> tuple[Results, np.ndarray]:
    """Return the results of the predictions and of stress-strength, and their true values."""
    size = chunk.stop - chunk.start
    subjects = len(design.subjects) - len(design.quantities)
    results = Results.failed(subjects, len(design.estimators), size)
    truths = np.full((subjects, size), np.nan)
    seeds = seeds_of(design, chunk).tolist()
    if design.stress:
        lives = SafetyFactor(
            design.life(chunk.truth), design.stress.design.life(0), design.stress.system
        )
        truths[-1] = Values(Exceedance(design.stress.system, ""), lives).plain

    def store(member: int, sample: Sample, prior: int | None) -> None:
        first = 0 if prior is None else 1 + prior * len(design.losses)
        for index, rows in enumerate(_replication(design, chunk, sample, seeds[member], prior)):
            if isinstance(rows, InputError):
                results.faults.update([str(rows)] * (prior is not None))
                continue
            for place, row in enumerate(rows, start=first):
                results.store(index, place, member, *row)

    sound, sample_of, _ = simulated(design, chunk)
    for member, prior in itertools.product(sound, (None, *range(len(design.priors)))):
        try:
            with silence():
                sample = sample_of(member)
                if prior is None:
                    times = _true_future_times(design, chunk, sample, seeds[member])
                    truths[: len(times), member] = times
                store(member, sample, prior)
        except InputError as error:  # no maximum, or an improper posterior
            results.faults.update([str(error)] * (prior is not None))
    return results, truths
