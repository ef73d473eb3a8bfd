"""Columns of numbers, in whichever way the file marks decimals and thousands."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslife.data.columns import refuse_rows
from bayeslife.errors import InputError, quoted
from bayeslife.reading.cells import is_typed, plain
from bayeslife.reading.options import named

_MISSING = ["", "*", "-", ".", "na", "n/a", "nan", "null", "none", "\u2013", "\u2014"]
_INFINITE = {"inf": "inf", "+inf": "inf", "infinity": "inf", "\u221e": "inf", "-inf": "-inf"}
_OTHER = {".": ",", ",": "."}
_EITHER = r"[1-9][0-9]{0,2}[.,][0-9]{3}"


def _number(decimal: str) -> str:
    grouped = "|".join(
        f"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+" for mark in (_OTHER[decimal], " ", "'\u2019")
    )
    lakhs = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" * (decimal == ".")
    whole = f"(?:[0-9]+|{grouped}{lakhs})"
    return f"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:e[+-]?[0-9]+)?"


class Numbers(NamedTuple):
    """A column's values, and which were marked as in ``12+`` or ``<4``."""

    values: np.ndarray
    above: np.ndarray
    below: np.ndarray


class _Text(NamedTuple):
    """A column's distinct cells: reading each once is what makes long columns cheap."""

    codes: np.ndarray
    cells: pd.Series
    typed: pd.Series
    above: pd.Series
    below: pd.Series


def _distinct(column: pd.Series) -> _Text:
    codes, distinct = pd.factorize(column)
    cells = pd.Series(distinct, dtype=str)
    typed, odd = is_typed(cells), ~cells.str.fullmatch(r"[0-9.,]*")
    cells[odd] = [plain(cell).lower().replace("\u2212", "-") for cell in cells[odd]]
    above, below = cells.str.contains(r"^>|[0-9] ?\+$"), cells.str.contains("^[<\u2264]")
    cells[above | below] = cells[above | below].str.replace(
        "^[<>\u2264]=? ?| ?\\+$", "", regex=True
    )
    return _Text(codes, cells, typed, above & ~below, below & ~above)


def _decimal_mark(texts: Mapping[str, _Text], separator: str | None) -> str:
    """Return the mark that the cells prove; where they prove none, refuse a cell that needs it."""
    cells = pd.concat([text.cells[~text.typed] for text in texts.values()])
    fits = {mark: cells.str.fullmatch(_number(mark)) for mark in _OTHER}
    proofs = {mark: int((fits[mark] & ~fits[other]).sum()) for mark, other in _OTHER.items()}
    if any(proofs.values()):
        return max(proofs, key=proofs.__getitem__)
    for name, text in texts.items():
        unsure = text.cells.str.fullmatch(_EITHER) & ~text.typed
        commas = unsure & text.cells.str.contains(",")
        # Beside 450, with no decimals, 1.150 is more likely a larger number than a smaller one.
        whole = text.cells[text.cells.str.fullmatch("[0-9]+") & ~text.typed].str.len()
        grouping = whole.max() == 3 or (whole.any() and text.cells[unsure].str.endswith("0").any())
        if separator in (",", None) and grouping and commas.any():
            continue
        doubted = commas | (unsure & (separator == ";" or (grouping and separator != ",")))
        refuse_rows(
            doubted.to_numpy()[text.codes],
            name,
            lambda row, text=text: (
                f"in {quoted(text.cells[text.codes[row]])} the mark could stand before decimals or "
                f"thousands. Give the decimal mark with {named('decimal')}."
            ),
        )
    return "."


def read_numbers(
    columns: Mapping[str, pd.Series], decimal: str | None, separator: str | None, notes: list[str]
) -> dict[str, Numbers]:
    """Read columns, by name, under one convention. An empty cell is NaN."""
    texts = {name: _distinct(c) for name, c in columns.items() if c.dtype.kind not in "iuf"}
    mark = decimal or (_decimal_mark(texts, separator) if texts else ".")
    if mark == ",":
        notes.append("decimal commas")
    elif any(text.cells.str.contains(",").any() for text in texts.values()):
        notes.append("commas between thousands")

    results = {}
    for name, column in columns.items():
        if name not in texts:
            values = column.to_numpy(float, na_value=np.nan)
            results[name] = Numbers(values, *np.zeros((2, len(values)), bool))
            continue
        codes, cells, typed, above, below = texts[name]
        missing, infinite = cells.isin(_MISSING) & ~above & ~below, cells.isin(_INFINITE)
        refuse_rows(
            ~(cells.str.fullmatch(_number(mark)) | typed | missing | infinite).to_numpy()[codes],
            name,
            lambda row, column=column: (
                f"{quoted(plain(column.iloc[row]))} is not a number"
                f"{' with a decimal comma' * (mark == ',')}."
            ),
        )
        digits = cells.str.replace(f"[{_OTHER[mark]} '\u2019]", "", regex=True).str.replace(
            ",", "."
        )
        digits = digits.mask(typed, cells).mask(missing, "nan").mask(infinite, cells.map(_INFINITE))
        values = digits.astype(float).to_numpy()
        results[name] = Numbers(values[codes], above.to_numpy()[codes], below.to_numpy()[codes])
    return results


def numbers_or_text(column: pd.Series, decimal: str | None, separator: str | None) -> np.ndarray:
    """Return a column of no known role as numbers if all of it reads so, and else as text."""
    if column.dtype.kind == "m":
        column = column.astype(str)
    with suppress(InputError):
        numbers = read_numbers({"": column}, decimal, separator, [])[""]
        if not (numbers.above | numbers.below).any():
            return numbers.values
    codes, distinct = pd.factorize(column)
    labels = [plain(cell) for cell in distinct]
    return np.array(
        ["" if label.lower() in ("nan", "n/a") else label for label in labels], dtype=object
    )[codes]
