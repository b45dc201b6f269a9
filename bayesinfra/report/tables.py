"""Results as cells of text, the same on the terminal and in a report."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import pandas as pd

from bayesinfra.engine.results import LOPSIDED, STATISTICS, Ranged, Row, Share, Table, is_lopsided, spelt
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.language import translated
from bayesinfra.findings.text import Text, heading, said, say, say_n
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import Step

Place = tuple[str, str, str]
LETTER_WIDTH = 0.68
"""In ems: a bold digit in the widest of the usual fonts."""


@dataclass(frozen=True)
class Cells:
    """`numeric` columns are set flush right. `omitted` rows were cut from the end. `note` goes beneath."""

    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    omitted: int = 0
    note: str = ""


def statistics(row: Row) -> dict[str, str]:
    """A row's numbers; null stands for a value without bound."""
    text = {key: spelt(row, key) for key in STATISTICS} | {"sd": words.number(row["sd"], digits=2)}
    if row["sd"] == 0 and row["lower"] == row["upper"]:
        text |= {"sd": "", "lower": "", "upper": ""}
    return text


def estimate_cells(
    rows: Sequence[Row], interval: float, most: int | None = None, place_units: Mapping[str, str] | None = None
) -> Cells:
    shown = rows[:most]
    places = list(dict.fromkeys(name for row in shown for name in row["at"]))
    units = ["unit"] if any(row["unit"] for row in shown) else []
    ends = [words.level(round((1 + side * interval) / 2, 9)) for side in (-1, 1)]
    headings = [heading(translated(name), (place_units or {}).get(name, "")) for name in places]
    numbers = list(map(statistics, shown))
    titles = dict(zip(STATISTICS, ("mean", "sd", "median", *ends), strict=True))
    if not any(each["sd"] for each in numbers):
        titles = {"mean": "value"}
    header = ["", *headings, *units, *titles.values()]
    body = [
        [
            row["name"] + " *" * ("from_prior" in row),
            *(words.plain(row["at"].get(name, "")) for name in places),
            *(translated(row[name]) for name in units),
            *(text[key] for key in titles),
        ]
        for row, text in zip(shown, numbers, strict=True)
    ]
    numeric = [False] * (len(header) - len(titles)) + [True] * len(titles)
    notes = [_why_lopsided(shown)]
    if any("from_prior" in row for row in shown):
        notes.insert(0, said("* Rests mostly on the prior: the records say little of it."))
    return Cells(header, body, numeric, len(rows) - len(shown), " ".join(notes).strip())


def worded(name: object) -> str:
    """'return_level' as a reader would have it."""
    return translated(re.sub(r"(?<= )sd\b", "scatter", str(name).replace("_", " ")))


def in_words(cells: Cells, meanings: Mapping[str, str] | None = None) -> Cells:
    """A table of estimates for a page. With `meanings`, each name's stands at its first row, and the code name last."""
    header = [said("standard deviation") if name == "sd" else worded(name) for name in cells.header]
    if meanings is None:
        return replace(cells, header=header, rows=[[worded(name), *rest] for name, *rest in cells.rows])
    rows, last = [], None
    for marked, *rest in cells.rows:
        name = marked.removesuffix(" *")
        meaning, code = (
            ("", "") if name == last else (translated(meanings.get(name, worded(name))).replace("`", ""), name)
        )
        rows.append([meaning + marked.removeprefix(name), *rest, code])
        last = name
    return replace(cells, header=[*header, said("name")], rows=rows, numeric=[*cells.numeric, False])


def _why_lopsided(rows: Iterable[Row]) -> str:
    return translated(LOPSIDED) if any(map(is_lopsided, rows)) else ""


def placing(*sides: Sequence[Row]) -> Callable[[Row], Place]:
    """What tells rows apart on each side of a change: name, place and unit.

    A lone place called 'all' says nothing. A level is quoted for the last year on record, and is still the same answer
    a year later.
    """
    telling = {key for rows in sides for row in rows for key, value in row["at"].items() if value != "all"}
    if all(len({row["at"].get("year") for row in rows} - {None}) <= 1 for rows in sides):
        telling.discard("year")
    return lambda row: (
        row["name"],
        said("{at}", at={k: v for k, v in row["at"].items() if k in telling}),
        translated(row["unit"]),
    )


def change_cells(
    before: Sequence[Row], after: Sequence[Row], interval: float, most: int | None = None, centre: str | None = None
) -> Cells:
    """Each estimate on both sides of a change, by the `centre` that the answer quotes, or else by its mean."""
    centre = centre or "mean"

    def brief(row: Row | None) -> str:
        if row is None:
            return "–"
        text = statistics(row)
        ends = {end: text[end] for end in ("lower", "upper")}
        return said("{value} ({lower} to {upper})", value=text[centre], **ends) if text["lower"] else text[centre]

    place = placing(before, after)
    old, new = {place(row): row for row in before}, {place(row): row for row in after}
    keys = list(new | old)
    body = [[*each, brief(old.get(each)), brief(new.get(each))] for each in keys[:most]]
    sides = [f"{side}: {translated(centre)} ({words.level(interval)})" for side in (said("before"), said("after"))]
    shown = [side[each] for each in keys[:most] for side in (old, new) if each in side]
    note = _why_lopsided(shown) if centre == "mean" else ""
    return Cells(["", "", "", *sides], body, [False, False, False, True, True], len(keys) - len(body), note)


