"""The seawall paper's tables: Bogdanoff's chain for a mean life and one or more variances."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.deterioration.bogdanoff import Chain
from bayesinfra.deterioration.lifetime.life import FAMILIES, Life
from bayesinfra.deterioration.lifetime.lives import collect, total_log_likelihood
from bayesinfra.deterioration.lifetime.options import LifetimeOptions
from bayesinfra.deterioration.populations import UNGROUPED, dimension, of_group
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.results import Table
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import Text, said, say
from bayesinfra.records.table import Records

PAPER = "Tsujioka, Yokota, Sekine and Inada"
MEAN_LIFE = 40
TABLE_ONE = {
    5: (4.444, 37, 0.111, 0.100, 0.900),
    10: (10.000, 33, 0.250, 0.200, 0.800),
    20: (19.259, 28, 0.481, 0.325, 0.675),
}
"""Each case's variance to its row as printed: variance after rounding, b, r, p and q."""
VECTOR_YEARS = 10


def most_likely(rows: pd.DataFrame, family: str) -> tuple[float, float]:
    """The mean and variance of greatest likelihood, allowing for survivors, late entry and inspections."""
    from scipy.optimize import minimize

    if rows["time"][rows["failed"]].nunique() < 2:
        raise InputError(
            "few_ages",
            say("A mean and variance need failures at two or more ages; or set chain_mean and chain_variance."),
        )
    rows = rows.groupby(["failed", "time", "entry", "sound"], as_index=False)[["count"]].sum()

    def cost(point: np.ndarray) -> float:
        return -float(total_log_likelihood(Life(family, np.exp(point[:1]), np.exp(point[1:])), rows)[0])

    start = np.log(rows["time"].mean()) * np.array([1, 2]) - [0, 1]
    best = minimize(cost, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-7, "maxiter": 2000})
    if not best.success:
        raise InputError(
            "no_maximum", say("These records have no most likely mean and variance; set chain_mean and chain_variance.")
        )
    return float(np.exp(best.x[0])), float(np.exp(best.x[1]))


def reference(setup: Setup[LifetimeOptions], records: Records, priors: Priors) -> Iterator[Table]:
    lives, options = collect(records.frame), setup.options
    mean, variances = options.chain_mean, options.chain_variance
    cases: dict[str, tuple[float, float]]
    if mean and variances:
        cases, origin = {UNGROUPED: (mean, variances[0])}, say("the options, which are assumptions")
    elif lives.size:
        # The chain is a gamma life in whole years, so that family stands in for the average.
        family = "gamma" if options.family == "average" else options.family
        best = {group: most_likely(lives.of(group), family) for group in lives.groups}
        yield _estimate_table(best, family)
        cases = best
        origin = say("the records' most likely {family} life", family=FAMILIES[family])
    else:
        cases = {UNGROUPED: (float(priors["mean_life"].quantile(0.5)), float(priors["life_variance"].quantile(0.5)))}
        origin = say("the priors' medians, which are assumptions")
    if bool(mean) == bool(variances):
        source = say("The mean and variance are from {origin}.", origin=origin)
    else:
        source = (
            say("The variance is from {origin}.", origin=origin)
            if mean
            else say("The mean is from {origin}.", origin=origin)
        )
    for group, found in cases.items():
        chains = {
            each: Chain.from_moments(mean or found[0], each, options.chain_stages) for each in variances or found[1:]
        }
        yield from _tables(chains, options.chain_damage, group, source)


def _estimate_table(best: Mapping[str, tuple[float, float]], family: str) -> Table:
    means, variances = np.array(list(best.values())).T
    life = Life(family, means, variances)
    columns = {"mean life": life.mean, "variance": life.variance, "shape": life.shape, "scale": np.exp(life.log_scale)}
    frame = pd.DataFrame(({"group": list(best)} if dimension(list(best)) else {}) | columns)
    return Table(
        said("The most likely {family} life", family=FAMILIES[family]),
        frame,
        said("Maximum likelihood, with survivors, late entry and failures found at inspections; in years."),
    )


