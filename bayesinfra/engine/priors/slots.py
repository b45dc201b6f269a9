"""Priors from text or TOML. Text is parsed, never evaluated."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayesinfra.engine.priors.distributions import Judged, Named, Prior
from bayesinfra.engine.priors.families import FAMILIES
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say

REAL = (-math.inf, math.inf)
POSITIVE = (0.0, math.inf)
SHARE = (0.0, 1.0)

JUDGED_KEYS = ("median", "lower", "upper", "probability")
FORMS = say("Write a distribution, as in 'Beta(3, 2)', or 'median=0.6, lower=0.4, upper=0.8'.")


@dataclass(frozen=True)
class PriorSlot:
    """A prior that a model takes. Its default never depends on the records, so updates are exact."""

    default: str
    description: str
    support: tuple[float, float] = POSITIVE
    unit: str = ""
    watch: bool = True
    """Whether to warn when it outweighs the records; False for one that is meant to, such as a spread of few groups."""


def resolve(slots: Mapping[str, PriorSlot], given: Mapping[str, Any], where: str = "") -> dict[str, Prior]:
    """Every prior of a model: the user's where given, else the default."""
    for name in given:
        if name not in slots:
            raise unknown(say("prior"), name, slots, where)
    priors = {}
    for name, slot in slots.items():
        try:
            prior = parse(given.get(name, slot.default), slot.support, slot.unit)
        except InputError as error:
            told = say("prior '{prior}': {problem}", prior=name, problem=error.finding.text)
            raise InputError(error.finding.code, told, place=Place(where) if where else None) from None
        priors[name] = replace(prior, chosen=name in given)
    return priors


def with_chosen(priors: Mapping[str, Prior], names: Collection[str]) -> dict[str, Prior]:
    """The same priors, of which the user chose only these."""
    return {name: replace(prior, chosen=name in names) for name, prior in priors.items()}


def following(slots: Mapping[str, PriorSlot], priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """The priors that the user chose, as far as `slots` takes them, and its defaults for the rest."""
    return resolve(slots, {name: prior.text for name, prior in priors.items() if prior.chosen and name in slots})


def parse(given: Any, support: tuple[float, float] = REAL, unit: str = "") -> Prior:
    """'Beta(3, 2)', 'median=0.6, lower=0.4, upper=0.8', or either as a table."""
    if isinstance(given, Mapping):
        named = dict(given)
        family = named.pop("distribution", None)
        return _named(str(family), [], named, support) if family else _judged([], named, support, unit)
    text = unicodedata.normalize("NFKC", str(given)).replace("−", "-").strip()
    call = re.fullmatch(r"(\w+)\s*\(([^()]*)\)", text)
    if not call and not text.lower().startswith(JUDGED_KEYS):
        raise InputError("prior_form", say("cannot read '{given}'.", given=given), advice=FORMS)
    listed, named = [], {}
    for part in filter(str.strip, (call[2] if call else text).split(",")):
        pair = re.fullmatch(r"\s*([A-Za-z_]+)\s*[=:\s]\s*(\S.*?)\s*", part)
        if not pair:
            listed.append(part.strip())
        elif pair[1].lower() in named:
            raise InputError("prior_form", say("'{name}' is given twice.", name=pair[1]))
        else:
            named[pair[1].lower()] = pair[2]
    if call and call[1].lower() != "median":
        return _named(call[1], listed, named, support)
    return _judged(listed, named, support, unit)


def _arguments(names: tuple[str, ...], listed: list[Any], named: dict[str, Any], unit: str = "") -> dict[str, float]:
    if len(listed) > len(names):
        raise InputError("prior_form", say("too many values; it takes {names:commas}.", names=names))
    given = dict(zip(names, listed, strict=False))
    for name in named:
        if name not in names:
            raise unknown(say("argument"), name, names)
        if name in given:
            raise InputError("prior_form", say("'{name}' is given twice.", name=name))
    return {name: as_number(name, value, unit) for name, value in (given | named).items()}


def as_number(name: str, given: Any, unit: str) -> float:
    try:
        value = float(given)
    except (TypeError, ValueError):
        if not unit or name == "probability":
            raise InputError(
                "prior_number", say("'{name}' must be a number (given {given}).", name=name, given=repr(given))
            ) from None
        from bayesinfra.records.cells.units import parse_quantity

        value = parse_quantity(str(given), unit)
    if not math.isfinite(value):
        raise InputError(
            "prior_number", say("'{name}' must be a finite number (given {given}).", name=name, given=repr(given))
        )
    return value


def _text(value: float) -> str:
    return repr(value).removesuffix(".0")


def _named(name: str, listed: list[Any], named: dict[str, Any], support: tuple[float, float]) -> Named:
    spellings = {family.lower(): family for family in FAMILIES}
    if name.lower() not in spellings:
        raise unknown(say("distribution"), name, FAMILIES)
    name = spellings[name.lower()]
    family = FAMILIES[name]
    given = _arguments(family.parameters, listed, named)
    if len(given) < len(family.parameters):
        raise InputError("prior_form", say("{family} takes {names:commas}.", family=name, names=family.parameters))
    for parameter in family.positive:
        if given[parameter] <= 0:
            told = say(
                "{family}'s {name} must be above 0 (given {given:g}).",
                family=name,
                name=parameter,
                given=given[parameter],
            )
            raise InputError("prior_number", told)
    values = tuple(given[parameter] for parameter in family.parameters)
    lower, upper = family.support(*values)
    if lower >= upper:
        raise InputError("prior_order", say("{family}'s lower must be below its upper.", family=name))
    text = f"{name}({', '.join(map(_text, values))})"
    prior = Named(text, max(lower, support[0]), min(upper, support[1]), name, values)
    if prior.lower >= prior.upper or (prior.is_cut and prior.mass < 0.01):
        told = say(
            "{prior} lies outside the possible values, {low:g} to {high:g}.",
            prior=text,
            low=support[0],
            high=support[1],
        )
        raise InputError("prior_support", told)
    return prior


def _judged(listed: list[Any], named: dict[str, Any], support: tuple[float, float], unit: str) -> Judged:
    given = {"probability": 0.9} | _arguments(JUDGED_KEYS, listed, named, unit)
    if len(given) < len(JUDGED_KEYS):
        raise InputError("prior_form", say("a median needs both its bounds."), advice=FORMS)
    median, low, high, probability = (given[key] for key in JUDGED_KEYS)
    if not support[0] < low < median < high < support[1]:
        told = say(
            "{least:g} < lower < median < upper < {most:g} must hold "
            "(given lower {lower:g}, median {median:g}, upper {upper:g}).",
            least=support[0],
            most=support[1],
            lower=low,
            median=median,
            upper=high,
        )
        raise InputError("prior_order", told)
    if not 0 < probability < 1:
        raise InputError(
            "prior_number", say("probability must lie between 0 and 1 (given {given:g}).", given=probability)
        )
    text = ", ".join(f"{key}={_text(given[key])}" for key in JUDGED_KEYS)
    return Judged(text, *support, median, low, high, probability)
