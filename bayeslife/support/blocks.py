"""Notes and tables, which show as plain text or as HTML."""

import textwrap
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from bayeslife.support.text import WIDTH, printable

_LABEL = 9


class Note(NamedTuple):
    """Paragraphs beside a label. Without any, nothing shows."""

    label: str
    paragraphs: Sequence[str]

    def lines(self) -> list[str]:
        wrapper = textwrap.TextWrapper(WIDTH - _LABEL, break_on_hyphens=False)
        lines = [line for text in self.paragraphs for line in wrapper.wrap(printable(text))]
        return [f"{'' if i else self.label:{_LABEL}}{line}" for i, line in enumerate(lines)]

    def html(self) -> str:
        body = "<br>".join(escape(text) for text in self.paragraphs if text)
        return body and f"<p><strong>{escape(self.label)}</strong> {body}</p>"


class Table(NamedTuple):
    """A header and rows. `align` has ``<`` or ``>`` for the first columns; the rest go right."""

    rows: Sequence[Sequence[str]]
    align: str = "<"
    footnote: str = ""

    def lines(self) -> list[str]:
        cells = [[printable(cell) for cell in row] for row in self.rows]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        formats = [
            f"{a}{w}" for a, w in zip(self.align.ljust(len(widths), ">"), widths, strict=True)
        ]
        lines = ["  ".join(map(format, row, formats)).rstrip() for row in cells]
        return [*lines, self.footnote] if self.footnote else lines

    def html(self) -> str:
        def line(tag: str, cells: Iterable[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        body = line("th", self.rows[0]) + "".join(line("td", row) for row in self.rows[1:])
        return f"<table>{body}</table>{escape(self.footnote)}"


Section = list[Note | Table]


def as_text(*sections: Section) -> str:
    """Set sections apart by empty lines."""
    texts = ("\n".join(line for block in section for line in block.lines()) for section in sections)
    return "\n\n".join(filter(None, texts))


def as_html(*sections: Section) -> str:
    return "".join(block.html() for section in sections for block in section)
