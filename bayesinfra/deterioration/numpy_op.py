"""A step of a statement whose values come from a fast NumPy function, for all the draws at once.

PyTensor works out a matrix exponential matrix by matrix, and both sides of every branch of a special function.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.replace import _vectorize_node, clone_replace


class InNumpy(Op):
    """`function` takes arrays, and broadcasts any axes before the inputs' own `ranks`.

    `expression` is the same thing in library operations. It gives the gradient in the first `parameters` inputs, so
    that PyMC can sample the statement as it stands.
    """

    __props__ = ("function", "expression", "ranks", "rank", "parameters")

    def __init__(
        self,
        function: Callable[..., np.ndarray],
        expression: Callable[..., Any],
        *,
        ranks: tuple[int, ...],
        rank: int,
        parameters: int,
    ) -> None:
        self.function, self.expression = function, expression
        self.ranks, self.rank, self.parameters = ranks, rank, parameters

    def __str__(self) -> str:
        return self.function.__name__

    def make_node(self, *given: Any) -> Apply:
        inputs = [pt.as_tensor_variable(each) for each in given]
        leading = max(each.ndim - rank for each, rank in zip(inputs, self.ranks, strict=True))
        return Apply(self, inputs, [pt.tensor(dtype="float64", shape=(None,) * (leading + self.rank))])

    def perform(self, node: Apply, inputs: Sequence[Any], storage: Sequence[list[Any]]) -> None:
        storage[0][0] = np.ascontiguousarray(self.function(*inputs), dtype=float)

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        apart = [each.type() for each in inputs]
        value = self.expression(*apart)
        slopes = pt.grad(None, apart[: self.parameters], known_grads={value: cotangents[0]})
        data = [grad_not_implemented(self, index, inputs[index]) for index in range(self.parameters, len(inputs))]
        return [*clone_replace(slopes, dict(zip(apart, inputs, strict=True))), *data]

    L_op = pullback  # its name before PyTensor 3


@_vectorize_node.register(InNumpy)
def _over_draws(op: InNumpy, node: Apply, *inputs: Any) -> Apply:
    return op.make_node(*inputs)
