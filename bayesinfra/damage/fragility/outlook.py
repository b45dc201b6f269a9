"""The forecast: how many assets reach each state or a worse one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility import quantities
from bayesinfra.damage.fragility.counted import counted_states
from bayesinfra.damage.fragility.field.places import cell_of, positions
from bayesinfra.damage.fragility.prepare import at_sites
from bayesinfra.damage.fragility.sites import NOTHING, Sites, added, cells, reaching
from bayesinfra.damage.fragility.survey import FragilityFit, Survey, labels, log_intensity, same_site, sites_of
from bayesinfra.damage.fragility.table import IN_STATE, ranks, with_places
from bayesinfra.damage.fragility.tilts import tilted
from bayesinfra.damage.labels import NEW, UNNAMED
from bayesinfra.engine.outcome import Outcome
from bayesinfra.engine.outlook import PART, SEEN, Fold, Found, Outlook, without
from bayesinfra.engine.quantity import Input
from bayesinfra.findings.errors import unknown
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import Text, say, say_n
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records, name_rows

Damage = Outcome[FragilityFit]
LISTED = "_listed"
"""Marks a row that is known to have some damage."""
DISTRICT = "_district"
"""The rows' districts, or else the parts that the forecast is asked by; only where some hold several rows."""


def of_other_sites(fit: FragilityFit, sites: Sites, groups: list[str], events: list[str]) -> Damage:
    """The sites' groups must be among those that the fit has curves for."""
    known = quantities.groups(fit)
    fitted = [known[place] if known else "" for place in quantities.group_index(fit, groups)]
    index, names = pd.factorize(
        np.array([own if name == NEW else name for own, name in zip(groups, fitted, strict=True)])
    )
    data = at_sites(fit, replace(sites, group=index[sites.group]), names.tolist(), events)
    return Outcome(fit, "damage", tilted(fit, data, events))


def of_records(fit: FragilityFit, rows: pd.DataFrame) -> tuple[Damage, Survey] | None:
    """Other records, as far as the fit has curves for them."""
    survey = Survey.of(rows, fit.options, fit.prepared)
    groups, sites = survey.groups or [UNNAMED], survey.lots[0]
    sites = sites.take(quantities.group_index(fit, groups)[sites.group] >= 0)
    return (of_other_sites(fit, sites, groups, survey.events), survey) if len(sites) else None


