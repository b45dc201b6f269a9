"""A PyTensor log density as the C function that nutpie calls.

`nutpie.compile_pymc_model` does the same, but its wrapper cannot be cached and costs every process some eight
seconds. This one goes into PyTensor's disk cache under the graph's own key, so a model is compiled once a machine.
"""

from __future__ import annotations

import dataclasses
import hashlib
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
import pytensor
from nutpie.compile_pymc import CompiledPyMCModel, address_as_void_pointer
from pytensor.link.numba.cache import CACHED_SRC_FUNCTIONS, compile_numba_function_src

from bayesinfra.engine.compat import cache_special_functions
from bayesinfra.engine.sampling.toolchain import guard_cache

guard_cache()
cache_special_functions()

# nuts-rs takes a positive return code as a divergence, and goes on. The `try` holds one short call because,
# under Python 3.11, numba's compile time grows steeply with its length.
LOG_DENSITY = """
def log_density(size, point, gradient_out, logp_out, table_address):
    table = carray(table_address, ({length},), np.int64)
    arguments = (carray(point, (size,)), {arrays})
    try:
        logp, gradient = graph(*arguments)
    except Exception:
        return 1
    logp_out[0] = logp.item()
    for i in range(size):
        gradient_out[i] = gradient[i]
        if not math.isfinite(gradient[i]):
            return 3
    return 0 if math.isfinite(logp_out[0]) else 4
"""
KEEP_POINT = """
def keep_point(size, size_out, point, point_out, table_address):
    for i in range(size):
        point_out[i] = point[i]
    return 0
"""
INTEGER, DOUBLES = numba.types.int64, numba.types.CPointer(numba.types.double)


def _compile(source: str, name: str, signature: Any, key: str | None, **names: Any) -> Any:
    scope = {"__name__": __name__, "np": np, "math": math, "carray": numba.carray, **names}
    key = hashlib.sha256(f"{key}{source}".encode()).hexdigest() if key and pytensor.config.numba__cache else None
    function = compile_numba_function_src(source, name, scope, cache_key=key)
    return numba.cfunc(signature, cache=key is not None)(function)


@cache
def _keep_point() -> Any:
    signature = INTEGER(INTEGER, INTEGER, DOUBLES, DOUBLES, numba.types.voidptr)
    return _compile(KEEP_POINT, "keep_point", signature, "identity")


class NativeDensity:
    """The machine code of a PyTensor function from a point to (log density, gradient)."""

    def __init__(self, function: Any, size: int) -> None:
        self.size = size
        self.shared = function.get_shared()
        arrays, length = [], 0
        for variable in self.shared:
            shape = "".join(f"table[{length + 1 + axis}], " for axis in range(variable.ndim))
            dtype = "bool_" if variable.dtype == "bool" else variable.dtype
            arrays.append(f"carray(pointer(table[{length}]), ({shape}), np.{dtype})")
            length += 1 + variable.ndim
        graph = function.vm.jit_fn
        self.key = CACHED_SRC_FUNCTIONS.get(graph.py_func)
        """Under which the disk cache holds it; None if some part of it cannot be kept."""
        self.code = _compile(
            LOG_DENSITY.format(length=length, arrays=", ".join(arrays)),
            "log_density",
            INTEGER(INTEGER, DOUBLES, DOUBLES, DOUBLES, numba.types.voidptr),
            self.key,
            graph=graph,
            pointer=address_as_void_pointer,
        )

    def for_nutpie(self, arrays: Sequence[np.ndarray], start: Callable[[int], np.ndarray]) -> CompiledPyMCModel:
        """The density with `arrays` as its data (one for each of `shared`), traced as the variable `point`."""
        table = [number for array in arrays for number in (array.ctypes.data, *array.shape)]
        unused: dict[str, Any] = dict.fromkeys(field.name for field in dataclasses.fields(CompiledPyMCModel))
        used = {
            "compiled_logp_func": self.code,
            "compiled_expand_func": _keep_point(),
            "initial_point_func": start,
            "user_data": np.array(table, dtype=np.int64),
            "shared_data": dict(enumerate(arrays)),  # keeps the memory that the table points to alive
            "n_expanded": self.size,
            "shape_info": (["point"], [slice(0, self.size)], [(self.size,)]),
            "dims": {},
            "_coords": {},
            "_n_dim": self.size,
        }
        return CompiledPyMCModel(**(unused | used))
