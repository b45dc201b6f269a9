"""A damage survey's rows as sites, and what was assumed on the way."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility import bend, listing
from bayesinfra.damage.fragility.counted import counted_states
from bayesinfra.damage.fragility.field import trend
from bayesinfra.damage.fragility.field.cases import Layout
from bayesinfra.damage.fragility.field.places import Places, positions
from bayesinfra.damage.fragility.options import FragilityOptions
from bayesinfra.damage.fragility.published import Published
from bayesinfra.damage.fragility.rough import rough_fit
from bayesinfra.damage.fragility.sites import NOTHING, Sites, added, cells
from bayesinfra.damage.fragility.table import IN_STATE, ranks
from bayesinfra.damage.labels import UNNAMED
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import Text, say, say_n
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.table import FILE, ROW
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import SOURCE, STEP

FEW_ASSETS = 5
"""Of a lone group in all; and of one among several, for each median and the dispersion."""
MANY = 500
"""More lone assets than this are fitted in lots."""
LOT = 0.1
"""A lot's width in dispersions. It loses a thousandth of the information, and adds 0.04% to the dispersion."""


@dataclass(frozen=True)
class Survey:
    """The records that have assets and an intensity above zero."""

    options: FragilityOptions
    sites: Sites
    site: np.ndarray
    """Of each record; −1 for one that says nothing."""
    events: list[str]
    groups: list[str]
    """Empty when one set of curves serves all."""
    states: list[Any]
    """Undamaged first."""
    centre: np.ndarray
    scale: np.ndarray
    """Of each covariate: its mean and standard deviation over the records."""
    places: Places | None
    published: Published | None
    has_trend: bool = False
    """See `field.trend`."""

    @classmethod
    def of(
        cls,
        rows: pd.DataFrame,
        options: FragilityOptions,
        old: Survey | None = None,
        published: Published | None = None,
    ) -> Survey:
        """With `old`, the rows are put in that survey's states and on its scales."""
        rank = ranks(text(rows, "damage_state"), options)
        top = (
            len(options.states) - 1
            if options.states
            else max(rank.max(initial=0), options.failure, old.top if old else 1)
        )
        counted = np.where(rank < 0, counted_states(rows, options, top)[0], 0)
        top = old.top if old else max(top, counted.max(initial=0))
        stated = list(options.states or map(str, range(top + 1)))
        states: list[Any] = [int(s) for s in stated] if all(s.isdecimal() for s in stated) else stated

        total, failed, line = numbers(rows, "total", 1), numbers(rows, "failed", 0), np.arange(len(rows))
        counts = np.zeros((len(rows), top + 1))
        counts[line, np.clip(rank, 0, top)] = total - failed
        counts[line, np.minimum(counted, top)] += failed
        values = rows[list(options.covariates)].to_numpy(dtype=float)
        centre, scale = (old.centre, old.scale) if old else _scales(values, options)
        event, events = labels(rows, "event")
        group, groups = labels(rows, "group")
        if published and published.groups:
            group, groups = pd.Index(published.groups).get_indexer(text(rows, "group")), published.groups
        elif options.pooling == "complete" or groups == [UNNAMED]:
            group, groups = 0 * group, []

        every = replace(sites_of(rows, event, group, (values - centre) / scale, counts), counted=counted)
        kept = (total > 0) & (every.log_intensity > NOTHING) & (counted <= top)
        sites, site = every.take(kept), np.full(len(rows), -1)
        cell, first = cells(same_site(rows)[kept])
        sites = replace(sites.take(first), counts=added(cell, sites.counts))
        # Sorted by their values alone, so that the order of the rows cannot reach the draws.
        keys = (*sites.counts.T, *sites.covariates.T, sites.counted, sites.log_intensity, sites.group, sites.event)
        order = np.lexsort((*sites.position.T, pd.factorize(sites.district, sort=True)[0], *keys))
        sites, site[kept] = sites.take(order), np.argsort(order)[cell]
        sites = replace(sites, shared=sites.total > 1)
        sites = replace(sites, truncated=listing.truncated(sites, options, bool(old and old.sites.truncated.any())))
        if old is None:  # districts that the fit has no use for would only part its lots
            sites = replace(sites, district=np.where(sites.may_be_placed(options), sites.district, ""))
        places, spots = _places(sites, options, is_new=old is not None)
        return cls(options, replace(sites, spot=spots), site, events, groups, states, centre, scale, places, published)

    @property
    def top(self) -> int:
        return len(self.states) - 1

    @property
    def group_count(self) -> int:
        return max(len(self.groups), 1)

    @property
    def has_events(self) -> bool:
        """Whether each has a departure. The curves of a lone event are its own, unless they were published."""
        return self.options.event_scatter and len(self.events) > (0 if self.published else 1)

    @cached_property
    def thin_groups(self) -> dict[str, int]:
        """Those with too few assets to settle their curves, and how many each has."""
        assets = (
            {name: int(sites.total.sum()) for name, sites in self.members()}
            if self.group_count > 1 and not self.published
            else {}
        )
        return {name: count for name, count in assets.items() if count < FEW_ASSETS * (self.top + 1)}

    @property
    def is_pooled(self) -> bool:
        pooling = self.options.pooling
        return (
            bool(self.groups)
            and not self.published
            and (pooling == "partial" or (pooling == "auto" and bool(self.thin_groups)))
        )

    @cached_property
    def has_bend(self) -> bool:
        return self.options.bend and not self.published and len(self.placed_events) >= bend.FEWEST_EVENTS

    @property
    def layout(self) -> Layout:
        events = len(self.events) if self.has_events else 0
        return Layout(self.group_count, self.top, len(self.centre), self.has_trend, events, self.has_bend)

    @cached_property
    def trend_weights(self) -> np.ndarray:
        lots = self.lots[0]
        return trend.weights(lots.take(lots.spot >= 0), self.group_count, self.usual_log_intensity)

    @property
    def placed_events(self) -> list[str]:
        return [self.events[each] for each in np.unique(self.places.event)] if self.places else []

    @cached_property
    def usual_log_intensity(self) -> float:
        """From which the trend and the bend are measured."""
        return bend.reference_of(self.sites) if self.has_bend else float(np.median(self.sites.log_intensity))

    def standardised(self, rows: pd.DataFrame) -> np.ndarray:
        """The covariates of other rows."""
        return np.asarray((rows[list(self.options.covariates)].to_numpy(dtype=float) - self.centre) / self.scale)

    @cached_property
    def lots(self) -> tuple[Sites, np.ndarray]:
        """The cases of the statement, and that of each site."""
        if np.sum(~self.sites.shared) <= MANY:
            return self.sites, np.arange(len(self.sites))
        dispersion = np.exp(rough_fit(self.sites, self.group_count, self.options.link).point[:, 1])
        return self.sites.lots(LOT * np.minimum(dispersion, 1)[self.sites.group])

    def members(self) -> Iterator[tuple[str, Sites]]:
        """Each group's name ('' if there are no groups) and sites."""
        for index, name in enumerate(self.groups or [""]):
            yield name, self.sites.take(self.sites.group == index)


