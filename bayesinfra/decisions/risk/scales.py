"""The hazard and the fragility must be of one measure, and in units that convert."""

from __future__ import annotations

from collections.abc import Iterator

from bayesinfra.decisions.refusals import bad_key, missing_key, under_key
from bayesinfra.decisions.risk.inputs import RiskInputs
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import say
from bayesinfra.records.cells import hazards, units

VAGUE = ("", hazards.WIND, "Sa", "depth", "wave height")
"""These leave open which of several measures is meant."""


def unit_of(table: str, own: str, stated: str | None) -> str:
    """That of a fit or a file, or else of the table's key `unit`."""
    if own and stated and units.normalise(stated, own) != units.normalise(own):
        raise bad_key(
            "units_differ",
            f"{table}.unit",
            say("it is {stated}, but the {table} is in {own}.", stated=stated, table=table, own=own),
        )
    return own or units.normalise(stated or "")


def conversion(fragility: str, hazard: str) -> float:
    """One of the fragility's unit, in the hazard's."""
    if fragility and not hazard:
        raise missing_key(
            "hazard.unit", say("The fragility is in {unit}, and the hazard states no unit.", unit=fragility)
        )
    if hazard and not fragility:
        raise missing_key(
            "fragility.unit", say("The hazard is in {unit}, and the fragility fit states no unit.", unit=hazard)
        )
    with under_key("fragility"):
        return float(units.convert(1.0, fragility, hazard))


def agree(inputs: RiskInputs, hazard: str, fragility: str) -> Iterator[Finding]:
    """Refuse measures that differ, and say what is assumed where one of them is not known."""
    is_converted = "factor" in inputs.hazard.model_fields_set
    hazard = _measure("hazard", hazard, inputs.hazard.measure, is_converted)
    fragility = _measure("fragility", fragility, inputs.fragility.measure, False)
    if hazards.differ(hazard, fragility):
        meaning = say("it measures {hazard}, but the fragility is for {fragility}.", hazard=hazard, fragility=fragility)
        advice = say(
            "Use a hazard of {fragility}. Or give the ratio of {fragility} to {hazard} as 'hazard.factor', "
            'with hazard.measure = "{fragility}".',
            hazard=hazard,
            fragility=fragility,
        )
        raise bad_key("measures_differ", "hazard", meaning, advice)
    unsaid = [f"'{table}.measure'" for table, name in (("hazard", hazard), ("fragility", fragility)) if name in VAGUE]
    if not unsaid:
        return
    meaning = say("The hazard and the fragility are assumed to measure the same thing.")
    advice = say("A gust is not a mean wind, nor is PGA Sa: state {keys}.", keys=unsaid)
    if inputs.fragility.fit is None:  # a median that the user typed beside this hazard
        yield note("measure_assumed", meaning, advice=advice)
    else:
        yield Finding("measure_assumed", meaning, advice=advice, severity="grave")


def _measure(table: str, own: str, stated: str | None, is_converted: bool) -> str:
    told = hazards.spelt(stated or "")
    if not hazards.differ(own, told):
        return hazards.narrowest([own, told])
    if not is_converted:
        meaning = say("it is {told}, but the {table} measures {own}.", told=told, table=table, own=own)
        advice = say("To convert one measure to another, give their ratio as 'hazard.factor'.")
        raise bad_key("measures_differ", f"{table}.measure", meaning, advice)
    return told
