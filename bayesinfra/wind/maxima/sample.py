"""The annual maxima arranged by who shares a distribution with whom, and the arrays that the statement reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesinfra.engine.interim import Data
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.table import FILE, Records
from bayesinfra.wind.maxima import change, history, series, storms, table
from bayesinfra.wind.maxima.options import MaximaOptions
from bayesinfra.wind.readings import Kind
from bayesinfra.wind.since import decimal_year, from_then_on

EVERYTHING = "all"
"""The name of a series that has no station, and of the pool of stations that have no groups."""
LEAST_YEARS = 3
WATCH = {"share_watched": 1.0, "missed": 0.0}
"""The columns that say how well a year was watched, each with its value for a true maximum of a whole year."""
DIMS = {
    **dict.fromkeys(("value", "place", "weight", "contrast_weight", "at_trend", "at_step"), ("maximum",)),
    **dict.fromkeys(WATCH, ("maximum",)),
    **dict.fromkeys((f"bounded_{name}" for name in WATCH), ("bounded",)),
    **dict.fromkeys(("within", "lower", "upper", "has_lower", "has_upper"), ("bounded",)),
    **dict.fromkeys(("bounded_place", "bounded_weight", "bounded_at_trend", "bounded_at_step"), ("bounded",)),
    **dict.fromkeys(("typhoon", "labelled"), ("known_cause",)),
    **dict.fromkeys(("pivot_sd", "blurred"), ("group",)),
    "pool_of": ("station",),
    "basis": ("station", "contrast"),
    "owner": ("contrast",),
}


@dataclass(frozen=True)
class Sample:
    """A place has a distribution of its own. A pool is the places that inform one another; often just one."""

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

    def at(self, place: int) -> str:
        """' at Tsu', ' in the Gifu group', or nothing for a series with no name."""
        first, *others = self.stations(place)
        name = self.places[place]
        if others or not first:
            return f" in the {name} group" if others else ""
        return f" at {first}" if name in (first, f"{first} (station)") else f" at {first} (group {name})"

    def record_years(self, place: int) -> int:
        """How many years stand behind a place's tail."""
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
        raise InputError(f"option 'since': no record is from {options.since} or later.")
    rows, notes = table.maxima(kept.frame, options)
    rows, bounded = history.parted(series.with_missed(rows, kind, options, notes), notes)
    if options.since:
        bounded = bounded[bounded["year"] >= decimal_year(options.since)]
    rows, calm = series.without_slivers(rows)
    return rows, pd.concat([bounded, calm], ignore_index=True) if len(calm) else bounded, [*kept.notes, *notes]


def arrange(frame: pd.DataFrame, options: MaximaOptions, kind: Kind = "other") -> tuple[Sample, list[Finding]]:
    rows, bounded, notes = counted(frame, options, kind)
    options = options.pooled(_pooling(rows, options))
    known = pd.concat([each[["station", "group"]] for each in (rows, bounded)])
    place_of = dict(zip(known["station"], labels(known, options.pooling)[0], strict=True))
    for each in (rows, bounded):
        change.require_known(each, options)
    least = LEAST_YEARS + 2 * len(options.changes)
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
        message = f"Values with no year in {words.listing(undated)} are taken as independent, so if their stations"
        notes.append(Note("assumed", f"{message} share storms the intervals are too narrow. Add a year column."))
    for name, own in zip(pools, members, strict=True):
        change.require_varied(rows[own], options, "" if name == EVERYTHING else f" of {name}")
    bounded = bounded.assign(place=pd.Index(places).get_indexer(bounded["station"].map(place_of)))
    if len(idle := bounded["station"][bounded["place"] < 0].unique()):
        notes.append(Note("too_few", f"Bounds give no result without measured years: {words.listing(idle)}."))
    bounded = bounded[bounded["place"] >= 0]
    return Sample(rows, list(places), list(pools), place, pool[first], sharing, bounded, options), notes


