"""How a site's measured Weibulls and its annual maxima come about."""

from __future__ import annotations

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesinfra.engine.graph import Graph
from bayesinfra.engine.maths import tensors
from bayesinfra.wind import laws
from bayesinfra.wind.directional import lines
from bayesinfra.wind.extremes import AnnualMaximum
from bayesinfra.wind.gomes_vickery import Gumbel
from bayesinfra.wind.readings import BETWEEN


def build(graph: Graph) -> None:
    graph.prior("weibull_scale", "sector")
    graph.prior("weibull_shape", "sector")
    pm.Deterministic("frequency", pt.sigmoid(pm.Normal("log_odds", 0, 8, dims="sector")), dims="sector")
    if "estimate" in graph.observed:
        _estimates(graph)
    if graph.structure["adds_error"]:
        for name in ("level", "spread"):
            graph.prior(f"method_{name}")
            graph.prior(f"sector_{name}", "sector")
    if graph.structure["spot"]:
        # The maxima are of hourly readings. The true peaks are higher by a factor of which those say nothing.
        graph.prior(BETWEEN)
    if "annual_maximum" in graph.observed:
        _own_maxima(graph)
    if "strongest" in graph.observed:
        _other_years(graph)


def _estimates(graph: Graph) -> None:
    """Each row of a record's or a table's estimates measures its place's three, with errors of a known covariance."""
    data, unknown, estimate = graph.data, graph.model, graph.observed["estimate"]
    pm.Normal("source_error", dims="source")
    parts = pt.log(unknown["weibull_scale"]), pt.log(unknown["weibull_shape"]), unknown["log_odds"]
    scale, shape, odds = (each[data["place"]] for each in parts)
    graph.named("climate", pt.stack([scale, shape, odds], axis=1))
    mean = pt.stack([scale + windiness(graph), shape, odds], axis=1)
    pm.MvNormal("estimate", mean, chol=data["error_root"], observed=estimate, dims=("measurement", "part"))


def _own_maxima(graph: Graph) -> None:
    """The record's annual maxima share its weather, so they lie about the lines of its own Weibulls."""
    data, model, observed = graph.data, graph.model, {"observed": graph.observed["annual_maximum"], "dims": "maximum"}
    line = Gumbel(data["maximum_mode"], data["maximum_scale"])
    mode, scale = lines.with_error(
        line, lambda name: model[name][data["maximum_place"]] if model[name].ndim else model[name]
    )
    watched = AnnualMaximum(mode, scale, xp=pt).over(data["maximum_coverage"])
    if "maximum_ceiling" in data:
        whole = pm.Gumbel.dist(watched.location, watched.scale)
        pm.Censored("annual_maximum", whole, data["maximum_floor"], data["maximum_ceiling"], **observed)
    else:
        laws.maximum("annual_maximum", watched, **observed)


def _other_years(graph: Graph) -> None:
    """The strongest wind from some sectors in a stretch of years, which follows from the climate's own Weibulls."""
    data, unknown, options = graph.data, graph.model, graph.structure["options"]
    parent = unknown["weibull_scale"], unknown["weibull_shape"]
    line = lines.everyday(*parent, unknown["frequency"], data["sd_ratio"], options, tensors())
    if options.adds_error:
        line = lines.with_error(line, unknown.__getitem__)
    if period := graph.structure["factor_period"]:
        # Another fit gives its draws, and these records do not update them.
        factor = pm.HalfFlat("typhoon_factor", dims="sector")
        unweighted = lines.everyday(*parent, 1.0, data["sd_ratio"], options, tensors())
        corrected = lines.with_factor(unweighted, factor, options, period)
        line = Gumbel(*(pt.where(data["is_sector"], *each) for each in zip(corrected, line, strict=True)))
    peak = unknown[BETWEEN] ** data["missed"] if graph.structure["spot"] else 1.0
    annual = AnnualMaximum(line.mode, line.scale, xp=pt).times(peak).over(data["years"][:, None])
    observed = {"observed": graph.observed["strongest"], "dims": "stretch"}
    laws.strongest(
        "strongest",
        annual.location,
        annual.scale,
        data["member"],
        independent=graph.structure["independent"],
        **observed,
    )


def windiness(graph: Graph) -> Any:
    """A source's years were windier or calmer than the climate, in all sectors alike."""
    return graph.data["shared_sd"] * graph.model["source_error"][graph.data["source_index"]]
