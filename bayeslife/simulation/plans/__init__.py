"""Test plans: the censoring schemes under which life tests can be simulated.

Give a plan to `bayeslife.study` or `bayeslife.precision` as text, such as ``"type2(20, 12)"``, or
as an object, such as ``TypeII(20, 12)``. `Plan.simulate` gives one sample. In the formulas, X_i is
the time of the i-th failure.

Examples
--------
>>> import bayeslife as bl
>>> plan = bl.plans.TypeII(n=20, failures=12)
>>> print(plan, plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1))
type2(20, 12) 20 units: 12 failed, 8 still running (type II)

`Accelerated` runs a plan once at each level of stress, and `StepStress` runs it once under a
stress that changes:

>>> truth = {"shape": 2, "intercept": 6, "load": -0.5}
>>> print(bl.plans.Accelerated(plan, {"load": [1, 2, 4]}).simulate("weibull", truth, seed=1))
60 units: 36 failed, 24 still running (3 tests combined)
>>> bl.plans.StepStress(plan, [100], {"load": [1, 4]}).simulate("weibull", truth, seed=1).failures
12
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from typing import Any

from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, quoted, unknown
from bayeslife.simulation.base import Plan, Timed
from bayeslife.simulation.plans import progressive
from bayeslife.simulation.plans.basic import (
    Complete,
    DoublyTypeII,
    RandomCensoring,
    Records,
    TypeI,
    TypeII,
)
from bayeslife.simulation.plans.hybrid import (
    AdaptiveProgressive,
    GeneralizedHybridI,
    GeneralizedHybridII,
    GeneralizedProgressiveHybridI,
    GeneralizedProgressiveHybridII,
    HybridI,
    HybridII,
    ProgressiveHybridI,
    ProgressiveHybridII,
    UnifiedHybrid,
    UnifiedProgressiveHybrid,
)
from bayeslife.simulation.plans.progressive import (
    BinomialRemovals,
    Progressive,
    ProgressiveInterval,
)
from bayeslife.simulation.stresses import UnderStress
from bayeslife.support import limits
from bayeslife.support.notation import as_levels, canonical, split_list

__all__ = [
    "BUILT_IN",
    "Accelerated",
    "AdaptiveProgressive",
    "BinomialRemovals",
    "Complete",
    "DoublyTypeII",
    "GeneralizedHybridI",
    "GeneralizedHybridII",
    "GeneralizedProgressiveHybridI",
    "GeneralizedProgressiveHybridII",
    "HybridI",
    "HybridII",
    "Plan",
    "Progressive",
    "ProgressiveHybridI",
    "ProgressiveHybridII",
    "ProgressiveInterval",
    "RandomCensoring",
    "Records",
    "StepStress",
    "Timed",
    "TypeI",
    "TypeII",
    "UnifiedHybrid",
    "UnifiedProgressiveHybrid",
    "as_plan",
]


@dataclass(frozen=True)
class Accelerated(UnderStress):
    """A plan, run once at each level of stress: accelerated(type2(20, 8), load=(1, 2, 4))."""

    name = "accelerated"
    plan: Plan
    """The plan of the test at each level, as an object or as text."""
    levels: Mapping[str, Any]
    """For each stress, its value in each of the tests, such as ``{"load": [1, 2, 4]}``."""

    def __post_init__(self) -> None:
        self._settle(as_plan(self.plan))

    def join(self, tests: Sequence[Sample]) -> Sample:
        return Sample.combine(tests, **self.levels)

    @property
    def runs(self) -> int:
        return len(next(iter(self.levels.values())))


@dataclass(frozen=True)
class StepStress(UnderStress):
    """A plan whose stress changes at set times: step_stress(type1(35, 600), (500), load=(1, 4))."""

    name = "step_stress"
    plan: Plan
    """The plan of the test, as an object or as text."""
    times: Any
    """The times at which the stress changes, in increasing order."""
    levels: Mapping[str, Any]
    """For each stress, its value at the start and after each change."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "times", as_levels(self.times))
        self._settle(as_plan(self.plan))

    def join(self, tests: Sequence[Sample]) -> Sample:
        return tests[0].with_steps(self.times, **self.levels)


BUILT_IN: dict[str, type[Plan]] = {
    plan.name: plan
    for plan in (
        Complete,
        TypeII,
        DoublyTypeII,
        Progressive,
        BinomialRemovals,
        Records,
        TypeI,
        HybridI,
        HybridII,
        ProgressiveHybridI,
        ProgressiveHybridII,
        UnifiedHybrid,
        GeneralizedHybridI,
        GeneralizedHybridII,
        UnifiedProgressiveHybrid,
        GeneralizedProgressiveHybridI,
        GeneralizedProgressiveHybridII,
        AdaptiveProgressive,
        ProgressiveInterval,
        RandomCensoring,
        Accelerated,
        StepStress,
    )
}


def as_plan(plan: str | Plan) -> Plan:
    """Return the `Plan` for `plan`, which is an object or text such as ``"type2(20, 12)"``."""
    if isinstance(plan, Plan):
        return plan
    call = None
    if isinstance(plan, str):
        limits.PLAN_TEXT.check(len(plan))
        call = re.fullmatch(r"\s*([\w-]+)\s*\((.*)\)\s*", plan)
    if call is None:
        raise InputError(f"Cannot read the plan {quoted(plan)}. Write it as in type2(20, 12).")
    known = BUILT_IN | {cls.__name__.lower(): cls for cls in BUILT_IN.values()}
    cls = known.get(canonical(call[1]))
    if cls is None:
        raise unknown("plan", call[1], BUILT_IN)
    if issubclass(cls, UnderStress):
        inner = known.get(canonical(call[2].partition("(")[0]), Plan)
        if issubclass(inner, UnderStress):  # before it is read, since they could nest without end
            raise InputError(
                f"{cls.name} takes a plan without stresses, such as type2(20, 12), and then the "
                "levels of stress. It cannot contain another accelerated or step_stress plan."
            )
        return cls.from_words(split_list(call[2]))
    words = [word.strip("'\"") for word in split_list(call[2])]
    wanted = fields(cls)
    required = sum(field.default is MISSING for field in wanted)
    if not required <= len(words) <= len(wanted) or (
        issubclass(cls, progressive.WithRemovals)
        and words[0][-1:].isdigit()
        and "(" not in words[0]
    ):
        example = (
            ", as in progressive((3, 0*6))" if issubclass(cls, progressive.WithRemovals) else ""
        )
        raise InputError(f"Cannot read the plan {quoted(plan)}: write {cls.usage()}{example}.")
    return cls(*words)
