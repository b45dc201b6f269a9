"""What a friction fit says of a coming storm: the chance of sliding, how many slide, and the weight to hold."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.damage.friction import loads, sliding
from bayesinfra.damage.friction.options import SHARED, FrictionOptions
from bayesinfra.damage.friction.prepare import DECADE, FrictionFit
from bayesinfra.damage.labels import NEW
from bayesinfra.engine.options import Setup
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Answer, Estimate, Parameter
from bayesinfra.engine.scores import even_normals
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say, sentences, span

Results = Iterator[Estimate | Finding]
Values = list[Any] | None
REPEATS = 10
"""Unseen breakwaters or storms for each posterior draw; they add scatter that one would sample too thinly."""
TRUSTED_TAIL = 1e-3
LIMIT_REACH = 0.15
"""How far from the records' limit frictions a prediction is still near them: about one σz."""


def parameters(setup: Setup[FrictionOptions], units: Mapping[str, str]) -> dict[str, Parameter]:
    return {
        "friction_mean": Parameter("mean friction coefficient; with several sites, the mean over breakwaters"),
        "site_sd": Parameter("scatter of the mean friction between breakwaters"),
        "age_effect": Parameter("gain in friction with age", "per 10 years"),
        "shared_error": Parameter(SHARED),
        "site_friction": Parameter("mean friction at each breakwater"),
    }


def answer(fit: FrictionFit) -> Answer:
    is_pooled, is_aged = "site_sd" in fit.posterior, "age_effect" in fit.posterior
    found = [Estimate("friction_mean", fit.draws("friction_mean"))]
    what = say("The mean friction coefficient over breakwaters") if is_pooled else say("The mean friction coefficient")
    what = say("{what} at age {age:g}", what=what, age=fit.options.reference_age) if is_aged else what
    told = [say("{what} is {found}.", what=what, found=found[0].phrase(fit.interval, "mean"))]
    if is_pooled:
        found.append(Estimate("site_friction", friction_draws(fit, NEW), {"site": NEW}))
        told.append(say("At a breakwater with no records it is {found}.", found=found[-1].phrase(fit.interval, "mean")))
    if is_aged:
        found.append(Estimate("age_effect", fit.draws("age_effect"), unit="per 10 years"))
        told.append(say("It changes by {found}.", found=found[-1].phrase(fit.interval)))
    return Answer(sentences(*told), found)


def friction_draws(fit: FrictionFit, site: str | None = None, age: float | None = None, repeats: int = 1) -> np.ndarray:
    """The mean friction at a site of the fit, at `new`, or (None) over all; the posterior `repeats` times over."""
    friction = fit.draws("friction_mean")
    pooled = "site_friction" in fit.posterior
    if pooled and site not in (None, NEW):
        friction = fit.draws("site_friction")[:, fit.labels("site").index(site)]
    if age is not None and "age_effect" in fit.posterior:
        friction = friction + fit.draws("age_effect") * (age - fit.options.reference_age) / DECADE
    friction = np.tile(friction, repeats)
    if site != NEW:
        return friction
    rng = fit.rng("new site")
    if pooled:
        spread = np.tile(fit.draws("site_sd"), repeats)
    else:
        # The one breakwater on record and the new one each stand apart from the mean of all breakwaters.
        records_sd = np.sqrt(1 + 1 / max(len(fit.prepared.named), 1))
        spread = records_sd * fit.priors["site_sd"].quantile(rng.uniform(size=len(friction)))
    return np.asarray(friction + spread * even_normals(rng, len(friction)))


def shared_error(fit: FrictionFit) -> np.ndarray:
    """Draws of the share of the force's error that a storm has in common."""
    return fit.draws("shared_error") if "shared_error" in fit.posterior else np.full(fit.size, fit.options.shared_error)


