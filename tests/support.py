"""Cases shared between test modules."""

import json
import warnings
from functools import cache
from pathlib import Path

import bayeslife as bl
from bayeslife import xp

ROOT = Path(__file__).parent.parent
POSTERIORS = json.loads((ROOT / "tests/reference/posteriors.json").read_text())


def sample_of(case):
    if "file" in case:
        return bl.datasets.load(case["file"].removesuffix(".csv"))
    arguments = dict(case["sample"])
    return getattr(bl.Sample, arguments.pop("scheme"))(**arguments)


@cache
def reference_fit(name, method="nuts", seed=1):
    case = POSTERIORS[name]
    options = {"priors": case["priors"], "fixed": case["fixed"], "method": method, "seed": seed}
    return bl.fit(sample_of(case), case["family"], **options)


def quietly(function, *args, **kwargs):
    """Call a function whose warnings are beside the point of the test."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bl.FitWarning)
        return function(*args, **kwargs)


class UserWeibull(bl.Family):
    """The least that a user must write; it has a built-in twin to be compared with."""

    name = "user_weibull"
    parameters = ("shape", "scale")
    scale_parameter = "scale"
    plausible = bl.families.Weibull.plausible

    def log_pdf(self, z, shape):
        return xp.log(shape) + (shape - 1) * z - xp.exp(shape * z)

    def log_sf(self, z, shape):
        return -xp.exp(shape * z)