def _enough(rows: pd.DataFrame, pool: np.ndarray, least: int, file: str, notes: list[Finding]) -> pd.DataFrame:
    """Without the pools that cannot fix a location and a scale. Their rows stay in the fit until more arrive."""
    values, years = rows["value"].to_numpy(), rows["year"].to_numpy()
    short = {}
    for name in dict.fromkeys(pool):
        count = min(storms.year_index(years[pool == name]).max() + 1, round(_years_watched(rows[pool == name])))
        if count < least or np.ptp(values[pool == name]) == 0:
            short[name] = f"{name} has {count}{', all equal' if count >= least else ''}"
    kept = np.array([name not in short for name in pool], dtype=bool)
    rule = f"at least {least} years of maxima, not all equal"
    if not kept.any():
        found = words.listing(short.values()).replace(f"{EVERYTHING} has", "the series has") or "there are none"
        gaps = [note.message for note in notes if note.code in ("incomplete_years", "part_years")][:3]
        raise InputError(" ".join([f"{file}, column 'value': a fit needs {rule} ({found}).", *gaps]))
    if short:
        notes.append(Note("too_few", f"A result needs {rule}; left out for now: {words.listing(short.values())}."))
    return rows[kept].reset_index(drop=True)


def collapse(sample: Sample, notes: list[Finding]) -> Data:
    options = sample.options
    sharing = sample.sharing if options.dependence != "none" else [storms.Sharing()] * len(sample.pools)
    weight = np.array([1 / each.inflation for each in sharing])
    arrays = {"place": sample.place, "weight": weight[sample.pool]}
    arrays |= {f"at_{name}": values for name, values in change.of_rows(options, sample.rows).items()}
    arrays |= {name: sample.rows[name].to_numpy() for name in sample.imperfections}
    observed, coords = {"value": sample.values}, {options.place: list(sample.places)}
    if shared := any(each.inflation > 1 or each.pivot > 0 for each in sharing):
        arrays["pivot_sd"] = np.array([each.pivot for each in sharing])
    if len(sample.bounded):
        arrays |= _bounds(sample, options, weight)
        observed["within"] = np.ones(len(sample.bounded), dtype=int)
    causes = sample.rows["cause"].to_numpy()
    if options.family == "two-population" and (causes != "").any():
        arrays["labelled"] = np.flatnonzero(causes != "")
        observed["typhoon"] = 1 * (causes[causes != ""] == "typhoon")
    if options.pooling == "partial":
        coords["group"] = sample.pools
        basis, owner = _contrasts(sample)
        if len(owner):
            coords["contrast"] = list(map(str, range(len(owner))))
            arrays |= {"basis": basis, "owner": owner}
        arrays |= {"pool_of": sample.pool_of, "blurred": 1.0 * (weight < 1)}
        arrays["contrast_weight"] = _contrast_weights(sample, sharing)[sample.place] - arrays["weight"]
    dims = {name: DIMS[name] for name in {**arrays, **observed}}
    count = len(sample.values)
    structure = {"shared": shared, "pooling": options.pooling}
    return Data(arrays, coords, structure, notes=notes, count=count, detail=sample, observed=observed, dims=dims)


def _bounds(sample: Sample, options: MaximaOptions, weight: np.ndarray) -> dict[str, np.ndarray]:
    """An end that is open has the other's value, so that nothing is infinite."""
    lower, upper, place = (sample.bounded[name].to_numpy() for name in ("lower", "upper", "place"))
    return {
        "lower": np.where(np.isinf(lower), upper, lower),
        "upper": np.where(np.isinf(upper), lower, upper),
        "has_lower": 1.0 * np.isfinite(lower),
        "has_upper": 1.0 * np.isfinite(upper),
        "bounded_place": place,
        "bounded_weight": weight[sample.pool_of[place]],
        **{f"bounded_at_{name}": values for name, values in change.of_rows(options, sample.bounded).items()},
        **{f"bounded_{name}": sample.bounded[name].to_numpy() for name in sample.imperfections},
    }


def _contrasts(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis of the differences among each group's stations, and the group of each column."""
    counts, columns, owner = np.bincount(sample.place), [], []
    for index in range(len(sample.pools)):
        members = np.flatnonzero(sample.pool_of == index)
        # Helmert's contrasts, longest record first, so that a short record blurs only its own.
        members = members[np.argsort(-counts[members], kind="stable")]
        for k in range(1, len(members)):
            column = np.zeros(len(sample.places))
            column[members[:k]], column[members[k]] = 1, -k
            columns.append(column / np.sqrt(k * (k + 1)))
            owner.append(index)
    return np.reshape(columns, (-1, len(sample.places))).T, np.array(owner, dtype=int)


def _contrast_weights(sample: Sample, sharing: list[storms.Sharing]) -> np.ndarray:
    stations, counts = np.bincount(sample.pool_of), np.bincount(sample.place)
    return np.array(
        [
            sharing[group].contrast_weight(int(stations[group]), min(counts[station] / sample.record_years(station), 1))
            for station, group in enumerate(sample.pool_of)
        ]
    )
