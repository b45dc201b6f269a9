"""The annual maxima arranged by who shares a distribution with whom, and the arrays that the graph needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesinfra.core import words
from bayesinfra.core.model import Data
from bayesinfra.records.errors import InputError, Note
from bayesinfra.records.table import FILE
from bayesinfra.wind import extremes
from bayesinfra.wind.maxima import storms, table
from bayesinfra.wind.maxima.options import MaximaOptions

EVERYTHING = "all"
"""The name of a series that has no station, and of the pool of stations that have no groups."""
LEAST_YEARS = 3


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
        """How many different years stand behind a place's tail."""
        return int(storms.year_index(self.years[self.pool == self.pool_of[place]]).max()) + 1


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


def arrange(frame: pd.DataFrame, options: MaximaOptions) -> tuple[Sample, list[Note]]:
    rows, notes = table.maxima(frame, options)
    rows = _enough(rows, labels(rows, options.pooling)[1], str(frame[FILE].iloc[0]), notes)
    (places, first, place), (pools, _, pool) = (
        np.unique(names, return_index=True, return_inverse=True) for names in labels(rows, options.pooling)
    )
    values, years = rows["value"].to_numpy(), rows["year"].to_numpy()
    station = pd.factorize(rows["station"])[0]
    one_gumbel = options.family == "gumbel" and options.pooling == "group"
    members = [pool == index for index in range(len(pools))]
    sharing = [storms.sharing(values[own], station[own], years[own], one_gumbel=one_gumbel) for own in members]
    undated = [
        name for name, own in zip(pools, members, strict=True) if np.ptp(station[own]) and np.isnan(years[own]).any()
    ]
    if undated and options.dependence != "none":
        message = f"Values with no year in {words.listing(undated)} are taken as independent, so if their stations"
        notes.append(Note("assumed", f"{message} share storms the intervals are too narrow. Add a year column."))
    return Sample(rows, list(places), list(pools), place, pool[first], sharing), notes


def _enough(rows: pd.DataFrame, pool: np.ndarray, file: str, notes: list[Note]) -> pd.DataFrame:
    """Without the pools that cannot fix a location and a scale. Their rows stay in the fit until more arrive."""
    values, years = rows["value"].to_numpy(), rows["year"].to_numpy()
    short = {}
    for name in dict.fromkeys(pool):
        count = storms.year_index(years[pool == name]).max() + 1
        if count < LEAST_YEARS or np.ptp(values[pool == name]) == 0:
            short[name] = f"{name} has {count}{', all equal' if count >= LEAST_YEARS else ''}"
    kept = np.array([name not in short for name in pool], dtype=bool)
    rule = f"at least {LEAST_YEARS} years of maxima, not all equal"
    if not kept.any():
        found = words.listing(short.values()).replace(f"{EVERYTHING} has", "the series has") or "there are none"
        gaps = [note.message for note in notes if note.code == "incomplete_years"][:3]
        raise InputError(" ".join([f"{file}, column 'value': a fit needs {rule} ({found}).", *gaps]))
    if short:
        notes.append(Note("too_few", f"A result needs {rule}; left out for now: {words.listing(short.values())}."))
    return rows[kept].reset_index(drop=True)


