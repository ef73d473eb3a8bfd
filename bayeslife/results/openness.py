"""Warnings that the data leave a reported quantity open, however well it was computed."""

from collections.abc import Collection, Sequence

import numpy as np

from bayeslife.inference.influence import DECIDES, shifts_under_wider
from bayeslife.inference.solution import Solution
from bayeslife.model.covariates import Conditions, spell_conditions
from bayeslife.model.quantities import Chance, Custom, OfPart, Parameter, Quantity, Ratio
from bayeslife.support import text

_WIDEST_FACTOR = 1000.0  # between the ends of a life's 95% interval
_WIDEST_CHANCE = 0.9  # the width of a probability's
_ENDS = [0.025, 0.975]


def is_too_wide(quantity: Quantity, low: float, high: float) -> bool:
    """Tell whether a 95% interval is so wide that it says next to nothing."""
    if isinstance(quantity, Ratio):
        return quantity.quantity.is_time and is_too_wide(quantity.quantity, low, high)
    if isinstance(quantity, OfPart):
        return is_too_wide(quantity.quantity, low, high)
    if isinstance(quantity, Chance):
        return high - low > _WIDEST_CHANCE
    # An infinite end is an answer: too few units may fail for that B-life ever to come.
    return quantity.is_time and _WIDEST_FACTOR * low < high < np.inf


def why_open(solution: Solution, defaults: Collection[str], quantity: Quantity) -> str:
    """Return "width" or "prior" if that shows the quantity to be open, and else nothing.

    The posterior's fixed points decide where there are any, so that no seed or method does.
    """
    if isinstance(quantity, Parameter | Custom):  # whose units and meaning are not known here
        return ""
    survey = solution.survey
    marginal = (survey or solution.posterior).marginal(quantity)
    with np.errstate(all="ignore"):
        if is_too_wide(quantity, *marginal.quantiles(_ENDS).value):
            return "width"
    if survey and defaults:
        (shift,) = shifts_under_wider(survey, defaults, [quantity]).values()
        if shift > DECIDES:
            return "prior"
    return ""


def messages(
    quantities: Sequence[Quantity], causes: Sequence[str], conditions: Conditions | None = None
) -> list[str]:
    """Word one warning for all the quantities that are open for each cause."""

    where = f" at {spell_conditions(conditions)}" if conditions else ""

    def names(wanted: str) -> str:
        found = [str(q) for q, cause in zip(quantities, causes, strict=True) if cause == wanted]
        return text.printable(", ".join(found) + where) if found else ""

    wide, decided = names("width"), names("prior")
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
