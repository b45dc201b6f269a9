"""Downloads of past weather records from the Japan Meteorological Agency."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesinfra.records.agencies.base import AgencyFile, Field, code, full_rows, overwrite, respell, supply, withhold
from bayesinfra.records.assembly import Supply
from bayesinfra.records.cells import read_number, tidy
from bayesinfra.records.errors import InputError
from bayesinfra.records.headers import Header, split_unit
from bayesinfra.records.layout import is_value
from bayesinfra.records.raw import Cells, Page, left_out, strings

JST = 9.0
QUALITY, HOMOGENEITY, NO_EVENT = FLAGS = ("品質情報", "均質番号", "現象なし情報")
TIME_TITLES = {
    "年月日時": "date", "年月日": "date", "年月": "date", "年": "year", "月": "month", "日": "day", "時": "clock"
}  # fmt: skip
UNUSABLE = {"4": "too few data", "2": "doubtful", "1": "missing", "0": "not observed"}
"""Quality codes. 8 (normal) and 5 (nearly normal) are used, as the agency's own statistics use them."""
MARKS = {"]": "too few data", "#": "doubtful"}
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
HIGH = 0.99
"""A value left out for its quality is pointed out if it is above this share of those used."""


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
    body.columns[first].refuse(late, "must be a date", "Give each download as its own file.")
    full_rows(page, body, titles, dated)
    if not dated.any():
        raise InputError(f"{page.name}: this JMA download has no records.")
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
        names = [replace(columns[first], header="station", text=strings([n] * dated.sum())) for n in stations]
        fields["station"] = lambda: supply(_stack(names))
    present = dict.fromkeys(name for elements in stations.values() for name in elements)
    named = {field: next(filter(present.__contains__, options), None) for field, options in NAMED.items()}
    for field, name in {**named, **{name: name for name in present}}.items():
        if name is not None:
            fields[field] = partial(_element, stations, name, _dates(times))
    companions = {speed: {"direction": direction} for speed, direction in OWN_DIRECTIONS.items()}
    return AgencyFile(fields, left_out(page.name, body.rows[filled & ~dated], "notes"), JST, companions)


def _file_column(elements: dict[str, Element], cells: Cells, labels: list[str]) -> None:
    """Columns are told apart by all their header rows, since one title spans several."""
    title, unit, _ = split_unit(cells.header)
    if re.search("[昼夜]", cells.header):  # the brackets hold a part of the day, not a unit
        title, unit = cells.header, ""
    name = ":".join([title, *(label for label in labels if label not in FLAGS)])
    if not set(labels) & set(FLAGS):
        if name in elements:
            raise InputError(
                f"{cells.file}: '{name}' comes twice for one station. Keep the header rows as downloaded, "
                "and download stations of the same name separately."
            )
        elements[name] = Element(replace(cells, header=name, unit=unit if name == title else ""))
    elif QUALITY in labels and name in elements:
        elements[name].quality = cells
    elif HOMOGENEITY in labels and title in elements:
        elements[title].homogeneity = cells


def _stack(blocks: list[Cells]) -> Cells:
    """Stations that stand side by side, one below the other."""
    text = pa.concat_arrays([block.text for block in blocks])
    rows = np.concatenate([block.rows for block in blocks])
    notes = tuple(note for block in blocks for note in block.notes)
    unit = next((block.unit for block in blocks if block.unit), "")
    withheld = np.concatenate([block.reasons() for block in blocks])
    return Cells(blocks[0].file, blocks[0].header, text, rows, unit=unit, notes=notes, withheld=withheld)


def _times(times: dict[str, Cells], stations: int) -> Supply:
    if set(times) == {"year"}:
        times = {"date": respell(times["year"], lambda year: f"{year.removesuffix('年')}-01-01")}
    parts = {part: _stack([cells] * stations) for part, cells in times.items()}
    return Supply(parts, Header("+".join(cells.header for cells in times.values())))


def _dates(times: dict[str, Cells]) -> Cells:
    """Each row's date as written, for messages."""
    parts = [cells for part, cells in times.items() if part != "clock"]
    joined = pc.binary_join_element_wise(*(cells.text for cells in parts), strings(["-"])[0])
    return replace(parts[0], text=joined, exact=None)


def _element(stations: dict[str, dict[str, Element]], name: str, dates: Cells) -> Supply:
    nothing = replace(overwrite(dates, np.ones(len(dates), bool), ""), header=name)
    return supply(
        _stack([_usable(each[name], station, dates) if name in each else nothing for station, each in stations.items()])
    )


def _usable(element: Element, station: str, dates: Cells) -> Cells:
    written, whose = element.values, station or "the station"
    cells = everything = respell(written, lambda cell: tidy(cell).rstrip(" )]#*"))
    if element.quality is not None:
        codes = respell(element.quality, code)
        rule = f"its {QUALITY} must be 8, 5, 4, 2, 1 or 0"
        codes.refuse(~codes.matches("^[854210]$") & ~cells.blank(), rule)
        for quality, meaning in UNUSABLE.items():
            cells = withhold(cells, codes.matches(f"^{quality}$"), f"{whose} has quality {quality}: {meaning}")
    for mark, meaning in MARKS.items():
        cells = withhold(cells, written.matches(re.escape(mark)), f"{whose} is marked {mark}: {meaning}")
    notes = list(cells.notes)

    # An instrument often fails in the very storm that matters most.
    numbers = everything.each(lambda cell: read_number(cell, "point") or np.nan)
    used, dropped = numbers[~cells.blank()], np.where(cells.blank(), numbers, np.nan)
    if np.isfinite(used).any() and (dropped > np.nanquantile(used, HIGH)).any():
        worst = int(np.nanargmax(dropped))
        message = (
            f"{dropped[worst]:g} at {whose} on {dates[worst]} (row {cells.rows[worst]}) is among the highest "
            "values but is left out for its quality. The true maximum may be at least that."
        )
        notes.append(cells.note("quality", message, warning=True))

    if element.homogeneity is not None:
        series = respell(element.homogeneity, code)
        known = ~series.blank()
        changes = np.flatnonzero(known)[1:][np.diff(series.where(known).distinct()[1]) != 0]
        if len(changes):
            when = ", ".join(f"{dates[index]} (row {cells.rows[index]})" for index in changes[:5])
            message = (
                f"the {HOMOGENEITY} of {whose} changes on {when}: the site or instrument "
                "changed, so records before and after may not be comparable. Consider fitting them apart."
            )
            notes.append(cells.note("inhomogeneous", message, warning=True))
    return replace(cells, notes=tuple(notes))
