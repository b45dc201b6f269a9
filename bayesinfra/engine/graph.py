"""From a model and its data to a `pm.Model`: the statement."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bayesinfra.engine.compat import quiet
from bayesinfra.engine.model import Data, Model
from bayesinfra.engine.priors.distributions import Prior

Dims = str | tuple[str, ...] | None


class Tensors(Mapping[str, Any]):
    """A fit's arrays as `pm.Data`, each made when first asked for, so that a model lists only those that it reads."""

    def __init__(self, model: Any, data: Data) -> None:
        self._model, self._data = model, data
        self.made: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        import pymc as pm

        if name not in self.made:
            with self._model:
                self.made[name] = pm.Data(name, np.asarray(self._data.arrays[name]), dims=self._data.dims.get(name))
        return self.made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._data.arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._data.arrays)

    def __len__(self) -> int:
        return len(self._data.arrays)


class Graph:
    """All that a statement may see. The records reach it only as tensors, so none can be compiled in.

    A `reusable` graph is the sampler's: its outcomes and the numbers of its priors can be changed too, by `load`.
    In any other they are constants, because PyMC draws a variable again if it hangs on data that the trace lacks.
    """

    def __init__(self, model: Any, data: Data, priors: Mapping[str, Prior], *, reusable: bool) -> None:
        self.model, self.structure = model, data.structure
        self.data = Tensors(model, data)
        self.sizes = {name: len(labels) for name, labels in data.coords.items()}
        self.observed = {name: _shared(values) if reusable else values for name, values in data.observed.items()}
        self.placed: dict[str, str] = {}
        """Posterior variable to the name of its prior."""
        self.built_in: Mapping[str, Prior] | None = None
        """The priors, if the statement has read their numbers, so that it serves no others."""
        self._priors = priors
        self._numbers = {
            name: {key: _shared(value) if reusable else value for key, value in prior.numbers.items()}
            for name, prior in priors.items()
        }

    @property
    def priors(self) -> Mapping[str, Prior]:
        self.built_in = self._priors
        return self._priors

    def prior(self, name: str, dims: Dims = None, *, called: str | None = None) -> Any:
        """A free variable with the prior `name`, under that name unless `called` gives another."""
        self.placed[called or name] = name
        dims = (dims,) if isinstance(dims, str) else dims
        return self._priors[name].variable(called or name, dims, self._numbers[name])

    def load(self, data: Data, priors: Mapping[str, Prior]) -> None:
        """Other records of the same structure, and other priors of the same forms."""
        changes: list[tuple[Any, Any]] = [
            *((tensor, data.arrays[name]) for name, tensor in self.data.made.items()),
            *((tensor, data.observed[name]) for name, tensor in self.observed.items()),
            *((self.model.dim_lengths[dim], length) for dim, length in data.lengths().items()),
            *(
                (tensor, priors[name].numbers[key])
                for name, numbers in self._numbers.items()
                for key, tensor in numbers.items()
            ),
        ]
        for tensor, values in changes:
            tensor.set_value(np.array(values, dtype=tensor.dtype, order="C"), borrow=True)


def _shared(values: Any) -> Any:
    import pytensor

    return pytensor.shared(np.asarray(values))


def build(spec: Model, data: Data, priors: Mapping[str, Prior], *, reusable: bool = False) -> Graph:
    with quiet():
        import pymc as pm

        coords = {name: list(labels) for name, labels in data.all_coords().items()}
        # The sampler takes NaN as it takes a bound that is broken, so it need not compile a test of each.
        with pm.Model(coords=coords, check_bounds=not reusable) as model:
            graph = Graph(model, data, priors, reusable=reusable)
            spec.build(graph)
    return graph
