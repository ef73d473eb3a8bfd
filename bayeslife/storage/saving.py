"""Saving a fit, and loading it again."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeslife import priors
from bayeslife.combined import parsing
from bayeslife.combined.combination import (
    Model,
    components_in,
    components_of,
    joined,
    life_of,
)
from bayeslife.combined.parsing import ModelLike, as_model
from bayeslife.data.sample import Sample, with_source
from bayeslife.data.sources import files_of
from bayeslife.errors import InputError, quoted, warn
from bayeslife.families.conditions import Conditions
from bayeslife.families.formulas.family import described
from bayeslife.families.life import Life
from bayeslife.inference.empirical_bayes import with_fitted_rates
from bayeslife.inference.existence.tails import require_proper
from bayeslife.inference.posterior.draws import Diagnostics, Draws
from bayeslife.inference.sampler.nuts import SamplerOptions
from bayeslife.inference.solve import Solution, geometry_of, solve_from_geometry
from bayeslife.model import likelihood
from bayeslife.model.covariates import AlwaysCelsius
from bayeslife.model.model_data import ModelData, modelled
from bayeslife.model.specification import specify
from bayeslife.model.user_input import parameter_values
from bayeslife.results import idata
from bayeslife.results.base import ResultBase
from bayeslife.results.posterior_result import PosteriorResult
from bayeslife.storage import damage, netcdf, samples
from bayeslife.support.files import PathLike, cannot_read, quoted_path, require_apart
from bayeslife.support.notation import variable_name


def _fingerprint(model_data: ModelData, life: Life) -> float:
    """Return the first draw's log-likelihood, which tells one family's code from another's."""
    first = life.map(lambda values: values[0, 0])
    return float(likelihood.log_likelihood(first, model_data.contributions))


def _scale_name(place: int) -> str:
    return f"log_time_scale_{place}" if place else "log_time_scale"


def save(fit: PosteriorResult, path: PathLike) -> None:
    import h5py

    sample = fit.sample
    specification = fit.specification
    model_data = fit.model_data
    # A saved fit may be saved again in its place, since the new file holds all its data.
    require_apart([path], [file for file in files_of(sample.sources) if not h5py.is_hdf5(file)])
    life = fit.draws.life
    diagnostics = fit.solution.diagnostics
    if any(type(prior).__module__ != priors.__name__ for prior in fit.priors.values()):
        raise InputError(
            "A fit with a prior of your own class cannot be saved, because saved fits hold no "
            "code. Use a built-in prior if you need to save the fit."
        )
    groups, dims = idata.groups_of(fit)
    # The scale parameter can overflow, and estimates must come back to the last digit.
    own = groups[netcdf.OWN_GROUP] = {
        _scale_name(i): np.broadcast_to(component.log_scale, life.shape)
        for i, component in enumerate(components_in(life))
    }
    origin = components_in(life)[0].origin
    data = samples.stored(sample)
    groups[samples.GROUP] = data.arrays
    names = parsing.distinct_names(fit.family)
    if fit.by_unit is not None:
        own["by_unit"] = fit.by_unit
        dims["by_unit"] = ["unit"]
    if model_data.latent:
        own["new_offset"] = model_data.latent.values_in(life)[-1]
    description = {
        "covariates": model_data.spellings,
        "always_celsius": [s for s in model_data.spellings if isinstance(s, AlwaysCelsius)],
        "origin": {name: float(value) for name, value in origin.items()},
        "conditions": dict(fit.column_values),
        "modes": model_data.failure_modes.labels,
        "mode_column": model_data.failure_modes.column,
        "absent": fit.absent,
        **data.description,
        "family": fit.family.name,
        "spelling": parsing.spelling_of(fit.family, names),
        "formulas": parsing.formulas_of(fit.family),
        "formula_names": list(names.values()),
        "built_in": parsing.is_built_in(fit.family),
        "first_log_likelihood": _fingerprint(model_data, life),
        "fixed": dict(fit.fixed),
        "method": fit.method,
        "priors": {name: str(prior) for name, prior in fit.priors.items()},
        "default_priors": sorted(specification.defaults) if specification else [],
        "fitted_rates": fit.fitted_rates,
        "settings": fit.settings and fit.settings._asdict(),
        "diagnostics": diagnostics and diagnostics._asdict(),
        "warnings": fit.warnings,
    }
    try:
        _draws(fit, description, groups)  # as `load` will
    except ValueError as error:
        raise InputError(
            f"This fit is not saved, because it could not be loaded again ({error}). Check its "
            "draws, and that its columns and groups have clearly different names."
        ) from error
    dims_by_group = dict.fromkeys(groups, dims) | {samples.GROUP: data.dims}
    netcdf.write(path, description, groups, dims_by_group)


