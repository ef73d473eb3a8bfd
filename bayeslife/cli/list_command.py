"""``bayeslife list``."""

import textwrap
from collections.abc import Mapping
from typing import Any

from bayeslife import families, priors
from bayeslife.combined import parsing
from bayeslife.errors import unknown
from bayeslife.estimation import losses
from bayeslife.model import quantities
from bayeslife.prediction import future_times
from bayeslife.reading import datasets
from bayeslife.simulation import plans
from bayeslife.support.text import WIDTH


def _first_line(documented: object) -> str:
    return (documented.__doc__ or "").partition("\n")[0].replace("`", "")


def _described(classes: Mapping[str, Any]) -> dict[str, str]:
    return {cls.usage(): _first_line(cls) for cls in classes.values()}


def run(kind: str | None) -> None:
    sections = {
        "families": {str(family): _first_line(family) for family in families.BUILT_IN.values()},
        "lives": {
            f"{name}(family{', ...' * kind.takes_several})": _first_line(kind)
            for name, kind in parsing.KINDS.items()
        },
        "priors": _described(priors.BUILT_IN),
        "losses": _described(losses.BUILT_IN),
        "quantities": {"B10": "The time by which 10% (or any percentage) have failed."}
        | _described(quantities.BUILT_IN),
        "predictions": _described(future_times.BUILT_IN),
        "plans": _described(plans.BUILT_IN),
        "datasets": {
            name: "{}; in {}. {}.".format(*datasets.about(name)) for name in datasets.names()
        },
    }
    if kind is not None and kind not in sections:
        raise unknown("kind", kind, sections)
    for title in [kind] if kind else sections:
        legend = (
            " (a is the estimate, g is the true value, and D = a - g)" if title == "losses" else ""
        )
        print(f"{title.capitalize()}{legend}")
        for name, description in sections[title].items():
            if len(name) > 28:
                print(f"  {name}")
            start = f"  {name if len(name) <= 28 else '':30}"
            print(
                textwrap.fill(description, WIDTH, initial_indent=start, subsequent_indent=" " * 32)
            )
        print()
