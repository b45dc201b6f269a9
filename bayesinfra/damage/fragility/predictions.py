"""What a fragility fit says of a coming disaster."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bayesinfra.core import words
from bayesinfra.core.fit import Fit
from bayesinfra.core.quantity import Input, Quantity
from bayesinfra.core.results import Estimate
from bayesinfra.damage.fragility.curves import Curves, score_at
from bayesinfra.damage.fragility.survey import Survey
from bayesinfra.damage.labels import NEW
from bayesinfra.records.errors import Note, unknown

Results = Iterator[Estimate | Note]


def groups(fit: Fit) -> list[str]:
    """The groups of `fitted_curves`: those of the records, then `new` if they are pooled; none if there are none."""
    named = fit.labels("group") if "group" in fit.posterior.dims else []
    return [*named, NEW] if "group_sd" in fit.posterior else named


def fitted_curves(fit: Fit, most: int | None = None) -> Curves:
    dispersion = fit.draws("dispersion", most)
    count, link = len(dispersion), fit.spec.options.link
    dispersion = dispersion.reshape(count, -1)
    log_median = np.log(fit.draws("median", most)).reshape(*dispersion.shape, -1)
    if "group_sd" not in fit.posterior:
        return Curves(log_median, dispersion, link)
    rng = fit.rng("new group")

    def unseen(typical: str, spread: str) -> np.ndarray:
        centre = fit.draws(typical, most).reshape(count, -1) if typical in fit.posterior else np.empty((count, 0))
        return np.asarray(centre * np.exp(fit.draws(spread, most)[:, None] * rng.normal(size=centre.shape)))

    first, shape = np.log(unseen("typical_median", "group_sd")), unseen("typical_dispersion", "shape_sd")
    new = Curves.stepped(first, shape, unseen("typical_gap", "shape_sd")[:, None], link)
    return Curves(np.hstack([log_median, new.log_median]), np.hstack([dispersion, new.dispersion]), link)


def unit(fit: Fit) -> str:
    return fit.units.get("intensity", "")


def _chosen(fit: Fit, group: list[str] | None) -> list[tuple[int, dict[str, Any]]]:
    known = groups(fit)
    for name in group or []:
        if name not in known:
            error = unknown("group", name, known)
            hint = f"give group={NEW}" if NEW in known else "fit with pooling=partial"
            raise type(error)(f"{error} For a group with no records, {hint}.")
    return [(known.index(name), {"group": name}) for name in group or known] or [(0, {})]


def _beyond(fit: Fit, index: int, at: dict[str, Any], intensities: Iterable[float]) -> Iterator[Note]:
    seen = fit.data.detail.outcomes
    own = seen.log_intensity if at.get("group") == NEW else seen.log_intensity[seen.group == index]
    low, high = np.exp([own.min(), own.max()]) if len(own) else (0.0, 0.0)
    if far := [words.number(x) for x in intensities if x > 0 and not low * (1 - 1e-9) <= x <= high * (1 + 1e-9)]:
        whose = f"For {words.where(at)}, intensity" if at else "Intensity"
        reach = words.with_unit(f"{words.number(low)} to {words.number(high)}", unit(fit))
        message = f"{whose} {words.listing(far)} is outside the records ({reach}): the curve's assumed shape decides."
        yield Note("extrapolation", message)


def above_records(fit: Fit, medians: list[Estimate]) -> str:
    """A sentence for the answer, if it quotes a median above every intensity on record."""
    seen = fit.data.detail.outcomes.log_intensity
    greatest = float(np.exp(seen.max(initial=-np.inf)))
    above = sum(np.median(np.asarray(each.draws)) > greatest for each in medians)
    if not (above and greatest):
        return ""
    several = f"{above} of these {len(medians)} medians are" if above > 1 else "The highest median is"
    which = several if len(medians) > 1 else "The median is"
    reach = words.with_unit(words.number(greatest), unit(fit))
    return f" {which} beyond the greatest intensity on record, {reach}: there the curve's assumed shape decides."


def _chances(fit: Fit, name: str, intensity: list[float], group: list[str] | None) -> Results:
    survey: Survey = fit.data.detail
    curves = fitted_curves(fit)
    chances, states = (
        (curves.exceedance, survey.states[1:]) if name == "exceedance" else (curves.state_probability, survey.states)
    )
    with np.errstate(divide="ignore"):
        logs = np.log(intensity)
    for index, at in _chosen(fit, group):
        found = chances(index, logs)
        for (column, state), (point, level) in itertools.product(enumerate(states), enumerate(intensity)):
            yield Estimate(name, found[:, point, column], at | {"state": state, "intensity": level})
        yield from _beyond(fit, index, at, intensity)


def _capacity(fit: Fit, probability: list[float], group: list[str] | None) -> Results:
    curves = fitted_curves(fit)
    for index, at in _chosen(fit, group):
        middles = []
        for (column, state), chance in itertools.product(enumerate(fit.labels("state")), probability):
            shift = curves.dispersion[:, index] * score_at(chance, curves.link)
            draws = np.exp(curves.log_median[:, index, column] + shift)
            middles.append(float(np.median(draws)))
            yield Estimate("capacity", draws, at | {"state": state, "probability": chance}, unit(fit))
        yield from _beyond(fit, index, at, middles)


def quantities() -> dict[str, Quantity]:
    group = Input("group", f"a group of the fit, or '{NEW}' if they are pooled", optional=True, kind="label")
    at = (Input("intensity", "of the hazard, in the fit's unit", unit, minimum=0), group)
    chance = Input("probability", "the share of assets that reach the state", above=0, below=1)
    return {
        "exceedance": Quantity(
            "the chance of reaching each state or a worse one", lambda fit, **at: _chances(fit, "exceedance", **at), at
        ),
        "state_probability": Quantity(
            "the chance of exactly each state", lambda fit, **at: _chances(fit, "state_probability", **at), at
        ),
        "capacity": Quantity("the intensity at which a given share reaches each state", _capacity, (chance, group)),
    }
