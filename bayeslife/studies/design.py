"""The design of a simulation study: its checked arguments, and its division into chunks.

A cell is one set of true values with one test plan. Its replications are simulated in blocks, each
with its own seed, and are fitted in chunks, which are the units of parallel work. The samples
therefore do not depend on the method, on the number of workers, or on the other cells.
"""

import itertools
import math
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayeslife.combined.combination import Model, life_of, names_of
from bayeslife.combined.label_switching import in_order
from bayeslife.combined.parsing import as_model
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.estimation.estimate import check_pair
from bayeslife.estimation.losses import Loss, with_approximations
from bayeslife.families import Family
from bayeslife.families.conditions import Conditions
from bayeslife.families.life import Life
from bayeslife.inference.exact.quadrature import MOST_PARAMETERS
from bayeslife.inference.geometry import can_integrate
from bayeslife.inference.posterior.base import Values
from bayeslife.inference.solve import METHODS
from bayeslife.model import vectorised
from bayeslife.model.covariates import ColumnValues
from bayeslife.model.exceedance import System
from bayeslife.model.model_data import ModelData
from bayeslife.model.quantities import Quantity
from bayeslife.model.specification import Specification, specify
from bayeslife.model.user_input import all_parameter_values
from bayeslife.prediction.future_times import Target, as_target
from bayeslife.priors import Prior, as_prior
from bayeslife.results.base import ResultBase
from bayeslife.simulation.base import column_of_causes
from bayeslife.simulation.plans import Plan, Records, as_plan
from bayeslife.studies import classical
from bayeslife.support import limits
from bayeslife.support.frames import as_list
from bayeslife.support.notation import as_mapping, as_probability, as_size, as_whole, spell

_BLOCK = 500  # samples simulated together, so that both methods see the same ones
_BLOCK_FAILURES = 500_000
_CHUNK = {"nuts": 20, 1: 500, 2: 100, 3: 4}  # for the exact method, by free parameters
_OF_A_STRESS = ("truth", "family", "plans", "priors", "fixed", "at", "system")


