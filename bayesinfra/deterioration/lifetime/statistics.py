"""What to check of the ages at which assets failed, what to ask of new ones, and what `compare` leaves out."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesinfra.deterioration.lifetime.bands import band_ends, by_band, life_for
from bayesinfra.deterioration.lifetime.life import FAMILIES, life_of
from bayesinfra.deterioration.lifetime.lives import failures, since
from bayesinfra.deterioration.lifetime.prepare import LifetimeFit, at_rows
from bayesinfra.deterioration.populations import UNGROUPED, cite, groups, of_group
from bayesinfra.engine.checks import Statistic, deviance
from bayesinfra.engine.outcome import MOST_SCORES, Outcome
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings.text import Text, say, say_n, sentences
from bayesinfra.records.table import Records

LEVEL = 0.04
EARLY = 0.02
"""Design rests on the first few per cent of the failures, which the deviance hardly sees."""
Asked = tuple[Text, np.ndarray, np.ndarray, Text]
"""A statistic's name, what was seen and simulated, and where to look if it fails."""


def of_records(fit: LifetimeFit, rng: np.random.Generator) -> Iterator[Statistic]:
    family, level = fit.options.family, LEVEL / (2 * len(groups(fit)))
    remedy = {} if family == "average" else {"family": "average"}
    other = say("--set family=average tries the other family too; it may be that neither fits.") if remedy else None
    for group in groups(fit):
        meaning = say("Failures fall at other ages than a {family} life expects.", family=FAMILIES[family])
        if group != UNGROUPED:
            meaning = say(
                "Failures for {places} fall at other ages than a {family} life expects.",
                family=FAMILIES[family],
                places=[group],
            )
        asking = [_early, _by_age] if failures(fit.prepared.of(group)) else [_by_age]
        for name, seen, simulated, where in (ask(fit, group, rng) for ask in asking):
            yield Statistic(
                name, seen, simulated, meaning, sentences(where, other), remedy=remedy, side="high", level=level
            )


def _cited(fit: LifetimeFit, rows: pd.DataFrame) -> Text:
    return cite(fit.records.loc[rows.index])


def _early(fit: LifetimeFit, group: str, rng: np.random.Generator) -> Asked:
    rows = fit.prepared.of(group)
    age = band_ends(rows, np.array([EARLY]))[:1]
    seen, expected = by_band(life_for(fit, group, rows), rows, age)
    where = say(
        "These early failures ({rows}) may come from defects or storms and not from wear, so the fit understates the "
        "risk to young assets.",
        rows=_cited(fit, rows[rows["failed"] & (rows["time"] <= age[0])]),
    )
    name = of_group(say("The number of failures by the age of {age:.3g} years", age=age[0]), group)
    return name, seen.mean().round(), rng.poisson(expected[:, 0]), where


def _by_age(fit: LifetimeFit, group: str, rng: np.random.Generator) -> Asked:
    rows = fit.prepared.of(group)
    ends = band_ends(rows)
    seen, expected = by_band(life_for(fit, group, rows), rows, ends)
    worst = int(np.argmax(np.sqrt(seen.mean(axis=0)) - np.sqrt(expected.mean(axis=0))))
    excess = say(
        "The greatest excess is from {start:.3g} to {end:.3g} years: {failures:count} failures where {due:,.1f} are "
        "expected.",
        start=np.append(0, ends)[worst],
        end=ends[worst],
        failures=seen[:, worst].mean(),
        due=expected[:, worst].mean(),
    )
    lost = rows[rows["failed"] & (np.searchsorted(ends, rows["time"]) == worst)]
    cited = say("They are in {rows}.", rows=_cited(fit, lost)) if len(lost) else None
    where = sentences(excess, cited, say("Check the priors, or fit unlike assets as groups."))
    name = say("{deviance} (how far failures by age lie from the fit)", deviance=of_group(say("The deviance"), group))
    return name, deviance(seen, expected), deviance(rng.poisson(expected), expected), where


def of_new(fit: LifetimeFit, new: Records, rng: np.random.Generator) -> Iterator[Statistic]:
    lives = since(fit.prepared, fit.records, new.frame)
    if not lives.size:
        return
    assets, ages = lives.assets, Outcome(fit, "time", at_rows(fit, lives.assets)).affordable()
    simulated = ages.simulate(rng)
    for group in lives.groups:
        rows = lives.of(group)
        _, expected = by_band(life_of(ages.fit, group), rows, np.array([rows["time"].max()]))
        count = of_group(say_n("{count:,} failure", "{count:,} failures", failures(rows)), group)
        yield Statistic(
            say("{failures} over the ages watched", failures=count), failures(rows), rng.poisson(expected[:, 0])
        )
        # Nothing is expected of an asset that failed as soon as it was watched, so that says nothing.
        if (first := rows["time"][rows["failed"]].min()) > rows["entry"].min():
            early = (simulated <= first) & (simulated < assets["end"].to_numpy())
            name = say("{failure} as early as {age:.3g} years", failure=of_group(say("a failure"), group), age=first)
            yield Statistic(name, 1, early @ (assets["group"] == group).to_numpy(dtype=int), side="high")


def left_out(fit: LifetimeFit) -> Pointwise:
    """Asset by asset. Those with the same record share a score."""
    rows = fit.prepared.rows
    index = rows.groupby(["group", "failed", "time", "entry", "sound"]).ngroup().to_numpy()
    different = fit.prepared.watches.iloc[np.unique(index, return_index=True)[1]]
    scores = Outcome(fit, "time", at_rows(fit, different)).affordable(MOST_SCORES).score()
    return Pointwise("asset", scores, np.repeat(index, rows["count"].to_numpy(dtype=int)))
