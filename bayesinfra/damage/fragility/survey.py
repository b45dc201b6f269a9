"""A damage survey's rows as sites, and what was assumed on the way."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility import listing
from bayesinfra.damage.fragility.counted import counted_states
from bayesinfra.damage.fragility.options import FragilityOptions
from bayesinfra.damage.fragility.rough import rough_fit
from bayesinfra.damage.fragility.sites import NOTHING, Sites, added, cells
from bayesinfra.damage.fragility.table import IN_STATE, ranks
from bayesinfra.damage.labels import UNNAMED
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.table import FILE, ROW
from bayesinfra.store.ledger import SOURCE, STEP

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

    @classmethod
    def of(cls, rows: pd.DataFrame, options: FragilityOptions, old: Survey | None = None) -> Survey:
        """With `old`, the rows are put in that survey's states and on its scales."""
        rank = ranks(text(rows, "damage_state"), options)
        top = len(options.states) - 1 if options.states else max(rank.max(), options.failure, old.top if old else 1)
        counted = np.where(rank < 0, counted_states(rows, options, top)[0], 0)
        top = old.top if old else max(top, counted.max())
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
        if options.pooling == "complete" or groups == [UNNAMED]:
            group, groups = 0 * group, []

        no = np.zeros(len(rows), dtype=bool)
        every = Sites(event, group, log_intensity(rows), (values - centre) / scale, counts, counted, no, no)
        kept = (total > 0) & (every.log_intensity > NOTHING) & (counted <= top)
        sites, site = every.take(kept), np.full(len(rows), -1)
        cell, first = cells(places(rows)[kept])
        sites = replace(sites.take(first), counts=added(cell, sites.counts))
        # Sorted by their values alone, so that the order of the rows cannot reach the draws.
        keys = (*sites.counts.T, *sites.covariates.T, sites.counted, sites.log_intensity, sites.group, sites.event)
        order = np.lexsort(keys)
        sites, site[kept] = sites.take(order), np.argsort(order)[cell]
        sites = replace(sites, shared=sites.total > 1)
        sites = replace(sites, truncated=listing.truncated(sites, options, bool(old and old.sites.truncated.any())))
        return cls(options, sites, site, events, groups, states, centre, scale)

    @property
    def top(self) -> int:
        return len(self.states) - 1

    @property
    def group_count(self) -> int:
        return max(len(self.groups), 1)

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


def labels(rows: pd.DataFrame, column: str, blank: str = UNNAMED) -> tuple[np.ndarray, list[str]]:
    names = text(rows, column)
    index, found = pd.factorize(np.where(names == "", blank, names), sort=True)
    return index, list(found)


def log_intensity(rows: pd.DataFrame) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.asarray(np.maximum(np.log(numbers(rows, "intensity")), NOTHING))


def places(rows: pd.DataFrame) -> np.ndarray:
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
            raise InputError(f"The covariate '{name}' has one value in all the records, so it can explain nothing.")
    ordered = np.sort(values, axis=0)
    return ordered.mean(axis=0), ordered.std(axis=0)


def assumed(rows: pd.DataFrame, survey: Survey) -> Iterator[Finding]:
    """What was left out of the likelihood, and how gaps in the labels were taken."""
    options, sites = survey.options, survey.sites
    rank, total = ranks(text(rows, "damage_state"), options), numbers(rows, "total", 1)
    damaged = np.where(rank < 0, numbers(rows, "failed"), total * (rank > 0))
    at_zero = numbers(rows, "intensity") == 0
    if intact := int((total - damaged)[at_zero].sum()):
        message = f"{words.counted(intact, 'undamaged asset')} at zero intensity: any curve expects that"
        yield Note("zero_intensity", f"{message}, so they add nothing.", False)
    if broken := int(damaged[at_zero].sum()):
        first = rows[at_zero & (damaged > 0)].iloc[0]
        yield Note(
            "zero_intensity",
            f"{words.counted(broken, 'asset')} damaged at zero intensity (first in {first[FILE]}, row "
            f"{first[ROW]}) left out: no curve allows that. If 0 stands for 'not measured', find the intensity; "
            "if the damage has another cause, the curves understate the risk at low intensity.",
        )
    if UNNAMED in survey.groups:
        count = words.counted(int(np.sum(text(rows, "group") == "")), "record")
        yield Note("unnamed_group", f"{count} with no group: fitted as a group of their own, '{UNNAMED}'.")
    if options.event_scatter and UNNAMED in survey.events and len(survey.events) > 1:
        yield Note("assumed", f"The records that name no event are taken as one of their own, '{UNNAMED}'.", False)
    yield from counted_states(rows[rank < 0], options, survey.top)[1]
    if options.pooling == "partial" and not survey.groups:
        yield Note("assumed", "The records name no group, so pooling=partial has nothing to pool.", False)
    if sites.truncated.any():
        which = words.listing(survey.events[index] for index in np.unique(sites.event[sites.truncated]))
        whose = "The records list" if survey.events == [UNNAMED] else f"The records of {which} list"
        told = f"{whose} no site without damage, so the fit allows for such sites having been left out."
        yield Note("damaged_only", f"{told} If none was, `refit` with --set listed=all.", False)
    elif options.listed == "damaged":
        yield Note("assumed", "listed=damaged changes nothing: it is for counts of events with no undamaged site.")
    if len(survey.lots[0]) < len(sites):
        told = f"Assets that are alike and met nearly one intensity are fitted together, in {len(survey.lots[0]):,}"
        yield Note("collapsed", f"{told} lots. Those are the cases that PyMC and ArviZ see.", False)
