"""Values and calls, written as Python."""

import math
import os
from collections.abc import Mapping
from keyword import iskeyword
from typing import Any

import numpy as np

MOST_LISTED = 2000  # values in one list


class CannotWrite(Exception):
    """A value has no short literal. The message says why, as the end of a sentence."""


class Code(str):
    """Text that is Python already."""


def cannot_repeat(step: str) -> str:
    """Return a comment on a step that the code leaves out. A user's text in it stays one line."""
    return "# This code cannot repeat " + " ".join(step.split())


def literal(value: Any) -> str:
    """Write a value so that it reads back exactly, without any import. NaN becomes None."""
    if isinstance(value, Code):
        return value
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        if math.isnan(value):
            return "None"
        return repr(value) if math.isfinite(value) else f"float('{value}')"
    if value is None or type(value) in (str, int, bool):
        return repr(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        if len(value) > MOST_LISTED:
            raise CannotWrite(f"{len(value):,} values are too many to list")
        items = ", ".join(map(literal, value))
        return f"({items})" if isinstance(value, tuple) and len(value) > 1 else f"[{items}]"
    raise CannotWrite(f"a {type(value).__name__} cannot be written out")


def call(function: str, /, *arguments: Any, **keywords: Any) -> Code:
    """Write a call. A keyword that is no Python name, as a column's may be, goes in a dict."""
    plain = {k: v for k, v in keywords.items() if k.isidentifier() and k.isascii()}
    plain = {k: v for k, v in plain.items() if not iskeyword(k)}
    others = {k: v for k, v in keywords.items() if k not in plain}
    words = [literal(argument) for argument in arguments]
    words += [f"{name}={literal(value)}" for name, value in plain.items()]
    words += [f"**{literal(others)}"] if others else []
    return Code(f"{function}({', '.join(words)})")
