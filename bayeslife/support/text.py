"""Plain-text layout of numbers, tables and labelled paragraphs."""

import math
import re
import unicodedata

WIDTH = 80
_JOINERS = "\u200c\u200d"  # part of the spelling of Persian and Indian words
_FORMULA = re.compile(r"'*\s*[=+@-]")  # with any apostrophes, so that one more can be taken off


def _is_harmless(character: str) -> bool:
    return (
        character.isprintable() or character in _JOINERS or unicodedata.category(character) == "Zs"
    )


def printable(text: object) -> str:
    """Escape control characters, so that a user's text cannot command the terminal."""
    return "".join(c if _is_harmless(c) else repr(c)[1:-1] for c in str(text))


def number(value: float, digits: int = 4) -> str:
    """Show a number to so many significant digits, without an exponent where that is short."""
    if math.isnan(value):
        return "-"
    if 0.999 < value < 1:  # a reliability such as 0.99997 must not read as 1
        digits = min(16, 1 + digits - 3 + math.ceil(-math.log10(1 - value)))
    if 10**digits <= abs(float(f"{value:.{digits}g}")) < 1e7:
        return f"{float(f'{value:.{digits}g}'):.0f}"
    return f"{value:.{digits}g}"


def chance(probability: float) -> str:
    """Show a computed probability, which is never quite 0 or 1."""
    if 0.001 <= probability <= 0.999:
        return f"{probability:.3f}"
    return "over 0.999" if probability > 0.5 else "under 0.001"


def with_error(value: float, error: float) -> tuple[str, str]:
    """Show a value to the digits that its error supports, and the error."""
    digits = 7
    if 0 < error < math.inf and 0 < abs(value) < math.inf:
        digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return number(value, min(max(digits, 3), 7)), number(error, 2)


def rounded(spelling: object) -> str:
    """Shorten the long numbers in a spelling such as ``between(8.7500001, 8750000.1)``."""
    pattern = r"[0-9]+\.[0-9]{6,}(e[+-][0-9]+)?"
    return re.sub(pattern, lambda match: number(float(match[0]), 6), str(spelling))


def the_last(number: int, noun: str) -> str:
    return f"the last {noun if number == 1 else counted(number, noun)}"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def as_cell(text: str) -> str:
    """Return text that a spreadsheet will not take for a formula."""
    return ("'" if _FORMULA.match(text) else "") + printable(text)


def from_cell(text: str) -> str:
    """Take off the apostrophe that `as_cell` puts before text such as ``-40C``."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
