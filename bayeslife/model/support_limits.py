"""The limits that the data set on a threshold, or on another parameter that ends the support.

The likelihood is zero if the support starts after a failure, or ends before the age of a survivor.
The prior is truncated to these limits. That leaves the posterior unchanged, and spares samplers and
grids a jump in the density.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeslife.combined.combination import (
    Component,
    ComponentData,
    Model,
    branches_of,
    components_of,
)
from bayeslife.errors import InputError
from bayeslife.families import Family
from bayeslife.families.family_life import FamilyLife
from bayeslife.families.supports import as_support
from bayeslife.numerics.arrays import Floats

Limits = tuple[float, float]
UNLIMITED = (-math.inf, math.inf)


def limits_of(
    model: Model,
    component_data: Mapping[Any, ComponentData],
    fixed: Mapping[str, float],
    has_terms: bool,
) -> dict[str, Limits]:
    """Return the limits of each such free parameter. Refuse data beyond an end that is fixed."""
    found = {
        name: (-math.inf, own.ceiling(component_data[branch]))
        for branch in branches_of(model)
        for name, own in branch.own_parameters.items()
    }
    is_shifted = any(limits != UNLIMITED for limits in found.values())
    for component in components_of(model):
        family = component.family
        rows, shared = component_data[component]
        if family.on_support is family or shared or is_shifted:
            continue
        if has_terms:
            raise InputError(
                f"Covariates would move the ends of the support of {family}, and such a model "
                "cannot be fitted. Choose another family, or fit without covariates."
            )
        first = float(rows.upper.min())
        last = float(rows.lower.max())
        for end, limits in zip(
            as_support(family.support), [(0, first), (last, math.inf)], strict=True
        ):
            if family.scale_parameter not in (None, end) or not end:  # it moves with the scale
                continue
            name = f"{end}{component.suffix}"
            if isinstance(end, str) and name not in fixed:
                found[name] = limits
                continue
            value = fixed.get(name, end)
            if not limits[0] <= value <= limits[1]:  # type: ignore[operator]
                fact = f"failed by {first:g}" if limits[0] == 0 else f"lived to {last:g}"
                raise InputError(
                    f"A unit {fact}, beyond the support of {family}, which has an end at "
                    f"{value:g}. Check the data and any fixed values, or choose another family."
                )
            if (rows.exact & (rows.lower == value)).any():
                _require_density_at_end(component, fixed, is_start=limits[0] == 0, time=value)  # type: ignore[arg-type]
    return found


@np.errstate(all="ignore")
def rise_at_end(family: Family, shapes: Mapping[str, Floats], is_start: bool) -> np.ndarray:
    """Return the exponent a for which the density behaves as distance^a near an end of support."""
    # Ends that are parameters are put in order, around a scale of 1.
    ends = zip(as_support(family.support), (1.0, 2.0) if is_start else (0.5, 1.0), strict=True)
    placed = {end: np.float64(value) for end, value in ends if end in family.shapes}
    life = FamilyLife(family, {**placed, **shapes}, 0.0)  # type: ignore[dict-item]
    gaps = np.array([[1e-7], [1e-11]]) * (1 if is_start else -1)
    far, near = life.log_pdf(np.log(life.support()[not is_start]) + gaps)
    return (far - near) / np.log(1e4)


def _require_density_at_end(
    component: Component, fixed: Mapping[str, float], is_start: bool, time: float
) -> None:
    family = component.family
    known = component.own(fixed)
    trials = {
        name: np.float64(known[name])
        if name in known
        else family.bounds_of(name).value(np.array([-0.7, 0.9]))
        for name in family.shapes
        if name in known or name not in family.support
    }
    if not (np.abs(rise_at_end(family, trials, is_start)) < 1e-3).all():
        raise InputError(
            f"A failure at {time:g} lies on an end of the support of {family}, where its density "
            "is 0 or infinite. If the time is rounded, enter it as an interval (lower, upper)."
        )
