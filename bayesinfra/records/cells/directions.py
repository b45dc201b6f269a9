"""A column of wind directions: degrees, compass points, or sectors counted from north."""

from __future__ import annotations

import re

import numpy as np

from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.text import say
from bayesinfra.records.cells import units
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.meaning import NO_DIRECTION, compass_degrees, is_missing, split_mark
from bayesinfra.records.cells.numeric import Style, as_missing, drop_sentinels, read_numbers
from bayesinfra.records.cells.raw import Cells, Parsed

SECTORS = {"tens": 36, "16points": 16, "8points": 8}
TENS = re.compile(r"tens(ofdeg(rees)?)?|10(deg(rees)?|°|度)|36(points|方位)")


def read_directions(cells: Cells, style: Style, stated: str) -> Parsed:
    """`stated` is the user's word on the unit of the numbers, or ""."""
    named = np.full(len(cells), np.nan)
    undirected = np.zeros(len(cells), bool)
    if cells.plain is None:
        named = cells.each(lambda cell: np.nan if (degrees := compass_degrees(cell)) is None else degrees)
        undirected = cells.each(lambda cell: split_mark(cell)[0].casefold() in NO_DIRECTION, bool)
    numeric = np.isnan(named) & ~undirected
    numbers = cells.where(numeric)
    rule = say("must be a compass point, calm, or degrees from 0 to 360")
    if numbers.plain is None:
        wordy = numbers.each(lambda cell: not (is_missing(cell) or re.search(r"\d", cell)), bool)
        numbers.refuse(wordy, rule, code="not_a_direction")
    parsed = read_numbers(numbers, style, "degrees")
    parsed = as_missing(numbers, parsed, np.isin(parsed.values, (990, 999, 999.9, 9999)))
    parsed = drop_sentinels(numbers, parsed, counts=True)
    numbers.refuse((parsed.values < 0) | (parsed.values > 360), rule, code="not_a_direction")
    values, notes = parsed.values, parsed.notes
    known = np.unique(values[~parsed.missing])
    unit = _stated_unit(stated) if stated else _headed_unit(cells.header, known.max(initial=0))
    if unit == "radians":
        values = np.degrees(values)
        notes += (cells.note("assumed", say("converted from radians to degrees.", written=unit)),)
    elif sectors := SECTORS.get(unit):
        rule = say("must be from 0 to {sectors}, as --unit says", sectors=sectors)
        numbers.refuse(values > sectors, rule, code="not_a_direction")
        undirected[numeric] = values == 0
        values = np.where(values == 0, np.nan, values * 360 / sectors)
        meaning = say("read as points counted clockwise: {sectors} is north, 0 is calm.", sectors=sectors)
        notes += (cells.note("assumed", meaning),)
    elif not unit and (~parsed.missing).sum() >= 50 and len(known) > 4 and known.max() <= 36:
        raise _not_degrees(cells, known.max())
    named[numeric] = values
    return Parsed(named, np.isnan(named) & ~undirected, notes)


def _not_degrees(cells: Cells, highest: float) -> InputError:
    if highest <= 16:
        likely, described = "16points", say("compass points counted 1 to 16")
    else:
        likely, described = "tens", say("tens of degrees")
    return InputError(
        "direction_unit",
        say("no direction is above {highest:g}.", highest=highest),
        advice=say(
            "If they are {described}, add --unit direction={likely}; if degrees, --unit direction=degrees.",
            described=described,
            likely=likely,
        ),
        place=cells.place(),
        remedy={"units": {"direction": likely}},
    )


def _stated_unit(stated: str) -> str:
    unit = "tens" if TENS.fullmatch(key(stated)) else units.normalise(key(stated).replace("方位", "points"))
    if unit not in (valid := ("degrees", "radians", *SECTORS)):
        raise unknown(say("unit of direction"), stated, valid, "--unit")
    return unit


def _headed_unit(header: str, highest: float) -> str:
    if re.search(r"(?<![a-z])rad(ians)?\b", header, re.IGNORECASE):
        return "radians"
    if TENS.search(key(header)) and highest <= 36:
        return "tens"
    return "16points" if re.search("16(方位|points)", key(header)) and highest <= 16 else ""
