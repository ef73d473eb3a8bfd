"""Removal schemes as papers print them: ``(3,0*6)``, ``3, 0^6``, ``(3,0⁶)``, ``(1,0)*5``."""

import itertools
import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data import columns
from bayeslife.errors import InputError, quoted
from bayeslife.support import limits

LONGEST_SCHEME = limits.REMOVALS.most

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TOKEN = re.compile(r"[*^]\s*[0-9]{1,30}|[0-9]{1,15}(?![0-9])|\S")


def spell_removals(removed: Iterable[float]) -> str:
    """Write removals in the notation, with runs of three or more as repeats."""
    runs = [(int(value), len(list(run))) for value, run in itertools.groupby(removed)]
    words = [word for v, n in runs for word in ([f"{v}*{n}"] if n > 2 else [str(v)] * n)]
    return f"({', '.join(words)})"


def as_removals(removed: ArrayLike | str) -> np.ndarray:
    """Return the removals from a list of numbers or from the notation."""
    if not isinstance(removed, str):
        return columns.whole_numbers(removed, "removed")
    limits.PLAN_TEXT.check(len(removed))
    plain = str.maketrans(_SUPERSCRIPTS + "[]", "0123456789()")
    text = re.sub(f"[{_SUPERSCRIPTS}]+", r"^\g<0>", removed).translate(plain)
    unreadable = InputError(
        f"Cannot read the removals {quoted(removed)}. Write whole numbers with commas between, "
        "and repeats after the value, as in (3, 0*6)."
    )

    # One list of pieces per open bracket; a repeat applies to the last piece.
    groups: list[list[np.ndarray]] = [[]]
    length = 0
    after_value = False
    for token in _TOKEN.findall(text):
        if after_value and token[0] in "*^" and len(token) > 1:
            repeats = int(token[1:])
            if repeats == 0:
                raise InputError(
                    f"The removals {quoted(removed)} repeat a value 0 times. Write the value "
                    "first and then its repeats: four zeros are 0*4, not 4*0."
                )
            length += len(groups[-1][-1]) * (repeats - 1)
            if length > LONGEST_SCHEME:
                raise InputError(
                    f"The removals {quoted(removed)} expand to more than {LONGEST_SCHEME:,} "
                    f"values. {limits.REMOVALS.remedy}"
                )
            groups[-1][-1] = np.tile(groups[-1][-1], repeats)
        elif after_value and token == ")" and len(groups) > 1:
            closed = np.concatenate(groups.pop())
            groups[-1].append(closed)
        elif after_value and token == ",":
            after_value = False
        elif not after_value and token == "(":
            limits.REMOVAL_DEPTH.check(len(groups))
            groups.append([])
        elif not after_value and token.isascii() and token.isdigit():
            groups[-1].append(np.array([float(token)]))
            length = length + 1
            after_value = True
        else:
            raise unreadable
    if len(groups) > 1 or not after_value:
        raise unreadable
    limits.REMOVALS.check(length)
    return np.concatenate(groups[0])
