"""A model's log density and gradient in chart coordinates, compiled once per structure.

Data, priors' numbers and the chart are all inputs, so a new data set needs no compiling.
"""

import warnings
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import applys_between

from bayeslife.families.numerical_op import WithSlopes
from bayeslife.inference.chart import Chart
from bayeslife.inference.sampler import handover
from bayeslife.model import pymc_model
from bayeslife.model.density import Density

# The graph has no matrix products, and looking for a BLAS library costs seconds.
_MODE = pytensor.compile.mode.get_mode("NUMBA").excluding("BlasOpt", "local_usmm")
_COMPILED: dict[tuple[Any, ...], handover.Handover] = {}


def _input_like(value: Any) -> Any:
    return pt.tensor(dtype="float64", shape=(None,) * np.ndim(value))


def graph(density: Density, chart: Chart) -> tuple[list[Any], list[Any]]:
    """Return the inputs (position, then `arguments`) and outputs (log density, gradient)."""
    model = pymc_model.build(density)
    data = {variable: _input_like(variable.get_value()) for variable in model.data_vars}
    position = pt.tensor(dtype="float64", shape=(density.dimension,))
    symbolic_chart = chart.map(_input_like)
    x, log_jacobian = symbolic_chart([position[i] for i in range(density.dimension)])
    coordinates = dict(zip(model.value_vars, x, strict=True))
    log_density = clone_replace(model.logp(), coordinates | data) + log_jacobian
    inputs = [position, *symbolic_chart.arrays(), *data.values()]
    return inputs, [log_density, pytensor.grad(log_density, position)]


def arguments(density: Density, chart: Chart) -> list[np.ndarray]:
    """Return the values of the graph's inputs after the position."""
    return [*map(np.array, chart.arrays()), *pymc_model.data_of(density).values()]


def is_compiled(density: Density) -> bool:
    return pymc_model.structure_of(density) in _COMPILED


def for_nutpie(density: Density, chart: Chart) -> Any:
    """Return nutpie's model of the density, in the chart's coordinates."""
    structure = pymc_model.structure_of(density)
    if structure not in _COMPILED:
        try:
            _COMPILED[structure] = _compile(density, chart)
        except Exception as error:  # a damaged cache can fail in any way; other faults will recur
            with pytensor.config.change_flags(numba__cache=False):
                _COMPILED[structure] = _compile(density, chart)
            warnings.warn(
                f"The compile cache could not be used ({type(error).__name__}), so each run will "
                f"compile afresh. If it is damaged, delete {pytensor.config.base_compiledir}.",
                stacklevel=1,
            )
    return _COMPILED[structure](arguments(density, chart))


def _compile(density: Density, chart: Chart) -> handover.Handover:
    with (
        warnings.catch_warnings(),
        # Inside such a model, PyMC drops its checks on the priors' numbers, which we have made.
        pm.Model(model=None, check_bounds=False),
        # With fastmath, fresh and cached code round differently, so a seed would not repeat.
        pytensor.config.change_flags(numba__fastmath=False),
    ):
        warnings.filterwarnings("ignore", "Numba will use object mode")
        warnings.filterwarnings("ignore", "Cannot cache compiled function")
        inputs, outputs = graph(density, chart)
        calls_python = any(
            isinstance(node.op, WithSlopes) for node in applys_between(inputs, outputs)
        )
        compiled = pm.compile(inputs, outputs, mode=_MODE, on_unused_input="ignore")
        # The bare Numba function holds no state, so chains can share it.
        parts = compiled.vm.jit_fn, density.dimension, arguments(density, chart)
        return (not calls_python and handover.through_c(*parts)) or handover.through_python(*parts)
