"""Steps for the sites' friction and the storms' errors.

Without them, the first run of the sampler fails its checks on 20 of 20 data sets of the calibration's
`sites-and-ages`, and on 2 of 20 of `lognormal-half-shared`. With them it fails on none.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesinfra.damage.friction.options import LEARN, FrictionOptions
from bayesinfra.damage.friction.sliding import margin_sd
from bayesinfra.damage.friction.storms import Storms
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.sampling.tuning import Step, Tuning, shrunk


def guides(storms: Storms, options: FrictionOptions) -> dict[str, np.ndarray]:
    """Roughly what each record says of its score, and each site's records of its friction and at what age."""
    from scipy.special import ndtri

    share = (storms.slid + 0.5) / (storms.caissons + 1)
    score = ndtri(share)
    precision = storms.caissons * np.exp(-(score**2)) / (2 * np.pi * share * (1 - share))
    precision[(storms.slid == 0) | (storms.slid == storms.caissons)] = 0  # such a count gives only a bound

    scatter = margin_sd(storms.limit, options)
    shared = (0.5 if options.shared_error == LEARN else options.shared_error) * (options.limit_cov * storms.limit) ** 2
    weight = precision / (scatter**2 + shared * precision * np.bincount(storms.event)[storms.event])
    by_site = {"precision": 1, "pull": storms.limit - scatter * score, "ageing": storms.decades(options)}
    guesses = {f"site_{name}": np.bincount(storms.site, weight * value) for name, value in by_site.items()}
    return guesses | {"rough_score": score, "rough_precision": precision}


def tune(graph: Graph, options: FrictionOptions) -> Tuning:
    import pytensor.tensor as pt

    from bayesinfra.damage.friction.statement import storm_score

    data, unknown = graph.data, graph.model
    steps: dict[str, Step] = {}
    if "site" in graph.sizes:
        pull = data["site_pull"] - (data["site_ageing"] * unknown["age_effect"] if graph.structure["aged"] else 0)
        steps["site_friction"] = shrunk(unknown["friction_mean"], unknown["site_sd"], pull, data["site_precision"])
    if options.shared_error:

        def by_storm(values: Any) -> Any:
            return pt.zeros(graph.sizes["event"])[data["event_index"]].inc(data["rough_precision"] * values)

        score, slope = storm_score(graph, options)
        steps["storm_error"] = shrunk(0, 1, by_storm(slope * (data["rough_score"] - score)), by_storm(slope**2))
    return Tuning(steps)
