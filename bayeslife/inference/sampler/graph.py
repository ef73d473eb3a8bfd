"""From the PyMC model to a compiled log density and gradient, in a transport map's coordinates.

In the graph of the model's log probability, the value variables are replaced by the outputs of the
transport map, and the data by inputs. The log Jacobian is added, PyTensor differentiates the sum,
and Numba compiles both.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import clone_replace

from bayeslife.inference.reparam.transport import Transport
from bayeslife.inference.sampler import handover, scalars
from bayeslife.inference.sampler.handover import Handover
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.pymc import build
from bayeslife.numerics.pytensor_op import WithSlopes


def _input_like(value: Any) -> Any:
    axes = np.ndim(value)
    return pt.tensor(dtype="float64", shape=(None,) * axes) if axes else scalars.scalar_input()


def _graph(density: LogPosterior, transport: Transport) -> tuple[list[Any], list[Any]]:
    """Return the graph's inputs and its outputs.

    The inputs are the position, the arrays of the transport map and the data. The outputs are the
    log density and its gradient.
    """
    model, _ = build.core(density)
    data = {variable: _input_like(variable.get_value()) for variable in model.data_vars}
    # The number of latent variables is an input, so the position then has no fixed length.
    has_fixed_length = density.width == density.dimension
    position = pt.tensor(dtype="float64", shape=(density.dimension if has_fixed_length else None,))
    symbolic_transport = transport.map(_input_like)
    x, log_jacobian = symbolic_transport(list(position) if has_fixed_length else position)
    coordinates = dict(zip(model.value_vars, x, strict=True))
    log_density = clone_replace(model.logp(), coordinates | data) + log_jacobian
    inputs = [position, *map(scalars.bare, [*symbolic_transport.arrays(), *data.values()])]
    return inputs, [log_density, pytensor.grad(log_density, position)]


def compile_density(
    density: LogPosterior,
    transport: Transport,
    public: bool,
    use_cache: bool,
    name: str | None,
) -> Handover:
    """Compile the density, and return the function that hands it to nutpie.

    If `name` is given, it is the key under which the machine code is stored on disk.
    """
    # With fastmath, fresh and cached code round differently, so a seed would not reproduce the same
    # draws.
    flags = {"floatX": "float64", "numba__fastmath": False}
    if not use_cache:
        flags["numba__cache"] = False
    known_flags = {name: value for name, value in flags.items() if hasattr(pytensor.config, name)}
    with (
        pytensor.config.change_flags(**known_flags),
        # Inside this model, PyMC leaves out its checks on the priors' parameters. They have been
        # checked already.
        pm.Model(model=None, check_bounds=False),
    ):
        inputs, outputs = _graph(density, transport)
        # The graph has no matrix products, and looking for a BLAS library costs seconds.
        mode = pytensor.compile.get_mode("NUMBA").excluding("BlasOpt", "local_usmm")
        mode = scalars.with_scalar_arithmetic(mode)
        compiled = pm.compile(inputs, outputs, mode=mode, on_unused_input="ignore")
        if public:
            return handover.through_python(handover.one_at_a_time(compiled))
        # The underlying Numba function holds no state, so parallel chains can share it.
        bare = compiled.vm.jit_fn
        calls_python = any(type(n.op) is WithSlopes for n in compiled.maker.fgraph.apply_nodes)
        fast = (
            None
            if calls_python
            else handover.through_c(bare, [given.ndim for given in inputs[1:]], name)
        )
        return fast or handover.through_python(bare)
