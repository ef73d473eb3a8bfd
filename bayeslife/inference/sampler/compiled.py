"""The compiled log density and gradient that nutpie samples, in a transport map's coordinates.

Compiling takes far longer than sampling, so it is done once for each model structure. The data, the
priors' hyperparameters and the numbers of the transport map are all inputs of the compiled
function, and a new data set needs no compiling.

A cache key cannot capture everything that a user's own family depends on. Before each run, the
compiled code is therefore compared with the NumPy density at a few points.
"""

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np

from bayeslife.combined.parsing import is_built_in
from bayeslife.errors import InputError
from bayeslife.inference.reparam.transport import Transport, as_points
from bayeslife.inference.sampler import handover, machine_code
from bayeslife.inference.sampler.handover import Handover, NutpieModel
from bayeslife.model.likelihood import error_of_fixed_rules, has_fixed_rules
from bayeslife.model.log_posterior import LogPosterior
from bayeslife.model.pymc import graph_inputs
from bayeslife.support import libraries

_PROBES = 4
# This appears after PyTensor has been imported again, with a temporary cache.
# Without a C++ compiler, PyTensor fuses fewer loops. The result is the same.
_HARMLESS = (
    "Numba will use object mode",
    "Cannot cache compiled function",
    "Loop fusion failed",
    r"\s*Ambiguities exist",
)
# The key is the model's structure, and whether the code is for the public route (see `for_nutpie`).
_COMPILED: dict[tuple[Hashable, bool], Handover] = {}


def arguments(density: LogPosterior, transport: Transport) -> list[np.ndarray]:
    """Return the values of the compiled function's inputs, other than the position."""
    return [
        *map(np.array, transport.arrays()),
        *graph_inputs.data_of(graph_inputs.general(density)).values(),
    ]


def _structure(density: LogPosterior, transport: Transport) -> tuple[Any, ...]:
    return *graph_inputs.structure_of(graph_inputs.general(density)), transport.form


def is_compiled(density: LogPosterior, transport: Transport, public: bool) -> bool:
    return (_structure(density, transport), public) in _COMPILED


def has_used_public_route() -> bool:
    return any(public for _, public in _COMPILED)


def for_nutpie(density: LogPosterior, transport: Transport, public: bool) -> Any:
    """Return nutpie's model of the density, in the coordinates of the transport map.

    There are two routes. The fast one relies on internals of PyTensor, Numba and nutpie. The
    `public` one uses only their documented interfaces, and is much slower.
    """
    key = (_structure(density, transport), public)
    values = arguments(density, transport)
    with libraries.ignoring(*_HARMLESS):
        if key in _COMPILED:
            handed = _COMPILED[key](values, density.width)
            if _agrees(handed, density, transport):
                return handed.model
        handed, fault = _compile_and_check(key, density, transport)
    if fault:
        warnings.warn(
            f"The compile cache could not be used ({fault}), so each run will compile afresh. "
            f"Check that the disk is not full, or else delete {libraries.compile_folder()}.",
            stacklevel=1,
        )
    return handed.model


def _compile_and_check(
    key: tuple[Hashable, bool], density: LogPosterior, transport: Transport
) -> tuple[NutpieModel, str]:
    """Compile and check the model, and try again without the disk cache if that fails.

    Returns the model, and a description of the cache's fault, which is empty if there was none.
    """
    public = key[1]
    fault = ""
    for use_cache in (True, False):
        try:
            compiled = _compile(density, transport, public, use_cache)
            handed = compiled(arguments(density, transport), density.width)
            if _agrees(handed, density, transport):
                _COMPILED[key] = compiled
                return handed, fault
            fault = "it gave another model's code"
        except Exception as error:
            # A damaged cache can raise any exception. A fault with another cause will be raised
            # again on the second attempt.
            if not (public and use_cache):
                raise
            fault = type(error).__name__
    raise InputError(
        f"Compiled by PyTensor, the family {density.family.name} gives another likelihood than "
        "on NumPy. Its methods must compute the same on both, with bayeslife.xp and without "
        "`if` on their arguments. The method 'exact' compiles nothing."
    )


@np.errstate(all="ignore")
def _agrees(handed: NutpieModel, density: LogPosterior, transport: Transport) -> bool:
    """Tell whether the code that the sampler will call agrees with the NumPy density."""
    positions = 1.5 * np.random.default_rng(0).normal(size=(_PROBES, density.width))
    positions[0] = 0
    x, log_jacobian = transport(positions.T)
    expected = density(as_points(x)) + log_jacobian
    # The compiled likelihood uses fixed quadrature rules. Their error is allowed for here, and is
    # checked later at the posterior draws.
    if has_fixed_rules(density.contributions):
        expected += error_of_fixed_rules(
            density.unordered_life(as_points(x)), density.contributions
        )
    found = np.array([handed.log_density(position) for position in positions])
    # Far in a tail, either may overflow before the other does. At the map's centre, both must be
    # finite.
    compared = np.isfinite(expected + found)
    return bool(compared[0]) and np.allclose(found[compared], expected[compared], 1e-9, 1e-4)


def _compile(
    density: LogPosterior, transport: Transport, public: bool, use_cache: bool
) -> Handover:
    name = None if public else _name(density, transport)
    callback = machine_code.load(name) if use_cache and name else None
    if callback:
        return handover.through_callback(callback)
    libraries.prepare_pymc()
    from bayeslife.inference.sampler.graph import compile_density

    return compile_density(graph_inputs.general(density), transport, public, use_cache, name)


def _name(density: LogPosterior, transport: Transport) -> str | None:
    """Return the key of the compiled code on disk, or None if it includes a user's own Python."""
    if not is_built_in(density.family):
        return None
    axes = [value.ndim for value in arguments(density, transport)]
    return repr(
        (_structure(density, transport), type(transport), getattr(transport, "axes", ()), axes)
    )
