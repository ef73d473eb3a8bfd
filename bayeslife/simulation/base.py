"""`Plan`, the base class of test plans, and the simulation steps that the plans share."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import Field, dataclass, fields
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from bayeslife.combined.combination import Model, life_of
from bayeslife.combined.competing import Modes
from bayeslife.combined.parsing import ModelLike, as_model, labels_of
from bayeslife.data.hybrid import Rule, hybrid_rows
from bayeslife.data.removal_notation import as_removals, spell_removals
from bayeslife.data.rows import Rows
from bayeslife.data.sample import Sample, timed_failures
from bayeslife.errors import InputError, unknown, warn
from bayeslife.families.life import Life
from bayeslife.model.model_data import ModelData
from bayeslife.model.user_input import all_parameter_values
from bayeslife.simulation import order_statistics as exact
from bayeslife.support import limits
from bayeslife.support.notation import as_number, as_seed, as_whole, spell

MODE_COLUMN = "mode"

Outcome = tuple[np.ndarray, np.ndarray]
"""Failure times (inf if unseen) and removals, one row per failure and one column per test."""


@dataclass(frozen=True)
class Plan:
    """The base class of test plans. A plan says how many units are tested, and until when.

    Use `simulate` for one sample, or give the plan to `bayeslife.study` or `bayeslife.precision`.
    """

    name: ClassVar[str]
    runs_in_batches: ClassVar[bool] = True  # whether `run` can simulate many tests at once

    def __post_init__(self) -> None:
        for field in fields(self):
            value = _checked(field, getattr(self, field.name), f"{field.name} in {self.usage()}")
            object.__setattr__(self, field.name, value)
        given = vars(self)
        counts = [name for name in ("first_rank", "last_rank", "failures", "n") if name in given]
        for smaller, larger in itertools.pairwise(counts):
            if given[smaller] > given[larger]:
                raise InputError(f"{self} is not valid: {smaller} exceeds {larger}.")
        if self.name != "type1":  # its failures are counted as they are drawn
            limits.SIMULATED_FAILURES.check(self.most_failures)

    @classmethod
    def usage(cls) -> str:
        """Return the plan's name with the names of its arguments, as in ``type2(n, failures)``."""
        return f"{cls.name}({', '.join(field.name for field in fields(cls))})"

    def __str__(self) -> str:
        values = [getattr(self, field.name) for field in fields(self)]
        while values and values[-1] == fields(self)[len(values) - 1].default:
            values.pop()
        words = [
            v if isinstance(v, str) else spell_removals(v) if isinstance(v, tuple) else spell(v)
            for v in values
        ]
        return f"{self.name}({', '.join(words)})"

    @property
    def units(self) -> int:
        """The sample size: the number of units on test, or the number of records."""
        return vars(self)["n"]

    @property
    def most_failures(self) -> int:
        """The planned number of failures. If only time ends the test, it is `units`."""
        return self.units

    def simulate(
        self,
        family: ModelLike,
        params: Mapping[str, float],
        seed: int | Generator | None = None,
        covariates: Sequence[str] | None = None,
    ) -> Sample:
        """Simulate one life test under this plan.

        Parameters
        ----------
        family
            The lifetime distribution, as in `bayeslife.fit`. With a dict of one family for each
            failure mode, the sample gets the cause of each failure in its column ``mode``.
        params
            The true value of every parameter. Under a plan with stresses, an intercept and the
            coefficients of the `covariates` take the place of the scale.
        seed
            A random seed, or a NumPy generator. Without one, each call gives a different sample.
        covariates
            Under a plan with stresses, the terms of the model, as in `bayeslife.fit`. By default
            each stress is a term itself.

        Returns
        -------
        Sample
            The simulated data, censored as the plan says.

        Examples
        --------
        >>> import bayeslife as bl
        >>> plan = bl.plans.TypeII(n=10, failures=4)
        >>> sample = plan.simulate("weibull", {"shape": 2, "scale": 100}, seed=1)
        >>> sample.units, sample.failures
        (10, 4)
        """
        model = as_model(family)
        stresses = self.stresses(covariates)
        values = all_parameter_values(model, params, "params", stresses.terms)
        if not (seed is None or isinstance(seed, Generator | np.random.SeedSequence)):
            seed = as_seed(seed)
        for doubt in stresses.doubts_about_units():
            warn(doubt)
        life = life_of(model, values, stresses.terms)
        return self.draw(life, stresses, np.random.default_rng(seed))

    def blank(self) -> Sample:
        """Return a placeholder sample that has the plan's columns, and no failure."""
        return Sample.right_censored([1e-200], False).with_columns(**{MODE_COLUMN: [""]})

    def stresses(self, covariates: Sequence[str] | None) -> ModelData:
        """Return the model's terms for these `covariates`, evaluated on the `blank` sample."""
        if covariates:
            raise InputError(
                f"{self} has no stress. For covariates, use accelerated or step_stress."
            )
        return ModelData.of(self.blank(), None)

    def draw(self, life: Life, stresses: ModelData, rng: Generator) -> Sample:
        """Simulate one sample from the distribution `life`, at the `stresses`, using `rng`."""
        times, removed = self.run(life, rng, 1)
        try:
            sample = self.as_sample(times[:, 0], removed[:, 0])
        except InputError as error:
            raise InputError(f"{why_no_sample(life)} ({error})") from error
        return with_causes(sample, life, rng)

    def _scheme(self) -> np.ndarray:
        """Return the planned removals."""
        return np.r_[np.zeros(self.most_failures - 1), self.units - self.most_failures]

    def run(self, life: Life, rng: Generator, size: int) -> Outcome:
        """Simulate `size` tests at once, from the distribution `life` and the generator `rng`.

        The result is the failure times and the removals, with one column for each test.
        """
        removed = self._scheme()
        times = exact.times_at(life, exact.progressive_hazards(removed, rng, size))
        return times, np.broadcast_to(removed[:, None], times.shape)

    def as_rows(self, times: np.ndarray, removed: np.ndarray) -> Rows:
        """Convert the `times` and `removed` of many tests from `run` to likelihood rows."""
        lower = np.concatenate([times, times])
        upper = np.concatenate([times, times + np.inf])
        count = np.concatenate([np.ones_like(times), removed])
        return Rows(lower, upper, np.zeros_like(lower), lower + np.inf, count)

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        """Convert the `times` and `removed` of one test from `run` to a `Sample`."""
        return Sample.progressive(times, removed)