def _places(fit: FrictionFit, site: Values, age: Values) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """Each site and age asked for, with its friction. By default every site of a pooled fit, and a new one."""
    storms = fit.prepared
    known = [*(storms.sites or storms.named), NEW]
    for name in site or []:
        if name not in known:
            advice = say("For a breakwater with no records, give --at site={new}.", new=NEW)
            raise unknown(say("site"), name, known).advising(advice)
    sites: list[Any] = site or (known if storms.sites else [None])
    ages: list[Any] = age or [None if storms.age is None else fit.options.reference_age]
    for name, years in itertools.product(sites, ages):
        at = {key: value for key, value in (("site", name), ("age", years)) if value is not None}
        yield at, friction_draws(fit, name, years, REPEATS if name == NEW else 1)


def doubts(fit: FrictionFit, limits: ArrayLike, site: Values, age: Values) -> Iterator[Finding]:
    storms = fit.prepared
    low, high = storms.limit.min(), storms.limit.max()
    if far := [each for each in np.unique(limits) if not low - LIMIT_REACH <= each <= high + LIMIT_REACH]:
        told = say(
            "Limit friction {limits:numbers} is far from the records' ({seen}).", limits=far, seen=span(low, high)
        )
        why = say("There the answer rests on the assumed scatter of force and friction, which the records do not test.")
        yield Finding("extrapolation", told, evidence=why)
    if site and NEW in site and not storms.sites:
        told = say(
            "This fit has one friction for all its records, so how far another breakwater may differ comes from "
            "the prior 'site_sd' alone ({prior}).",
            prior=fit.priors["site_sd"].text,
        )
        yield Finding("prior_dominates", told, advice=say("Add records of other sites."))
    if storms.age is None:
        if age:
            yield Finding(
                "extrapolation", say("This fit has no trend with age, so the answer is the same at every age.")
            )
        return
    low, high = storms.age.min(), storms.age.max()
    if far := [each for each in age or [fit.options.reference_age] if not low <= each <= high]:
        told = say(
            "Age {ages} is outside the records' {low:g} to {high:g} years; the trend is carried on as a straight line, "
            "though compaction must level off.",
            ages=far,
            low=low,
            high=high,
        )
        yield Finding("extrapolation", told)


def _storms(
    fit: FrictionFit, given: Mapping[str, Values], *, weighed: bool
) -> tuple[list[Any], pd.DataFrame, list[Finding]]:
    """Every combination of the loads given: as places, as rows with their forces, and any doubts about them."""
    stated = {name: values for name, values in given.items() if values is not None}
    forms = (["limit_friction"], loads.FORCES, stated.keys() - {"limit_friction", "weight", *loads.FORCES})
    if sum(bool(stated.keys() & set(form)) for form in forms) > 1 or {"limit_friction", "weight"} <= stated.keys():
        told = say("Give limit_friction, or forces, or wave and section, not a mix ({given}).", given=list(stated))
        raise InputError("mixed_loads", told)
    places = [dict(zip(stated, values, strict=True)) for values in itertools.product(*stated.values())]

    def refuse(bad: ArrayLike, name: str, rule: Text, *, code: str) -> None:
        if np.any(bad):
            given = say("Given: {given}.", given=places[int(np.argmax(np.asarray(bad)))])
            advice = given if name in stated else say("Give it with --at {name}=VALUE.", name=name)
            raise InputError(code, say("'{name}': {rule}.", name=name, rule=rule), advice=advice)

    table = pd.DataFrame(places, index=range(len(places)), dtype=float)
    if not stated and weighed:
        table = table.assign(limit_friction=np.nan)
    rows, outside = loads.with_forces(table, fit.options, refuse, weighed=weighed)
    notes = [Finding("extrapolation", say("Outside Goda's range: {why}.", why=why)) for _, why in outside]
    if stated.keys() & set(loads.HEIGHTS):
        told = say(
            "Goda's formula gives a force of {force:numbers} and an uplift of {uplift:numbers} kN/m.",
            force=rows["horizontal_force"].unique(),
            uplift=rows["uplift"].unique(),
        )
        notes.append(note("goda", told))
    # A whole section in every row's label would bury the values that differ.
    if len(stated) > 4:
        shown = [name for name in stated if len(stated[name]) > 1 or name in (*loads.HEIGHTS, "weight")]
        places = [{name: place[name] for name in shown} for place in places]
    return places, rows, notes


