"""The maximum-likelihood fit, of steady rates, as msm makes it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.deterioration.markov.cases import Cases, compress
from bayesinfra.deterioration.markov.chain import Chain
from bayesinfra.deterioration.markov.frozen import freeze
from bayesinfra.deterioration.markov.guides import rough_rates
from bayesinfra.deterioration.markov.history import History
from bayesinfra.deterioration.markov.options import MarkovOptions
from bayesinfra.deterioration.markov.prepare import history_of
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.engine.results import Table
from bayesinfra.findings.text import said, say, sentences
from bayesinfra.records.table import Records

REACH = 12.0
"""How far from its rough value, in logs, a parameter is sought."""
STEP = 1e-4
Z95 = 1.959964


def reference(setup: Setup[MarkovOptions], records: Records, priors: Priors) -> Iterator[Table]:
    """As msm fits the stated moves, so without the repairs."""
    setup = setup if setup.frozen else setup.freezing(**freeze(setup, records))
    plain = setup.choosing(wear=False, repairs="refuse" if setup.options.repairs == "refuse" else "omit")
    return maximum_likelihood(history_of(plain, records.frame))


def _deviance(chain: Chain, rates: np.ndarray, effects: np.ndarray, cases: Cases) -> float:
    """−2 log L. `effects` is terms by moves, or by 1."""
    chances = chain.chances(rates * np.exp(cases.terms @ effects), cases.start, cases.years)
    return float(-2 * np.log(np.maximum(chances[np.arange(len(cases)), cases.end], 1e-300)) @ cases.count)


def maximum_likelihood(history: History) -> Iterator[Table]:
    from scipy.optimize import minimize

    chain, design, options, clock = history.chain, history.design, history.options, history.clock
    every = replace(history.cases, group=0 * history.cases.group, window=0 * history.cases.window).counted()[0]
    few = every if options.exact else compress(every)
    rough = np.log(rough_rates(few, chain)[0])
    rough = rough.mean(keepdims=True) if options.common_rate else rough
    shape = len(design.terms), len(chain.moves) if options.effects == "each" else 1
    start = np.append(rough, np.zeros(shape))

    def deviance(points: np.ndarray, cases: Cases = few) -> np.ndarray:
        """−2 log L at each row of log rates and log hazard ratios."""
        base = np.exp(points[:, : len(rough)]) * np.ones(len(chain.moves))
        effects = points[:, len(rough) :].reshape(len(points), *shape)
        return np.array([_deviance(chain, *each, cases) for each in zip(base, effects, strict=True)])

    def with_slope(point: np.ndarray) -> tuple[float, np.ndarray]:
        steps = STEP * np.eye(len(point))
        values = deviance(np.vstack([point, point + steps, point - steps])) / few.count.sum()
        return values[0], np.subtract(*np.split(values[1:], 2)) / (2 * STEP)

    limits = list(zip(start - REACH, start + REACH, strict=True))
    best = minimize(
        with_slope, start, jac=True, method="L-BFGS-B", bounds=limits, options={"ftol": 1e-14, "gtol": 1e-8}
    ).x
    error = _standard_errors(deviance, best)
    scale = np.append(np.ones(len(rough)), np.repeat(design.steps, shape[1]))
    per_unit = np.where(np.arange(len(best)) < len(rough), clock.years, 1.0)
    lower, value, upper = (per_unit * np.exp(scale * (best + side)) for side in (-Z95 * error, 0.0, Z95 * error))

    moves = ["every move"] if options.common_rate else chain.names
    terms = itertools.product(design.names, chain.names if shape[1] > 1 else [""])
    names = [
        *(said("rate {move}, per {unit}", move=move, unit=clock.one) for move in moves),
        *(said("hazard ratio, {term}", term=" ".join(term).strip()) for term in terms),
    ]
    note = sentences(
        say("Rates are not probabilities. A blank interval means that the records do not bound the value."),
        say("Rates are for {usual}.", usual=design.usual) if design.terms else None,
        say("Groups are not told apart here.") if history.groups else None,
        say("The pace is taken as steady here.") if history.calendar else None,
    )
    frame = pd.DataFrame({"parameter": names, "estimate": value, "2.5%": lower, "97.5%": upper})
    yield Table(said("Maximum likelihood"), frame, str(note))
    least = float(deviance(best[None], every)[0])
    # As text, because fits are told apart by its decimals.
    fit = {"−2 log L": f"{least:.3f}", "parameters": len(best), "intervals": int(every.count.sum())}
    yield Table(
        said("Likelihood at the maximum"), pd.DataFrame([fit]), " ".join(each.message for each in history.notes)
    )


def _standard_errors(deviance: Callable[[np.ndarray], np.ndarray], best: np.ndarray) -> np.ndarray:
    """From the curvature at the maximum; NaN for a parameter along which the likelihood is flat."""
    size, step = len(best), 10 * STEP
    steps = step * np.eye(size)
    corners = [best + a * steps[:, None] + b * steps[None, :] for a, b in ((1, 1), (1, -1), (-1, 1), (-1, -1))]
    values = [deviance(corner.reshape(-1, size)).reshape(size, size) for corner in corners]
    information = (values[0] - values[1] - values[2] + values[3]) / (8 * step**2)
    curvature, axes = np.linalg.eigh(information)
    error = np.sqrt(axes**2 @ (1 / np.maximum(curvature, 1e-9)))
    return np.where(error < REACH / 2, error, np.nan)
