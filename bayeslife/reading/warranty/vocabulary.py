"""The words in the headers of warranty data."""

import re

from bayeslife.reading.options import Options
from bayeslife.reading.vocabulary import words_of

SHIPS = re.compile(
    r"\b(ship\w*|sold|sales?|deliver\w*|dispatch\w*|produc\w*|built|build|made|manufactur\w*|"
    r"install\w*|in service|cohort|vintage)\b"
)
RETURNS = re.compile(r"\b(return\w*|claim\w*|fail\w*|repair\w*)\b")
WHEN = re.compile(r"\b(period|date|day|week|month|quarter|year)\b")
AGE = re.compile(r"\b(age|mis|(periods|days|weeks|months|quarters|years) in service)\b")
TOTAL = re.compile(r"\b(total|sum|cumulative|survivors|remaining|ytd|all|overall)\b")
_FILLERS = (
    r"total|number|no|of|quantity|qty|units?|counts?|n|volume|size|pieces|pcs|amount|lot|batch"
)
UNITS_SHIPPED = re.compile(
    r"(?!(lot|batch|unit)( number| no)?$|(no|total)$)"
    rf"(({_FILLERS}|ship(ped|ments?)?|sold|sales|deliver(ed|ies)|dispatched|produc(ed|tion)|built|"
    r"made|manufactured|installed|in service) ?)+"
)
"""A whole header that says how many units were shipped."""
UNITS_RETURNED = re.compile(
    r"(?!(return|claim|failure|repair|rma|defect|unit|lot|batch)( number| no)?$|no$)"
    rf"(({_FILLERS}|freq(uency)?|return(s|ed)?|claims?|fail(ures?|ed)|repairs?|"
    r"rmas?|defect(s|ives?)?) ?)+"
)
IDENTIFIES = re.compile(r"\b(id|number|no|nr|serial|claim|return|rma|code)\b")


def ignored(options: Options) -> set[str]:
    names = [options.ignore] if isinstance(options.ignore, str | int) else options.ignore or []
    return set(map(words_of, names))
