"""Optimal progressive censoring: the removal scheme that gives the most Fisher information."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy import special

from bayeslife.combined.combination import Model, bounds_of, components_of, life_of
from bayeslife.combined.parsing import ModelLike, as_model, labels_of
from bayeslife.errors import InputError, unknown, warn
from bayeslife.families.life import Life
from bayeslife.model.quantities import as_quantity, is_real_parameter
from bayeslife.model.user_input import all_parameter_values
from bayeslife.numerics.arrays import Floats
from bayeslife.simulation.plans import Progressive
from bayeslife.support import limits
from bayeslife.support.frames import as_list
from bayeslife.support.notation import as_size, as_whole

CRITERIA = ("determinant", "trace", "integrated")
_EXHAUSTIVE = 400_000_000  # schemes times units times failures
_BLOCK = 100_000  # schemes times failures in one step
_STEP = 1e-5
_LOG_HAZARDS = np.arange(-36, 4, 0.02)


class BestRemovals(Progressive):
    """The progressive test plan that `bayeslife.best_removals` found.

    It can be used like any other plan of `bayeslife.plans`.

    Attributes
    ----------
    removed : tuple of int
        The number of survivors to remove at each failure.
    criterion : str
        The criterion that was minimised.
    value : float
        The criterion's value for this plan.
    is_exhaustive : bool
        Whether every possible scheme was tried.
    """

    criterion: str
    value: float
    is_exhaustive: bool

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Progressive) and str(self) == str(other)

    __hash__ = Progressive.__hash__


class _Information:
    """The expected Fisher information of progressive censoring schemes.

    Each observed failure adds the outer product of the gradient of its log hazard. So a scheme's
    information is a sum over the ranks of all n lifetimes: the probability that the scheme observes
    that rank, times the expected outer product at that rank.
    """

    @np.errstate(all="ignore")
    def __init__(self, model: Model, values: Mapping[str, float], free: list[str], n: int) -> None:
        self.model = model
        self.values = values
        self.free = free
        self.n = n
        u = _LOG_HAZARDS
        ranks = np.arange(1, n + 1)[:, None]
        self.log_times = life_of(model, values).log_time(u)
        slopes = self.slopes_by_age(lambda life: life.log_hazard(self.log_times))
        logs = (ranks - 1) * np.log(-np.expm1(-np.exp(u))) - (n - ranks + 1) * np.exp(u) + u

        def by_rank(stride: int) -> np.ndarray:
            chances = special.softmax(logs[:, ::stride], axis=1)
            own = slopes[:, ::stride]
            return np.einsum("ku,iu,ju->kij", chances, own, own)

        self.by_rank = by_rank(1)
        fine, coarse = (np.diag(each.sum(axis=0)) for each in (self.by_rank, by_rank(2)))
        if not np.allclose(coarse, fine, rtol=0.01, atol=1e-9):
            raise InputError(
                f"The hazard of {model.name} changes too sharply at these values for its "
                "information to be integrated. Plan with a simpler life."
            )

    @np.errstate(all="ignore")
    def slopes(self, function: Callable[[Life], Floats]) -> np.ndarray:
        """Differentiate by the log of each positive parameter, and by each real one."""

        def moved(name: str, step: float) -> Floats:
            value = self.values[name]
            is_real = bounds_of(self.model, name).low < 0
            changed = np.float64(value + step if is_real else value * math.exp(step))
            return function(life_of(self.model, {**self.values, name: changed}))

        slopes = [(moved(name, _STEP) - moved(name, -_STEP)) / (2 * _STEP) for name in self.free]
        return np.array(np.broadcast_arrays(*slopes))

    def slopes_by_age(self, function: Callable[[Life], np.ndarray]) -> np.ndarray:
        """Return the `slopes` at each of `_LOG_HAZARDS`; 0 at ages that no unit fails at."""
        slopes = self.slopes(function)
        is_known = np.isfinite(slopes).all(axis=0)
        chances = special.softmax(_LOG_HAZARDS - np.exp(_LOG_HAZARDS))
        if self.n * (chances @ (~is_known & np.isfinite(self.log_times))) > 1e-3:
            raise InputError(
                f"The Fisher information of {self.model.name} cannot be computed at these values. "
                "This happens when a parameter sets an end of the support. Name that parameter in "
                "`fixed`."
            )
        return np.where(is_known, slopes, 0.0)

    def of(self, schemes: np.ndarray) -> np.ndarray:
        on_test = np.cumsum(schemes[:, ::-1] + 1, axis=1)[:, ::-1].T
        seen_so_far = np.eye(len(on_test), 1) * np.ones(len(schemes))
        is_seen = []
        for gone in range(self.n):
            seen_next = seen_so_far * on_test / (self.n - gone)
            is_seen.append(seen_next.sum(axis=0))
            seen_so_far = np.maximum(seen_so_far - seen_next, 0)
            seen_so_far[1:] += seen_next[:-1]
        return np.einsum("ks,kij->sij", is_seen, self.by_rank)


def _criterion(information: _Information, name: str) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function of the information that the best scheme makes least."""
    if name == "determinant":
        return lambda matrices: 1 / np.linalg.det(matrices)
    if name == "trace":
        weights = np.eye(len(information.free))
    elif name in ("integrated", "integrated_variance"):
        slopes = information.slopes_by_age(lambda life: life.log_time(_LOG_HAZARDS))
        weights = slopes * special.softmax(_LOG_HAZARDS - np.exp(_LOG_HAZARDS)) @ slopes.T
    else:
        try:
            quantity = as_quantity(name, information.model)
        except InputError:
            raise unknown("criterion", name, (*CRITERIA, "a quantity such as B10")) from None
        is_real = is_real_parameter(quantity, information.model)
        slopes = information.slopes(quantity.value if is_real else quantity.log_value)
        if not np.isfinite(slopes).all():
            raise InputError(
                f"{quantity} is 0 or infinite at these values. Choose another criterion."
            )
        weights = np.outer(slopes, slopes)
    return lambda matrices: np.einsum("sij,ji->s", np.linalg.inv(matrices), weights)


