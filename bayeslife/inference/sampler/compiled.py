"""A model's log density and gradient in chart coordinates, compiled once per structure.

Data, priors' numbers and the chart are all inputs, so a new data set needs no compiling. No key
can tell all that a user's family depends on, so the code must prove itself before each run.
"""

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import clone_replace

from bayeslife.errors import InputError
from bayeslife.families.numerical_op import WithSlopes
from bayeslife.inference.batches import BatchChart
from bayeslife.inference.chart import AnyChart, as_points
from bayeslife.inference.sampler import handover
from bayeslife.inference.sampler.handover import Handed, Handover
from bayeslife.model import pymc_model
from bayeslife.model.density import Density
from bayeslife.support import libraries

_PROBES = 4
_COMPILED: dict[tuple[Hashable, bool], Handover] = {}  # by structure, and whether it is public


def _input_like(value: Any) -> Any:
    return pt.tensor(dtype="float64", shape=(None,) * np.ndim(value))


def graph(density: Density, chart: AnyChart | BatchChart) -> tuple[list[Any], list[Any]]:
    """Return the inputs (position, then `arguments`) and outputs (log density, gradient)."""
    model, _ = pymc_model.core(density)
    data = {variable: _input_like(variable.get_value()) for variable in model.data_vars}
    position = pt.tensor(dtype="float64", shape=(None if density.batches else density.dimension,))
    symbolic_chart = chart.map(_input_like)
    x, log_jacobian = symbolic_chart(position if density.batches else list(position))
    coordinates = dict(zip(model.value_vars, x, strict=True))
    log_density = clone_replace(model.logp(), coordinates | data) + log_jacobian
    inputs = [position, *symbolic_chart.arrays(), *data.values()]
    return inputs, [log_density, pytensor.grad(log_density, position)]


def arguments(density: Density, chart: AnyChart | BatchChart) -> list[np.ndarray]:
    """Return the values of the graph's inputs after the position."""
    return [*map(np.array, chart.arrays()), *pymc_model.data_of(density).values()]


def is_compiled(density: Density, public: bool) -> bool:
    return (pymc_model.structure_of(density), public) in _COMPILED


def for_nutpie(density: Density, chart: AnyChart | BatchChart, public: bool) -> Any:
    """Return nutpie's model of the density, in the chart's coordinates.

    The `public` route uses only what PyTensor and nutpie document, and is several times slower.
    """
    key, values = (pymc_model.structure_of(density), public), arguments(density, chart)
    with libraries.own_warning_filters():
        if key in _COMPILED and _agrees(
            handed := _COMPILED[key](values, density.width), density, chart
        ):
            return handed.model
        handed, fault = _renewed(key, density, chart)
    if fault:
        warnings.warn(
            f"The compile cache could not be used ({fault}), so each run will compile afresh. "
            f"If it is damaged, delete {pytensor.config.base_compiledir}.",
            stacklevel=1,
        )
    return handed.model


def _renewed(
    key: tuple[Hashable, bool], density: Density, chart: AnyChart | BatchChart
) -> tuple[Handed, str]:
    """Compile, without the disk cache if need be, and say what was wrong with that."""
    public, fault = key[1], ""
    for use_cache in (True, False):
        try:
            compiled = _compile(density, chart, public, use_cache)
            handed = compiled(arguments(density, chart), density.width)
            if _agrees(handed, density, chart):
                _COMPILED[key] = compiled
                return handed, fault
            fault = "it gave another model's code"
        except Exception as error:  # a damaged cache can fail in any way; other faults will recur
            if not (public and use_cache):
                raise
            fault = type(error).__name__
    raise InputError(
        f"Compiled by PyTensor, the family {density.family.name} gives another likelihood than "
        "on NumPy. Its methods must compute the same on both, with bayeslife.xp and without "
        "`if` on their arguments. The method 'exact' compiles nothing."
    )


@np.errstate(all="ignore")
def _agrees(handed: Handed, density: Density, chart: AnyChart | BatchChart) -> bool:
    """Compare the very code that the sampler will call with the NumPy density."""
    positions = 1.5 * np.random.default_rng(0).normal(size=(_PROBES, density.width))
    positions[0] = 0
    x, log_jacobian = chart(positions.T)
    expected = density(as_points(x)) + log_jacobian
    found = np.array([handed.log_density(position) for position in positions])
    # The two may give up at different places in a far tail, but not at the mode.
    compared = np.isfinite(expected + found)
    return bool(compared[0]) and np.allclose(found[compared], expected[compared], 1e-9, 1e-4)


def _compile(
    density: Density, chart: AnyChart | BatchChart, public: bool, use_cache: bool
) -> Handover:
    # With fastmath, fresh and cached code round differently, so a seed would not repeat.
    flags = {"floatX": "float64", "numba__fastmath": False}
    if not use_cache:
        flags["numba__cache"] = False
    known_flags = {name: value for name, value in flags.items() if hasattr(pytensor.config, name)}
    with (
        pytensor.config.change_flags(**known_flags),
        # Inside such a model, PyMC drops its checks on the priors' numbers, which we have made.
        pm.Model(model=None, check_bounds=False),
    ):
        warnings.filterwarnings("ignore", "Numba will use object mode")
        warnings.filterwarnings("ignore", "Cannot cache compiled function")
        inputs, outputs = graph(density, chart)
        # The graph has no matrix products, and looking for a BLAS library costs seconds.
        mode = pytensor.compile.get_mode("NUMBA").excluding("BlasOpt", "local_usmm")
        compiled = pm.compile(inputs, outputs, mode=mode, on_unused_input="ignore")
        example = arguments(density, chart)
        if public:
            return handover.through_python(handover.one_at_a_time(compiled))
        # The bare Numba function holds no state, so chains can share it.
        bare = compiled.vm.jit_fn
        calls_python = any(isinstance(n.op, WithSlopes) for n in compiled.maker.fgraph.apply_nodes)
        fast = None if calls_python else handover.through_c(bare, example)
        return fast or handover.through_python(bare)
