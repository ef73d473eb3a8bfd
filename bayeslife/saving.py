"""Saving a fit, and loading it again."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeslife import families
from bayeslife.data.rows import list_rows, merged
from bayeslife.data.sample import Sample, Scheme
from bayeslife.errors import InputError, quoted, warn
from bayeslife.families import Family, FamilyLike, as_family
from bayeslife.families.lifetime import Lifetime
from bayeslife.inference.draws import Diagnostics, Draws
from bayeslife.inference.empirical import with_fitted_rates
from bayeslife.inference.existence import require_proper
from bayeslife.inference.sampler.nuts import Settings
from bayeslife.inference.solution import Solution, solve_surveyed
from bayeslife.inference.survey import Survey
from bayeslife.model import likelihood, priors
from bayeslife.model.covariates import Regression
from bayeslife.model.specification import parameter_values, specify
from bayeslife.results import idata, storage
from bayeslife.results.fit import Fit
from bayeslife.support.notation import variable_name


def _fingerprint(regression: Regression, life: Lifetime) -> float:
    """Return the first draw's log-likelihood, which tells one family's code from another's."""
    terms = likelihood.terms_of(regression.rows, regression.terms)
    return float(likelihood.log_likelihood(life.map(lambda values: values[0, 0]), terms))


def save(fit: Fit, path: Any) -> None:
    sample, specification, (life, statistics) = fit.sample, fit._specification, fit._draws
    regression = fit._regression
    if any(type(prior) not in priors.BUILT_IN.values() for prior in fit.priors.values()):
        raise InputError(
            "A fit with a prior of your own class cannot be saved: files hold no code."
        )
    groups, dims = idata.groups_of(regression, life, fit.parameters, statistics)
    # The scale parameter can overflow, and estimates must come back to the last digit.
    groups[storage.OWN_GROUP] = {"log_time_scale": np.broadcast_to(life.log_scale, life.shape)}
    settings = dict(sample.scheme.settings)
    if "removed" in settings:
        groups[storage.OWN_GROUP]["removed"], dims["removed"] = settings.pop("removed"), ["failure"]
    if sample.withdrawn is not None:
        groups[storage.OWN_GROUP]["withdrawn"], dims["withdrawn"] = regression.withdrawn, ["row"]
    by_column = {covariate.column: covariate.groups for covariate in regression.covariates}
    for i, (name, values) in enumerate(regression.columns.items()):
        numbers = [by_column[name].index(label) for label in values] if by_column[name] else values
        groups[storage.OWN_GROUP][f"column_{i}"], dims[f"column_{i}"] = np.array(numbers), ["row"]
    description = {
        "covariates": regression.spellings,
        "columns": by_column,
        "origin": {name: float(value) for name, value in life.origin.items()},
        "conditions": dict(fit.conditions),
        "sample": {
            "name": sample.name,
            "unit": sample.unit,
            "notes": sample.notes,
            "read_with": sample.read_with,
        },
        "scheme": {"name": sample.scheme.name, "title": sample.scheme.title, "settings": settings},
        "family": fit.family.name,
        "built_in": families.is_built_in(fit.family),
        "first_log_likelihood": _fingerprint(regression, life),
        "fixed": dict(fit.fixed),
        "method": fit.method,
        "priors": {name: str(prior) for name, prior in fit.priors.items()},
        "default_priors": sorted(specification.defaults) if specification else [],
        "fitted_rates": fit.fitted_rates,
        "settings": fit._settings and fit._settings._asdict(),
        "diagnostics": fit.diagnostics and fit.diagnostics._asdict(),
        "warnings": fit.warnings,
    }
    storage.write(path, description, groups, dims)


