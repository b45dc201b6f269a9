"""A typhoon factor brought into a directional fit, and carried through eq. 15 draw by draw."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bayesinfra import modelfile
from bayesinfra.engine.interim import Model, adapted
from bayesinfra.engine.options import validate
from bayesinfra.engine.priors.slots import resolve
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store import fitfile, fitting
from bayesinfra.store.fit import Fit, Settings
from bayesinfra.store.intake import read_files
from bayesinfra.wind import best_track, gomes_vickery
from bayesinfra.wind.directional import compass
from bayesinfra.wind.directional.evidence import Evidence
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.directional.series import STRENGTHS
from bayesinfra.wind.gomes_vickery import Gumbel
from bayesinfra.wind.typhoon_factor import TyphoonFactor
from bayesinfra.wind.typhoon_factor.equation import Equation
from bayesinfra.wind.typhoon_factor.terms import UNPROVEN

PUBLISHED = "published"
MUCH_CUT = 0.05


def taken_in(given: Mapping[str, Any], frozen: Mapping[str, Any], where: str = "") -> tuple[DirectionalOptions, dict]:
    """The options, and what other files say that `frozen` lacks, so that a saved fit is whole without them."""
    source, frozen = given.get("typhoon_factor"), dict(frozen)
    named = {"typhoon_factor": "a fit"} if isinstance(source, Fit) else {}
    options = validate(DirectionalOptions, {**given, **named}, where)
    if options.typhoon_factor and "equation" not in frozen:
        name, equation = _equation(source if isinstance(source, Fit) else options.typhoon_factor)
        options, frozen["equation"] = options.model_copy(update={"typhoon_factor": name}), equation.to_json()
    if options.track and "track" not in frozen:
        assert options.latitude is not None and options.longitude is not None
        passed = best_track.passages(best_track.read(options.track), options.latitude, options.longitude)
        counts = passed.counts(compass.centres(options.sectors))
        frozen["track"] = {"counts": counts.tolist(), "notes": [each.saved() for each in passed.notes]}
        options = options.model_copy(update={"track": Path(options.track).name})
    return options, frozen


def _equation(source: Fit | str) -> tuple[str, Equation]:
    """A name for the option, and the draws, from a fit, a saved fit, a model file, or the word `published`."""
    if isinstance(source, Fit):
        _require_kind(source.spec.kind, source.title)
        return source.title, Equation.of(source)
    path = Path(source)
    # A model file's paths arrive joined to its folder, and so does this word.
    if path.name == PUBLISHED and not path.is_file():
        return PUBLISHED, Equation.published()
    if (found := modelfile.locate(source)) is None:
        if not path.exists():
            raise InputError(
                f"option 'typhoon_factor': there is no '{source}'. Give `{PUBLISHED}`, a saved typhoon-factor fit, "
                "or a model file of one."
            )
        return path.name, Equation.of(fitfile.load(Fit, path, lambda name, _: _require_kind(name, source)))
    file = modelfile.read(found)
    spec = _require_kind(file.model, source).configure(file.options, source)
    settings = Settings(**file.model_dump(include=set(Settings.model_fields)))
    files = read_files(spec, file.records or None, file.reading())
    return path.name, Equation.of(fitting.first_fit(Fit, spec, files, resolve(spec.priors(), file.priors), settings))


def _require_kind(model: str, name: str) -> type[Model]:
    if model != TyphoonFactor.name:
        raise InputError(f"option 'typhoon_factor': {name} is of the model '{model}', not '{TyphoonFactor.name}'.")
    return adapted(TyphoonFactor)


def typhoon_counts(evidence: Evidence, frozen: Mapping[str, Any]) -> np.ndarray:
    """x5 by place, from the options, or else from the published table; NaN where it is not known."""
    options = evidence.options
    given = frozen["track"]["counts"] if "track" in frozen else options.typhoons
    if given is None:
        return evidence.stated("typhoons")
    by_name = dict(zip(compass.names(options.sectors), np.broadcast_to(given, options.sectors), strict=True))
    return np.array([by_name.get(place, np.nan) for place in evidence.places])


def require_counts(evidence: Evidence, frozen: Mapping[str, Any]) -> None:
    if "equation" not in frozen:
        return
    if evidence.places == [compass.ALL]:
        raise InputError("A typhoon factor corrects sectors, and this table has only a row for all directions.")
    counts = zip(evidence.places, typhoon_counts(evidence, frozen), strict=True)
    absent = [place for place, count in counts if np.isnan(count) and place != compass.ALL]
    if absent and "typhoons" in frozen["equation"]["predictors"]:
        raise InputError(
            f"The typhoon factor needs the count of typhoons (x5) for {words.listing(absent, 4)}. Count them with "
            "--set track=BEST_TRACK_FILE --set latitude=N --set longitude=E, or give them with --set typhoons=6 "
            "(one count, or 16 clockwise from north), or in a published table's `typhoons` column."
        )


def predictors(
    evidence: Evidence, frozen: Mapping[str, Any], scale: np.ndarray, shape: np.ndarray, frequency: np.ndarray
) -> dict[str, np.ndarray]:
    """The paper's x1 to x10, draws by places."""
    unweighted = evidence.line(scale, shape)
    above_moderate, above_strong = (100 * np.exp(-((speed / scale) ** shape)) for speed in STRENGTHS)
    # The paper counts these shares, so the count is the centre and the Weibull gives the spread about it.
    moderate, strong = (
        np.clip(implied + np.nan_to_num(seen - np.median(implied, axis=0)), 0, 100)
        for implied, seen in zip((above_moderate - above_strong, above_strong), evidence.strength_shares(), strict=True)
    )
    return {
        "weibull_scale": scale,
        "weibull_shape": shape,
        "gumbel_scale": unweighted.scale,
        "gumbel_mode": unweighted.mode,
        "typhoons": np.broadcast_to(typhoon_counts(evidence, frozen), scale.shape),
        "frequency": 100 * frequency,
        "moderate_of_all": moderate * frequency,
        "strong_of_all": strong * frequency,
        "moderate_of_sector": moderate,
        "strong_of_sector": strong,
    }


