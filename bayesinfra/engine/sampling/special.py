"""SciPy's special functions in a form that numba's disk cache can keep, for PyTensor 2.

It calls them through their address in memory, so a model that uses one is compiled again in every process. Called by
name, and with that name bound anew in each process, the same functions can be cached.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from llvmlite import binding
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key
from pytensor.link.numba.dispatch.cython_support import wrap_cython_function
from pytensor.link.numba.dispatch.scalar import scalar_op_cache_key
from pytensor.scalar import math
from scipy.special import cython_special

OPERATIONS = (math.Erfcx, math.Erfinv, math.Erfcinv, math.Psi, math.GammaInc, math.GammaIncC, math.BetaInc)
DOUBLE = np.dtype("float64")


def cache_by_name() -> None:
    for operation in OPERATIONS:
        register_funcify_and_cache_key(operation)(_by_name)


def _by_name(op: Any, node: Any, **_: Any) -> tuple[Any, str]:
    name, count = op.nfunc_spec[0].removeprefix("scipy.special."), len(node.inputs)
    found = wrap_cython_function(getattr(cython_special, name), DOUBLE, [DOUBLE] * count)
    symbol = f"bayesinfra_{name}"
    binding.add_symbol(symbol, found.__wrapper_address__())
    inputs = [f"x{number}" for number in range(count)]
    arguments = [f"np.float64({each})" for each in inputs]
    if found.has_pyx_skip_dispatch():
        arguments.append("np.intc(1)")
    source = f"def {name}({', '.join(inputs)}):\n    return external({', '.join(arguments)})"
    scope = {"__name__": __name__, "np": np, "external": numba.types.ExternalFunction(symbol, found.signature())}
    return numba_njit(compile_numba_function_src(source, name, scope)), scalar_op_cache_key(op, by_name=symbol)
