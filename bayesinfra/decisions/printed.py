"""Table 7 of Matsumoto and others beside ours, for `reproduce`. Only here is a sector's frequency applied twice."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize_scalar

from bayesinfra.decisions import winds
from bayesinfra.decisions.bridge import reliability
from bayesinfra.decisions.bridge.inputs import StaticStress, Strength
from bayesinfra.decisions.bridge.response import Member
from bayesinfra.engine.printed import Printed
from bayesinfra.findings.text import said
from bayesinfra.wind.directional.tarumi import table_7_winds
from bayesinfra.wind.gomes_vickery import PAPER

TABLE_7 = {
    "A": {"SE": 0.7656e-7, "SSE": 0.6349e-4, "NW": 0.4076e-12, "NNW": 0.5748e-13},
    "B": {"SE": 0.2606e-4, "SSE": 0.4555e-2, "NW": 0.4384e-8, "NNW": 0.1089e-8},
}
VARIATION = 0.15
TOLERANCE = 0.05
"""As a share of the printed value: what the rounding of the paper's winds alone could explain."""


def papers_way(critical_speed: float) -> dict[str, float]:
    """Each sector's chance in 100 years: square to the deck, and weighted by its frequency as the paper does."""
    names, frequency, modes, scales = table_7_winds()
    member = Member(StaticStress(critical_speed=(critical_speed,)), Strength(variation=VARIATION))
    longest = [winds.gumbel(mode, scale, 100) for mode, scale in zip(modes, scales, strict=True)]
    chances = reliability.failure(longest, [1.0] * len(names), member, 100).sectors[0]
    return dict(zip(names, (frequency * chances).tolist(), strict=True))


def calibrated_speed(bridge: str) -> float:
    """The critical speed, m/s, that fits a bridge's four printed values best, by least squares on their logs."""

    def misfit(speed: float) -> float:
        return sum(np.log(chance / TABLE_7[bridge][name]) ** 2 for name, chance in papers_way(speed).items())

    return round(float(minimize_scalar(misfit, bounds=(40, 90), options={"xatol": 0.005}).x), 1)


def printed() -> Iterator[Printed]:
    for bridge, values in TABLE_7.items():
        speed = calibrated_speed(bridge)
        for (name, chance), frequency in zip(papers_way(speed).items(), table_7_winds().frequency, strict=True):
            title = said("Table 7: failure probability of bridge {bridge}, {sector}", bridge=bridge, sector=name)
            why = said(
                "The paper does not print the bridge's stiffness or flutter speed. Ours uses a critical speed of "
                "{speed:g} m/s, calibrated to these four values, so it is no check. Like the paper it applies the "
                "sector's frequency twice; applied once, the chance is {times:.0f} times as high.",
                speed=speed,
                times=1 / frequency,
            )
            yield Printed(PAPER, title, values[name], chance, TOLERANCE * values[name], why, reproducible=False)
