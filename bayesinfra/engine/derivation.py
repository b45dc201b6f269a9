"""Simulate and score, derived from a statement, at any rows and under every draw of a fit."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pymc.distributions.censored import CensoredRV
from pytensor.graph.replace import clone_replace
from pytensor.tensor.random.basic import MultinomialRV, NormalRV
from pytensor.tensor.random.op import RandomVariable
from scipy.special import ndtr

from bayesinfra.engine import graph, reductions
from bayesinfra.engine.data import Data
from bayesinfra.engine.evaluation import Function, draw_by_draw
from bayesinfra.engine.fitted import Fitted
from bayesinfra.engine.scores import departures


class Derivation:
    """A fit's statement at the rows of `data`.

    What the fit has not seen, such as a new event's departure, is drawn from the statement's own hierarchy. The draws
    depend on the label alone, so rows that share one agree even when they are simulated apart.
    """

    def __init__(self, fit: Fitted[Any], data: Data[Any], given: Mapping[str, np.ndarray]) -> None:
        self.fit, self.data = fit, data
        self.graph = graph.reused(fit.statement, data, fit.priors)
        self.model = self.graph.model
        self._inputs = self.graph.inputs(data, fit.priors)
        self._rows = max((np.size(each) for each in data.observed.values()), default=1)
        self._means: dict[str, np.ndarray] = {}
        self.unknowns: dict[str, np.ndarray] = {}
        for variable in self.model.free_RVs:
            self.unknowns[variable.name] = given[variable.name] if variable.name in given else self._draws_of(variable)

    def value(self, name: str, most: int | None = None) -> np.ndarray:
        if name in self._means:
            return self._means.pop(name)
        tensor = self.graph.steps[name] if name in self.graph.steps else self.model[name]
        function = self._function(("value", name), lambda: [tensor])
        return function(self.unknowns, self._inputs, min(most or self.fit.size, self.fit.size), self._rows)[0]

    def score(self, name: str) -> np.ndarray:
        return self._evaluated(("score", name), lambda: [self._log_density(self.model[name])])[0]

    def simulate(self, name: str, rng: np.random.Generator, *, censored: bool = True) -> np.ndarray:
        variable, shape = self.model[name], np.shape(self.data.observed[name])
        if not isinstance(variable.owner.op, CensoredRV):
            return self._simulated(variable, name, shape, rng)
        whole = self._simulated(variable.owner.inputs[0], name, shape, rng)
        return np.clip(whole, *self.bounds(name)) if censored else whole

    def bounds(self, name: str) -> list[np.ndarray]:
        """The lower and the upper of a censored variable."""
        found = self._evaluated(("bounds", name), lambda: self.model[name].owner.inputs[1:3])
        return [each.reshape(len(each), -1) for each in found]

    def _log_density(self, variable: Any) -> Any:
        # PyMC copies the graph of a censored variable, so the unknowns must be replaced while they can be told.
        (given,) = self._given([variable])
        return pm.logp(given, self.model.rvs_to_values[variable], warn_rvs=False)

    def _simulated(self, variable: Any, name: str, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        operation = variable.owner.op
        if not isinstance(operation, RandomVariable):
            return self._draw_by_draw(variable, rng)
        cases = shape[: len(shape) - operation.ndim_supp]
        function = self._function(("parameters", name), lambda: operation.dist_params(variable.owner))
        pieces = function.pieces(self.unknowns, self._inputs, self.fit.size, self._rows)
        drawn, means = [], []
        for each in pieces:
            drawn.append(_random(operation, rng, each, (len(each[0]), *cases)))
            if isinstance(operation, MultinomialRV):  # whose chances are costly, and are asked for next
                means.append(each[0][..., None] * each[1])
        if means:
            self._means[f"{name}_mean"] = np.concatenate(means)
        return np.concatenate(drawn)

    def _draws_of(self, variable: Any) -> np.ndarray:
        """The fit's own, by label; and fresh ones for the labels, or the whole variable, that it lacks."""
        fit, name = self.fit, variable.name
        dims = self.model.named_vars_to_dims.get(name, ())
        if name in self.data.afterwards:
            return self.data.afterwards[name](fit, self.unknowns)
        if name in fit.posterior and (not dims or self.data is fit.data):
            return fit.draws(name)
        labels = [list(self.data.coords[dim]) for dim in dims]
        is_seen = np.zeros([len(each) for each in labels], dtype=bool)
        values = np.empty((fit.size, *is_seen.shape), dtype=variable.dtype)
        if name in fit.posterior:
            places = [pd.Index(fit.labels(dim)).get_indexer(own) for dim, own in zip(dims, labels, strict=True)]
            seen = np.ix_(*(np.flatnonzero(each >= 0) for each in places))
            is_seen[seen] = True
            fitted = np.ix_(np.arange(fit.size), *(each[each >= 0] for each in places))
            values[:, is_seen] = fit.draws(name)[fitted].reshape(fit.size, -1)
        if not is_seen.all():
            keys = [" ".join(str(own[i]) for own, i in zip(labels, at, strict=True)) for at in np.argwhere(~is_seen)]
            values[:, ~is_seen] = self._fresh(variable, ~is_seen, keys)
        return values

    def _fresh(self, variable: Any, which: np.ndarray, keys: list[str]) -> np.ndarray:
        """Draws by the elements `which`, given the unknowns before it. Each element has its key."""
        fit, name, operation = self.fit, variable.name, variable.owner.op
        if name in self.graph.placed:
            return fit.priors[self.graph.placed[name]].quantile(ndtr(departures(fit, name, keys)))
        if not isinstance(operation, RandomVariable) or operation.ndim_supp:
            return self._draw_by_draw(variable, fit.rng(f"{name} {keys[0]}"))[:, which]
        found = self._evaluated(("parameters", name), lambda: operation.dist_params(variable.owner))
        parameters = [np.broadcast_to(each, (fit.size, *which.shape))[:, which] for each in found]
        if isinstance(operation, NormalRV):
            return np.asarray(parameters[0] + parameters[1] * departures(fit, name, keys))
        columns = [
            _random(operation, fit.rng(f"{name} {key}"), [each[:, column] for each in parameters], (fit.size,))
            for column, key in enumerate(keys)
        ]
        return np.column_stack(columns)

    def _evaluated(self, key: Hashable, outputs: Callable[[], Sequence[Any]]) -> list[np.ndarray]:
        return self._function(key, outputs)(self.unknowns, self._inputs, self.fit.size, self._rows)

    def _function(self, key: Hashable, outputs: Callable[[], Sequence[Any]]) -> Function:
        def made() -> Function:
            return Function(self._at_rows(outputs()), list(self._known.values()), list(self._inputs))

        # What is held fixed belongs to one fit, and so cannot be kept with the graph.
        return made() if self.data.reduced_over else self.graph.derived(key, made)

    def _draw_by_draw(self, variable: Any, rng: np.random.Generator) -> np.ndarray:
        draws = {each: self.unknowns[each.name] for each in self._known.values()}
        (output,) = self._at_rows([variable])
        return draw_by_draw(output, draws, self._inputs, self.fit.size, int(rng.integers(2**31)))

    @property
    def _known(self) -> dict[Any, Any]:
        """Each unknown that has its draws by now, and the plain input that stands for it."""
        plain = self.graph.derived("plain", lambda: {each: each.type(each.name) for each in self.model.free_RVs})
        return {each: stand_in for each, stand_in in plain.items() if each.name in self.unknowns}

    def _given(self, outputs: Sequence[Any]) -> list[Any]:
        """The outputs given the unknowns and the other outcomes."""
        seen = {each: self.model.rvs_to_values[each] for each in self.model.observed_RVs if each not in outputs}
        return list(clone_replace(list(outputs), self._known | seen, rebuild_strict=False))

    def _at_rows(self, outputs: Sequence[Any]) -> list[Any]:
        """The same, with reductions over rows held fixed."""
        found = self._given(outputs)
        if self.data.reduced_over is None:
            return found
        once = {each: self.unknowns[each.name][0] for each in self._known.values()} | self._inputs
        fitted = self.graph.inputs(self.data.reduced_over, self.fit.priors)
        return reductions.held_fixed(found, once, self._twice(once), fitted)

    def _twice(self, once: Mapping[Any, np.ndarray]) -> dict[Any, np.ndarray]:
        """The values of the tensors and the unknowns, were every row given twice."""
        data, dims = self.data, self.model.named_vars_to_dims
        (by_row,) = {own[0] for own in data.dims.values()}
        arrays, observed = ({k: np.tile(v, 2) for k, v in each.items()} for each in (data.arrays, data.observed))
        doubled = self.graph.inputs(replace(data, arrays=arrays, observed=observed), self.fit.priors)
        unknowns = [each for each in self._known.values() if by_row in dims.get(each.name, ())]
        return {**once, **doubled, **{each: np.tile(once[each], 2) for each in unknowns}}


def _random(operation: Any, rng: np.random.Generator, parameters: list[np.ndarray], size: tuple[int, ...]) -> Any:
    if isinstance(operation, MultinomialRV):  # PyTensor would take the rows one by one
        return rng.multinomial(parameters[0], parameters[1], size)
    return operation.rng_fn(rng, *parameters, size)
