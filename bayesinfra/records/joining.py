"""Whether new records are of the same measure, and on the same scale, as the fit that they join."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import amount, say
from bayesinfra.records.cells import hazards, units
from bayesinfra.records.schema import ANY_UNIT, Column, Schema
from bayesinfra.records.table import Records

FEW = 5
SMALLEST_RATIO = 1.7
"""Knots for m/s is 1.94, the closest pair worth telling apart from a change in the weather."""
SINGLE_RATIO = 2.6
"""One record may be the worst typhoon on record, at about twice the usual annual maximum."""
OTHER_RATIO = 4.5
"""Units of anything but speed differ about tenfold or more, so less than this is a change in the records."""
SERIES, STORM = 3000, 72
"""Beside a series of so many readings, so few new ones may be a single storm, and are set against its highest."""


def check_measure(held: str | None, new: Records, schema: Schema) -> list[Finding]:
    """Refuse records of another measure than the fit's, which is "" if unknown and None if there is no fit yet."""
    role = schema.hazard
    if role not in new:
        return []
    place, unit = _place(new, role), new.units.get(role, "")
    values = {"measure": new.measure, "held": held, "unit": unit}
    if held and hazards.differ(held, new.measure):
        meaning = say("it measures {measure}, but the fit's records measure {held}.", **values)
        advice = say(
            "Convert it, or fit it apart. If it is the same measure after all, add --measure '{held}'.", held=held
        )
        raise InputError("other_measure", meaning, advice=advice, place=place, remedy={"measure": held})
    if not hazards.suits(new.measure, unit):
        if held is None:
            meaning = say("it measures {measure}, which cannot be in {unit}.", **values)
        else:
            meaning = say("it measures {measure}, which cannot be in {unit} like the records of the fit.", **values)
        advice = say("If it measures something else, say what with --measure NAME.")
        raise InputError("measure_and_unit", meaning, advice=advice, place=place)
    if held is None or held == new.measure:
        return []
    if hazards.narrowest([held, new.measure]) == held:
        meaning = say("nothing says that it measures {held}, as the fit's records do; that is assumed.", **values)
        return [note("assumed", meaning, advice=say("--measure states it."), place=place)]
    meaning = say("it measures {measure}. The fit's records do not say that they do too; that is assumed.", **values)
    return [note("assumed", meaning, place=place)]


def check_unit_stated(others: Iterable[Mapping[str, str]], old: pd.DataFrame, new: Records, schema: Schema) -> None:
    """Refuse a column with no unit if `others` state another for it than the one that would be assumed.

    A model's own unit stands, unless the values are nearer to the `old` ones in that other.
    """
    stated = sorted({pair for each in others for pair in each.items()})
    for role, other in stated:
        if role not in new.assumed_units or role not in new:
            continue
        taken = new.written_units.get(role) or ("m/s" if units.dimension(other) == "speed" else other)
        if other == taken or units.dimension(other) != units.dimension(taken):
            continue
        if schema.column(role).unit == ANY_UNIT or _nearer_in(other, taken, old, new, role):
            meaning = say("no unit is stated, and other records are written in {likely}.", likely=other)
            advice = say(
                "Say which it is in, as with --unit '{role}={likely}' or --unit '{role}={taken}'.",
                role=role,
                likely=other,
                taken=taken,
            )
            remedy = {"units": {role: other}}
            raise InputError("unit_in_doubt", meaning, advice=advice, place=_place(new, role), remedy=remedy)


def _nearer_in(other: str, taken: str, old: pd.DataFrame, new: Records, role: str) -> bool:
    known, fresh = (_positive(each[role]) if role in each else np.empty(0) for each in (old, new.frame))
    if not (len(known) and len(fresh) and units.find(other)):
        return False
    gap = np.log(np.median(fresh) / np.median(known))
    return bool(abs(gap + np.log(units.convert(1.0, other, taken))) < abs(gap))


