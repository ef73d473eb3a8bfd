"""Conditions that change at set ages, as in a step-stress test."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayeslife.data import columns
from bayeslife.errors import InputError, quoted

NEVER = 1e300  # the start of a step that a test does not have


class Step(NamedTuple):
    """For each row, the age at which the step starts, and the values of columns from then on."""

    start: np.ndarray
    columns: Mapping[str, np.ndarray]


def profile(times: Any, levels: Mapping[str, Any], rows: int) -> list[Step]:
    """Check a profile that all rows share, and return its steps, the first of which starts at 0."""
    starts = np.r_[0, columns.times(np.atleast_1d(times), "steps")]
    if (np.diff(starts) <= 0).any():
        raise InputError("The times at which the stress changes must be positive and increasing.")
    if not levels:
        raise InputError("Name what changes, as in with_steps([500], temperature=[20, 80]).")
    for name, values in levels.items():
        if np.ndim(values) != 1 or len(values) != len(starts):
            raise InputError(
                f"{quoted(name)} needs {len(starts)} values: the first, and one after each change."
            )
    checked = {name: columns.covariate(v, name, len(starts)) for name, v in levels.items()}
    return [
        Step(np.full(rows, start), {n: np.repeat(v[k : k + 1], rows) for n, v in checked.items()})
        for k, start in enumerate(starts)
    ]


def joined(
    first: Mapping[str, np.ndarray], tests: Sequence[tuple[int, Sequence[Step]]]
) -> list[Step]:
    """Put the later steps of tests end to end, given each one's rows. `first` is joined already."""
    names = {name for _, steps in tests for step in steps for name in step.columns}
    if missing := names - first.keys():
        raise InputError(
            f"Give every test a value of {min(missing)}, by with_columns or with_steps."
        )
    edges, found = np.cumsum([0, *(rows for rows, _ in tests)]), []
    for k in range(max(len(steps) for _, steps in tests)):
        starts, values = [], {name: list[np.ndarray]() for name in sorted(names)}
        for edge, (rows, steps) in zip(edges, tests, strict=False):
            step = steps[k] if k < len(steps) else Step(np.full(rows, NEVER), {})
            starts.append(step.start)
            for name, parts in values.items():
                parts.append(step.columns.get(name, first[name][edge : edge + rows]))
        found.append(
            Step(np.concatenate(starts), {n: columns.joined(v) for n, v in values.items()})
        )
    return found
