"""The order of a table's rows, where each lot of units is looked at again and again."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Lots:
    """For each row, the number of its lot; and the rows in the order of lot and time."""

    number: np.ndarray
    order: np.ndarray

    @classmethod
    def by(cls, number: np.ndarray, times: np.ndarray) -> "Lots":
        return cls(number, np.lexsort([times, number]))

    @property
    def count(self) -> int:
        return int(self._starts.sum())

    def _in_table_order(self, values: np.ndarray) -> np.ndarray:
        found = np.empty_like(values)
        found[self.order] = values
        return found

    @property
    def _starts(self) -> np.ndarray:
        return np.r_[True, np.diff(self.number[self.order]) != 0]

    @property
    def is_first(self) -> np.ndarray:
        return self._in_table_order(self._starts)

    @property
    def is_last(self) -> np.ndarray:
        return self._in_table_order(np.roll(self._starts, -1))

    @property
    def first(self) -> np.ndarray:
        """The first row of each row's lot."""
        return self._in_table_order(self.order[self._starts][np.cumsum(self._starts) - 1])

    def before(self, values: np.ndarray) -> np.ndarray:
        """Return each row's value at the lot's time before, and 0 at its first."""
        return np.where(self.is_first, 0, self._in_table_order(np.roll(values[self.order], 1)))

    def after(self, values: np.ndarray) -> np.ndarray:
        """Return each row's value at the lot's next time, and 0 at its last."""
        return np.where(self.is_last, 0, self._in_table_order(np.roll(values[self.order], -1)))

    def increase(self, values: np.ndarray) -> np.ndarray:
        return values - self.before(values)

    def mostly_agree(self, values: np.ndarray) -> bool:
        """Tell whether the rows of each lot have the same value, apart from a few."""
        sizes = pd.Series(values).groupby(self.number).value_counts()
        return bool(sizes.groupby(level=0).max().sum() > 0.7 * len(values))

    def sum_before(self, values: np.ndarray) -> np.ndarray:
        earlier = self._in_table_order(np.cumsum(values[self.order])) - values
        return earlier - earlier[self.first]
