"""From a table of lifetimes to a sample, with an account of every column."""

from dataclasses import replace
from functools import partial

import numpy as np

from bayeslife.data.columns import RowError
from bayeslife.data.sample import ColumnUse, Sample
from bayeslife.errors import InputError, quoted
from bayeslife.reading import leftovers, roles, schemes
from bayeslife.reading.attempt import Attempt
from bayeslife.reading.clues import Column
from bayeslife.reading.numerals import numbers_or_text
from bayeslife.reading.options import Options
from bayeslife.reading.plausibility.checks import plausible
from bayeslife.reading.table import Table
from bayeslife.reading.vocabulary import words_of

_ROLE_NAMES = {
    "censored": "status",
    "code": "status",
    "failure_list": "failures",
    "survivor_list": "survivors",
    "failure_count": "numbers of failures",
    "survivor_count": "numbers of survivors",
}


def read(data: Table, options: Options, notes: list[str]) -> Sample:
    findings: list[str] = []
    attempt, warnings = plausible(partial(Attempt.of, data), options, findings)
    reader = attempt.reader
    columns, unused, ignored = reader.roles, reader.leftovers, reader.ignored
    by_option = set(roles.named_roles(options))
    doubts = leftovers.doubts(unused, columns, by_option)
    doubts = {column: doubt for column, doubt in doubts.items() if column is not reader.lot}
    meanings = {column: _meaning(role) for role, column in columns.items()}
    meanings |= dict.fromkeys(unused, "") | dict.fromkeys(ignored, "ignored")
    in_order = sorted(meanings, key=lambda column: column.position)
    others = [c for c in in_order if c in ignored or (c in unused and not c.is_index)]
    try:
        leftovers.refuse_misfits(unused, columns, by_option)
        sample = _sample(attempt, others + _flags_with_modes(attempt))
    except InputError as error:
        # A doubtful column may be the cause. And once the roles are named, it draws no warning.
        unsaid = [doubt for c, doubt in doubts.items() if quoted(c.label) not in str(error)]
        raise InputError(" ".join([str(error), *unsaid[:3]])) from None

    if warnings:  # they go with a column of times, since a covariate's doubt is never shown
        main = next(column for role, column in columns.items() if role in roles.TIMES)
        doubts[main] = " ".join(warnings)
    uses = [ColumnUse(c.label, meanings[c], doubts.get(c, "")) for c in in_order]
    used = (
        use.role if words_of(use.label) == use.role else f"{quoted(use.label)} as {use.role}"
        for use in uses
        if use.role not in ("", "ignored")
    )
    if others:
        notes.append(f"other columns: {', '.join(quoted(c.label) for c in others[:12])}")
    layout = "; ".join([f"columns {', '.join(used)}", *findings, ", ".join(reader.notes)])
    all_notes = tuple(filter(None, [layout, "; ".join(notes)]))
    return replace(sample, notes=all_notes, column_uses=tuple(uses))


def _flags_with_modes(attempt: Attempt) -> list[Column]:
    """Return the flags that may name failure modes too, so that they are kept as columns."""
    flags = [column for role, column in attempt.roles.items() if role in roles.FLAG_ROLES]
    return [
        flag
        for flag in flags
        if attempt.options.codes or flag.names_modes or attempt.reader.convention(flag) == "modes"
    ]


def _sample(attempt: Attempt, others: list[Column]) -> Sample:
    """Build the sample, with the `others` as its columns; an error names its place in the file."""
    data, columns, options = attempt.reader.table, attempt.roles, attempt.options
    notes = attempt.reader.notes
    if roles.names_a_column(options.removed):
        options = replace(options, removed=None)
    if attempt.layout in ("read-outs", "life-table"):  # which have used it for the size of the lot
        options = replace(options, n=None)
    for kind in ("upper", "lower"):
        if f"{kind}_record" in columns:
            options = replace(options, records=options.records or kind)
    found = None
    try:
        found = attempt.required_observations()
        decimal = options.decimal or ("," if "decimal commas" in notes else None)
        found.columns = {
            column.label: numbers_or_text(column.cells, decimal, data.separator)
            for column in others
            if column.header
        }
        return replace(schemes.to_sample(found, options, notes), unit=found.unit)
    except RowError as error:
        source = np.arange(len(data.body)) if found is None else found.source
        if error.row >= len(source):  # a fault in an option, not in the file
            raise
        row = int(source[error.row])
        role = next((r for r in (error.column, "time", "upper", "end_date") if r in columns), None)
        label = (
            error.column if role is None or error.column in data.headers else columns[role].label
        )
        line = data.body.index[row]
        place = f"Row {row + 1} (line {line} of the file)" if data.from_file else f"Row {line}"
        raise InputError(f"{place}, column {quoted(label)}: {error.explanation}") from None


def _meaning(role: str) -> str:
    return _ROLE_NAMES.get(role, role).replace("_", " ")
