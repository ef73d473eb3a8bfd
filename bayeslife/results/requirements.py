"""The posterior probability that a quantity lies on the right side of a limit."""

import re
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from bayeslife.decisions.estimate import Estimate
from bayeslife.errors import InputError, quoted
from bayeslife.inference.exact.marginal import ExactMarginal
from bayeslife.inference.posterior import Marginal, Values
from bayeslife.model.quantities import Chance, QuantityLike
from bayeslife.results.analysis import Analysis, announced
from bayeslife.support.notation import NUMBER, as_number, spell

_LOSS = "probability"
_ROUGH = 0.02  # an error beyond which a grid's probability is not to be relied on


class Requirement(NamedTuple):
    quantity: QuantityLike
    above: float | None = None
    below: float | None = None

    @classmethod
    def parse(cls, text: str) -> "Requirement":
        pattern = rf"(.+?)([<>]=?|[\u2264\u2265])\s*({NUMBER})\s*(%?)"
        match = (
            re.fullmatch(pattern, text.strip())
            if isinstance(text, str) and len(text) < 500
            else None
        )
        if match is None:
            raise InputError(
                f"Cannot read the requirement {quoted(text)}. Write it as in 'B10 > 2000' or "
                "'F(500) < 0.01', in quotes on a command line."
            )
        if match[4] and not re.match(r"(?i)\s*(R|F|S|cond|inci|share|frac|weight|reli)", match[1]):
            raise InputError(f"In {quoted(text)}, only a probability can be a percentage.")
        limit = float(match[3]) / (100 if match[4] else 1)
        side = "above" if match[2][0] in ">\u2265" else "below"
        return cls(match[1].strip(), **{side: limit})


def _error_below(marginal: Marginal, below: float) -> float:
    """Carry the error of a grid's quantile over to the probability below it."""
    levels = ndtr(np.clip(ndtri(below), -5, 5) + np.array([-0.05, 0, 0.05]))
    found = marginal.quantiles(levels)
    with np.errstate(all="ignore"):
        error = found.error[1] * np.ptp(levels) / np.ptp(found.value)
    return float(np.nan_to_num(error, posinf=0)) + 1e-6


def probability(fit: Analysis, requirement: Requirement) -> Estimate:
    quantity, above, below = fit.quantity(requirement.quantity), *requirement[1:]
    if above is None and below is None:
        raise InputError("Give a limit: above=, below= or both.")
    low = -np.inf if above is None else as_number(above, "above")
    high = np.inf if below is None else as_number(below, "below")
    if isinstance(quantity, Chance) and max(low, high if below is not None else 0) > 1:
        raise InputError(f"{quantity} is a probability, so its limit lies from 0 to 1.")
    if low >= high:
        raise InputError(f"Nothing is both above {spell(low)} and below {spell(high)}.")
    label = f"{quantity} > {spell(low)}" if below is None else f"{quantity} < {spell(high)}"
    label = label if None in (above, below) else f"{spell(low)} < {label}"

    marginal = fit.marginal(quantity)
    if (g := marginal.values.plain).min() == g.max():
        known = fit.fixed.get(str(quantity), g.flat[0])
        return Estimate(f"P({label})", _LOSS, float(low < known < high), 0.0)
    if isinstance(marginal, ExactMarginal):
        ends = {end: marginal.probability_below(end) for end in (low, high) if np.isfinite(end)}
        value = ends.get(high, 1.0) - ends.get(low, 0.0)
        error = sum(_error_below(marginal, p) for p in ends.values())
        is_sound = error < _ROUGH
    else:
        points = fit.points
        g = Values(quantity, points.life).plain
        inside = (low < g) & ((g < high) | (below is None))
        # Where every draw is on one side, the other may still hold about one draw's worth.
        value, error = points.weights @ inside, max(points.error(inside), 1 / len(inside))
        is_sound = not np.isnan(g).any()
    trouble = (
        () if is_sound else ("unstable", f"The posterior of {quantity} is not resolved there.")
    )
    return announced(Estimate(f"P({label})", _LOSS, float(np.clip(value, 0, 1)), error, *trouble))
