"""The annual maxima, arranged by who shares a distribution with whom."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.engine.fitted import Fitted
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import Text, say, sentences
from bayesinfra.records.table import FILE, Records
from bayesinfra.wind.extremes import AnnualMaximum
from bayesinfra.wind.maxima import change, history, law, series, storms, table
from bayesinfra.wind.maxima.options import MaximaOptions
from bayesinfra.wind.places import EVERYTHING, When
from bayesinfra.wind.readings import BETWEEN, Kind
from bayesinfra.wind.since import decimal_year, from_then_on

LEAST_YEARS = 3
WATCH = {"share_watched": 1.0, "missed": 0.0}
"""The columns that say how well a year was watched, each with its value for a true maximum of a whole year."""


@dataclass(frozen=True)
class Sample:
    """An `Extremes`. A place has a distribution of its own. A pool is the places that inform one another."""

    tail_option = "family"

    rows: pd.DataFrame
    """Station, group, year, value and cause of each maximum that is fitted."""
    places: list[str]
    pools: list[str]
    place: np.ndarray
    """Each row's index in `places`."""
    pool_of: np.ndarray
    """Each place's index in `pools`."""
    sharing: list[storms.Sharing]
    """For each pool, whether or not the fit allows for it."""
    bounded: pd.DataFrame
    """The `year`, `lower` and `upper` end, and index of the `place`, of each year that was not measured."""
    options: MaximaOptions
    """With the pooling that the records called for."""
    is_auto: bool = False
    """Whether the user left that to them."""

    @property
    def values(self) -> np.ndarray:
        return self.rows["value"].to_numpy()

    @property
    def years(self) -> np.ndarray:
        return self.rows["year"].to_numpy()

    @property
    def pool(self) -> np.ndarray:
        return np.asarray(self.pool_of[self.place])

    def stations(self, place: int) -> list[str]:
        return sorted(set(self.rows["station"].to_numpy()[self.place == place]))

    def at(self, place: int) -> Text | None:
        (first, *others), name = self.stations(place), self.places[place]
        if others or not first:
            return say("in the {group} group", group=name) if others else None
        if name in (first, f"{first} (station)"):
            return say("at {station}", station=first)
        return say("at {station} (group {group})", station=first, group=name)

    @property
    def dim(self) -> str:
        return self.options.form.place

    @property
    def named(self) -> list[dict[str, str]]:
        """A station that is drawn towards its group has the group's name too, so that `--at group=` finds it."""
        if not self.is_auto or self.dim == "group":
            return [{self.dim: name} for name in self.places]
        groups = self.rows.groupby(self.place)["group"].first()
        return [{"station": name, "group": group or name} for name, group in zip(self.places, groups, strict=True)]

    @cached_property
    def present(self) -> dict[str, float]:
        return change.present(self.options, self.rows)

    def annual(
        self, fit: Fitted[Any], index: ArrayLike, most: int | None = None, when: When | None = None
    ) -> AnnualMaximum:
        unknown = {
            name: fit.draws(name, most)[:, np.asarray(index)] for name in law.PARAMETERS if name in fit.posterior
        }
        return law.climate(unknown, change.at(self.options, self.present, when or {}))

    def other_names(self, fit: Fitted[Any]) -> dict[str, int]:
        """A group whose stations have their own levels stands for the most exposed of them."""
        known = dict(zip(self.rows["station"], self.place.tolist(), strict=True))
        if self.dim == "station":
            levels = np.median(self.annual(fit, range(len(self.places)), 400).return_level(self.options.period), axis=0)
            exposed = self.rows.assign(place=self.place, level=levels[self.place]).sort_values("level")
            known = dict(zip(exposed["group"], exposed["place"].tolist(), strict=True)) | known
        return known | {other: known[name] for other, name in self.options.names.items() if name in known}

    def doubts(self, fit: Fitted[Any], when: When, lowest: float) -> Iterator[Finding]:
        return change.beyond(self.options, self.rows, when)

    def steadied(self, fit: Fitted[Any]) -> np.ndarray:
        """Each maximum as it would be at present, under the median trend, step and allowance for missed peaks."""
        values = np.asarray(self.values)
        if BETWEEN in fit.posterior:
            values = values * np.median(fit.draws(BETWEEN), axis=0)[self.place] ** self.rows["missed"].to_numpy()
        if not self.options.form.shifts:
            return values
        then, now = (self.annual(fit, self.place, 400, when) for when in (change.when_of(self.options, self.rows), {}))
        return np.asarray(np.median(now.location + (values - then.location) * now.scale / then.scale, axis=0))

    def record_years(self, place: int) -> int:
        bounded = self.bounded[self.pool_of[self.bounded["place"]] == self.pool_of[place]]
        return max(round(_years_watched(self.rows[self.pool == self.pool_of[place]], bounded)), 1)

    @property
    def imperfections(self) -> tuple[str, ...]:
        """The columns of WATCH in which some year falls short."""
        both = self.rows, self.bounded
        return tuple(name for name, ideal in WATCH.items() if any((each[name] != ideal).any() for each in both))


def _years_watched(*tables: pd.DataFrame) -> float:
    years, shares = (np.concatenate([each[name] for each in tables]) for name in ("year", "share_watched"))
    return float(pd.Series(shares).groupby(storms.year_index(years)).max().sum())