@dataclass(frozen=True)
class Correction:
    """Each array is draws by sectors, but `cut`, which is each sector's share of draws."""

    sectors: list[str]
    equation: Equation
    values: dict[str, np.ndarray]
    factor: np.ndarray
    annual: Gumbel
    cut: np.ndarray

    @classmethod
    def of(cls, fit: Fit) -> Correction:
        evidence, rng = fit.data.detail, fit.rng("typhoon factor")
        sectors = [place for place in evidence.places if place != compass.ALL]
        parent = map(fit.draws, ("weibull_scale", "weibull_shape", "frequency"))
        values = {k: v[:, : len(sectors)] for k, v in predictors(evidence, fit.spec.frozen, *parent).items()}
        equation = Equation.from_json(fit.spec.frozen["equation"])
        equation = equation.take(rng.permutation(len(values["frequency"])) % len(equation.residual_sd))

        # No frequency here: the factor was measured on the sectors' own annual maxima, which already hold it.
        start, period = Gumbel(values["gumbel_mode"], values["gumbel_scale"]), equation.period
        u100, as_paper = start.paper_level(period), evidence.options.correction == "paper"
        start = gomes_vickery.period_maximum(start, period) if as_paper else start
        least = gomes_vickery.least_factor(start, period)
        factor, cut = equation.factor(values, u100, rng, least=least, station=evidence.station)
        annual = gomes_vickery.corrected(start, factor, period)
        annual = gomes_vickery.period_maximum(annual, 1 / period) if as_paper else annual
        return cls(sectors, equation, values, factor, annual, cut)

    @property
    def unweighted_level(self) -> np.ndarray:
        """U100, which the factor multiplies."""
        return Gumbel(self.values["gumbel_mode"], self.values["gumbel_scale"]).paper_level(self.equation.period)

    def notes(self, frozen: Mapping[str, Any]) -> Iterator[Finding]:
        yield Note("unproven", UNPROVEN)
        for each in self.equation.warnings:
            yield Note(each["code"], f"Typhoon factor: {Finding.restored(each).message}")
        yield from (Finding.restored(each) for each in frozen.get("track", {}).get("notes", ()))
        medians = {name: np.median(draws, axis=0) for name, draws in self.values.items()}
        yield from self.equation.outside(medians, self.sectors)
        worst = [
            f"{self.sectors[i]} ({words.percent(self.cut[i])})" for i in np.argsort(-self.cut) if self.cut[i] > 1e-3
        ]
        much = bool(self.cut.max() > MUCH_CUT)
        yield Note(
            "cut",
            f"Typhoon factors so low that the {self.equation.period:g}-year wind would be weaker than every year's are "
            f"impossible, and were cut: {words.percent(self.cut.mean()) if worst else 'under 0.1%'} of the draws"
            + (f", and most in {words.listing(worst[:4])}." if worst else ".")
            + (" That raises those sectors' speeds, and shows that the factor says little there." if much else ""),
            warning=much,
        )
