"""A check for tied failure times that make the posterior of a threshold improper.

Suppose that the density behaves like t^(a - 1) just after the threshold. If m failures are tied at
one time, the likelihood has a factor gap^(m (a - 1)), where the gap is the distance from the
threshold to that time. Its integral over the gap is infinite when a <= 1 - 1/m. The posterior is
then improper if the prior allows such a shape, however little the other data favour it.

The same holds at a free upper end of the support. In this module, a "rise" is the exponent a - 1.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from bayeslife.combined.combination import Component, Node, branches_of, components_of, place_of
from bayeslife.combined.shifted import Shifted
from bayeslife.errors import InputError
from bayeslife.families.family_life import FamilyLife
from bayeslife.model.likelihood import timed_failures
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.support_limits import rise_at_end

# This value stands in for an unbounded end of a shape's prior, and its reciprocal for an end at
# zero.
_EXTREME = 1e3
# Two very small values of log(t / scale), between which the exponent is measured.
_EARLY = np.array([[-1000.0], [-2000.0]])


def _corners(density: LogPosterior, component: Component) -> dict[str, np.ndarray]:
    """Return every combination of the component's shapes at the ends of their priors' ranges.

    Free parameters that are themselves ends of the support are left out.
    """
    ends = {}
    for shape, name in zip(component.family.shapes, component.shape_variables, strict=True):
        bounds = density.prior_densities[name].bounds if name in density.prior_densities else None
        low, high = (bounds.low, bounds.high) if bounds else [density.fixed[name]] * 2
        if not (bounds and shape in component.family.support):
            ends[shape] = [max(low or 1 / _EXTREME, -_EXTREME), min(high, _EXTREME)]
    return dict(zip(ends, np.array([*itertools.product(*ends.values())]).T, strict=True))


def _least(rises: np.ndarray) -> float:
    return float(np.nan_to_num(rises, nan=np.inf, posinf=np.inf).min())


@np.errstate(all="ignore")
def _steepest_rise(density: LogPosterior, component: Component) -> float:
    """Return the smallest exponent a - 1 that the priors allow for a component."""
    # This component's support does not begin at the threshold, so it has no spike there.
    if component.family.support[0]:
        return np.inf
    shapes = dict.fromkeys(component.family.shapes, np.float64(1)) | _corners(density, component)
    near, far = FamilyLife(component.family, shapes, 0.0).log_pdf(_EARLY)
    return _least((near - far) / 1000)


def _moving_ends(density: LogPosterior) -> Iterator[tuple[Node, str, float, bool]]:
    """Yield each end of a support that is a free parameter.

    Each item holds the node of the model, the parameter's name, the smallest exponent a - 1, and
    whether it is the lower end.
    """
    for branch in branches_of(density.family):
        if branch.kind is not Shifted:
            continue
        name = branch.shape_variables[0]
        if name in density.prior_densities:
            rise = min(_steepest_rise(density, component) for component in components_of(branch))
            yield branch, name, rise, True
    for component in components_of(density.family):
        for end, is_start in zip(component.family.support, (True, False), strict=True):
            name = f"{end}{component.suffix}"
            if name in density.prior_densities:
                rises = rise_at_end(component.family, _corners(density, component), is_start)
                yield component, name, _least(rises), is_start


def free_ends(density: LogPosterior) -> list[tuple[Node, bool]]:
    """Return the node of each free end of a support, and whether that is the lower end."""
    return [(node, is_start) for node, _, _, is_start in _moving_ends(density)]


def require_no_spike(density: LogPosterior) -> None:
    """Raise `InputError` if a free end can reach tied failures and make the posterior improper."""
    for node, name, rise, is_start in _moving_ends(density):
        bounds = density.prior_densities[name].bounds
        contributions = timed_failures(density.contributions, place_of(node, density.family))
        log_times, places = np.unique(
            np.hstack([t.log_times[0] for t in contributions]), return_inverse=True
        )
        ties = np.bincount(places, np.hstack([t.weight for t in contributions]))
        times = np.exp(log_times)
        slack = 1 + (1e-14 if is_start else -1e-14)
        ties = ties * (times > bounds.low * slack) * (times <= bounds.high * slack)
        if ties.max(initial=0) > 1 and ties.max() * rise <= -1 + 1e-9:
            tied = times[ties > 1]
            clear = (0, 0.9 * tied[0]) if is_start else (1.1 * tied[-1], 10 * tied[-1])
            raise InputError(
                f"The posterior is improper: {ties.max():.0f} failures are tied at "
                f"{times[np.argmax(ties)]:g}, and the integral of the likelihood is infinite as "
                f"{name} nears that time. If the times are rounded, enter them as intervals "
                "(lower, upper). Or give a prior that ends before that time, as in "
                f"{name}=uniform({clear[0]:g}, {clear[1]:g})."
            )
