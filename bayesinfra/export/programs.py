"""Fragility curves in the files that pelicun and OpenQuake read."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from bayesinfra.engine.results import Estimate, Lognormal, Row
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import say, sentences
from bayesinfra.records.cells import hazards, units
from bayesinfra.store.fit import Fit

XML_MARK = b'<fragilityModel id="bayesinfra"'
FAR = 0.03
"""A lognormal that is off by more than this chance gets a warning."""


@dataclass(frozen=True)
class Content:
    curves: Sequence[Lognormal]
    demand: str
    unit: str
    """As the program spells it."""
    description: str


@dataclass(frozen=True)
class Program:
    name: str
    demands: Mapping[str, str]
    """Our name of a measure to the program's; {} stands for a period in seconds."""
    units: Mapping[str, str]
    """The same of units. The first of each dimension serves where the fit's is not among them."""
    write: Callable[[Content], str]
    fixed_units: Mapping[str, str] = field(default_factory=dict)
    """For a file that does not say its unit: the one that the program takes each of its demands to be in."""
    splits_names_at: str = ""
    """A pattern of the marks that a curve's name may not hold."""


def _pelicun(content: Content) -> str:
    rows = []
    for curve in content.curves:
        row: dict[str, object] = {"ID": curve.name, "Incomplete": 0, "Demand-Type": content.demand}
        # An undirected demand would be multiplied by 1.2.
        row |= {"Demand-Unit": content.unit or "unitless", "Demand-Offset": 0, "Demand-Directional": 1}
        for number, median in enumerate(curve.medians, 1):
            values = {"Family": "lognormal", "Theta_0": median, "Theta_1": curve.dispersion}
            row |= {f"LS{number}-{key}": value for key, value in values.items()}
        rows.append(row)
    return str(pd.DataFrame(rows).to_csv(index=False, float_format="%.6g", lineterminator="\n"))


def _openquake(content: Content) -> str:
    labels = content.curves[0].states
    plain = all(re.fullmatch(r"[A-Za-z]\w*", each, re.ASCII) for each in labels)
    states = labels if plain else [f"ds{number}" for number in range(1, len(labels) + 1)]
    root, add = ElementTree.Element("nrml", xmlns="http://openquake.org/xmlns/nrml/0.5"), ElementTree.SubElement
    model = add(root, "fragilityModel", id="bayesinfra", assetCategory="assets", lossCategory="structural")
    add(model, "description").text = "".join(each if each.isprintable() else " " for each in content.description)
    add(model, "limitStates").text = " ".join(states)
    for curve in content.curves:
        function = add(model, "fragilityFunction", id=curve.name, format="continuous", shape="logncdf")
        # OpenQuake holds a curve flat outside these.
        low, high = curve.medians[[0, -1]] * np.exp(np.array([-6, 6]) * curve.dispersion)
        add(function, "imls", imt=content.demand, noDamageLimit="0", minIML=f"{low:.6g}", maxIML=f"{high:.6g}")
        for state, mean in zip(states, curve.medians * np.exp(curve.dispersion**2 / 2), strict=True):
            sd = mean * np.sqrt(np.expm1(curve.dispersion**2))
            add(function, "params", ls=state, mean=f"{mean:.6g}", stddev=f"{sd:.6g}")
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


PROGRAMS = {
    "pelicun": Program(
        "pelicun",
        {
            "gust": "Peak Gust Wind Speed",
            "PGA": "Peak Ground Acceleration",
            "PGV": "Peak Ground Velocity",
            "Sa": "Spectral Acceleration|{}",
            "flood depth": "Peak Inundation Height",
        },
        {"m/s": "mps", "cm/s": "cmps", "ft/s": "ftps", "mph": "mph", "g": "g", "m/s2": "mps2", "kN/m": "kNpm"}
        | {name: name for name in ("m", "cm", "mm", "ft", "kN", "kPa", "Pa", "MPa")}
        | {"inches": "inch", "radians": "rad"},
        _pelicun,
        splits_names_at=r"[^\w./]+",
    ),
    "openquake": Program(
        "OpenQuake",
        {"PGA": "PGA", "PGV": "PGV", "Sa": "SA({})", "MMI": "MMI", "JMA intensity": "JMA"},
        {"g": "g", "cm/s": "cm/s"},
        _openquake,
        fixed_units=dict.fromkeys(("PGA", "SA", "AvgSA", "Sa_avg2", "Sa_avg3"), "g")
        | {"PGV": "cm/s", "IA": "m/s", "PGD": "cm", "SDi": "cm", "MMI": "", "JMA": ""},
        # A name must match the exposure's taxonomy to the letter, so only what XML cannot hold is changed.
        splits_names_at=r"[\x00-\x1f]+",
    ),
}