def _tables(chains: Mapping[float, Chain], damage: float, group: str, source: Text) -> Iterator[Table]:
    rows = []
    for variance, chain in chains.items():
        for advance, states in pd.Series(np.arange(1, chain.states)).groupby(chain.advance.round(12), sort=False):
            row = {"mean life": chain.mean, "variance": variance, "after rounding": chain.variance, "b": chain.states}
            if len(states) < len(chain.advance):
                row["states"] = ", ".join(map(str, states))  # type: ignore[assignment]
            row |= {"stay": 1 - advance, "advance": advance, "stay/advance": (1 - advance) / advance}
            rows.append(row | ({"years left": chain.remaining_life(damage)} if damage else {}))
    note = said(
        "{source} There are b states, of which the last is failure. Stay and advance are chances in one year.",
        source=source,
    )
    yield Table(str(of_group(say("States and transition probabilities"), group)), pd.DataFrame(rows).round(10), note)

    start = say("Years count from new.")
    if damage:
        start = say("Years count from an inspection that found a damage of {damage:g}.", damage=damage)
    left = max(chain.remaining_life(damage) for chain in chains.values())
    horizon = int(np.ceil(left + 4 * np.sqrt(max(chain.variance for chain in chains.values()))))
    vectors = {variance: chain.state_vectors(horizon, damage) for variance, chain in chains.items()}
    curves = pd.DataFrame({f"variance {variance:.4g}": each[:, -1] for variance, each in vectors.items()})
    shown = curves[(curves.max(axis=1) >= 1e-6) | (curves.index % VECTOR_YEARS == 0)]
    note = said(
        "The paper's Figure 2. {start} Years in which every chance is under one in a million are thinned out.",
        start=start,
    )
    yield Table(str(of_group(say("Chance of having failed"), group)), shown.rename_axis("year").reset_index(), note)

    gap = VECTOR_YEARS * max(round(left / 5 / VECTOR_YEARS), 1) if left >= 2 * VECTOR_YEARS else max(int(left / 4), 1)
    years = range(gap, min(5 * gap, horizon) + 1, gap)
    for variance, chain in chains.items():
        columns = {f"year {year}": vectors[variance][year].round(6) for year in years}
        frame = pd.DataFrame({"state": np.arange(1, chain.states + 1), "damage": chain.damage, **columns})
        note = said("The paper's Figure 3: the chance of each state, to six places. {start}", start=start)
        yield Table(
            said(
                "{vectors}, variance {variance:.4g}", vectors=of_group(say("State vectors"), group), variance=variance
            ),
            frame,
            note,
        )


def printed() -> Iterator[Printed]:
    swapped = said("Table 1's headings for p and q are swapped: p is the chance to stay, and q to advance.")
    names = ("variance after rounding", "states b", "r = p/q", "p (to stay)", "q (to advance)")
    crossings = []
    for case, (variance, row) in enumerate(TABLE_ONE.items(), start=1):
        chain = Chain.from_moments(MEAN_LIFE, variance)
        advance = float(chain.advance[0])
        yield Printed(PAPER, said("Table 1, case {case}, mean life", case=case), MEAN_LIFE, chain.mean, 1e-9)
        ours = (chain.variance, chain.states, (1 - advance) / advance, 1 - advance, advance)
        for name, value, computed in zip(names, row, ours, strict=True):
            note = swapped if name[0] in "pq" else ""
            yield Printed(
                PAPER, said("Table 1, case {case}, {name}", case=case, name=name), value, float(computed), 5e-4, note
            )
        crossings.append(float(np.argmax(chain.state_vectors(2 * MEAN_LIFE)[:, -1] >= 0.5)))
    for case, year in enumerate(crossings, start=1):
        yield Printed(
            PAPER, said("Section 4, case {case}, year in which failure passes 50%", case=case), MEAN_LIFE, year, 0
        )
    unprinted = said("The figures print no values. `bayesinfra reference seawall` gives the numbers behind them.")
    figure = Printed(PAPER, said("Figure 2, failure probability by year"), None, None, 0, unprinted, reproducible=False)
    yield from (figure, replace(figure, name=said("Figure 3, state vectors every ten years")))
