"""The posterior density, as a PyMC model."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pymc as pm

from bayeslife.families.lifetime import Lifetime
from bayeslife.model.density import Density
from bayeslife.model.likelihood import Term, symbolic_log_likelihood


def data_of(density: Density) -> dict[str, np.ndarray]:
    """Return every number in the model, by the name of its `pm.Data`."""
    data: dict[str, Any] = {}
    for kind, (log_times, weight) in density.terms.items():
        data |= {f"{kind}_log_time_{i}": log_t for i, log_t in enumerate(log_times)}
        data[f"{kind}_weight"] = weight
    data |= {f"{name}_fixed": value for name, value in sorted(density.fixed.items())}
    for name, law in density.laws.items():
        data |= {f"{name}_prior_{f.name}": getattr(law, f.name) for f in fields(law)}
    if density.prior_u is not None:
        data["b_life_log_cumulative_hazard"] = density.prior_u
    return {name: np.array(value, dtype=float) for name, value in data.items()}


def structure_of(density: Density) -> tuple[Any, ...]:
    """Return all that distinguishes two models apart from their `data_of`."""
    law_types = tuple(type(law) for law in density.laws.values())
    return density.family, tuple(sorted(density.fixed)), law_types, density.prior_u is None


def build(density: Density) -> Any:
    """Return the `pm.Model`: the priors as variables and the likelihood in a `pm.Potential`."""
    family = density.family
    with pm.Model(model=None) as model:
        data = {name: pm.Data(name, value) for name, value in data_of(density).items()}
        values = {name: data[f"{name}_fixed"] for name in density.fixed}
        for name, law in density.laws.items():
            numbers = {f.name: data[f"{name}_prior_{f.name}"] for f in fields(law)}
            values[name] = replace(law, **numbers).to_pymc(pm, name)

        if density.prior_u is None:
            life = Lifetime.from_parameters(family, values)
        else:
            shapes = {shape: values[shape] for shape in family.shapes}
            u, log_time = data["b_life_log_cumulative_hazard"], pm.math.log(values[name])
            life = Lifetime.from_quantile(family, shapes, u, log_time)
            scale = str(family.scale_parameter)
            pm.Deterministic(scale, life.parameter(scale))

        terms = {
            kind: Term(
                tuple(data[f"{kind}_log_time_{i}"] for i in range(len(term.log_times))),
                data[f"{kind}_weight"],
            )
            for kind, term in density.terms.items()
        }
        pm.Potential("log_likelihood", symbolic_log_likelihood(life, terms))
    return model