def _specify(
    sample: Sample, family: Model, priors: Any, fixed: Any, covariates: Any
) -> Specification:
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
        model = _specify(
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


@contextmanager
def _key(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In `{name}`: {error}") from error


def _grid(given: Any) -> list[dict[str, Any]]:
    """Expand a table, or a list of tables, in which a list of values means each in turn."""
    tables: list[dict[str, Any]] = []
    for table in [given] if isinstance(given, Mapping) else as_list(given, limits.COMBINATIONS):
        if not isinstance(table, Mapping):
            raise InputError(f"Give values by parameter name, not {quoted(table)}.")
        choices = [as_list(values, limits.COMBINATIONS) for values in table.values()]
        limits.COMBINATIONS.check(len(tables) + math.prod(map(len, choices)))
        tables += [dict(zip(table, values, strict=True)) for values in itertools.product(*choices)]
    return tables


def _distinct(items: list[Any], labels: Any = None) -> list[Any]:
    names = list(labels or map(str, items))
    if not items:
        raise InputError("The list is empty. At least one entry is needed.")
    if len(set(names)) < len(names):
        raise InputError(
            f"{quoted(Counter(names).most_common(1)[0][0])} is there twice. List it once."
        )
    return items


def _stress(given: Mapping[str, Any], plans: int, priors: int) -> Stress:
    own = dict(as_mapping(given["stress"], "stress", "{'truth': {'rate': 2}}"))
    strangers = own.keys() - _OF_A_STRESS
    if strangers:
        raise unknown("key", min(strangers), _OF_A_STRESS)
    if "truth" not in own:
        raise InputError("Give the stress's own `truth`.")
    system = System.of(own.pop("system", (1, 1)))
    inherited = {"priors": None, "fixed": ()} if "family" in own else {}
    plain = {"stress": None, "predictions": None, "quantities": None, "losses": "squared"}
    design = make_design({**given, **inherited, **own, **plain})
    if (
        len(design.truth) > 1
        or len(design.plans) not in (1, plans)
        or len(design.priors) not in (1, priors)
    ):
        raise InputError(
            "Give one truth for the stress. Give it either one plan or as many as the strength "
            "has, and likewise for the priors."
        )
    design = replace(
        design, plans=(design.plans * plans)[:plans], priors=(design.priors * priors)[:priors]
    )
    return Stress(design, system)


def make_design(given: Mapping[str, Any]) -> Design:
    """Check the arguments of `bayeslife.study` before any work starts; an error names one."""
    with _key("family"):
        family = as_model(given["family"])
    with _key("plans"):
        plans = _distinct([as_plan(plan) for plan in as_list(given["plans"], limits.CELLS)])
    with _key("covariates"):
        stresses, *later = (plan.stresses(given["covariates"]) for plan in plans)
        if any(other.covariates != stresses.covariates for other in later):
            raise InputError("Every plan needs the same stresses, and the same groups.")
        covariates = list(stresses.spellings)
        terms = stresses.terms
        blank = plans[0].blank()
        parameters = names_of(family, terms)
    with _key("truth"):
        truths = [all_parameter_values(family, t, "truth", terms) for t in _grid(given["truth"])]
        truths = _distinct([{name: table[name] for name in parameters} for table in truths])
    with _key("plans"):
        limits.CELLS.check(len(plans) * len(truths))
    with _key("fixed"):
        fixed = given["fixed"] or ()
        names = as_list(fixed)
        strangers = [name for name in names if name not in parameters]
        if strangers:
            raise unknown(f"parameter of {family}:", strangers[0], parameters)
        if isinstance(fixed, Mapping) and any(t[n] != fixed[n] for t in truths for n in fixed):
            raise InputError("Fixed parameters are held at their true values; list their names.")
        free = [name for name in parameters if name not in names]
        known = {name: truths[0][name] for name in names}
        model = _specify(blank, family, None, known, covariates)
        plain = model.density
        result_base = ResultBase.of(model)
    with _key("at"):
        result_base = result_base.at(given["at"]) if given["at"] else result_base
    with _key("priors"):
        sets = [
            {name: as_prior(p) for name, p in table.items()}
            for table in _grid(given["priors"] or {})
        ]
    replications = as_size(given["replications"], "`replications`", limits.REPLICATIONS, least=2)
    with _key("replications"):
        limits.FITS.check(len(truths) * len(plans) * len(sets) * replications)
    with _key("priors"):
        for table in _distinct(sets, map(spell_priors, sets)):
            _specify(blank, family, table, known, covariates)
    with _key("truth"):
        for truth in truths:
            life = life_of(family, truth, terms)
            numbered = in_order(life, plain.exchangeable)
            if not all(np.isclose(numbered.parameter(name), truth[name]) for name in truth):
                raise InputError(
                    "Number the parts in the order of their median lives, because the estimates "
                    "are numbered in that order."
                )
    with _key("quantities"):
        has_others = bool(given["predictions"] or given["stress"])
        wanted = as_list(given["quantities"] or ())
        wanted = free if given["quantities"] is None and not has_others else wanted
        quantities = _distinct(result_base.quantities(wanted)) if wanted or not has_others else []
    with _key("predictions"):
        targets = [as_target(target) for target in as_list(given["predictions"] or ())]
        targets = targets and _distinct(targets)
        if has_others and (given["by"] or given["classical"] or given["posterior_risk"]):
            raise InputError(
                "A study with `predictions` or `stress` cannot use `by`, `classical` or "
                "`posterior_risk`."
            )
        is_of_new_units = any(target.name not in ("next_failure", "removed") for target in targets)
        if result_base.lacks_conditions and (is_of_new_units or given["stress"]):
            raise InputError("The lives of new units depend on the conditions. Give them in `at`.")
    with _key("stress"):
        stress = given["stress"] and _stress(given, len(plans), len(sets))
    with _key("losses"):
        losses = _distinct(with_approximations(as_list(given["losses"]), given["by"]))
        estimates = (len(quantities) + len(targets) + bool(stress)) * len(sets) * len(losses)
        limits.ESTIMATES.check(estimates)
        for quantity, loss in itertools.product(quantities, losses):
            check_pair(quantity, loss, family)
    with _key("method"):
        method = given["method"]
        if method not in METHODS:
            raise unknown("method", method, METHODS)
        if method == "exact" and not can_integrate(plain):
            raise InputError(f"With more than {MOST_PARAMETERS} free parameters, use 'nuts'.")
    with _key("classical"):
        others = list(dict.fromkeys(map(str, as_list(given["classical"] or ()))))
        for name in others:
            if name not in classical.NAMES:
                raise unknown("estimator", name, classical.NAMES)
            if covariates or column_of_causes(family):
                raise InputError(f"{name} is for tests without covariates or modes.")
        if "spacings" in others and any(isinstance(plan, Records) for plan in plans):
            raise InputError("Spacings are not defined for records. Leave out 'spacings'.")
        if "bootstrap" in others and not (isinstance(family, Family) and vectorised.serves(family)):
            raise InputError(
                "The bootstrap needs a single family whose support is known. Leave out 'bootstrap'."
            )
    if given["intervals"] not in ("eti", "hdi", "hpd"):
        raise unknown("kind of `intervals`", given["intervals"], ("eti", "hdi"))
    design = Design(
        family=family,
        truth=truths,
        fixed=[name for name in parameters if name not in free],
        priors=sets,
        plans=plans,
        quantities=quantities,
        losses=losses,
        replications=replications,
        seed=as_whole(given["seed"], "`seed`", 0, 2**64 - 1),
        method=method,
        prob=as_probability(given["prob"], "`prob`"),
        draws=as_size(given["draws"], "`draws`", limits.STUDY_DRAWS, least=10),
        covariates=covariates,
        at=result_base.column_values,
        by=[],  # they are among the losses
        classical=others,
        intervals=given["intervals"],
        posterior_risk=bool(given["posterior_risk"]),
        predictions=targets,
        stress=stress or None,
    )
    design.require_room()
    for index, quantity in itertools.product(range(len(truths)), quantities):
        if not np.isfinite(design.true_value(index, quantity)):
            at = spell_values(truths[index])
            raise InputError(f"In `quantities`: the true {quantity} is not finite at {at}.")
    return design