class DamageOutlook(Outlook[FragilityFit]):
    labels = ("event", "asset", "group", "district")
    assets = "total"
    inputs = (
        Input("listed", "damaged, if each row is known to have some damage, or all", optional=True, kind="label"),
    )

    def __init__(self, fit: FragilityFit) -> None:
        super().__init__(fit)
        self.survey = fit.prepared
        self.states = self.survey.states[1:]
        self.starts_with_survey = bool(self.survey.published) and len(self.survey.events) == 1

    def what(self, state: Any) -> Text:
        if list(self.states) == [1]:
            return say("the number of assets that fail")
        if state == self.states[-1]:
            return say("the number of assets in state {state}", state=state)
        return say("the number of assets in state {state} or worse", state=state)

    def schema(self) -> Schema:
        schema = without(self.fit.spec.schema(), "damage_state", "failed", "survived", "failure_state")
        return replace(schema, forms=(("intensity", *self.survey.options.covariates),))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        if "total" in records:
            rule = say("needs a count, as the other rows have")
            records.refuse(records.frame["total"].isna(), "total", rule, code="no_count")
        records = with_places(records)
        rows, old = records.frame, self.survey.sites
        index, names = labels(rows, "group")
        rule = say("it must be one of the fit's groups, {groups:many}", groups=self.survey.groups)
        advice = say("For a group with no records, `refit` with --set pooling=partial.")
        records.refuse(quantities.group_index(self.fit, names)[index] < 0, "group", rule, advice, code="unknown_group")

        total, x = numbers(rows, "total", 1), log_intensity(rows)
        # A survey of damaged towns says nothing of whether a lone asset, or a handful, is sure to be damaged.
        least = {None: old.total[old.truncated].min(initial=np.inf), "damaged": 2, "all": np.inf}
        if (said := ",".join(at["listed"]) if at["listed"] else None) not in least:
            raise unknown(say("listed"), said, ["all", "damaged"])
        records = records.assign(**{LISTED: (total >= least[said]) & (x > NOTHING), DISTRICT: self._districts(rows)})
        if not self.survey.published and (beyond := x > old.log_intensity.max(initial=-np.inf) + 1e-9).any():
            told = say("the intensity is above any on record in {rows}.", rows=name_rows(rows[beyond]))
            why = say("There the curves' assumed shape decides.")
            records = records.noting(Finding("extrapolation", told, evidence=why, place=Place(records.name)))
        return records

    def _districts(self, rows: pd.DataFrame) -> np.ndarray:
        if self.survey.places and not self.survey.places.size and "district" in rows:
            return text(rows, "district")
        for name in ("district", PART):
            if pd.Series(names := text(rows, name)).loc[names != ""].duplicated().any():
                return names
        return np.full(len(rows), "", dtype=object)

    def order(self, rows: pd.DataFrame) -> np.ndarray:
        """Neighbours together, since the work goes by the number of places in each piece."""
        near = cell_of(np.nan_to_num(positions(rows))) if "lon" in rows else pd.factorize(rows[DISTRICT])[0]
        return np.lexsort([near, labels(rows, "event")[0]])

    def events(self, records: pd.DataFrame) -> np.ndarray:
        index, names = labels(records, "event")
        return np.array(names, dtype=object)[index]

    def surveyed(self, records: pd.DataFrame) -> Found:
        options, top = self.survey.options, self.survey.top
        rank, total = ranks(text(records, "damage_state"), options)[:, None], numbers(records, "total", 1)
        counted, states = counted_states(records, options, top)[0][:, None], np.arange(1, top + 1)
        failed = np.where(counted == states, numbers(records, "failed")[:, None], np.nan)
        reached = np.where(rank < 0, failed, total[:, None] * (rank >= states))
        # A district's count in each state is a record of its own.
        names = [name.partition(IN_STATE)[0] for name in text(records, "asset")]
        sites = pd.DataFrame({"event": text(records, "event"), "asset": names})
        site, first = cells(sites["event"].to_numpy(), sites["asset"].to_numpy())
        return Found(sites.iloc[first], np.bincount(site, total), added(site, reached))

    def cautions(self, rows: pd.DataFrame, at: dict[str, Any]) -> Iterator[Finding]:
        fit, survey, options = self.fit, self.survey, self.survey.options
        if not options.event_scatter:
            meaning, remedy = (
                say("All events are taken as alike, so the interval is too narrow."),
                {"event_scatter": True},
            )
            yield Finding(
                "events_alike", meaning, advice=say("Refit with {remedy:flags}.", remedy=remedy), remedy=remedy
            )
        elif set(text(rows, "event")) - set(survey.events) and not survey.has_events and not survey.published:
            meaning = say("The records are of one event, so the difference between events is assumed, not measured.")
            evidence = say("It is the prior event_sd, {prior}.", prior=fit.priors["event_sd"].text)
            yield Finding("one_event", meaning, evidence=evidence)
        yield from self._assumed_spreads(rows)
        if count := int((rows[LISTED] & (numbers(rows, SEEN, 0) == 0)).sum()):
            meaning = say_n(
                "As in the records, {count:,} row is assumed to have some damage.",
                "As in the records, {count:,} rows are assumed to have some damage.",
                count,
            )
            yield Finding("damaged_only", meaning, advice=say("If any may have none, add --at listed=all."))

    def _assumed_spreads(self, rows: pd.DataFrame) -> Iterator[Finding]:
        fit = self.fit
        data = self.outcome(fit, rows.iloc[:: -(-len(rows) // 2000)], {}).data
        if data.structure["form"].is_scattered and "site_sd" not in fit.posterior:
            told = say(
                "The records do not show the scatter between such sites, so it is the prior site_sd, {prior}.",
                prior=fit.priors["site_sd"].text,
            )
            yield note("assumed", told)
        if lacking := [name for name in data.structure.get("place_unknowns", ()) if name not in fit.posterior]:
            priors = [f"{name} {fit.priors[name].text}" for name in lacking]
            meaning = say("The difference between places is assumed, not measured.")
            evidence = say("Its priors are {priors}.", priors=priors)
            yield Finding("places_assumed", meaning, evidence=evidence, severity="caveat")

    def outcome(self, fit: FragilityFit, rows: pd.DataFrame, at: dict[str, Any]) -> Damage:
        survey, total = self.survey, numbers(rows, "total", 1)
        (event, events), (group, groups) = labels(rows, "event", f"({NEW})"), labels(rows, "group")
        sites = replace(
            sites_of(rows, event, group, survey.standardised(rows), np.outer(total, np.arange(survey.top + 1) == 0)),
            district=rows[DISTRICT].to_numpy(dtype=object),
            truncated=rows[LISTED].to_numpy() & (numbers(rows, SEEN, 0) == 0),
        )
        return of_other_sites(fit, sites, groups, events)

    def left_out(self, fit: FragilityFit, fold: Fold, at: dict[str, Any]) -> Damage | None:
        # A state that only the event left out has reached is one that the fit cannot forecast.
        found = of_records(fit, fold.left_out) if fit.prepared.top == self.survey.top else None
        return found[0] if found else None

    def quoted(self, values: np.ndarray) -> np.ndarray:
        return reaching(values)

    def expected(self, outcome: Damage, most: int | None = None) -> np.ndarray | None:
        sites: Sites = outcome.data.prepared
        return None if sites.truncated.any() else np.moveaxis(outcome.value("reach", most) * sites.total, 1, -1)

    def seen(self, outcome: Damage) -> np.ndarray:
        return np.where(outcome.data.prepared.known, reaching(outcome.observed), np.nan)

    def parts(self, outcome: Damage) -> np.ndarray | None:
        districts = outcome.data.prepared.district
        return districts if len(set(districts)) < len(districts) and (districts != "").all() else None

    def places(self, rows: pd.DataFrame) -> np.ndarray:
        return same_site(rows)
