"""Families with a bounded support, whose lives have an earliest or a latest time.

An end of the support is a number, the name of a parameter, or None for no upper end.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeslife.errors import InputError, quoted
from bayeslife.numerics import xp
from bayeslife.numerics.xp import Array
from bayeslife.support.notation import as_number

Support = tuple[float | str, float | str | None]
WHOLE: Support = (0, None)

# Each function's value before the support, and after it.
_OUTSIDE = {
    "log_pdf": (-np.inf, -np.inf),
    "log_hazard": (-np.inf, np.inf),
    "log_sf": (0.0, -np.inf),
    "log_cdf": (-np.inf, 0.0),
    "log_cumulative_hazard": (-np.inf, np.inf),
}


def _pair(given: object, what: str) -> list[Any]:
    if not (isinstance(given, tuple | list) and len(given) == 2):
        raise InputError(f"{what} must be a pair, such as (0, 1), not {quoted(given)}.")
    return [None if str(end) in ("None", "inf", "-inf") else end for end in given]


def as_range(given: object, name: str) -> tuple[float, float]:
    """Check a parameter's lower and upper bound. None stands for no bound."""
    what = f"The bounds of {name}"
    low, high = _pair(given, what)
    low = -math.inf if low is None else as_number(low, what)
    high = math.inf if high is None else as_number(high, what)
    if not low < high or (low == -math.inf and high < math.inf):
        raise InputError(
            f"{what} are not valid. The lower bound must be below the upper bound. If you give an "
            "upper bound, give a lower bound too."
        )
    return low, high


def as_support(given: object) -> Support:
    ends = [
        e if e is None or isinstance(e, str) else as_number(e, "support")
        for e in _pair(given, "support")
    ]
    numbers = [end for end in ends if isinstance(end, float)]
    if min(numbers, default=0) < 0 or ends[1] == 0 or numbers != sorted(set(numbers)):
        raise InputError(
            f"The support {quoted(given)} is not valid. It must start at 0 or later, and end "
            "after its start."
        )
    return ends[0] or 0, ends[1]


class OnSupport:
    """A family's functions, extended to times outside its support.

    There the family's own formulas are called at a placeholder time within the support, and the
    results are replaced. That keeps NaN out of the values and the gradients.
    """

    def __init__(self, family: Any) -> None:
        self.family = family
        self.support = as_support(family.support)

    def log_ends(self, shapes: Mapping[str, Array]) -> tuple[Array, Array]:
        """Return the logs of both ends of the support, at a time scale of 1."""
        values = {self.family.scale_parameter: 1.0, **shapes}
        low, high = (xp.log(values.get(end, end)) if end else None for end in self.support)
        return -np.inf if low is None else low, np.inf if high is None else high

    def __getattr__(self, function: str) -> Any:
        if function not in _OUTSIDE:
            raise AttributeError(function)

        def masked(z: Array, /, **shapes: Array) -> Array:
            low, high = self.log_ends(shapes)
            before, after = _OUTSIDE[function]
            has_density = function in ("log_pdf", "log_hazard")  # these are defined at the ends too
            early, late = (z < low, z > high) if has_density else (z <= low, z >= high)
            has_low, has_high = self.support
            if has_low and has_high:
                inside = (low + high) / 2
            elif has_low:
                inside = low + 1
            else:
                inside = high - 1
            value = getattr(self.family, function)(xp.where(early | late, inside, z), **shapes)
            return xp.where(early, before, xp.where(late, after, value))

        return masked
