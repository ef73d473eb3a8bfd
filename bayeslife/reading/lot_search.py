"""Which rows of a table of counts follow the same lot of units.

The order of the rows proves little, and any column of few values can split them by chance. So the
rows are one lot, unless repeated times, the numbers of units or a header show otherwise.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslife.reading.clues import Column
from bayeslife.reading.lots import Lots
from bayeslife.reading.vocabulary import names_a_lot


class Grouping(NamedTuple):
    """Lots, and the columns that tell them apart. `rival` is another grouping that may be true."""

    lots: Lots
    columns: tuple[Column, ...] = ()
    rival: "Grouping | None" = None

    @property
    def is_named(self) -> bool:
        return len(self.columns) == 1 and names_a_lot(self.columns[0].header)


@dataclass(frozen=True, eq=False)
class LotSearch:
    """A table's numbers. `sizes` are the units tested, at risk or surviving, and may be NaN."""

    times: np.ndarray
    failed: np.ndarray
    sizes: np.ndarray
    has_running_totals: bool

    def best(self, columns: list[Column]) -> Grouping | None:
        """Return None if a time stands twice in a lot, however the rows are grouped."""
        splits = [split for split in self._splits(columns) if self._times_differ(split.lots)]
        splits.sort(key=self._rank)
        whole = Grouping(Lots.by(np.zeros(len(self.times), int), self.times))
        if not self._times_differ(whole.lots):
            return splits[0] if splits else None

        is_possible = self._is_possible(whole.lots)
        if is_possible and self._is_proved(whole.lots):
            return whole
        for split in splits:
            if not self._is_possible(split.lots):
                break
            if split.is_named:
                return split
            if self._is_proved(split.lots) or self._are_stacked(split.lots):
                return whole._replace(rival=split) if is_possible else split
        return whole

    def _splits(self, columns: list[Column]) -> list[Grouping]:
        """Split the rows by each column of few values, by all such columns, and by restarts."""
        codes = {c: pd.factorize(c.cells, use_na_sentinel=False)[0] for c in columns}
        few = {c: code for c, code in codes.items() if 0 < code.max() < len(self.times) / 2}
        splits = [Grouping(Lots.by(code, self.times), (column,)) for column, code in few.items()]
        if len(few) > 1:
            jointly = np.unique(list(few.values()), axis=1, return_inverse=True)[1].ravel()
            splits.append(Grouping(Lots.by(jointly, self.times), tuple(few)))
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
