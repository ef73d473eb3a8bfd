"""Survivors whose failures count only until their warranties end."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayeslife.data.rows import merge
from bayeslife.data.sample import Sample, as_listed, warranty_as_listed
from bayeslife.errors import InputError
from bayeslife.families.conditions import UNCHANGED, Conditions
from bayeslife.families.life import Life
from bayeslife.model.model_data import ModelData
from bayeslife.numerics.arrays import Floats
from bayeslife.prediction.units import Units
from bayeslife.results.base import ResultBase


@dataclass(frozen=True, eq=False, kw_only=True)
class Covered(Units):
    """Groups of units, each with an age limit after which its failures are not counted.

    A limit may be infinite.
    """

    limits: np.ndarray

    @classmethod
    def grouped(
        cls,
        ages: np.ndarray,
        counts: np.ndarray,
        limits: np.ndarray,
        conditions: Conditions = UNCHANGED,
    ) -> "Covered":
        """Merge the rows that have the same age, limit and covariates, and drop empty ones."""
        keys, totals = merge(np.array([ages, limits, *conditions.arrays()]), counts)
        return cls(keys[0], totals, conditions.with_arrays(keys[2:]), limits=keys[1])

    def take(self, which: slice | np.ndarray) -> "Covered":
        taken: Any = super().take(which)
        return replace(taken, limits=self.limits[which])

    @np.errstate(divide="ignore")
    def hazards(self, life: Life, log_wait: Floats) -> np.ndarray:
        time_left = np.maximum(self.limits - self.ages, 0)
        return super().hazards(life, np.minimum(log_wait, np.log(time_left)[:, None]))

    def chances(self, life: Life, wait: float, age_limit: Floats, mode: int | None) -> np.ndarray:
        return super().chances(life, wait, np.minimum(age_limit, self.limits[:, None]), mode)


def limits_of(sample: Sample, age_limit: float | None) -> np.ndarray:
    """Return the age up to which the failures of each listed row are counted.

    That is the end of its warranty, unless another limit is asked for. A higher one needs every
    unit to be still in its warranty, since nothing says which of the older ones still work.
    """
    warranty = warranty_as_listed(sample)
    if age_limit is None:
        return warranty
    rows = as_listed(sample)
    ended = np.unique(warranty[(rows.last_seen >= warranty) & (rows.count > 0)])
    if age_limit == np.inf:
        return np.where(np.isin(warranty, ended), warranty, np.inf)
    if ended.size and ended[0] < age_limit:
        raise InputError(
            f"Units were watched only to the age {ended[0]:g}, so the data do not say which of the "
            "older ones still work. Give an age_limit of no more than that."
        )
    return np.full(len(rows), age_limit)


def survivors(fit: ResultBase, age_limit: float | None = None, only_on_test: bool = False) -> Units:
    """Return the running units, each with its limit if the sample has a warranty."""
    if fit.sample.warranty is None:
        return Units.surviving(fit.model_data, only_on_test)
    # The model's own rows are merged across warranties.
    data = ModelData.of(fit.sample, fit.covariates, merging=False)
    ages = data.rows.lower
    limits = limits_of(fit.sample, age_limit)
    counts = data.rows.count * data.rows.running
    if only_on_test:
        counts = (counts - data.withdrawn) * (ages < limits)
    return Covered.grouped(ages, counts, limits, data.conditions)


def without_limit(units: Units) -> int:
    """Count the units whose failures are counted at any age."""
    if isinstance(units, Covered):
        return int(units.counts[np.isinf(units.limits)].sum())
    return units.total
