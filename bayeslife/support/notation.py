"""The notation ``name(numbers)`` for priors, losses and quantities: parsed, never evaluated."""

import itertools
import math
import numbers
import re
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any, ClassVar, SupportsFloat, TypeVar

from bayeslife.errors import InputError, quoted, unknown
from bayeslife.support import limits
from bayeslife.synonyms import hint_for_name

NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_CALL = re.compile(r"([A-Za-z][\w-]*)\s*(?:\((.*)\))?")
_ARGUMENT = re.compile(rf"(?:(\w+)\s*=\s*)?({NUMBER})")


def spell(number: SupportsFloat) -> str:
    """Write a number in the shortest form that reads back the same."""
    return repr(float(number)).removesuffix(".0")


def spell_percent(share: float, digits: int = 6) -> str:
    """Write a share as a percentage, with more digits where rounding would make it 100%."""
    while digits < 17 and share < 1 and f"{100 * share:.{digits}g}" == "100":
        digits += 1
    return f"{100 * share:.{digits}g}%"


def as_label(value: object) -> str:
    """Write a group's or a mode's name, which may be a number."""
    if isinstance(value, str):
        return value.strip()
    return spell(value) if isinstance(value, float) else str(value)


def split_list(text: str) -> list[str]:
    """Split at the commas that lie outside all brackets."""
    cuts = [-1]
    depth = 0
    for place, character in enumerate(text):
        depth += (character in "([") - (character in ")]")
        if character == "," and not depth:
            cuts.append(place)
    return [text[cut + 1 : end].strip() for cut, end in itertools.pairwise([*cuts, len(text)])]


def _as_call(text: object) -> re.Match[str] | None:
    if not isinstance(text, str):
        return None
    limits.SPELLING.check(len(text))
    return _CALL.fullmatch(text.strip())


def as_call(text: object) -> tuple[str, list[str]]:
    """Return the name and the arguments of a spelling, or nothing if it is none."""
    call = _as_call(text)
    return (canonical(call[1]), split_list(call[2] or "")) if call else ("", [])


def as_levels(given: Any) -> tuple[Any, ...]:
    """Return the numbers, or else the names, in a list or in text such as ``(20, 80)``."""
    if not isinstance(given, str):
        return tuple(limits.ITEMS.take(given)) if isinstance(given, Iterable) else (given,)
    limits.ITEMS.check(given.count(",") + 1)
    words = [word.strip(" '\"") for word in given.strip().strip("()[]").split(",")]
    return tuple(map(float, words) if all(re.fullmatch(NUMBER, w) for w in words) else words)


def spell_levels(values: Iterable[object]) -> str:
    return f"({', '.join(map(as_label, values))})"


def as_number(value: Any, what: str) -> float:
    """Return a finite float, or refuse `value` by the name `what`."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {quoted(value)}.")
    return number


def as_whole(
    value: Any, what: str, least: int = 1, most: int = limits.UNITS.most, remedy: str = ""
) -> int:
    """Return an integer in a range, or refuse `value` by the name `what`."""
    exact = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    number = int(value) if exact else as_number(value, what)
    if number != int(number) or number < least:
        raise InputError(f"{what} must be a whole number, {least} or more, not {quoted(value)}.")
    if number > most:
        raise InputError(f"{what} must be at most {most:,}, not {quoted(value)}. {remedy}".strip())
    return int(number)


def as_size(value: Any, what: str, limit: limits.Limit, least: int = 1) -> int:
    """Return an integer within a limit, or refuse `value` by the name `what`."""
    return as_whole(value, what, least, limit.most, limit.remedy)


def as_seed(seed: Any) -> int:
    """Return a valid seed; for None, a new one that is short enough to note down."""
    return secrets.randbelow(10**9) if seed is None else as_whole(seed, "seed", 0, 2**64 - 1)


def as_probability(value: Any, what: str) -> float:
    """Return a number strictly between 0 and 1, or refuse `value` by the name `what`."""
    number = as_number(value, what)
    if not 0 < number < 1:
        raise InputError(f"{what} must lie between 0 and 1, such as 0.95, not {quoted(value)}.")
    if number > 1 - 10.0**-limits.NINES.most:  # half of the rest would be lost in rounding
        raise InputError(
            f"{what} can have at most {limits.NINES.most} leading nines. {limits.NINES.remedy}"
        )
    return number


def as_mapping(given: Any, what: str, example: str) -> Mapping[Any, Any]:
    """Return a dict argument, for which None means empty."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"`{what}` must be a dict, such as {example}, not {quoted(given)}.")
    return given or {}


