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
    "* least MSE for the plan; ~ within two standard errors of it; ! some replications left out."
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
    """Return the means and MSEs of `bayeslife.study`, with one column per estimator."""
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
        rows, notes = [["plan", *["prior"] * several, "", *estimators]], []
        for plan, cells in block.groupby("plan", sort=False):
            priors = [prior for prior in cells["prior"].unique() if prior] or [""]
            for i, prior in enumerate(priors):
                # The MLE has no prior, and stands on the plan's first line.
                line = cells[(cells["prior"] == prior) | ((cells["prior"] == "") & (i == 0))]
                found = {row["estimator"]: row for row in line.to_dict("records")}
                means, errors = zip(*(_cell(found.get(name)) for name in estimators), strict=True)
                rows.append([plan if i == 0 else "", *[prior] * several, "mean", *means])
                rows.append(["", *[""] * several, "MSE", *errors])
            notes += [note for row in cells.to_dict("records") if (note := _left_out(row, several))]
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
    return _counts(row) and f"! {'; '.join(labels)}: {_counts(row)}."


def _render(table: "pd.DataFrame", block: Callable[..., list[str]], legend: str) -> str:
    parts = ["\n".join(block(*content)) for content in _blocks(table)]
    return "\n\n".join([*parts, legend]) + "\n"


def to_text(table: "pd.DataFrame") -> str:
    """Return the table for a terminal."""

    def block(title: str, rows: list[list[str]], notes: list[str]) -> list[str]:
        lines = Table(rows, "<" * len(rows[0])).lines()
        return [text.printable(title), *lines, *map(text.printable, notes)]

    return _render(table, block, _LEGEND)


def to_markdown(table: "pd.DataFrame") -> str:
    """Return the table in Markdown."""

    def escape(cell: str) -> str:
        return re.sub(r"[\\`*_|~<>\[\]&$]", r"\\\g<0>", text.printable(cell))

    def block(title: str, rows: list[list[str]], notes: list[str]) -> list[str]:
        header, *body = ("| " + " | ".join(map(escape, row)) + " |" for row in rows)
        footnotes = [line for note in notes for line in ("", escape(note))]
        return [f"**{escape(title)}**", "", header, "|---" * len(rows[0]) + "|", *body, *footnotes]

    return _render(table, block, escape(_LEGEND))


def to_latex(table: "pd.DataFrame") -> str:
    """Return the table in LaTeX, needing no package."""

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
    """Return `bayeslife.study`'s table, or its `wide` form, as CSV that holds no formula."""

    def as_text(cell: Any) -> Any:
        return text.as_cell(cell) if isinstance(cell, str) else cell

    flat = table.reset_index() if table.index.nlevels > 1 else table
    return flat.map(as_text).rename(columns=as_text).to_csv(index=False, lineterminator="\n")
