"""A typhoon factor brought into a directional fit, and carried through eq. 15 draw by draw."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bayesinfra import modelfile
from bayesinfra.engine.model import Model
from bayesinfra.engine.options import Setup, validate
from bayesinfra.engine.priors.slots import resolve
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import say
from bayesinfra.store import fitfile, fitting
from bayesinfra.store.fit import Fit, Settings
from bayesinfra.store.intake import read_files
from bayesinfra.wind import best_track, gomes_vickery
from bayesinfra.wind.directional import compass, lines
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.directional.prepare import DirectionalFit, Evidence, typhoon_counts
from bayesinfra.wind.directional.series import STRENGTHS
from bayesinfra.wind.gomes_vickery import Gumbel
from bayesinfra.wind.since import require_held
from bayesinfra.wind.typhoon_factor.equation import Equation
from bayesinfra.wind.typhoon_factor.model import MODEL as FACTOR
from bayesinfra.wind.typhoon_factor.terms import UNPROVEN

PUBLISHED = "published"
MUCH_CUT = 0.05


def taken_in(
    given: Mapping[str, Any], where: str = "", frozen: Mapping[str, Any] | None = None
) -> Setup[DirectionalOptions]:
    """The options, and what other files say that `frozen` lacks, so that a saved fit is whole without them."""
    source, frozen = given.get("typhoon_factor"), dict(frozen or {})
    options = validate(DirectionalOptions, given, where)
    if options.typhoon_factor and "equation" not in frozen:
        name, equation = _equation(source if isinstance(source, Fit) else options.typhoon_factor)
        options, frozen["equation"] = options.model_copy(update={"typhoon_factor": name}), equation.to_json()
    if options.track and "track" not in frozen:
        assert options.latitude is not None and options.longitude is not None
        passed = best_track.passages(best_track.read(options.track), options.latitude, options.longitude)
        counts = passed.counts(compass.centres(options.sectors))
        frozen["track"] = {"counts": counts.tolist(), "notes": [each.saved() for each in passed.notes]}
        options = options.model_copy(update={"track": Path(options.track).name})
    return Setup(options, frozen)


def changed(
    fit: DirectionalFit, setup: Setup[DirectionalOptions], changes: Mapping[str, Any]
) -> Setup[DirectionalOptions]:
    """A factor or a track that is named is read afresh; any other stays as it was taken in."""
    old = fit.spec
    still_published = changes.get("typhoon_factor") == old.options.typhoon_factor == PUBLISHED
    stale = {"track": "track"} | ({} if still_published else {"equation": "typhoon_factor"})
    frozen = {key: value for key, value in old.frozen.items() if stale.get(key) not in changes}
    setup = taken_in(old.choices | dict(changes), frozen=frozen)
    again = say("fit the files again")
    fixed = {"station": (say("the record"), again)}
    if len(fit.prepared.published):
        fixed["sectors"] = say("the table"), again
    if "track" in frozen:
        fixed |= dict.fromkeys(("latitude", "longitude", "sectors"), (say("the track"), say("give `track` with it")))
    for name, (source, how) in fixed.items():
        if getattr(setup.options, name) != getattr(old.options, name):
            told = say(
                "option '{option}' acted when {source} was read: to change it, {how}.",
                option=name,
                source=source,
                how=how,
            )
            raise InputError("acts_at_reading", told)
    if setup.options.model_dump() == old.options.model_dump() and setup.frozen != old.frozen:
        told = say("Another factor or track of the same name cannot be told apart in the history: rename it.")
        raise InputError("same_name", told)
    require_held(fit, setup.options.since)
    return setup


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
            advice = say("Give `published`, a saved typhoon-factor fit, or a model file of one.")
            raise InputError(
                "no_file", say("option 'typhoon_factor': there is no '{source}'.", source=source), advice=advice
            )
        return path.name, Equation.of(fitfile.load(Fit, path, lambda name, _: _require_kind(name, source)))
    file = modelfile.read(found)
    spec = _require_kind(file.model, source).configure(file.options, source)
    settings = Settings(**file.model_dump(include=set(Settings.model_fields)))
    files = read_files(spec, file.records or None, file.reading())
    return path.name, Equation.of(fitting.first_fit(Fit, spec, files, resolve(spec.priors(), file.priors), settings))


def _require_kind(model: str, name: str) -> Model:
    if model != FACTOR.name:
        told = say(
            "option 'typhoon_factor': {name} is of the model '{model}', not 'typhoon-factor'.", name=name, model=model
        )
        raise InputError("other_model", told)
    return FACTOR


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
    def of(cls, fit: DirectionalFit) -> Correction:
        evidence, rng = fit.prepared, fit.rng("typhoon factor")
        sectors = [place for place in evidence.places if place != compass.ALL]
        parent = map(fit.draws, ("weibull_scale", "weibull_shape", "frequency"))
        values = {k: v[:, : len(sectors)] for k, v in predictors(evidence, fit.spec.frozen, *parent).items()}
        equation = Equation.from_json(fit.spec.frozen["equation"])
        equation = equation.take(rng.permutation(len(values["frequency"])) % len(equation.residual_sd))

        start, period = Gumbel(values["gumbel_mode"], values["gumbel_scale"]), equation.period
        least = gomes_vickery.least_factor(
            gomes_vickery.period_maximum(start, lines.corrected_span(fit.options, period)), period
        )
        factor, cut = equation.factor(values, start.paper_level(period), rng, least=least, station=evidence.station)
        return cls(sectors, equation, values, factor, lines.with_factor(start, factor, fit.options, period), cut)

    @property
    def unweighted_level(self) -> np.ndarray:
        """U100, which the factor multiplies."""
        return Gumbel(self.values["gumbel_mode"], self.values["gumbel_scale"]).paper_level(self.equation.period)

    def notes(self, frozen: Mapping[str, Any]) -> Iterator[Finding]:
        yield Finding("unproven", UNPROVEN)
        for each in map(Finding.restored, self.equation.warnings):
            yield Finding(each.code, say("Typhoon factor: {warning}", warning=each.text))
        yield from (Finding.restored(each) for each in frozen.get("track", {}).get("notes", ()))
        medians = {name: np.median(draws, axis=0) for name, draws in self.values.items()}
        yield from self.equation.outside(medians, self.sectors)
        shares = {self.sectors[i]: self.cut[i] for i in np.argsort(-self.cut)[:4] if self.cut[i] > 1e-3}
        worst = [say("{sector} ({share:percent})", sector=sector, share=share) for sector, share in shares.items()]
        cut = say(
            "{share:percent} of the draws, and most in {worst}", share=self.cut.mean(), worst=worst, shares=shares
        )
        told = say(
            "Typhoon factors so low that the {period:g}-year wind would be weaker than every year's are impossible, "
            "and were cut: {cut}.",
            period=self.equation.period,
            cut=cut if worst else say("under 0.1% of the draws"),
        )
        why = say("That raises those sectors' speeds, and shows that the factor says little there.")
        yield Finding("cut", told, evidence=why) if self.cut.max() > MUCH_CUT else note("cut", told)
