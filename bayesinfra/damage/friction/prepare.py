"""Sliding records as the arrays that the statement reads."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesinfra.damage.friction import loads, tuning
from bayesinfra.damage.friction.options import FrictionOptions
from bayesinfra.damage.labels import UNNAMED
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import say, say_n
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit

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
    def of(cls, rows: pd.DataFrame, options: FrictionOptions, old: Storms | None = None) -> Storms:
        """Beside the `old` records of a fit, sites and ages count as they do there."""
        names, blank = text(rows, "event").copy(), "unnamed" if old is None else "new"
        names[names == ""] = [f"({blank} {number})" for number in range(1, np.sum(names == "") + 1)]
        event, events = pd.factorize(names)
        places = text(rows, "site")
        named = sorted({*places, *(old.named if old else ())} - {""})
        site, sites = np.zeros(len(rows), dtype=int), []
        if len(named) > 1 and options.pooling == "partial":
            site, sites = pd.factorize(np.where(places == "", UNNAMED, places), sort=True)
        counts = numbers(rows, "caissons"), numbers(rows, "slid")
        age = _ages(rows, options, old)
        return cls(loads.limits(rows, options), *counts, event, list(events), site, list(sites), named, age)

    def decades(self, options: FrictionOptions) -> np.ndarray:
        """Each record's age from the reference age."""
        return np.zeros(len(self.limit)) if self.age is None else (self.age - options.reference_age) / DECADE


FrictionFit = Fit[FrictionOptions, Storms]


def _ages(rows: pd.DataFrame, options: FrictionOptions, old: Storms | None) -> np.ndarray | None:
    if old:
        return None if old.age is None else numbers(rows, "age", old.age.mean())
    ages = numbers(rows, "age")
    is_aged = options.compaction and len(np.unique(ages[~np.isnan(ages)])) > 1
    return np.where(np.isnan(ages), np.nanmean(ages), ages) if is_aged else None


def prepare(setup: Setup[FrictionOptions], records: Records, priors: Priors) -> Data[Storms]:
    options = setup.options
    storms = Storms.of(records.frame, options)
    data = _as_data(storms, options)
    notes = list(_assumed(records.frame, storms, options))
    return replace(data, arrays={**data.arrays, **tuning.guides(data, storms.slid)}, notes=notes)


def at_rows(fit: FrictionFit, rows: pd.DataFrame) -> Data[Storms]:
    """Other rows than the fit's own."""
    old, storms = fit.prepared, Storms.of(rows, fit.options, fit.prepared)
    data = _as_data(storms, fit.options)
    if old.sites or not storms.sites:
        return data
    is_recorded = np.isin(storms.sites, [*old.named, UNNAMED])[storms.site]
    return replace(data, arrays={**data.arrays, "is_recorded": is_recorded})


def _as_data(storms: Storms, options: FrictionOptions) -> Data[Storms]:
    arrays = {
        "limit_friction": storms.limit,
        "caissons": storms.caissons.astype(int),
        "decades": storms.decades(options),
        "site_index": storms.site,
        "event_index": storms.event,
    }
    labels = {"site": storms.sites, "event": storms.events if options.shared_error else []}
    return Data(
        prepared=storms,
        arrays=arrays,
        observed={"slid": storms.slid.astype(int)},
        dims=dict.fromkeys([*arrays, "slid"], ("record",)),
        coords={dim: names for dim, names in labels.items() if names},
        structure={"options": options, "aged": storms.age is not None},
    )


def _assumed(rows: pd.DataFrame, storms: Storms, options: FrictionOptions) -> Iterator[Finding]:
    """What was done about the labels and ages that some records lack."""

    def counted(is_blank: np.ndarray) -> dict[str, object]:
        return {"records": say_n("{count:,} record", "{count:,} records", int(is_blank.sum()))}

    no_site, no_event, ages = text(rows, "site") == "", text(rows, "event") == "", numbers(rows, "age")
    if no_site.any() and len(storms.named) == 1:
        told = say(
            "{records} with no site: taken to have the same friction as {site}, the only site named.",
            site=storms.named[0],
            **counted(no_site),
        )
        yield note("assumed", told)
    if no_site.any() and storms.sites:
        told = say(
            "{records} with no site, among several named sites: fitted as one further breakwater, '{site}'.",
            site=UNNAMED,
            **counted(no_site),
        )
        advice = say("If they belong to a named site, retract their step and add them again with its name.")
        yield Finding("unnamed_site", told, advice=advice)
    if no_event.sum() > 1 and options.shared_error:
        yield note("assumed", say("{records} with no event: each is taken as a storm of its own.", **counted(no_event)))
    if storms.age is not None and np.isnan(ages).any():
        told = say(
            "{records} with no age: taken at the others' mean, {age:.0f} years.",
            age=np.nanmean(ages),
            **counted(np.isnan(ages)),
        )
        yield Finding("missing_age", told, advice=say("Give the age, or use --set compaction=false."))
    elif storms.age is None and options.compaction and not np.isnan(ages).all():
        told = say(
            "The only age given is {age:g} years, so no trend is fitted: the friction is that age's.",
            age=np.nanmax(ages),
        )
        yield note("assumed", told)
