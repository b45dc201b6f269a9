"""A fitted equation as bare draws, which a directional fit can keep and use without the fit that they came from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.engine.options import Setup
from bayesinfra.engine.priors.slots import resolve
from bayesinfra.engine.scores import even_normals
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import amount, say, span
from bayesinfra.wind.places import placed
from bayesinfra.wind.typhoon_factor.options import TyphoonOptions, priors
from bayesinfra.wind.typhoon_factor.prepare import FactorFit
from bayesinfra.wind.typhoon_factor.terms import ASSUMPTION, TERMS

KEPT_DRAWS = 1000
ARRAYS = ("coefficient", "residual_sd", "station_sd")
ASSUMED = Finding(
    "assumed_uncertainty", say("This is the published equation, with no records behind it."), evidence=ASSUMPTION
)


def slopes(unknown: Callable[[str], Any], options: TyphoonOptions, xp: Any = np) -> Any:
    """By predictor, along the last axis. `unknown` gives a variable of the statement, or its draws."""
    if options.prior == "shrinkage":
        return unknown("effect") / np.array([term.spread for term in options.terms])
    return xp.stack([unknown(name) for name in options.predictors], axis=-1)


def coefficients(draws: Callable[[str], np.ndarray], options: TyphoonOptions) -> np.ndarray:
    """Draws of the intercept and the slopes side by side, as eq. 14 writes them."""
    found = slopes(draws, options)
    return np.column_stack([draws("typical") - found @ [term.typical for term in options.terms], found])


@dataclass(frozen=True)
class Equation:
    predictors: list[str]
    response: str
    period: float
    coefficient: np.ndarray
    """Draws by terms, the intercept first."""
    residual_sd: np.ndarray
    station_sd: np.ndarray
    ranges: dict[str, list[float]]
    """Each predictor's least and greatest value in training."""
    warnings: list[dict[str, Any]]
    effects: dict[str, np.ndarray] = field(default_factory=dict)
    """Draws of each fitted station's effect."""

    @classmethod
    def of(cls, fit: FactorFit) -> Equation:
        options, scatter = fit.options, fit.draws("residual_sd")
        ranges = {}
        for term in options.terms:
            known = [*fit.records.get(term.name, ()), *(term.usual if options.prior == "published" else ())]
            ranges[term.name] = [float(min(known)), float(max(known))]
        shared = fit.draws("station_sd") if options.station_effect else np.zeros_like(scatter)
        head = list(options.predictors), options.response, options.period
        # With no records, the general warning of that adds nothing to this model's own.
        warnings = [note.saved() for note in fit.warnings if fit.count or note.code != "prior_dominates"]
        fitted = fit.elements("station_effect") if "station_effect" in fit.posterior else ()
        effects = {each.at["station"]: np.asarray(each.draws) for each in fitted}
        return cls(*head, fit.draws("coefficient"), scatter, shared, ranges, warnings, effects)

    @classmethod
    def published(cls) -> Equation:
        """What a fit with no records gives, drawn straight from its priors."""
        from scipy.special import ndtr

        options = TyphoonOptions()
        usual = resolve(priors(Setup(options)), {})
        chances = ndtr(even_normals(np.random.default_rng(0), KEPT_DRAWS, len(usual))).T
        draws = {name: prior.quantile(chance) for (name, prior), chance in zip(usual.items(), chances, strict=True)}
        coefficient = coefficients(draws.__getitem__, options)
        ranges = {term.name: list(term.usual) for term in options.terms}
        head = list(options.predictors), options.response, options.period
        return cls(*head, coefficient, draws["residual_sd"], np.zeros(KEPT_DRAWS), ranges, [ASSUMED.saved()])

    def _changed(self, change: Callable[[Any], Any]) -> Equation:
        effects = {station: change(draws) for station, draws in self.effects.items()}
        return replace(self, effects=effects, **{name: change(getattr(self, name)) for name in ARRAYS})

    def take(self, index: np.ndarray) -> Equation:
        return self._changed(lambda draws: draws[index])

    def to_json(self) -> dict[str, Any]:
        count = len(self.residual_sd)
        kept = np.arange(min(count, KEPT_DRAWS)) * count // min(count, KEPT_DRAWS)
        return asdict(self._changed(lambda draws: draws[kept].round(6).tolist()))

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Equation:
        return cls(**saved)._changed(np.array)

    def expected(self, values: Mapping[str, ArrayLike]) -> np.ndarray:
        """The response without its scatter, draws by places. Each value is by place, or by draw and place."""
        pairs = zip(self.predictors, self.coefficient.T[1:], strict=True)
        terms = (slope[:, None] * np.asarray(values[name]) for name, slope in pairs)
        return np.asarray(sum(terms, self.coefficient[:, :1]))

    def factor(
        self,
        values: Mapping[str, ArrayLike],
        u100: ArrayLike,
        rng: np.random.Generator,
        *,
        least: ArrayLike = 0.0,
        station: str = "",
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draws of φ at the sectors of one site, scatter included and cut below `least`; and each one's share cut.

        A `station` that was fitted has its own effect.
        """
        from scipy.special import log_ndtr, ndtr, ndtri_exp

        centre = self.expected(values)
        count, places = centre.shape
        shared = self.effects.get(station, self.station_sd * even_normals(rng, count))
        divisor = np.asarray(u100) if self.response == "v100" else 1.0
        centre, scatter = (centre + shared[:, None]) / divisor, self.residual_sd[:, None] / divisor
        edge = (np.asarray(least) - centre) / scatter
        scores = -ndtri_exp(log_ndtr(-even_normals(rng, count, places)) + log_ndtr(-edge))
        return centre + scatter * scores, ndtr(edge).mean(axis=0)

    def outside(self, values: Mapping[str, ArrayLike], places: list[str] | None = None) -> Iterator[Finding]:
        """One warning for all the values, each by place, that lie beyond those of the training rows."""
        found = {}
        for name in self.predictors:
            low, high = self.ranges[name]
            seen = np.atleast_1d(values[name])
            beyond = np.flatnonzero((seen < low - 1e-9) | (seen > high + 1e-9))
            listed = [placed(amount(seen[i]), say("in {sector}", sector=places[i]) if places else None) for i in beyond]
            if listed:
                found[name] = say(
                    "{predictor} is {values:few}, against {range}",
                    predictor=TERMS[name].label,
                    values=list(dict.fromkeys(listed)),
                    range=span(low, high),
                )
        if found:
            told = say(
                "Outside the typhoon factor's training range: {found:clauses}.",
                found=found.values(),
                predictors=list(found),
            )
            advice = say("A straight line need not hold there; add stations like this one to the typhoon-factor fit.")
            yield Finding("extrapolation", told, advice=advice)
