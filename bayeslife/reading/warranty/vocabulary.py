"""The words in the headers of warranty data."""

import re

SHIPS = re.compile(
    r"\b(ship\w*|sold|sales?|deliver\w*|dispatch\w*|produc\w*|built|build|made|manufactur\w*|"
    r"install\w*|in service|cohort|vintage)\b"
)
RETURNS = re.compile(r"\b(return\w*|claim\w*|fail\w*|repair\w*)\b")
COUNTS = re.compile(r"\b(quantity|qty|units?|counts?|number|n|volume|size|pieces|pcs)\b")
WHEN = re.compile(r"\b(period|date|day|week|month|quarter|year)\b")
AGE = re.compile(r"\b(age|mis|(periods|days|weeks|months|quarters|years) in service)\b")
