"""The seawall paper's tables: Bogdanoff's chain for a mean life and one or more variances."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.deterioration.bogdanoff import Chain
from bayesinfra.deterioration.lifetime.life import FAMILIES, Life
from bayesinfra.deterioration.lifetime.lives import Lives, log_likelihood
from bayesinfra.deterioration.lifetime.options import LifetimeOptions
from bayesinfra.deterioration.populations import dimension, named
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.results import Table
from bayesinfra.findings.errors import InputError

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
        raise InputError("A mean and variance need failures at two or more ages; or set chain_mean and chain_variance.")
    rows = rows.groupby(["failed", "time", "entry", "sound"], as_index=False)[["count"]].sum()

    def cost(point: np.ndarray) -> float:
        return -float(log_likelihood(Life(family, *np.exp(point)[:, None]), rows)[0] @ rows["count"])

    start = np.log(rows["time"].mean()) * np.array([1, 2]) - [0, 1]
    best = minimize(cost, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-7, "maxiter": 2000})
    if not best.success:
        raise InputError("These records have no most likely mean and variance; set chain_mean and chain_variance.")
    return float(np.exp(best.x[0])), float(np.exp(best.x[1]))


def reference(lives: Lives, priors: Mapping[str, Prior], options: LifetimeOptions) -> Iterator[Table]:
    mean, variances = options.chain_mean, options.chain_variance
    cases: dict[str, tuple[float, float]]
    if mean and variances:
        cases, origin = {"": (mean, variances[0])}, "the options, which are assumptions"
    elif lives.size:
        # The chain is a gamma life in whole years, so that family stands in for the average.
        family = "gamma" if options.family == "average" else options.family
        best = {group: most_likely(lives.of(group), family) for group in lives.groups}
        yield _estimate_table(best, family)
        cases = {named(group): found for group, found in best.items()}
        origin = f"the records' most likely {FAMILIES[family]} life"
    else:
        cases = {"": (float(priors["mean_life"].quantile(0.5)), float(priors["life_variance"].quantile(0.5)))}
        origin = "the priors' medians, which are assumptions"
    what = "The mean and variance are" if bool(mean) == bool(variances) else f"The {'variance' if mean else 'mean'} is"
    for suffix, found in cases.items():
        chains = {
            each: Chain.from_moments(mean or found[0], each, options.chain_stages) for each in variances or found[1:]
        }
        yield from _tables(chains, options.chain_damage, suffix, f"{what} from {origin}.")


def _estimate_table(best: Mapping[str, tuple[float, float]], family: str) -> Table:
    life = Life(family, *np.array(list(best.values())).T)
    columns = {"mean life": life.mean, "variance": life.variance, "shape": life.shape, "scale": np.exp(life.log_scale)}
    frame = pd.DataFrame(({"group": list(best)} if dimension(list(best)) else {}) | columns)
    return Table(
        f"The most likely {FAMILIES[family]} life",
        frame,
        "Maximum likelihood, with survivors, late entry and failures found at inspections; in years.",
    )


def _tables(chains: Mapping[float, Chain], damage: float, suffix: str, source: str) -> Iterator[Table]:
    rows = []
    for variance, chain in chains.items():
        for advance, states in pd.Series(np.arange(1, chain.states)).groupby(chain.advance.round(12), sort=False):
            row = {"mean life": chain.mean, "variance": variance, "after rounding": chain.variance, "b": chain.states}
            if len(states) < len(chain.advance):
                row["states"] = ", ".join(map(str, states))  # type: ignore[assignment]
            row |= {"stay": 1 - advance, "advance": advance, "stay/advance": (1 - advance) / advance}
            rows.append(row | ({"years left": chain.remaining_life(damage)} if damage else {}))
    note = f"{source} There are b states, of which the last is failure. Stay and advance are chances in one year."
    yield Table(f"States and transition probabilities{suffix}", pd.DataFrame(rows).round(10), note)

    start = f"Years count from an inspection that found a damage of {damage:g}." if damage else "Years count from new."
    left = max(chain.remaining_life(damage) for chain in chains.values())
    horizon = int(np.ceil(left + 4 * np.sqrt(max(chain.variance for chain in chains.values()))))
    vectors = {variance: chain.state_vectors(horizon, damage) for variance, chain in chains.items()}
    curves = pd.DataFrame({f"variance {variance:.4g}": each[:, -1] for variance, each in vectors.items()})
    shown = curves[(curves.max(axis=1) >= 1e-6) | (curves.index % VECTOR_YEARS == 0)]
    note = f"The paper's Figure 2. {start} Years in which every chance is under one in a million are thinned out."
    yield Table(f"Chance of having failed{suffix}", shown.rename_axis("year").reset_index(), note)

    gap = VECTOR_YEARS * max(round(left / 5 / VECTOR_YEARS), 1) if left >= 2 * VECTOR_YEARS else max(int(left / 4), 1)
    years = range(gap, min(5 * gap, horizon) + 1, gap)
    for variance, chain in chains.items():
        columns = {f"year {year}": vectors[variance][year].round(6) for year in years}
        frame = pd.DataFrame({"state": np.arange(1, chain.states + 1), "damage": chain.damage, **columns})
        note = f"The paper's Figure 3: the chance of each state, to six places. {start}"
        yield Table(f"State vectors{suffix}, variance {variance:.4g}", frame, note)


def printed() -> Iterator[Printed]:
    swapped = "Table 1's headings for p and q are swapped: p is the chance to stay, and q to advance."
    names = ("variance after rounding", "states b", "r = p/q", "p (to stay)", "q (to advance)")
    crossings = []
    for case, (variance, row) in enumerate(TABLE_ONE.items(), start=1):
        chain = Chain.from_moments(MEAN_LIFE, variance)
        advance = float(chain.advance[0])
        yield Printed(PAPER, f"Table 1, case {case}, mean life", MEAN_LIFE, chain.mean, 1e-9)
        ours = (chain.variance, chain.states, (1 - advance) / advance, 1 - advance, advance)
        for name, value, computed in zip(names, row, ours, strict=True):
            note = swapped if name[0] in "pq" else ""
            yield Printed(PAPER, f"Table 1, case {case}, {name}", value, float(computed), 5e-4, note)
        crossings.append(float(np.argmax(chain.state_vectors(2 * MEAN_LIFE)[:, -1] >= 0.5)))
    for case, year in enumerate(crossings, start=1):
        yield Printed(PAPER, f"Section 4, case {case}, year in which failure passes 50%", MEAN_LIFE, year, 0)
    unprinted = "The figures print no values. `bayesinfra reference seawall` gives the numbers behind them."
    figure = Printed(PAPER, "Figure 2, failure probability by year", None, None, 0, unprinted, reproducible=False)
    yield from (figure, replace(figure, name="Figure 3, state vectors every ten years"))
