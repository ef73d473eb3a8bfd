"""Python that makes a sample again.

The code is worked out from the sample as it is, and not from a log of what was done to it. Each
call that is written is also made, and the result is compared with the sample. So the code either
gives the same data, or says what it lacks.
"""

import itertools
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayeslife.data import columns, steps
from bayeslife.data.rows import Rows, are_same, merged
from bayeslife.data.sample import (
    Sample,
    as_listed,
    sources_of,
    warranty_as_listed,
    withdrawn_as_listed,
)
from bayeslife.data.sources import Source
from bayeslife.errors import InputError
from bayeslife.report.literals import CannotWrite, Code, call, cannot_repeat

_MOST_CHARACTERS = 100_000


class _Made(NamedTuple):
    """An expression, and the sample that it gives."""

    code: str
    sample: Sample

    def then(self, method: str, /, *arguments: Any, **keywords: Any) -> "_Made":
        try:
            code = call(f"{self.code}.{method}", *arguments, **keywords)
        except CannotWrite as reason:
            raise CannotWrite(f"{method} for {', '.join(map(repr, keywords))}: {reason}") from None
        return _Made(code, getattr(self.sample, method)(*arguments, **keywords))


def _constructed(method: str, /, *arguments: Any, **keywords: Any) -> _Made:
    try:
        code = call(f"bl.Sample.{method}", *arguments, **keywords)
    except CannotWrite as reason:
        raise CannotWrite(f"the making of the data, which no file holds now: {reason}") from None
    return _Made(code, getattr(Sample, method)(*arguments, **keywords))


def _planned(sample: Sample) -> _Made:
    """Call the constructor that a planned test's scheme is named after."""
    name = sample.scheme.name
    settings = dict(sample.scheme.settings)
    if name == "progressive_interval":
        failures, removed = np.split(as_listed(sample).count.astype(int), 2)
        return _constructed(name, settings["inspections"], failures, removed)
    if name == "records":
        settings.pop("n", None)
    if "removed" in settings:
        removed = settings["removed"] = np.asarray(settings["removed"]).astype(int)
        is_hybrid = name in ("hybrid", "unified_progressive_hybrid")
        if is_hybrid and not removed[:-1].any():
            del settings["removed"]
            settings |= {"n": len(removed) + removed[-1], "failures": len(removed)}
            name = name.replace("progressive_", "")
        elif name == "hybrid":
            name = "progressive_hybrid"
    return _constructed(name, sample.times, **settings)


def _row_by_row(rows: Rows) -> _Made:
    optional = {
        "counts": rows.count.astype(int) if (rows.count != 1).any() else None,
        "entry": rows.entry if rows.entry.any() else None,
        "cutoff": _open_ended(rows.cutoff) if np.isfinite(rows.cutoff).any() else None,
    }
    given = {name: values for name, values in optional.items() if values is not None}
    if rows.exact.all() and not given:
        return _constructed("complete", rows.lower)
    if (rows.exact | rows.running).all():
        return _constructed("right_censored", rows.lower, rows.exact.astype(int), **given)
    return _constructed("intervals", rows.lower, _open_ended(rows.upper), **given)


def _open_ended(ages: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(ages), np.nan, ages)  # which is written as None


def _first_made(source: Source) -> _Made:
    """Return the call that reads a source, or else one that lists its rows."""
    sample = source.sample
    rows = as_listed(source.sample)
    if source.can_be_called:
        with suppress(CannotWrite):
            code = call(f"bl.{source.function}", source.place, **source.options)
            return _Made(f"{code}.sample" if source.function == "load" else code, sample)
    if sample.times is not None or "inspections" in sample.scheme.settings:
        with suppress(InputError, ValueError):  # an old file lists such a test in another way
            made = _planned(sample)
            if are_same(as_listed(made.sample), rows):
                return made
    return _row_by_row(rows)


def _joined(tests: list[_Made]) -> _Made:
    lines = "".join(f"    {test.code},\n" for test in tests)
    code = f"[{tests[0].code}]" if len(tests) == 1 else f"[\n{lines}]"
    return _Made(f"bl.Sample.combine({code})", Sample.combine([test.sample for test in tests]))


def _are_missing(values: np.ndarray) -> bool:
    return columns.are_equal(values, np.full(len(values), np.nan))


def _is_constant(values: np.ndarray) -> bool:
    return columns.are_equal(values, np.repeat(values[:1], len(values)))


def _with_columns(made: _Made, wanted: Mapping[str, np.ndarray]) -> _Made:
    """Add the columns that differ, each as briefly as `with_columns` allows."""
    changed = {
        name: values
        for name, values in wanted.items()
        if not columns.are_equal(
            values, made.sample.columns.get(name, np.full(len(values), np.nan))
        )
    }
    varying = {name: values for name, values in changed.items() if not _is_constant(values)}
    if made.sample.times is not None:
        failures = len(made.sample.times)
        if all(_are_missing(values[failures:]) for values in varying.values()):
            varying = {name: values[:failures] for name, values in varying.items()}
        else:  # only a combined test takes values for its survivors
            made = _joined([made])
    given = {name: varying.get(name, values[0]) for name, values in changed.items()}
    return made.then("with_columns", **given) if given else made


