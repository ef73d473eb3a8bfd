"""The values that the data rule out, for a parameter at an end of the support."""

import math
from collections.abc import Mapping
from typing import Any

from bayeslife.errors import InputError
from bayeslife.families.supports import as_support
from bayeslife.model.combination import Evidence, Model, branches_of, parts_of

Limits = tuple[float, float]
UNLIMITED = (-math.inf, math.inf)


def limits_of(
    model: Model, evidence: Mapping[Any, Evidence], fixed: Mapping[str, float], has_terms: bool
) -> dict[str, Limits]:
    """Return each such free parameter's limits, refusing data beyond an end that is known."""
    found = {
        name: (-math.inf, own.ceiling(evidence[branch]))
        for branch in branches_of(model)
        for name, own in branch.own_parameters.items()
    }
    is_shifted = any(limits != UNLIMITED for limits in found.values())
    for part in parts_of(model):
        family, (rows, shared) = part.family, evidence[part]
        if family.on_support is family or shared or is_shifted:
            continue
        if has_terms:
            raise InputError(f"Covariates would move the ends of {family}, which cannot be fitted.")
        first, last = float(rows.upper.min()), float(rows.lower.max())
        for end, limits in zip(
            as_support(family.support), [(0, first), (last, math.inf)], strict=True
        ):
            if family.scale_parameter not in (None, end) or not end:  # it moves with the scale
                continue
            name = f"{end}{part.suffix}"
            if isinstance(end, str) and name not in fixed:
                found[name] = limits
            elif not limits[0] <= (value := fixed.get(name, end)) <= limits[1]:  # type: ignore[operator]
                fact = f"failed by {first:g}" if limits[0] == 0 else f"lived to {last:g}"
                raise InputError(f"A unit {fact}, beyond the support of {family}, at {value:g}.")
    return found
