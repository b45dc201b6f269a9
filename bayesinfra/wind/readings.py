"""What a series measures, and the peaks of wind that fall between its readings."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from bayesinfra.engine.fitted import Fitted
from bayesinfra.engine.options import Chosen, Setup
from bayesinfra.engine.priors.slots import PriorSlot
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say
from bayesinfra.records.cells import hazards
from bayesinfra.records.schema import Column
from bayesinfra.records.table import Records
from bayesinfra.wind.annual import HOUR, usual_gap

Kind = Literal["wind", "gust", "other"]
BETWEEN = "between_readings"
BetweenReadings = Annotated[bool, Field(description="allow for the peaks of wind that fall between spot readings")]
MEANING = "the strongest ten minutes of a storm over its highest hourly reading"
PRIOR = PriorSlot("LogNormal(0.15, 0.04)", MEANING, watch=False)
"""As `python -m evidence FOLDER readings` estimates it."""
ASSUMED = say("Peaks fall between the readings as they do at the stations behind the prior 'between_readings'.")
IS_PEAK = Column("is_peak", "flag", "yes where a reading is the highest since the one before")
PEAK_HEADER = re.compile(r"max|peak|highest|最大|最高", re.IGNORECASE)
AVERAGING_HOURS, DAILY_HOURS = 1 / 6, 23


def kind_of(records: Records) -> Kind:
    """A speed that nothing names is taken for a mean wind."""
    measure = records.measure
    if measure == hazards.GUST:
        return "gust"
    is_wind = measure in (hazards.WIND, hazards.MEAN_WIND) or (not measure and records.units.get("value") == "m/s")
    return "wind" if is_wind else "other"


def with_peaks_marked(records: Records) -> Records:
    """A series whose header says that each value is a maximum misses nothing, however far apart its values are."""
    if "time" not in records or "is_peak" in records or not PEAK_HEADER.search(records.headers.get("value", "")):
        return records
    return records.assign(is_peak=1.0) if step_hours(records.frame["time"].dropna()) < DAILY_HOURS else records


def step_hours(times: pd.Series) -> float:
    return usual_gap(np.sort(times.to_numpy().astype("datetime64[s]").astype(float)), HOUR) / HOUR


def missed(hours: ArrayLike) -> np.ndarray:
    """The power of the hourly factor for readings so many hours apart: 0 for ten minutes, 1 for an hour, 2 for six.

    Values a day or more apart are taken to be the day's or the month's maximum, as agencies publish them.
    """
    periods = np.maximum(np.asarray(hours) / AVERAGING_HOURS, 1)
    return np.where(np.asarray(hours) < DAILY_HOURS, np.log(periods) / np.log(1 / AVERAGING_HOURS), 0).round(3)


def suited(setup: Setup[Chosen], records: Records) -> Setup[Chosen]:
    return setup.freezing(measured=kind_of(records))


def measured(setup: Setup[Any]) -> Kind:
    """Wind, until records say otherwise."""
    return cast(Kind, setup.frozen.get("measured", "wind"))


def of_station(station: str, told: Text) -> Text:
    """A sentence about one station's records."""
    return say("{station}: {told}", station=station, told=told) if station else told


def unallowed(station: str, hours: float) -> list[Finding]:
    """For readings far apart of something else than a mean wind, of whose peaks nothing is known here."""
    if not 1.5 < hours < DAILY_HOURS:
        return []
    told = say("The readings are {hours:g} hours apart.", hours=hours)
    why = say("Unless each is the peak since the last, they miss peaks and the return levels are too low.")
    return [Finding("sampling_interval", of_station(station, told), evidence=why)]


def remark(fit: Fitted[Any], power: float) -> Finding:
    told = say(
        "The readings are taken as spot values, which miss the peaks between them, so the levels are raised by about "
        "{raised:percent}, with that allowance's own uncertainty.",
        raised=np.median(fit.draws(BETWEEN)) ** power - 1,
    )
    advice = say("If each is the highest since the last, use --set between_readings=false.")
    return Finding(BETWEEN, told, advice=advice, severity="note")