FragilityFit = Fit[FragilityOptions, Survey]


def sites_of(
    rows: pd.DataFrame, event: np.ndarray, group: np.ndarray, covariates: np.ndarray, counts: np.ndarray
) -> Sites:
    """One for each row."""
    return Sites(
        event=event,
        group=group,
        log_intensity=log_intensity(rows),
        covariates=covariates,
        counts=counts,
        counted=np.zeros(len(rows), dtype=int),
        shared=counts.sum(axis=1) > 1,
        truncated=np.zeros(len(rows), dtype=bool),
        position=positions(rows),
        district=text(rows, "district"),
        intensity_sd=numbers(rows, "intensity_sd", 0),
        spot=np.full(len(rows), -1),
    )


def _places(sites: Sites, options: FragilityOptions, is_new: bool) -> tuple[Places | None, np.ndarray]:
    """On the map if that tells sites apart, or else by district. New records keep theirs, to be set beside a fit's."""
    may = sites.may_be_placed(options)
    for of, has in ((Places.mapped, ~np.isnan(sites.position[:, 0])), (Places.of_districts, sites.district != "")):
        if (is_placed := may & has).any():
            places, spots = of(sites, is_placed)
            # Districts of one site each are no more than sites.
            if is_new or (places.tells_apart and (places.size or len(places.knots[1]) < is_placed.sum())):
                return places, spots
    return None, sites.spot


def labels(rows: pd.DataFrame, column: str, blank: str = UNNAMED) -> tuple[np.ndarray, list[str]]:
    names = text(rows, column)
    index, found = pd.factorize(np.where(names == "", blank, names), sort=True)
    return index, list(found)


def log_intensity(rows: pd.DataFrame) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.asarray(np.maximum(np.log(numbers(rows, "intensity")), NOTHING))


def same_site(rows: pd.DataFrame) -> np.ndarray:
    """A number for each row. One site's counts by state have the same: they share a line of a file, or a name."""
    found = np.arange(len(rows))
    parts = (text(rows, "damage_state") != "") & ~np.isnan(numbers(rows, "total"))
    if parts.any():
        own = rows[parts]
        line = cells(*(own[name].to_numpy() for name in (STEP, SOURCE, FILE, ROW) if name in own))[0]
        names = np.array([re.sub(rf"{IN_STATE}.*?(?=( \(\d+\))?$)", "", name) for name in text(own, "asset")])
        given = text(own, "asset") != ""
        made_up = ~given | np.array([bool(re.fullmatch(r".* at [-+.e\d]+( \(\d+\))?", name)) for name in names])
        wide = made_up & (np.bincount(line)[line] > 1)
        alike = [
            own[name].fillna(0) for name in own if name[0] != "_" and name not in ("asset", "damage_state", "total")
        ]
        keys = np.where(wide, line, -1), np.where(wide, "", names), *(each.to_numpy() for each in alike)
        found[parts] = len(rows) + cells(*keys)[0]
    return found


