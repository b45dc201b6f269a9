"""The usual method for fragility curves: maximum likelihood, each group by itself, with no prior."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility.law import Link
from bayesinfra.damage.fragility.options import FragilityOptions
from bayesinfra.damage.fragility.rough import rough_fit
from bayesinfra.damage.fragility.sites import Sites, cells
from bayesinfra.damage.fragility.survey import Survey
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.engine.results import Table
from bayesinfra.findings.text import said
from bayesinfra.records.table import Records


def likeliest(sites: Sites, link: Link) -> tuple[np.ndarray, float, float] | None:
    """Medians, dispersion and log likelihood of one group; None where no finite curve is likeliest."""
    from scipy.optimize import minimize

    if not sites.counts.any(axis=0).all() or sites.separated(np.arange(sites.top)):
        return None
    sites = replace(sites, group=0 * sites.group).gathered(*cells(sites.counted, sites.log_intensity))
    rough, top = rough_fit(sites, 1, link), sites.top

    def loss(step: np.ndarray) -> float:
        return -float(rough.log_likelihood((rough.point + rough.sd * step)[None], sites).sum())

    with np.errstate(over="ignore", invalid="ignore"):
        best = minimize(loss, np.zeros(top + 1), method="BFGS", jac="3-point")
        curves = rough.curves((rough.point + rough.sd * best.x)[None])
    # Damage that does not rise with intensity sends the dispersion off to infinity.
    dispersion = float(curves.dispersion[0, 0])
    return (np.exp(curves.log_median[0, 0]), dispersion, -float(best.fun)) if dispersion < 50 else None


def reference(setup: Setup[FragilityOptions], records: Records, priors: Priors) -> Iterator[Table]:
    survey, link = Survey.of(records.frame, setup.choosing(places=False).options), setup.options.link
    rows, lacking = [], False
    for name, seen in survey.members():
        found = likeliest(seen, link)
        lacking |= found is None
        medians, dispersion, height = found or (np.full(survey.top, np.nan), np.nan, np.nan)
        for state, median in zip(survey.states[1:], medians, strict=True):
            row = {"state": state, "median": median, "dispersion": dispersion, "log_likelihood": height}
            rows.append(({"group": name} if name else {}) | row)
    note = said("Each group by itself, with the {link} link, no prior, and every asset independent.", link=link)
    if lacking:
        note += " " + said(
            "A blank has no maximum: a state was never seen, or intensity separates the states completely, or "
            "damage does not rise with it. `fit` still answers, and says what the prior supplied."
        )
    yield Table(said("Maximum likelihood"), pd.DataFrame(rows), note)
