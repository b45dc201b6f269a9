"""A file of hazard curves, as the yearly rate at which each intensity is passed at each site."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from bayesinfra.decisions.reading import reading_of, under_table
from bayesinfra.decisions.refusals import bad_key, missing_key
from bayesinfra.decisions.risk.columns import SITE
from bayesinfra.decisions.risk.inputs import HazardKeys
from bayesinfra.decisions.risk.openquake import OpenQuake
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.cells import units
from bayesinfra.records.cells.meaning import tidy
from bayesinfra.records.cells.raw import Cells, Parsed, Usual
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.coordinates import LAT, LON
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import ANY_UNIT, Column, Schema
from bayesinfra.records.table import ROW, Records

MOST_SITES = 20_000
INTENSITIES = (
    "im iml level ground_motion intensity_measure speed wind wind_speed mean_wind gust depth flood_depth "
    "inundation_depth mmi wave_height hs "
    "強さ 地震動強さ 最大加速度 最大速度 計測震度 風速 最大風速 最大瞬間風速 浸水深 波高"
)
RATES = (
    "rate yearly_rate annual_frequency frequency exceedance_rate annual_exceedance_rate lambda afe "
    "annual_frequency_of_exceedance annual_rate_of_exceedance mean_annual_rate_of_exceedance "
    "年超過頻度 年発生頻度"
)
CHANCES = (
    r"(annual|yearly|年)?(exceedance)?(chance|prob(ability)?|poe|aep|(\d+年間?)?超過確率)"
    r"(ofexceedance)?(in)?(\d+(y|yrs?|years?))?"
)
IN_YEARS = re.compile(r"(\d+(?:\.\d+)?)[ _-]?(?:y|年)", re.IGNORECASE)
YEARLY = re.compile(r"annual|yearly|aep|^年", re.IGNORECASE)


def _shares(cells: Cells, usual: Usual) -> Parsed:
    """Every cell may be written as 2%, or every cell as 1/50."""

    def without(mark: str) -> Parsed | None:
        is_marked = (cells.matches(mark) | cells.blank()).all()
        return usual(replace(cells, text=pc.replace_substring_regex(cells.text, mark, ""))) if is_marked else None

    if percent := without(" ?[%％]$"):
        return replace(percent, unit="%")
    periods = without("^1 ?/ ?")
    return replace(periods, values=1 / periods.values) if periods and periods.values.all() else usual(cells)


SCHEMA = Schema(
    (
        Column(
            "intensity", "number", "of the hazard", tuple(INTENSITIES.split()), unit=ANY_UNIT, minimum=0,
            missing="refuse", pattern=r"(pga|pgv).*|p?sa(\d.*)?", hazard=True,
        ),
        Column(
            "annual_rate", "number", "passings a year", tuple(RATES.split()), minimum=0, missing="refuse", parse=_shares
        ),
        Column(
            "chance", "number", "that it is passed in so many years", minimum=0, missing="refuse", pattern=CHANCES,
            parse=_shares,
        ),
        Column(
            "return_period", "number", "mean years between passings", ("period", "rp", "再現期間"), unit="years",
            above=0, missing="refuse",
        ),
        Column("years", "number", "that the chance is in", ("investigation_time",), above=0, beside="chance"),
        SITE, LON, LAT,
    ),
    forms=(("intensity", "annual_rate"), ("intensity", "chance"), ("intensity", "return_period")),
    layouts=(OpenQuake(),),
)  # fmt: skip


@dataclass(frozen=True)
class Curve:
    """One site's, at the intensities above 0 whose rate is finite."""

    site: str
    lon: float
    lat: float
    logs: np.ndarray
    rates: np.ndarray

    def at(self, logs: np.ndarray, *, downwards: bool = False) -> np.ndarray:
        """Straight on log-log axes, and so it goes on above its end; below its start too, if `downwards`."""
        count = np.count_nonzero(self.rates)
        if count == 0:
            return np.zeros(len(logs))
        known, heights = self.logs[:count], np.log(self.rates[:count])
        found = np.exp(np.interp(logs, known, heights))
        if downwards:
            found *= np.exp(_slope(known, heights) * np.minimum(logs - known[0], 0))
        if count < len(self.rates):  # no straight line on those axes reaches 0
            return found * np.interp(logs, self.logs[count - 1 : count + 1], [1, 0])
        return found * np.exp(_slope(known[::-1], heights[::-1]) * np.maximum(logs - known[-1], 0))


def _slope(logs: np.ndarray, heights: np.ndarray) -> float:
    """From the first point to the next of another height; 0 if there is none."""
    other = int(np.argmax(heights != heights[0]))
    return float((heights[other] - heights[0]) / (logs[other] - logs[0])) if other else 0.0