def collapse(sample: Sample, options: MaximaOptions, notes: list[Note]) -> Data:
    """Rough estimates go in beside the values. They only choose the sampler's coordinates, not the posterior."""
    values, pool, place = sample.values, sample.pool, sample.place
    shared = options.dependence != "none"
    weight = np.array([1 / each.inflation if shared else 1.0 for each in sample.sharing])
    mode, scale = np.transpose([extremes.maximum_likelihood(values[pool == i]) for i in range(len(sample.pools))])
    counts = np.bincount(pool)
    arrays = {"value": values, "place": place, "weight": weight[pool], "error": (counts * weight) ** -0.5}
    arrays |= {"rough_mode": mode, "rough_scale": scale}
    if options.family == "gev":
        own = [values[place == index] for index in range(len(sample.places))]
        arrays |= {"lowest": np.array([each.min() for each in own]), "highest": np.array([each.max() for each in own])}
    if options.family == "two-population":
        cause = sample.rows["cause"].to_numpy()
        arrays |= {"maybe_ordinary": 1.0 * (cause != "typhoon"), "maybe_typhoon": 1.0 * (cause != "ordinary")}
        arrays |= {"count": 1.0 * counts, "residual": values - mode[pool]}
    coords = {options.place: sample.places}
    structure = {"pooled": any(each.inflation > 1 or each.pivot > 0 for each in sample.sharing)}
    if structure["pooled"]:
        arrays["pivot"] = np.array([each.pivot if shared else 0.0 for each in sample.sharing])
    if options.pooling == "partial":
        coords["group"] = sample.pools
        structure["shared"] = bool((weight < 1).any())
        arrays |= _contrasts(sample, arrays, shared)
    if "residual" in arrays:
        # A padded row for each pool, since PyTensor can sum rows for all draws at once, but not scattered values.
        present = np.arange(counts.max()) < counts[:, None]
        padded = np.zeros(present.shape)
        padded[present] = arrays["residual"][np.argsort(pool, kind="stable")]
        arrays |= {"residual": padded, "present": 1.0 * present}
    return Data(arrays, coords, structure, notes=notes, count=len(values), detail=sample)


def _contrasts(sample: Sample, arrays: dict[str, np.ndarray], shared: bool) -> dict[str, np.ndarray]:
    """An orthonormal basis of the differences among each group's stations, and rough values along it."""
    pool_of, values, place = sample.pool_of, sample.values, sample.place
    stations, counts = np.bincount(pool_of), np.bincount(place)
    columns, owner = [], []
    for index in range(len(stations)):
        members = np.flatnonzero(pool_of == index)
        # Helmert's contrasts, longest record first, so that a short record blurs only its own.
        members = members[np.argsort(-counts[members], kind="stable")]
        for k in range(1, len(members)):
            column = np.zeros(len(pool_of))
            column[members[:k]], column[members[k]] = 1, -k
            columns.append(column / np.sqrt(k * (k + 1)))
            owner.append(index)
    basis = np.reshape(columns, (-1, len(pool_of))).T
    own = [values[place == index] for index in range(len(pool_of))]
    mode, scale = np.transpose(
        [
            extremes.maximum_likelihood(each) if len(each) >= 5 and np.ptp(each) else (each.mean() - usual / 2, usual)
            for each, usual in zip(own, arrays["rough_scale"][pool_of], strict=True)
        ]
    )
    weight = np.ones(len(pool_of))
    if shared:
        for station, group in enumerate(pool_of):
            covered = min(counts[station] / sample.record_years(station), 1)
            weight[station] = sample.sharing[group].contrast_weight(int(stations[group]), covered)
    variance = 1 / (counts * weight)
    most = np.array([weight[pool_of == index].max() for index in range(len(stations))])
    rough_scale = np.exp(np.bincount(pool_of, np.log(scale)) / stations)
    residual = (values - mode[place]) / scale[place] * rough_scale[sample.pool]
    return ({"residual": residual} if "residual" in arrays else {}) | {
        "pool_of": pool_of,
        "member": 1.0 * (np.arange(len(stations))[:, None] == pool_of),
        "basis": basis,
        "owner": np.array(owner, dtype=int),
        "location_guess": mode @ basis,
        "location_variance": 1.1 * (variance * scale**2) @ basis**2,
        "scale_guess": np.log(scale) @ basis,
        "scale_variance": 0.6 * variance @ basis**2,
        "contrast_weight": weight[place] - arrays["weight"],
        "rough_mode": np.bincount(pool_of, mode) / stations,
        "rough_scale": rough_scale,
        "contrast_error": (np.bincount(pool_of, counts * (weight / most[pool_of])) * most) ** -0.5,
    }
