"""The PyMC model, and the arrays and starting values that it is given."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from bayesinfra.core.graph import Graph
from bayesinfra.core.model import Data
from bayesinfra.deterioration.markov.cases import Cases, kinds
from bayesinfra.deterioration.markov.chain import Chain
from bayesinfra.deterioration.markov.history import History
from bayesinfra.deterioration.markov.options import MarkovOptions

EVERY_MOVE = "every move"


def build(graph: Graph, options: MarkovOptions) -> None:
    """rate of a move = its base rate × hazard ratio ^ covariate × its group's ratio.

    What multiplies all moves alike only stretches time, so all such assets share one generator.
    """
    import pymc as pm
    import pytensor.tensor as pt

    from bayesinfra.deterioration.kernel import log_likelihood
    from bayesinfra.deterioration.markov.kernel import interval_likelihood

    data = graph.data
    log_rate = pt.log(graph.prior("rate", "transition"))
    if options.common_rate:
        log_rate = log_rate[0] * data["ones"]  # `pt.ones_like` takes numba seconds to compile
    log_rates, log_years = log_rate[None, :], data["log_years"]
    if "term" in graph.sizes and options.effects == "each":
        effect = pt.log(graph.prior("hazard_ratio", ("term", "transition"), called="scaled_hazard_ratio"))
        log_rates += (data["terms"][:, :, None] * effect).sum(axis=1)
    elif "term" in graph.sizes:
        effect = pt.log(graph.prior("hazard_ratio", "term", called="scaled_hazard_ratio"))
        log_years += (data["terms"] * effect).sum(axis=1)
    if "group" in graph.sizes:
        log_years += _group_effects(graph, level=(data["share"] * log_rate).sum())[data["in_group"]]
    intervals = [data[name] for name in ("weight", "ends", "edges", "moves")]
    pm.Potential("inspections", log_likelihood(interval_likelihood, [log_rates, log_years], intervals))


def _group_effects(graph: Graph, level: Any) -> Any:
    """log ratio ~ Normal(0, group_sd), sampled as a score about where its own records would roughly put it.

    That is the non-centred form for a group with few changes of grade and the centred one for a group with many,
    so neither kind makes a funnel.
    """
    import pymc as pm
    import pytensor.tensor as pt

    spread, changes = graph.prior("group_sd"), graph.data["group_changes"]
    variance = 1 / (changes + spread**-2)
    score = pm.Flat("group_score", dims="group")
    effect = variance * changes * (graph.data["group_level"] - level) + pt.sqrt(variance) * score
    pm.Potential("pooling", pm.logp(pm.Normal.dist(0, spread), effect) + pt.log(variance) / 2)
    pm.Deterministic("group_ratio", pt.exp(effect), dims="group")
    return effect


def rough_rates(cases: Cases, chain: Chain) -> tuple[np.ndarray, np.ndarray]:
    """Moves per year, and the number of moves, were each interval split evenly over the grades that it spans."""
    cell = cases.start * chain.size + cases.end
    count, years = (
        np.bincount(cell, each, chain.size**2).reshape(chain.size, -1)
        for each in (cases.count, cases.count * cases.years)
    )
    made, spent = np.full(len(chain.moves), 0.5), np.full(chain.size, years.sum() / count.sum())
    for start, end in zip(*np.nonzero(count), strict=True):
        step = 1 if end >= start else -1
        path = [start, end] if (start, end) in chain.moves else list(range(start, end + step, step))
        spent[path] += years[start, end] / len(path)
        for move in set(pairwise(path)) & set(chain.moves):
            made[chain.moves.index(move)] += count[start, end]
    return made / spent[[start for start, _ in chain.moves]], made


def data_of(history: History, options: MarkovOptions) -> Data:
    chain, cases = history.chain, history.fitted
    rates, made = rough_rates(cases, chain)
    share = made / made.sum()
    level = float(share @ np.log(rates))
    coords = {"state": list(chain.states), "transition": [EVERY_MOVE] if options.common_rate else chain.names}
    arrays: dict[str, Any] = {"moves": np.array(chain.moves), "share": share, "edges": np.array([0, len(cases)])}
    arrays |= {"ones": np.ones(len(chain.moves))} if options.common_rate else {}
    first = np.exp([level]) if options.common_rate else rates
    start: dict[str, Any] = {"rate": (first, 0.3 * first)}
    if history.design.terms:
        coords["term"], arrays["terms"] = history.design.names, cases.terms
        start["scaled_hazard_ratio"] = (1.0, min(0.2, 0.5 / max(np.abs(cases.terms).max(), 1)))
        if options.effects == "each":
            profile, firsts = kinds(cases.terms.T)
            arrays |= {"terms": cases.terms[firsts], "edges": np.append(0, np.bincount(profile).cumsum())}
            cases = cases.take(np.argsort(profile, kind="stable"))
    if history.groups:
        coords["group"] = history.groups
        steps, changes, expected = (
            np.bincount(cases.group, cases.count * each, len(history.groups))
            for each in (abs(cases.end - cases.start), cases.end != cases.start, _expected_steps(cases, chain, rates))
        )
        levels = level + np.log((steps + 0.5) / (expected + 0.5))
        arrays |= {"in_group": cases.group, "group_changes": changes, "group_level": levels}
    arrays |= {
        "log_years": np.log(cases.years),
        "weight": cases.count,
        "ends": np.column_stack([cases.start, cases.end]),
    }
    return Data(arrays, coords, start=start, notes=history.notes, detail=history)


def _expected_steps(cases: Cases, chain: Chain, rates: np.ndarray) -> np.ndarray:
    distance = np.abs(np.arange(chain.size) - cases.start[:, None])
    return np.asarray((chain.chances(rates, cases.start, cases.years) * distance).sum(axis=1))