def load(path: PathLike, family: ModelLike | None = None) -> PosteriorResult:
    try:
        path = Path(path).expanduser()
        with path.open("rb") as file:
            if file.read(4) != b"\x89HDF":
                raise InputError(f"{quoted_path(path)} is not a fit saved by bayeslife.")
    except InputError:
        raise
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise cannot_read(path, error) from error
    try:
        titles = ("posterior", "sample_stats", "constant_data", netcdf.OWN_GROUP, samples.GROUP)
        description, groups = netcdf.read(path, titles)
        sample = samples.restored(description, groups)
        place = str(path.resolve())
        files = [place, *_data_files(sample, path)]
        # With a family of the user's own, the call needs code that no report can hold.
        sample = with_source(sample, "load" if family is None else "", place, {}, files)
        return _rebuild(description, groups, sample, family)
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(f"{quoted_path(path)} is too large for the free memory.") from error
    except damage.ERRORS as error:
        raise InputError(
            f"{quoted_path(path)} is damaged or cut short ({quoted(str(error))}). Use another "
            "copy of it, or fit the data again."
        ) from error


def _data_files(sample: Sample, saved: Path) -> list[str]:
    """Find the file that a saved fit's data came from. Only its name is saved, and no folder."""
    candidates = (folder / Path(sample.name).name for folder in (saved.parent, Path()))
    return [str(file.resolve()) for file in candidates if sample.name and os.path.isfile(file)]


def _family(description: dict[str, Any], given: ModelLike | None) -> Model:
    if given is None and not description["built_in"]:
        raise InputError(
            f"This fit used your own family {quoted(description['family'])}, whose code is not in "
            "the file. Pass it, as in bl.load(path, family=MyFamily)."
        )
    formulas = [described(**each) for each in description.get("formulas", [])]
    names = description.get("formula_names", [formula.name for formula in formulas])
    own = dict(zip(names, formulas, strict=True))
    if given is None and len(own) < len(formulas):
        raise InputError(
            "This fit used two formulas of one name, and a file of format 3 does not say which "
            "goes where. Pass the same families again, as in bl.load(path, family={'a': ...})."
        )
    spelling = description.get("spelling", description["family"])
    family = as_model(spelling, own) if given is None else as_model(given)
    modes = description.get("modes")
    if modes and not parsing.labels_of(family):
        family = as_model(dict.fromkeys(modes, family))
    if family.name != description["family"]:
        raise InputError(
            f"This fit used the family {quoted(description['family'])}, not {family.name}."
        )
    return family


def _check(model: ResultBase, parameters: dict[str, Any], groups: dict[str, Any]) -> None:
    own = groups[netcdf.OWN_GROUP]
    log_scales = {
        name: own[name] for name in map(_scale_name, range(len(components_of(model.family))))
    }
    statistics = groups.get("sample_stats", {})
    others = {"diverging": statistics["diverging"]} if "diverging" in statistics else {}
    if model.model_data.latent:
        variable = model.model_data.latent.variable
        others |= {variable: groups["posterior"][variable], "new_offset": own["new_offset"]}
    damage.check_draws(model.family, parameters, log_scales, others)


