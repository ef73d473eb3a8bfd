"""A PyTensor operation around an elementwise NumPy function."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

_STEP = 1e-6


class WithSlopes(Op):
    """Returns the function's value, then its central difference in each argument.

    NUTS stays exact under an approximate gradient: only its efficiency could suffer.
    """

    __props__ = ("function",)

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, inputs, [inputs[0].type() for _ in range(len(inputs) + 1)])

    def perform(self, node: Any, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        count, point = len(inputs), np.array(inputs)
        if point.size == 0:
            results = np.empty((count + 1, *inputs[0].shape))
        else:
            # Positive arguments may be shapes, which a step must not push below zero.
            steps = _STEP * np.where(point > 0, point, 1 - point)
            moved = np.repeat(point[:, None], 2 * count + 1, axis=1)
            for i in range(count):
                moved[i, 1 + i] += steps[i]
                moved[i, 1 + count + i] -= steps[i]
            with np.errstate(all="ignore"):
                values = self.function(*moved)
                slopes = (values[1 : 1 + count] - values[1 + count :]) / (2 * steps)
            results = np.concatenate([values[:1], slopes])
        for output, result in zip(outputs, results, strict=True):
            output[0] = np.array(result)

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [cotangents[0] * slope for slope in outputs[1:]]

    if not hasattr(Op, "pullback"):  # its name in PyTensor 2
        L_op = pullback


def apply(function: Callable[..., Any], *values: Any) -> Any:
    """Return the symbolic value of ``function(*values)``."""
    tensors = [pt.as_tensor(value).astype("float64") for value in values]
    zero = sum(pt.zeros_like(tensor) for tensor in tensors)
    return WithSlopes(function)(*(tensor + zero for tensor in tensors))[0]
