"""Davison and Smith's method: maximum likelihood."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.engine.results import Table
from bayesinfra.findings.text import said
from bayesinfra.records.table import Records
from bayesinfra.wind.extremes import AnnualMaximum
from bayesinfra.wind.peaks import table
from bayesinfra.wind.peaks.options import PeaksOptions
from bayesinfra.wind.peaks.prepare import storms_of


def reference(setup: Setup[PeaksOptions], records: Records, priors: Priors) -> Iterator[Table]:
    from scipy.stats import genpareto

    storms, period = storms_of(Setup(setup.options, table.freeze(setup, records)), records), setup.options.period
    shape, _, scale = genpareto.fit(storms.excess, 0.0, floc=0, scale=storms.excess.mean())
    rate = len(storms.rows) / storms.series.years
    level = float(AnnualMaximum.of_storms(storms.threshold, rate, scale, shape).return_level(period))
    row = {"threshold": storms.threshold, "storms": len(storms.rows), "rate": rate, "scale": scale, "shape": shape}
    yield Table(said("Maximum likelihood"), pd.DataFrame([row | {said("{period}-year level", period=period): level}]))
