"""Which rows of a table of counts follow the same lot of units.

The order of the rows proves little, and any column of few values can split them by chance. So the
rows are one lot, unless repeated times, the numbers of units or a header show otherwise.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslife.reading import flags
from bayeslife.reading.clues import Column
from bayeslife.reading.lots import Lots
from bayeslife.reading.vocabulary import names_a_lot, names_a_stress


class Grouping(NamedTuple):
    """Lots, and the columns that tell them apart. `rival` is another grouping that may be true."""

    lots: Lots
    columns: tuple[Column, ...] = ()
    rival: "Grouping | None" = None

    @property
    def is_named(self) -> bool:
        return len(self.columns) == 1 and names_a_lot(self.columns[0].header)

    @property
    def is_by_stress(self) -> bool:
        return any(map(_is_a_stress, self.columns))


@dataclass(frozen=True, eq=False)
class LotSearch:
    """A table's numbers. `sizes` are the units tested, at risk or surviving, and may be NaN."""

    times: np.ndarray
    failed: np.ndarray
    sizes: np.ndarray
    has_running_totals: bool

    def best(self, columns: list[Column]) -> Grouping | None:
        """Return None if a time occurs twice in a lot, however the rows are grouped."""
        splits = [split for split in self._splits(columns) if self._times_differ(split.lots)]
        splits.sort(key=self._rank)
        whole = Grouping(Lots.by(np.zeros(len(self.times), int), self.times))
        if not self._times_differ(whole.lots):
            return splits[0] if splits else None

        is_possible = self._is_possible(whole.lots)
        if is_possible and self._is_proved(whole.lots):
            return whole
        possible = [split for split in splits if self._is_possible(split.lots)]
        for split in [each for each in possible if len(each.columns) == 1] or possible:
            if split.is_named:
                return split
            if is_possible and self._suggests(split):
                return whole._replace(rival=split)
            if not is_possible and (self._suggests(split) or self._keep_their_sizes(split.lots)):
                return split
        return whole

    def by(self, column: Column, others: list[Column]) -> Grouping | None:
        """Return the lots that a column names. Each may have been tested at several stresses."""
        stresses = [each for each in others if each is not column and _is_a_stress(each)]
        for columns in ((column,), (column, *stresses)):
            lots = Lots.by(_jointly([_codes(each) for each in columns]), self.times)
            if self._times_differ(lots):
                return Grouping(lots, columns)
        return None

    def _suggests(self, split: Grouping) -> bool:
        return split.is_by_stress or self._is_proved(split.lots) or self._are_stacked(split.lots)

    def _keep_their_sizes(self, lots: Lots) -> bool:
        return bool((lots.increase(self.sizes)[~lots.is_first] == 0).all())

    def _splits(self, columns: list[Column]) -> list[Grouping]:
        """Split the rows by each column of few values, by all such columns, and by restarts."""
        codes = {column: _codes(column) for column in columns}
        few = {c: code for c, code in codes.items() if 0 < code.max() < len(self.times) / 2}
        splits = [Grouping(Lots.by(code, self.times), (column,)) for column, code in few.items()]
        if len(few) > 1:
            splits.append(Grouping(Lots.by(_jointly(list(few.values())), self.times), tuple(few)))
        restarts = np.r_[False, np.diff(self.times) < 0]
        if restarts.any() and (self.times[restarts] == self.times[0]).all():
            splits.append(Grouping(Lots.by(np.cumsum(restarts), self.times)))
        return splits

    def _rank(self, split: Grouping) -> tuple[bool, bool, int, int]:
        misfits = int(np.count_nonzero(~self._follow_exactly(split.lots)))
        return not self._is_possible(split.lots), not split.is_named, split.lots.count, misfits

    def _times_differ(self, lots: Lots) -> bool:
        return bool((lots.increase(self.times)[~lots.is_first] > 0).all())

    def _is_possible(self, lots: Lots) -> bool:
        """Tell whether no lot gains units, and no running total falls."""
        later = ~lots.is_first
        if self.has_running_totals and (lots.increase(self.failed)[later] < 0).any():
            return False
        return not (lots.increase(self.sizes)[later] > 0).any()

    def _follow_exactly(self, lots: Lots) -> np.ndarray:
        """For each row after a lot's first, tell whether the size fell by exactly the failures.

        The size may be counted before or after a row's failures, which may be running totals.
        """
        later = ~lots.is_first
        falls = -lots.increase(self.sizes)
        new = lots.increase(self.failed)
        patterns = (lots.before(self.failed), self.failed, lots.before(new), new)
        return max(((falls == pattern)[later] for pattern in patterns), key=np.count_nonzero)

    def _is_proved(self, lots: Lots) -> bool:
        has_falls = (lots.increase(self.sizes)[~lots.is_first] < 0).any()
        return bool(has_falls and self._follow_exactly(lots).all())

    def _are_stacked(self, lots: Lots) -> bool:
        """Tell whether the lots stand one below another, and the times start again with each."""
        is_new_lot = np.diff(lots.number) != 0
        goes_back = np.diff(self.times) < 0
        return bool(is_new_lot.sum() == lots.count - 1 and np.array_equal(is_new_lot, goes_back))


def _is_a_stress(column: Column) -> bool:
    return column.is_measured or names_a_stress(column.header)


def _jointly(codes: list[np.ndarray]) -> np.ndarray:
    return np.unique(codes, axis=1, return_inverse=True)[1].ravel()


def _codes(column: Column) -> np.ndarray:
    """Number a column's values. An empty cell repeats the one above, as people write a lot once."""
    codes = pd.factorize(column.cells, use_na_sentinel=False)[0]
    if "" not in column.keys:
        return codes
    is_filled = ~flags.rows_among(column.cells, {""})
    last_filled = np.maximum.accumulate(np.arange(len(codes)) * is_filled)
    return pd.factorize(codes[last_filled])[0]