def curves(fit: Fit, program: Program, demand: str | None, unit: str | None) -> tuple[bytes, list[Row], list[Finding]]:
    """The file, its numbers, and what is to be said of them."""
    if (lognormals := fit.spec.model.quantities.lognormals) is None:
        lacking = say("A '{model}' fit has no fragility curves; `--to xlsx` takes any fit.", model=fit.spec.name)
        raise InputError("no_curves", lacking)
    found = list(lognormals(fit))
    if not fit.diagnostics.ok:
        failed = say("The sampler failed, and {program} would not show that.", program=program.name)
        raise InputError("sampling_failed", failed, evidence=fit.diagnostics.finding.text)
    held = fit.units.get(fit.spec.schema().hazard, "")
    demand, measure = _demand(fit, program, demand, held)
    unit = _fixed_unit(program, demand, unit, held) if program.fixed_units else _unit(program, measure, unit, held)
    factor, notes = units.convert(1.0, held, unit) if held else 1.0, [_closeness(found)]
    if unit and not held:
        notes.append(
            note("assumed", say("The fit's intensities have no unit, and are taken to be in {unit}.", unit=unit))
        )
    if hazards.differ(measure, fit.measure):
        other = say(
            "The fit is of {measure}, and the file says {demand}; it is not converted.",
            measure=fit.measure,
            demand=demand,
        )
        notes.append(Finding("measure", other))
    names = _identifiers([each.name or fit.spec.name for each in found], program)
    found = [replace(each, name=n, medians=each.medians * factor) for each, n in zip(found, names, strict=True)]
    told = [f"{fit.title}.", fit.caution, *(note.message for note in (*notes, *fit.warnings))]
    text = program.write(Content(found, demand, program.units.get(unit, unit), " ".join(filter(None, told))))
    estimates = [
        Estimate(name, value, {"group": curve.name, "state": state}, its)
        for curve in found
        for state, median in zip(curve.states, curve.medians, strict=True)
        for name, value, its in (("median", median, unit), ("dispersion", curve.dispersion, ""))
    ]
    return text.encode(), [each.row(fit.interval) for each in estimates], notes


def _demand(fit: Fit, program: Program, given: str | None, held: str) -> tuple[str, str]:
    """The program's name of the demand, and ours of its measure. A name that it is not known to have stays as given."""
    if given and given.partition("(")[0] in program.fixed_units.keys() - {"SA", *program.demands.values()}:
        return given, ""  # one of its own that we have no name for: Sa_avg2(1.0) is not Sa
    measure = hazards.named_by(given) if given else fit.measure
    if given and not hazards.suits(measure, held):
        raise _unlike(given, held)
    kind, _, period = measure.removesuffix(" s)").partition("(")
    name = program.demands.get(kind, "")
    if name and (period or "{}" not in name):
        return name.format(float(period or 0)), measure
    if given and (not name or re.search(r"\d", given)):
        return given, measure
    state = (
        say("The hazard is measured as {measure}", measure=measure)
        if measure
        else say("Nothing says what the hazard is measured as")
    )
    told = say("{state}, and {program} needs its own name for that.", state=state, program=program.name)
    known = [f"'{each.format(1.0)}'" for each in program.demands.values()]
    raise InputError("demand", told, advice=say("Give --demand, such as {known:commas}.", known=known))


def _asked(program: Program, given: str | None) -> str:
    """Our name of the unit that the user gives."""
    asked = {theirs: ours for ours, theirs in program.units.items()}.get(given or "") or units.normalise(given or "")
    return "" if asked == "unitless" else asked


def _fixed_unit(program: Program, demand: str, given: str | None, held: str) -> str:
    """The file says no unit, so a guess at the one that the program takes would go unseen."""
    asked, name = _asked(program, given), demand.partition("(")[0].casefold()
    fixed = next((unit for known, unit in program.fixed_units.items() if known.casefold() == name), None)
    if fixed is None:
        if held and not given:
            told = say(
                "The file will not say its unit. Give that of your {demand}, as in --unit {unit}.",
                demand=demand,
                unit=held,
            )
            raise InputError("no_unit", told)
        return asked
    if asked and asked != fixed:
        raise _not_taken(program, given, [fixed] if fixed else [])
    if held and units.dimension(held) != units.dimension(fixed):
        raise _unlike(demand, held)
    if fixed and not (held or given):
        raise InputError(
            "no_unit", say("The fit's intensities have no unit. Give --unit {unit} if they are in that.", unit=fixed)
        )
    return fixed


def _unit(program: Program, measure: str, given: str | None, held: str) -> str:
    """Our name of the unit that the file is to be in."""
    asked = _asked(program, given)
    valid = [each for each in program.units if hazards.suits(measure, each)]
    valid = [each for each in valid if units.dimension(each) == units.dimension(held or asked or each)]
    if not (held or given) and valid:
        raise InputError(
            "no_unit", say("The fit's intensities have no unit. Give --unit: {valid:all} are valid.", valid=valid)
        )
    if asked and asked not in valid:
        raise _not_taken(program, given, valid)
    if held and not valid and units.find(held):
        raise InputError(
            "unit", say("{program} has no unit for intensities in {unit}.", program=program.name, unit=held)
        )
    return asked or (held if held in valid else valid[0] if held and valid else "")


def _identifiers(names: Sequence[str], program: Program) -> list[str]:
    found = [re.sub(program.splits_names_at, "_", name) for name in names]
    return [f"{name}.{place}" if found.count(name) > 1 else name for place, name in enumerate(found, 1)]


def _closeness(found: Sequence[Lognormal]) -> Finding:
    worst = max(found, key=lambda each: each.gap)
    gap = say("{points:.2g} percentage points of the fit's chances", points=100 * worst.gap)
    told = say(
        "One lognormal comes within {gap}, and where it gives 1% the fit gives up to {rare:percent}.",
        gap=say("{gap} (furthest for {group})", gap=gap, group=worst.name) if len(found) > 1 else gap,
        rare=max(each.rare for each in found),
    )
    advice = say("All assets of one event share those errors, so take the interval of a total from `forecast`.")
    return Finding(
        "lognormal", sentences(told, worst.held), advice=advice, severity="warning" if worst.gap > FAR else "note"
    )


def _unlike(demand: str, unit: str) -> InputError:
    told = say("{demand} cannot be in {unit}, as the fit's intensities are.", demand=demand, unit=unit)
    return InputError("demand", told, place=Place("--demand"))


def _not_taken(program: Program, unit: str | None, valid: Iterable[str]) -> InputError:
    told = say("{program} does not take {unit} here.", program=program.name, unit=unit)
    advice = say("Valid: {valid:commas}.", valid=valid) if valid else say("Valid: none.")
    return InputError("unit", told, advice=advice, place=Place("--unit"))
