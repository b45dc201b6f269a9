"""Whether a hazard curve reaches far enough, at both ends, for the risk that is asked of it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from bayesinfra.decisions.refusals import bad_key
from bayesinfra.decisions.risk.exposure import CELLS, in_cells, read_off
from bayesinfra.decisions.risk.hazard import Tabulated
from bayesinfra.decisions.risk.integral import TINY, Risk
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import Text, amount, say

MOST_UNKNOWN = 0.05
"""The share of a state's rate that may depend on what lies beyond an end."""
ADVISED = 0.02
"""What would be left at the intensity that a refusal asks for."""


def check_ends(risk: Risk, hazard: Tabulated) -> None:
    case, edges = risk.case, risk.case.exposure.grid.edges
    curves = [hazard.curves[site] for site in case.sites]
    counted = np.vecdot(risk.reached, case.exposure.mean_events)

    # Events above an intensity could at worst damage every asset that events of that intensity spare.
    spared = np.maximum(np.bincount(case.exposure.site, case.assets.count)[:, None] - risk.reached, 0)
    above = spared * np.array([each.at(case.exposure.grid.centres) for each in curves])
    last = np.array([each.logs[-1] for each in curves])
    cell = np.clip((last - edges[0]) / case.exposure.grid.step - 0.5, 0, CELLS - 1)
    unknown = read_off(spared, cell, np.arange(len(curves))) * [each.rates[-1] for each in curves]
    if worst := _worst(unknown, counted):
        needed = edges[np.sum(above[worst] > ADVISED * counted[worst])]
        meaning = say("it ends at {end}, and much of the risk lies above that.", end=_level(risk, last[worst[1]]))
        advice = say("It must reach about {needed}.", needed=_level(risk, max(needed, last[worst[1]]), math.ceil))
        raise _refusal("curve_ends_early", risk, worst[1], meaning, advice)

    further = in_cells(np.array([each.at(edges, downwards=True) for each in curves])) - case.exposure.mean_events
    below = np.cumsum(further * risk.reached, axis=-1)
    if worst := _worst(below[..., -1], counted):
        needed = edges[np.sum(below[worst] < ADVISED * (counted[worst] + below[worst][-1]))]
        start = curves[worst[1]].logs[0]
        meaning = say("it starts at {start}, and much of the risk lies below that.", start=_level(risk, start))
        advice = say("It must start at about {needed}.", needed=_level(risk, min(needed, start), math.floor))
        raise _refusal("curve_starts_late", risk, worst[1], meaning, advice)


def longest_period(risk: Risk, hazard: Tabulated) -> float:
    """The longest return period that every curve reaches."""
    return float(1 / max(TINY, *(hazard.curves[site].rates[-1] for site in risk.case.sites)))


def _worst(unknown: np.ndarray, counted: np.ndarray) -> tuple[int, int] | None:
    """The state and the site, if too much is unknown. Both arrays are states by sites."""
    shares = unknown.sum(axis=1) / np.maximum(counted.sum(axis=1), 1e-100)
    state = int(shares.argmax())
    return (state, int(unknown[state].argmax())) if shares[state] > MOST_UNKNOWN else None


def _level(risk: Risk, log: float, rounding: Callable[[float], int] | None = None) -> Text:
    """As it stands, or rounded outwards to two figures."""
    level = math.exp(log)
    if rounding:
        last_figure = 10.0 ** (math.floor(math.log10(level)) - 1)
        level = rounding(level / last_figure) * last_figure
    return amount(level, risk.case.unit, ".4g")


def _refusal(code: str, risk: Risk, site: int, meaning: Text, advice: Text) -> InputError:
    hazard = risk.case.hazard
    if len(hazard.sites) > 1:
        meaning = say("at site {site}, {meaning}", site=hazard.sites[risk.case.sites[site]], meaning=meaning)
    units = say("If that seems far off, check the unit of the fragility's median.")
    return bad_key(code, "hazard.curve", meaning, advice).advising(units)
