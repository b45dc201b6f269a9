"""What to ask of a fragility fit's own records, and of new ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility import outlook
from bayesinfra.damage.fragility.outlook import Damage
from bayesinfra.damage.fragility.prepare import at_own_sites
from bayesinfra.damage.fragility.quantities import unit
from bayesinfra.damage.fragility.rough import rough_fit
from bayesinfra.damage.fragility.sites import Sites, cells, reaching
from bayesinfra.damage.fragility.survey import FragilityFit, Survey
from bayesinfra.damage.labels import UNNAMED
from bayesinfra.engine import maths
from bayesinfra.engine.checks import ALARM, Statistic, deviance, freeman_tukey, verdict
from bayesinfra.engine.outcome import MOST_VALUES, Outcome, summed
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say, say_n, sentences, span
from bayesinfra.records.table import FILE, ROW, Records, name_rows

MISSED = say("The curves miss the damage counts, so the intervals are too narrow.")
VALUES = MOST_VALUES // 4
"""Each outcome takes several arrays."""


@dataclass(frozen=True)
class Replicated:
    """The fit's own lots beside others simulated from it."""

    damage: Damage
    simulated: np.ndarray

    @property
    def sites(self) -> Sites:
        return self.damage.fit.prepared.lots[0]

    @cached_property
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The expected counts, and by how much more than the multinomial's they vary."""
        fit, arrays, total = self.damage.fit, self.damage.data.arrays, self.sites.total
        form, shared = self.damage.data.structure["form"], np.asarray(arrays["shared"])
        site_sd = fit.draws("site_sd") if "site_sd" in fit.posterior else np.zeros(fit.size)
        scores, counted = np.moveaxis(self.damage.value("score"), 1, -1), np.asarray(arrays["counted"])[None]
        expected, inflation = np.empty(self.simulated.shape), np.ones(self.simulated.shape[:2])
        # A few draws at a time, since the chances of a large survey take a dozen arrays of this size.
        for draws in np.array_split(np.arange(fit.size), min(expected.size // VALUES + 1, fit.size)):
            log_chance, size = form.chances(maths.arrays(), scores[draws], counted, site_sd[draws, None] * shared)
            expected[draws] = np.moveaxis(np.exp(log_chance) * total, 0, -1)
            if size is not None:
                inflation[draws] += (total - 1) / (1 + size)
        return expected, inflation


def of_records(fit: FragilityFit, rng: np.random.Generator) -> Iterator[Statistic | Finding]:
    survey = fit.prepared
    if not len(survey.sites):
        return
    yield (trend := _trend(survey))
    if not trend.passed:
        return
    damage = Outcome.own(fit, "damage").affordable(VALUES)
    lots = Replicated(damage, damage.simulate(rng))
    sites, (expected, inflation) = lots.sites, lots.moments
    seen, again = (deviance(counts, expected) / inflation for counts in (sites.counts, lots.simulated))
    # A few stray records bend the curves away from all the rest, so they are the one cause of every miss.
    strays = _strays(lots, seen.mean(axis=0) > np.quantile(again.max(axis=1), 1 - ALARM / 3))
    yield _distance(lots, *sites.bands(), strays, by_event=False)
    if len(survey.events) > 1 and not survey.has_events:
        yield _distance(lots, *cells(sites.group, sites.counted, sites.event), strays, by_event=True)
    if survey.has_events and len(sites) > 2 * len(survey.events):
        yield _steepness(lots)
    worst = _rows(fit, survey.lots[1] == seen.mean(axis=0).argmax())
    yield Statistic(
        say("The distance of the least likely record from the curves (deviance)"),
        seen.max(axis=1),
        again.max(axis=1),
        strays or MISSED,
        None if strays else say("It is {rows}.", rows=worst),
        side="high",
    )


def _distance(lots: Replicated, cell: np.ndarray, first: np.ndarray, strays: Text | None, by_event: bool) -> Statistic:
    """Of the counts from the curves, over bands of intensity or over events."""
    fit, sites = lots.damage.fit, lots.sites
    gathered = sites.gathered(cell, first)
    means, drawn = (
        np.stack([summed(each, cell) for each in np.moveaxis(counts, -1, 0)], -1)
        for counts in (lots.moments[0], lots.simulated)
    )
    seen, again = freeman_tukey(gathered.counts, means), freeman_tukey(drawn, means)
    worst = int(np.argmax((seen - again).mean(axis=0)))
    if by_event:
        name = say("The distance of the damage counts from the curves, over events,")
        where = say("in event {event}", event=fit.prepared.events[gathered.event[worst]])
        meaning, remedy = say("Events differ in ways that intensity does not capture."), {"event_scatter": True}
    else:
        name, levels = (
            say("The distance of the damage counts from the curves, over bands of intensity,"),
            sites.log_intensity[cell == worst],
        )
        where = say("at intensity {levels}", levels=span(np.exp(levels.min()), np.exp(levels.max()), unit(fit)))
        meaning = strays or MISSED
        remedy = {"site_scatter": True} if sites.shared.any() and not fit.options.site_scatter else {}
    advice = say("Try another link, covariates, or groups for unlike structures.")
    advice = say("Try {remedy:flags}.", remedy=remedy) if remedy else advice
    miss = _miss(fit, gathered.take(np.array([worst])), drawn[:, worst].mean(axis=0), where, cell == worst)
    advised = None if meaning is strays else sentences(miss, advice)
    return Statistic(name, seen.sum(axis=1), again.sum(axis=1), meaning, advised, remedy=remedy, side="high")


def _miss(fit: FragilityFit, lot: Sites, expected: np.ndarray, where: Text, members: np.ndarray) -> Text:
    survey, (total,) = fit.prepared, lot.total
    share, fitted = reaching(lot.counts[0]) / total, reaching(expected) / total
    state = int(np.argmax(np.abs(share - fitted) * lot.known[0]))
    return say(
        "The worst miss is {where} ({rows}): {share:percent} of {assets} reached state {state}, against "
        "{fitted:percent} on the curve.",
        where=where,
        rows=_rows(fit, members[survey.lots[1]]),
        share=share[state],
        assets=_assets(total, survey.groups[lot.group[0]] if survey.groups else ""),
        state=survey.states[state + 1],
        fitted=fitted[state],
    )


def _assets(count: float, group: str) -> Text:
    assets = say_n("{count:,} asset", "{count:,} assets", int(count))
    return say("{assets} of group {group}", assets=assets, group=group) if group else assets


def _steepness(lots: Replicated) -> Statistic:
    """Within each event, the trend with intensity of each site's rank among its simulations.

    Ranks, because a few sites hold most of the damage. Only the trends' scatter counts; a common one is the link's.
    """
    from scipy.stats import rankdata

    sites = lots.sites
    harm = np.vstack([sites.counts[None], lots.simulated]) @ np.arange(sites.top + 1)
    ranks = rankdata(harm, axis=0) / (len(harm) + 1) - 0.5
    x, weight = sites.log_intensity, ranks.var(axis=0) + 1e-12
    arm = x - (np.bincount(sites.event, weight * x) / np.maximum(np.bincount(sites.event, weight), 1e-300))[sites.event]
    trends, spread = summed(ranks * arm, sites.event), np.bincount(sites.event, weight * arm**2) + 1e-12
    scatter = (trends**2 / spread).sum(axis=1) - trends.sum(axis=1) ** 2 / spread.sum()
    return Statistic(
        say("The scatter between events in the rise of damage with intensity"),
        scatter[0],
        scatter[1:],
        say(
            "Damage rose more steeply in some events than in others, so a new event's forecast total is overconfident."
        ),
        say("`backtest` shows by how much. The forecast for the rest of a surveyed event allows for it."),
        side="high",
        grave=True,
    )


def _rows(fit: FragilityFit, chosen: np.ndarray) -> Text:
    """The records of these sites."""
    site = fit.prepared.site
    rows = fit.records[(site >= 0) & chosen[site]].sort_values(ROW)
    files = [say("{file}, {rows}", file=file, rows=name_rows(own)) for file, own in rows.groupby(FILE)]
    return say("{files:clauses}", files=files)


def _strays(lots: Replicated, is_far: np.ndarray) -> Text | None:
    """Of the lots that are far out, if those are few: the sites with assets in the state that is most in excess."""
    fit, survey, usual = lots.damage.fit, lots.damage.fit.prepared, lots.moments[0].mean(axis=0)
    excess, total = (lots.sites.counts / (usual + 1e-300)).argmax(axis=1), lots.sites.total
    # A lot of lone assets may be far out only because the curves are bent; a stray one is in an all but unknown state.
    is_far = is_far & (lots.sites.shared | (usual[np.arange(len(total)), excess] / total < 1 / total.sum()))
    if not 0 < is_far.mean() <= 0.1:
        return None
    sites, lot = survey.sites, survey.lots[1]
    stray = is_far[lot] & (sites.counts[np.arange(len(sites)), excess[lot]] > 0)
    told = say(
        "Some records lie far from any curve that suits the rest: {strays}. Check them for a slip.",
        strays=_rows(fit, stray),
    )
    if "site_sd" in fit.posterior or survey.has_events or survey.places or survey.options.covariates or survey.groups:
        return told
    rest = np.exp(rough_fit(sites.take(~stray), 1, survey.options.link).point[0, 1])
    return sentences(told, say("Without them the dispersion is about {dispersion:rough}.", dispersion=rest))


def _trend(survey: Survey) -> Finding:
    """Armitage's test, within each group. No curve can follow a fall, so it is asked of the records alone."""
    from scipy.special import ndtr

    sites, rank = survey.sites, np.arange(survey.top + 1)
    cell, first = cells(sites.group, sites.counted)
    lots = sites.gathered(cell, first)
    x, mean = sites.log_intensity - lots.log_intensity[cell], lots.counts @ rank / lots.total
    variance = (lots.counts @ rank**2 / lots.total - mean**2) * np.bincount(cell, sites.total * x**2)
    p = ndtr(np.bincount(cell, x * (sites.counts @ rank)) / np.sqrt(np.maximum(variance, 1e-12)))
    name, chance = say("The trend of damage with intensity"), min(float(p.min()) * len(p), 1.0)
    if chance >= 0.05:
        return verdict(name, chance, "passed", say("Damage does not fall as intensity rises."))
    told = say("Damage falls as intensity rises, so do not use these curves.")
    if survey.groups:
        falling = dict.fromkeys(survey.groups[each] for each in lots.group[p * len(p) < 0.05])
        told = say(
            "Damage falls as intensity rises in group {groups}, so do not use these curves.", groups=list(falling)
        )
    advice = say(
        "Check that the states run from undamaged up, that `failed` counts failures, and the intensity's column."
    )
    return verdict(name, chance, "grave", told, evidence=say("No fragility curve can follow that."), advice=advice)


def of_new(fit: FragilityFit, new: Records, rng: np.random.Generator) -> Iterator[Statistic]:
    """How many reached each state, in each event and group."""
    if (found := outlook.of_records(fit, new.frame)) is None:
        return
    damage, survey = found[0].affordable(VALUES), found[1]
    sites, groups = damage.data.prepared, damage.data.coords.get("group")
    cell, first = cells(sites.event, sites.group, sites.counted)
    lots, again = sites.gathered(cell, first), reaching(damage.simulate(rng))
    for state, label in enumerate(fit.labels("state")):
        sums = summed(again[..., state], cell)
        for lot in np.flatnonzero(lots.known[:, state]):
            seen, event = lots.counts[lot, state + 1 :].sum(), survey.events[lots.event[lot]]
            assets = _assets(lots.total[lot], groups[lots.group[lot]] if groups else "")
            told = say("{reached:count} of {assets} reached state {state}", reached=seen, assets=assets, state=label)
            told = told if event == UNNAMED else say("{seen} in event {event}", seen=told, event=event)
            yield Statistic(told, seen, sums[:, lot])


def left_out(fit: FragilityFit) -> Pointwise:
    """Of each site as it was recorded, so that fits whose lots differ can be set side by side."""
    survey, sites = fit.prepared, fit.prepared.sites
    keys = sites.event, sites.spot, sites.group, sites.log_intensity, sites.counted
    cell, first = cells(*keys, *sites.covariates.T, *sites.counts.T)
    damage = Outcome(fit.thinned(max(8_000_000 // len(first), 200)), "damage", at_own_sites(survey, sites.take(first)))
    index = cell[pd.unique(survey.site[survey.site >= 0])]
    return Pointwise("site" if sites.shared.any() else "asset", damage.score(), index)
