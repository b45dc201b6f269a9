"""One simulated data set, fitted as a user's would be."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np

from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.job import plan
from bayesinfra.store.fit import Fit
from calibration.scenario import Truth, find


def run(key: str, number: int) -> dict[str, Any]:
    """Each truth's rank, as the share of the posterior below it; the widest interval; and any alarm."""
    scenario = find([key])[key]
    rng = np.random.default_rng([zlib.crc32(key.encode()), number])
    records, truths = scenario.simulate(rng)
    model = scenario.file or scenario.model
    fit = plan(model, records, options=scenario.options, priors=scenario.priors, seed=number).fit(Fit)
    ranks, widths = {}, {}
    for truth in truths:
        draws = _draws(fit, truth)
        below, ties = np.sum(draws < truth.value), np.sum(draws == truth.value)
        place = words.where({**(truth.inputs or {}), **truth.at})
        label = f"{truth.name} ({place})" if place else truth.name
        ranks[label] = float((below + rng.uniform() * (ties + 1)) / (len(draws) + 1))
        widths[label] = float(np.ptp(np.quantile(draws, [0.05, 0.95])) / (abs(truth.value) or 1))
    misfit = any(note.code == "misfit" for note in fit.warnings)
    return {"ranks": ranks, "width": max(widths.values()), "sampled": fit.diagnostics.ok, "misfit": misfit}


def _draws(fit: Fit, truth: Truth) -> np.ndarray:
    found = fit.elements(truth.name) if truth.inputs is None else fit.evaluate(truth.name, truth.inputs)
    wanted = {name: words.plain(value) for name, value in truth.at.items()}
    (match,) = (
        each
        for each in found
        if isinstance(each, Estimate)
        and each.name == truth.name
        and all(words.plain(each.at.get(name)) == value for name, value in wanted.items())
    )
    return np.asarray(match.draws)
