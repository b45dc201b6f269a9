"""A forecast's rows beside the fit's records: which event they are of, and which of them have been seen already."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesinfra.engine.outlook import Outlook
from bayesinfra.engine.seen import Seen
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import say
from bayesinfra.records.cells.labels import in_one_spelling
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.table import ROW, Records
from bayesinfra.store.ledger import STEP, is_text

EVENT, NEW = "event", "new"


def as_the_fit_spells(outlook: Outlook, records: Records) -> Records:
    held, rows = outlook.fit.records, records.frame
    shared = [name for name in rows if name in held and name[0] != "_" and is_text(rows[name]) and is_text(held[name])]
    return records.assign(**{name: in_one_spelling(rows[name], held[name].unique()) for name in shared})


def known_events(outlook: Outlook) -> list[str]:
    return sorted(set(outlook.events(outlook.fit.records)) - {""}) if EVENT in outlook.labels else []


def latest_events(outlook: Outlook) -> list[str]:
    """Those that the last update gave records of: the ones that it brought first, if there are any."""
    fit = outlook.fit
    updates = [
        step.number for step in fit.ledger.standing if step.sources and (step.number or outlook.starts_with_survey)
    ]
    if EVENT not in outlook.labels or not updates:
        return []
    events, is_latest = outlook.events(fit.records), (fit.records[STEP] == updates[-1]).to_numpy()
    latest = set(events[is_latest]) - {""}
    earlier = fit.ledger.rows[fit.ledger.rows[STEP] < updates[-1]]
    return sorted(latest - set(outlook.events(earlier)) or latest)


def _are_named(outlook: Outlook) -> bool:
    return bool((text(outlook.fit.records, EVENT) != "").any())


def in_their_event(outlook: Outlook, records: Records, event: str | None) -> Records:
    """`event` is the user's word for the rows that name none. Left blank, a row is of an event not yet seen."""
    if EVENT not in outlook.labels:
        if event is not None:
            told = say("the forecasts of '{model}' are not of events.", model=outlook.fit.spec.name)
            raise InputError("no_events", told, place=Place("--event"))
        return records
    written, latest = text(records.frame, EVENT), latest_events(outlook)
    if event is None:
        if latest and (written == "").any() and _are_named(outlook):
            told = say("the rows name no event, and the last update was of {latest}.", latest=latest)
            if any(written):
                row = records.frame[ROW][written == ""].iloc[0]
                told = say("row {row} names no event, and the last update was of {latest}.", row=row, latest=latest)
            advice = say(
                "Add --event '{event}' to use what was seen in it, or --event {new} for one that is still to come.",
                event=latest[-1],
                new=NEW,
            )
            raise InputError("which_event", told, advice=advice, place=Place(records.name))
        return records
    known = known_events(outlook)
    name = "" if event.strip().casefold() == NEW else in_one_spelling(pd.Series([event.strip()]), known)[0]
    if name and name not in known:
        raise unknown(say("event"), event, [*known, NEW], "--event")
    if (written != "").all():
        other = written != name if name else np.isin(written, known)
        rule = say("--event says {event}, and the list another", event=name or NEW)
        records.refuse(other, EVENT, rule, say("Leave one of them out."), code="other_event")
    return records.assign(**{EVENT: np.where(written == "", name, written)}) if name else records


def unseen_event(outlook: Outlook, rows: pd.DataFrame, event: str | None) -> list[Finding]:
    """Under another name, or under none, the event of the last update would be forecast without its survey."""
    named, latest = set(text(rows, EVENT)) - {""}, latest_events(outlook)
    if latest and not named and event is None:
        told = say("The rows are taken as a new event, not the one that was surveyed.")
        advice = say("If they are of that event, add --event '{event}'.", event=latest[-1])
        return [Finding("new_event", told, advice=advice)]
    if not (named and latest) or named & set(known_events(outlook)):
        return []
    told = say(
        "The fit has no records of {named}, so it is taken as a different event from {latest}.",
        named=sorted(named),
        latest=latest,
    )
    return [Finding("new_event", told, severity="caveat")]


def seen_among(outlook: Outlook, records: Records) -> Seen | None:
    fit, rows = outlook.fit, records.frame
    if EVENT not in outlook.labels or not outlook.additive or EVENT not in rows:
        return None
    events = outlook.events(fit.records)
    held = fit.records.assign(**{EVENT: events})[np.isin(events, rows[EVENT].unique()) & (events != "")]
    key = [name for name in fit.spec.model.table.identity.key if name != EVENT]
    if held.empty or not key or (found := outlook.surveyed(held)) is None:
        return None
    ours, theirs = (pd.DataFrame({n: text(each, n) for n in (EVENT, *key)}) for each in (rows, found.places))
    places = theirs[(theirs[key] != "").any(axis=1)].reset_index(names="_place")
    place = ours.merge(places, how="left")["_place"].fillna(-1).to_numpy(dtype=int)
    if not (is_seen := place >= 0).any():
        return None
    column = next(name for name in reversed(key) if name in rows)
    rule = say("the fit has one record of this place in this event, and the list has it twice")
    records.refuse(
        is_seen & ours.duplicated(), column, rule, say("Name them apart, or add them up."), code="seen_twice"
    )
    assets, listed = np.where(is_seen, found.assets[place], 0), numbers(rows, outlook.assets, 1)
    rule = say("the fit has records of more assets there, in this event, than the list gives it")
    records.refuse(assets > listed, column, rule, say("Correct the list's count, or the records."), code="over_total")
    return Seen(assets, listed - assets, np.where(is_seen[:, None], found.outcomes[place], 0))
