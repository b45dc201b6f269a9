"""Sliding records as the arrays that the likelihood reads."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesinfra.damage.friction import loads
from bayesinfra.damage.friction.options import FrictionOptions
from bayesinfra.damage.labels import UNNAMED
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.table import FILE, ROW

DECADE = 10.0


@dataclass(frozen=True)
class Storms:
    """One element of each array for each record."""

    limit: np.ndarray
    caissons: np.ndarray
    slid: np.ndarray
    event: np.ndarray
    """Index into `events`. A record with no event is a storm of its own."""
    events: list[str]
    site: np.ndarray
    sites: list[str]
    """Empty when one friction serves all records."""
    named: list[str]
    """The sites that the records name, pooled or not."""
    age: np.ndarray | None
    """In years; None when no trend is fitted."""

    @classmethod
    def of(cls, rows: pd.DataFrame, options: FrictionOptions) -> Storms:
        names = text(rows, "event").copy()
        names[names == ""] = [f"(unnamed {number})" for number in range(1, np.sum(names == "") + 1)]
        event, events = pd.factorize(names)
        places = text(rows, "site")
        named = sorted(set(places) - {""})
        site, sites = np.zeros(len(rows), dtype=int), []
        if len(named) > 1 and options.pooling == "partial":
            site, sites = pd.factorize(np.where(places == "", UNNAMED, places), sort=True)
        ages = numbers(rows, "age")
        aged = options.compaction and len(np.unique(ages[~np.isnan(ages)])) > 1
        age = np.where(np.isnan(ages), np.nanmean(ages), ages) if aged else None
        counts = numbers(rows, "caissons"), numbers(rows, "slid")
        return cls(loads.limits(rows, options), *counts, event, list(events), site, list(sites), named, age)

    def decades(self, options: FrictionOptions) -> np.ndarray:
        """Each record's age from the reference age."""
        return np.zeros(len(self.limit)) if self.age is None else (self.age - options.reference_age) / DECADE


def describe(rows: pd.DataFrame) -> list[str]:
    """Each record as a sentence names it: 'storm 1991-02 at Kuji, section north'."""
    parts = zip(*(text(rows, name) for name in ("event", "site", "section", FILE, ROW)), strict=True)
    return [
        (f"storm {event}" if event else f"the storm of {file}, row {row}")
        + (f" at {site}" if site else "")
        + (f", section {section}" if section else "")
        for event, site, section, file, row in parts
    ]


def assumed(rows: pd.DataFrame, storms: Storms, options: FrictionOptions) -> Iterator[Finding]:
    """What was done about the labels and ages that some records lack."""
    blank = {name: int(np.sum(text(rows, name) == "")) for name in ("event", "site")}
    nameless = words.counted(blank["site"], "record")
    if blank["site"] and len(storms.named) == 1:
        message = f"{nameless} with no site: taken to have the same friction as {storms.named[0]}, the only site named."
        yield Note("assumed", message, False)
    if blank["site"] and storms.sites:
        yield Note(
            "unnamed_site",
            f"{nameless} with no site, among several named sites: fitted as one further breakwater, '{UNNAMED}'. "
            "If they belong to a named site, retract their step and add them again with its name.",
        )
    if blank["event"] > 1 and options.shared_error:
        yield Note("assumed", f"{blank['event']:,} records with no event: each is taken as a storm of its own.", False)
    ages = numbers(rows, "age")
    if storms.age is not None and np.isnan(ages).any():
        count = words.counted(int(np.isnan(ages).sum()), "record")
        message = f"{count} with no age: taken at the others' mean, {np.nanmean(ages):.0f} years."
        yield Note("missing_age", f"{message} Give the age, or set compaction=false.")
    elif storms.age is None and options.compaction and not np.isnan(ages).all():
        message = f"The only age given is {np.nanmax(ages):g} years, so no trend is fitted: the friction is that age's."
        yield Note("assumed", message, False)
