"""Downloads of past weather records from the Japan Meteorological Agency."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import Text, say
from bayesinfra.records.agencies.base import (
    NOTES,
    AgencyFile,
    Field,
    code,
    constant,
    full_rows,
    joined_time,
    respell,
    stack,
    supply,
    withhold,
)
from bayesinfra.records.agencies.reports import noting_lost_peak
from bayesinfra.records.cells.headers import split_unit
from bayesinfra.records.cells.marks import as_lower_bounds, may_be_bound
from bayesinfra.records.cells.meaning import tidy
from bayesinfra.records.cells.raw import Cells, Page, strings
from bayesinfra.records.layout.assembly import Supply
from bayesinfra.records.layout.header_rows import is_value
from bayesinfra.records.table import left_out

JST = 9.0
QUALITY, HOMOGENEITY, NO_EVENT = FLAGS = ("品質情報", "均質番号", "現象なし情報")
TIME_TITLES = {
    "年月日時": "date", "年月日": "date", "年月": "date", "年": "year", "月": "month", "日": "day", "時": "clock"
}  # fmt: skip
TOO_FEW, DOUBTFUL = say("too few data"), say("doubtful")
UNUSABLE = {"4": TOO_FEW, "2": DOUBTFUL, "1": say("missing"), "0": say("not observed")}
"""Quality codes. 8 (normal) and 5 (nearly normal) are used, as the agency's own statistics use them."""
MARKS = {"]": TOO_FEW, "#": DOUBTFUL}
"""What a download made for display has in place of the codes; `)` is nearly normal."""
NAMED = {
    "speed": ("風速", "最大風速"),
    "direction": ("風速:風向", "最大風速:風向", "風向"),
    "gust": ("最大瞬間風速",),
    "gust_direction": ("最大瞬間風速:風向",),
    "mean_speed": ("平均風速",),
}
OWN_DIRECTIONS = {
    "gust": "gust_direction",
    "最大瞬間風速": "gust_direction",
    "mean_speed": "最多風向",
    "平均風速": "最多風向",
}
GROWS = re.compile("最大|最高|最深|合計|降水|降雪")
"""Maxima and totals. With too few data they are still lower bounds, and the agency's own extremes use them."""


@dataclass
class Element:
    """One station's column of values, and the columns of flags that follow it."""

    values: Cells
    quality: Cells | None = None
    homogeneity: Cells | None = None


def title_row(rows: list[list[str]]) -> int | None:
    """The row of element titles, if these are the first rows of a download."""
    stamped = any(tidy(cell).startswith("ダウンロードした時刻") for row in rows for cell in row[:2])
    for index, row in enumerate(rows):
        flagged = any(cell in FLAGS for below in rows[index + 1 : index + 4] for cell in below)
        if next(filter(None, row), "") in TIME_TITLES and (stamped or flagged):
            return index
    return None


def read(page: Page, rows: list[list[str]], at: int) -> AgencyFile:
    titles = rows[at]
    first = next(index for index, title in enumerate(titles) if title)
    start = next((i for i in range(at + 1, len(rows)) if any(rows[i][first : first + 1])), len(rows))
    body = page.body(start, titles)
    filled = body.filled()
    # Files joined end to end have header lines in the middle, which might be another station's.
    dated = body.columns[first].each(is_value, bool)
    late = filled & ~dated & (body.rows < body.rows[dated].max(initial=0))
    body.columns[first].refuse(
        late, say("must be a date"), say("Give each download as its own file."), code="not_a_date"
    )
    full_rows(page, body, titles, dated)
    if not dated.any():
        raise InputError("no_records", say("this JMA download has no records."), place=Place(page.name))
    columns = [column.where(dated) for column in body.columns]

    times: dict[str, Cells] = {}
    stations: dict[str, dict[str, Element]] = {}
    above = rows[at - 1] if at and len(rows[at - 1]) > 1 else []
    for index, title in enumerate(titles):
        if title in TIME_TITLES:
            times.setdefault(TIME_TITLES[title], columns[index])
        elif title:
            labels = [row[index] for row in rows[at + 1 : start] if index < len(row) and row[index]]
            station = tidy(above[index]) if index < len(above) else ""
            _file_column(stations.setdefault(station, {}), columns[index], labels)

    fields: dict[str, Field] = {"time": partial(_times, times, len(stations))}
    if "" not in stations:
        fields["station"] = lambda: supply(stack([constant(columns[first], "station", name) for name in stations]))
    present = dict.fromkeys(name for elements in stations.values() for name in elements)
    named = {field: next(filter(present.__contains__, options), None) for field, options in NAMED.items()}
    elements = [name for name in present if ":" not in name]
    named["value"] = named["speed"] or (elements[0] if len(elements) == 1 else None)
    for field, name in {**named, **{name: name for name in present}}.items():
        if name is not None:
            fields[field] = partial(_element, stations, name, _dates(times))
    companions = {speed: {"direction": direction} for speed, direction in OWN_DIRECTIONS.items()}
    return AgencyFile(fields, (*left_out(page.name, body.rows[filled & ~dated], NOTES), *body.notes), JST, companions)


