"""What a fragility fit says of a coming disaster."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from bayesinfra.damage.fragility import options
from bayesinfra.damage.fragility.bend import Bend
from bayesinfra.damage.fragility.curves import Curves
from bayesinfra.damage.fragility.options import FragilityOptions
from bayesinfra.damage.fragility.published import Published
from bayesinfra.damage.fragility.sites import NOTHING
from bayesinfra.damage.fragility.survey import FragilityFit
from bayesinfra.damage.labels import NEW, UNNAMED
from bayesinfra.engine.options import Setup
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Answer, Estimate, Parameter
from bayesinfra.findings.errors import unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, amount, say, say_n, sentences, span

Results = Iterator[Estimate | Finding]


def parameters(setup: Setup[FragilityOptions], units: Mapping[str, str]) -> dict[str, Parameter]:
    return {
        "median": Parameter("intensity at which half of the assets reach the state", _unit_of_intensity(setup, units)),
        "dispersion": Parameter("standard deviation of the logarithm of capacity"),
        "bend": Parameter(options.BEND),
        "group_sd": Parameter("scatter of the log median between pooled groups"),
        "covariate_effect": Parameter(options.EFFECT),
        "site_sd": Parameter(options.SITE_SD),
        "field_sd": Parameter(options.FIELD_SD),
        "field_range": Parameter(options.FIELD_RANGE, "km"),
        "district_sd": Parameter(options.DISTRICT_SD),
        "place_sd": Parameter(options.PLACE_SD),
        "false_ones": Parameter(options.FALSE_ONES),
        "event_sd": Parameter(options.EVENT_SD),
        "event_departure": Parameter("how much harsher each event was than its intensities say, in event_sd"),
    }


def answer(fit: FragilityFit) -> Answer:
    survey = fit.prepared
    medians, states = list(fit.elements("median", unit(fit))), survey.states[1:]
    of_first, of_last = medians[:: len(states)], medians[len(states) - 1 :: len(states)]
    ends, first = _ends(fit, of_first)
    what = (
        say("The median capacity") if states == [1] else say("The median capacity for state {state}", state=states[0])
    )
    if fit.measure:
        what = say("{what}, in {measure},", what=what, measure=fit.measure)
    rows = of_first if len(states) == 1 else [*of_first, *of_last]
    further = []
    if len(states) > 1:
        last_ends, last = _ends(fit, of_last)
        ends = [*ends, *last_ends]
    if survey.group_count == 1:
        rows = [*medians, *fit.elements("dispersion")]
        further += [say("For state {state} it {found}.", state=states[-1], found=last)] if len(states) > 1 else []
        further.append(say("The dispersion is {found}.", found=rows[-1].phrase(fit.interval)))
    if survey.options.covariates:
        further.append(say("This is at the records' mean covariates."))
    thin = say("The records are too few to settle {groups:few}.", groups=list(survey.thin_groups))
    told = sentences(
        say("{what} {found}.", what=what, found=first),
        _above_records(fit, ends),
        thin if survey.thin_groups else None,
        *further,
        say("The median capacity is the intensity at which half of the assets reach a state."),
    )
    return Answer(told, rows, [each.at for each in rows].index(ends[0].at))


def _ends(fit: FragilityFit, medians: list[Estimate]) -> tuple[list[Estimate], Text]:
    """Of one state's medians, the least and the greatest of the groups with enough records; and their phrase."""
    survey, thin = fit.prepared, fit.prepared.thin_groups
    quoted = [name for name in survey.groups if name not in thin] or sorted(thin, key=lambda name: -thin[name])[:1]
    ordered = [each for each in medians if not quoted or each.at["group"] in quoted]
    ordered.sort(key=lambda each: float(np.median(np.asarray(each.draws))))
    ends = [ordered[0], ordered[-1]][: len(ordered)]
    told = [each.phrase(fit.interval) for each in ends]
    if survey.group_count > 1:
        told = [say("{found} for {group}", found=t, group=each.at["group"]) for t, each in zip(told, ends, strict=True)]
    if len(told) == 1:
        return ends, say("is {found}", found=told[0])
    return ends, say("runs from {least} to {greatest}", least=told[0], greatest=told[1])


def _above_records(fit: FragilityFit, medians: list[Estimate]) -> Text | None:
    greatest = float(np.exp(fit.prepared.sites.log_intensity.max(initial=-np.inf)))
    above = sum(np.median(np.asarray(each.draws)) > greatest for each in medians)
    if not (above and greatest) or fit.prepared.published:
        return None
    which = say_n("The highest median is", "{count} of these {all} medians are", above, all=len(medians))
    return say(
        "{which} extrapolated beyond the greatest intensity on record, {greatest}.",
        which=which if len(medians) > 1 else say("The median is"),
        greatest=amount(greatest, unit(fit)),
    )


def groups(fit: FragilityFit) -> list[str]:
    """The groups of `fitted_curves`: those of the records, then `new` if they are pooled; none if there are none."""
    named = fit.labels("group") if "group" in fit.posterior.dims else []
    return [*named, NEW] if "group_sd" in fit.posterior else named


def group_index(fit: FragilityFit, names: list[str]) -> np.ndarray:
    """Each name's place among them; −1 where the fit has no curves for it."""
    known = groups(fit)
    other = len(known) - 1 if NEW in known else -1 if known else 0
    lone = len(known) == 1
    return np.array([known.index(n) if n in known else 0 if lone and n == UNNAMED else other for n in names])


