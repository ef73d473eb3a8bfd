"""What other programs and books call the things that have another name here.

An error about an unknown name uses these before it guesses at a misspelling. They are suggested
and never accepted, since a word such as alpha means different things in different books.
"""

import re
from collections.abc import Collection

# Each pattern, our name, and why the two are the same.
_OF_QUANTITIES = [
    ("beta|slope|weibull slope", "shape", "In Weibull analysis, beta is the shape."),
    (
        "eta|characteristic life",
        "scale",
        "In Weibull analysis, eta is the scale, or characteristic life.",
    ),
    ("mtbf|mean|mean time (to|between) failures?", "mean_life", "It is the MTTF."),
    ("median|t50", "median_life", ""),
    ("lambda|failure rate", "rate", ""),
    ("failure rate|hazard rate|h", "hazard", "Give it a time, as in hazard(1000)."),
    ("unreliability|cdf", "F", "Give it a time, as in F(1000)."),
    ("survival", "R", "Give it a time, as in R(1000)."),
    ("gamma|location|t0", "threshold", ""),
    ("frailty|shared frailty", "random", "A random effect is written as in random(lot)."),
]
_OF_FAMILIES = {
    "frechet": "inverse_weibull",
    "wald": "inverse_gaussian",
    "fatigue ?life": "birnbaum_saunders",
    "fisk": "loglogistic",
    "pareto( ii| 2)?": "lomax",
}
_COUNTS = {"one": 1, "two": 2, "three": 3, "four": 4}
_COUNTED = r"(?<![a-z])(one|two|three|four)(?= ?p)|[1-4]"
# Each pattern, how that model is written around a family, and what it means.
_OF_MODELS = [
    (
        r"cure|lfp|limited failure|defective|\bds\b",
        "defective({0})",
        "In that model, only a fraction of the units can fail.",
    ),
    (r"shift|threshold|location", "shifted({0})", "That adds a threshold to the family."),
    (r"mix|bimodal", "mixture({0}, {0})", "That is a population of two kinds of unit."),
    (
        r"compet|\bcr\b",
        "competing({0}, {0})",
        "If the causes of failure are recorded, give their column to modes= (--modes) instead.",
    ),
]


def _words(name: object) -> str:
    return " ".join(re.findall(r"[a-z0-9]+", str(name)[:100].lower()))


def _suggestion(name: str, reason: str = "") -> str:
    return f"Did you mean {name!r}? {reason}".strip()


def hint_for_name(name: object, known: Collection[str]) -> str:
    """Suggest the known parameter or quantity that another program calls `name`, if any."""
    if not isinstance(name, str):
        return ""
    slopes = [choice for choice in known if choice.startswith("arrhenius(")]
    if slopes and _words(name) in ("ea", "activation energy"):
        return _suggestion(slopes[0], "That coefficient is the activation energy, in eV.")
    stem, bracket, label = name.partition("[")
    for pattern, ours, reason in _OF_QUANTITIES:
        if re.fullmatch(pattern, _words(stem)):
            alike = [choice for choice in known if choice.partition("[")[0] == ours]
            if alike:
                wanted = ours + bracket + label
                return _suggestion(wanted if wanted in alike else alike[0], reason)
    return ""


def hint_for_family(name: str, sizes: dict[str, int]) -> str:
    """Suggest how to write a model. `sizes` has each family's number of parameters."""
    words = _words(name)
    letters = words.replace(" ", "")
    mentioned = [family for family in sizes if family.replace("_", "") in letters]
    family = max(mentioned, key=len, default="weibull")
    for pattern, spelling, reason in _OF_MODELS:
        if re.search(pattern, words):
            return _suggestion(spelling.format(family), reason)
    for pattern, ours in _OF_FAMILIES.items():
        if re.fullmatch(pattern, words):
            return _suggestion(ours)
    count = re.search(_COUNTED, words)
    if mentioned and count:
        extra = int(_COUNTS.get(count[0], count[0])) - sizes[family]
        if extra == 1:
            return _suggestion(f"shifted({family})", "Its further parameter is a threshold.")
        if extra == 0:
            return _suggestion(family)
    return ""
