"""The paper's own method on a user's records, in NumPy: point estimates, and frequency as the paper treats it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.engine.results import Table
from bayesinfra.findings.text import said
from bayesinfra.records.table import Records
from bayesinfra.wind import gomes_vickery
from bayesinfra.wind.directional import typhoons
from bayesinfra.wind.directional.compass import ALL
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.directional.own_maxima import OwnMaxima
from bayesinfra.wind.directional.prepare import Evidence
from bayesinfra.wind.gomes_vickery import Gumbel
from bayesinfra.wind.typhoon_factor.terms import published_speed

PERIODS = (2, 5, 10, 20, 50, 100)


def point_predictors(evidence: Evidence, frozen: Mapping[str, Any]) -> pd.DataFrame:
    """x1 to x10 by place, from a record's maximum-likelihood Weibulls, or else from the table as printed."""
    if evidence.series is not None:
        parent = [*np.exp(evidence.parents.estimate[:, :2].T), evidence.parents.frequency]
    else:
        parent = [*map(evidence.stated, ("weibull_scale", "weibull_shape")), evidence.stated("frequency") / 100]
    values = typhoons.predictors(evidence, frozen, *(each[None] for each in parent))
    return pd.DataFrame({name: each[0] for name, each in values.items()}, pd.Index(evidence.places, name="sector"))


def unweighted(x: pd.DataFrame) -> Gumbel:
    return Gumbel(x["gumbel_mode"].to_numpy(), x["gumbel_scale"].to_numpy())


def lengthened(sectors: Gumbel, years: float, long_record: float) -> Gumbel:
    """The paper's record-length correction: each distribution times its own u47/u15, or the like."""
    ratio = sectors.paper_level(long_record) / sectors.paper_level(years)
    return Gumbel(sectors.mode * ratio, sectors.scale * ratio)


def weighted_level(sectors: Gumbel, frequency: np.ndarray, period: float) -> float:
    """The speed at which Σ P(U > speed)·f is 1/period: the conversion of the paper's Fig. 5. NaN if there is none."""
    from scipy.optimize import brentq

    def excess(speed: float) -> float:
        return float(-np.expm1(-sectors.rate(speed)) @ frequency - 1 / period)

    return float(brentq(excess, 0, sectors.level(period).max() + 1)) if excess(0) > 0 else np.nan


def reference(setup: Setup[DirectionalOptions], records: Records, priors: Priors) -> Iterator[Table]:
    evidence = Evidence.usable(records.frame, setup.options)
    x = point_predictors(evidence, setup.frozen)
    scale, shape, frequency = (x[name].to_numpy() for name in ("weibull_scale", "weibull_shape", "frequency"))
    sd, u100 = evidence.sd_ratio * gomes_vickery.weibull_sd(scale, shape), unweighted(x).paper_level(100)
    inside = evidence.line(scale, shape, frequency / 100)
    columns = {"f (%)": frequency, "c": scale, "k": shape, "σu": sd, "mode": x["gumbel_mode"], "1/a": x["gumbel_scale"]}
    columns |= {"U50": unweighted(x).paper_level(50), "U100": u100, "U100 with f": inside.paper_level(100)}
    note = said(
        "Speeds in m/s. The paper's values take the wind as always blowing from the sector; the last has f inside."
    )
    yield Table(said("Gomes and Vickery by sector (eq. 4)"), pd.DataFrame(columns, x.index).reset_index(), note)

    factor = (published_speed(x) / u100).drop(ALL, errors="ignore")
    if factor.notna().any():
        factor = factor.reindex(x.index).to_numpy()
        longest = gomes_vickery.corrected(gomes_vickery.period_maximum(unweighted(x)), factor)
        frame = x[["typhoons", "moderate_of_sector", "strong_of_sector"]].set_axis(["x5", "x9", "x10"], axis=1)
        frame = frame.assign(**{"φ100": factor, "φ·U100": factor * u100, "mode": longest.mode, "1/a*": longest.scale})
        note = said("The last two are of the 100-year maximum, corrected as for Table 7; that gives less than φ·U100.")
        yield Table(said("The published typhoon factor (eqs. 14 and 15)"), frame.dropna().reset_index(), note)
    if evidence.maxima is not None and evidence.maxima.enough:
        yield from _from_maxima(evidence.maxima, x, evidence.options.long_record)


def _from_maxima(maxima: OwnMaxima, x: pd.DataFrame, long_record: float) -> Iterator[Table]:
    raised, years = maxima.raised, int(maxima.directed.sum())
    v100 = raised.paper_level(100)
    columns = {"mode": maxima.as_read.mode, "1/a": raised.scale, "raised mode": raised.mode, "V100": v100}
    frame = pd.DataFrame(columns | {"φ100": v100 / unweighted(x).paper_level(100)}, x.index).reset_index()
    note = said(
        "Gringorten's fit to {years} years, raised by (1/a)·ln {periods:.3g}.", years=years, periods=maxima.periods
    )
    yield Table(said("The sectors' own annual maxima (eqs. 7 to 13)"), frame, note)

    known = np.flatnonzero(~np.isnan(raised.mode[:-1]))
    if not len(known):
        return
    sectors, frequency = Gumbel(raised.mode[known], raised.scale[known]), x["frequency"].to_numpy()[known] / 100
    longer = lengthened(sectors, years, long_record)
    rows = [
        {
            "period": period,
            "Σ P·f": weighted_level(sectors, frequency, period),
            f"Σ P·f, times u{long_record:g}/u{years}": weighted_level(longer, frequency, period),
            "any sector": float(gomes_vickery.level_of_any(sectors, period)),
            "all winds' maxima": raised.level(period)[-1],
        }
        for period in PERIODS
    ]
    note = said(
        "Speeds in m/s. The paper weights each sector's chance by its frequency, after scaling its speeds to "
        "a longer record (long_record). A sector's annual maxima already hold its frequency, so that counts "
        "it twice, on the unsafe side; 'any sector' counts it once, with the sectors independent."
    )
    yield Table(said("From sectors to all directions (Fig. 5)"), pd.DataFrame(rows), note)
