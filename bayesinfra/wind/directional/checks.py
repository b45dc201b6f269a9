"""Do the Weibulls fit the strong winds, does the method agree with the annual maxima, and is an update a surprise?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesinfra.core import words
from bayesinfra.core.checks import ALARM, Check, predictive_check, surprise_check
from bayesinfra.core.fit import Fit
from bayesinfra.core.results import Pointwise
from bayesinfra.core.tails import normal_tail
from bayesinfra.wind.directional import compass, levels
from bayesinfra.wind.directional.compass import ALL
from bayesinfra.wind.directional.dependence import unseen
from bayesinfra.wind.directional.evidence import Evidence
from bayesinfra.wind.directional.published import Published
from bayesinfra.wind.directional.series import YEAR_DAYS, Series
from bayesinfra.wind.gomes_vickery import Gumbel

CHECKS = 3
TAIL = 0.01
COMPARED_PERIOD = 50.0
AGAINST_MAXIMA = "Annual maxima"
DISAGREES = 0.025
"""For one sector in the report's table; the check on all directions is stricter."""


def _remedy(fit: Fit) -> str:
    if levels.is_corrected(fit):
        return "The typhoon factor is there to make up for this; check it against annual maxima if you can."
    return (
        "Use the `maxima` model on a long record. Where typhoons are the cause, --set typhoon_factor=published "
        "corrects the sectors; it needs their count too, from --set typhoons or --set track."
    )


@dataclass(frozen=True)
class Comparison:
    """Return levels by the method and from the annual maxima, draws by places."""

    places: list[str]
    method: np.ndarray
    as_read: np.ndarray
    raised: np.ndarray

    @classmethod
    def of(cls, fit: Fit) -> Comparison | None:
        maxima = fit.data.detail.maxima
        if maxima is None or not maxima.enough:
            return None
        found = levels.levels(fit, COMPARED_PERIOD)
        method = np.column_stack(list(found.values()))
        return cls(list(found), method, *maxima.levels(COMPARED_PERIOD, fit.rng("maxima"), len(method)))

    def chances(self) -> tuple[np.ndarray, np.ndarray]:
        """For each place, the chances that the method is not too low, and not too high.

        Readings miss the peak, and eq. 13 makes up for it as if every ten minutes were independent, which is too
        much. The truth lies between the two, so the method disagrees only if it falls outside both.
        """
        unknown = np.isnan(self.as_read)
        return ((self.method >= self.as_read) | unknown).mean(axis=0), ((self.method <= self.raised) | unknown).mean(0)

    def verdicts(self) -> list[str]:
        low, high = self.chances()
        cases = [np.isnan(self.as_read[0]), low < DISAGREES, high < DISAGREES]
        said = np.select(cases, ["too rare", "disagree: too low", "disagree: too high"], "not clearly different")
        return list(said.tolist())


def checks(fit: Fit, rng: np.random.Generator) -> Iterator[Check]:
    evidence: Evidence = fit.data.detail
    if evidence.series is not None:
        yield _strongest(fit, evidence.series)
        yield _tail(fit, rng)
    if (comparison := Comparison.of(fit)) and not np.isnan(comparison.as_read[0, -1]):
        yield _against_maxima(fit, comparison)
    if evidence.published is not None and (
        evidence.series is not None or evidence.published.rows["sector"].duplicated().any()
    ):
        scores = (evidence.published.estimate - _implied(fit, evidence.published)) / evidence.published.errors
        yield predictive_check(
            "The largest gap between a published value and the fit, in its assumed errors,",
            np.abs(scores).max(axis=(1, 2)),
            np.abs(rng.standard_normal(scores.shape)).max(axis=(1, 2)),
            meaning="The sources disagree.",
            advice="Check that they are of the same site, height and averaging time.",
            side="high",
            among=CHECKS,
        )


def _implied(fit: Fit, published: Published) -> np.ndarray:
    """What each draw says the table's rows should be: draws by rows by three."""
    scale, shape, share = map(fit.draws, ("weibull_scale", "weibull_shape", "frequency"))
    places = [fit.labels("sector").index(name) for name in published.rows["sector"]]
    return np.log(np.dstack([scale, shape, share / (1 - share)]))[:, places]


def _strongest(fit: Fit, series: Series) -> Check:
    """Each sector's strongest reading against its own Weibull, so that a rough sector cannot hide a stormy one.

    Independent hours would reach higher than dependent ones do, so this check errs towards passing.
    """
    scale, shape = (fit.draws(name)[:, :-1] for name in ("weibull_scale", "weibull_shape"))
    hours, strongest = fit.data.detail.parents.occurrences.sum(axis=0)[:-1], series.strongest[:-1]
    readings = np.maximum(hours, 1) * len(series.every) / len(series)
    chances = -np.expm1(-readings * np.exp(-((strongest / scale) ** shape))).mean(axis=0)
    chances[strongest == 0] = np.inf
    worst = int(chances.argmin())
    p = float(-np.expm1(series.sectors * np.log1p(-np.clip(chances[worst], 1e-300, 0.999))))
    row = series.every[series.every["speed"] == strongest[worst]].dropna(subset="direction")
    time = row["time"][compass.nearest(row["direction"].to_numpy(), series.sectors) == worst].iloc[0]
    sentence = (
        f"Of each sector's strongest reading, the least expected is {strongest[worst]:.1f} m/s from "
        f"{compass.names(series.sectors)[worst]} ({time:%Y-%m-%d %H:%M}); the model gives a chance of "
        f"{words.percent(p)} to one this far out in any sector."
    )
    if not (passed := p >= ALARM / CHECKS):
        meaning = "Unless a reading is a fault, storms here are not just the tail of everyday winds."
        sentence = f"{meaning} {sentence} {_remedy(fit)}"
    return Check("The strongest readings", p, passed, sentence)