def _with_steps(made: _Made, part: Sample, used: Collection[str]) -> _Made:
    """Add the steps that differ, as the first row has them."""
    reached = [step for step in part.steps if step.start[0] < steps.NEVER]
    tables = [part.columns, *(step.columns for step in reached)]
    levels = {}
    for name in steps.names_in(reached):
        if name in used and not _have_same_history(made.sample, part, name):
            values = [table[name][0] for table in tables]
            if any(value != values[0] and value == value for value in values):
                levels[name] = values
    times = [step.start[0] for step in reached]
    return made.then("with_steps", times, **levels) if levels else made


def _within(sample: Sample, span: slice) -> Sample:
    """Return the sample with the columns and the steps of some listed rows only."""

    def cut(table: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: values[span] for name, values in table.items()}

    later = tuple(steps.Step(step.start[span], cut(step.columns)) for step in sample.steps)
    return replace(sample, columns=cut(sample.columns), steps=later)


def _have_same_history(first: Sample, second: Sample, name: str) -> bool:
    """Tell whether each row of two samples has the same values of a column, at every age."""
    if name not in first.columns:
        return False
    starts = [step.start for step in (*first.steps, *second.steps)]
    for ages in [np.zeros(len(first.columns[name])), *starts]:
        ages = np.where(ages < steps.NEVER, ages, 0)
        one, other = (
            steps.values_from(ages, each.columns, each.steps).get(name, each.columns[name])
            for each in (first, second)
        )
        if not columns.are_equal(one, other):
            return False
    return True


def _by_profile(source: Source) -> list[Source]:
    """Split rows that must be listed wherever their steps differ, as one call gives one profile."""
    sample = source.sample
    if source.can_be_called or not sample.steps:
        return [source]
    tables = [sample.columns, *(step.columns for step in sample.steps)]
    profile = [table[name] for table in tables for name in steps.names_in(sample.steps)]
    profile += [step.start for step in sample.steps]
    changes = np.flatnonzero(np.any([values[1:] != values[:-1] for values in profile], axis=0))
    if not changes.size:
        return [source]
    rows = as_listed(sample)
    parts = [rows.take(run) for run in np.split(np.arange(len(rows)), changes + 1)]
    return [Source(Sample(merged(part), sample.scheme, listed=part)) for part in parts]


def _made_again(sample: Sample, used: Collection[str]) -> _Made:
    sources = sources_of(sample)
    rows = as_listed(sample)
    if not are_same(Rows.joined([as_listed(source.sample) for source in sources]), rows):
        sources = (Source(sample),)
    tests = []
    start = 0
    for source in itertools.chain.from_iterable(map(_by_profile, sources)):
        span = slice(start, start + len(as_listed(source.sample)))
        part = _within(sample, span)
        made = _with_steps(_first_made(source), part, used)
        tests.append(_with_columns(made, {name: part.columns[name] for name in used}))
        start = span.stop
    is_whole = len(tests) == 1 and tests[0].sample.scheme.is_combined >= sample.scheme.is_combined
    made = tests[0] if is_whole else _joined(tests)
    if len(made.code) > _MOST_CHARACTERS:
        raise CannotWrite("the making of the data, which are too many to list")
    if not (are_same(as_listed(made.sample), rows) and are_same(made.sample.rows, sample.rows)):
        raise CannotWrite("the making of the data's rows")
    for name in used:
        if not _have_same_history(made.sample, sample, name):
            raise CannotWrite(f"the values or the steps of {name!r}")
    return made


def _amendments(made: Sample, sample: Sample) -> list[str]:
    """Return lines that set what no constructor takes, as for a chart that was pasted."""
    changes: dict[str, Any] = {}
    readers = {"withdrawn": withdrawn_as_listed, "warranty": warranty_as_listed}
    for field, read in readers.items():
        if not np.array_equal(read(made), read(sample)):
            changes[field] = call("np.array", read(sample))
    imports = ["import numpy as np"] if changes else []
    if made.unit != sample.unit:
        changes["unit"] = sample.unit
    if not changes:
        return []
    amended = call("dataclasses.replace", Code("sample"), **changes)
    return ["import dataclasses", *imports, f"sample = {amended}"]


def sample_code(sample: Sample, used: Collection[str]) -> list[str]:
    """Return lines that assign the sample, with the `used` columns, to ``sample``."""
    instead = "Put your own sample here, or that of the saved fit: bl.load(path).sample."
    try:
        made = _made_again(sample, used)
        lines = [f"sample = {made.code}", *_amendments(made.sample, sample)]
    except CannotWrite as step:
        return [cannot_repeat(f"{step}."), f"sample = ...  # {instead}"]
    except InputError as error:
        return [cannot_repeat(f"the changes to the data. {error}"), f"sample = ...  # {instead}"]
    if made.sample.scheme.plan != sample.scheme.plan:
        plan = f"the test's plan ({sample.scheme.title}). The fit is the same, but not its checks."
        lines.insert(0, cannot_repeat(plan))
    return lines
