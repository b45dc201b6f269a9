"""What a friction fit says of a coming storm: the chance of sliding, how many slide, and the weight to hold."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.damage.friction import loads, sliding
from bayesinfra.damage.friction.storms import DECADE, Storms
from bayesinfra.damage.labels import NEW
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Estimate
from bayesinfra.engine.scores import even_normals
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit

Results = Iterator[Estimate | Finding]
Values = list[Any] | None
REPEATS = 10
"""Unseen breakwaters or storms for each posterior draw; they add scatter that one would sample too thinly."""
TRUSTED_TAIL = 1e-3
LIMIT_REACH = 0.15
"""How far from the records' limit frictions a prediction is still near them: about one σz."""


def friction_draws(fit: Fit, site: str | None = None, age: float | None = None, repeats: int = 1) -> np.ndarray:
    """The mean friction at a site of the fit, at `new`, or (None) over all; the posterior `repeats` times over."""
    friction = fit.draws("friction_mean")
    pooled = "site_friction" in fit.posterior
    if pooled and site not in (None, NEW):
        friction = fit.draws("site_friction")[:, fit.labels("site").index(site)]
    if age is not None and "age_effect" in fit.posterior:
        friction = friction + fit.draws("age_effect") * (age - fit.spec.options.reference_age) / DECADE
    friction = np.tile(friction, repeats)
    if site != NEW:
        return friction
    rng = fit.rng("new site")
    if pooled:
        spread = np.tile(fit.draws("site_sd"), repeats)
    else:
        # The one breakwater on record and the new one each stand apart from the mean of all breakwaters.
        records_sd = np.sqrt(1 + 1 / max(len(fit.data.detail.named), 1))
        spread = records_sd * fit.priors["site_sd"].quantile(rng.uniform(size=len(friction)))
    return np.asarray(friction + spread * even_normals(rng, len(friction)))


def shared_error(fit: Fit, ndim: int = 1) -> np.ndarray:
    """The share of the force's error that a storm has in common, with the draws along the first of `ndim` axes."""
    share = fit.draws("shared_error") if "shared_error" in fit.posterior else [fit.spec.options.shared_error]
    return np.reshape(share, (-1, *[1] * (ndim - 1)))


def _places(fit: Fit, site: Values, age: Values) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """Each site and age asked for, with its friction. By default every site of a pooled fit, and a new one."""
    storms: Storms = fit.data.detail
    known = [*(storms.sites or storms.named), NEW]
    for name in site or []:
        if name not in known:
            raise InputError(f"{unknown('site', name, known)} For a breakwater with no records, give site={NEW}.")
    sites: list[Any] = site or (known if storms.sites else [None])
    ages: list[Any] = age or [None if storms.age is None else fit.spec.options.reference_age]
    for name, years in itertools.product(sites, ages):
        at = {key: value for key, value in (("site", name), ("age", years)) if value is not None}
        yield at, friction_draws(fit, name, years, REPEATS if name == NEW else 1)


def cautions(fit: Fit, limits: ArrayLike, site: Values, age: Values) -> Iterator[Finding]:
    storms: Storms = fit.data.detail
    low, high = storms.limit.min(), storms.limit.max()
    far = [words.number(each) for each in np.unique(limits) if not low - LIMIT_REACH <= each <= high + LIMIT_REACH]
    if far:
        seen = words.span(words.number(low), words.number(high))
        yield Note(
            "extrapolation",
            f"Limit friction {words.listing(far)} is far from the records' ({seen}). There the answer rests on "
            "the assumed scatter of force and friction, which the records do not test.",
        )
    if site and NEW in site and not storms.sites:
        yield Note(
            "prior_dominates",
            "This fit has one friction for all its records, so how far another breakwater may differ comes from "
            f"the prior 'site_sd' alone ({fit.priors['site_sd'].text}). Add records of other sites.",
        )
    if storms.age is None:
        if age:
            yield Note("extrapolation", "This fit has no trend with age, so the answer is the same at every age.")
        return
    low, high = storms.age.min(), storms.age.max()
    if far := [f"{each:g}" for each in age or [fit.spec.options.reference_age] if not low <= each <= high]:
        yield Note(
            "extrapolation",
            f"Age {words.listing(far)} is outside the records' {low:g} to {high:g} years; the trend is carried on "
            "as a straight line, though compaction must level off.",
        )