def _tail(fit: Fit, rng: np.random.Generator) -> Check:
    """Strong winds come in spells, so the count's spread is taken from how it differs between blocks."""
    parents = fit.data.detail.parents
    scale, shape = np.exp(np.median(fit.draws("own")[:, :-1, :2], axis=0)).T
    above = np.exp(-((parents.edges / scale[:, None]) ** shape[:, None]))
    strong, counts = above[:, :-1] <= TAIL, parents.counts[:, :-1]
    chance = np.maximum((above[:, :-1] * strong).max(axis=1), above[:, -1])
    seen, expected = (counts * strong).sum(axis=(1, 2)), counts.sum(axis=2) @ chance
    spread = np.sqrt(max(len(seen) * np.var(seen - expected, ddof=1), expected.sum()))
    simulated = np.maximum(expected.sum() + spread * rng.standard_t(len(seen) - 1, 4000), 0).round()
    name = f"The number of readings in the top {words.percent(TAIL)} of their sector's Weibull"
    meaning = "The Weibulls' tails are too heavy, so the design winds may be too high."
    advice = "Check them with `maxima`."
    if seen.sum() > expected.sum():
        meaning, advice = "The Weibulls' tails are too light, so the design winds are too low.", _remedy(fit)
    return predictive_check(name, seen.sum().round(), simulated, meaning=meaning, advice=advice, among=CHECKS)


def _against_maxima(fit: Fit, comparison: Comparison) -> Check:
    maxima = fit.data.detail.maxima
    low, high = (float(chances[-1]) for chances in comparison.chances())
    passed = min(low, high) >= ALARM
    as_read, raised = (line.level(COMPARED_PERIOD)[-1] for line in (maxima.as_read, maxima.raised))
    verdict = "do not clearly differ" if passed else "disagree"
    sentence = (
        f"The method and the record's own {len(maxima.years)} annual maxima {verdict}: for "
        f"the {COMPARED_PERIOD:g}-year wind from any direction it gives {np.median(comparison.method[:, -1]):.1f} m/s, "
        f"and they give {as_read:.1f} as read, or {raised:.1f} when raised for the time between readings."
    )
    if not passed and low < high:
        sentence = f"The design winds are too low here. {sentence} {_remedy(fit)}"
    elif not passed:
        sentence = f"The design winds may be too high here. {sentence} Check nu, beta and any typhoon factor."
    return Check(AGAINST_MAXIMA, min(low, high), passed, sentence)


def surprise(fit: Fit, new: pd.DataFrame) -> Check | None:
    options, places = fit.spec.options, fit.labels("sector")
    series, published = Series.of(new, options.sectors), Published.of(new, options)
    scales: list[tuple[str, float, float]] = []
    if published is not None:
        scales += zip(published.rows["sector"], published.estimate[:, 0], published.errors[:, 0], strict=True)
    if series is not None and not series.shortcoming():
        parents = (evidence := Evidence(options, series, None)).parents
        errors = np.hypot(np.sqrt(np.diag(parents.measured))[::3], unseen(series, options, parents.by_years))
        # A season has its own directions, so sectors are compared only where all winds together cannot be.
        found = zip(evidence.places, parents.estimate[:, 0], errors, strict=True)
        scales += [each for each in found if (each[0] == ALL) == (ALL in places)]
    descriptions, tails = [], []
    for place, log_scale, error in scales:
        if place in places:
            old = fit.draws("weibull_scale")[:, places.index(place)]
            scores = (log_scale - np.log(old)) / error
            tails.append(float(normal_tail(scores)))
            seen, expected = words.number(np.exp(log_scale)), words.number(np.median(old))
            descriptions.append(f"a Weibull scale of {seen} m/s for {place}, where {expected} was expected")
    if series is not None and ALL in places:
        _, _, mode, scale = levels.sector_gumbels(fit)
        strongest, years = series.every["speed"].max(), max(series.years, 1 / YEAR_DAYS)
        rate = Gumbel(mode, scale).rate(strongest).sum(axis=1)
        tails.append(-np.expm1(-rate * years).mean())
        days = words.counted(round(years * YEAR_DAYS), "day")
        descriptions.append(f"a strongest wind of {words.number(strongest)} m/s in {days}")
    return surprise_check(descriptions, tails) if tails else None


def pointwise(fit: Fit) -> Pointwise:
    """A block is scored by its own Weibull of all winds, so this compares priors, and not ν or a typhoon factor."""
    evidence: Evidence = fit.data.detail
    if evidence.published is not None and evidence.series is None:
        errors = evidence.published.errors
        scores = (evidence.published.estimate - _implied(fit, evidence.published)) / errors
        return Pointwise("row", -(scores**2 + np.log(2 * np.pi * errors**2)).sum(axis=2) / 2)
    parents = evidence.parents
    sizes = np.maximum(parents.counts[:, -1].sum(axis=1), 1)
    weights = (sizes / sizes.sum())[:, None]
    own = parents.estimate[-1, :2] + parents.pulls[:, -1, :2] / weights
    variances = np.diag(parents.measured)[-3:-1] / weights
    climate = np.log(np.column_stack([fit.draws(name)[:, -1] for name in ("weibull_scale", "weibull_shape")]))
    values = -((own - climate[:, None]) ** 2 / variances + np.log(2 * np.pi * variances)).sum(axis=2) / 2
    return Pointwise("year" if parents.by_years else "block", values)
