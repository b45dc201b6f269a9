"""The forecast: how many assets reach each state or a worse one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility import predictions
from bayesinfra.damage.fragility.counted import counted_states
from bayesinfra.damage.fragility.law import Link
from bayesinfra.damage.fragility.outcomes import Damage
from bayesinfra.damage.fragility.sites import NOTHING, Sites, added, cells, reaching
from bayesinfra.damage.fragility.survey import Survey, labels, log_intensity, places
from bayesinfra.damage.fragility.table import IN_STATE, ranks
from bayesinfra.damage.fragility.tilts import Tilts, surveyed
from bayesinfra.damage.labels import NEW
from bayesinfra.engine.outlook import SEEN, Fold, Found, Outlook, without
from bayesinfra.engine.quantity import Input
from bayesinfra.findings import words
from bayesinfra.findings.errors import unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records, name_rows
from bayesinfra.store.fit import Fit

LISTED = "_listed"
"""Marks a row that is known to have some damage."""


@dataclass(frozen=True, eq=False)
class Reached(Damage):
    """The same outcome, counted as each damaged state or worse."""

    tilts: Tilts | None = None

    @cached_property
    def scores(self) -> tuple[np.ndarray, Link]:
        scores, link = super().scores
        return self.tilts.applied(self, scores) if self.tilts else scores, link

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return np.moveaxis(self.reached(rng), 0, -1)

    def expected(self) -> np.ndarray | None:
        means = self.reach.mean(axis=1, keepdims=True) * self.sites.total
        return None if self.sites.truncated.any() else np.moveaxis(means, 0, -1)


class DamageOutlook(Outlook):
    labels = ("event", "asset", "group")
    assets = "total"
    inputs = (
        Input("listed", "damaged, if each row is known to have some damage, or all", optional=True, kind="label"),
    )

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.survey: Survey = fit.data.detail
        self.states = self.survey.states[1:]

    @cached_property
    def tilts(self) -> Tilts:
        return Tilts.of(self.fit)

    def what(self, state: Any) -> str:
        if list(self.states) == [1]:
            return "the number of assets that fail"
        return f"the number that reach state {state}{' or worse' * (state != self.states[-1])}"

    def schema(self) -> Schema:
        schema = without(self.fit.spec.schema(), "damage_state", "failed", "survived", "failure_state")
        return replace(schema, forms=(("intensity", *self.survey.options.covariates),))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        rows, old = records.frame, self.survey.sites
        if "total" in rows:
            records.refuse(rows["total"].isna(), "total", "needs a count, as the other rows have")
        index, names = labels(rows, "group")
        rule = f"it must be one of the fit's groups, {words.listing(self.survey.groups, 12)}"
        advice = "For a group with no records, `refit` with --set pooling=partial."
        records.refuse(predictions.group_index(self.fit, names)[index] < 0, "group", rule, advice)

        total, x = numbers(rows, "total", 1), log_intensity(rows)
        # A survey of damaged towns says nothing of whether a lone asset, or a handful, is sure to be damaged.
        least = {None: old.total[old.truncated].min(initial=np.inf), "damaged": 2, "all": np.inf}
        if (said := ",".join(at["listed"]) if at["listed"] else None) not in least:
            raise unknown("listed", said, ["all", "damaged"])
        records = records.assign(**{LISTED: (total >= least[said]) & (x > NOTHING)})
        if (beyond := x > old.log_intensity.max(initial=-np.inf) + 1e-9).any():
            told = f"{records.name}: the intensity is above any on record in {name_rows(rows[beyond])}"
            records = records.noting(Note("extrapolation", f"{told}. There the curves' assumed shape decides."))
        return records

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
        new = set(text(rows, "event")) - set(survey.events)
        if not options.event_scatter:
            told = "This takes all events as alike, so the interval is too narrow: `refit` with event_scatter=true."
            yield Note("events_alike", told, remedy={"event_scatter": True})
        elif new and len(survey.events) == 1:
            told = "The records are of one event, so how far another may differ is assumed, not measured"
            yield Note("one_event", f"{told}: it is the prior event_sd, {fit.priors['event_sd'].text}.")
        if options.site_scatter and "site_sd" not in fit.posterior and (numbers(rows, "total", 1) > 1).any():
            told = "The records are of lone assets, so the scatter between sites is the prior site_sd"
            yield Note("assumed", f"{told}, {fit.priors['site_sd'].text}.", False)
        if count := int((rows[LISTED] & (numbers(rows, SEEN, 0) == 0)).sum()):
            told = f"{words.counted(count, 'row')} taken as known to have some damage, as in a list of damaged places"
            yield Note("damaged_only", f"This has {told}; if any may have none, add --at listed=all.")

    def outcome(self, fit: Fit, rows: pd.DataFrame, at: dict[str, Any]) -> Reached:
        survey, total = self.survey, numbers(rows, "total", 1)
        (event, events), (group, names) = labels(rows, "event", f"({NEW})"), labels(rows, "group")
        covariates = (rows[list(survey.options.covariates)].to_numpy(dtype=float) - survey.centre) / survey.scale
        counts = np.outer(total, np.arange(survey.top + 1) == 0)
        sites = Sites(
            event, predictions.group_index(fit, names)[group], log_intensity(rows), covariates, counts, 0 * event,
            total > 1, rows[LISTED].to_numpy() & (numbers(rows, SEEN, 0) == 0),
        )  # fmt: skip
        tilts = self.tilts if surveyed(fit, events) else None
        return Reached(fit, "damage", counts[:, 1:], sites, events, tilts=tilts)

    def left_out(self, fit: Fit, fold: Fold, at: dict[str, Any]) -> Reached | None:
        # A state that only the event left out has reached is one that the fit cannot forecast.
        for found in Damage.of(fit, fold.left_out) if fit.data.detail.top == self.survey.top else ():
            seen = np.where(found.sites.known, reaching(found.sites.counts), np.nan)
            tilts = Tilts.of(fit) if surveyed(fit, found.events) else None
            return Reached(fit, found.name, seen, found.sites, found.events, tilts=tilts)
        return None

    def quoted(self, values: np.ndarray) -> np.ndarray:
        return values

    def places(self, rows: pd.DataFrame) -> np.ndarray:
        return places(rows)
