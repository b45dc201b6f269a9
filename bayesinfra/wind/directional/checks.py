"""Do the Weibulls fit the strong winds, and does the fit agree with the annual maxima?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesinfra.engine.checks import ALARM, Statistic
from bayesinfra.engine.interim import Check, Question
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.store.fit import Fit
from bayesinfra.wind.directional import compass, levels
from bayesinfra.wind.directional.levels import USUAL_PERIOD
from bayesinfra.wind.directional.series import Series

CHECKS = 3
TAIL = 0.01
AGAINST_MAXIMA = "Annual maxima"
DISAGREES = 0.025
"""For one sector in the report's table; the check on all directions is stricter."""


def _remedy(fit: Fit) -> str:
    if levels.is_corrected(fit):
        return "The typhoon factor is there to make up for this; check it against annual maxima if you can."
    allowed = "The fit allows for the method's usual error. " * fit.spec.options.adds_error
    return (
        f"{allowed}Use the `maxima` model on a long record. Where typhoons are the cause, --set "
        "typhoon_factor=published corrects the sectors; it needs their count too, from --set typhoons or --set track."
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
        found = levels.levels(fit, USUAL_PERIOD)
        method = np.column_stack(list(found.values()))
        return cls(list(found), method, *maxima.levels(USUAL_PERIOD, fit.rng("maxima"), len(method)))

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


def of_record(fit: Fit, rng: np.random.Generator) -> Iterator[Statistic | Finding]:
    if (series := fit.data.detail.series) is not None:
        yield _strongest(fit, series)
        yield _tail(fit, rng)
    if (comparison := Comparison.of(fit)) and not np.isnan(comparison.as_read[0, -1]):
        yield _against_maxima(fit, comparison)


def _strongest(fit: Fit, series: Series) -> Finding:
    """Each sector's strongest reading against its own Weibull, so that a rough sector cannot hide a stormy one.

    Independent hours would reach higher than dependent ones do, so this check errs towards passing.
    """
    scale, shape = (fit.draws(name)[:, :-1] for name in ("weibull_scale", "weibull_shape"))
    hours, strongest = fit.data.detail.parents.frequency[:-1] * len(series), series.strongest[:-1]
    readings = np.maximum(hours, 1) * len(series.every) / len(series)
    chances = -np.expm1(-readings * np.exp(-((strongest / scale) ** shape))).mean(axis=0)
    chances[strongest == 0] = np.inf
    worst = int(chances.argmin())
    p = float(-np.expm1(series.sectors * np.log1p(-np.clip(chances[worst], 1e-300, 0.999))))
    row = series.every[series.every["speed"] == strongest[worst]].dropna(subset="direction")
    time = row["time"][compass.nearest(row["direction"].to_numpy(), series.sectors) == worst].iloc[0]
    odd = "that is nothing unusual" if p > 0.2 else f"the chance of so large a miss in any sector is {words.percent(p)}"
    sentence = (
        f"Of each sector's strongest reading, the least expected is {strongest[worst]:.1f} m/s from "
        f"{compass.names(series.sectors)[worst]} ({time:%Y-%m-%d %H:%M}); {odd}."
    )
    if not (passed := p >= ALARM / CHECKS):
        meaning = "Unless a reading is a fault, storms here are not just the tail of everyday winds."
        sentence = f"{meaning} {sentence} {_remedy(fit)}"
    return Check("The strongest readings", p, passed, sentence)


def _tail(fit: Fit, rng: np.random.Generator) -> Statistic:
    """Strong winds come in spells, so the count's spread is taken from how it differs between blocks."""
    parents = fit.data.detail.parents
    scale, shape = np.exp(parents.estimate[:-1, :2]).T
    above = np.exp(-((parents.edges / scale[:, None]) ** shape[:, None]))
    strong, counts = above[:, :-1] <= TAIL, parents.counts[:, :-1]
    chance = np.maximum((above[:, :-1] * strong).max(axis=1), above[:, -1])
    seen, expected = (counts * strong).sum(axis=(1, 2)), counts.sum(axis=2) @ chance
    spread = np.sqrt(max(len(seen) * np.var(seen - expected, ddof=1), expected.sum()))
    simulated = np.maximum(expected.sum() + spread * rng.standard_t(len(seen) - 1, 4000), 0).round()
    name = f"The number of readings in the top {words.percent(TAIL)} of their sector's Weibull"
    meaning = "The Weibulls' tails are too heavy, so the method may give too much."
    advice = "Check them with `maxima`."
    if seen.sum() > expected.sum():
        meaning, advice = "The Weibulls' tails are too light, so the method by itself gives too little.", _remedy(fit)
    return Question(name, seen.sum().round(), simulated, meaning, advice, level=ALARM / CHECKS)


def _against_maxima(fit: Fit, comparison: Comparison) -> Finding:
    maxima = fit.data.detail.maxima
    low, high = (float(chances[-1]) for chances in comparison.chances())
    passed = min(low, high) >= ALARM
    as_read, raised = (line.level(USUAL_PERIOD)[-1] for line in (maxima.as_read, maxima.raised))
    verdict = "do not clearly differ" if passed else "disagree"
    sentence = (
        f"The method and the record's own {len(maxima.years)} annual maxima {verdict}: for "
        f"the {USUAL_PERIOD:g}-year wind from any direction it gives {np.median(comparison.method[:, -1]):.1f} m/s, "
        f"and they give {as_read:.1f} as read, or {raised:.1f} when raised for the time between readings."
    )
    remedy = {"method_error": True} if not (passed or fit.spec.options.method_error or levels.is_corrected(fit)) else {}
    if not passed and low < high:
        sentence = f"The design winds are too low here. {sentence} {_remedy(fit)}"
    elif not passed:
        sentence = f"The design winds may be too high here. {sentence} Check nu, beta and any typhoon factor."
    sentence += " With --set method_error=true, those maxima correct the fit." * bool(remedy)
    return Check(AGAINST_MAXIMA, min(low, high), passed, sentence, remedy)