def cell(value: Any, exact: bool = False) -> str:
    if value is None or (not isinstance(value, str) and pd.isna(value)):
        return ""
    if isinstance(value, bool):
        return said("yes") if value else said("no")
    if isinstance(value, pd.Timestamp):
        return value.isoformat(sep=" ", timespec="seconds").removesuffix(" 00:00:00").removesuffix(":00")
    if isinstance(value, float) and not exact and not (value.is_integer() and abs(value) < 1e4):
        return words.number(value, digits=4)
    return f"{value:.{7 if abs(value) < 1e5 else 13}g}" if isinstance(value, float) else str(value)


def column_text(values: Sequence[Any], exact: bool) -> list[str]:
    """Numbers that are all short, as records are, get the same decimals: 9.5, 11.0, 11.8. Midnight stays a time."""
    if any(isinstance(value, pd.Timestamp) and value != value.normalize() for value in values):
        return [f"{text} 00:00" if text and " " not in text else text for text in map(cell, values)]
    floats = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    places = next((n for n in range(4) if all(round(value, n) == value and abs(value) < 1e7 for value in floats)), 0)
    return [
        f"{value:.{places}f}" if places and isinstance(value, float) and math.isfinite(value) else cell(value, exact)
        for value in values
    ]


def frame_cells(frame: pd.DataFrame, most: int | None = None, *, exact: bool = False) -> Cells:
    """`exact` keeps records as they were given; otherwise numbers get four significant figures."""
    shown = frame.iloc[:most]
    rows = list(shown.itertuples(index=False, name=None))
    numeric = [
        all(isinstance(row[i], Real | Ranged | Share | None) and not isinstance(row[i], bool) for row in rows)
        for i in range(frame.shape[1])
    ]
    body = [list(row) for row in zip(*(column_text(values, exact) for values in zip(*rows, strict=True)), strict=True)]
    return Cells(list(map(str, frame.columns)), body, numeric, len(frame) - len(shown))


def whole_intervals(text: str) -> str:
    """A narrow cell may break before an interval, but not inside it."""
    return re.sub(r"\(\S+ to \S+\)", lambda found: found[0].replace(" ", "\N{NO-BREAK SPACE}"), text)


def least_width(cells: Cells) -> int:
    """About how many ems the table needs when every cell wraps wherever it can; a header also may after a `_`."""
    columns = zip((name.replace("_", "_ ") for name in cells.header), *cells.rows, strict=True)
    longest = [max(len(word) for text in column for word in whole_intervals(text).split(" ")) for column in columns]
    return math.ceil(LETTER_WIDTH * sum(longest) + len(longest))


def table_json(table: Table) -> dict[str, Any]:
    rows = table.frame.astype(object).where(table.frame.notna(), None).to_dict("records")
    return {"title": table.title, "note": table.note, "rows": rows}


def checks_verdict(checks: Sequence[Finding]) -> str:
    """Does the model fit? For a fit that has records."""
    if not checks:
        return said("These records are too few, or of the wrong kind, to check the model: nothing shows that it fits.")
    if failed := sum(not check.passed for check in checks):
        told = say_n(
            "The model misses something in these records: it fails its predictive check.",
            "The model misses something in these records: it fails {failed} of its {count} predictive checks.",
            len(checks),
            failed=failed,
        )
    else:
        told = say_n(
            "The records pass the model's {count} predictive check.",
            "The records pass the model's {count} predictive checks.",
            len(checks),
        )
    return str(told)


def base_name(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2]


def file_names(step: Step) -> list[str]:
    return [base_name(source.name) for source in step.sources]


def records_from(fit: Fit) -> str:
    """'370 records from a.csv and b.csv'."""
    files = [name for step in fit.ledger.standing for name in file_names(step)]
    return (
        said("{records} from {files:few}", records=record_count(fit.count), files=files)
        if files
        else said("no records")
    )


def record_count(count: int) -> Text:
    return say_n("{count:,} record", "{count:,} records", count)


def merged_notes(notes: Iterable[Finding]) -> list[Finding]:
    """With one finding for what is said alike of several files."""
    alike: dict[Finding, list[Finding]] = {}
    for note in dict.fromkeys(notes):
        alike.setdefault(replace(note, place=note.place and replace(note.place, file="")), []).append(note)
    return [notes[0] if len(notes) == 1 else _of_each(notes) for notes in alike.values()]


def _of_each(notes: list[Finding]) -> Finding:
    places = [note.place for note in notes if note.place]
    files = say("Each of {files:few}", files=[place.file for place in places])
    return replace(notes[0], place=replace(places[0], file=str(files)))