def _every_scheme(n: int, failures: int) -> Iterator[np.ndarray]:
    cuts = itertools.combinations(range(1, n), failures - 1)
    while block := list(itertools.islice(cuts, _BLOCK // failures)):
        yield np.diff(np.array(block, int).reshape(len(block), -1), prepend=0, append=n) - 1


def _neighbours(scheme: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the schemes in which one, half or all of a stage's removals go to another stage."""
    stages = np.eye(len(scheme), dtype=int)
    for stage in np.flatnonzero(scheme):
        for moved in sorted({1, (scheme[stage] + 1) // 2, scheme[stage]}):
            yield scheme + moved * (stages - stages[stage])


def _regular_model(
    family: ModelLike, params: Any, fixed: Any
) -> tuple[Model, dict[str, float], list[str]]:
    model = as_model(family)
    values = all_parameter_values(model, params, "params")
    fixed = as_list(fixed)
    strangers = [name for name in fixed if name not in values]
    if strangers:
        raise unknown(f"parameter of {model}:", strangers[0], values)
    free = [name for name in values if name not in fixed]
    if not free:
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")
    ends = [
        f"{end}{component.suffix}"
        for component in components_of(model)
        for end in component.family.support
    ]
    if any(name in ends or name.startswith("threshold") for name in free):
        raise InputError("An end of the support has no Fisher information. Name it in `fixed`.")
    if labels_of(model) or life_of(model, values).ever_fails() < 1:
        raise InputError(
            "Removals can be planned only for a life without named modes, in which every unit "
            "fails in the end. Plan with a simpler life."
        )
    return model, values, free


def best_removals(
    n: int,
    failures: int,
    family: ModelLike,
    params: Mapping[str, float],
    criterion: str = "determinant",
    fixed: Iterable[str] = (),
) -> BestRemovals:
    """Find the optimal removal scheme for a progressive type II censored test.

    The best scheme minimises a function of V, the inverse of the expected Fisher information. V is
    the large-sample covariance of the maximum likelihood estimates, with each positive parameter on
    the log scale.

    Parameters
    ----------
    n
        The number of units on test, up to 1,000.
    failures
        The number of failures to observe.
    family
        The lifetime distribution that you expect, as in `fit`.
    params
        The value that you expect for every parameter (the planning values).
    criterion
        What to minimise. ``"determinant"`` is that of V (D-optimality), and ``"trace"`` is that of
        V (A-optimality). A quantity, such as ``"B10"``, means the variance of its log.
        ``"integrated"`` means the average of that variance over all B-lives.
    fixed
        The names of any parameters that the analysis will treat as known.

    Returns
    -------
    BestRemovals
        A progressive plan, with the scheme in `removed` and the criterion's `value`.

    Warns
    -----
    FitWarning
        If there were too many schemes to try them all. The result then comes from a local search,
        and a better scheme may exist.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plan = bl.best_removals(10, 5, "weibull", {"shape": 1, "scale": 1})
    >>> plan.removed, round(plan.value, 4)
    ((0, 5, 0, 0, 0), 0.0183)
    """
    n = as_size(n, "n", limits.REMOVAL_UNITS)
    failures = as_whole(failures, "failures", most=n)
    information = _Information(*_regular_model(family, params, fixed), n)
    badness = _criterion(information, criterion)
    if not np.linalg.cond(information.by_rank.sum(axis=0)) < 1e9:
        raise InputError(
            "No test could estimate all these parameters separately. Name some in `fixed`."
        )

    def best_of(blocks: Iterable[np.ndarray]) -> tuple[float, np.ndarray]:
        scored = ((badness(information.of(block)), block) for block in blocks)
        return min(((v.min(), block[v.argmin()]) for v, block in scored), key=lambda pair: pair[0])

    count = math.comb(n - 1, failures - 1)
    is_exhaustive = count * n * failures <= _EXHAUSTIVE or count <= failures
    if is_exhaustive:
        value, scheme = best_of(_every_scheme(n, failures))
    else:
        value, scheme = best_of([(n - failures) * np.eye(failures, dtype=int)])
        while True:
            next_value, next_scheme = best_of(_neighbours(scheme))
            is_better = next_value < value * (1 - 1e-9)
            if not is_better:
                break
            value = next_value
            scheme = next_scheme
        warn(
            f"This plan comes from a search, since about 10^{math.log10(count):.0f} schemes are "
            "too many to try. Moving units between any two stages does not improve it, but a "
            "better scheme may exist."
        )
    plan = BestRemovals(scheme)
    vars(plan).update(criterion=str(criterion), value=float(value), is_exhaustive=is_exhaustive)
    return plan
