"""The units that records are written in, their spellings, and conversion between them."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say


@dataclass(frozen=True)
class Unit:
    name: str
    dimension: str
    definition: str
    """In pint's words. Masses are weights under standard gravity."""
    spellings: str = ""
    usual: bool = True
    """Whether it is offered as the likely cause of implausible values."""


# A spelling that two units share (kn, ms) means the first, unless the column's dimension says otherwise.
UNITS = (
    Unit("m/s", "speed", "m/s", "m/sec ms mps ms-1 m/秒 メートル毎秒 metres/second meters/second"),
    Unit("km/h", "speed", "km/hour", "kmh kph kmph km/hr km/hour kmh-1 km/時"),
    Unit("knots", "speed", "knot", "knot kt kts kn ノット"),
    Unit("mph", "speed", "mile/hour", "mi/h miles/hour"),
    Unit("0.1 m/s", "speed", "dm/s", "0.1m/sec 0,1m/s dm/s 1/10m/s"),
    Unit("cm/s", "speed", "cm/s", "cm/sec kine", usual=False),
    Unit("ft/s", "speed", "ft/s", "fps ft/sec", usual=False),
    Unit("kN/m", "force per length", "kN/m", "knm-1 knpm"),
    Unit("tf/m", "force per length", "force_metric_ton/m", "t/m ton/m tonf/m tonne/m トン/m"),
    Unit("N/m", "force per length", "N/m"),
    Unit("MN/m", "force per length", "MN/m", usual=False),
    Unit("kgf/m", "force per length", "force_kilogram/m", "kg/m", usual=False),
    Unit("kN", "force", "kN"),
    Unit("tf", "force", "force_metric_ton", "t ton tons tonf tonne tonnes トン"),
    Unit("kg", "force", "force_kilogram", "kgf"),
    Unit("N", "force", "N"),
    Unit("lb", "force", "force_pound", "lbs lbf", usual=False),
    Unit("kip", "force", "kip", "kips", usual=False),
    Unit("kPa", "pressure", "kPa", "kn/m2"),
    Unit("Pa", "pressure", "Pa", "n/m2"),
    Unit("MPa", "pressure", "MPa", "n/mm2"),
    Unit("hPa", "pressure", "hPa", "mb mbar", usual=False),
    Unit("tf/m2", "pressure", "force_metric_ton/m**2", "t/m2"),
    Unit("kgf/m2", "pressure", "force_kilogram/m**2", "kg/m2", usual=False),
    Unit("kgf/cm2", "pressure", "force_kilogram/cm**2", "kg/cm2", usual=False),
    Unit("kN/m3", "unit weight", "kN/m**3"),
    Unit("tf/m3", "unit weight", "force_metric_ton/m**3", "t/m3"),
    Unit("mm", "length", "mm", "millimetres millimeters ミリ"),
    Unit("cm", "length", "cm", "centimetres centimeters センチ"),
    Unit("m", "length", "m", "metre metres meter meters メートル"),
    Unit("km", "length", "km", "kilometres kilometers"),
    Unit("inches", "length", "inch", "in inch", usual=False),
    Unit("ft", "length", "ft", "feet foot", usual=False),
    Unit("years", "time", "year", "year yr yrs y 年 年間"),
    Unit("months", "time", "month", "month mo mos ヶ月 ヵ月 か月 カ月 ケ月 箇月 月"),
    Unit("weeks", "time", "week", "week wk 週", usual=False),
    Unit("days", "time", "day", "day d 日 日間"),
    Unit("hours", "time", "hour", "hour h hr hrs 時間"),
    Unit("minutes", "time", "minute", "minute min mins 分"),
    Unit("s", "time", "s", "sec secs second seconds 秒"),
    Unit("milliseconds", "time", "ms", "ms msec"),
    Unit("g", "acceleration", "standard_gravity"),
    Unit("%g", "acceleration", "percent * standard_gravity", "pctg", usual=False),
    Unit("gal", "acceleration", "cm/s**2", "cm/s2 cm/sec2 ガル"),
    Unit("m/s2", "acceleration", "m/s**2", "m/sec2 ms-2 ms2"),
    Unit("degrees", "angle", "degree", "degree deg ° 度"),
    Unit("radians", "angle", "radian", "radian rad", usual=False),
    Unit("%", "share", "percent", "percent pct"),
)
LIKELY_WITHIN = 1.45
"""A unit explains a ratio when its own factor is within this factor of it."""


