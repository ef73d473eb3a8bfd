"""Tests that stop at a number of failures or at a time, whichever comes first or last.

Arrays have one row per failure, then any batch axis; an infinite time was never observed.
"""

import numpy as np

from bayeslife.data.rows import Rows


def hybrid_rows(times: np.ndarray, removed: np.ndarray, end: float, kind: int) -> Rows:
    """Return unmerged rows of a progressive hybrid test, given its observed failures.

    `removed` is the planned scheme of m removals. A type 1 test stops at the m-th failure or at
    `end`, whichever is first; a type 2 test at whichever is last, and it then withholds the
    last removal until it stops.
    """
    m, seen = len(removed), np.isfinite(times)
    planned = np.r_[removed[:-1], np.zeros(len(times) - m + 1)]
    leaving = seen * planned.reshape(-1, *[1] * (times.ndim - 1))
    stop = (np.minimum if kind == 1 else np.maximum)(times[m - 1], end)[None]
    left = m + removed.sum() - (seen + leaving).sum(axis=0, keepdims=True)
    ages = np.where(seen, times, stop)
    lower = np.concatenate([ages, ages, stop])
    upper = np.concatenate([ages, ages + np.inf, stop + np.inf])
    count = np.concatenate([seen, leaving, left])
    return Rows(lower, upper, np.zeros_like(lower), lower + np.inf, count)
