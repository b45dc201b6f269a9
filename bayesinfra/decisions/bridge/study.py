"""The bridge-failure study: its numbers, its sentence and its warnings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from bayesinfra.decisions import winds
from bayesinfra.decisions.bridge import reliability
from bayesinfra.decisions.bridge.charts import charts
from bayesinfra.decisions.bridge.exposure import BEARINGS, NARROW, Exposure, exposure
from bayesinfra.decisions.bridge.inputs import BridgeInputs
from bayesinfra.decisions.bridge.reliability import SMALLEST, STRENGTHS, Failure, index
from bayesinfra.decisions.bridge.response import Member
from bayesinfra.decisions.study import Findings, Study
from bayesinfra.decisions.winds import ALL
from bayesinfra.engine.results import LOPSIDED, Estimate, Table, is_lopsided, ranged
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit
from bayesinfra.wind.gomes_vickery import SOURCE

FAR_TAIL = 1e-3
"""A yearly chance of failure below this comes from winds that no record of ordinary length has seen."""
DEPENDENCE_MATTERS = 1.5
ROUGH = 0.2
"""A relative sampling error of the mean chance that a reader should know of."""


class BridgeFailure(Study):
    name = "bridge-failure"
    title = "Failure of a bridge under wind"
    source = f"Eqs. 16 and 17 of {SOURCE}"
    Inputs = BridgeInputs
    takes: ClassVar = {"wind": ("directional", "maxima", "peaks")}

    def run(self, inputs: BridgeInputs, fits: Mapping[str, Fit], rng: np.random.Generator) -> Findings:
        assumed = list(winds.measure_notes(fits["wind"], inputs.wind.measure)) if fits else []
        site = exposure(inputs.wind, inputs.bridge, fits.get("wind"))
        member = Member(inputs.stress, inputs.strength, inputs.attack, inputs.flutter)
        failure = reliability.failure(site.winds, site.shares, member, inputs.period)
        by_strength = reliability.by_strength(site.winds, site.shares, member, inputs.period)
        chances = {sector.name: failure.sectors[:, i] for i, sector in enumerate(site.sectors)} | {ALL: failure.total}
        needs = list(_needs(inputs, failure, by_strength))
        return Findings(
            sentence=_sentence(inputs, chances, {each.name: float(np.asarray(each.draws).mean()) for each in needs}),
            estimates=[*_estimates(inputs, chances), *needs],
            tables=[_by_sector(inputs, site, chances)],
            charts=list(charts(inputs, site, member, chances, by_strength)),
            assumptions=list(_assumptions(inputs, site)),
            notes=[*assumed, *site.notes, *_notes(inputs, member, failure, fits.get("wind"))],
        )


def _estimates(inputs: BridgeInputs, chances: Mapping[str, np.ndarray]) -> Iterator[Estimate]:
    places = {name: {"sector": name, "period": inputs.period} for name in chances}
    for name, draws in chances.items():
        yield Estimate("failure_probability", draws, places[name])
    for name, draws in chances.items():
        yield Estimate("reliability_index", index(draws.mean()), places[name])
    for name, draws in chances.items():
        yield Estimate("reliability_index_by_draw", index(draws), places[name])


def _needs(inputs: BridgeInputs, failure: Failure, by_strength: np.ndarray) -> Iterator[Estimate]:
    """The strength that meets the target with the wind's uncertainty inside, and each draw's own."""
    if inputs.target_index is None:
        return
    at = {"target_index": inputs.target_index, "period": inputs.period}
    unit = "MPa" if inputs.strength.mean else "× present"
    yield Estimate("probability_target_met", np.mean(index(failure.total) >= inputs.target_index), at)
    for suffix, curves in (("", by_strength.mean(axis=0)), ("_by_draw", by_strength)):
        multiple = reliability.needed(curves, inputs.target_index)
        yield Estimate(f"required_strength{suffix}", multiple * (inputs.strength.mean or 1), at, unit)
        if len(inputs.stress.critical_speed) == 1 and not inputs.flutter:
            yield Estimate(
                f"required_critical_speed{suffix}", inputs.stress.critical_speed[0] * multiple**0.5, at, "m/s"
            )


def _sentence(inputs: BridgeInputs, chances: Mapping[str, np.ndarray], needs: Mapping[str, float]) -> str:
    total = chances[ALL]
    lead = f"The chance that wind breaks the bridge in {inputs.years} is"
    if total.max() <= SMALLEST:
        return f"{lead} below {SMALLEST:g}. Check the inputs' units."
    reached = index(float(total.mean()))
    chance = (
        f"below {words.TINY:g}" if total.mean() < words.TINY else Estimate("", total).phrase(inputs.interval, "mean")
    )
    text = f"{lead} {chance}, a reliability index of {words.number(reached)}."
    if len(chances) > 2:
        means = {name: draws.mean() for name, draws in chances.items() if name != ALL}
        worst = max(means, key=means.__getitem__)
        text += f" {worst} winds make {words.percent(means[worst] / sum(means.values()))} of it."
    if inputs.target_index is None:
        return text
    verdict = "meets" if reached >= inputs.target_index else "misses"
    text += f" The index {verdict} the target of {words.plain(inputs.target_index)}"
    strength = needs["required_strength"]
    if math.isinf(strength):
        return f"{text}, and so would {STRENGTHS[-1]:g} times the strength."
    multiple = strength / (inputs.strength.mean or 1)
    amount = f"{words.number(multiple)} times the present strength"
    if inputs.strength.mean:
        amount = f"a mean strength of {words.number(strength)} MPa, {words.number(multiple)} times the present"
    if speed := needs.get("required_critical_speed"):
        amount += f" (a critical speed of {words.number(speed)} m/s)"
    text += f", which needs {'no more than ' if np.isclose(multiple, STRENGTHS[0]) else ''}{amount}."
    if len(total) > 1:
        met = words.percent(needs["probability_target_met"])
        text += f" The probability that the true index already meets it is {met}."
    return text


def _by_sector(inputs: BridgeInputs, site: Exposure, chances: Mapping[str, np.ndarray]) -> Table:
    shares = {
        sector.name: f"{'up to ' if sector.width > NARROW else ''}{words.percent(share)}"
        for sector, share in zip(site.sectors, site.shares, strict=True)
    }
    rows = [
        {
            "sector": name,
            "share of speed across the deck": shares.get(name, ""),
            "chance of failure": ranged(draws, inputs.interval, "mean"),
            "reliability index": words.number(index(float(draws.mean()))),
        }
        for name, draws in chances.items()
    ]
    note = f"Chances are posterior means with {words.level(inputs.interval)} intervals; the index is that of the mean."
    if any(is_lopsided(Estimate("", draws).row(inputs.interval)) for draws in chances.values()):
        note += f" {LOPSIDED}"
    note = note if len(chances[ALL]) > 1 else "The wind is stated, not fitted, so these carry no uncertainty about it."
    return Table(f"Failure in {inputs.years}", pd.DataFrame(rows), note)


def _notes(inputs: BridgeInputs, member: Member, failure: Failure, wind: Fit | None) -> Iterator[Finding]:
    total, ceiling = failure.total.mean(), failure.ceiling.mean()
    if wind and total / inputs.period < FAR_TAIL:
        message = "Failure comes from winds far rarer than any in the records, so it rests on the shape of the tail."
        if "shape" in wind.posterior:
            yield Note("extrapolation", f"{message} The doubt about that shape is in the interval.", warning=False)
        else:
            advice = (
                "This wind fit fixes that shape, and the interval does not cover a wrong one: try a free shape too."
            )
            yield Note("extrapolation", f"{message} {advice}")
    if (error := failure.total.std() / total / math.sqrt(len(failure.total))) > ROUGH:
        yield Note(
            "few_draws",
            f"A few extreme draws of the wind make most of the mean chance, so it is rough: ± {words.percent(error)} "
            "or more, and likelier too low than too high. More draws in the wind fit (--draws) would steady it.",
        )
    varies = inputs.stress.scatter > 0 or len(member.angles[0]) > 1
    if varies and ceiling > DEPENDENCE_MATTERS * total:
        yield Note(
            "repeated_storms",
            "The angle of attack and the scatter are drawn once, for the period's worst storm. Several storms of the "
            "period could break this bridge, and if each draws its own, the chance is higher: at most "
            f"{words.number(ceiling)}.",
        )
    if inputs.stress.speeds and member.fragility(np.array(inputs.stress.speeds[-1:]))[0] < 0.5:
        yield Note(
            "extrapolation",
            f"The stress table ends at {inputs.stress.speeds[-1]:g} m/s, short of the speed that usually breaks the "
            "member. Beyond it, static stress is taken to grow with the square of the speed.",
        )
    angles, weights = member.angles
    if inputs.attack.model_fields_set and not (inputs.stress.angles or (inputs.flutter and inputs.flutter.angles)):
        message = "The angle of attack has no effect, because neither the stress nor flutter is given by angle."
        yield Note("angle_unused", message, warning=False)
    for name, table in (("stress", inputs.stress), ("flutter", inputs.flutter)):
        if (
            table
            and len(table.angles) > 1
            and weights[(angles < table.angles[0]) | (angles > table.angles[-1])].sum() > 0.01
        ):
            yield Note(
                "extrapolation",
                f"Over 1% of winds attack at angles outside {name}.angles ({table.angles[0]:g}° to "
                f"{table.angles[-1]:g}°). The values at those ends are used for them, which may be unsafe.",
            )


def _assumptions(inputs: BridgeInputs, site: Exposure) -> Iterator[str]:
    yield "One member fails, when the stress from the period's strongest wind passes its lognormal strength."
    yield "The strength is what is left for wind after permanent loads, and it does not decline with age."
    yield "The angle of attack does not depend on speed or direction. The scatter is a lognormal factor of mean 1."
    if any(sector.bearing is not None for sector in site.sectors):
        wide = any(sector.width > NARROW for sector in site.sectors)
        where = f"{BEARINGS} equally likely bearings across each sector" if wide else "each sector's centre"
        yield (
            f"Only the part of the speed that is square to the deck acts, taken at {where}. Tests in skew "
            "wind can show more; `bridge.square_within` counts winds near the normal in full."
        )
        yield (
            "A sector's maxima already hold how often the wind blows from it, so its frequency is not applied again. "
            "Sectors are independent, which overstates the total a little where one storm sweeps several."
        )
    if inputs.flutter:
        yield "Past its onset speed, flutter's amplitude grows in a straight line and its stress adds to the static."
    else:
        yield "Flutter is not modelled, unless the static stress was calibrated to include it."
    yield "The wind is steady and the climate does not change. Buffeting, vortex shedding and fatigue are left out."
