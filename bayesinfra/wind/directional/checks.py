"""Do the Weibulls fit the strong winds, and does the fit agree with the annual maxima?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesinfra.engine.checks import ALARM, UNREMARKABLE, Statistic, verdict
from bayesinfra.engine.outcome import Outcome
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say, sentences
from bayesinfra.wind.directional import compass, levels
from bayesinfra.wind.directional.levels import USUAL_PERIOD
from bayesinfra.wind.directional.own_maxima import OwnMaxima
from bayesinfra.wind.directional.prepare import DirectionalFit
from bayesinfra.wind.directional.series import Series

CHECKS = 3
TAIL = 0.01
DISAGREES = 0.025
"""For one sector in the report's table; the check on all directions is stricter."""


def _remedy(fit: DirectionalFit) -> Text:
    if levels.is_corrected(fit):
        return say("The typhoon factor is there to make up for this; check it against annual maxima if you can.")
    allowed = say("The fit allows for the method's usual error.") if fit.options.adds_error else None
    advice = say(
        "Use the `maxima` model on a long record. Where typhoons are the cause, --set typhoon_factor=published "
        "corrects the sectors; it needs their count too, from --set typhoons or --set track."
    )
    return sentences(allowed, advice)


@dataclass(frozen=True)
class Comparison:
    """Return levels by the method and from the annual maxima, draws by places."""

    maxima: OwnMaxima
    places: list[str]
    method: np.ndarray
    as_read: np.ndarray
    raised: np.ndarray

    @classmethod
    def of(cls, fit: DirectionalFit) -> Comparison | None:
        maxima = fit.prepared.maxima
        if maxima is None or not maxima.enough:
            return None
        found = levels.levels(fit, USUAL_PERIOD)
        method = np.column_stack(list(found.values()))
        return cls(maxima, list(found), method, *maxima.levels(USUAL_PERIOD, fit.rng("maxima"), len(method)))

    def chances(self) -> tuple[np.ndarray, np.ndarray]:
        """For each place, the chances that the method is not too low, and not too high.

        Readings miss the peak, and eq. 13 makes up for it as if every ten minutes were independent, which is too
        much. The truth lies between the two, so the method disagrees only if it falls outside both.
        """
        unknown = np.isnan(self.as_read)
        return ((self.method >= self.as_read) | unknown).mean(axis=0), ((self.method <= self.raised) | unknown).mean(0)

    def verdicts(self) -> list[str]:
        """For each place: rare, low, high or alike."""
        low, high = self.chances()
        cases = [np.isnan(self.as_read[0]), low < DISAGREES, high < DISAGREES]
        return list(np.select(cases, ["rare", "low", "high"], "alike").tolist())


def of_records(fit: DirectionalFit, rng: np.random.Generator) -> Iterator[Statistic | Finding]:
    if (series := fit.prepared.series) is not None:
        yield _strongest(fit, series)
        yield _tail(fit, rng)
    if (comparison := Comparison.of(fit)) and not np.isnan(comparison.as_read[0, -1]):
        yield _against_maxima(fit, comparison)
    if len(set((measured := fit.prepared.measured).place)) < len(measured.place):
        scores = (measured.estimate - Outcome.own(fit, "estimate").affordable().value("climate")) / measured.errors
        yield Statistic(
            say("The largest gap between a source's value and the fit, in its assumed errors,"),
            np.abs(scores).max(axis=(1, 2)),
            np.abs(rng.standard_normal(scores.shape)).max(axis=(1, 2)),
            say("The sources disagree."),
            say("Check that they are of the same site, height and averaging time."),
            side="high",
        )


