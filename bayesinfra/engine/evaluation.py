"""Parts of a statement worked out under all the draws at once, in NumPy, with nothing compiled."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
from pymc.logprob.utils import local_remove_check_parameter
from pymc.pytensorf import compile as compile_random
from pytensor.graph.replace import clone_replace, vectorize_graph
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import ancestors
from pytensor.tensor.elemwise import Elemwise

from bayesinfra.engine.compat import quiet

Draws = Mapping[str, np.ndarray]
"""Of each free variable, along the first axis."""
Inputs = Mapping[Any, np.ndarray]
AT_ONCE = 400_000
"""Draws times rows. More is slower, for want of cache."""

# Nothing is rewritten for speed: that joins steps into ones which NumPy lacks, and those go number by number.
PLAIN = pytensor.compile.mode.Mode(linker="py", optimizer="merge")
NUMPY_LACKS: Mapping[Any, Callable[..., Any]] = {
    ps.Softplus: lambda x: pt.maximum(x, 0) + pt.log1p(pt.exp(-pt.abs(x))),
    ps.Log1mexp: lambda x: pt.switch(x < -np.log(2), pt.log1p(-pt.exp(x)), pt.log(-pt.expm1(x))),
    ps.Clip: lambda x, lower, upper: pt.minimum(pt.maximum(x, lower), upper),
    ps.Second: lambda shaped, x: pt.switch(shaped, x, x),
    ps.Cast: lambda x: x * np.float64(1),
    ps.Add: lambda *terms: reduce(pt.add, terms) if len(terms) > 2 else None,
    ps.Mul: lambda *terms: reduce(pt.mul, terms) if len(terms) > 2 else None,
}


@node_rewriter([Elemwise])
def _in_numpy(_: Any, node: Any) -> list[Any] | None:
    other_form = NUMPY_LACKS.get(type(node.op.scalar_op))
    found = other_form(*node.inputs) if other_form else None
    return [found] if found is not None and found.dtype == node.outputs[0].dtype else None


def over_draws(outputs: Sequence[Any], batched: Mapping[Any, Any]) -> list[Any]:
    """The outputs with the `batched` variables, which have a first axis of draws, in place of their own."""
    rewrites = in2out(local_remove_check_parameter, _in_numpy)
    vectorised = vectorize_graph(rewrite_graph(clone_replace(outputs), include=(), custom_rewrite=rewrites), batched)
    return [each if each.ndim > own.ndim else each[None] for each, own in zip(vectorised, outputs, strict=True)]


class Function:
    """Tensors of a statement, as a function of its unknowns' draws and of its data."""

    def __init__(self, outputs: Sequence[Any], unknowns: Sequence[Any], tensors: Sequence[Any]) -> None:
        used = set(ancestors(outputs))
        self.unknowns = [each.name for each in unknowns if each in used]
        self.tensors = [each for each in tensors if each in used]
        batched = {
            each: pt.tensor(shape=(None, *each.type.shape), dtype=each.dtype) for each in unknowns if each in used
        }
        given = {each: each.type() for each in self.tensors}
        with quiet():
            vectorised = clone_replace(over_draws(outputs, batched), given)
            inputs = [*batched.values(), *given.values()]
            self._function = pytensor.function(inputs, vectorised, mode=PLAIN, on_unused_input="ignore")
        self._one_at_a_time = threading.Lock()

    def pieces(self, draws: Draws, inputs: Inputs, count: int, rows: int) -> Iterator[list[np.ndarray]]:
        """The outputs under so many of the `count` draws at a time as suits their number of `rows`."""
        step = max(AT_ONCE // max(rows, 1), 1)
        for start in range(0, count, step):
            size = min(step, count - start)
            unknowns = [draws[name][start : start + size] for name in self.unknowns]
            with self._one_at_a_time, np.errstate(all="ignore"):
                found = self._function(*unknowns, *(inputs[each] for each in self.tensors))
            yield [np.broadcast_to(each, (size, *each.shape[1:])) for each in found]

    def __call__(self, draws: Draws, inputs: Inputs, count: int, rows: int) -> list[np.ndarray]:
        return [np.concatenate(each) for each in zip(*self.pieces(draws, inputs, count, rows), strict=True)]


def draw_by_draw(output: Any, draws: Mapping[Any, np.ndarray], inputs: Inputs, count: int, seed: int) -> np.ndarray:
    """A random variable under each draw in turn. It is slower than all at once, but serves any distribution."""
    with quiet():
        plain = {each: each.type() for each in (*draws, *inputs)}
        function = compile_random(
            list(plain.values()),
            clone_replace(output, plain, rebuild_strict=False),
            random_seed=seed,
            mode="FAST_COMPILE",
            on_unused_input="ignore",
        )
        points = zip(*draws.values(), strict=True) if draws else [()] * count
        return np.array([np.array(function(*point, *inputs.values())) for point in points])
