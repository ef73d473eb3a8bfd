"""The posterior density, as a PyMC model."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pymc as pm

from bayeslife.model.density import Density, Pin
from bayeslife.model.likelihood import Term, symbolic_log_likelihood
from bayeslife.notation import variable_name


def data_of(density: Density) -> dict[str, np.ndarray]:
    """Return every number in the model, by the name of its `pm.Data`."""
    data: dict[str, Any] = {}
    for kind, (log_times, weight, point) in density.terms.items():
        data |= {f"{kind}_log_time_{i}": log_t for i, log_t in enumerate(log_times)}
        data |= {f"{kind}_term_{i}": term for i, term in enumerate(point.values())}
        data[f"{kind}_weight"] = weight
    for i, name in enumerate(density.spans):
        data |= {f"term_{i}_centre": density.centre[name], f"term_{i}_span": density.spans[name]}
    data |= {f"{name}_fixed": value for name, value in sorted(density.fixed.items())}
    for name, law in density.laws.items():
        data |= {f"{name}_prior_{f.name}": getattr(law, f.name) for f in fields(law)}
    if density.pin is not None:
        data |= {"pin_held": density.pin.held, "pin_on_hazard": density.pin.on_hazard}
    return {name: np.array(value, dtype=float) for name, value in data.items()}


def structure_of(density: Density) -> tuple[Any, ...]:
    """Return all that distinguishes two models apart from their `data_of`."""
    law_types = tuple(type(law) for law in density.laws.values())
    fixed, fixed_terms = (
        tuple(sorted(density.fixed)),
        tuple(n in density.fixed for n in density.spans),
    )
    return density.family, fixed, fixed_terms, law_types, density.pin is None


def build(density: Density) -> Any:
    """Return the `pm.Model`: the priors as variables and the likelihood in a `pm.Potential`."""
    with pm.Model(model=None) as model:
        data = {
            name: pm.Data(variable_name(name), value) for name, value in data_of(density).items()
        }
        values = {name: data[f"{name}_fixed"] for name in density.fixed}
        for name, law in density.laws.items():
            numbers = {f.name: data[f"{name}_prior_{f.name}"] for f in fields(law)}
            label = f"{name}_times_range" if name in density.spans else name
            values[name] = replace(law, **numbers).to_pymc(pm, variable_name(label))

        def by_term(pattern: str) -> dict[str, Any]:
            return {term: data[pattern.format(i)] for i, term in enumerate(density.spans)}

        symbolic = replace(
            density,
            pin=density.pin and Pin(data["pin_held"], data["pin_on_hazard"]),
            centre=by_term("term_{}_centre"),
            spans=by_term("term_{}_span"),
        )
        life = symbolic.assemble(values, pm.math.log(values[name]))
        for parameter in density.free_parameters:
            if variable_name(parameter) not in model.named_vars:
                pm.Deterministic(variable_name(parameter), life.parameter(parameter))

        terms = {
            kind: Term(
                tuple(data[f"{kind}_log_time_{i}"] for i in range(len(term.log_times))),
                data[f"{kind}_weight"],
                by_term(f"{kind}_term_{{}}"),
            )
            for kind, term in density.terms.items()
        }
        pm.Potential("log_likelihood", symbolic_log_likelihood(life, terms))
    return model
