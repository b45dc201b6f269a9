"""A user's function as a statement, and what can be learnt of it by building it once on made-up rows."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.censored import CensoredRV
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors, walk
from pytensor.scalar import Cast

from bayesinfra.custom import prepare, table
from bayesinfra.custom.declaration import Declared, blamed_on
from bayesinfra.engine.compat import quiet
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.reductions import inputs_but_shapes
from bayesinfra.findings.errors import unknown
from bayesinfra.findings.text import say, sentences

PARAMETERS: Mapping[str, Callable[..., tuple[float, ...]]] = {
    **dict.fromkeys(("Normal", "LogNormal", "StudentT", "Beta", "Uniform", "InverseGamma"), lambda *values: values),
    "HalfNormal": lambda *values: values[-1:],
    "HalfCauchy": lambda *values: values[-1:],
    "Exponential": lambda scale: (1 / scale,),
    "Gamma": lambda shape, scale: (shape, 1 / scale),
}
"""From the parameters that PyTensor holds to those of a prior's text."""


def build(graph: Graph, declared: Declared, facts: Mapping[str, Any]) -> None:
    """Each plain prior that the function declares is made by the graph, so that `--prior` can replace it."""
    model, register = graph.model, graph.model.register_rv

    def replaced(variable: Any, name: str, **keywords: Any) -> Any:
        if name in facts["priors"] and name not in graph.placed:
            return graph.prior(name, keywords.get("dims"))
        return register(variable, name, **keywords)

    model.check_bounds, model.register_rv = True, replaced
    _call(graph, declared)
    del model.register_rv
    for name in (*facts["observed"], *facts["by_record"]):
        model.named_vars_to_dims.setdefault(name, (table.RECORD,))
    # A value for every record and draw would swell the fit file, and is no parameter.
    model.deterministics = [each for each in model.deterministics if each.name in facts["variables"]]


def _call(graph: Graph, declared: Declared) -> None:
    columns = {
        name: pt.as_tensor(graph.observed[name])
        if name in graph.observed
        else graph.data[prepare.array_name(name, kind)]
        for name, kind in declared.columns.items()
    }
    with blamed_on(declared.file):
        declared.function(**columns)


def examine(declared: Declared) -> tuple[dict[str, Any], str]:
    """What a fit keeps of the function, as JSON values; and a fingerprint of its graph. Mistakes are raised."""
    few, more = (_made_up(declared, count) for count in (6, 7))
    with quiet(), pm.Model(coords=few.all_coords()) as model:
        graph = Graph(model, few, {}, reusable=True)
        _call(graph, declared)
        _require_sound(declared, graph)
        with blamed_on(declared.file):
            variables = [*model.free_RVs, *model.deterministics, *model.observed_RVs]
            # Rewritten, a shape needs no draw, which the made-up rows may not allow (they divide by zero, say).
            mode = pytensor.compile.mode.Mode(linker="py", optimizer="fast_run")
            shapes = pytensor.function([], [each.shape for each in variables], mode=mode)
            before = shapes()
            graph.load(more, {})
            growing = {v.name for v, a, b in zip(variables, before, shapes(), strict=True) if list(a) != list(b)}
            start = model.initial_point()
        for variable in [*model.observed_RVs, *(each for each in model.free_RVs if each.name in growing)]:
            if variable.ndim != 1 or variable.name not in growing:
                told = say("'{name}' must have one value for each row.", name=variable.name)
                raise declared.mistake("not_by_row", told, variable.name)
        kept = [each.name for each in model.deterministics if each.name not in growing]
        facts = {
            "observed": [each.name for each in model.observed_RVs],
            "free": [each.name for each in model.free_RVs],
            "variables": [*(each.name for each in model.free_RVs), *kept],
            "single": [each.name for each in model.free_RVs if not each.ndim],
            "by_record": [each.name for each in model.free_RVs if each.name in growing],
            "priors": {each.name: text for each in model.free_RVs if (text := _prior_text(model, each))},
            "start": {rv.name: float(np.mean(start[model.rvs_to_values[rv].name])) for rv in model.free_RVs},
            **_censoring(declared, graph),
        }
        printed = pytensor.dprint([*variables, *model.potentials], file="str")
    return facts, hashlib.sha256(re.sub(r"0x\w+", "", printed).encode()).hexdigest()