@dataclass(frozen=True)
class Named:
    """An object spelled ``name(numbers)``, whose fields are those; the last may be a `str`."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        for field in fields(self):
            given = getattr(self, field.name)
            what = f"{field.name} in {self.usage()}"
            value = as_label(given) if field.type is str else as_number(given, what)
            object.__setattr__(self, field.name, value)
        self._validate()

    def _validate(self) -> None:
        """Refuse numbers outside their range."""

    def _require(self, condition: bool, need: str) -> None:
        if not condition:
            raise InputError(f"{self} is not valid: {self.usage()} needs {need}.")

    @classmethod
    def usage(cls) -> str:
        """Return the spelling with the arguments' names, such as ``gamma(shape, rate)``."""
        return _spell_call(cls.name, [field.name for field in fields(cls)])

    def __str__(self) -> str:
        optional = [field for field in fields(self) if field.default is not MISSING]
        is_usual = all(getattr(self, field.name) == field.default for field in optional)
        shown = [field for field in fields(self) if not (is_usual and field in optional)]
        return _spell_call(self.name, [as_label(getattr(self, field.name)) for field in shown])


def _spell_call(name: str, arguments: list[str]) -> str:
    return f"{name}({', '.join(arguments)})" if arguments else name


def canonical(name: str) -> str:
    """Fold the differences in a name that carry no meaning: case, hyphens and spaces."""
    return re.sub(r"[\s-]+", "_", name.strip().lower())


N = TypeVar("N", bound=Named)


def by_name(namespace: Mapping[str, Any], base: type) -> dict[str, Any]:
    """Return a module's subclasses of `base` that have a `name` of their own, in their order."""
    classes = [item for item in namespace.values() if isinstance(item, type)]
    return {vars(c)["name"]: c for c in classes if issubclass(c, base) and "name" in vars(c)}


def parse(text: object, kind: str, known: Mapping[str, type[N]], others: tuple[str, ...] = ()) -> N:
    """Build the object that `text` spells. `others` are further names worth suggesting."""
    call = _as_call(text)
    if call is None:
        hint = hint_for_name(text, [*others, *known])
        if hint:  # as for 'characteristic life'
            raise unknown(kind, text, known, hint)
        example = next(cls.usage() for cls in known.values() if fields(cls))
        raise InputError(
            f"Cannot read the {kind} {quoted(text)}. Write a name, then any numbers in "
            f"brackets, as in {example}."
        )
    cls = {canonical(name): cls for name, cls in known.items()}.get(canonical(call[1]))
    if cls is None:
        raise unknown(kind, call[1], [*others, *known])

    names = [field.name for field in fields(cls)]
    parts = call[2].split(",") if call[2] and call[2].strip() else []
    if names and fields(cls)[-1].type is str:  # a name, which may hold commas of its own
        if len(parts) < len(names):
            raise InputError(f"Cannot read the {kind} {quoted(text)}: write {cls.usage()}.")
        return cls(*call[2].split(",", len(names) - 1))
    if len(parts) < len(names):  # those with defaults are given all together, or not at all
        names = [field.name for field in fields(cls) if field.default is MISSING]
    matches = [_ARGUMENT.fullmatch(part.strip()) for part in parts]
    given = {m[1] or name: float(m[2]) for name, m in zip(names, matches, strict=False) if m}
    has_thousands = any(re.fullmatch("0[0-9]{2}", part) for part in parts)  # as in (5,000)
    if len(parts) != len(names) or set(given) != set(names) or has_thousands:
        counts = {len(fields(cls)), sum(field.default is MISSING for field in fields(cls))}
        need = " or ".join(str(count or "no") for count in sorted(counts))
        need += " plain number" if counts == {1} else " plain numbers"
        raise InputError(f"Cannot read the {kind} {quoted(text)}: {cls.usage()} takes {need}.")
    return cls(**given)


def variable_name(name: str) -> str:
    """Replace what PyMC and netCDF forbid in a name, which may come from a column's header."""
    name = {".": "\u2024"}.get(name, name)  # to HDF5, the group itself
    return name.replace("/", "\u2215").replace(":", "\u2236")
