"""Columns that say which units failed. Reading one backwards would invert the analysis."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayeslife.data.columns import refuse_rows
from bayeslife.errors import InputError, quoted
from bayeslife.reading import vocabulary
from bayeslife.reading.cells import plain
from bayeslife.reading.options import named

# These are SurPyval's codes.
EARLIER, FAILED, RUNNING, WITHIN = -1, 0, 1, 2
_MEANINGS = {
    FAILED: "failure",
    RUNNING: "still running",
    EARLIER: "failed earlier",
    WITHIN: "failed within",
}
_WORDS = (
    dict.fromkeys(vocabulary.FAILED, FAILED)
    | dict.fromkeys(vocabulary.RUNNING, RUNNING)
    | dict.fromkeys(vocabulary.FAILED_EARLIER, EARLIER)
)


def _key(value: Any) -> str:
    text = plain(value)
    try:
        return f"{float(text.replace(',', '.')) + 0:g}"
    except ValueError:
        return vocabulary.words_of(text) or text


def keys_of(column: pd.Series) -> set[str]:
    """Return a column's distinct values, in one spelling; at most a few, if there are many."""
    return {_key(value) for value in pd.unique(column)[:30]}


def are_flag_words(keys: set[str]) -> bool:
    return keys <= _WORDS.keys()


def could_be_flags(keys: set[str]) -> bool:
    """Tell whether a column under an unknown header may say which units failed."""
    keys = keys - {""}
    logical = keys <= vocabulary.TRUE | vocabulary.FALSE | {"2", "x"}
    return bool(keys) and (
        logical or are_flag_words(keys) or any(len(k) > 3 and k in _WORDS for k in keys)
    )


def _legend(header: str) -> dict[str, int]:
    """Read a legend such as ``(0 = failed)``. One that is not understood matches no value."""
    remark = vocabulary.fold(header)[1].lower()
    if re.fullmatch(r"(\w+ ?(/|,|or) ?\w+)?", remark):  # none, or a mere list such as 1/0
        return {}
    pairs = re.findall(r"\b(-?[0-9])\s*[=:]\s*([a-z][a-z -]*?)\s*(?=[,;/0-9]|$)", remark)
    legend = {key: _WORDS.get(vocabulary.words_of(word), WITHIN) for key, word in pairs}
    if not legend or WITHIN in legend.values():
        return {"(unclear)": WITHIN}
    if len(legend) == 1 and legend.keys() <= {"0", "1"} and EARLIER not in legend.values():
        ((key, outcome),) = legend.items()
        legend[str(1 - int(key))] = FAILED + RUNNING - outcome
    return legend


def _coding(keys: set[str], convention: str, name: str) -> dict[str, int]:
    logical = vocabulary.TRUE | vocabulary.FALSE
    if keys & (logical - {"f"} | {"2", "-1"}) and not keys & (_WORDS.keys() - {"f"}):
        if convention == "surpyval":
            return {str(code): code for code in _MEANINGS}
        if legend := _legend(name):
            if keys <= legend.keys():
                return legend
            convention = "code"
        # Under 'failed', a 2 is more likely a count.
        is_r = vocabulary.fold(name)[0] in ("status", "event")
        if convention == "status" and is_r and "2" in keys and "0" not in keys:
            return {"2": FAILED, "1": RUNNING}  # R's coding
        if convention in ("status", "censored"):
            yes, no = (FAILED, RUNNING) if convention == "status" else (RUNNING, FAILED)
            return dict.fromkeys(vocabulary.TRUE, yes) | dict.fromkeys(vocabulary.FALSE, no)
        raise InputError(
            f"The column {quoted(name)} holds {', '.join(map(quoted, sorted(keys)[:4]))}, and "
            f"programs disagree on which is a failure (JMP and Minitab do). Say which with "
            f"{named('failure_code')}."
        )
    return _WORDS


def read_flags(
    column: pd.Series, name: str, convention: str, failure_code: Any, notes: list[str]
) -> np.ndarray:
    """Return each row's outcome. `convention` is what the header says of 1 or true."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    if len(distinct) > 1000:
        raise InputError(f"The column {quoted(name)} has too many values to be a failure flag.")
    keys = [_key(value) for value in distinct]
    if failure_code is None:
        coding = _coding(set(keys), convention, name)
    else:
        code = _key(failure_code)
        if code not in keys and (len(set(keys)) > 1 or _WORDS.get(keys[0]) == FAILED):
            found = ", ".join(map(quoted, sorted(set(keys))[:6]))
            raise InputError(
                f"No row of {quoted(name)} is {quoted(failure_code)}; it holds {found}."
            )
        # Beside a single mark such as x, an empty cell means the other outcome.
        others = set(keys) - ({""} if len(set(keys) - {code}) > 1 else set())
        if _WORDS.get(code) == FAILED:  # another spelling of it is no survivor
            others -= vocabulary.FAILED
        coding = dict.fromkeys(others, RUNNING) | {code: FAILED}
    refuse_rows(
        np.array([key not in coding for key in keys])[codes],
        name,
        lambda row: (
            f"cannot tell whether {quoted(plain(column.iloc[row]))} is a failure. Mend it, or "
            f"name the failures' value with {named('failure_code')}."
        ),
    )
    spelled = {key: plain(value) for key, value in zip(keys, distinct, strict=True)}
    for outcome, meaning in _MEANINGS.items():
        if values := [quoted(text) for key, text in spelled.items() if coding[key] == outcome]:
            notes.append(f"{', '.join(values[:8])}{', ...' * (len(values) > 8)} = {meaning}")
    return np.array([coding[key] for key in keys])[codes]
