"""The fragility curves of a risk study, fitted or stated, in the hazard's unit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayesinfra.damage.fragility import quantities
from bayesinfra.damage.fragility.curves import Curves
from bayesinfra.decisions.refusals import bad_key, missing_key, under_key
from bayesinfra.decisions.risk import scales
from bayesinfra.decisions.risk.inputs import EVENT_SD, FragilityKeys
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import say
from bayesinfra.records.cells import units
from bayesinfra.records.cells.meaning import is_number
from bayesinfra.store.fit import Fit

PLACE_UNKNOWNS = ("district_sd", "field_sd", "field_range", "place_sd", "site_sd")
"""A fit's parameters for how places differ within an event."""


@dataclass(frozen=True)
class Fragility:
    curves: Curves
    """For an asset at an unknown place in an unknown event."""
    states: Sequence[Any]
    """The damaged ones."""
    event_sd: np.ndarray
    shared_notes: Sequence[Finding]
    """What to say of `event_sd`, where it matters."""
    groups: Sequence[str] = ()
    measure: str = ""
    places: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The draws of those `PLACE_UNKNOWNS` that the fit has."""
    covariates: Mapping[str, float] = field(default_factory=dict)
    """Each one's mean in the records, at which the curves are."""
    effects: np.ndarray = field(default_factory=lambda: np.zeros((1, 0)))
    """Draws by covariates: the gain in log capacity for one unit more."""
    seen: tuple[float, float] = (-math.inf, math.inf)
    """The log intensities that the records span."""

    @property
    def size(self) -> int:
        return len(self.event_sd)

    def take(self, draws: np.ndarray) -> Fragility:
        if self.size == 1:
            return self
        places = {name: each[draws] for name, each in self.places.items()}
        taken = {"event_sd": self.event_sd[draws], "effects": self.effects[draws], "places": places}
        return replace(self, curves=self.curves.take(draws), **taken)  # type: ignore[arg-type]


def log_medians(key: str, medians: Sequence[float | str], bare_unit: str, unit: str) -> np.ndarray:
    """In the hazard's `unit`, from numbers in `bare_unit` or text with its own."""
    values = []
    for each in medians:
        if not is_number(str(each)) and not unit:
            raise missing_key("hazard.unit", say("'{key}' has a unit, and the hazard states none.", key=key))
        size = scales.conversion(bare_unit or unit, unit)
        with under_key(key):
            values.append(units.parse_quantity(each, bare_unit or unit) * size)
    if min(values) <= 0 or (np.diff(values) <= 0).any():
        raise bad_key("bad_value", key, say("it must be above 0, and rise from each state to the next."))
    return np.log(values)


def stated(keys: FragilityKeys, unit: str) -> Fragility:
    logs = log_medians("fragility.median", keys.median, keys.unit or "", unit)
    curves = Curves(logs[None, None], np.array([[keys.dispersion]]), "probit")
    states = keys.states or range(1, len(logs) + 1)
    if keys.event_sd is not None:
        return Fragility(curves, list(states), np.array([keys.event_sd]), [])
    meaning = say("Assumed: events differ by {sd:g} of the dispersion within one event.", sd=EVENT_SD)
    advice = say("That raises the rare losses, and not the expected loss. 'fragility.event_sd' changes it.")
    return Fragility(curves, list(states), np.array([EVENT_SD]), [note("event_sd_assumed", meaning, advice=advice)])


def fitted(keys: FragilityKeys, fit: Fit, unit: str) -> Fragility:
    survey, curves = fit.prepared, quantities.fitted_curves(fit)
    shift = math.log(scales.conversion(scales.unit_of("fragility", quantities.unit(fit), keys.unit), unit))
    names, logs = fit.options.covariates, survey.sites.log_intensity + shift
    return Fragility(
        curves.stronger(shift),
        survey.states[1:],
        *_event_sd(fit),
        groups=quantities.groups(fit),
        measure=fit.measure,
        places={name: fit.draws(name) for name in PLACE_UNKNOWNS if name in fit.posterior},
        covariates=dict(zip(names, survey.centre, strict=True)),
        effects=fit.draws("covariate_effect") / survey.scale if names else np.zeros((fit.size, 0)),
        seen=(logs.min(), logs.max()) if len(logs) and not survey.published else (-math.inf, math.inf),
    )


def _event_sd(fit: Fit) -> tuple[np.ndarray, list[Finding]]:
    if "event_sd" in fit.posterior:
        return fit.draws("event_sd"), []
    if not fit.options.event_scatter:
        meaning = say("The fragility fit takes all events as alike, so the rare losses are too low.")
        advice = say("Run `refit` with --set event_scatter=true.")
        alike = Finding("events_alike", meaning, advice=advice, severity="grave", remedy={"event_scatter": True})
        return np.zeros(fit.size), [alike]
    prior = fit.priors["event_sd"]
    draws = prior.quantile(fit.rng("event_sd").uniform(size=fit.size))
    meaning = say(
        "How far events differ is assumed, not measured: it is the prior event_sd, {prior}.", prior=prior.text
    )
    if fit.prepared.published:
        return draws, [note("event_sd_assumed", meaning)]
    # The curves of one event are its own, so another departs from them by the difference of two departures.
    evidence = say("The damage records are of one event.")
    return math.sqrt(2) * draws, [Finding("one_event", meaning, evidence=evidence)]
