"""What to ask of a fragility fit's own records."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.damage.fragility.predictions import unit
from bayesinfra.damage.fragility.rough import rough_fit
from bayesinfra.damage.fragility.sites import cells, reaching
from bayesinfra.damage.fragility.survey import Survey
from bayesinfra.engine.checks import ALARM, Statistic, deviance, freeman_tukey
from bayesinfra.engine.interim import Check, Question
from bayesinfra.engine.outcome import summed
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.records.table import FILE, name_rows
from bayesinfra.store.fit import Fit

if TYPE_CHECKING:
    from bayesinfra.damage.fragility.outcomes import Damage

MISSED = "The curves miss the damage counts, so the intervals are too narrow."


def questions(damage: Damage, simulated: np.ndarray) -> Iterator[Statistic | Finding]:
    fit, sites = damage.fit, damage.sites
    survey: Survey = fit.data.detail
    yield (trend := _trend(survey))
    if not trend.passed:
        return
    expected = np.moveaxis(np.exp(damage.log_chance), 0, -1) * sites.total[:, None]
    inflation = 1 if damage.size is None else 1 + (sites.total - 1) / (1 + damage.size)
    seen, again = (deviance(counts, expected) / inflation for counts in (sites.counts, simulated))
    worst = again.max(axis=1)
    far = seen.mean(axis=0) > np.quantile(worst, 1 - ALARM / 3)
    # A few stray records bend the curves away from all the rest, so they are the one cause of every miss.
    usual = expected.mean(axis=0)
    excess = (sites.counts / (usual + 1e-300)).argmax(axis=1)
    # A lot of lone assets may be far out only because the curves are bent; a stray one is in an all but unknown state.
    far &= sites.shared | (usual[np.arange(len(sites)), excess] / sites.total < 1 / sites.total.sum())
    meaning = _strays(fit, far, excess) if 0 < far.mean() <= 0.1 else ""

    asked = {"bands of intensity": sites.bands()}
    if len(survey.events) > 1 and "event_sd" not in fit.posterior:
        asked["events"] = cells(sites.group, sites.counted, sites.event)
    for over, (cell, first) in asked.items():
        lots = sites.gathered(cell, first)
        means, drawn = (
            np.stack([summed(each, cell) for each in np.moveaxis(v, -1, 0)], -1) for v in (expected, simulated)
        )
        ours, theirs = freeman_tukey(lots.counts, means), freeman_tukey(drawn, means)
        lot = int(np.argmax((ours - theirs).mean(axis=0)))
        share, fitted = (reaching(each) / lots.total[lot] for each in (lots.counts[lot], drawn[:, lot].mean(axis=0)))
        state = int(np.argmax(np.abs(share - fitted) * lots.known[lot]))
        whose = f" of group {survey.groups[lots.group[lot]]}" if survey.groups else ""
        levels = np.exp(sites.log_intensity[cell == lot])
        span = words.with_unit(words.span(words.number(levels.min()), words.number(levels.max())), unit(fit))
        place = f"in event {survey.events[lots.event[lot]]}" if over == "events" else f"at intensity {span}"
        miss = (
            f"The worst miss is {place} ({_rows(fit, (cell == lot)[survey.lots[1]])}): {words.percent(share[state])} "
            f"of {words.counted(int(lots.total[lot]), 'asset')}{whose} reached state {survey.states[state + 1]}, "
            f"against {words.percent(fitted[state])} on the curve."
        )
        told, advice = meaning or MISSED, "Try another link, covariates, or groups for unlike structures."
        remedy = {"site_scatter": True} if sites.shared.any() and "site_sd" not in fit.posterior else {}
        if over == "events":
            told, remedy = "Events differ in ways that intensity does not capture.", {"event_scatter": True}
        advice = f"Try --set {next(iter(remedy))}=true." if remedy else advice
        name = f"The distance of the damage counts from the curves, over {over},"
        advice = "" if told == meaning else f"{miss} {advice}"
        yield Question(name, ours.sum(axis=1), theirs.sum(axis=1), told, advice, remedy, side="high")
    if "event_sd" in fit.posterior and len(sites) > 2 * len(survey.events):
        yield _steepness(damage, simulated)
    name = "The distance of the least likely record from the curves (deviance)"
    advice = "" if meaning else f"It is {_rows(fit, survey.lots[1] == seen.mean(axis=0).argmax())}."
    yield Question(name, seen.max(axis=1), worst, meaning or MISSED, advice, side="high")


def _steepness(damage: Damage, simulated: np.ndarray) -> Statistic:
    """Within each event, the trend with intensity of each site's rank among its simulations.

    Ranks, because a few sites hold most of the damage. Only the trends' scatter counts; a common one is the link's.
    """
    from scipy.stats import rankdata

    sites = damage.sites
    harm = np.vstack([sites.counts[None], simulated]) @ np.arange(sites.top + 1)
    ranks = rankdata(harm, axis=0) / (len(harm) + 1) - 0.5
    x, weight = sites.log_intensity, ranks.var(axis=0) + 1e-12
    arm = x - (np.bincount(sites.event, weight * x) / np.maximum(np.bincount(sites.event, weight), 1e-300))[sites.event]
    trends, spread = summed(ranks * arm, sites.event), np.bincount(sites.event, weight * arm**2) + 1e-12
    scatter = (trends**2 / spread).sum(axis=1) - trends.sum(axis=1) ** 2 / spread.sum()
    return Question(
        "The scatter between events in the rise of damage with intensity", scatter[0], scatter[1:],
        "Damage rose more steeply in some events than in others, so a new event's forecast total is too sure.",
        "`backtest` shows by how much. The forecast for the rest of a surveyed event allows for it.",
        side="high", grave=True,
    )  # fmt: skip


def _rows(fit: Fit, chosen: np.ndarray) -> str:
    """The records of these sites."""
    site = fit.data.detail.site
    rows = fit.records[(site >= 0) & chosen[site]].sort_values("_row")
    return "; ".join(f"{file}, {name_rows(own)}" for file, own in rows.groupby(FILE))


def _strays(fit: Fit, far: np.ndarray, state: np.ndarray) -> str:
    """Of the cases that are `far` out, the sites with assets in the `state` that is most in excess."""
    survey: Survey = fit.data.detail
    sites, lot = survey.sites, survey.lots[1]
    stray = far[lot] & (sites.counts[np.arange(len(sites)), state[lot]] > 0)
    told = f"Some records lie far from any curve that suits the rest: {_rows(fit, stray)}. Check them for a slip."
    if "site_sd" in fit.posterior or "event_sd" in fit.posterior or survey.options.covariates or survey.groups:
        return told
    rest = np.exp(rough_fit(sites.take(~stray), 1, survey.options.link).point[0, 1])
    return f"{told} Without them the dispersion is about {words.number(rest, digits=2)}."


def _trend(survey: Survey) -> Finding:
    """Armitage's test, within each group. No curve can follow a fall, so it is asked of the records alone."""
    from scipy.special import ndtr

    sites, rank = survey.sites, np.arange(survey.top + 1)
    cell, first = cells(sites.group, sites.counted)
    lots = sites.gathered(cell, first)
    x, mean = sites.log_intensity - lots.log_intensity[cell], lots.counts @ rank / lots.total
    variance = (lots.counts @ rank**2 / lots.total - mean**2) * np.bincount(cell, sites.total * x**2)
    p = ndtr(np.bincount(cell, x * (sites.counts @ rank)) / np.sqrt(np.maximum(variance, 1e-12)))
    name, chance = "The trend of damage with intensity", min(float(p.min()) * len(p), 1.0)
    if chance >= 0.05:
        return Check(name, chance, True, "Damage does not fall as intensity rises.")
    falling = dict.fromkeys(survey.groups[each] for each in lots.group[p * len(p) < 0.05]) if survey.groups else ()
    told = f"Damage falls as intensity rises{f' in group {words.listing(falling)}' * bool(falling)}"
    advice = "Check that the states run from undamaged up, that `failed` counts failures, and the intensity's column."
    caution = f"{told}, so do not use these curves."
    return Check(name, chance, False, f"{told}, which no fragility curve can follow. {advice}", caution=caution)