def read_curves(keys: HazardKeys) -> tuple[list[Curve], Records]:
    """The intensities stay in the unit in which they are written, which is the records' `units`."""
    reading = replace(reading_of(keys), units={"intensity": keys.unit} if keys.unit else {})
    with under_table("hazard", "curve"):
        records = _as_written(read_records(keys.curve, SCHEMA, reading))
    role = next(role for _, role in SCHEMA.forms if role in records)
    years = _years(records, keys.years) if role == "chance" else np.ones(1)
    if keys.years is not None and role != "chance":
        raise bad_key("unused_key", "hazard.years", say("the curve gives no chances, so leave this out."))
    with under_table("hazard", "curve"):
        records = records.assign(site=_sites(records), rate=_rates(records, role, years))
        records = replace(records, frame=records.frame.sort_values(["site", "intensity"], kind="stable"))
        _check_falling(records, role)
        return _curves(records), records


def _as_written(records: Records) -> Records:
    unit, written = records.units.get("intensity", ""), records.written_units.get("intensity", "")
    values = units.convert(records.frame["intensity"], unit, written)
    return replace(records.assign(intensity=values), units=records.units | {"intensity": written})


def _years(records: Records, stated: float | None) -> np.ndarray:
    header = tidy(records.headers["chance"])
    named = IN_YEARS.search(header)
    own = numbers(records.frame, "years", float(named[1]) if named else 1.0 if YEARLY.search(header) else np.nan)
    if stated is not None and (other := own[np.abs(own - stated) > 1e-9]).size:
        meaning = say("it is {stated:g}, but the curve's chances are in {own:g} years.", stated=stated, own=other[0])
        raise bad_key("years_differ", "hazard.years", meaning)
    if stated is None and not (own > 0).all():
        raise missing_key("hazard.years", say("The curve gives chances, and does not say in how many years."))
    return own if stated is None else np.full(len(own), stated)


def _rates(records: Records, role: str, years: np.ndarray) -> np.ndarray:
    values, unit = numbers(records.frame, role), records.units.get(role, "")
    if role == "return_period":
        return 1 / values
    if unit == "%" or "%" in tidy(records.headers[role]):
        values = values / 100
    if role == "annual_rate":
        return values
    advice = say("If the chances are percentages, put (%) in the header.")
    records.refuse(values > 1, role, say("must be a chance, from 0 to 1"), advice, code="too_high")
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(-values) / years)


def _sites(records: Records) -> pd.Categorical:
    """By their names, or else numbered by their positions from 1."""
    rows = records.frame
    if "site" in rows:
        records.refuse(rows["site"] == "", "site", say("needs a value"), code="no_value")
        codes, names = pd.factorize(text(rows, "site"))
    else:
        codes, places = pd.factorize(numbers(rows, "lon", 0) + 1j * numbers(rows, "lat", 0))
        names = np.arange(1, len(places) + 1).astype(str)
    if len(names) > MOST_SITES:
        meaning = say("it has {count:,} sites, and the most is {most:,}.", count=len(names), most=MOST_SITES)
        raise InputError("too_many_sites", meaning, place=Place(records.name))
    return pd.Categorical.from_codes(codes, pd.Index(names))


def _check_falling(records: Records, role: str) -> None:
    rows = records.frame
    before = rows[["site", "intensity", "rate"]].shift()
    same_site = rows["site"] == before["site"]
    advice = say("If the file has several curves, name each in a column 'site'.")
    twice = same_site & (rows["intensity"] == before["intensity"])
    records.refuse(twice, "intensity", say("comes twice in one curve"), advice, code="level_twice")
    if (rises := same_site & (rows["rate"] > before["rate"] * (1 + 1e-9))).any():
        rule = say("makes the curve rise at intensity {level:g}", level=rows["intensity"][rises].iloc[0])
        advice = say("A hazard curve says how often each intensity is passed, so it can only fall.")
        records.refuse(rises, role, rule, advice, code="curve_rises")


def _curves(records: Records) -> list[Curve]:
    rows = records.frame
    sites, lon, lat, levels, rates = (
        rows["site"],
        *(numbers(rows, each) for each in ("lon", "lat", "intensity", "rate")),
    )
    usable, curves = (levels > 0) & np.isfinite(rates), []
    for own in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(sites.cat.codes)) + 1):
        first, kept = own[0], own[usable[own]]
        if len(kept) < 2:
            meaning = say("a curve needs at least two intensities above 0 whose chance is below 1.")
            raise InputError("short_curve", meaning, place=Place(records.name, rows[ROW].iloc[first]))
        curves.append(Curve(str(sites.iloc[first]), lon[first], lat[first], np.log(levels[kept]), rates[kept]))
    return curves
