"""Bayesian analysis of censored life-test data.

Names load on first use, so that ``import bayeslife`` and ``bayeslife --help`` are instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayeslife.errors import FitWarning, InputError
from bayeslife.support import VERSION

if TYPE_CHECKING:
    from bayeslife import families, studies
    from bayeslife.api.fit import Fit
    from bayeslife.api.fitting import fit, from_pymc, load, log_likelihood, mle
    from bayeslife.api.mle import MLE
    from bayeslife.data.sample import Sample
    from bayeslife.decisions import losses
    from bayeslife.decisions.estimate import Estimate
    from bayeslife.families import Family, xp
    from bayeslife.inference.removal_probability import removal_probability
    from bayeslife.model import priors, quantities
    from bayeslife.reading import datasets
    from bayeslife.reading.read import read
    from bayeslife.simulation import plans
    from bayeslife.studies.running import study
    from bayeslife.workflow.ranking import compare

__version__ = VERSION
__all__ = [
    "MLE",
    "Estimate",
    "Family",
    "Fit",
    "FitWarning",
    "InputError",
    "Sample",
    "compare",
    "datasets",
    "families",
    "fit",
    "from_pymc",
    "load",
    "log_likelihood",
    "losses",
    "mle",
    "plans",
    "priors",
    "quantities",
    "read",
    "removal_probability",
    "studies",
    "study",
    "xp",
]

_MODULES = {
    "datasets": "reading.datasets",
    "families": "families",
    "losses": "decisions.losses",
    "plans": "simulation.plans",
    "priors": "model.priors",
    "quantities": "model.quantities",
    "studies": "studies",
    "xp": "families.xp",
}
_HOMES = {
    "Estimate": "decisions.estimate",
    "Family": "families",
    "Fit": "api.fit",
    "MLE": "api.mle",
    "Sample": "data.sample",
    "compare": "workflow.ranking",
    "read": "reading.read",
    "removal_probability": "inference.removal_probability",
    "study": "studies.running",
} | dict.fromkeys(["fit", "from_pymc", "load", "log_likelihood", "mle"], "api.fitting")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
