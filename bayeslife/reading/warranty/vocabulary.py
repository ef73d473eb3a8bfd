"""The words in the headers of warranty data."""

import re

from bayeslife.errors import unknown
from bayeslife.reading.options import Options
from bayeslife.reading.table import columns_named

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
    r"rmas?|defect(s|ives?)?|cum(ulative)?) ?)+"
)
IDENTIFIES = re.compile(r"\b(id|number|no|nr|serial|claim|return|rma|code)\b")


def ignored(headers: list[str], options: Options) -> set[int]:
    return {column for name in options.ignored for column in columns_named(name, headers)}


def require_ignored_columns(tables: list[list[str]], options: Options) -> None:
    """Refuse to ignore a column that none of the tables' headers has."""
    for name in options.ignored:
        if not any(columns_named(name, headers) for headers in tables):
            raise unknown("column", name, [header for headers in tables for header in headers])
