"""Consistency checks on a user's own family, where one wrong formula would bias every fit.

At one set of parameter values and three times, the density, CDF, survival function, hazard and
quantile are compared with each other. The density is compared with a finite difference of the CDF.
"""

import numpy as np

from bayeslife.errors import InputError, unknown
from bayeslife.families.base import Family
from bayeslife.families.family_life import FamilyLife
from bayeslife.families.supports import as_support
from bayeslife.numerics.bounds import POSITIVE, REAL

_CUMULATIVE = ("log_sf", "log_cdf", "log_cumulative_hazard")


def plausible_range(family: Family, name: str) -> tuple[float, float]:
    """Return the 99% range of a shape's default prior."""
    bounds = family.bounds_of(name)
    usual = {POSITIVE: (0.1, 20.0), REAL: (-5.0, 5.0)}.get(bounds) or bounds.value(
        np.log([0.1, 20])
    )
    low, high = family.plausible.get(name, usual)
    return low, high


@np.errstate(all="ignore")
def validate(family: Family) -> None:
    """Refuse a family that is incomplete, or whose functions disagree with each other."""
    title = type(family).__name__
    if not hasattr(family, "name") or not isinstance(getattr(family, "parameters", 0), tuple):
        raise InputError(f"The family {title} needs a `name` and a tuple of `parameters`.")
    ends = [end for end in as_support(family.support) if isinstance(end, str)]
    if family.scale_parameter in family.bounds:
        raise InputError(
            f"The scale of {title} cannot have bounds. To limit it, use a prior such as "
            "uniform(low, high)."
        )
    powers = (family.survival_power, family.cdf_power)
    for name in (family.scale_parameter, *powers, *family.real_parameters, *family.bounds, *ends):
        if name is not None and name not in family.parameters:
            raise unknown(f"parameter of {title}", name, family.parameters)
    for choices in (("log_pdf", "log_hazard"), _CUMULATIVE):
        if not any(family.defines(method) for method in choices):
            raise InputError(f"The family {title} must define one of: {', '.join(choices)}.")

    # Test with values other than 1, since at 1 a misplaced parameter would have no effect.
    values = dict.fromkeys(family.parameters, 1.3)
    for i, name in enumerate(family.shapes):
        low, high = plausible_range(family, name)
        real = family.is_real(name)
        values[name] = (np.linspace if real else np.geomspace)(low, high, 100)[57 + 2 * i]
    life = FamilyLife.from_parameters(family, values)
    u = np.array([-2.0, -0.5, 0.7])
    step = 1e-5
    try:
        z = life.log_time(u)
        cdf = -np.expm1(-np.exp(u))
        slope = (np.exp(life.log_sf(z - step)) - np.exp(life.log_sf(z + step))) / (2 * step)
        claims = {
            "its quantile does not invert its survival function": (life.log_sf(z), -np.exp(u)),
            "its CDF and survival function do not add up to 1": (life.log_cdf(z), np.log(cdf)),
            "its density is not the slope of its CDF": (life.log_pdf(z) + z, np.log(slope)),
            "its hazard is not f / S": (life.log_hazard(z), life.log_pdf(z) + np.exp(u)),
        }
    except TypeError as error:
        raise InputError(
            f"The methods of {title} must take log time and the shapes "
            f"({', '.join(family.shapes)}), without the scale parameter: {error}"
        ) from error
    for power, method in zip(powers, ("log_sf", "log_cdf"), strict=True):
        if power is not None:
            doubled = FamilyLife.from_parameters(family, values | {power: 2 * values[power]})
            claim = f"{method} is not proportional to {power}"
            claims[claim] = (getattr(doubled, method)(z), 2 * getattr(life, method)(z))
    for fault, (found, expected) in claims.items():
        if not np.allclose(found, expected, rtol=1e-5, atol=1e-5):
            raise InputError(
                f"The family {title} is inconsistent: {fault}. Check the formulas in its methods."
            )
