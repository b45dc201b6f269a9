"""How a station's true return levels come about (eq. 14)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.engine.graph import Graph
from bayesinfra.wind.typhoon_factor.options import TyphoonOptions

WIDTHS = 0.2 * 2.0 ** np.arange(6)
"""The sizes that a predictor's effect may have under shrinkage, in m/s for one spread of it."""


def build(graph: Graph, options: TyphoonOptions) -> None:
    graph.prior("typical")
    scatter = graph.prior("residual_sd")
    if options.prior == "shrinkage":
        # A horseshoe: normals whose widths are half-Cauchy about `usual`. A ladder of widths leaves it no funnel.
        usual, widths = graph.prior("shrinkage"), WIDTHS * options.size
        weights = pt.special.softmax(-pt.log(widths / usual + usual / widths), axis=-1)
        pm.NormalMixture("effect", weights, np.zeros(len(widths)), sigma=widths, dims="predictor")
    else:
        for name in options.predictors:
            graph.prior(name)
    between = graph.prior("station_sd") if options.station_effect else None
    if graph.structure["records"]:
        response, multiplier = equation(graph, options), graph.data["multiplier"]
        if between is not None:
            response += pm.Normal("station_effect", 0, between, dims="station")[graph.data["station_index"]]
        sd = pt.sqrt((multiplier * scatter) ** 2 + graph.data["error"] ** 2)
        pm.Normal("v100", multiplier * response, sd, observed=graph.observed["v100"], dims="record")


def equation(graph: Graph, options: TyphoonOptions) -> Any:
    """Each row's V, or its factor, by the straight line alone."""
    unknown = graph.model
    if options.prior == "shrinkage":
        slopes = unknown["effect"] / np.array([term.spread for term in options.terms])
    else:
        slopes = pt.stack([unknown[name] for name in options.predictors])
    return unknown["typical"] + (graph.data["centred"] * slopes).sum(axis=1)
