"""An analysis from the draws of a user's own PyMC model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, warn
from bayeslife.inference.draws import Draws
from bayeslife.inference.solution import Solution, sampling_faults
from bayeslife.model.combination import Model, bounds_of, life_of
from bayeslife.model.given import parameter_values
from bayeslife.model.regression import Regression
from bayeslife.results.analysis import Analysis
from bayeslife.results.setting import Setting


def adopt(
    idata: Any,
    sample: Sample,
    family: Model,
    regression: Regression,
    fixed: Mapping[str, float] | None,
) -> Analysis:
    known = parameter_values(family, fixed)
    if not hasattr(idata, "posterior"):
        raise InputError("from_pymc needs the result of pm.sample, which has a posterior group.")
    free = [name for name in family.parameters if name not in known]
    if not free:
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")
    values: dict[str, Any] = {name: np.float64(value) for name, value in known.items()}
    for name, variable in idata.posterior.data_vars.items():
        if name in known and not np.allclose(variable, known[name], rtol=1e-9, atol=0):
            raise InputError(f"{name} is given as fixed, but the posterior has other draws of it.")
    for name in free:
        if name not in idata.posterior.data_vars:
            raise InputError(
                f"The posterior has no variable {name!r}, which {family} needs; it has "
                f"{', '.join(map(str, idata.posterior.data_vars))}. Add a pm.Deterministic of "
                "that name, or give its value in `fixed`."
            )
        variable = idata.posterior[name]
        if set(variable.dims) != {"chain", "draw"}:
            raise InputError(
                f"{name} must be one number per draw, but has the dimensions {variable.dims}. "
                "Select one group first, with idata.sel(...)."
            )
        values[name] = np.array(variable.transpose("chain", "draw"), dtype=float)
        if not (bounds := bounds_of(family, name)).hold(values[name]):
            raise InputError(f"Some draws of {name} are not {bounds}.")

    diverging = getattr(getattr(idata, "sample_stats", None), "diverging", None)
    statistics = {} if diverging is None else {"diverging": np.array(diverging)}
    posterior = Draws(life_of(family, values), statistics)
    diagnostics = posterior.diagnose(free)
    solution = Solution.of(posterior, None, diagnostics, sampling_faults(diagnostics))
    for message in solution.faults:
        warn(message)
    model = Setting(sample=sample, family=family, fixed=known, regression=regression)
    return Analysis(
        **vars(model), method="pymc", warnings=tuple(solution.faults), solution=solution
    )
