"""Steps for the sites' friction and the storms' errors.

Without them, the first run of the sampler fails its checks on 20 of 20 data sets of the calibration's
`sites-and-ages`, and on 2 of 20 of `lognormal-half-shared`. With them it fails on none.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesinfra.damage.friction.options import LEARN
from bayesinfra.damage.friction.sliding import margin_sd
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.sampling.tuning import Effort, Step, Tuning, shrunk


def effort(data: Data) -> Effort:
    if data.structure["aged"]:
        return Effort(draws=1500, target_accept=0.95)
    return Effort(target_accept=0.95) if data.coords else Effort()


def guides(data: Data, slid: np.ndarray) -> dict[str, np.ndarray]:
    """Roughly what each record says of its score, and each site's records of its friction and at what age."""
    from scipy.special import ndtri

    options, arrays = data.structure["options"], {name: np.asarray(values) for name, values in data.arrays.items()}
    caissons, limit, event = arrays["caissons"], arrays["limit_friction"], arrays["event_index"]
    share = (slid + 0.5) / (caissons + 1)
    score = ndtri(share)
    precision = caissons * np.exp(-(score**2)) / (2 * np.pi * share * (1 - share))
    precision[(slid == 0) | (slid == caissons)] = 0  # such a count gives only a bound

    scatter = margin_sd(limit, options)
    shared = (0.5 if options.shared_error == LEARN else options.shared_error) * (options.limit_cov * limit) ** 2
    weight = precision / (scatter**2 + shared * precision * np.bincount(event)[event])
    by_site = {"precision": 1, "pull": limit - scatter * score, "ageing": arrays["decades"]}
    guesses = {f"site_{name}": np.bincount(arrays["site_index"], weight * value) for name, value in by_site.items()}
    return guesses | {"rough_score": score, "rough_precision": precision}


def steps(graph: Graph) -> Tuning:
    import pytensor.tensor as pt

    data, unknown = graph.data, graph.model
    found: dict[str, Step] = {}
    if "site" in graph.sizes:
        pull = data["site_pull"] - (data["site_ageing"] * unknown["age_effect"] if graph.structure["aged"] else 0)
        found["site_friction"] = shrunk(unknown["friction_mean"], unknown["site_sd"], pull, data["site_precision"])
    if "event" in graph.sizes:

        def by_storm(values: Any) -> Any:
            return pt.zeros(graph.sizes["event"])[data["event_index"]].inc(data["rough_precision"] * values)

        score, slope = graph.steps["usual_probit"], graph.steps["slope"]
        found["storm_error"] = shrunk(0, 1, by_storm(slope * (data["rough_score"] - score)), by_storm(slope**2))
    return Tuning(found)
