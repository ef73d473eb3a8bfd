"""The design of a simulation study: its checked arguments, and its division into chunks.

A cell is one set of true values with one test plan. Its replications are simulated in blocks, each
with its own seed, and are fitted in chunks, which are the units of parallel work. The samples
therefore do not depend on the method, on the number of workers, or on the other cells.
"""

import itertools
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayeslife.combined.combination import Model, life_of
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError
from bayeslife.estimation.losses import Loss
from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life
from bayeslife.inference.exact.quadrature import MOST_PARAMETERS
from bayeslife.inference.posterior.base import Values
from bayeslife.model.covariates import ColumnValues
from bayeslife.model.exceedance import System
from bayeslife.model.model_data import ModelData
from bayeslife.model.quantities import Quantity
from bayeslife.model.specification import Specification, specify
from bayeslife.prediction.future_times import Target
from bayeslife.priors import Prior
from bayeslife.simulation.base import column_of_causes
from bayeslife.simulation.plans import Plan
from bayeslife.studies import classical
from bayeslife.support import limits
from bayeslife.support.notation import spell

_BLOCK = 500  # samples simulated together, so that both methods see the same ones
_BLOCK_FAILURES = 500_000
_CHUNK = {"nuts": 20, 1: 500, 2: 100, 3: 4}  # for the exact method, by free parameters


def specify_model(
    sample: Sample, family: Model, priors: Any, fixed: Any, covariates: Any
) -> Specification:
    """Specify the model of a simulated sample, whose causes of failure are in a known column."""
    return specify(sample, family, priors, fixed, covariates, column_of_causes(family))


class Chunk(NamedTuple):
    """The replications from `start` to `stop` of one truth and plan."""

    truth: int
    plan: int
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Design:
    """The arguments of `bayeslife.study` that decide its result, and are a study file's keys."""

    family: Model
    truth: list[dict[str, float]]
    fixed: list[str]
    priors: list[dict[str, Prior]]
    plans: list[Plan]
    quantities: list[Quantity]
    losses: list[Loss]
    replications: int
    seed: int
    method: str
    prob: float
    draws: int
    covariates: list[str]
    at: ColumnValues
    by: list[str]
    classical: list[str]
    intervals: str
    posterior_risk: bool
    predictions: list[Target]
    stress: "Stress | None"

    @property
    def subjects(self) -> list[str]:
        """What is estimated or predicted, in the order of the results."""
        stress_strength = [self.stress.system.label("strength", "stress")] if self.stress else []
        return [*map(str, (*self.quantities, *self.predictions)), *stress_strength]

    @property
    def estimators(self) -> list[tuple[str, str]]:
        """The prior and the name of each estimator, with the MLE first."""
        found = [("", name) for name in ("mle", *(classical.NAMES[n] for n in self.classical))]
        return found + [(spell_priors(p), str(loss)) for p in self.priors for loss in self.losses]

    @cached_property
    def stresses(self) -> list[ModelData]:
        return [plan.stresses(self.covariates) for plan in self.plans]

    @cached_property
    def conditions(self) -> Conditions:
        return self.stresses[0].conditions_at(self.at)

    def doubts_about_units(self) -> list[str]:
        own = [doubt for stresses in self.stresses for doubt in stresses.doubts_about_units()]
        of_stress = self.stress.design.doubts_about_units() if self.stress else []
        return list(dict.fromkeys(own + of_stress))

    def life(self, truth: int) -> Life:
        return life_of(self.family, self.truth[truth], self.stresses[0].terms).at(self.conditions)

    def true_value(self, truth: int, quantity: Quantity) -> float:
        return float(Values(quantity, self.life(truth)).plain)

    def specification(self, truth: int, priors: Any, sample: Sample | None = None) -> Specification:
        known = {name: self.truth[truth][name] for name in self.fixed}
        model = specify_model(
            sample or self.plans[0].blank(), self.family, priors, known, self.covariates
        )
        if list(model.model_data.terms) != list(self.stresses[0].terms):
            raise InputError("The test did not reach every level of stress.")
        return replace(model, density=model.density.at(self.conditions))

    def block_size(self, plan: int) -> int:
        test = self.plans[plan]
        failures = (
            test.units if hasattr(test, "end") or hasattr(test, "earliest") else test.most_failures
        )
        return int(np.clip(_BLOCK_FAILURES // failures, 1, _BLOCK))

    def entropy(self, chunk: Chunk) -> np.random.SeedSequence:
        """Seed a chunk's block by what it simulates, so that other cells do not affect it."""
        cell = f"{spell_values(self.truth[chunk.truth])} {self.plans[chunk.plan]}"
        block = chunk.start // self.block_size(chunk.plan)
        return np.random.SeedSequence(self.seed, spawn_key=(zlib.crc32(cell.encode()), block))

    @property
    def chunk_size(self) -> int:
        free = len(self.truth[0]) - len(self.fixed)
        size = _CHUNK["nuts" if self.method == "nuts" else min(free, MOST_PARAMETERS)]
        return min(size, _CHUNK["nuts"]) if self.predictions or self.stress else size

    def require_room(self) -> None:
        """Refuse a study whose table, or whose list of chunks, would be too large."""
        cells = len(self.truth) * len(self.plans)
        limits.TABLE_ROWS.check(cells * len(self.subjects) * len(self.estimators))
        sizes = [min(self.chunk_size, self.block_size(plan)) for plan in range(len(self.plans))]
        limits.CHUNKS.check(len(self.truth) * sum(self.replications / size for size in sizes))

    def chunks(self) -> Iterator[Chunk]:
        size = self.chunk_size
        for truth, plan in itertools.product(range(len(self.truth)), range(len(self.plans))):
            block = self.block_size(plan)
            for first in range(0, self.replications, block):
                last = min(first + block, self.replications)
                for start in range(first, last, size):
                    yield Chunk(truth, plan, start, min(start + size, last))


class Stress(NamedTuple):
    """The stress sample of a stress-strength study.

    Its design has one truth, and one plan and one set of priors for each of the strength's.
    """

    design: Design
    system: System


def spell_values(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={spell(value)}" for name, value in values.items())


def spell_priors(priors: Mapping[str, Prior]) -> str:
    return ", ".join(f"{name} ~ {prior}" for name, prior in priors.items()) or "default"
