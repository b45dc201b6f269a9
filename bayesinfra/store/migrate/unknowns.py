"""A posterior of format 1 holds some of the statement's unknowns in another form, from which they are worked out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.fitted import Variables
from bayesinfra.engine.scores import departures
from bayesinfra.store.fit import AnyFit, Fit


def completed(fit: AnyFit) -> AnyFit:
    found = RECOVERED[fit.spec.kind](fit) if fit.spec.kind in RECOVERED else {}
    return fit.with_draws({name: each for name, each in found.items() if name not in fit.posterior})


def _fragility(fit: Fit) -> Variables:
    median, by = fit.draws("median"), ("group",) if "group" in fit.posterior.dims else ()
    gaps = np.diff(np.log(median)) / fit.draws("dispersion")[..., None]
    first = {"first_median": (by, median[..., 0])}
    return first | {"state_gap": ((*by, "upper_state"), gaps)} if gaps.size else first


def _maxima(fit: Fit) -> Variables:
    found: dict[str, Any] = {}
    if fit.data.structure["shared"]:
        # The earliest fits had no pivot. The common level bears on nothing that is simulated or scored.
        none = np.zeros((fit.size, len(fit.prepared.pools)))
        common = ("common_shift", "common_stretch") if fit.options.pooling == "partial" else ()
        found = dict.fromkeys(common, (("group",), none))
        found["pivot"] = ("group",), fit.draws("pivot_free") if "pivot_free" in fit.posterior else none
    if "location_contrast_free" in fit.posterior:
        basis = fit.data.arrays["basis"]
        found["location_contrast"] = ("contrast",), fit.draws("location") @ basis
        found["scale_contrast"] = ("contrast",), np.log(fit.draws("scale")) @ basis
    return found


def _directional(fit: Fit) -> Variables:
    """Each source's error is drawn from its normal law, given the climate."""
    measured, (scale, shape, share) = (
        fit.prepared.measured,
        map(fit.draws, ("weibull_scale", "weibull_shape", "frequency")),
    )
    source, names = pd.factorize(measured.source)
    places = pd.Index(fit.labels("sector")).get_indexer(measured.place)
    climate = np.log(np.dstack([scale, shape, share / (1 - share)]))
    weights, member = np.linalg.inv(measured.covariance)[:, 0] * measured.shared[:, None], np.eye(len(names))[source]
    precision = 1 + weights[:, 0] * measured.shared @ member
    pull = ((measured.estimate - climate[:, places]) * weights).sum(axis=2) @ member
    errors = pull / precision + departures(fit, "source", names) / np.sqrt(precision)
    return {"log_odds": (("sector",), climate[..., 2]), "source_error": (("source",), errors)}


RECOVERED: Mapping[str, Callable[[Fit], Variables]] = {
    "fragility": _fragility,
    "maxima": _maxima,
    "directional": _directional,
}
