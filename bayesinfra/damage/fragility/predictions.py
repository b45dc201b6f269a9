"""What a fragility fit says of a coming disaster."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayesinfra.damage.fragility.curves import Curves, score_at
from bayesinfra.damage.fragility.sites import NOTHING
from bayesinfra.damage.fragility.survey import Survey
from bayesinfra.damage.labels import NEW, UNNAMED
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.findings.errors import unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit

Results = Iterator[Estimate | Finding]


def groups(fit: Fit) -> list[str]:
    """The groups of `fitted_curves`: those of the records, then `new` if they are pooled; none if there are none."""
    named = fit.labels("group") if "group" in fit.posterior.dims else []
    return [*named, NEW] if "group_sd" in fit.posterior else named


def group_index(fit: Fit, names: list[str]) -> np.ndarray:
    """Each name's place among them; −1 where the fit has no curves for it."""
    known = groups(fit)
    other = len(known) - 1 if NEW in known else -1 if known else 0
    lone = len(known) == 1
    return np.array([known.index(n) if n in known else 0 if lone and n == UNNAMED else other for n in names])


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


def unit(fit: Fit, column: str = "intensity") -> str:
    return fit.units.get(column, "")


def _chosen(fit: Fit, group: list[str] | None) -> list[tuple[int, dict[str, Any]]]:
    known = groups(fit)
    for name in group or []:
        if name not in known:
            error = unknown("group", name, known)
            hint = f"give group={NEW}" if NEW in known else "fit with pooling=partial"
            raise type(error)(f"{error} For a group with no records, {hint}.")
    return [(known.index(name), {"group": name}) for name in group or known] or [(0, {})]


def _beyond(fit: Fit, index: int, at: dict[str, Any], intensities: Iterable[float]) -> Iterator[Finding]:
    seen = fit.data.detail.sites
    own = seen.log_intensity if at.get("group") == NEW else seen.log_intensity[seen.group == index]
    low, high = np.exp([own.min(), own.max()]) if len(own) else (0.0, 0.0)
    if far := [words.number(x) for x in intensities if x > 0 and not low * (1 - 1e-9) <= x <= high * (1 + 1e-9)]:
        whose = f"For {words.where(at)}, intensity" if at else "Intensity"
        reach = words.with_unit(f"{words.number(low)} to {words.number(high)}", unit(fit))
        message = f"{whose} {words.listing(far)} is outside the records ({reach}): the curve's assumed shape decides."
        yield Note("extrapolation", message)


def _strengthened(fit: Fit, given: dict[str, list[float] | None]) -> Iterator[tuple[Curves, dict[str, Any]]]:
    """The curves at each combination of the covariates given; any other is at its mean."""
    survey: Survey = fit.data.detail
    curves, names = fitted_curves(fit), survey.options.covariates
    for values in itertools.product(*(given[name] or [mean] for name, mean in zip(names, survey.centre, strict=True))):
        gain = fit.draws("covariate_effect") @ ((values - survey.centre) / survey.scale) if names else np.zeros(1)
        at = {name: value for name, value in zip(names, values, strict=True) if given[name]}
        yield replace(curves, log_median=curves.log_median + gain[:, None, None]), at


def _chances(name: str, fit: Fit, intensity: list[float], group: list[str] | None, **given: Any) -> Results:
    states = fit.data.detail.states[name == "exceedance" :]
    logs = np.array([np.log(each) if each else NOTHING for each in intensity])
    for index, at in _chosen(fit, group):
        for curves, covariates in _strengthened(fit, given):
            found = (curves.exceedance if name == "exceedance" else curves.state_probability)(index, logs)
            found[found < 1e-300] = 0
            for (column, state), (point, level) in itertools.product(enumerate(states), enumerate(intensity)):
                yield Estimate(name, found[column, :, point], at | covariates | {"state": state, "intensity": level})
        yield from _beyond(fit, index, at, intensity)


def _capacity(fit: Fit, probability: list[float], group: list[str] | None, **given: Any) -> Results:
    for index, at in _chosen(fit, group):
        middles = []
        cases = itertools.product(_strengthened(fit, given), enumerate(fit.labels("state")), probability)
        for (curves, covariates), (column, state), chance in cases:
            shift = curves.dispersion[:, index] * score_at(chance, curves.link)
            draws = np.exp(curves.log_median[:, index, column] + shift)
            middles.append(float(np.median(draws)))
            yield Estimate("capacity", draws, at | covariates | {"state": state, "probability": chance}, unit(fit))
        yield from _beyond(fit, index, at, middles)


def quantities(covariates: Iterable[str]) -> dict[str, Quantity]:
    where = (
        Input("group", f"a group of the fit, or '{NEW}' if they are pooled", optional=True, kind="label"),
        *(Input(name, "a covariate", partial(unit, column=name), optional=True) for name in covariates),
    )
    at = (Input("intensity", "of the hazard, in the fit's unit", unit, minimum=0), *where)
    chance = Input("probability", "the share of assets that reach the state", above=0, below=1)
    return {
        "exceedance": Quantity("the chance of reaching each state or a worse one", partial(_chances, "exceedance"), at),
        "state_probability": Quantity("the chance of exactly each state", partial(_chances, "state_probability"), at),
        "capacity": Quantity("the intensity at which a given share reaches each state", _capacity, (chance, *where)),
    }
