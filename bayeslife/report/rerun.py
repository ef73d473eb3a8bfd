"""The code at the end of a report, which repeats its fit or says which step it cannot."""

from collections.abc import Mapping
from typing import Any

from bayeslife import priors
from bayeslife.combined import parsing
from bayeslife.combined.combination import Combination, Component, Model, Node, components_of
from bayeslife.data.sample import AGE_NOW
from bayeslife.errors import InputError, silence
from bayeslife.families.formulas.family import FormulaFamily
from bayeslife.model.specification import specify
from bayeslife.report.literals import Code, call, cannot_repeat
from bayeslife.report.sample_code import sample_code
from bayeslife.results.posterior_result import PosteriorResult

_YOURS = Code("...")  # which `fit` refuses, so that the code cannot run on without it


def _defined(family: FormulaFamily, name: str) -> str:
    return call("bl.Family.from_formula", **family.definition.arguments() | {"name": name})


def _family_code(model: Model) -> tuple[list[str], Any]:
    """Return the lines that define a model's formulas, and what `fit` takes for the model."""
    if not parsing.is_built_in(model):
        step = f"the family {model.name}, which has a class of your own. Put it in place of '...'."
        return [cannot_repeat(step)], _YOURS
    labels = parsing.labels_of(model)
    members = model.members if isinstance(model, Combination) and labels else [model]
    names = parsing.distinct_names(model)
    lines: list[str] = []
    words: list[str] = []
    for member in members:
        family = member.family if isinstance(member, Component) else member
        if isinstance(family, FormulaFamily):
            variable = f"formula_{list(names).index(family) + 1}"
            # Defined first, it cannot take over a name that a combined life needs.
            lines.insert(0, f"{variable} = {_defined(family, family.name)}")
            words.append(Code(variable))
        else:
            # Within a combined life a formula goes by its name, which must then be its alone.
            lines += [_defined(each, names[each]) for each in parsing.distinct_names(family)]
            words.append(str(parsing.spelling_of(family, names)))
    spelling = dict(zip(labels, words, strict=True)) if labels else words[0]
    return list(dict.fromkeys(lines)), spelling


def _relabelled(name: str, model: Model) -> str:
    """Return a prior's name as it is once `_family_code` has renamed any formula in it."""
    names = parsing.distinct_names(model)
    for component in components_of(model):
        if (
            component.is_wrapped
            and isinstance(component.family, FormulaFamily)
            and name.endswith(component.label)
        ):
            label = Node(path=(*component.path, names[component.family])).suffix
            return name.removesuffix(component.label) + label
    return name


def _priors_today(fit: PosteriorResult, given: Mapping[str, Any]) -> dict[str, str]:
    """Return the priors that `fit` would use with these given, or none if it would refuse them."""
    try:
        with silence():
            model = specify(fit.sample, fit.family, given, fit.fixed, **fit.model_data.arguments)
    except InputError:
        return {}
    return {name: str(prior) for name, prior in model.priors.items()}


def _priors_code(fit: PosteriorResult) -> tuple[list[str], dict[str, Any]]:
    """Return comments on the priors that cannot be repeated, and what `fit` takes for the rest.

    A saved fit's default priors are written out if they are not today's.
    """
    assert fit.specification is not None
    defaults = [name for name in fit.priors if name in fit.specification.defaults]
    given = {name: prior for name, prior in fit.priors.items() if name not in defaults}
    today = _priors_today(fit, given)
    lines = []
    for name in defaults:
        prior = fit.priors[name]
        if today.get(name) == str(prior):
            continue
        trial = _priors_today(fit, given | {name: prior})
        if trial.get(name) == str(prior):
            given[name] = prior
            today = trial
        else:
            step = f"the default prior {name} = {prior} of an earlier version, so its numbers"
            lines.append(cannot_repeat(f"{step} differ. bl.load gives those of the saved fit."))
    spelled: dict[str, Any] = {name: str(prior) for name, prior in given.items()}
    for name, prior in given.items():
        if type(prior).__module__ != priors.__name__:
            step = f"the prior on {name}, which has a class of your own. Put it in place of '...'."
            lines.append(cannot_repeat(step))
            spelled[name] = _YOURS
    return lines, {_relabelled(name, fit.family): prior for name, prior in spelled.items()}


def rerun_code(fit: PosteriorResult) -> str:
    """Return Python that fits the same model to the same data."""
    if fit.specification is None or fit.settings is None:
        return "\n".join(
            [
                cannot_repeat("the sampling of your own PyMC model."),
                "# Sample it, and pass the result to bl.from_pymc.",
            ]
        )
    needed = {*fit.model_data.used_columns, AGE_NOW}
    data = sample_code(fit.sample, [name for name in fit.sample.columns if name in needed])
    formulas, family = _family_code(fit.family)
    on_priors, given = _priors_code(fit)
    arguments = {
        "priors": given,
        "fixed": dict(fit.fixed),
        "covariates": [str(term) for term in fit.covariates],
        "modes": fit.model_data.failure_modes.column,
        "method": fit.method,
    }
    arguments = {key: value for key, value in arguments.items() if value}
    usual = type(fit.settings)()._asdict() | {"seed": None}
    arguments |= {k: v for k, v in fit.settings._asdict().items() if v != usual[k]}
    fitted: str = call("bl.fit", Code("sample"), family, **arguments)
    if fit.column_values:
        fitted = call(f"{fitted}.at", fit.column_values)
    if fit.absent:
        fitted = call(f"{fitted}.without", *fit.absent)
    lines = [*data, *formulas, *on_priors, f"fit = {fitted}", "print(fit)"]
    return "\n".join(["import bayeslife as bl", "", *lines])