def _pooling(rows: pd.DataFrame, options: MaximaOptions) -> str:
    if options.pooling != "auto":
        return options.pooling
    if not (rows[rows["group"] != ""].groupby("group")["station"].nunique() > 1).any():
        return "group"
    return "none" if options.family == "average" else "partial"


def labels(rows: pd.DataFrame, pooling: str) -> tuple[np.ndarray, np.ndarray]:
    """The name of each row's place and of its pool."""
    station, group = (rows[name].to_numpy(dtype=object) for name in ("station", "group"))
    station = np.where(station == "", EVERYTHING, station)
    if pooling == "none":
        return station, station
    groups = set(group) - {""}
    if pooling == "partial" and not groups:
        return station, np.full(len(rows), EVERYTHING, dtype=object)
    alone = np.array([f"{name} (station)" if name in groups else name for name in station], dtype=object)
    pool = np.where(group == "", alone, group)
    return pool if pooling == "group" else station, pool


def counted(
    frame: pd.DataFrame, options: MaximaOptions, kind: Kind
) -> tuple[pd.DataFrame, pd.DataFrame, list[Finding]]:
    """The measured and the bounded years of a fit's rows, which a refit under a later `since` leaves in its keeping."""
    kept = from_then_on(Records(frame), options.since)
    if not len(kept):
        raise InputError("no_records", say("option 'since': no record is from {since} or later.", since=options.since))
    rows, notes = table.maxima(kept.frame, options)
    rows, bounded = history.parted(series.with_missed(rows, kind, options, notes), notes)
    if options.since:
        bounded = bounded[bounded["year"] >= decimal_year(options.since)]
    rows, calm = series.without_slivers(rows)
    return rows, pd.concat([bounded, calm], ignore_index=True) if len(calm) else bounded, [*kept.notes, *notes]


def arrange(frame: pd.DataFrame, options: MaximaOptions, kind: Kind = "other") -> tuple[Sample, list[Finding]]:
    rows, bounded, notes = counted(frame, options, kind)
    is_auto = options.pooling == "auto"
    options = options.pooled(_pooling(rows, options))
    known = pd.concat([each[["station", "group"]] for each in (rows, bounded)])
    place_of = dict(zip(known["station"], labels(known, options.pooling)[0], strict=True))
    for each in (rows, bounded):
        change.require_known(each, options)
    least = LEAST_YEARS + 2 * len(options.form.changes)
    rows = _enough(rows, labels(rows, options.pooling)[1], least, str(frame[FILE].iloc[0]), notes)
    (places, first, place), (pools, _, pool) = (
        np.unique(names, return_index=True, return_inverse=True) for names in labels(rows, options.pooling)
    )
    values, years = rows["value"].to_numpy(), rows["year"].to_numpy()
    station = pd.factorize(rows["station"])[0]
    one_gumbel = options.family in ("gumbel", "average") and options.pooling == "group"
    members = [pool == index for index in range(len(pools))]
    sharing = [storms.sharing(values[own], station[own], years[own], one_gumbel=one_gumbel) for own in members]
    undated = [
        name for name, own in zip(pools, members, strict=True) if np.ptp(station[own]) and np.isnan(years[own]).any()
    ]
    if undated and options.dependence != "none":
        told = say(
            "Values with no year in {pools} are taken as independent, so if their stations share storms the intervals "
            "are too narrow.",
            pools=undated,
        )
        notes.append(Finding("assumed", told, advice=say("Add a year column.")))
    for name, own in zip(pools, members, strict=True):
        whose = say("the records") if name == EVERYTHING else say("the records of {pool}", pool=name)
        change.require_varied(rows[own], options, whose)
    bounded = bounded.assign(place=pd.Index(places).get_indexer(bounded["station"].map(place_of)))
    if len(idle := bounded["station"][bounded["place"] < 0].unique()):
        notes.append(
            Finding("too_few", say("Bounds give no result without measured years: {stations}.", stations=idle))
        )
    bounded = bounded[bounded["place"] >= 0]
    return Sample(rows, list(places), list(pools), place, pool[first], sharing, bounded, options, is_auto), notes


def _enough(rows: pd.DataFrame, pool: np.ndarray, least: int, file: str, notes: list[Finding]) -> pd.DataFrame:
    """Without the pools that cannot fix a location and a scale. Their rows stay in the fit until more arrive."""
    values, years = rows["value"].to_numpy(), rows["year"].to_numpy()
    short = {}
    for name in dict.fromkeys(pool):
        count = min(storms.year_index(years[pool == name]).max() + 1, round(_years_watched(rows[pool == name])))
        if count < least or np.ptp(values[pool == name]) == 0:
            has = {"pool": say("the series") if name == EVERYTHING else name, "count": count}
            short[name] = (
                say("{pool} has {count}", **has) if count < least else say("{pool} has {count}, all equal", **has)
            )
    kept = np.array([name not in short for name in pool], dtype=bool)
    if not kept.any():
        told = say(
            "a fit needs at least {least} years of maxima, not all equal ({found}).",
            least=least,
            found=list(short.values()) or say("there are none"),
        )
        gaps = [each.text for each in notes if each.code in ("incomplete_years", "part_years")][:3]
        raise InputError(
            "few_years", told, evidence=sentences(*gaps) if gaps else None, place=Place(file, column="value")
        )
    if short:
        told = say(
            "A result needs at least {least} years of maxima, not all equal; left out for now: {found}.",
            least=least,
            found=short.values(),
            pools=list(short),
        )
        notes.append(Finding("too_few", told))
    return rows[kept].reset_index(drop=True)
