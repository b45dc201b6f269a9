"""What a fit of a user's model says: its unknowns, and the outcome of one more record."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from bayesinfra.custom import table
from bayesinfra.custom.prepare import OwnFit, outcome
from bayesinfra.engine.options import Options, Setup
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Answer, Estimate, Parameter
from bayesinfra.findings.language import marked
from bayesinfra.findings.text import say

LISTED, QUOTED = 4, 2


def parameters(setup: Setup[Options], units: Mapping[str, str]) -> dict[str, Parameter]:
    facts = setup.frozen
    return {
        name: Parameter(marked("an unknown") if name in facts["free"] else marked("worked out from the unknowns"))
        for name in facts["variables"]
        if name not in facts["by_record"]
    }


def answer(fit: OwnFit) -> Answer:
    every = list(fit.parameter_estimates())
    found = [each for each in every if not each.at][:LISTED] or every[:LISTED]
    told = []
    for each in found[:QUOTED]:
        name = say("{name} ({at})", name=each.name, at=each.at) if each.at else each.name
        told.append(say("{name} is {found}", name=name, found=each.phrase(fit.interval)))
    return Answer(say("In the model {model}, {found}.", model=fit.spec.name, found=told), found)


def predicted(setup: Setup[Options]) -> dict[str, Quantity]:
    facts = setup.frozen
    inputs = tuple(
        Input(
            each.name,
            each.description,
            each.unit,
            kind="label" if each.kind == "text" else "number",
            optional=each.name in facts.get("flags", ()),
        )
        for each in table.schema(setup).columns
        if each.name in facts["columns"] and each.name not in facts["observed"]
    )
    described = "the {} of one more record; a label that the fit lacks is a new one"
    return {name: Quantity(described.format(name), partial(_one_more, name), inputs) for name in facts["observed"]}


def _one_more(name: str, fit: OwnFit, /, **given: list[Any] | None) -> Iterator[Estimate]:
    stated = {column: values for column, values in given.items() if values}
    places = [dict(zip(stated, values, strict=True)) for values in itertools.product(*stated.values())]
    found = outcome(fit, name, pd.DataFrame(places, index=range(len(places))))
    drawn = found.simulate(fit.rng("predict"))
    for place, draws in zip(places, drawn.T, strict=True):
        yield Estimate(name, draws, place, fit.units.get(name, ""))
