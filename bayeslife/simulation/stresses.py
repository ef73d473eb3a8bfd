"""The base class of accelerated and step-stress plans, which run another plan under stress."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from bayeslife.data.sample import Sample
from bayeslife.errors import InputError
from bayeslife.families.life import Life
from bayeslife.model.covariates import Use
from bayeslife.model.model_data import ModelData
from bayeslife.simulation.base import Plan
from bayeslife.support import limits
from bayeslife.support.notation import as_levels, as_mapping, spell_levels


class UnderStress(Plan):
    """A plan that runs an inner `plan` at the stresses in `levels`."""

    runs_in_batches = False
    plan: Plan
    levels: Mapping[str, Any]

    def join(self, tests: Sequence[Sample]) -> Sample:
        """Join the simulated `tests`, one for each of the `runs`, and add their stresses."""
        raise NotImplementedError

    @property
    def runs(self) -> int:
        """The number of times that the inner plan is run."""
        return 1

    @classmethod
    def from_words(cls, words: list[str]) -> Self:
        """Make the plan from `words`, the arguments in its text form.

        The error message quotes all that follows the first colon of the subclass's docstring. So
        that docstring must end with its example.
        """
        plain = len(fields(cls)) - 1
        if len(words) <= plain or "=" in words[0] or not all("=" in w for w in words[plain:]):
            raise InputError(f"Write {cls.name} as in{str(cls.__doc__).partition(':')[2]}")
        levels = {name.strip(): v for name, _, v in (w.partition("=") for w in words[plain:])}
        arguments: list[Any] = [*words[:plain], levels]
        return cls(*arguments)

    def _settle(self, plan: Plan) -> None:
        given = as_mapping(self.levels, "levels", "{'load': [1, 2]}")
        if isinstance(plan, UnderStress) or not given:
            raise InputError(
                f"{self.name} needs a plan that has no stresses of its own, and the levels of at "
                "least one stress."
            )
        object.__setattr__(self, "plan", plan)
        object.__setattr__(self, "levels", {name: as_levels(v) for name, v in given.items()})
        if plan.name != "type1":  # its failures are counted as they are drawn
            limits.SIMULATED_FAILURES.check(self.most_failures)
        self.blank()

    def __str__(self) -> str:
        times = [spell_levels(getattr(self, field.name)) for field in fields(self)[1:-1]]
        levels = [f"{name}={spell_levels(values)}" for name, values in self.levels.items()]
        return f"{self.name}({', '.join([str(self.plan), *times, *levels])})"

    @property
    def units(self) -> int:
        return self.runs * self.plan.units

    @property
    def most_failures(self) -> int:
        return self.runs * self.plan.most_failures

    def blank(self) -> Sample:
        survivor = Sample.right_censored([1e290], False)  # old enough to reach every step
        return self.join([survivor.with_columns(**self.plan.blank().columns)] * self.runs)

    def stresses(self, covariates: Sequence[str] | None) -> ModelData:
        stresses = ModelData.of(self.blank(), covariates or list(self.levels), merging=False)
        stresses.require(Use.SIMULATION)
        return stresses

    def draw(self, life: Life, stresses: ModelData, rng: Generator) -> Sample:
        with np.errstate(all="ignore"):
            tests = []
            timed_failures = 0
            for run in range(self.runs):
                test = self.plan.draw(life.at(stresses.conditions.take(run)), stresses, rng)
                tests.append(test)
                timed_failures += int(test.rows.exact.sum())
                limits.SIMULATED_FAILURES.check(timed_failures)
            return self.join(tests)
