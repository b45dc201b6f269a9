"""What the workbook library does not report: hidden rows, and the merged cells of an OpenDocument file."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree import ElementTree

from bayesinfra.records.files.limits import MAX_COLUMNS

Merge = tuple[tuple[int, int], tuple[int, int]]
"""Row and column, from 0, of its first cell and of its last."""
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
BOOK, LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row(?=\s)(?=[^>]*\shidden=["'](?:1|true))[^>]*\sr=["'](\d+)""")


@dataclass
class Arrangement:
    merges: list[Merge] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)
    """Rows, from 1."""


def arrangements(data: bytes) -> dict[str, Arrangement]:
    """By the name of each sheet of an xlsx or ods file."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "content.xml" in archive.namelist():
        return _open_document(archive.read("content.xml"))
    return _excel(archive) if {BOOK, LINKS} <= set(archive.namelist()) else {}


def _excel(archive: zipfile.ZipFile) -> dict[str, Arrangement]:
    links = ElementTree.fromstring(archive.read(LINKS))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    found = {}
    for sheet in ElementTree.fromstring(archive.read(BOOK)).iterfind(".//{*}sheet"):
        path = next((paths.get(value) for name, value in sheet.items() if name.endswith("}id")), None)
        if path in archive.namelist() and b"hidden=" in (text := archive.read(path)):
            rows = map(int, HIDDEN_ROW.findall(text))
            found[sheet.get("name", "")] = Arrangement(hidden=[range(row, row + 1) for row in rows])
    return found


def _open_document(content: bytes) -> dict[str, Arrangement]:
    if b"-spanned=" not in content and b":visibility=" not in content:
        return {}
    found: dict[str, Arrangement] = defaultdict(Arrangement)
    name, row = "", 0
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        if event == "start" and element.tag == f"{TABLE}table":
            name, row = element.get(f"{TABLE}name", ""), 0
        elif event == "end" and element.tag == f"{TABLE}table-row":
            found[name].merges += _merges(element, row)
            first, row = row, row + repeats(element, "rows-repeated")
            if element.get(f"{TABLE}visibility", "visible") != "visible":
                found[name].hidden.append(range(first + 1, row + 1))
            element.clear()
    return found


def _merges(cells: ElementTree.Element, row: int) -> list[Merge]:
    merges, column = [], 0
    for cell in cells:
        down, across = repeats(cell, "rows-spanned"), repeats(cell, "columns-spanned")
        times = repeats(cell, "columns-repeated")
        if down > 1 or across > 1:
            lefts = range(column, column + min(times, MAX_COLUMNS))
            merges += [((row, left), (row + down - 1, left + across - 1)) for left in lefts]
        column += times
    return merges


def repeats(element: ElementTree.Element, what: str) -> int:
    text = element.get(f"{TABLE}number-{what}", "")
    return int(text) if text.isdecimal() else 1
