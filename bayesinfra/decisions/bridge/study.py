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
from bayesinfra.decisions.study import Findings, Study, few_draws
from bayesinfra.decisions.winds import ALL
from bayesinfra.engine.results import LOPSIDED, Estimate, Share, Table, is_lopsided, ranged
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.language import translated
from bayesinfra.findings.text import Text, said, say, sentences, verbatim
from bayesinfra.store.fit import Fit
from bayesinfra.wind.gomes_vickery import SOURCE

FAR_TAIL = 1e-3
"""A yearly chance of failure below this comes from winds that no record of ordinary length has seen."""
DEPENDENCE_MATTERS = 1.5


class BridgeFailure(Study):
    name = "bridge-failure"
    title = say("Failure of a bridge under wind")
    source = say("Eqs. 16 and 17 of {paper}", paper=SOURCE)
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
        needed = {each.name: float(np.asarray(each.draws).mean()) for each in needs}
        return Findings(
            sentence=_sentence(inputs, failure.total),
            detail=_strength_needed(inputs, needed),
            estimates=[*_estimates(inputs, chances), *needs],
            tables=[_by_sector(inputs, site, chances)],
            charts=list(charts(inputs, site, member, chances, by_strength)),
            assumptions=list(_assumptions(inputs, site)),
            notes=[
                *_remarks(inputs, chances, needed),
                *assumed,
                *site.notes,
                *_tail_notes(inputs, failure, fits.get("wind")),
                *_member_notes(inputs, member, failure),
            ],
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


def _sentence(inputs: BridgeInputs, total: np.ndarray) -> Text:
    if total.max() <= SMALLEST:
        return say(
            "The chance that wind breaks the bridge in {years} is below {least:g}, so check the inputs' units.",
            years=inputs.years,
            least=SMALLEST,
        )
    chance = Estimate("", total).phrase(inputs.interval, "mean")
    if total.mean() < words.TINY:
        chance = say("below {least:g}", least=words.TINY)
    reached = index(float(total.mean()))
    if inputs.target_index is None:
        verdict = say("the reliability index is {index:number}", index=reached)
    elif reached >= inputs.target_index:
        verdict = say(
            "reliability index {index:number} meets the target of {target}", index=reached, target=inputs.target_index
        )
    else:
        verdict = say(
            "reliability index {index:number} misses the target of {target}", index=reached, target=inputs.target_index
        )
    return say(
        "The chance that wind breaks the bridge in {years} is {chance}: {verdict}.",
        years=inputs.years,
        chance=chance,
        verdict=verdict,
    )


def _strength_needed(inputs: BridgeInputs, needed: Mapping[str, float]) -> Text | None:
    if inputs.target_index is None:
        return None
    strength = needed["required_strength"]
    multiple = strength / (inputs.strength.mean or 1)
    if math.isinf(strength):
        return say("Even {multiple:g} times the strength would miss the target.", multiple=STRENGTHS[-1])
    if np.isclose(multiple, STRENGTHS[0]):
        return say("The target needs no more than {multiple:number} times the present strength.", multiple=multiple)
    if inputs.strength.mean:
        return say(
            "The target needs a mean strength of {strength:number} MPa, {multiple:number} times the present.",
            strength=strength,
            multiple=multiple,
        )
    return say("The target needs {multiple:number} times the present strength.", multiple=multiple)


def _remarks(inputs: BridgeInputs, chances: Mapping[str, np.ndarray], needed: Mapping[str, float]) -> Iterator[Finding]:
    if chances[ALL].max() <= SMALLEST:
        return
    if math.isfinite(speed := needed.get("required_critical_speed", math.inf)):
        yield note("critical_speed", say("The target needs a critical speed of {speed:number} m/s.", speed=speed))
    if needed and len(chances[ALL]) > 1:
        met = needed["probability_target_met"]
        yield note(
            "target_met", say("The probability that the true index already meets the target is {met:percent}.", met=met)
        )
    if len(chances) > 2:
        means = {name: draws.mean() for name, draws in chances.items() if name != ALL}
        worst = max(means, key=means.__getitem__)
        share = means[worst] / sum(means.values())
        yield note(
            "worst_sector", say("{sector} winds bring {share:percent} of the chance.", sector=worst, share=share)
        )


def _by_sector(inputs: BridgeInputs, site: Exposure, chances: Mapping[str, np.ndarray]) -> Table:
    shares = {
        sector.name: said("up to {share:percent}", share=share) if sector.width > NARROW else Share(share)
        for sector, share in zip(site.sectors, site.shares, strict=True)
    }
    rows = [
        {
            said("sector"): name,
            said("share of speed across the deck"): shares.get(name, ""),
            said("chance of failure"): ranged(draws, inputs.interval, "mean"),
            said("reliability index"): round(index(float(draws.mean())), 2),
        }
        for name, draws in chances.items()
    ]
    lopsided = any(is_lopsided(Estimate("", draws).row(inputs.interval)) for draws in chances.values())
    beneath = sentences(
        say(
            "Chances are posterior means with {interval:level} intervals; the index is that of the mean.",
            interval=inputs.interval,
        ),
        verbatim(translated(LOPSIDED)) if lopsided else None,
    )
    if len(chances[ALL]) == 1:
        beneath = say("The wind is stated, not fitted, so these carry no uncertainty about it.")
    return Table(said("Failure in {years}", years=inputs.years), pd.DataFrame(rows), str(beneath))


def _tail_notes(inputs: BridgeInputs, failure: Failure, wind: Fit | None) -> Iterator[Finding]:
    if wind and failure.total.mean() / inputs.period < FAR_TAIL:
        yield winds.far_tail(wind)
    yield from few_draws(failure.total)


def _member_notes(inputs: BridgeInputs, member: Member, failure: Failure) -> Iterator[Finding]:
    varies = inputs.stress.scatter > 0 or len(member.angles[0]) > 1
    if varies and (ceiling := failure.ceiling.mean()) > DEPENDENCE_MATTERS * failure.total.mean():
        yield Finding(
            "repeated_storms",
            say("The chance of failure may be higher, at most {ceiling:number}.", ceiling=ceiling),
            evidence=say(
                "The study takes one angle of attack and one scatter, for the worst storm of the period. "
                "Several storms could break this bridge, each with its own."
            ),
        )
    if inputs.stress.speeds and member.fragility(np.array(inputs.stress.speeds[-1:]))[0] < 0.5:
        yield Finding(
            "extrapolation",
            say(
                "The stress table ends at {speed:g} m/s, below the speed that usually breaks the member.",
                speed=inputs.stress.speeds[-1],
            ),
            evidence=say("Beyond it, static stress is taken to grow with the square of the speed."),
        )
    if inputs.attack.model_fields_set and not (inputs.stress.angles or (inputs.flutter and inputs.flutter.angles)):
        meaning = say("The angle of attack has no effect, because neither the stress nor flutter is given by angle.")
        yield note("angle_unused", meaning)
    angles, weights = member.angles
    for name, table in (("stress", inputs.stress), ("flutter", inputs.flutter)):
        if table is None or len(table.angles) < 2:
            continue
        low, high = table.angles[0], table.angles[-1]
        if weights[(angles < low) | (angles > high)].sum() > 0.01:
            yield Finding(
                "extrapolation",
                say(
                    "Over 1% of winds attack at angles outside {table}.angles ({low:g}° to {high:g}°).",
                    table=name,
                    low=low,
                    high=high,
                ),
                evidence=say("They take the values at those ends, which may be unsafe."),
            )


def _assumptions(inputs: BridgeInputs, site: Exposure) -> Iterator[str]:
    yield said("One member fails, when the stress from the period's strongest wind passes its lognormal strength.")
    yield said("The strength is what is left for wind after permanent loads, and it does not decline with age.")
    yield said(
        "The angle of attack does not depend on speed or direction. The scatter is a lognormal factor of mean 1."
    )
    if any(sector.bearing is not None for sector in site.sectors):
        where = say("each sector's centre")
        if any(sector.width > NARROW for sector in site.sectors):
            where = say("{count} equally likely bearings across each sector", count=BEARINGS)
        yield said(
            "Only the part of the speed that is square to the deck acts, taken at {where}. Tests in skew "
            "wind can show more; `bridge.square_within` counts winds near the normal in full.",
            where=where,
        )
        yield said(
            "A sector's maxima already hold how often the wind blows from it, so its frequency is not applied again. "
            "Sectors are independent, which overstates the total a little where one storm sweeps several."
        )
    if inputs.flutter:
        yield said(
            "Past its onset speed, flutter's amplitude grows in a straight line and its stress adds to the static."
        )
    else:
        yield said("Flutter is not modelled, unless the static stress was calibrated to include it.")
    yield said(
        "The wind is steady and the climate does not change. Buffeting, vortex shedding and fatigue are left out."
    )