class Timed(Plan):
    """The base class of hybrid and adaptive plans, which stop by a `Rule` with time limits."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.rule.checked(self.most_failures)

    @property
    def rule(self) -> Rule:
        """The stopping rule. By default it is made from the plan's fields of the same names."""
        return Rule(**{name: value for name, value in vars(self).items() if name in Rule._fields})

    @np.errstate(all="ignore")
    def run(self, life: Life, rng: Generator, size: int) -> Outcome:
        removed = self._scheme()
        least, *times = self.rule
        rule = Rule(
            least,
            *(
                np.exp(life.log_cumulative_hazard(np.log(t))) if 0 < t < np.inf else t
                for t in times
            ),
        )
        if self.rule.removals_until < np.inf:
            hazards = exact.adaptive_hazards(removed, rule.removals_until, rng, size)
        else:
            hazards = exact.progressive_hazards(removed, rng, size)
        stop = rule.stop(hazards, len(removed))
        if self.rule.earliest:
            extra = exact.hazards_within(int(removed[-1]), hazards[-1], rule.earliest, rng)
            hazards = np.concatenate([hazards, extra])
        return exact.times_at(life, np.where(hazards <= stop, hazards, np.inf)), np.zeros_like(
            hazards
        )

    def as_rows(self, times: np.ndarray, removed: np.ndarray) -> Rows:
        return hybrid_rows(times, self._scheme(), self.rule)

    def as_sample(self, times: np.ndarray, removed: np.ndarray) -> Sample:
        return Sample.unified_progressive_hybrid(
            times[times < np.inf], self._scheme(), *self.rule[:3]
        )


@np.errstate(all="ignore")
def with_causes(sample: Sample, life: Life, rng: Generator) -> Sample:
    """Draw a failure mode for each failure, in proportion to the modes' hazards at its time.

    If `life` has no failure modes, the sample is returned unchanged.
    """
    if not isinstance(life, Modes):
        return sample
    if sample.times is None and sample.listed and (sample.listed.count != 1).any():
        raise InputError(
            "Modes can be simulated only under a plan that records the exact time of each failure."
        )
    log_times = np.log(timed_failures(sample))
    labels = np.array(labels_of(life.family))
    hazards = np.array([member.log_hazard(log_times) + 0 * log_times for member in life.members])
    causes = labels[np.argmax(hazards + rng.gumbel(size=hazards.shape), axis=0)]
    return sample.with_columns(**{MODE_COLUMN: causes})


def column_of_causes(model: Model) -> str | None:
    """Return the column in which `with_causes` records this model's failure modes, if any."""
    return MODE_COLUMN if labels_of(model) else None


def why_no_sample(life: Life) -> str:
    """Explain why a simulated test gave times that are not valid data."""
    if np.any(life.ever_fails() < 1):
        return "Some units never fail, so this test may never end. Use a plan with an end."
    return (
        "These parameters give lives that are too small, too large or too alike for floating point "
        "numbers. Use less extreme values."
    )


def _checked(field: Field[Any], value: Any, what: str) -> Any:
    if field.name == "removed":
        removed = as_removals(value)
        if not removed.size:
            raise InputError(f"{what} is empty.")
        limits.REMOVALS.check(removed.size)
        return tuple(removed.astype(int).tolist())
    if field.name == "kind":
        if value not in ("upper", "lower"):
            raise unknown("kind of record", value, ("upper", "lower"))
        return value
    if field.type is not float:
        return (
            value if field.type is str else as_whole(value, what, least=int(field.name != "least"))
        )
    if field.name in ("earliest", "latest"):  # which the rule checks
        return np.inf if value in (np.inf, "inf") else as_number(value, what)
    number = as_number(value, what)
    if not (0 <= number <= 1 if field.name == "p" else number > 0):
        raise InputError(f"{what} must be {'from 0 to 1' if field.name == 'p' else 'positive'}.")
    return number
