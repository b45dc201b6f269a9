"""How damage records come about.

P(state ≥ k) = F(ln(intensity / median_k) / dispersion) for an asset at an unknown place in an unknown event, but for
any `bend`. An event departs from those curves, and a place from its event's, each in a way that leaves them as they
are on average.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesinfra.damage.fragility import law
from bayesinfra.damage.fragility.bend import Bend
from bayesinfra.damage.fragility.field import trend
from bayesinfra.damage.fragility.field.gaussian import LEAST_VARIANCE, Spread
from bayesinfra.damage.fragility.field.law import Field, covariance
from bayesinfra.engine import maths
from bayesinfra.engine.graph import Graph


def build(graph: Graph) -> None:
    data, form, m = graph.data, graph.structure["form"], maths.tensors()
    _curves(graph)
    if "bend_reference" in data:
        graph.prior("bend")
    if "covariate" in graph.sizes:
        graph.prior("covariate_effect", "covariate")
    if "event" in graph.sizes:
        graph.prior("event_sd")
        pm.Normal("event_departure", dims="event")
    if form.is_scattered:
        graph.prior("site_sd")
    if graph.structure["padded"]:
        graph.prior("false_ones")

    score = graph.named("score_in_event", in_event(graph, data))
    if "term" in graph.sizes:
        tilt = pm.Normal("event_tilt", 0, graph.prior("slope_sd"), dims=("event", "term"))
        score += (tilt[data["event_index"]] * data["tilt_arms"]).sum(axis=1)
    if "spot_index" in data:
        score = _at_places(graph, score)
    graph.named("reach", law.chances(m, graph.named("score", score), form.link))
    pm.CustomDist(
        "damage", data["total"], score.T, *about_sites(graph, data),
        logp=form.logp, random=form.random, signature="(),(k),(j),(),(),()->(j)", dtype="int64",
        class_name="DamageCounts", observed=graph.observed["damage"], dims=("site", "damage_state"),
    )  # fmt: skip


def _curves(graph: Graph) -> None:
    by = ("group",) if "group" in graph.sizes else ()

    def of_groups(name: str, prior: str, typical: str, spread: str, *dims: str) -> Any:
        if sd := graph.structure.get("curves_sd"):  # their shapes travel better than their levels
            spread_of = sd if name == "first_median" else sd / 2
            return pm.LogNormal(name, graph.data[f"published_{name}"], spread_of, dims=(*by, *dims) or None)
        if not graph.structure["pooled"]:
            return graph.prior(prior, (*by, *dims) or None, called=name)
        centre = graph.prior(prior, dims or None, called=typical)
        sd = graph.model[spread] if spread in graph.model.named_vars else graph.prior(spread)
        return pm.LogNormal(name, pt.log(centre), sd, dims=(*by, *dims))

    median = of_groups("first_median", "median", "typical_median", "group_sd")[..., None]
    dispersion = of_groups("dispersion", "dispersion", "typical_dispersion", "shape_sd")
    if "upper_state" in graph.sizes:  # the medians rise, so that the curves never cross
        gaps = of_groups("state_gap", "state_gap", "typical_gap", "shape_sd", "upper_state")
        median = pt.concatenate([median, median * pt.exp(dispersion[..., None] * gaps.cumsum(axis=-1))], axis=-1)
    pm.Deterministic("median", median, dims=(*by, "state"))


def in_event(graph: Graph, sites: Mapping[str, Any]) -> Any:
    """States by sites: ln(intensity / median) / dispersion; or, where events depart, the probit in each site's own."""
    unknown = graph.model
    load, log_median, dispersion = sites["log_intensity"], pt.log(unknown["median"]), unknown["dispersion"]
    if "intensity_sd" in sites:
        reach = graph.prior("map_range")
        error = Field("map_error", 1.0, reach, 0.0, sites["spot_position"], sites["spot_event"], dims="spot")
        load += sites["intensity_sd"] * error[sites["spot_index"]]
    if "bend_reference" in graph.data:
        bend = Bend(unknown["bend"], graph.data["bend_reference"])
        dispersion *= bend.slope(pt, log_median[..., 0])
        load, log_median = bend.load(pt, load), bend.load(pt, log_median)
    threshold = pt.atleast_2d(log_median).T / dispersion
    if "group" in graph.sizes:
        threshold, dispersion = threshold[:, sites["group_index"]], dispersion[sites["group_index"]]
    if "covariate" in graph.sizes:
        load -= (sites["covariates"] * unknown["covariate_effect"]).sum(axis=1)
    score = load / dispersion - threshold
    if "event" not in graph.sizes:
        return score
    # The curves of one event are its own. Another is `event_apart` times as far from them as from those of all.
    sd = unknown["event_sd"] * sites["event_apart"] if "event_apart" in sites else unknown["event_sd"]
    probit = law.as_probit(maths.tensors(), score, graph.structure["link"])
    return law.departed(pt, probit, sd**2, sd * unknown["event_departure"][sites["event_index"]])


def _at_places(graph: Graph, score: Any) -> Any:
    """A spot is a counted site, or the lone assets of one cell or district, in one event."""
    data, spread = graph.data, Spread.of({name: graph.prior(name) for name in graph.structure["place_unknowns"]})
    parameters = spread.sd, spread.reach, spread.own_sd, data["spot_position"], data["spot_sharing"]
    departure, is_placed = Field("place_departure", *parameters, dims="spot"), data["spot_index"] >= 0
    shift = is_placed * departure[data["spot_index"]]
    if "trend" in graph.sizes:
        shift += _trend(graph, departure, parameters)
    return law.departed(pt, score, is_placed * spread.variance, shift)


def _trend(graph: Graph, departure: Any, parameters: tuple[Any, ...]) -> Any:
    """At each site; `parameters` are those of the spots' `departure`."""
    data = graph.data
    line = pm.Normal("survey_trend", 0, trend.PRIOR_SD, dims="trend")
    if "trend_weights" in data:
        weights = data["trend_weights"]
        by_chance = weights @ covariance(*parameters) @ weights.T + LEAST_VARIANCE * pt.eye(2)
        pm.Potential("trend_by_chance", pm.logp(pm.MvNormal.dist(pt.zeros(2), by_chance), line + weights @ departure))
    return data["trend_arms"][:, 0] * line[0] + data["trend_arms"][:, 1] * line[1]


def about_sites(graph: Graph, sites: Mapping[str, Any]) -> tuple[Any, ...]:
    """What `law.Form` takes after the scores."""
    unknown = graph.model.named_vars
    site_sd = unknown["site_sd"] * sites["shared"] if "site_sd" in unknown else 0.0
    return sites["counted"], site_sd, sites["truncated"], unknown.get("false_ones", 0.0)