def _made_up(declared: Declared, count: int) -> Data:
    """Every column is data, since it is not yet known which are outcomes."""
    labels = [f"label {index % 3}" for index in range(count)]
    rows = {name: labels if kind == table.LABEL else np.ones(count) for name, kind in declared.columns.items()}
    data = prepare.as_data(pd.DataFrame(rows), declared.columns, [], {})
    numbers = {name: np.asarray(values) for name, values in data.arrays.items() if name in declared.columns}
    indices = {name: values for name, values in data.arrays.items() if name not in numbers}
    return replace(data, arrays=indices, observed=numbers)


def _require_sound(declared: Declared, graph: Graph) -> None:
    model = graph.model
    if not model.observed_RVs:
        advice = say("Name one after its column, as in pm.Normal('depth', mean, scatter, observed=depth).")
        raise declared.mistake("no_outcome", sentences(say("the model has no observed variable."), advice))
    if not model.free_RVs:
        told = say("the model has no unknown: give one a prior, as in pm.Normal('mean', 0, 1).")
        raise declared.mistake("no_unknown", told)
    for variable in model.free_RVs:
        if not variable.dtype.startswith("float"):
            told = say("'{name}' is a discrete unknown, which the sampler cannot take.", name=variable.name)
            advice = say("Sum it out, as pm.Mixture does, or make it continuous.")
            raise declared.mistake("discrete_unknown", sentences(told, advice), variable.name)
    for variable in model.observed_RVs:
        _require_own_column(declared, graph, variable)


def _require_own_column(declared: Declared, graph: Graph, variable: Any) -> None:
    name, values = variable.name, graph.model.rvs_to_values[variable]
    if name not in graph.observed:
        error = unknown(say("column"), name, graph.observed).advising(
            say("An observed variable is named after its column.")
        )
        raise declared.mistake("unknown", error.finding.text, name)
    column = graph.observed[name]
    while values.owner and isinstance(getattr(values.owner.op, "scalar_op", None), Cast):
        values = values.owner.inputs[0]
    if values is not column:
        told = say("'{name}' must have observed={name}, the column as it is.", name=name)
        raise declared.mistake("changed_outcome", told, name)
    if not variable.dtype.startswith("float") and declared.columns[name] != "count":
        told = say("'{name}' has a distribution of whole numbers, so its column is a 'count'.", name=name)
        raise declared.mistake("not_a_count", told, name)
    if _reads(uncensored(variable).owner.inputs, column):
        told = say("the distribution of '{name}' depends on the column '{name}' itself.", name=name)
        raise declared.mistake("reads_outcome", told, name)


def _reads(variables: Any, column: Any) -> bool:
    return column in walk(variables, inputs_but_shapes)


def uncensored(variable: Any) -> Any:
    """What `pm.Censored` cuts off, or else the variable itself."""
    return variable.owner.inputs[0] if isinstance(variable.owner.op, CensoredRV) else variable


def _censoring(declared: Declared, graph: Graph) -> dict[str, list[str]]:
    """The outcomes that are their own bound, as a survivor's age is; and the columns that only say which those are."""
    outcomes = graph.model.observed_RVs
    censored = [each for each in outcomes if _reads(each.owner.inputs, graph.observed[each.name])]
    whole = [uncensored(each) if each in censored else each for each in outcomes]
    columns = graph.observed.keys() - {each.name for each in outcomes}
    flags = [name for name in declared.columns if name in columns and not _reads(whole, graph.observed[name])]
    return {"censored": [each.name for each in censored], "flags": flags if censored else []}


def _prior_text(model: Any, variable: Any) -> str:
    """'Normal(0.5, 0.2)' for a plain prior with fixed numbers; empty for anything else."""
    operation, transform = variable.owner.op, model.rvs_to_transforms[variable]
    family = getattr(operation, "_print_name", ("",))[0].replace("InvGamma", "InverseGamma")
    plain = transform is None or type(transform).__name__.startswith(("LogTransform", "LogOdds", "Interval"))
    if family not in PARAMETERS or not plain or variable.ndim != len(model.named_vars_to_dims.get(variable.name, ())):
        return ""
    parameters = operation.dist_params(variable.owner)
    if not all(each.owner or isinstance(each, Constant) for each in ancestors(parameters)):
        return ""
    values = [each.eval(mode="FAST_COMPILE") for each in parameters]
    if any(each.size > 1 for each in values):
        return ""
    return f"{family}({', '.join(f'{each:.7g}' for each in PARAMETERS[family](*(v.item() for v in values)))})"