def _storms(fit: Fit, given: Mapping[str, Values], *, weighed: bool) -> tuple[list[Any], pd.DataFrame, list[Finding]]:
    """Every combination of the loads given: as places, as rows with their forces, and any doubts about them."""
    stated = {name: values for name, values in given.items() if values is not None}
    forms = (["limit_friction"], loads.FORCES, stated.keys() - {"limit_friction", "weight", *loads.FORCES})
    if sum(bool(stated.keys() & set(form)) for form in forms) > 1 or {"limit_friction", "weight"} <= stated.keys():
        raise InputError(f"Give limit_friction, or forces, or wave and section, not a mix ({words.listing(stated)}).")
    places = [dict(zip(stated, values, strict=True)) for values in itertools.product(*stated.values())]

    def refuse(bad: ArrayLike, name: str, rule: str) -> None:
        if np.any(bad):
            missing = f"Give it with --at {name}=VALUE."
            found = f"Given: {words.where(places[int(np.argmax(np.asarray(bad)))])}."
            raise InputError(f"'{name}': {rule}. {found if name in stated else missing}")

    table = pd.DataFrame(places, index=range(len(places)), dtype=float)
    if not stated and weighed:
        table = table.assign(limit_friction=np.nan)
    rows, doubts = loads.with_forces(table, fit.spec.options, refuse, weighed=weighed)
    notes = [Note("extrapolation", f"Outside Goda's range: {why}.") for _, why in doubts]
    if stated.keys() & set(loads.HEIGHTS):
        force, uplift = (words.listing(map(words.number, rows[name].unique())) for name in loads.FORCES)
        notes.append(Note("goda", f"Goda's formula gives a force of {force} and an uplift of {uplift} kN/m.", False))
    # A whole section in every row's label would bury the values that differ.
    if len(stated) > 4:
        shown = [name for name in stated if len(stated[name]) > 1 or name in (*loads.HEIGHTS, "weight")]
        places = [{name: place[name] for name in shown} for place in places]
    return places, rows, notes


def _chance(fit: Fit, site: Values, age: Values, **load: Values) -> Results:
    places, rows, notes = _storms(fit, load, weighed=True)
    limits = loads.limits(rows, fit.spec.options)
    for at, friction in _places(fit, site, age):
        for place, limit in zip(places, limits, strict=True):
            chance = sliding.sliding_probability(friction, limit, fit.spec.options)
            yield Estimate("sliding_probability", chance, at | place)
    yield from (*notes, *cautions(fit, limits, site, age))


def _count(fit: Fit, caissons: list[float], site: Values, age: Values, **load: Values) -> Results:
    from scipy.special import ndtr

    if not all(count.is_integer() for count in caissons):
        raise InputError(f"'caissons' must be a whole number (given {words.listing(map(words.plain, caissons))}).")
    places, rows, notes = _storms(fit, load, weighed=True)
    limits = loads.limits(rows, fit.spec.options)
    for at, friction in _places(fit, site, age):
        friction = np.resize(friction, REPEATS * fit.size)
        share = np.resize(shared_error(fit), len(friction))
        for (place, limit), count in itertools.product(zip(places, limits, strict=True), caissons):
            rng = fit.rng("storm")
            score, slope = sliding.storm_score(friction, limit, fit.spec.options, share)
            slid = rng.binomial(int(count), ndtr(score + slope * even_normals(rng, len(friction))))
            yield Estimate("caissons_sliding", slid, at | place | {"caissons": count})
    yield from (*notes, *cautions(fit, limits, site, age))


def _weight(fit: Fit, probability: list[float], site: Values, age: Values, **load: Values) -> Results:
    options = fit.spec.options
    places, rows, notes = _storms(fit, load, weighed=False)
    limits = []
    for (at, friction), target in itertools.product(_places(fit, site, age), probability):
        limit = sliding.limit_for_all(friction, target, options)
        if not limit:
            raise InputError(
                f"No weight brings the chance of sliding down to {target:g}: a normal friction is below zero more "
                "often than that. Choose a larger probability, or fit with distribution=lognormal."
            )
        limits.append(limit)
        each = sliding.limit_for_each(friction, target, options)
        for place, force, uplift in zip(places, rows["horizontal_force"], rows["uplift"], strict=True):
            push, where = (1 + options.force_bias) * force, at | place | {"probability": target}
            with np.errstate(divide="ignore"):
                weights = uplift + push / each
            yield Estimate("required_weight", uplift + push / limit, where, "kN/m")
            yield Estimate("weight_if_friction_known", weights, where, "kN/m")
    message = (
        "required_weight is submerged, per metre, and meets the target with the fit's uncertainty inside: design to "
        "it. weight_if_friction_known shows where it could move with more records. Only sliding is checked."
    )
    yield from (*notes, Note("meaning", message, False), *cautions(fit, limits, site, age))
    if min(probability) < TRUSTED_TAIL:
        message = f"A chance of {min(probability):g} lies far out in the tail of an assumed {options.distribution} "
        yield Note("extrapolation", f"{message}scatter; compare the fit under the other distribution.")


def quantities() -> dict[str, Quantity]:
    load = [
        Input(c.name, c.description, c.unit, optional=True, minimum=c.minimum, above=c.above, maximum=c.maximum)
        for c in loads.COLUMNS
    ]
    place = (
        Input("site", f"a site of the fit, or '{NEW}' for a breakwater with no records", optional=True, kind="label"),
        Input("age", "years in place", "years", optional=True, minimum=0),
    )
    caissons = Input("caissons", "how many stand in the storm", minimum=1, maximum=1e6)
    target = Input("probability", "the chance of sliding to allow", above=0, below=1)
    forces = [each for each in load if each.name not in ("limit_friction", "weight")]
    return {
        "sliding_probability": Quantity("the chance that one caisson slides", _chance, (*load, *place)),
        "caissons_sliding": Quantity("how many slide in one storm", _count, (caissons, *load, *place)),
        "required_weight": Quantity("submerged weight per metre for a target", _weight, (target, *forces, *place)),
    }