def _scales(values: np.ndarray, options: FragilityOptions) -> tuple[np.ndarray, np.ndarray]:
    for name, column in zip(options.covariates, values.T, strict=True):
        if np.ptp(column) == 0:
            told = say("The covariate '{name}' has one value in all the records, so it can explain nothing.", name=name)
            raise InputError("constant_covariate", told)
    ordered = np.sort(values, axis=0) if len(values) else np.zeros((1, 0))
    return ordered.mean(axis=0), ordered.std(axis=0)


def _assets(count: float) -> Text:
    return say_n("{count:,} asset", "{count:,} assets", int(count))


def assumed(rows: pd.DataFrame, survey: Survey) -> Iterator[Finding]:
    """What was left out of the likelihood, and how gaps in the labels were taken."""
    options, sites = survey.options, survey.sites
    rank = ranks(text(rows, "damage_state"), options)
    yield from _at_zero(rows, rank)
    if UNNAMED in survey.groups:
        told = say_n(
            "{count:,} record with no group: fitted as a group of their own, '{group}'.",
            "{count:,} records with no group: fitted as a group of their own, '{group}'.",
            int(np.sum(text(rows, "group") == "")),
            group=UNNAMED,
        )
        yield Finding("unnamed_group", told)
    if survey.has_events and UNNAMED in survey.events and len(survey.events) > 1:
        yield note(
            "assumed", say("The records that name no event are taken as one of their own, '{event}'.", event=UNNAMED)
        )
    yield from counted_states(rows[rank < 0], options, survey.top)[1]
    if options.pooling == "partial" and not survey.groups:
        yield note("assumed", say("The records name no group, so pooling=partial has nothing to pool."))
    yield from _of_listing(survey)
    if options.places and (unplaced := (~np.isnan(sites.position[:, 0]) & ~sites.may_be_placed(options)).sum()):
        told = say(
            "The places of {sites:,} sites are not used: that takes link=probit, and a list that holds undamaged "
            "sites too.",
            sites=unplaced,
        )
        yield Finding("places_unused", told, evidence=say("If neighbours fare alike, the intervals are too narrow."))
    if len(survey.lots[0]) < len(sites):
        told = say(
            "Assets that are alike and met nearly one intensity are fitted together, in {lots:,} lots. Those are the "
            "cases that PyMC and ArviZ see.",
            lots=len(survey.lots[0]),
        )
        yield note("collapsed", told)


def _at_zero(rows: pd.DataFrame, rank: np.ndarray) -> Iterator[Finding]:
    total, at_zero = numbers(rows, "total", 1), numbers(rows, "intensity") == 0
    damaged = np.where(rank < 0, numbers(rows, "failed"), total * (rank > 0))
    if intact := int((total - damaged)[at_zero].sum()):
        told = say_n(
            "{count:,} undamaged asset at zero intensity: any curve expects that, so it adds nothing.",
            "{count:,} undamaged assets at zero intensity: any curve expects that, so they add nothing.",
            intact,
        )
        yield note("zero_intensity", told)
    if broken := damaged[at_zero].sum():
        first = rows[at_zero & (damaged > 0)].iloc[0]
        told = say(
            "{assets} damaged at zero intensity (first in {first}) left out: no curve allows that.",
            assets=_assets(broken),
            first=Place(first[FILE], first[ROW]).text,
        )
        advice = say(
            "If 0 stands for 'not measured', find the intensity; if the damage has another cause, the curves "
            "understate the risk at low intensity."
        )
        yield Finding("zero_intensity", told, advice=advice)


def _of_listing(survey: Survey) -> Iterator[Finding]:
    sites = survey.sites
    if sites.truncated.any():
        told = say(
            "The records of {events} list no site without damage, so the fit allows for such sites having been "
            "left out.",
            events=[survey.events[index] for index in np.unique(sites.event[sites.truncated])],
        )
        if survey.events == [UNNAMED]:
            told = say(
                "The records list no site without damage, so the fit allows for such sites having been left out."
            )
        yield note("damaged_only", told, advice=say("If none was, `refit` with --set listed=all."))
    elif survey.options.listed == "damaged":
        yield Finding(
            "assumed", say("listed=damaged changes nothing: it is for counts of events with no undamaged site.")
        )
