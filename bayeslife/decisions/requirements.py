"""The posterior probability that a quantity lies on the right side of a limit."""

import re
from typing import NamedTuple

import numpy as np

from bayeslife.errors import InputError, quoted
from bayeslife.estimation.estimate import Estimate
from bayeslife.model.quantities import Chance, Parameter, QuantityLike
from bayeslife.results.posterior_result import PosteriorResult, announced
from bayeslife.support import limits
from bayeslife.support.notation import NUMBER, as_number, spell

_LOSS = "probability"


class Requirement(NamedTuple):
    quantity: QuantityLike
    above: float | None = None
    below: float | None = None

    @classmethod
    def parse(cls, text: str) -> "Requirement":
        pattern = rf"(.+?)([<>]=?|[\u2264\u2265])\s*({NUMBER})\s*(%?)"
        match = None
        if isinstance(text, str):
            limits.SPELLING.check(len(text))
            match = re.fullmatch(pattern, text.strip())
        if match is None:
            raise InputError(
                f"Cannot read the requirement {quoted(text)}. Write it as in 'B10 > 2000' or "
                "'F(500) < 0.01', in quotes on a command line."
            )
        if match[4] and not re.match(r"(?i)\s*(R|F|S|cond|inci|share|frac|weight|reli)", match[1]):
            raise InputError(
                f"In {quoted(text)}, only a probability can be a percentage. Write the limit "
                "without %."
            )
        limit = float(match[3]) / (100 if match[4] else 1)
        side = "above" if match[2][0] in ">\u2265" else "below"
        return cls(match[1].strip(), **{side: limit})


def probability(fit: PosteriorResult, requirement: Requirement) -> Estimate:
    quantity = fit.quantity(requirement.quantity)
    above = requirement.above
    below = requirement.below
    if above is None and below is None:
        raise InputError("Give a limit: above=, below= or both.")
    low = -np.inf if above is None else as_number(above, "above")
    high = np.inf if below is None else as_number(below, "below")
    if isinstance(quantity, Chance) and max(low, high if below is not None else 0) > 1:
        raise InputError(f"{quantity} is a probability, so its limit lies from 0 to 1.")
    if low >= high:
        raise InputError(
            f"Nothing is both above {spell(low)} and below {spell(high)}. Check the order of the "
            "limits."
        )
    label = f"{quantity} > {spell(low)}" if below is None else f"{quantity} < {spell(high)}"
    label = label if None in (above, below) else f"{spell(low)} < {label}"

    if isinstance(quantity, Parameter) and quantity.name in fit.fixed:
        return Estimate(f"P({label})", _LOSS, float(low < fit.fixed[quantity.name] < high), 0.0)
    marginal = fit.marginal(quantity)
    g = marginal.values
    if g.plain.min() == g.plain.max() and g.between(low, high).std() == 0:  # it is a constant
        return Estimate(f"P({label})", _LOSS, float(g.between(low, high).flat[0]), 0.0)
    found = marginal.probability(low, high)
    value = float(np.clip(found.value, 0, 1))
    error = float(found.error)
    if np.isnan(value):
        reason = f"{quantity} is NaN at some plausible values of the parameters."
        return announced(Estimate(f"P({label})", _LOSS, value, error, "undefined", reason))
    reason = fit.solution.doubt_about(quantity)
    if found.doubtful:
        reason = (
            f"The integration grid is too coarse for {quantity} at that limit. Give tighter priors."
        )
    status = "unstable" if reason else "ok"
    return announced(Estimate(f"P({label})", _LOSS, value, error, status, reason))
