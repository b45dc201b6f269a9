"""The winds that reach a bridge, and how squarely each meets its deck."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bayesinfra.decisions import winds
from bayesinfra.decisions.bridge.inputs import Deck, Wind
from bayesinfra.decisions.bridge.reliability import across_deck
from bayesinfra.decisions.refusals import bad_key, missing_key
from bayesinfra.decisions.study import one_label
from bayesinfra.decisions.winds import ALL, LogCdf, Sector
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import say
from bayesinfra.records.cells.meaning import compass_degrees
from bayesinfra.store.fit import Fit

NARROW = 22.5
"""A sector no wider than this, in degrees, is taken at its centre."""
BEARINGS = 5
"""The bearings over which a wider sector's storms are spread."""


@dataclass(frozen=True)
class Exposure:
    sectors: list[Sector]
    """Their speeds are those at the deck; in a wide sector, those that load it alike from the squarest bearing."""
    shares: list[float]
    """Of each sector's speed that acts across the deck, at that bearing."""
    notes: list[Finding]

    @property
    def winds(self) -> list[LogCdf]:
        return [sector.log_cdf for sector in self.sectors]


def exposure(wind: Wind, deck: Deck, fit: Fit | None) -> Exposure:
    sectors, notes = (_stated(wind), []) if fit is None else _fitted(wind, fit)
    parts = [_shares(sector, deck) for sector in sectors]
    shares = [max(each) for each in parts]
    if not any(shares):
        raise bad_key(
            "no_cross_wind", "bridge.axis", say("every sector of the wind blows along that axis, and none across it.")
        )
    at_deck = [
        replace(sector, log_cdf=_spread(winds.scaled(sector.log_cdf, wind.speed_factor), own))
        for sector, own in zip(sectors, parts, strict=True)
    ]
    return Exposure(at_deck, shares, [*notes, *_coverage(sectors, fit)])


def _shares(sector: Sector, deck: Deck) -> list[float]:
    """The share of the speed that acts across the deck, at each bearing that stands for the sector."""
    if sector.bearing is None:
        return [1.0]
    if deck.axis is None:
        raise missing_key("bridge.axis", say("The wind has directions, so the deck needs one."))
    count = BEARINGS if sector.width > NARROW else 1
    bearings = sector.bearing + sector.width * ((np.arange(count) + 0.5) / count - 0.5)
    return [across_deck(bearing, deck.axis, deck.square_within) for bearing in bearings.tolist()]


def _spread(log_cdf: LogCdf, shares: list[float]) -> LogCdf:
    """Each bearing has an equal part of the sector's storms, and so of its log cdf."""
    if len(shares) == 1:
        return log_cdf
    ratios = [max(shares) / share for share in shares if share > 0]
    return lambda speeds: sum((log_cdf(speeds * ratio) / len(shares) for ratio in ratios), start=np.zeros(1))


def _stated(wind: Wind) -> list[Sector]:
    years = wind.maximum_of or 1.0
    if wind.mode is not None and wind.scale is not None:
        return [Sector(ALL, None, winds.gumbel(wind.mode, wind.scale, years))]
    sectors = []
    for name, each in wind.sectors.items():
        bearing = compass_degrees(name) if each.bearing is None else each.bearing
        if name == ALL:
            meaning = say("for wind from all directions, give 'wind.mode' and 'wind.scale'.")
            raise bad_key("not_a_sector", f"wind.sectors.{ALL}", meaning)
        if bearing is None:
            raise missing_key(f"wind.sectors.{name}.bearing", say("'{name}' is no point of the compass.", name=name))
        sectors.append(Sector(name, bearing, winds.gumbel(each.mode, each.scale, years)))
    return sectors


def _fitted(wind: Wind, fit: Fit) -> tuple[list[Sector], list[Finding]]:
    if fit.spec.name == "directional":
        if wind.group is not None:
            raise bad_key("unused_key", "wind.group", say("a directional fit is of one station, so leave this out."))
        return winds.from_directional(fit), list(winds.typhoon_notes(fit))
    from bayesinfra.wind.places import places

    place = wind.group or one_label("wind.group", None, places(fit)[1])
    return [Sector(ALL, None, winds.from_maxima(fit, place, "wind.group"))], []


def _coverage(sectors: list[Sector], fit: Fit | None) -> Iterator[Finding]:
    bearings = sorted(sector.bearing % 360 for sector in sectors if sector.bearing is not None)
    if not bearings:
        meaning = say("The wind has no direction, so every storm is taken to blow square to the deck, which is safe.")
        yield note("no_direction", meaning)
        return
    if fit is None:
        gaps = np.diff(bearings, append=bearings[0] + 360)
        lacking = bool(gaps.max() > min(1.5 * gaps.min(), 90))
    else:
        # A fit with a row for all directions does not warn, but the study cannot use that row: it has no bearing.
        lacking = len(sectors) < fit.spec.options.sectors and all(each.code != "some_sectors" for each in fit.warnings)
    if lacking:
        yield Finding(
            "some_sectors",
            say("The wind is known only from {sectors:many}.", sectors=[each.name for each in sectors]),
            evidence=say("The chance of failure is too low if strong winds cross the deck from other directions."),
        )
