"""From a model's statement and its data to a `pm.Model`."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

from bayesinfra.engine.compat import quiet
from bayesinfra.engine.data import Data
from bayesinfra.engine.priors.distributions import Prior

Dims = str | tuple[str, ...] | None
Priors = Mapping[str, Prior]
Made = TypeVar("Made")
KEPT = 32


class Tensors(Mapping[str, Any]):
    """A fit's arrays as `pm.Data`, each made when first asked for, so that a model lists only those that it reads."""

    def __init__(self, model: Any, data: Data[Any]) -> None:
        self._model, self._arrays, self._dims = model, data.arrays, data.dims
        self.made: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        import pymc as pm

        if name not in self.made:
            with self._model:
                self.made[name] = pm.Data(name, np.asarray(self._arrays[name]), dims=self._dims.get(name))
        return self.made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)


class Graph:
    """All that a statement may see. The records reach it only as tensors, so none can be compiled in.

    In a `reusable` graph the outcomes and the numbers of the priors are tensors too. In any other they are constants,
    because PyMC draws a variable again if it hangs on data that the trace lacks.
    """

    def __init__(self, model: Any, data: Data[Any], priors: Priors, *, reusable: bool) -> None:
        self.model, self.structure = model, data.structure
        self.data = Tensors(model, data)
        self.sizes = {name: len(labels) for name, labels in data.coords.items()}
        self.observed = {name: _shared(values) if reusable else values for name, values in data.observed.items()}
        self.placed: dict[str, str] = {}
        """Posterior variable to the name of its prior."""
        self.steps: dict[str, Any] = {}
        """What the statement has `named`."""
        self.built_in: Priors | None = None
        """The priors, if the statement has read their numbers, so that it serves no others."""
        self._priors = priors
        self._numbers = {
            name: {key: _shared(value) if reusable else value for key, value in prior.numbers.items()}
            for name, prior in priors.items()
        }
        self._derived: dict[Hashable, Any] = {}

    @property
    def priors(self) -> Priors:
        self.built_in = self._priors
        return self._priors

    def prior(self, name: str, dims: Dims = None, *, called: str | None = None) -> Any:
        """A free variable with the prior `name`, under that name unless `called` gives another."""
        self.placed[called or name] = name
        dims = (dims,) if isinstance(dims, str) else dims
        return self._priors[name].variable(called or name, dims, self._numbers[name])

    def named(self, name: str, tensor: Any) -> Any:
        """A step of the statement that `Outcome.value` can give at any rows. Unlike a Deterministic, it is not saved.

        The mean of an observed variable, under its name and `_mean`, spares a forecast counting rare outcomes.
        """
        self.steps[name] = tensor
        return tensor

    def inputs(self, data: Data[Any], priors: Priors) -> dict[Any, np.ndarray]:
        """The value of each of its tensors, for other records of the same structure and priors of the same forms."""
        shapes = {name: np.shape(values) for name, values in {**data.arrays, **data.observed}.items()}
        lengths = {dim: size for name, dims in data.dims.items() for dim, size in zip(dims, shapes[name], strict=True)}
        values: list[tuple[Any, Any]] = [
            *((tensor, data.arrays[name]) for name, tensor in self.data.made.items()),
            *((tensor, data.observed[name]) for name, tensor in self.observed.items()),
            *((self.model.dim_lengths[dim], length) for dim, length in lengths.items()),
            *(
                (tensor, priors[name].numbers[key])
                for name, numbers in self._numbers.items()
                for key, tensor in numbers.items()
            ),
        ]
        return {tensor: np.asarray(value, dtype=tensor.dtype, order="C") for tensor, value in values}

    def load(self, data: Data[Any], priors: Priors) -> None:
        for tensor, value in self.inputs(data, priors).items():
            tensor.set_value(value.copy(), borrow=True)

    def derived(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """What is made from the graph once, and kept for as long as the graph is."""
        with _building:
            if key not in self._derived:
                self._derived[key] = make()
            found: Made = self._derived[key]
        return found


Statement = Callable[[Graph], None]
"""Priors by name, and records as observed variables. It runs inside the `pm.Model`."""


@dataclass(frozen=True)
class StatementIn:
    """The function `build` of a module, which imports PyMC and so is left alone until it is needed."""

    module: str

    def __call__(self, graph: Graph) -> None:
        import_module(self.module).build(graph)


def _shared(values: Any) -> Any:
    import pytensor

    return pytensor.shared(np.asarray(values))


def build(statement: Statement, data: Data[Any], priors: Priors, *, reusable: bool = False) -> Graph:
    with quiet():
        import pymc as pm

        coords = {name: list(labels) for name, labels in data.all_coords().items()}
        # The sampler takes NaN as it takes a bound that is broken, so it need not compile a test of each.
        with pm.Model(coords=coords, check_bounds=not reusable, model=None) as model:
            graph = Graph(model, data, priors, reusable=reusable)
            statement(graph)
    return graph


_graphs: OrderedDict[Hashable, Graph] = OrderedDict()
_building = threading.RLock()


def reused(statement: Statement, data: Data[Any], priors: Priors) -> Graph:
    """The one graph that serves all data of this structure."""
    key = _shape_of(statement, data, priors)
    with _building:
        if key not in _graphs or _graphs[key].built_in not in (None, priors):
            _graphs[key] = build(statement, data, priors, reusable=True)
        _graphs.move_to_end(key)
        if len(_graphs) > KEPT:
            _graphs.popitem(last=False)
        return _graphs[key]


def _shape_of(statement: Statement, data: Data[Any], priors: Priors) -> Hashable:
    """All that the graph depends on."""
    arrays = {name: np.asarray(values) for name, values in {**data.arrays, **data.observed}.items()}
    return (
        statement,
        tuple((name, prior.form) for name, prior in priors.items()),
        tuple((name, len(labels)) for name, labels in data.coords.items()),
        tuple(data.structure.items()),
        tuple((name, array.ndim, array.dtype.kind) for name, array in arrays.items()),
    )


def equations(statement: Statement, data: Data[Any], priors: Priors) -> str:
    """The statement in writing, which a fit saves so that its report needs no PyMC."""
    key = "equations", *(prior.text for prior in priors.values())
    return str(reused(statement, data, priors).derived(key, lambda: build(statement, data, priors).model.str_repr()))