def load(path: Any, family: FamilyLike | None = None) -> Fit:
    """Open a fit that `Fit.save` wrote. Nothing in the file is ever executed.

    Parameters
    ----------
    path
        The file.
    family
        Your own family, if the fit used one: the file holds its name, not its code.

    Examples
    --------
    >>> import bayeslife as bl, tempfile
    >>> fit = bl.fit(bl.datasets.load("generator_fans"), method="exact")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fans.nc")
    ...     bl.load(f"{folder}/fans.nc").estimate("B10") == fit.estimate("B10")
    True
    """
    try:
        path = Path(path).expanduser()
        with path.open("rb") as file:
            if file.read(4) != b"\x89HDF":
                raise InputError(f"{quoted(str(path))} is not a fit saved by bayeslife.")
    except (OSError, TypeError) as error:
        raise InputError(
            f"Cannot read {quoted(str(path))}: {getattr(error, 'strerror', error)}."
        ) from error
    try:
        titles = ("posterior", "sample_stats", "constant_data", storage.OWN_GROUP)
        return _rebuild(*storage.read(path, titles), family)
    except InputError:
        raise
    except (OSError, RuntimeError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{quoted(str(path))} is damaged or cut short ({quoted(str(error))})."
        ) from error


def _family(description: dict[str, Any], given: FamilyLike | None) -> Family:
    if given is None and not description["built_in"]:
        raise InputError(
            f"This fit used your own family {quoted(description['family'])}, whose code is not in "
            "the file. Pass it, as in bl.load(path, family=MyFamily)."
        )
    family = as_family(description["family"] if given is None else given)
    if family.name != description["family"]:
        raise InputError(
            f"This fit used the family {quoted(description['family'])}, not {family.name}."
        )
    return family


def _rebuild(description: dict[str, Any], groups: dict[str, Any], given: FamilyLike | None) -> Fit:
    family, own, data = (
        _family(description, given),
        groups[storage.OWN_GROUP],
        groups["constant_data"],
    )
    scheme = Scheme(**description["scheme"])
    if "removed" in own:
        scheme = replace(scheme, settings={"removed": own["removed"], **scheme.settings})
    rows = list_rows(*(data[name] for name in ("lower", "upper", "count", "entry", "cutoff")))
    columns = {
        name: np.array(names, dtype=object)[own[f"column_{i}"]] if names else own[f"column_{i}"]
        for i, (name, names) in enumerate(description["columns"].items())
    }
    labels = description["sample"]
    notes = tuple(map(str, labels["notes"]))
    sample = Sample(
        merged(rows),
        scheme,
        str(labels["name"]),
        str(labels["unit"]),
        notes,
        rows,
        columns,
        dict(labels["read_with"]),
        own.get("withdrawn"),
    )
    regression = Regression.of(sample, description["covariates"])
    fixed = parameter_values(family, description["fixed"], terms=regression.terms)

    def values_of(names: Any) -> dict[str, Any]:
        return {
            n: np.float64(fixed[n]) if n in fixed else groups["posterior"][variable_name(n)]
            for n in names
        }

    shapes, slopes = values_of(family.shapes), values_of(regression.terms)
    life = Lifetime(family, shapes, own["log_time_scale"], slopes, description["origin"])
    draws = Draws(life, groups.get("sample_stats", {}))
    if not np.isclose(
        _fingerprint(regression, draws.life), description["first_log_likelihood"], rtol=1e-6
    ):
        raise InputError(
            f"The family {family.name} does not give the saved likelihood: it, or the file, "
            "has changed."
        )

    method, warnings = description["method"], tuple(map(str, description["warnings"]))
    diagnostics = description["diagnostics"] and Diagnostics(**description["diagnostics"])
    if method == "pymc":
        return Fit(
            sample,
            family,
            fixed,
            regression,
            method,
            warnings,
            Solution.of(draws, None, diagnostics),
        )
    # The saved priors stand, whatever the defaults have become since.
    specification = specify(
        sample, family, description["priors"], fixed, regression.spellings, saved=True
    )
    specification = replace(specification, defaults=frozenset(description["default_priors"]))
    specification = with_fitted_rates(specification, description["fitted_rates"])
    density, settings = specification.density, Settings(**description["settings"])
    survey = Survey.of(density)
    try:
        require_proper(density, survey.peak)
    except InputError as error:  # the version that saved it did not notice, and it must still open
        warnings += (f"{error} None of this fit's numbers can be trusted.",)
        warn(warnings[-1])
    if method == "nuts":
        solution = Solution.of(draws, survey, diagnostics)
    else:
        solution = solve_surveyed(survey, method, settings)
    fit = Fit(
        sample, family, fixed, regression, method, warnings, solution, specification, settings
    )
    vars(fit)["_draws"] = draws.life, dict(draws.statistics)
    return fit.at(description["conditions"]) if description["conditions"] else fit
