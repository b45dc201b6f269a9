"""What a hazard's size is a measure of. One unit serves gusts and mean winds, and another PGA and Sa."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from bayesinfra.records.cells import units
from bayesinfra.records.cells.meaning import tidy

WIND, MEAN_WIND, GUST = "wind", "mean wind", "gust"


@dataclass(frozen=True)
class Measure:
    name: str
    dimension: str
    pattern: str
    """Searched for in lower-case words, apart by single spaces."""
    kind_of: str = ""
    """The wider measure, which leaves open whether it is this one."""


# The first that matches is meant. The short codes are those of weather and river agencies.
MEASURES = (
    Measure(GUST, "speed", r"gust|瞬間|^(fxx?|gst|gsp)$", WIND),
    Measure(
        MEAN_WIND, "speed",
        r"\b(mean|average|avg|sustained|10 ?min\w*) (wind|ws\b)|\b(wind( speed)?|ws) (mean|average|avg|10 ?min)"
        r"|(平均|最大)風速", WIND,
    ),
    Measure(WIND, "speed", r"\bwind(s|speed)?\b|\bws(pd)?\b|風速"),
    Measure("PGA", "acceleration", r"\bpga\b|peak ground acc|最大加速度"),
    Measure("PGV", "speed", r"\bpgv\b|peak ground vel|最大速度"),
    Measure("Sa", "acceleration", r"\bp?sa(?![a-z])|spectral acc|加速度応答|応答加速度"),
    Measure("JMA intensity", "scale", r"shindo|jma intensity|震度"),
    *(Measure(scale, "scale", rf"\b{scale.lower()}(?![a-z])") for scale in ("MMI", "EMS", "MSK", "MCS")),
    Measure("significant wave height", "length", r"\b(hs|hm0|h1/3|swh|wvht)\b|significant wave|有義波", "wave height"),
    Measure("highest wave", "length", r"\bhmax\b|highest wave|最高波", "wave height"),
    Measure("wave height", "length", r"\bwave(s| ?height)?\b|波高"),
    Measure("flood depth", "length", r"inundation|(flood|flow|water|tsunami) ?depth|浸水深", "depth"),
    Measure("snow depth", "length", r"snow ?depth|積雪", "depth"),
    Measure("depth", "length", r"\bdepth\b"),
    Measure("sea level", "length", r"sea ?level(?! pressure)|\btide\b|潮位", "water level"),
    Measure("water level", "length", r"water ?level|\bstage\b|gau?ge (height|ht)|水位"),
    Measure("rainfall", "length", r"\brain(fall)?\b|\bprecip|降水|雨量"),
    Measure("discharge", "flow", r"discharge|^(peak )?flow$|^peak va$|流量"),
)  # fmt: skip
MEAN_ALONE = re.compile(r"((10|ten)[ -]?(min\w*|分間?) ?)?(mean|average|sustained|平均)", re.IGNORECASE)
SA_PERIOD = re.compile(r"\bp?sa ?(?:t ?)?(?:(\d+)[.p](\d+)|(\d)(\d)(?!\d)|(\d)(?!\d))")
"""Sa(0.3 s), sa_0p3, and ShakeMap's psa03."""


def named_by(text: str, unit: str = "") -> str:
    """The measure that a header names, if it can be in `unit`; otherwise ""."""
    plain = " ".join(re.findall(r"(?:[^\W_]|[./])+", tidy(text).casefold()))
    name = next((each.name for each in MEASURES if re.search(each.pattern, plain) and suits(each.name, unit)), "")
    if name == "Sa" and (period := SA_PERIOD.search(plain)):
        return f"Sa({float('.'.join(filter(None, period.groups()))):g} s)"
    return name


def named_by_titles(lines: Iterable[str], unit: str) -> str:
    """The measure that the lines around a table name, unless they name different ones."""
    found = [named_by(line, unit) for line in lines]
    best = narrowest(found)
    return "" if any(differ(best, each) for each in found) else best


def spelt(text: str) -> str:
    """The user's word for a measure, as a fit keeps it. One that is not known is kept as a label."""
    return MEAN_WIND if MEAN_ALONE.fullmatch(tidy(text)) else named_by(text) or text.strip()


def _listed(name: str) -> Measure | None:
    return next((each for each in MEASURES if each.name == name.partition("(")[0]), None)


def _wider(name: str) -> str:
    listed = _listed(name)
    return "" if listed is None else listed.kind_of if listed.name == name else listed.name


def suits(name: str, unit: str) -> bool:
    listed, dimension = _listed(name), units.dimension(unit)
    return listed is None or dimension in (None, listed.dimension)


def differ(one: str, other: str) -> bool:
    """Whether they cannot be one measure. One that is unknown ("") could be any."""
    return bool(one and other) and one not in (other, _wider(other)) and other != _wider(one)


def narrowest(names: Iterable[str]) -> str:
    """Of measures that do not differ, the one that says the most."""
    return max(names, key=lambda name: (bool(name), bool(_wider(name))), default="")
