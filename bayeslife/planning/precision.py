"""Sample size planning: the width of the credible interval that a planned test will give.

Many tests are simulated under the plan, and each is fitted.
"""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

import numpy as np

from bayeslife.combined.parsing import ModelLike
from bayeslife.errors import InputError, unknown, warn
from bayeslife.inference.geometry import can_integrate
from bayeslife.model.quantities import QuantityLike
from bayeslife.simulation.plans import Plan, as_plan
from bayeslife.studies.arguments import make_design
from bayeslife.studies.replications import FAILED, replicate
from bayeslife.studies.running import study
from bayeslife.support import limits, text
from bayeslife.support.notation import as_number, spell_percent

_SETTINGS = ("priors", "fixed", "covariates", "at", "replications", "seed", "method")
_COUNTS = ("n", "least", "failures", "first_rank", "last_rank")
_MOST_TRIES = 7
_NARROW = 1.003  # a factor that usually needs more units than the limit


def _spell_factor(factor: float) -> str:
    """Write three digits, or enough to show how far a factor near 1 lies above it."""
    if 1 < factor < 1.01:
        return f"{factor:.{1 - int(np.floor(np.log10(factor - 1)))}f}"
    return text.number(factor, 3)


@dataclass(frozen=True)
class Precision:
    """The expected precision of a planned test, from `bayeslife.precision`.

    Printing it gives the result in a sentence. Below, low and high are the ends of the credible
    interval of one simulated test.

    Attributes
    ----------
    plan : Plan
        The test plan. If a precision was asked for, this is the plan that achieves it.
    units : int
        The number of units in that plan.
    quantity : str
        The quantity that is estimated.
    prob : float
        The probability of the credible interval.
    factor : float
        The median of the precision factor sqrt(high / low) over the simulated tests. The estimate
        need not lie in the middle: the interval of an early B-life usually reaches further below
        it. The factor is NaN for a quantity that can be negative.
    width : float
        The median of high - low.
    unlucky_factor, unlucky_width : float
        The values that one test in ten exceeds.
    replications : int
        The number of simulated tests.

    Examples
    --------
    >>> import bayeslife as bl
    >>> found = bl.precision("complete(10)", "exponential", {"rate": 0.01}, replications=20)
    >>> found.units, round(found.factor, 1)
    (10, 1.9)
    """

    plan: Plan
    units: int
    quantity: str
    prob: float
    factor: float
    width: float
    unlucky_factor: float
    unlucky_width: float
    replications: int

    def __str__(self) -> str:
        width = text.number(self.width, 3)
        factor, worse = map(_spell_factor, (self.factor, self.unlucky_factor))
        found = (
            f"With {self.plan}, which has {text.counted(self.units, 'unit')}, the "
            f"{spell_percent(self.prob)} interval of {self.quantity} will be about {width} wide."
        )
        if np.isnan(self.factor):
            wider = text.number(self.unlucky_width, 3)
            return f"{found} In one test of ten, it will be wider than {wider}."
        return (
            f"{found} Its upper end will be about {_spell_factor(self.factor * self.factor)} times "
            f"its lower end, which is a precision factor of {factor}. In one test of ten, the "
            f"factor will be above {worse}."
        )


def _scaled(plan: Plan, ratio: float) -> Plan:
    """Return the plan with `ratio` times its units, and its failures and removals in proportion."""
    given = {field.name: getattr(plan, field.name) for field in fields(plan)}
    changed: dict[str, Any] = {
        name: max(round(given[name] * ratio), min(given[name], 1))
        for name in _COUNTS
        if name in given
    }
    if "plan" in given:
        changed["plan"] = _scaled(given["plan"], ratio)
    if "leaving" in given and not any(share % 1 for share in given["leaving"]):
        changed["leaving"] = [round(count * ratio) for count in given["leaving"]]
    if "removed" in given:
        # Each stage's removals go to the stage at the same share of the test.
        stages = max(round(len(given["removed"]) * ratio), 1)
        places = np.linspace(0, stages - 1, len(given["removed"])).round().astype(int)
        so_far = np.cumsum(np.bincount(places, given["removed"], stages) * ratio).round()
        changed["removed"] = np.diff(so_far, prepend=0)
    return replace(plan, **changed)


@np.errstate(all="ignore")
def _simulated(plan: Plan, settings: dict[str, Any]) -> tuple[Precision, float]:
    """Return the precision, and the share of tests that gave no interval."""
    design = make_design(settings | {"plans": [plan], "method": "nuts", "replications": 2})
    if len(design.truth) * len(design.priors) > 1:
        raise InputError(
            "Give one value, and at most one prior, for each parameter. To compare several, make "
            "one call for each."
        )
    density = design.specification(0, design.priors[0]).density
    method = settings["method"] or ("exact" if can_integrate(density) else "nuts")
    # Large tests differ little from each other, and many parameters make each costly.
    usual = np.clip((400 if density.dimension < 3 else 40) * min(1, 200 / plan.units), 20, None)
    run = {
        "plans": [plan],
        "method": method,
        "replications": settings["replications"] or int(usual),
    }
    design = make_design(settings | run)
    results = [replicate(design, chunk) for chunk in design.chunks()]
    low, high, status = (
        np.concatenate([getattr(r, n)[0, 1] for r in results]) for n in ("low", "high", "status")
    )
    lost = (status == FAILED) | np.isnan(low + high)
    widths = np.where(lost, np.inf, high - low)
    factors = np.where(lost, np.inf, np.sqrt(high / low)) if not (low < 0).any() else np.nan * low
    factor, worse = np.quantile(factors, [0.5, 0.9], method="nearest").tolist()
    width, wider = np.quantile(widths, [0.5, 0.9], method="nearest").tolist()
    name = str(design.quantities[0])
    found = Precision(plan, plan.units, name, design.prob, factor, width, worse, wider, len(low))
    return found, float(lost.mean())


