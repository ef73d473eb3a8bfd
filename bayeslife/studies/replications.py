"""Simulate the samples of one chunk, and compute every estimator on each of them.

For speed, maximum likelihood and the exact method first fit all the samples at once, stacked along
an array axis. Any sample whose result is in doubt is then fitted alone, with all the checks of
`bayeslife.fit`. A "member" is the index of a replication within the chunk.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from bayeslife.data.rows import Rows
from bayeslife.data.sample import Sample, as_listed
from bayeslife.errors import InputError
from bayeslife.estimation.estimators import Estimator
from bayeslife.families import Family
from bayeslife.inference.empirical_bayes import closed_form_density, fit_rates
from bayeslife.inference.exact.choice import exact_posterior
from bayeslife.inference.exact.marginal import UNRELIABLE
from bayeslife.inference.exact.quadrature import Quadrature
from bayeslife.inference.existence.tails import Tails, has_level_ridge, improper_direction
from bayeslife.inference.optimize.maximum_likelihood import Maximum
from bayeslife.inference.optimize.multistart import climb, highest
from bayeslife.inference.optimize.starts import starts
from bayeslife.inference.posterior.base import Minimiser, Posterior
from bayeslife.inference.sampler.nuts import SamplerOptions
from bayeslife.inference.solve import Solution, solve
from bayeslife.model import vectorised
from bayeslife.model.formula_accuracy import faults_at, has_formula
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.newton import LaplaceFit, best_of
from bayeslife.priors import EBayes, Prior
from bayeslife.simulation.base import why_no_sample, with_causes
from bayeslife.studies import classical
from bayeslife.studies.design import Chunk, Design

OK, UNSTABLE, UNDEFINED, FAILED = range(4)


@dataclass(frozen=True)
class Results:
    """Arrays of the shape (quantity, estimator, replication), and what went wrong how often."""

    value: np.ndarray
    status: np.ndarray
    low: np.ndarray
    high: np.ndarray
    posterior_risk: np.ndarray
    faults: Counter[str] = field(default_factory=Counter)

    @property
    def arrays(self) -> list[np.ndarray]:
        return [self.value, self.status, self.low, self.high, self.posterior_risk]

    @classmethod
    def failed(cls, *shape: int) -> "Results":
        return cls(np.full(shape, np.nan), np.full(shape, FAILED), *np.full((3, *shape), np.nan))

    def store(
        self, quantity: int, estimator: int, members: int | np.ndarray, *values: Floats
    ) -> None:
        for array, value in zip(self.arrays, values, strict=False):
            array[quantity, estimator, members] = value


class _Simulated(NamedTuple):
    """The indices of the replications that gave a valid sample, and a function that returns one.

    `rows` holds those samples stacked, with the axes (row, sample), if they can be fitted together.
    """

    sound: np.ndarray
    sample: Callable[[int], Sample]
    rows: Rows | None = None


def _one_by_one(design: Design, chunk: Chunk, seeds: np.ndarray) -> _Simulated:
    plan = design.plans[chunk.plan]
    life = design.life(chunk.truth)
    found = {}
    for member, seed in enumerate(seeds):
        with suppress(InputError):
            found[member] = plan.draw(
                life, design.stresses[chunk.plan], np.random.default_rng(seed)
            )
    return _Simulated(np.array(list(found), int), found.__getitem__)


def _stacked(design: Design, chunk: Chunk, seeds: np.ndarray) -> _Simulated:
    plan = design.plans[chunk.plan]
    life = design.life(chunk.truth)
    block = design.block_size(chunk.plan)
    outcome = plan.run(life, np.random.default_rng(design.entropy(chunk)), block)
    times, removed = (array[:, chunk.start % block :][:, : len(seeds)] for array in outcome)

    def sample(member: int) -> Sample:
        plain = plan.as_sample(times[:, member], removed[:, member])
        return with_causes(plain, life, np.random.default_rng(seeds[member]))

    # Lives that overflow or underflow make no sample, and count as failed.
    rows = plan.as_rows(times, removed)
    sound = np.flatnonzero(((rows.lower < np.inf) & (rows.upper > 0)).all(axis=0))
    if not (sound.size and isinstance(design.family, Family) and vectorised.serves(design.family)):
        return _Simulated(sound, sample)
    return _Simulated(sound, sample, rows.take(np.s_[:, sound]))


def seeds_of(design: Design, chunk: Chunk) -> np.ndarray:
    block = design.block_size(chunk.plan)
    block_seeds = design.entropy(chunk).generate_state(block)
    return block_seeds[chunk.start % block :][: chunk.stop - chunk.start]


def simulated(design: Design, chunk: Chunk) -> _Simulated:
    simulate = _stacked if design.plans[chunk.plan].runs_in_batches else _one_by_one
    return simulate(design, chunk, seeds_of(design, chunk))


@np.errstate(all="ignore")
def replicate(design: Design, chunk: Chunk) -> Results:
    """Return the maximum likelihood estimates, then those of each prior under each loss."""
    seeds = seeds_of(design, chunk)
    size = chunk.stop - chunk.start
    sound, sample, rows = simulated(design, chunk)
    family = cast(Family, design.family)
    samples = vectorised.StackedSamples.of(rows, family) if rows else None
    faults = Counter([why_no_sample(design.life(chunk.truth))] * (size - sound.size))
    results = [_maximum_likelihood(design, chunk, samples, sound, sample)]
    faults += results[0].faults
    for name in design.classical:
        if name == "bootstrap":
            results.append(_bootstrapped(design, chunk, results[0], sample, seeds))
            continue
        spaced = vectorised.StackedSamples.of(classical.as_spacings(rows), family) if rows else None
        results.append(
            _maximum_likelihood(design, chunk, spaced, sound, lambda m: _spaced(sample(m)))
        )
    for priors in design.priors:
        found = Results.failed(len(design.quantities), len(design.losses), size)
        alone = sound
        is_averaged = any(isinstance(prior, EBayes) for prior in priors.values())
        if samples and design.method == "exact" and not is_averaged:
            alone = _together(design, chunk, priors, samples, sound, found)
        for member in alone:
            try:
                settings = SamplerOptions(draws=design.draws, seed=int(seeds[member]))
                model = fit_rates(design.specification(chunk.truth, priors, sample(member)))
                solution = solve(model.density, design.method, settings)
                _estimate(design, Estimator(solution, model.averaged), found, member)
            except InputError as error:  # an improper posterior, or no empirical rate
                faults[str(error)] += 1
                continue
            if solution.faults:
                found.status[..., member] = np.maximum(found.status[..., member], UNSTABLE)
                faults[headline(solution.faults[0])] += 1
        results.append(found)
    value, status, low, high, risk = np.concatenate([r.arrays for r in results], axis=2)
    return Results(value, status, low, high, risk, faults)


def headline(fault: str) -> str:
    """Return a fault without its figures, so that equal ones can be counted."""
    return fault.partition(":")[0].rstrip(".") + "."


def _spaced(sample: Sample) -> Sample:
    rows = classical.as_spacings(as_listed(sample))
    return Sample.intervals(rows.lower, rows.upper, rows.count)


def _bootstrapped(
    design: Design, chunk: Chunk, mles: Results, sample: Callable[[int], Sample], seeds: np.ndarray
) -> Results:
    """Return the MLEs again, with percentile intervals."""
    results = replace(mles, low=mles.low + np.nan, high=mles.high + np.nan)
    for member in np.flatnonzero((mles.status == OK).any(axis=(0, 1))).tolist():
        density = design.specification(chunk.truth, None, sample(member)).density
        maximum = Maximum.of(density).or_limit()
        maxima = classical.bootstrap(
            maximum, design.plans[chunk.plan], np.random.default_rng(seeds[member])
        )
        for q, quantity in enumerate(design.quantities):
            ends = classical.percentiles(maxima, quantity, design.prob)
            results.low[q, 0, member], results.high[q, 0, member] = ends
    return results


def _maximum_likelihood(
    design: Design,
    chunk: Chunk,
    samples: vectorised.StackedSamples | None,
    sound: np.ndarray,
    sample: Callable[[int], Sample],
) -> Results:
    results = Results.failed(len(design.quantities), 1, chunk.stop - chunk.start)

    def store(density: LogPosterior, members: int | np.ndarray) -> np.ndarray:
        maximum = Maximum.of(density).or_limit()
        inaccuracies = faults_at(density, maximum.life, maximum.peak.found)
        if inaccuracies and density.stack_shape:
            return np.zeros(density.stack_shape, bool)  # each sample is then judged alone
        results.faults.update(map(headline, inaccuracies))
        usable = UNSTABLE if inaccuracies else OK
        for q, quantity in enumerate(design.quantities):
            value, _, low, high = maximum.wald(quantity, design.prob)
            status = np.where(maximum.peak.found & np.isfinite(value), usable, UNDEFINED)
            ends = np.where(maximum.peak.found, [low, high], np.nan)
            results.store(q, 0, members, value, status, *ends)
        return maximum.peak.found

    if samples:
        sound = sound[~store(samples.density(design.specification(chunk.truth, None)), sound)]
    for member in sound:
        with suppress(InputError):
            store(design.specification(chunk.truth, None, sample(member)).density, member)
    return results


def _together(
    design: Design,
    chunk: Chunk,
    priors: Mapping[str, Prior],
    samples: vectorised.StackedSamples,
    sound: np.ndarray,
    results: Results,
) -> np.ndarray:
    """Estimate on all the samples at once, and return those that must be fitted alone."""
    specification = design.specification(chunk.truth, priors)
    density = closed_form_density(samples.density(specification), specification.priors)
    if density is None or any(isinstance(loss.moments()[0], Minimiser) for loss in design.losses):
        return sound
    try:
        peak = highest(climb(density))
    except InputError:
        return sound
    points = starts(density)
    regular = peak.found & ~improper_direction(density, best_of(points, density(points)))[0]
    regular &= ~has_level_ridge(density, peak)
    if not regular.any():
        return sound
    density = vectorised.take(density, regular)
    peak = LaplaceFit(*(array[regular] for array in peak))
    posterior = exact_posterior(density, peak)
    if _has_inaccurate_formula(density, peak, posterior):
        return sound
    solution = Solution(posterior, None, Tails(density, peak), None, [])
    doubtful = _estimate(design, Estimator(solution), results, sound[regular])
    return np.r_[sound[~regular], sound[regular][doubtful | ~np.less(posterior.error, UNRELIABLE)]]


def _has_inaccurate_formula(density: LogPosterior, peak: LaplaceFit, posterior: Posterior) -> bool:
    """Check a formula for all stacked samples, at the quadrature nodes or else at the modes."""
    if not has_formula(density.family):
        return False
    if isinstance(posterior, Quadrature):
        return bool(faults_at(density, posterior.nodes.life, np.exp(posterior.nodes.log_weights)))
    return bool(faults_at(density, density.life(peak.location[None])))


def _estimate(
    design: Design, estimator: Estimator, results: Results, members: int | np.ndarray
) -> np.ndarray:
    """Store every estimate of one posterior or of stacked ones, and mark the doubtful samples."""
    doubtful = np.zeros(np.shape(members), bool)
    for q, quantity in enumerate(design.quantities):
        marginal = estimator.solution.posterior.marginal(quantity)
        if design.intervals == "eti":
            ends = marginal.quantiles([(1 - design.prob) / 2, (1 + design.prob) / 2], rough=True)
        else:
            ends = marginal.shortest(design.prob)
        doubtful = doubtful | ends.doubtful.any(axis=0)
        for index, loss in enumerate(design.losses):
            decision = estimator.decide(marginal, loss, measured=False)
            status = np.select([decision.undefined, decision.unstable], [UNDEFINED, UNSTABLE], OK)
            risk = (
                estimator.risk(marginal, loss, decision.value) if design.posterior_risk else np.nan
            )
            results.store(q, index, members, decision.value, status, *ends.value, risk)
            doubtful = doubtful | decision.unstable
    return doubtful
