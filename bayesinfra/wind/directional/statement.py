"""How a site's measured Weibulls and its annual maxima come about."""

from __future__ import annotations

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesinfra.engine.graph import Graph
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.readings import BETWEEN


def build(graph: Graph, options: DirectionalOptions) -> None:
    data = graph.data
    scale, shape = graph.prior("weibull_scale", "sector"), graph.prior("weibull_shape", "sector")
    odds = pm.Normal("log_odds", 0, 8, dims="sector")
    pm.Deterministic("frequency", pt.sigmoid(odds), dims="sector")
    pm.Normal("source_error", dims="source")

    # Each row of a record's or a table's estimates measures its place's three, with errors of a known covariance.
    place, estimate = data["place"], graph.observed["estimate"]
    mean = pt.stack([pt.log(scale)[place] + windiness(graph), pt.log(shape)[place], odds[place]], axis=1)
    pm.MvNormal("estimate", mean, chol=data["error_root"], observed=estimate, dims=("measurement", "part"))
    if not options.adds_error:
        return

    # Real annual maxima are higher or lower than eq. 4 says, and scatter more or less: at the site, and by sector.
    level = graph.prior("method_level") * graph.prior("sector_level", "sector")
    spread = graph.prior("method_spread") * graph.prior("sector_spread", "sector")
    if graph.structure["spot"]:
        # The maxima below are of hourly readings. The true peaks are higher by a factor of which those say nothing.
        graph.prior(BETWEEN)
    if graph.structure["maxima"]:
        place = data["maximum_place"]
        mode, width = data["maximum_mode"] * level[place], data["maximum_scale"] * (level * spread)[place]
        pm.Gumbel("annual_maximum", mode, width, observed=graph.observed["annual_maximum"], dims="maximum")


def windiness(graph: Graph) -> Any:
    """A source's years were windier or calmer than the climate, in all sectors alike."""
    return graph.data["shared_sd"] * graph.model["source_error"][graph.data["source_index"]]
