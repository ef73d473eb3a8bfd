"""Warnings that the data say almost nothing about a quantity, however well it was computed.

Such a quantity is called open. Either its 95% interval is extremely wide, or it changes markedly
when the default priors are made twice as wide.
"""

from collections.abc import Collection, Sequence

import numpy as np

from bayeslife.inference.prior_influence import DECIDES, shifts_under_wider
from bayeslife.inference.solve import Solution
from bayeslife.model.covariates import ColumnValues, spell_conditions
from bayeslife.model.quantities import (
    Chance,
    CumulativeHazard,
    Custom,
    Hazard,
    OfPart,
    Parameter,
    Quantity,
    Ratio,
)
from bayeslife.support import text

_WIDEST_FACTOR = 1e3  # the largest useful ratio between the ends of a life's 95% interval
_WIDEST_CHANCE = 0.9  # the largest useful width of a probability's 95% interval
_LEVELS = [0.025, 0.5, 0.975]


def is_too_wide(quantity: Quantity, interval: Sequence[float], is_as_tested: bool) -> bool:
    """Tell whether a 95% interval, given as its low end, middle and high end, says next to nothing.

    A life `is_as_tested` if it has all its modes and no conditions. Its lower end is then near 0
    whenever lives spread widely, which is an answer, so the upper end must lie far out too.
    """
    low, middle, high = interval
    if isinstance(quantity, Ratio):
        return quantity.quantity.is_time and is_too_wide(quantity.quantity, interval, False)
    if isinstance(quantity, OfPart):
        return is_too_wide(quantity.quantity, interval, False)
    if isinstance(quantity, Chance):
        return high - low > _WIDEST_CHANCE
    if isinstance(quantity, Hazard | CumulativeHazard):
        return not is_as_tested and 0 < _WIDEST_FACTOR * low < high
    # An infinite end is an answer too: too few units may fail for that B-life ever to come.
    if not quantity.is_time or high == np.inf:
        return False
    if is_as_tested:
        return high > _WIDEST_FACTOR * middle and high > _WIDEST_FACTOR**2 * low
    return high > _WIDEST_FACTOR * low


@np.errstate(all="ignore")
def why_open(
    solution: Solution, defaults: Collection[str], quantity: Quantity, is_as_tested: bool = False
) -> str:
    """Return why the quantity is open: "width", "prior", or "" if it is not.

    The deterministic importance sample is used if there is one, so that the answer does not depend
    on the seed or on the method.
    """
    if isinstance(quantity, Parameter | Custom):  # their units and meaning are not known here
        return ""
    if is_as_tested and not (defaults or isinstance(quantity, OfPart | Ratio)):
        return ""  # the width is then what the user's own priors say
    geometry = solution.geometry
    interval = (geometry or solution.posterior).marginal(quantity).quantiles(_LEVELS).value
    if is_too_wide(quantity, interval, is_as_tested):
        return "width"
    if geometry and defaults:
        (shift,) = shifts_under_wider(geometry, defaults, [quantity]).values()
        if shift > DECIDES:
            return "prior"
    return ""


def messages(
    quantities: Sequence[Quantity], causes: Sequence[str], conditions: ColumnValues | None = None
) -> list[str]:
    """Word one warning for all the quantities that are open for each cause."""

    where = f" at {spell_conditions(conditions)}" if conditions else ""

    def names(wanted: str) -> str:
        found = [str(q) for q, cause in zip(quantities, causes, strict=True) if cause == wanted]
        return text.printable(", ".join(found) + where) if found else ""

    wide = names("width")
    decided = names("prior")
    remedy = "get more failures, fix a shape, or give priors that say what you know"
    found = []
    if wide:
        found.append(
            f"The data leave {wide} open: the 95% interval is so wide that no single value means "
            f"much. Use only the end of the interval that is on the safe side. To narrow it, "
            f"{remedy}."
        )
    if decided:
        found.append(
            f"The data leave {decided} open: default priors twice as wide would give a markedly "
            f"different answer. To settle it, {remedy}."
        )
    return found
