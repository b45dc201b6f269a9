"""Whom a prediction is for: kinds of asset that the user describes, or the fit's own assets."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesinfra.deterioration.markov import grades
from bayesinfra.deterioration.markov.cases import Cases
from bayesinfra.deterioration.markov.posterior import TYPICAL, Rates
from bayesinfra.deterioration.markov.prepare import MarkovFit
from bayesinfra.deterioration.markov.table import has
from bayesinfra.deterioration.populations import assets as counted
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import say
from bayesinfra.records.phrases import first_of

ASSET_DRAWS = 1000
"""Enough for an interval's ends, and quick for thousands of assets."""
MANY_ASSETS = 500
Labels = list[str] | None


@dataclass(frozen=True)
class Kinds:
    """The kinds of asset that a prediction was asked for: each one's place, terms and group."""

    rates: Rates
    each: list[tuple[dict[str, Any], np.ndarray, int]]
    notes: list[Finding]


def new_groups(fitted: list[str], groups: Iterable[str]) -> list[Finding]:
    new = sorted(set(groups) - set(fitted)) if fitted else []
    meaning = say("No records are of group {groups}: it is predicted as one more group like the others.", groups=new)
    return [Finding("extrapolation", meaning)] if new else []


def kinds_asked(fit: MarkovFit, rates: Rates, given: Mapping[str, Any]) -> Kinds:
    groups = given["group"] or rates.groups
    if groups and not rates.groups:
        raise InputError("no_groups", say("This fit has no groups, so name none."))
    notes = new_groups(rates.groups, groups)
    rates, design = rates.knowing(groups, fit), rates.design
    values = {each.name: given[each.name] or [each.usual] for each in design.covariates}
    for each in design.covariates:
        if each.reference is not None:
            for level in set(values[each.name]) - set(design.levels(each)):
                raise unknown(each.name, level, design.levels(each))
        elif given[each.name]:
            low, high = fit.records[each.column].min(), fit.records[each.column].max()
            if outside := [words.plain(value) for value in values[each.name] if not low <= value <= high]:
                meaning = say(
                    "{name} {outside} lies outside the records' {low:g} to {high:g}; its hazard ratio is assumed to "
                    "hold "
                    "there too.",
                    name=each.name,
                    outside=outside,
                    low=low,
                    high=high,
                )
                notes.append(Finding("extrapolation", meaning))
    found = []
    for group, *chosen in itertools.product(groups or [None], *values.values()):
        place = dict(zip(values, chosen, strict=True))
        index = TYPICAL if group is None else rates.groups.index(group)
        found.append((({} if group is None else {"group": group}) | place, design.at(place), index))
    return Kinds(rates, found, notes)


@dataclass(frozen=True)
class Subjects:
    """Whose life is asked for: the fit's own assets, or assets in stated grades."""

    rates: Rates
    assets: Cases
    places: list[dict[str, Any]]
    notes: list[Finding]


def subjects_asked(fit: MarkovFit, asset: Labels, start: Labels, end: Labels, given: Mapping[str, Any]) -> Subjects:
    described = start or any(value for name, value in given.items() if name != "group")
    if asset and described:
        raise InputError(
            "asset_described",
            say("An asset has its own grade and covariates: give either --at asset, or start and covariates."),
        )
    if end and len(end) > 1:
        raise InputError("one_end", say("'end' takes one grade at a time."))
    own = bool(asset) or (not described and has(fit.records, "asset").any())
    rates = Rates.of(fit, ASSET_DRAWS if own and len(asset or fit.prepared.stock) > MANY_ASSETS else None)
    states = rates.chain.states
    if end:
        rates = replace(rates, end=grades.position(states, end[0]))
    if rates.end == 0:
        raise InputError("ends_when_new", say("Life cannot end in the best grade, {grade}.", grade=states[0]))
    ends = say("Life ends on first reaching grade {end}, with no repair.", end=states[rates.end])
    if rates.end < len(states) - 1:
        ends = say("Life ends on first reaching grade {end} or worse, with no repair.", end=states[rates.end])
    meaning = note("end_of_life", ends)
    if own:
        assets, notes = own_assets(fit, rates, asset, given["group"])
        return Subjects(rates, assets, places_of(fit, rates, assets), [meaning, *notes])
    kinds = kinds_asked(fit, rates, given)
    starts = [grades.position(states, label) for label in start or states[: rates.end]]
    chosen = list(itertools.product(kinds.each, starts))
    terms, group, origin = (np.array(each) for each in zip(*((t, g, s) for (_, t, g), s in chosen), strict=True))
    assets = Cases.of(origin, np.zeros(len(chosen)), group, terms)
    places = [place | {"start": states[state]} for (place, _, _), state in chosen]
    return Subjects(kinds.rates, assets, places, [meaning, *kinds.notes])


def standing(fit: MarkovFit, rates: Rates, groups: Labels) -> tuple[Cases, list[Finding]]:
    """The stock, or that of some groups, with the usual value for any blank covariate."""
    assets = fit.prepared.stock
    for label in set(groups or ()) - set(rates.groups):
        raise unknown(say("group"), label, rates.groups)
    if groups:
        assets = assets.take(np.isin(assets.group, [rates.groups.index(label) for label in groups]))
    blank = int(assets.count[np.isnan(assets.terms).any(axis=1)].sum())
    meaning = say("For {assets} a covariate is blank, and its usual value is used.", assets=counted(blank))
    return replace(assets, terms=np.nan_to_num(assets.terms)), [Finding("blank_covariate", meaning)] if blank else []


def own_assets(fit: MarkovFit, rates: Rates, wanted: Labels, groups: Labels) -> tuple[Cases, list[Finding]]:
    if "asset" not in fit.records:
        raise InputError("no_assets", say("The records name no assets; ask by grade instead, with --at start=GRADE."))
    assets, notes = standing(fit, rates, groups)
    names = fit.records["asset"].iloc[assets.row]
    chosen = names.isin(wanted) if wanted else names != ""
    for label in set(wanted) - set(names[chosen]) if wanted else ():
        known = first_of(names[names != ""].to_numpy(), 6)
        raise InputError(
            "unknown_asset", say("No asset is called '{name}'. Those in the fit are {known}.", name=label, known=known)
        )
    return assets.take(chosen.to_numpy(bool)), notes


def places_of(fit: MarkovFit, rates: Rates, assets: Cases) -> list[dict[str, Any]]:
    rows = fit.records.iloc[assets.row]
    columns = {"asset": rows["asset"].tolist()}
    if rates.groups:
        columns["group"] = [rates.groups[group] for group in assets.group]
    columns["start"] = [rates.chain.states[state] for state in assets.start]
    if has(rows, "time").all() and len(rows):
        columns["inspected"] = rows["time"].round(2).tolist()
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
