"""Cells to values, for each kind of column that a model can declare."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from bayesinfra.findings.text import say
from bayesinfra.records.cells import units
from bayesinfra.records.cells.date_spellings import SECOND, clock_reading, date_readings, whole_year
from bayesinfra.records.cells.dates import SERIAL_OF_1970, are_serials, decimal_years, join_times, read_times
from bayesinfra.records.cells.directions import read_directions
from bayesinfra.records.cells.labels import read_grades, read_names
from bayesinfra.records.cells.marks import without_at_least
from bayesinfra.records.cells.meaning import is_missing, is_number, tidy, to_flag
from bayesinfra.records.cells.numeric import (
    MAYBE_THOUSANDS,
    SETTLE,
    Style,
    as_missing,
    drop_sentinels,
    question_sentinels,
    read_numbers,
)
from bayesinfra.records.cells.raw import Cells, Parsed, to_numpy
from bayesinfra.records.phrases import list_rows
from bayesinfra.records.schema import Column

YEAR_DOT_MONTH = r"^\d{4}\.(0?[1-9]|1[012])$"
DATE_LIKE = r"^[MTSHRmtshr]\d+\.\d|\d[-/:]\d|\d\.\d+\.\d|[A-Za-z]{3}.*\d{2}|年.*月"
DATE_HEADER = re.compile("date|日付|年月|[検査測]日", re.IGNORECASE)
SHORTEST_STEP = 0.01
"""In seconds. Records do not usually follow each other faster; as days, it is a quarter of an hour."""


def read_column(column: Column, parts: Mapping[str, Cells], style: Style, order: str | None, stated: str) -> Parsed:
    """`parts` is the column's cells, or the several columns that make up a time; `stated` is its unit, or ""."""
    cells = next(iter(parts.values()))
    if column.parse and len(parts) == 1:
        plain = replace(column, parse=None)
        return column.parse(cells, lambda own: read_column(plain, {"whole": own}, style, order, stated))
    if len(parts) > 1 or column.kind == "time":
        times = join_times(parts, order) if len(parts) > 1 else read_times(cells, order)
        return times if column.kind == "time" else _as_moments(times, column.unit)
    match column.kind:
        case "text":
            return read_names(cells)
        case "grade":
            return read_grades(cells)
        case "flag":
            flags = cells.each(to_flag)
            return Parsed(flags, np.isnan(flags))
        case "year":
            return _years(cells, order)
        case "moment" if not stated and _are_serials(cells, column):
            meaning = say(
                "the numbers are too large for years, so they are read as a spreadsheet's dates (43750 is 2019-10-12)."
            )
            advice = say("If they are not dates, give their unit with --unit {role}=UNIT.", role=column.name)
            times = replace(read_times(cells, order), notes=(cells.note("unit", meaning, advice, warning=True),))
            return _as_moments(times, column.unit)
        case "moment" if not stated and _are_days(cells, column):
            return _days_as_seconds(cells)
        case "moment":
            return _moments(cells, column, style, order, stated)
        case "direction":
            return read_directions(cells, style, stated)
        case "count":
            return _counts(cells, column, style)
        case _:
            if column.hazard:
                return _hazard(cells, column, style)
            return drop_sentinels(cells, read_numbers(cells, style, column.unit))


def _hazard(cells: Cells, column: Column, style: Style) -> Parsed:
    cells = without_at_least(replace(cells, notes=()))
    parsed = drop_sentinels(cells, read_numbers(cells, style, column.unit))
    if not style.codes_told:
        question_sentinels(cells, parsed)
    return replace(parsed, notes=(*parsed.notes, *cells.notes))


def _counts(cells: Cells, column: Column, style: Style) -> Parsed:
    counts = drop_sentinels(cells, read_numbers(cells, replace(style, whole=True)), counts=True)
    values, rule = counts.values, say("must be a whole number, 0 or more")
    parted = values % 1 > 0
    if not (column.rounded and parted.any() and np.nanmax(values) > 1):  # numbers up to 1 are shares
        cells.refuse((values < 0) | parted, rule, code="not_a_count")
        return counts
    cells.refuse(values < 0, rule, code="not_a_count")
    if not style.decimal and cells.exact is None and cells.matches(MAYBE_THOUSANDS)[parted].all():
        cells.refuse(parted, say("could be a fraction or thousands"), SETTLE, code="decimal_mark")
    rough = bool((values[parted] < 10).mean() > 0.5)
    meaning = say(
        "{count:,} with a fraction, rounded to whole numbers ({rows}).",
        count=parted.sum(),
        rows=list_rows(cells.rows[parted]),
    )
    advice = say("Check that these are counts, not weights.") if rough else None
    note = cells.note("rounded", meaning, advice, warning=rough)
    return replace(counts, values=np.floor(values + 0.5), notes=(*counts.notes, note))


def _named_year(cell: str) -> float:
    return whole_year(cell) or np.nan