def fitted_curves(fit: FragilityFit, most: int | None = None, gain: Any = 0.0) -> Curves:
    """`gain` is what covariates add to the log capacity, as a column of draws."""
    curves = _unbent_curves(fit, most)
    if "bend" not in fit.posterior:
        return curves.stronger(gain)
    return curves.bent(Bend(fit.draws("bend", most)[:, None], fit.prepared.usual_log_intensity), gain)


def _unbent_curves(fit: FragilityFit, most: int | None) -> Curves:
    dispersion = fit.draws("dispersion", most)
    count, link = len(dispersion), fit.options.link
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


def unit(fit: FragilityFit, column: str = "intensity") -> str:
    return _unit_of_intensity(fit.spec, fit.units) if column == "intensity" else fit.units.get(column, "")


def _unit_of_intensity(setup: Setup[FragilityOptions], units: Mapping[str, str]) -> str:
    published = Published.of(setup)
    return units.get("intensity", published.unit if published else "")


def _chosen(fit: FragilityFit, group: list[str] | None) -> list[tuple[int, dict[str, Any]]]:
    known = groups(fit)
    for name in group or []:
        if name not in known:
            advice = say("For a group with no records, give --at group={new}.", new=NEW)
            advice = advice if NEW in known else say("For a group with no records, fit with --set pooling=partial.")
            raise unknown(say("group"), name, known).advising(advice)
    return [(known.index(name), {"group": name}) for name in group or known] or [(0, {})]


def _beyond(fit: FragilityFit, index: int, at: dict[str, Any], intensities: Iterable[float]) -> Iterator[Finding]:
    if fit.prepared.published:
        return
    seen = fit.prepared.sites
    own = seen.log_intensity if at.get("group") == NEW else seen.log_intensity[seen.group == index]
    low, high = np.exp([own.min(), own.max()]) if len(own) else (0.0, 0.0)
    if far := [x for x in intensities if x > 0 and not low * (1 - 1e-9) <= x <= high * (1 + 1e-9)]:
        which = (
            say("For {at}, intensity {far:numbers}", at=at, far=far) if at else say("Intensity {far:numbers}", far=far)
        )
        told = say(
            "{which} is outside the records ({seen}): the curve's assumed shape decides.",
            which=which,
            seen=span(low, high, unit(fit)),
        )
        yield Finding("extrapolation", told)


def _strengthened(fit: FragilityFit, given: dict[str, list[float] | None]) -> Iterator[tuple[Curves, dict[str, Any]]]:
    """The curves at each combination of the covariates given; any other is at its mean."""
    survey, names = fit.prepared, fit.options.covariates
    for values in itertools.product(*(given[name] or [mean] for name, mean in zip(names, survey.centre, strict=True))):
        gain = fit.draws("covariate_effect") @ ((values - survey.centre) / survey.scale) if names else np.zeros(1)
        at = {name: value for name, value in zip(names, values, strict=True) if given[name]}
        yield fitted_curves(fit, gain=gain[:, None]), at


def _chances(name: str, fit: FragilityFit, intensity: list[float], group: list[str] | None, **given: Any) -> Results:
    states = fit.prepared.states[name == "exceedance" :]
    logs = np.array([np.log(each) if each else NOTHING for each in intensity])
    for index, at in _chosen(fit, group):
        for curves, covariates in _strengthened(fit, given):
            found = (curves.exceedance if name == "exceedance" else curves.state_probability)(index, logs)
            found[found < 1e-300] = 0
            for (column, state), (point, level) in itertools.product(enumerate(states), enumerate(intensity)):
                yield Estimate(name, found[column, :, point], at | covariates | {"state": state, "intensity": level})
        yield from _beyond(fit, index, at, intensity)


def _capacity(fit: FragilityFit, probability: list[float], group: list[str] | None, **given: Any) -> Results:
    for index, at in _chosen(fit, group):
        middles = []
        cases = itertools.product(_strengthened(fit, given), enumerate(fit.labels("state")), probability)
        for (curves, covariates), (column, state), chance in cases:
            draws = np.exp(curves.log_capacity(index, chance)[column])
            middles.append(float(np.median(draws)))
            yield Estimate("capacity", draws, at | covariates | {"state": state, "probability": chance}, unit(fit))
        yield from _beyond(fit, index, at, middles)


def predicted(setup: Setup[FragilityOptions]) -> dict[str, Quantity]:
    covariates = setup.options.covariates
    where = (
        Input("group", "a group of the fit, or 'new' if they are pooled", optional=True, kind="label"),
        *(Input(name, "a covariate", partial(unit, column=name), optional=True) for name in covariates),
    )
    at = (Input("intensity", "of the hazard, in the fit's unit", unit, minimum=0), *where)
    chance = Input("probability", "the share of assets that reach the state", above=0, below=1)
    return {
        "exceedance": Quantity("the chance of reaching each state or a worse one", partial(_chances, "exceedance"), at),
        "state_probability": Quantity("the chance of exactly each state", partial(_chances, "state_probability"), at),
        "capacity": Quantity("the intensity at which a given share reaches each state", _capacity, (chance, *where)),
    }
