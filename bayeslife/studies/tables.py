"""A study's table in the wide layout that papers print: as text, Markdown, LaTeX and CSV."""

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from bayeslife.support import text
from bayeslife.support.blocks import Table

if TYPE_CHECKING:
    import pandas as pd

_MARKS = {"best": "*", "within noise": "~"}
_LEGEND = (
    "* smallest MSE for the plan; ~ within two standard errors of it; ! some replications left out."
)
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "*": "{*}",
}


def wide(table: "pd.DataFrame") -> "pd.DataFrame":
    """Rearrange a study's means and mean squared errors, with one column for each estimator.

    Parameters
    ----------
    table
        The result of `bayeslife.study`.

    Returns
    -------
    pandas.DataFrame
        A table whose index is parameters, quantity, plan, prior and figure. The figure is
        ``"mean"`` or ``"mse"``.

    Examples
    --------
    >>> import bayeslife as bl
    >>> table = bl.study("exponential", truth={"rate": 2}, priors={"rate": "gamma(2, 1)"},
    ...                  plans=["complete(10)", "complete(20)"], replications=50)
    >>> bl.studies.wide(table).columns.tolist()
    ['mle', 'squared']
    """
    labels = ["parameters", "quantity", "plan", "prior"]
    long = table.melt([*labels, "estimator"], ["mean", "mse"], "figure", ignore_index=False)
    long = long.sort_index(kind="stable").set_index([*labels, "figure", "estimator"])["value"]
    order = long.index.droplevel("estimator").unique()
    return long.unstack().reindex(index=order, columns=table["estimator"].unique())


def _blocks(table: "pd.DataFrame") -> Iterator[tuple[str, list[list[str]], list[str]]]:
    """Yield a title, rows of cells and footnotes for each truth and quantity."""
    estimators = list(table["estimator"].unique())
    several = table.loc[table["prior"] != "", "prior"].nunique() > 1
    for (parameters, quantity), block in table.groupby(["parameters", "quantity"], sort=False):
        title = f"{quantity} = {block['truth'].iloc[0]:.6g}, at {parameters}"
        if not several:
            title += "".join(f"; prior {prior}" for prior in block["prior"].unique() if prior)
        rows = [["plan", *["prior"] * several, "", *estimators]]
        notes = []
        for plan, cells in block.groupby("plan", sort=False):
            priors = [prior for prior in cells["prior"].unique() if prior] or [""]
            for i, prior in enumerate(priors):
                # The MLE has no prior, and stands on the plan's first line.
                line = cells[(cells["prior"] == prior) | ((cells["prior"] == "") & (i == 0))]
                found = {row["estimator"]: row for row in line.to_dict("records")}
                means, errors = zip(*(_cell(found.get(name)) for name in estimators), strict=True)
                rows.append([plan if i == 0 else "", *[prior] * several, "mean", *means])
                rows.append(["", *[""] * several, "MSE", *errors])
            notes += [_left_out(row, several) for row in cells.to_dict("records") if _counts(row)]
        yield title, rows, notes


def _counts(row: dict[str, Any]) -> str:
    return ", ".join(f"{row[k]} {k}" for k in ("undefined", "unstable", "failed") if row[k])


def _cell(row: dict[str, Any] | None) -> tuple[str, str]:
    if row is None:
        return "", ""
    marks = _MARKS.get(row["verdict"], "") + ("!" if _counts(row) else "")
    return f"{row['mean']:#.4g}", f"{row['mse']:#.4g}{marks}"


def _left_out(row: dict[str, Any], several: bool) -> str:
    labels = filter(None, [row["plan"], row["prior"] * several, row["estimator"]])
    return f"! {'; '.join(labels)}: {_counts(row)}."


def _render(table: "pd.DataFrame", block: Callable[..., list[str]], legend: str) -> str:
    parts = ["\n".join(block(*content)) for content in _blocks(table)]
    return "\n\n".join([*parts, legend]) + "\n"


