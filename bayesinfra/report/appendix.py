"""For the reviewer: the model's equations, and ArviZ's own plots of the chains and of simulated records."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from bayesinfra.engine import compat, graph
from bayesinfra.engine.outcome import Outcome
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import said, say
from bayesinfra.report.figures import WIDTH, as_svg, styled
from bayesinfra.store.fit import Fit

RANKED, DRAWS, VALUES = 6, 400, 2000
FEW = 20
"""Fewer outcomes than this show no distribution, nor does yes or no, so their mean is checked."""


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    svg: str


def equations(fit: Fit) -> list[str]:
    """Where the fit has saved none, it takes PyMC to spell them."""
    text = fit.snapshot.get("equations") or graph.equations(fit.statement, fit.data, fit.priors)
    return [" ".join(line.split()) for line in text.splitlines() if "= Data" not in line]


def plots(fit: Fit) -> Iterator[Plot]:
    if ranked := _ranked(fit):
        size = WIDTH, 0.4 + 1.9 * -(-len(ranked) // 3)
        caption = said("Chains that agree share the ranks of their draws evenly, and stay near the level line.")
        yield _plot(said("Ranks of the draws, by chain"), caption, partial(compat.rank_plot, ranked, size))
    for name, seen, simulated in _replicated(fit):
        mean = len(seen) < FEW or len(np.unique(simulated)) <= 2
        draw = partial(compat.predictive_plot, name, seen, simulated, (WIDTH, 2.6), mean)
        what = say("mean, the dot,") if mean else say("cumulative distribution, in black,")
        caption = said("The records' {what} should lie among those of records simulated from the fit.", what=what)
        yield _plot(said("Predictive check of {name}", name=name), caption, draw)


def _plot(title: str, caption: str, draw: Callable[[], Any]) -> Plot:
    """Draws that are too few or too wild for ArviZ must not cost the report."""
    try:
        with styled():
            return Plot(title, caption, as_svg(draw(), title))
    except (ValueError, ArithmeticError, IndexError) as error:
        return Plot(said("A plot is missing"), said("ArviZ could not draw it from this fit: {cause}", cause=error), "")


def _ranked(fit: Fit) -> dict[str, np.ndarray]:
    """Chains by draws of a few parameters: the first of each name, then the second of each."""
    names = list(fit.parameters)
    found = {}
    for each in filter(None, chain.from_iterable(zip_longest(*map(fit.elements, names)))):
        draws = np.asarray(each.draws, dtype=float).reshape(fit.posterior.sizes["chain"], -1)
        if np.isfinite(draws).all() and np.ptp(draws) > 0:
            found[" ".join([each.name, *map(words.plain, each.at.values())]).replace("/", "∕")] = draws
        if len(found) == RANKED:
            break
    return found


def _replicated(fit: Fit) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each outcome's name, values spread evenly through it, and the same of each simulated set."""
    for name in fit.data.observed if fit.count else ():
        each = Outcome.own(fit, name).affordable(most=DRAWS)
        try:
            every = np.concatenate([each.observed[None], each.simulate(fit.rng("appendix"))])
        except InputError:  # a user's model whose code is not at hand; its own figure is such a check
            return
        if every.ndim == 3 and (every.sum(axis=-1) == each.observed.sum(axis=-1)).all():
            # Pooled, counts by class would look alike under any model: a lone asset has one 1 and the rest 0.
            name = said("{name}, as each row's mean class", name=name)
            every = every @ np.arange(every.shape[-1]) / np.maximum(every.sum(axis=-1), 1)
        every = every.reshape(len(every), -1).astype(float)
        seen, simulated = every[0], every[1:]
        usable = np.flatnonzero(np.isfinite(seen) & np.isfinite(simulated).all(axis=0))
        kept = usable[np.unique(np.linspace(0, len(usable) - 1, min(len(usable), VALUES)).astype(int))]
        if len(kept) and np.ptp(simulated[:, kept].mean(axis=1) if len(kept) < FEW else simulated[:, kept]) > 0:
            yield name, seen[kept], simulated[:, kept]
