"""The typhoon factor and the true return level of one sector, from its predictors."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from bayesinfra.engine.fitted import Variables
from bayesinfra.engine.options import Setup
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Answer, Estimate, Parameter
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say, say_n, sentences
from bayesinfra.wind.gomes_vickery import Gumbel
from bayesinfra.wind.typhoon_factor.equation import Equation, coefficients
from bayesinfra.wind.typhoon_factor.options import TyphoonOptions
from bayesinfra.wind.typhoon_factor.prepare import FactorFit
from bayesinfra.wind.typhoon_factor.terms import NAMES, TERMS

WORTH_SAYING = 0.01


def parameters(setup: Setup[TyphoonOptions], units: Mapping[str, str]) -> Mapping[str, Parameter]:
    unit = setup.options.unit
    return {
        "coefficient": Parameter("the intercept, and the change for one unit of each predictor"),
        "residual_sd": Parameter("scatter of a sector about the equation", unit),
        "station_sd": Parameter("scatter of whole stations", unit),
        "station_effect": Parameter("how far a station stands above the equation", unit),
    }


def derived(fit: FactorFit) -> Variables:
    return {"coefficient": (("term",), coefficients(fit.draws, fit.options))}


def predicted(setup: Setup[TyphoonOptions]) -> Mapping[str, Quantity]:
    inputs = [Input("u100", "the Weibull's return level; from x3 and x4 if left out", "m/s", None, True, above=0)]
    for term in TERMS.values():
        most = 100 if term.unit == "%" else None
        names = {term.name: term.description, term.symbol: f"the same as {term.name}"}
        inputs += [Input(k, text, term.unit, None, True, minimum=0, maximum=most) for k, text in names.items()]
    inputs.append(Input("station", "a fitted station; a new site if left out", optional=True, kind="label"))
    texts = {
        "typhoon_factor": "φ = V100/U100 for one sector, scatter included",
        "v100": "that sector's return level, scatter included",
    }
    return {name: Quantity(text, partial(_predict, name), tuple(inputs)) for name, text in texts.items()}


def _predict(quantity: str, fit: FactorFit, **inputs: list[Any] | None) -> Iterator[Estimate | Finding]:
    given = {name: values for name, values in inputs.items() if values is not None}
    equation, places = Equation.of(fit), []
    for combination in itertools.product(*given.values()):
        at = dict(zip(given, combination, strict=True))
        place = _complete(at, fit.options)
        places.append(place)
        if "station" in at and not equation.effects:
            advice = say("Leave out 'station', or fit with --set station_effect=true.")
            raise InputError("bad_input", say("This fit has no station effects."), advice=advice)
        if "station" in at and at["station"] not in equation.effects:
            raise unknown(say("station"), at["station"], equation.effects)
        factor, cut = equation.factor(place, place["u100"], fit.rng("scatter"), station=at.get("station", ""))
        draws, unit = (factor[:, 0] * place["u100"], "m/s") if quantity == "v100" else (factor[:, 0], "")
        yield Estimate(quantity, draws, at, unit)
        if cut[0] > WORTH_SAYING:
            yield Finding(
                "cut", say("At {at}, {share:percent} of the draws were below 0 and cut.", at=at, share=cut[0])
            )
    yield from equation.outside({name: [place[name] for place in places] for name in equation.predictors})


def _complete(at: Mapping[str, Any], options: TyphoonOptions) -> dict[str, Any]:
    """The inputs by their readable names, with U100."""
    for term in TERMS.values():
        if term.name in at and term.symbol in at:
            told = say(
                "'{name}' and '{symbol}' are the same predictor: give one of them.", name=term.name, symbol=term.symbol
            )
            raise InputError("same_predictor", told)
    place = {NAMES.get(name, name): value for name, value in at.items()}
    if "u100" not in place and {"gumbel_mode", "gumbel_scale"} <= place.keys():
        place["u100"] = Gumbel(place["gumbel_mode"], place["gumbel_scale"]).paper_level(options.period)
    absent = [term.label for term in options.terms if term.name not in place]
    if absent := absent + ([] if place.get("u100") else ["u100"]):
        raise InputError(
            "missing_input", say("This prediction needs {absent:all}: give each as --at NAME=VALUE.", absent=absent)
        )
    return place


def answer(fit: FactorFit) -> Answer:
    rows, equation = fit.prepared, Equation.of(fit)
    if len(rows):
        place = {name: float(values.mean()) for name, values in (rows.values | {"u100": rows.u100}).items()}
        what = say_n(
            "a new site's sector like the average of the {count:,} row",
            "a new site's sector like the average of the {count:,} rows",
            len(rows),
        )
    else:
        place = _complete({name: term.typical for name, term in TERMS.items()} | {"typhoons": 5}, fit.options)
        what = say("an assumed typical sector with 5 typhoons in 28 years")
    factor = Estimate("typhoon_factor", equation.factor(place, place["u100"], fit.rng("scatter"))[0][:, 0])
    told = say(
        "For {what} (U = {u100:number} m/s), the {period:g}-year typhoon factor is {found}.",
        what=what,
        u100=place["u100"],
        period=fit.options.period,
        found=factor.phrase(fit.interval),
    )
    meaning = say("The factor is the sector's true wind divided by U, so it can be under 1.")
    of_u = say("U is the wind that everyday winds would give if they always blew from that sector.")
    return Answer(sentences(told, meaning, of_u), [factor])