def to_text(table: "pd.DataFrame") -> str:
    """Format a study's means and mean squared errors (MSE) as plain text.

    There is one block for each set of true values and each quantity. ``*`` marks the smallest MSE
    of a plan, and ``~`` an MSE within two standard errors of it. ``!`` marks figures from which
    some replications were left out.

    Parameters
    ----------
    table
        The result of `bayeslife.study`.

    Returns
    -------
    str
        The text, ready to print.

    Examples
    --------
    >>> import bayeslife as bl
    >>> table = bl.study("exponential", truth={"rate": 2}, priors={"rate": "gamma(2, 1)"},
    ...                  plans=["complete(10)", "complete(20)"], replications=50)
    >>> print(bl.studies.to_text(table).splitlines()[0])
    rate = 2, at rate=2; prior rate ~ gamma(2, 1)
    """

    def block(title: str, rows: list[list[str]], notes: list[str]) -> list[str]:
        lines = Table(rows, "<" * len(rows[0])).lines()
        return [text.printable(title), *lines, *map(text.printable, notes)]

    return _render(table, block, _LEGEND)


def to_markdown(table: "pd.DataFrame") -> str:
    """Format a study's results as Markdown tables, with the layout and marks of `to_text`.

    Parameters
    ----------
    table
        The result of `bayeslife.study`.

    Returns
    -------
    str
        The Markdown text.

    Examples
    --------
    >>> import bayeslife as bl
    >>> table = bl.study("exponential", truth={"rate": 2}, priors={"rate": "gamma(2, 1)"},
    ...                  plans=["complete(10)", "complete(20)"], replications=50)
    >>> print(bl.studies.to_markdown(table).splitlines()[2])
    | plan |  | mle | squared |
    """

    def escape(cell: str) -> str:
        return re.sub(r"[\\`*_|~<>\[\]&$]", r"\\\g<0>", text.printable(cell))

    def block(title: str, rows: list[list[str]], notes: list[str]) -> list[str]:
        header, *body = ("| " + " | ".join(map(escape, row)) + " |" for row in rows)
        footnotes = [line for note in notes for line in ("", escape(note))]
        return [f"**{escape(title)}**", "", header, "|---" * len(rows[0]) + "|", *body, *footnotes]

    return _render(table, block, escape(_LEGEND))


def to_latex(table: "pd.DataFrame") -> str:
    """Format a study's results as LaTeX tables, with the layout and marks of `to_text`.

    Parameters
    ----------
    table
        The result of `bayeslife.study`.

    Returns
    -------
    str
        One ``table`` environment for each block. No LaTeX package is needed.

    Examples
    --------
    >>> import bayeslife as bl
    >>> table = bl.study("exponential", truth={"rate": 2}, priors={"rate": "gamma(2, 1)"},
    ...                  plans=["complete(10)", "complete(20)"], replications=50)
    >>> bl.studies.to_latex(table).count("begin{table}")
    1
    """

    def escape(cell: str) -> str:
        return re.sub(
            r"[\\~^<>|[*&%$#_{}]", lambda m: _LATEX.get(m[0], "\\" + m[0]), text.printable(cell)
        )

    def block(title: str, rows: list[list[str]], notes: list[str]) -> list[str]:
        header, *body = (" & ".join(map(escape, row)) + r" \\" for row in rows)
        caption = escape(" ".join([f"Means and MSEs for {title}.", _LEGEND, *notes]))
        opening = [r"\begin{table}", r"\centering\small", rf"\caption{{{caption}}}"]
        opening += [rf"\begin{{tabular}}{{{'l' * len(rows[0])}}}", r"\hline", header, r"\hline"]
        return [*opening, *body, r"\hline", r"\end{tabular}", r"\end{table}"]

    return _render(table, block, "").rstrip() + "\n"


def to_csv(table: "pd.DataFrame") -> str:
    """Format a study's results as CSV text.

    Text that a spreadsheet would take for a formula is escaped.

    Parameters
    ----------
    table
        The result of `bayeslife.study` or of `wide`.

    Returns
    -------
    str
        The CSV text, with a header line.

    Examples
    --------
    >>> import bayeslife as bl
    >>> table = bl.study("exponential", truth={"rate": 2}, priors={"rate": "gamma(2, 1)"},
    ...                  plans=["complete(10)", "complete(20)"], replications=50)
    >>> bl.studies.to_csv(table).split(",")[:4]
    ['plan', 'quantity', 'estimator', 'truth']
    """

    def as_text(cell: object) -> object:
        return text.as_cell(cell) if isinstance(cell, str) else cell

    flat = table.reset_index() if table.index.nlevels > 1 else table
    return flat.map(as_text).rename(columns=as_text).to_csv(index=False, lineterminator="\n")
