"""The posterior density, as a PyMC model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm

from bayeslife.errors import InputError
from bayeslife.families.life import Life
from bayeslife.model.combination import OFFSETS, Part, names_of, nodes_of
from bayeslife.model.competing import Modes
from bayeslife.model.density import Density, Pin
from bayeslife.model.likelihood import Term, symbolic_log_likelihood
from bayeslife.support.notation import variable_name


def data_of(density: Density) -> dict[str, np.ndarray]:
    """Return every number in the model, by the name of its `pm.Data`."""
    data: dict[str, Any] = {}
    for kind, (log_times, weight, point) in density.terms.items():
        data |= {f"{kind}_log_time_{i}": log_t for i, log_t in enumerate(log_times)}
        data |= {f"{kind}_term_{i}": term for i, term in enumerate(point.values())}
        data[f"{kind}_weight"] = weight
    for i, name in enumerate(density.spans):
        data |= {f"term_{i}_centre": density.centre[name], f"term_{i}_span": density.spans[name]}
    names = [*density.family.parameters, *density.coefficient_spans]
    data |= {f"{name}_fixed": density.fixed[name] for name in names if name in density.fixed}
    for name, law in density.laws.items():
        data |= {f"{name}_prior_{key}": number for key, number in law.numbers().items()}
    if density.batches:
        data["offset_means"] = np.zeros(density.batches.size)
    for part, _, _, pin in density.scales:
        if pin:
            data |= {f"pin_{name}{part.suffix}": value for name, value in pin._asdict().items()}
    return {name: np.array(value, dtype=float) for name, value in data.items()}


def structure_of(density: Density) -> tuple[Any, ...]:
    """Return what distinguishes two models apart from their `data_of`, which go by position."""
    tree = tuple(
        (type(node.family), repr(node.family.__getstate__()), node.family.parameters)
        if isinstance(node, Part)
        else (node.kind, len(node.members))
        for node in nodes_of(density.family)
    )
    return (
        # One mode alone is no other than its life.
        tuple(node for node in tree if node != (Modes, 1)),
        tuple((kind, len(term.point)) for kind, term in density.terms.items()),
        density.batches and list(density.spans).index(density.batches.term),
        tuple(name in density.fixed for name in names_of(density.family, density.spans)),
        tuple(law.form() for law in density.laws.values()),
        tuple(scale.pin is None for scale in density.scales),
    )


def build(density: Density) -> Any:
    """Return the `pm.Model`: the priors as variables and the likelihood in a `pm.Potential`."""
    model, life = core(density)
    for parameter in density.free_parameters:
        name = variable_name(parameter)
        if name != density.label(parameter) and name in model.named_vars:
            raise InputError(f"The PyMC model needs the name {name!r}; rename that covariate.")
        if name not in model.named_vars:
            pm.Deterministic(name, life.parameter(parameter), model=model)
    return model


def core(density: Density) -> tuple[Any, Life]:
    """Return the model without the parameters that follow from others, and its life."""
    with pm.Model(model=None) as model:
        data = {
            name: pm.Data(variable_name(name), value) for name, value in data_of(density).items()
        }
        values = {name: data[f"{name}_fixed"] for name in density.fixed}
        for name, law in density.laws.items():
            symbolic = law.map(lambda key, _, name=name: data[f"{name}_prior_{key}"])  # type: ignore[misc]
            values[name] = symbolic.to_pymc(pm, density.label(name))
        if batches := density.batches:
            offsets = pm.Normal(batches.variable, data["offset_means"], 1)
            values[OFFSETS] = {batches.term: pm.math.concatenate([np.zeros(1), offsets])}

        def by_term(pattern: str) -> dict[str, Any]:
            return {term: data[pattern.format(i)] for i, term in enumerate(density.spans)}

        scales = tuple(
            s._replace(pin=s.pin and Pin(*(data[f"pin_{f}{s.part.suffix}"] for f in Pin._fields)))
            for s in density.scales
        )
        centre, spans = by_term("term_{}_centre"), by_term("term_{}_span")
        logs = {name: pm.math.log(values[name]) for _, _, name, _ in scales if name}
        life = replace(density, scales=scales, centre=centre, spans=spans).assemble(values, logs)

        terms = {}
        for kind, term in density.terms.items():
            log_times = tuple(data[f"{kind}_log_time_{i}"] for i in range(len(term.log_times)))
            point = {key: data[f"{kind}_term_{i}"] for i, key in enumerate(term.point)}
            terms[kind] = Term(log_times, data[f"{kind}_weight"], point)
        pm.Potential("log_likelihood", symbolic_log_likelihood(life, terms))
    return model, life
