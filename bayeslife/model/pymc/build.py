"""Build the PyMC model of a `LogPosterior`.

Each prior becomes a random variable, and the log-likelihood becomes one `pm.Potential`. The
formulas are the same ones that run on NumPy. The data and the priors' numbers enter as `pm.Data`,
so that compiled code can be used again for other samples (see `graph_inputs`).
"""

from dataclasses import replace
from typing import Any

import pymc as pm

from bayeslife.errors import InputError
from bayeslife.families.life import Life
from bayeslife.model.likelihood import Contribution, symbolic_log_likelihood
from bayeslife.model.log_posterior import LogPosterior, QuantileParameter
from bayeslife.model.pymc.graph_inputs import data_of
from bayeslife.support.notation import variable_name


def build(density: LogPosterior) -> Any:
    """Return the `pm.Model`: the priors as variables and the likelihood in a `pm.Potential`."""
    model, life = core(density)
    for parameter in density.free_parameters:
        name = variable_name(parameter)
        if name != density.label(parameter) and name in model.named_vars:
            raise InputError(f"The PyMC model needs the name {name!r}; rename that covariate.")
        if name not in model.named_vars:
            pm.Deterministic(name, life.parameter(parameter), model=model)
    return model


def core(density: LogPosterior) -> tuple[Any, Life]:
    """Return the PyMC model and its symbolic life, without the derived parameters of `build`."""
    with pm.Model(model=None) as model:
        data = {
            name: pm.Data(variable_name(name), value) for name, value in data_of(density).items()
        }
        values = {name: data[f"{name}_fixed"] for name in density.fixed}
        logs = {}
        for name, prior_density in density.prior_densities.items():
            symbolic = prior_density.map(lambda key, _, name=name: data[f"{name}_prior_{key}"])  # type: ignore[misc]
            values[name], logs[name] = symbolic.with_log(pm, density.label(name))
        latent = density.latent
        latent_values = latent and pm.Normal(latent.variable, data["offset_means"], 1)

        def by_term(pattern: str) -> dict[str, Any]:
            return {term: data[pattern.format(i)] for i, term in enumerate(density.spans)}

        scales = tuple(
            s._replace(
                quantile_parameter=s.quantile_parameter
                and QuantileParameter(
                    *(data[f"pin_{f}{s.component.suffix}"] for f in QuantileParameter._fields)
                ),
                uses_quantile=data.get(f"pin_is_used{s.component.suffix}"),
            )
            for s in density.scales
        )
        centre = by_term("term_{}_centre")
        spans = by_term("term_{}_span")
        life = replace(density, scales=scales, centre=centre, spans=spans).assemble(values, logs)
        if latent:
            life = latent.attached(life, latent_values)

        contributions = {}
        for kind, (log_times, _, conditions, _) in density.contributions.items():
            terms = (data[f"{kind}_term_{i}"] for i in range(len(conditions.arrays())))
            contributions[kind] = Contribution(
                tuple(data[f"{kind}_log_time_{i}"] for i in range(len(log_times))),
                data[f"{kind}_weight"],
                conditions.with_arrays(terms),
            )
        pm.Potential("log_likelihood", symbolic_log_likelihood(life, contributions))
    return model, life