def check_scale(
    old: pd.DataFrame, new: Records, schema: Schema, held: Mapping[str, str] | None = None
) -> list[Finding]:
    """A warning for each measured column whose new values are implausible beside the old, in the units `held`.

    If another unit would explain them and none is stated, they are refused.
    """
    notes, held = [], new.units if held is None else held
    for column in schema.columns:
        role = column.name
        if column.kind not in ("number", "moment") or not column.unit or role not in new or role not in old:
            continue
        known, fresh = _positive(old[role]), _positive(new.frame[role])
        if len(known) < FEW or not len(fresh):
            continue
        unit = new.units.get(role, "")
        least = SINGLE_RATIO if len(fresh) < FEW else SMALLEST_RATIO
        if _stands_apart(known, fresh, least if not unit or units.dimension(unit) == "speed" else OTHER_RATIO):
            notes.append(_of_scale(column, new, float(np.median(fresh)), float(np.median(known)), held.get(role, "")))
    return notes


def _of_scale(column: Column, new: Records, median: float, usual: float, held: str) -> Finding:
    role, ratio = column.name, median / usual
    unit = new.units.get(role, "")
    written = new.written_units.get(role) or unit or ("m/s" if column.unit == ANY_UNIT else "")
    likely = units.likely_unit(ratio, written)
    place = _place(new, role)
    meaning = say(
        "the new values (median {median:.4g}) are {ratio:.2g} times the fit's ({usual}).",
        median=median,
        ratio=ratio,
        usual=amount(usual, held, ".4g"),
    )
    if unit and not held and column.unit == ANY_UNIT:
        evidence = say("They are in {written}, and the fit's records have no unit.", written=unit)
        advice = say("Fit those again with --unit {role}=UNIT, and then add these.", role=role)
        raise InputError("fit_without_unit", meaning, evidence=evidence, advice=advice, place=place)
    if unit and role not in new.assumed_units:
        if role in new.own_units:
            advice = say("The file says {written}, so they stand: check them against their source.", written=written)
        else:
            advice = say("--unit says {written}, so they stand: check them against their source.", written=written)
        doubt = Finding("unit", meaning, advice=advice, place=place)
        # Where a model sets no usual range for the hazard, one disaster may be any multiple of the others.
        return doubt.as_note() if column.hazard and column.plausible is None else doubt
    if unit and likely:
        raise InputError(
            "unit_in_doubt",
            meaning,
            evidence=say("No unit is stated, and they look like {likely}.", likely=likely),
            advice=say(
                "Say which they are in: --unit '{role}={likely}' or --unit '{role}={taken}'.",
                role=role,
                likely=likely,
                taken=written,
            ),
            place=place,
            remedy={"units": {role: likely}},
        )
    if likely:
        advice = say(
            "If the fit is in m/s they look like {likely}: use --unit '{role}={likely}'.", role=role, likely=likely
        )
    else:
        advice = say("Check that both are in the same unit.")
    return Finding("unit", meaning, advice=advice, place=place)


def _place(records: Records, role: str) -> Place:
    return Place(records.name, column=records.headers.get(role, role))


def _positive(values: pd.Series) -> np.ndarray:
    numbers = values.to_numpy(float)
    return numbers[numbers > 0]


def _stands_apart(old: np.ndarray, fresh: np.ndarray, least: float) -> bool:
    """Whether the new median is further from the old than one storm or one season would take it."""
    if len(old) >= SERIES and len(fresh) <= STORM and np.median(fresh) > np.median(old):
        return bool(np.median(fresh) > SMALLEST_RATIO * old.max())
    logs = np.log(old)
    shift = float(np.median(np.log(fresh)) - np.median(logs))
    spread = float(np.subtract(*np.quantile(logs, [0.84, 0.16]))) / 2
    # New records often share one event, so even many of them count as only a few independent ones;
    # a long series, though, spans many kinds of weather.
    independent = max(min(len(fresh), 2.0), min(len(fresh) / 50, 16.0))
    return abs(shift) > max(np.log(least), 3 * spread / np.sqrt(independent))
