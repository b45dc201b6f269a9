"""What to check of the counts that slid, what to say beside the answer, and how to forecast them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.damage.friction import loads, quantities, table
from bayesinfra.damage.friction.options import LEARN
from bayesinfra.damage.friction.prepare import FrictionFit, at_rows
from bayesinfra.damage.labels import NEW
from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.outcome import MOST_SCORES, Outcome, summed
from bayesinfra.engine.outlook import Fold, Outlook, without
from bayesinfra.engine.results import Estimate, Pointwise
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say, sentences
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import FILE, ROW, Records

Sliding = Outcome[FrictionFit]


def of_records(fit: FrictionFit, rng: np.random.Generator) -> Iterator[Statistic]:
    sliding = Outcome.own(fit, "slid").affordable()
    simulated = sliding.simulate(rng)
    name = say("The number of caissons that slid")
    if fit.count == 1:
        name = say(
            "The number of caissons that slid, which tests only the prior since one record can always be matched,"
        )
    yield Statistic(
        name,
        sliding.observed.sum(),
        simulated.sum(axis=1),
        say("No friction that the prior allows explains how many caissons slid."),
        say("Check the forces, their units and the prior."),
    )
    if fit.count > 1:
        yield _scatter(sliding, simulated)
    if "storm_error" in fit.posterior:
        errors = sliding.fit.draws("storm_error")
        worst = fit.prepared.events[np.abs(errors.mean(axis=0)).argmax()]
        yield Statistic(
            say("The size of the storms' shared errors (root mean square, in standard deviations)"),
            np.sqrt(np.mean(errors**2, axis=1)),
            np.sqrt(np.mean(rng.normal(size=errors.shape) ** 2, axis=1)),
            say("Storms differ by more than shared_error and force_cov allow, most of all {worst}.", worst=worst),
            say("Check that storm's forces."),
            side="high",
        )


def _scatter(sliding: Sliding, simulated: np.ndarray) -> Statistic:
    from scipy.special import log_ndtr, xlogy

    fit, total, probit = sliding.fit, sliding.fit.prepared.caissons, sliding.value("probit")

    def deviance(slid: np.ndarray) -> np.ndarray:
        best = xlogy(slid, slid / total) + xlogy(total - slid, 1 - slid / total)
        return np.asarray(2 * (best - slid * log_ndtr(probit) - (total - slid) * log_ndtr(-probit)))

    seen = deviance(sliding.observed)
    (worst,) = _named(fit.records.iloc[[seen.mean(axis=0).argmax()]])
    remedy = {} if fit.options.shared_error in (LEARN, 1) else {"shared_error": LEARN}
    advice = say("Check that record's forces; then name the sites if they are different breakwaters.")
    if remedy:
        advice = say(
            "Check that record's forces; then try {remedy:flags}, or name the sites if they are different breakwaters.",
            remedy=remedy,
        )
    return Statistic(
        say("The scatter of the counts about the fitted curve (deviance)"),
        seen.sum(axis=1),
        deviance(simulated).sum(axis=1),
        say("The records disagree by more than chance, most of all {worst}.", worst=worst),
        advice,
        remedy=remedy,
        side="high",
    )


def of_new(fit: FrictionFit, new: Records, rng: np.random.Generator) -> Iterator[Statistic]:
    sliding = Outcome(fit, "slid", at_rows(fit, new.frame)).affordable()
    rows = zip(_named(new.frame), sliding.observed, new.frame["caissons"], sliding.simulate(rng).T, strict=True)
    for record, slid, total, again in rows:
        yield Statistic(
            say("{slid} of {total:.0f} slid in {record}", slid=slid, total=total, record=record), slid, again
        )


def _named(rows: pd.DataFrame) -> Iterator[Text]:
    """Each record as a sentence names it: 'storm 1991-02 at Kuji, section north'."""
    columns = (text(rows, name) for name in ("event", "site", "section", FILE, ROW))
    for event, site, section, file, row in zip(*columns, strict=True):
        name = say("storm {event}", event=event) if event else say("the storm of {file}, row {row}", file=file, row=row)
        name = say("{storm} at {site}", storm=name, site=site) if site else name
        yield say("{storm}, section {section}", storm=name, section=section) if section else name


def left_out(fit: FrictionFit) -> Pointwise:
    sliding, storm = Outcome.own(fit, "slid").affordable(MOST_SCORES), fit.prepared.event
    if "storm_error" in fit.posterior:
        return Pointwise("storm", sliding.score_by_block("storm_error", storm))
    return Pointwise("storm", summed(sliding.score(), storm))


def remarks(fit: FrictionFit) -> Iterator[Finding]:
    storms = fit.prepared
    yield note("shared_error", _shared_error(fit))
    if storms.sites:
        told = say(
            "The records name {count} breakwaters ({sites}), so each has its own friction, partly pooled with the "
            "rest, and friction_mean is the mean over breakwaters.",
            count=len(storms.named),
            sites=storms.named,
        )
        yield note("sites", told, advice=say("A fit with pooling=complete gives one friction to all."))
    if not storms.slid.any():
        told = say("No caisson slid, so the records give only a lower bound on the friction.", bound="lower")
        evidence = say("The estimate and the upper end of its interval come from the prior 'friction_mean'.")
        yield Finding("prior_dominates", told, evidence=evidence)
    elif (storms.slid == storms.caissons).all():
        told = say("Every caisson slid, so the records give only an upper bound on the friction.", bound="upper")
        evidence = say("The estimate and the lower end of its interval come from the prior 'friction_mean'.")
        yield Finding("prior_dominates", told, evidence=evidence)
    if storms.slid.all():
        advice = say(
            "If storms or breakwaters in which nothing slid were left out, the friction is biased low: add those "
            "survivors, with slid = 0."
        )
        yield Finding("selection", say("Every record is one of damage."), advice=advice)


def _shared_error(fit: FrictionFit) -> Text:
    share = fit.options.shared_error
    if share == LEARN:
        learnt = Estimate("shared_error", fit.draws("shared_error")).phrase(fit.interval)
        told = say("The share of the wave force's error that a storm has in common is {learnt}.", learnt=learnt)
        is_alone = len(fit.prepared.events) == 1
        return sentences(
            told, say("One storm says little of it, so the interval allows for any share.") if is_alone else None
        )
    if share == 1:
        return say(
            "All of the wave force's error is taken as shared within a storm (shared_error=1), the cautious end."
        )
    taken = say("The wave-force formula's error is taken as separate for each caisson.")
    if share:
        taken = say("The wave-force formula's error is taken as {share:percent} shared within a storm.", share=share)
    doubt = say(
        "If more of it is shared, the interval is too narrow; the default, shared_error=learn, allows for that."
    )
    return sentences(taken, doubt)


class SlidingOutlook(Outlook[FrictionFit]):
    labels = ("event", "site", "section")
    assets, counted = "caissons", "slid"

    def what(self, state: Any) -> Text:
        return say("the number of caissons that slide")

    def schema(self) -> Schema:
        return replace(without(table.SCHEMA, "slid"), forms=loads.FORMS)

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        fit, old = self.fit, self.fit.prepared
        if "caissons" in records:
            rule = say("needs a count, as the other rows have")
            records.refuse(records.frame["caissons"].isna(), "caissons", rule, code="no_count")
        records = table.clean(fit.spec, records.assign(caissons=numbers(records.frame, "caissons", 1), slid=0.0))
        rows = records.frame
        has_new_site = old.named and fit.options.pooling == "partial" and set(text(rows, "site")) - {"", *old.named}
        ages = np.unique(numbers(rows, "age"))
        limits, ages = np.unique(loads.limits(rows, fit.options)), ages[~np.isnan(ages)]
        return records.noting(*quantities.doubts(fit, limits, [NEW] if has_new_site else None, ages.tolist()))

    def cautions(self, rows: pd.DataFrame, at: dict[str, Any]) -> Iterator[Finding]:
        if not self.fit.options.shared_error:
            meaning = say("The interval leaves out any error in the wave force that a storm's caissons share.")
            advice = say("To include it, refit with --set shared_error=learn.")
            yield Finding("shared_error", meaning, advice=advice, severity="caveat")

    def outcome(self, fit: FrictionFit, rows: pd.DataFrame, at: dict[str, Any]) -> Sliding:
        events = text(rows, "event")
        return Outcome(fit, "slid", at_rows(fit, rows.assign(event=np.where(events == "", f"({NEW})", events))))

    def left_out(self, fit: FrictionFit, fold: Fold, at: dict[str, Any]) -> Sliding:
        return Outcome(fit, "slid", at_rows(fit, fold.left_out))
