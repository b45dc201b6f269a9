"""A model compiled once, and used again for any records of the same structure."""

from __future__ import annotations

import gc
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph, Priors, Statement, reused
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.sampling.tuning import Tuning

MANY_OBJECTS = 100_000


class Compiled:
    """The log density over one flat, unbounded vector, and the way back to the model's named variables."""

    def __init__(self, graph: Graph, tuning: Tuning) -> None:
        import pytensor
        import pytensor.tensor as pt
        from pymc.pytensorf import compile as compile_graph
        from pymc.pytensorf import rewrite_pregrad
        from pytensor.graph.replace import clone_replace

        from bayesinfra.engine.evaluation import PLAIN, over_draws
        from bayesinfra.engine.sampling.native import NativeDensity

        self.graph, self.stepped = graph, tuning.stepped
        model = graph.model
        shapes = model.eval_rv_shapes()
        sampled = [rv for rv in model.free_RVs if rv.name not in tuning.integrated]
        self.shapes = {rv.name: tuple(map(int, shapes[model.rvs_to_values[rv].name])) for rv in sampled}
        named = [*sampled, *model.deterministics]
        coordinates, logp, outputs = _in_coordinates(model, tuning, sampled, named)

        size = sum(map(math.prod, self.shapes.values()))
        point = pt.tensor("point", shape=(size,), dtype="float64")
        pieces, single, start = {}, {}, 0
        for coordinate, shape in zip(coordinates, self.shapes.values(), strict=True):
            pieces[coordinate] = point[start : start + math.prod(shape)].reshape(shape) if shape else point[start]
            start += math.prod(shape)
            if 1 in shape:
                single[coordinate] = pt.specify_shape(coordinate, [1 if length == 1 else None for length in shape])

        with model:
            # An axis of one broadcasts. Unless `grad` knows of it, it does not sum along it, and says nothing.
            logp = rewrite_pregrad(clone_replace(logp, single, rebuild_strict=False))
            gradient = pt.concatenate([each.ravel() for each in pt.grad(logp, coordinates)])
            function = compile_graph(
                [point], clone_replace([logp, gradient], pieces, rebuild_strict=False), mode="NUMBA"
            )
        self.density = NativeDensity(function, size)

        # All draws at once through NumPy: as fast as compiled code here, and there is nothing to compile.
        self.names = [variable.name for variable in named]
        points = pt.tensor("points", shape=(None, size), dtype="float64")
        outputs = over_draws(clone_replace(outputs, pieces, rebuild_strict=False), {point: points})
        self._expand = pytensor.function([points], outputs, mode=PLAIN, on_unused_input="ignore")

    def for_nutpie(self, data: Data, priors: Mapping[str, Prior]) -> Any:
        self.graph.load(data, priors)
        arrays = [np.array(variable.get_value(borrow=True), order="C") for variable in self.density.shared]
        return self.density.for_nutpie(arrays, self._starter(data, priors))

    def expand(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The named variables at each row of `points`, under the data last given to `for_nutpie`."""
        values = zip(self.names, self._expand(points), strict=True)
        return {name: np.array(np.broadcast_to(value, (len(points), *value.shape[1:]))) for name, value in values}

    def _starter(self, data: Data, priors: Mapping[str, Prior]) -> Callable[[int], np.ndarray]:
        """Chains start apart, so that R-hat means something, but where the density is finite."""
        ends = []
        for name, shape in self.shapes.items():
            value, spread = map(np.asarray, data.start.get(name, (0.0, 1.0)))
            low, high = value - spread, value + spread
            if name in self.graph.placed and name not in self.stepped:
                low, high = _free_range(priors[self.graph.placed[name]], (low, high) if name in data.start else None)
            ends.append([np.broadcast_to(end, shape).ravel() for end in (low, high)])
        low, high = np.concatenate(ends, axis=1)
        return lambda seed: low + (high - low) * np.random.default_rng(seed).uniform(size=len(low))


def _in_coordinates(
    model: Any, tuning: Tuning, sampled: list[Any], named: list[Any]
) -> tuple[list[Any], Any, list[Any]]:
    """The sampler's coordinate for each free variable; and in their terms, the log density and the `named` values."""
    import pytensor.tensor as pt
    from pytensor.graph.replace import clone_replace

    for name in tuning.stepped:
        model.rvs_to_transforms[model[name]] = None
    if tuning.likelihood is None:
        logp = model.logp()
    else:
        logp = model.logp(sampled) + model.replace_rvs_by_values([pt.sum(tuning.likelihood)])[0]
    coordinates = {rv.name: model.rvs_to_values[rv] for rv in sampled}
    values: dict[Any, Any] = {}
    for key, step in tuning.steps.items():
        names = (key,) if isinstance(key, str) else key
        own = [coordinates[name] for name in names]
        fresh = [each.type(f"{name}_step") for name, each in zip(names, own, strict=True)]
        value, stretch = step(fresh[0] if isinstance(key, str) else fresh)
        stepped = [pt.sum(stretch + pt.zeros_like(fresh[0])), *([value] if isinstance(key, str) else value)]
        stretch, *found = clone_replace(model.replace_rvs_by_values(stepped), values, rebuild_strict=False)
        coordinates |= dict(zip(names, fresh, strict=True))
        values |= dict(zip(own, found, strict=True))
        logp += stretch
    logp, *outputs = clone_replace([logp, *model.replace_rvs_by_values(named)], values, rebuild_strict=False)
    return list(coordinates.values()), logp, outputs


def _free_range(prior: Prior, wanted: tuple[np.ndarray, np.ndarray] | None) -> tuple[np.ndarray, np.ndarray]:
    """`wanted` on the unbounded scale; the middle of the prior where there is none, or the prior rules it out."""
    first, centre, third = prior.free(prior.quantile([0.25, 0.5, 0.75]))
    reach = min(abs(third - first) / 2, 1.0)
    if wanted is None:
        return centre - reach, centre + reach
    low, high = prior.free(wanted[0]), prior.free(wanted[1])
    possible = np.isfinite(low) & np.isfinite(high)
    return np.where(possible, low, centre - reach), np.where(possible, high, centre + reach)


@contextmanager
def _not_collecting() -> Iterator[None]:
    """Importing and compiling make millions of lasting objects; looking among them for garbage is slow."""
    if not gc.isenabled() or gc.get_freeze_count():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if gc.get_count()[0] > MANY_OBJECTS:
            gc.freeze()
            gc.unfreeze()  # which leaves them in the oldest generation, without a look at them
        gc.enable()


def compiled(statement: Statement, tune: Callable[[Graph], Tuning], data: Data[Any], priors: Priors) -> Compiled:
    with _not_collecting():
        graph = reused(statement, data, priors)

        def made() -> Compiled:
            with graph.model:
                tuning = tune(graph)
            return Compiled(graph, tuning)

        return graph.derived("compiled", made)
