"""A column of dates and times, whole or split over several columns."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
from bayesinfra.records.cells.date_spellings import (
    DAY,
    HOUR,
    MONTHS,
    ORDERS,
    SECOND,
    YEARS,
    clock_reading,
    date_readings,
    whole_year,
)
from bayesinfra.records.cells.meaning import is_missing, read_number, tidy
from bayesinfra.records.cells.raw import HEAD_ROWS, Cells, Parsed, strings, to_numpy, trimmed
from bayesinfra.records.phrases import either, short

TIME = "datetime64[ns]"
NOT_A_TIME = np.datetime64("NaT", "ns")
DATE_RULE = say("must be a date such as 2019-10-12 or 2019-10-12 21:00")
DATE_AND_CLOCK = (
    r"^(?P<date>.*?)(?:(?:^|[Tt _,]+|(?P<day>[日)]) *)"
    r"(?P<clock>(?:午[前後] ?)?\d{1,2}(?:[:時].*| ?[AaPp][Mm])))?$"
)
COMPACT = r"^(\d{8})[Tt _]?(\d\d)(\d\d)?(\d\d)?([Zz]|[-+]\d{4})?$"
DASHED_HOUR = r"^(\d{4}-\d\d-\d\d)-(\d\d)$"
ORDER_WORDS = {"dmy": say("day first"), "mdy": say("month first"), "ymd": say("year first")}
CALENDAR = {
    "year": (YEARS[0], YEARS[-1], say("must be a year from {low} to {high}", low=YEARS[0], high=YEARS[-1])),
    "month": (1, 12, say("must be a month from 1 to 12")),
    "day": (1, 31, say("must be a day from 1 to 31")),
}
SERIALS = (10_000, 80_000)
"""Spreadsheet day numbers from 1927 to 2119."""
SERIAL_OF_1970 = 25_569


def read_times(cells: Cells, order: str | None, *, years_only: bool = False) -> Parsed:
    """The cells as times without a zone. With `years_only`, day and month need not be told apart."""
    if (times := _iso(cells)) is not None:
        return Parsed(times, np.isnat(times))
    numbers = cells.plain
    if numbers is not None and are_serials(numbers):
        milliseconds = np.round((numbers - SERIAL_OF_1970) * 86_400_000)
        times = pd.to_datetime(milliseconds, unit="ms").to_numpy(TIME)
        note = cells.note("assumed", say("the numbers are read as a spreadsheet's dates (43750 is 2019-10-12)."))
        return Parsed(times, np.isnan(numbers), (note,))
    dates, clocks = _split(cells)
    days, notes = _days(cells, dates, order, years_only)
    missing = np.isnan(days)
    cells.refuse(
        missing & ~clocks.blank(),
        say("has a time of day but no date"),
        say("Add a column named 'date'."),
        code="no_date",
    )
    since_midnight, zones = _clocks(clocks)
    times = (np.nan_to_num(days).astype("int64") * DAY + since_midnight).astype(TIME)
    times[missing] = NOT_A_TIME
    return _in_one_zone(cells, Parsed(times, missing, notes), zones)


def are_serials(numbers: np.ndarray) -> bool:
    known = numbers[~np.isnan(numbers)]
    return len(known) > 0 and bool(SERIALS[0] < known.min() and known.max() < SERIALS[1])


def join_times(parts: Mapping[str, Cells], order: str | None) -> Parsed:
    """One time from a `date`, or `year`, `month` and `day`; and `clock`, `minute` and `second`."""
    clock = parts.get("clock")
    if clock is not None and "date" in parts and clock.matches(r"^\d{4}[-/年]|^\d+/\d+/\d").any():
        return read_times(clock, order)
    start = read_times(parts["date"], order) if "date" in parts else _calendar(parts)
    if (start.values[~start.missing].astype("int64") % DAY).any():
        return start  # the dates have their own times of day, which the other columns only repeat
    times, missing = start.values, start.missing
    zones = np.full(len(times), np.nan)
    for part, size, top in (("clock", HOUR, 24), ("minute", 60 * SECOND, 59), ("second", SECOND, 86_400)):
        if part not in parts or (times[~missing].astype("int64") % (60 * size if part != "clock" else DAY)).any():
            continue  # absent, or already given by the column before
        cells = parts[part]
        if part == "clock" and cells.matches("[:：]|時.|[AaPp][Mm]|午").any():
            absent = cells.each(is_missing, bool)
            offsets, zones = _clocks(cells)
        else:
            numbers = _part(cells)
            numbers = _hours(cells, numbers) if part == "clock" else numbers
            cells.refuse((numbers < 0) | (numbers > top), say("must be from 0 to {top}", top=top), code="not_a_time")
            absent = np.isnan(numbers)
            offsets = np.round(np.nan_to_num(numbers) * (size // 1000)).astype("int64") * 1000
        times, missing = times + offsets.astype("timedelta64[ns]"), missing | absent
    joined = replace(start, values=np.where(missing, NOT_A_TIME, times), missing=missing)
    return joined if clock is None else _in_one_zone(clock, joined, zones)


def decimal_years(times: np.ndarray) -> np.ndarray:
    """2019-07-02 12:00 is 2019.5."""
    year = times.astype("datetime64[Y]")
    start, end = year.astype(TIME), (year + np.timedelta64(1, "Y")).astype(TIME)
    return np.where(np.isnat(times), np.nan, year.astype(float) + 1970 + (times - start) / (end - start))


def _iso(cells: Cells) -> np.ndarray | None:
    blank = cells.blank()
    try:
        filled = to_numpy(pc.cast(cells.where(~blank).text, pa.timestamp("ns")))
    except pa.ArrowInvalid:
        return None
    times = np.full(len(cells), NOT_A_TIME)
    times[~blank] = filled
    return times


def _split(cells: Cells) -> tuple[Cells, Cells]:
    """Dates apart from times of day: there are few different ones of each, however long the series."""
    text = cells.text
    if not pc.all(pc.string_is_ascii(text)).as_py():
        distinct, codes = cells.distinct()
        text = strings([tidy(cell) for cell in distinct]).take(codes)
    if pc.any(pc.match_substring_regex(text, COMPACT)).as_py():
        text = pc.replace_substring_regex(text, COMPACT, r"\1 \2:\3:\4\5")
        text = pc.replace_substring_regex(text, "::", ":")
    if pc.any(pc.match_substring_regex(text[:HEAD_ROWS], DASHED_HOUR)).as_py():
        text = pc.replace_substring_regex(text, DASHED_HOUR, r"\1 \2:00")
    parts = pc.extract_regex(pc.replace_substring(text, "\n", " "), DATE_AND_CLOCK)
    date = pc.binary_join_element_wise(parts.field("date"), parts.field("day"), strings([""])[0])
    return replace(cells, text=trimmed(date)), replace(cells, text=parts.field("clock"))


def _days(cells: Cells, dates: Cells, order: str | None, years_only: bool) -> tuple[np.ndarray, tuple[Finding, ...]]:
    distinct, codes = dates.distinct()
    found = [date_readings(cell) for cell in distinct]
    absent = np.array([is_missing(cell) or bool(re.fullmatch(r"-9{3,}|9{8}", cell)) for cell in distinct], bool)
    readings = {each: np.array([one.get(each) for one in found], float) for each in ORDERS}
    cells.refuse((np.array([not one for one in found], bool) & ~absent)[codes], DATE_RULE, code="not_a_date")
    unreadable = {each: np.isnan(days) & ~absent for each, days in readings.items()}
    best = order or min(ORDERS, key=lambda each: unreadable[each].sum())
    if order:
        rule = say("must be a date with the {way}, as --date-order says", way=ORDER_WORDS[best], order=best)
    else:
        rule = say("must be a date with the {way}, as the other dates are", way=ORDER_WORDS[best], order=best)
    cells.refuse(unreadable[best][codes], rule, code="mixed_date_orders")
    rivals = [] if order else [each for each in ORDERS if not unreadable[each].any()]
    unit = "datetime64[Y]" if years_only else "datetime64[D]"
    seen = {each: np.nan_to_num(readings[each]).astype("int64").astype("M8[D]").astype(unit) for each in rivals}
    for rival in rivals:
        differ = seen[rival] != seen[best]
        if differ.any():
            first = np.argmax(differ)
            ways = (say("{date} ({way})", date=str(seen[each][first]), way=ORDER_WORDS[each]) for each in rivals)
            rule = say("could be {ways}", ways=either(ways), orders=rivals)
            advice = say("Say which with {flags}.", flags=either(f"--date-order {each}" for each in rivals))
            cells.refuse(differ[codes], rule, advice, code="date_order")
    notes = []
    if not order and any(unreadable[each].any() for each in ORDERS):
        meaning = say("read with the {way}, the only order that fits.", way=ORDER_WORDS[best], order=best)
        notes.append(cells.note("assumed", meaning))
    brief = [i for i, cell in enumerate(distinct) if found[i] and not re.search(r"\d{4}|^\D\D?\d", cell)]
    if brief:
        example = np.datetime64(int(readings[best][brief[0]]), "D")
        meaning = say("two-digit years: '{cell}' is read as {date}.", cell=short(distinct[brief[0]]), date=str(example))
        notes.append(cells.note("assumed", meaning))
    return readings[best][codes], tuple(notes)


def _clocks(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    readings = cells.each(lambda cell: (0, None) if is_missing(cell) else clock_reading(cell), "i8,f8")
    return readings["f0"], readings["f1"]


def _in_one_zone(cells: Cells, parsed: Parsed, zones: np.ndarray) -> Parsed:
    stated = ~np.isnan(zones)
    if not stated.any():
        return parsed
    cells.refuse(~stated & ~parsed.missing, say("has no time zone, though other rows do"), code="no_zone")
    zone = float(zones[stated].min())  # standard time, where summer time is mixed in
    shift = np.round(np.nan_to_num(zones - zone) * 3600).astype("int64").astype("timedelta64[s]")
    notes = parsed.notes
    if shift.any():
        meaning = say("the times are in several zones, and are all put in UTC{zone:+g}.", zone=zone)
        notes += (cells.note("assumed", meaning),)
    return replace(parsed, values=parsed.values - shift, notes=notes, utc_offset=zone)


def _part(cells: Cells) -> np.ndarray:
    def parse(cell: str) -> float:
        text = tidy(cell).casefold()
        if is_missing(text):
            return np.nan
        number = whole_year(text) or MONTHS.get(text) or read_number(text.rstrip("月日時分秒"), "point")
        if number is None and (number := read_number(text, "comma")) is None:
            raise InputError("not_a_number", say("must be a number, as part of a date or time"))
        return number

    values = cells.plain
    return cells.each(parse) if values is None else values


def _hours(cells: Cells, numbers: np.ndarray) -> np.ndarray:
    """Hours from a column of hours, of 1330 for 13:30, or of a spreadsheet's fractions of a day."""
    known = numbers[~np.isnan(numbers)]
    if len(known) and known.max() <= 1 and (known % 1).any():
        return np.round(numbers * 86_400) / 3600
    if 2 * (known >= 100).sum() > len(known):
        cells.refuse(
            (numbers % 100 >= 60) | (numbers % 1 > 0), say("must be an hour, or a time such as 1330"), code="not_a_time"
        )
        return numbers // 100 + numbers % 100 / 60
    cells.refuse(numbers % 0.25 > 0, say("must be a whole hour, or a time such as 13:30"), code="not_a_time")
    return numbers


def _calendar(parts: Mapping[str, Cells]) -> Parsed:
    numbers = {part: _part(parts[part]) for part in ("year", "month", "day") if part in parts}
    for part, (low, high, rule) in CALENDAR.items():
        if part in numbers:
            bad = (numbers[part] < low) | (numbers[part] > high) | (numbers[part] % 1 > 0)
            parts[part].refuse(bad, rule, code="not_a_date")
    day = numbers.get("day", np.ones(len(numbers["year"])))
    count = (numbers["year"] - 1970) * 12 + numbers["month"] - 1
    missing = np.isnan(count + day)
    months = np.nan_to_num(count).astype("int64").astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.nan_to_num(day - 1).astype("int64").astype("timedelta64[D]")
    if "day" in parts:
        parts["day"].refuse(
            (dates.astype("datetime64[M]") != months) & ~missing, say("is not a day of that month"), code="not_a_date"
        )
    return Parsed(np.where(missing, NOT_A_TIME, dates.astype(TIME)), missing)
