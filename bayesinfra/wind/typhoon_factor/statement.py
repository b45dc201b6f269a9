"""How a station's true return levels come about (eq. 14)."""

from __future__ import annotations

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesinfra.engine.graph import Graph
from bayesinfra.wind.typhoon_factor.equation import slopes

WIDTHS = 0.2 * 2.0 ** np.arange(6)
"""The sizes that a predictor's effect may have under shrinkage, in m/s for one spread of it."""


def build(graph: Graph) -> None:
    options = graph.structure["options"]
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
    if graph.observed:
        line = (graph.data["centred"] * slopes(graph.model.__getitem__, options, pt)).sum(axis=1)
        response, multiplier = graph.named("line", graph.model["typical"] + line), graph.data["multiplier"]
        if between is not None:
            response += pm.Normal("station_effect", 0, between, dims="station")[graph.data["station_index"]]
        sd = graph.named("sd", pt.sqrt((multiplier * scatter) ** 2 + graph.data["error"] ** 2))
        pm.Normal(
            "v100", graph.named("centre", multiplier * response), sd, observed=graph.observed["v100"], dims="record"
        )
