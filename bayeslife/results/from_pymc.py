"""Build a `PosteriorResult` from the draws of a user's own PyMC model."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bayeslife.combined.combination import Model, bounds_of, life_of
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, unknown, warn
from bayeslife.inference.posterior.draws import Draws
from bayeslife.inference.solve import Solution, sampling_faults
from bayeslife.model.likelihood import log_likelihood_by_row
from bayeslife.model.model_data import ModelData
from bayeslife.model.user_input import by_known_name, parameter_values
from bayeslife.results.base import ResultBase
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.support import limits
from bayeslife.support.notation import as_label, as_mapping


class Source(NamedTuple):
    """A user's draws, the variable that holds each parameter, and the entries to `select`."""

    idata: Any
    variables: Mapping[str, str]
    select: Mapping[str, Any]

    @classmethod
    def of(cls, idata: Any, variables: Any, select: Any) -> "Source":
        if not hasattr(idata, "posterior"):
            raise InputError(
                "from_pymc needs the result of pm.sample, which has a posterior group."
            )
        select = as_mapping(select, "select", "{'plant': 'north'}")
        strangers = [dim for dim in select if dim not in idata.posterior.dims]
        if strangers:
            raise unknown("dimension", strangers[0], idata.posterior.dims)
        return cls(idata, as_mapping(variables, "variables", "{'shape': 'k'}"), select)

    def places(self, dim: str, labels: Iterable[Any]) -> np.ndarray:
        known = {as_label(v): i for i, v in enumerate(self.idata.posterior[dim].values.tolist())}
        try:
            return np.array([known[as_label(label)] for label in labels])
        except KeyError as error:
            raise unknown(f"entry of {dim}:", error.args[0], known) from None

    @property
    def selected(self) -> dict[str, int]:
        return {dim: self.places(dim, [label])[0] for dim, label in self.select.items()}

    def draws(self, name: str, family: Model) -> Any:
        """Return a parameter's variable, with no further dimensions than those to select from."""
        posterior = self.idata.posterior
        label = self.variables.get(name, name)
        if label not in posterior.data_vars:
            raise InputError(
                f"The posterior has no variable {label!r}, which {family} needs; it has "
                f"{', '.join(map(str, posterior.data_vars))}. Name it in `variables`, add a "
                "pm.Deterministic of that name, or give its value in `fixed`."
            )
        others = set(posterior[label].dims) - self.select.keys() ^ {"chain", "draw"}
        if others:
            raise InputError(
                f"{label} must be one number per draw, but has the dimensions "
                f"{posterior[label].dims}. Choose an entry with select={{{min(others)!r}: ...}}."
            )
        variable = posterior[label].transpose("chain", "draw", ...)
        bounds = bounds_of(family, name)
        if not bounds.hold(variable.values):
            raise InputError(
                f"Some draws of {name} are not {bounds}. Check that the right variable is named, "
                "and that its prior keeps it in this range."
            )
        return variable


def _entries(variable: Any, places: Mapping[str, Any]) -> np.ndarray:
    values = np.asarray(variable, dtype=float)
    return values[..., *(places[dim] for dim in variable.dims[2:])]


def _by_unit(source: Source, model: ResultBase, variables: Mapping[str, Any]) -> np.ndarray | None:
    """Return the pointwise log-likelihood of a grouped model, with the axes (chain, draw, unit).

    Each unit gets the parameters of its own group, and not those of the selected group. The result
    is None if the sample has no column for the groups, or if the array would be too large.
    """
    sample = model.sample
    size = next(iter(variables.values())).shape[:2]
    grouping = [dim for dim in source.select if dim in sample.columns]
    if not grouping or sample.units * size[0] * size[1] > limits.POINTWISE.most:
        return None
    data = model.model_data.as_listed(sample)
    rows = data.rows
    by_row = np.empty((*size, len(data.rows)))
    keys = np.transpose([source.places(dim, sample.columns[dim].tolist()) for dim in grouping])
    for key in np.unique(keys, axis=0):
        mask = (keys == key).all(axis=1)
        own = source.selected | dict(zip(grouping, key, strict=True))
        values = {name: _entries(variable, own) for name, variable in variables.items()}
        life = life_of(model.family, {**model.fixed, **values}, data.terms)
        by_row[..., mask] = log_likelihood_by_row(life, data.model_rows.take(mask))
    # The units of `Fit.idata` stand in the order of the merged rows.
    order = np.lexsort([rows.cutoff, rows.entry, rows.upper, rows.lower])
    return np.repeat(by_row[..., order], rows.count[order].astype(int), axis=-1)


def adopt(
    source: Source,
    sample: Sample,
    family: Model,
    model_data: ModelData,
    fixed: Mapping[str, float] | None,
) -> PosteriorResult:
    known = parameter_values(family, fixed, model_data.terms)
    idata = source.idata
    model = ResultBase(sample=sample, family=family, fixed=known, model_data=model_data)
    free = model.parameters
    if not free:
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")
    by_known_name(family, source.variables, "variables", model.names)
    for name, variable in idata.posterior.data_vars.items():
        if name in known and not np.allclose(variable, known[name], rtol=1e-9, atol=0):
            raise InputError(
                f"{name} is given as fixed, but the posterior has other draws of it. Leave it out "
                "of `fixed`."
            )
    variables = {name: source.draws(name, family) for name in free}
    values: dict[str, Any] = {name: np.float64(value) for name, value in known.items()}
    values |= {name: _entries(variable, source.selected) for name, variable in variables.items()}

    diverging = getattr(getattr(idata, "sample_stats", None), "diverging", None)
    statistics = {} if diverging is None else {"diverging": np.array(diverging)}
    posterior = Draws(life_of(family, values, model_data.terms), statistics)
    diagnostics = posterior.diagnose(free)
    solution = Solution.of(posterior, None, diagnostics, sampling_faults(diagnostics))
    for message in solution.faults:
        warn(message)
    run: dict[str, Any] = {
        "method": "pymc",
        "warnings": tuple(solution.faults),
        "solution": solution,
    }
    return PosteriorResult(**vars(model) | run, by_unit=_by_unit(source, model, variables))
