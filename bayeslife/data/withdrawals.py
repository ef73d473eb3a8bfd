"""Which survivors have left a test, and which would run on."""

import numpy as np

from bayeslife.data.rows import Rows, merge


def before_the_end(rows: Rows) -> np.ndarray:
    """Count each row's units that left one test before it stopped."""
    return rows.count * (rows.running & (rows.lower < rows.lower.max()))


def regrouped(keys: np.ndarray, counts: np.ndarray, withdrawn: np.ndarray) -> np.ndarray:
    """Add up the withdrawn units of the rows that ``merge(keys, counts)`` joins."""
    # Alone, they would lose the rows from which none left.
    return merge(keys, counts + withdrawn)[1] - merge(keys, counts)[1]