def _strongest(fit: DirectionalFit, series: Series) -> Finding:
    """Each sector's strongest reading against its own Weibull, so that a rough sector cannot hide a stormy one.

    Independent hours would reach higher than dependent ones do, so this check errs towards passing.
    """
    scale, shape = (fit.draws(name)[:, :-1] for name in ("weibull_scale", "weibull_shape"))
    hours, strongest = fit.prepared.parents.frequency[:-1] * len(series), series.strongest[:-1]
    readings = np.maximum(hours, 1) * len(series.every) / len(series)
    chances = -np.expm1(-readings * np.exp(-((strongest / scale) ** shape))).mean(axis=0)
    chances[strongest == 0] = np.inf
    worst = int(chances.argmin())
    p = float(-np.expm1(series.sectors * np.log1p(-np.clip(chances[worst], 1e-300, 0.999))))
    row = series.every[series.every["speed"] == strongest[worst]].dropna(subset="direction")
    time = row["time"][compass.nearest(row["direction"].to_numpy(), series.sectors) == worst].iloc[0]
    odd = say("the chance of so large a miss in any sector is {chance:percent}", chance=p)
    name = say("The strongest readings")
    told = say(
        "Of each sector's strongest reading, the least expected is {speed:.1f} m/s from {sector} ({time}); {odd}.",
        speed=strongest[worst],
        sector=compass.names(series.sectors)[worst],
        time=f"{time:%Y-%m-%d %H:%M}",
        odd=say("that is nothing unusual") if p > UNREMARKABLE else odd,
    )
    if p >= ALARM / CHECKS:
        return verdict(name, p, "passed", told)
    meaning = say("Unless a reading is a fault, storms here are not just the tail of everyday winds.")
    return verdict(name, p, "warning", meaning, evidence=told, advice=_remedy(fit))


def _tail(fit: DirectionalFit, rng: np.random.Generator) -> Statistic:
    """Strong winds come in spells, so the count's spread is taken from how it differs between blocks."""
    parents = fit.prepared.parents
    scale, shape = np.exp(parents.estimate[:-1, :2]).T
    above = np.exp(-((parents.edges / scale[:, None]) ** shape[:, None]))
    strong, counts = above[:, :-1] <= TAIL, parents.counts[:, :-1]
    chance = np.maximum((above[:, :-1] * strong).max(axis=1), above[:, -1])
    seen, expected = (counts * strong).sum(axis=(1, 2)), counts.sum(axis=2) @ chance
    spread = np.sqrt(max(len(seen) * np.var(seen - expected, ddof=1), expected.sum()))
    simulated = np.maximum(expected.sum() + spread * rng.standard_t(len(seen) - 1, 4000), 0).round()
    name = say("The number of readings in the top {tail:percent} of their sector's Weibull", tail=TAIL)
    meaning = say("The Weibulls' tails are too heavy, so the method may give too much.")
    advice = say("Check them with `maxima`.")
    if seen.sum() > expected.sum():
        meaning = say("The Weibulls' tails are too light, so the method by itself gives too little.")
        advice = _remedy(fit)
    return Statistic(name, seen.sum().round(), simulated, meaning, advice, level=ALARM / CHECKS)


def _against_maxima(fit: DirectionalFit, comparison: Comparison) -> Finding:
    maxima, name = comparison.maxima, say("Annual maxima")
    low, high = (float(chances[-1]) for chances in comparison.chances())
    p, own = min(low, high), (maxima.as_read, maxima.raised)
    as_read, raised = (line.level(USUAL_PERIOD)[-1] for line in own)
    figures = say(
        "for the {period:g}-year wind from any direction it gives {method:.1f} m/s, and they give {as_read:.1f} as "
        "read, or {raised:.1f} when raised for the time between readings",
        period=USUAL_PERIOD,
        method=np.median(comparison.method[:, -1]),
        as_read=as_read,
        raised=raised,
    )
    values = {"years": len(maxima.years), "figures": figures}
    if p >= ALARM:
        return verdict(
            name,
            p,
            "passed",
            say("The method and the record's own {years} annual maxima do not clearly differ: {figures}.", **values),
        )
    evidence = say("The method and the record's own {years} annual maxima disagree: {figures}.", **values)
    meaning, advice = say("The design winds are too low here."), _remedy(fit)
    if low >= high:
        meaning, advice = say("The design winds may be too high here."), say("Check nu, beta and any typhoon factor.")
    period = levels.period_of(fit)
    least, most = (line.level(period)[-1] for line in own)
    if is_grave := np.median(levels.levels(fit, period)[compass.ALL]) < least:
        evidence = sentences(meaning, evidence)
        meaning = say(
            "Do not design on these: the record's own annual maxima give {least:.1f} to {most:.1f} m/s.",
            least=least,
            most=most,
        )
    remedy = {} if fit.options.method_error or levels.is_corrected(fit) else {"method_error": True}
    advice = sentences(advice, say("With --set method_error=true, those maxima correct the fit.") if remedy else None)
    return verdict(
        name, p, "grave" if is_grave else "warning", meaning, evidence=evidence, advice=advice, remedy=remedy
    )
