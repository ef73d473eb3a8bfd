"""Checks for rows that are one system's history, and no separate lives."""

import numpy as np
import pandas as pd

from bayeslife.errors import quoted
from bayeslife.reading.attempt import Attempt
from bayeslife.reading.clues import Column
from bayeslife.reading.plausibility.findings import Action, Choice, Finding
from bayeslife.reading.vocabulary import identifies_a_system

_ROWS_SEARCHED = 50_000  # for identifiers that repeat


def identifiers_repeat(attempt: Attempt) -> Finding | None:
    """Rows of one system with rising ages are its repairs or inspections, and no separate lives."""
    found = attempt.observations
    if found is None or (attempt.counts > 1).any():
        return None
    for column in attempt.reader.leftovers:
        if _has_histories(attempt, column):
            return Finding(
                Action.WARN,
                f"The identifiers in {quoted(column.label)} repeat with rising ages, but each row "
                "is read as a separate unit",
                (
                    Choice(
                        "the rows are repairs or inspections of the same systems",
                        "keep one row for each system: its first failure or, without one, its "
                        "last age",
                    ),
                ),
                Choice("they are separate units", {"ignore": column.reference}),
            )
    return None


def _has_histories(attempt: Attempt, column: Column) -> bool:
    found = attempt.observations
    assert found is not None
    is_identifier = identifies_a_system(column.header)
    if not is_identifier and (column.describes_the_unit or len(found.lower) > _ROWS_SEARCHED):
        return False
    systems, names = pd.factorize(column.cells.iloc[:_ROWS_SEARCHED], use_na_sentinel=False)
    order = np.argsort(systems, kind="stable")
    is_named = np.array([str(name).strip() not in ("", "nan") for name in names])[systems[order]]
    follows = (np.diff(systems[order]) == 0) & is_named[1:]
    if follows.sum() < max(2, len(systems) / 50):
        return False
    running = np.isinf(found.upper[order])
    steps = np.diff(np.where(running, found.lower[order], found.upper[order]))[follows]
    # A system's watch may end at the age of its last repair.
    rise = (steps > 0) | ((steps == 0) & (running[1:] & ~running[:-1])[follows])
    if max(rise.mean(), (steps < 0).mean()) < 0.95:
        # In any order of rows, it still shows if each system's one survivor is its oldest row.
        order = np.lexsort(
            [np.isinf(found.upper[: len(order)]), found.lower[: len(order)], systems]
        )
        running = np.isinf(found.upper[order])
        if not np.array_equal(running, np.r_[~follows, True]):
            return False
    if "start_date" in attempt.roles:  # a new start is a new unit, in the old one's place
        starts = attempt.roles["start_date"].cells.to_numpy()[order]
        if (starts[1:] != starts[:-1])[follows].any():
            return False
    if "entry" in attempt.roles and running[:-1][follows].all():
        return False  # one life, cut into pieces at which its covariates change
    time = attempt.roles.get("time")
    is_accumulated = time is not None and time.names_a_running_total
    if len(names) < 2:
        return is_identifier and is_accumulated
    ends_each_watch = np.array_equal(running, np.r_[~follows, True]) and len(names) > 2
    return is_identifier or ends_each_watch


def one_history(attempt: Attempt) -> Finding | None:
    """Cumulative times that only rise may be the ages of one system at its repairs."""
    found, time = attempt.observations, attempt.roles.get("time")
    if found is None or time is None or not time.names_a_running_total or len(found.lower) < 4:
        return None
    has_units = any(
        identifies_a_system(column.header) and not column.numbers_the_rows
        for column in attempt.reader.leftovers
    )
    steps = np.diff(found.lower)
    is_in_order = (steps > 0).all() or (steps < 0).all()
    if has_units or (found.lower != found.upper).any() or not is_in_order:
        return None
    return Finding(
        Action.WARN,
        f"The times in {quoted(time.label)} are in order, but each row is read as a separate unit",
        (
            Choice(
                "they are the repairs of one system, and each repair makes it as good as new",
                "list the times between the repairs instead",
            ),
        ),
        Choice("they are separate units", {"layout": "failures"}),
    )
