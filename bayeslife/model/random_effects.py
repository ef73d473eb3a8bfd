"""A normal random intercept in log time, for batches that are drawn from many.

It is non-centred: a batch's effect is the standard deviation between batches times a standard
normal offset. The standard deviation is the coefficient of the covariate's one term.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayeslife.combined.combination import components_in, map_components
from bayeslife.data.rows import Rows
from bayeslife.errors import InputError
from bayeslife.families.life import Life
from bayeslife.model.covariates import ColumnValues, Covariate, Use
from bayeslife.model.latent import LatentVector
from bayeslife.model.likelihood import BLOCK, Contributions
from bayeslife.model.quantities import Parameter, Spread
from bayeslife.numerics import xp
from bayeslife.numerics.xp import Array
from bayeslife.priors import Normal, Prior
from bayeslife.support.notation import variable_name

_FEW_BATCHES = 4
_REFUSALS = {
    Use.MAXIMUM_LIKELIHOOD: (
        "Maximum likelihood does not take {}, which is a random effect. Use the method 'nuts'."
    ),
    Use.OWN_PYMC_MODEL: (
        "{} is for bl.fit only. In your own PyMC model, define a scale for each batch, and give "
        "each row the scale of its batch."
    ),
    Use.SIMULATION: (
        "A plan sets its levels of stress, so it cannot simulate {}, which is a random effect. "
        "Leave that term out."
    ),
}


@dataclass(frozen=True)
class RandomIntercept(Covariate):
    """The covariate ``random(column)``, whose `groups` are the batches. It is a `LatentVector`."""

    is_stress = False
    axis = "batch"

    @property
    def latent(self) -> LatentVector:
        return self

    @property
    def term(self) -> str:
        return f"sd[{self.column}]"

    @property
    def variable(self) -> str:
        return variable_name(f"offset[{self.column}]")

    def terms(self, values: Any) -> dict[str, np.ndarray]:
        """Return the number of each value's batch, counted from 1. A new batch comes last."""
        numbers = {group: number for number, group in enumerate(self.groups, start=1)}
        found = [numbers.get(value, len(numbers) + 1.0) for value in np.ravel(values)]
        return {self.term: np.reshape(found, np.shape(values)).astype(float)}

    def centre(self, values: np.ndarray, weights: np.ndarray) -> dict[str, float]:
        return {self.term: 0.0}  # the median batch

    def spans(self, tested: np.ndarray) -> dict[str, float]:
        return {self.term: 1.0}

    def default_prior(self, rows: Rows) -> Prior:
        """Return a half-normal prior for the standard deviation between batches.

        Its scale is twice the standard deviation of the log failure times, kept within 0.2 to 5.
        """
        failed = rows.take(~rows.running)
        if len(failed) < 3:
            return Normal(0, 1)
        logs = np.log(failed.lower / 2 + failed.upper / 2)
        spread = np.sqrt(np.cov(logs, aweights=failed.count, ddof=0))
        return Normal(0, float(f"{np.clip(2 * spread, 0.2, 5):.2g}"))

    def check_fixed(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            if name.startswith(self.term) and value <= 0:
                raise InputError(f"{name} must be positive. For no effect, leave {self} out.")

    def attached(self, life: Life, values: Array) -> Life:
        # A `FamilyLife` looks each offset up by the batch's number, where 0 is the median batch.
        if xp.is_symbolic(values):
            import pytensor.tensor as pt

            table = pt.concatenate([np.zeros(1), values])
        else:
            table = np.zeros((len(self.groups) + 2, *values.shape[1:]))
            table[1 : 1 + len(values)] = values
        return map_components(life, lambda each: replace(each, offsets={self.term: table}))

    def values_in(self, life: Life) -> np.ndarray:
        return components_in(life)[0].offsets[self.term][1:]

    def refusal(self, use: Use) -> str:
        return _REFUSALS[use].format(self)

    def as_quantity(self, parameter: Parameter) -> Parameter:
        return Spread(parameter.name) if parameter.name.startswith(self.term) else parameter

    def describe_effect(self) -> str:
        return (
            f"{self.column} has {len(self.groups):,} groups, each with a normal effect on log life"
        )

    def assumption(self, column_values: ColumnValues) -> str:
        if self.column in column_values:
            return ""
        return f"Lives are those of a new {self.column}, drawn like the tested ones."

    def why_prior_decides(self, rows: Rows, values: np.ndarray, defaults: Collection[str]) -> str:
        if not any(name.startswith(self.term) for name in defaults):
            return ""
        if len(set(values[~rows.running])) < _FEW_BATCHES:
            lack = f"Fewer than {_FEW_BATCHES} batches have a failure"
        elif rows.count.sum() < 1.5 * len(self.groups):
            lack = "Most batches have just one unit"
        else:
            return ""
        return (
            f"{lack}, so the prior decides much of {self.term}, and of the predictions for a new "
            f"batch. Test more batches with several units each, or give {self.term} a prior of "
            "your own."
        )


@np.errstate(all="ignore")
def log_likelihood_by_batch(
    life: Life, contributions: Contributions, batches: LatentVector
) -> np.ndarray:
    """Return the log-likelihood of each batch under a 1-D array of lives, as (life, batch)."""
    numbers = len(batches.groups) + 1
    total = np.zeros((*life.shape, numbers))
    block_size = max(1, 20 * BLOCK // len(total))
    for kind, contribution in contributions.items():
        for start in range(0, len(contribution.weight), block_size):
            block = contribution.take(np.s_[start : start + block_size, None])
            values = block.weight * block.log_factors(kind, life)
            owners = block.conditions.terms[batches.term].ravel().astype(int)
            total += [np.bincount(owners, column, numbers) for column in values.T]
    return np.where(total < np.inf, total, -np.inf)[:, 1:]
