"""Add the censored-data likelihood to a user's own PyMC model, as a `pm.Potential`.

Each parameter is a scalar, or a vector with one entry for each listed row. The potential is -inf
where a parameter is outside its bounds or the likelihood is NaN.
"""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeslife.combined.combination import Model, bounds_of, life_of
from bayeslife.data.columns import bounded
from bayeslife.errors import InputError
from bayeslife.model.likelihood import ModelRows, contributions_of, symbolic_log_likelihood
from bayeslife.numerics import xp


def _as_tensor(model: Model, name: str, value: Any, rows: int) -> Any:
    value = value if xp.is_symbolic(value) else bounded(value)
    try:
        tensor = pt.as_tensor(value if xp.is_symbolic(value) else np.asarray(value, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers, or a variable of the PyMC model.") from error
    if not xp.is_symbolic(value):
        bounds = bounds_of(model, name)
        if not bounds.hold(tensor.data):
            raise InputError(f"{name} must be {bounds}.")
    shape = tensor.type.shape
    if None in shape:
        shape = tuple(tensor.shape.eval(mode="FAST_COMPILE").tolist())
    if shape not in ((), (1,), (rows,)):
        raise InputError(
            f"{name} has the shape {shape}. Give one value, or one for each of the sample's "
            f"{rows:,} listed rows, as in {name}[group]."
        )
    return (tensor[0] if shape == (1,) else tensor).astype("float64")


def add_potential(
    model: Model,
    data: ModelRows,
    given: Mapping[str, Any],
    terms: list[str],
) -> Any:
    """Add the rows' log-likelihood to the current PyMC model, under the first name that is free."""
    context = pm.Model.get_context(error_if_none=False)
    if context is None:
        raise InputError("Call bl.potential inside `with pm.Model():`.")
    values = {name: _as_tensor(model, name, value, len(data.rows)) for name, value in given.items()}
    is_by_row = any(value.ndim for value in values.values())
    total = pt.zeros(())
    for kind, contribution in contributions_of(data, keeps_rows_apart=is_by_row).items():
        if contribution.weight.size:
            own = {
                n: value[contribution.row] if value.ndim else value for n, value in values.items()
            }
            total += symbolic_log_likelihood(life_of(model, own, terms), {kind: contribution})
    ends = {name: bounds_of(model, name) for name in values}
    inside = [((ends[n].low <= v) & (v <= ends[n].high)).all() for n, v in values.items()]
    names = (f"log_likelihood_{i}" if i > 1 else "log_likelihood" for i in itertools.count(1))
    name = next(name for name in names if context.name_for(name) not in context.named_vars)
    return pm.Potential(name, pt.where(pt.all(inside) & ~pt.isnan(total), total, -np.inf))
