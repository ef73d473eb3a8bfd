"""Step-stress profiles: covariates whose values change at set ages."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data import columns
from bayeslife.errors import InputError, quoted
from bayeslife.support import limits

NEVER = 1e300  # the start of a step that a test does not have


class Step(NamedTuple):
    """For each row, the age at which the step starts, and the values of columns from then on."""

    start: np.ndarray
    columns: Mapping[str, np.ndarray]


def require_room(steps: int, rows: int, names: int) -> None:
    """Refuse too large a profile. Each step holds its start, and each column, for every row."""
    limits.STEPS.check(steps - 1)
    limits.STEP_VALUES.check(steps * rows * (1 + names))


def profile(times: ArrayLike, levels: Mapping[str, Any], rows: int) -> list[Step]:
    """Check a profile that all rows share, and return its steps, the first of which starts at 0."""
    changes = np.atleast_1d(columns.bounded(times, limits.STEPS))
    starts = np.r_[0, columns.times(changes, "steps")]
    require_room(len(starts), rows, len(levels))
    levels = {name: columns.bounded(values) for name, values in levels.items()}
    if (np.diff(starts) <= 0).any():
        raise InputError("The times at which the stress changes must be positive and increasing.")
    if not levels:
        raise InputError(
            "No stress was given for the steps. Name what changes, as in with_steps([500], "
            "temperature=[20, 80])."
        )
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


def names_in(steps: Sequence[Step]) -> list[str]:
    """Return the columns that have steps. Every step holds all of them."""
    return list(steps[0].columns) if steps else []


def require_same_start(
    first: Mapping[str, np.ndarray], steps: Sequence[Step], new: Mapping[str, np.ndarray]
) -> None:
    """Refuse new values for a column with steps, since they would change its first step alone."""
    for name in names_in(steps):
        if name in new and not columns.are_equal(first[name], new[name]):
            raise InputError(
                f"{quoted(name)} changes in steps, and new values would replace only its first "
                "step. Give all its values to with_steps, or use another name for the new column."
            )


def require_everywhere(
    tables: Sequence[Mapping[str, np.ndarray]], profiles: Sequence[Sequence[Step]]
) -> None:
    """Refuse tests of which one has steps in a column that another lacks."""
    for name in sorted({name for steps in profiles for name in names_in(steps)}):
        if not all(name in table for table in tables):
            raise InputError(
                f"Some tests have steps of {name}, and others have no such column. Give every "
                f"test a value of {name}, by with_columns or with_steps."
            )


def values_from(
    ages: np.ndarray, first: Mapping[str, np.ndarray], steps: Sequence[Step]
) -> dict[str, np.ndarray]:
    """Return the values that the columns with steps have just after each row's age."""
    found = {name: first[name] for name in names_in(steps)}
    for step in steps:
        has_begun = (step.start <= ages) & (step.start < NEVER)
        found = {name: np.where(has_begun, step.columns[name], found[name]) for name in found}
    return found


def require_no_sequel(
    first: Mapping[str, np.ndarray], old: Sequence[Step], new: Sequence[Step]
) -> None:
    """Refuse a `new` profile that starts at the value which a column's `old` steps had reached.

    The user may mean it to continue the old steps, but it would replace them.
    """
    opening, change = new[:2]
    for name, reached in values_from(change.start, first, old).items():
        if name not in opening.columns:
            continue
        has_changed = reached != first[name]
        if (has_changed & (reached == opening.columns[name].astype(object))).any():
            raise InputError(
                f"{quoted(name)} has steps already. Give all its changes in one call, as in "
                "with_steps([300, 500], temperature=[20, 80, 120])."
            )


def overlaid(
    first: Mapping[str, np.ndarray], old: Sequence[Step], new: Sequence[Step]
) -> list[Step]:
    """Merge the later steps of two profiles: a step starts wherever one of theirs does.

    A column that is in both follows the new one.
    """
    kept = [name for name in names_in(old) if name not in names_in(new)]
    if not kept:
        return list(new)
    require_room(1 + len(old) + len(new), len(old[0].start), len(kept) + len(names_in(new)))
    old = [Step(step.start, {name: step.columns[name] for name in kept}) for step in old]
    starts = np.sort([step.start for step in (*old, *new)], axis=0)
    is_repeat = np.diff(starts, axis=0, prepend=0) == 0
    starts = np.sort(np.where(is_repeat, NEVER, starts), axis=0)
    return [
        Step(start, values_from(start, first, old) | values_from(start, first, new))
        for start in starts
        if (start < NEVER).any()
    ]


def joined(
    first: Mapping[str, np.ndarray], tests: Sequence[tuple[int, Sequence[Step]]]
) -> list[Step]:
    """Concatenate the steps of several tests, each given as its number of rows and its steps.

    `first` holds the columns' starting values, which are already concatenated.
    """
    names = {name for _, steps in tests for name in names_in(steps)}
    edges = np.cumsum([0, *(rows for rows, _ in tests)])
    found = []
    changes = max(len(steps) for _, steps in tests)
    if changes:
        require_room(1 + changes, int(edges[-1]), len(names))
    for k in range(changes):
        starts = []
        values = {name: list[np.ndarray]() for name in sorted(names)}
        for edge, (rows, steps) in zip(edges, tests, strict=False):
            step = steps[k] if k < len(steps) else Step(np.full(rows, NEVER), {})
            starts.append(step.start)
            for name, parts in values.items():
                parts.append(step.columns.get(name, first[name][edge : edge + rows]))
        found.append(
            Step(np.concatenate(starts), {n: columns.joined(v) for n, v in values.items()})
        )
    return found
