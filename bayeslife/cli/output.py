"""Warnings to standard error, and strict JSON to standard output."""

import json
import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bayeslife.errors import FitWarning
from bayeslife.results.summary import warning_lines


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the package's warnings, and print them on leaving: last, where they are seen."""
    messages: list[str] = []
    show_other = warnings.showwarning

    def keep(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, FitWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in messages:
            messages.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", FitWarning)
        warnings.showwarning = keep
        yield messages
    sys.stdout.flush()
    for line in warning_lines(messages):
        print(line, file=sys.stderr)


def print_json(content: Any) -> None:
    """Print JSON in which NaN and infinity, which it lacks, are null."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(strict(content), indent=2, allow_nan=False))