def _years(cells: Cells, order: str | None) -> Parsed:
    def parse(cell: str) -> float:
        if season := re.fullmatch(r"(\d{4})[-/](\d\d|\d{4})", tidy(cell)):
            return float(season[1]) if (int(season[1]) + 1) % 100 == int(season[2]) % 100 else np.nan
        if number := re.fullmatch(r"([-+]?\d{1,5})(?:[.,]0{0,2})?|([12])[,. ](\d{3})(?:[.,]0+)?", tidy(cell)):
            return float(number[1] or number[2] + number[3])
        return _named_year(cell)

    years = cells.each(parse)
    dated = np.isnan(years) & ~cells.each(is_missing, bool)
    rule = say("must be a year such as 1959 or 昭和34年, or a date")
    if dated.any():
        dates = cells.where(dated)
        dates.refuse(~dates.matches(DATE_LIKE + r"|^\d{6,}$|[／－．]"), rule, code="not_a_year")
        years[dated] = np.floor(decimal_years(read_times(dates, order, years_only=True).values))
    calendar = ((years > 1000) & (years < 3000)).any()
    codes = (years < 0) | np.isin(years, (9999, 99999)) | (calendar & np.isin(years, (0, 999)) & ~(years == 1).any())
    cells.refuse((years > 9999) & ~codes, rule, code="not_a_year")
    if calendar and not ((years == 1) | ((years > 999) & (years < 1500))).any():
        cells.refuse(
            (years < 1000) & ~codes, say("must have four digits or an era, as the other years do"), code="short_year"
        )
    return as_missing(cells, Parsed(years, np.isnan(years)), codes)


def _as_moments(times: Parsed, unit: str) -> Parsed:
    """Dates as decimal years; or, where the model counts in days or less, as the time since 1970."""
    if units.normalise(unit) in ("days", "hours", "minutes", "s"):
        seconds = (times.values - np.datetime64(0, "ns")) / np.timedelta64(1, "s")
        return replace(times, values=seconds, unit="s")
    return replace(times, values=decimal_years(times.values), unit="years")


def _moments(cells: Cells, column: Column, style: Style, order: str | None, stated: str) -> Parsed:
    numbers = cells.plain
    if numbers is not None:
        if _are_dates(cells, numbers, column):
            return _as_moments(read_times(cells, order), column.unit)
        if not stated and (cells.matches(YEAR_DOT_MONTH) | cells.blank()).all():
            advice = say(
                "If 2019.10 is October 2019, write 2019-10; for decimal years, add --unit {role}=years.",
                role=column.name,
            )
            cells.refuse(
                cells.matches(r"\.1[012]$"),
                say("could be a year and a month, or a decimal year"),
                advice,
                code="year_and_month",
            )
        return drop_sentinels(cells, read_numbers(cells, style, column.unit))
    if cells.matches(r"^\d{1,2}[:：]\d\d").any():
        seconds = cells.each(lambda cell: np.nan if is_missing(cell) else clock_reading(cell)[0] / SECOND)
        return Parsed(seconds, np.isnan(seconds), unit="s")
    dated = cells.matches(DATE_LIKE + r"|[０-９][／－][０-９]")
    if (dated | cells.blank()).all():
        return _as_moments(read_times(cells, order), column.unit)
    years = cells.each(_named_year)
    if not dated.any() and (np.isnan(years) | cells.each(is_number, bool)).all():
        return drop_sentinels(cells, read_numbers(cells, style, column.unit))
    # Dates or named years, perhaps with bare years among them: all are on the calendar.
    rest = np.isnan(years)
    times = read_times(cells.where(rest), order)
    if rest.all():
        return _as_moments(times, column.unit)
    years[rest] = decimal_years(times.values)
    return replace(times, values=years, missing=np.isnan(years), unit="years")


def _are_serials(cells: Cells, column: Column) -> bool:
    numbers = cells.plain if column.unit == "years" and not DATE_HEADER.search(cells.header) else None
    return numbers is not None and are_serials(numbers)


def _are_days(cells: Cells, column: Column) -> bool:
    """Whether times that should be in seconds are a spreadsheet's dates, or its fractions of a day."""
    numbers = cells.plain if column.unit == "s" else None
    if numbers is None:
        return False
    known = numbers[~np.isnan(numbers)]
    steps = np.abs(np.diff(known))
    crowded = steps.any() and np.median(steps[steps > 0]) < SHORTEST_STEP
    return bool(crowded and (are_serials(known) or 0 <= known.min() <= known.max() <= 1))


def _days_as_seconds(cells: Cells) -> Parsed:
    days = np.asarray(cells.plain)
    seconds = np.round((days - SERIAL_OF_1970 * are_serials(days)) * 86_400, 3)
    meaning = say(
        "the numbers are too close together for seconds, so they are read as a spreadsheet's times (0.5 is noon)."
    )
    advice = say("If they are not, put their unit in the header.")
    return Parsed(seconds, np.isnan(seconds), (cells.note("unit", meaning, advice, warning=True),), "s")


def _are_dates(cells: Cells, numbers: np.ndarray, column: Column) -> bool:
    """202310 and 20231012 are not years; nor is 45211 under a header that says date."""
    known = numbers[~np.isnan(numbers)]
    named = DATE_HEADER.search(cells.header) is not None
    if not len(known) or not (named or units.normalise(column.unit) in ("years", "")):
        return False
    if named and are_serials(numbers):
        return True
    lengths = to_numpy(pc.binary_length(cells.text))
    if known.min() < 180_001 or lengths.max() > 14:
        return False
    return named or all(date_readings(cell) for cell in cells.distinct()[0] if cell)
