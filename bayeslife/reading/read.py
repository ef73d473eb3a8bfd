"""`bayeslife.read`, which loads a table and passes it to the reader for its layout."""

import io
import os
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

from bayeslife.data.sample import ColumnUse, Sample, with_source
from bayeslife.errors import InputError, unknown
from bayeslife.reading import lifetimes
from bayeslife.reading.loading import Loaded, load
from bayeslife.reading.options import CHART_LAYOUTS, Options, named
from bayeslife.reading.plausibility.checks import plausible
from bayeslife.reading.warranty import chart, ledger, lists


def read(source: Any, **options: Any) -> Sample:
    """Read life data from a CSV or other text table, an Excel workbook or a DataFrame.

    The layout is recognised from the headers, under their usual synonyms. Examples are
    ``time, status, count``, ``lower, upper``, ``time, removed`` and a Nevada chart of warranty
    returns. Most tables need no option. `Sample.notes` says how the data were read.

    A later fit warns if the values would also suit another layout, or if it does not use a leftover
    column that could change the likelihood.

    Parameters
    ----------
    source
        A path, an open file, the text of a table, or a data frame of pandas, Polars or another
        library that supports Arrow.
    **options
        Any of the keywords below. Name a column by its header, or by its position counted from 1.
        An option that would have no effect is refused.
    time : optional
        The column with each unit's total age.
    status : optional
        The column that says whether each unit failed or was suspended.
    count : optional
        The column with the number of identical units in each row.
    lower, upper : optional
        The columns with the ends of the interval in which each unit failed.
    entry : optional
        The column with the age at which observation began (left truncation).
    cutoff : optional
        The column with the age by which a unit had to fail to be in the data (right truncation).
    start_date : optional
        The column with the date on which each unit entered service.
    end_date : optional
        The column with the date of each unit's failure or last observation.
    failed, suspended, tested, at_risk : optional
        The columns with the numbers of such units at each time. If the table has no column of
        times, `failed` and `suspended` name two lists of ages.
    lot : optional
        For read-outs or life tables of several lots, the column that tells the lots apart.
    ignore : list, optional
        Columns that get no role in the layout. They can still be used as covariates.
    failure_code : optional
        The status that marks a failure. Any other status means a suspension, unless it is a word
        whose meaning the reader knows.
    codes : str or dict, optional
        The meaning of each status, as in ``"1=failed,0=left,2=running"``. Here ``left`` means
        left-censored, and ``interval`` is also possible.
    layout : str, optional
        The table's layout, if two layouts look alike, such as ``"read-outs"`` or ``"one-shot"``.
        Where this option is needed, a warning or an error lists the choices.
    cumulative : bool or {"yes", "no"}, optional
        Whether the numbers of failures or returns are running totals.
    runout : float, optional
        For times without a status: rows with this time or more are run-outs, which did not fail.
    unit : str, optional
        The unit of time. Ages that are computed from dates are converted to it.
    sheet : optional
        The sheet of a workbook, by its name or its position counted from 1.
    separator : str, optional
        The character between the columns of a text file.
    decimal : str, optional
        The decimal mark: a point or a comma.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1251"``.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates.
    as_of : optional
        The date on which the units without an end date were last known to work.
    returns : optional
        For warranty data, the table of returns, if `source` is the table of shipments.
    lag : {0, 1}, optional
        For warranty data, 0 if a shipment's first period in service is the one in which it was
        shipped, and 1 if it is the next.
    warranty : int, optional
        The length of the warranty in periods. No return is recorded after that age.
    n, end, first_rank, removed, group_size, hybrid, failures : optional
        The test plan, for a list that holds only the failure times. `n` alone means type II
        censoring. With `end` it is type I, and with `first_rank` doubly type II. `removed` and
        `group_size` describe a progressive test. `hybrid` (1 or 2) describes a hybrid test, with
        `end` and with `failures` or `removed`. See the constructors of `Sample`.
    records : {"upper", "lower"}, optional
        The values are record values of this kind.
    extract_records : {"upper", "lower"}, optional
        The values are a whole series, of which only the records of this kind are kept.

    Returns
    -------
    Sample
        The data. Columns without a role are kept in `Sample.columns`.

    Raises
    ------
    InputError
        If the table cannot be read or is ambiguous. The message names any option that settles it.

    Examples
    --------
    >>> import bayeslife as bl
    >>> print(bl.read("Hours;State\\n5,5;F\\n9;F\\n12;S"))
    3 units: 2 failed, 1 still running (right-censored)
    >>> print(bl.read("5, 9, 12", n=10))
    10 units: 3 failed, 7 still running (type II)
    """
    known = [field.name for field in fields(Options)]
    if strangers := [name for name in options if name not in known]:
        raise unknown("option", strangers[0], known)
    settings = Options(**options).checked()
    notes: list[str] = []
    loaded, returns = load(source, settings, notes)
    sample = _warranty_data(loaded, returns, settings, notes)
    if sample is None:
        sample = lifetimes.read(loaded.table, settings, notes)
    given = Options(**options).given
    if not isinstance(given.get("returns", ""), str):  # a saved fit cannot hold a table or a file
        given["returns"] = (
            str(given["returns"]) if isinstance(given["returns"], os.PathLike) else "..."
        )
    sample = replace(sample, name=loaded.name, read_with=given | dict(sample.read_with))
    return _with_files(sample, source, options)