@np.errstate(all="ignore")
def _draws(model: ResultBase, description: dict[str, Any], groups: dict[str, Any]) -> Draws:
    values = {name: groups["posterior"][variable_name(name)] for name in model.parameters}
    scales = groups[netcdf.OWN_GROUP]
    _check(model, values, groups)
    values |= {name: np.float64(value) for name, value in model.fixed.items()}
    life = life_of(model.family, values, model.model_data.terms)
    latent = model.model_data.latent
    if latent:
        observed = np.moveaxis(groups["posterior"][latent.variable], -1, 0)
        life = latent.attached(life, np.array([*observed, groups[netcdf.OWN_GROUP]["new_offset"]]))
    life = life.at(Conditions(description["origin"]))
    components = [
        replace(p, log_scale=scales[_scale_name(i)]) for i, p in enumerate(components_in(life))
    ]
    life = joined(model.family, components, values)
    found = _fingerprint(model.model_data, life)
    if not np.isclose(found, description["first_log_likelihood"], rtol=1e-6):
        raise InputError(
            f"The family {model.family.name} does not give the saved likelihood, so either the "
            "family or the file has changed. Pass the original family, or fit the data again."
        )
    return Draws(life, groups.get("sample_stats", {}))


def _rebuild(
    description: dict[str, Any], groups: dict[str, Any], sample: Sample, given: ModelLike | None
) -> PosteriorResult:
    family = _family(description, given)
    modes = description.get("mode_column")
    # A file without this key is from a version that took every temperature as Celsius.
    in_celsius = description.get("always_celsius", description["covariates"])
    terms = [AlwaysCelsius(s) if s in in_celsius else s for s in description["covariates"]]
    family, model_data = modelled(sample, family, terms, modes)
    fixed = parameter_values(family, description["fixed"], terms=model_data.terms)
    model = ResultBase(sample=sample, family=family, fixed=fixed, model_data=model_data)
    draws = _draws(model, description, groups)
    method = description["method"]
    damage.check_description(description, draws.life.shape)
    diagnostics = description["diagnostics"] and Diagnostics(**description["diagnostics"])
    warnings = tuple(map(str, description["warnings"]))
    for doubt in model_data.doubts_about_units():
        if doubt not in warnings:
            warnings += (doubt,)
            warn(doubt)
    solution = Solution.of(draws, None, diagnostics)
    fit = PosteriorResult(
        **vars(model), method=method, warnings=warnings, solution=solution, known_draws=draws
    )
    if method == "pymc":
        return _as_left(replace(fit, by_unit=groups[netcdf.OWN_GROUP].get("by_unit")), description)
    # The saved priors stand, whatever the defaults have become since.
    specification = specify(
        sample, family, description["priors"], fixed, fit.covariates, modes, saved=True
    )
    specification = replace(specification, defaults=frozenset(description["default_priors"]))
    specification = with_fitted_rates(specification, description["fitted_rates"])
    geometry = geometry_of(specification.density)
    settings = SamplerOptions(**description["settings"])
    try:
        if geometry:
            require_proper(geometry.density, geometry.peak)
    except InputError as error:  # the version that saved it did not notice, and it must still open
        warnings += (f"{error} None of this fit's numbers can be trusted.",)
        warn(warnings[-1])
    if method == "nuts" or geometry is None:
        solution = Solution.of(draws, geometry, diagnostics)
    else:
        solution = solve_from_geometry(geometry, method, settings)
    fit = replace(
        fit, warnings=warnings, solution=solution, specification=specification, settings=settings
    )
    return _as_left(fit, description)


def _as_left(fit: PosteriorResult, description: dict[str, Any]) -> PosteriorResult:
    fit = fit.at(description["conditions"]) if description["conditions"] else fit
    return fit.without(description["absent"]) if description.get("absent") else fit