def _file_column(elements: dict[str, Element], cells: Cells, labels: list[str]) -> None:
    """Columns are told apart by all their header rows, since one title spans several."""
    title, unit, _ = split_unit(cells.header)
    if re.search("[昼夜]", cells.header):  # the brackets hold a part of the day, not a unit
        title, unit = cells.header, ""
    name = ":".join([title, *(label for label in labels if label not in FLAGS)])
    if not set(labels) & set(FLAGS):
        if name in elements:
            meaning = say("'{header}' comes twice for one station.", header=name)
            advice = say("Keep the header rows as downloaded, and download stations of the same name separately.")
            raise InputError("header_twice", meaning, advice=advice, place=Place(cells.file))
        elements[name] = Element(replace(cells, header=name, unit=unit if name == title else ""))
    elif QUALITY in labels and name in elements:
        elements[name].quality = cells
    elif HOMOGENEITY in labels and title in elements:
        elements[title].homogeneity = cells


def _times(times: dict[str, Cells], stations: int) -> Supply:
    if set(times) == {"year"}:
        times = {"date": respell(times["year"], lambda year: f"{year.removesuffix('年')}-01-01")}
    return joined_time({part: stack([cells] * stations) for part, cells in times.items()})


def _dates(times: dict[str, Cells]) -> Cells:
    """Each row's date as written, for messages."""
    parts = [cells for part, cells in times.items() if part != "clock"]
    joined = pc.binary_join_element_wise(*(cells.text for cells in parts), strings(["-"])[0])
    return replace(parts[0], text=joined, exact=None)


def _element(stations: dict[str, dict[str, Element]], name: str, dates: Cells) -> Supply:
    blocks = (
        _usable(each[name], station or say("the station"), dates) if name in each else constant(dates, name, "")
        for station, each in stations.items()
    )
    return supply(stack(list(blocks)))


def _flags(element: Element, bare: Cells, whose: Text | str) -> Iterator[tuple[np.ndarray, Text, Text]]:
    """For each code or mark that the agency puts on a value: the cells with it, what it means, and how that is told."""
    if element.quality is not None:
        codes = respell(element.quality, code)
        rule = say("its {flag} must be 8, 5, 4, 2, 1 or 0", flag=QUALITY)
        codes.refuse(~codes.matches("^[854210]$") & ~bare.blank(), rule, code="unknown_quality")
        for each, meant in UNUSABLE.items():
            reason = say("{station} has quality {quality}: {meant}", station=whose, quality=each, meant=meant)
            yield codes.matches(f"^{each}$"), meant, reason
    for mark, meant in MARKS.items():
        reason = say("{station} is marked {mark}: {meant}", station=whose, mark=mark, meant=meant)
        yield element.values.matches(re.escape(mark)), meant, reason


def _usable(element: Element, whose: Text | str, dates: Cells) -> Cells:
    written, name = element.values, element.values.header
    cells = everything = respell(written, lambda cell: tidy(cell).rstrip(" )]#*"))
    grows = GROWS.search(name) and may_be_bound(name) and ":" not in name
    bounds = np.zeros(len(cells), bool)
    for flagged, meant, reason in _flags(element, everything, whose):
        if grows and meant is TOO_FEW:
            bounds |= flagged
        else:
            cells = withhold(cells, flagged, reason)
    cells = noting_lost_peak(cells, everything, dates, whose)
    cells = cells.noting(*_changes(element.homogeneity, cells, whose, dates))
    if (bounds := bounds & ~cells.blank()).any():
        why = say("{station} has too few data (quality 4, or ])", station=whose)
        cells = as_lower_bounds(cells, bounds, why)
    return cells


def _changes(homogeneity: Cells | None, cells: Cells, whose: Text | str, dates: Cells) -> list[Finding]:
    if homogeneity is None:
        return []
    series = respell(homogeneity, code)
    known = ~series.blank()
    changes = np.flatnonzero(known)[1:][np.diff(series.where(known).distinct()[1]) != 0]
    if not len(changes):
        return []
    when = [say("{date} (row {line})", date=dates[index], line=cells.rows[index]) for index in changes[:5]]
    meaning = say(
        "the {flag} of {station} changes on {when:commas}: the site or instrument changed, "
        "so records before and after may not be comparable.",
        flag=HOMOGENEITY,
        station=whose,
        when=when,
    )
    return [cells.note("inhomogeneous", meaning, say("Consider fitting them apart."), warning=True)]
