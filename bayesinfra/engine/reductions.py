"""What a statement reduces from its records, such as a column's mean, stays that of the fitted records."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors, walk
from pytensor.tensor.extra_ops import CumOp
from pytensor.tensor.shape import Shape, Shape_i
from pytensor.tensor.sort import ArgSortOp, SortOp

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say

Values = Mapping[Any, np.ndarray]


def inputs_but_shapes(variable: Any) -> Any:
    return variable.owner.inputs if variable.owner and not isinstance(variable.owner.op, Shape | Shape_i) else ()


def held_fixed(outputs: list[Any], once: Values, twice: Values, fitted: Values) -> list[Any]:
    """The outputs, with every reduction over rows taken over the `fitted` ones instead.

    `once` has a value for each tensor and unknown, and `twice` the same with every row given twice.
    """
    columns = {tensor for tensor in fitted if np.shape(once[tensor]) != np.shape(twice[tensor])}
    from_rows = [
        each
        for each in ancestors(outputs)
        if isinstance(each, pt.TensorVariable)
        and not _is_random(each)
        and columns & set(walk([each], inputs_but_shapes))
    ]
    growing = _growing(from_rows, once, twice)
    outside = list(ancestors(outputs, blockers=[each for each in from_rows if each not in growing]))
    if any(each.owner and isinstance(each.owner.op, CumOp | SortOp | ArgSortOp) for each in outside):
        raise InputError(
            "rows_in_turn",
            say("The model sorts its rows or adds them up in turn, so it cannot answer for other rows."),
            advice=say("Work that column out beforehand, and give it in the records."),
        )
    as_fitted = {tensor: pytensor.shared(values) for tensor, values in fitted.items()}
    reduced = [each for each in outside if each in from_rows and each not in growing]
    return list(clone_replace(outputs, {each: clone_replace(each, as_fitted) for each in reduced}))


def _is_random(variable: Any) -> bool:
    return bool(variable.owner and hasattr(variable.owner.op, "ndim_supp"))


def _growing(variables: list[Any], once: Values, twice: Values) -> set[Any]:
    """Those whose shape changes when every row is given twice."""
    if not variables:
        return set()
    plain = {each: each.type() for each in once}
    lengths = clone_replace([each.shape for each in variables], plain, rebuild_strict=False)
    shapes = pytensor.function(list(plain.values()), lengths, mode="FAST_COMPILE", on_unused_input="ignore")
    with np.errstate(all="ignore"):
        before, after = (shapes(*(values[each] for each in plain)) for values in (once, twice))
    return {each for each, a, b in zip(variables, before, after, strict=True) if list(a) != list(b)}