@np.errstate(all="ignore")
def _least_needed(tries: list[tuple[int, float]]) -> float:
    """Extrapolate the units from each try's size, and its spread over the wanted one.

    This errs on the low side: it lets the spread fall a fifth faster than it has so far, or than
    1 / sqrt(units). Tries that are close in size, or tiny, say too little of that rate.
    """
    if len(tries) < 2:
        return 0.0
    (earlier_size, earlier_excess), (size, excess) = tries[-2:]
    if size < max(4 * earlier_size, 100) or not np.isfinite(earlier_excess + excess):
        return 0.0
    rate = np.log(earlier_excess / excess) / np.log(size / earlier_size)
    return float(size * np.power(excess, 1 / (1.2 * max(rate, 0.5))))


def _sized(
    plan: Plan, settings: dict[str, Any], name: str, wanted: float
) -> tuple[Precision, float]:
    """Return the smallest plan tried that is precise enough. Spreads fall as 1 / sqrt(units)."""
    spread = np.log if name == "factor" else float
    simulated = cache(lambda spelling: _simulated(as_plan(spelling), settings))
    size = plan.units
    too_few = 0
    enough = 0
    if name == "factor" and wanted < _NARROW:  # tiny tests are slow to fit, and say little of it
        size = max(size, 100)
    most = limits.SIZED_UNITS.most
    tries = []
    for attempt in range(3 * _MOST_TRIES):
        found, _ = simulated(str(_scaled(plan, size / plan.units)))
        excess = spread(getattr(found, name)) / spread(wanted)
        if np.isnan(excess):
            raise InputError(
                f"{found.quantity} can be negative, so it has no precision factor. Ask for a "
                "`width` instead."
            )
        if excess <= 1:
            enough = size
        else:
            too_few = size
        if enough and (enough <= max(too_few + 1, 1.03 * too_few) or attempt >= _MOST_TRIES):
            break
        tries.append((size, excess))
        if not enough and _least_needed(tries) > 2 * most:
            too_few = max(too_few, most)
        if too_few >= most:
            break
        guess = size * np.clip(excess**2, 0.2, 8) * (0.985 if excess <= 1 else 1.015)
        size = int(np.clip(round(guess), too_few + 1, (enough or most + 1) - 1))
    if not enough:
        raise InputError(
            f"Even {too_few:,} units under such a plan would not give that {name}: "
            f"{found.units:,} units give {getattr(found, name):.6g}. {limits.SIZED_UNITS.remedy}"
        )
    return simulated(str(_scaled(plan, enough / plan.units)))


def precision(
    plan: str | Plan,
    family: ModelLike,
    params: Mapping[str, float],
    quantity: QuantityLike = "B10",
    prob: float = 0.95,
    *,
    factor: float | None = None,
    width: float | None = None,
    **settings: Any,
) -> Precision:
    """Find how precisely a planned test will estimate a quantity, or the sample size needed.

    Tests are simulated under the plan and fitted, up to 400 of them by default. If you give
    `factor` or `width`, the plan is scaled until it has that precision. Its times and its fraction
    of failures stay the same. The number of units is then accurate to about 10%.

    Parameters
    ----------
    plan
        The test plan: an object from `bayeslife.plans`, or text such as ``"type2(20, 10)"``.
    family
        The lifetime distribution that you expect, as in `fit`.
    params
        The value that you expect for every parameter (the planning values).
    quantity
        The quantity, such as ``"B10"`` or ``"R(8000)"``. See `Fit.estimate` for all choices.
    prob
        The probability of the credible interval, between 0 and 1.
    factor
        The precision factor sqrt(high / low) that half of such tests should achieve, where low and
        high are the ends of the interval. It must be above 1.
    width
        The width high - low that half of such tests should achieve. Give either this or `factor`.
    **settings
        `priors`, `fixed`, `covariates`, `at`, `replications`, `seed` and `method`, as in `study`.

    Returns
    -------
    Precision
        The plan and its `units`, with the typical `factor` and `width` of the interval.

    Warns
    -----
    FitWarning
        If some simulated tests gave no interval. They count as infinitely wide.

    Examples
    --------
    >>> import bayeslife as bl
    >>> found = bl.precision("type2(20, 10)", "exponential", {"rate": 0.01}, "mean_life")
    >>> round(found.factor, 1)
    1.9
    """
    strangers = [name for name in settings if name not in _SETTINGS]
    if strangers:
        raise unknown("setting", strangers[0], _SETTINGS)
    usual = {name: p.default for name, p in inspect.signature(study).parameters.items()}
    asked = {"family": family, "truth": params, "quantities": [quantity], "prob": prob}
    settings = (
        usual | asked | {"losses": "absolute", "method": None, "replications": None} | settings
    )
    if factor is None and width is None:
        found, lost = _simulated(as_plan(plan), settings)
    else:
        name, wanted = ("width", width) if factor is None else ("factor", factor)
        least = 1 if name == "factor" else 0
        if None not in (factor, width) or as_number(wanted, name) <= least:
            raise InputError(
                "Ask for either a `factor` above 1 or a `width` above 0, but not both."
            )
        found, lost = _sized(as_plan(plan), settings, name, as_number(wanted, name))
    for doubt in found.plan.stresses(settings["covariates"]).doubts_about_units():
        warn(doubt)
    if lost:
        warn(
            f"{lost:.0%} of the simulated tests gave no interval, and count as infinitely wide. "
            "Plan a test that has more failures, or give more informative priors."
        )
    return found