def _full_path(source: Any) -> str | None:
    """Return the path of a file that can be read again, from any working folder."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = os.path.expanduser(source)
    return os.path.realpath(path) if os.path.isfile(path) else None


def _with_files(sample: Sample, source: Any, options: dict[str, Any]) -> Sample:
    """Record the source files, so that no output overwrites them.

    If the files hold all the data, also record the call, so that a report can repeat it.
    """
    returns = options.get("returns")
    parts = [source] if returns is None else [source, returns]
    paths = [path for path in map(_full_path, parts) if path]
    if len(paths) == len(parts):
        repeated = options if returns is None else options | {"returns": paths[1]}
        return with_source(sample, "read", paths[0], repeated, paths)
    opened = (
        _full_path(part.name)
        for part in parts
        if isinstance(part, io.IOBase) and hasattr(part, "name")
    )
    paths += [path for path in opened if path]
    return with_source(sample, "", "", {}, paths) if paths else sample


def _warranty_data(
    loaded: Loaded, returns: Loaded | None, options: Options, notes: list[str]
) -> Sample | None:
    """Read shipments and their returns, unless an option says that the table is of lives."""
    own = [name for name in ledger.ONLY_OURS if getattr(options, name) is not None]
    own += ["layout"] * (options.layout in CHART_LAYOUTS)
    if foreign := ledger.foreign_options(options):
        if loaded.returns:
            options.refuse(
                foreign, f"the sheets hold warranty data. Choose one with {named('sheet')}"
            )
        if own:
            raise InputError(f"{named(own[0])} cannot be combined with {named(foreign[0])}.")
        return None
    attempt_with: Callable[[Options], ledger.Ledger]
    if returns is not None:
        attempt_with = partial(lists.read_two, loaded.table, returns.table)
    elif found := loaded.nevada_chart(options):
        attempt_with = partial(chart.read, found)
    elif halves := lists.side_by_side(loaded.table):
        attempt_with = partial(lists.read_two, *halves)
    elif both := lists.in_one_table(loaded.table, options):
        attempt_with = partial(lists.read, both, both)
    elif own:
        raise InputError(
            f"{named(own[0])} is for warranty data. A Nevada chart needs a column headed as in "
            "'shipped', and one for each period of returns."
        )
    else:
        return None
    findings: list[str] = []
    attempt, warnings = plausible(attempt_with, options, findings)
    sample = ledger.to_sample(attempt)
    uses = (ColumnUse(attempt.label, "returns", " ".join(warnings)),) if warnings else ()
    return replace(sample, notes=("; ".join(notes + attempt.notes + findings),), column_uses=uses)
