"""What a statement reduces from its records, such as a column's mean, stays that of the fitted records."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors, walk
from pytensor.tensor.extra_ops import CumOp
from pytensor.tensor.shape import Shape, Shape_i
from pytensor.tensor.sort import ArgSortOp, SortOp

from bayesinfra.custom.table import RECORD
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.model import Data
from bayesinfra.findings.errors import InputError

Draws = Mapping[Any, np.ndarray]


def inputs_but_shapes(variable: Any) -> Any:
    return variable.owner.inputs if variable.owner and not isinstance(variable.owner.op, Shape | Shape_i) else ()


def held_fixed(graph: Graph, asked: Data, fitted: Data, output: Any, given: Draws) -> tuple[Draws, Any]:
    """`output` at the rows `asked`, with every reduction over rows taken over the `fitted` ones instead.

    The draws that are `given` come back under the plain inputs that stand for their variables.
    """
    plain = {variable: variable.type(variable.name) for variable in given}
    output, inputs = clone_replace(output, plain), {plain[variable]: drawn for variable, drawn in given.items()}
    columns = {**graph.data.made, **graph.observed}
    from_rows = [
        each
        for each in ancestors(output.owner.inputs)
        if isinstance(each, pt.TensorVariable) and set(columns.values()) & set(walk([each], inputs_but_shapes))
    ]
    dims = graph.model.named_vars_to_dims
    by_record = {plain[variable] for variable in given if RECORD in dims.get(variable.name, ())}
    growing = _growing(graph, asked, from_rows, {each: drawn[0] for each, drawn in inputs.items()}, by_record)
    if any(
        each.owner and isinstance(each.owner.op, CumOp | SortOp | ArgSortOp)
        for each in _outside(output, from_rows, growing)
    ):
        raise InputError(
            "The model sorts its rows or adds them up in turn, so it cannot answer for other rows. "
            "Work that column out beforehand, and give it in the records."
        )
    values = {**fitted.arrays, **fitted.observed}
    as_fitted = {tensor: pytensor.shared(np.asarray(values[name], tensor.dtype)) for name, tensor in columns.items()}
    length = graph.model.dim_lengths[RECORD]
    as_fitted[length] = pytensor.shared(np.asarray(fitted.lengths()[RECORD], length.dtype))
    reduced = [each for each in _outside(output, from_rows, growing) if each in from_rows and each not in growing]
    return inputs, clone_replace(output, {each: clone_replace(each, as_fitted) for each in reduced})


def _outside(output: Any, from_rows: list[Any], growing: set[Any]) -> list[Any]:
    """The variables on the way to `output`, as far back as its reductions, but none inside one."""
    return list(ancestors([output], blockers=[each for each in from_rows if each not in growing]))


def _growing(graph: Graph, asked: Data, variables: list[Any], point: Draws, by_record: set[Any]) -> set[Any]:
    """Those whose shape changes when every row is given twice."""
    if not variables:
        return set()
    shapes = pytensor.function(
        list(point), [each.shape for each in variables], mode="FAST_COMPILE", on_unused_input="ignore"
    )

    def twice(arrays: Mapping[str, Any]) -> dict[str, np.ndarray]:
        return {name: np.tile(values, 2) for name, values in arrays.items()}

    with np.errstate(all="ignore"):
        before = shapes(*point.values())
        graph.load(replace(asked, arrays=twice(asked.arrays), observed=twice(asked.observed)), graph.priors)
        after = shapes(*(np.tile(value, 2) if each in by_record else value for each, value in point.items()))
        graph.load(asked, graph.priors)
    return {each for each, a, b in zip(variables, before, after, strict=True) if list(a) != list(b)}