def _key(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-").replace(" per ", "/")
    return re.sub(r"[\s^*·]", "", text).rstrip(".")


@cache
def _spellings() -> dict[str, list[Unit]]:
    found: dict[str, list[Unit]] = {}
    for unit in UNITS:
        for spelling in (unit.name, *unit.spellings.split()):
            found.setdefault(_key(spelling), []).append(unit)
    return found


def find(text: str, like: str = "") -> Unit | None:
    """The unit spelt `text`. Where the spelling is shared, the one that measures the same as `like`."""
    matches = _spellings().get(_key(text), [])
    wanted = dimension(like) if like and len(matches) > 1 else None
    ranked = sorted(matches, key=lambda unit: (unit.name != text.strip(), unit.dimension != wanted))
    return ranked[0] if ranked else None


def dimension(unit: str) -> str | None:
    found = find(unit)
    return found.dimension if found else None


def normalise(unit: str, like: str = "") -> str:
    """One spelling for each unit: 'm/sec' is 'm/s'. A unit that is not known comes back trimmed."""
    found = find(unit, like)
    return found.name if found else unit.strip()


def alternatives(unit: str) -> list[str]:
    """Every known unit that measures the same thing."""
    return [each.name for each in UNITS if each.dimension == dimension(unit)]


def convert(values: Any, from_unit: str, to_unit: str) -> Any:
    """A number or an array in another unit. Between equal units it is returned untouched."""
    source, target = find(from_unit, to_unit), find(to_unit, from_unit)
    if from_unit.strip() == to_unit.strip() or (source and source == target):
        return values
    if source is None or target is None or source.dimension != target.dimension:
        raise _not_convertible(from_unit, to_unit)
    factor = _factor(source, target)
    # Dividing last keeps 278 tenths exactly 27.8, as a file in m/s would have it.
    return values * float(factor.numerator) / float(factor.denominator)


def _not_convertible(from_unit: str, to_unit: str) -> InputError:
    source, target = find(from_unit, to_unit), find(to_unit, from_unit)
    values = {"from_unit": from_unit, "to_unit": to_unit or say("a plain number")}
    if source and target:
        meaning = say("cannot convert {from_unit} to {to_unit}.", **values)
    else:
        name = to_unit if source else from_unit
        meaning = say("unknown unit '{name}': cannot convert {from_unit} to {to_unit}.", name=name, **values)
    advice = say("Valid: {valid:commas}.", valid=alternatives(to_unit)) if target else None
    return InputError("not_convertible", meaning, advice=advice)


def parse_quantity(text: str | float, to_unit: str) -> float:
    """'152.3 tf/m' as a number in `to_unit`. A bare number is taken to be in it already."""
    written = unicodedata.normalize("NFKC", str(text)).replace("−", "-").strip()
    parts = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d,.].*|0\.1 ?m/s)?", written)
    if parts is None or not math.isfinite(float(parts[1])):
        meaning = say(
            "'{text}' is not a number, or a number and a unit such as '12.5 {unit}'.", text=text, unit=to_unit or "m"
        )
        raise InputError("not_a_quantity", meaning)
    return float(convert(float(parts[1]), parts[2], to_unit)) if parts[2] else float(parts[1])


def likely_unit(ratio: float, unit: str) -> str | None:
    """The unit that values are probably in, when they are `ratio` times what they should be in `unit`."""
    if not 0 < ratio < math.inf:
        return None
    misses = {name: abs(math.log(ratio / size)) for name, size in readings(unit).items()}
    best = min(misses, key=misses.__getitem__, default=None)
    if best is None or best == normalise(unit) or misses[best] > math.log(LIKELY_WITHIN):
        return None
    return best


def readings(unit: str) -> dict[str, float]:
    """What one `unit` reads as in each usual unit of its dimension: for m/s, 3.6 in km/h."""
    usual = (each for each in UNITS if each.usual and each.dimension == dimension(unit))
    return {each.name: convert(1.0, unit, each.name) for each in usual}


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _factor(source: Unit, target: Unit) -> Fraction:
    factor = float(_registry().Quantity(1.0, source.definition).to(target.definition).magnitude)
    if factor < 1:
        return 1 / Fraction(1 / factor).limit_denominator(10**8)
    return Fraction(factor).limit_denominator(10**8)
