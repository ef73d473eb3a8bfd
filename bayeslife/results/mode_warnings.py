"""Warnings about failure modes: that they are pooled, mislabelled, or too little known."""

import re
from collections.abc import Callable, Collection

from bayeslife.combined.parsing import labels_of
from bayeslife.data.rows import Rows
from bayeslife.data.sample import Sample
from bayeslife.errors import quoted
from bayeslife.inference.solve import Solution
from bayeslife.model.failure_modes import FailureModes, causes_in, label_of
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.model_data import ModelData
from bayeslife.model.quantities import BLife, OfPart
from bayeslife.model.specification import Specification
from bayeslife.reading.mode_names import survivors_among_modes
from bayeslife.reading.options import spelled
from bayeslife.results import weak_data_warnings
from bayeslife.results.base import ResultBase
from bayeslife.support import limits
from bayeslife.support.notation import as_label

_FOR_A_MODE = "For the mode"
_UNKNOWN = ("unknown", "masked", "?", "-", "na", "none", "unidentified", "undetermined")


def for_each_mode(
    specification: Specification, warning_about: Callable[[Rows, LogPosterior], str]
) -> list[str]:
    """Apply a check to the rows and the log posterior of each mode alone."""
    model_data = specification.model_data
    found = []
    for _, factor in specification.density.factors:
        (mode,) = labels_of(factor.family)
        warning = warning_about(model_data.failure_modes.rows_of(model_data.rows, mode), factor)
        if warning:
            found.append(f"{_FOR_A_MODE} {mode}: {warning}")
    return found


def is_about_one_mode(warning: str) -> bool:
    return warning.startswith(_FOR_A_MODE)


def in_force(result: ResultBase, warnings: tuple[str, ...]) -> tuple[str, ...]:
    """Leave out the warnings about a mode that is designed out.

    This reads their text, because that is all that a saved fit keeps.
    """
    marks = [f"{_FOR_A_MODE} {mode}: " for mode in result.absent]
    marks += [f"leave B10[{mode}] open" for mode in result.absent]
    return tuple(each for each in warnings if not any(mark in each for mark in marks))


def on_weak_modes(specification: Specification, solution: Solution) -> list[str]:
    """Warn of each mode whose own B10 the data hardly determine.

    With covariates, B10 depends on the conditions, so the warning waits until they are given.
    """
    modes = specification.model_data.failure_modes.labels
    if len(modes) < 2 or specification.model_data.covariates:
        return []
    found = []
    for mode in modes:
        life = OfPart(BLife(10), label_of(mode))
        cause = weak_data_warnings.why_open(solution, specification.defaults, life)
        found += weak_data_warnings.messages([life], [cause])
    return found


def on_column_of_modes(sample: Sample, model_data: ModelData) -> list[str]:
    """Warn of doubtful names of modes, or of a column of modes that the model leaves out."""
    if model_data.failure_modes:
        return _on_labels(model_data.failure_modes)
    return _on_pooling(sample, model_data.used_columns)


def _on_pooling(sample: Sample, used: Collection[str]) -> list[str]:
    return [
        f"The column {quoted(name)} looks like failure modes, and this fit pools them, which can "
        f"put early B-lives and forecasts far off. Give each its own life with "
        f"{spelled({'modes': name})}, or {_how_to_pool(sample, name)}."
        for name in sample.columns
        if name not in used and _looks_like_modes(sample, name) and not _is_ignored(sample, name)
    ]


def _how_to_pool(sample: Sample, name: str) -> str:
    if any(use.label == name and use.role == "status" for use in sample.column_uses):
        return f"use it only as the status, with {spelled({'status': name, 'ignore': name})}"
    return "leave the column out with ignore= (--ignore)"


def _is_ignored(sample: Sample, name: str) -> bool:
    return any(use.label == name and use.role == "ignored" for use in sample.column_uses)


def _looks_like_modes(sample: Sample, name: str) -> bool:
    """Tell whether a column is named so, or has a few words for failures and none for survivors."""
    assert sample.listed is not None
    values = sample.columns[name]
    of_survivors = {as_label(value) for value in values[sample.listed.running][:1000].tolist()}
    is_named_so = re.search("(?i)(?<![a-z])(mode|cause|mechanism)s?(?![a-z])", name)
    names_a_group = re.search("(?i)(?<![a-z])(lot|batch|group)(?![a-z])", name)
    if not (is_named_so or (of_survivors == {""} and not names_a_group)):
        return False
    modes = set(causes_in(sample, name)) - {""}
    are_few = 2 * len(modes) <= min(sample.failures, 2 * limits.MODES.most)
    return len(modes) > 1 and len(modes & of_survivors) < 2 and bool(is_named_so or are_few)


def _on_labels(modes: FailureModes) -> list[str]:
    folded = [mode.casefold() for mode in modes.labels]
    found = []
    for place, (mode, key) in enumerate(zip(modes.labels, folded, strict=True)):
        if key in _UNKNOWN:
            advice = "If the cause is not known, leave the cell empty."
        elif key != "suspension" and survivors_among_modes({key.replace("-", " ")}):
            column = spelled({"status": modes.column})
            advice = f"If those units had not failed, correct their status, or read with {column}."
        elif key in folded[:place]:
            advice = "Is it misspelt?"
        else:
            continue
        found.append(f"{quoted(mode)} is fitted as a mode of its own. {advice}")
    return found