def _chance(fit: FrictionFit, site: Values, age: Values, **load: Values) -> Results:
    places, rows, notes = _storms(fit, load, weighed=True)
    limits = loads.limits(rows, fit.options)
    for at, friction in _places(fit, site, age):
        for place, limit in zip(places, limits, strict=True):
            chance = sliding.sliding_probability(friction, limit, fit.options)
            yield Estimate("sliding_probability", chance, at | place)
    yield from (*notes, *doubts(fit, limits, site, age))


def _count(fit: FrictionFit, caissons: list[float], site: Values, age: Values, **load: Values) -> Results:
    from scipy.special import ndtr

    if not all(count.is_integer() for count in caissons):
        raise InputError("bad_input", say("'caissons' must be a whole number (given {given}).", given=caissons))
    places, rows, notes = _storms(fit, load, weighed=True)
    limits = loads.limits(rows, fit.options)
    for at, friction in _places(fit, site, age):
        friction = np.resize(friction, REPEATS * fit.size)
        share = np.resize(shared_error(fit), len(friction))
        for (place, limit), count in itertools.product(zip(places, limits, strict=True), caissons):
            rng = fit.rng("storm")
            score, slope = sliding.storm_score(friction, limit, fit.options, share)
            slid = rng.binomial(int(count), ndtr(score + slope * even_normals(rng, len(friction))))
            yield Estimate("caissons_sliding", slid, at | place | {"caissons": count})
    yield from (*notes, *doubts(fit, limits, site, age))


def _weight(fit: FrictionFit, probability: list[float], site: Values, age: Values, **load: Values) -> Results:
    options = fit.options
    places, rows, notes = _storms(fit, load, weighed=False)
    limits = []
    for (at, friction), target in itertools.product(_places(fit, site, age), probability):
        limit = sliding.limit_for_all(friction, target, options)
        if not limit:
            told = say(
                "No weight brings the chance of sliding down to {target:g}: a normal friction is below zero more often "
                "than that.",
                target=target,
            )
            advice = say("Choose a larger probability, or fit with --set distribution=lognormal.")
            raise InputError("out_of_reach", told, advice=advice)
        limits.append(limit)
        each = sliding.limit_for_each(friction, target, options)
        for place, force, uplift in zip(places, rows["horizontal_force"], rows["uplift"], strict=True):
            push, where = (1 + options.force_bias) * force, at | place | {"probability": target}
            with np.errstate(divide="ignore"):
                weights = uplift + push / each
            yield Estimate("required_weight", uplift + push / limit, where, "kN/m")
            yield Estimate("weight_if_friction_known", weights, where, "kN/m")
    meaning = say(
        "required_weight is submerged and per metre. It meets the target with parameter uncertainty "
        "included, so design to it. weight_if_friction_known shows where it could move with more records. "
        "Only sliding is checked."
    )
    yield from (*notes, note("meaning", meaning), *doubts(fit, limits, site, age))
    if min(probability) < TRUSTED_TAIL:
        told = say(
            "A chance of {chance:g} lies far out in the tail of an assumed {distribution} scatter; compare the fit "
            "under the other distribution.",
            chance=min(probability),
            distribution=options.distribution,
        )
        yield Finding("extrapolation", told)


def predicted(setup: Setup[FrictionOptions]) -> dict[str, Quantity]:
    load = [
        Input(c.name, c.description, c.unit, optional=True, minimum=c.minimum, above=c.above, maximum=c.maximum)
        for c in loads.COLUMNS
    ]
    place = (
        Input("site", "a site of the fit, or 'new' for a breakwater with no records", optional=True, kind="label"),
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
