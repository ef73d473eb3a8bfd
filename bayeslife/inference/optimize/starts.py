"""Starting points for the search for a density's maxima.

Shape parameters are spread over their plausible ranges. For each choice of shapes, the time scale
is set so that the distribution passes through an anchor: a point of the cumulative hazard curve
that the data suggest. Every start thus roughly fits the data, whatever the unit of time.
"""

import itertools
from dataclasses import replace

import numpy as np

from bayeslife.combined.combination import own_variables
from bayeslife.families import Family
from bayeslife.families.validation import plausible_range
from bayeslife.model.log_posterior import HazardPoint, LogPosterior

_MOST = 2000
# The unconstrained coordinates that are tried for a parameter of a combination itself, such as a
# mixture's weight.
_WITHIN_BOUNDS = (-2.0, 2.0, 5.0)


@np.errstate(all="ignore")
def starts(density: LogPosterior) -> np.ndarray:
    """Return starting points in the shape ``(points, *stack, d)``.

    They form a grid of shapes, each with a scale that suits the data. The last point is the centre
    of the priors.
    """
    options = {
        name: [prior_density.centre()] for name, prior_density in density.prior_densities.items()
    }
    for name in options.keys() & own_variables(density.family):
        options[name] += _WITHIN_BOUNDS
    for name, (family, shape) in _free_shapes(density).items():
        # The values go beyond the plausible range too, because censoring can put a peak there.
        places = np.linspace(-0.25, 1.25, 7) if len(family.shapes) <= 2 else np.array([0.25, 0.75])
        values = _across_range(family, shape, places)
        options[name] += [
            density.prior_densities[name].bounds.coordinate(v, np.log(v)) for v in values
        ]
    choices = [*itertools.islice(itertools.product(*options.values()), _MOST)]
    choices.append(choices[0])
    points = np.empty((len(choices), *density.stack_shape, density.dimension))
    for point, choice in zip(points, choices, strict=True):
        for i, coordinate in enumerate(choice):
            point[..., i] = coordinate
    points[:-1] = density.through_anchor(points[:-1])
    if not density.examples:
        return points
    count = max(map(len, density.examples.values()))
    numbers = np.arange(count).reshape(-1, *[1] * len(density.stack_shape))
    suited = _as_in_examples(density, np.repeat(points[:1], count, axis=0), numbers)
    return np.concatenate([suited, points])


def _as_in_examples(density: LogPosterior, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Set the parameters of each component that has no scale parameter, from its `Examples`.

    `numbers` says which example each point takes. Its values are converted to the time of the
    component's anchor.
    """
    points = points.copy()
    for scale in density.scales:
        examples = density.examples.get(scale.component)
        if examples is None:
            continue
        for axis, (name, prior_density) in enumerate(density.prior_densities.items()):
            own_name = name.removesuffix(scale.component.suffix)
            if scale.component.has(name) and own_name in examples.at_one:
                values = examples.value(own_name, numbers % len(examples), scale.anchor.log_time)
                points[..., axis] = prior_density.bounds.coordinate(values, np.log(values))
    return points


@np.errstate(all="ignore")
def scattered(density: LogPosterior, size: int) -> np.ndarray:
    """Return points ``(size, d)`` at which each component fits a random part of the failure times.

    The seed is fixed, so the points are the same in every run.
    """
    rng = np.random.default_rng(0)
    log_times, counts, failed = failures_in(density)
    points = np.tile(
        [float(prior_density.centre()) for prior_density in density.prior_densities.values()],
        (size, 1),
    )
    shapes = _free_shapes(density)
    own = own_variables(density.family)
    for i, (name, prior_density) in enumerate(density.prior_densities.items()):
        if name in shapes:
            values = _across_range(*shapes[name], rng.uniform(0.2, 0.8, size))
            points[:, i] = prior_density.bounds.coordinate(values, np.log(values))
        # If few units have failed, one component may account for just those. So some starts put its
        # weight near the fraction that failed.
        elif name in own:
            points[:, i] = rng.normal(np.log(failed) * rng.integers(-1, 2, size), 1.5)

    def anchor() -> HazardPoint:
        shares = rng.uniform(0.02, 0.98, size)
        log_time = np.quantile(log_times, shares, weights=counts, method="inverted_cdf")
        of_all = np.log(-np.log1p(-shares * failed))
        return HazardPoint(rng.normal(of_all * rng.integers(2, size=size) - 0.3, 0.7), log_time)

    scales = tuple(scale._replace(anchor=anchor()) for scale in density.scales)
    anchored = replace(density, scales=scales)
    return _as_in_examples(anchored, anchored.through_anchor(points), np.arange(size))


def failures_in(density: LogPosterior) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the failures' log times, their counts, and the fraction of the units that failed.

    The anchor's time is included with a negligible count, so the arrays are never empty.
    """
    contributions = [
        contribution for kind, contribution in density.contributions.items() if kind != "survival"
    ]
    log_times = np.concatenate(
        [density.scales[0].anchor[1:], *(t.log_times[-1] for t in contributions)]
    )
    counts = np.concatenate(
        [[1e-9], *(contribution.weight for contribution in contributions)]
    ).clip(0)
    failures = max(counts.sum(), 1)
    survivors = density.contributions["survival"].weight.clip(0).sum()
    return log_times, counts, failures / (failures + survivors)


def _free_shapes(density: LogPosterior) -> dict[str, tuple[Family, str]]:
    """Map each free shape parameter to its family, and to its name within that family."""
    components = (scale.component for scale in density.scales)
    shapes = {name + p.suffix: (p.family, name) for p in components for name in p.family.shapes}
    return {name: shape for name, shape in shapes.items() if name in density.prior_densities}


def _across_range(family: Family, shape: str, places: np.ndarray) -> np.ndarray:
    """Return values of a shape, where the `places` 0 and 1 are the ends of its plausible range."""
    real = family.is_real(shape)
    ends = np.array(plausible_range(family, shape))
    low, high = ends if real else np.log(ends)
    values = low + places * (high - low)
    return values if real else np.exp(values)
